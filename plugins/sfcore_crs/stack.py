"""The sum along the surfaces.

Each CMP within the aperture is stacked by itself first. For sharp edges, a neighbour then joins only as far as
it agrees with the central CMP, to within what their noise explains, so that an event stops at its fault.
"""

from typing import Any, NamedTuple

import numpy as np

from sfcore import Floats, Integers, column_at, inline, kernel, map_tasks, scratch
from sfcore.vector import (
    WIDTH,
    Lanes,
    fill,
    interpolate,
    largest,
    load,
    maximum,
    padded,
    prefetch,
    ramp,
    store,
    taper,
    where,
)
from sfcore_basics import APERTURE_TAPER, aperture_weight, is_areal
from sfcore_crs.apertures import Apertures
from sfcore_crs.line import LEAD, Copy, Line
from sfcore_crs.operator import areal_time, surfaces_at, traveltime
from sfcore_crs.pieces import Piece, blocks_of

STACK, CMP_STACK, FOLD = range(3)
"""The planes of a result."""

_MEAN, _WEIGHT, _VARIANCE = range(3)  # of each bin; the variance is that of its mean, for traces whose own is 1
_SCATTER, _FREEDOM, _NOISE, _DIFFERENCE, _OFFERED, _JOINED = range(6)
_FURTHEST, _WIDEST, _FLAT, _SHORT = range(4)
_TAPS = 8  # in a period, at least, for the window in which bins are compared
_AGREES, _DIFFERS = 3.0, 6.0  # a squared difference, over what noise would give
_LEAST_LIVE = 0.25  # of the aperture's weight: a few live traces among muted ones are not raised to full strength
_THIN_FOLD, _THIN_SHARE = 16.0, 0.05  # the stack fades in until it has that fold, or that share of its greatest


class Gathers(NamedTuple):
    """The bins around one, whose traces are these ``rows`` of a copy. ``places`` are as a line gives them."""

    samples: Floats
    live: Floats
    rows: Integers
    starts: Integers
    centre: int
    places: Floats
    place: float | complex
    """Of the central bin. Its type says whether they are in 3D."""


class Frame(NamedTuple):
    """The first time in samples, and the copy's samples in one. The window is ``2 half + 1`` taps."""

    start: float
    factor: float
    apertures: Floats
    limits: Floats
    """For each vector of times, where the apertures end and where their tapers begin."""
    half: int
    stride: int
    scale: float
    sharp: bool


@inline
def live_value(samples: Floats, live: Floats, row: int, position: Lanes, weight: Lanes) -> tuple[Lanes, Lanes]:
    """A trace of a copy at these positions, and the weight where it is not muted."""
    ahead = row * samples.shape[1] + int(position[WIDTH - 1]) + 2 * WIDTH  # there are too many traces for the hardware
    prefetch(samples, ahead)
    prefetch(samples, ahead + WIDTH)
    return interpolate(samples, row, position), where((position > live[row, 0]) & (position < live[row, 1]), weight, 0)


@inline
def _windowed(values: Floats, j: int, frame: Frame) -> Lanes:
    sums = fill(0)
    for tap in range(2 * frame.half + 1):
        sums += load(values, j + tap * frame.stride)
    return sums


@inline
def _stack_bin(
    own: Floats, traces: tuple[int, int], j: int, column: Floats, near: Gathers, frame: Frame, sums: Floats
) -> Lanes:
    """Sixteen samples of one bin. Return their fold."""
    surface, at, margin = surfaces_at(ramp() + (j + frame.start), column, j), near.places, frame.half * frame.stride
    aperture, half_offset, recorded = (
        load(frame.apertures[0], j),
        load(frame.apertures[1], j),
        where(surface.t0 > 0, 1, 0),
    )
    limits, offered = frame.limits[j // WIDTH], load(sums[_OFFERED], j)
    total, weights, squares, energy, fold = fill(0), fill(0), fill(0), fill(0), fill(0)
    for i in range(*traces):
        if at[1, i] >= limits[_WIDEST]:
            break
        if abs(at[0, i]) < limits[_FURTHEST]:
            m, h, weight = fill(at[0, i]), fill(at[1, i]), recorded
            if is_areal(near.place):
                time = areal_time(surface, (fill(at[2, i]), fill(at[3, i]), fill(at[4, i]), fill(at[5, i])))
            else:
                time = traveltime(surface, m, h)
            if abs(at[0, i]) > limits[_FLAT]:
                weight = weight * aperture_weight(m, aperture)
            if at[1, i] > limits[_SHORT]:
                weight = weight * aperture_weight(h, half_offset)
            offered, position = offered + weight, (time - frame.start) * frame.factor + LEAD
            value, weight = live_value(near.samples, near.live, near.rows[i], position, weight)
            value *= frame.scale
            total, energy = total + weight * value, energy + weight * value * value
            weights, squares, fold = weights + weight, squares + weight * weight, fold + where(weight > 0, 1, 0)
    inverse = fill(1) / maximum(weights, 1e-12)
    store(own[_MEAN], j, total * inverse)
    store(own[_WEIGHT], j, weights)
    store(own[_VARIANCE], j, where(weights > 1e-6, squares * inverse * inverse, 1e12))
    store(sums[_SCATTER], margin + j, load(sums[_SCATTER], margin + j) + (energy - total * total * inverse))
    store(sums[_FREEDOM], margin + j, load(sums[_FREEDOM], margin + j) + (weights - squares * inverse))
    store(sums[_OFFERED], j, offered)
    return fold


@kernel
def _stack_column(out: Floats, column: Floats, near: Gathers, frame: Frame, bins: Floats, sums: Floats) -> None:
    """``out`` and ``sums`` start as zeros."""
    count, margin, centre = column.shape[1], frame.half * frame.stride, bins[near.centre]
    for number in range(len(bins)):  # a bin's traces stay in the cache from top to bottom
        for j in range(0, count, WIDTH):
            fold = _stack_bin(
                bins[number], (near.starts[number], near.starts[number + 1]), j, column, near, frame, sums
            )
            store(out[FOLD], j, load(out[FOLD], j) + fold)
    thinnest = 1e-12
    for j in range(0, count, WIDTH):
        store(sums[_SCATTER], margin + j, maximum(load(sums[_SCATTER], margin + j), 0))
        thinnest = max(thinnest, min(_THIN_SHARE * largest(load(sums[_OFFERED], j)), _THIN_FOLD))
    for j in range(0, count, WIDTH):
        freedom, live = _windowed(sums[_FREEDOM], j, frame), fill(0)
        noise = (2 * frame.half + 1) * _windowed(sums[_SCATTER], j, frame) / freedom
        store(sums[_NOISE], j, where(freedom > 2 * frame.half + 1, noise + 1e-20, 1e20))
        for number in range(len(bins)):
            live += load(bins[number, _WEIGHT], j)
        least = maximum(_LEAST_LIVE * load(sums[_OFFERED], j), thinnest)
        store(sums[_OFFERED], j, live / maximum(live, least) / frame.scale)
    for number in range(len(bins)):
        own = bins[number]
        for j in range(0, count * frame.sharp, WIDTH):
            difference = load(own[_MEAN], j) - load(centre[_MEAN], j)
            variance = load(own[_VARIANCE], j) + load(centre[_VARIANCE], j)
            store(sums[_DIFFERENCE], margin + j, difference * difference / variance)
        for j in range(0, count, WIDTH):
            weight = load(own[_WEIGHT], j)
            if frame.sharp and largest(weight) > 0:
                ratio = _windowed(sums[_DIFFERENCE], j, frame) / load(sums[_NOISE], j)
                weight *= taper((_DIFFERS - ratio) * (1 / (_DIFFERS - _AGREES)))
            store(out[STACK], j, load(out[STACK], j) + weight * load(own[_MEAN], j))
            store(sums[_JOINED], j, load(sums[_JOINED], j) + weight)
    for j in range(0, count, WIDTH):
        gain = load(sums[_OFFERED], j)
        store(out[STACK], j, gain * load(out[STACK], j) / maximum(load(sums[_JOINED], j), 1e-12))
        store(out[CMP_STACK], j, gain * load(centre[_MEAN], j))


def padded_column(events: Floats, column: int) -> Floats:
    """The planes of one bin, repeated past their end to whole vectors."""
    count = events.shape[2]
    return np.asarray(np.take(events[:, column], np.minimum(np.arange(padded(count)), count - 1), axis=1))


def _stack_piece(piece: Piece, events: Floats, frame: Frame, bridge: bool) -> Floats:
    line, copy, width = piece.line, piece.copy, frame.apertures.shape[1]
    result = np.zeros((len(piece.columns), 3, width), np.float32)
    for number, column in enumerate(piece.columns.tolist()):
        if line.starts[column] < line.starts[column + 1] or bridge:
            rows, starts = line.rows_of(bins := line.bins_near(column, piece.reach))
            places = int(np.searchsorted(bins, column)), line.places(column, rows), column_at(line.bins, column) + 0.0
            sums, room = np.zeros((6, width + 2 * frame.half * frame.stride), "f"), np.empty((len(bins), 3, width), "f")
            near = Gathers(copy.samples, copy.live, rows, starts, *places)
            _stack_column(result[number], padded_column(events, number), near, frame, room, sums)
    return result.transpose(1, 0, 2)[..., : line.time.n]


def stacked(
    line: Line, copy: Copy, events: Floats, apertures: Apertures, period: float, sharp: bool, bridge: bool
) -> Floats:
    """The stack, the CMP stack and the fold. Without ``bridge``, a bin with no trace has none of them."""
    result, reaches = scratch((3, line.bins.n, line.time.n), "the stack"), apertures.on(line.time)
    stride, vectors = max(int(period / _TAPS), 1), reaches.reshape(2, -1, WIDTH)
    size = float(np.abs(copy.samples[:: len(copy.samples) // 200 + 1]).max()) or 1.0  # squares must fit float32
    frame = Frame(
        line.time.o / line.time.d,
        line.time.d / copy.time.d,
        reaches,
        np.vstack([vectors.max(axis=2), (1 - APERTURE_TAPER) * vectors.min(axis=2)]).T.copy(),
        round(0.7 * period / stride),
        stride,
        1 / size,
        sharp,
    )

    def task(own: Integers) -> tuple[Any, ...]:
        return Piece(line, copy, own, float(reaches[0].max())), events.take(own, axis=1), frame, bridge

    for own, made in map_tasks(_stack_piece, task, blocks_of(line.bins), "Stacking"):
        result[:, own] = made
    return result
