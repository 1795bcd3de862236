"""Curves along the line: their local fits, their folds, and how a message names a stretch of one."""

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles, Spline


def local_fit(at: Doubles, x: Doubles, values: Doubles, length: float) -> tuple[Doubles, Doubles]:
    """The value and the slope of a parabola fitted around each place, under a Gaussian of that ``length``.

    ``x`` increases. Sparse points are first joined by a spline, so that a few picks keep their curve.
    """
    if len(x) > 1 and np.diff(x).max() > length:
        dense = np.union1d(x, np.arange(x[0], x[-1], length / 2))
        curve = Spline(x, values)(dense) if np.median(np.diff(x)) > length / 2 else np.interp(dense, x, values)
        x, values = dense, curve
    found, centres = np.zeros((len(at), 3)), np.clip(at, x[0], x[-1])
    for row, centre, first, last in zip(
        found, centres, *np.searchsorted(x, [centres - 3 * length, centres + 3 * length]), strict=True
    ):
        powers = ((x[first:last, None] - centre) / length) ** np.arange(3)
        weighted = powers.T * np.exp(-0.5 * powers[:, 2])
        row[:] = np.linalg.solve(weighted @ powers + np.diag([0, 1e-9, 1e-4]), weighted @ values[first:last])
    return found[:, 0] + found[:, 1] * (at - centres) / length, found[:, 1] / length


def advancing(x: Doubles) -> NDArray[np.bool_]:
    """Which points of a curve are finite and are on no fold: each is past all before it, and short of all after."""
    behind = np.maximum.accumulate(np.concatenate([[-np.inf], np.nan_to_num(x, nan=-np.inf)[:-1]]))
    ahead = np.minimum.accumulate(np.concatenate([np.nan_to_num(x, nan=np.inf)[1:], [np.inf]])[::-1])[::-1]
    return np.asarray((behind < x) & (x < ahead))


def stretches(x: Doubles, flags: NDArray[np.bool_], least: float = 0.0) -> str:
    """The places where the flags are set, for a message. Those shorter than ``least`` are left out."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    spans = [(x[first], x[last - 1]) for first, last in edges if x[last - 1] - x[first] >= least]
    texts = [f"{low:.6g}" + f" to {high:.6g}" * bool(high > low) for low, high in spans]
    return ("x=" + ", ".join(texts[:4]) + f" and {len(texts) - 4} more" * (len(texts) > 4)) if texts else ""


def jumps(x: Doubles, picks: Doubles, period: float) -> str:
    """The places where a track moves by more than a period from one trace to the next, for a message."""
    return stretches(x[1:], np.abs(np.diff(picks)) > period)
