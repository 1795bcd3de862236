"""What raw shot records need before they are imaged: their first arrivals, their decay, and their ground roll."""

from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, InputError, Table, Traces, tool
from sfcore_basics.filters import running_maximum
from sfcore_basics.midpoints import midpoint_bins, trace_offsets
from sfcore_basics.parameters import BinWidth
from sfcore_basics.spectra import Frequency, dominant_period, envelope, sampled_rows

_MOST_TRACES, _MOST_BINS = 3000, 32
_RINGING = 2.5  # periods, from the onset of the first arrivals to their end
_SILENT = 0.15
_LATE = 2.5  # periods: an event that begins later at zero offset is a reflection


class _Profile(NamedTuple):
    """The usual envelope in each range of offsets, as (offset, time), of traces scaled to a peak of 1."""

    offsets: Doubles
    envelopes: Doubles


def _profile(offsets: Doubles, envelopes: Doubles) -> _Profile:
    numbers = np.rint((offsets - offsets.min()) / (np.ptp(offsets) or 1) * (_MOST_BINS - 1))
    groups = [numbers == number for number in np.unique(numbers)]
    scaled = envelopes / envelopes.max(axis=1, keepdims=True)
    return _Profile(
        np.array([np.median(offsets[own]) for own in groups]), np.array([np.median(scaled[own], 0) for own in groups])
    )


def _robust_line(x: Doubles, y: Doubles) -> tuple[float, float]:
    """The intercept and the slope, by the median of the slopes between points (Theil, 1950)."""
    first, second = np.triu_indices(len(x), 1)
    slope = float(np.median((y[second] - y[first]) / (x[second] - x[first])))
    return float(np.median(y - slope * x)), slope


def _first_arrivals(profile: _Profile, time: Axis, period: float) -> tuple[float, float] | None:
    """The time at zero offset and the slowness of the onset of near traces, if it is a line from the source.

    A reflection's onset grows steeper with offset, and that of direct and head waves never does.
    """
    floors = np.maximum(0.1 * profile.envelopes.max(axis=1), 3 * np.quantile(profile.envelopes, 0.03, axis=1))
    loud = profile.envelopes > floors[:, None]
    seen = loud.argmax(axis=1) > 0  # an onset at the first sample may lie before the record
    x, onsets = profile.offsets[seen], time.values[loud.argmax(axis=1)][seen]
    if len(x) < 6:
        return None
    near = max(len(x) // 4, 3)
    (start, slope), (_, later) = _robust_line(x[:near], onsets[:near]), _robust_line(x[near:], onsets[near:])
    straight = abs(start) < _LATE * period and slope * x[-1] > 2 * period and later < 1.3 * slope
    return (start, slope) if straight else None


def _decay(profile: _Profile, time: Axis, period: float, mutes: Doubles) -> float:
    """The power of time that levels the near traces, from their strongest event on."""
    near = max(len(mutes) // 3, 1)
    live = time.values > np.maximum(mutes[:near, None], 2 * period)
    curve = (profile.envelopes[:near] * live).sum(axis=0) / np.maximum(live.sum(axis=0), 1)
    upper = running_maximum(curve[None].astype(np.float32), round(3 * period / time.d))[0]
    rows = np.unique(np.linspace(curve.argmax(), time.n - 1, 40).astype(np.int64))
    spread = upper[rows] * time.values[rows] ** 2  # what is far fainter than spreading explains is silence
    rows = rows[(spread > _SILENT * np.maximum.accumulate(spread)) & (time.values[rows] > 0)]
    return -_robust_line(np.log(time.values[rows]), np.log(upper[rows]))[1] if len(rows) > 3 else 0.0


def _unevenness(offsets: Doubles, envelopes: Doubles) -> float:
    """The ratio of the ninth decile to the first, of each trace's strength over that of the next in offset."""
    levels = np.log(envelopes.mean(axis=1))[np.argsort(offsets, kind="stable")]
    return float(np.exp(np.ptp(np.quantile(np.diff(levels), [0.1, 0.9])) / np.sqrt(2)))


@tool
def assess(data: Traces, *, freq: Frequency = None, dx: BinWidth = None) -> Table:
    """Measure what a prestack line needs before it is imaged, as one row of CSV.

    mutev and mutet0 are for sfcore mute, and are 0 if there are no first arrivals. tpow is for sfcore gain.
    unevenness is how much traces of one offset differ in strength: near 1 in synthetics, and over 2 on land.
    nearfreq is the dominant frequency of the nearest traces; ground roll puts it well below freq.

        sfcore assess line.sgy
    """
    data, time = data.only_live(), data.time.to("s")
    if time.domain == "depth":
        raise InputError("the input is in depth; it must be prestack traces in time")
    every, bins = np.abs(trace_offsets(data)), midpoint_bins(data, dx=dx)
    rows = sampled_rows(len(data), _MOST_TRACES)
    near, far = (
        data.take(rows[own]) for own in np.array_split(np.argsort(every[rows], kind="stable"), [len(rows) // 5])
    )
    period = dominant_period(far, freq) * time.d
    envelopes = np.concatenate([envelope(block - block.mean(1)[:, None]) for _, block in data.take(rows).blocks()])
    offsets, envelopes = every[rows][envelopes.any(axis=1)], envelopes[envelopes.any(axis=1)].astype(np.float64)
    profile = _profile(offsets, envelopes)
    start, slowness = _first_arrivals(profile, time, period) or (-_RINGING * period, 0.0)
    start += _RINGING * period
    fold = np.bincount(bins.of_trace[bins.of_trace >= 0])
    found = {
        "fold": np.quantile(fold[fold > 0], 0.75, method="higher"),
        "offset": every.max(),
        "freq": 1 / period,
        "nearfreq": 1 / (dominant_period(near) * time.d) if len(near) and near.samples.any() else 1 / period,
        "mutev": 1 / slowness if slowness else 0,
        "mutet0": start,
        "tpow": _decay(profile, time, period, start + slowness * profile.offsets),
        "unevenness": _unevenness(offsets, envelopes) if len(offsets) > 1 else 1,
    }
    return Table.of(**{name: [f"{value:.4g}"] for name, value in found.items()})
