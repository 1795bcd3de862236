"""Common-midpoint bins, and the tools that sum into them."""

from collections.abc import Mapping
from typing import Annotated, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from sfcore import (
    POSITIVE,
    Area,
    Axis,
    Azimuth,
    BinGrid,
    Columns,
    Doubles,
    Dy,
    Floats,
    Geometry,
    Grid,
    Headers,
    InputError,
    Integers,
    Ny,
    Output,
    Oy,
    Traces,
    allocate,
    as_traces,
    bin_grid,
    bin_headers,
    column_axes,
    kernel,
    locate,
    locate_among,
    log,
    map_blocks,
    map_line,
    offset_bins,
    over_columns,
    placed,
    roundest,
    scratch,
    tool,
    trace_cells,
    warn,
)

Where = TypeVar("Where", bound=Columns, covariant=True)

COORDINATES = ("sx", "sy", "gx", "gy")

BinCount = Annotated[int | None, "Number of CMP bins", POSITIVE]
BinWidth = Annotated[float | None, "Width of a CMP bin; from the geometry by default", POSITIVE]
FirstBin = Annotated[float | None, "Centre of the first CMP bin"]
OffsetCount = Annotated[int | None, "Number of offset bins", POSITIVE]
OffsetWidth = Annotated[float | None, "Width of an offset bin", POSITIVE]
FirstOffset = Annotated[float | None, "Centre of the first offset bin; if negative, offsets keep their sign"]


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
    if has_coordinates(data) and (bins := bin_grid(data.only_live())):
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


@kernel
def _accumulate(sums: Floats, counts: Floats, samples: Floats, bins: Integers) -> None:
    for row in range(len(bins)):
        if bins[row] >= 0:
            total, count, trace = sums[bins[row]], counts[bins[row]], samples[row]
            for j in range(len(trace)):
                total[j] += trace[j]
                count[j] += trace[j] != 0


def _summed(data: Traces, bins: Integers, count: int, norm: bool) -> Floats:
    sums, counts = allocate((count, data.time.n), f"{count} bins"), scratch((count, data.time.n), "the fold")
    for rows, samples in data.blocks(final=True):
        _accumulate(sums, counts, samples, bins[rows])
    if norm:
        sums /= np.maximum(counts, 1, out=counts)
    return sums


@tool
def stack(
    data: Grid | Traces,
    *,
    norm: Annotated[bool, "Divide by the number of samples summed that were not zero"] = True,
    nx: BinCount = None,
    dx: BinWidth = None,
    ox: FirstBin = None,
    ny: Ny = None,
    dy: Dy = None,
    oy: Oy = None,
    azimuth: Azimuth = None,
) -> Grid:
    """Sum traces by midpoint into a section (t, x) or a volume (t, x, y), or a grid of gathers over axis 2."""
    area = Area(nx, ox, dx, ny, oy, dy, azimuth)
    if isinstance(data, Grid) and len(data.axes) == 3 and "offset" in data.axis(3).label.lower():
        data = as_traces(data)
    if isinstance(data, Traces):
        bins = cmp_bins(data, area)
        return over_columns(_summed(data, bins.of_trace, bins.axis.n, norm), (data.time,), bins.axis, label="Amplitude")
    if area != Area():
        raise InputError(
            "nx=, dx=, ox= and their like bin traces; a grid is summed along axis 2, unless layout= is given"
        )
    rows = data.real().reshape(-1, data.axis(1).n)
    kept = [data.axis(1), *data.axes[2:]]
    gathers = np.arange(len(rows)) // data.axis(2).n
    sums = _summed(Traces(rows, data.axis(1), {}), gathers, int(gathers[-1]) + 1, norm)
    return data.replace(values=sums.reshape([axis.n for axis in reversed(kept)]), axes=kept)


@tool
def bin(
    data: Traces,
    *,
    nx: BinCount = None,
    dx: BinWidth = None,
    ox: FirstBin = None,
    ny: Ny = None,
    dy: Dy = None,
    oy: Oy = None,
    azimuth: Azimuth = None,
    noff: OffsetCount = None,
    doff: OffsetWidth = None,
    ooff: FirstOffset = None,
    fold: Annotated[Output[Grid] | None, "The number of traces in each bin"] = None,
) -> Grid | Traces:
    """Number the traces' CMP bins in cdp, from 1, and drop the traces that are in none.

    In 3D it also sets iline, xline, cdpx and cdpy, and records the bins for the tools that follow.

    With noff=, doff= or ooff=, it averages them into a regular cube (t, offset, midpoint) instead, as
    Madagascar's programs want. Those are full offsets: give such a program half=n.
    """
    x, bins = cmp_bins(data, Area(nx, ox, dx, ny, oy, dy, azimuth))
    inner, count = tuple[Axis, ...](), x.n
    if (noff, doff, ooff) != (None, None, None):
        offsets, of_trace = offset_bins(trace_offsets(data), x.d, noff, ooff, doff, data.unit)
        bins = np.where((bins >= 0) & (of_trace >= 0), bins * offsets.n + of_trace, -1)
        inner, count = (offsets,), x.n * offsets.n
    if fold is not None:
        counts = allocate([count], "the fold")
        np.add.at(counts, bins[bins >= 0], 1)
        fold.value = over_columns(counts, inner, x, label="Fold")
    if inner:
        return over_columns(_summed(data, bins, count, True), (data.time, *inner), x, label="Amplitude")
    if isinstance(x, BinGrid):
        attributes = {**data.attributes, **x.attributes(traces=True)}
        return data.replace(headers=data.headers.replace(**x.words(bins)), attributes=attributes).take(bins >= 0)
    return kept_traces(data.replace(headers=data.headers.replace(cdp=bins + 1)), bins >= 0)


def regular_gathers(x: Columns, offsets: Axis) -> Headers:
    """The headers of a trace at each offset of each midpoint, in CMP order."""
    if isinstance(x, BinGrid):
        return bin_headers(x, offsets)
    allocate((x.n, offsets.n, 16), "the trace headers")  # refuses what cannot fit
    column, number = np.divmod(np.arange(x.n * offsets.n), offsets.n)
    midpoint, offset = x.values[column], offsets.values[number]
    numbers = {"tracl": np.arange(len(column)) + 1, "cdp": column + 1, "cdpt": number + 1}
    return Headers(len(column), **numbers, trid=1, offset=offset, sx=midpoint - offset / 2, gx=midpoint + offset / 2)


def section_of(grid: Grid) -> Floats:
    """The samples of a stacked section in time, as (x, t), checked."""
    time, x = grid.axis(1), grid.axis(2)
    if grid.values.size != time.n * x.n:
        raise InputError(f"the input has {len(grid.axes)} axes and a stacked line has two; stack or window it")
    if time.domain == "depth":
        raise InputError("the input is in depth, and this needs an unmigrated stack in time")
    if min(time.d, x.d) <= 0:
        raise InputError(f"the steps of the input's axes are {time.d:g} and {x.d:g}; both must be above zero")
    return as_traces(grid).samples


def first_samples(data: Traces) -> Integers:
    """The index of each trace's first sample that is not zero; -1 for a blank one, as a killed trace often is."""

    def work(rows: slice) -> Integers:
        alive = data.read(rows) != 0
        return np.where(alive.any(axis=1), alive.argmax(axis=1), -1)

    found = np.concatenate(map_blocks(work, data.slices()))
    if found.max() < 0:
        raise InputError("the traces hold no signal: every sample is zero")
    return np.asarray(found)


def wanted_traces(like: Traces, attributes: Mapping[str, str], x: Columns) -> tuple[Traces, Geometry]:
    """The traces of ``like=``, and the places of the live ones on the axis of a result with these attributes.

    Dead traces that have coordinates are made live, so that they are rebuilt.
    """
    headers = like.headers
    if (revived := (headers["trid"] == 2) & ((headers["sx"] != 0) | (headers["gx"] != 0))).any():
        like = like.replace(headers=headers.replace(trid=np.where(revived, 1, headers["trid"])))
    if (along := column_axes(x)[0]).to(like.unit) != along:
        raise InputError(f"like= is in {like.unit} and the input is in {x.unit}; they need one unit")
    if isinstance(x, BinGrid):
        if x.bin_of((geometry := locate_among(like.only_live(), x)).midpoint).max() < 0:
            raise InputError("no trace of like= has its midpoint within the input's bins")
        return like, geometry
    if "map_line" not in attributes and map_line(like):
        warn("like= is on the map and the input does not say where its line is, so both are taken to start together")
    try:
        geometry = locate(placed(like, attributes).only_live(), x.d if "first_cdp" in attributes else None)
    except InputError as error:
        raise InputError(f"like=: {error} (for like=, do that first with sfcore convert)") from None
    if (np.abs(x.position(geometry.midpoint) - (x.n - 1) / 2) > x.n / 2).all():
        raise InputError(f"no trace of like= has its midpoint within the input, {x.o:g} to {x.last:g}")
    return like, geometry
