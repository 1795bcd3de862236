"""What the azimuths of the offsets resolve of the NIP wave, and the limits on a 3D surface.

An ellipse is its mean and a complex part e: along the angle a it is mean + Re(e conj(exp(2ia))).
"""

import math
from typing import NamedTuple

import numpy as np

from sfcore import Floats, Places, inline
from sfcore_crs.operator import NIP, NIP_XY, NIP_YY, NORMAL, NORMAL_XY, NORMAL_YY, SLOPE, SLOPE_Y

_LEAST_SPREAD = 0.2  # of cos 2a or sin 2a; all azimuths have 0.7, and those within 10 degrees have 0.2 in one


class Azimuths(NamedTuple):
    """The mean of exp(2ia) over the offsets, and the projection on the part of e that they do not resolve."""

    cosine: float = 0.0
    sine: float = 0.0
    xx: float = 0.0
    xy: float = 0.0
    yy: float = 0.0

    @property
    def unresolved(self) -> list[str]:
        """The terms of the NIP wave's matrix that the offsets do not measure."""
        along = ["xx"] * (self.cosine < 0.5) + ["yy"] * (self.cosine > -0.5)
        return sorted(along * (self.xx > 0.2) + ["xy"] * (self.yy > 0.2))


def azimuths_of(half_offsets: Places) -> Azimuths:
    """The far offsets count most."""
    turned, weights = np.exp(2j * np.angle(half_offsets)), np.abs(half_offsets) ** 2
    mean = np.average(turned, weights=weights)
    parts = np.array([(turned - mean).real, (turned - mean).imag])
    variances, ways = np.linalg.eigh((parts[:, None] * parts * weights).sum(axis=2) / weights.sum())
    (xx, xy), (_, yy) = (ways * (variances < _LEAST_SPREAD**2)) @ ways.T
    return Azimuths(*map(float, (mean.real, mean.imag, xx, xy, yy)))


@inline
def _clip_axes(own: Floats, xx: int, yy: int, xy: int, least: float, most: float) -> None:
    mean, half = 0.5 * (own[xx] + own[yy]), 0.5 * (own[xx] - own[yy])
    radius = math.sqrt(half * half + own[xy] * own[xy]) + 1e-30
    low, high = min(max(mean - radius, least), most), min(max(mean + radius, least), most)
    share = 0.5 * (high - low) / radius
    own[xx], own[yy], own[xy] = 0.5 * (low + high) + share * half, 0.5 * (low + high) - share * half, share * own[xy]


@inline
def limit_areal(own: Floats, azimuths: Azimuths, steepest: float, least: float, most: float, curved: float) -> None:
    """Keep a surface within limits. Where its NIP wave is not resolved, make the migration velocity isotropic."""
    share = min(steepest / (math.sqrt(own[SLOPE] ** 2 + own[SLOPE_Y] ** 2) + 1e-30), 1.0)
    own[SLOPE], own[SLOPE_Y] = px, py = share * own[SLOPE], share * own[SLOPE_Y]
    real, imaginary = 0.5 * (own[NIP] - own[NIP_YY] + px * px - py * py), own[NIP_XY] + px * py
    real, imaginary = azimuths.xx * real + azimuths.xy * imaginary, azimuths.xy * real + azimuths.yy * imaginary
    seen = real * azimuths.cosine + imaginary * azimuths.sine
    own[NIP], own[NIP_YY], own[NIP_XY] = own[NIP] + seen - real, own[NIP_YY] + seen + real, own[NIP_XY] - imaginary
    _clip_axes(own, NIP, NIP_YY, NIP_XY, least, most)
    greatest = 0.5 * curved * (own[NIP] + own[NIP_YY])
    _clip_axes(own, NORMAL, NORMAL_YY, NORMAL_XY, -greatest, greatest)
