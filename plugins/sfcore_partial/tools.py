"""The ``partialmig`` and ``partialdemig`` tools."""

from typing import Annotated

import numpy as np

from sfcore import (
    NON_NEGATIVE,
    POSITIVE,
    Axis,
    Bounds,
    Floats,
    Grid,
    InputError,
    Model,
    Nx,
    Ox,
    Traces,
    map_blocks,
    placement,
    scratch,
    tool,
    warn,
)
from sfcore.vector import padded
from sfcore_basics import (
    FirstOffset,
    Frequency,
    OffsetCount,
    OffsetWidth,
    Times,
    dominant_period,
    regular_gathers,
    wanted_traces,
)
from sfcore_partial.demigration import Demigration
from sfcore_partial.least_squares import fitted_gathers
from sfcore_partial.mask import coherence_mask
from sfcore_partial.mixing import mixed, mixing_weights
from sfcore_partial.moveout import FINER, apex_legs, apex_tables, finer, with_moveout
from sfcore_timemig import (
    SLOWNESS,
    VERTICAL,
    Angle,
    Antialias,
    Aperture,
    ColumnStep,
    Sections,
    Survey,
    Velocity,
    Weights,
    checked_velocity,
    cone_for,
    image_tables,
    migrate,
    survey_of,
)

_MIXED = 4  # offsets
_LEAST_FOLD = 4  # offsets among which coherence means anything


@tool
def partialmig(
    data: Traces,
    *,
    vel: Velocity,
    aperture: Aperture = (),
    t: Times = (),
    angle: Angle = 80.0,
    antialias: Antialias = 1.0,
    iterations: Annotated[
        int, "Iterations of least squares, which fills gaps; five to ten will do", Bounds(least=0, most=1000)
    ] = 0,
    noff: OffsetCount = None,
    doff: OffsetWidth = None,
    ooff: FirstOffset = None,
    nx: Nx = None,
    dx: ColumnStep = None,
    ox: Ox = None,
) -> Grid:
    """Partial time migration, into scatter-point gathers (t, offset, midpoint) that keep their moveout.

    Diffractions are collapsed and dips migrated, so vscan, nmo and crs on the gathers give a migrated image.

        sfcore partialmig line.sgy vel=vmig.rsf | sfcore crs v0=1800 > image.rsf
    """
    survey = data, time, geometry, x, _, _ = survey_of(data, vel, nx, ox, dx)
    sections, image = (Sections(survey, noff, ooff, doff), image_tables(survey, [checked_velocity(vel, "vel", survey)]))
    half_offsets, frame = np.abs(sections.offsets.values) / 2, image.frame(cone_for(angle), aperture, t)
    tables, gathers = (
        apex_tables(survey, image, half_offsets),
        scratch((x.n, len(half_offsets), padded(time.n)), "the gathers"),
    )
    if iterations:
        operator = Demigration(image, frame, 0 * half_offsets, geometry, sections.of_trace, antialias)
        flat = fitted_gathers(operator, data, sections.cells, (*gathers.shape[:2], time.n), iterations)
    else:
        weights = Weights(sections.cells, antialias * sections.steps, sections.of_trace)
        migrate(gathers, data, geometry, weights, tables, frame)

    def finish(column: int) -> None:
        if iterations:
            gathers[column] = with_moveout(finer(flat[column]), tables.samples[column], frame.start, FINER)
        gathers[column] *= tables.samples[column, :, 0, VERTICAL] > 0  # nothing comes before the direct wave

    map_blocks(finish, range(x.n))
    return Grid(gathers[:, :, : time.n], (data.time, sections.offsets, x), "Amplitude", attributes=placement(data))


def _cube(data: Traces, vel: Model) -> tuple[Survey, Axis, Floats]:
    """Regular gathers as (x, offset, time), from traces in any order."""
    survey = data, time, geometry, x, _, _ = survey_of(data, vel, blanks=True)
    distinct = np.unique(geometry.offset.round(5 - int(np.log10(x.d * x.n))))
    step = float(np.ptp(distinct)) / (len(distinct) - 1) if len(distinct) > 1 else 1.0
    offsets = Axis(len(distinct), float(distinct[0]), step, "Offset", data.unit)
    places = np.array([x.position(geometry.midpoint), offsets.position(geometry.offset)])
    cells = np.rint(places[0]) * offsets.n + np.rint(places[1])
    if (
        np.abs(places - np.rint(places)).max() > 0.2
        or len(data) != x.n * offsets.n
        or len(np.unique(cells)) != len(data)
    ):
        raise InputError("the input is not one trace at each offset of each midpoint, as partialmig writes its gathers")
    cube = scratch((len(data), time.n), "the gathers")
    for rows, samples in data.blocks():
        cube[cells[rows].astype(np.int64)] = samples
    return survey, offsets, cube.reshape(x.n, offsets.n, time.n)


@tool
def partialdemig(
    gathers: Traces,
    *,
    vel: Velocity,
    aperture: Aperture = (),
    t: Times = (),
    angle: Angle = 80.0,
    antialias: Antialias = 1.0,
    window: Annotated[
        float | None,
        "Reach in offset of a mean along the moveout; four offsets by default, and 0 is none",
        NON_NEGATIVE,
    ] = None,
    significance: Annotated[
        float, "Rebuild only where fold times semblance is above this; noise has 1, and 0 rebuilds all", NON_NEGATIVE
    ] = 4.5,
    freq: Frequency = None,
    like: Annotated[Traces | None, "Traces whose positions and headers to take"] = None,
    noff: Annotated[
        int | None, "Or the number of offsets of regular CMP gathers; the input's by default", POSITIVE
    ] = None,
    doff: Annotated[float | None, "Their step in offset", POSITIVE] = None,
    ooff: Annotated[float | None, "Their first offset"] = None,
) -> Traces:
    """Partial time demigration: from scatter-point gathers back to recorded traces, regular or anywhere.

    Give it the velocity that partialmig had. Together they fill in missing traces and leave out noise.

        sfcore partialmig line.sgy vel=vmig.rsf | sfcore partialdemig vel=vmig.rsf > regular.rsf
    """
    if like is not None and (noff, doff, ooff) != (None, None, None):
        raise InputError("like= gives the geometry, so noff=, doff= and ooff= have no use")
    survey, offsets, cube = _cube(gathers, vel)
    tables, x = image_tables(survey, [checked_velocity(vel, "vel", survey)]), survey.x
    half_offsets, frame = np.abs(offsets.values) / 2, tables.frame(cone_for(angle), aperture, t)
    filled = np.array([cube[:, number].any() for number in range(offsets.n)])
    if not filled.any():
        raise InputError("the gathers hold no signal: every sample is zero")
    mask, mixing = None, _MIXED * offsets.d if window is None else window
    if significance and filled.sum() < _LEAST_FOLD:
        warn(f"{filled.sum()} offsets are too few to tell events from noise, so all is rebuilt; give significance=0")
    elif significance:
        mask = coherence_mask(cube, half_offsets, tables, dominant_period(survey.data, freq), significance)
    weights = mixing_weights(offsets, filled, mixing) if mixing > offsets.d else None

    def clean(column: int) -> None:
        table = apex_legs(tables.samples[column, 0, 0, SLOWNESS], half_offsets, frame.start)
        if weights is not None:
            cube[column] = mixed(cube[column], table, half_offsets, weights, frame.start)
        if mask is not None:
            cube[column] *= with_moveout(mask[column, None], table, frame.start)[:, : survey.time.n]

    map_blocks(clean, range(x.n))
    if like is None:
        headers = regular_gathers(x, offsets.overridden(noff, ooff, doff))
        like = Traces(lambda rows: np.zeros(0), gathers.time, headers, unit=gathers.unit, attributes=placement(gathers))
    like, geometry = wanted_traces(like, placement(gathers), x)
    live = like.live
    wanted, held = geometry.offset if offsets.o < 0 else np.abs(geometry.offset), offsets.values[filled]
    nearest = np.flatnonzero(filled)[np.searchsorted((held[1:] + held[:-1]) / 2, wanted)]
    operator = Demigration(tables, frame, half_offsets, geometry, nearest, antialias)
    samples, row = operator.forward(cube, "Demigrating"), np.argsort(operator.order)[np.cumsum(live) - 1]
    made = Traces(
        lambda rows: samples[row[rows], : survey.time.n] * live[rows, None],
        gathers.time,
        like.headers,
        unit=like.unit or gathers.unit,
        attributes=like.attributes,
    )
    return made.replace(text=like.text)
