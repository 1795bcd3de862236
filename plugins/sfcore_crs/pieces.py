"""Blocks of bins, and the traces that each needs, for a thread or for a worker of a cluster."""

import copy
from typing import Any

import numpy as np

from sfcore import Axis, BinGrid, Columns, Integers, Traces, split
from sfcore_crs.line import Copy, Line

_ALONG, _TILE = 32, 16  # bins of a block on a line, and of its side in 3D


def blocks_of(bins: Columns, back: bool = False) -> list[Integers]:
    """Paths from each bin to a neighbour. Those that go ``back`` straddle the others, and in 3D run across them."""

    def cuts(count: int, size: int) -> list[Integers]:
        shift = size // 2 * back
        return [np.arange(max(part.start - shift, 0), part.stop - shift) for part in split(count + shift, size)]

    if not isinstance(bins, BinGrid):
        return [path[::-1] if back else path for path in cuts(bins.n, _ALONG)]
    paths = []
    for tile in (y[:, None] * bins.x.n + x for y in cuts(bins.y.n, _TILE) for x in cuts(bins.x.n, _TILE)):
        own = tile.T[::-1, ::-1].copy() if back else tile
        own[1::2] = own[1::2, ::-1].copy()
        paths.append(own.ravel())
    return paths


def bins_around(line: Line, columns: Integers, reach: float) -> Integers:
    """Those within reach of any of these, in order."""
    return np.unique(np.concatenate([line.bins_near(column, reach) for column in columns.tolist()]))


class Piece:
    """Some columns of a line and of its copy. When pickled, it keeps only the traces within ``reach`` of them."""

    def __init__(self, line: Line, whole: Copy, columns: Integers, reach: float) -> None:
        self.line, self.copy, self.columns, self.reach = line, whole, columns, reach

    def __reduce__(self) -> tuple[Any, ...]:
        line, bins = copy.copy(self.line), bins_around(self.line, self.columns, self.reach)
        rows, starts = line.rows_of(bins)
        line.starts = starts[np.searchsorted(bins, np.arange(line.bins.n + 1))]
        line.midpoint, line.half_offset, line.half_vector = (
            line.midpoint[rows],
            line.half_offset[rows],
            line.half_vector[rows],
        )
        line.traces = Traces(np.zeros((0, 1), np.float32), Axis(1), {})
        return Piece, (
            line,
            Copy(self.copy.samples[rows], self.copy.time, self.copy.live[rows]),
            self.columns,
            self.reach,
        )
