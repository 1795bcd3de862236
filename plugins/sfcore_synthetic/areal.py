"""3D traces in a constant velocity, from the exact times of planes, domes and points."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, Headers, InputError, Integers, Places, allocate

_WIDTH = 1.6  # periods to each side of an arrival that its wavelet lasts


class Shapes(NamedTuple):
    """Planes as rows of z, dz/dx, dz/dy and strength; and spheres as rows of x, y, z of the top, and radius."""

    planes: Doubles
    spheres: Doubles


def shapes_of(
    depths: Sequence[float],
    slopes: Sequence[float],
    yslopes: Sequence[float],
    strengths: Sequence[float],
    points: Sequence[float],
    domes: Sequence[float],
) -> Shapes:
    """From the parameters of ``synth``."""
    for name, values in (("slopes", slopes), ("yslopes", yslopes), ("strengths", strengths)):
        if values and len(values) != len(depths):
            raise InputError(f"{name}= has {len(values)} values and depths= has {len(depths)}; give one for each")
    for name, values, each in (("points", points, "x,y,z"), ("domes", domes, "x,y,z,radius")):
        if len(values) % (each.count(",") + 1):
            raise InputError(f"{name}= has {len(values)} values; give {each} for each")
    spheres = np.vstack([np.reshape(domes, (-1, 4)), np.pad(np.reshape(points, (-1, 3)), ((0, 0), (0, 1)))])
    if not (len(spheres) or depths):
        raise InputError("there is nothing to model; give depths=, points= or domes=")
    if (spheres[:, 2] <= 0).any() or (spheres[:, 3] < 0).any():
        raise InputError("points= and domes= must be below the surface, with no radius below zero")
    zeros = [0.0] * len(depths)
    return Shapes(np.array([depths, slopes or zeros, yslopes or zeros, strengths or [1.0] * len(depths)]).T, spheres)


def patch_headers(shots: tuple[Axis, Axis], offsets: tuple[Axis, Axis], scatter: float, seed: int) -> Headers:
    """A patch of receivers around each shot of a grid. Each station is moved by up to ``scatter`` along x and y."""
    allocate([*(axis.n for axis in (*shots, *offsets)), 32], "the trace headers")  # refuses what cannot fit
    sources, patch = ((x.values + 1j * y.values[:, None]).ravel() for x, y in (shots, offsets))
    (shot, channel), random = np.divmod(np.arange(len(sources) * len(patch)), len(patch)), np.random.default_rng(seed)
    source, receiver = (
        at + random.uniform(-scatter, scatter, (len(at), 2)) @ [1, 1j]
        for at in (sources, sources[shot] + patch[channel])
    )
    source, numbers = source[shot], {"tracl": np.arange(len(shot)) + 1, "fldr": shot + 1, "tracf": channel + 1}
    places = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    return Headers(len(shot), **numbers, trid=1, offset=np.abs(receiver - source), **places)


def _by_sphere(sphere: Doubles, source: Places, receiver: Places) -> tuple[Doubles, Doubles]:
    """The length of the ray, and its spreading. The normal at the reflection bisects the two legs."""
    (x, y, top, radius), ends = sphere, np.array([source, receiver])
    stations = np.stack([ends.real - x, ends.imag - y, np.full(ends.shape, top + radius)], axis=-1)
    normal = stations.sum(axis=0)
    for _ in range(40 if radius else 1):
        normal /= np.linalg.norm(normal, axis=-1, keepdims=True)
        legs = stations - radius * normal
        lengths = np.linalg.norm(legs, axis=-1, keepdims=True)
        wanted = (legs / lengths).sum(axis=0)
        normal += (wanted / np.linalg.norm(wanted, axis=-1, keepdims=True) - normal) / (
            1 + radius / lengths.min(axis=0)
        )
    path = lengths.sum(axis=0)[:, 0]
    return path, radius / (radius + path / 2) if radius else (2 * top / path) ** 2


def areal_traces(
    shapes: Shapes, source: Places, receiver: Places, speed: float, time: Axis, freq: float
) -> Callable[[Integers], Floats]:
    """A reader of Ricker wavelets. A point's is the derivative, so that it migrates to zero phase."""
    half = math.ceil(_WIDTH / freq / time.d)

    def read(rows: Integers) -> Floats:
        ends, samples = np.array([source[rows], receiver[rows]]), np.zeros((len(rows), time.n + 1), np.float32)
        arrivals = [(*_by_sphere(each, *ends), not each[3]) for each in shapes.spheres]
        for depth, by_x, by_y, strength in shapes.planes:
            above = (depth + by_x * ends.real + by_y * ends.imag) / math.hypot(1, by_x, by_y)
            path = np.sqrt(np.abs(ends[1] - ends[0]) ** 2 + 4 * np.abs(above.prod(axis=0)))
            arrivals.append((path, strength * (above > 0).all(axis=0), False))
        for path, size, point in arrivals:
            index = np.rint(time.position(path / speed)).astype(np.int64)[:, None] + np.arange(-half, half + 1)
            phase = math.pi * freq * (time.o + index * time.d - path[:, None] / speed)
            wavelet = (phase * (2 * phase**2 - 3) / 0.976 if point else 1 - 2 * phase**2) * np.exp(-(phase**2))
            samples[np.arange(len(rows))[:, None], index.clip(-1, time.n)] += size[:, None] * wavelet
        return samples[:, :-1]

    return read
