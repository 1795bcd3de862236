"""SS times from PP and PS ones (Grechka and Tsvankin, 2002).

t_SS(x3, x4) = t_PS(x1, x3) + t_PS(x2, x4) - t_PP(x1, x2), where the PS and the PP slopes match at x1 and at x2.
The sum is stationary there, so an error in those places is of second order in the time.
"""

from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles
from sfcore_converted.surfaces import Surface

_ITERATIONS = 6
_PARTING = 0.6  # of the rate at the first offsets
_LOST = 2  # offsets with no time, after which there are no more


class Branch(NamedTuple):
    """One reflection on both lines, and about how many times as far apart its P rays come up as its S rays."""

    name: str
    pp: Surface
    ps: Surface
    ratio: float


def _matched(branch: Branch, first: Doubles, second: Doubles, third: Doubles, fourth: Doubles) -> Doubles:
    """Move ``first`` and ``second`` to where the slopes match, by Newton's method. Return the times and weights."""
    cell, left, (times, weights) = branch.pp.x.d, np.arange(len(third)), np.zeros((2, len(third)))
    for _ in range(_ITERATIONS):
        x1, x2 = first[left], second[left]
        a, b, p = branch.ps.at(x1, third[left]), branch.ps.at(x2, fourth[left]), branch.pp.at(x1, x2)
        misses, diagonal = (a.s - p.s, b.s - p.g), (a.ss - p.ss, b.ss - p.gg)
        determinant = diagonal[0] * diagonal[1] - p.sg**2
        saddle = (determinant < 0) & (np.minimum(np.minimum(a.t, b.t), p.t) > 1e-9)
        steps = np.array([diagonal[1] * misses[0] + p.sg * misses[1], diagonal[0] * misses[1] + p.sg * misses[0]])
        steps /= np.where(saddle, -determinant, np.inf)
        size = np.abs(steps).max(axis=0)
        done = saddle & (size < 0.05 * cell)
        times[left[done]] = (a.t + b.t - p.t)[done]
        weights[left[done]] = np.minimum(np.minimum(a.inside, b.inside), p.inside)[done]
        steps /= np.maximum(size / (2 * cell), 1)
        first[left], second[left] = x1 + steps[0], x2 + steps[1]
        if not len(left := left[saddle & ~done]):
            break
    return np.array([times, weights])


def ss_times(branch: Branch, stations: Axis, count: int) -> Doubles:
    """The times, and weights that fade to 0 where there is none, as (2, station, offset in stations from 0).

    Each offset starts from the roots of those before it.
    """
    found, x, lost = np.zeros((2, stations.n, count)), stations.values, 0
    apart = np.zeros((2, stations.n))  # from each S ray's end to the start of its P ray, across the reflection point
    growth = np.outer([1, -1], np.full(stations.n, (branch.ratio + 1) * stations.d / 2))
    rates, ended = list[Doubles](), np.zeros(stations.n, bool)
    for step in range(count):
        ends = np.array([x, x + step * stations.d])
        roots = ends + apart + growth * (step > 0)
        found[:, :, step] = _matched(branch, roots[0], roots[1], ends[0], ends[1])
        # The P rays must go on parting as the S rays do. Where they lag, the root is sliding along a surface's edge.
        parting = -np.diff(roots - ends - apart, axis=0)[0] / stations.d - 1
        known = found[1, :, step] * found[1, :, step - 1] > 0
        if step and known.any():
            rates += [np.interp(x, x[known], parting[known])] * (len(rates) < 4)
            ended |= known & (parting < _PARTING * np.median(rates, axis=0)) & (step > 4)
        found[1, ended, step] = 0
        if (good := found[1, :, step] > 0).any():
            new = np.array([np.interp(x, x[good], row[good]) for row in roots - ends])
            steady = good & (found[1, :, step - 1] > 0) & (step > 0)
            growth = np.array([np.interp(x, x[steady], row[steady]) for row in new - apart]) if steady.any() else growth
            apart, lost = new, 0
        else:
            apart, lost = apart + growth * (step > 0), lost + 1
        if lost > _LOST and found[1].any():
            break
    return found
