"""The filters between the recorded traces and those that a migration sums."""

import math

import numpy as np

from sfcore import Axis, Floats, fft_length, inline
from sfcore.vector import WIDTH, Lanes, maximum, padded, sqrt

_LEVELS_PER_ROOT = 3
_MOST_LEVELS = 16


@inline
def alias_level(slope: Lanes) -> Lanes:
    """The copy to read where the operator moves ``slope`` samples from one trace to the next."""
    return _LEVELS_PER_ROOT * (sqrt(maximum(slope, 1)) - 1)


class MigrationFilters:
    """The half derivative, and low-passed copies of it for anti-aliasing (Gray, 1992).

    A sum along a 2D diffraction curve half-integrates the wavelet, so the half derivative leaves a
    zero-phase wavelet zero-phase. The filter also makes up what linear interpolation loses on average.
    """

    def __init__(self, time: Axis, steepest: float, causal: bool = False, areal: bool = False) -> None:
        """``steepest`` is the most samples that the operator moves from one trace to the next.

        A sum along isochrons, which bend the other way, needs the ``causal`` half derivative.
        A sum over an area needs the whole derivative.
        """
        self.samples = time.n
        self.levels = min(1 + math.ceil(float(alias_level(np.array(steepest)))), _MOST_LEVELS)
        self.width = padded(time.n + 4 * WIDTH) | WIDTH  # an odd number of vectors spreads rows over the cache
        self._length = fft_length(time.n + max(time.n // 8, 32))
        cycles = np.fft.rfftfreq(self._length)  # a sample
        response = (2j if causal else -2j) * np.pi * cycles / time.d
        response = (response if areal else np.sqrt(response)) / np.sinc(cycles) ** 2
        # Level k suits the slope at which 1 / (2 slope) cycles a sample alias. It is half down there.
        aliased = 0.5 / (1 + np.arange(self.levels)[:, None] / _LEVELS_PER_ROOT) ** 2
        aliased[0] = 0.45
        passed = 0.5 - 0.5 * np.sin(
            np.pi * np.clip((cycles - aliased) / np.minimum(0.6 * aliased, 1 - 2 * aliased), -0.5, 0.5)
        )
        self._responses = (response * passed).astype(np.complex64)

    def apply(self, samples: Floats, copies: Floats) -> None:
        """Fill ``copies``, of (trace, level, time)."""
        spectra = np.fft.rfft(samples, self._length, norm="ortho")
        copies[:, :, : self.samples] = np.fft.irfft(spectra[:, None] * self._responses, norm="ortho")[
            :, :, : self.samples
        ]

    def adjoint(self, copies: Floats) -> Floats:
        """The adjoint of ``apply``."""
        spectra = np.fft.rfft(copies[:, :, : self.samples], self._length)
        return np.asarray(np.fft.irfft((spectra * self._responses.conj()).sum(axis=1))[:, : self.samples], np.float32)
