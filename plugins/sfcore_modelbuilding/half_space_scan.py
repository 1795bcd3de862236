"""The constant-velocity half-space scan of Kessler and others."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from sfcore import (
    NON_NEGATIVE,
    POSITIVE,
    Axis,
    Bounds,
    Doubles,
    Floats,
    Grid,
    InputError,
    Layer,
    LayeredModel,
    Model,
    Output,
    Property,
    Spline,
    Traces,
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
    Frequency,
    Scan,
    check_moveout,
    dominant_period,
    envelope,
    running_maximum,
    scan_room,
    trace_offsets,
    trial_velocities,
)
from sfcore_modelbuilding.curves import HALF_SPACE, local_fit, round_nodes, rounded, stretches, with_half_space
from sfcore_modelbuilding.half_space import HalfSpace
from sfcore_modelbuilding.peaks import lateral_curve, peaks_of, report
from sfcore_modelbuilding.tracking import dips_of, from_seeds
from sfcore_timemig import survey_of

_PLACES = 10
_SIDE = 4  # columns to each side in a local section
_CLEAR = 2.0  # periods below the top, past its own reflection


def _judged(gather: Floats, offsets: Doubles, reach: Doubles, period: float) -> tuple[Floats, Floats, Floats]:
    """Fold times semblance across the offsets within reach, that fold, and their stack."""
    curve = Curves([0.0], reach=reach)
    scan = Scan(scan_room(gather), np.arange(len(gather)), offsets, Axis(gather.shape[1]), curve, round(period / 2))
    return scan.coherence[0], scan.fold, scan.stacks[0] * np.abs(gather).max(initial=0)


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
    tmax: Annotated[float | None, "Greatest such time; the base is the strongest flat event between", POSITIVE] = None,
    width: Annotated[
        float | None, "Distance between its velocity nodes; it has one velocity by default", POSITIVE
    ] = None,
    offset: Annotated[float | None, "Largest offset; by default, 1.5 times the depth of each sample", POSITIVE] = None,
    significance: Annotated[float, "Fold times semblance across offsets that a velocity needs", NON_NEGATIVE] = 4.0,
    gathers: Annotated[Output[Grid] | None, "The gathers, as (z, offset, velocity, place)"] = None,
    sections: Annotated[Output[Grid] | None, "The local sections, as (z, distance, velocity, place)"] = None,
    freq: Frequency = None,
    datum: Annotated[float, "The elevation at which depth is zero"] = 0.0,
    dx: BinWidth = None,
) -> LayeredModel:
    """Add a layer to a model, by a scan of prestack depth migrations over the velocity of its half-space.

    It needs no horizon: the new layer's base is found in the image.

        sfcore cvhs line.sgy model=overburden.toml vmin=3500 vmax=5500 name=salt > model.toml
    """
    if not isinstance(model, LayeredModel) or len(model.layers) < 2:
        raise InputError("model= must be a layered model with an interface, such as sfcore coherency writes")
    data, time, geometry, x, spacing, _ = survey_of(data, Model(vp=1.0), dx=dx)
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
    space = HalfSpace(
        model,
        data,
        geometry,
        (trace_cells(geometry)[0], spacing),
        bins,
        np.minimum(0.9 * depths, x.last - x.o),
        seconds,
    )
    side = _SIDE * (criterion == "power" or sections is not None)
    beside = Axis(2 * side + 1, -side * middle * seconds / 8, middle * seconds / 8, "Distance", data.unit)

    def migrated(job: tuple[float, float]) -> tuple[Floats, Floats]:
        columns = [space.gather(job[0] + away, job[1]) for away in beside.values]
        return columns[side], np.array([_judged(each, offsets.values[: len(each)], reach, period) for each in columns])

    jobs = [(float(place), float(v)) for place in places for v in trials.values]
    cubes, judged = (
        np.reshape(each, (len(places), nv, *each[0].shape))
        for each in zip(*map_blocks(migrated, jobs, "Migrating"), strict=True)
    )
    strength, fold, stacks = judged[:, :, side, 0], judged[:, :, side, 1], judged[:, :, :, 2]
    power = np.square(envelope(scan_room(stacks.reshape(-1, count))[:, :count])).reshape(stacks.shape)
    window = (np.arange(count) >= first) & (np.arange(count) <= (tmax or math.inf) / time.d)
    base = (power[:, :, side] * (strength / np.maximum(fold, 1)) ** 2 * window).max(axis=1).argmax(axis=1)
    at_base, near = (np.arange(len(places)), slice(None), base), round(period / 2)
    scores = strength if criterion == "flatness" else running_maximum(power, near).mean(axis=2)
    strong = strength[at_base].max(axis=1) > np.minimum(significance, 0.7 * fold[at_base][:, 0])
    peaks = peaks_of(places, trials.values, scores[at_base].astype(np.float64), strong & (fold[at_base][:, 0] > 2))
    _set_outputs(
        gathers, sections, cubes, stacks, tops + surface, [offsets._replace(n=cubes.shape[2]), beside], trials, time
    )
    report(peaks, f"layer {name}", np.ones(len(places), bool), 0.0)
    velocity = lateral_curve(peaks, width or math.inf)
    log.info("velocities %s at x=%s", peaks.velocity.round(1), places.round(1))
    agreeing = (peaks.weight > 0) & (
        np.abs(peaks.velocity / velocity(places) - 1)
        <= max(0.05, np.min(np.abs(peaks.velocity / velocity(places) - 1)[peaks.weight > 0]))
    )
    columns = x.overridden(None, None, max(middle * seconds / 8, x.d))
    section = map_blocks(
        lambda at_x: _judged(
            each := space.gather(at_x, float(velocity(at_x))), offsets.values[: len(each)], reach, period
        )[2],
        columns.values,
        "Imaging the base",
    )
    seeds = np.column_stack([np.clip(columns.position(places), 0, columns.n - 1), base])[agreeing]
    picks = from_seeds(dips_of(np.array(section) * window, period), seeds, 0.5)
    if (found := np.isfinite(picks)).sum() < 3:
        raise InputError(f"layer {name}: its base could not be followed from {stretches(places, agreeing)}")
    if lost := stretches(columns.values, ~found, 0.2 * (x.last - x.o)):
        warn(f"layer {name}: its base could not be followed at {lost}, and is continued there")
    along = columns.values[found]
    nodes = round_nodes(along, 5 * columns.d)
    bottom = local_fit(nodes, along, space.top(along) + velocity(along) * picks[found] * time.d / 2, 4 * columns.d)[0]
    layer = Layer(name, {"vp": Property(velocity)}, Spline(nodes, rounded(bottom, np.abs(bottom).max())))
    return with_half_space([*model.layers[:-1], layer], model.unit, model.given_axes)


def _set_outputs(
    gathers: Output[Grid] | None,
    sections: Output[Grid] | None,
    cubes: Floats,
    stacks: Floats,
    tops: Doubles,
    across: list[Axis],
    trials: Axis,
    time: Axis,
) -> None:
    """The gathers and the sections in depth, each column hanging from the top at its place."""
    step, count = trials.o * time.d / 2, cubes.shape[-1]
    z = Axis(
        math.ceil(np.ptp(tops) / step + count * trials.last / trials.o),
        float(tops.min()),
        step,
        "Depth",
        across[0].unit,
    )
    for output, values, axis in zip((gathers, sections), (cubes, stacks), across, strict=True):
        if output is not None:
            made = np.zeros((*values.shape[:-1], z.n), np.float32)
            for place, trial, row in np.ndindex(values.shape[:-1]):
                samples = 2 * (z.values - tops[place]) / trials.values[trial] / time.d
                made[place, trial, row] = np.interp(samples, np.arange(count), values[place, trial, row], 0, 0)
            output.value = Grid(made, (z, axis, trials, Axis(len(tops), 0, 1, "Place")), "Amplitude")
