"""What the spectra of traces give: their dominant period, other samplings, and envelopes."""

from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Doubles, Floats, InputError, Integers, Traces, fft_length, log
from sfcore.vector import taper

_MOST_TRACES = 500
_NARROW = 5  # frequencies

Frequency = Annotated[float | None, "Dominant frequency; from the data by default", POSITIVE]


def sampled_rows(count: int, most: int) -> Integers:
    """Up to ``most`` of so many traces, spread by the golden ratio, which no length of gather can alias."""
    return (
        np.unique((np.arange(most) * 0.6180339887 % 1 * count).astype(np.int64)) if count > most else np.arange(count)
    )


def average_power(data: Traces) -> Doubles:
    """The power spectrum of some of the traces, each with the same weight, from zero to Nyquist."""
    count = data.time.n
    length, power = fft_length(count), np.zeros(fft_length(count) // 2 + 1)
    ends = taper((1 - np.abs(np.linspace(-1, 1, count + 2)[1:-1])) / 0.4)
    for _, samples in data.take(sampled_rows(len(data), _MOST_TRACES)).blocks():
        samples = samples / np.maximum(np.abs(samples).max(axis=1, keepdims=True), 1e-37)
        spectra = np.abs(np.fft.rfft((samples - samples.mean(axis=1, keepdims=True)) * ends, length, norm="ortho")) ** 2
        power += (spectra / np.maximum(spectra.sum(axis=1, keepdims=True), 1e-30)).sum(axis=0)
    if not power.any():
        raise InputError("the traces hold no signal: every sample looked at is zero, or constant")
    return power


def dominant_period(data: Traces, freq: float | None = None) -> float:
    """The period in samples: that of ``freq``, or else of the centre of what stands above the noise's spectrum."""
    count, interval = data.time.n, data.time.to("s").d
    if freq is not None:
        if not 2 <= 1 / (freq * interval) <= count:
            band = f"{1 / (count * interval):g} to {0.5 / interval:g}"
            raise InputError(f"freq={freq:g} does not fit the record: it can be from {band}")
        return 1 / (freq * interval)
    length, power = fft_length(count), average_power(data)
    # A median passes over hum and swell, which are narrow, and the weight of an octave over what is low.
    power = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(power, _NARROW, "edge"), 2 * _NARROW + 1), axis=1)
    box = np.ones(len(power) // 128 * 2 + 1)
    power = np.convolve(power, box, "same") / np.convolve(np.ones(len(power)), box, "same")
    excess = np.maximum(power - np.median(power), 0) ** 2 * np.arange(len(power)) + 1e-30
    period = float(np.clip(excess.sum() / (excess @ np.fft.rfftfreq(length)), 2, max(count / 4, 2)))
    log.info("freq=%.3g", 1 / (period * interval))
    return period


def resampled(samples: Floats, length: int, new_length: int, response: Floats | None = None) -> Floats:
    """Traces padded to ``length``, and given ``new_length`` samples over the same time. Both lengths are even."""
    spectra = np.fft.rfft(samples, length, norm="ortho")
    spectra[:, -1] /= 1 + (new_length > length)
    spectra *= np.float32(np.sqrt(new_length / length)) * (1 if response is None else response)
    return np.asarray(np.fft.irfft(spectra, new_length, norm="ortho"), np.float32)


def fine_response(length: int, factor: int) -> Floats:
    """For traces that get ``factor`` samples for each, to be read linearly: it makes up what that loses on average.

    It falls to zero at Nyquist, since a spike would otherwise ring through the whole trace.
    """
    cycles = np.fft.rfftfreq(length)
    return np.asarray(taper((0.5 - cycles) / 0.075) / np.sinc(cycles / factor) ** 2, np.float32)


def envelope(samples: Floats) -> Floats:
    """The magnitude of each trace's analytic signal."""
    length = fft_length(samples.shape[1] + 32)
    turned = np.fft.irfft(np.fft.rfft(samples, length, norm="ortho") * np.complex64(1j), norm="ortho")
    return np.asarray(np.hypot(samples, turned[:, : samples.shape[1]]), np.float32)
