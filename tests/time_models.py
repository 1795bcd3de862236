"""Lines over a plane, a circle and a point in a constant velocity, with their exact attributes; and field lines."""

from typing import NamedTuple

import numpy as np

from sfcore import Axis, Grid, Output, Traces
from sfcore_basics import bandpass, convert, gain, mute
from sfcore_crs import crs
from support import outside, ricker

SPEED = 2000.0
RECORD = Axis(501, 0.0, 0.004, "Time", "s")


class Plane(NamedTuple):
    x: float
    z: float
    dip: float

    def normal(self, x):
        """The emergence angle in degrees, R_NIP and 1 / R_N."""
        dip = np.radians(self.dip)
        return self.dip + 0 * x, self.z * np.cos(dip) + (x - self.x) * np.sin(dip), 0 * x

    def time(self, sx, gx):
        return np.sqrt((gx - sx) ** 2 + 4 * self.normal(sx)[1] * self.normal(gx)[1]) / SPEED


class Circle(NamedTuple):
    """``z`` is the depth of its top. With no radius it is a point."""

    x: float
    z: float
    radius: float = 0.0

    def normal(self, x):
        distance = np.hypot(x - self.x, self.z + self.radius)
        return np.degrees(np.arcsin((x - self.x) / distance)), distance - self.radius, 1 / distance

    def time(self, sx, gx):
        """By Fermat's principle, with a ternary search around the circle."""

        def path(angle):
            x, z = self.x + self.radius * np.sin(angle), self.z + self.radius * (1 - np.cos(angle))
            return np.hypot(sx - x, z) + np.hypot(gx - x, z)

        low, high = np.full(len(sx), -1.5), np.full(len(sx), 1.5)
        for _ in range(40):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = np.where(path(left) < path(right), [low, right], [left, high])
        return path(low) / SPEED


def cmp_geometry(count=161, offsets=24, spacing=12.5, step=50.0):
    midpoint, offset = spacing * np.arange(count).repeat(offsets), np.tile(step * np.arange(1, offsets + 1), count)
    return midpoint - offset / 2, midpoint + offset / 2


def line_of(arrivals, geometry, noise=0.0, time=RECORD, freq=25.0, amplitudes=None, seed=0, unit=""):
    """A wavelet of peak 1 at each of the arrivals, with white noise of this rms."""
    sx, gx = geometry
    samples = np.random.default_rng(seed).normal(0, noise, (len(sx), time.n))
    for arrival, amplitude in zip(arrivals, amplitudes or [1.0] * len(arrivals), strict=True):
        samples += np.reshape(amplitude, (-1, 1)) * ricker(time.values - arrival[:, None], freq)
    return Traces(samples.astype(np.float32), time, {"sx": sx, "gx": gx, "offset": gx - sx}, unit=unit)


def line_over(shapes, geometry=None, **options):
    geometry = geometry or cmp_geometry()
    return line_of([shape.time(*geometry) for shape in shapes], geometry, **options)


def zero_offset(shapes, x, **options):
    return line_over(shapes, (x.values, x.values), **options).samples


def crs_of(data, v0=SPEED, **options):
    """The stack and the attributes."""
    attributes = Output()
    return crs(data, v0=v0, attributes=attributes, **options), attributes.value


def along(grid, shape):
    """The values of a section, or of each field of a cube, on a shape's zero-offset time."""
    time, x = grid.axes[:2]
    return grid.values[..., np.arange(x.n), np.rint(time.position(2 * shape.normal(x.values)[1] / SPEED)).astype(int)]


def decibels(signal, estimate):
    """The ratio of a signal to what an estimate has besides."""
    return 10 * np.log10(np.sum(np.square(signal, dtype=float)) / np.sum(np.square(estimate - signal, dtype=float)))


def east_texas():
    data = bandpass(gain(outside("field/east_texas.sgy"), scalco=1, tpow=2), flo=15, fhi=60)
    return gain(mute(data, v=5500, t0=0.15), agc=0.5)


def marine():
    return gain(convert(outside("field/marine_cdp601.su"), dx=13.3), agc=1.0)


def gradient_rms():
    """The rms velocity of v = 1800 + 0.5 z."""
    time = Axis(400, 0.001, 0.01, "Time", "s")
    return Grid(1800 * np.sqrt(np.expm1(0.5 * time.values) / (0.5 * time.values)), [time])


def on_the_map(data):
    """The same line, running north-east."""
    sx, gx = data.headers["sx"], data.headers["gx"]
    return data.replace(
        headers=data.headers.replace(sx=4e5 + 0.6 * sx, sy=6e6 + 0.8 * sx, gx=4e5 + 0.6 * gx, gy=6e6 + 0.8 * gx)
    )
