"""Semblance (Neidell and Taner, 1971), and the scan of stacking velocities."""

from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Axis, Doubles, Floats, Grid, InputError, Traces, allocate, inline, kernel, map_blocks, tool
from sfcore.vector import WIDTH, Lanes, fill, interpolate, load, maximum, padded, ramp, sqrt, store, where
from sfcore_basics.midpoints import BinCount, BinWidth, FirstBin, midpoint_bins, trace_offsets
from sfcore_basics.moveout import Stretch, check_moveout

_PAD = 2 * WIDTH  # zeros after a trace, which keep reads near its end on the fast path


@inline
def semblance(stacked: Floats, energy: Floats, start: int, length: int) -> Lanes:
    """The semblance of sixteen neighbouring windows, each ``length`` samples long.

    ``stacked`` holds the square of the sum over traces, and ``energy`` the fold times the sum of squares.
    """
    above, below = fill(0), fill(0)
    for j in range(start, start + length):
        above += load(stacked, j)
        below += load(energy, j)
    return above / maximum(below, 1e-30)


@kernel
def _scan(
    panel: Floats,
    gather: Floats,
    offsets: Doubles,
    slownesses: Doubles,
    start: float,
    stretch: float,
    half: int,
    sums: Floats,
) -> None:
    """Offsets are increasing and unsigned; times and slownesses are in samples."""
    stacked, energy, squares = sums[0], sums[1], sums[2]
    for number in range(len(slownesses)):
        for row in range(len(offsets)):
            squares[row] = (offsets[row] * slownesses[number]) ** 2
        rows = 0
        for j in range(0, panel.shape[1], WIDTH):
            zero_offset = maximum(ramp() + (j + start), 0)
            squared, latest = zero_offset * zero_offset, zero_offset * stretch
            while rows < len(offsets) and squares[rows] <= (stretch * stretch - 1) * squared[WIDTH - 1]:
                rows += 1
            total, power, fold = fill(0), fill(0), fill(0)
            for row in range(rows):
                arrival = sqrt(squared + squares[row])
                value = where(arrival <= latest, interpolate(gather, row, arrival - start), 0)
                total, power, fold = total + value, power + value * value, fold + where(abs(value) > 0, 1, 0)
            store(stacked, half + j, where(fold > 1, total * total, 0))  # one trace agrees with nothing
            store(energy, half + j, fold * power)
        for j in range(0, panel.shape[1], WIDTH):
            store(panel[number], j, semblance(stacked, energy, j, 2 * half + 1))


@tool
def vscan(
    data: Traces,
    *,
    vmin: Annotated[float, "Least stacking velocity", POSITIVE],
    vmax: Annotated[float, "Greatest stacking velocity", POSITIVE],
    nv: Annotated[int, "Number of velocities", POSITIVE] = 101,
    window: Annotated[float | None, "Length of the semblance window; eleven samples by default", POSITIVE] = None,
    stretch: Stretch = 1.5,
    nx: BinCount = None,
    dx: BinWidth = None,
    ox: FirstBin = None,
) -> Grid:
    """Semblance of each CMP over stacking velocities, as (t, velocity, x).

    A dx= wider than the CMP spacing makes supergathers.
    """
    if vmax <= vmin or nv < 2:
        raise InputError(f"a scan needs vmax={vmax:g} above vmin={vmin:g}, and nv={nv} of 2 or more")
    time, offsets = data.time, np.abs(trace_offsets(data))
    check_moveout(time, offsets, vmax)
    bins = midpoint_bins(data, nx, ox, dx)
    order = np.lexsort((offsets, bins.of_trace))
    starts = np.searchsorted(bins.of_trace[order], np.arange(bins.axis.n + 1))
    if np.diff(starts).max() < 2:
        raise InputError("no CMP has two traces, so there is no moveout to measure; widen the bins with dx=")
    speed_unit = f"{data.unit}/s" if data.unit else ""
    velocities = Axis(nv, vmin, (vmax - vmin) / (nv - 1), "Velocity", speed_unit)
    half = 5 if window is None else min(int(window / time.d / 2), time.n)
    panels = allocate((bins.axis.n, nv, time.n), "the semblance panels")
    slownesses = 1 / (velocities.values * time.to("s").d)

    def scan(number: int) -> None:
        rows = order[starts[number] : starts[number + 1]]
        gather = np.zeros((len(rows), time.n + _PAD), np.float32)
        samples = data.read(rows)
        gather[:, : time.n] = samples / (np.abs(samples).max(initial=0) or 1)  # squares must fit float32
        panel = np.empty((nv, padded(time.n)), np.float32)
        sums = np.zeros((3, max(padded(time.n) + 2 * half, len(rows))), np.float32)
        _scan(panel, gather, offsets[rows], slownesses, time.o / time.d, stretch, half, sums)
        np.minimum(panel[:, : time.n], 1, out=panels[number])

    map_blocks(scan, range(bins.axis.n), "Scanning")
    return Grid(panels, (time, velocities, bins.axis), "Semblance")
