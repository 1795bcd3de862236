"""Wavefront construction (Vinje and others, 1993): times on a grid from the cells between neighbouring rays.

Where two rays draw apart, a new one is traced between them from the source, so no error is handed on.
"""

import math

import numpy as np

from sfcore import Axis, Doubles, Floats, Integers, inline, kernel
from sfcore_rays.medium import Medium
from sfcore_rays.tracing import Mode, shoot

_FAN = 96
_HALVINGS = 9
_MOST_RAYS = 6000
_APART = 3.0  # cells
_TURNED = math.cos(math.radians(8))
_TIME, _RANK = range(2)


@inline
def _fill_triangle(best: Floats, corners: Doubles, rank: float, by_energy: bool, z: Axis, x: Axis) -> None:
    """``corners`` is x, z, px, pz and time for each. With half of each slowness, time is exact to second order."""
    x0, z0 = corners[0, 0], corners[0, 1]
    ax, az, bx, bz = corners[1, 0] - x0, corners[1, 1] - z0, corners[2, 0] - x0, corners[2, 1] - z0
    area = ax * bz - az * bx
    if abs(area) < 1e-9 * x.d * z.d:
        return
    for i in range(
        max(math.ceil((x0 + min(ax, bx, 0.0) - x.o) / x.d - 1e-4), 0),
        min(int((x0 + max(ax, bx, 0.0) - x.o) / x.d + 1.0001), x.n),
    ):
        for j in range(
            max(math.ceil((z0 + min(az, bz, 0.0) - z.o) / z.d - 1e-4), 0),
            min(int((z0 + max(az, bz, 0.0) - z.o) / z.d + 1.0001), z.n),
        ):
            at_x, at_z = x.o + i * x.d, z.o + j * z.d
            a, b = ((at_x - x0) * bz - (at_z - z0) * bx) / area, (ax * (at_z - z0) - az * (at_x - x0)) / area
            if min(a, b, 1 - a - b) > -1e-4:
                time = 0.0
                for k, share in enumerate((1 - a - b, a, b)):
                    time += share * (
                        corners[k, 4]
                        + 0.5 * (corners[k, 2] * (at_x - corners[k, 0]) + corners[k, 3] * (at_z - corners[k, 1]))
                    )
                if (rank if by_energy else -time) > best[_RANK, i, j]:
                    best[_TIME, i, j], best[_RANK, i, j] = time, rank if by_energy else -time


@inline
def _both_beyond(a: float, b: float, axis: Axis) -> bool:
    return max(a, b) < axis.o or min(a, b) > axis.o + (axis.n - 1) * axis.d


@kernel
def _fill_tubes(
    best: Floats,
    paths: Floats,
    tubes: Integers,
    opening: float,
    limits: tuple[float, float, bool, bool],
    z: Axis,
    x: Axis,
    corners: Doubles,
) -> None:
    """A tube is two rays and its first step. That is left as the step at which it needs a ray between, or as -1."""
    interval, apart, by_energy, last = limits
    for tube in range(len(tubes)):
        left, right, first = paths[tubes[tube, 0]], paths[tubes[tube, 1]], tubes[tube, 2]
        tubes[tube, 2] = -1
        for k in range(first, paths.shape[1] - 1):
            a, b = left[k + 1], right[k + 1]
            if math.isnan(a[0]) and math.isnan(b[0]):
                break
            if math.isnan(a[0] + b[0]) and (
                _both_beyond(left[k, 0], right[k, 0], x) or _both_beyond(left[k, 1], right[k, 1], z)
            ):
                break
            width, size = math.hypot(a[0] - b[0], a[1] - b[1]), math.hypot(a[2], a[3]) * math.hypot(b[2], b[3])
            if not (
                width < apart * (1 + 2 * last)
                and (last or width < 0.2 * apart or a[2] * b[2] + a[3] * b[3] > _TURNED * size)
            ):
                tubes[tube, 2] = k
                break
            # The energy goes as the angle over the width, which is kept from vanishing at a caustic.
            energy = opening / (
                width + math.hypot(left[k, 0] - right[k, 0], left[k, 1] - right[k, 1]) + 2 * opening * apart
            )
            for half in range(2):
                for c, (ray, step) in enumerate(
                    ((0, k + 1), (1, k + half), (0, k)) if half == 0 else ((0, k + 1), (1, k + 1), (1, k))
                ):
                    for n in range(4):
                        corners[c, n] = (right if ray else left)[step, n]
                    if step == 0:  # at the source, the slowness is that of the way to the cell
                        corners[c, 2], corners[c, 3] = (left[0, 2] + right[0, 2]) / 2, (left[0, 3] + right[0, 3]) / 2
                    corners[c, 4] = step * interval
                _fill_triangle(best, corners, energy, by_energy, z, x)


@kernel
def _fill_shadows(times: Floats, known: Floats, slowness: Floats, dz: float, dx: float, by_energy: bool) -> int:
    """Sweep the eikonal equation over the nodes that no ray reached. Return how many times fell.

    A first arrival also overtakes a ray that it leads by more than a cell: it is a wave too weak for rays to follow.
    """
    (nx, nz), fell = times.shape, 0
    for sweep in range(4):
        for column in range(nx):
            i = nx - 1 - column if sweep & 1 else column
            for row in range(nz):
                j = nz - 1 - row if sweep & 2 else row
                if by_energy and known[i, j] > -np.inf:
                    continue
                a = min(times[i - 1, j] if i else np.inf, times[i + 1, j] if i < nx - 1 else np.inf)
                b = min(times[i, j - 1] if j else np.inf, times[i, j + 1] if j < nz - 1 else np.inf)
                s = slowness[i, j]
                time = min(a + s * dx, b + s * dz)
                if time > max(a, b):
                    time = (
                        a * dz * dz
                        + b * dx * dx
                        + dx * dz * math.sqrt(max(s * s * (dx * dx + dz * dz) - (a - b) ** 2, 0))
                    ) / (dx * dx + dz * dz)
                if time < times[i, j] * (1 - 1e-6) - s * max(dx, dz) * (known[i, j] > -np.inf):
                    times[i, j], known[i, j], fell = time, -np.inf, fell + 1
    return fell


def wavefront_times(
    medium: Medium,
    source: tuple[float, float],
    z: Axis,
    x: Axis,
    mode: Mode,
    speeds: Floats,
    by_energy: bool,
    cell: float,
) -> Floats:
    """The time of the first or the strongest arrival at each node, as (x, z).

    ``speeds`` are the wave's vertical velocities there, for the shadows. ``cell`` is the size of the model's detail.
    """
    z, x, margin = Axis(z.n, float(z.o), float(z.d)), Axis(x.n, float(x.o), float(x.d)), 2 * _APART * cell
    box = (
        min(x.o, source[0]) - margin,
        max(x.last, source[0]) + margin,
        min(z.o, source[1]) - margin,
        max(z.last, source[1]) + margin,
    )
    medium, slowness = medium._replace(box=box), 1 / np.maximum(speeds, 1e-3 * speeds.max())
    interval = 2 * cell / float(np.quantile(speeds[speeds > 0][::7], 0.8))
    furthest = math.hypot(max(box[1] - source[0], source[0] - box[0]), max(box[3] - source[1], source[1] - box[2]))
    steps = math.ceil(1.5 * furthest * float(slowness[speeds > 0].mean()) / interval) + 2
    paths, angles, count = np.empty((_MOST_RAYS, steps, 4), np.float32), np.zeros(_MOST_RAYS), 0
    best = np.stack([np.full((x.n, z.n), np.inf, np.float32), np.full((x.n, z.n), -np.inf, np.float32)])
    new, rays = (np.arange(_FAN + 1) + 0.37) * 2 * math.pi / _FAN, np.arange(_FAN)
    tubes = np.column_stack([rays, rays + 1, 0 * rays])
    for halving in range(_HALVINGS + 1):
        added = slice(count, count + len(new))
        paths[added], angles[added], count = np.nan, new, added.stop
        shoot(medium, *source, new, mode=mode, duration=(steps - 1) * interval, paths=paths[added], interval=interval)
        last = halving == _HALVINGS or count + len(tubes) > _MOST_RAYS
        _fill_tubes(
            best,
            paths,
            tubes,
            2 * math.pi / _FAN / 2**halving,
            (interval, _APART * cell, by_energy, last),
            z,
            x,
            np.zeros((3, 5)),
        )
        tubes = tubes[tubes[:, 2] >= 0]
        if last or not len(tubes):
            break
        new, between = angles[tubes[:, :2]].mean(axis=1), count + np.arange(len(tubes))
        tubes = np.concatenate(
            [np.column_stack([tubes[:, 0], between, tubes[:, 2]]), np.column_stack([between, tubes[:, 1:]])]
        )
    if not np.isfinite(best[_TIME]).any():  # the whole grid is in a shadow: start from its nearest node
        distance = np.hypot(x.values[:, None] - source[0], z.values - source[1])
        nearest = np.unravel_index(distance.argmin(), distance.shape)
        best[_TIME][nearest], best[_RANK][nearest] = distance[nearest] * slowness[nearest], 0
    while _fill_shadows(best[_TIME], best[_RANK], slowness.astype(np.float32), z.d, x.d, by_energy):
        pass
    return np.asarray(best[_TIME])
