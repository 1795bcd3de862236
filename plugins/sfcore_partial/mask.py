"""The coherence mask that Yang (2016) proposes: an event is in every offset of a gather, and noise is not."""

import numpy as np

from sfcore import Doubles, Floats, map_blocks, scratch, split
from sfcore.vector import taper
from sfcore_basics import Curves, Scan, running_maximum, scan_room
from sfcore_timemig import SLOWNESS, Tables

_VELOCITIES = np.array([0.96, 0.98, 1, 1.02, 1.04])  # so that an error in the velocity does not cost the event
_SIDE = 4  # columns over which an event keeps the mask open
_AGREEING = 0.6  # the semblance that will do where offsets are too few for the threshold
_FADING = 0.25  # of the threshold
_STRETCH = 3.0  # past this, one wiggle of noise fills a window


def _live_offsets(gathers: Floats, half_offsets: Doubles, tables: Tables, period: float) -> Doubles:
    """Among how many offsets the line's energy is shared at each vertical time. Under a mute they are few."""
    time, some = tables.time, slice(None, None, len(gathers) // 64 + 1)
    power, box = np.square(gathers[some], dtype=np.float64).mean(axis=0), np.ones(2 * round(period) + 1)
    slowness, t0 = np.median(tables.samples[some, 0, 0, SLOWNESS, : time.n], axis=0), time.values / time.d
    rows = [
        np.interp(np.sqrt(t0**2 + 4 * h * h * slowness), t0, row) for h, row in zip(half_offsets, power, strict=True)
    ]
    shares = np.array([np.convolve(row, box)[len(box) // 2 :][: time.n] for row in rows]) / (power.max() or 1) + 1e-12
    return np.asarray(shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0))


def coherence_mask(
    gathers: Floats, half_offsets: Doubles, tables: Tables, period: float, significance: float
) -> Floats:
    """A section in vertical time: 1 near where fold times semblance passes ``significance``, and 0 elsewhere."""
    (columns, _, count), time = gathers.shape, tables.time
    strength, mask = scratch((2, columns, count), "the coherence")
    rows, box = np.arange(len(half_offsets)), np.hanning(2 * round(period / 2) + 3)

    least = np.minimum(significance, _AGREEING * _live_offsets(gathers, half_offsets, tables, period))

    def measure(column: int) -> None:
        curves = Curves(_VELOCITIES**-2, bend_step=4 * tables.samples[column, 0, 0, SLOWNESS, :count])
        scan = Scan(scan_room(gathers[column]), rows, half_offsets, time, curves, round(period), stretch=_STRETCH)
        strength[column] = scan.best().coherence / least

    def widen(part: slice) -> None:
        around = strength[np.clip(np.arange(part.start - _SIDE - 1, part.stop + _SIDE + 1), 0, columns - 1)]
        around = (around[:-2] + around[1:-1] + around[2:]) / 3
        near = running_maximum(running_maximum(around, round(period / 2)), _SIDE, 0)[_SIDE:-_SIDE]
        for column, row in enumerate(taper((near - 1) / _FADING), part.start):
            mask[column] = np.convolve(np.pad(row, len(box) // 2, "edge"), box / box.sum(), "valid")

    map_blocks(measure, range(columns), "Measuring coherence")
    map_blocks(widen, split(columns, 16))
    return np.asarray(mask)
