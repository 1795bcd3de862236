"""Arrays with regular axes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore.errors import InputError
from sfcore.storage import allocate
from sfcore.units import conversion, is_length, is_time

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Integers = NDArray[np.int64]


class Axis(NamedTuple):
    """``n`` values from ``o`` in steps of ``d``."""

    n: int
    o: float = 0.0
    d: float = 1.0
    label: str = ""
    unit: str = ""

    @property
    def last(self) -> float:
        """The last value."""
        return self.o + (self.n - 1) * self.d

    @property
    def values(self) -> Doubles:
        """Every value."""
        return self.o + self.d * np.arange(self.n, dtype=np.float64)

    @property
    def domain(self) -> Literal["time", "depth", ""]:
        """What a vertical axis measures, by its unit or else its label; empty if neither says."""
        if is_time(self.unit) or is_length(self.unit):
            return "time" if is_time(self.unit) else "depth"
        label = self.label.lower()
        return "time" if "time" in label else "depth" if "depth" in label else ""

    def position(self, values: Any) -> Any:
        """The fractional index of a value, or of each of an array of them."""
        if self.d == 0:
            raise InputError(f"the {self.label.lower() or 'input'} axis has a step of 0; give it a spacing")
        return (values - self.o) / self.d

    def to(self, unit: str) -> "Axis":
        """The same axis in another unit. An axis with no unit, or one of another kind, is unchanged."""
        factor = conversion(self.unit, unit)
        return self if factor == 1 else Axis(self.n, self.o * factor, self.d * factor, self.label, unit)

    def overridden(self, n: int | None, o: float | None, d: float | None) -> "Axis":
        """This axis with the user's ``n``, ``o`` and ``d``. Without ``n`` it ends where this one does."""
        origin, step = self.o if o is None else o, self.d if d is None else d
        if n is None:
            n = math.floor((self.last - origin) / step + 1e-6) + 1
        if n < 1:
            raise InputError(
                f"the {self.label.lower() or 'output'} axis would start at {origin:g}, "
                f"past its end at {self.last:g}; give the number of samples or an earlier origin"
            )
        return self._replace(n=n, o=origin, d=step)


def _resampled(values: Floats, old: Axis, new: Axis, along: int) -> Floats:
    """Linear interpolation along one array axis. Past its ends the values stay as they are there."""
    first = round(old.position(new.o))
    if new.d == old.d and abs(old.position(new.o) - first) < 1e-9 and 0 <= first <= old.n - new.n:
        return values[(slice(None),) * along + (slice(first, first + new.n),)]
    position = np.clip(old.position(new.values), 0, old.n - 1)
    below = np.floor(position + 1e-9).astype(np.int64)
    fraction = np.expand_dims(np.maximum(position - below, 0).astype(np.float32), 1 - along)
    lower, upper = values.take(below, along), values.take(np.minimum(below + 1, old.n - 1), along)
    return np.asarray(lower + fraction * (upper - lower))


@dataclass(frozen=True, eq=False)
class Grid:
    """An array with regular axes: an image, a velocity grid, a table of times.

    >>> Grid(np.zeros((501, 251), np.float32), [Axis(251, 0, 10, "Depth", "m"), Axis(501, 0, 10)])

    ``axes`` are in RSF order, so ``axes[0]`` (time or depth) is the *last* axis of ``values``.
    ``label`` and ``unit`` describe the values; ``attributes`` are further keys of the header.
    """

    values: NDArray[Any]
    axes: Sequence[Axis]
    label: str = ""
    unit: str = ""
    attributes: Mapping[str, str] = field(default_factory=dict)
    history: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", tuple(self.axes))
        object.__setattr__(self, "values", np.asarray(self.values))
        shape = tuple(axis.n for axis in reversed(self.axes))
        if not shape or self.values.shape != shape:
            raise InputError(
                f"the values have shape {self.values.shape} but the axes need {shape}; "
                "the first axis is the last one of the array"
            )

    def axis(self, number: int) -> Axis:
        """Axis 1, 2, ... as RSF counts them. Those past the last have one sample."""
        return self.axes[number - 1] if number <= len(self.axes) else Axis(1)

    def real(self) -> Floats:
        """The values as float32. Complex ones are refused."""
        if np.iscomplexobj(self.values):
            raise InputError("the samples are complex and this tool needs real ones; take their real part")
        return self.values.astype(np.float32, copy=False)

    def sample(self, z: Axis, x: Axis) -> Floats:
        """A grid of two axes at other nodes, as (x, z): linear between its own, and constant past them.

        The result may be a view of the grid, so do not write to it.
        """
        if x.n * z.n > max(self.values.size, 1 << 24):
            allocate((x.n, z.n), f"a grid of {z.n} by {x.n} nodes")  # refuses what cannot fit
        values = self.real().reshape(self.axis(2).n, self.axis(1).n)
        return _resampled(_resampled(values, self.axis(2), x, 0), self.axis(1), z, 1)

    def replace(self, **changes: Any) -> "Grid":
        """A copy with some fields changed."""
        return replace(self, **changes)
