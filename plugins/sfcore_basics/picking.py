"""Automatic picks: the ridge of a velocity scan, and the smooth section through scattered picks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sfcore import Axis, Doubles, Floats, Grid, InputError, Integers, allocate, kernel, scratch, split

# What a ridge pays to change its velocity by a factor of e, in windows of the strongest event.
# To fall costs more, since multiples lie that way.
_RISING, _FALLING = 0.5, 12.0
_MOST_ROWS = 96  # of cells; the work grows as their cube
_LATERAL = 4.0  # how much stiffer a section is along x than along time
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


def _outvoted(cells: Integers, values: Doubles, weights: Doubles, shape: tuple[int, int]) -> Doubles:
    """How far the value of each of these cells is from the median around it."""
    planes, sides = np.zeros((2, *shape)), [(size // 2, size // 2) for size in (0, *_VOTES.shape)]
    planes.reshape(2, -1)[:, cells] = values, weights
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(planes, sides), _VOTES.shape, (1, 2))
    medians = []
    for part in split(len(cells), 4096):
        around, votes = windows[:, *np.divmod(cells[part], shape[1])].reshape(2, -1, _VOTES.size)
        medians.append(weighted_median(around, votes * _VOTES.ravel()))
    return np.asarray(np.abs(values - np.concatenate(medians)))


class Picks:
    """Scattered values of a section (t, x), and the smooth section that follows them.

    >>> picks = Picks(time, x, duration=0.1, width=200)
    >>> picks.add(times, places, np.log(velocities), weights)
    >>> section = picks.velocity("m/s")

    The section is a membrane: linear between picks, and constant past the last. It resolves cells of that
    ``duration`` and ``width``, and passes by picks that disagree with those around them.
    """

    def __init__(self, time: Axis, x: Axis, duration: float, width: float) -> None:
        self._axes, self._nodes = (time, x), (_nodes(time, duration, _MOST_ROWS), _nodes(x, width, math.inf))
        self._sums = np.zeros((4, self._nodes[0].n * self._nodes[1].n))  # weight; and times it, t, x and value

    def __bool__(self) -> bool:
        return bool(self._sums[0].any())

    def add(self, t: ArrayLike, x: ArrayLike, values: ArrayLike, weights: ArrayLike) -> None:
        """Add picks. Those outside the section count as on its edge."""
        t, x, values, weights = np.broadcast_arrays(t, x, values, weights)
        kept, (rows, columns) = weights > 0, self._nodes
        row, column = (np.clip(axis.position(at[kept]), 0, axis.n - 1) for axis, at in ((rows, t), (columns, x)))
        cells = (np.rint(column) * rows.n + np.rint(row)).astype(np.int64)
        for sums, term in zip(self._sums, (np.ones(len(row)), row, column, values[kept]), strict=True):
            np.add.at(sums, cells, weights[kept].astype(np.float64) * term)

    def smooth(self, tolerance: float, stiffness: float = 0.2) -> Grid:
        """The section at the corners of its cells. A pick within ``tolerance`` of its neighbours is no outlier."""
        if not self:
            raise InputError("no coherent event was found, so there is nothing to pick")
        (rows, columns), cells = self._nodes, np.flatnonzero(self._sums[0])
        sums = self._sums[:, cells]
        row, column, values = sums[1:] / sums[0]
        weights = np.minimum(sums[0] / _FULL / weighted_median(sums[0], np.sqrt(sums[0])), 1)
        misfit = _outvoted(cells, values, weights, (columns.n, rows.n))
        weights /= (1 + (misfit / max(3 * float(weighted_median(misfit, weights)), tolerance)) ** 4) ** 2
        above, left = np.minimum(row, rows.n - 2).astype(np.int64), np.minimum(column, columns.n - 2).astype(np.int64)
        down, right = row - above, column - left
        corners = left * rows.n + above + np.array([[0], [1], [rows.n], [rows.n + 1]])
        shares = np.array([(1 - down) * (1 - right), down * (1 - right), (1 - down) * right, down * right])
        nodes = np.clip(self._membrane(corners, shares, values, weights, stiffness), values.min(), values.max())
        return Grid(nodes.reshape(columns.n, rows.n).astype(np.float32), self._nodes)

    def velocity(self, unit: str, stiffness: float = 0.2) -> Grid:
        """The section on its own axes, where the picks were logarithms of velocity."""
        (time, x), nodes = self._axes, self.smooth(0.06, stiffness)
        values = allocate((x.n, time.n), "the velocity")
        for part in split(x.n, 64):
            np.exp(nodes.sample(time, x._replace(n=part.stop - part.start, o=x.values[part.start])), out=values[part])
        return Grid(values, self._axes, "Velocity", unit)

    def _membrane(
        self, corners: Integers, shares: Doubles, values: Doubles, weights: Doubles, tension: float
    ) -> Doubles:
        """Least squares for the nodes: the picks' misfit, plus the differences between neighbours."""
        from scipy.linalg import solveh_banded

        rows, count = self._nodes[0].n, self._sums.shape[1]
        bands, known = scratch((count, rows + 2), "the smoothing of the picks", np.float64), np.zeros(count)
        for first in range(4):
            np.add.at(known, corners[first], weights * shares[first] * values)
            for second in range(first, 4):
                at = corners[first], corners[second] - corners[first]
                np.add.at(bands, at, weights * shares[first] * shares[second])
        every = np.arange(count)
        for nodes, step, pull in ((every[every % rows < rows - 1], 1, 1), (every[:-rows], rows, _LATERAL)):
            bands[nodes, 0] += tension * pull
            bands[nodes + step, 0] += tension * pull
            bands[nodes, step] -= tension * pull
        return np.asarray(solveh_banded(bands.T, known, overwrite_ab=True, lower=True, check_finite=False))
