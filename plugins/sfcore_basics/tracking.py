"""Following a peak or a trough through a section, along its local dip."""

import math
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, map_blocks
from sfcore_basics.coherence import Curves, scan_across, scan_room

_SIDE = 6.0  # traces over which dip and semblance are measured
COASTING = 12  # traces that a horizon may coast over
_CANDIDATES = 6  # for each horizon wanted
_SHORTEST = 0.25  # of the line, for a horizon that is found with no seed
_FAINT = 0.1  # of a horizon's amplitude so far

Track = tuple[Doubles, Doubles]
"""The sample of a horizon on each trace, NaN where it has none, and its amplitude there."""


class Dips(NamedTuple):
    """A section; the same averaged along its local dip; that dip, in samples a trace; and its semblance."""

    samples: Floats
    smooth: Floats
    slope: Floats
    semblance: Floats
    period: float


def dips_of(samples: Floats, period: float) -> Dips:
    """For a section of (x, sample). Dips past half a period a trace are aliased, and are not tried."""
    room, count = scan_room(samples), samples.shape[1]
    found, curves = (
        np.zeros((3, *samples.shape), np.float32),
        Curves(np.linspace(-0.45, 0.45, 37) * period, slope_step=1, reach=_SIDE),
    )

    def work(column: int) -> None:
        scan = scan_across(room, column, Axis(count, float(count + 8 * period)), 1.0, curves, round(period / 2))
        slope, coherence, stack = scan.best()
        found[:, column] = stack, slope, coherence / scan.fold

    map_blocks(work, range(len(samples)), "Measuring dips")
    return Dips(room[:, :count], found[0], found[1], found[2], period)


def _crest(trace: Floats, near: float, reach: float) -> float:
    """The highest peak within reach, between samples; NaN if there is none."""
    first, last = max(math.floor(near - reach), 1), min(math.ceil(near + reach), len(trace) - 2)
    peaks = [j for j in range(first, last + 1) if trace[j - 1] < trace[j] >= trace[j + 1] and trace[j] > 0]
    if not peaks:
        return math.nan
    j = max(peaks, key=lambda j: trace[j])
    before, at, after = trace[j - 1 : j + 2].astype(np.float64)
    return float(j + 0.5 * (before - after) / (before - 2 * at + after))


def follow(dips: Dips, column: int, sample: float, threshold: float, taken: Floats | None = None) -> Track:
    """The event nearest a seed, to both sides, while its semblance holds and it keeps off what is ``taken``."""
    (columns, count), period = dips.samples.shape, dips.period
    near = slice(max(round(sample - period / 3), 0), round(sample + period / 3) + 1)
    swing = dips.smooth[column, near]
    sign, (picks, sizes) = 1.0 if swing.max() >= -swing.min() else -1.0, np.full((2, columns), np.nan)
    start = _crest(sign * dips.smooth[column], sample, period / 3)
    for way in (-1, 1) if math.isfinite(start) else ():
        at, slope, usual, missed = start, 0.0, abs(float(dips.smooth[column, round(start)])), 0
        for trace in range(column, columns if way > 0 else -1, way):
            found = _crest(sign * dips.smooth[trace], at, max(period / 5, 1))
            j = round(at if math.isnan(found) else found)
            if not 0 <= j < count or missed > COASTING or (taken is not None and taken[trace, j]):
                break
            size = sign * float(dips.smooth[trace, j])
            turned = trace != column and abs(dips.slope[trace, j] - slope) > period / 6  # on to an event that crosses
            if math.isnan(found) or dips.semblance[trace, j] < threshold or size < _FAINT * usual or turned:
                missed += 1
            else:
                own = _crest(sign * dips.samples[trace], found, 1.0)  # smoothing cuts the corner of a curve
                picks[trace], sizes[trace] = (
                    own if abs(own - found) < period / 12 and dips.semblance[trace, j] > 0.9 else found,
                    size,
                )
                at, slope, usual, missed = found, float(dips.slope[trace, j]), 0.9 * usual + 0.1 * size, 0
            at += way * slope
    return picks, sizes


def from_seeds(dips: Dips, seeds: Doubles, threshold: float) -> Doubles:
    """One horizon from seeds of (column, sample). Each trace takes the nearest seed that reaches it."""
    picks, distance = np.full(len(dips.samples), np.nan), np.full(len(dips.samples), np.inf)
    for column, sample in seeds:
        own, away = follow(dips, round(column), sample, threshold)[0], np.abs(np.arange(len(picks)) - column)
        nearer = np.isfinite(own) & (away < distance)
        past = np.arange(len(picks))[:, None]
        nearer &= ~((past - seeds[:, 0]) * (column - seeds[:, 0]) < 0).any(axis=1)  # not beyond another seed
        picks[nearer], distance[nearer] = own[nearer], away[nearer]
    return picks


def strongest_tracks(dips: Dips, count: int, threshold: float, span: float = _SHORTEST) -> list[Doubles]:
    """Horizons by the sum of their amplitudes. Each keeps a period and a half from the others."""
    strength = np.abs(dips.smooth) * dips.semblance * (dips.semblance >= threshold)
    taken, rows, tracks = np.zeros(strength.shape, np.float32), np.arange(strength.shape[1]), []
    for _ in range(_CANDIDATES * count + 20):
        column, sample = divmod(int(strength.argmax()), len(rows))
        if strength[column, sample] <= 0:
            break
        picks, sizes = follow(dips, column, sample, threshold, taken)
        strength[max(column - COASTING, 0) : column + COASTING, np.abs(rows - sample) < dips.period] = 0
        if (found := np.flatnonzero(np.isfinite(picks))).size:
            along = np.arange(found[0], found[-1] + 1)
            band = np.abs(rows - np.interp(along, found, picks[found])[:, None]) < 1.5 * dips.period
            strength[along] *= ~band
            if len(found) >= span * len(picks):
                taken[along] += band
                tracks.append((float(np.nansum(sizes)), picks))
    best = sorted(tracks, key=lambda track: -track[0])[:count]
    return sorted(
        (picks for size, picks in best if size > 0.02 * best[0][0]), key=lambda picks: float(np.nanmean(picks))
    )
