"""Coherency inversion (Landa and others, 1988): one layer after another, each under those already found."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from sfcore import (
    NON_NEGATIVE,
    POSITIVE,
    Axis,
    Bounds,
    Doubles,
    Grid,
    Horizons,
    InputError,
    Layer,
    LayeredModel,
    Output,
    Spline,
    Traces,
    locate,
    progress,
    round_step,
    tool,
    warn,
)
from sfcore_basics import BinWidth, Datum, Frequency, check_moveout, dominant_period, local_fit, trial_velocities
from sfcore_crs import Line
from sfcore_modelbuilding.curves import check_order, with_half_space
from sfcore_modelbuilding.mapping import Curve
from sfcore_modelbuilding.moveouts import Gathers
from sfcore_modelbuilding.trial_layer import Analysis, TrialLayer

_ENOUGH_TRACES = 48  # in a place; with fewer, it takes in its neighbours
_SMOOTHING = 0.35  # of the Fresnel zone's radius, for a horizon


def _gathers(line: Line, places: Doubles, reach: float, horizon: Curve, statics: Doubles) -> Gathers:
    """The traces within ``reach`` of each place, where the horizon is."""
    order = np.argsort(line.midpoint, kind="stable")
    ends = np.clip([places - reach, places + reach], horizon[0][0] - line.x.d / 2, horizon[0][-1] + line.x.d / 2)
    first, last = np.searchsorted(line.midpoint[order], ends)
    rows = np.concatenate([order[a:b] for a, b in zip(first, last, strict=True)])
    t0 = Spline(*horizon[:2])(line.midpoint[rows])
    return Gathers(
        places, np.cumsum([0, *(last - first)]), rows, line.half_offset[rows].astype(np.float64), t0, statics[rows]
    )


def _bin_means(line: Line, values: Doubles) -> Doubles:
    full = np.flatnonzero(np.diff(line.starts))
    return np.asarray(
        np.interp(np.arange(line.x.n), full, np.add.reduceat(values, line.starts[full]) / np.diff(line.starts)[full])
    )


def _smooth_horizon(line: Line, x: Doubles, t: Doubles, length: float, statics: Doubles) -> Curve:
    """At regular places within the line. It was picked on traces as they stand, and is moved to the rays' surface."""
    first, last = max(x[0], line.x.o), min(x[-1], line.x.last)
    nodes = np.linspace(first, last, max(math.ceil(2 * (last - first) / length), 2) + 1)
    times, slopes = np.add(
        local_fit(nodes, x, t, length), local_fit(nodes, line.x.values, _bin_means(line, statics), length)
    )
    return nodes, times, slopes


def _check_horizons(horizons: Horizons, line: Line, period: float) -> None:
    if horizons.domain != "time":
        raise InputError("horizons= is in depth; map it with: sfcore maphorizons to=unmigrated")
    for name, (x, t) in horizons.curves.items():
        if len(x) < 2:
            raise InputError(f"horizon {name} is one point; track it through the stack with sfcore pick")
        if x[-1] <= line.x.o or x[0] >= line.x.last:
            raise InputError(
                f"horizon {name}, from x={x[0]:g} to {x[-1]:g}, is outside the data, {line.x.o:g} to {line.x.last:g}"
            )
        if (outside := (t <= max(line.time.o, 0)) | (t > line.time.last)).any():
            raise InputError(
                f"horizon {name} at x={x[outside][0]:g}, t={t[outside][0]:g} is outside the record, "
                f"{line.time.o:g} to {line.time.last:g} s"
            )
    check_order(horizons, period / 4)


def _check_critical(layers: Sequence[Layer], x: Doubles, incidence: float) -> None:
    for upper, lower in itertools.pairwise(layers):
        z = upper.base(x) if upper.base else 0.0
        ratio = float(np.median(upper.value("vp", x, z) / lower.value("vp", x, z)))
        if (critical := math.degrees(math.asin(min(ratio, 1)))) < incidence - 4:
            warn(
                f"layer {upper.name}: its base reflects critically at {critical:.0f} degrees, past which the phase "
                f"turns and the velocity comes out too high; give incidence={0.8 * critical:.0f}"
            )


def _each(name: str, values: Sequence[float], count: int) -> list[float]:
    if len(values) not in (1, count):
        raise InputError(f"{name}= has {len(values)} values for {count} horizons; give one, or one for each")
    return list(values) * (count // len(values))


def _model_axes(model: LayeredModel, line: Line, period: float, time: float) -> list[Axis]:
    """A grid to image on: the CMPs, and as deep as the record. ``time`` is that of the last horizon."""
    x = np.linspace(line.x.o, line.x.last, 11)
    bases = model.depths(x)
    dz = round_step(float(model.layers[0].value("vp", x, bases[0]).min()) * period / 16)
    bottom = (
        bases[-1].max()
        + max(line.time.last - time, 4 * period) * float(model.layers[-1].value("vp", x, bases[-1]).mean()) / 2
    )
    return [Axis(max(math.ceil(bottom / dz), 1) + 1, 0.0, dz), line.x]


@tool
def coherency(
    data: Traces,
    *,
    horizons: Annotated[Horizons, "The base of each layer, in the unmigrated time of a stack"],
    vmin: Annotated[Sequence[float], "Least interval velocity: one, or one for each layer", POSITIVE],
    vmax: Annotated[Sequence[float], "Greatest interval velocity, likewise", POSITIVE],
    nv: Annotated[int, "Number of velocities", Bounds(least=3, most=1000)] = 41,
    gz: Annotated[Sequence[float], "Vertical gradient, likewise; the velocity scanned is that at the layer's top"] = (
        0.0,
    ),
    at: Annotated[Sequence[float], "Local mode: the places to analyse; otherwise it is the whole line"] = (),
    width: Annotated[
        float | None, "Distance between a layer's velocity nodes; twice its largest offset by default", POSITIVE
    ] = None,
    incidence: Annotated[float, "Widest angle of reflection used, in degrees", Bounds(least=5, most=70)] = 35.0,
    significance: Annotated[float, "Fold times semblance that a velocity needs; noise has 1", NON_NEGATIVE] = 8.0,
    spectrum: Annotated[Output[Grid] | None, "The semblance, as (velocity, x, layer)"] = None,
    freq: Frequency = None,
    datum: Datum = 0.0,
    dx: BinWidth = None,
) -> LayeredModel:
    """Interval velocities and depths by coherency inversion, as a layered model in TOML.

    For each trial velocity it ray-migrates the layer's horizon, and measures semblance along the traced moveout.

        sfcore coherency line.sgy horizons=picks.csv vmin=1500 vmax=4000 > model.toml
    """
    count, line = len(horizons.curves), Line(data, None, None, dx)
    limits = list(zip(_each("vmin", vmin, count), _each("vmax", vmax, count), _each("gz", gz, count), strict=True))
    axis = trial_velocities(min(vmin), max(vmax), nv, line.unit)
    samples = dominant_period(line.traces, freq)
    period, copy, geometry = samples * line.time.d, line.search_copy(samples, True), locate(line.traces, dx, datum)
    check_moveout(line.time, line.half_offset, axis.last)
    _check_horizons(horizons, line, period)
    if at and not line.x.o <= min(at) <= max(at) <= line.x.last:
        raise InputError(f"at= must be within the line, {line.x.o:g} to {line.x.last:g}")
    depths, layers, scans = geometry.source_z + geometry.receiver_z, list[Layer](), []
    analysis = Analysis(line, copy, float(depths.mean()) / 2, math.radians(incidence), significance, width, bool(at))
    bins = max(round(math.sqrt(axis.o * axis.last) * period / 2 / line.x.d), 1)  # in a place: half a wavelength
    along = Axis(-(-line.x.n // bins), line.x.o + (bins - 1) * line.x.d / 2, bins * line.x.d, "Midpoint", line.unit)
    places = np.unique(at) if at else along.values
    reach = along.d * (1.5 if at or np.diff(line.starts).max() * bins < _ENOUGH_TRACES else 0.5)
    for (name, (x, t)), (low, high, gradient) in zip(
        progress(list(horizons.curves.items()), "Stripping layers"), limits, strict=True
    ):
        trials, middle = trial_velocities(low, high, nv, "").values, math.sqrt(low * high)
        statics = (depths - depths.mean()) / (
            float(layers[0].value("vp", x, analysis.surface).mean()) if layers else middle
        )
        length = max(_SMOOTHING * middle / 2 * math.sqrt(t.mean() * period), 1.5 * line.x.d)
        horizon = _smooth_horizon(line, x, t, length, statics)
        layer, semblance = TrialLayer(
            name, layers, horizon, gradient, _gathers(line, places, reach, horizon, statics), analysis
        ).fitted(trials)
        layers.append(layer)
        scans.append([np.interp(axis.values, trials, row, 0, 0) for row in semblance])
    _check_critical(layers, line.x.values, incidence)
    if spectrum is not None:
        across = Axis(len(places), 0, 1, "Place") if at else along
        spectrum.value = Grid(np.array(scans, np.float32), (axis, across, Axis(count, 1, 1, "Layer")), "Semblance")
    model = with_half_space(layers, line.unit)
    stations = np.append(geometry.source_x, geometry.receiver_x), np.append(geometry.source_z, geometry.receiver_z)
    return with_half_space(layers, line.unit, _model_axes(model, line, period, float(horizon[1].mean()))).spanning(
        *stations
    )
