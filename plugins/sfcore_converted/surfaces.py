"""A smooth surface of time over midpoint and offset: in each cell, a quadratic for the square of the time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Doubles, Integers

REACH = 4
"""Cells to each side that a fit takes in."""

_ACROSS = 9  # and offsets to each side that the last fit does
_U, _V = (each.ravel() for each in np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1].astype(np.float64))
_POWERS = np.array([_U**0, _U, _V, _U**2, _U * _V, _V**2]).T
_PRODUCTS = (_POWERS[:, :, None] * _POWERS[:, None]).reshape(len(_U), -1)
_STIFFNESS = np.diag([1e-9, 0.01, 0.01, 0.3, 0.3, 0.3])


def around(values: NDArray[np.generic], i: Integers, j: Integers, across: int = REACH) -> Doubles:
    """The values within reach of each of these cells, as (cell, neighbour); zero past the edges."""
    size = 2 * REACH + 1, 2 * across + 1
    padded = np.zeros(np.add(values.shape, size) - 1, values.dtype)
    padded[REACH:-REACH, across:-across] = values
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, size)[i, j].reshape(len(i), size[0] * size[1]))


def moved(squares: Doubles, u: Doubles, v: Doubles) -> Doubles:
    """Quadratics of (..., 6) about origins that are so many cells on."""
    a, b, c, d, e, f = np.moveaxis(squares, -1, 0)
    level = a + u * (b + d * u + e * v) + v * (c + f * v)
    return np.stack(np.broadcast_arrays(level, b + 2 * d * u + e * v, c + e * u + 2 * f * v, d, e, f), axis=-1)


def fitted_squares(values: Doubles, weights: Doubles, guesses: Doubles, length: float) -> Doubles:
    """Quadratics through ``values`` of (cell, neighbour) under a Gaussian. Where few are known, ``guesses`` hold."""
    weights = weights * np.exp(-0.5 * (_U**2 + _V**2) / length**2)
    weights /= np.maximum(weights.max(axis=1, keepdims=True), 1e-30)
    known = (weights * (values - guesses @ _POWERS.T)) @ _POWERS
    normal = (weights @ _PRODUCTS).reshape(-1, 6, 6) + _STIFFNESS
    return np.asarray(guesses + np.linalg.solve(normal, known[:, :, None])[:, :, 0])


def smooth_squares(
    values: Doubles, weights: Doubles, guesses: Doubles, i: Integers, j: Integers, length: float
) -> Doubles:
    """The same for the finished surface: a quartic over many offsets, since moveout is smoother than structure.

    Slopes are matched by the difference of two curvatures, so those must not feel a few poor cells.
    """
    u, v = (each.ravel() for each in np.mgrid[-REACH : REACH + 1, -_ACROSS : _ACROSS + 1].astype(np.float64))
    powers = np.array([u**0, u, v, u * u, u * v, v * v, u * v * v, u * u * v, v**3, v**4]).T
    depth = math.sqrt(abs(float(np.median(guesses[:, 0] / guesses[:, 5]))))  # the offset at which t² has doubled
    wide = min(0.15 * depth + length - 0.7, 0.5 * _ACROSS)
    near = around(weights, i, j, _ACROSS) * np.exp(-0.5 * ((u / length) ** 2 + (v / wide) ** 2))
    near /= np.maximum(near.max(axis=1, keepdims=True), 1e-30)
    known = (near * (around(values, i, j, _ACROSS) - guesses @ powers[:, :6].T)) @ powers
    normal = (near @ (powers[:, :, None] * powers[:, None]).reshape(len(u), -1)).reshape(-1, 10, 10)
    normal += np.diag([1e-9, 0.003, 0.003, 0.03, 0.03, 0.03, 3, 3, 10, 100])
    return np.asarray(guesses + np.linalg.solve(normal, known[:, :, None])[:, :6, 0])


def nearest_of(squares: Doubles, known: NDArray[np.bool_], i: Integers, j: Integers) -> Doubles:
    """For each of these cells, the quadratic of the nearest known one within reach, about its own centre."""
    best = (around(known, i, j) / (1 + _U**2 + _V**2)).argmax(axis=1)
    own = squares[
        (i + _U[best].astype(int)).clip(0, len(squares) - 1), (j + _V[best].astype(int)).clip(0, known.shape[1] - 1)
    ]
    return moved(own, -_U[best], -_V[best])


class Times(NamedTuple):
    """A time, its derivatives by the source's place and the receiver's, and how far inside the surface it is."""

    t: Doubles
    s: Doubles
    g: Doubles
    ss: Doubles
    sg: Doubles
    gg: Doubles
    inside: Doubles


class Surface(NamedTuple):
    """``squares`` is (midpoint, offset, 6): the terms in 1, u, v, u², uv and v², in cells from each centre.

    ``inside`` rises from 0 where the event was not measured to 1. The quadratics go on a little past that.
    """

    x: Axis
    offsets: Axis
    squares: Doubles
    inside: Doubles

    def at(self, source: Doubles, receiver: Doubles) -> Times:
        """The quadratics of the four nearest cells, blended."""
        places = self.x.position((source + receiver) / 2), self.offsets.position(receiver - source)
        i, j = (np.clip(at, 0, axis.n - 2).astype(np.int64) for at, axis in zip(places, self[:2], strict=True))
        (rows, columns), (u, v) = (np.array([i, i, i + 1, i + 1]), np.array([j, j + 1, j, j + 1])), places
        shares = (1 - np.abs(u.clip(0, self.x.n - 1) - rows)) * (1 - np.abs(v.clip(0, self.offsets.n - 1) - columns))
        square, by_u, by_v, uu, uv, vv = np.einsum(
            "kn,knc->cn", shares, moved(self.squares[rows, columns], u - rows, v - columns)
        )
        a, b, t = 0.5 / self.x.d, 1 / self.offsets.d, np.sqrt(np.maximum(square, 1e-30))
        s, g = (a * by_u - b * by_v) / (2 * t), (a * by_u + b * by_v) / (2 * t)
        even, odd = a * a * uu + b * b * vv, a * b * uv
        within = (u > 0) & (u < self.x.n - 1) & (v > 0) & (v < self.offsets.n - 1)
        second = (even - odd - s * s) / t, (a * a * uu - b * b * vv - s * g) / t, (even + odd - g * g) / t
        return Times(t, s, g, *second, (shares * self.inside[rows, columns]).sum(axis=0) * within)
