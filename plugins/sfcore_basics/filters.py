"""Filters along time, and smoothing."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from sfcore import POSITIVE, Axis, Bounds, Floats, Grid, InputError, Traces, fft_length, tool


def band_response(time: Axis, flo: float | None, fhi: float | None, order: int = 6) -> Floats:
    """A zero-phase Butterworth response, one half at each corner, on a transform with room for its ringing."""
    nyquist = 0.5 / time.d
    if flo and flo >= min(fhi or nyquist, nyquist):
        raise InputError(
            f"flo={flo:g} must be below " + (f"fhi={fhi:g}" if fhi and flo >= fhi else f"Nyquist, {nyquist:g}")
        )
    ringing = round(order / (min(flo or np.inf, fhi or np.inf) * time.d))
    frequencies = np.fft.rfftfreq(fft_length(time.n + min(max(ringing, 16), time.n)), time.d)
    with np.errstate(divide="ignore", over="ignore"):
        low = 1 + (flo / frequencies) ** (2 * order) if flo else 1
        high = 1 + (frequencies / (fhi or np.inf)) ** (2 * order)
    return np.asarray(1 / low / high, np.float32)


def filtered(samples: Floats, response: NDArray[Any]) -> Floats:
    """Traces with their spectra multiplied by a response."""
    room = np.zeros((len(samples), 2 * (len(response) - 1)), samples.dtype)
    room[:, : samples.shape[1]] = samples  # numpy transforms several traces at once only if it need not pad them
    spectra = np.fft.rfft(room, norm="ortho")
    spectra *= response
    return np.asarray(np.fft.irfft(spectra, norm="ortho")[:, : samples.shape[1]], np.float32)


@tool
def bandpass(
    data: Traces,
    *,
    flo: Annotated[
        float | None, "Low corner, in cycles for each unit of axis 1 (Hz for seconds)", Bounds(least=0)
    ] = None,
    fhi: Annotated[float | None, "High corner", POSITIVE] = None,
    order: Annotated[
        int, "Poles at each corner; the amplitude falls 12 dB an octave for each", Bounds(least=1, most=32)
    ] = 6,
) -> Traces:
    """Zero-phase Butterworth band-pass. The amplitude is one half at each corner."""
    if not flo and fhi is None:
        raise InputError("give flo=, fhi= or both")
    response = band_response(data.time, flo, fhi, order)
    return data.map(lambda samples, _: filtered(samples, response))


def _triangle(values: Floats, axis: int, radius: int, repeat: int) -> Floats:
    from scipy.ndimage import convolve1d

    if radius > 10 * values.shape[axis]:
        raise InputError(f"a radius of {radius} samples is far more than the {values.shape[axis]} along its axis")
    weights = (radius - np.abs(np.arange(1 - radius, radius))) / radius**2
    for _ in range(repeat if radius > 1 else 0):
        values = convolve1d(values, weights, axis, mode="reflect")
    return values


@tool
def smooth(
    data: Grid | Traces,
    *,
    rect1: Annotated[int, "Radius along axis 1, in samples", POSITIVE] = 1,
    rect2: Annotated[int, "Radius along axis 2", POSITIVE] = 1,
    rect3: Annotated[int, "Radius along axis 3", POSITIVE] = 1,
    repeat: Annotated[int, "Times to smooth; three is close to a Gaussian", Bounds(least=1, most=1000)] = 1,
    slowness: Annotated[bool, "Smooth the reciprocal, which keeps traveltimes through a velocity model"] = False,
) -> Grid | Traces:
    """Smooth with a triangle along each axis. The edges reflect, so a constant stays as it is."""
    radii = [rect1, rect2, rect3]
    count = len(data.axes) if isinstance(data, Grid) else 1
    if max(radii) == 1:
        raise InputError("give a radius of 2 or more as rect1=, rect2= or rect3=")
    if max(radii[count:], default=1) > 1:
        raise InputError(
            f"the input has no regular axis {count + 1}" + "; stack or bin it first" * isinstance(data, Traces)
        )

    def smoothed(values: Floats) -> Floats:
        if not np.isfinite(values).all() or (slowness and values.min() <= 0):
            raise InputError("smoothing needs finite values, and slowness=y needs them all above zero")
        values = np.reciprocal(values) if slowness else values
        for number, radius in enumerate(radii[:count], 1):
            values = _triangle(values, -number, radius, repeat)
        return np.reciprocal(values) if slowness else values

    return data.replace(values=smoothed(data.real())) if isinstance(data, Grid) else data.map(lambda s, _: smoothed(s))


def running_maximum(values: Floats, radius: int, axis: int = -1) -> Floats:
    """The greatest value within ``radius`` samples along an axis."""
    most, reached = np.moveaxis(values, axis, -1).copy(), 0
    while reached < radius:
        step = min(reached + 1, radius - reached)
        before = most.copy()
        np.maximum(most[..., step:], before[..., :-step], out=most[..., step:])
        np.maximum(most[..., :-step], before[..., step:], out=most[..., :-step])
        reached += step
    return np.moveaxis(most, -1, axis)
