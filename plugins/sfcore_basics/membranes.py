"""Least squares for the nodes of a grid: the misfit of scattered values, plus the differences between neighbours.

Each value has the nodes at the ``corners`` of its cell, and their ``shares``. Time is the last axis of ``shape``.
"""

import math

import numpy as np

from sfcore import Doubles, Integers, scratch

_LATERAL = 4.0  # how much stiffer a grid is along x and y than along time


def banded_membrane(
    shape: tuple[int, ...], corners: Integers, shares: Doubles, values: Doubles, weights: Doubles, tension: float
) -> Doubles:
    """For a section, exactly."""
    from scipy.linalg import solveh_banded

    rows, count = shape[-1], math.prod(shape)
    bands, known = scratch((count, rows + 2), "the smoothing of the picks", np.float64), np.zeros(count)
    for first in range(4):
        np.add.at(known, corners[first], weights * shares[first] * values)
        for second in range(first, 4):
            at = corners[first], corners[second] - corners[first]
            np.add.at(bands, at, weights * shares[first] * shares[second])
    every = np.arange(count)
    for nodes, step, pull in ((every[every % rows < rows - 1], 1, 1), (every[:-rows], rows, _LATERAL)):
        bands[nodes, 0] += tension * pull
        bands[nodes + step, 0] += tension * pull
        bands[nodes, step] -= tension * pull
    return np.asarray(solveh_banded(bands.T, known, overwrite_ab=True, lower=True, check_finite=False))


def iterated_membrane(
    shape: tuple[int, ...], corners: Integers, shares: Doubles, values: Doubles, weights: Doubles, tension: float
) -> Doubles:
    """For a volume, whose bands would be too wide, by conjugate gradients. The sums do not depend on threads."""
    mean, count = np.average(values, weights=weights), math.prod(shape)

    def spread(misfits: Doubles) -> Doubles:
        return np.asarray(np.bincount(corners.ravel(), (shares * (weights * misfits)).ravel(), count), np.float64)

    def applied(nodes: Doubles) -> Doubles:
        made = spread((nodes[corners] * shares).sum(axis=0))
        for axis, pull in enumerate((_LATERAL, _LATERAL, 1.0)):
            steps = np.diff(nodes.reshape(shape), axis=axis)
            made -= tension * pull * np.diff(steps, axis=axis, prepend=0, append=0).ravel()
        return made

    nodes, left = np.zeros(count), spread(values - mean)
    way, size = left.copy(), (first := np.square(left).sum())
    for _ in range(20 * sum(shape)):
        if size <= 1e-12 * first:
            break
        change = applied(way)
        step = size / (way * change).sum()
        nodes, left, last = nodes + step * way, left - step * change, size
        size = np.square(left).sum()
        way = left + size / last * way
    return np.asarray(nodes + mean)
