"""Layered models and surveys for the tests of rays and of model building."""

import numpy as np

from sfcore import Geometry, Layer, LayeredModel, Property, Spline, read_horizons
from support import outside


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
