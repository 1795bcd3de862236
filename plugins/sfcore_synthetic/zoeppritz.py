"""Plane-wave reflection coefficients between two isotropic solids (Zoeppritz, 1919; Aki and Richards, 1980)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles

_FLUID = 1e-5  # of vp: a fluid is the limit of a solid with so little vs


class Rock(NamedTuple):
    """One side of an interface."""

    vp: Doubles
    vs: Doubles
    density: Doubles


def coefficients(above: Rock, below: Rock, slowness: Doubles, mode: str) -> NDArray[np.complex128]:
    """For a wave from above with this slowness along the interface, as a factor of numpy's positive frequencies.

    Each is positive for a rise in impedance, and a converted wave's for a rise in vs at a positive slowness.
    """
    (a1, b1, r1), (a2, b2, r2) = ((vp, np.maximum(vs, _FLUID * vp), density) for vp, vs, density in (above, below))
    p2 = slowness**2
    qa1, qb1, qa2, qb2 = (np.sqrt(1 / speed**2 - p2 + 0j).conj() for speed in (a1, b1, a2, b2))
    d = 2 * (r2 * b2**2 - r1 * b1**2)
    a, b, c = r2 - r1 - d * p2, r2 - d * p2, r1 + d * p2
    e, f, g, h = b * qa1 + c * qa2, b * qb1 + c * qb2, a - d * qa1 * qb2, a - d * qa2 * qb1
    converted = 2 * (a * b + c * d * qa2 * qb2) * slowness
    top = {
        "pp": (b * qa1 - c * qa2) * f - (a + d * qa1 * qb2) * h * p2,
        "ps": converted * qa1 * a1 / b1,
        "sp": converted * qb1 * b1 / a1,
        "ss": (b * qb1 - c * qb2) * e - (a + d * qa2 * qb1) * g * p2,
    }
    return np.asarray(top[mode] / (e * f + g * h * p2))
