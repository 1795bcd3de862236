"""Reflections from the interfaces of a layered model, by rays."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Doubles, Floats, Geometry, InputError, Integers, LayeredModel, kernel, progress
from sfcore_kirchhoff import Mode
from sfcore_rays import Reflections, medium_of, reflections
from sfcore_synthetic.zoeppritz import Rock, coefficients

_MOST_FOCUS = 3.0  # times the amplitude, at a caustic


def _amplitudes(model: LayeredModel, number: int, found: Reflections, mode: Mode, keep: bool) -> NDArray[np.complex128]:
    """The coefficient, times the spreading over that of a straight path. Past a caustic the phase has turned."""
    rays = found.rays
    x, z = rays.hit_x, rays.hit_z
    under = model.layer_at(x, z + 1e-6 * np.abs(z).max(initial=0))
    rocks = np.array([[layer.value(name, x, z) for name in Rock._fields] for layer in model.layers])
    above, below = Rock(*rocks[number]), Rock(*rocks[under, :, np.arange(len(x))].T)
    reflected = coefficients(above, below, np.abs(rays.hit_along) if keep else rays.hit_along, mode)
    width = np.abs(found.spreading * rays.vz) / np.hypot(rays.vx, rays.vz)
    straight = rays.time / np.hypot(rays.start_px, rays.start_pz)
    focus = np.minimum(np.sqrt(straight / np.maximum(width, 1e-30)), _MOST_FOCUS)
    return np.asarray(reflected * focus * np.where(found.spreading < 0, 1j, 1))


@kernel
def _add_arrivals(
    spectra: NDArray[np.complex128], rows: Integers, turns: NDArray[np.complex128], sizes: NDArray[np.complex128]
) -> None:
    for arrival in range(len(rows)):
        phasor = sizes[arrival]
        for k in range(spectra.shape[1]):
            spectra[rows[arrival], k] += phasor
            phasor *= turns[arrival]


def ray_traces(
    model: LayeredModel, geometry: Geometry, time: Axis, mode: Mode, keep: bool, wavelet: Floats
) -> Callable[[Integers], Doubles]:
    """The samples of any of the traces. ``wavelet`` is a spectrum, whose transform has room for its length."""
    if "s" in mode and "vs" not in model.names:
        model.sample("vs", Axis(1), Axis(1))  # names the layer that lacks it
    ends = (geometry.source_x, geometry.source_z), (geometry.receiver_x, geometry.receiver_z)
    for wave, what, (x, z) in zip(mode, ("source", "receiver"), ends, strict=True):
        speeds = np.array([layer.value("vs", x, z) for layer in model.layers])
        if wave == "s" and not np.take_along_axis(speeds, model.layer_at(x, z + 1e-6 * np.abs(z))[None], 0).any():
            raise InputError(f"every {what} is in a fluid (vs = 0), where no shear wave travels; check the elevations")
    places = np.append(geometry.source_x, geometry.receiver_x), np.append(geometry.source_z, geometry.receiver_z)
    medium, length, arrivals = medium_of(model, *places), 2 * (len(wavelet) - 1), []
    for number in progress(range(len(model.layers) - 1), "Tracing rays"):
        found = reflections(medium, geometry, number, mode)
        arrivals.append((found.trace, time.position(found.rays.time), _amplitudes(model, number, found, mode, keep)))
    trace, delay, size = (np.concatenate(each) for each in zip(*arrivals, strict=True))
    recorded = np.flatnonzero(np.abs(delay - time.n / 2) < length / 2)
    if not len(recorded):
        raise InputError("no reflection arrives within the record; are the model and the survey in different units?")
    recorded = recorded[np.argsort(trace[recorded], kind="stable")]
    starts = np.searchsorted(trace[recorded], np.arange(len(geometry.source_x) + 1))

    def samples(rows: Integers) -> Doubles:
        own = np.concatenate([recorded[starts[row] : starts[row + 1]] for row in rows])
        spectra, owners = (
            np.zeros((len(rows), len(wavelet)), np.complex128),
            np.arange(len(rows)).repeat(starts[rows + 1] - starts[rows]),
        )
        _add_arrivals(spectra, owners, np.exp(-2j * np.pi * delay[own] / length), size[own])
        return np.fft.irfft(spectra * wavelet)[:, : time.n]

    return samples
