"""Which event of a PS or an SS section is which of a PP section.

Between two pairs, the intervals of time give vp/vs. The best chain of pairs has strong events, and in each interval
a ratio that is plausible and the same along the line. Signs and wavelets play no part.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats
from sfcore_basics import Dips, dips_of, strongest_tracks

_RATIOS = 1.15, 12.0  # of vp to vs
_SPREAD = 0.3  # of the logarithm of an interval's ratio, about the one expected
_REWARD = 3.0  # for a pair of the strongest events


class Events(NamedTuple):
    """Times as (event, x), top first and NaN where an event is absent; their strengths; and the period."""

    times: Doubles
    strengths: Doubles
    period: float

    @classmethod
    def of(cls, dips: Dips, tracks: list[Doubles], time: Axis) -> "Events":
        """From tracks through a section."""
        samples = np.reshape(tracks, (len(tracks), len(dips.smooth)))
        rows = np.rint(np.nan_to_num(samples)).astype(np.int64).clip(0, time.n - 1)
        sizes = (np.abs(dips.smooth[np.arange(len(dips.smooth)), rows]) * np.isfinite(samples)).sum(axis=1)
        return cls(time.o + time.d * samples, sizes / sizes.max(initial=1e-30), dips.period * time.d)


def events_of(section: Floats, time: Axis, period: float, count: int) -> Events:
    """The strongest events of a section of (x, time), whose wavelet has that period."""
    dips = dips_of(section, max(period / time.d, 3))
    return Events.of(dips, strongest_tracks(dips, count, 0.5), time)


def _held(times: Doubles) -> Doubles:
    """From time zero down, with each event continued along the whole line."""
    places = np.arange(times.shape[1])
    filled = [np.interp(places, places[np.isfinite(row)], row[np.isfinite(row)]) for row in times]
    return np.array([0.0 * places, *filled])


def pair_events(first: Events, second: Events, ratio: float, converted: bool) -> list[tuple[int, int]]:
    """Indices into PP events and into ``converted`` ones, or else SS ones. ``ratio`` is the vp/vs expected."""
    upper, lower = _held(first.times), _held(second.times)
    present = [np.vstack([np.ones(len(upper[0]), bool), np.isfinite(each.times)]) for each in (first, second)]
    totals, came = {(0, 0): 0.0}, dict[tuple[int, int], tuple[int, int]]()
    for i, j in np.ndindex(len(upper), len(lower)):
        both = present[0][i] & present[1][j]
        if not i or not j or both.sum() <= 0.3 * min(present[0][i].sum(), present[1][j].sum()):
            continue
        earlier = np.array([pair for pair in totals if pair[0] < i and pair[1] < j])
        down, up = (upper[i] - upper[earlier[:, 0]])[:, both], (lower[j] - lower[earlier[:, 1]])[:, both]
        thickness = np.maximum(down.mean(axis=1), 1e-9)
        stretch = up.mean(axis=1) / thickness
        ratios = 2 * stretch - 1 if converted else stretch
        blur = _SPREAD**2 + (0.3 * first.period / thickness) ** 2  # a thin interval's ratio is poorly measured
        warped = np.abs(up - stretch[:, None] * down).mean(axis=1) / (0.2 * second.period + 0.02 * up.mean(axis=1))
        costs = 0.5 * np.log(np.maximum(ratios, 0.1) / ratio) ** 2 / blur + np.minimum(warped**2, 2)
        scores = np.array([totals[a, b] for a, b in earlier]) - costs
        scores[(ratios < _RATIOS[0]) | (ratios > _RATIOS[1])] = -math.inf
        if scores.max() > -math.inf:
            totals[i, j] = scores.max() + _REWARD * (first.strengths[i - 1] * second.strengths[j - 1]) ** 0.25
            came[i, j] = tuple(earlier[scores.argmax()])
    pairs, last = [], max(came, key=totals.__getitem__, default=(0, 0))
    while last != (0, 0):
        pairs.append((int(last[0]) - 1, int(last[1]) - 1))
        last = came[last]
    return pairs[::-1]
