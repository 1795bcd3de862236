"""Picked curves made smooth enough for rays, the checks on them, and the layers that they become."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Doubles, Horizons, InputError, Layer, LayeredModel, Spline, round_step

HALF_SPACE = "half-space"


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


def rounded(values: Doubles, size: float) -> Doubles:
    """To a hundred-thousandth of ``size`` or so, which a person can read."""
    return np.round(values, 5 - int(np.ceil(np.log10(size))))


def round_nodes(x: Doubles, step: float) -> Doubles:
    """Two or more round positions over these, about ``step`` apart or less."""
    step = round_step(min(step, float(np.ptp(x)) / 2))
    return rounded(step * np.arange(round(x.min() / step), round(x.max() / step) + 1), step)


def stretches(x: Doubles, flags: NDArray[np.bool_], least: float = 0.0) -> str:
    """The places where the flags are set, for a message. Those shorter than ``least`` are left out."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    spans = [(x[first], x[last - 1]) for first, last in edges if x[last - 1] - x[first] >= least]
    texts = [f"{low:.6g}" + f" to {high:.6g}" * bool(high > low) for low, high in spans]
    return ("x=" + ", ".join(texts[:4]) + f" and {len(texts) - 4} more" * (len(texts) > 4)) if texts else ""


def jumps(x: Doubles, picks: Doubles, period: float) -> str:
    """The places where a track moves by more than a period from one trace to the next, for a message."""
    return stretches(x[1:], np.abs(np.diff(picks)) > period)


def check_order(horizons: Horizons, tolerance: float) -> None:
    """Refuse horizons of which one passes above an earlier one by more than ``tolerance``."""
    for (upper, (x1, above)), (lower, (x2, below)) in itertools.combinations(horizons.curves.items(), 2):
        x = np.union1d(x1, x2)
        x = x[(x >= max(x1[0], x2[0])) & (x <= min(x1[-1], x2[-1]))]
        if where := stretches(x, np.interp(x, x2, below) < np.interp(x, x1, above) - tolerance):
            raise InputError(
                f"horizon {lower} crosses above horizon {upper} at {where}; end it there, or pick it again"
            )


def with_half_space(layers: Sequence[Layer], unit: str = "", axes: Sequence[Axis] | None = None) -> LayeredModel:
    """The layers over a half-space that continues the last, since nothing has been measured below it."""
    name = HALF_SPACE + "+" * sum(layer.name.startswith(HALF_SPACE) for layer in layers)
    return LayeredModel([*layers, replace(layers[-1], name=name, base=None)], unit, axes)
