"""Partial CRS stacks (Baykulov and Gajewski, 2009): a prestack trace from its neighbours on the same surface."""

from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Floats, Integers, inline, kernel, map_blocks, scratch
from sfcore.vector import WIDTH, fill, largest, load, maximum, ramp, store, where
from sfcore_basics import aperture_weight
from sfcore_crs.line import LEAD, Copy, Line
from sfcore_crs.operator import COHERENCE, COUNT, surfaces_at, traveltime
from sfcore_crs.stack import live_value, padded_column

_T0, _SHIFT, _APERTURE, _ARRIVAL = range(COHERENCE + 1, COHERENCE + 5)  # the rows of a room, after the events'


class Targets(NamedTuple):
    """Where the traces are wanted."""

    midpoint: Doubles
    half_offset: Doubles


class Neighbours(NamedTuple):
    """The rows of a copy that are near a bin, by increasing offset."""

    samples: Floats
    live: Floats
    rows: Integers
    midpoint: Floats
    half_offset: Floats


class Frame(NamedTuple):
    """The first time in samples, the copy's samples in one, and the reach in midpoint and in half-offset."""

    start: float
    factor: float
    aperture: Floats
    window: float
    events_only: bool


@inline
def _claim(column: Floats, frame: Frame, m: float, h: float, room: Floats, owners: Integers) -> None:
    """Give each sample of the target the surface that passes through it: the strongest, if several do."""
    count, start, arrivals, ranks = column.shape[1], frame.start, room[_ARRIVAL], column[COHERENCE]
    for j in range(0, count, WIDTH):
        store(arrivals, j, traveltime(surfaces_at(ramp() + (j + start), column, j), fill(m), fill(h)) - start)
    owners[:] = -1
    for j in range(count):
        if j + start > 0 and -1 < arrivals[j] < count:
            for i in range(max(int(arrivals[j]), 0), min(int(arrivals[j]) + 2, count)):
                if owners[i] < 0 or ranks[j] >= ranks[owners[i]]:
                    owners[i] = j
    owner = count - 1
    for i in range(count - 1, -1, -1):
        owner = owners[i] if owners[i] >= 0 else owner
        for k in range(COUNT + 1):
            room[k, i] = column[k, owner]
        room[_T0, i], room[_SHIFT, i] = owner + start, i - arrivals[owner] - start
        room[_APERTURE, i] = frame.aperture[owner]


@kernel
def _sum_traces(
    out: Floats, targets: Targets, column: Floats, near: Neighbours, frame: Frame, room: Floats, owners: Integers
) -> None:
    """The targets are in one bin, and ``out`` starts as zeros."""
    for number in range(len(out)):
        m, h, first = targets.midpoint[number], targets.half_offset[number], 0
        while first < len(near.rows) and near.half_offset[first] <= h - 0.999 * frame.window:
            first += 1
        _claim(column, frame, m, h, room, owners)
        for j in range(0, column.shape[1], WIDTH):
            wanted = where(load(room[COHERENCE], j) > 0, 1, 0) if frame.events_only else fill(1)
            surface, shift = surfaces_at(load(room[_T0], j), room, j), load(room[_SHIFT], j)
            reach, total, weights = load(room[_APERTURE], j), fill(0), fill(0)
            furthest = largest(reach)
            for i in range(first, len(near.rows) * (largest(wanted) > 0)):
                if near.half_offset[i] >= h + 0.999 * frame.window:
                    break
                if abs(near.midpoint[i] - m) < furthest:
                    time = traveltime(surface, fill(near.midpoint[i]), fill(near.half_offset[i])) + shift
                    weight = (1 - abs(near.half_offset[i] - h) / frame.window) * aperture_weight(
                        fill(near.midpoint[i] - m), reach
                    )
                    value, weight = live_value(
                        near.samples, near.live, near.rows[i], time * frame.factor + LEAD, weight
                    )
                    total, weights = total + weight * value, weights + weight
            store(out[number], j, wanted * total / maximum(weights, 1e-12))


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
    frame = Frame(line.time.o / line.time.d, line.time.d / copy.time.d, aperture, window, events_only)

    def work(column: int) -> None:
        rows, planes = line.rows(column, float(aperture.max()) + line.x.d), padded_column(events, column)
        by_offset, own = np.argsort(line.half_offset[rows], kind="stable"), order[starts[column] : starts[column + 1]]
        places = line.distances(column, rows)[by_offset], line.half_offset[rows][by_offset]
        near = Neighbours(copy.samples, copy.live, rows.start + by_offset, *places)
        wanted = Targets(targets.midpoint[own] - line.x.o - column * line.x.d, targets.half_offset[own])
        out, room = (np.zeros((count, planes.shape[1]), np.float32) for count in (len(own), _ARRIVAL + 1))
        _sum_traces(out, wanted, planes, near, frame, room, np.zeros(planes.shape[1], np.int64))
        result[own] = out[:, : line.time.n]

    map_blocks(work, range(line.x.n), "Summing")
    return result
