"""The CRS surface, in the non-hyperbolic form of Fomel and Kazinnik (2013).

With times in samples, m the distance in midpoint and h the half-offset, it agrees to second order with

    t² = (t0 + slope m)² + normal m² + nip h²

and, unlike that, it is exact at any offset for a plane or a point in a constant velocity. In 3D, m, h and the slope
are vectors, and normal and nip are symmetric matrices (Müller, 2003). The searches and sums know a surface only by
its coefficients and by the functions here.
"""

from typing import Any, NamedTuple

from sfcore import Floats, inline
from sfcore.vector import Lanes, fill, load, maximum, minimum, sqrt
from sfcore_basics import is_areal

SLOPE, NORMAL, NIP, COHERENCE, STRENGTH, SLOPE_Y, NORMAL_YY, NIP_YY, NORMAL_XY, NIP_XY = range(10)
"""Arrays of events are (plane, column, t). A line's end at the coherence, which is 0 where no event was found, or at
the strength: the log-likelihood of an event against noise, which is 1 for a fixed surface in noise."""
COUNT, AREAL_COUNT, AREAL_PLANES = 3, 8, 10
"""Of the coefficients on a line and in 3D, and of the planes in 3D."""

_MOST_CONVEX = 1.1  # times a point

Vectors = tuple[Lanes, Lanes, Lanes, Lanes]
"""x and y of the distance in midpoint, and of the half-offset."""


class Surface(NamedTuple):
    """Sixteen surfaces, or one in every lane. A line uses the first four fields alone."""

    t0: Lanes
    slope: Lanes
    normal: Lanes
    nip: Lanes
    slope_y: Lanes
    normal_yy: Lanes
    nip_yy: Lanes
    normal_xy: Lanes
    nip_xy: Lanes


@inline
def plane_of(coefficient: int) -> int:
    """Where each is in an array of events."""
    return coefficient + (SLOPE_Y - COUNT) * (coefficient >= COUNT)


@inline
def count_for(areal: bool) -> int:
    """The number of coefficients."""
    return AREAL_COUNT if areal else COUNT


@inline
def one_surface(t0: float, own: Floats) -> Surface:
    """The same surface in every lane."""
    y = SLOPE_Y * (len(own) == AREAL_PLANES)
    more = fill(own[y]), fill(own[y + 1]), fill(own[y + 2]), fill(own[y + 3 * (y > 0)]), fill(own[y + 4 * (y > 0)])
    return Surface(fill(t0), fill(own[SLOPE]), fill(own[NORMAL]), fill(own[NIP]), *more)


@inline
def surfaces_at(t0: Lanes, column: Floats, j: int) -> Surface:
    """The surfaces of sixteen samples, from a column of (plane, time)."""
    y = SLOPE_Y * (len(column) == AREAL_PLANES)
    first = load(column[y], j), load(column[y + 1], j), load(column[y + 2], j)
    skews = load(column[y + 3 * (y > 0)], j), load(column[y + 4 * (y > 0)], j)
    return Surface(t0, load(column[SLOPE], j), load(column[NORMAL], j), load(column[NIP], j), *first, *skews)


@inline
def traveltime(surface: Surface, m: Lanes, h: Lanes) -> Lanes:
    """The time on the surface. Curvature below a plane's or past a point's enters as in the hyperbola."""
    t0, slope, normal, nip = surface.t0, surface.slope, surface.normal, surface.nip
    convex, linear, lean = minimum(maximum(normal, 0), _MOST_CONVEX * nip), t0 + slope * m, slope * h
    down = (linear - lean) * (linear - lean) + convex * (m - h) * (m - h)
    up = (linear + lean) * (linear + lean) + convex * (m + h) * (m + h)
    squared = linear * linear + (2 * normal - convex) * m * m + (2 * nip + slope * slope - convex) * h * h
    return sqrt(maximum(0.5 * (squared + sqrt(down * up)), 0))


@inline
def areal_time(surface: Surface, at: Vectors) -> Lanes:
    """The same in 3D. The convex part is a share of the NIP wave's matrix, and so never below zero."""
    t0, slope, normal, nip, slope_y, normal_yy, nip_yy, normal_xy, nip_xy = surface
    mx, my, hx, hy = at
    share = minimum(maximum((normal + normal_yy) / (nip + nip_yy), 0), _MOST_CONVEX)
    linear, lean = t0 + slope * mx + slope_y * my, slope * hx + slope_y * hy
    xx, xy, yy = mx * mx, 2 * mx * my, my * my
    by_hx, by_hy = nip * hx + nip_xy * hy, nip_xy * hx + nip_yy * hy
    moveout, bent = by_hx * hx + by_hy * hy, share * (nip * xx + nip_xy * xy + nip_yy * yy)
    even = linear * linear + lean * lean + share * moveout + bent
    odd = 2 * (linear * lean + share * (by_hx * mx + by_hy * my))
    squared = even + 2 * (normal * xx + normal_xy * xy + normal_yy * yy - bent + (1 - share) * moveout)
    return sqrt(maximum(0.5 * (squared + sqrt(maximum(even * even - odd * odd, 0))), 0))


@inline
def carried(t0: Any, slope: Any, normal: Any, nip: Any, m: Any) -> tuple[Any, Any, Any, Any]:
    """The time and the coefficients of the same event at the distance m, at an unchanged migration velocity."""
    linear = t0 + slope * m
    time = max(linear * linear + normal * m * m, 1e-6) ** 0.5
    steeper = (slope * linear + normal * m) / time
    change = slope * slope - steeper * steeper
    return time, steeper, normal + change, nip + change


@inline
def carry(out: Floats, events: Floats, column: int, k: int, t0: float, m: Any, wanted: float) -> float:
    """The same for one of the events, on a line or in 3D. ``out`` gets it, with the same radii, at ``wanted``."""
    if not is_areal(m):
        at = events[SLOPE, column, k], events[NORMAL, column, k], events[NIP, column, k]
        there: tuple[float, float, float, float] = carried(t0, at[0], at[1], at[2], m.real)
        out[SLOPE], out[NORMAL], out[NIP] = there[1], there[2] * wanted / there[0], there[3] * wanted / there[0]
        return there[0]
    for plane in range(AREAL_PLANES):
        out[plane] = events[plane, column, k]
    px, py, x, y = out[SLOPE], out[SLOPE_Y], m.real, m.imag
    linear, by_x, by_y = (
        t0 + px * x + py * y,
        out[NORMAL] * x + out[NORMAL_XY] * y,
        out[NORMAL_XY] * x + out[NORMAL_YY] * y,
    )
    time: float = max(linear * linear + by_x * x + by_y * y, 1e-6) ** 0.5
    qx, qy = (px * linear + by_x) / time, (py * linear + by_y) / time
    out[SLOPE], out[SLOPE_Y] = qx, qy
    for plane, change in ((NORMAL, px * px - qx * qx), (NORMAL_YY, py * py - qy * qy), (NORMAL_XY, px * py - qx * qy)):
        out[plane], out[plane + 1] = (out[plane] + change) * wanted / time, (out[plane + 1] + change) * wanted / time
    return time


@inline
def set_steps(steps: Floats, t0: float, aperture: float, half_offset: float) -> None:
    """The change in each coefficient that moves the surface by about a sample at the edge of its apertures."""
    steps[SLOPE], steps[NORMAL], steps[NIP] = 1 / aperture, 2 * t0 / aperture**2, 2 * t0 / half_offset**2
    if len(steps) == AREAL_PLANES:
        steps[SLOPE_Y], steps[NORMAL_YY], steps[NIP_YY] = steps[SLOPE], steps[NORMAL], steps[NIP]
        steps[NORMAL_XY], steps[NIP_XY] = steps[NORMAL], steps[NIP]


def mean_nip(events: Floats) -> Floats:
    """Over the azimuths, from any array with the planes first."""
    mean: Floats = (events[NIP] + events[NIP_YY]) / 2 if len(events) == AREAL_PLANES else events[NIP]
    return mean
