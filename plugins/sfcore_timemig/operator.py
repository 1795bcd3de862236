"""The double-square-root operator: the time of a diffraction, and its derivatives.

Times are in samples. A leg, down from the source or up to the receiver, is known by the squares of its vertical
one-way time and of its slowness, and by the distance from the image point to its station.
"""

import math
from typing import NamedTuple

from sfcore import inline
from sfcore.vector import Lanes, maximum, sqrt, taper

_DIP_FADING = math.radians(15)
_STRETCH_FADING = 0.3  # of the stretch allowed


class Cone(NamedTuple):
    """Limits on the cosine of the dip and on the inverse of the stretch, and how fast each fades in."""

    dip: float
    dip_fading: float
    opening: float
    opening_fading: float


def cone_for(angle: float, stretch: float = math.inf) -> Cone:
    """For the steepest dip in degrees, and the greatest stretch of a wavelet by its offset."""
    dip = math.radians(angle)
    gentle, opening = math.cos(max(dip - _DIP_FADING, dip / 2)), 1 / stretch
    return Cone(math.cos(dip), 1 / max(gentle - math.cos(dip), 1e-9), opening, 1 / (_STRETCH_FADING * (1 - opening)))


class Ray(NamedTuple):
    """One leg."""

    time: Lanes
    slowness: Lanes
    cosine: Lanes
    slope: Lanes
    """The derivative of its time as the station moves along the line."""
    bend: Lanes
    """And the second derivative."""


@inline
def leg_time(vertical: Lanes, slowness: Lanes, distance: Lanes | float) -> Lanes:
    """The time of a leg, from the squares of its vertical time and its slowness."""
    return sqrt(vertical + slowness * (distance * distance))


@inline
def ray(vertical: Lanes, slowness: Lanes, distance: Lanes | float) -> Ray:
    """A leg, from the same."""
    time = maximum(leg_time(vertical, slowness, distance), 1e-3)
    inverse = 1 / time
    cosine = sqrt(vertical) * inverse
    return Ray(time, sqrt(slowness), cosine, slowness * inverse * distance, slowness * inverse * cosine * cosine)


@inline
def stretch_weight(shrinking: Lanes, cone: Cone) -> Lanes:
    """The taper for a flat reflection's vertical time over its recorded one."""
    return taper((shrinking - cone.opening) * cone.opening_fading)


@inline
def cone_weight(down: Ray, up: Ray, offset: float, cone: Cone) -> Lanes:
    """The taper for the dip between two rays, and for the stretch.

    That is a flat reflection's. The rays' own would mute the apex of a curve and not its flanks, which then add up.
    """
    across, vertical = down.slope + up.slope, down.slowness * down.cosine + up.slowness * up.cosine
    t0 = down.time * down.cosine + up.time * up.cosine
    shrinking = t0 / sqrt(t0 * t0 + down.slowness * up.slowness * (offset * offset) + 1e-6)
    gentle = vertical / maximum(sqrt(across * across + vertical * vertical), 1e-30) - cone.dip
    return stretch_weight(shrinking, cone) * taper(gentle * cone.dip_fading)


@inline
def migration_weight(down: Ray, up: Ray) -> Lanes:
    """By stationary phase, what gives a plane reflection its own amplitude, for each unit of length summed."""
    return sqrt((down.bend + up.bend) * (0.5 / math.pi))
