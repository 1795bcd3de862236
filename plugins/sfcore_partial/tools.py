"""The ``partialmig`` and ``partialdemig`` tools."""

from typing import Annotated

import numpy as np

from sfcore import (
    NON_NEGATIVE,
    POSITIVE,
    Area,
    Axis,
    Azimuth,
    BinGrid,
    Bounds,
    Dy,
    Floats,
    Grid,
    InputError,
    Model,
    Nx,
    Ny,
    Ox,
    Oy,
    Traces,
    distributed,
    map_blocks,
    over_columns,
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


@distributed
@tool
def partialmig(
    data: Traces,
    *,
    vel: Velocity,
    aperture: Aperture = (),
    t: Times = (),
    angle: Angle = 80.0,
    antialias: Antialias = 1.0,
    niter: Annotated[
        int, "Iterations of least squares, which fills gaps; five to ten will do", Bounds(least=0, most=1000)
    ] = 0,
    noff: OffsetCount = None,
    doff: OffsetWidth = None,
    ooff: FirstOffset = None,
    nx: Nx = None,
    dx: ColumnStep = None,
    ox: Ox = None,
    ny: Ny = None,
    dy: Dy = None,
    oy: Oy = None,
    azimuth: Azimuth = None,
) -> Grid:
    """Partial time migration, into scatter-point gathers (t, offset, x[, y]) that keep their moveout.

    Diffractions are collapsed and dips migrated, so vscan, nmo and crs on the gathers give a migrated image.

        sfcore partialmig line.sgy vel=vmig.rsf | sfcore crs v0=1800 > image.rsf
    """
    survey = survey_of(data, vel, Area(nx, ox, dx, ny, oy, dy, azimuth))
    data, time, geometry, x = survey[:4]
    sections, image = (Sections(survey, noff, ooff, doff), image_tables(survey, [checked_velocity(vel, "vel", survey)]))
    half_offsets, frame = np.abs(sections.offsets.values) / 2, image.frame(cone_for(angle), aperture, t)
    tables, gathers = (
        apex_tables(survey, image, half_offsets),
        scratch((x.n, len(half_offsets), padded(time.n)), "the gathers"),
    )
    if niter:
        operator = Demigration(image, frame, 0 * half_offsets, geometry, sections.of_trace, antialias)
        flat = fitted_gathers(operator, data, sections.cells, (*gathers.shape[:2], time.n), niter)
    else:
        weights = Weights(sections.cells, antialias * sections.steps, sections.of_trace)
        migrate(gathers, data, geometry, weights, tables, frame._replace(aspect=survey.aspect))

    def finish(column: int) -> None:
        if niter:
            gathers[column] = with_moveout(finer(flat[column]), tables.samples[column], frame.start, FINER)
        gathers[column] *= tables.samples[column, :, 0, VERTICAL] > 0  # nothing comes before the direct wave

    map_blocks(finish, range(x.n))
    return over_columns(
        gathers[..., : time.n], (data.time, sections.offsets), x, label="Amplitude", attributes=survey.placement
    )


def _cube(data: Traces, vel: Model) -> tuple[Survey, Axis, Floats]:
    """Regular gathers as (x, offset, time), from traces in any order."""
    survey = survey_of(data, vel, blanks=True)
    data, time, geometry, x = survey[:4]
    distinct = np.unique(geometry.offset.real.round(5 - int(np.log10(x.d * x.n))))
    step = float(np.ptp(distinct)) / (len(distinct) - 1) if len(distinct) > 1 else 1.0
    offsets = Axis(len(distinct), float(distinct[0]), step, "Offset", data.unit)
    columns = (
        x.bin_of(geometry.midpoint) if isinstance(x, BinGrid) else np.rint(x.position(geometry.midpoint)).astype(int)
    )
    numbers = np.rint(offsets.position(geometry.offset.real)).astype(int)
    cells = columns * offsets.n + numbers
    if (
        np.abs(geometry.midpoint - x.values[columns.clip(0, x.n - 1)]).max() > 0.2 * x.d
        or np.abs(geometry.offset - offsets.values[numbers.clip(0, offsets.n - 1)]).max() > 0.2 * step
        or not np.array_equal(np.sort(cells), np.arange(x.n * offsets.n))
    ):
        raise InputError("the input is not one trace at each offset of each midpoint, as partialmig writes its gathers")
    cube = scratch((len(data), time.n), "the gathers")
    for rows, samples in data.blocks():
        cube[cells[rows]] = samples
    return survey, offsets, cube.reshape(x.n, offsets.n, time.n)


@distributed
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
        table = apex_legs(tables.samples[column, 0, 0], half_offsets, frame.start)
        if weights is not None:
            cube[column] = mixed(cube[column], table, half_offsets, weights, frame.start)
        if mask is not None:
            cube[column] *= with_moveout(mask[column, None], table, frame.start)[:, : survey.time.n]

    map_blocks(clean, range(x.n))
    place = x.attributes(traces=True) if isinstance(x, BinGrid) else placement(gathers)
    if like is None:
        headers = regular_gathers(x, offsets.overridden(noff, ooff, doff))
        like = Traces(lambda rows: np.zeros(0), gathers.time, headers, unit=gathers.unit, attributes=place)
    like, geometry = wanted_traces(like, place, x)
    live = like.live
    wanted, held = geometry.offset.real if offsets.o < 0 else np.abs(geometry.offset), offsets.values[filled]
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
