"""The minimum-delay transform of Vibroseis data."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from sfcore import NON_NEGATIVE, POSITIVE, Axis, Doubles, InputError, Traces, fft_length, log, tool
from sfcore.vector import taper as ramp
from sfcore_basics import average_power, filtered
from sfcore_land.deconvolution import White
from sfcore_land.gates import in_seconds

_LONGEST = 1 << 22  # samples of a sweep
_LINEAR = (0, 1)  # values of styp


def _linear_sweep(data: Traces, step: float, given: dict[str, float | None]) -> Doubles | None:
    """The sweep of the parameters, and of the header words for those not given. None if neither has one."""
    headers = data.only_live().headers
    words = {"flo": ("sfs", 1), "fhi": ("sfe", 1), "length": ("slen", 1e-3), "taper": ("stas", 1e-3)}
    if all(value is None for value in given.values()):
        if not headers["sfe"].any():
            return None
        if not np.isin(headers["styp"], _LINEAR).all():
            raise InputError("the header word styp says that the sweep is not linear; give it as sweep=")
    for name, (word, factor) in words.items():
        if given[name] is None:
            if np.ptp(headers[word]):
                raise InputError(f"the header word {word} differs among the traces; window them apart, or give {name}=")
            given = {**given, name: float(headers[word][0] * factor)}
    flo, fhi, length, taper = (given[name] or 0.0 for name in words)
    if not (min(flo, fhi) > 0 and flo != fhi and length > 0):
        raise InputError(f"a sweep from {flo:g} to {fhi:g} Hz in {length:g} s is none; give flo=, fhi= and length=")
    if max(flo, fhi) > 0.5 / step or not 8 <= length / step <= _LONGEST or taper > length / 2:
        raise InputError(
            f"a sweep from {flo:g} to {fhi:g} Hz in {length:g} s with tapers of {taper:g} s does not fit "
            f"samples {step:g} s apart"
        )
    log.info("flo=%g fhi=%g length=%g taper=%g", flo, fhi, length, taper)
    t = np.arange(round(length / step)) * step
    ends = ramp(np.minimum(t, length - t) / max(taper, step))
    return np.asarray(ends * np.sin(2 * np.pi * t * (flo + (fhi - flo) * t / (2 * length))), np.float64)


def _one_trace(name: str, data: Traces, time: Axis) -> Doubles:
    if len(data) != 1 or abs(data.time.to("s").d / time.d - 1) > 1e-4:
        raise InputError(
            f"{name}= should be one trace sampled at {time.d:g} s, and it has {len(data)} at {data.time.to('s').d:g}"
        )
    if not data.samples.any():
        raise InputError(f"{name}= is all zeros")
    return np.asarray(data.samples[0], np.float64)


def _to_minimum_phase(spectrum: NDArray[Any], white: float) -> Doubles:
    """The all-pass filter that gives a wavelet the phase of Kolmogorov's (1939) factor of its power."""
    power = np.abs(spectrum / np.abs(spectrum).max()) ** 2
    cepstrum = np.fft.irfft(np.log(power + white * power.mean()) / 2)
    cepstrum[len(cepstrum) // 2 :] = 0
    return np.fft.irfft(np.exp(1j * (2 * np.fft.rfft(cepstrum).imag - np.angle(spectrum))))


@tool
def minphase(
    data: Traces,
    *,
    flo: Annotated[float | None, "First frequency of a linear sweep; the header word sfs by default", POSITIVE] = None,
    fhi: Annotated[float | None, "Its last frequency; sfe by default", POSITIVE] = None,
    length: Annotated[float | None, "Its length, in seconds; slen by default", POSITIVE] = None,
    taper: Annotated[float | None, "Length of the ramp at each end; stas by default", NON_NEGATIVE] = None,
    sweep: Annotated[Traces | None, "Or the pilot sweep that the data were correlated with, as one trace"] = None,
    wavelet: Annotated[Traces | None, "Or the wavelet in the data, of any phase, with its event at time 0"] = None,
    white: White = 0.001,
) -> Traces:
    """Turn the zero-phase wavelet of correlated Vibroseis data into its minimum-phase equivalent.

    The amplitude spectrum does not change. With no sweep in the parameters or the headers, the wavelet is taken
    to have the mean spectrum of the data. Give decon the same white=, and its result is zero phase.
    """
    time = in_seconds(data)
    linear = {"flo": flo, "fhi": fhi, "length": length, "taper": taper}
    if sum([any(value is not None for value in linear.values()), sweep is not None, wavelet is not None]) > 1:
        raise InputError("give only one of sweep=, wavelet=, and a linear sweep's flo=, fhi=, length= and taper=")
    if wavelet is not None:
        size = fft_length(8 * max(time.n, wavelet.time.n))
        delay = np.exp(-2j * np.pi * np.fft.rfftfreq(size, time.d) * wavelet.time.to("s").o)
        spectrum = np.fft.rfft(_one_trace("wavelet", wavelet, time), size) * delay
    elif (pilot := _linear_sweep(data, time.d, linear) if sweep is None else _one_trace("sweep", sweep, time)) is None:
        log.info("no sweep is known, so the wavelet has the mean spectrum of the data")
        lags = np.fft.irfft(average_power(data))[: max(time.n // 8, 4)]  # the later ones are the geology's
        lags *= ramp(2 - 2 * np.arange(len(lags)) / len(lags))
        spectrum = np.sqrt(np.maximum(2 * np.fft.rfft(lags, fft_length(8 * time.n)).real - lags[0], 0))
    else:
        spectrum = np.abs(np.fft.rfft(pilot, fft_length(4 * max(2 * time.n, len(pilot))))) ** 2
    operator = _to_minimum_phase(spectrum, white)
    half = fft_length(2 * time.n) // 2
    response = np.fft.rfft(np.concatenate([operator[:half], operator[-half:]])).astype(np.complex64)
    return data.map(lambda samples, _: filtered(samples, response))
