"""The global scheme: columns solved one from the next, to and fro, until no time falls.

Vidale's expanding squares fail where a ray turns back towards the source. Here a column is solved from
its earliest nodes both downwards and upwards, and any change in it is offered to the columns on both
sides. So head waves and turning rays are found at any contrast, and a smooth model takes one pass.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Floats, Integers, inline, kernel
from sfcore_eikonal.stencils import cell_time, edge_time, leading_time

_UNREACHED = 1e30
_SETTLED = 1 - 1e-9  # a time that would fall by less stays as it is


class Front(NamedTuple):
    """The state of a solve."""

    x: Doubles
    """The position of each column, from the source."""
    z: Doubles
    slowness: Floats
    crossing: Floats
    times: Doubles
    news: Integers
    """The first and last row where column i has news from its left (0) or right (1), at [side, i]."""
    shapes: Doubles
    """The skew and the shape of each cell in a column. The spare last place is the width they are for."""


@inline
def _may_lead(front: Front, i: int, known: int, first: int, last: int) -> tuple[int, int]:
    """The rows where column ``known`` is earlier than column i, or so little later that the tip is near."""
    x, z, times, beside = (front.x, front.z[first : last + 1], front.times[i, first:], front.times[known, first:])
    width, top, bottom = (x[i] - x[known]) ** 2, len(z), -1
    for j in range(len(z)):
        near = (beside[j] - times[j]) * (x[i] * x[i] + z[j] * z[j]) < times[j] * width
        top, bottom = min(top, j if near else len(z)), max(bottom, j if near else -1)
    return first + top, first + bottom


@inline
def _step_across(front: Front, i: int, known: int, first: int, last: int) -> tuple[int, int]:
    """Offer column i the times straight across from column ``known``. Return the rows that fell."""
    x, z, times, beside = front.x, front.z, front.times[i], front.times[known]
    slow, slow_beside = front.slowness[i], front.slowness[known]
    dx, top, bottom, end = abs(x[i] - x[known]), len(z), -1, len(z) - 1
    for row in range(last + 1 - first):
        j = np.uint64(first + row)  # unsigned, or numba's test for negative indices stops the vectoriser
        time = beside[j] + 0.5 * dx * (slow[j] + slow_beside[j])
        fell = time < times[j] * _SETTLED
        times[j] = time if fell else times[j]
        top, bottom = min(top, first + row if fell else len(z)), max(bottom, first + row if fell else -1)
    for tip in range(first, last + 1):
        above, below = max(tip - 1, 0), min(tip + 1, end)
        if beside[tip] <= beside[above] and beside[tip] <= beside[below]:
            distance, slowness = math.sqrt(x[known] ** 2 + z[tip] ** 2), 0.5 * (slow[tip] + slow_beside[tip])
            for k in (above, below):
                contrast, across = slow_beside[tip] - slow_beside[k], abs(z[k] - z[tip])
                if k != tip:
                    time = leading_time(beside[tip], beside[k], slowness, contrast, dx, across, distance)
                    if time < times[tip] * _SETTLED:
                        times[tip], top, bottom = time, min(top, tip), max(bottom, tip)
    return top, bottom


@inline
def _run_along(front: Front, i: int, known: int, start: int, end: int, step: int) -> tuple[int, int]:
    """Carry the front along column i from row ``start`` to ``end``, and on for as long as times fall."""
    x, z, times, beside, slow = front.x, front.z, front.times[i], front.times[known], front.slowness[i]
    crossing, skew, shape = front.crossing[min(i, known)], front.shapes[0], front.shapes[1]
    top, bottom, behind = len(z), -1, times[start]
    for row in range(start + step, len(z) if step > 0 else -1, step):
        j, back, cell = np.uint64(row), np.uint64(row - step), np.uint64(min(row, row - step))
        best = times[j]
        if behind < best:
            corner, dz, slowness = beside[back], abs(z[j] - z[back]), 0.5 * (slow[j] + slow[back])
            straight, limit = behind + dz * slowness, best * _SETTLED
            if behind < corner:
                contrast, distance = (slow[back] - front.slowness[known, back], math.sqrt(x[i] ** 2 + z[back] ** 2))
                straight = leading_time(behind, corner, slowness, contrast, dz, abs(x[i] - x[known]), distance)
            elif corner <= beside[j]:
                # Branches, not a minimum: the next row can then start before the tests are done.
                time = cell_time(corner, beside[j], behind, crossing[cell], skew[cell], shape[cell])
                if time >= behind and time >= beside[j] and time < limit and time <= straight:
                    times[j], top, bottom, behind = time, min(top, row), max(bottom, row), time
                    continue
                if not (time >= behind and time >= beside[j]):
                    dx = abs(x[i] - x[known])
                    mean = 0.5 * slowness + 0.25 * (front.slowness[known, j] + front.slowness[known, back])
                    straight = min(
                        straight, edge_time(corner, beside[j], mean, dz, dx), edge_time(corner, behind, mean, dx, dz)
                    )
            if straight < limit:
                times[j], top, bottom, behind = straight, min(top, row), max(bottom, row), straight
                continue
        if (row - end) * step >= 0:
            break
        behind = best
    return top, bottom


@inline
def _announce(front: Front, side: int, i: int, top: int, bottom: int) -> None:
    if 0 <= i < len(front.x) and 0 <= i + 2 * side - 1 < len(front.x):
        front.news[side, i, 0] = min(front.news[side, i, 0], top)
        front.news[side, i, 1] = max(front.news[side, i, 1], bottom)


@inline
def _visit(front: Front, side: int, i: int) -> None:
    """Solve column i from its neighbour on one side, in the rows where that has news."""
    known, z, end = i + 2 * side - 1, front.z, len(front.z) - 1
    first, last = _may_lead(front, i, known, max(front.news[side, i, 0] - 1, 0), min(front.news[side, i, 1] + 1, end))
    front.news[side, i, 0], front.news[side, i, 1] = len(z), -1
    if first > last:
        return
    first, last = max(first - 1, 0), min(last + 1, end)
    dx, skew, shape = abs(front.x[i] - front.x[known]), front.shapes[0], front.shapes[1]
    if abs(dx - shape[end]) > 1e-9 * dx:
        shape[end] = dx
        for j in range(end):
            dz = z[j + 1] - z[j]
            skew[j], shape[j] = (dz * dz - dx * dx) / (dx * dx + dz * dz), 2 * dx * dz / (dx * dx + dz * dz)
    top, bottom = _step_across(front, i, known, first, last)
    down = _run_along(front, i, known, first, last, 1)
    up = _run_along(front, i, known, max(last, down[1]), first, -1)
    top, bottom = min(top, down[0], up[0]), max(bottom, down[1], up[1])
    if top <= bottom:
        _announce(front, 0, i + 1, top, bottom)
        _announce(front, 1, i - 1, top, bottom)
        _announce(front, 1 - side, i, top, bottom)


@inline
def _start(front: Front, column: int, row: int) -> None:
    """The source's own column, with the tilt that a lateral gradient gives its rays."""
    x, z, times, slow = front.x, front.z, front.times[column], front.slowness[column]
    left, right = max(column - 1, 0), min(column + 1, len(x) - 1)
    times[row] = 0.0
    for step in (-1, 1):
        moment = 0.0
        for j in range(row + step, len(z) if step > 0 else -1, step):
            dz, distance = abs(z[j] - z[j - step]), 0.5 * abs(z[j] + z[j - step])
            slowness = 0.5 * (slow[j] + slow[j - step])
            added = (front.slowness[right, j] - front.slowness[left, j]) / (x[right] - x[left]) * distance * dz
            moment += added
            inside = left < column if moment > 0 else column < right  # a ray cannot bow out of the model
            tilt = min(abs(moment - 0.5 * added), 0.5 * slowness * (x[right] - x[left]), 0.2 * slowness * distance)
            times[j] = times[j - step] + dz * math.sqrt(slowness**2 - (tilt / distance if inside else 0.0) ** 2)


@kernel
def march(front: Front, column: int, row: int) -> None:
    """Fill ``front.times`` from a source at this node."""
    count, rows = len(front.x), len(front.z)
    front.shapes[1, rows - 1] = 0.0
    for i in range(count):
        for j in range(rows):
            front.times[i, j] = _UNREACHED
        for side in range(2):
            front.news[side, i, 0], front.news[side, i, 1] = rows, -1
    _start(front, column, row)
    _announce(front, 0, column + 1, 0, rows - 1)
    _announce(front, 1, column - 1, 0, rows - 1)
    busy = True
    while busy:
        busy = False
        for turn in range(2 * count):
            side, i = (0, turn) if turn < count else (1, 2 * count - 1 - turn)
            if front.news[side, i, 0] <= front.news[side, i, 1]:
                _visit(front, side, i)
                busy = True
