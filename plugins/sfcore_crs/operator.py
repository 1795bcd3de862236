"""The CRS surface, in the non-hyperbolic form of Fomel and Kazinnik (2013).

With times in samples, m the distance in midpoint and h the half-offset, it agrees to second order with

    t² = (t0 + slope m)² + normal m² + nip h²

and, unlike that, it is exact at any offset for a plane or a point in a constant velocity. The searches and
sums know a surface only by its ``COUNT`` coefficients and by the functions here.
"""

from typing import Any, NamedTuple

from sfcore import Floats, inline
from sfcore.vector import Lanes, fill, load, maximum, minimum, sqrt

SLOPE, NORMAL, NIP = range(3)
COUNT = 3
COHERENCE = COUNT
"""Arrays of events are (coefficient or coherence, x, t). The coherence is 0 where no event was found."""

_MOST_CONVEX = 1.1  # times a point


class Surface(NamedTuple):
    """Sixteen surfaces, or one in every lane."""

    t0: Lanes
    slope: Lanes
    normal: Lanes
    nip: Lanes


@inline
def one_surface(t0: float, coefficients: Floats) -> Surface:
    """The same surface in every lane."""
    return Surface(fill(t0), fill(coefficients[SLOPE]), fill(coefficients[NORMAL]), fill(coefficients[NIP]))


@inline
def surfaces_at(t0: Lanes, column: Floats, j: int) -> Surface:
    """The surfaces of sixteen samples, from a column of (coefficient, time)."""
    return Surface(t0, load(column[SLOPE], j), load(column[NORMAL], j), load(column[NIP], j))


@inline
def traveltime(surface: Surface, m: Lanes, h: Lanes) -> Lanes:
    """The time on the surface. Curvature below a plane's or past a point's enters as in the hyperbola."""
    t0, slope, normal, nip = surface
    convex, linear, lean = minimum(maximum(normal, 0), _MOST_CONVEX * nip), t0 + slope * m, slope * h
    down = (linear - lean) * (linear - lean) + convex * (m - h) * (m - h)
    up = (linear + lean) * (linear + lean) + convex * (m + h) * (m + h)
    squared = linear * linear + (2 * normal - convex) * m * m + (2 * nip + slope * slope - convex) * h * h
    return sqrt(maximum(0.5 * (squared + sqrt(down * up)), 0))


@inline
def carried(t0: Any, slope: Any, normal: Any, nip: Any, m: Any) -> tuple[Any, Any, Any, Any]:
    """The time and the coefficients of the same event at the distance m, at an unchanged migration velocity."""
    linear = t0 + slope * m
    time = max(linear * linear + normal * m * m, 1e-6) ** 0.5
    steeper = (slope * linear + normal * m) / time
    change = slope * slope - steeper * steeper
    return time, steeper, normal + change, nip + change


@inline
def set_steps(steps: Floats, t0: float, aperture: float, half_offset: float) -> None:
    """The change in each coefficient that moves the surface by about a sample at the edge of its apertures."""
    steps[SLOPE], steps[NORMAL], steps[NIP] = 1 / aperture, 2 * t0 / aperture**2, 2 * t0 / half_offset**2
