"""Migration of a few columns into a half-space of constant velocity, under a known overburden.

The overburden is solved once, from each station to the half-space's top. From there a ray is straight, and by
Fermat's principle the time to a point is the least over where it enters.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, Geometry, Integers, LayeredModel, Traces, kernel, map_blocks
from sfcore.vector import WIDTH, fill, interpolate, minimum, padded, ramp, sqrt, store, taper, where
from sfcore_eikonal import first_arrivals
from sfcore_kirchhoff import ColumnSum, ColumnTables

_NODES = 8  # of the overburden's grid, in a wavelength; stations and entry points are on every second one
_GRAZING = 0.2, 0.45  # cosines of a ray in the half-space, between which it fades in
_TIME, _WEIGHT = range(2)
_COARSE = 4  # samples between the depths at which the least time is found


class _Entries(NamedTuple):
    """The half-space's top at each node, and the time to it, in samples, from the stations within ``side`` nodes."""

    x: Doubles
    z: Doubles
    times: Floats
    side: int


@kernel
def _fill_table(
    table: Floats, entries: _Entries, first: int, x: float, top: float, step: float, coarse: Floats
) -> None:
    """For the stations from node ``first`` on. ``step`` is how far the wave goes in a sample; a row is half of that."""
    centre = int((x - entries.x[0]) / (entries.x[1] - entries.x[0]))
    for row in range(len(table)):
        station = first + row
        for j in range(0, coarse.shape[1], WIDTH):
            z, best, cosine = top + (ramp() + j) * (_COARSE * step / 2), fill(1e30), fill(0)
            margin = 3 + int(0.5 * (j + WIDTH) * _COARSE * step / 2 / (entries.x[1] - entries.x[0]))
            low, high = (
                max(min(station, centre) - margin, station - entries.side, 0),
                min(max(station, centre) + margin, station + entries.side, len(entries.x) - 1),
            )
            for node in range(low, high + 1):
                below = z - entries.z[node]
                distance = sqrt(below * below + ((x - entries.x[node]) ** 2 + 1e-6 * step * step))
                time = distance * (1 / step) + entries.times[station, node - station + entries.side]
                best, cosine = minimum(time, best), where(time < best, below / distance, cosine)
            store(coarse[_TIME], j, best)
            store(coarse[_WEIGHT], j, taper((cosine - _GRAZING[0]) * (1 / (_GRAZING[1] - _GRAZING[0]))))
        for j in range(0, table.shape[2], WIDTH):
            for plane in range(2):
                store(table[row, plane], j, interpolate(coarse, plane, (ramp() + j) * (1 / _COARSE)))


class HalfSpace:
    """Offset gathers below the model's last interface, against the two-way vertical time from it.

    ``aperture`` is the furthest midpoint summed at each of those times. ``period`` is in seconds.
    """

    def __init__(
        self,
        model: LayeredModel,
        data: Traces,
        geometry: Geometry,
        cells: tuple[Doubles, float],
        bins: Integers,
        aperture: Doubles,
        period: float,
    ) -> None:
        time, stations = data.time.to("s"), np.append(geometry.source_x, geometry.receiver_x)
        depths = np.append(geometry.source_z, geometry.receiver_z)
        overburden = LayeredModel(
            [*model.layers[:-2], replace(model.layers[-2], base=None)]
        )  # so that no head wave runs on the top
        slowest = float(model.layers[0].value("vp", stations[:: len(stations) // 50 + 1], depths.mean()).min())
        step = slowest * period / _NODES
        x = Axis(2 * math.ceil(np.ptp(stations) / step / 2) + 17, float(stations.min()) - 8 * step, step)
        self._model, self._interval, self._nodes = model, time.d, Axis(x.n // 2 + 1, x.o, 2 * step)
        self._reach = np.pad(aperture, (0, WIDTH), "edge").astype(np.float32)
        self._side = math.ceil((aperture.max() + np.abs(geometry.offset[bins >= 0]).max() / 2) / self._nodes.d) + 2
        self._entries = self._solved(overburden, x, float(depths.mean()))
        delays = (2 * depths.mean() - geometry.source_z - geometry.receiver_z) / slowest
        self._sum = ColumnSum(data, geometry, cells, bins, slowest, delays)

    def _solved(self, overburden: LayeredModel, x: Axis, surface: float) -> _Entries:
        nodes, side = self._nodes, self._side + self._side // 2
        top = self.top(nodes.values)
        first = min(math.floor((top.min() - surface) / x.d), 0) - 1
        z = Axis(max(math.ceil((top.max() - surface) / x.d), 0) + 3 - first, surface + first * x.d, x.d)
        speeds, times = overburden.sample("vp", z, x), np.full((nodes.n, 2 * side + 1), 1e30, np.float32)
        row, share = np.divmod(z.position(top), 1)

        def solve(station: int) -> None:
            near = np.arange(max(station - side, 0), min(station + side + 1, nodes.n))
            window = Axis(2 * len(near) - 1, x.o + 2 * near[0] * x.d, x.d)
            field = first_arrivals(
                speeds[2 * near[0] : 2 * near[-1] + 1], (nodes.o + station * nodes.d, surface), z, window
            )
            above, below = (field[2 * (near - near[0]), row[near].astype(np.int64) + down] for down in (0, 1))
            times[station, near - station + side] = (above + share[near] * (below - above)) / self._interval

        map_blocks(solve, range(nodes.n), "Solving the overburden")
        return _Entries(nodes.values, top, times, side)

    def top(self, x: Doubles) -> Doubles:
        """The depth of the half-space."""
        return np.asarray(self._model.depths(x)[-1])

    def gather(self, x: float, velocity: float, count: int) -> Floats:
        """The first ``count`` times of one column, as (offset, time)."""
        centre, width = float(self._nodes.position(x)), padded(count)
        first, last = max(int(centre) - self._side, 0), min(int(centre) + self._side + 1, self._nodes.n)
        table = np.zeros((max(last - first, 0), 2, width), np.float32)
        coarse = np.zeros((2, padded(width // _COARSE + 1)), np.float32)
        _fill_table(
            table, self._entries, first, float(x), float(self.top(np.array(x))), velocity * self._interval, coarse
        )
        nodes = Axis(len(table), self._nodes.o + first * self._nodes.d, self._nodes.d)
        return self._sum.gather(x, ColumnTables(table, table, nodes), self._reach[:width])[:, :count]
