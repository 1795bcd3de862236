"""The table of each station: time, weight and ray directions on the solver's grid."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, InputError, Integers, Model, Solver, inline, kernel, scratch
from sfcore.vector import WIDTH, Lanes, fill, load, maximum, minimum, padded, ramp, sqrt, store, taper
from sfcore_eikonal import ray_integrals
from sfcore_kirchhoff.survey import Stations

# The planes of a table. The mean slowness, time over distance, is smooth at the station as time is not.
SLOWNESS, WEIGHT, TAKEOFF, DIRECTION = range(4)
_LEVEL = math.cos(math.radians(80))  # a ray fades out from here to the horizontal, and so do head waves
Job = Callable[[], object]
_MARGIN = 3  # columns solved beyond those that are kept


class Ray(NamedTuple):
    """A station within its window of the solver's grid."""

    x: float
    z: float
    dx: float
    dz: float
    slowness: float


@inline
def _straight(ray: Ray, i: int, j: int) -> tuple[Lanes, Lanes, Lanes]:
    """Distance from the station to sixteen nodes of a column, and the sine and cosine of the way there."""
    across, down = fill(i * ray.dx - ray.x), (ramp() + j) * ray.dz - ray.z + 1e-4 * ray.dz
    distance = sqrt(across * across + down * down)
    return distance, across / distance, down / distance


@kernel
def _mean_slowness(mean: Floats, times: Floats, ray: Ray) -> None:
    """Time over distance, at [i + 1, j + 1], inside a border that is extrapolated for differences."""
    nx, nz = times.shape
    for i in range(nx):
        line, given, across = mean[i + 1, 1:], times[i], (i * ray.dx - ray.x) ** 2
        for j in range(nz):
            distance = math.sqrt(across + (j * ray.dz - ray.z) ** 2)
            line[j] = given[j] / distance if distance > 0.05 * min(ray.dx, ray.dz) else ray.slowness
        mean[i + 1, 0], line[nz] = 2 * line[0] - line[1], 2 * line[nz - 1] - line[nz - 2]
    for j in range(nz + 2):
        mean[0, j], mean[nx + 1, j] = 2 * mean[1, j] - mean[2, j], 2 * mean[nx, j] - mean[nx - 1, j]


def _rates(model: Model, name: str) -> list[Floats]:
    """How fast two things grow with time along a ray: its spreading, and its horizontal slowness."""
    grid = model.field(name)
    turning = grid.values * np.gradient(1 / grid.values.astype(np.float64), grid.axes[1].d, axis=0)
    return [grid.values**2, turning.astype(np.float32)]


@kernel
def _fill_table(table: Floats, mean: Floats, integrals: Floats, ray: Ray, first: int, count: int) -> None:
    """Columns ``first`` on of the window.

    A leg's weight is (cos^2 / (pi spreading))^(1/4), with the angle at the station. The product of two
    is the stationary-phase factor that gives a plane reflector the amplitude that it has in the data.
    """
    _, nx, nz = integrals.shape
    least_spreading = 0.5 * min(ray.dx, ray.dz) / ray.slowness
    for column in range(count):
        i = first + column
        for j in range(0, nz, WIDTH):
            distance, sine, cosine = _straight(ray, i, j)
            slowness = load(mean[i + 1], j + 1)
            along_x = (load(mean[i + 2], j + 1) - load(mean[i], j + 1)) * (0.5 / ray.dx)
            along_z = (load(mean[i + 1], j + 2) - load(mean[i + 1], j)) * (0.5 / ray.dz)
            px, pz = slowness * sine + distance * along_x, slowness * cosine + distance * along_z
            size = maximum(sqrt(px * px + pz * pz), 1e-30)
            takeoff = minimum(maximum((px - load(integrals, (nx + i) * nz + j)) * (1 / ray.slowness), -1), 1)
            spreading = maximum(load(integrals, i * nz + j), least_spreading)
            weight = sqrt(sqrt(maximum(1 - takeoff * takeoff, 0) / (math.pi * spreading)))
            store(table[SLOWNESS, column], j, slowness)
            store(table[WEIGHT, column], j, weight * taper(pz / (size * _LEVEL)))
            store(table[TAKEOFF, column], j, takeoff)
            half = px / (size + abs(pz))
            store(table[DIRECTION, column], j, 2 * half / (1 + 0.28 * half * half))  # twice its arctangent
        for plane in range(4):  # past the grid: the last row again, which interpolation may touch
            line = table[plane, column]
            for j in range(nz, len(line)):
                line[j] = line[nz - 1]


class Tables:
    """Tables that are made just before a block first needs them, and whose room is reused after the last.

    So their memory follows the length of the spread and not that of the line.
    """

    def __init__(self, model: Model, solver: Solver, stations: Stations, spans: Doubles) -> None:
        """``spans`` is (2, stations): from where to where along the line each table is read."""
        self.model, self.solver, self.stations = model, solver, stations
        self.z, self.x = next(iter(model.fields.values())).axes
        positions = self.x.position(spans)
        self.first: Integers = np.clip(np.floor(positions[0]), 0, self.x.n - 2).astype(np.int64)
        self.count: Integers = (
            np.clip(np.ceil(positions[1]) + 1, self.first + 2, self.x.n).astype(np.int64) - self.first
        )
        self._rates = {name: _rates(model, name) for name in model.fields if name in ("vp", "vs")}
        self.slot = np.zeros(len(stations.x), np.int64)
        self.pool = np.zeros((0, 4, 0, 0), np.float32)

    def serve(self, needs: Sequence[Integers]) -> list[list[Job]]:
        """For each set of stations, the jobs after which their tables are at ``pool[slot[station]]``.

        One set's jobs may run while the set before is in use.
        """
        last_use = np.full(len(self.slot), len(needs))
        for number, stations in enumerate(needs):
            last_use[stations] = number
        made, free, slots, new = np.zeros(len(self.slot), bool), list[int](), 0, []
        for number, stations in enumerate(needs):
            new.append(stations[~made[stations]])
            made[stations] = True
            for station in new[-1]:
                self.slot[station], slots = (free.pop(), slots) if free else (slots, slots + 1)
            free += self.slot[last_use == number - 1].tolist()
        shape = slots, 4, int(self.count[made].max(initial=2)), padded(self.z.n) + 2 * WIDTH
        self.pool = scratch(shape, "the traveltime tables")
        return [[functools.partial(self._make, station) for station in stations.tolist()] for stations in new]

    def _make(self, station: int) -> None:
        first, count, z = int(self.first[station]), int(self.count[station]), self.z
        source = float(self.stations.x[station]), float(self.stations.z[station])
        own = int(self.x.position(source[0]))
        margin = _MARGIN + int(z.n * z.d / self.x.d) // 16
        start, end = max(min(first, own) - margin, 0), min(max(first + count, own + 2) + margin, self.x.n)
        x = Axis(end - start, self.x.o + start * self.x.d, self.x.d)
        shear = self.stations.shear[station]
        times = np.ascontiguousarray(self.solver(self.model, "sv" if shear else "p", source, z, x), np.float32)
        if times.shape != (x.n, z.n) or not np.isfinite(times).all():
            raise InputError(f"the solver must return finite times of shape {(x.n, z.n)}, and gave {times.shape}")
        ray = Ray(source[0] - x.o, source[1] - z.o, x.d, z.d, float(self.stations.slowness[station]))
        mean = np.zeros((x.n + 2, padded(z.n) + 2), np.float32)
        fields = np.array([rate[start:end] for rate in self._rates["vs" if shear else "vp"]])
        integrals = np.zeros(fields.size + WIDTH, np.float32)[:-WIDTH].reshape(fields.shape)  # a vector may overrun
        _mean_slowness(mean, times, ray)
        ray_integrals(times, fields, z, x, out=integrals)
        _fill_table(self.pool[self.slot[station]], mean, integrals, ray, first - start, count)
