"""The three searches of one parameter (Mann and others, 1999), which give the refinement its start.

The first scans each CMP for its stacking velocity and makes the automatic CMP stack. The others scan that
stack for dip, and then for curvature.
"""

import math

import numpy as np

from sfcore import Axis, Doubles, Floats, map_blocks, scratch
from sfcore.vector import padded
from sfcore_basics import Curves, Picks, Scan, ridge, scan_across
from sfcore_crs.apertures import Apertures
from sfcore_crs.attributes import trend_times
from sfcore_crs.limits import Limits
from sfcore_crs.line import LEAD, PERIOD, Copy, Line
from sfcore_crs.operator import NIP, NORMAL, SLOPE

MOST_CURVED = 3.0  # a normal wave's curvature, as a multiple of the NIP wave's; a diffraction's is 1
_HALF = PERIOD // 2 + 1  # of the window
_STEP = PERIOD / 3  # between trials, at the edge of the aperture
_MOST_TRIALS = 400
_PILOT_BINS, _PILOT_VELOCITIES = 24, 160


def _trials(span: float) -> Doubles:
    """From 0 to 1, for curves that differ by ``span`` samples in all."""
    return np.linspace(0, 1, int(np.clip(math.ceil(span / _STEP) + 1, 5, _MOST_TRIALS)))


def _gather_scan(line: Line, copy: Copy, column: int, curves: Curves, stretch: float = math.inf) -> Scan:
    rows = line.rows(column)
    picked = copy.samples, np.arange(rows.start, rows.stop), line.half_offset[rows]
    return Scan(*picked, copy.time, curves, _HALF, stretch=stretch, lead=LEAD)


def velocity_trend(line: Line, copy: Copy, limits: Limits) -> Doubles:
    """One rough stacking velocity for the line, at the line's own times, from a few of its fullest CMPs."""
    velocities, fold = np.geomspace(*limits.range, _PILOT_VELOCITIES), np.diff(line.starts)
    parts = np.array_split(np.flatnonzero(fold >= fold.max() / 2), _PILOT_BINS)
    curves = Curves((2 / copy.time.d / velocities) ** 2, bend_step=1)
    scores = np.zeros((len(velocities), copy.time.n), np.float32)
    for column in (int(part[len(part) // 2]) for part in parts if len(part)):
        low, high = limits.velocities(column, copy.time)
        allowed = (velocities[:, None] >= low) & (velocities[:, None] <= high)
        scores += allowed * np.maximum(_gather_scan(line, copy, column, curves, 1.5).coherence - 1, 0) ** 2
    picked, strength = ridge(scores, velocities, _HALF)
    picks = Picks(line.time, Axis(1), 8 * PERIOD * copy.time.d, 1.0)
    strength = np.where(picked < velocities[-2], strength, 0)  # an event with no moveout says nothing
    picks.add(copy.time.values, 0.0, np.log(picked), (strength * (velocities[0] / picked) ** 2.0) ** 2 + 1e-30)
    trend = picks.velocity("", stiffness=1.0).values[0]
    trend, times = np.clip(trend, *limits.velocities(line.x.n // 2, line.time)), trend_times(line.time)
    return np.asarray(np.interp(line.time.values, times, np.interp(times, line.time.values, trend)))


def scanned_events(line: Line, copy: Copy, limits: Limits, apertures: Apertures, events: Floats, every: int) -> None:
    """Fill the coefficients of ``events``, which has one of ``every`` samples of the copy."""
    time = copy.time
    t0, (aperture, half_offset) = np.maximum(time.values / time.d, 1), apertures.on(time)[:, : time.n]
    widest = np.minimum(half_offset, line.half_offset.max())
    stack = scratch((line.x.n, padded(time.n + 2 * LEAD)), "the CMP stack")
    nips = scratch((line.x.n, time.n), "the stacking velocities")

    def scan_gather(column: int) -> None:
        least, most = limits.nips(column, time, time.d)
        early, late = np.sqrt(t0**2 + least * widest**2), np.sqrt(t0**2 + most * widest**2)
        first, last = early[(late - early).argmax()], late[(late - early).argmax()]
        trials = ((first + _trials(last - first) * (last - first)) ** 2 - first**2) / max(last**2 - first**2, 1e-9)
        best = _gather_scan(
            line, copy, column, Curves(trials, bend=least, bend_step=most - least, reach=half_offset)
        ).best()
        nips[column], stack[column, LEAD : LEAD + time.n] = least + best.trial * (most - least), best.stack

    steepest = limits.steepest / time.d

    def scan_stack(column: int) -> None:
        nip, picked = nips[column], (stack, column, time, line.x.d)
        fresnel = np.sqrt(PERIOD * t0 / nip)
        straight = np.minimum(aperture, np.maximum(0.7 * fresnel, 3 * line.x.d))  # where curvature does not show
        slopes = steepest * (2 * _trials(2 * steepest * float(np.sort(straight)[-time.n // 5])) - 1)
        slope = scan_across(*picked, Curves(slopes, slope_step=1, reach=straight), _HALF, lead=LEAD).best().trial
        span = MOST_CURVED * PERIOD * float(np.sort(aperture / fresnel)[time.n // 2]) ** 2
        curves = Curves(MOST_CURVED * (2 * _trials(2 * span) - 1), slope, bend_step=nip, reach=aperture)
        normal = nip * scan_across(*picked, curves, _HALF, lead=LEAD).best().trial
        if line.x.n < 3:
            slope, normal = slope * (line.x.n > 1), normal * 0
        events[SLOPE, column], events[NORMAL, column], events[NIP, column] = (
            slope[::every],
            normal[::every],
            nip[::every],
        )

    map_blocks(scan_gather, range(line.x.n), "Scanning CMPs")
    map_blocks(scan_stack, range(line.x.n), "Scanning dips")
