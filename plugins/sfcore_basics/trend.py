"""One rough stacking velocity for a whole line, found with no range given."""

from typing import Annotated

import numpy as np

from sfcore import NON_NEGATIVE, Axis, Doubles, Floats, Grid, InputError, Output, Traces, log, map_blocks, tool
from sfcore_basics.amplitudes import balanced
from sfcore_basics.coherence import Curves, Scan, scan_room
from sfcore_basics.filters import running_maximum
from sfcore_basics.midpoints import midpoint_bins, trace_offsets
from sfcore_basics.parameters import BinWidth
from sfcore_basics.picking import Picks, ridge
from sfcore_basics.spectra import Frequency, dominant_period

_PLACES, _ENOUGH_TRACES, _MOST_BINS = 24, 24, 4  # a place with fewer traces takes in its neighbours
_STEP = 0.015  # between the logarithms of trial velocities
_LEAST_MOVEOUT = 0.5  # periods at the longest offset: less tells no velocity
_LEAST_GAIN = 0.25  # over the best stack with no moveout: less comes from the side lobes of flat events


def _trials(longest: float, time: Axis, period: float) -> Axis:
    """Logarithms of velocity: from one that needs six records to cross the spread, to one with no moveout."""
    low, high = np.log(longest / (6 * time.last)), np.log(longest / (2 * period))
    return Axis(max(round((high - low) / _STEP), 8), float(low), _STEP, "Logarithm of velocity")


@tool
def vtrend(
    data: Traces,
    *,
    significance: Annotated[float, "Fold times semblance that an event needs; noise has 1", NON_NEGATIVE] = 5.0,
    spectrum: Annotated[Output[Grid] | None, "That measure over the line, as (t, logarithm of velocity)"] = None,
    freq: Frequency = None,
    dx: BinWidth = None,
) -> Grid:
    """The usual stacking velocity (t) of a line, in any unit and with no range to give.

    It scans every velocity that the spread could measure, at two dozen places. The header keys first and last
    are the times between which it found events. It refuses a line that has none.

        sfcore vtrend line.sgy > trend.rsf
    """
    time, offsets, bins = data.time.to("s"), np.abs(trace_offsets(data)), midpoint_bins(data, dx=dx)
    if time.domain == "depth":
        raise InputError("the input is in depth, and moveout needs traces in time")
    order, starts = bins.sorted_by(offsets)
    fold = np.diff(starts)
    if fold.max() < 3 or len(np.unique(offsets)) < 3:
        raise InputError(
            f"the fold is {fold.max()}, at {len(np.unique(offsets))} different offsets, so no velocity can be "
            "measured; that needs three offsets or more in a CMP"
        )
    period, longest = dominant_period(data, freq), float(np.quantile(offsets[order], 0.98))
    trials, half = _trials(longest, time, period * time.d), round(period / 2)
    speeds, full = np.exp(trials.values), np.flatnonzero(fold >= 0.6 * np.quantile(fold[fold > 0], 0.9))
    width = min(-(-_ENOUGH_TRACES // int(np.median(fold[full]))), _MOST_BINS)
    curves = Curves(1 / (speeds * time.d) ** 2, bend_step=1)

    def scanned(first: int) -> Floats:
        rows = order[starts[first] : starts[min(first + width, bins.axis.n)]]
        gather = scan_room(balanced(data.read(rows), period))
        scan = Scan(gather, np.arange(len(rows)), offsets[rows], time, curves, half, stretch=1.4)
        return running_maximum(np.ascontiguousarray(scan.coherence), half)  # so that dipping events add up

    places = np.unique(full[np.linspace(0, len(full) - 1, _PLACES).astype(np.int64)])
    panels = map_blocks(scanned, places.tolist(), "Scanning")
    pooled = np.mean(np.power(panels, 4), axis=0) ** 0.25
    if spectrum is not None:
        spectrum.value = Grid(pooled, (time, trials), "Fold times semblance")
    if pooled.max() < significance:
        raise InputError(
            f"no reflection is coherent at any velocity from {speeds[0]:.3g} to {speeds[-1]:.3g}: fold times semblance "
            f"reaches {pooled.max():.2g}, and needs {significance:g}; the traces are noise, or their geometry is wrong"
        )
    # What stacks as well with no moveout at all tells no velocity.
    picked, strength = ridge(np.maximum(pooled - pooled[-1], 0) ** 2, speeds, half)
    crests = strength >= 0.8 * running_maximum(strength[None], round(2 * period))[0]
    moveout = np.hypot(time.values, longest / picked.astype(np.float64)) - time.values
    strong = strength > max((significance / 2) ** 2, 0.01 * strength.max())
    weights: Doubles = strength * crests * strong * (moveout > _LEAST_MOVEOUT * period * time.d)
    if not weights.any() or strength.max() < (_LEAST_GAIN * pooled[-1].max()) ** 2:
        raise InputError(
            f"the events have too little moveout at offsets to {longest:.3g}, so no velocity can be "
            "measured; the spread is too short for them, or their moveout has been removed"
        )
    picks = Picks(time, Axis(1), 3 * period * time.d, 1.0)
    picks.add(time.values, 0.0, np.log(picked), weights)
    trend, times = picks.velocity(f"{data.unit}/s" * bool(data.unit)), time.values[weights > 0]
    log.info("events from %.3g to %.3g s", times[0], times[-1])
    span = {"first": f"{times[0]:.6g}", "last": f"{times[-1]:.6g}"}
    return Grid(trend.values[0], (time,), "Velocity", trend.unit, span)
