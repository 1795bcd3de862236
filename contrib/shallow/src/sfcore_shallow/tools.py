"""The ``stolt`` tool."""

import math
from typing import Annotated

import numpy as np

from sfcore import NON_NEGATIVE, Axis, Bounds, Doubles, Grid, InputError, Model, log, tool, warn
from sfcore_shallow.mapping import mapped
from sfcore_shallow.stretch import stretch_for

_LATERAL = 0.05  # the change of velocity along the line that passes without a warning
_FURTHEST = 100  # line lengths to the end of the record: more is a mismatch of units


def _lateral_axes(section: Grid) -> list[Axis]:
    """y and x, in one unit."""
    x, y = section.axis(2), section.axis(3)
    if section.axis(1).domain == "depth":
        raise InputError("the input is in depth; it must be a zero-offset section in time")
    if len(section.axes) > 3 or "fields" in section.attributes or "offset" in (x.label + y.label).lower():
        raise InputError("the input must be a zero-offset section (t, x) or volume (t, x, y); stack it first")
    if x.n < 2 or any(
        axis.n > 1 and (not axis.d or axis.label.lower().endswith(("trace", "number"))) for axis in (x, y)
    ):
        raise InputError("the input must have several traces at a known spacing; give it with: sfcore convert dx=")
    return [y.to(x.unit), x]


def _rms_velocity(vel: Model, times: Axis, unit: str) -> Doubles:
    """Its mean along the line."""
    vel.require("time")
    model = vel.to(unit)
    speeds = model.sample("vp", times, model.field("vp").axis(2)).astype(np.float64)
    mean: Doubles = speeds.mean(axis=0)
    if (change := np.abs(speeds / mean - 1).max()) > _LATERAL:
        warn(f"vel= changes by {change:.0%} along the line, and its mean is used; sfcore timemig follows it")
    return mean


@tool
def stolt(
    section: Grid,
    *,
    vel: Annotated[Model, "Rms velocity: a number, or a grid of (t)"],
    factor: Annotated[
        float | None, "Stolt's stretch factor W; from the velocity by default", Bounds(above=0, most=1.9)
    ] = None,
    pad: Annotated[
        int | None, "Empty traces against wrap-around; by default, as far as an event can move", NON_NEGATIVE
    ] = None,
    adjoint: Annotated[bool, "Model a section from an image"] = False,
) -> Grid:
    """Time migration of a zero-offset section (t, x) or volume (t, x, y), by Fourier transform (Stolt, 1978).

    It is exact for every dip at constant velocity. With v(t) it holds for moderate dips.

        sfcore stolt stack.rsf vel=2000 > image.rsf
    """
    time, lateral = section.axis(1).to("s"), _lateral_axes(section)
    if time.d <= 0 or time.last < 2 * time.d:
        raise InputError("the section needs increasing times, with three samples or more from time zero")
    if not np.isfinite(values := section.real()).all():
        raise InputError("the section holds NaN or infinite samples; mend it or window them out")
    times = Axis(count := round(time.last / time.d) + 1, 0.0, time.last / (count - 1))
    stretch = stretch_for(time, times.values, _rms_velocity(vel, times, lateral[1].unit))
    steps = [abs(axis.d or 1) / (stretch.speed * time.d / 2) for axis in lateral]
    reach = [math.ceil(stretch.sources.size / step) for step in steps]
    if not 1 < reach[1] < _FURTHEST * lateral[1].n:
        raise InputError(
            f"at a velocity of {stretch.speed:g} the record reaches {stretch.speed * time.last / 2:g}, and the traces "
            f"are {lateral[1].d:g} apart; are vel= and the data in different units?"
        )
    log.info("factor=%.3g", factor := factor or stretch.factor)
    rows = stretch.stretched(values.reshape(-1, time.n), adjoint)
    cube = mapped(
        rows.reshape(lateral[0].n, lateral[1].n, -1), steps, reach if pad is None else [pad] * 2, factor, adjoint
    )
    return section.replace(values=stretch.restored(cube.reshape(rows.shape), adjoint).reshape(values.shape))
