"""The ``timemig`` tool."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Axis, Bounds, Doubles, Grid, InputError, Model, Nx, Ox, Traces, allocate, locate, tool
from sfcore.vector import padded
from sfcore_basics import Stretch, Times, check_times, in_time, midpoint_bins
from sfcore_timemig.medium import checked_velocity
from sfcore_timemig.operator import cone_for
from sfcore_timemig.summation import Tables, Weights, frame_for, sum_line
from sfcore_timemig.survey import Sections


@tool
def timemig(
    data: Traces,
    *,
    vel: Annotated[Model, "Rms velocity: a number, or a grid of (t) or (t, x)"],
    aperture: Annotated[
        Sequence[float], "Furthest distance that a trace moves; the outer quarter tapers", POSITIVE
    ] = (),
    t: Times = (),
    angle: Annotated[float, "Steepest dip imaged, in degrees; the last 15 fade out", Bounds(above=0, most=90)] = 75.0,
    stretch: Stretch = 1.5,
    antialias: Annotated[
        float, "Strength of anti-aliasing: 1 suits the CMP spacing, 0 is none", Bounds(least=0, most=100)
    ] = 1.0,
    nx: Nx = None,
    dx: Annotated[float | None, "Column step; also the CMP spacing of traces with no coordinates", POSITIVE] = None,
    ox: Ox = None,
) -> Grid:
    """Kirchhoff time migration, into an image (t, x).

    sfcore timemig stack.rsf vel=vmig.rsf > image.rsf
    """
    check_times(t, aperture)
    if data.time.domain == "depth" or data.time.d < 0:
        raise InputError("migration takes traces in increasing time, and the input is in depth or runs backwards")
    data = data.only_live()
    time, geometry = data.time.to("s"), locate(data, dx)
    sections = Sections(geometry, data.unit, None, None, None)
    x = midpoint_bins(data, dx=dx).axis.overridden(nx, ox, dx)._replace(label="Distance", unit=data.unit)
    model = checked_velocity(vel, "vel", time, x, geometry)

    def legs(column: int, samples: Doubles) -> Doubles:
        speeds = model.sample("vp", time, Axis(1, x.o + column * x.d, x.d))[0]
        vertical = np.maximum(samples + time.o / time.d, 0) / 2
        return np.array([[[vertical**2, (time.d * np.interp(samples, np.arange(time.n), speeds)) ** -2]]])

    tables, cone = Tables(time, x, legs), cone_for(angle, stretch)
    frame = frame_for(tables, cone, in_time("aperture", aperture, t, time) if aperture else None)
    image = allocate((x.n, 1, padded(time.n)), "the image")
    weights = Weights(sections.cells, np.full(len(data), antialias * sections.spacing), 0 * sections.of_trace)
    sum_line(image, data, geometry, weights, tables, frame)
    return Grid(image[:, 0, : time.n], (data.time, x), "Amplitude")
