"""The sum along isochrons (Yang 2016), which undoes the sum along diffraction curves, and its exact adjoint.

A recorded sample takes from a column the vertical time t0² = t² - 2 (A + B) + (A - B)² / t², where A and B are the
squares of the stations' distances over that of the velocity. The velocity is that at t0, so it is found first,
at knots, by inverting the diffraction's time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sfcore import Floats, Places, inline, kernel
from sfcore.vector import WIDTH, Lanes, fill, interpolate, load, maximum, minimum, ramp, spread, sqrt, store, where
from sfcore_basics import alias_level, aperture_weight, is_areal, length
from sfcore_timemig import (
    ACROSS,
    SKEW,
    SLOWNESS,
    VERTICAL,
    Frame,
    Ray,
    Slowness,
    between_knots,
    cone_weight,
    leg_time,
    migration_weight,
    ray,
    read_level,
    slowness_at,
    squared_time,
    steepness,
)

_WEIGHT, _LEVEL, _XX, _XY, _YY, _KNOT, _ARRIVAL = range(7)
PLAN_ROWS = 7
_CHUNK = 32  # columns that stay in the cache


class Gather(NamedTuple):
    """Filtered traces of one offset of the gathers, as (column, level, time), and the image's table at its knots."""

    copies: Floats
    x: Places
    knots: Floats
    half_offset: float
    cell: float
    """The length or the area that a column stands for."""
    spacing: float
    """The distance between columns that anti-aliasing allows for."""


class Recorded(NamedTuple):
    """Traces, padded, and their stations. ``squares`` are those of their times, and the inverses."""

    samples: Floats
    source: Places
    receiver: Places
    squares: Floats


@inline
def _vertical(squared: Lanes, inverse: Lanes, slowness: Slowness, source: Any, receiver: Any) -> Lanes:
    """The square of t0, or 0 where the isochron does not reach the column. It is given t² and 1 / t²."""
    if is_areal(source):
        first, second = squared_time(slowness, source), squared_time(slowness, receiver)
        apart, both = abs(first - second), 2 * (first + second)
    else:
        down, up = source.real * source.real, receiver.real * receiver.real
        apart, both = slowness.xx * abs(down - up), slowness.xx * (2 * (down + up))
    vertical = squared - both + apart * apart * inverse
    return where(squared > apart, maximum(vertical, 0), 0)


@inline
def _find_knots(plan: Floats, knots: Floats, source: Any, receiver: Any, frame: Frame) -> None:
    """For each knot of the recorded trace, the image's last knot whose diffraction is no later."""
    arrivals, count = plan[_ARRIVAL], plan.shape[1]
    for k in range(0, count, WIDTH):
        vertical, slowness = load(knots[VERTICAL], k), slowness_at(knots, k)
        store(arrivals, k, leg_time(vertical, slowness, source) + leg_time(vertical, slowness, receiver))
    last = (frame.length + WIDTH - 1) // WIDTH
    k, found, time = last - 1, plan[_KNOT], np.float32(last * WIDTH + frame.start)
    for j in range(last, -1, -1):
        while k > 0 and arrivals[np.uint64(k)] > time:
            k -= 1
        found[np.uint64(j)], time = k, time - np.float32(WIDTH)


@inline
def _turning(down: Ray, up: Ray) -> Lanes:
    """How fast a trace's slope changes from column to column along an isochron. In 3D it is a determinant."""
    lean = down.cosine / down.time, up.cosine / up.time
    by_x, along = (
        down.slope * lean[0] + up.slope * lean[1],
        (down.slope + up.slope) / maximum(down.cosine + up.cosine, 1e-3),
    )
    xx = down.bend + up.bend + by_x * along
    if not down.areal:
        return abs(xx) * (0.5 / np.pi)
    by_y, across = (
        down.slope_y * lean[0] + up.slope_y * lean[1],
        (down.slope_y + up.slope_y) / maximum(down.cosine + up.cosine, 1e-3),
    )
    skew, yy = down.bend_xy + up.bend_xy, down.bend_yy + up.bend_yy + by_y * across
    return abs(xx * yy - (skew + by_x * across) * (skew + by_y * along)) * (0.5 / np.pi) ** 2


@inline
def _plan(plan: Floats, columns: Gather, column: int, source: Any, receiver: Any, frame: Frame) -> None:
    """The weight is that for which the two sums, one after the other, leave a trace as it was."""
    knots = columns.knots[column, 0, 0]
    _find_knots(plan, knots, source, receiver, frame)
    for k in range(0, plan.shape[1], WIDTH):
        time, at = maximum((ramp() + k) * WIDTH + frame.start, 1e-3), load(plan[_KNOT], k)
        early, late = interpolate(plan, _ARRIVAL, at), interpolate(plan, _ARRIVAL, at + 1)
        at += minimum(maximum((time * time - early * early) / maximum(late * late - early * early, 1e-3), 0), 1)
        xx = xy = yy = interpolate(knots, SLOWNESS, at)
        store(plan[_XX], k, xx)
        if is_areal(source):
            xy, yy = interpolate(knots, SKEW, at), interpolate(knots, ACROSS, at)
            store(plan[_XY], k, xy)
            store(plan[_YY], k, yy)
        slowness = Slowness(xx, xy, yy)
        vertical = _vertical(time * time, 1 / (time * time), slowness, source, receiver)
        down, up = ray(0.25 * vertical, slowness, source), ray(0.25 * vertical, slowness, receiver)
        cosines = maximum(down.cosine + up.cosine, 1e-3)
        stretch = 0.5 * cosines * sqrt(1 + xx * (4 * columns.half_offset**2) / maximum(vertical, 1e-3))
        gained = migration_weight(down, up) * (stretch if down.areal else sqrt(stretch))
        weight = _turning(down, up) / maximum(gained, 1e-30) * columns.cell
        weight *= cone_weight(down, up, receiver - source, frame.cone)
        weight *= aperture_weight(fill(length(source + receiver) / 2), interpolate(frame.reach, 0, at))
        # At time zero the weight is singular, right under a trace of no offset.
        store(plan[_WEIGHT], k, where(vertical > 0, where(time > 0.5, weight, 0), 0))
        level = alias_level(steepness(down, up, frame.aspect) / stretch * columns.spacing)
        store(plan[_LEVEL], k, minimum(level, columns.copies.shape[1] - 1.001))


@inline
def _tap(
    plan: Floats, squares: Floats, k: int, half_offset: float, source: Any, receiver: Any, start: float
) -> tuple[Lanes, Lanes]:
    """Where sixteen recorded samples lie in the gather's trace, and their weights. Its offset is along x."""
    slowness = Slowness(between_knots(plan[_XX], k), between_knots(plan[_XY], k), between_knots(plan[_YY], k))
    vertical = _vertical(load(squares[0], k * WIDTH), load(squares[1], k * WIDTH), slowness, source, receiver)
    position = sqrt(vertical + slowness.xx * (4 * half_offset * half_offset)) - start
    return position, where(vertical > 0, between_knots(plan[_WEIGHT], k), 0)


def _walk(adjoint: bool) -> Callable[[Recorded, Gather, Frame, Floats], int]:
    """The two directions differ in one line, which is settled when each is compiled."""

    @kernel
    def sum_isochrons(traces: Recorded, columns: Gather, frame: Frame, plan: Floats) -> None:
        weights, levels = plan[_WEIGHT], plan[_LEVEL]
        for first in range(0, len(columns.x), _CHUNK):
            for trace in range(len(traces.samples)):
                samples = traces.samples[trace]
                for column in range(first, min(first + _CHUNK, len(columns.x))):
                    source, receiver = (
                        traces.source[trace] - columns.x[column],
                        traces.receiver[trace] - columns.x[column],
                    )
                    if length(source + receiver) >= 2 * frame.furthest:
                        continue
                    _plan(plan, columns, column, source, receiver, frame)
                    copies = columns.copies[column]
                    for k in range(len(samples) // WIDTH):
                        if weights[k] + weights[k + 1] > 0:
                            position, weight = _tap(
                                plan, traces.squares, k, columns.half_offset, source, receiver, frame.start
                            )
                            own, level = load(samples, k * WIDTH), 0.5 * (levels[k] + levels[k + 1])
                            if not adjoint:
                                store(samples, k * WIDTH, own + weight * read_level(copies, levels, k, position))
                            elif level > 0:
                                spread(copies, level, position, weight * own)
                            else:
                                spread(copies, 0, position, weight * own)

    return sum_isochrons


add_to_traces, add_to_columns = _walk(False), _walk(True)
