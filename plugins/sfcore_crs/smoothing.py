"""Event-consistent smoothing (Mann and Duveneck, 2004): a median and then a mean, in a window along the event.

In 3D it is done along x and then along y.
"""

from typing import Any, NamedTuple

import numpy as np

from sfcore import Axis, BinGrid, Columns, Floats, Integers, inline, kernel, map_tasks, split
from sfcore_basics import is_areal, length
from sfcore_crs.operator import (
    AREAL_PLANES,
    COHERENCE,
    NIP,
    NIP_YY,
    NORMAL,
    NORMAL_XY,
    NORMAL_YY,
    SLOPE,
    SLOPE_Y,
    carried,
    carry,
    count_for,
    plane_of,
)

_SIDE = 4  # columns on each side that are looked at
_SAME_DIP = 0.25  # periods across the window
_OUTLIER = 0.1  # of the NIP wave's curvature
_LEAST_SUPPORT = 1 / 3  # an event that fewer agree with takes the dip of the rest


@inline
def _median(values: Floats, weights: Floats, count: int) -> float:
    """The weighted median. There are too few values to be worth a sort."""
    best, least = 0, np.float32(np.inf)
    for i in range(count):
        if weights[i] > 0:
            distance = np.float32(0)
            for j in range(count):
                distance += weights[j] * abs(values[i] - values[j])
            if distance < least:
                best, least = i, distance
    return float(values[best])


class _Window(NamedTuple):
    """The times in samples, the reach at each time, and the period."""

    times: Axis
    reach: Floats
    period: float


@inline
def _gathered(events: Floats, column: int, k: int, window: _Window, dx: Any, room: Floats, own: Floats) -> int:
    """The events in the window, each carried to its centre. Return their number."""
    times, reach, spacing = window.times, window.reach[k], length(dx)
    t0, count, step = times.o + k * times.d, 0, max(round(window.period / 2 / times.d), 1)
    slope, normal = (SLOPE_Y, NORMAL_YY) if dx.imag else (SLOPE, NORMAL)
    for j in range(-step, step + 1):  # the window follows the dip of the whole wavelet, which one outlier cannot turn
        if 0 <= k + j < times.n and events[COHERENCE, column, k + j] > 0 and j % -(-step // _SIDE) == 0:
            room[SLOPE, count], room[COHERENCE, count] = events[slope, column, k + j], 1 + (j == 0) / 2
            count += 1
    along, count = _median(room[SLOPE], room[COHERENCE], count), 0
    stride = max(int(reach / spacing / _SIDE + 0.5), 1)
    side = min(max(int(reach / spacing / stride), 1), _SIDE) * stride
    for other in range(column - side, column + side + 1, stride):
        if not 0 <= other < events.shape[1]:
            continue
        there = carried(t0, along, events[normal, column, k], 0.0, (other - column) * spacing)[0]
        centre = round((there - times.o) / times.d)
        for j in range(centre - step, centre + step + 1, step):
            if 0 <= j < times.n and events[COHERENCE, other, j] > 0:
                carry(own, events, other, j, times.o + j * times.d, (column - other) * dx, t0)
                for number in range(count_for(is_areal(dx))):
                    room[plane_of(number), count] = own[plane_of(number)]
                room[COHERENCE, count] = events[COHERENCE, other, j] ** 2 * (own[NIP] > 0 and own[NIP_YY] >= 0)
                count += 1
    return count


@inline
def _agrees(room: Floats, j: int, slope: float, slope_y: float, same: float, areal: bool) -> bool:
    return not (abs(room[SLOPE, j] - slope) >= same or (areal and abs(room[SLOPE_Y, j] - slope_y) >= same))


@inline
def _smooth_knot(
    smooth: Floats, events: Floats, column: int, k: int, window: _Window, dx: Any, room: Floats, own: Floats
) -> None:
    weights, areal, count = room[COHERENCE], is_areal(dx), _gathered(events, column, k, window, dx, room, own)
    slope, slope_y = events[SLOPE, column, k], events[SLOPE_Y * areal, column, k]
    same, everyone, agreeing = _SAME_DIP * window.period / max(window.reach[k], length(dx)), 0.0, 0.0
    for j in range(count):
        everyone, agreeing = (
            everyone + weights[j],
            agreeing + weights[j] * _agrees(room, j, slope, slope_y, same, areal),
        )
    if agreeing < _LEAST_SUPPORT * everyone:
        slope, slope_y = _median(room[SLOPE], weights, count), _median(room[SLOPE_Y], weights, count * areal)
    for j in range(count):
        weights[j] *= _agrees(room, j, slope, slope_y, same, areal)
    for number in range(count_for(areal)):
        i = plane_of(number)
        middle, sums, weight = _median(room[i], weights, count), 0.0, 0.0
        near = _OUTLIER * events[NIP, column, k] * (3 if i in (NORMAL, NORMAL_YY, NORMAL_XY) else 1)
        for j in range(count):
            if abs(room[i, j] - middle) <= (same / 2 if i in (SLOPE, SLOPE_Y) else near):
                sums, weight = sums + weights[j] * room[i, j], weight + weights[j]
        if weight > 0:
            smooth[i, column, k] = sums / weight


@kernel
def _smooth_row(
    smooth: Floats, events: Floats, first: int, last: int, window: _Window, dx: Any, room: Floats, own: Floats
) -> None:
    for column in range(first, last):
        for k in range(window.times.n):
            if events[COHERENCE, column, k] > 0 and window.times.o + k * window.times.d > 0:
                _smooth_knot(smooth, events, column, k, window, dx, room, own)


def _smoothed(events: Floats, part: slice, window: _Window, dx: float | complex) -> Floats:
    """Part of one row of bins."""
    smooth, room = events.copy(), np.zeros((AREAL_PLANES, 3 * (2 * _SIDE + 1)), np.float32)
    _smooth_row(smooth, events, part.start, part.stop, window, dx, room, np.zeros(AREAL_PLANES, np.float32))
    return smooth[:, part]


def smooth_events(smooth: Floats, events: Floats, times: Axis, bins: Columns, reach: Floats, period: float) -> None:
    """Fill ``smooth``. The window is ``reach`` to each side and a period tall; times are in samples."""
    window, planes, numbers = _Window(times, reach, period), len(smooth), np.arange(bins.n)
    if isinstance(bins, BinGrid):
        table = numbers.reshape(bins.y.n, bins.x.n)
        for source, rows, dx in ((events, table, complex(bins.x.d)), (smooth, table.T, 1j * bins.y.d)):

            def whole(row: Integers, source: Floats = source, dx: complex = dx) -> tuple[Any, ...]:
                return source.take(row, axis=1), slice(0, len(row)), window, dx

            for row, made in map_tasks(_smoothed, whole, rows, "Smoothing"):
                smooth[:, row] = made
        return
    side = int(1.5 * float(reach.max()) / bins.d) + 2

    def task(part: slice) -> tuple[Any, ...]:
        first = max(part.start - side, 0)
        own = np.ascontiguousarray(events[:planes, first : part.stop + side])
        return own, slice(part.start - first, part.stop - first), window, float(bins.d)

    for part, made in map_tasks(_smoothed, task, split(bins.n, 32), "Smoothing"):
        smooth[:, part] = made
