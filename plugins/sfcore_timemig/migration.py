"""The migration of a whole line, a block of traces at a time."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import numpy as np

from sfcore import (
    POSITIVE,
    Axis,
    Bounds,
    Doubles,
    Floats,
    Geometry,
    Integers,
    Traces,
    map_blocks,
    progress,
    scratch,
    split,
)
from sfcore.vector import WIDTH, padded
from sfcore_basics import MigrationFilters, check_times, in_time
from sfcore_timemig.operator import Cone
from sfcore_timemig.summation import SLOWNESS, Block, Frame, Strip, sum_strip

Aperture = Annotated[
    Sequence[float], "Furthest distance from a midpoint to its image; the outer quarter tapers", POSITIVE
]
Angle = Annotated[float, "Steepest dip, in degrees; the last 15 fade out", Bounds(above=0, most=90)]
Antialias = Annotated[
    float, "Strength of anti-aliasing: 1 suits the traces' spacing, 0 is none", Bounds(least=0, most=100)
]

_BLOCK_BYTES = 16 << 20
_PART = 32  # traces that a thread filters at once
_STRIP = 8


class Weights(NamedTuple):
    """For each trace: its weight, the spacing that anti-aliasing allows for, and its gather (-1 for none)."""

    weight: Doubles
    spacing: Doubles
    gather: Integers


class Tables:
    """What the operator knows of each output sample, and of each knot.

    ``legs(column, count)`` gives the first ``count`` samples of a column, as (gather, leg, row, sample).
    """

    def __init__(self, time: Axis, x: Axis, legs: Callable[[int, int], Floats]) -> None:
        self.time, self.x, count = time, x, padded(time.n)
        knots, shape = np.minimum(WIDTH * np.arange(padded(count // WIDTH + 1)), count), legs(0, count + 1).shape[:-1]
        self.samples = scratch((x.n, *shape, count), "the velocity tables")
        self.knots = scratch((x.n, *shape, len(knots)), "the velocity tables")

        def fill(column: int) -> None:
            table = legs(column, count + 1)
            self.samples[column], self.knots[column] = table[..., :count], table[..., knots]

        map_blocks(fill, range(x.n))
        self.slownesses = [math.sqrt(extreme(self.knots[..., SLOWNESS, :])) for extreme in (np.min, np.max)]
        """The least and the greatest."""

    def frame(self, cone: Cone, aperture: Sequence[float], t: Sequence[float]) -> Frame:
        """With no aperture, the cone and the length of the record are the only limits."""
        check_times(t, aperture)
        time, furthest = self.time, max(self.time.last / self.time.d, 1) / 2 / self.slownesses[0]
        knots = Axis(self.knots.shape[-1], time.o, WIDTH * time.d)
        reach = in_time("aperture", aperture or [2 * furthest], t, knots).astype(np.float32)[None]
        return Frame(time.o / time.d, time.n, cone, reach, min(furthest, float(reach.max())))


def filter_room(filters: MigrationFilters, traces: int) -> Floats:
    """Room for the copies of as many traces as suit one block. There are two levels at least, to blend."""
    levels = max(filters.levels, 2)
    size = min(max(_BLOCK_BYTES // (4 * levels * filters.width), _PART), max(traces, 1))
    return np.zeros((size, levels, filters.width), np.float32)


def migrate(out: Floats, data: Traces, geometry: Geometry, weights: Weights, tables: Tables, frame: Frame) -> None:
    """Add the traces to ``out``, which is (x, gather, padded time)."""
    midpoint, x, places = geometry.midpoint, tables.x, tables.x.values
    used = np.flatnonzero((weights.gather >= 0) & (np.abs(midpoint - np.clip(midpoint, x.o, x.last)) < frame.furthest))
    used = used[np.lexsort((midpoint[used], weights.gather[used]))]
    filters = MigrationFilters(Axis(data.time.n), 2 * tables.slownesses[1] * float(weights.spacing.max()))
    room = filter_room(filters, len(used))

    def add(rows: Integers) -> None:
        copies = room[: len(rows)]
        map_blocks(lambda part: filters.apply(data.read(rows[part]), copies[part]), split(len(rows), _PART))
        stations = geometry.source_x[rows], geometry.receiver_x[rows]
        block = Block(copies, *stations, weights.weight[rows], weights.spacing[rows], weights.gather[rows])

        def work(part: slice) -> None:
            strip = Strip(out[part], places[part], tables.samples[part], tables.knots[part])
            sum_strip(strip, block, frame, np.empty((2, tables.knots.shape[-1]), np.float32))

        first, last = (
            x.position(midpoint[rows].min() - frame.furthest),
            x.position(midpoint[rows].max() + frame.furthest),
        )
        map_blocks(work, [part for part in split(x.n, _STRIP) if part.stop > first and part.start <= last])

    for part in progress(split(len(used), len(room)), "Migrating"):
        add(used[part])
