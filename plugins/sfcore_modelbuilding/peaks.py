"""The best velocity at each place of a scan, the report of those that have none, and the curve through the rest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Doubles, InputError, Spline, warn
from sfcore_basics import Picks, stretches, weighted_median
from sfcore_modelbuilding.curves import rounded

_AGREEING = 0.02  # of a velocity: a pick as near as that to its neighbours is no outlier
_SHARE = 1 / 3  # of the line, that must give a velocity
_CONTRAST = 0.02  # of a peak: a scan that varies less does not feel the velocity


class Peaks(NamedTuple):
    """For each place: the best velocity, its weight (0 if it is not used), and whether it is on the scan's edge."""

    x: Doubles
    velocity: Doubles
    weight: Doubles
    edge: NDArray[np.bool_]


def peaks_of(x: Doubles, trials: Doubles, scores: Doubles, significant: NDArray[np.bool_]) -> Peaks:
    """``scores`` is (place, trial), for evenly spaced trials. A sharper and higher peak weighs more."""
    best, places = scores.argmax(axis=1), np.arange(len(x))
    inner = np.clip(best, 1, len(trials) - 2)
    before, top, after = (scores[places, inner + step] for step in (-1, 0, 1))
    bend = np.maximum(2 * top - before - after, 1e-30)
    felt = significant & (np.ptp(scores, axis=1) > _CONTRAST * scores.max(axis=1))
    velocity = np.interp(inner + np.clip(0.5 * (after - before) / bend, -1, 1), np.arange(len(trials)), trials)
    return Peaks(x, velocity, bend * (felt & (best == inner)), felt & (best != inner))


def report(peaks: Peaks, name: str, cover: Doubles, gap: float) -> None:
    """Refuse a layer with no velocity, and warn of edges and of stretches longer than ``gap`` that have none.

    ``cover`` is how much each place could tell, such as its fold: few traces agree on some velocity by chance.
    """
    measurable = cover > 0
    good, edge = peaks.weight > 0, peaks.edge & measurable
    if edge.any() and (good | edge) @ cover > _SHARE * cover.sum():
        near, where = np.median(peaks.velocity[edge]), stretches(peaks.x, edge)
        message = f"{name}: the best velocity is at the edge of the scan, near {near:.4g}, at {where}"
        if edge.sum() > good.sum():
            raise InputError(f"{message}; widen vmin= and vmax=")
        warn(f"{message}; those places are not used")
    if good @ cover <= _SHARE * cover.sum():
        raise InputError(
            f"{name}: the semblance is noise at every velocity, at {stretches(peaks.x, ~good)}; "
            "is the true one between vmin= and vmax=?"
        )
    if quiet := stretches(peaks.x, ~good & ~edge & measurable, gap):
        warn(f"{name}: the semblance is noise at {quiet}, so the velocity there is that of the places around")


def lateral_curve(peaks: Peaks, width: float) -> Spline:
    """A robust, smooth curve through the peaks, with nodes ``width`` apart. It is constant beyond them."""
    x, logs, weights = (each[peaks.weight > 0] for each in (peaks.x, np.log(peaks.velocity), peaks.weight))
    weights = np.minimum(weights, 2 * np.median(weights))
    misfit = np.abs(
        logs - [weighted_median(logs[near], weights[near]) for near in (np.abs(x - at) <= width / 2 for at in x)]
    )
    weights /= (1 + (misfit / max(4 * float(np.median(misfit)), _AGREEING)) ** 4) ** 2
    if (span := float(np.ptp(x))) < width:
        speed = np.exp([np.average(logs, weights=weights)])
        return Spline(0.0, rounded(speed, speed[0]), held=True)
    picks = Picks(Axis(1), Axis(1001, float(x[0]), span / 1000), 1.0, width)
    picks.add(0.0, x, logs, weights)
    nodes = picks.smooth(1.0, stiffness=0.02)
    speeds = np.exp(nodes.values[:, 0].astype(np.float64))
    return Spline(rounded(nodes.axes[1].values, 100 * width), rounded(speeds, speeds.max()), held=True)
