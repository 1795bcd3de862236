"""The ``jointmva`` tool: migration velocity analysis of PP and SS data together, in VTI media (Cai, 2013)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal, get_args

import numpy as np

from sfcore import (
    POSITIVE,
    Axis,
    Bounds,
    ConvergenceError,
    Doubles,
    Grid,
    Horizons,
    InputError,
    LayeredModel,
    Model,
    Output,
    Property,
    Table,
    Traces,
    tool,
)
from sfcore_basics import Datum
from sfcore_converted import Line, lines_of, output_axes
from sfcore_kirchhoff import Delta, Epsilon, surveyed
from sfcore_rays import NAMES, medium_of
from sfcore_tomography.earth import Earth
from sfcore_tomography.events import Image, check_modes, frame_of
from sfcore_tomography.inversion import (
    Inversion,
    Measurement,
    earth_of,
    expected_lags,
    in_depth,
    points_of,
    warn_of_unseen,
)
from sfcore_tomography.parameters import Incidence, Misfit, Smooth, Width
from sfcore_tomography.reflectors import rebased, reflectors_of
from sfcore_tomography.resolution import report_resolution
from sfcore_tomography.shifts import Remigration
from sfcore_tomography.unknowns import Basis, Smoothing, Unknowns, groups_of, reflector_slopes
from sfcore_tomography.update import gathers_of, tie
from sfcore_tomography.wells import WellTimes

Field = Literal["vp", "vs", "epsilon", "delta"]

_FIRST_TIE, _RISE = 0.1, 3.2  # the share of the codepthing weight at first, and its growth with each iteration


def _free_layers(
    earth: Earth, points: Sequence[Doubles], solve: Sequence[str], fix: Sequence[str]
) -> dict[str, list[int]]:
    """For each property to solve for, the layers that rays cross and that do not hold it fixed."""
    names, gridded = earth.layer_names, not isinstance(earth.start, LayeredModel)
    deepest = max(
        int(np.median(earth.layer_at(x, each(x) - 1e-3 * earth.along.d)))
        for each, x in zip(earth.reflectors, points, strict=True)
    )
    free = {field: set(range(deepest + 1 + gridded)) for field in solve}
    for item in fix:
        layer, _, field = ("", "", item) if item in NAMES else (item, "", "") if item in names else item.rpartition(".")
        if (layer and layer not in names) or (field and field not in NAMES) or not (layer or item in NAMES):
            raise InputError(
                f"fix={item} is not a property, a layer or layer.property; the layers are {', '.join(names)}"
            )
        for own in free if not field else free.keys() & {field}:
            free[own] -= {names.index(layer)} if layer else set(free[own])
    for number, each in enumerate(earth.start.layers if isinstance(earth.start, LayeredModel) else ()):
        if "vs" in each.properties and not each.properties["vs"].along.values.any():  # a fluid
            free = {field: own - {number} if field != "vp" else own for field, own in free.items()}
    if not any(free.values()):
        raise InputError("fix= leaves nothing to solve for")
    return {field: sorted(own) for field, own in free.items()}


def _as_planes(earth: Earth, free: dict[str, list[int]], bases: dict[str, Basis]) -> Earth:
    """A layered start with each property that is to be linear made a constant, and its best plane a change."""
    if not isinstance(start := earth.start, LayeredModel):
        return earth
    layers, changes, (x, z) = (
        list(start.layers),
        earth.changes.copy(),
        np.meshgrid(earth.x.values, earth.z.values, indexing="ij"),
    )
    for field in (name for name, basis in bases.items() if basis == "linear"):
        for k in free[field]:
            values = np.polyval(np.polyfit(x[:, 0], layers[k].value(field, x[:, 0], z[0, 0]), 1), x)
            values = values + layers[k].value(field, x[0, 0], z) - layers[k].value(field, x[0, 0], z[0, 0])
            level = float(values.mean())
            changes[k, NAMES.index(field)] = values / level - 1 if field[0] == "v" else values - level
            layers[k] = replace(layers[k], properties={**layers[k].properties, field: Property.of(level)})
    model = LayeredModel(layers, start.unit, start.given_axes)
    return replace(earth, start=model, traced=model, changes=changes)


def _result(earth: Earth, lines: Sequence[Line], z: Axis, planes: bool) -> LayeredModel | Grid:
    deepest = 1.25 * max(float(each.values.max()) for each in earth.reflectors)
    earth = replace(earth, start=earth.start.spanning(np.array(lines[0].span), np.array([deepest])))
    if planes and isinstance(earth.start, LayeredModel):
        return earth.layered()
    axes = output_axes(earth.start, lines, z)
    fields = earth.gridded(*axes).fields
    if len(fields) == 1:
        return fields["vp"]
    values, attributes = np.array([grid.values for grid in fields.values()]), {"fields": ",".join(fields)}
    return fields["vp"].replace(values=values, axes=(*axes, Axis(len(fields), label="Field")), attributes=attributes)


@tool
def jointmva(
    data: Traces,
    *,
    model: Annotated[Model, "The start: a layered model, a grid of fields, or vp"],
    ss: Annotated[Traces | None, "The SS traces, such as sfcore ppss gives; without them it is PP tomography"] = None,
    vs: Annotated[Model | None, "The shear velocity to start from, if the model lacks one"] = None,
    epsilon: Epsilon = None,
    delta: Delta = None,
    horizons: Annotated[
        Horizons | None, "Seeds of the reflectors, in stack time or in the start's depth; the clearest by default"
    ] = None,
    solve: Annotated[Sequence[Field], "The properties to solve for; by default all four, or without ss= only vp"] = (),
    fix: Annotated[Sequence[str], "What to hold fixed: properties, layers, or layer.property"] = (),
    basis: Annotated[
        Basis | None,
        "How velocities may change: in each layer by a factor, a plane or splines along x; or by splines in x and z. "
        "By default constant for layers, and else grid",
    ] = None,
    anisotropy: Annotated[Basis, "The same for epsilon and delta"] = "constant",
    codepthing: Annotated[
        float, "Weight of the depth tie beside flatness, reached by the third iteration", POSITIVE
    ] = 1.0,
    vsp: Annotated[Table | None, "Check-shot or VSP times, as CSV of sx,gx,z,t and perhaps wave"] = None,
    niter: Annotated[int, "Most iterations", Bounds(least=1, most=100)] = 12,
    width: Width = None,
    smooth: Smooth = 1.0,
    smoothing: Annotated[Smoothing, "For a grid: alike in all directions, or along the reflectors"] = "laplacian",
    incidence: Incidence = 60.0,
    misfit: Misfit = None,
    resolution: Annotated[Output[Table] | None, "Each layer's properties and their uncertainties, as CSV"] = None,
    picks: Annotated[Output[Horizons] | None, "The reflectors in depth"] = None,
    datum: Datum = 0.0,
) -> LayeredModel | Grid:
    """Reflection tomography for vp, vs, epsilon and delta, which flattens PP and SS gathers and ties their depths.

    A layered start gives a layered model, with its interfaces moved, unless a basis is of splines. Otherwise the
    result is a grid (z, x, field). It warns of what the data do not resolve.

        sfcore jointmva pp.sgy ss=ss.rsf model=start.toml fix=top.epsilon,top.delta > model.toml
    """
    solve = solve or get_args(Field)[: 4 if ss else 1]
    if ss is None and ("vs" in solve or codepthing != 1):
        raise InputError("vs and codepthing= need the SS traces, as ss=")
    lines = lines_of({"pp": data, "ss": ss} if ss else {"pp": data}, datum)
    others = {"vs": vs, "epsilon": epsilon, "delta": delta}
    frame = frame_of(surveyed(model, others, lines[0].data.unit or model.unit, lines[0].geometry), lines, datum)
    start, basis = frame.model, basis or ("constant" if isinstance(frame.model, LayeredModel) else "grid")
    bases: dict[str, Basis] = {name: basis if name[0] == "v" else anisotropy for name in NAMES if name in solve}
    if smoothing != "laplacian" and "grid" not in bases.values():
        raise InputError("smoothing= is for basis=grid")
    medium_of(start, frame.x.values, frame.z.values)  # refuses what no rock can be
    if isinstance(start, LayeredModel) and len(start.layers) > 1 and horizons is None:
        deepest = float(start.depths(frame.x.values).max())
        frame = frame._replace(z=frame.z._replace(n=min(frame.z.n, round(frame.z.position(2 * deepest)))))
    if ss is not None:
        check_modes(frame, *lines)
    images = [Image(frame, line) for line in lines]
    found = reflectors_of(images, horizons)
    moved = rebased(frame, found)
    depths, cell = moved.depth_of("pp", found.pp), width or 2.5 * frame.wavelength
    cells = (
        cell / 2 if "grid" in bases.values() else math.inf,
        cell if {"grid", "lateral"} & set(bases.values()) else math.inf,
    )
    earth = earth_of(frame, lines, found.names, depths, found.bases, cells, 4 if bases.keys() - {"vp", "vs"} else 2)
    points = points_of(frame, depths)
    free = _free_layers(earth, points, solve, fix)
    earth = _as_planes(earth, free, bases)
    unknowns = Unknowns(
        earth,
        groups_of(earth, bases, free),
        True,
        smooth,
        reflector_slopes(earth) if smoothing == "structure" else None,
    )
    lags = 0 * found.pp, (found.ss - moved.time_of("ss", depths) if ss else found.ss)
    migrations = [
        Remigration(line, start, frame.wavelength, incidence, False, points, expected_lags(frame, earth, points, own))
        for line, own in zip(lines, lags, strict=False)
    ]
    wells = vsp and WellTimes(vsp, migrations[0].grounds[0], lines[0].period, ss is not None)
    numbers = range(len(points)), np.flatnonzero(np.isfinite(found.ss).any(axis=1)).tolist()

    def measure(earth: Earth, turn: int) -> Measurement:
        pure, *shear = (
            gathers_of(each.shifts(earth, unknowns.wanted, own), points, each.line.period, unknowns)
            for each, own in zip(migrations, numbers, strict=False)
        )
        terms, misfits = [pure.mean, pure.moveout], {"pp": pure.moveout.rms}
        if shear:
            tied, weight = tie(pure, shear[0]), codepthing * min(_FIRST_TIE * _RISE**turn, 1)
            terms += [shear[0].moveout, tied._replace(weights=weight * tied.weights)]
            misfits |= {"ss": shear[0].moveout.rms, "tie": in_depth(tied, shear[0])}
        if min(pure.mean.weights.sum(), tied.weights.sum() if shear else 2) < 2:
            raise InputError("no event is coherent on the " + ("PP and the SS" if shear else "PP") + " gathers")
        if wells:
            terms.append(wells.term(earth, unknowns))
            misfits["vsp"] = terms[-1].rms
        return Measurement(terms, misfits, any(each.partial for each in migrations) or (bool(shear) and turn < 2))

    inversion = Inversion(earth)
    problem = inversion.run(measure, unknowns, niter)
    result = _result(inversion.earth, lines, frame.z, set(bases.values()) <= {"constant", "linear"})
    table = report_resolution(inversion.earth, unknowns, inversion.last, points, quiet=bool(problem))
    for output, value in ((misfit, inversion.table()), (resolution, table), (picks, inversion.earth.horizons(points))):
        if output is not None:
            output.value = value
    if problem:
        raise ConvergenceError(f"it has not converged: {problem}; try a freer basis=, or check picks=", result)
    needed = [n for n in numbers[0] if horizons or (n in found.bases and isinstance(start, LayeredModel))]
    warn_of_unseen(inversion.last.terms[0], found.names, points, needed)
    return result
