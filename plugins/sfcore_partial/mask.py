"""The coherence mask that Yang (2016) proposes: an event is in every offset of a gather, and noise is not."""

import itertools

import numpy as np

from sfcore import Doubles, Floats, column_axes, map_blocks, scratch, split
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

    def widen(block: tuple[int, slice]) -> None:
        row, part = block
        around = np.clip(np.arange(part.start - _SIDE - 1, part.stop + _SIDE + 1), 0, nx - 1)
        rows = np.clip(row + np.arange(-_SIDE - 1, _SIDE + 2), 0, ny - 1) if ny > 1 else np.zeros(1, np.int64)
        near = strength[rows[:, None] * nx + around]
        near = (near[:, :-2] + near[:, 1:-1] + near[:, 2:]) / 3
        near = ((near[:-2] + near[1:-1] + near[2:]) / 3).max(axis=0) if ny > 1 else near[0]
        near = running_maximum(running_maximum(near, round(period / 2)), _SIDE, 0)[_SIDE:-_SIDE]
        for column, own in enumerate(taper((near - 1) / _FADING), row * nx + part.start):
            mask[column] = np.convolve(np.pad(own, len(box) // 2, "edge"), box / box.sum(), "valid")

    ny = columns // (nx := column_axes(tables.x)[0].n)
    map_blocks(measure, range(columns), "Measuring coherence")
    map_blocks(widen, itertools.product(range(ny), split(nx, 16)))
    return np.asarray(mask)
