"""From inputs to panels: the two-dimensional pieces that are drawn side by side."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Grid, InputError, Traces, as_grid, bin_grid, volume_bins, warn

_MOST_TRACES = 8000  # more than any page has pixels for
_DEFAULT_SLICES = 4


class Panel(NamedTuple):
    """A grid of one or two axes, what to call it, and for traces the header value under each column."""

    grid: Grid
    title: str = ""
    ticks: Doubles | None = None
    upwards: bool = False
    """Whether it is a map."""


def named(label: str, unit: str) -> str:
    """A label with its unit."""
    return f"{label} ({unit})" if label and unit else label or unit


def _trace_panel(data: Traces, key: str | None) -> Panel:
    jump = -(-len(data) // _MOST_TRACES)
    if jump > 1:
        warn(f"drew one in {jump} of the {len(data)} traces; window them to see each")
        data = data.take(slice(None, None, jump))
    if key is None and not data.headers["offset"].any() and np.ptp(data.headers["sx"] + data.headers["cdpx"]) > 0:
        try:
            if len((grid := as_grid(data)).axes) == 2:
                return Panel(grid.replace(label="Amplitude"))
        except InputError:
            pass  # unevenly spaced, so they are drawn by number
    steps = np.diff(data.headers["offset"])
    word = key or ("offset" if len(steps) and (steps.min() > 0 or steps.max() < 0) else None)
    label, unit = ("Offset", data.unit) if word == "offset" else (word or "Trace", data.unit * (word in ("sx", "gx")))
    along = Axis(len(data), 1, jump, label, unit)
    values = data.headers[word].astype(np.float64) if word else None
    if values is not None and len(data) > 1 and values[1] != values[0] and np.allclose(np.diff(values, 2), 0):
        along, values = along._replace(o=values[0], d=values[1] - values[0]), None
    return Panel(Grid(data.samples, (data.time, along), "Amplitude"), ticks=values)


def _slices(grid: Grid, at: Sequence[float], axis: int = 3) -> list[Panel]:
    third = grid.axis(3)
    if grid.values.size != third.n * grid.axis(2).n * grid.axis(1).n:
        raise InputError(f"the grid has {len(grid.axes)} axes and three can be drawn; pick from the rest with window")
    fields = grid.attributes.get("fields", "").split(",")
    count = third.n if third.n <= 6 else _DEFAULT_SLICES
    spread = (
        range(min(third.n, 4)) if len(fields) == third.n else [int((k + 0.5) * third.n / count) for k in range(count)]
    )
    indices = [round(third.position(place)) for place in at] or spread
    if not all(0 <= index < third.n for index in indices):
        raise InputError(f"at= must be within axis {axis}, which runs from {third.o:g} to {third.last:g}")
    planes = grid.values.reshape(third.n, grid.axis(2).n, grid.axis(1).n)
    titles = [f"{third.label or 'Slice'} {place:.8g} {third.unit}".strip() for place in third.values]
    titles = fields if len(fields) == third.n > 1 else titles if third.n > 1 else [""]
    return [Panel(grid.replace(values=planes[index], axes=grid.axes[:2]), titles[index]) for index in indices]


def _field(grid: Grid, field: str | None) -> Grid:
    """One field of a grid that names them on its last axis. That of a volume is by default its first."""
    names = grid.attributes.get("fields", "").split(",")
    if len(names) != grid.axes[-1].n or "fields" not in grid.attributes or (field is None and len(grid.axes) < 4):
        return grid
    if (field := field or names[0]) not in names:
        raise InputError(f"field={field} is none of {', '.join(names)}")
    attributes = {key: value for key, value in grid.attributes.items() if key != "fields"}
    plane = grid.values[names.index(field)]
    return grid.replace(values=plane, axes=grid.axes[:-1], label=grid.label or field, attributes=attributes)


def _cuts(grid: Grid, axis: int, at: Sequence[float]) -> list[Panel]:
    """Slices across any axis of a cube. One in time is a map."""
    order = {1: (2, 1, 0), 2: (0, 2, 1), 3: (0, 1, 2)}[axis]
    turned = grid.replace(
        values=grid.values.transpose([2 - k for k in order[::-1]]), axes=[grid.axes[k] for k in order]
    )
    return [panel._replace(upwards=axis == 1) for panel in _slices(turned, at, axis)]


def _three_ways(grid: Grid, at: Sequence[float]) -> list[Panel]:
    """An inline, a crossline and a time slice through one point."""
    if at and len(at) != 3:
        raise InputError("for a volume, give at=t,x,y; or give axis= and the positions along it")
    point = at or [axis.values[axis.n // 2] for axis in grid.axes]
    return [_cuts(grid, axis, [point[axis - 1]])[0] for axis in (3, 2, 1)]


def volume_or_same(data: Grid | Traces) -> Grid | Traces:
    """Traces as a volume, if they are a 3D stack."""
    if isinstance(data, Traces) and not data.headers["offset"].any():
        with contextlib.suppress(InputError):
            if bin_grid(data.only_live()):
                return as_grid(data).replace(label="Amplitude")
    return data


def groups_of(
    data: Grid | Traces, key: str | None, at: Sequence[float], axis: int | None = None, field: str | None = None
) -> list[list[Panel]]:
    """One panel, or for a cube some slices. Those in a group share a colour scale."""
    if isinstance(data, Traces):
        return [[_trace_panel(data, key)]]
    grid = _field(data.replace(values=data.real()), field)
    if len(grid.axes) == 2 and [each.label for each in grid.axes] == ["Midpoint x", "Midpoint y"]:
        cube = grid.replace(values=grid.values[..., None], axes=(Axis(1), *grid.axes))
        return [_cuts(cube, 1, ())]
    if len(grid.axes) == 3 and (axis or volume_bins(grid)):
        return [_cuts(grid, axis, at) if axis else _three_ways(grid, at)]
    panels = _slices(grid, at) if len(grid.axes) > 2 else [Panel(grid)]
    return [[panel] for panel in panels] if "fields" in grid.attributes else [panels]
