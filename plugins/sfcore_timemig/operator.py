"""The double-square-root operator: the time of a diffraction, and its derivatives.

Times are in samples. A leg, down from the source or up to the receiver, is known by the squares of its vertical
one-way time and of its slowness, and by the distance from the image point to its station.
In 3D that distance is complex, and the square of the slowness is a matrix.
"""

import math
from typing import Any, NamedTuple

from sfcore import Floats, inline
from sfcore.vector import Lanes, load, maximum, sqrt, taper
from sfcore_basics import is_areal, length

VERTICAL, SLOWNESS, SKEW, ACROSS = range(4)
"""The rows of a leg's table: the squares of its vertical time and its slowness; and in 3D, that's xy and yy."""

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


class Slowness(NamedTuple):
    """The matrix S of 1 / v² = u'Su. A line uses xx alone."""

    xx: Lanes
    xy: Lanes
    yy: Lanes


class Ray(NamedTuple):
    """One leg."""

    time: Lanes
    slowness: Lanes
    cosine: Lanes
    slope: Lanes
    """The derivative of its time as the station moves along x."""
    bend: Lanes
    """And the second derivative. The rest are for 3D."""
    areal: bool
    slope_y: Lanes
    bend_xy: Lanes
    bend_yy: Lanes


@inline
def slowness_at(table: Floats, j: int) -> Slowness:
    """Sixteen samples of a leg's table."""
    last = len(table) - 1
    return Slowness(load(table[SLOWNESS], j), load(table[min(SKEW, last)], j), load(table[min(ACROSS, last)], j))


@inline
def squared_time(slowness: Slowness, distance: Any) -> Lanes:
    """The square of the time that a distance takes."""
    x: float = distance.real
    y: float = distance.imag
    if is_areal(distance):
        squared: Lanes = slowness.xx * (x * x) + slowness.xy * (2 * x * y) + slowness.yy * (y * y)
        return squared
    return slowness.xx * (x * x)


@inline
def leg_time(vertical: Lanes, slowness: Slowness, distance: Any) -> Lanes:
    """The time of a leg, from the squares of its vertical time and its slowness."""
    return sqrt(vertical + squared_time(slowness, distance))


@inline
def ray(vertical: Lanes, slowness: Slowness, distance: Any) -> Ray:
    """A leg, from the same."""
    time, (xx, xy, yy), x, y = (
        maximum(leg_time(vertical, slowness, distance), 1e-3),
        slowness,
        distance.real,
        distance.imag,
    )
    inverse = 1 / time
    cosine = sqrt(vertical) * inverse
    if is_areal(distance):
        along, across = (xx * x + xy * y) * inverse, (xy * x + yy * y) * inverse
        bends = (xx - along * along) * inverse, (xy - along * across) * inverse, (yy - across * across) * inverse
        return Ray(time, sqrt(0.5 * (xx + yy)), cosine, along, bends[0], is_areal(distance), across, bends[1], bends[2])
    return Ray(time, sqrt(xx), cosine, xx * inverse * x, xx * inverse * cosine * cosine, is_areal(distance), xx, xx, xx)


@inline
def steepness(down: Ray, up: Ray, aspect: float) -> Lanes:
    """How fast the time changes with the midpoint. ``aspect`` scales the change along y."""
    along, across = down.slope + up.slope, (down.slope_y + up.slope_y) * aspect
    return sqrt(along * along + across * across) if down.areal else abs(along)


@inline
def stretch_weight(shrinking: Lanes, cone: Cone) -> Lanes:
    """The taper for a flat reflection's vertical time over its recorded one."""
    return taper((shrinking - cone.opening) * cone.opening_fading)


@inline
def cone_weight(down: Ray, up: Ray, offset: Any, cone: Cone) -> Lanes:
    """The taper for the dip between two rays, and for the stretch.

    That is a flat reflection's. The rays' own would mute the apex of a curve and not its flanks, which then add up.
    """
    across, vertical = steepness(down, up, 1.0), down.slowness * down.cosine + up.slowness * up.cosine
    t0 = down.time * down.cosine + up.time * up.cosine
    shrinking = t0 / sqrt(t0 * t0 + down.slowness * up.slowness * (length(offset) * length(offset)) + 1e-6)
    gentle = vertical / maximum(sqrt(across * across + vertical * vertical), 1e-30) - cone.dip
    return stretch_weight(shrinking, cone) * taper(gentle * cone.dip_fading)


@inline
def migration_weight(down: Ray, up: Ray) -> Lanes:
    """By stationary phase, what gives a plane reflection its own amplitude, for each unit of length or area."""
    if down.areal:
        skew = down.bend_xy + up.bend_xy
        return sqrt(maximum((down.bend + up.bend) * (down.bend_yy + up.bend_yy) - skew * skew, 0)) * (0.5 / math.pi)
    return sqrt((down.bend + up.bend) * (0.5 / math.pi))
