"""Fitting a flow's first stage to its sources, and its last stage to its target."""

import os
from collections.abc import Sequence
from pathlib import Path

from sfcore.errors import InputError
from sfcore.horizons import Horizons
from sfcore.io.csv_table import Table
from sfcore.io.files import format_named_by
from sfcore.layers import LayeredModel
from sfcore.scons.flows import Pipe, Stage, tool_stage
from sfcore.traces import Traces

PICTURES = (".png", ".svg", ".pdf")


def is_madagascars(stage: Stage) -> bool:
    """Whether a stage is one of Madagascar's programs."""
    return stage.program is not None and os.path.basename(stage.program).startswith("sf")


def natural_suffix(pipes: Sequence[Pipe]) -> str:
    """The suffix for what a flow writes."""
    call = pipes[-1][-1].call
    if call is None:
        return ".rsf"
    default = call.tool.parameters["format"].default if "format" in call.tool.parameters else "rsf"
    suffix = {str: "txt", Horizons: "csv", Table: "csv", LayeredModel: "toml"}.get(
        call.tool.returns[0]
    ) or call.values.get("format", default)
    return ".sgy" if suffix == "segy" else f".{suffix}"


def in_format(pipes: list[Pipe], target: str) -> list[Pipe]:
    """The flow with the format that its target's suffix implies."""
    *before, last = pipes[-1]
    suffix = Path(target).suffix.lower()
    name = suffix[1:] if suffix in PICTURES else format_named_by(target)
    if is_madagascars(last) and format_named_by(target) and not str(last.program).endswith("write"):
        return [*pipes[:-1], [*pipes[-1], tool_stage(["convert", f"format={name}"])]]
    if last.call is None or "format" in last.call.values or suffix == natural_suffix(pipes) or not name:
        return pipes
    return [*pipes[:-1], [*before, tool_stage([*last.words, f"format={name}"])]]


def with_sources(pipes: list[Pipe], sources: Sequence[str]) -> list[Pipe]:
    """The flow with the sources that nothing else uses as more of its input: one line, or more panels.

    Another program may use any file, so with one in the flow the sources are only dependencies.
    """
    calls = [stage.call for pipe in pipes for stage in pipe]
    named = {os.path.normpath(name) for call in calls if call for name in call.sources}
    unused, first = [name for name in sources[1:] if os.path.normpath(name) not in named], pipes[0][0]
    if not unused or None in calls or not first.call or not first.call.tool.input or first.call.inputs:
        return pipes
    if not (first.call.tool.input.many or Traces in first.call.tool.input.kinds):
        raise InputError(f"nothing in the flow uses the source {unused[0]}")
    return [[tool_stage([first.words[0], sources[0], *unused, *first.words[1:]]), *pipes[0][1:]], *pipes[1:]]


def check_pipes(pipes: Sequence[Pipe], has_input: bool) -> None:
    """Refuse a tool that would wait for input that never comes, ignore its input, or write data to nowhere."""
    for number, pipe in enumerate(pipes):
        for place, stage in enumerate(pipe):
            if stage.call and place and not stage.call.reads_standard_input:
                raise InputError(f"{stage.words[0]} does not read what the pipe gives it")
            if stage.call and not place and stage.call.reads_standard_input and (number or not has_input):
                raise InputError(f"{stage.words[0]} needs a source to read")
        if number < len(pipes) - 1 and pipe[-1].call and str not in pipe[-1].call.tool.returns:
            raise InputError(f"the output of {pipe[-1].words[0]} goes nowhere before &&; give it a Flow of its own")
