"""The three searches of one parameter (Mann and others, 1999), which give the refinement its start.

The first scans each CMP for its stacking velocity and makes the automatic CMP stack. The others scan that
stack for dip, and then for curvature. In 3D, every azimuth of dip is tried, curvature is scanned in three directions,
and a full CMP is scanned for ellipses of velocity too. That is done at one bin in a few, since seeds reach the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sfcore import Axis, BinGrid, Doubles, Floats, Integers, Places, column_axes, map_tasks, scratch
from sfcore.vector import padded
from sfcore_basics import Best, Curves, Picks, Scan, ridge
from sfcore_crs.apertures import Apertures
from sfcore_crs.attributes import trend_times
from sfcore_crs.limits import Limits
from sfcore_crs.line import LEAD, PERIOD, Copy, Line
from sfcore_crs.operator import NIP, NIP_XY, NIP_YY, NORMAL, NORMAL_XY, NORMAL_YY, SLOPE, SLOPE_Y
from sfcore_crs.pieces import Piece, bins_around, blocks_of

MOST_CURVED = 3.0  # a normal wave's curvature, as a multiple of the NIP wave's; a diffraction's is 1
_HALF = PERIOD // 2 + 1  # of the window
_STEP = PERIOD / 3  # between trials, at the edge of the aperture
_MOST_TRIALS = 400
_ELLIPSES = [
    size * np.exp(2j * np.pi * k / count) for size, count in ((0.13, 6), (0.27, 12), (0.42, 12)) for k in range(count)
]
_ELLIPSE_FOLD, _ELLIPSE_GAIN = 8, 1.5  # traces that an ellipse needs, and what it must add to fold times semblance
_MOST_AZIMUTHS, _MOST_BINS = 36, 150  # of a scan for dip
_PILOT_BINS, _PILOT_VELOCITIES = 24, 160


def _trials(span: float) -> Doubles:
    """From 0 to 1, for curves that differ by ``span`` samples in all."""
    return np.linspace(0, 1, int(np.clip(math.ceil(span / _STEP) + 1, 5, _MOST_TRIALS)))


def _gather_scan(
    line: Line, copy: Copy, column: int, curves: Curves, stretch: float = math.inf, ellipse: complex = 0
) -> Scan:
    rows = np.arange(line.starts[column], line.starts[column + 1])
    lengths = line.half_offset[rows]
    if ellipse:
        lengths = lengths * np.sqrt(1 + (ellipse * np.exp(-2j * np.angle(line.half_vector[rows]))).real)
    return Scan(copy.samples, rows, lengths, copy.time, curves, _HALF, stretch=stretch, lead=LEAD)


def velocity_trend(line: Line, copy: Copy, limits: Limits) -> Doubles:
    """One rough stacking velocity for the line, at the line's own times, from a few of its fullest CMPs."""
    velocities, fold = np.geomspace(*limits.range, _PILOT_VELOCITIES), np.diff(line.starts)
    parts = np.array_split(np.flatnonzero(fold >= fold.max() / 2), _PILOT_BINS)
    curves = Curves((2 / copy.time.d / velocities) ** 2, bend_step=1)
    scores = np.zeros((len(velocities), copy.time.n), np.float32)
    for column in (int(part[len(part) // 2]) for part in parts if len(part)):
        low, high = limits.velocities(column, copy.time)
        allowed = (velocities[:, None] >= low) & (velocities[:, None] <= high)
        scores += allowed * np.maximum(_gather_scan(line, copy, column, curves, 1.5).coherence - 1, 0) ** 2
    picked, strength = ridge(scores, velocities, _HALF)
    picks = Picks(line.time, Axis(1), 8 * PERIOD * copy.time.d, 1.0)
    strength = np.where(picked < velocities[-2], strength, 0)  # an event with no moveout says nothing
    picks.add(copy.time.values, 0.0, np.log(picked), (strength * (velocities[0] / picked) ** 2.0) ** 2 + 1e-30)
    trend = picks.velocity("", stiffness=1.0).values[0]
    trend, times = np.clip(trend, *limits.velocities(line.bins.n // 2, line.time)), trend_times(line.time)
    return np.asarray(np.interp(line.time.values, times, np.interp(times, line.time.values, trend)))


class _Setting(NamedTuple):
    """The times of the copy, and the apertures at each."""

    time: Axis
    limits: Limits
    aperture: Floats
    half_offset: Floats

    @property
    def t0(self) -> Doubles:
        return np.maximum(self.time.values / self.time.d, 1)


def _leaders(line: Line, setting: _Setting, columns: Integers) -> Integers:
    """The bin whose scans for dip and curvature serve each of these. It is in the same block."""
    if not isinstance(grid := line.bins, BinGrid):
        return columns
    leaders = []
    for at, axis in zip(np.divmod(columns, grid.x.n), (grid.y, grid.x), strict=True):
        stride = int(np.clip(np.median(setting.aperture) / axis.d / 2.5, 1, 3))
        leaders.append(np.minimum(at - (at - at.min()) % stride + stride // 2, at.max()))
    return np.asarray(leaders[0] * grid.x.n + leaders[1])


def _scan_gathers(piece: Piece, setting: _Setting) -> tuple[Floats, Floats, Places]:
    """For each bin: its CMP stack, its ``nip``, and that one's ellipse where one is clear."""
    line, time, t0 = piece.line, setting.time, setting.t0
    widest, leaders = np.minimum(setting.half_offset, line.widest), _leaders(line, setting, piece.columns)
    stack, nips = np.zeros((2, len(piece.columns), time.n), np.float32)
    ellipses = np.zeros((len(piece.columns), time.n * line.areal), np.complex64)
    for number, column in enumerate(piece.columns.tolist()):
        least, most = setting.limits.nips(column, time, time.d)
        early, late = np.sqrt(t0**2 + least * widest**2), np.sqrt(t0**2 + most * widest**2)
        first, last = early[(late - early).argmax()], late[(late - early).argmax()]
        trials = ((first + _trials(last - first) * (last - first)) ** 2 - first**2) / max(last**2 - first**2, 1e-9)
        curves = Curves(trials, bend=least, bend_step=most - least, reach=setting.half_offset)
        trial, coherence, stack[number] = _gather_scan(line, piece.copy, column, curves).best()
        full = line.areal and column == leaders[number] and np.ptp(line.starts[column : column + 2]) >= _ELLIPSE_FOLD
        coherence = coherence + _ELLIPSE_GAIN
        for ellipse in _ELLIPSES if full else ():
            found = _gather_scan(line, piece.copy, column, curves, ellipse=ellipse).best()
            better = found.coherence > coherence
            trial[better], coherence[better], ellipses[number, better] = (
                found.trial[better],
                found.coherence[better],
                ellipse,
            )
        nips[number] = least + trial * (most - least)
    return stack, nips, ellipses


class _Around(NamedTuple):
    """Rows of the CMP stack, and how far each is from a bin."""

    stack: Floats
    rows: Integers
    distances: Places

    def best(self, time: Axis, curves: Curves, way: complex = 1, along: bool = False) -> Best:
        """With slopes along ``way``, over the bins within reach, or only ``along`` their row in that direction."""
        distances = self.distances / way if way != 1 else self.distances
        used = np.flatnonzero(np.abs(distances) <= np.max(curves.reach))
        if along:
            used = used[np.abs(distances[used].imag) <= 1e-6 * np.abs(distances[used].real)]
        elif np.iscomplexobj(distances) and len(used) > _MOST_BINS:  # the near ones stay, for early times
            order = used[np.argsort(np.abs(distances[used]), kind="stable")]
            used = order[np.unique((len(used) ** np.linspace(0, 1, 3 * _MOST_BINS)).astype(np.int64) - 1)]
        return Scan(self.stack, self.rows[used], distances[used], time, curves, _HALF, lead=LEAD).best()


def _scan_bin(around: _Around, nip: Floats, setting: _Setting, line: Line) -> tuple[Places, list[Floats]]:
    """The slope, complex in 3D; and the curvature along x, and in 3D along y and their cross term."""
    time, aperture, steepest = setting.time, setting.aperture, setting.limits.steepest / setting.time.d
    fresnel, steps = np.sqrt(PERIOD * setting.t0 / nip), [axis.d for axis in column_axes(line.bins)]
    straight = np.minimum(aperture, np.maximum(0.7 * fresnel, 3 * max(steps)))  # where curvature does not show
    edge = steepest * float(np.sort(straight)[-time.n // 5])
    count = min(math.ceil(math.pi * edge / _STEP / 1.5), _MOST_AZIMUTHS) if line.areal else 1
    curves = Curves(steepest * (2 * _trials(2 * edge) - 1), slope_step=1, reach=straight)
    ways = np.exp(1j * np.pi * np.arange(count) / count)
    found = np.array([around.best(time, curves, way)[:2] for way in ways])
    best = found[:, 1].argmax(axis=0)
    slope = found[best, 0, np.arange(time.n)] * ways[best]
    span = MOST_CURVED * PERIOD * float(np.sort(aperture / fresnel)[time.n // 2]) ** 2
    normals, diagonal = [], complex(*steps) / math.hypot(*steps)
    for way in (1, 1j, diagonal) if line.areal else (1,):
        curves = Curves(MOST_CURVED * (2 * _trials(2 * span) - 1), (slope / way).real, bend_step=nip, reach=aperture)
        normals.append(nip * around.best(time, curves, way, along=True).trial)
    if line.areal:
        normals[2] -= diagonal.real**2 * normals[0] + diagonal.imag**2 * normals[1]
        normals[2] /= 2 * diagonal.real * diagonal.imag
    elif line.x.n < 3:
        slope, normals = slope * (line.x.n > 1), [normals[0] * 0]
    return slope, normals


def _scan_stack(
    piece: Piece, setting: _Setting, bins: Integers, stack: Floats, nips: Floats, every: int
) -> tuple[Places, Floats]:
    """For each bin of a piece, what ``_scan_bin`` gives. The stack is that of ``bins``."""
    line, found, leaders = piece.line, {}, _leaders(piece.line, setting, piece.columns)
    for column in np.unique(leaders).tolist():
        near = line.bins_near(column, float(setting.aperture.max()))
        (j, i), (row, own) = np.divmod(near, line.x.n), divmod(column, line.x.n)
        distances = (i - own) * line.x.d + (1j * (j - row) * column_axes(line.bins)[-1].d if line.areal else 0)
        nip = np.median(nips[leaders == column], axis=0)
        found[column] = _scan_bin(_Around(stack, np.searchsorted(bins, near), distances), nip, setting, line)
    slopes, normals = (
        np.array(each)[..., ::every] for each in zip(*map(found.__getitem__, leaders.tolist()), strict=True)
    )
    return slopes, normals


def scanned_events(line: Line, copy: Copy, limits: Limits, apertures: Apertures, events: Floats, every: int) -> None:
    """Fill the coefficients of ``events``, which has one of ``every`` samples of the copy."""
    time, blocks = copy.time, blocks_of(line.bins)
    setting = _Setting(time, limits, *apertures.on(time)[:, : time.n])
    stack = scratch((line.bins.n, padded(time.n + 2 * LEAD)), "the CMP stack")
    nips = scratch((line.bins.n, time.n), "the stacking velocities")
    gathers = map_tasks(_scan_gathers, lambda own: (Piece(line, copy, own, 0), setting), blocks, "Scanning CMPs")
    for own, (sums, nips[own], ellipses) in gathers:
        stack[own, LEAD : LEAD + time.n], events[NIP, own] = sums, nips[own, ::every]
        if line.areal:
            events[NIP_YY, own], events[NIP_XY, own] = (
                events[NIP, own] * e[:, ::every] for e in (ellipses.real, ellipses.imag)
            )

    def task(own: Integers) -> tuple[Any, ...]:
        bins = bins_around(line, own, float(setting.aperture.max()))
        return (
            Piece(line, copy._replace(samples=copy.samples[:, :0]), own, 0),
            setting,
            bins,
            stack[bins],
            nips[own],
            every,
        )

    for own, (slope, normals) in map_tasks(_scan_stack, task, blocks, "Scanning dips"):
        events[SLOPE, own], events[NORMAL, own] = slope.real, normals[:, 0]
        if line.areal:
            events[SLOPE_Y, own], events[NORMAL_YY, own], events[NORMAL_XY, own] = (
                slope.imag,
                normals[:, 1],
                normals[:, 2],
            )
            mean, ellipse = events[NIP, own], events[NIP_YY, own] + 1j * events[NIP_XY, own]
            ellipse = np.where(ellipse == 0, -0.5 * slope**2, ellipse)  # that of the dip, in an isotropic medium
            events[NIP, own], events[NIP_YY, own], events[NIP_XY, own] = (
                mean + ellipse.real,
                mean - ellipse.real,
                ellipse.imag,
            )
