"""Sums of a whole line along diffraction curves, a block of traces at a time."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, Geometry, Integers, Traces, map_blocks, progress, scratch, split
from sfcore.vector import WIDTH, padded
from sfcore_basics import MigrationFilters
from sfcore_timemig.operator import SLOWNESS, Block, Cone, Frame, Strip, sum_strip

_BLOCK_BYTES = 16 << 20
_PART = 32  # traces that a thread filters at once
_STRIP = 8


class Weights(NamedTuple):
    """For each trace: its weight, the spacing that anti-aliasing allows for, and its gather (-1 for none)."""

    weight: Doubles
    spacing: Doubles
    gather: Integers


class Tables:
    """What the operator knows of each output sample: the squares of each leg's vertical time and slowness.

    ``legs(column, samples)`` gives them at these sample numbers, as (gather, leg, row, sample).
    """

    def __init__(self, time: Axis, x: Axis, legs: Callable[[int, Doubles], Doubles]) -> None:
        self.time, self.x = time, x
        self.knot_samples = WIDTH * np.arange(padded(padded(time.n) // WIDTH + 1), dtype=np.float64)
        samples = np.concatenate([np.arange(padded(time.n), dtype=np.float64), self.knot_samples])
        shape = x.n, *legs(0, samples).shape[:-1]
        self.samples = scratch((*shape, padded(time.n)), "the velocity tables")
        self.knots = scratch((*shape, len(self.knot_samples)), "the velocity tables")

        def fill(column: int) -> None:
            self.samples[column], self.knots[column] = np.split(legs(column, samples), [padded(time.n)], axis=-1)

        map_blocks(fill, range(x.n))
        self.slownesses = tuple(math.sqrt(extreme(self.knots[..., SLOWNESS, :])) for extreme in (np.min, np.max))


def frame_for(tables: Tables, cone: Cone, aperture: Doubles | None) -> Frame:
    """``aperture`` is given at each sample, if at all."""
    time = tables.time
    furthest = time.last / time.d / 2 / tables.slownesses[0]
    reach = np.interp(
        tables.knot_samples, np.arange(time.n), np.full(time.n, 2 * furthest) if aperture is None else aperture
    )
    return Frame(time.o / time.d, time.n, cone, reach.astype(np.float32), min(furthest, float(reach.max())))


def strips_near(x: Axis, midpoints: Doubles, reach: float) -> Sequence[slice]:
    """The strips of the output that traces with these midpoints can touch."""
    first, last = x.position(midpoints.min() - reach), x.position(midpoints.max() + reach)
    return [strip for strip in split(x.n, _STRIP) if strip.stop > first and strip.start <= last]


def sum_line(out: Floats, data: Traces, geometry: Geometry, weights: Weights, tables: Tables, frame: Frame) -> None:
    """Add the traces to ``out``, which is (x, gather, padded time)."""
    midpoint, x = geometry.midpoint, tables.x
    used = np.flatnonzero(
        (weights.gather >= 0) & (midpoint > x.o - frame.furthest) & (midpoint < x.last + frame.furthest)
    )
    used = used[np.argsort(midpoint[used], kind="stable")]
    filters = MigrationFilters(Axis(data.time.n), 2 * tables.slownesses[1] * float(weights.spacing.max()))
    size = max(_BLOCK_BYTES // (4 * max(filters.levels, 2) * filters.width), _PART)
    room, places = np.zeros((min(size, len(used)), max(filters.levels, 2), filters.width), np.float32), x.values

    def add(rows: Integers) -> None:
        copies = room[: len(rows)]
        map_blocks(lambda part: filters.apply(data.read(rows[part]), copies[part]), split(len(rows), _PART))
        scales = (np.asarray(each[rows], np.float32) for each in weights[:2])
        block = Block(
            copies, geometry.source_x[rows], geometry.receiver_x[rows], next(scales), next(scales), weights.gather[rows]
        )

        def work(part: slice) -> None:
            strip = Strip(out[part], places[part], tables.samples[part], tables.knots[part])
            sum_strip(strip, block, frame, np.empty((3, tables.knots.shape[-1]), np.float32))

        map_blocks(work, strips_near(x, midpoint[rows], frame.furthest))

    for part in progress(split(len(used), size), "Migrating"):
        add(used[part][np.argsort(weights.gather[used[part]], kind="stable")])
