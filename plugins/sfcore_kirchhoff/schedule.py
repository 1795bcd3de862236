"""The order of the work: blocks of traces, each served with its stations' tables."""

import copy
import itertools
from collections.abc import Iterator

import numpy as np

from sfcore import Geometry, InputError, Integers, Model, Solver, progress
from sfcore.vector import WIDTH
from sfcore_kirchhoff.survey import Stations, plan_blocks
from sfcore_kirchhoff.tables import Job, Tables
from sfcore_kirchhoff.work import Block, Frame, Legs, Work

BLOCK_STATIONS = 160
_BLOCK_BYTES = 16 << 20  # of filtered traces; more than this gains nothing
_FEWEST_TRACES, _MOST_TRACES = 64, 2048


class Schedule:
    """The traces that reach the image, in blocks."""

    def __init__(self, geometry: Geometry, stations: Stations, frame: Frame, trace_bytes: int) -> None:
        self.geometry, self.stations, self.frame = geometry, stations, frame
        self.midpoint = midpoint = geometry.midpoint
        x, aperture = frame.x, frame.aperture
        reaching = np.flatnonzero((midpoint + aperture > x.o) & (midpoint - aperture < x.last))
        if not len(reaching):
            raise InputError(
                f"no midpoint is within the aperture ({aperture:g}) of the image, which spans x from {x.o:g} to "
                f"{x.last:g}; they run from {midpoint.min():g} to {midpoint.max():g}"
            )
        most = min(max(_BLOCK_BYTES // trace_bytes, _FEWEST_TRACES), _MOST_TRACES)
        self.blocks = plan_blocks(stations.of_leg, reaching, most, BLOCK_STATIONS)
        spans = np.array([[np.inf], [-np.inf]]).repeat(len(stations.x), axis=1)
        for leg in stations.of_leg:
            np.minimum.at(spans[0], leg, midpoint - aperture)
            np.maximum.at(spans[1], leg, midpoint + aperture)
        self._spans = spans.clip(x.o, x.last)

    def reaching(self, part: slice) -> "Schedule":
        """The blocks that reach these columns of the image. Their tables are those of the whole."""
        made, ends = copy.copy(self), self.frame.x.values[part][[0, -1]]
        margin = self.frame.aperture + WIDTH * self.frame.x.d
        places = (self.midpoint[traces] for traces in self.blocks)
        near = [at.max() + margin > ends[0] and at.min() - margin < ends[1] for at in places]
        made.blocks = list(itertools.compress(self.blocks, near))
        return made

    def served(
        self, model: Model, solver: Solver, polarity: int, bins: Integers, label: str
    ) -> Iterator[tuple[Integers, Work, list[Job]]]:
        """Each block in turn: the traces' indices, what the kernels take, and the jobs that must first make tables."""
        stations, frame = self.stations, self.frame._replace(polarity=polarity)
        tables = Tables(model, solver, stations, self._spans)
        needs = [np.unique(stations.of_leg[:, traces]) for traces in self.blocks]
        for traces, jobs in zip(progress(self.blocks, label), tables.serve(needs), strict=True):
            used, block = self._block(traces, bins[traces])
            scalar = np.zeros(len(used))
            in_pool = tables.slot[used], tables.first[used], tables.count[used]
            legs = Legs(*in_pool, stations.x[used], stations.z[used], stations.slowness[used], scalar, scalar)
            yield traces, Work(frame, tables.pool, legs, block), jobs

    def _block(self, traces: Integers, bins: Integers) -> tuple[Integers, Block]:
        """The stations of these traces' legs, and the traces as the kernels see them."""
        stations, geometry, time = self.stations, self.geometry, self.frame.time
        down, up = stations.of_leg[:, traces]
        sources, source = np.unique(down, return_inverse=True)
        receivers, receiver = np.unique(up, return_inverse=True)
        statics = (stations.z[down] - geometry.source_z[traces]) * stations.slowness[down]
        statics += (stations.z[up] - geometry.receiver_z[traces]) * stations.slowness[up]
        shifts = geometry.source_x[traces] - stations.x[down], geometry.receiver_x[traces] - stations.x[up]
        block = Block(
            source, receiver + len(sources), self.midpoint[traces], *shifts, (statics - time.o) / time.d, bins
        )
        return np.concatenate([sources, receivers]), block
