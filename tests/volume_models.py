"""3D surveys over planes and points, in a medium whose velocity is an ellipse in azimuth. Places are x + iy."""

from typing import NamedTuple

import numpy as np

from sfcore import Axis, Grid, Traces
from support import ricker

RECORD = Axis(251, 0.0, 0.004, "Time", "s")


class Medium(NamedTuple):
    """Isotropic at 2000, but for distances along the angle ``way``, in which the velocity is ``fast``."""

    fast: float = 2000.0
    way: float = 0.0

    def stretched(self, place):
        turned = place * np.exp(-1j * np.radians(self.way))
        return (turned.real * 2000 / self.fast + 1j * turned.imag) * np.exp(1j * np.radians(self.way))

    def speed(self, degrees):
        return 2000 / np.abs(self.stretched(np.exp(1j * np.radians(degrees))))

    def velocity(self, extent=2000):
        values = self.speed(np.array([0, 45, 90]))[:, None, None, None] * np.ones((2, 2, 1))
        axes = Axis(1, label="Time"), Axis(2, 0, extent), Axis(2, 0, extent), Axis(3)
        return Grid(values.astype(np.float32), axes, attributes={"fields": "v0,v45,v90"})


ISOTROPIC, ELLIPTICAL = Medium(), Medium(2200, 30)


class Plane(NamedTuple):
    """It deepens towards ``azimuth``, clockwise from north."""

    place: complex
    z: float
    dip: float = 0.0
    azimuth: float = 0.0

    def time(self, source, receiver, medium=ISOTROPIC):
        ends, dip = medium.stretched(np.array([source, receiver]) - self.place), np.radians(self.dip)
        above = self.z * np.cos(dip) + (ends * np.exp(1j * np.radians(self.azimuth - 90))).real * np.sin(dip)
        return np.sqrt(np.abs(ends[1] - ends[0]) ** 2 + 4 * above.prod(axis=0).clip(0)) / 2000


class Point(NamedTuple):
    place: complex
    z: float

    def time(self, source, receiver, medium=ISOTROPIC):
        return np.hypot(np.abs(medium.stretched(np.array([source, receiver]) - self.place)), self.z).sum(axis=0) / 2000


def binned(nx=24, ny=24, fold=18, dx=25.0, dy=25.0, spread=180.0, along=0.0, offset=700.0, scatter=0.5, seed=0):
    """Midpoints scattered in their bins, and offsets at random within ``spread`` degrees of ``along``."""
    random, count = np.random.default_rng(seed), nx * ny * fold
    j, i = np.divmod(np.arange(count) // fold, nx) + random.uniform(-scatter, scatter, (2, count))
    angles = np.radians(along + random.uniform(-spread, spread, count))
    half = offset / 2 * np.sqrt(random.uniform(0.002, 1, count)) * np.exp(1j * angles)
    return i * dx + 1j * j * dy - half, i * dx + 1j * j * dy + half


def survey_over(shapes, stations, medium=ISOTROPIC, noise=0.0, time=RECORD, freq=25.0, seed=0):
    """A wavelet of peak 1 for each shape. A point's is the derivative, as a scatterer's is in 3D."""
    source, receiver = stations
    samples = np.random.default_rng(seed).normal(0, noise, (len(source), time.n))
    for shape in shapes:
        lags = time.values - shape.time(source, receiver, medium)[:, None]
        turned = (ricker(lags + 1e-4, freq) - ricker(lags - 1e-4, freq)) / (2e-4 * 6.13 * freq)
        samples += turned if isinstance(shape, Point) else ricker(lags, freq)
    places = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    return Traces(samples.astype(np.float32), time, {**places, "offset": np.abs(receiver - source)})


def places_of(grid, first=1):
    return grid.axes[first].values + 1j * grid.axes[first + 1].values[:, None]


def on_shape(grid, shape, medium=ISOTROPIC):
    """The values of a volume, or of each of its fields, on a shape's zero-offset time."""
    places = places_of(grid)
    return grid.values[
        ..., *np.indices(places.shape), np.rint(shape.time(places, places, medium) / grid.axes[0].d).astype(int)
    ]


def exact_attributes(shape, places, medium=ISOTROPIC):
    """The slope, and M_NIP and M_N as (xx, xy, yy), by differences of the times."""

    def halved(way, sign):  # t² = ... + 2 t0 h'M h; and for the normal wave, that is half of t's second derivative
        return (
            shape.time(places + sign * way, places + way, medium)
            + shape.time(places - sign * way, places - way, medium)
        ) / 2 - t0

    t0 = shape.time(places, places, medium)
    slope = sum(
        way * (shape.time(places + way, places + way, medium) - shape.time(places - way, places - way, medium)) / 2
        for way in (1, 1j)
    )
    matrices = [[halved(1, s), (halved(1 + 1j, s) - halved(1 - 1j, s)) / 4, halved(1j, s)] for s in (-1, 1)]
    return slope, *np.array(matrices)
