"""SS traces from PP and PS ones (Grechka and Dewangan, 2003): at each frequency, PS' conj(PP) PS.

Each event is windowed from the traces, so that no two of them make a false third.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Doubles, Floats, Integers, fft_length, map_blocks, split
from sfcore.vector import taper
from sfcore_converted.matching import Branch
from sfcore_converted.surfaces import Surface
from sfcore_converted.windows import PERIOD, Copy

_WINDOW = 32
_TAPER = 0.25  # of the offsets, at each end
_HIGHEST = 2.4  # times the dominant frequency
_STATIONS, _FREQUENCIES = 96, 16  # in a block
Complexes = NDArray[np.complex64]


def tapered(surface: Surface) -> Surface:
    """The surface with its weight fading over the outer part of its offsets, at each midpoint."""
    known = surface.inside > 0
    before, after = np.cumsum(known, axis=1), np.cumsum(known[:, ::-1], axis=1)[:, ::-1]
    share = (np.minimum(before, after) - 0.5) / np.maximum(_TAPER * known.sum(axis=1, keepdims=True), 1)
    return surface._replace(inside=surface.inside * taper(share))


class _Matrix:
    """An event between two rows of stations. Each pair has the nearest trace, moved to the surface's time there.

    It is scaled to one size and sign, and fades out at the surface's edge: that is the taper on the aperture.
    """

    def __init__(self, copy: Copy, surface: Surface, sources: Doubles, receivers: Doubles, reach: float) -> None:
        from scipy.spatial import KDTree

        self._shape, (s, g) = (
            (len(sources), len(receivers)),
            (each.ravel() for each in np.meshgrid(sources, receivers, indexing="ij")),
        )
        wanted, ends = surface.at(s, g), (copy.midpoint - copy.offset / 2, copy.midpoint + copy.offset / 2)
        self._kept, self._step = np.flatnonzero(wanted.inside > 0), copy.time.d
        self._times, self._weights = wanted.t[self._kept], wanted.inside[self._kept].astype("f4")
        near = np.flatnonzero((np.minimum(*ends) > sources[0] - reach) & (np.maximum(*ends) < sources[-1] + reach))
        own = surface.at(ends[0][near], ends[1][near])
        fading = taper((0.5 * _WINDOW - np.abs(np.arange(_WINDOW) - _WINDOW // 2)) / (0.6 * PERIOD))
        windows = copy.stacks(near[:, None], own.t[:, None], (own.inside > 0)[:, None] * 1.0, count=_WINDOW)[0] * fading
        crests = windows[:, _WINDOW // 2]
        strong = np.abs(crests) >= 0.3 * np.median(np.abs(crests[own.inside > 0]))  # PS has no wavelet where it turns
        self._windows = windows[strong] * (np.sign(crests[strong]) / np.linalg.norm(windows[strong], axis=1))[:, None]
        self._own = KDTree(np.column_stack(ends)[near[strong]]).query(np.column_stack([s, g])[self._kept])[1]

    def spectra(self, frequencies: Doubles) -> Complexes:
        """As (frequency, source, receiver)."""
        shapes = (
            np.exp(-2j * np.pi * np.outer(frequencies, (np.arange(_WINDOW) - _WINDOW // 2) * self._step))
            @ self._windows.T
        )
        phases = (-2 * np.pi * (np.outer(frequencies, self._times) % 1)).astype(np.float32)
        found = np.zeros((len(frequencies), math.prod(self._shape)), np.complex64)
        found[:, self._kept] = (
            shapes.astype(np.complex64)[:, self._own] * (np.cos(phases) + 1j * np.sin(phases)) * self._weights
        )
        return found.reshape(-1, *self._shape)


def _steepest(surface: Surface) -> tuple[float, float]:
    """The greatest slope against the source's place, and the largest offset."""
    i, j = np.nonzero(surface.inside)
    x, half = surface.x.values[i], surface.offsets.values[j] / 2
    return float(np.quantile(np.abs(surface.at(x - half, x + half).s), 0.98)), 2 * float(
        np.abs(half).max()
    ) + surface.offsets.d


def add_waveforms(
    samples: Floats,
    branch: Branch,
    pp: Copy,
    ps: Copy,
    stations: Axis,
    pairs: tuple[Integers, Integers],
    weights: Doubles,
    time: Axis,
) -> None:
    """Add an event to the SS traces between these ``pairs`` of stations, each times its weight."""
    (slope, widest), (other, reach) = _steepest(branch.pp), _steepest(branch.ps)
    highest, length = _HIGHEST / max(pp.period, ps.period), fft_length(time.n + round(3 * ps.period / time.d))
    step = min(1 / (highest * (slope + other)), 2 * stations.d)  # so that no aliased slope matches
    frequencies = np.arange(length // 2) / (length * time.d)
    frequencies = frequencies[frequencies < highest]
    for block in split(stations.n, _STATIONS):
        rows = np.flatnonzero((pairs[0] >= block.start) & (pairs[0] < block.stop) & (weights > 0))
        if not len(rows):
            continue
        first, last = int(min(block.start, pairs[1][rows].min())), int(max(block.stop - 1, pairs[1][rows].max()))
        ends, margin = stations.values[[first, last]], min(reach, widest)
        sources = np.arange(
            max(ends[0] - margin, branch.ps.x.o - reach / 2), min(ends[1] + margin, branch.ps.x.last + reach / 2), step
        )
        matrices = (
            _Matrix(ps, branch.ps, sources, stations.values[first : last + 1], reach),
            _Matrix(pp, branch.pp, sources, sources, reach),
        )
        wanted = slice(None), pairs[0][rows] - first, pairs[1][rows] - first

        def product(
            part: slice, matrices: tuple[_Matrix, _Matrix] = matrices, wanted: tuple[slice, Integers, Integers] = wanted
        ) -> Complexes:
            converted, pure = (each.spectra(frequencies[part]) for each in matrices)
            return np.asarray((converted.transpose(0, 2, 1) @ pure.conj() @ converted)[wanted])

        # The sum over a saddle divides by the frequency, and turns no phase.
        spectra = np.concatenate(map_blocks(product, split(len(frequencies), _FREQUENCIES))).T * frequencies
        traces = np.fft.irfft(spectra * np.exp(2j * np.pi * frequencies * time.o), length)[:, : time.n]
        samples[rows] += traces * (weights[rows] / np.maximum(np.abs(traces).max(axis=1), 1e-30))[:, None]
