"""The sum along isochrons (Yang 2016), which undoes the sum along diffraction curves, and its exact adjoint.

A recorded sample takes from a column the vertical time t0² = t² - 2 (A + B) + (A - B)² / t², where A and B are the
squares of the stations' distances over that of the velocity. The velocity is that at t0, so it is found first,
at knots, by inverting the diffraction's time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Floats, inline, kernel
from sfcore.vector import WIDTH, Lanes, fill, interpolate, load, maximum, minimum, ramp, spread, sqrt, store, where
from sfcore_basics import alias_level, aperture_weight
from sfcore_timemig import (
    SLOWNESS,
    VERTICAL,
    Frame,
    between_knots,
    cone_weight,
    leg_time,
    migration_weight,
    ray,
    read_level,
)

_WEIGHT, _LEVEL, _SLOWNESS, _KNOT, _ARRIVAL = range(5)
PLAN_ROWS = 5
_CHUNK = 32  # columns that stay in the cache


class Columns(NamedTuple):
    """Filtered traces of one offset of the gathers, as (column, level, time), and the image's table at its knots."""

    copies: Floats
    x: Doubles
    knots: Floats
    half_offset: float
    width: float
    spacing: float
    """The distance between columns that anti-aliasing allows for."""


class Recorded(NamedTuple):
    """Traces, padded, and their stations. ``squares`` are those of their times, and the inverses."""

    samples: Floats
    source: Doubles
    receiver: Doubles
    squares: Floats


@inline
def _vertical(squared: Lanes, inverse: Lanes, slowness: Lanes, source: float, receiver: float) -> Lanes:
    """The square of t0, or 0 where the isochron does not reach the column. It is given t² and 1 / t²."""
    apart = slowness * abs(source * source - receiver * receiver)
    vertical = squared - slowness * (2 * (source * source + receiver * receiver)) + apart * apart * inverse
    return where(squared > apart, maximum(vertical, 0), 0)


@inline
def _find_knots(plan: Floats, knots: Floats, source: float, receiver: float, frame: Frame) -> None:
    """For each knot of the recorded trace, the image's last knot whose diffraction is no later."""
    arrivals, count = plan[_ARRIVAL], plan.shape[1]
    for k in range(0, count, WIDTH):
        vertical, slowness = load(knots[VERTICAL], k), load(knots[SLOWNESS], k)
        store(arrivals, k, leg_time(vertical, slowness, source) + leg_time(vertical, slowness, receiver))
    last = (frame.length + WIDTH - 1) // WIDTH
    k, found, time = last - 1, plan[_KNOT], np.float32(last * WIDTH + frame.start)
    for j in range(last, -1, -1):
        while k > 0 and arrivals[np.uint64(k)] > time:
            k -= 1
        found[np.uint64(j)], time = k, time - np.float32(WIDTH)


@inline
def _plan(plan: Floats, columns: Columns, column: int, source: float, receiver: float, frame: Frame) -> None:
    """The weight is that for which the two sums, one after the other, leave a trace as it was."""
    knots = columns.knots[column, 0, 0]
    _find_knots(plan, knots, source, receiver, frame)
    for k in range(0, plan.shape[1], WIDTH):
        time, at = maximum((ramp() + k) * WIDTH + frame.start, 1e-3), load(plan[_KNOT], k)
        early, late = interpolate(plan, _ARRIVAL, at), interpolate(plan, _ARRIVAL, at + 1)
        at += minimum(maximum((time * time - early * early) / maximum(late * late - early * early, 1e-3), 0), 1)
        slowness = interpolate(knots, SLOWNESS, at)
        vertical = _vertical(time * time, 1 / (time * time), slowness, source, receiver)
        down, up = ray(0.25 * vertical, slowness, source), ray(0.25 * vertical, slowness, receiver)
        slope, cosines = down.slope + up.slope, maximum(down.cosine + up.cosine, 1e-3)
        stretch = 0.5 * cosines * sqrt(1 + slowness * (4 * columns.half_offset**2) / maximum(vertical, 1e-3))
        turning = (
            down.bend
            + up.bend
            + (down.slope * down.cosine / down.time + up.slope * up.cosine / up.time) * slope / cosines
        )
        weight = (
            abs(turning) / maximum(migration_weight(down, up) * sqrt(stretch), 1e-30) * (columns.width / (2 * np.pi))
        )
        weight *= cone_weight(down, up, receiver - source, frame.cone) * aperture_weight(
            fill((source + receiver) / 2), interpolate(frame.reach, 0, at)
        )
        store(plan[_WEIGHT], k, where(vertical > 0, weight, 0))
        store(
            plan[_LEVEL],
            k,
            minimum(alias_level(abs(slope) / stretch * columns.spacing), columns.copies.shape[1] - 1.001),
        )
        store(plan[_SLOWNESS], k, slowness)


@inline
def _tap(
    plan: Floats, squares: Floats, k: int, half_offset: float, source: float, receiver: float, start: float
) -> tuple[Lanes, Lanes]:
    """Where sixteen recorded samples lie in the gather's trace, and their weights."""
    slowness = between_knots(plan[_SLOWNESS], k)
    vertical = _vertical(load(squares[0], k * WIDTH), load(squares[1], k * WIDTH), slowness, source, receiver)
    position = sqrt(vertical + slowness * (4 * half_offset * half_offset)) - start
    return position, where(vertical > 0, between_knots(plan[_WEIGHT], k), 0)


def _walk(adjoint: bool) -> Callable[[Recorded, Columns, Frame, Floats], int]:
    """The two directions differ in one line, which is settled when each is compiled."""

    @kernel
    def sum_isochrons(traces: Recorded, columns: Columns, frame: Frame, plan: Floats) -> None:
        weights, levels = plan[_WEIGHT], plan[_LEVEL]
        for first in range(0, len(columns.x), _CHUNK):
            for trace in range(len(traces.samples)):
                samples = traces.samples[trace]
                for column in range(first, min(first + _CHUNK, len(columns.x))):
                    source, receiver = (
                        traces.source[trace] - columns.x[column],
                        traces.receiver[trace] - columns.x[column],
                    )
                    if abs(source + receiver) >= 2 * frame.furthest:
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
