"""Reflectors and diffractors, put on a grid without moving or blurring them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, Integers, allocate

REACH = 4  # samples to either side of a point


class Reflector(NamedTuple):
    """A curve through points of increasing x, and its reflection coefficient."""

    x: Doubles
    z: Doubles
    strength: float


def _taps(axis: Axis, at: Doubles) -> tuple[Integers, Doubles]:
    """The indices and weights of a Lanczos-windowed sinc at each position."""
    position = axis.position(at)[:, None]
    indices = np.floor(position).astype(np.int64) + np.arange(1 - REACH, REACH + 1)
    weights = np.sinc(indices - position) * np.sinc((indices - position) / REACH)
    weights *= ((indices >= 0) & (indices < axis.n)) / weights.sum(axis=1, keepdims=True)
    return indices.clip(0, axis.n - 1), weights


def _deposit(image: Floats, z: Axis, x: Axis, at_x: Doubles, at_z: Doubles, masses: Doubles) -> None:
    (columns, across), (rows, down) = _taps(x, at_x), _taps(z, at_z)
    np.add.at(
        image, (columns[:, :, None], rows[:, None, :]), masses[:, None, None] * across[:, :, None] * down[:, None, :]
    )


def scatterers(z: Axis, x: Axis, reflectors: Sequence[Reflector], points: Doubles, point_length: float) -> Floats:
    """The strength times the length of reflector that each node stands for, as (x, z).

    ``points`` are diffractors, as rows of (x, z). Each is as strong as ``point_length`` of reflector.
    """
    image = allocate((x.n, z.n), "the reflectivity")
    for reflector in reflectors:
        along = np.cumsum([0, *np.hypot(np.diff(reflector.x), np.diff(reflector.z))])
        count = int(np.ceil(2 * along[-1] / min(x.d, z.d)))
        places = (np.arange(count) + 0.5) * along[-1] / count
        at_x, at_z = (np.interp(places, along, values) for values in (reflector.x, reflector.z))
        _deposit(image, z, x, at_x, at_z, np.full(count, reflector.strength * along[-1] / count))
    _deposit(image, z, x, points[:, 0], points[:, 1], np.full(len(points), point_length))
    return image
