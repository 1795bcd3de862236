"""Places in kernels: a distance along a line, or x + iy in 3D. A kernel is compiled apart for each kind."""

import math
from typing import Any

import numpy as np

from sfcore import Doubles, Places, inline


@inline
def is_areal(place: Any) -> bool:
    """Whether a place is in 3D. It is a constant, so the other branch costs nothing."""
    return isinstance(place, complex)


@inline
def length(place: Any) -> float:
    """Its distance from zero."""
    return math.sqrt(place.real * place.real + place.imag * place.imag) if is_areal(place) else math.fabs(place.real)


def major(places: Places) -> Doubles:
    """The coordinate that grows with the number of a column: x on a line, and y in 3D."""
    return np.asarray(places.imag if np.iscomplexobj(places) else places)


def distance_from(places: Places, others: Places) -> Doubles:
    """How far each place is outside the box that holds the ``others``."""
    x, y = (
        at - np.clip(at, box.min(), box.max()) for at, box in ((places.real, others.real), (places.imag, others.imag))
    )
    return np.asarray(np.hypot(x, y))
