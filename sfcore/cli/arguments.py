"""The words of a command, checked against a tool's declaration with no input read."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sfcore.errors import InputError
from sfcore.grid import Grid
from sfcore.io.csv_table import decode_text
from sfcore.io.files import output_format
from sfcore.model import Model
from sfcore.parameters import Parameter, is_number
from sfcore.tools import THREADS, Tool
from sfcore.traces import Traces

COMMON = (
    THREADS,
    Parameter("verb", (bool,), "y also reports the choices made; n hides the progress bar", None),
    Parameter("datapath", (str,), "Folder for the samples of RSF files, as in Madagascar", None),
    Parameter("out", (str,), "File for the samples of RSF output; stdout packs them with the header", None),
    Parameter("par", (str,), "File of more key=value pairs", None),
)
FORMAT = Parameter("format", (str,), "Format of the output: rsf, su, segy or a plugin's", "rsf")
_PAIR = re.compile(r"(?:--)?([A-Za-z_][\w-]*)=(.*)", re.DOTALL)


class Call(NamedTuple):
    """A checked command."""

    tool: Tool[Any]
    inputs: list[str]
    """The files named in place, which stand for standard input."""
    values: dict[str, Any]
    par_files: list[str]

    @property
    def reads_standard_input(self) -> bool:
        """Whether the command takes its input from a pipe."""
        return "-" in self.inputs or (not self.inputs and self.tool.needs_input(self.values))

    @property
    def sources(self) -> list[str]:
        """Every file that the command reads."""
        constant = self.tool.input is not None and Model in self.tool.input.kinds
        named = [name for name in self.inputs if name != "-" and not (constant and is_number(name))]
        return [*named, *self.tool.files(self.values)[0], *self.par_files]

    @property
    def targets(self) -> list[str]:
        """Every file that the command writes, beside standard output."""
        samples = self.values.get("out", "stdout")
        return self.tool.files(self.values)[1] + [samples] * (samples != "stdout")


def common_parameters(tool: Tool[Any]) -> dict[str, Parameter]:
    """The parameters that the command line adds to a tool's own."""
    seismic = any(kind in (Grid, Traces) for kind in tool.returns) and "format" not in tool.parameters
    return {parameter.name: parameter for parameter in (*COMMON, *[FORMAT] * seismic)}


def _pairs(words: Sequence[str], known: Mapping[str, Parameter]) -> Iterator[tuple[str | None, str]]:
    """(key, value) for ``key=value``, ``--key=value`` and ``--key value``; (None, name) for a file."""
    rest = list(words)
    while rest:
        word = rest.pop(0)
        if pair := _PAIR.fullmatch(word):
            yield pair[1].replace("-", "_"), pair[2]
        elif word.startswith("--"):
            key = word[2:].replace("-", "_")
            switches = [name for name, parameter in known.items() if parameter.kinds == (bool,)]
            if key in switches:
                yield key, rest.pop(0) if rest and rest[0] in ("y", "n") else "y"
            elif key.removeprefix("no_") in switches:
                yield key.removeprefix("no_"), "n"
            elif key in known and not rest:
                raise InputError(f"{word} needs a value")
            else:
                yield key, rest.pop(0) if rest else ""
        else:
            yield None, word


def _par_words(name: str) -> list[str]:
    try:
        text = decode_text(Path(name).read_bytes(), name)
        words = shlex.split(re.sub(r"(?m)^([ \t]*\w+)[ \t]+=[ \t]*", r"\1=", text.replace("\r", "\n")), comments=True)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read par={name}: {getattr(error, 'strerror', None) or error}") from None
    if stray := [word for word in words if not _PAIR.fullmatch(word)]:
        raise InputError(f"par={name} holds {stray[0]!r}, which is not key=value")
    return words


def parse(tool: Tool[Any], words: Sequence[str]) -> Call:
    """Check the words that follow a tool's name. Of two values for a key, the later wins."""
    common = common_parameters(tool)
    known = {**common, **tool.reading, **tool.parameters}
    inputs: list[str] = []
    par_files: list[str] = []
    given: dict[str, str] = {}

    def take(words: Sequence[str], within: tuple[str, ...]) -> None:
        for key, value in _pairs(words, known):
            if key is None:
                inputs.append(value)
            elif key != "par":
                given[key] = value
            elif value in within:
                raise InputError(f"par={value} includes itself")
            else:
                par_files.append(value)
                take(_par_words(value), (*within, value))

    take(words, ())
    values = tool.checked(given, common)
    if inputs and tool.input is None:
        raise InputError(f"{inputs[0]} is not key=value, and this tool reads no input")
    if "format" in common:
        output_format(values.get("format"))
    return Call(tool, inputs, values, par_files)
