"""Parameters that take one value, or one for each of several times."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from sfcore import NON_NEGATIVE, Axis, Doubles, InputError

Times = Annotated[
    Sequence[float], "Increasing times, in seconds, for parameters that have several values", NON_NEGATIVE
]


def in_time(name: str, values: Sequence[float], t: Sequence[float], time: Axis) -> Doubles:
    """A parameter at each time: one value, or one for each of ``t``, linear between and constant beyond."""
    if len(values) == 1:
        return np.full(time.n, float(values[0]))
    if len(values) != len(t) or (np.diff(t) <= 0).any():
        raise InputError(f"{name}= has {len(values)} values; give one, or as many increasing times in t=")
    return np.asarray(np.interp(time.values, t, values))


def check_times(t: Sequence[float], *parameters: Sequence[float]) -> None:
    """Refuse times that no parameter uses."""
    if t and max(map(len, parameters)) < 2:
        raise InputError("t= gives the times of a parameter with several values, and none has several")
