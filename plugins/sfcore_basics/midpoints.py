"""Offsets and common-midpoint bins."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from sfcore import (
    Area,
    Axis,
    BinGrid,
    Columns,
    Doubles,
    InputError,
    Integers,
    Traces,
    bin_grid,
    locate,
    locate_among,
    log,
    map_line,
    roundest,
    trace_cells,
)

Where = TypeVar("Where", bound=Columns, covariant=True)

COORDINATES = ("sx", "sy", "gx", "gy")


def has_coordinates(data: Traces) -> bool:
    """Whether any source or receiver has a position."""
    return any(data.headers[word].any() for word in COORDINATES)


def trace_offsets(data: Traces) -> Doubles:
    """The offset of each trace, which needs no CMP spacing. On a line it has a sign."""
    if has_coordinates(data) and (bins := bin_grid(data.only_live())):
        offsets = np.abs(locate_among(data, bins).offset)
    else:
        offsets = locate(data).offset if has_coordinates(data) or data.origin is not None else data.headers["offset"]
    if not offsets.any():
        raise InputError("the traces have no offsets; set sx and gx, or offset, with sfcore sethead")
    return offsets


def kept_traces(data: Traces, rows: slice | NDArray[np.bool_]) -> Traces:
    """Some of the traces. Their line or their 3D bins are recorded, so that positions stay what they were."""
    kept = data.take(rows)
    if len(kept) == len(data):
        return data
    try:
        bins = bin_grid(data.only_live()) if has_coordinates(data) else None
    except InputError:  # the traces with bad positions may be the ones that are being left out
        return kept
    if bins:
        return kept.replace(attributes={**data.attributes, **bins.attributes(traces=True)})
    line = map_line(data)
    return kept.replace(attributes={**data.attributes, "line": ",".join(map(repr, line))}) if line else kept


class Bins(NamedTuple, Generic[Where]):
    """A row or a grid of CMP bins, and the bin of each trace: -1 for one that is in none, or is not live."""

    axis: Where
    of_trace: Integers

    def sorted_by(self, values: Doubles) -> tuple[Integers, Integers]:
        """The traces that are in bins, by bin and then by these values; and where each bin starts among them."""
        order = np.lexsort((values, self.of_trace))[np.count_nonzero(self.of_trace < 0) :]
        return order, np.searchsorted(self.of_trace[order], np.arange(self.axis.n + 1))


def midpoint_bins(data: Traces, nx: int | None = None, ox: float | None = None, dx: float | None = None) -> Bins[Axis]:
    """Bins by midpoint. By default they are the cdp numbers' own, where those follow the midpoints."""
    live, cdp = data.live, data.headers["cdp"]
    seismic = data.only_live()
    placed = has_coordinates(data) or data.headers["cdpx"].any() or data.headers["cdpy"].any()
    if not placed and dx is None and cdp.any():
        midpoint, natural = (cdp[live], Axis(int(np.ptp(cdp[live])) + 1, float(cdp[live].min()), 1.0, "CDP number"))
    else:
        geometry = locate(seismic, dx)
        midpoint, first = geometry.midpoint, float(geometry.midpoint.min())
        spacing, numbers = trace_cells(geometry)[1] or 1.0, cdp[live] - cdp[live].min()
        if numbers.any():
            slope, start = np.polyfit(numbers, midpoint, 1)
            if np.abs(midpoint - start - slope * numbers).max() < 0.6 * abs(slope):
                scatter = np.abs(midpoint - start - slope * numbers).max()  # as of coordinates that were rounded
                slack = min(max(scatter / 2, 1e-9 * abs(slope)), 0.02 * abs(slope))
                spacing = roundest(abs(slope), slack / numbers.max())
                first = roundest(start + (slope - spacing) * numbers.max() / 2, slack)
        elif cdp.any() and np.ptp(midpoint) < 0.2 * np.ptp(geometry.offset):  # one gather, a little scattered
            first, spacing = float(midpoint.min() + midpoint.max()) / 2, max(spacing, 2 * float(np.ptp(midpoint)))
        natural = Axis(1, first if ox is None else ox, dx or spacing, "Midpoint", data.unit)
        natural = natural._replace(n=max(int(np.floor(natural.position(midpoint.max()) + 0.5)), 0) + 1)
    axis = natural.overridden(nx, ox, dx)
    of_trace = np.full(len(data), -1)
    of_trace[live] = np.floor(axis.position(midpoint) + 0.5)
    of_trace[(of_trace < 0) | (of_trace >= axis.n)] = -1
    if of_trace.max() < 0:
        raise InputError(
            f"no midpoint falls in the bins from {axis.o:g} to {axis.last:g}; "
            f"they run from {midpoint.min():g} to {midpoint.max():g}"
        )
    log.info("nx=%d ox=%g dx=%g", *axis[:3])
    return Bins(axis, of_trace)


def bins_among(data: Traces, grid: BinGrid) -> Bins[BinGrid]:
    """The bin of each trace in 3D."""
    of_trace, midpoint = np.full(len(data), -1), locate_among(data.only_live(), grid).midpoint
    of_trace[data.live] = grid.bin_of(midpoint)
    if of_trace.max() < 0:
        raise InputError(
            f"no midpoint falls in the bins, which span x from {grid.x.o:g} to {grid.x.last:g} and y from "
            f"{grid.y.o:g} to {grid.y.last:g}; they run from ({midpoint.real.min():g}, {midpoint.imag.min():g}) to "
            f"({midpoint.real.max():g}, {midpoint.imag.max():g})"
        )
    return Bins(grid, of_trace)


def cmp_bins(data: Traces, area: Area) -> Bins[Columns]:
    """Those of a line or of a 3D survey, whichever the traces are."""
    grid = bin_grid(data.only_live(), area)
    return bins_among(data, grid) if grid else midpoint_bins(data, *area[:3])
