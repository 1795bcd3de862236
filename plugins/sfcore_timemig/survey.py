"""A line or a 3D survey to migrate."""

from typing import NamedTuple

import numpy as np

from sfcore import (
    Area,
    Axis,
    BinGrid,
    Columns,
    Doubles,
    Geometry,
    InputError,
    Integers,
    Model,
    Traces,
    Volume,
    bin_grid,
    locate,
    locate_among,
    placed,
    placement,
)
from sfcore_basics import distance_from, first_samples, midpoint_bins


class Survey(NamedTuple):
    """The live traces, their time axis in seconds, their places, and the columns of their image."""

    data: Traces
    time: Axis
    geometry: Geometry
    x: Columns
    spacing: float
    """Between CMPs, along x."""
    first: Integers
    """Each trace's first sample that is not zero."""
    aspect: float = 1.0
    """In 3D, their spacing along y over that."""

    @property
    def placement(self) -> dict[str, str]:
        """Attributes that say where the image is."""
        return self.x.attributes() if isinstance(self.x, BinGrid) else placement(self.data)

    @property
    def offsets(self) -> Doubles:
        """Each trace's; on a line they have signs."""
        return np.asarray(np.abs(self.geometry.offset) if isinstance(self.x, BinGrid) else self.geometry.offset)


def _line_columns(data: Traces, area: Area) -> tuple[Geometry, Axis, float]:
    nx, ox, dx = area[:3]
    geometry, cmps = locate(data, dx), midpoint_bins(data).axis
    if cmps.label == "CDP number":
        cmps = midpoint_bins(data, dx=dx).axis
    if cmps.n == 1 and (nx is None or dx is None):
        raise InputError("the traces are of one midpoint, and migration needs a line")
    x = cmps.overridden(nx, ox, dx)._replace(label="Midpoint", unit=data.unit)
    reach = np.abs(geometry.offset).max() + (cmps.last - cmps.o)
    if x.o > cmps.last + reach or x.last < cmps.o - reach:
        raise InputError(f"the columns from {x.o:g} to {x.last:g} are far from the line, {cmps.o:g} to {cmps.last:g}")
    return geometry, x, cmps.d if cmps.n > 1 else x.d


def survey_of(data: Traces, vel: Model, area: Area | None = None, blanks: bool = False) -> Survey:
    """The traces, checked. The columns are their CMPs unless ``area`` gives others.

    Blank traces are left out, unless ``blanks``. x is measured as it is in the velocity, if that says how.
    """
    if data.time.domain == "depth" or data.time.d < 0:
        raise InputError("migration takes traces in increasing time, and the input is in depth or runs backwards")
    hint = vel.placement(data.unit) if isinstance(vel, Volume) else next(iter(vel.fields.values())).attributes
    data, area, aspect = placed(data, hint).only_live(), area or Area(), 1.0
    x: Columns
    if grid := bin_grid(data, area, hint):
        cmps = grid if (area.dx, area.dy) == (None, None) else bin_grid(data, Area(azimuth=grid.azimuth), hint) or grid
        geometry, x, spacing, aspect = locate_among(data, grid), grid, cmps.d, cmps.y.d / cmps.d
        if distance_from(grid.values, geometry.midpoint).min() > np.abs(geometry.source_x - geometry.midpoint[0]).max():
            raise InputError(f"the bins from x={grid.x.o:g}, y={grid.y.o:g} are far from the survey; check ox= and oy=")
    else:
        geometry, x, spacing = _line_columns(data, area)
    first = first_samples(data)
    if not blanks and not (kept := first >= 0).all():
        first = first[kept]
        data = (data if grid else placed(data, placement(data))).take(kept)
        geometry = Geometry._make(None if at is None else at[kept] for at in geometry)
    return Survey(data, data.time.to("s"), geometry, x, spacing, first, aspect)
