"""Help and the built-in commands, on typer."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from sfcore.cli.arguments import common_parameters
from sfcore.cli.launchers import write_launchers
from sfcore.cli.listing import COMMANDS, plugin_table
from sfcore.cli.reference import notes_on, reference, value_name
from sfcore.cli.scaffold import write_plugin
from sfcore.parameters import Parameter
from sfcore.tools import Tool
from sfcore.version import __version__

_SETTINGS = {"help_option_names": ["--help", "-h"], "max_content_width": 110}


def _app() -> typer.Typer:
    return typer.Typer(
        add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, context_settings=_SETTINGS
    )


def _option(parameter: Parameter) -> inspect.Parameter:
    notes = notes_on(parameter)
    option = typer.Option(
        None,
        f"--{parameter.name}",
        metavar=value_name(parameter),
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
    written, skipped = write_launchers(folder)
    print(f"wrote {len(written)} launchers to {folder}")
    for name, program in skipped.items():
        print(f"left out {name}: {program} is there already")


def _new_plugin(name: Annotated[str, typer.Argument(metavar="NAME", help="The name of its first tool")]) -> None:
    folder = write_plugin(name)
    print(f"wrote {folder}/. To install it and run its test:\n    cd {folder} && pip install -e '.[test]' && pytest")


def _plugins() -> None:
    print(plugin_table())


def _reference(plugins: Annotated[list[str] | None, typer.Argument(help="All of them by default")] = None) -> None:
    print(reference(plugins or []), end="")


def dispatch(tool: Tool[Any] | None, words: list[str]) -> None:
    """Answer a command that runs no tool."""
    if tool is not None:
        _show_help(tool)
    elif words == ["--version"]:
        print(f"sfcore {__version__}")
    else:
        app = _app()
        app.callback(help="Run sfcore alone for the list of tools.")(lambda: None)
        commands: list[Callable[..., None]] = [_link, _new_plugin, _plugins, _reference]
        for name, command in zip(COMMANDS, commands, strict=True):
            app.command(name, help=COMMANDS[name])(command)
        app(words, prog_name="sfcore")
