"""How many common-offset sections reach each sample of an image."""

import math

import numpy as np

from sfcore import Axis, BinGrid, Doubles, Floats, Integers, volume_at
from sfcore_timemig.operator import SLOWNESS, Cone, stretch_weight
from sfcore_timemig.sections import cmp_numbers, sections_axis
from sfcore_timemig.survey import Survey

_RADIUS = 16  # CMPs over which traces are counted
_USUAL, _LEAST = 0.5, 0.1  # of the usual fold at that time, and of the full one: with less, the image fades


def densities(survey: Survey, cells: Doubles, bins: Integers, count: int) -> Floats:
    """For each column and bin, the share of the line or the area around it that its traces stand for. Ends are held."""
    (cmps, shape, first), areal = cmp_numbers(survey), isinstance(survey.x, BinGrid)
    size, steps = shape[0] * shape[1], (survey.spacing, survey.spacing * survey.aspect)
    sums = np.bincount(cmps * count + bins, cells / math.prod(steps[: 1 + areal]), count * size).reshape(*shape, count)
    radius = _RADIUS // (1 + areal)
    for axis in (0, 1) if areal else (1,):
        along, box = np.moveaxis(sums, axis, 0), np.bartlett(2 * radius + 1)
        spread, shares = np.zeros((len(along) + 2 * radius, *along.shape[1:])), np.convolve(np.ones(len(along)), box)
        for lag, share in enumerate(box):
            spread[lag : lag + len(along)] += share * along
        along[:] = spread[radius:-radius] / shares[radius:-radius, None, None]
    axes = Axis(count), Axis(shape[1], first.real, steps[0]), Axis(shape[0], first.imag, steps[1])
    return volume_at(sums.astype(np.float32), axes, axes[0], survey.x.values)


def gather_folds(density: Floats) -> Floats:
    """What to divide each column's gathers by."""
    usual = [np.median(row[row > 0]) if row.any() else 2.0 for row in density.T]
    return np.asarray(np.maximum(density, _USUAL * np.array(usual, np.float32)))


class Fold:
    """A section counts where a flat reflection in it is neither muted, nor too stretched, nor past the record."""

    def __init__(self, survey: Survey, cells: Doubles, cone: Cone) -> None:
        offsets, bins = sections_axis(survey, None, None, None)
        count, time = offsets.n, survey.time
        self._density, self._cone = densities(survey, cells, bins, count), cone
        self._usual, self._offsets = (np.median(self._density, axis=0), offsets.values[:, None].astype(np.float32))
        self._t0, self._live = (
            np.maximum(time.values / time.d, 0).astype(np.float32),
            np.full((2, count, 1), np.inf, "f"),
        )
        np.minimum.at(self._live[0, :, 0], bins, survey.first + time.o / time.d)
        self._live[1] = time.last / time.d

    def at(self, column: int, table: Floats) -> Floats:
        """The fold of a column, whose table is (leg, row, sample)."""
        slowness = table[[0, -1], SLOWNESS, : len(self._t0) : 4]
        squared, t0 = np.sqrt(slowness[0]) * np.sqrt(slowness[1]), self._t0[::4]
        arrivals = np.sqrt(t0**2 + squared * self._offsets**2)
        shares = (
            stretch_weight(t0 / np.maximum(arrivals, 1e-3), self._cone)
            * (arrivals >= self._live[0])
            * (arrivals <= self._live[1])
        )
        least = np.maximum(
            _USUAL * self._usual @ shares, max(_LEAST * self._usual.sum(), min(self._usual.sum(), 1), 1e-6)
        )
        fold = np.maximum(self._density[column] @ shares, least)
        fold = np.convolve(np.pad(fold, 2, "edge"), [1 / 9, 2 / 9, 3 / 9, 2 / 9, 1 / 9], "valid")
        return np.interp(np.arange(len(self._t0)) / 4, np.arange(len(fold)), fold).astype(np.float32)
