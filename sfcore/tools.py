"""The declaration from which a tool's Python call, pipe filter, help and SCons target all come."""

import contextlib
import contextvars
import functools
import inspect
import os
import typing
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from sfcore.errors import ConvergenceError, InputError, suggestion
from sfcore.grid import Grid
from sfcore.inputs import load
from sfcore.io.destination import check_writable
from sfcore.io.files import Writable, write
from sfcore.io.formats import ReadOptions
from sfcore.io.source import path_of
from sfcore.parallel import using_threads
from sfcore.parameters import POSITIVE, Output, Parameter, declared_parameters
from sfcore.traces import Traces

Result = TypeVar("Result", covariant=True)
Made = TypeVar("Made")

THREADS = Parameter("threads", (int,), "Number of threads; every core by default", None, bounds=POSITIVE)
CLUSTER = Parameter("cluster", (str,), "Address of a Dask scheduler to run on; local starts workers here", None)
_RESERVED = ("threads", "cluster", "verb", "datapath", "out", "par", "help")
READING = declared_parameters(ReadOptions)
_given: contextvars.ContextVar[Mapping[str, Any]] = contextvars.ContextVar("given")


class Tool(Generic[Result]):
    """A function declared with ``@tool``. Calling it checks the arguments and opens any that are paths."""

    def __init__(self, function: Callable[..., Result]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.name = function.__name__.rstrip("_")
        self.description = inspect.getdoc(function) or ""
        self.parameters = declared_parameters(function)
        """The tool's own keyword parameters."""
        signature = list(inspect.signature(function).parameters.values())
        positional = [p.name for p in signature if p.kind is not inspect.Parameter.KEYWORD_ONLY]
        self.input = self.parameters.pop(positional[0]) if positional else None
        """The main input, which the command line takes from standard input or from files named in place."""
        if not self.description:
            raise TypeError(f"the tool {self.name} needs a docstring, which is its help")
        if len(positional) > 1 or (self.input and not self.input.reads):
            raise TypeError(f"the tool {self.name} may take one input by position; put the others after a *")
        if self.input and not self.input.required and self.input.unless not in self.parameters:
            raise TypeError(f"the input of {self.name} is optional; mark it Unless(the parameter that replaces it)")
        if reserved := [name for name in self.parameters if name in _RESERVED]:
            raise TypeError(f"the tool {self.name} declares {reserved[0]}, which every tool has already")
        seismic = self.input is not None and (Traces in self.input.kinds or Grid in self.input.kinds)
        self.reading = {name: p for name, p in READING.items() if seismic and name not in self.parameters}
        """The overrides for reading the main input, but for those whose names the tool uses itself."""
        returned = typing.get_type_hints(function).get("return", Any)
        self.returns: tuple[Any, ...] = typing.get_args(returned) or (returned,)

    def __repr__(self) -> str:
        return f"<sfcore tool {self.name}>"

    @property
    def summary(self) -> str:
        """The first line of the help."""
        return self.description.splitlines()[0]

    def checked(self, given: Mapping[str, Any], more: Mapping[str, Parameter]) -> dict[str, Any]:
        """Keyword arguments converted and checked, with no file opened. ``more`` are the caller's own."""
        known = {**more, **self.reading, **self.parameters}
        for key in given:
            if key not in known:
                hint = suggestion(key, known) or f"; see sfcore {self.name} --help"
                raise InputError(f"there is no parameter {key}{hint}")
        values = {key: known[key].checked(value) for key, value in given.items()}
        for name, parameter in self.parameters.items():
            if parameter.required and name not in values:
                raise InputError(f"{name}= is needed" + (f": {parameter.help}" if parameter.help else ""))
        return values

    def needs_input(self, values: Mapping[str, Any]) -> bool:
        """Whether a run with these values has a main input."""
        return self.input is not None and values.get(self.input.unless or "") is None

    def files(self, values: Mapping[str, Any]) -> tuple[list[str], list[str]]:
        """The input files and the extra outputs that checked values name."""
        known = {**self.reading, **self.parameters}
        named = [(known[key], name) for key in values if key in known for name in known[key].files(values[key])]
        return [name for p, name in named if p.reads], [name for p, name in named if p.writes]

    def run(self, source: Any, values: Mapping[str, Any], *, final: bool = False) -> tuple[Any, dict[str, Any]]:
        """Run with checked values. Return the result, and the extra results by the path that each is for.

        ``final`` promises that the input is not read again.
        """
        if self.input is not None and (source is not None) != self.needs_input(values):
            either = f"{self.input.name} or {self.input.unless}=" if self.input.unless else self.input.name
            raise InputError(f"give the input as {either}" + ", not both" * (source is not None))
        sources = source if isinstance(source, list | tuple) else [source]
        read_files = [os.fspath(item) for item in sources if isinstance(item, str | os.PathLike)]
        own = {key: value for key, value in values.items() if key in self.parameters and value is not None}
        read_files += self.files(values)[0]
        outputs: dict[str, Output[Any]] = {}
        for key, value in own.items():
            if self.parameters[key].writes and not isinstance(value, Output):
                _check_output(key, os.fspath(value), [*read_files, *outputs])
                own[key] = outputs[os.fspath(value)] = Output()
        for key, value in own.items():
            if self.parameters[key].reads:
                own[key] = load(self.parameters[key], value, {})
        overrides = {key: value for key, value in values.items() if key in self.reading and value is not None}
        data = [load(self.input, source, overrides)] if self.input and source is not None else []
        given = _given.set({**values, **({self.input.name: list(map(_named, sources))} if self.input else {})})
        try:
            with _on_cluster(own.pop("cluster", None)):
                result: Any = self.function(*data, **own)
        except ConvergenceError as error:
            error.extras = {path: output.value for path, output in outputs.items() if hasattr(output, "value")}
            raise
        finally:
            _given.reset(given)
        self._check_results(result, own)
        if isinstance(result, Traces) and result.origin is not None and not isinstance(source, Traces):
            result = result.to_grid(final=final)  # a grid that went through a trace filter is still a grid
        extras = {path: output.value for path, output in outputs.items()}
        earlier = [item.history for item in data if isinstance(item, Grid | Traces)]
        history = (*(earlier[0] if earlier else ()), self._step(values))
        return _recorded(result, history), {path: _recorded(extra, history) for path, extra in extras.items()}

    def _check_results(self, result: Any, arguments: Mapping[str, Any]) -> None:
        """Name an author's slip, which would otherwise surface far away, in the writing of a file."""
        extras = {f"set {key}.value to": each for key, each in arguments.items() if isinstance(each, Output)}
        for what, made in {"return": result, **{k: getattr(v, "value", None) for k, v in extras.items()}}.items():
            if not isinstance(made, Writable):
                raise TypeError(
                    f"the tool {self.name} must {what} a Grid, Traces, Horizons, a Table, a LayeredModel, text or "
                    f"bytes, not {type(made).__name__}"
                )

    def _step(self, values: Mapping[str, Any]) -> str:
        """A line of history. Files go unnamed, so that a result does not depend on where it was made."""
        known = {**self.reading, **self.parameters}
        settings = [
            f"{key}:{','.join(map(str, known[key].items(value)))}"
            for key, value in sorted(values.items())
            if key in known and key != "cluster" and value is not None and not (known[key].reads or known[key].writes)
        ]
        return " ".join([self.name, *settings])

    def __call__(self, data: Any = None, /, **arguments: Any) -> Result:
        if data is None and self.input is not None:
            data = arguments.pop(self.input.name, None)
        elif data is not None and self.input is None:
            raise TypeError(f"{self.name}() takes no input")
        values = self.checked(arguments, {"threads": THREADS})
        with using_threads(values.get("threads")):
            result, extras = self.run(data, values)
            for path, extra in extras.items():
                write(extra, path)
        return typing.cast(Result, result)


def _named(source: Any) -> Any:
    """A stream that comes from a file, as that file."""
    return (path_of(source) or source) if hasattr(source, "fileno") else source


def given_arguments() -> Mapping[str, Any]:
    """Those of the running tool as its caller gave them, with files by name. It is for tools that write scripts.

    The main input is a list, and the overrides for reading it are there too.
    """
    return _given.get()


def _on_cluster(address: str | None) -> contextlib.AbstractContextManager[None]:
    if address is None:
        return contextlib.nullcontext()
    from sfcore.cluster import using_cluster

    return using_cluster(address)


def _check_output(key: str, path: str, taken: list[str]) -> None:
    check_writable(path)
    if any(os.path.realpath(path) == os.path.realpath(other) for other in taken):
        raise InputError(f"{key}={path} is also an input or another output; give it a name of its own")


def _recorded(result: Any, history: tuple[str, ...]) -> Any:
    return result.replace(history=history) if isinstance(result, Grid | Traces) else result


def tool(function: Callable[..., Made], /) -> Tool[Made]:
    """Declare a tool: a typed function with a docstring.

    >>> @tool
    ... def scale(data: Traces, *, by: Annotated[float, "The factor"] = 1.0) -> Traces:
    ...     '''Multiply every sample.'''
    ...     return data.map(lambda samples, rows: by * samples)

    The one positional parameter is the main input. Parameters of the types Grid, Traces, Model,
    Horizons and Table are input files, and those of the type Output are extra outputs. The result is a Grid,
    Traces, Horizons, a Table, a LayeredModel, text or bytes.
    """
    return Tool(function)


def distributed(made: Tool[Made]) -> Tool[Made]:
    """Give ``cluster=`` to a tool whose heavy work goes through ``map_tasks``. Write it above ``@tool``."""
    made.parameters["cluster"] = CLUSTER
    return made
