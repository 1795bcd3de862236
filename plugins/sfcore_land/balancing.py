"""Zero-phase spectral balancing."""

from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Axis, Bounds, Floats, InputError, Traces, log, tool
from sfcore_basics import average_power, band_response, levelled
from sfcore_land.gates import in_seconds, still_muted, unit_peaks

_USABLE = 0.01  # of the peak of the mean power
_MOST_GAIN = 100  # of a band, against the strongest


def _usable_band(data: Traces, time: Axis) -> tuple[float, float]:
    power = average_power(data)
    box = np.ones(len(power) // 128 * 2 + 1)
    power = np.convolve(power, box, "same")
    usable = np.linspace(0, 0.5 / time.d, len(power))[power > _USABLE * power.max()]
    highest = float(np.clip(usable[-1], 4 / (time.n * time.d), 0.4 / time.d))
    return float(np.clip(usable[0], highest / 16, highest / 2)), highest


@tool
def balance(
    data: Traces,
    *,
    flo: Annotated[float | None, "Low corner; by default, where the spectrum is 20 dB down", POSITIVE] = None,
    fhi: Annotated[float | None, "High corner, likewise", POSITIVE] = None,
    bands: Annotated[int, "Number of overlapping bands between them", Bounds(least=2, most=100)] = 8,
    agc: Annotated[float | None, "Balance in a sliding window of this length, in seconds", POSITIVE] = None,
) -> Traces:
    """Flatten each trace's amplitude spectrum within a band, and leave its phase and its rms.

    With agc=, each band is levelled in time as well, which also weakens ground roll.
    """
    time = in_seconds(data)
    if flo is None or fhi is None:
        usable = _usable_band(data, time)
        flo, fhi = flo or min(usable[0], (fhi or np.inf) / 2), fhi or usable[1]
        log.info("flo=%.3g fhi=%.3g", flo, fhi)
    response = band_response(time, flo, fhi)
    if fhi > 0.5 / time.d or (fhi - flo) * time.n * time.d < bands - 1:
        raise InputError(
            f"{bands} bands from flo={flo:g} to fhi={fhi:g} do not fit a record that resolves "
            f"{1 / (time.n * time.d):.3g} Hz up to Nyquist, {0.5 / time.d:g}"
        )
    place = np.clip((np.linspace(0, 0.5 / time.d, len(response)) - flo) / (fhi - flo), 0, 1) * (bands - 1)
    shares = np.maximum(1 - np.abs(place - np.arange(bands)[:, None]), 0).astype(np.float32)  # they sum to 1
    weights = (shares * response) ** 2
    widths = weights.sum(axis=1)

    def work(samples: Floats, _: object) -> Floats:
        spectra = np.fft.rfft(unit_peaks(samples), 2 * (len(response) - 1), norm="ortho")
        if agc is None:
            levels = np.sqrt(np.einsum("if,bf->ib", np.abs(spectra) ** 2, weights) / widths)
            levels = np.maximum(levels, levels.max(axis=1, keepdims=True) / _MOST_GAIN + 1e-12)
            gains = response * np.exp(-np.einsum("ib,bf->if", np.log(levels), shares))
            made: Floats = np.fft.irfft(spectra * gains, norm="ortho")[:, : time.n].astype(np.float32)
        else:
            made, half = np.zeros_like(samples), int(np.clip(agc / time.d / 2, 1, time.n))
            for share, width in zip(shares, widths, strict=True):
                band = np.fft.irfft(spectra * (share * response), norm="ortho")[:, : time.n]
                made += np.sqrt(width) * levelled(np.asarray(band, np.float32), half, [(time.n, 1 / _MOST_GAIN)])
        made = still_muted(made, samples)
        before, after = (np.square(each, dtype=np.float64).sum(axis=1, keepdims=True) for each in (samples, made))
        return np.asarray(made * np.sqrt(before / np.maximum(after, 1e-200)), np.float32)

    return data.map(work)
