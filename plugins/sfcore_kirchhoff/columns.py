"""Target-oriented migration: the gather of one short column at a time, from tables that the caller makes.

The traces are filtered once, so each further column, model or trial costs only its sum.
"""

from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, Geometry, Integers, Traces, kernel, map_blocks, scratch, split
from sfcore.vector import WIDTH, fill, interpolate, largest, load, maximum, minimum, store
from sfcore_basics import MigrationFilters, alias_level, aperture_weight
from sfcore_kirchhoff.summation import FLIP_SHARPNESS

TIME, WEIGHT, DIRECTION = range(3)


class ColumnTables(NamedTuple):
    """For the leg down and the leg up, (node, plane, sample): from the stations at ``nodes`` to one column.

    The planes are the time in samples, the weight, and for converted waves the ray's direction at the column, in
    radians from straight down towards increasing x. The samples fill whole vectors.
    """

    down: Floats
    up: Floats
    nodes: Axis


class _Sum(NamedTuple):
    copies: Floats
    source: Doubles
    receiver: Doubles
    delay: Doubles
    weight: Doubles
    bins: Integers


@kernel
def _sum_column(
    gather: Floats, tables: ColumnTables, traces: _Sum, x: float, reach: Floats, spacing: float, flip: bool
) -> None:
    down, up, nodes = tables
    for i in range(len(traces.source)):
        s, g = (traces.source[i] - nodes.o) / nodes.d, (traces.receiver[i] - nodes.o) / nodes.d
        if min(s, g) < 0 or max(s, g) >= nodes.n - 1:
            continue
        a, b, away = int(s), int(g), fill((traces.source[i] + traces.receiver[i]) / 2 - x)
        for j in range(0, gather.shape[1], WIDTH):
            weight = load(down[a, WEIGHT], j) * load(up[b, WEIGHT], j) * aperture_weight(away, load(reach, j))
            if largest(weight) > 0:
                if flip:
                    opening = load(down[a, DIRECTION], j) - load(up[b, DIRECTION], j)
                    weight *= minimum(maximum(opening * FLIP_SHARPNESS, -1), 1)
                first, second = load(down[a, TIME], j), load(up[b, TIME], j)
                leaving, arriving = load(down[a + 1, TIME], j) - first, load(up[b + 1, TIME], j) - second
                time = first + second + leaving * (s - a) + arriving * (g - b) + traces.delay[i]
                level = minimum(alias_level(abs(leaving + arriving) * spacing), traces.copies.shape[1] - 1.001)
                value = interpolate(traces.copies[i], level[WIDTH // 2], time) * weight * traces.weight[i]
                store(gather[traces.bins[i]], j, load(gather[traces.bins[i]], j) + value)


class ColumnSum:
    """Traces ready to be summed into offset bins. Those of bin -1 are left out.

    ``cells`` is what ``trace_cells`` gives, ``slowest`` the least velocity at the stations, and ``delays`` how many
    seconds later each trace is than if its stations stood where the tables' nodes do.
    """

    def __init__(
        self,
        data: Traces,
        geometry: Geometry,
        cells: tuple[Doubles, float],
        bins: Integers,
        slowest: float,
        delays: Doubles,
    ) -> None:
        time, rows = data.time.to("s"), np.flatnonzero(bins >= 0)
        rows = rows[np.argsort(geometry.midpoint[rows], kind="stable")]
        filters = MigrationFilters(Axis(time.n), 1.4 * cells[1] / slowest / time.d)
        copies = scratch((len(rows), max(filters.levels, 2), filters.width), "the filtered traces")
        map_blocks(lambda part: filters.apply(data.read(rows[part]), copies[part]), split(len(rows), 64), "Filtering")
        columns = geometry.source_x, geometry.receiver_x, (delays - time.o) / time.d, cells[0] * cells[1], bins
        self._traces = _Sum._make([copies, *(column[rows] for column in columns)])
        self._midpoints, self._bins, self._spacing = geometry.midpoint[rows], int(bins.max()) + 1, cells[1]

    def gather(self, x: float, tables: ColumnTables, reach: Floats, flip: bool = False) -> Floats:
        """The column at ``x``, as (bin, sample). ``reach`` is the furthest midpoint summed into each sample."""
        gather = np.zeros((self._bins, tables.down.shape[2]), np.float32)
        near = slice(*np.searchsorted(self._midpoints, x + np.array([-1, 1]) * reach.max()))
        nodes = Axis(int(tables.nodes.n), float(tables.nodes.o), float(tables.nodes.d))
        traces = _Sum._make(each[near] for each in self._traces)
        _sum_column(gather, tables._replace(nodes=nodes), traces, float(x), reach, self._spacing / nodes.d, bool(flip))
        return gather
