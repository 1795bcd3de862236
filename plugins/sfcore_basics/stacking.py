"""The tools that sum traces into common-midpoint bins."""

from typing import Annotated

import numpy as np

from sfcore import (
    Area,
    Axis,
    Azimuth,
    BinGrid,
    Dy,
    Floats,
    Grid,
    InputError,
    Integers,
    Ny,
    Output,
    Oy,
    Traces,
    allocate,
    as_traces,
    kernel,
    offset_bins,
    over_columns,
    scratch,
    tool,
)
from sfcore_basics.midpoints import cmp_bins, kept_traces, trace_offsets
from sfcore_basics.parameters import BinCount, BinWidth, FirstBin, FirstOffset, OffsetCount, OffsetWidth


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
