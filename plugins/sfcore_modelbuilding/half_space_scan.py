"""The constant-velocity half-space scan of Kessler and others."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np

from sfcore import (
    NON_NEGATIVE,
    POSITIVE,
    Area,
    Axis,
    Bounds,
    Doubles,
    Floats,
    Grid,
    InputError,
    Integers,
    Layer,
    LayeredModel,
    Model,
    Output,
    Property,
    Spline,
    Traces,
    column_axes,
    log,
    map_blocks,
    offset_bins,
    tool,
    trace_cells,
    warn,
)
from sfcore_basics import (
    BinWidth,
    Curves,
    Datum,
    Frequency,
    Scan,
    check_moveout,
    dips_of,
    dominant_period,
    envelope,
    from_seeds,
    jumps,
    local_fit,
    running_maximum,
    scan_room,
    stretches,
    trace_offsets,
    trial_velocities,
)
from sfcore_modelbuilding.curves import HALF_SPACE, round_nodes, rounded, with_half_space
from sfcore_modelbuilding.half_space import HalfSpace
from sfcore_modelbuilding.peaks import lateral_curve, peaks_of, report
from sfcore_timemig import survey_of

_PLACES = 10
_SIDE = 4  # columns to each side in a local section
_CLEAR = 2.0  # periods below the top, past its own reflection
_WEAKEST = 0.1  # of the power of the strongest event below the top
_FAINTEST = 0.04  # of the amplitude of the top's own, below which it is the migration's noise
_AGREEING = 0.05  # of the layer's velocity, for a place to seed its base


class _Migration(NamedTuple):
    """The half-space, its offset bins, the largest offset at each time, and the period and the interval of samples."""

    space: HalfSpace
    offsets: Axis
    reach: Doubles
    period: float
    interval: float

    def column(self, x: float, velocity: float, count: int) -> tuple[Floats, Floats]:
        """The gather; and fold times semblance across the offsets within reach, that fold, and their stack."""
        gather, curve = self.space.gather(x, velocity, count), Curves([0.0], reach=self.reach[:count])
        rows = np.arange(len(gather))
        scan = Scan(scan_room(gather), rows, self.offsets.values[rows], Axis(count), curve, round(self.period / 2))
        return gather, np.array([scan.coherence[0], scan.fold, scan.stacks[0] * np.abs(gather).max(initial=0)])

    def scanned(self, places: Doubles, trials: Axis, beside: Axis) -> tuple[Floats, Floats]:
        """The gathers as (place, trial, offset, time), and the rest as (3, place, trial, column beside, time)."""

        def work(job: tuple[float, float]) -> tuple[Floats, Floats]:
            columns = (self.column(job[0] + away, job[1], len(self.reach)) for away in beside.values)
            gathers, judged = zip(*columns, strict=True)
            return gathers[beside.n // 2], np.array(judged)

        done = zip(*map_blocks(work, [(place, v) for place in places for v in trials.values], "Migrating"), strict=True)
        gathers, judged = (np.reshape(each, (len(places), trials.n, *each[0].shape)) for each in done)
        return gathers, np.moveaxis(judged, 3, 0)

    def base(self, name: str, x: Axis, velocity: Spline, seeds: Doubles, window: Floats) -> Spline:
        """The reflector through seeds of (x, sample), in the image made with this velocity."""
        count = min(round(2 * seeds[:, 1].max() + 2 * self.period), len(window))
        section = map_blocks(lambda at: self.column(at, float(velocity(at)), count)[1][2], x.values, "Imaging the base")
        points = np.column_stack([np.clip(x.position(seeds[:, 0]), 0, x.n - 1), seeds[:, 1]])
        picks = from_seeds(dips_of(np.array(section) * window[:count], self.period), points, 0.5)
        if (found := np.isfinite(picks)).sum() < 3:
            raise InputError(f"layer {name}: its base could not be followed from x={seeds[0, 0]:.6g}")
        if lost := stretches(x.values, ~found, 0.2 * (x.last - x.o)):
            warn(f"layer {name}: its base could not be followed at {lost}, and is continued there")
        if torn := jumps(x.values, picks, self.period):
            warn(f"layer {name}: its base jumps at {torn}, from one event to another; narrow tmin= and tmax=")
        along, nodes = x.values[found], round_nodes(x.values[found], 5 * x.d)
        depths = self.space.top(along) + velocity(along) * picks[found] * self.interval / 2
        return Spline(nodes, rounded(local_fit(nodes, along, depths, 4 * x.d)[0], np.abs(depths).max()))


def _in_depth(values: Floats, tops: Doubles, across: Axis, trials: Axis, interval: float) -> Grid:
    """From (place, trial, across, time). Each column hangs from the top at its place."""
    step, count = trials.o * interval / 2, values.shape[-1]
    z = Axis(
        math.ceil(np.ptp(tops) / step + count * trials.last / trials.o), float(tops.min()), step, "Depth", across.unit
    )
    made = np.zeros((*values.shape[:-1], z.n), np.float32)
    for place, trial, row in np.ndindex(values.shape[:-1]):
        samples = 2 * (z.values - tops[place]) / trials.values[trial] / interval
        made[place, trial, row] = np.interp(samples, np.arange(count), values[place, trial, row], 0, 0)
    return Grid(made, (z, across._replace(n=values.shape[2]), trials, Axis(len(tops), 0, 1, "Place")), "Amplitude")


def _first_events(power: Floats, semblance: Floats, period: float) -> Integers:
    """At each place, the sample of the first event that is nearly as flat as the best, and not much weaker."""
    scores = power * semblance**2
    score, flat = scores.max(axis=1), np.take_along_axis(semblance, scores.argmax(axis=1)[:, None], 1)[:, 0]
    best = np.take_along_axis(flat, score.argmax(axis=1)[:, None], 1)
    crest = score >= running_maximum(score, round(period))
    return np.asarray((crest & (score >= _WEAKEST * score.max(axis=1, keepdims=True)) & (flat >= 0.8 * best)).argmax(1))


def _vertical_time(model: LayeredModel, x: Doubles, surface: float) -> Doubles:
    """Two-way, down to the last interface."""
    edges = np.maximum(np.vstack([np.full(len(x), surface), model.depths(x)]), surface)
    layers = zip(model.layers, edges, edges[1:], strict=False)
    return np.asarray(sum(2 * (base - top) / layer.value("vp", x, (top + base) / 2) for layer, top, base in layers))


@tool
def cvhs(
    data: Traces,
    *,
    model: Annotated[Model, "The overburden, as a layered model; its last layer is the half-space"],
    vmin: Annotated[float, "Least velocity of the half-space", POSITIVE],
    vmax: Annotated[float, "Greatest velocity", POSITIVE],
    nv: Annotated[int, "Number of velocities", Bounds(least=3, most=1000)] = 21,
    at: Annotated[Sequence[float], "The places to analyse; ten along the middle of the line by default"] = (),
    criterion: Annotated[
        Literal["flatness", "power"], "Judge by the gathers, or in noise by the local sections"
    ] = "flatness",
    name: Annotated[str | None, "The new layer's name; its number by default"] = None,
    tmin: Annotated[
        float | None, "Least two-way time from its top to its base; two periods by default", NON_NEGATIVE
    ] = None,
    tmax: Annotated[
        float | None, "Greatest such time; the base is the first clear, flat event between", POSITIVE
    ] = None,
    width: Annotated[
        float | None, "Distance between its velocity nodes; it has one velocity by default", POSITIVE
    ] = None,
    offset: Annotated[float | None, "Largest offset; by default, 1.5 times the depth of each sample", POSITIVE] = None,
    significance: Annotated[float, "Fold times semblance across offsets that a velocity needs", NON_NEGATIVE] = 8.0,
    gathers: Annotated[Output[Grid] | None, "The gathers, as (z, offset, velocity, place)"] = None,
    sections: Annotated[Output[Grid] | None, "The local sections, as (z, distance, velocity, place)"] = None,
    freq: Frequency = None,
    datum: Datum = 0.0,
    dx: BinWidth = None,
) -> LayeredModel:
    """Add a layer to a model, by a scan of prestack depth migrations over the velocity of its half-space.

    It needs no horizon: the new layer's base is found in the image.

        sfcore cvhs line.sgy model=overburden.toml vmin=3500 vmax=5500 name=salt > model.toml
    """
    if not isinstance(model, LayeredModel) or len(model.layers) < 2:
        raise InputError("model= must be a layered model with an interface, such as sfcore coherency writes")
    survey = survey_of(data, Model(vp=1.0), Area(dx=dx, ny=1))
    data, time, geometry, x, spacing = *survey[:3], column_axes(survey.x)[0], survey.spacing
    trace_offsets(data)
    geometry = geometry._replace(source_z=geometry.source_z + datum, receiver_z=geometry.receiver_z + datum)
    model, trials, period = (
        model.to(data.unit),
        trial_velocities(vmin, vmax, nv, data.unit),
        dominant_period(data, freq),
    )
    name, middle, seconds = name or str(len(model.layers)), math.sqrt(vmin * vmax), period * time.d
    for speed in (vmax, float(model.layers[0].value("vp", x.o, geometry.source_z[0]))):
        check_moveout(time, np.array([np.median(np.abs(geometry.offset)), x.last - x.o]), speed)
    if name in [layer.name for layer in model.layers[:-1]] or name.startswith(HALF_SPACE):
        raise InputError(f"the model has a layer {name} already; give another name=")
    given = model.layers[-1].properties
    if unused := [key for key, own in given.items() if key != "vp" and own.along.values.any()]:
        warn(f"the new layer has a constant vp alone; the half-space's {', '.join(unused)} are left out")
    places = np.unique(at) if at else np.linspace(x.o, x.last, _PLACES + 4)[2:-2]
    if places[0] < x.o or places[-1] > x.last:
        raise InputError(f"at= must be within the line, {x.o:g} to {x.last:g}")
    surface = float(geometry.source_z.mean() + geometry.receiver_z.mean()) / 2
    tops, above = model.depths(places)[-1] - surface, _vertical_time(model, places, surface)
    first, count = (
        (_CLEAR * seconds if tmin is None else tmin) / time.d,
        math.ceil(min(time.last - above.min(), (tmax or math.inf) + seconds) / time.d),
    )
    if above.min() < seconds / 2 or count <= first + period:
        raise InputError(
            f"the half-space's top is at {above.min():.3g} s and the record ends at {time.last:g}, so there is no room "
            "for a layer; check tmin=, tmax=, and the model's units"
        )
    depths = float(np.median(tops)) + middle * time.d / 2 * np.arange(count)
    reach = np.full(count, offset) if offset else 1.5 * depths
    offsets, bins = offset_bins(
        np.where(np.abs(geometry.offset) < reach[-1], geometry.offset, 0), spacing, None, None, None, data.unit
    )
    bins[np.abs(geometry.offset) >= reach[-1]] = -1
    aperture, step = np.minimum(0.9 * depths, x.last - x.o), middle * seconds / 8
    space = HalfSpace(model, data, geometry, (trace_cells(geometry)[0], spacing), bins, aperture, seconds)
    migration, side = (
        _Migration(space, offsets, reach, period, time.d),
        _SIDE * (criterion == "power" or sections is not None),
    )
    beside = Axis(2 * side + 1, -side * step, step, "Distance", data.unit)
    cubes, (strength, fold, stacks) = migration.scanned(places, trials, beside)
    for output, values, across in ((gathers, cubes, offsets), (sections, stacks, beside)):
        if output is not None:
            output.value = _in_depth(values, tops + surface, across, trials, time.d)
    strength, fold = strength[:, :, side], fold[:, :, side]
    power = np.square(envelope(scan_room(stacks.reshape(-1, count))[:, :count])).reshape(stacks.shape)
    window = ((np.arange(count) >= first) & (np.arange(count) <= (tmax or math.inf) / time.d)).astype(np.float32)
    base = _first_events(power[:, :, side] * window, strength / np.maximum(fold, 1), period)
    at_base = np.arange(len(places)), slice(None), base
    scores = strength if criterion == "flatness" else running_maximum(power, round(period / 2)).mean(axis=2)
    offered = fold[at_base][:, 0]
    if offered.max() <= 2:
        raise InputError("there are fewer than three offsets to compare; raise offset=, or give longer spreads")
    rising = np.isin(scores[at_base].argmax(axis=1), (0, nv - 1))  # the flank of a peak is lower than the peak
    needed = np.minimum(significance, 0.7 * offered) / (1 + rising)
    strong = (strength[at_base].max(axis=1) > needed) & (offered > 2)
    swings = running_maximum(np.abs(stacks[:, :, side]).max(axis=1), round(period / 4))  # an envelope has long tails
    strong &= swings[np.arange(len(places)), base] > _FAINTEST * swings.max(axis=1)
    peaks = peaks_of(places, trials.values, scores[at_base].astype(np.float64), strong)
    report(peaks, f"layer {name}", np.ones(len(places)), 0.0)
    log.info("at=%s gives %s", *(",".join(f"{value:.6g}" for value in each) for each in (places, peaks.velocity)))
    velocity = lateral_curve(peaks, width or math.inf)
    misfit = np.where(peaks.weight > 0, np.abs(peaks.velocity / velocity(places) - 1), np.inf)
    if np.median(misfit[peaks.weight > 0]) > _AGREEING:
        low, high = np.sort(peaks.velocity[peaks.weight > 0])[[0, -1]]
        warn(f"layer {name}: the places disagree, from {low:.4g} to {high:.4g}; check the overburden and datum=")
    seeds = np.column_stack([places, base.astype(float)])[misfit <= max(_AGREEING, misfit.min())]
    bottom = migration.base(name, x.overridden(None, None, max(step, x.d)), velocity, seeds, window)
    layer = Layer(name, {"vp": Property(velocity)}, bottom)
    return with_half_space([*model.layers[:-1], layer], model.unit, model.given_axes)
