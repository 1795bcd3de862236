"""Checks that a tool gives one answer, however it is run."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sfcore.grid import Grid
from sfcore.testing.trial import Trial
from sfcore.tools import Tool
from sfcore.traces import Traces

Result = TypeVar("Result")
_ROUNDING = 1e-4  # of the peak: libraries round one trace differently from many


@contextlib.contextmanager
def _trial(tool: Tool[Any], data: Any, arguments: Mapping[str, Any]) -> Iterator[Trial]:
    __tracebackhide__ = True
    with tempfile.TemporaryDirectory() as folder:
        yield Trial(Path(folder), tool, data, arguments)


def check_pipe(tool: Tool[Any], data: Any = None, /, **arguments: Any) -> None:
    """Check that the command, between two pipes, gives what the Python call does."""
    __tracebackhide__ = True
    with _trial(tool, data, arguments) as trial:
        trial.require_same(trial.in_python("python"), trial.in_pipe("pipe"), "in Python and in a pipe")


def check_scons(tool: Tool[Any], data: Any = None, /, **arguments: Any) -> None:
    """Check that an SCons target is what the Python call gives, and is then up to date."""
    __tracebackhide__ = True
    with _trial(tool, data, arguments) as trial:
        trial.require_same(trial.in_python("python"), trial.in_scons("scons"), "in Python and in SCons")


def _samples(item: Any) -> Any:
    return item.values.copy() if isinstance(item, Grid) else item.samples if isinstance(item, Traces) else None


def _checked_call(tool: Tool[Result], data: Any, arguments: Mapping[str, Any]) -> Result:
    """A call that must leave its inputs as they were, and give the same traces in blocks of any size."""
    __tracebackhide__ = True
    inputs = {"its input": data, **{f"{key}=": value for key, value in arguments.items()}}
    before = {name: _samples(item) for name, item in inputs.items()}
    result = tool(data, **arguments)
    if isinstance(result, Traces) and len(result):
        whole = result.samples
        for row in np.linspace(0, len(result) - 1, 9).astype(int):
            if np.abs(result.read(row)[0] - whole[row]).max() > _ROUNDING * np.abs(whole).max():
                raise AssertionError(
                    f"trace {row + 1} of {tool.name} is not the same when read alone as when read with others; "
                    "a function given to map must treat each trace by itself, and give the same every time"
                )
    for name, item in inputs.items():
        if before[name] is not None and not np.array_equal(_samples(item), before[name], equal_nan=True):
            raise AssertionError(f"{tool.name} changes {name}; work on a copy")
    return result


def _check_threads(trial: Trial) -> None:
    __tracebackhide__ = True
    first = trial.in_python("one", threads=1)
    trial.require_same(first, trial.in_python("again", threads=1), "in two runs")
    trial.require_same(first, trial.in_python("three", threads=3), "on one thread and on three")


def check_determinism(tool: Tool[Any], data: Any = None, /, **arguments: Any) -> None:
    """Check that the result is the same in every run, on any number of threads and in blocks of any size.

    The inputs must be left as they were.
    """
    __tracebackhide__ = True
    _checked_call(tool, data, arguments)
    with _trial(tool, data, arguments) as trial:
        _check_threads(trial)


def check_tool(tool: Tool[Result], data: Any = None, /, **arguments: Any) -> Result:
    """Check determinism, the pipe and SCons. Return the result of the Python call, for the test of its values.

    >>> louder = check_tool(gain, example_line(), tpow=2)

    The arguments are those of the Python call. Give ``Output()`` for an extra output, and it is compared too.
    """
    __tracebackhide__ = True
    result = _checked_call(tool, data, arguments)
    with _trial(tool, data, arguments) as trial:
        _check_threads(trial)
        trial.require_same(trial.folder / "one", trial.in_pipe("pipe"), "in Python and in a pipe")
        trial.require_same(trial.folder / "one", trial.in_scons("scons"), "in Python and in SCons")
    return result
