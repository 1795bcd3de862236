"""The ``kirchhoff`` tool."""

from typing import Annotated, Literal

import numpy as np

from sfcore import (
    POSITIVE,
    Axis,
    Bounds,
    Dz,
    Geometry,
    Grid,
    InputError,
    Model,
    Nx,
    Nz,
    Output,
    Ox,
    Oz,
    Traces,
    distributed,
    locate,
    log,
    offset_bins,
    tool,
    trace_cells,
    warn,
)
from sfcore_basics import Datum, FirstOffset, OffsetCount, OffsetWidth
from sfcore_kirchhoff.components import separated
from sfcore_kirchhoff.medium import surveyed
from sfcore_kirchhoff.operator import ANGLE, Component, Kirchhoff, Mode, Polarity, velocity_fields

Epsilon = Annotated[Model | None, "Thomsen's epsilon; a layered model or a grid of fields may hold its own"]
Delta = Annotated[Model | None, "Thomsen's delta, likewise"]
SolverName = Annotated[
    str | None, "The traveltime solver: eikonal, rays, energy or a plugin's; rays by default if anisotropic"
]


def _natural_axes(model: Model, mode: Mode, geometry: Geometry, time: Axis, spacing: float, unit: str) -> list[Axis]:
    """The model's axes. Where it has none, the depths that the record reaches and the CMPs."""
    grids = [model.field(name) for name in velocity_fields(mode)]
    step = time.d / sum(1 / max(float(grid.values.max()), 1e-30) for grid in grids)
    top = min(geometry.source_z.min(), geometry.receiver_z.min())
    spacing = spacing or 2 * step
    defaults = [
        Axis(max(round(time.last / time.d), 0) + 1, float(top), step),
        Axis(round(np.ptp(geometry.midpoint) / spacing) + 1, float(geometry.midpoint.min()), spacing),
    ]
    return [
        next((grid.axes[i] for grid in grids if grid.axes[i].n > 1), defaults[i])._replace(label=label, unit=unit)
        for i, label in enumerate(("Depth", "Distance"))
    ]


@distributed
@tool
def kirchhoff(
    data: Traces,
    *,
    vp: Annotated[Model | None, "P velocity in depth; needed unless mode=ss"] = None,
    vs: Annotated[Model | None, "S velocity in depth, for modes with an S leg"] = None,
    mode: Annotated[Mode, "The wave down from the source, and the wave up to the receiver"] = "pp",
    epsilon: Epsilon = None,
    delta: Delta = None,
    solver: SolverName = None,
    aperture: Annotated[
        float | None,
        "Furthest distance from a midpoint that it is imaged at; from the model's depth by default",
        POSITIVE,
    ] = None,
    angle: Annotated[float, "Steepest dip imaged, in degrees; the last 15 fade out", Bounds(above=0, most=90)] = ANGLE,
    incidence: Annotated[
        float | None,
        "Widest angle of reflection, in degrees; the last 15 fade out. By default it is the "
        "critical angle of the model's strongest contrast, but 45 or more, and a smooth model has no limit",
        Bounds(above=0, most=90),
    ] = None,
    antialias: Annotated[
        float, "Strength of anti-aliasing: 1 suits the CMP spacing, 0 is none", Bounds(least=0, most=100)
    ] = 1.0,
    polarity: Annotated[
        Polarity, "Whether to reverse converted waves across normal incidence; auto lets the data decide"
    ] = "auto",
    inline: Annotated[Traces | None, "The in-line component, positive along x; the input is then the vertical"] = None,
    vertical: Annotated[Literal["down", "up"], "Which way the vertical component is positive"] = "down",
    datum: Datum = 0.0,
    gathers: Annotated[Output[Grid] | None, "Offset gathers, as (z, offset, x)"] = None,
    noff: OffsetCount = None,
    doff: OffsetWidth = None,
    ooff: FirstOffset = None,
    nz: Nz = None,
    dz: Dz = None,
    oz: Oz = None,
    nx: Nx = None,
    dx: Annotated[float | None, "Column step; also the CMP spacing of traces with no coordinates", POSITIVE] = None,
    ox: Ox = None,
) -> Grid:
    """Kirchhoff depth migration, before or after stack, of PP, PS, SP or SS data.

    Traces may come in any order and stand anywhere: sources and receivers are at their true depths.
    Lengths in parameters and outputs are in the data's unit. The image has the axes (z, x).

        sfcore gain line.sgy | sfcore kirchhoff vp=vel.rsf gathers=cig.rsf > image.rsf
    """
    given = {name: model for name, model in (("vp", vp), ("vs", vs)) if model is not None}
    if not given:
        raise InputError(f"{velocity_fields(mode)[0]}= is needed: a number, or a grid of velocity in depth")
    if gathers is None and (noff, doff, ooff) != (None, None, None):
        raise InputError("noff=, doff= and ooff= shape the gathers; name a file for them with gathers=")
    if data.time.domain == "depth":
        raise InputError("the input is in depth already; migration takes traces in time")
    data, inline = separated(data, inline)
    first = next(iter(given.values()))
    time, unit = data.time.to("s"), data.unit or first.unit
    geometry = locate(data, dx, datum)
    others = {"vs": vs, "epsilon": epsilon, "delta": delta}
    model = surveyed(first, others, unit, geometry)
    if vs is not None and mode == "pp" and not model.anisotropic:
        warn("vs= is not used by mode=pp")
    cells, spacing = trace_cells(geometry)
    log.info("CMP spacing %g", spacing)
    z, x = _natural_axes(model, mode, geometry, time, spacing, unit)
    z, x = z.overridden(nz, oz, dz), x.overridden(nx, ox, dx)
    model = surveyed(first, others, unit, geometry, (z, x))
    operator = Kirchhoff(
        *(model, geometry, time, z, x),
        mode=mode,
        solver=solver,
        aperture=aperture,
        angle=angle,
        incidence=incidence,
        alias_spacing=antialias * spacing,
    )
    weights = (cells * (spacing or x.d)).astype(np.float32)

    def weighted(traces: Traces) -> Traces:
        return traces.map(lambda samples, rows: samples * weights[rows, None])

    summed: Traces | list[Component] = weighted(data)
    if inline is not None:
        # With z up, the whole of a P wave changes sign, so that the image keeps that of the vertical.
        down, along = (1, 1) if vertical == "down" else (1, -1) if mode[1] == "p" else (-1, 1)
        summed = [Component(weighted(data), 0, down), Component(weighted(inline), along, 0)]
    polarity = "keep" if polarity == "auto" and mode[0] == mode[1] else polarity
    if gathers is None:
        partial = operator.migrate(summed, polarity=polarity)
    else:
        offsets, bins = offset_bins(geometry.offset, spacing, noff, ooff, doff, unit)
        bins = np.where(bins < 0, offsets.n, bins)  # one more bin, for the image alone
        partial = operator.migrate(summed, polarity=polarity, bins=bins, count=max(offsets.n, int(bins.max()) + 1))
        gathers.value = Grid(partial[:, : offsets.n], (z, offsets, x), "Amplitude")
    chosen = {"polarity": "flip" if operator.flipped else "keep"} if mode[0] != mode[1] else {}
    return Grid(partial.sum(axis=1) if partial.shape[1] > 1 else partial[:, 0], (z, x), "Amplitude", attributes=chosen)
