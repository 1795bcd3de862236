"""A line's traces as an event tracker reads them: short windows of the analytic signal, in cells of the survey."""

import math
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, Integers, fft_length, map_blocks, scratch, split
from sfcore.vector import WIDTH, taper
from sfcore_basics import window_stacks
from sfcore_converted.lines import Line

PERIOD = 10
"""Samples of the copy in a period."""

_MIDDLE = WIDTH // 2


class Copy:
    """The traces and their Hilbert transforms at ``PERIOD`` samples a period. PP traces stand reversed as well."""

    def __init__(self, line: Line) -> None:
        time, geometry = line.data.time, line.geometry
        length = fft_length(time.n + round(2 * line.period / time.d))
        new = 2 * round(length * time.d * PERIOD / line.period / 2)
        self.time, self.period = Axis(math.ceil(time.n * new / length), time.o, time.d * length / new), line.period
        response = taper((3.2 - np.fft.rfftfreq(length, time.d) * line.period) / 1.2).astype(np.float32)
        self.samples = scratch((2, len(line.data), self.time.n + 2 * WIDTH), "the analytic traces")
        scale = float(np.abs(line.data.read(slice(None, None, len(line.data) // 50 + 1))).max()) or 1.0

        def work(part: slice) -> None:
            spectra = np.fft.rfft(line.data.read(part) / np.float32(scale), length, norm="ortho") * response
            for plane, own in zip(self.samples, (spectra, spectra * np.complex64(-1j)), strict=True):
                plane[part, : self.time.n] = np.fft.irfft(own, new, norm="ortho")[:, : self.time.n]

        map_blocks(work, split(len(line.data), 256), "Filtering")
        ways = 1 + (line.mode == "pp")
        self.rows, self.midpoint = np.tile(np.arange(len(line.data)), ways), np.tile(geometry.midpoint, ways)
        self.offset = np.concatenate([geometry.offset, -geometry.offset][:ways])
        self.spacing = line.cells[1]
        self.area = float(np.ptp(self.midpoint) * np.ptp(geometry.offset)) / len(line.data)
        """Of midpoint by offset, that a trace stands for."""

    def stacks(
        self, traces: Integers, times: Doubles, weights: Doubles | Floats, plane: int = 0, count: int = WIDTH
    ) -> Floats:
        """What ``window_stacks`` gives for windows that are centred on these times."""
        return window_stacks(
            self.samples[plane], self.rows[traces], self.time.position(times) - count // 2, weights, count
        )


class Readings(NamedTuple):
    """For each cell: how much later than expected the nearest crest or trough is, and the envelope's peak after it."""

    lag: Doubles
    skew: Doubles
    size: Doubles
    semblance: Doubles
    fold: Doubles


class Cells:
    """Overlapping cells of midpoint and offset: ``size`` across, or enough to hold so many ``traces``.

    None straddles zero offset, where PS turns its sign.
    """

    def __init__(self, copy: Copy, size: float, traces: float) -> None:
        self.copy, step = copy, max(size, math.sqrt(traces * copy.area / 1.5), 2 * copy.spacing)
        self.x = Axis(math.ceil(np.ptp(copy.midpoint) / step) + 2, float(copy.midpoint.min()), step)
        side = math.ceil(np.abs(copy.offset).max() / (1.5 * step) + 0.51)
        self.offsets = Axis(2 * side, (0.5 - side) * 1.5 * step, 1.5 * step)
        self.shape = self.x.n, self.offsets.n
        along, across = self.x.position(copy.midpoint), self.offsets.position(copy.offset)
        i, j = (
            at.astype(np.int64) + np.reshape(more, (4, 1))
            for at, more in ((along, (0, 0, 1, 1)), (across, (0, 1, 0, 1)))
        )
        weights = (1 - np.abs(along - i)) * (1 - np.abs(across - j)) * ((j >= side) == (copy.offset >= 0))
        kept = np.flatnonzero(weights > 0.05)
        cells = (i * self.offsets.n + j).ravel()[kept]
        order, counts = np.argsort(cells, kind="stable"), np.bincount(cells, minlength=math.prod(self.shape))
        cells, kept = cells[order], kept[order]
        ranks = np.arange(len(cells)) - (np.cumsum(counts) - counts)[cells]
        most = min(int(counts.max()), 2 * int(np.median(counts[counts > 0])))
        places = cells, ranks * most // np.maximum(counts[cells], most)  # a crowded cell keeps an even sample
        self.traces, self.weights = np.zeros((len(counts), most), np.int64), np.zeros((len(counts), most), np.float32)
        self.traces[places], self.weights[places] = kept % len(along), weights.ravel()[kept]
        totals = self.weights.sum(axis=1)
        self.fold = totals**2 / np.maximum(np.square(self.weights).sum(axis=1), 1e-30)
        self.weights /= np.maximum(totals, 1e-30)[:, None]
        self._along, self._across = along, across

    def read(self, cells: Integers, squares: Doubles) -> Readings:
        """Stack these cells along their quadratics of the square of time, as ``Surface`` holds them."""
        traces, (i, j) = self.traces[cells], np.divmod(cells, self.offsets.n)
        u, v, c = self._along[traces] - i[:, None], self._across[traces] - j[:, None], squares.T[:, :, None]
        times = np.sqrt(np.maximum(c[0] + u * (c[1] + c[3] * u + c[4] * v) + v * (c[2] + c[5] * v), 0))
        real, imaginary = (
            self.copy.stacks(traces, times, self.weights[cells], plane).astype(np.float64) for plane in (0, 1)
        )
        signal, near = real[0] + 1j * imaginary[0], slice(_MIDDLE - 2, _MIDDLE + 3)
        power, every = np.abs(signal) ** 2 + 1e-60, np.arange(len(cells))
        turning = np.maximum(np.angle((signal[:, near] * signal[:, _MIDDLE - 3 : _MIDDLE + 2].conj()).sum(axis=1)), 0.2)
        nearest = _MIDDLE - np.rint(np.angle(signal[:, _MIDDLE] ** 2) / 2 / turning).clip(-3, 3).astype(np.int64)
        lag = nearest - _MIDDLE - np.angle(signal[every, nearest] ** 2) / 2 / turning
        top = power[:, 2:-2].argmax(axis=1) + 2
        before, at, after = (np.log(power[every, top + k]) for k in (-2, 0, 2))
        peak = top - _MIDDLE + np.clip((after - before) / np.maximum(2 * at - before - after, 1e-9), -2, 2)
        semblance = power[:, near].sum(axis=1) / ((real[1] + imaginary[1])[:, near].sum(axis=1) + 1e-50)
        step = self.copy.time.d
        return Readings(lag * step, (peak - lag) * step, np.sqrt(power[every, nearest]), semblance, self.fold[cells])
