"""Fans of rays from points on a reflector up to the ground.

One fan gives the times from every station for migrating that point, the specular rays, and their derivatives.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, Integers, map_blocks, split
from sfcore.vector import taper
from sfcore_basics import advancing
from sfcore_kirchhoff import DIRECTION, TIME, WEIGHT, Mode
from sfcore_rays import Rays, differentiated, shoot
from sfcore_tomography.earth import FIXED, Earth
from sfcore_tomography.unknowns import Sparse

ANGLES = np.radians(np.linspace(-84, 84, 43))  # from the normal
_GRAZING = 0.1, 0.3  # cosines at the reflector or at the ground, between which a ray fades in
_POINTS = 8  # in a block


class Ground(NamedTuple):
    """The depth of one leg's stations along the line."""

    nodes: Axis
    levels: Doubles

    def __call__(self, x: Doubles) -> Doubles:
        return np.interp(np.nan_to_num(x), self.nodes.values, self.levels)


class Fans(NamedTuple):
    """Everything is (point, ray). ``along`` is the slowness along the reflector, and ``up`` the vertical one there."""

    x: Doubles
    time: Doubles
    px: Doubles
    along: Doubles
    up: Doubles
    weight: Doubles
    direction: Doubles
    derivatives: Sparse
    """Of each ray's time, by the earth's changes and by the reflectors that it crosses."""

    def kept(self, point: int) -> Integers:
        """The rays of a point that reach the ground in order, and so are on no fold."""
        return np.flatnonzero(advancing(self.x[point]))

    def arrivals(self, point: int, places: Doubles) -> tuple[Doubles, Doubles]:
        """The fractional ray that comes up at each place, and its time by a cubic; NaN beyond the fan."""
        if len(kept := self.kept(point)) < 2:
            return places * np.nan, places * np.nan
        x, time, px = (each[point, kept] for each in (self.x, self.time, self.px))
        left, u = np.divmod(np.interp(places, x, np.arange(len(x)) * (1 - 1e-9)), 1)
        a, u = left.astype(np.int64), np.where((places >= x[0]) & (places <= x[-1]), u, np.nan)
        width, rise = x[a + 1] - x[a], time[a + 1] - time[a]
        bulge = (1 - u) * (width * px[a] - rise) - u * (width * px[a + 1] - rise)
        return kept[a] + u * (kept[a + 1] - kept[a]), time[a] + u * (rise + (1 - u) * bulge)

    def table(self, point: int, nodes: Axis, lags: Floats, interval: float) -> Floats:
        """A table for ``ColumnSum``, whose samples are later than the rays by ``lags``."""
        kept, table = self.kept(point), np.zeros((nodes.n, 3, len(lags)), np.float32)
        if len(kept) > 1:
            x, times = self.x[point, kept], self.arrivals(point, nodes.values.clip(*self.x[point, kept[[0, -1]]]))[1]
            edges = taper(np.minimum(np.arange(len(x)), np.arange(len(x))[::-1]) / 2.0)
            np.add((times / interval).astype(np.float32)[:, None], lags / np.float32(interval), out=table[:, TIME])
            table[:, WEIGHT] = np.interp(nodes.values, x, self.weight[point, kept] * edges)[:, None]
            table[:, DIRECTION] = np.interp(nodes.values, x, self.direction[point, kept])[:, None]
        return table


def _to_ground(rays: Rays, ground: Ground) -> Doubles:
    """The time to go straight on until a ray meets the ground."""
    more = np.zeros(rays.x.shape)
    for _ in range(6 * bool(np.ptp(ground.levels)) or 1):
        more += 0.8 * ((ground(rays.x + more * rays.vx) - rays.z) / np.minimum(rays.vz, -1e-30) - more)
    return more


def fans_of(earth: Earth, points: tuple[Doubles, ...], wave: str, ground: Ground, wanted: Integers) -> Fans:
    """From ``points``: their x and z, and the slope there. ``wanted`` marks the properties to differentiate by."""
    from scipy import sparse

    x, z, normal, medium = points[0], points[1], np.arctan(points[2]), earth.medium
    mode: Mode = "pp" if wave == "p" else "ss"
    angles = math.pi - normal[:, None] - ANGLES

    def trace(part: slice) -> tuple[Rays, Doubles, Sparse]:
        starts = tuple(np.broadcast_arrays(x[part, None], z[part, None], angles[part]))
        level = np.minimum(ground.levels.max(), (ground(starts[0]) + starts[1]) / 2)
        if np.ptp(ground.levels):  # a first pass finds how high the ground is where each ray comes up
            rays = shoot(medium, *starts, mode=mode, surface=level)
            level = np.minimum(ground(rays.x + _to_ground(rays, ground) * rays.vx), (level + starts[1]) / 2)
        rays, (values, columns, counts) = differentiated(medium, starts, mode, level, wanted, earth.along)
        layer, node = np.divmod(columns - earth.changes.size, earth.along.n)
        own = np.append(earth.bases, FIXED)[layer.clip(0)]
        columns = np.where(layer < 0, columns, earth.changes.size + own.clip(0) * earth.along.n + node)
        entries = values * ((layer < 0) | (own != FIXED)), columns, np.append(0, np.cumsum(counts))
        shape = len(counts), earth.changes.size + earth.depths.size
        return rays, _to_ground(rays, ground), sparse.csr_array(entries, shape=shape)

    parts, more, derivatives = zip(*map_blocks(trace, split(len(x), _POINTS)), strict=True)
    rays, extra = Rays(*np.concatenate(parts, axis=1)), np.concatenate(more)
    steep, time = np.minimum(np.cos(ANGLES), -rays.vz / np.hypot(rays.vx, rays.vz)), rays.time + extra
    weight: Any = taper((steep - _GRAZING[0]) / (_GRAZING[1] - _GRAZING[0])) * np.sqrt(
        np.maximum(steep, 0), dtype=np.float64
    )
    along = rays.start_px * np.cos(normal)[:, None] + rays.start_pz * np.sin(normal)[:, None]
    landing, direction = np.where(np.isfinite(time), rays.x + extra * rays.vx, np.nan), angles - math.pi
    return Fans(landing, time, rays.px, along, -rays.start_pz, weight, direction, sparse.vstack(derivatives, "csr"))


def specular(down: Fans, up: Fans, point: int, offsets: Doubles) -> Doubles:
    """For each offset, the fractional numbers of the two rays that obey Snell's law, as (2, offset); or NaN."""
    first, second = down.kept(point), up.kept(point)
    second = second[advancing(up.along[point, second])]
    if min(len(first), len(second)) < 2:
        return np.full((2, len(offsets)), np.nan)
    first = first[::-1]
    partner = np.interp(-down.along[point, first], up.along[point, second], second, np.nan, np.nan)
    apart = np.interp(partner, second, up.x[point, second]) - down.x[point, first]
    if (kept := advancing(apart)).sum() < 2:
        return np.full((2, len(offsets)), np.nan)
    return np.array([np.interp(offsets, apart[kept], each[kept], np.nan, np.nan) for each in (first, partner)])


def between(values: Doubles, rays: Doubles) -> Doubles:
    """Values of (point, ray) at fractional rays of (point, offset). It is NaN beside a lost ray."""
    left, share = np.divmod(np.nan_to_num(rays).clip(0, values.shape[1] - 1.000001), 1)
    a, b = (np.take_along_axis(values, left.astype(np.int64) + k, 1) for k in (0, 1))
    return np.asarray(a + share * (b - a) + 0 * rays)


def blending(fans: Fans, points: Integers, rays: Doubles) -> Sparse:
    """The derivatives of these fractional rays of these points."""
    from scipy import sparse

    left, share = np.divmod(rays.clip(0, len(ANGLES) - 1.000001), 1)
    columns = (points * len(ANGLES) + left.astype(np.int64))[:, None] + np.arange(2)
    entries = np.column_stack([1 - share, share]).ravel(), (np.arange(len(rays)).repeat(2), columns.ravel())
    return sparse.csr_array(entries, shape=(len(rays), fans.derivatives.shape[0])) @ fans.derivatives
