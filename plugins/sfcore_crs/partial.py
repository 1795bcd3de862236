"""Partial CRS stacks (Baykulov and Gajewski, 2009): a prestack trace from its neighbours on the same surface."""

from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Floats, Integers, inline, kernel, map_blocks, scratch
from sfcore.vector import WIDTH, fill, largest, load, maximum, ramp, store, where
from sfcore_basics import aperture_weight
from sfcore_crs.line import LEAD, Copy, Line
from sfcore_crs.operator import COHERENCE, COUNT, surfaces_at, traveltime
from sfcore_crs.stack import live_value, padded_column

_T0, _SHIFT, _APERTURE = range(COUNT, COUNT + 3)


class Targets(NamedTuple):
    """Where the traces are wanted."""

    midpoint: Doubles
    half_offset: Doubles


class Neighbours(NamedTuple):
    """The rows of a copy that are near in offset to a target, and their weights for that."""

    samples: Floats
    live: Floats
    rows: Integers
    midpoint: Floats
    half_offset: Floats
    weights: Floats


@inline
def _claim(column: Floats, aperture: Floats, start: float, m: float, h: float, room: Floats, owners: Integers) -> None:
    """Give each sample of the target the surface that passes through it: the strongest, if several do."""
    count = column.shape[1]
    for j in range(0, count, WIDTH):
        store(room[-1], j, traveltime(surfaces_at(ramp() + (j + start), column, j), fill(m), fill(h)) - start)
    arrivals, strengths = room[-1], column[COHERENCE]
    owners[:] = -1
    for j in range(count):
        if j + start > 0 and -1 < arrivals[j] < count:
            for i in range(max(int(arrivals[j]), 0), min(int(arrivals[j]) + 2, count)):
                if owners[i] < 0 or strengths[j] >= strengths[owners[i]]:
                    owners[i] = j
    owner = count - 1
    for i in range(count - 1, -1, -1):
        owner = owners[i] if owners[i] >= 0 else owner
        owners[i] = owner
        for k in range(COUNT):
            room[k, i] = column[k, owner]
        room[_T0, i], room[_SHIFT, i], room[_APERTURE, i] = owner + start, i - arrivals[owner] - start, aperture[owner]


@kernel
def _sum_trace(
    out: Floats,
    column: Floats,
    aperture: Floats,
    near: Neighbours,
    target: tuple[float, float],
    start: float,
    factor: float,
    room: Floats,
    owners: Integers,
) -> None:
    """The column's last plane ranks its surfaces. ``out`` gets the trace, and the rank of each sample."""
    _claim(column, aperture, start, target[0], target[1], room, owners)
    for j in range(0, column.shape[1], WIDTH):
        surface, shift = surfaces_at(load(room[_T0], j), room, j), load(room[_SHIFT], j)
        reach, total, weights = load(room[_APERTURE], j), fill(0), fill(0)
        furthest = largest(reach)
        for i in range(len(near.rows)):
            if abs(near.midpoint[i] - target[0]) < furthest:
                position = (traveltime(surface, fill(near.midpoint[i]), fill(near.half_offset[i])) + shift) * factor
                weight = near.weights[i] * aperture_weight(fill(near.midpoint[i] - target[0]), reach)
                value, weight = live_value(near.samples, near.live, near.rows[i], position + LEAD, weight)
                total, weights = total + weight * value, weights + weight
        store(out[0], j, where(weights > 0, total / maximum(weights, 1e-12), 0))
    for i in range(len(owners)):
        out[1, i] = column[COHERENCE, owners[i]]


def default_window(line: Line) -> float:
    """In half-offset: twice the usual step between a CMP's traces, or with none a twentieth of the spread."""
    steps = np.diff(line.half_offset, prepend=0)
    steps[line.starts[line.starts < len(steps)]] = 0
    steps = steps[steps > 1e-3 * line.half_offset.max()]
    return 2 * float(np.median(steps)) if len(steps) else float(line.half_offset.max()) / 20


def predicted(
    line: Line, copy: Copy, events: Floats, aperture: Floats, window: float, targets: Targets, events_only: bool
) -> Floats:
    """Traces at the targets, from those within ``aperture`` in midpoint and ``window`` in half-offset.

    The last plane of ``events`` ranks them. With ``events_only``, samples that no event passes through are zero.
    """
    result = scratch((len(targets.midpoint), line.time.n), "the traces")
    columns = np.floor(line.x.position(targets.midpoint) + 0.5)
    order = np.argsort(columns, kind="stable")
    starts = np.searchsorted(columns[order], np.arange(line.x.n + 1))
    timing = line.time.o / line.time.d, line.time.d / copy.time.d

    def work(column: int) -> None:
        rows, planes = line.rows(column, float(aperture.max()) + line.x.d), padded_column(events, column)
        by_offset = np.argsort(line.half_offset[rows], kind="stable")
        m, h, indices = (
            line.distances(column, rows)[by_offset],
            line.half_offset[rows][by_offset],
            rows.start + by_offset,
        )
        out, room = np.zeros((2, planes.shape[1]), np.float32), np.zeros((_APERTURE + 2, planes.shape[1]), np.float32)
        owners = np.zeros(planes.shape[1], np.int64)
        for target in order[starts[column] : starts[column + 1]]:
            place = float(targets.midpoint[target] - line.x.o - column * line.x.d), float(targets.half_offset[target])
            part = slice(*np.searchsorted(h, [place[1] - window, place[1] + window]))
            weights = 1 - np.abs(h[part] - place[1]) / np.float32(window)
            near = Neighbours(copy.samples, copy.live, indices[part], m[part], h[part], weights)
            _sum_trace(out, planes, aperture, near, place, *timing, room, owners)
            result[target] = (out[0] * (out[1] > 0) if events_only else out[0])[: line.time.n]

    map_blocks(work, range(line.x.n), "Summing")
    return result
