"""The SConstruct that makes a run again."""

import os
import shlex
import textwrap
from collections.abc import Sequence
from pathlib import Path

from sfcore_autoimage.journal import shown
from sfcore_autoimage.recipe import Extra, File, Given, Stage, Step

_HEAD = '''"""A run of sfcore autoimage, step by step. Change any step, and scons makes again what follows from it."""

from sfcore.scons import End, Flow, Result
'''


def _word(key: str, value: object, sources: list[File | Given]) -> str:
    if isinstance(value, Given):  # by number, since a user's file may have any name
        sources.append(value)
        return f"{key}=${{SOURCES[{len(sources) - 1}]}}"
    text = value.path.name if isinstance(value, File) else value.name if isinstance(value, Extra) else shown(value)
    return f"{key}={shlex.quote(text)}"


def flow_of(step: Step) -> tuple[list[File | Given], str]:
    """The sources of a step, and its pipe."""
    sources, stages = list(step.sources), list(step.stages)
    if sources and isinstance(sources[0], Given):
        stages[0] = Stage(stages[0].tool, {**sources[0].overrides, **stages[0].arguments})
    return sources, " | ".join(
        " ".join([tool.name, *(_word(key, value, sources) for key, value in arguments.items())])
        for tool, arguments in stages
    )


def _declaration(step: Step) -> str:
    sources, flow = flow_of(step)
    names = [each.name.upper() if isinstance(each, Given) else repr([each.path.name]) for each in sources]
    if all(isinstance(each, File) for each in sources):
        names = [repr(" ".join(each.path.name for each in sources if isinstance(each, File)) or None)]
    target = step.target.path
    kind, name = ("Result", target.stem) if target.suffix == ".png" else ("Flow", target.name)
    if len(line := f"{kind}({name!r}, {' + '.join(names)}, {flow!r})") <= 120:
        return line
    pieces = textwrap.wrap(flow, 110, drop_whitespace=False, break_long_words=False, break_on_hyphens=False)
    return "\n    ".join([f"{kind}(", f"{name!r},", f"{' + '.join(names)},", *map(repr, pieces)]) + ",\n)"


def sconstruct_of(steps: Sequence[Step], folder: Path) -> str:
    """Files that the user gave are named from ``folder``, where the SConstruct is to be."""
    given = {each.name: each for step in steps for each in step.inputs if isinstance(each, Given)}
    inputs = [
        f"{name.upper()} = {[os.path.relpath(os.path.realpath(file), folder.resolve()) for file in each.files]!r}"
        if each.files
        else f"{name.upper()} = [{name + '.rsf'!r}]  # it was read from no file, so name its file here"
        for name, each in given.items()
    ]
    flows, results = ([_declaration(s) for s in steps if (s.target.path.suffix == ".png") == drawn] for drawn in (0, 1))
    return "\n".join([_HEAD, *inputs, "", *flows, "", *results, "", 'End(title="autoimage")', ""])
