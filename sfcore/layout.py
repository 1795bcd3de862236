"""Regular grids as traces, and traces as regular grids."""

import math
import re
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sfcore.bin_fitting import bin_grid
from sfcore.bins import BinGrid, over_columns
from sfcore.errors import InputError, warn
from sfcore.geometry import locate, locate_among
from sfcore.grid import Axis, Grid
from sfcore.headers import Headers
from sfcore.storage import allocate, scratch
from sfcore.traces import Traces
from sfcore.units import is_length

Layout = Literal["cmp", "shot", "offset", "volume"]

_ROLES = {
    "half": r"half[- _]?offset",
    "offset": r"(full[- _]?)?offset",
    "midpoint": r"midpoint( x)?|cmp|cdp",
    "shot": r"(shot|source)( position)?",
    "count": r"trace|.* number",
}


def _role(axis: Axis) -> str:
    return next((role for role, words in _ROLES.items() if re.fullmatch(words, axis.label.lower().strip())), "")


def _inferred(second: Axis, third: Axis) -> Layout | None:
    """The layout of a prestack cube, where its labels leave no doubt."""
    if _role(second) in ("half", "offset"):
        if _role(third) == "shot":
            return "shot"
        return "cmp" if _role(third) == "midpoint" or third.n == 1 else None
    return "offset" if _role(second) == "midpoint" and _role(third) in ("half", "offset") else None


def _cube_headers(grid: Grid, layout: Layout, half: bool | None, unit: str) -> dict[str, ArrayLike]:
    second, third = grid.axis(2).to(unit), grid.axis(3).to(unit)
    slow, fast = np.divmod(np.arange(second.n * third.n), second.n)
    offsets, places = (third, second) if layout == "offset" else (second, third)
    offset_index, place_index = (slow, fast) if layout == "offset" else (fast, slow)
    if half is None and _role(offsets) not in ("half", "offset"):
        raise InputError("the labels do not say whether the cube holds full or half offsets; give half=y or n")
    offset = offsets.values[offset_index] * (2 if (_role(offsets) == "half" if half is None else half) else 1)
    sx = places.values[place_index] - (0 if layout == "shot" else offset / 2)
    return {"fldr" if layout == "shot" else "cdp": place_index + 1, "offset": offset, "sx": sx, "gx": sx + offset}


def volume_bins(grid: Grid, stated: bool = False) -> BinGrid | None:
    """The bins of a 3D stack (t, x, y) or of gathers (t, offset, x, y); None unless labelled or ``stated`` so."""
    first = 3 if _role(grid.axis(2)) == "offset" else 2
    labels = [grid.axis(number).label.lower().replace("-", "") for number in (first, first + 1)]
    named = labels in (["x", "y"], ["midpoint x", "midpoint y"])
    named |= set(labels) == {"inline", "crossline"} and is_length(grid.axis(first).unit)  # or they are line numbers
    whole = grid.values.size == math.prod(axis.n for axis in grid.axes[: first + 1]) and len(grid.axes) > first
    if not (whole and (stated or (named and grid.axis(first + 1).n > 1))):
        return None
    x, y = grid.axis(first), grid.axis(first + 1)
    if min(x.d, y.d) <= 0:
        raise InputError("the x and y axes of a volume must increase")
    return BinGrid.described(grid.attributes, x, y.to(x.unit))


def bin_headers(bins: BinGrid, offsets: Axis) -> Headers:
    """Those of a trace at each offset of each bin. The offsets are along x."""
    allocate((bins.n, offsets.n, 32), "the trace headers")  # refuses what cannot fit
    column, number = np.divmod(np.arange(bins.n * offsets.n), offsets.n)
    offset = offsets.values[number]
    source, receiver = (bins.on_map(bins.values[column] + side * offset / 2) for side in (-1, 1))
    places = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag, "offset": offset}
    return Headers(len(column), tracl=np.arange(len(column)) + 1, trid=1, **bins.words(column), **places)


def as_traces(data: Grid | Traces, layout: Layout | None = None, half: bool | None = None) -> Traces:
    """Traces as they are, or the rows of a grid as traces.

    A section gives zero-offset traces along its second axis. A prestack cube has the ``layout`` cmp
    (offset, midpoint), shot (offset, shot) or offset (midpoint, offset), with ``half`` offsets or full
    ones. A ``volume`` is a 3D stack. Where neither the arguments nor the labels settle that,
    the traces have no positions.
    """
    if isinstance(data, Traces):
        return data
    time, second, third = data.axis(1), data.axis(2), data.axis(3)
    count = data.values.size // time.n
    unit = second.unit or third.unit
    columns: dict[str, ArrayLike] = {"tracl": np.arange(1, count + 1)}
    if layout in (None, "volume") and (bins := volume_bins(data, layout == "volume")):
        headers = bin_headers(bins, second.to(bins.unit) if _role(second) == "offset" else Axis(1))
        attributes = {**data.attributes, **bins.attributes(traces=True)}
        traces = Traces(data.real().reshape(count, time.n), time, headers, unit=bins.unit, attributes=attributes)
        return traces.replace(origin=data, history=data.history)
    if layout == "volume" or (layout and count != second.n * third.n):
        raise InputError(f"layout={layout} describes a cube of three axes, and this grid has {len(data.axes)}")
    if count == second.n * third.n and (layout := layout or _inferred(second, third)):
        columns |= _cube_headers(data, layout, half, unit)
    elif count == second.n and _role(second) != "count":
        columns |= {"cdp": columns["tracl"], "sx": second.values, "gx": second.values}
    traces = Traces(
        data.real().reshape(count, time.n), time, Headers(count, **columns), unit=unit, attributes=data.attributes
    )
    return traces.replace(origin=data, history=data.history)


def as_records(data: Grid | Traces) -> Traces:
    """Traces for a format that has no place for a grid's attributes."""
    if isinstance(data, Grid) and "fields" in data.attributes:
        warn("this format cannot name the fields of a cube, so tools will not know them again; write it as RSF")
    inline = isinstance(data, Grid) and data.axes[-1].label == "Midpoint y" and volume_bins(data, stated=True)
    return as_traces(data, "volume" if inline else None)


def _volume(data: Traces, bins: BinGrid) -> Grid:
    numbers = bins.bin_of(locate_among(data, bins).midpoint)
    if numbers.min() < 0 or len(np.unique(numbers)) < len(data):
        raise InputError("these 3D traces are not one to a bin, so they are not a volume; stack them")
    values = scratch((bins.n, data.time.n), "the volume")
    for rows, samples in data.blocks():
        values[numbers[rows]] = samples
    return over_columns(values, (data.time,), bins, attributes=data.attributes, history=data.history)


def as_grid(data: Grid | Traces, dx: float | None = None) -> Grid:
    """A grid as it is, evenly spaced traces as a section, or a 3D stack as a volume. ``dx`` makes a section."""
    if isinstance(data, Grid):
        return data
    if data.origin is not None and dx is None:
        return data.to_grid()
    if dx is None and not data.headers["offset"].any():
        seismic = data.only_live() if data.live.any() else data
        if bins := bin_grid(seismic):
            return _volume(seismic, bins)
    along = Axis(len(data), 0.0, dx or 1.0, "Distance", data.unit)
    if dx is None and len(data) > 1:
        x = locate(data).midpoint
        along = along._replace(o=float(x[0]), d=float(x[-1] - x[0]) / (len(x) - 1))
        if along.d == 0 or np.abs(along.position(x) - np.arange(len(x))).max() > 0.25:
            raise InputError(
                "these traces are not evenly spaced, so they are not a grid; stack them, "
                "or give their spacing with: sfcore convert dx="
            )
    return data.replace(origin=None).to_grid().replace(axes=(data.time, along))
