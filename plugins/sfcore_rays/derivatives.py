"""How the time of a ray changes with the medium. By Fermat's principle, the ray itself stays where it is.

Along a ray the eigenvalue G of the Christoffel matrix is 1, and a change dG delays it by -dG / 2 for each second.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Doubles, Floats, Integers, inline, kernel
from sfcore_rays.christoffel import christoffel
from sfcore_rays.medium import VP, VS, Medium, basis, cell_at, change_at, property_at
from sfcore_rays.tracing import Mode, Rays, shoot

_MOST_STEPS = 3000
_X, _Z, _PX, _PZ, _TIME, _LAYER = range(6)


class Derivatives(NamedTuple):
    """A sparse matrix by rows, one a ray. Its columns are the medium's changes, then the nodes of each interface."""

    values: Floats
    columns: NDArray[np.int32]
    counts: Integers


class _Row(NamedTuple):
    """One ray's sums, and which of them it has touched."""

    sums: Doubles
    touched: Integers
    rock: Doubles


@inline
def _add(row: _Row, count: int, column: int, value: float) -> int:
    if row.sums[column] == 0:
        row.touched[count], count = column, count + 1
    row.sums[column] = (row.sums[column] + value) or 1e-300
    return count


@inline
def _add_point(row: _Row, count: int, medium: Medium, wave: int, wanted: Integers, at: Doubles, layer: int) -> int:
    """``at`` is a point of the ray, with the time that it stands for."""
    x, z, (_, fields, nx, nz), nodes = at[_X], at[_Z], medium.changes.shape, medium.change_nodes
    exact = fields > 2 or medium.anisotropic[layer] > 0
    halves: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    if exact:
        for field in range(4):
            row.rock[field, 0] = property_at(medium, layer, field, x, z)[0]
        halves = christoffel(row.rock, wave, at[_PX] ** 2, at[_PZ] ** 2)[3]
    (i, u, _), (j, w, _) = cell_at((x - nodes[0]) * nodes[2], nx), cell_at((z - nodes[1]) * nodes[3], nz)
    across, under = basis(u)[0], basis(w)[0]
    for field in range(fields):
        rate = halves[field] * (row.rock[field, 0] if field <= VS else 1.0) if exact else 1.0 * (field == wave)
        if wanted[field] and rate != 0:
            rate *= -at[_TIME] / (1 + change_at(medium, layer, field, x, z)[0] * (field <= VS))
            for a in range(4):
                for b in range(4):
                    column = ((layer * fields + field) * nx + i + a) * nz + j + b
                    count = _add(row, count, column, rate * across[a] * under[b])
    return count


@kernel
def _differentiate(
    found: Derivatives,
    paths: Floats,
    times: Doubles,
    medium: Medium,
    wave: int,
    wanted: Integers,
    along: Axis,
    row: _Row,
) -> int:
    """Return the number of values, whether or not there was room for them."""
    total, at = 0, row.rock[4]
    for ray in range(len(paths)):
        count, path = 0, paths[ray]
        for k in range(len(path) - 1):
            start, end = path[k], path[k + 1]
            if not start[_TIME] < np.float32(times[ray]):
                break
            if start[_LAYER] != end[_LAYER]:
                i, u, _ = cell_at((start[_X] - along.o) / along.d - 2, along.n)
                first = medium.changes.size + int(min(start[_LAYER], end[_LAYER])) * along.n + i
                for a in range(4):
                    count = _add(row, count, first + a, (start[_PZ] - end[_PZ]) * basis(u)[0][a])
                continue
            cells = abs(end[_X] - start[_X]) * medium.change_nodes[2], abs(end[_Z] - start[_Z]) * medium.change_nodes[3]
            parts = math.ceil(4 * max(cells))
            for part in range(parts):
                for n in range(4):
                    at[n] = start[n] + (part + 0.5) / parts * (end[n] - start[n])
                at[_TIME] = (end[_TIME] - start[_TIME]) / parts
                count = _add_point(row, count, medium, wave, wanted, at, int(start[_LAYER]))
        found.counts[ray] = count
        for column in row.touched[:count]:
            if total < len(found.values):
                found.values[total], found.columns[total] = row.sums[column], column
            row.sums[column], total = 0, total + 1
    return total


def differentiated(
    medium: Medium, starts: tuple[Doubles, ...], mode: Mode, surface: Doubles, wanted: Integers, along: Axis
) -> tuple[Rays, Derivatives]:
    """Rays from ``starts`` (x, z and angle) up to ``surface``, and the derivatives of their times.

    ``wanted`` is 1 for each property to differentiate by. Interfaces move by B-splines at the nodes of ``along``.
    """
    paths = np.empty((starts[0].size, _MOST_STEPS, 6), np.float32)
    paths[:, -1, _TIME] = np.inf
    rays = shoot(medium, *starts, mode=mode, surface=surface, paths=paths)
    times = np.where(np.isinf(paths[:, -1, _TIME]), rays.time.ravel(), np.nan)  # a path that was cut short is lost
    size, room = medium.changes.size + len(medium.steps) * along.n, 256 * len(paths)
    row, nodes = _Row(np.zeros(size), np.empty(size, np.int64), np.zeros((5, 6))), Axis(along.n, 1.0 * along.o, along.d)
    while True:
        found = Derivatives(np.empty(room, np.float32), np.empty(room, np.int32), np.zeros(len(paths), np.int64))
        count = _differentiate(found, paths, times, medium, VP if mode[0] == "p" else VS, wanted, nodes, row)
        if count <= room:
            kept = found._replace(values=found.values[:count].copy(), columns=found.columns[:count].copy())
            return rays._replace(time=times.reshape(rays.time.shape)), kept
        room = count
