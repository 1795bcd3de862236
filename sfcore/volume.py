"""A velocity over an area, which may vary with azimuth."""

import copy
from collections.abc import Mapping

import numpy as np

from sfcore.bins import BinGrid, Places, volume_at
from sfcore.errors import InputError
from sfcore.grid import Axis, Floats, Grid
from sfcore.model import Model, checked_field
from sfcore.units import conversion, is_length

AZIMUTHS = ("v0", "v45", "v90")
"""The fields of a velocity along x, along the diagonal between x and y, and along y."""


class Volume(Model):
    """A grid of (t, x, y), or of (t, x, y, field) with the fields ``AZIMUTHS``. Tools for lines refuse it."""

    def __init__(self, grid: Grid, name: str = "vp") -> None:
        self._name, axes = name, tuple(grid.axis(number) for number in (1, 2, 3))
        by_azimuth = grid.attributes.get("fields") == ",".join(AZIMUTHS) and grid.axis(4).n == len(AZIMUTHS)
        if grid.values.size != np.prod([axis.n for axis in axes]) * (len(AZIMUTHS) if by_azimuth else 1):
            raise InputError(f"{name} has {len(grid.axes)} axes; a fourth must hold the fields {','.join(AZIMUTHS)}")
        self.grid = grid.replace(
            values=grid.real().reshape(-1, *(axis.n for axis in axes[::-1])), axes=(*axes, grid.axis(4))
        )
        self._factor = 1.0

    @property
    def fields(self) -> Mapping[str, Grid]:  # type: ignore[override]
        """There are none of two axes."""
        raise InputError(f"{self._name} has 3 axes or more and a 2D model has two; window one plane of it")

    def __repr__(self) -> str:
        return "<Volume>"

    @property
    def unit(self) -> str:
        """The unit of length that the axes state, or else the velocities."""
        return next(filter(is_length, (self.grid.axes[1].unit, self.grid.unit.partition("/")[0])), "")

    @property
    def bins(self) -> BinGrid:
        """Where its columns are."""
        return BinGrid.described(self.grid.attributes, *self.grid.axes[1:3])

    def placement(self, unit: str) -> Mapping[str, str]:
        """Its attributes, with its place on the map in this unit of length."""
        factor, bins = conversion(self.grid.axes[1].unit, unit), self.bins
        if factor == 1 or "map_grid" not in self.grid.attributes:
            return self.grid.attributes
        return BinGrid(bins.x.to(unit), bins.y.to(unit), bins.origin * factor, bins.azimuth).attributes()

    def in_time(self, unit: str) -> "Volume":
        """Checked as a velocity in time, and in this unit of length."""
        time, x, y = self.grid.axes[:3]
        if time.n > 1 and time.domain == "depth":
            raise InputError(f"{self._name} is a function of depth, not of time; give rms velocities in time")
        if min(axis.d for axis in (time, x, y) if axis.n > 1) <= 0:
            raise InputError(f"the axes of {self._name} must increase")
        if empty := np.count_nonzero(~self.grid.values.any(axis=-1).all(axis=0)):
            raise InputError(f"{self._name} is zero or has no trace in {empty} of its {x.n} by {y.n} bins; fill them")
        for plane in self.grid.values.reshape(-1, x.n, time.n):
            checked_field("vp", Grid(plane, (time, x)))
        made, (length, _, per) = copy.copy(self), self.grid.unit.partition("/")
        axes = [axis._replace(d=axis.d or 1.0) for axis in (time.to("s"), x.to(unit), y.to(unit))]
        made.grid = self.grid.replace(axes=(*axes, self.grid.axes[3]), attributes=self.placement(unit))
        made._factor = conversion(length if is_length(length) else x.unit, unit) / conversion(per, "s")
        return made

    def slowness(self, time: Axis, bins: BinGrid, places: Places) -> Floats:
        """The matrix S of 1/v² = u'Su at places among ``bins``, as (xx, xy and yy along those; place; t).

        It is the three velocities that are interpolated, since xy is not smooth (Yang, 2016).
        """
        own = self.bins if "map_grid" in self.grid.attributes else bins
        at, axes = own.from_map(bins.on_map(places)), tuple(self.grid.axes[:3])
        squares = [(volume_at(each, axes, time, at) * np.float32(self._factor)) ** -2 for each in self.grid.values]
        along, diagonal, across = squares * (3 // len(squares))
        mean = (along + across) / 2
        ellipse = ((along - mean) + 1j * (diagonal - mean)) * np.complex64((own.direction / bins.direction) ** 2)
        if (np.abs(ellipse) >= mean).any():
            raise InputError(f"{self._name} has velocities at 0, 45 and 90 degrees that lie on no ellipse")
        return np.array([mean + ellipse.real, ellipse.imag, mean - ellipse.real], np.float32)
