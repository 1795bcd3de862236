"""Picked horizons, in time or in depth."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from sfcore.grid import Doubles


@dataclass(frozen=True, eq=False)
class Horizons:
    """Named curves. Each is a pair of arrays: increasing x, and the time or depth there.

    >>> Horizons({"top": (np.array([0.0, 5000.0]), np.array([600.0, 800.0]))}, "depth")
    """

    curves: Mapping[str, tuple[Doubles, Doubles]]
    domain: Literal["time", "depth"]
