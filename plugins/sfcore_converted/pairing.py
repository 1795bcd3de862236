"""Which event of a PS or an SS section is which of a PP section.

Between two pairs, the intervals of time give vp/vs. The best chain of pairs has strong events, and in each interval
a ratio that is plausible and the same along the line. Signs and wavelets play no part.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Doubles, Floats
from sfcore_basics import COASTING, Dips, dips_of, strongest_tracks

_RATIOS = 1.15, 12.0  # of vp to vs
_SPREAD = 0.3  # of the logarithm of an interval's ratio, about the one expected
_BESIDE = 0.05  # of the strongest event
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


def _continues(first: Doubles, second: Doubles, period: float) -> bool:
    """Whether two tracks are one event: they coincide, or their ends all but meet, as at a bend."""
    own, other = (np.flatnonzero(np.isfinite(each)) for each in (first, second))
    if (both := np.isfinite(first + second)).sum() > COASTING:
        return bool(np.median(np.abs(first - second)[both]) < period / 3)
    if abs(other[0] - own[-1]) > COASTING or other[-1] <= own[-1]:
        return False
    between = np.arange(min(own[-1], other[0]), max(own[-1], other[0]) + 1)
    lines = (np.polyval(np.polyfit(at, each[at], 1), between) for at, each in ((own[-6:], first), (other[:6], second)))
    return bool(np.abs(np.subtract(*lines)).min() < period)


def joined(tracks: list[Doubles], period: float) -> list[Doubles]:
    """The tracks, top first, with those that are one event made one. ``period`` is in their unit."""
    for first, second in itertools.permutations(range(len(tracks)), 2):
        if _continues(tracks[first], tracks[second], period):
            whole = np.where(np.isfinite(tracks[first]), tracks[first], tracks[second])
            return joined([whole, *(each for k, each in enumerate(tracks) if k not in (first, second))], period)
    return sorted(tracks, key=np.nanmean)


def events_of(section: Floats, time: Axis, period: float, count: int) -> Events:
    """The strongest events of a section of (x, time), whose wavelet has that period."""
    dips = dips_of(section, max(period / time.d, 3))
    return Events.of(dips, joined(strongest_tracks(dips, count, 0.5), dips.period), time)


def _held(times: Doubles) -> Doubles:
    """From time zero down, with each event continued along the whole line."""
    places = np.arange(times.shape[1])
    filled = [np.interp(places, places[np.isfinite(row)], row[np.isfinite(row)]) for row in times]
    return np.array([0.0 * places, *filled])


def _chain(first: Events, second: Events, ratio: float, converted: bool) -> list[tuple[int, int]]:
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


def _within(events: Events, numbers: set[int], columns: NDArray[np.bool_]) -> tuple[Events, list[int]]:
    """Those of these events that span most of the columns, there alone and top first; and their numbers."""
    kept = [n for n in numbers if np.isfinite(events.times[n, columns]).mean() > 0.5]
    kept.sort(key=lambda n: float(np.nanmean(events.times[n, columns])))
    return Events(events.times[kept][:, columns], events.strengths[kept], events.period), kept


def pair_events(first: Events, second: Events, ratio: float, converted: bool) -> list[tuple[int, int]]:
    """Indices into PP events and into ``converted`` ones, or else SS ones. ``ratio`` is the vp/vs expected."""
    pairs = _chain(first, second, ratio, converted)
    # An event that lies beside others, as across a fault, is in no chain with them. It joins those over it.
    for number in np.argsort(-first.strengths).tolist():
        columns = np.isfinite(first.times[number])
        upper, own = _within(first, {number, *(i for i, _ in pairs)}, columns)
        if number not in dict(pairs) and len(own) <= len(pairs) and first.strengths[number] > _BESIDE:
            lower, others = _within(
                second, set(range(len(second.times))) - {j for i, j in pairs if i not in own}, columns
            )
            found = {own[i]: others[j] for i, j in _chain(upper, lower, ratio, converted)}
            if number in found and found[number] not in dict(pairs).values():
                pairs.append((number, found[number]))
    return sorted(pairs)
