"""Demigration of gathers to any traces, as a linear operator with its adjoint."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sfcore import (
    Axis,
    BinGrid,
    Doubles,
    Floats,
    Geometry,
    Integers,
    cluster_slots,
    column_axes,
    map_blocks,
    map_tasks,
    scratch,
    split,
)
from sfcore.vector import padded
from sfcore_basics import MigrationFilters, major
from sfcore_partial.isochrons import PLAN_ROWS, Gather, Recorded, add_to_columns, add_to_traces
from sfcore_timemig import Frame, Tables, filter_room

_PART = 16  # traces or columns that a thread takes at once
_STEEPEST = 3.0  # the tangent of the dip past which anti-aliasing cuts no further


class _Section(NamedTuple):
    """Some columns of one gather, with samples in place of copies, and the traces within their reach."""

    columns: Gather
    traces: Recorded
    filters: MigrationFilters
    frame: Frame

    def within_reach(self, part: slice) -> slice:
        """The rows of the traces that these columns may reach."""
        along, reach = major(self.columns.x[part]), self.frame.furthest
        midpoint = major(self.traces.source + self.traces.receiver) / 2
        return slice(*np.searchsorted(midpoint, [along[0] - reach, along[-1] + reach]).tolist())

    def sum(self, adjoint: bool, rows: slice, copies: Floats, part: slice) -> None:
        """Between some traces and the copies of some columns."""
        traces, columns = self.traces, self.columns
        traces = Recorded(traces.samples[rows], traces.source[rows], traces.receiver[rows], traces.squares)
        columns = columns._replace(copies=copies, x=columns.x[part], knots=columns.knots[part])
        plan = np.zeros((PLAN_ROWS, columns.knots.shape[-1]), np.float32)
        (add_to_columns if adjoint else add_to_traces)(traces, columns, self.frame, plan)


def _forward(section: _Section) -> Floats:
    room = filter_room(section.filters, len(section.columns.x))

    def add(part: slice) -> None:
        copies, own, rows = room[: part.stop - part.start], section.columns.copies[part], section.within_reach(part)
        map_blocks(lambda some: section.filters.apply(own[some], copies[some]), split(len(own), _PART))
        map_blocks(lambda some: section.sum(False, some, copies, part), _pieces(rows, _PART))

    for part in split(len(section.columns.x), len(room)):
        add(part)
    return section.traces.samples


def _adjoint(section: _Section) -> Floats:
    filters = section.filters

    def work(part: slice) -> Floats:
        copies = np.zeros((part.stop - part.start, max(filters.levels, 2), filters.width), np.float32)
        section.sum(True, section.within_reach(part), copies, part)
        return filters.adjoint(copies[:, : filters.levels])

    return np.concatenate(map_blocks(work, split(len(section.columns.x), _PART)))


def _pieces(whole: slice, size: int) -> list[slice]:
    return [slice(whole.start + part.start, whole.start + part.stop) for part in split(whole.stop - whole.start, size)]


class Demigration:
    """From gathers (column, gather, time) to traces, each of which is made from one gather (-1 for none).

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
        steepest = 2 * _STEEPEST * tables.slownesses[1] * self._spacing * max(frame.aspect, 1)
        self._filters = MigrationFilters(Axis(tables.time.n), steepest, True, isinstance(tables.x, BinGrid))
        self.order = np.lexsort((major(geometry.midpoint), gather))
        """The traces' rows are in this order: by gather, and then along the line or along y."""
        starts = np.searchsorted(gather[self.order], np.arange(len(half_offsets) + 1)).tolist()
        self._rows = [slice(*ends) for ends in itertools.pairwise(starts)]
        self._stations = geometry.source_x[self.order], geometry.receiver_x[self.order]
        times = np.maximum(np.arange(padded(tables.time.n)) + frame.start, 1e-3)
        self._squares = np.array([times**2, times**-2], np.float32)

    def _section(self, gathers: Floats, samples: Floats, gather: int, part: slice, rows: slice) -> _Section:
        x, cell = self._tables.x, math.prod(axis.d for axis in column_axes(self._tables.x))
        own = gathers[part, gather, : self._shape[2]], x.values[part], self._tables.knots[part]
        traces = Recorded(samples[rows], self._stations[0][rows], self._stations[1][rows], self._squares)
        columns = Gather(*own, float(self._half_offsets[gather]), cell, self._spacing)
        return _Section(columns, traces, self._filters, self._frame)

    def _shares(self) -> int:
        """The parts of each gather, for a cluster to have enough."""
        return max(-(-2 * cluster_slots() // len(self._rows)), 1)

    def forward(self, gathers: Floats, label: str | None = None) -> Floats:
        """The traces, in ``order`` and padded with zeros."""
        samples = scratch((len(self.order), padded(self._shape[2])), "the traces")
        along, midpoint = major(self._tables.x.values), major(np.add(*self._stations)) / 2

        def task(block: tuple[int, slice]) -> tuple[_Section]:
            ends = midpoint[block[1]][[0, -1]] + np.array([-1, 1]) * self._frame.furthest
            return (self._section(gathers, samples, block[0], slice(*np.searchsorted(along, ends)), block[1]),)

        shares = self._shares()
        blocks = [
            (k, own)
            for k, rows in enumerate(self._rows)
            for own in _pieces(rows, -((rows.start - rows.stop) // shares))
        ]
        for (_, rows), made in map_tasks(_forward, task, blocks, label, one_by_one=True):
            samples[rows] = made
        samples[:, self._shape[2] :] = 0
        return samples

    def adjoint(self, samples: Floats) -> Floats:
        """The adjoint of ``forward``."""
        gathers = scratch(self._shape, "the gathers")

        def task(block: tuple[int, slice]) -> tuple[_Section]:
            rows, none = self._rows[block[0]], gathers[..., :0]
            near = self._section(none, samples, *block, rows).within_reach(slice(None))
            return (self._section(none, samples, *block, slice(rows.start + near.start, rows.start + near.stop)),)

        blocks = itertools.product(range(len(self._rows)), split(len(gathers), -(-len(gathers) // self._shares())))
        for (gather, part), made in map_tasks(_adjoint, task, blocks, None, one_by_one=True):
            gathers[part, gather] = made
        return gathers
