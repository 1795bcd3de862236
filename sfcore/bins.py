"""The bins of a 3D survey. A place on a map or among the bins is a complex number, x + iy."""

import cmath
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore.errors import InputError
from sfcore.grid import Axis, Floats, Grid, Integers

Places = NDArray[Any]
"""Distances along a line, or in 3D complex places."""

BIN_ATTRIBUTES = ("map_grid", "map_bins", "line_numbers")
"""Those that record a survey's bins. They hold only while its traces stay where they are."""


def _numbers(attributes: Mapping[str, str], key: str, names: str, default: tuple[float, ...]) -> tuple[float, ...]:
    try:
        values = tuple(map(float, attributes[key].split(","))) if key in attributes else default
        if len(values) == names.count(",") + 1 and all(map(math.isfinite, values)):
            return values
    except ValueError:
        pass
    raise InputError(f"{key}={attributes[key]} should be {names}")


def main_direction(places: Places) -> complex:
    """The unit step along which places spread the most. Its x is not negative."""
    return complex(np.exp(0.5j * np.angle(np.sum((places - places.mean()) ** 2))))


class BinGrid(NamedTuple):
    """Bins along x and y, counted along x first. ``n``, ``d`` and ``values`` let it stand in for a line's axis.

    x is zero at ``origin`` on the map and grows towards ``azimuth``, in degrees clockwise from north. y is to its left.
    """

    x: Axis
    y: Axis
    origin: complex = 0j
    azimuth: float = 90.0
    numbering: tuple[float, ...] = ()
    """The inline number at y = 0 and its change for a unit of length, and the same for the crossline along x."""

    @classmethod
    def described(cls, attributes: Mapping[str, str], x: Axis, y: Axis) -> "BinGrid":
        """These axes, placed as the attributes say."""
        east, north, azimuth = _numbers(attributes, "map_grid", "x,y,azimuth", (0.0, 0.0, 90.0))
        known = "line_numbers" in attributes
        numbering = _numbers(attributes, "line_numbers", "inline,rate,crossline,rate", ()) if known else ()
        return cls(x, y, complex(east, north), azimuth, numbering)

    @classmethod
    def recorded(cls, attributes: Mapping[str, str], unit: str) -> "BinGrid | None":
        """The bins that traces carry with them, if they do."""
        if "map_bins" not in attributes:
            return None
        nx, ox, dx, ny, oy, dy = _numbers(attributes, "map_bins", "nx,ox,dx,ny,oy,dy", ())
        if min(nx, ny) < 1 or min(dx, dy) <= 0:
            raise InputError(f"map_bins={attributes['map_bins']} has a count or a step that is not above zero")
        return cls.described(attributes, Axis(int(nx), ox, dx), Axis(int(ny), oy, dy)).labelled(unit)

    def labelled(self, unit: str) -> "BinGrid":
        """With the usual labels."""
        return self._replace(
            x=self.x._replace(label="Midpoint x", unit=unit), y=self.y._replace(label="Midpoint y", unit=unit)
        )

    def attributes(self, traces: bool = False) -> dict[str, str]:
        """The reverse of ``described``; or for ``traces``, which have no axes, of ``recorded``."""
        lists = {"map_grid": (self.origin.real, self.origin.imag, self.azimuth), "line_numbers": self._numbering()}
        lists |= {"map_bins": (*self.x[:3], *self.y[:3])} if traces else {}
        return {key: ",".join(f"{value + 0:.15g}" for value in values) for key, values in lists.items()}

    @property
    def n(self) -> int:
        """The number of bins."""
        return self.x.n * self.y.n

    @property
    def d(self) -> float:
        """The step along x."""
        return self.x.d

    @property
    def unit(self) -> str:
        """Of length."""
        return self.x.unit

    @property
    def values(self) -> Places:
        """The centre of every bin."""
        return np.asarray(self.x.values + 1j * self.y.values[:, None]).ravel()

    @property
    def direction(self) -> complex:
        """That of x on the map."""
        return cmath.rect(1, math.radians(90 - self.azimuth))

    def on_map(self, places: Any) -> Any:
        """Map coordinates, from places among the bins."""
        return self.origin + places * self.direction

    def from_map(self, places: Any) -> Any:
        """The reverse."""
        return (places - self.origin) * self.direction.conjugate()

    def bin_of(self, places: Places) -> Integers:
        """The bin of each place; -1 for one that is in none."""
        i, j = np.floor(self.x.position(places.real) + 0.5), np.floor(self.y.position(places.imag) + 0.5)
        return np.where((i >= 0) & (i < self.x.n) & (j >= 0) & (j < self.y.n), j * self.x.n + i, -1).astype(np.int64)

    def _numbering(self) -> tuple[float, ...]:
        return self.numbering or (1 - self.y.o / self.y.d, 1 / self.y.d, 1 - self.x.o / self.x.d, 1 / self.x.d)

    def words(self, bins: Integers) -> dict[str, Places]:
        """The header words that name these bins. An inline runs along x."""
        places, (inline, by_y, crossline, by_x) = self.values[bins], self._numbering()
        numbers = np.array([inline + by_y * places.imag, crossline + by_x * places.real])
        lines = np.floor(numbers + 0.5 + 1e-6).astype(np.int64)  # bins that lie between two lines all round one way
        centres = self.on_map(places)
        return {"cdp": bins + 1, "iline": lines[0], "xline": lines[1], "cdpx": centres.real, "cdpy": centres.imag}


Columns = Axis | BinGrid
"""Where the traces of a result stand."""


def column_axes(columns: Columns) -> tuple[Axis, ...]:
    """x, and in 3D y."""
    return (columns.x, columns.y) if isinstance(columns, BinGrid) else (columns,)


def column_at(columns: Columns, number: int) -> Any:
    """The place of one column."""
    if isinstance(columns, BinGrid):
        row, column = divmod(number, columns.x.n)
        return complex(column_at(columns.x, column), column_at(columns.y, row))
    return columns.o + number * columns.d


def over_columns(values: NDArray[Any], inner: tuple[Axis, ...], columns: Columns, *outer: Axis, **more: Any) -> Grid:
    """A grid of values whose columns are counted on one axis. ``more`` are its label, unit and attributes."""
    axes = (*inner, *column_axes(columns), *outer)
    if isinstance(columns, BinGrid):
        more["attributes"] = {**more.get("attributes", {}), **columns.attributes()}
    return Grid(values.reshape([axis.n for axis in reversed(axes)]), axes, **more)


def volume_at(values: Floats, axes: tuple[Axis, ...], time: Axis, places: Places) -> Floats:
    """A volume of (y, x, t) at some places, as (place, t): linear between its nodes, and constant past them."""
    own, x, y = axes
    (i, u), (j, v) = (
        np.divmod(np.clip(axis.position(at), 0, axis.n - 1), 1) for axis, at in ((x, places.real), (y, places.imag))
    )
    rows = np.minimum(np.array([j, j, j + 1, j + 1], np.int64), y.n - 1)
    corners = values[rows, np.minimum(np.array([i, i + 1, i, i + 1], np.int64), x.n - 1)]
    shares = np.array([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v], np.float32)
    return Grid(np.einsum("kp,kpt->pt", shares, corners), (own, Axis(len(places)))).sample(time, Axis(len(places)))
