"""The ``gammascan`` tool: PS migrations for many ratios of vp to vs, and the model that suits them best."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from sfcore import (
    Axis,
    Bounds,
    Doubles,
    Floats,
    Grid,
    InputError,
    Model,
    Output,
    Traces,
    allocate,
    log,
    map_blocks,
    tool,
    warn,
)
from sfcore.vector import padded
from sfcore_basics import Curves, Datum, Scan, best_path, envelope, running_maximum, scan_room
from sfcore_converted.depth_frame import fitted, output_axes, remapped, vertical_times
from sfcore_converted.lines import Line, lines_of
from sfcore_converted.station_times import StationTimes
from sfcore_kirchhoff import ColumnSum, ColumnTables, solver_model

_PLACES = 12
_OFFSETS = 1.6  # times the depth
_NODES = 60  # of the function of depth
_FAINT = 0.05  # of the strongest event


class _Migration:
    """One line's gathers at the places, for P up or for S up at any ratio."""

    def __init__(self, line: Line, model: Model, places: Doubles, z: Axis, wavelength: float) -> None:
        (stations, _), time = line.stations, line.data.time
        self.offsets, bins = line.offset_bins()
        self._depths = np.maximum(z.o + z.d * np.arange(padded(z.n)) - line.geometry.source_z.mean(), z.d)
        step = wavelength / 4
        nodes = Axis(math.ceil(np.ptp(stations) / step) + 2, float(stations.min()), step)
        levels, heights = line.ground(nodes, 2 * wavelength)
        x = Axis(2, line.span[0], float(np.ptp(line.span)))
        grid = solver_model(model, list(model.fields), line.geometry, time, z, x)
        levels = levels.clip(grid.field("vp").axes[0].o)
        reach = self._depths[-1] + np.abs(self.offsets).max() / 2
        self._down = StationTimes(grid, nodes, levels[0], places, z, reach)
        self._up = self._down if np.allclose(*levels) else StationTimes(grid, nodes, levels[1], places, z, reach)
        speed = float(grid.sample("vp", Axis(1, float(levels.mean())), nodes).mean())
        speeds = np.array([speed, speed / (2 if line.mode == "ps" else 1)])
        self._sum = ColumnSum(line.data, line.geometry, line.cells, bins, speeds[1], 1 / speeds @ heights)
        self._places, self._z, self._interval, self._half = places, z, time.d, max(round(wavelength / 4 / z.d), 2)

    def column(self, place: int, ratio: float | None, flip: bool) -> tuple[Floats, Floats, Floats]:
        """The gather, its semblance across offsets, and the envelope of its stack."""
        (down, nodes), (up, _) = self._down.table(place, self._interval), self._up.table(place, self._interval, ratio)
        reach, count = self._depths.astype(np.float32), self._z.n
        gather = self._sum.gather(self._places[place], ColumnTables(down, up, nodes), reach, flip)[:, :count]
        curve = Curves([0.0], reach=_OFFSETS * self._depths[:count])
        scan = Scan(scan_room(gather), np.arange(len(gather)), self.offsets, Axis(count), curve, self._half)
        flat = np.clip((scan.coherence[0] - 1) / np.maximum(scan.fold - 1, 1), 0, 1)  # noise has none
        return gather, flat, envelope(scan.stacks)[0] * np.abs(gather).max()


def _ties(reference: Floats, envelopes: Floats, half: int) -> Floats:
    """The local correlation of envelopes of (place, z) with those of (place, trial, z). Faint ones have little."""
    from scipy.ndimage import gaussian_filter1d

    first, second = (
        np.sqrt(each / np.maximum(each.max(axis=(1, 2), keepdims=True), 1e-30) + _FAINT)
        for each in (reference[:, None], envelopes)
    )
    first, second = (each - gaussian_filter1d(each, 2 * half) for each in (first, second))
    powers = (gaussian_filter1d(each**2, half) + (_FAINT / 2) ** 2 for each in (first, second))
    return np.asarray(np.maximum(gaussian_filter1d(first * second, half) / np.sqrt(math.prod(powers)), 0), np.float32)


def _interval_ratios(times: Doubles, ratios: Doubles, weights: Floats, stiffness: float) -> Doubles:
    """The smooth ratio at each time whose mean from time zero follows the picked ``ratios``."""
    nodes = np.linspace(0, times[-1], _NODES)
    hats = np.maximum(1 - np.abs(times[:, None] - nodes) / nodes[1], 0)
    means = np.cumsum(hats, axis=0) / np.arange(1, len(times) + 1)[:, None]
    weighted, rough = means.T * (weights / weights.sum()), np.diff(np.eye(_NODES), axis=0)
    return np.asarray(hats @ np.linalg.solve(weighted @ means + stiffness * rough.T @ rough, weighted @ ratios))


@tool
def gammascan(
    data: Traces,
    *,
    vp: Annotated[Model, "P velocity in depth"],
    pp: Annotated[Traces | None, "The PP traces; with them, events must tie in depth as well as be flat"] = None,
    vs: Annotated[Model | None, "A shear velocity whose pattern of vp/vs every trial keeps; none by default"] = None,
    gmin: Annotated[float, "Least vp/vs", Bounds(above=1)] = 1.3,
    gmax: Annotated[float, "Greatest vp/vs", Bounds(above=1)] = 3.0,
    ng: Annotated[int, "Number of ratios", Bounds(least=3, most=1000)] = 52,
    at: Annotated[Sequence[float], "The places to analyse; twelve along the middle of the line by default"] = (),
    polarity: Annotated[
        Literal["auto", "flip", "keep"], "Whether to reverse the waves across normal incidence; auto lets them decide"
    ] = "auto",
    spectrum: Annotated[Output[Grid] | None, "Flatness: the semblance across offsets, as (z, vp/vs, place)"] = None,
    ties: Annotated[Output[Grid] | None, "The correlation with the PP image, likewise"] = None,
    gathers: Annotated[Output[Grid] | None, "The gathers, as (z, offset, vp/vs, place)"] = None,
    datum: Datum = 0.0,
) -> Grid:
    """Migrate PS traces with many ratios of vp to vs, and give the shear velocity (z, x) to start from.

    One pass of traveltimes serves every ratio. The ratio found varies with vertical time alone.

        sfcore gammascan ps.sgy vp=vp.rsf pp=pp.sgy spectrum=flat.rsf > vs.rsf
    """
    if gmin >= gmax or (ties is not None and pp is None):
        raise InputError("gmin= must be below gmax=" if gmin >= gmax else "ties= needs the PP traces, as pp=")
    lines = lines_of({"ps": data} | ({"pp": pp} if pp else {}), datum)  # type: ignore[arg-type]
    model, z, wavelength = fitted(vp, [line._replace(mode="pp") for line in lines])
    if model.anisotropic:
        warn("the scan is isotropic, so epsilon and delta are not used")
    low, high = max(line.span[0] for line in lines), min(line.span[1] for line in lines)
    middle = Axis(_PLACES, low + 0.2 * (high - low), 0.6 * (high - low) / (_PLACES - 1), "Distance", z.unit)
    places, trials = np.unique(at) if at else middle.values, Axis(ng, gmin, (gmax - gmin) / (ng - 1), "vp/vs")
    if places[0] < low or places[-1] > high:
        raise InputError(f"at= must be within the line, {low:g} to {high:g}")
    rows, columns = output_axes(model, lines, z)
    pattern = Grid(model.sample("vp", rows, columns), (rows, columns), "Velocity", f"{z.unit}/s" * bool(z.unit))
    plain = Model(vp=pattern)
    if vs is not None:
        shear = fitted(model.including(vs=vs), lines)[0].sample("vs", rows, columns)
        pattern = pattern.replace(values=shear * (pattern.values[shear > 0] / shear[shear > 0]).mean())
    migration = _Migration(lines[0], plain.including(vs=vs and Model(vs=pattern)), places, z, wavelength)

    def power(flip: bool) -> float:
        jobs = [(place, ratio) for place in range(0, len(places), 3) for ratio in trials.values[::4]]
        columns = map_blocks(lambda job: migration.column(*job, flip)[1:], jobs)
        return float(np.square(np.prod(columns, axis=1), dtype=np.float64).sum())

    flip = polarity == "flip" or (polarity == "auto" and power(True) > 1.1 * power(False))
    log.info("polarity=%s", "flip" if flip else "keep")
    flat, sizes = allocate((2, len(places), ng, z.n), "the spectra")
    bins = migration.offsets
    cubes = allocate((len(places), ng, len(bins) * (gathers is not None), z.n), "the gathers")

    def scan(job: tuple[int, ...]) -> None:
        gather, flat[job], sizes[job] = migration.column(job[0], trials.values[job[1]], flip)
        cubes[job] = gather[: cubes.shape[2]]

    map_blocks(scan, np.ndindex(len(places), ng), "Migrating")
    across, scores = Axis(len(places), 0, 1, "Place") if at else middle, flat**2 * sizes / (sizes.max() or 1)
    if spectrum is not None:
        spectrum.value = Grid(flat, (z, trials, across), "Semblance")
    if gathers is not None:
        offsets = Axis(len(bins), float(bins[0]), float(np.ptp(bins)) / (len(bins) - 1), "Offset", z.unit)
        gathers.value = Grid(cubes, (z, offsets, trials, across), "Amplitude")
    if pp is not None:
        other = _Migration(lines[1], plain, places, z, wavelength)
        image = np.array(map_blocks(lambda place: other.column(place, None, False)[2], range(len(places))))
        tied = _ties(image, sizes, round(wavelength / 2 / z.d))
        scores *= tied**2
        if ties is not None:
            ties.value = Grid(tied, (z, trials, across), "Correlation")
    own = np.array([vertical_times(plain, "vp", z, Axis(1, place))[0] for place in places])
    times = np.linspace(0, own.max(), z.n)[1:]
    pooled = np.array([remapped(scores[:, k], own, times).mean(axis=0) for k in range(ng)]).T
    if flat[sizes > _FAINT * sizes.max()].max(initial=0) < 0.6:
        raise InputError("no event is flat at any ratio; check vp=, or widen gmin= and gmax=")
    costs = np.full(ng - 1, 2 * wavelength / z.d * trials.d)
    path = best_path(np.sqrt(pooled / pooled.max()), costs, costs)
    weights = pooled[np.arange(len(path)), path] - pooled.mean(axis=1) * 0.999
    if (weights := weights.clip(0))[(path == 0) | (path == ng - 1)].sum() > 0.5 * weights.sum():
        raise InputError("the best ratio is at the edge of the scan; widen gmin= and gmax=, or see if the input is PP")
    nearby = running_maximum(weights[None].astype(np.float32), round(lines[0].period / 2 / (times[1] - times[0])))[0]
    weights *= (weights / (nearby + 1e-30)) ** 16  # an event tells the ratio at its middle alone
    around = np.take_along_axis(pooled, path.clip(1, ng - 2)[:, None] + np.arange(-1, 2), 1).astype(np.float64)
    between = 0.5 * (around[:, 2] - around[:, 0]) / np.maximum(3 * around[:, 1] - around.sum(axis=1), 1e-30)
    stiffness = 0.003 if pp else 0.3  # flatness alone gives the mean ratio too roughly for intervals
    ratios = _interval_ratios(times, gmin + trials.d * (path + between.clip(-0.5, 0.5)), weights, stiffness).clip(1.15)
    log.info("vp/vs is %.3g on average", np.average(trials.values[path], weights=weights))
    found = np.interp(vertical_times(plain, "vp", rows, columns), times, ratios)
    return pattern.replace(values=(pattern.values / found).astype(np.float32))
