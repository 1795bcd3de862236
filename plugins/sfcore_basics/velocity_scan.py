"""The scan of stacking velocities, and its automatic picks."""

from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Axis, Floats, Grid, InputError, Output, Traces, allocate, map_blocks, tool
from sfcore_basics.coherence import Curves, Scan, scan_room
from sfcore_basics.midpoints import BinCount, BinWidth, FirstBin, midpoint_bins, trace_offsets
from sfcore_basics.moveout import Stretch, check_moveout
from sfcore_basics.picking import Picks, ridge

_BINS_IN_CELL = 8  # of the grid that the picks are smoothed on


def trial_velocities(vmin: float, vmax: float, nv: int, unit: str) -> Axis:
    """The axis of a scan. ``unit`` is that of length."""
    if vmax <= vmin or nv < 2:
        raise InputError(f"a scan needs vmax={vmax:g} above vmin={vmin:g}, and nv={nv} of 2 or more")
    return Axis(nv, vmin, (vmax - vmin) / (nv - 1), "Velocity", f"{unit}/s" if unit else "")


@tool
def vscan(
    data: Traces,
    *,
    vmin: Annotated[float, "Least stacking velocity", POSITIVE],
    vmax: Annotated[float, "Greatest stacking velocity", POSITIVE],
    nv: Annotated[int, "Number of velocities", POSITIVE] = 101,
    window: Annotated[float | None, "Length of the semblance window; eleven samples by default", POSITIVE] = None,
    stretch: Stretch = 1.5,
    picks: Annotated[Output[Grid] | None, "A smooth stacking velocity (t, x), picked automatically"] = None,
    nx: BinCount = None,
    dx: BinWidth = None,
    ox: FirstBin = None,
) -> Grid:
    """Semblance of each CMP over stacking velocities, as (t, velocity, x).

    A dx= wider than the CMP spacing makes supergathers.
    """
    velocities = trial_velocities(vmin, vmax, nv, data.unit)
    time, offsets = data.time, np.abs(trace_offsets(data))
    check_moveout(time, offsets, vmax)
    bins = midpoint_bins(data, nx, ox, dx)
    order, starts = bins.sorted_by(offsets)
    if np.diff(starts).max() < 2:
        raise InputError("no CMP has two traces, so there is no moveout to measure; widen the bins with dx=")
    half = 5 if window is None else min(int(window / time.d / 2), time.n)
    panels = allocate((bins.axis.n, nv, time.n), "the semblance panels")
    curves = Curves(1 / (velocities.values * time.to("s").d) ** 2, bend_step=1)

    def scan(number: int) -> tuple[Floats, Floats] | None:
        rows = order[starts[number] : starts[number + 1]]
        gather = scan_room(data.read(rows)), np.arange(len(rows)), offsets[rows], time, curves, half
        np.minimum(Scan(*gather, stretch=stretch, by_fold=True).coherence, 1, out=panels[number])
        if picks is None:
            return None
        picked, strength = ridge(Scan(*gather, stretch=stretch).coherence, velocities.values, half)
        # Noise has a strength of 1. Semblance speaks up for shallow events, whose fold is low.
        return picked, np.maximum(strength - 1, 0) * panels[number].max(axis=0) ** 2

    ridges = map_blocks(scan, range(bins.axis.n), "Scanning")
    if picks is not None:
        found = Picks(time, bins.axis, (4 * half + 2) * time.d, _BINS_IN_CELL * bins.axis.d)
        for x, picked in zip(bins.axis.values, ridges, strict=True):
            if picked is not None:
                found.add(time.values, x, np.log(picked[0]), picked[1])
        picks.value = found.velocity(velocities.unit)
    return Grid(panels, (time, velocities, bins.axis), "Semblance")
