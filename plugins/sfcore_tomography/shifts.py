"""Target-oriented remigration of one line at its reflectors, and the residuals that it shows.

An event that is imaged dz too deep is late by dt = dz (pz_down + pz_up), the vertical slownesses of its two rays
(Menyoli, 2002). The gathers have that dt as their axis, since in it the wavelet is the same on every offset.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Doubles, Floats, Integers, Model, map_blocks
from sfcore.vector import taper
from sfcore_basics import advancing, running_maximum, weighted_median
from sfcore_converted import Line
from sfcore_kirchhoff import ColumnSum, ColumnTables, solid
from sfcore_tomography.earth import Earth, spline_weights
from sfcore_tomography.fans import ANGLES, Fans, Ground, between, blending, fans_of, specular
from sfcore_tomography.picking import LAGS, PERIOD, mixed, picked
from sfcore_tomography.unknowns import Sparse

_SUBCRITICAL = 0.85  # of the slowness along the reflector at which the phase turns
_MIXING, _CLEAR = (0, 1, 2, 4), 0.25  # in noise, gathers take in neighbours until lags scatter less, in samples
_FIRST_REACH = 4.0  # periods of moveout
_APERTURE = 1.8  # times the depth


class Shifts(NamedTuple):
    """Each pick's residual time, its weight, and the sum of its vertical slownesses, by gather.

    Gathers are numbered through the points of every reflector in turn. ``derivatives`` are those of the picks'
    modelled times, by the earth's changes and then by its reflectors' nodes.
    """

    gather: Integers
    lags: Doubles
    weights: Doubles
    slowness: Doubles
    independence: Doubles
    """The share of a pick's weight that counts for moveout."""
    derivatives: Sparse


class _Seen(NamedTuple):
    """Where an event was last found: its time against midpoint, at one offset. No change of model alters that."""

    bin: int
    midpoints: Doubles
    times: Doubles
    points: Integers
    """Which gather each is from."""


class Remigration:
    """A line, with the ``points`` of each reflector and the ``lags`` at which its events are first expected there."""

    def __init__(
        self,
        line: Line,
        model: Model,
        wavelength: float,
        incidence: float,
        flip: bool,
        points: Sequence[Doubles],
        lags: Sequence[Doubles],
    ) -> None:
        self.line, self.points, self._expected = line, points, lags
        self._wavelength, self._incidence, self._flip = wavelength, math.radians(incidence), flip
        self._seen: dict[int, _Seen] = {}
        self._modelled: dict[int, tuple[Doubles, Doubles]] = {}
        self._signs, self._mixing, self._reach = dict[int, int](), dict[int, int](), dict[int, float]()
        self.partial = False
        """Whether the last shifts left far offsets for later."""
        self.steady: dict[int, Fans] | None = None
        """Set it to an empty dict if the leg down will not change, and its rays are traced once."""
        stations, step = line.stations[0], wavelength / 12
        self._nodes = Axis(math.ceil(np.ptp(stations) / step) + 3, float(stations.min()) - step, step)
        levels, heights = line.ground(self._nodes, 2 * wavelength)
        self.grounds = [Ground(self._nodes, each) for each in levels]
        self._offsets, bins = line.offset_bins()
        near = Axis(1, float(levels.mean())), self._nodes
        speeds = [solid(model.field(f"v{wave}")).sample(*near).mean() for wave in line.mode]
        self._sum = ColumnSum(
            line.data, line.geometry, line.cells, bins, float(min(speeds)), np.reciprocal(speeds) @ heights
        )

    def _gathers(self, down: Fans, up: Fans, x: Doubles, depths: Doubles, guides: Doubles) -> Floats:
        """As (point, offset, lag), each centred on its guide."""
        interval, lags = self.line.data.time.d, (np.arange(LAGS) - LAGS // 2) * self.line.period / PERIOD

        def migrate(point: int) -> Floats:
            reach, own = _APERTURE * depths[point] + self._wavelength, self._nodes
            ends = own.position(x[point] + np.array([-1, 1]) * (reach + np.abs(self._offsets).max() / 2))
            first, last = np.clip(ends, 0, own.n).astype(int)
            nodes = Axis(last - first, own.o + first * own.d, own.d)
            half = ((lags + guides[point]) / 2).astype(np.float32)
            leaving = down.table(point, nodes, half, interval)
            tables = ColumnTables(leaving, leaving if up is down else up.table(point, nodes, half, interval), nodes)
            return self._sum.gather(x[point], tables, np.full(LAGS, reach, np.float32), self._flip)

        return np.array(map_blocks(migrate, range(len(x))))

    def _guides(self, number: int, midpoints: Doubles, times: Doubles) -> Doubles:
        """The lag at which to look for the event at each point."""
        if (seen := self._seen.get(number)) is None:
            return self._expected[number]
        lags = np.interp(midpoints[:, seen.bin], seen.midpoints, seen.times, np.nan, np.nan) - times[:, seen.bin]
        # Across a gap the event may bend, so there the lag is interpolated and not the time.
        gaps = np.abs(np.diff(seen.points, prepend=0, append=0))[
            np.searchsorted(seen.midpoints, midpoints[:, seen.bin])
        ]
        known, x = np.isfinite(lags) & (gaps <= 2), self.points[number]
        return np.interp(x, x[known], lags[known]) if known.any() else 0 * x

    def _remember(self, number: int, midpoints: Doubles, times: Doubles, weights: Doubles) -> None:
        usual = np.abs(self._offsets) @ weights.sum(axis=0) / max(weights.sum(), 1e-30)
        best = int(np.argmax(weights.sum(axis=0) / (1 + np.abs(np.abs(self._offsets) / max(usual, 1e-30) - 1))))
        if (good := np.flatnonzero(weights[:, best] > 0.2)).size > 1:
            good = good[np.argsort(midpoints[good, best])]
            self._seen[number] = _Seen(best, midpoints[good, best], times[good, best], good)

    def _measured(self, earth: Earth, number: int, wanted: Integers, below: Doubles) -> Shifts:
        """For one reflector. ``below`` is the horizontal P velocity beneath each point."""
        from scipy import sparse

        x, mode, period = self.points[number], self.line.mode, self.line.period
        where = x, earth.reflectors[number](x), earth.reflectors[number].slope(x)
        down = (self.steady or {}).get(number) or fans_of(earth, where, mode[0], self.grounds[0], wanted)
        alike = mode[0] == mode[1] and np.array_equal(self.grounds[0].levels, self.grounds[1].levels)
        up = down if alike else fans_of(earth, where, mode[1], self.grounds[1], wanted)
        if self.steady is not None:
            self.steady[number] = down
        rays = np.stack([specular(down, up, point, self._offsets) for point in range(len(x))], axis=1)
        midpoints, times, slowness = (
            between(getattr(down, name), rays[0]) + between(getattr(up, name), rays[1]) for name in ("x", "time", "up")
        )
        angles = np.abs(np.interp(rays[0], np.arange(len(ANGLES)), ANGLES))
        usable = (angles < self._incidence) & (slowness > 0) & np.isfinite(times)
        if mode != "ss":  # pseudo-SS traces have no phase of their own
            usable &= np.abs(between(down.along, rays[0])) * below[:, None] < _SUBCRITICAL
        # With a poor model the far offsets are out of the scan's reach, so they come in as the near ones flatten.
        moveout = np.where(usable, times, np.inf)
        moveout = np.where(usable, times - moveout.min(axis=1, keepdims=True), np.inf)
        reach = self._reach.get(number, _FIRST_REACH * period)
        near = moveout <= np.maximum(reach, np.sort(moveout, axis=1)[:, :5][:, -1:])
        self.partial |= bool(np.count_nonzero(usable & ~near) > 0.1 * np.count_nonzero(usable))
        usable &= near
        depths = np.maximum(earth.reflectors[number](x) - self.grounds[1](x), self._wavelength / 4)
        guides, sign = mixed(self._guides(number, midpoints / 2, times), 2), self._signs.get(number, 0)
        for above in (self._modelled[n] for n in range(number) if n in self._modelled):
            usable &= ~_crossed(above, midpoints, times + guides[:, None], period)
        self._modelled[number] = midpoints, times + guides[:, None]
        gathers = self._gathers(down, up, x, depths, guides)
        for side in (each for each in _MIXING if each >= self._mixing.get(number, 0)):
            found = picked(mixed(gathers, side), self._offsets, usable, depths, mode == "ps", sign)
            self._mixing[number], self._signs[number] = side, found.sign
            if found.scatter < _CLEAR:
                break
        guides = mixed(guides, side)
        lags, weights = guides[:, None] + found.lags * period / PERIOD, found.weights
        # Within a Fresnel zone of where the traces end, the sum is cut short and its event is out of place.
        side = max(
            round(
                (0.35 if mode == "ss" else 0.5) * math.sqrt(self._wavelength * float(np.median(depths))) / (x[1] - x[0])
            ),
            1,
        )
        around = np.pad(found.sizes, ((side, side), (0, 0)))
        weights *= taper((np.minimum(around[: -2 * side], around[2 * side :]) / (found.sizes + 1e-30) - 0.35) / 0.35)
        strongest = running_maximum(np.ascontiguousarray(found.sizes.T * usable.T, np.float32), 2 * side).T
        weights *= taper((found.sizes / (strongest + 1e-30) - 0.3) / 0.3)  # past the end is only a diffraction's tail
        self._remember(number, midpoints / 2, times + lags, weights)
        bent = np.ptp(np.where(weights > 0.3, found.lags, weighted_median(found.lags, weights)[:, None]), axis=1)
        self._reach[number] = reach * float(
            np.clip(1.5 * PERIOD / (weighted_median(bent, weights.sum(axis=1)) + 1e-9), 1.5, 5)
        )
        point, offset = np.nonzero(weights > 0.02)
        rows = np.arange(len(point))
        derivatives = blending(down, point, rays[0, point, offset]) + blending(up, point, rays[1, point, offset])
        nodes, values = spline_weights(earth.along, x[point])
        columns = nodes.ravel() + earth.changes.size + number * earth.along.n
        entries = (values * slowness[point, offset, None]).ravel(), (rows.repeat(4), columns)
        derivatives += sparse.csr_array(entries, shape=(len(rows), up.derivatives.shape[1]))
        # All of a reflector's picks share the errors of a finite frequency, the more so the fewer periods they span.
        spans = np.where(weights > 0.3, times, 0).max(axis=1) - np.where(weights > 0.3, times, np.inf).min(axis=1)
        quarters = 4 * np.quantile(spans.clip(0), 0.8) / period
        independent = min(quarters**4, (1 + quarters) ** 2) * max(0.2 * np.ptp(x) / depths.mean(), 1)
        share = np.full(len(point), min(independent / max(weights.sum(), 1), 1))
        first = sum(map(len, self.points[:number]))
        return Shifts._make([first + point, *(a[point, offset] for a in (lags, weights, slowness)), share, derivatives])

    def shifts(self, earth: Earth, wanted: Integers, numbers: Sequence[int]) -> Shifts:
        """Those of these reflectors. ``wanted`` marks the properties to differentiate by."""
        from scipy import sparse

        self.partial = False
        parts = [
            self._measured(earth, n, wanted, _speeds_below(earth, n, self.points[n], self._wavelength)) for n in numbers
        ]
        *columns, derivatives = zip(*parts, strict=True)
        return Shifts._make([*map(np.concatenate, columns), sparse.vstack(derivatives, "csr")])


def _crossed(other: tuple[Doubles, Doubles], places: Doubles, times: Doubles, period: float) -> NDArray[np.bool_]:
    """Where the traces of an event, as (point, offset), have another event at about the same time."""
    crossed = np.zeros(times.shape, bool)
    for k, (x, t) in enumerate(zip(other[0].T, other[1].T, strict=True)):
        if (kept := advancing(x)).any():
            crossed[:, k] = np.abs(np.interp(places[:, k], x[kept], t[kept]) - times[:, k]) < 1.2 * period
    return crossed


def _speeds_below(earth: Earth, number: int, x: Doubles, wavelength: float) -> Doubles:
    depths, step = earth.reflectors[number](x) + wavelength / 3, wavelength / 6
    z = Axis(math.ceil(np.ptp(depths) / step) + 2, float(depths.min()), step)
    fields = earth.gridded(z, Axis(len(x), float(x[0]), float(x[1] - x[0])), ("vp", "epsilon")).fields
    speeds = fields["vp"].values * np.sqrt(1 + 2 * (fields["epsilon"].values if "epsilon" in fields else 0))
    return np.asarray(speeds[np.arange(len(x)), np.rint(z.position(depths)).astype(np.int64)])
