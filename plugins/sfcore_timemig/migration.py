"""The migration of a whole survey, a block of traces at a time."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from sfcore import (
    POSITIVE,
    Axis,
    BinGrid,
    Bounds,
    Columns,
    Doubles,
    Floats,
    Geometry,
    Headers,
    Integers,
    Places,
    Traces,
    map_blocks,
    map_tasks,
    progress,
    scratch,
    split,
    task_parts,
)
from sfcore.vector import WIDTH, padded
from sfcore_basics import MigrationFilters, check_times, distance_from, in_time, major
from sfcore_timemig.operator import ACROSS, SKEW, SLOWNESS, Cone
from sfcore_timemig.summation import CHUNK, Block, Frame, Strip, sum_strip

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

    def __init__(self, time: Axis, x: Columns, legs: Callable[[int, int], Floats]) -> None:
        self.time, self.x, count = time, x, padded(time.n)
        knots, shape = np.minimum(WIDTH * np.arange(padded(count // WIDTH + 1)), count), legs(0, count + 1).shape[:-1]
        self.samples = scratch((x.n, *shape, count), "the velocity tables")
        self.knots = scratch((x.n, *shape, len(knots)), "the velocity tables")

        def fill(column: int) -> tuple[float, float]:
            table = legs(column, count + 1)
            self.samples[column], self.knots[column] = table[..., :count], table[..., knots]
            mean, spread = self.knots[column, ..., SLOWNESS, :], 0.0
            if isinstance(x, BinGrid):  # the axes of the ellipse
                skew, across = (self.knots[column, ..., row, :] for row in (SKEW, ACROSS))
                mean, spread = (mean + across) / 2, np.hypot((mean - across) / 2, skew)
            return (mean - spread).min(), (mean + spread).max()

        ranges = np.array(map_blocks(fill, range(x.n)))
        self.slownesses = math.sqrt(ranges[:, 0].min()), math.sqrt(ranges[:, 1].max())
        """The least and the greatest."""

    def frame(self, cone: Cone, aperture: Sequence[float], t: Sequence[float]) -> Frame:
        """With no aperture, the cone and the length of the record are the only limits."""
        check_times(t, aperture)
        time, furthest = self.time, max(self.time.last / self.time.d, 1) / 2 / self.slownesses[0]
        knots = Axis(self.knots.shape[-1], time.o, WIDTH * time.d)
        reach = in_time("aperture", aperture or [2 * furthest], t, knots).astype(np.float32)[None]
        aspect = self.x.y.d / self.x.d if isinstance(self.x, BinGrid) else 1.0
        return Frame(time.o / time.d, time.n, cone, reach, min(furthest, float(reach.max())), aspect)


def filter_room(filters: MigrationFilters, traces: int) -> Floats:
    """Room for the copies of as many traces as suit one block. There are two levels at least, to blend."""
    levels = max(filters.levels, 2)
    size = min(max(_BLOCK_BYTES // (4 * levels * filters.width), _PART), max(traces, 1))
    return np.zeros((size, levels, filters.width), np.float32)


def _summed(
    whole: Strip, data: Traces, stations: Places, weights: Weights, filters: MigrationFilters, frame: Frame
) -> Floats:
    """Add traces to the strip in their order, and return its output."""
    room, along, midpoint = filter_room(filters, len(data)), major(whole.x), major(stations.mean(axis=0))

    def add(rows: slice) -> None:
        copies, own = room[: rows.stop - rows.start], np.arange(rows.start, rows.stop)
        map_blocks(lambda part: filters.apply(data.read(own[part]), copies[part]), split(len(own), _PART))
        block = Block(
            copies,
            stations[0, rows],
            stations[1, rows],
            weights.weight[rows],
            weights.spacing[rows],
            weights.gather[rows],
        )

        def work(part: slice) -> None:
            strip = Strip._make(each[part] for each in whole)
            sum_strip(strip, block, frame, np.empty((CHUNK, 2, whole.knots.shape[-1]), np.float32))

        low, high = midpoint[rows].min() - frame.furthest, midpoint[rows].max() + frame.furthest
        map_blocks(work, [s for s in split(len(along), _STRIP) if along[s.stop - 1] > low and along[s.start] < high])

    for rows in progress(split(len(data), len(room)), "Migrating"):
        add(rows)
    return whole.out


def migrate(out: Floats, data: Traces, geometry: Geometry, weights: Weights, tables: Tables, frame: Frame) -> None:
    """Add the traces to ``out``, which is (column, gather, padded time)."""
    midpoint, whole = geometry.midpoint, Strip(out, tables.x.values, tables.samples, tables.knots)
    order = np.lexsort((midpoint.real, np.floor(midpoint.imag / (_STRIP * tables.x.d)), weights.gather))
    steepest = 2 * tables.slownesses[1] * float(weights.spacing.max()) * max(frame.aspect, 1)
    filters = MigrationFilters(Axis(data.time.n), steepest, areal=isinstance(tables.x, BinGrid))

    def task(part: slice) -> tuple[Any, ...]:
        strip = Strip._make(each[part] for each in whole)
        rows = order[((weights.gather >= 0) & (distance_from(midpoint, strip.x) < frame.furthest))[order]]
        stations = np.array([geometry.source_x[rows], geometry.receiver_x[rows]])
        bare = data.replace(headers=Headers(len(data))).take(rows)
        return strip, bare, stations, Weights._make(column[rows] for column in weights), filters, frame

    for part, image in map_tasks(_summed, task, task_parts(len(out)), "Migrating"):
        if not np.may_share_memory(image, out):  # threads fill it in place
            out[part] = image
