"""The double-square-root operator: the time of a diffraction, its weight, and the sum along it.

Times are in samples. Weights and anti-aliasing change slowly, so they are found at knots, one for each vector
of the output, and sixteen knots at a time.
"""

import math
from typing import NamedTuple

from sfcore import Doubles, Floats, Integers, inline, kernel
from sfcore.vector import WIDTH, Lanes, interpolate, load, maximum, minimum, ramp, sqrt, store, taper, where
from sfcore_basics import alias_level, aperture_weight

VERTICAL, SLOWNESS = range(2)
"""The rows of a leg's table: the squares of the vertical one-way time and of the slowness, for each output sample."""

_CHUNK = 32  # traces that stay in the cache while they are summed into a strip
_DIP_FADING = math.radians(15)
_STRETCH_FADING = 0.3  # of the stretch allowed


class Cone(NamedTuple):
    """Limits on the dip and on half the opening between the rays, as cosines and how fast each fades in."""

    dip: float
    dip_fading: float
    opening: float
    opening_fading: float


def cone_for(angle: float, stretch: float) -> Cone:
    """For the steepest dip in degrees, and the greatest stretch of a wavelet by its offset."""
    dip = math.radians(angle)
    gentle, opening = math.cos(max(dip - _DIP_FADING, dip / 2)), 1 / stretch
    return Cone(math.cos(dip), 1 / (gentle - math.cos(dip)), opening, 1 / (_STRETCH_FADING * (1 - opening)))


class Frame(NamedTuple):
    """What is the same for all the traces: their first time and length, and the aperture at each knot."""

    start: float
    length: int
    cone: Cone
    reach: Floats
    furthest: float


class Block(NamedTuple):
    """Filtered traces, as (trace, level, time), with their places and the gather that each is summed into."""

    copies: Floats
    source: Doubles
    receiver: Doubles
    weight: Floats
    spacing: Floats
    """The distance between traces that anti-aliasing allows for."""
    gather: Integers


class Strip(NamedTuple):
    """Some columns of the output, as (column, gather, time).

    The tables are (column, gather, leg, row, time or knot). An axis of one stands for all its gathers or both legs.
    """

    out: Floats
    x: Doubles
    tables: Floats
    knots: Floats


@inline
def leg_time(table: Floats, j: int, distance: float) -> Lanes:
    """From a station to sixteen points below the surface, at this distance along it."""
    return sqrt(load(table[VERTICAL], j) + load(table[SLOWNESS], j) * (distance * distance))


@inline
def opening_weight(cosine: Lanes, cone: Cone) -> Lanes:
    """The taper for the cosine of half the angle between the rays."""
    return taper((cosine - cone.opening) * cone.opening_fading)


@inline
def _ray(table: Floats, k: int, distance: float) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """A leg's time, its sine and cosine, and its time's first and second derivatives along the line."""
    time, squared = maximum(leg_time(table, k, distance), 1e-3), load(table[SLOWNESS], k)
    inverse = 1 / time
    cosine = sqrt(load(table[VERTICAL], k)) * inverse
    return (
        time,
        sqrt(squared) * inverse * distance,
        cosine,
        squared * inverse * distance,
        squared * inverse * cosine * cosine,
    )


@inline
def _plan(plan: Floats, knots: Floats, source: float, receiver: float, block: Block, trace: int, frame: Frame) -> None:
    """The weight and the anti-alias level at each knot. The weight gives a plane reflection its own amplitude."""
    for k in range(0, knots.shape[2], WIDTH):
        down, up = _ray(knots[0], k, source), _ray(knots[-1], k, receiver)
        sine, cosine = down[1] + up[1], down[2] + up[2]
        size = maximum(sqrt(sine * sine + cosine * cosine), 1e-6)
        weight = sqrt((down[4] + up[4]) * (0.5 / math.pi)) * opening_weight(0.5 * size, frame.cone)
        weight *= taper((cosine / size - frame.cone.dip) * frame.cone.dip_fading) * block.weight[trace]
        weight *= aperture_weight(0 * size + (source + receiver) / 2, load(frame.reach, k))
        store(plan[0], k, weight)
        level = alias_level(abs(down[3] + up[3]) * block.spacing[trace])
        store(plan[1], k, minimum(level, block.copies.shape[1] - 1.001))
        store(plan[2], k, where(down[0] + up[0] < frame.start + frame.length, 1, 0))


@kernel
def sum_strip(strip: Strip, block: Block, frame: Frame, plan: Floats) -> None:
    """Add a block of traces to a strip. ``plan`` is room for three rows of knots."""
    weights, levels, recorded, along = plan[0], plan[1], plan[2], ramp() * (1 / WIDTH)
    for first in range(0, len(block.copies), _CHUNK):
        for column in range(len(strip.x)):
            for trace in range(first, min(first + _CHUNK, len(block.copies))):
                source, receiver = block.source[trace] - strip.x[column], block.receiver[trace] - strip.x[column]
                if abs(source + receiver) >= 2 * frame.furthest:
                    continue
                own = min(block.gather[trace], strip.tables.shape[1] - 1)
                _plan(plan, strip.knots[column, own], source, receiver, block, trace, frame)
                out, copies = strip.out[column, block.gather[trace]], block.copies[trace]
                down, up = strip.tables[column, own, 0], strip.tables[column, own, -1]
                for k in range(len(out) // WIDTH):
                    if (weights[k] != 0 or weights[k + 1] != 0) and recorded[k] + recorded[k + 1] > 0:
                        j = k * WIDTH
                        position = leg_time(down, j, source) + leg_time(up, j, receiver) - frame.start
                        level = 0.5 * (levels[k] + levels[k + 1])
                        value = interpolate(copies, level, position) if level > 0 else interpolate(copies, 0, position)
                        store(out, j, load(out, j) + (weights[k] + along * (weights[k + 1] - weights[k])) * value)
