"""A tool's parameters, as their annotations declare them."""

import inspect
import math
import numbers
import os
import re
import types
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from sfcore.errors import InputError
from sfcore.grid import Grid
from sfcore.horizons import Horizons
from sfcore.io.csv_table import Table
from sfcore.model import Model
from sfcore.traces import Traces

Value = TypeVar("Value")

FILE_TYPES = (Grid, Traces, Model, Horizons, Table)
_BOOLEANS = dict.fromkeys(("y", "yes", "true", "1"), True) | dict.fromkeys(("n", "no", "false", "0"), False)
_NEEDS = {bool: "y or n", int: "a whole number", float: "a finite number", str: "text"}


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """Limits on a number, as in ``Annotated[float, "Help", Bounds(above=0, most=90)]``."""

    above: float = -math.inf
    least: float = -math.inf
    most: float = math.inf

    def __str__(self) -> str:
        words = zip(("above", "at least", "at most"), (self.above, self.least, self.most), strict=True)
        return " and ".join(f"{word} {limit:g}" for word, limit in words if math.isfinite(limit))


POSITIVE = Bounds(above=0)
NON_NEGATIVE = Bounds(least=0)

# The parameters that set an output grid, the same in every tool. See ``Axis.overridden``.
Nz = Annotated[int | None, "Number of depths; the output's grid follows the model's or the data's by default", POSITIVE]
Dz = Annotated[float | None, "Depth step", POSITIVE]
Oz = Annotated[float | None, "First depth"]
Nx = Annotated[int | None, "Number of columns", POSITIVE]
Dx = Annotated[float | None, "Column step", POSITIVE]
Ox = Annotated[float | None, "First column"]
Ny = Annotated[int | None, "In 3D, the number of bins along y; 1 takes the traces as a line", POSITIVE]
Dy = Annotated[float | None, "Their step", POSITIVE]
Oy = Annotated[float | None, "The first of them"]
Azimuth = Annotated[float | None, "In 3D, the direction of x in degrees clockwise from north; y is to its left"]


class Unless(NamedTuple):
    """Marks a main input that is not read when this parameter is given: ``Annotated[Grid | None, Unless("n1")]``."""

    key: str


class Output(Generic[Value]):
    """An extra result of a tool: a file on the command line, a target in SCons.

    The tool sets ``value``. A Python caller passes a path, or an ``Output()`` to read afterwards.
    """

    value: Value


def is_number(text: str) -> bool:
    """Whether the value of a model parameter is a constant and not a file."""
    try:
        float(text)
    except ValueError:
        return False
    return True


@dataclass(frozen=True)
class Parameter:
    """One declared parameter."""

    name: str
    kinds: tuple[Any, ...]
    """The types that one value may have."""
    help: str = ""
    default: Any = inspect.Parameter.empty
    many: bool = False
    choices: tuple[str, ...] = ()
    bounds: Bounds | None = None
    unless: str | None = None

    @property
    def required(self) -> bool:
        """Whether it has no default."""
        return self.default is inspect.Parameter.empty

    @property
    def reads(self) -> bool:
        """Whether its values name input files."""
        return self.kinds[0] in FILE_TYPES

    @property
    def writes(self) -> bool:
        """Whether its value names an extra output."""
        return self.kinds[0] is Output

    def items(self, value: Any) -> list[Any]:
        """The single values in what was given."""
        if self.many and isinstance(value, str):
            return re.split(r",(?![^()]*\))", value)  # not within the brackets of an expression
        return list(value) if self.many and isinstance(value, list | tuple | np.ndarray) else [value]

    def files(self, value: Any) -> list[str]:
        """The files that a value names."""
        named = [os.fspath(item) for item in self.items(value) if isinstance(item, str | os.PathLike)]
        files = [name for name in named if not (self.kinds == (Model,) and is_number(name))]
        return files if self.reads or self.writes else []

    def checked(self, value: Any) -> Any:
        """A value, given as text or as itself, converted and checked. Files are left unopened."""
        if value is None and self.default is None:
            return None
        if not (items := [self._checked(item) for item in self.items(value)]) and self.required:
            raise InputError(f"{self.name}= needs at least one value")
        return items if self.many else items[0]

    def _checked(self, item: Any) -> Any:
        kind = self.kinds[0]
        if self.reads or self.writes:
            if isinstance(item, str) and not item:
                raise InputError(f"{self.name}= needs the name of a file")
            return item
        if self.choices and item not in self.choices:
            raise InputError(f"{self.name}={item} is not one of {', '.join(self.choices)}")
        try:
            value = _converted(item, kind)
        except (ValueError, KeyError, OverflowError):
            raise InputError(f"{self.name}={item} is not {_NEEDS[kind]}") from None
        if self.bounds and not (self.bounds.above < value and self.bounds.least <= value <= self.bounds.most):
            raise InputError(f"{self.name}={item} must be {self.bounds}")
        return value


def _converted(item: Any, kind: type) -> Any:
    if kind is bool:
        return _BOOLEANS[str(item).lower()]
    if kind is str and isinstance(item, str | os.PathLike):
        return os.fspath(item)
    if kind is str or isinstance(item, bool) or not isinstance(item, str | numbers.Real):
        raise ValueError(item)
    number = float(item)
    if not math.isfinite(number) or (kind is int and (number % 1 or abs(number) > 2**53)):
        raise ValueError(item)
    return kind(number)


def _alternatives(annotation: Any) -> list[Any]:
    union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return [kind for kind in (typing.get_args(annotation) if union else [annotation]) if kind is not type(None)]


def _declared(name: str, annotation: Any, default: Any) -> Parameter:
    notes: list[Any] = []
    kinds = _alternatives(annotation)
    if typing.get_origin(kinds[0]) is Annotated:
        inner, *notes = typing.get_args(kinds[0])
        kinds = _alternatives(inner)
    if many := typing.get_origin(kinds[0]) in (list, Sequence):
        kinds = _alternatives(typing.get_args(kinds[0])[0])
    choices = typing.get_args(kinds[0]) if typing.get_origin(kinds[0]) is Literal else ()
    kinds = [type(choices[0])] if choices else [typing.get_origin(kind) or kind for kind in kinds]
    plain = len(kinds) == 1 and kinds[0] in ((str,) if choices else (*_NEEDS, Output))
    if not (plain or all(kind in FILE_TYPES for kind in kinds)):
        raise TypeError(f"parameter {name} has the type {annotation}, which a command line cannot give")
    text = next((note for note in notes if isinstance(note, str)), "")
    bounds = next((note for note in notes if isinstance(note, Bounds)), None)
    unless = next((note.key for note in notes if isinstance(note, Unless)), None)
    parameter = Parameter(name, tuple(kinds), text, default, many, choices, bounds, unless)
    try:
        if (bounds or choices) and not parameter.required:
            parameter.checked(default)
    except InputError as error:
        raise TypeError(f"the default {error}") from None
    return parameter


def declared_parameters(function: Callable[..., Any]) -> dict[str, Parameter]:
    """The parameters of a function, or the fields of a dataclass."""
    hints = typing.get_type_hints(function, include_extras=True)
    signature = inspect.signature(function).parameters
    if missing := [name for name in signature if name not in hints]:
        raise TypeError(f"parameter {missing[0]} of {function.__name__} needs a type annotation")
    return {name: _declared(name, hints[name], parameter.default) for name, parameter in signature.items()}
