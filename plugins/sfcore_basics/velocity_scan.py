"""The scan of stacking velocities, and its automatic picks."""

from typing import Annotated, Any

import numpy as np

from sfcore import (
    POSITIVE,
    Axis,
    Doubles,
    Floats,
    Grid,
    Headers,
    InputError,
    Integers,
    Output,
    Traces,
    allocate,
    distributed,
    map_tasks,
    split,
    tool,
)
from sfcore_basics.coherence import Curves, Scan, scan_room
from sfcore_basics.midpoints import midpoint_bins, trace_offsets
from sfcore_basics.moveout import Stretch, check_moveout
from sfcore_basics.parameters import BinCount, BinWidth, FirstBin
from sfcore_basics.picking import Picks, ridge

_PART = 8  # gathers in a task
_BINS_IN_CELL = 8  # of the grid that the picks are smoothed on


def trial_velocities(vmin: float, vmax: float, nv: int, unit: str) -> Axis:
    """The axis of a scan. ``unit`` is that of length."""
    if vmax <= vmin or nv < 2:
        raise InputError(f"a scan needs vmax={vmax:g} above vmin={vmin:g}, and nv={nv} of 2 or more")
    return Axis(nv, vmin, (vmax - vmin) / (nv - 1), "Velocity", f"{unit}/s" if unit else "")


def _scanned(
    data: Traces,
    offsets: Doubles,
    starts: Integers,
    curves: Curves,
    half: int,
    stretch: float,
    velocities: Doubles | None,
) -> tuple[Floats, list[tuple[Floats, Floats]]]:
    """The panels of some gathers; and given the ``velocities``, the ridge of each and its weight."""
    panels, ridges = np.empty((len(starts) - 1, np.size(curves.trials), data.time.n), np.float32), []
    for panel, first, last in zip(panels, starts, starts[1:], strict=False):
        gather = (
            scan_room(data.read(slice(first, last))),
            np.arange(last - first),
            offsets[first:last],
            data.time,
            curves,
            half,
        )
        np.minimum(Scan(*gather, stretch=stretch, by_fold=True).coherence, 1, out=panel)
        if velocities is not None:
            picked, strength = ridge(Scan(*gather, stretch=stretch).coherence, velocities, half)
            # Noise has a strength of 1. Semblance speaks up for shallow events, whose fold is low.
            ridges.append((picked, np.maximum(strength - 1, 0) * panel.max(axis=0) ** 2))
    return panels, ridges


@distributed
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

    def task(part: slice) -> tuple[Any, ...]:
        rows = order[starts[part.start] : starts[part.stop]]
        gathers = bare.take(rows), offsets[rows], starts[part.start : part.stop + 1] - starts[part.start]
        return *gathers, curves, half, stretch, None if picks is None else velocities.values

    bare, ridges = data.replace(headers=Headers(len(data))), []
    for part, made in map_tasks(_scanned, task, split(bins.axis.n, _PART), "Scanning"):
        panels[part] = made[0]
        ridges += made[1]
    if picks is not None:
        found = Picks(time, bins.axis, (4 * half + 2) * time.d, _BINS_IN_CELL * bins.axis.d)
        for x, (picked, weight) in zip(bins.axis.values, ridges, strict=True):
            found.add(time.values, x, np.log(picked), weight)
        picks.value = found.velocity(velocities.unit)
    return Grid(panels, (time, velocities, bins.axis), "Semblance")
