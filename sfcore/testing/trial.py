"""One call of a tool, laid out as files so that Python, a pipe and SCons can each make it."""

import os
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sfcore.cli.launchers import PROGRAM
from sfcore.comparison import file_difference
from sfcore.errors import InputError
from sfcore.grid import Grid
from sfcore.io.files import Writable, write
from sfcore.layers import LayeredModel
from sfcore.model import Model
from sfcore.parameters import Output, Parameter
from sfcore.registry import registry
from sfcore.tools import Tool
from sfcore.traces import Traces


class Trial:
    """Each run leaves its results in a folder of its own, under the names ``result`` and those of the extra outputs."""

    def __init__(self, folder: Path, tool: Tool[Any], data: Any, arguments: Mapping[str, Any]) -> None:
        __tracebackhide__ = True
        try:
            registry().find("tools", tool.name)
        except InputError as error:
            raise AssertionError(
                f"the tool must be installed, and returned by its plugin's sfcore_tools: {error}"
            ) from None
        self.folder, self.tool = folder, tool
        known = {**tool.reading, **tool.parameters}
        given = {key: value for key, value in arguments.items() if value is not None}
        tool.checked(given, {})
        self.extras = [key for key in given if known[key].writes]
        self.arguments = {
            key: self._stored(known[key], value) if known[key].reads else value
            for key, value in given.items()
            if key not in self.extras
        }
        stored = self._stored(tool.input, data) if tool.input and data is not None else []
        self.inputs: list[str] = stored if isinstance(stored, list) else [stored]
        self.words = [f"{key}={','.join(map(_text, known[key].items(value)))}" for key, value in self.arguments.items()]
        self.words += [f"{key}={key}.out" for key in self.extras] + ["out=stdout"]  # and not the data path

    def _stored(self, parameter: Parameter, value: Any, number: int = 0) -> Any:
        """The name of a file that holds the value, or the constant that stands for a model."""
        if isinstance(value, list | tuple):
            return [self._stored(parameter, item, number) for number, item in enumerate(value)]
        if isinstance(value, Model) and not isinstance(value, LayeredModel):
            raise TypeError(f"give {parameter.name}= as a number, a grid or a layered model, which a command can name")
        if isinstance(value, str | os.PathLike | int | float):
            return os.path.abspath(name) if os.path.exists(name := str(value)) else name
        path = self.folder / f"{parameter.name}-{number}.{'rsf' if isinstance(value, Grid | Traces) else 'txt'}"
        write(value, path, out="stdout")
        return str(path)

    def _place(self, name: str) -> Path:
        (self.folder / name).mkdir()
        return self.folder / name

    def in_python(self, name: str, threads: int | None = None) -> Path:
        """Call it on the files."""
        place, outputs = self._place(name), {key: Output[Writable]() for key in self.extras}
        result = self.tool(self.inputs or None, **self.arguments, **outputs, threads=threads)
        for key, value in {"result": result, **{key: output.value for key, output in outputs.items()}}.items():
            write(value, place / f"{key}.out", out="stdout")
        return place

    def _run(self, what: str, command: Sequence[str], place: Path, fed: bytes = b"") -> bytes:
        __tracebackhide__ = True
        done = subprocess.run(command, input=fed, capture_output=True, cwd=place)
        if done.returncode:
            raise AssertionError(f"{self.tool.name} fails {what}: {done.stderr.decode(errors='replace').strip()}")
        return done.stdout

    def in_pipe(self, name: str) -> Path:
        """Run it between two pipes. Several inputs, or a number, are named in place."""
        __tracebackhide__ = True
        place, piped = self._place(name), len(self.inputs) == 1 and os.path.isfile(self.inputs[0])
        words = [*self.inputs * (not piped), *self.words]
        fed = Path(self.inputs[0]).read_bytes() if piped else b""
        (place / "result.out").write_bytes(self._run("in a pipe", [*PROGRAM, self.tool.name, *words], place, fed))
        return place

    def in_scons(self, name: str) -> Path:
        """Build it as a target, which must then be up to date."""
        __tracebackhide__ = True
        place, flow = self._place(name), shlex.join([self.tool.name, *self.inputs, *self.words])
        (place / "SConstruct").write_text(f"from sfcore.scons import *\nFlow('result.out', None, {flow!r})\nEnd()\n")
        self._run("in SCons", [sys.executable, "-m", "SCons", "-Q"], place)
        self._run("to stay up to date in SCons", [sys.executable, "-m", "SCons", "--question"], place)
        return place

    def require_same(self, first: Path, second: Path, what: str) -> None:
        """``what`` says how the two runs differed."""
        __tracebackhide__ = True
        for key in ("result", *self.extras):
            if fault := file_difference(first / f"{key}.out", second / f"{key}.out", 0):
                which = "result" if key == "result" else f"output {key}="
                raise AssertionError(f"the {which} of {self.tool.name} is not the same {what}: {fault}")


def _text(value: Any) -> str:
    return "ny"[value] if isinstance(value, bool) else str(value)
