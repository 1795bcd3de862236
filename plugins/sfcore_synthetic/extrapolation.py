"""One-way extrapolation upwards, by phase shift plus interpolation (Gazdag and Sguazzero, 1984)."""

import math
from typing import Any

import numpy as np

from sfcore import Doubles, Floats, fft_length, map_blocks, split

_APART = 1.12  # between reference slownesses; a split step (Stoffa and others, 1990) makes up the rest
_ABSORBING = 24.0  # nepers, for a wave that crosses the margin at 45 degrees at its strongest
_GRAZING = 0.2  # the cosine below which sources fade
_FREQUENCIES = 16


def _references(slowness: Doubles) -> list[tuple[float, Floats]]:
    """Some of a row's slownesses, and the share that each column takes of each. The most used is first."""
    low, high = float(slowness.min()), float(slowness.max())
    if high < 1.01 * low:
        return [(float(slowness.mean()), np.ones(1, np.float32))]
    steps = math.ceil(math.log(high / low) / math.log(_APART))
    place = np.log(slowness / low) / math.log(high / low) * steps
    shares = ((low * (high / low) ** (k / steps), np.maximum(1 - np.abs(place - k), 0)) for k in range(steps + 1))
    return sorted(((at, share.astype(np.float32)) for at, share in shares if share.any()), key=lambda r: -r[1].sum())


def _turned(phase: Any) -> Any:
    """exp(-i phase) for a complex phase, in single precision, which numpy does slowly in one step."""
    phase = np.asarray(phase, np.complex64)
    return np.exp(phase.imag) * (np.cos(phase.real) - 1j * np.sin(phase.real))


def risen(sources: Floats, slowness: Doubles, lengths: Doubles, dx: float, omega: Any) -> Any:
    """The spectra, as (frequency, x), of what sources of (row, x) send up.

    Each row's wave rises by its one of the ``lengths``, through that row of ``slowness``. The frequencies are in
    radians a second, and have a negative imaginary part.
    """
    import scipy.fft

    count = sources.shape[1]
    columns = np.arange(fft_length(count + max(count // 4, 64)))
    outside = np.maximum(np.minimum(columns - count + 1, len(columns) - columns), 0)
    steps = slowness[:, np.where(columns < count, columns, np.where(2 * columns < len(columns) + count, count - 1, 0))]
    sponge = np.exp(-_ABSORBING * lengths[-1] / dx * outside**2 / outside.max() ** 3).astype(np.float32)
    squares = ((2 * math.pi * np.fft.fftfreq(len(columns), dx)) ** 2).astype(np.float32)
    layers, spectra = [_references(row) for row in steps], np.zeros((len(omega), count), np.complex64)
    sent = scipy.fft.fft(sources, len(columns))

    def rise(part: slice) -> None:
        own = omega[part, None].astype(np.complex64)
        wave: Any = np.zeros((len(own), len(columns)), np.complex64)
        factors: dict[float, Any] = {}
        for row in range(len(sources) - 1, -1, -1):
            known, factors, length = factors if row else {}, {}, np.float32(lengths[row])
            for reference, _ in layers[row]:
                if reference not in known:
                    whole = own * np.float32(reference)
                    vertical = -1j * np.sqrt(squares - whole**2)
                    cosine = np.clip((vertical / whole).real, 0, 1)
                    known[reference] = _turned((vertical - whole) * length), cosine**3 / (cosine**4 + _GRAZING**4)
                factors[reference] = known[reference]
            # A source is divided by its cosine, so that a dipping plane keeps its amplitude.
            wave = scipy.fft.fft(wave) + sent[row] * factors[layers[row][0][0]][1]
            wave = sum(share * scipy.fft.ifft(wave * factors[reference][0]) for reference, share in layers[row])
            wave *= sponge * _turned(own * length * steps[row].astype(np.float32))
        spectra[part] = wave[:, :count]

    map_blocks(rise, split(len(omega), _FREQUENCIES), "Extrapolating")
    return spectra
