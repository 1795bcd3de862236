"""How many common-offset sections reach each sample of an image."""

import numpy as np

from sfcore import Doubles, Floats, Integers
from sfcore_timemig.operator import Cone, stretch_weight
from sfcore_timemig.summation import SLOWNESS
from sfcore_timemig.survey import Survey, sections_axis

_RADIUS = 16  # CMPs over which traces are counted
_USUAL, _LEAST = 0.5, 0.1  # of the usual fold at that time, and of the full one: with less, the image fades


def densities(survey: Survey, cells: Doubles, bins: Integers, count: int) -> Floats:
    """For each column and bin, the length of line that its traces stand for, in a unit of length. Ends are held."""
    midpoint = survey.geometry.midpoint
    cmps = np.rint((midpoint - midpoint.min()) / survey.spacing).astype(np.int64)
    size, box = int(cmps.max()) + 1, np.bartlett(2 * _RADIUS + 1)
    sums = np.bincount(bins * size + cmps, cells / survey.spacing, count * size).reshape(count, size)
    line, places = (
        np.convolve(np.ones(size), box)[_RADIUS:-_RADIUS],
        (survey.x.values - midpoint.min()) / survey.spacing,
    )
    rows = [np.interp(places, np.arange(size), np.convolve(row, box)[_RADIUS:-_RADIUS] / line) for row in sums]
    return np.array(rows, np.float32).T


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
