"""One eikonal pass from the stations of a line to a few columns, which serves every vp/vs (Menyoli, 2002).

Where vs is vp over a constant, S rays are P rays and their times are in that ratio, exactly. Where the ratio varies,
its integral along the P rays gives the S times to first order.
"""

import math

import numpy as np

from sfcore import Axis, Doubles, Floats, Grid, Model, map_blocks, scratch
from sfcore.vector import padded, taper
from sfcore_eikonal import first_arrivals, ray_integrals
from sfcore_kirchhoff import DIRECTION, TIME, WEIGHT

_GRAZING = 0.2, 0.45  # cosines of a ray at the column, between which it fades in


class StationTimes:
    """Tables from the stations at ``nodes``, at the depths ``levels``, to the columns at ``places``.

    The model is on one grid. If it has a vs, S times are those of that vs.
    """

    def __init__(self, model: Model, nodes: Axis, levels: Doubles, places: Doubles, z: Axis, reach: float) -> None:
        vp = model.field("vp")
        rows, columns = vp.axes
        ratio = (vp.values / model.field("vs").values if "vs" in model.fields else np.ones_like(vp.values))[None]
        self._nodes, self._side = nodes, min(math.ceil(reach / nodes.d), nodes.n)
        self._firsts = np.clip(np.rint(nodes.position(places)).astype(np.int64) - self._side, 0, None)
        self._tables = scratch((len(places), min(2 * self._side + 1, nodes.n), 4, padded(z.n)), "the traveltimes")

        def solve(node: int) -> None:
            near = np.flatnonzero((self._firsts <= node) & (node < self._firsts + self._tables.shape[1]))
            if not len(near):
                return
            source = float(np.clip(nodes.values[node], columns.o, columns.last)), float(levels[node])
            ends = columns.position(np.append(places[near], source[0]))
            first, last = max(int(ends.min()) - 3, 0), min(int(ends.max()) + 4, columns.n)
            x = Axis(last - first, columns.o + first * columns.d, columns.d)
            times = first_arrivals(vp.values[first:last], source, rows, x)
            shear = ray_integrals(times, ratio[:, first:last], rows, x)[0]
            planes = np.array([times, shear, *np.gradient(times, x.d, rows.d)])
            column, share = np.divmod(np.clip(x.position(places[near]), 0, x.n - 1.001), 1)
            left, right = planes[:, column.astype(np.int64)], planes[:, column.astype(np.int64) + 1]
            flat, count = (left + share[:, None] * (right - left)).reshape(-1, rows.n), Axis(4 * len(near))
            p, s, px, pz = Grid(flat, (rows, count)).sample(z, count).reshape(4, len(near), z.n)
            weight = taper((pz / np.maximum(np.hypot(px, pz), 1e-30) - _GRAZING[0]) / (_GRAZING[1] - _GRAZING[0]))
            table = np.empty((len(near), 4, z.n), np.float32)
            table[:, TIME], table[:, WEIGHT], table[:, DIRECTION], table[:, -1] = p, weight, np.arctan2(px, pz), s
            self._tables[near, node - self._firsts[near], :, : z.n] = table

        map_blocks(solve, range(nodes.n), "Traveltimes")

    def table(self, place: int, interval: float, ratio: float | None = None) -> tuple[Floats, Axis]:
        """One column's table in samples of that ``interval``, and its nodes: for P, or for S times so many longer."""
        own, first = self._tables[place], int(self._firsts[place])
        table = own[: self._nodes.n - first, :-1].copy()
        table[:, TIME] = own[: len(table), TIME if ratio is None else -1] * ((ratio or 1.0) / interval)
        return table, Axis(len(table), self._nodes.o + first * self._nodes.d, self._nodes.d)
