"""The sum along diffraction curves, over one strip of the output.

Weights and anti-aliasing change slowly. So they are found at knots, one for each vector of the output, and
sixteen knots at a time.
"""

from typing import Any, NamedTuple

from sfcore import Doubles, Floats, Integers, Places, inline, kernel
from sfcore.vector import WIDTH, Lanes, fill, interpolate, load, minimum, ramp, store, where
from sfcore_basics import alias_level, aperture_weight, length
from sfcore_timemig.operator import VERTICAL, Cone, cone_weight, leg_time, migration_weight, ray, slowness_at, steepness

CHUNK = 32  # traces that stay in the cache while they are summed into a strip


class Frame(NamedTuple):
    """What is the same for all the traces: their first time and length, and the aperture at each knot."""

    start: float
    length: int
    cone: Cone
    reach: Floats
    furthest: float
    aspect: float
    """In 3D, the spacing along y over that along x."""


class Block(NamedTuple):
    """Filtered traces, as (trace, level, time), with their places and the gather that each is summed into."""

    copies: Floats
    source: Places
    receiver: Places
    weight: Doubles
    spacing: Doubles
    gather: Integers


class Strip(NamedTuple):
    """Some columns of the output, as (column, gather, time).

    The tables are (column, gather, leg, row, time or knot). An axis of one stands for all the gathers or both legs.
    """

    out: Floats
    x: Places
    tables: Floats
    knots: Floats


@inline
def between_knots(values: Floats, k: int) -> Lanes:
    """A straight line from knot k to the next."""
    return fill(values[k]) + ramp() * (1 / WIDTH) * fill(values[k + 1] - values[k])


@inline
def read_level(copies: Floats, levels: Floats, k: int, position: Lanes) -> Lanes:
    """A trace's copy for the level between knot k and the next."""
    level = 0.5 * (levels[k] + levels[k + 1])
    return interpolate(copies, level, position) if level > 0 else interpolate(copies, 0, position)


@inline
def planned_knots(frame: Frame) -> int:
    """The knots at which a vector of the output begins."""
    return (frame.length + WIDTH - 1) // WIDTH


@inline
def hold_last_knot(plan: Floats, rows: int, frame: Frame) -> None:
    """Where the closing knot would cost a vector of its own, as with 251 or 501 samples, it repeats the one before."""
    last = planned_knots(frame)
    for row in range(rows if last % WIDTH == 0 else 0):
        plan[row, last] = plan[row, last - 1]


@inline
def _plan(plan: Floats, knots: Floats, source: Any, receiver: Any, block: Block, trace: int, frame: Frame) -> None:
    """The weight and the anti-alias level at each knot."""
    for k in range(0, planned_knots(frame), WIDTH):
        down = ray(load(knots[0, VERTICAL], k), slowness_at(knots[0], k), source)
        up = ray(load(knots[-1, VERTICAL], k), slowness_at(knots[-1], k), receiver)
        weight = migration_weight(down, up) * cone_weight(down, up, receiver - source, frame.cone) * block.weight[trace]
        weight *= aperture_weight(fill(length(source + receiver) / 2), load(frame.reach, k))
        store(plan[0], k, where(down.time + up.time < frame.start + frame.length + WIDTH, weight, 0))
        level = alias_level(steepness(down, up, frame.aspect) * block.spacing[trace])
        store(plan[1], k, minimum(level, block.copies.shape[1] - 1.001))
    hold_last_knot(plan, 2, frame)


@kernel
def sum_strip(strip: Strip, block: Block, frame: Frame, plans: Floats) -> None:
    """Add a block of traces to a strip. ``plans`` is room for two rows of knots for each trace of a chunk."""
    for first in range(0, len(block.copies), CHUNK):
        last = min(first + CHUNK, len(block.copies))
        for column in range(len(strip.x)):
            for trace in range(first, last):  # all first, so that no sum waits for its plan
                source, receiver = block.source[trace] - strip.x[column], block.receiver[trace] - strip.x[column]
                if length(source + receiver) < 2 * frame.furthest:
                    own = min(block.gather[trace], strip.tables.shape[1] - 1)
                    _plan(plans[trace - first], strip.knots[column, own], source, receiver, block, trace, frame)
            for trace in range(first, last):
                source, receiver = block.source[trace] - strip.x[column], block.receiver[trace] - strip.x[column]
                if length(source + receiver) >= 2 * frame.furthest:
                    continue
                own, weights, levels = (
                    min(block.gather[trace], strip.tables.shape[1] - 1),
                    plans[trace - first, 0],
                    plans[trace - first, 1],
                )
                out, copies = strip.out[column, block.gather[trace]], block.copies[trace]
                down, up = strip.tables[column, own, 0], strip.tables[column, own, -1]
                for k in range(len(out) // WIDTH):
                    if weights[k] + weights[k + 1] > 0:
                        j = k * WIDTH
                        time = leg_time(load(down[VERTICAL], j), slowness_at(down, j), source)
                        time += leg_time(load(up[VERTICAL], j), slowness_at(up, j), receiver)
                        value = read_level(copies, levels, k, time - frame.start)
                        store(out, j, load(out, j) + between_knots(weights, k) * value)
