"""Help and the built-in commands, on typer."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from sfcore.cli.arguments import common_parameters
from sfcore.cli.launchers import write_launchers
from sfcore.grid import Grid
from sfcore.horizons import Horizons
from sfcore.io.csv_table import Table
from sfcore.model import Model
from sfcore.parameters import Output, Parameter
from sfcore.tools import Tool
from sfcore.traces import Traces
from sfcore.version import __version__

_VALUES = {
    bool: "y|n", int: "INT", float: "FLOAT", str: "TEXT", Output: "OUTFILE",
    Model: "NUMBER|FILE", Grid: "FILE", Traces: "FILE", Horizons: "CSV", Table: "FILE",
}  # fmt: skip
_SETTINGS = {"help_option_names": ["--help", "-h"], "max_content_width": 110}


def _app() -> typer.Typer:
    return typer.Typer(
        add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, context_settings=_SETTINGS
    )


def _option(parameter: Parameter) -> inspect.Parameter:
    default, notes = parameter.default, [str(parameter.bounds)] if parameter.bounds else []
    if parameter.required:
        notes.append("required")
    elif default not in (None, "", ()):
        shown = "ny"[default] if isinstance(default, bool) else ",".join(map(str, parameter.items(default)))
        notes.append(f"default: {shown}")
    long_choices = len("|".join(parameter.choices)) > 24
    notes += [", ".join(parameter.choices)] * long_choices
    value = _VALUES[parameter.kinds[0]] if long_choices or not parameter.choices else "|".join(parameter.choices)
    option = typer.Option(
        None,
        f"--{parameter.name}",
        metavar=value + ",..." * parameter.many,
        help=parameter.help + (f"  [{'; '.join(notes)}]" if notes else ""),
        show_default=False,
    )
    return inspect.Parameter(parameter.name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=str)


def _show_help(tool: Tool[Any]) -> None:
    def command() -> None:
        """Stands for the tool: typer reads its signature, and never calls it under --help."""

    parameters = {**tool.parameters, **tool.reading, **common_parameters(tool)}
    vars(command)["__signature__"] = inspect.Signature([_option(p) for p in parameters.values()])
    # A \b keeps an indented example from being wrapped as prose.
    text = "\n\n".join("\b\n" * part.startswith(" ") + part for part in tool.description.split("\n\n"))
    usage = "[FILE ...] key=value ... [< in] > out" if tool.input else "key=value ... > out"
    app = _app()
    app.command(help=text, options_metavar=usage, epilog="Write each option as key=value or as --key value.")(command)
    app(["--help"], prog_name=f"sfcore {tool.name}")


def _link(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the launchers go")]) -> None:
    """Write an sfTOOL launcher for each tool. A program already on PATH is never shadowed."""
    written, skipped = write_launchers(folder)
    print(f"wrote {len(written)} launchers to {folder}")
    for name, program in skipped.items():
        print(f"left out {name}: {program} is there already")


def dispatch(tool: Tool[Any] | None, words: list[str]) -> None:
    """Answer a command that runs no tool."""
    if tool is not None:
        _show_help(tool)
    elif words == ["--version"]:
        print(f"sfcore {__version__}")
    else:
        app = _app()
        app.callback(help="Run sfcore alone for the list of tools.")(lambda: None)
        app.command("link")(_link)
        app(words, prog_name="sfcore")
