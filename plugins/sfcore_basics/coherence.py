"""Semblance (Neidell and Taner, 1971) along families of curves: the scan that every velocity or dip search makes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcore import Axis, Floats, Integers, inline, kernel
from sfcore.vector import (
    WIDTH,
    Lanes,
    fill,
    interpolate,
    largest,
    load,
    maximum,
    minimum,
    padded,
    ramp,
    sqrt,
    store,
    taper,
    where,
)

_PAD = 2 * WIDTH  # zeros after a trace, which keep reads near its end on the fast path
APERTURE_TAPER = 0.25  # the share of an aperture that tapers


class Curves(NamedTuple):
    """Trial curves t² = (t0 + slope d)² + bend d², in samples, for a trace at the distance d.

    Trial k adds ``trials[k]`` steps to the slope and the bend. The other fields are numbers, or have a value
    for each t0.
    """

    trials: ArrayLike
    slope: ArrayLike = 0.0
    slope_step: ArrayLike = 0.0
    bend: ArrayLike = 0.0
    bend_step: ArrayLike = 0.0
    reach: ArrayLike = 1e30
    """The distance at which traces have faded out."""


class Best(NamedTuple):
    """The best trial at each time: its value (between those tried), its coherence and its stack."""

    trial: Floats
    coherence: Floats
    stack: Floats


class _Reading(NamedTuple):
    start: float
    lead: int
    stretch: float
    by_fold: bool
    half: int


@inline
def semblance(stacked: Floats, energy: Floats, start: int, length: int) -> Lanes:
    """The semblance of sixteen neighbouring windows, each ``length`` samples long.

    ``stacked`` holds the square of the sum over traces, and ``energy`` the fold times the sum of squares.
    """
    above, below = fill(0), fill(0)
    for j in range(start, start + length):
        above += load(stacked, j)
        below += load(energy, j)
    return above / maximum(below, 1e-30)


@inline
def aperture_weight(distance: Lanes, reach: Lanes) -> Lanes:
    """1 near the centre of an aperture, fading to 0 at ``reach``."""
    return taper((reach - abs(distance)) * ((1 / APERTURE_TAPER) / reach))


@kernel
def _scan(
    panels: Floats,
    traces: Floats,
    rows: Integers,
    places: Floats,
    trials: Floats,
    curves: Floats,
    reading: _Reading,
    sums: Floats,
    weights: Floats,
) -> None:
    """The traces come nearest first. ``places`` are their distances, and the part of each along the slope."""
    distances, ahead = places[0], places[1]
    start, lead, stretch, by_fold, half = reading
    for j in range(0, panels.shape[2], WIDTH):
        zero_offset, reach = maximum(ramp() + (j + start), 0), load(curves[4], j)
        latest, within, weight_sum = zero_offset * stretch, 0, fill(1e-30)
        while within < len(rows) and abs(distances[within]) < largest(reach):
            store(weights[within], 0, aperture_weight(fill(distances[within]), reach))
            weight_sum, within = weight_sum + load(weights[within], 0), within + 1
        store(curves[5], j, weight_sum)
        for number in range(len(trials)):
            slope = load(curves[0], j) + trials[number] * load(curves[1], j)
            bend = load(curves[2], j) + trials[number] * load(curves[3], j)
            total, power, fold, count = fill(0), fill(0), fill(0), within
            while count and bend[0] * distances[count - 1] ** 2 > latest[WIDTH - 1] ** 2 - zero_offset[WIDTH - 1] ** 2:
                count -= 1
            for row in range(count):
                d, weight = distances[row], load(weights, row * WIDTH)
                shifted = zero_offset + slope * ahead[row]
                arrival = sqrt(shifted * shifted + bend * (d * d))
                value = where(arrival <= latest, interpolate(traces, rows[row], arrival + (lead - start)), 0)
                total, power = total + weight * value, power + weight * value * value
                fold += where(abs(value) > 0, weight, 0)
            store(panels[1, number], j, total / weight_sum)
            store(sums[0, number], half + j, where(fold > 1, total * total, 0))  # one trace agrees with nothing
            store(sums[1, number], half + j, fold * power if by_fold else power)
    for number in range(len(trials)):
        for j in range(0, panels.shape[2], WIDTH):
            store(panels[0, number], j, semblance(sums[0, number], sums[1, number], j, 2 * half + 1))


@kernel
def _best(best: Floats, panels: Floats) -> None:
    scores, last = panels[0], panels.shape[1] - 1
    for j in range(0, best.shape[1], WIDTH):
        index, top, stack, before, after = fill(0), fill(-1), fill(0), fill(0), fill(0)
        for number in range(last + 1):
            score = load(scores[number], j)
            better = score > top
            index, top = where(better, number, index), where(better, score, top)
            stack = where(better, load(panels[1, number], j), stack)
            before = where(better, load(scores[max(number - 1, 0)], j), before)
            after = where(better, load(scores[min(number + 1, last)], j), after)
        vertex = index + 0.5 * (after - before) / maximum(2 * top - before - after, 1e-30)  # of a parabola
        store(best[0], j, minimum(maximum(vertex, 0), last))
        store(best[1], j, top)
        store(best[2], j, stack)


def scan_room(samples: Floats) -> Floats:
    """Traces as ``Scan`` reads them fastest: padded, and scaled so that their squares fit float32."""
    room = np.zeros((len(samples), samples.shape[1] + _PAD), np.float32)
    np.divide(samples, np.abs(samples).max(initial=0) or 1, out=room[:, : samples.shape[1]])
    return room


class Scan:
    """The coherence and the stack of some rows of ``traces`` along trial curves, each as (trial, time).

    ``half`` is half the window, in samples. Coherence is the semblance of the samples that are neither zero nor
    stretched by more than ``stretch``. Without ``by_fold`` it is that times their number, so that noise scores
    about 1 at any fold, and a curve that meets few traces cannot win. Each trace starts ``lead`` samples
    before the time axis. Complex distances are over an area, and the slope is along their real part.
    """

    def __init__(
        self,
        traces: Floats,
        rows: Integers,
        distances: ArrayLike,
        time: Axis,
        curves: Curves,
        half: int,
        *,
        stretch: float = math.inf,
        by_fold: bool = False,
        lead: int = 0,
    ) -> None:
        self._count, self._trials, width = time.n, np.ascontiguousarray(curves.trials, np.float32), padded(time.n)
        table = np.zeros((6, width), np.float32)
        for row, values in zip(table[:5], curves[1:], strict=True):
            row[: time.n] = values
            row[time.n :] = row[time.n - 1]
        distances = np.asarray(distances)
        order = np.argsort(np.abs(distances), kind="stable")
        self._panels = np.empty((2, len(self._trials), width), np.float32)
        sums = np.empty((2, len(self._trials), width + 2 * half), np.float32)
        sums[:, :, :half] = sums[:, :, half + width :] = 0
        nearest = np.array([np.abs(distances), np.real(distances)], np.float32).take(order, axis=1)
        weights = np.empty((len(rows), WIDTH), np.float32)
        reading = _Reading(time.o / time.d, lead, min(stretch, 1e9), by_fold, half)
        _scan(self._panels, traces, rows[order], nearest, self._trials, table, reading, sums, weights)
        self.coherence, self.stacks = self._panels[:, :, : time.n]
        self.fold = table[5, : time.n]
        """The sum of the aperture's weights at each time."""

    def best(self) -> Best:
        """The trial of the highest coherence at each time."""
        found = np.empty((3, self._panels.shape[2]), np.float32)
        _best(found, self._panels)
        index, coherence, stack = found[:, : self._count]
        return Best(np.interp(index, np.arange(len(self._trials)), self._trials).astype(np.float32), coherence, stack)


def scan_across(samples: Floats, column: int, time: Axis, dx: float, curves: Curves, half: int, lead: int = 0) -> Scan:
    """A scan of a section around one of its traces."""
    side = int(np.max(curves.reach) / dx)
    rows = np.arange(max(column - side, 0), min(column + side + 1, len(samples)))
    return Scan(samples, rows, (rows - column) * dx, time, curves, half, lead=lead)


@kernel
def _stack_windows(sums: Floats, traces: Floats, rows: Integers, starts: Floats, weights: Floats) -> None:
    for group in range(len(rows)):
        for j in range(0, sums.shape[2], WIDTH):
            total, power = fill(0), fill(0)
            for k in range(rows.shape[1]):
                if weights[group, k] != 0:
                    value = interpolate(traces, rows[group, k], ramp() + (starts[group, k] + j))
                    total, power = total + value * weights[group, k], power + value * value * abs(weights[group, k])
            store(sums[0, group], j, total)
            store(sums[1, group], j, power)


def window_stacks(traces: Floats, rows: ArrayLike, starts: ArrayLike, weights: ArrayLike, count: int) -> Floats:
    """Weighted sums of windows of ``count`` samples, and of their squares, as (2, ..., sample).

    Each window is a row of ``traces`` from a fractional start. The three arrays are broadcast, and their last
    axis is summed over. It is for the curves that ``Scan`` has no formula for.
    """
    given = np.broadcast_arrays(rows, starts, weights)
    picked, firsts, shares = (
        np.ascontiguousarray(each, kind).reshape(-1, each.shape[-1])
        for each, kind in zip(given, (np.int64, np.float32, np.float32), strict=True)
    )
    sums = np.zeros((2, len(picked), padded(count)), np.float32)
    _stack_windows(sums, traces, picked, firsts, shares)
    return sums[:, :, :count].reshape(2, *given[0].shape[:-1], count)
