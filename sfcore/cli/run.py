"""A tool as a pipe filter."""

import contextlib
import itertools
import logging
import os
import stat
import sys
from pathlib import Path
from typing import IO, Any

from sfcore.cli.arguments import Call, common_parameters
from sfcore.errors import ConvergenceError, InputError, log
from sfcore.horizons import Horizons
from sfcore.io.csv_table import Table
from sfcore.io.datapath import binary_name, find_datapath
from sfcore.io.files import write
from sfcore.io.rsf import linked_files
from sfcore.io.source import path_of
from sfcore.layers import LayeredModel
from sfcore.parallel import show_progress, using_threads

_PIPE_BYTES = 1 << 20


def _widen(stream: IO[bytes]) -> None:
    """A wider pipe lets each stage work on a block while the next one takes the last."""
    if sys.platform == "linux" and stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode):
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _main_input(call: Call) -> Any:
    if not (call.inputs or call.tool.needs_input(call.values)):
        return None
    if call.reads_standard_input and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError(f"no input: name a file or pipe one in; see sfcore {call.tool.name} --help")
    return [sys.stdin.buffer if name == "-" else name for name in call.inputs or ["-"]]


def _protect_inputs(call: Call) -> None:
    """Refuse to write to a file that is being read, or to write two results to one file."""
    piped = path_of(sys.stdin.buffer) if call.reads_standard_input else None
    sources = [Path(name) for name in (*call.sources, piped) if name]
    targets = [os.fspath(name) for name in (*call.targets, path_of(sys.stdout.buffer)) if name]
    if "out" not in call.values and (datapath := find_datapath(call.values.get("datapath"))):
        with contextlib.suppress(InputError):  # a bad data path is refused only if it comes to be used
            targets += [binary_name(Path(name), datapath) for name in targets]
    if any(os.path.isfile(name) and os.path.getsize(name) for name in targets):
        sources += [linked for path in sources for linked in linked_files(path)]
    read = {os.path.realpath(path) for path in sources}
    for name in targets:
        if os.path.realpath(name) in read:
            raise InputError(f"{name} is both an output and an input or another output; give each its own name")
        read.add(os.path.realpath(name))


def _kept(name: str, error: ConvergenceError) -> str:
    """Write a failed run's results where no flow will take them for its targets, and say where."""
    folders = (Path(f"{name}-unconverged" + f"-{number}" * (number > 1)) for number in itertools.count(1))
    folder = next(folder for folder in folders if not os.path.lexists(folder))
    results: dict[str, Any] = {f"best.{'toml' if isinstance(error.best, LayeredModel) else 'rsf'}": error.best}
    for path, extra in error.extras.items():
        results["_" * (Path(path).name in results) + Path(path).name] = extra
    try:
        folder.mkdir()
        for file, result in results.items():
            write(result, folder / file, out="stdout")
    except (OSError, InputError) as failure:
        return f"its best model could not be kept in {folder}: {failure}"
    return f"its best model is {folder / next(iter(results))}"


def run(call: Call, stdout: IO[bytes]) -> None:
    """Read, compute and write. Extra outputs are whole before the main one begins."""
    tool, values = call.tool, call.values
    source = _main_input(call)
    textual = [kind for kind in tool.returns if kind in (str, Horizons, Table, LayeredModel)]
    refusal = InputError("the output is binary; send it to a file with >, or to another tool with |")
    if values.get("out", "stdout") != "stdout" and "format" not in common_parameters(tool):
        raise InputError("out= names the samples of an RSF file; send this tool's output to a file with >")
    if stdout.isatty() and not textual:
        raise refusal
    _protect_inputs(call)
    _widen(stdout)
    show_progress.set(values.get("verb", True))
    if values.get("verb"):
        logging.basicConfig(format=f"sfcore {tool.name}: %(message)s")
        log.setLevel(logging.INFO)
    # What a plugin prints would otherwise land among the samples.
    with using_threads(values.get("threads")), contextlib.redirect_stdout(sys.stderr):
        try:
            result, extras = tool.run(source, values, final=True)
        except ConvergenceError as error:
            raise InputError(f"{error}; {_kept(tool.name, error)}") from None
        if stdout.isatty() and not isinstance(result, str | Horizons | Table | LayeredModel):
            raise refusal
        for path, extra in extras.items():
            packed = "stdout" if values.get("out") == "stdout" else None
            write(extra, path, datapath=values.get("datapath"), out=packed)
        chosen = values.get("format") if "format" in common_parameters(tool) else None
        write(result, stdout, format=chosen, datapath=values.get("datapath"), out=values.get("out"))
