"""Tools and parameters in words, for their help and for the reference."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from sfcore.cli.arguments import COMMON, FORMAT
from sfcore.errors import InputError, suggestion
from sfcore.grid import Grid
from sfcore.horizons import Horizons
from sfcore.io.csv_table import Table
from sfcore.model import Model
from sfcore.parameters import Output, Parameter
from sfcore.registry import registry
from sfcore.tools import READING, Tool
from sfcore.traces import Traces

_VALUES = {
    bool: "y|n", int: "INT", float: "FLOAT", str: "TEXT", Output: "OUTFILE",
    Model: "NUMBER|FILE", Grid: "FILE", Traces: "FILE", Horizons: "CSV", Table: "FILE",
}  # fmt: skip


def _has_few_choices(parameter: Parameter) -> bool:
    return 0 < len("|".join(parameter.choices)) <= 24


def value_name(parameter: Parameter) -> str:
    """What stands after the equals sign."""
    value = "|".join(parameter.choices) if _has_few_choices(parameter) else _VALUES[parameter.kinds[0]]
    return value + ",..." * parameter.many


def notes_on(parameter: Parameter) -> list[str]:
    """Its bounds, its default, and its choices where they are many."""
    default, notes = parameter.default, [str(parameter.bounds)] if parameter.bounds else []
    if parameter.required:
        notes.append("required")
    elif default not in (None, "", ()):
        shown = "ny"[default] if isinstance(default, bool) else ",".join(map(str, parameter.items(default)))
        notes.append(f"default: {shown}")
    return notes + [", ".join(parameter.choices)] * bool(parameter.choices and not _has_few_choices(parameter))


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*<>|\[\]]|(?<!\w)_", r"\\\g<0>", " ".join(text.split()))


def _table(parameters: Iterable[Parameter]) -> list[str]:
    rows = [
        (f"`{p.name}={value_name(p)}`".replace("|", r"\|"), _escaped(p.help), _escaped("; ".join(notes_on(p))))
        for p in parameters
    ]
    lines = ["| parameter | meaning | |", "|---|---|---|", *(f"| {' | '.join(row)} |" for row in rows)]
    return ["\n".join(lines)] * bool(rows)


def _entry(tool: Tool[Any]) -> list[str]:
    def named(kinds: Sequence[Any]) -> str:
        return " or ".join(getattr(kind, "__name__", str(kind)) for kind in kinds)

    parts = [part if part.startswith("    ") else _escaped(part) for part in tool.description.split("\n\n")]
    call = f"`{tool.function.__module__.partition('.')[0]}.{tool.function.__name__}`"
    takes = f"takes {named(tool.input.kinds)} and " if tool.input else ""
    signature = f"{call} {takes}returns {named(tool.returns)}."
    return [f"### {tool.name}", *parts, signature, *_table(tool.parameters.values())]


def reference(names: Sequence[str]) -> str:
    """Markdown for the tools of these plugins, or of all."""
    plugins = registry()
    for name in names:
        if name not in plugins.entries:
            raise InputError(f"there is no plugin {name}{suggestion(name, plugins.entries) or '; see sfcore plugins'}")
    tools = {name: dict(sorted(plugins.offers(name)["tools"].items())) for name in names or plugins.entries}
    if failed := [name for name in tools if name in plugins.failures]:
        raise InputError(f"the plugin {failed[0]} failed to load: {plugins.failures[failed[0]]}")
    tools = {name: own for name, own in tools.items() if own}
    index = (f"| {name} | {' '.join(f'[{tool}](#{tool})' for tool in own)} |" for name, own in tools.items())
    parts = [
        "# Tool reference",
        "`sfcore reference` writes this page from the tools' declarations.",
        "\n".join(["| plugin | tools |", "|---|---|", *index]),
        "## Common parameters",
        "Every tool takes these on the command line, and `format=` if it writes a grid or traces.",
        *_table([*COMMON, FORMAT]),
        "A tool that reads a grid or traces takes these for its main input, but for any name that it uses itself.",
        *_table(READING.values()),
    ]
    for name, own in tools.items():
        parts += [f"## The plugin {name}", *(part for tool in own.values() for part in _entry(tool))]
    return "\n\n".join(parts) + "\n"
