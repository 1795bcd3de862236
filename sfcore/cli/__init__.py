"""The ``sfcore`` command."""

import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from sfcore.cli.arguments import parse
from sfcore.cli.listing import COMMANDS, list_tools
from sfcore.cli.run import run
from sfcore.errors import InputError, printable
from sfcore.registry import registry


def _say(name: str, message: object) -> None:
    print(f"{name}: {printable(str(message))}", file=sys.stderr, flush=True)


def _leave(status: int) -> NoReturn:
    """Exit with no attempt to flush a standard output that has failed."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)


def _terminated(number: int, frame: Any) -> None:
    raise SystemExit(128 + number)  # unwinds, so that unfinished outputs are removed


def main(argv: Sequence[str] | None = None) -> None:
    """Run a tool, or hand help and the built-in commands to typer."""
    words = list(sys.argv[1:] if argv is None else argv)
    names_tool = bool(words) and not words[0].startswith("-") and words[0] not in COMMANDS
    name = f"sfcore {words[0]}" if names_tool else "sfcore"
    warnings.showwarning = lambda message, *_, **__: _say(name, f"warning: {message}")
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, _terminated)
    # Not sys.stdout.buffer: under PYTHONUNBUFFERED that is raw, and would drop the end of a short write.
    stdout = open(sys.stdout.fileno(), "wb", closefd=False)  # noqa: SIM115
    try:
        tool = registry().find("tools", words[0]) if names_tool else None
        if tool is not None and not {"--help", "-h"} & set(words):
            run(parse(tool, words[1:]), stdout)
        elif words in ([], ["--help"], ["-h"]):
            list_tools()
        else:
            from sfcore.cli.app import dispatch  # typer takes half as long to import as numpy

            dispatch(tool, words)
        sys.stdout.flush()
    except BrokenPipeError:
        _leave(0)  # the next stage has all that it wants, or will report its own failure
    except KeyboardInterrupt:
        _leave(128 + signal.SIGINT)
    except MemoryError as error:
        _say(name, f"out of memory ({error}); ask for a smaller output")
        _leave(1)
    except OSError as error:
        _say(name, f"{error.strerror or error}" + (f": {error.filename}" if error.filename else ""))
        _leave(1)
    except InputError as error:
        _say(name, error)
        _leave(1)
