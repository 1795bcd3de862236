"""The checks on picked curves, and the layers that they become."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfcore import Axis, Doubles, Horizons, InputError, Layer, LayeredModel, round_step
from sfcore_basics import stretches

HALF_SPACE = "half-space"


def rounded(values: Doubles, size: float) -> Doubles:
    """To a hundred-thousandth of ``size`` or so, which a person can read."""
    return np.round(values, 5 - int(np.ceil(np.log10(size))))


def round_nodes(x: Doubles, step: float) -> Doubles:
    """Two or more round positions over these, about ``step`` apart or less."""
    step = round_step(min(step, float(np.ptp(x)) / 2))
    return rounded(step * np.arange(round(x.min() / step), round(x.max() / step) + 1), step)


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
