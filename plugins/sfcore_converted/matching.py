"""SS times from PP and PS ones (Grechka and Tsvankin, 2002).

t_SS(x3, x4) = t_PS(x1, x3) + t_PS(x2, x4) - t_PP(x1, x2), where the PS and the PP slopes match at x1 and at x2.
The sum is stationary there, so an error in those places is of second order in the time.
"""

from typing import NamedTuple

import numpy as np

from sfcore import Doubles
from sfcore_converted.surfaces import Surface

_ITERATIONS = 12


class Branch(NamedTuple):
    """One reflection on both lines, and about how many times as far apart its P rays come up as its S rays."""

    name: str
    pp: Surface
    ps: Surface
    ratio: float


def ss_times(branch: Branch, third: Doubles, fourth: Doubles) -> tuple[Doubles, Doubles]:
    """By Newton's method: the times between these stations, and weights that fade to 0 where there is none."""
    middle, half, cell = (third + fourth) / 2, branch.ratio * (fourth - third) / 2, branch.pp.x.d
    first, second, (times, weights) = middle - half, middle + half, np.zeros((2, len(third)))
    left = np.arange(len(third))
    for _ in range(_ITERATIONS):
        x1, x2 = first[left], second[left]
        a, b, p = branch.ps.at(x1, third[left]), branch.ps.at(x2, fourth[left]), branch.pp.at(x1, x2)
        misses, diagonal = (a.s - p.s, b.s - p.g), (a.ss - p.ss, b.ss - p.gg)
        determinant = diagonal[0] * diagonal[1] - p.sg**2
        saddle = (determinant < 0) & (np.minimum(np.minimum(a.t, b.t), p.t) > 1e-9)
        steps = np.array([diagonal[1] * misses[0] + p.sg * misses[1], diagonal[0] * misses[1] + p.sg * misses[0]])
        steps /= np.where(saddle, -determinant, np.inf)
        size = np.abs(steps).max(axis=0)
        done = saddle & (size < 0.02 * cell)
        times[left[done]] = (a.t + b.t - p.t)[done]
        weights[left[done]] = np.minimum(np.minimum(a.inside, b.inside), p.inside)[done]
        steps /= np.maximum(size / (2 * cell), 1)
        first[left], second[left] = x1 + steps[0], x2 + steps[1]
        if not len(left := left[saddle & ~done]):
            break
    return times, weights
