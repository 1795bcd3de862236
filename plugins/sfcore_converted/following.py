"""Following one event through prestack traces from a seed, with no velocity.

A scan finds the moveout at the seed. The surface then grows cell by cell: a fit to the cells so far says where the
event should be in the next, and the stack along that says where it is.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles, Integers
from sfcore.vector import WIDTH
from sfcore_basics import running_maximum, weighted_median
from sfcore_converted.surfaces import REACH, Surface, around, fitted_squares, moved, nearest_of, smooth_squares
from sfcore_converted.windows import Cells, Copy

Mask = NDArray[np.bool_]

_STRETCH = 0.6  # the most that offset times slowness may be of the time, in the scan
_SIGNIFICANT = 3.5  # fold times semblance, for a cell; noise has 1
_TURNED = 0.07  # of a period between a crest and its envelope's peak: 25 degrees of phase
_DRIFT = 0.015  # of a period: a smaller change of that along an event is not taken as real
_GAP = 3  # cells that an event may be lost for


class Seed(NamedTuple):
    """An event near x: t² = (time + dip (midpoint - x) + tilt offset)² + (slowness offset)²."""

    x: float
    time: float
    dip: float
    tilt: float
    slowness: float
    semblance: float


def scanned(copy: Copy, x: float, time: float, dip: float | None, converted: bool) -> Seed | None:
    """The event of either sign within a third of a period of a zero-offset time; None if there is only noise."""
    order = np.argsort(np.abs(copy.midpoint - x), kind="stable")
    sizes = np.unique(np.abs(copy.offset[order[:400]]))
    low, high = 0.15 * time / sizes[-1], _STRETCH * time / sizes[min(3, len(sizes) - 1)]
    step, seed = copy.period / time, Seed(x, time, dip or 0.0, 0.0, 0.0, 0.0)

    def best(reach: float, dips: Doubles, tilts: Doubles, slownesses: Doubles) -> tuple[Seed, float]:
        near = order[: max(int(np.searchsorted(np.abs(copy.midpoint[order[:3000]] - x), reach)), 3 * len(sizes) // 2)]
        near = near[np.abs(copy.offset[near]) * slownesses.min() < _STRETCH * time]
        near = near[:: len(near) // 300 + 1]
        a, b, c = (each.reshape(-1, 1) for each in np.meshgrid(dips, tilts, slownesses))
        offsets = copy.offset[near]
        times = np.hypot(seed.time + a * (copy.midpoint[near] - x) + b * c * offsets, c * offsets)
        used = (np.abs(offsets) * c < _STRETCH * time) * 1.0
        sums = np.array([copy.stacks(near, times, used * way) for way in (1, np.sign(offsets))[: 1 + converted]])
        swings = sums[:, 0, :, WIDTH // 2 - 3 : WIDTH // 2 + 4] ** 2
        scores = swings / (sums[:, 1, :, 2:-2].mean(axis=-1, keepdims=True) * 3 + 1e-30)  # a crest holds a third
        _, trial, lag = np.unravel_index(scores.argmax(), scores.shape)
        found = seed.time + (int(lag) - 3) * copy.time.d, a[trial, 0], b[trial, 0] * c[trial, 0], c[trial, 0]
        return Seed(x, *found, float(scores.max()) / max(used[trial].sum(), 1)), float(scores.max())

    def steps(most: float, size: float) -> Doubles:
        return np.linspace(-most, most, 2 * math.ceil(most / size) + 1)

    tilts = steps(0.3, 0.6 * step) if converted else np.zeros(1)
    slownesses = np.geomspace(low, max(high, 2 * low), min(math.ceil(math.log(max(high / low, 2)) / step) + 2, 300))
    seed = best(2 * copy.spacing, np.array([seed.dip]), tilts, slownesses)[0]
    reach = max(0.75 * copy.period / seed.slowness, 3 * copy.spacing)
    dips = steps(1.6 * seed.slowness, copy.period / reach / 8)
    seed = best(reach, dips, np.array([seed.tilt / seed.slowness]), np.array([seed.slowness]))[0]
    nearby = (
        seed.tilt / seed.slowness + steps(0.6 * step * converted, 0.2 * step),
        seed.slowness * np.exp(steps(1.5 * step, step / 3)),
    )
    seed, score = best(reach, np.array([seed.dip]), *nearby)
    return seed if score > 2 * _SIGNIFICANT and abs(seed.time - time) < 0.6 * copy.period else None


def _widened(mask: Mask, along: int, across: int) -> Mask:
    for axis, reach in enumerate((along, across)):
        mask, own = mask.copy(), np.swapaxes(mask, 0, axis)
        for k in range(1, reach + 1):
            np.swapaxes(mask, 0, axis)[k:] |= own[:-k]
            np.swapaxes(mask, 0, axis)[:-k] |= own[k:]
    return mask


class Follower:
    """One event on one line. ``others`` are the times of earlier events in each cell, which it keeps off."""

    def __init__(self, cells: Cells, seed: Seed, others: Sequence[Doubles]) -> None:
        self._cells, self._others, self._period = cells, others, cells.copy.period
        self._squares = np.zeros((*cells.shape, 6))
        self._values, self._weights, self._sizes, self._skews = np.zeros((4, *cells.shape))
        a, b, c = seed.dip * cells.x.d, seed.tilt * cells.offsets.d, seed.slowness * cells.offsets.d
        square = np.array([seed.time**2, 2 * seed.time * a, 2 * seed.time * b, a * a, 2 * a * b, b * b + c * c])
        u, v = np.indices(cells.shape) - np.reshape([cells.x.position(seed.x), cells.offsets.position(0.0)], (2, 1, 1))
        self._start = round(cells.x.position(seed.x))
        alive = cells.fold.reshape(cells.shape) > 2
        nearest = np.abs(v[alive]).min(initial=0) + 1.1
        i, j = np.nonzero(alive & (np.abs(u) < 1.1) & (np.abs(v) < max(0.7 * _STRETCH * seed.time / c, nearest)))
        self._measure(i, j, moved(square, u[i, j], v[i, j]), 0.0)
        # Where PS turns its sign away from zero offset, the scan has made up for it with a side lobe.
        slipped = np.sign(self._skews) * (np.abs(self._skews) > 0.3 * self._period)
        self._values[:] = (np.sqrt(self._values) + 0.45 * self._period * slipped) ** 2
        for _ in range(2 * bool(self._weights.any())):
            self._measure(i, j, self._fits(i, j, 3.0), 0.0)
        tries, reach = np.where(alive, 0, 9), 1
        while reach <= _GAP and self._weights.any():
            known = self._weights > 0
            i, j = np.nonzero(_widened(known, min(reach, 2), reach) & ~known & (tries < 2))
            tries[i, j] += 1
            sizes = around(self._sizes, i, j).sum(axis=1) / np.maximum(around(known, i, j).sum(axis=1), 1)
            reach = 1 if len(i) and self._measure(i, j, self._fits(i, j, 2.0), sizes) else reach + 1

    def _fits(self, i: Integers, j: Integers, length: float) -> Doubles:
        guesses = nearest_of(self._squares, self._weights > 0, i, j)
        return fitted_squares(around(self._values, i, j), around(self._weights, i, j), guesses, length)

    def _measure(self, i: Integers, j: Integers, squares: Doubles, usual: Doubles | float) -> bool:
        """Take in those of these cells that have the event where it is expected, at about the ``usual`` size."""
        found, times = self._cells.read(i * self._cells.shape[1] + j, squares), np.sqrt(np.abs(squares[:, 0]))
        good = (found.semblance * found.fold > np.minimum(_SIGNIFICANT, 0.8 * found.fold)) & (
            np.abs(found.lag) < self._period / 6
        )
        good &= (found.size > 0.2 * usual) & ((found.size < 5 * usual) | (usual == 0))
        for other in self._others:
            good &= ~(np.abs(other[i, j] - times) < 1.1 * self._period)
        noise = np.maximum(1 / np.maximum(found.semblance, 1e-9) - 1, 0) / np.maximum(found.fold, 1)
        self._squares[i, j], self._values[i, j] = squares, (times + found.lag) ** 2
        self._weights[i, j], self._sizes[i, j], self._skews[i, j] = (
            good / (1 + noise / 0.005),
            good * found.size,
            found.skew,
        )
        return bool(good.any())

    def times(self) -> Doubles:
        """In each cell that it reached, and a little beyond; NaN elsewhere."""
        i, j = np.nonzero(_widened(self._weights > 0, 2, 2))
        times = np.full(self._cells.shape, np.nan)
        times[i, j] = np.sqrt(np.abs(nearest_of(self._squares, self._weights > 0, i, j)[:, 0]))
        return times

    def _drop_turned(self) -> Doubles:
        """Leave out where the event is faint, or its phase is not that of the near offsets.

        Return how much later than its crest the event is, in each cell.
        """
        (i, j), period = np.nonzero(self._weights), self._period
        weights, away = self._weights[i, j], np.abs(self._cells.offsets.values[j])
        central = (away < away.min() + 2.5 * self._cells.offsets.d) / (1 + ((i - self._start) / 8) ** 2)
        skew = float(weighted_median(self._skews[i, j], weights * central))
        scatter = float(weighted_median(np.abs(np.diff(self._skews[i, j], prepend=skew)), weights))
        length = 0.5 + 20 * scatter / period
        u, v = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1].reshape(2, -1)
        near = around(self._weights, i, j) * np.exp(-0.5 * ((u / (1.5 * length)) ** 2 + (v / length) ** 2))
        drift, turns = (
            (near * around(self._skews, i, j)).sum(axis=1) / near.sum(axis=1) - skew,
            np.zeros(self._cells.shape),
        )
        turns[i, j] = np.abs(drift) / (_TURNED * period)
        for side in (turns[:, turns.shape[1] // 2 :], turns[:, turns.shape[1] // 2 - 1 :: -1]):
            critical = (side[:, 1:] > 1.5) & (side[:, :-1] > 1) & (np.arange(side.shape[1] - 1) > 1)
            side[:, 1:] += 2 * np.maximum.accumulate(critical, axis=1)  # further out it may come round to a side lobe
        turned = turns[i, j] > 1
        self._sizes *= turns <= 1
        usual = np.array([np.quantile(column[column > 0], 0.6) if column.any() else 0 for column in self._sizes.T])
        dropped = turned | (self._sizes[i, j] < 0.35 * usual[j])
        self._weights[i[dropped], j[dropped]] = 0
        near_zero = np.abs(self._cells.offsets.values) < away.min() + 3 * self._cells.offsets.d
        lost, start = (
            self._weights[:, near_zero].sum(axis=1) == 0,
            self._start,
        )  # past a break it may be on another event
        for side, breaks in ((self._weights[start:], lost[start:]), (self._weights[start::-1], lost[start::-1])):
            side[3:][np.logical_or.accumulate(breaks[1:-2] & breaks[2:-1])] = 0
        # A small skew is that of a finite frequency, which moves the crest and the envelope equally and oppositely.
        # A large one is the wavelet's own phase, and a drift that of the reflection: they leave the envelope in place.
        shifts = np.full(self._cells.shape, skew * np.interp(abs(skew) / period / _TURNED, [1.2, 2], [0.5, 1]))
        shifts[i, j] += drift * drift**4 / (drift**4 + (_DRIFT * period + scatter) ** 4)
        return shifts

    def surface(self) -> Surface | None:
        """The smooth surface, or None if the event went nowhere."""
        if np.count_nonzero(self._weights) < 12:
            return None
        shifts, (i, j) = self._drop_turned(), np.nonzero(self._weights)
        if len(i) < 12:
            return None
        self._measure(i, j, self._fits(i, j, 1.5), 0.0)
        misses = np.abs(np.sqrt(self._values[i, j]) - np.sqrt(np.abs(self._fits(i, j, 1.2)[:, 0]))) / self._period
        scatter = float(np.median(misses))
        self._weights[i, j] /= 1 + (misses / max(4 * scatter, 0.01)) ** 4
        self._values[i, j] = (np.sqrt(self._values[i, j]) + shifts[i, j]) ** 2
        known = self._weights > 0.02 * self._weights.max()
        # Where a reflection turns its sign, what is left of it has another phase. The fit bridges such a place.
        strongest = running_maximum(self._sizes.astype(np.float32), _GAP)[i, j]
        self._weights[i, j] *= np.minimum(self._sizes[i, j] / (0.4 * strongest + 1e-30), 1) ** 2
        i, j = np.nonzero(_widened(known, REACH - 1, REACH - 1))
        guesses = nearest_of(self._squares, known, i, j)
        self._squares[i, j] = smooth_squares(self._values, self._weights, guesses, i, j, min(0.9 + 150 * scatter, 2.5))
        whole = ~_widened(~_widened(np.pad(known, 4), 1, _GAP), 1, _GAP)[4:-4, 4:-4]  # with small holes filled
        inner = ~_widened(~np.pad(whole, 1), 1, 1)[1:-1, 1:-1]
        depth = inner.astype(np.float64) + _widened(inner, 1, 1)  # and with no specks
        return Surface(self._cells.x, self._cells.offsets, self._squares, depth / 2)
