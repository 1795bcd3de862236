"""Automatic picks: the ridge of a velocity scan, and the smooth section through scattered picks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sfcore import (
    Axis,
    BinGrid,
    Columns,
    Doubles,
    Floats,
    Grid,
    InputError,
    Integers,
    allocate,
    column_at,
    column_axes,
    kernel,
    over_columns,
    split,
    volume_at,
)
from sfcore_basics.membranes import banded_membrane, iterated_membrane

# What a ridge pays to change its velocity by a factor of e, in windows of the strongest event.
# To fall costs more, since multiples lie that way.
_RISING, _FALLING = 0.5, 12.0
_MOST_ROWS = 96  # of cells; the work grows as their cube
_FULL = 0.2  # of the usual cell's weight: a cell with as much counts in full
_VOTES = np.outer([0.3, 0.6, 1, 1, 1, 0.6, 0.3], [0.2, 0.6, 1, 0.6, 0.2])  # of the cells around one, as (x, t)


@kernel
def _trace_ridge(
    path: Integers, scores: Floats, rising: Doubles, falling: Doubles, totals: Doubles, came: Integers
) -> None:
    for j in range(len(scores)):
        for k in range(len(totals)):
            came[j, k] = k
        for k in range(1, len(totals)):
            if totals[k - 1] - rising[k - 1] > totals[k]:
                totals[k], came[j, k] = totals[k - 1] - rising[k - 1], came[j, k - 1]
        for k in range(len(totals) - 2, -1, -1):
            if totals[k + 1] - falling[k] > totals[k]:
                totals[k], came[j, k] = totals[k + 1] - falling[k], came[j, k + 1]
        for k in range(len(totals)):
            totals[k] += scores[j, k]
    at = int(np.argmax(totals))
    for j in range(len(scores) - 1, -1, -1):
        path[j], at = at, came[j, at]


def best_path(scores: Floats | Doubles, rising: Doubles, falling: Doubles) -> Integers:
    """The trial at each step of (step, trial) with the greatest total, by Viterbi's algorithm.

    To pass from trial k to k + 1 costs ``rising[k]``, and to pass back costs ``falling[k]``.
    """
    path, came = np.zeros(len(scores), np.int64), np.zeros(scores.shape, np.int64)
    _trace_ridge(path, np.ascontiguousarray(scores, np.float32), rising, falling, np.zeros(scores.shape[1]), came)
    return path


def ridge(scores: Floats, velocities: Doubles, half: int) -> tuple[Floats, Floats]:
    """The velocity along the ridge of a scan of (increasing velocity, time), and the scan's value there.

    ``half`` is half the scan's window, in samples.
    """
    levelled, steps = scores.T / (float(scores.max()) or 1) / (2 * half + 1), np.diff(np.log(velocities))
    path = best_path(levelled, _RISING * steps, _FALLING * steps)
    return velocities[path].astype(np.float32), scores[path, np.arange(len(path))]


def _nodes(axis: Axis, cell: float, most: float) -> Axis:
    span = max(axis.last - axis.o, axis.d)
    count = int(min(math.ceil(span / max(cell, axis.d)), most))
    return axis._replace(n=count + 1, d=span / count)


def weighted_median(values: Doubles, weights: Doubles) -> Doubles:
    """Along the last axis, the value that has half of the weight below it."""
    order = np.argsort(values, kind="stable")
    below = np.cumsum(np.take_along_axis(weights, order, -1), axis=-1)
    middle = np.take_along_axis(order, (below >= below[..., -1:] / 2).argmax(axis=-1, keepdims=True), -1)
    return np.take_along_axis(values, middle, -1)[..., 0]


def _outvoted(cells: Integers, values: Doubles, weights: Doubles, shape: tuple[int, ...]) -> Doubles:
    """How far the value of each of these cells is from the median around it."""
    shares = _VOTES if len(shape) == 2 else np.multiply.outer(_VOTES[1:-1, 2], _VOTES[1:-1])
    planes, sides = np.zeros((2, *shape)), [(size // 2, size // 2) for size in (0, *shares.shape)]
    planes.reshape(2, -1)[:, cells] = values, weights
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(planes, sides), (1, *shares.shape))
    medians = []
    for part in split(len(cells), 4096):
        around, votes = (own[np.unravel_index(cells[part], shape)].reshape(-1, shares.size) for own in windows)
        medians.append(weighted_median(around, votes * shares.ravel()))
    return np.asarray(np.abs(values - np.concatenate(medians)))


class Picks:
    """Scattered values of a section (t, x) or a volume (t, x, y), and the smooth one that follows them.

    >>> picks = Picks(time, x, duration=0.1, width=200)
    >>> picks.add(times, places, np.log(velocities), weights)
    >>> section = picks.velocity("m/s")

    The section is a membrane: linear between picks, and constant past the last. It resolves cells of that
    ``duration`` and ``width``, and passes by picks that disagree with those around them.
    """

    def __init__(self, time: Axis, x: Columns, duration: float, width: float) -> None:
        self._time, self._x = time, x
        self._nodes = _nodes(time, duration, _MOST_ROWS), *(_nodes(axis, width, math.inf) for axis in column_axes(x))
        self._shape = tuple(axis.n for axis in reversed(self._nodes))
        self._strides = np.cumprod([1, *self._shape[:0:-1]])
        # The weight; and times it, each coordinate and the value.
        self._sums = np.zeros((len(self._nodes) + 2, math.prod(self._shape)))

    def __bool__(self) -> bool:
        return bool(self._sums[0].any())

    def add(self, t: ArrayLike, x: ArrayLike, values: ArrayLike, weights: ArrayLike) -> None:
        """Add picks. Those outside the section count as on its edge."""
        t, x, values, weights = np.broadcast_arrays(t, x, values, weights)
        kept, given = weights > 0, zip(self._nodes, (t, x.real, x.imag), strict=False)
        places = [np.clip(axis.position(at[kept]), 0, axis.n - 1) for axis, at in given]
        cells = self._strides @ np.rint(places).astype(np.int64)
        for sums, term in zip(self._sums, (1.0, *places, values[kept]), strict=True):
            np.add.at(sums, cells, weights[kept].astype(np.float64) * term)

    def smooth(self, tolerance: float, stiffness: float = 0.2) -> Grid:
        """The section at the corners of its cells. A pick within ``tolerance`` of its neighbours is no outlier."""
        if not self:
            raise InputError("no coherent event was found, so there is nothing to pick")
        sums = self._sums[:, (cells := np.flatnonzero(self._sums[0]))]
        places, values = sums[1:-1] / sums[0], sums[-1] / sums[0]
        weights = np.minimum(sums[0] / _FULL / weighted_median(sums[0], np.sqrt(sums[0])), 1)
        misfit = _outvoted(cells, values, weights, self._shape)
        weights /= (1 + (misfit / max(3 * float(weighted_median(misfit, weights)), tolerance)) ** 4) ** 2
        first = np.minimum(places, [[axis.n - 2] for axis in self._nodes]).astype(np.int64)
        around = first + np.array(list(np.ndindex(*[2] * len(places))))[:, ::-1, None]
        corners, shares = self._strides @ around, (1 - np.abs(places - around)).prod(axis=1)
        solve = banded_membrane if len(places) == 2 else iterated_membrane
        nodes = np.clip(solve(self._shape, corners, shares, values, weights, stiffness), values.min(), values.max())
        return Grid(nodes.reshape(self._shape).astype(np.float32), self._nodes)

    def sampled(self, nodes: Grid, part: slice) -> Floats:
        """What ``smooth`` gave, at some columns, as (column, t)."""
        time, x = self._time, self._x
        if isinstance(x, BinGrid):
            return volume_at(nodes.values, self._nodes, time, np.array([column_at(x, k) for k in range(x.n)[part]]))
        return nodes.sample(time, x._replace(n=part.stop - part.start, o=x.values[part.start]))

    def velocity(self, unit: str, stiffness: float = 0.2) -> Grid:
        """The section on its own axes, where the picks were logarithms of velocity."""
        nodes, values = self.smooth(0.06, stiffness), allocate((self._x.n, self._time.n), "the velocity")
        for part in split(self._x.n, 64):
            np.exp(self.sampled(nodes, part), out=values[part])
        return over_columns(values, (self._time,), self._x, label="Velocity", unit=unit)
