"""Event-consistent smoothing (Mann and Duveneck, 2004): a median and then a mean, in a window along the event."""

import numpy as np

from sfcore import Axis, Floats, inline, kernel, map_blocks
from sfcore_crs.operator import COHERENCE, COUNT, NIP, NORMAL, SLOPE, carried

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


@inline
def _gathered(
    events: Floats, column: int, k: int, times: Axis, step: int, dx: float, reach: float, room: Floats
) -> int:
    """The events in the window, each carried to its centre. Return their number."""
    t0, count = times.o + k * times.d, 0
    for j in range(-step, step + 1):  # the window follows the dip of the whole wavelet, which one outlier cannot turn
        if 0 <= k + j < times.n and events[COHERENCE, column, k + j] > 0 and j % -(-step // _SIDE) == 0:
            room[SLOPE, count], room[COHERENCE, count] = events[SLOPE, column, k + j], 1 + (j == 0) / 2
            count += 1
    along, count = _median(room[SLOPE], room[COHERENCE], count), 0
    stride = max(int(reach / dx / _SIDE + 0.5), 1)
    side = min(max(int(reach / dx / stride), 1), _SIDE) * stride
    for other in range(column - side, column + side + 1, stride):
        if not 0 <= other < events.shape[1]:
            continue
        m = (other - column) * dx
        there = carried(t0, along, events[NORMAL, column, k], 0.0, m)[0]
        centre = round((there - times.o) / times.d)
        for j in range(centre - step, centre + step + 1, step):
            if 0 <= j < times.n and events[COHERENCE, other, j] > 0:
                at = events[SLOPE, other, j], events[NORMAL, other, j], events[NIP, other, j]
                time, slope, normal, nip = carried(times.o + j * times.d, at[0], at[1], at[2], -m)
                room[SLOPE, count], room[NORMAL, count], room[NIP, count] = slope, normal * t0 / time, nip * t0 / time
                room[COHERENCE, count] = events[COHERENCE, other, j] ** 2 * (nip > 0)
                count += 1
    return count


@kernel
def _smooth_column(
    smooth: Floats, events: Floats, column: int, times: Axis, dx: float, reach: Floats, period: float, room: Floats
) -> None:
    weights = room[COHERENCE]
    for k in range(times.n):
        for i in range(COUNT + 1):
            smooth[i, column, k] = events[i, column, k]
        if events[COHERENCE, column, k] <= 0 or times.o + k * times.d <= 0:
            continue
        count = _gathered(events, column, k, times, max(round(period / 2 / times.d), 1), dx, reach[k], room)
        slope, same = events[SLOPE, column, k], _SAME_DIP * period / max(reach[k], dx)
        everyone, agreeing = 0.0, 0.0
        for j in range(count):
            everyone, agreeing = everyone + weights[j], agreeing + weights[j] * (abs(room[SLOPE, j] - slope) < same)
        if agreeing < _LEAST_SUPPORT * everyone:
            slope = _median(room[SLOPE], weights, count)
        for j in range(count):
            weights[j] *= abs(room[SLOPE, j] - slope) < same
        for i in range(COUNT):
            middle, sums, weight = _median(room[i], weights, count), 0.0, 0.0
            near = same / 2 if i == SLOPE else _OUTLIER * events[NIP, column, k] * (3 if i == NORMAL else 1)
            for j in range(count):
                if abs(room[i, j] - middle) <= near:
                    sums, weight = sums + weights[j] * room[i, j], weight + weights[j]
            if weight > 0:
                smooth[i, column, k] = sums / weight


def smooth_events(smooth: Floats, events: Floats, times: Axis, dx: float, reach: Floats, period: float) -> None:
    """Fill ``smooth``. The window is ``reach`` to each side and a period tall; times are in samples."""

    def work(column: int) -> None:
        room = np.zeros((COUNT + 1, 3 * (2 * _SIDE + 1)), np.float32)
        _smooth_column(smooth, events, column, times, dx, reach, period, room)

    map_blocks(work, range(events.shape[1]), "Smoothing")
