"""A station's coarse table, expanded to the samples of one tile of the image.

A tile is 16 columns wide, and is made of patches of 16 by 16 samples. Times are expanded at every column.
Weights and angles change slowly, so away from the stations they are taken at every fourth: the knots.
"""

from typing import NamedTuple

import numpy as np

from sfcore import Floats, Integers, allocate, inline
from sfcore.vector import WIDTH, fill, interpolate, largest, maximum, minimum, ramp, sqrt, store
from sfcore_kirchhoff.tables import DIRECTION, SLOWNESS, TAKEOFF, WEIGHT
from sfcore_kirchhoff.work import Frame, Work

PATCHES = 4
GROUP = 4
KNOT_WEIGHT, KNOT_DIRECTION, KNOT_SLOPE, KNOT_PLANES = range(4)
GROUP_SLOPE, GROUP_EARLIEST = range(2)
EARLIEST, LATEST, STRONGEST, LEFTMOST, RIGHTMOST = range(5)
_KNOTS_IN_DEPTH = 4  # knots are at most this fraction of the depth below the stations apart


class Room(NamedTuple):
    """One thread's work space. The first two indices are the leg and the patch; times are in samples."""

    times: Floats
    knots: Floats
    """Weight, ray direction at the image point, and the slope of time against the station's position."""
    groups: Floats
    """For the columns from each knot to the next: a slope to anti-alias for, and their earliest time."""
    extremes: Floats
    ready: Integers
    plan: Floats
    """For the trace in hand: a plan for each patch, and the aperture's taper at each column."""
    gains: Floats


def room_for(legs: int) -> Room:
    """Work space for a block with this many legs."""
    each = (
        (WIDTH + 1, WIDTH),
        (WIDTH + 1, KNOT_PLANES, WIDTH),
        (2, WIDTH),
        (5,),
    )  # a spare column spreads them over the cache
    times, knots, groups, extremes = (allocate((legs, PATCHES, *shape), "work space") for shape in each)
    plan, gains = (allocate(shape, "work space") for shape in ((PATCHES, 2, WIDTH), (2 * WIDTH,)))
    return Room(times, knots, groups, extremes, np.zeros(legs, np.int64), plan, gains)


@inline
def patches(frame: Frame, row: int) -> int:
    """The number of patches in the tile that starts at this row."""
    return min(PATCHES, (frame.z.n - row + WIDTH - 1) // WIDTH)


@inline
def knot_step(frame: Frame, row: int) -> int:
    """The columns from one knot to the next, in the patch that starts at this row."""
    below = frame.z.o + frame.z.d * row - frame.deepest_station
    return GROUP if _KNOTS_IN_DEPTH * GROUP * frame.x.d <= below else 1


@inline
def expand(work: Work, leg: int, room: Room, column: int, row: int) -> None:
    """Fill a leg's part of the room, for the tile that starts at this column and row."""
    frame, legs = work.frame, work.legs
    table, rate, per_dx = work.pool[legs.slot[leg]], 1 / frame.time.d, frame.x.d / frame.table_x.d
    left_edge = frame.x.o + frame.x.d * column
    first_x = (left_edge - frame.table_x.o) / frame.table_x.d - legs.first_column[leg]
    last_x, on_cosine, on_sine = legs.columns[leg] - 1.000001, legs.on_cosine[leg], legs.on_sine[leg]
    for patch in range(patches(frame, row)):
        top, step = row + patch * WIDTH, knot_step(frame, row + patch * WIDTH)
        z = frame.z.o + frame.z.d * minimum(ramp() + top, frame.z.n - 1)
        down, at_z = z - legs.z[leg], maximum((z - frame.table_z.o) * (1 / frame.table_z.d), 0)
        times, knots, groups = room.times[leg, patch], room.knots[leg, patch], room.groups[leg, patch]
        early, late, strong, left, right = fill(np.inf), fill(0), fill(0), fill(np.inf), fill(-np.inf)
        for knot in range(WIDTH // step + 1):
            at_x = min(max(first_x + per_dx * knot * step, 0.0), last_x)
            weight, sine = interpolate(table[WEIGHT], at_x, at_z), interpolate(table[TAKEOFF], at_x, at_z)
            direction, slope = interpolate(table[DIRECTION], at_x, at_z), sine * (-legs.slowness[leg] * rate)
            strong, left, right = maximum(strong, weight), minimum(left, direction), maximum(right, direction)
            if on_cosine != 0 or on_sine != 0:
                weight *= on_cosine * sqrt(maximum(1 - sine * sine, 0)) + on_sine * sine
            store(knots[knot, KNOT_WEIGHT], 0, weight)
            store(knots[knot, KNOT_DIRECTION], 0, direction)
            store(knots[knot, KNOT_SLOPE], 0, slope)
        held, before, after = -2, fill(0), fill(0)  # two columns of the table, which serve many of the image
        for knot in range(WIDTH // step):
            first = fill(np.inf)
            for c in range(knot * step, knot * step + step):
                at_x, across = (min(max(first_x + per_dx * c, 0.0), last_x), left_edge + frame.x.d * c - legs.x[leg])
                if int(at_x) != held:
                    before = after if int(at_x) == held + 1 else interpolate(table[SLOWNESS], int(at_x), at_z) * rate
                    held, after = int(at_x), interpolate(table[SLOWNESS], int(at_x) + 1, at_z) * rate
                time = (before + (after - before) * (at_x - held)) * sqrt(down * down + across * across)
                store(times[c], 0, time)
                first, late = minimum(first, time), maximum(late, time)
            early, middle = minimum(early, first), knots[:, KNOT_SLOPE, WIDTH // 2]
            groups[GROUP_SLOPE, knot] = 0.5 * (middle[knot] + middle[knot + (step > 1)])
            groups[GROUP_EARLIEST, knot] = -largest(-first)
        extremes = room.extremes[leg, patch]
        extremes[EARLIEST], extremes[LATEST], extremes[STRONGEST] = (-largest(-early), largest(late), largest(strong))
        extremes[LEFTMOST], extremes[RIGHTMOST] = -largest(-left), largest(right)
