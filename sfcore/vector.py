"""Sixteen samples at a time: the inner operation of migration, semblance and stacking.

>>> @kernel
... def sum_along(image: Floats, traces: Floats, times: Floats) -> None:
...     for row in range(len(traces)):
...         for z in range(0, len(image), WIDTH):
...             store(image, z, load(image, z) + interpolate(traces, row, load(times[row], z)))

In a kernel, ``Lanes`` is one vector register of float32, with + - * / and abs among lanes and numbers,
comparisons that give masks for ``where``, and ``lanes[i]``. The functions below are the definitions, in plain
numpy; a kernel gets their AVX-512, AVX2 or portable form, as the processor allows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcore.grid import Floats
from sfcore.kernels.calling import inline
from sfcore.kernels.target import available_forms

__all__ = [
    "WIDTH",
    "Lanes",
    "available_forms",
    "fill",
    "interpolate",
    "interpolate_four",
    "largest",
    "load",
    "maximum",
    "minimum",
    "padded",
    "prefetch",
    "ramp",
    "spread",
    "sqrt",
    "store",
    "taper",
    "total",
    "where",
]

WIDTH = 16
Lanes = NDArray[np.floating[Any]]
Four = tuple[Lanes, Lanes, Lanes, Lanes]


def padded(count: int) -> int:
    """The least whole number of vectors' worth that holds ``count`` samples."""
    return -(-count // WIDTH) * WIDTH


def load(array: Floats, start: int) -> Lanes:
    """Sixteen values from index ``start`` of the flattened array. They must all lie within it."""
    return array.reshape(-1)[start : start + WIDTH].copy()


def store(array: Floats, start: int, lanes: Lanes) -> None:
    """The reverse of ``load``."""
    array.reshape(-1)[start : start + WIDTH] = lanes


def prefetch(array: Floats, index: int) -> None:
    """Start to bring a sample of the flattened array into the cache. It changes no result; any index is safe."""


def fill(value: float) -> Lanes:
    """One value in every lane."""
    return np.full(WIDTH, value, np.float32)


def ramp() -> Lanes:
    """0, 1, ... 15."""
    return np.arange(WIDTH, dtype=np.float32)


def sqrt(lanes: Lanes) -> Lanes:
    """The square root of each lane."""
    return np.asarray(np.sqrt(lanes))


def minimum(first: Lanes, second: Lanes | float) -> Lanes:
    """The lesser in each lane; ``second`` where ``first`` is NaN."""
    return where(first < second, first, second)


def maximum(first: Lanes, second: Lanes | float) -> Lanes:
    """The greater in each lane; ``second`` where ``first`` is NaN."""
    return where(first > second, first, second)


def where(mask: NDArray[np.bool_], chosen: Lanes | float, other: Lanes | float) -> Lanes:
    """``chosen`` in the lanes where a comparison held, and ``other`` in the rest."""
    return np.where(mask, chosen, other).astype(np.float32)


@inline
def taper(share: Lanes) -> Lanes:
    """0 below 0 and 1 above 1, with a smooth step between."""
    share = minimum(maximum(share, 0), 1)
    return share * share * (3 - 2 * share)


def total(lanes: Lanes) -> float:
    """The sum of the lanes."""
    return float(lanes.sum())


def largest(lanes: Lanes) -> float:
    """The greatest lane."""
    return float(lanes.max())


def _taps(traces: Floats, row: float, positions: Lanes) -> list[tuple[int, NDArray[np.int64], Lanes]]:
    """Row, indices and weights of the samples that bilinear interpolation uses."""
    count = traces.shape[1]
    inside = np.where((positions > -1) & (positions < count), positions, -2)
    rows = [(int(row), 1 - row % 1)] + [(int(row) + 1, row % 1)] * isinstance(row, float | np.floating)
    return [
        (r, np.clip(index, 0, count - 1), share * (1 - np.abs(inside - index)) * ((index >= 0) & (index < count)))
        for r, share in rows
        for index in (np.floor(inside).astype(np.int64), np.floor(inside).astype(np.int64) + 1)
    ]


def interpolate(traces: Floats, row: float, positions: Lanes) -> Lanes:
    """Read row ``row`` of a 2D array at sixteen fractional indices, linearly.

    Any position is safe: the trace is zero outside itself, and NaN reads zero. Positions within 32
    samples of each other, and away from the ends, are the fastest. If ``row`` is a float, it is
    interpolated too, and both ``int(row)`` and the row after must exist.
    """
    return np.asarray(sum(weight * traces[r, index] for r, index, weight in _taps(traces, row, positions)), np.float32)


def interpolate_four(traces: Floats, row: float, start: int, positions: Four) -> Four:
    """``interpolate`` at ``start`` plus each of four vectors of positions: neighbouring image columns, say.

    Any values are safe. It is up to twice as fast as four calls if all the positions are from 0 to 31,
    since they then share one window of the trace, and still faster if they are below 63.
    """
    first, second, third, fourth = (interpolate(traces, row, lanes + np.float32(start)) for lanes in positions)
    return first, second, third, fourth


def spread(traces: Floats, row: float, positions: Lanes, values: Lanes) -> None:
    """The adjoint of ``interpolate``: add the values to the samples that it would read."""
    for r, index, weight in _taps(traces, row, positions):
        np.add.at(traces[r], index, weight * values)
