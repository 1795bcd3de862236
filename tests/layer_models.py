"""Layered models and surveys for the tests of rays and of model building."""

import functools

import numpy as np

from sfcore import Geometry, Layer, LayeredModel, Property, Spline, Traces, read_horizons
from sfcore_synthetic import synth
from support import column, outside, peak


def layered(*layers, unit=""):
    """Each layer is its properties, or just vp, and then its base: a depth, or (x, z)."""
    made = []
    for number, (properties, base) in enumerate(zip(layers[::2], [*layers[1::2], None], strict=True), 1):
        given = properties if isinstance(properties, dict) else {"vp": properties}
        own = {name: value if isinstance(value, Property) else Property.of(value) for name, value in given.items()}
        made.append(
            Layer(str(number), own, None if base is None else Spline(*base) if np.ndim(base) else Spline(0, base))
        )
    return LayeredModel(made, unit)


def stations(sx, gx, sz=0.0, gz=0.0):
    return Geometry(*(np.array(each, float) for each in np.broadcast_arrays(sx, sz, gx, gz)))


def vertical_slowness(p, vp, vs, epsilon=0.0, delta=0.0, shear=False):
    """From the quartic of a VTI medium, which is a quadratic in its square."""
    c33, c55, c11 = vp**2, vs**2, vp**2 * (1 + 2 * epsilon)
    coupling = (c33 - c55) * (c33 * (1 + 2 * delta) - c55)
    a, b, c = (
        c33 * c55,
        c33 * (c11 * p**2 - 1) + c55 * (c55 * p**2 - 1) - coupling * p**2,
        (c11 * p**2 - 1) * (c55 * p**2 - 1),
    )
    return np.sqrt((-b + (1 if shear else -1) * np.sqrt(b * b - 4 * a * c)) / (2 * a))


def flat_reflection(p, rocks, thicknesses, mode):
    """The offset and the time of the rays of these horizontal slownesses, by the tau-p transform."""

    def tau(p):
        return sum(
            h * vertical_slowness(p, **rock, shear=wave == "s")
            for wave in mode
            for rock, h in zip(rocks, thicknesses, strict=False)
        )

    offset = -(tau(p + 1e-10) - tau(p - 1e-10)) / 2e-10
    return offset, tau(p) + p * offset


def finite_difference_model():
    """The true model of the lines in wavefield/layers_*."""
    bases = list(read_horizons(outside("wavefield/layers_interfaces.csv")).curves.values())
    rocks = [{"vp": vp, "vs": vs} for vp, vs in ((2075, 1383), (2400, 1272), (2855, 1586), (3400, 1965))]
    return layered(
        rocks[0],
        np.array(bases[0])[:, ::4],
        rocks[1],
        np.array(bases[1])[:, ::4],
        rocks[2],
        np.array(bases[2])[:, ::4],
        rocks[3],
    )


def flatness(gathers, top, bottom, columns=slice(None)):
    """The semblance across offsets of the samples between two depths."""
    depths = gathers.axes[0].values
    part = gathers.values[columns][:, :, (depths > top) & (depths < bottom)].astype(float)
    live = np.abs(part).max(axis=2, keepdims=True) > 1e-3 * np.abs(part).max()
    return np.sum(part.sum(axis=1) ** 2) / np.sum(live.sum(axis=1) * (part**2).sum(axis=1))


def vti_model():
    """The true model of the lines in wavefield/vti_*."""
    base = np.array(read_horizons(outside("wavefield/vti_interfaces.csv")).curves["2"])
    return layered(rock(2000, 1000), 500, rock(3000, 1500, 0.2, 0.1), base, rock(3600, 2000))


def rock(vp, vs, epsilon=0.0, delta=0.0):
    return {"vp": vp, "vs": vs} | ({"epsilon": epsilon, "delta": delta} if epsilon or delta else {})


TWO_LAYERS = layered(rock(2000, 1100), 400, rock(2400, 1200), ([0, 3000], [800, 950]), rock(2800, 1600))


@functools.cache
def two_modes(model, length=3000, offset=1500, freq=(18, 18)):
    """Split-spread PP and PS lines by rays, with stations every 50 from x = 0."""
    survey = {"ns": length // 50 + 1, "ds": 50, "noff": offset // 25 + 1, "doff": 50, "ooff": -offset}
    lines = [
        synth(model, mode=mode, nt=451, dt=0.006, freq=f, **survey) for mode, f in zip(("pp", "ps"), freq, strict=True)
    ]
    lines = [line.take(np.abs(line.headers["gx"] - length / 2) <= length / 2) for line in lines]
    return [Traces(line.samples, line.time, line.headers, unit=line.unit) for line in lines]


def misties(first, second, model, places, reach=30):
    """The differences in depth between two images' peaks, at the model's interfaces."""
    return np.array(
        [
            peak(column(second, x), second.axes[0], z, reach)[0] - peak(column(first, x), first.axes[0], z, reach)[0]
            for x in places
            for z in model.depths(np.array(float(x)))
        ]
    )
