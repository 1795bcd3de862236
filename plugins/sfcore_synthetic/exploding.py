"""Exploding-reflector modelling (Loewenthal and others, 1976)."""

import math
from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Axis, Floats, Grid, InputError, Model, fft_length, tool
from sfcore_synthetic.extrapolation import risen

_WRAPPED = 0.01  # what is left of a wave that comes round from the end of the record
_QUIET = 1e-5  # of the image's energy, which may be left out at the highest frequencies


def _highest(image: Floats, dz: float, fastest: float) -> float:
    """The frequency that holds nearly all of the image, in radians a second."""
    energy = np.cumsum(np.square(np.abs(np.fft.rfft(image / np.abs(image).max()))).sum(axis=0, dtype=np.float64))
    return float(math.pi * fastest * (np.searchsorted(energy, (1 - _QUIET) * energy[-1]) + 1) / (image.shape[1] * dz))


@tool
def explode(
    image: Grid,
    *,
    vp: Annotated[Model, "Velocity in depth"],
    nt: Annotated[int | None, "Number of samples; enough for the image's depth by default", POSITIVE] = None,
    dt: Annotated[float | None, "Sample interval, in seconds; that of the depth step by default", POSITIVE] = None,
    surface: Annotated[float, "The depth at which the section is recorded"] = 0.0,
) -> Grid:
    """The zero-offset section (t, x) of a depth image, by one-way wave extrapolation. Compare it with the stack.

    A plane reflector keeps its wavelet and its amplitude. There are no multiples.

        sfcore explode image.rsf vp=model.toml nt=1001 dt=0.004 > zero.rsf
    """
    z, x = image.axis(1), image.axis(2)
    if z.domain == "time" or image.values.size != z.n * x.n or min(z.d, x.d) <= 0 or min(z.n, x.n) < 2:
        raise InputError("the input must be an image in depth, with two increasing axes (z, x)")
    values = image.real().reshape(x.n, z.n)
    if not np.isfinite(values).all() or not values.any() or z.last <= surface:
        raise InputError(f"the image must be finite, and have something in it below surface={surface:g}")
    vp.require("depth")
    model, first = vp.to(x.unit or z.unit).spanning(x.values, z.values), math.ceil(z.position(surface) - 1e-6)
    for own, needed, letter in zip(model.field("vp").axes, (z, x), "zx", strict=True):
        if own.n > 1 and (needed.last > own.last + own.d or (letter == "x" and needed.o < own.o - own.d)):
            raise InputError(
                f"vp= spans {letter} from {own.o:g} to {own.last:g}, and the image to {needed.last:g} from {needed.o:g}"
            )
    rows = Axis(z.n - first, z.o + first * z.d, z.d)
    nodes = 2 / model.sample("vp", rows, x).astype(np.float64)  # two-way
    reach = float(nodes.sum(axis=1).max()) * z.d
    dt = dt or float(f"{np.median(nodes) * z.d:.1g}")
    time = Axis(nt or math.ceil(reach / dt) + 1, 0.0, dt, "Time", "s")
    if not 1e-2 < reach / (time.n * dt) < 1e2:
        raise InputError(f"the image is {reach:g} s deep and the record {time.last:g} s long; check the units of vp=")
    length = fft_length(max(time.n * 3 // 2, math.ceil(reach / dt)))
    damping, omega = -math.log(_WRAPPED) / (length * dt), 2 * math.pi * np.fft.rfftfreq(length, dt)
    omega = omega[omega <= _highest(values, z.d, 2 / float(nodes.min()))] - 1j * damping
    sources = np.pad(values[:, max(first, 0) :], ((0, 0), (max(-first, 0), 0))) * (nodes * z.d / dt).astype(np.float32)
    between = np.column_stack([nodes[:, 0], (nodes[:, 1:] + nodes[:, :-1]) / 2])
    spectra = risen(sources.T, between.T, np.append(rows.o - surface, np.full(rows.n - 1, z.d)), x.d, omega)
    section = np.fft.irfft(spectra.T, length)[:, : time.n] * np.exp(damping * time.values)
    return Grid(section.astype(np.float32), (time, x), "Amplitude")
