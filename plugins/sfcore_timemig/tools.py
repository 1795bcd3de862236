"""The ``timemig`` tool."""

from typing import Annotated, Literal

import numpy as np

from sfcore import (
    POSITIVE,
    Area,
    Azimuth,
    BinGrid,
    Dy,
    Floats,
    Grid,
    InputError,
    Model,
    Nx,
    Ny,
    Output,
    Ox,
    Oy,
    Traces,
    allocate,
    distributed,
    log,
    over_columns,
    scratch,
    split,
    tool,
    trace_cells,
)
from sfcore.vector import padded
from sfcore_basics import FirstOffset, OffsetCount, OffsetWidth, Stretch, Times
from sfcore_timemig.fold import Fold, densities, gather_folds
from sfcore_timemig.medium import checked_velocity, slowness_of
from sfcore_timemig.migration import Angle, Antialias, Aperture, Tables, Weights, migrate
from sfcore_timemig.operator import cone_for
from sfcore_timemig.sections import areal_cells, sections_axis
from sfcore_timemig.survey import Survey, survey_of

ColumnStep = Annotated[float | None, "Column step; also the CMP spacing of traces with no coordinates", POSITIVE]
Velocity = Annotated[Model, "Rms velocity: a number, or a grid of (t), (t, x) or (t, x, y), or by azimuth from crsvel"]


def image_tables(survey: Survey, models: list[Model]) -> Tables:
    """For an image in vertical time. With two models, the legs share that time as they do their slownesses."""
    time = survey.time

    def legs(column: int, count: int) -> Floats:
        squares = np.array([slowness_of(model, time, survey.x, column, count) for model in models])
        shares = np.sqrt(squares[:, :1]) / np.sqrt(squares[[0, -1], :1]).sum(axis=0)
        vertical = shares * np.maximum(np.arange(count, dtype=np.float32) + time.o / time.d, 0)
        return np.concatenate([vertical**2, squares], axis=1)[None]

    return Tables(time, survey.x, legs)


def _reverses(sides: Floats) -> bool:
    """Whether the images of the positive and the negative offsets are opposed. They are (x, side, gather, t)."""
    agreement = sum(
        float(np.prod(sides[part].sum(axis=2, dtype=np.float64), axis=1).sum()) for part in split(len(sides), 64)
    )
    log.info("polarity=%s", "flip" if agreement < 0 else "keep")
    return agreement < 0


@distributed
@tool
def timemig(
    data: Traces,
    *,
    vel: Velocity,
    vs: Annotated[Model | None, "Rms S velocity, for converted waves; both are then given in PS time"] = None,
    mode: Annotated[Literal["pp", "ps", "sp"] | None, "The waves down and up; pp, or with vs= ps, by default"] = None,
    polarity: Annotated[
        Literal["auto", "flip", "keep"],
        "Whether to reverse converted waves at negative offsets; auto lets the data decide",
    ] = "auto",
    aperture: Aperture = (),
    t: Times = (),
    angle: Angle = 75.0,
    stretch: Stretch = 1.5,
    antialias: Antialias = 1.0,
    gathers: Annotated[Output[Grid] | None, "Offset gathers, as (t, offset, x[, y])"] = None,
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
    """Kirchhoff time migration, before or after stack, into an image (t, x) or (t, x, y).

    Traces may come in any order. A plane reflection keeps its wavelet and its amplitude.

        sfcore timemig line.sgy vel=vmig.rsf gathers=cig.rsf > image.rsf
    """
    if (mode == "pp") == (vs is not None) and mode is not None:
        raise InputError("vs= goes with mode=ps or mode=sp, and each of those needs it")
    if polarity == "flip" and vs is None:
        raise InputError("polarity=flip is for converted waves; give vs=")
    if gathers is None and (noff, doff, ooff) != (None, None, None):
        raise InputError("noff=, doff= and ooff= shape the gathers; name a file for them with gathers=")
    survey = survey_of(data, vel, Area(nx, ox, dx, ny, oy, dy, azimuth))
    data, time, geometry, x, spacing = survey[:5]
    if isinstance(x, BinGrid):
        if polarity == "flip":
            raise InputError("polarity=flip is for a line; in 3D, give the radial component")
        polarity = "keep"
    models = [checked_velocity(model, name, survey) for name, model in (("vel", vel), ("vs", vs)) if model is not None]
    tables = image_tables(survey, models[:: -1 if mode == "sp" else 1])
    cells = areal_cells(survey) if isinstance(x, BinGrid) else trace_cells(geometry)[0] * spacing
    frame = tables.frame(cone_for(angle, stretch), aperture, t)._replace(aspect=survey.aspect)
    bins, count = np.zeros(len(data), np.int64), 1
    if gathers is not None:
        offsets, bins = sections_axis(survey, noff, ooff, doff)
        bins, count = np.where(bins < 0, offsets.n, bins), offsets.n + int((bins < 0).any())  # one for the image alone
    negative = (survey.offsets < 0) & (polarity == "flip" or (polarity == "auto" and vs is not None))
    sides = scratch((x.n, 1 + int(negative.any()), count, padded(time.n)), "the image")
    weights = Weights(cells, np.full(len(data), antialias * spacing), bins + count * negative)
    migrate(sides.reshape(x.n, -1, padded(time.n)), data, geometry, weights, tables, frame)
    signs = np.array([1, -1 if negative.any() and (polarity == "flip" or _reverses(sides)) else 1][: sides.shape[1]])
    image = allocate((x.n, time.n), "the image")
    fold, folds = Fold(survey, cells, frame.cone), gather_folds(densities(survey, cells, bins, count))
    for column, own in enumerate(sides):
        own[0] = (own * signs[:, None, None]).sum(axis=0)
        image[column] = own[0, :, : time.n].sum(axis=0) / fold.at(column, tables.samples[column, 0])
        own[0] /= folds[column, :, None]
    x, labels = x if isinstance(x, BinGrid) else x._replace(label="Distance"), {"label": "Amplitude"}
    if gathers is not None:
        gathers.value = over_columns(sides[:, 0, : offsets.n, : time.n], (data.time, offsets), x, **labels)
    return over_columns(image, (data.time,), x, attributes=survey.placement, **labels)
