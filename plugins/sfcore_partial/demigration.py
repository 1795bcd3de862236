"""Demigration of gathers to any traces, as a linear operator with its adjoint."""

import itertools

import numpy as np

from sfcore import Axis, Doubles, Floats, Geometry, Integers, map_blocks, progress, scratch, split
from sfcore.vector import padded
from sfcore_basics import MigrationFilters
from sfcore_partial.isochrons import PLAN_ROWS, Columns, Recorded, add_to_columns, add_to_traces
from sfcore_timemig import Frame, Tables, filter_room

_PART = 16  # traces or columns that a thread takes at once
_STEEPEST = 3.0  # the tangent of the dip past which anti-aliasing cuts no further


class Demigration:
    """From gathers (x, gather, time) to traces, each of which is made from one gather (-1 for none).

    The gathers have the moveout of ``half_offsets``; zeros mean vertical time. ``tables`` are an image's.
    """

    def __init__(
        self,
        tables: Tables,
        frame: Frame,
        half_offsets: Doubles,
        geometry: Geometry,
        gather: Integers,
        antialias: float,
    ) -> None:
        self._tables, self._frame, self._half_offsets = tables, frame, half_offsets
        self._spacing, self._shape = antialias * tables.x.d, (tables.x.n, len(half_offsets), tables.time.n)
        self._filters = MigrationFilters(
            Axis(tables.time.n), 2 * _STEEPEST * tables.slownesses[1] * self._spacing, causal=True
        )
        self.order = np.lexsort((geometry.midpoint, gather))
        """The traces' rows are in this order: by gather, and then along the line."""
        self._starts = np.searchsorted(gather[self.order], np.arange(len(half_offsets) + 1))
        self._stations = geometry.source_x[self.order], geometry.receiver_x[self.order]
        times = np.maximum(np.arange(padded(tables.time.n)) + frame.start, 1e-3)
        self._squares = np.array([times**2, times**-2], np.float32)
        self._room = filter_room(self._filters, tables.x.n)

    def _blocks(self) -> list[tuple[int, slice, slice]]:
        """Each gather's blocks of columns, with the rows of the traces within their reach."""
        blocks, x, midpoint = [], self._tables.x.values, np.add(*self._stations) / 2
        for gather, (first, last) in enumerate(itertools.pairwise(self._starts)):
            for part in split(len(x), len(self._room)):
                ends = x[part.start] - self._frame.furthest, x[part.stop - 1] + self._frame.furthest
                low, high = first + np.searchsorted(midpoint[first:last], ends)
                blocks += [(gather, part, slice(low, high))] * int(high > low)
        return blocks

    def _run(self, adjoint: bool, samples: Floats, rows: slice, copies: Floats, part: slice, gather: int) -> None:
        tables, traces = (
            self._tables,
            Recorded(samples[rows], self._stations[0][rows], self._stations[1][rows], self._squares),
        )
        places = tables.x.o + tables.x.d * np.arange(part.start, part.stop)
        columns = Columns(
            copies, places, tables.knots[part], float(self._half_offsets[gather]), tables.x.d, self._spacing
        )
        plan = np.zeros((PLAN_ROWS, tables.knots.shape[-1]), np.float32)
        (add_to_columns if adjoint else add_to_traces)(traces, columns, self._frame, plan)

    def forward(self, gathers: Floats, label: str | None = None) -> Floats:
        """The traces, in ``order`` and padded with zeros."""
        samples = scratch((len(self.order), padded(self._shape[2])), "the traces")

        def add(gather: int, part: slice, rows: slice) -> None:
            copies, own = self._room[: part.stop - part.start], gathers[part, gather, : self._shape[2]]
            map_blocks(lambda some: self._filters.apply(own[some], copies[some]), split(len(own), _PART))
            map_blocks(lambda some: self._run(False, samples, some, copies, part, gather), _pieces(rows))

        for block in progress(self._blocks(), label):
            add(*block)
        samples[:, self._shape[2] :] = 0
        return samples

    def adjoint(self, samples: Floats) -> Floats:
        """The adjoint of ``forward``."""
        gathers = scratch(self._shape, "the gathers")

        def work(block: tuple[int, slice, slice]) -> None:
            gather, part, rows = block
            copies = np.zeros((part.stop - part.start, *self._room.shape[1:]), np.float32)
            self._run(True, samples, rows, copies, part, gather)
            gathers[part, gather] = self._filters.adjoint(copies[:, : self._filters.levels])

        map_blocks(work, [(gather, some, rows) for gather, part, rows in self._blocks() for some in _pieces(part)])
        return gathers


def _pieces(whole: slice) -> list[slice]:
    return [slice(whole.start + part.start, whole.start + part.stop) for part in split(whole.stop - whole.start, _PART)]
