"""How traces sample the line: their spacing, the stretch that each stands for, and bins of offset."""

import math

import numpy as np

from sfcore.errors import InputError
from sfcore.geometry import Geometry
from sfcore.grid import Axis, Doubles, Integers

_MOST_DEFAULT_BINS = 32
_WIDEST_CELL = 2.0  # times the usual spacing: a trace beside a gap does not stand for the whole gap


def _cells(groups: Integers, places: Doubles) -> tuple[Doubles, float]:
    """The stretch of line that each place stands for in its group, and the usual spacing.

    The stretch is in units of that spacing, and equal places share it. The spacing is 0 if there is none.
    """
    order = np.lexsort((places, groups))
    same_group, gaps = np.diff(groups[order]) == 0, np.diff(places[order])
    new = ~same_group | (gaps != 0)
    inverse = np.zeros(len(order), np.int64)
    inverse[order[1:]] = np.cumsum(new)
    copies, gaps = np.bincount(inverse), np.where(same_group, gaps, np.nan)[new]
    if np.isnan(gaps).all():
        return 1 / copies[inverse], 0.0
    usual = float(np.nanmedian(gaps))
    sides = np.nan_to_num(np.minimum(np.concatenate([[np.nan], gaps, [np.nan]]) / usual, _WIDEST_CELL), nan=1)
    return ((sides[:-1] + sides[1:]) / 2 / copies)[inverse], usual


def _settled(places: Doubles) -> Doubles:
    """The places, with each tight cluster at its mean if they come in clusters, as surveyed positions do."""
    distinct, inverse = np.unique(places, return_inverse=True)
    gaps = np.diff(distinct)
    ordinary = np.sort(gaps)[:-3]  # a line may have a few long breaks
    if len(ordinary) < 2:
        return places
    wide = ordinary[np.searchsorted(np.cumsum(ordinary), 0.75 * ordinary.sum())]  # a gap between clusters
    cluster = np.concatenate([[0], np.cumsum(gaps > wide / 5)])
    starts = np.flatnonzero(np.diff(cluster, prepend=-1))
    widths = np.maximum.reduceat(distinct, starts) - distinct[starts]
    if 2 * len(starts) > len(distinct) or widths.max() > wide / 2:
        return places
    return np.asarray((np.bincount(cluster, distinct) / np.bincount(cluster))[cluster[inverse]])


def trace_cells(geometry: Geometry) -> tuple[Doubles, float]:
    """The weight of each trace in a sum over the line, which is 1 on a regular one, and the CMP spacing.

    The spacing is 0 if every trace has the same midpoint.
    """
    size = max(float(np.ptp(geometry.midpoint)), float(np.abs(geometry.offset).max())) or 1.0
    digits = 6 - math.floor(math.log10(size))
    places = geometry.source_x if geometry.shot_x is None else geometry.shot_x, geometry.receiver_x, geometry.midpoint
    source, receiver, midpoint = (at.round(digits) for at in places)
    source, midpoint = _settled(source), _settled(midpoint)
    shots, shot = np.unique(source, return_inverse=True)
    along_line, shot_spacing = _cells(np.zeros(len(shots), np.int64), shots)
    along_spread, receiver_spacing = _cells(shot, receiver)
    between = _cells(np.zeros(len(source), np.int64), midpoint)[1]
    if receiver_spacing:  # scattered stations crowd the midpoints, and sample the line no better
        spacing = between and max(between, min(shot_spacing or np.inf, receiver_spacing) / 2)
        return along_line[shot] * along_spread, spacing
    one_fold = np.ptp(geometry.offset) <= shot_spacing or np.ptp(receiver) == 0
    return along_spread * (along_line[shot] if one_fold else 1), between and max(between, shot_spacing / 2)


def offset_bins(
    offsets: Doubles, spacing: float, n: int | None, o: float | None, d: float | None, unit: str
) -> tuple[Axis, Integers]:
    """An axis of offsets, and each trace's bin on it or -1. Offsets keep their sign only if ``o`` is negative.

    By default a bin is a multiple of four times ``spacing``, the CMP spacing, and there are 32 at most.
    """
    offsets = offsets if o is not None and o < 0 else np.abs(offsets)
    o = float(offsets.min()) if o is None else o
    span = max(float(offsets.max()) - o, 0.0)
    if d is None:
        step = 4 * spacing or span or 1.0
        d = span / (n - 1) if n and n > 1 and span else step * max(math.ceil(span / step / (_MOST_DEFAULT_BINS - 1)), 1)
    axis = Axis(n or math.floor(span / d + 0.5) + 1, o, d, "Offset", unit)
    bins = np.floor(axis.position(offsets) + 0.5).astype(np.int64)
    inside = (bins >= 0) & (bins < axis.n)
    if not inside.any():
        raise InputError(
            f"no trace falls in the offset bins, {axis.o:g} to {axis.last:g}; "
            f"the data's run from {offsets.min():g} to {offsets.max():g}"
        )
    return axis, np.where(inside, bins, -1)
