"""The velocity of a time migration, checked against the line."""

import numpy as np

from sfcore import Axis, Floats, InputError, Model
from sfcore_basics import time_velocity
from sfcore_timemig.survey import Survey

_UNCOVERED = 0.1  # of the record or the line, over which a velocity may be held at its last value


def _check_covers(name: str, what: str, own: Axis, low: float, high: float, keys: str) -> None:
    missing = max(own.o - own.d - low, 0) + max(high - own.last - own.d, 0)
    if own.n > 1 and missing > _UNCOVERED * (high - low):
        raise InputError(
            f"{name}= spans {what} from {own.o:g} to {own.last:g} and does not cover the data, from {low:g} to "
            f"{high:g}; check its units, or extend it with: sfcore grid {keys}"
        )


def checked_velocity(vel: Model, name: str, survey: Survey) -> Model:
    """The velocity in the line's unit. It must cover the image, as far as the line does."""
    time, geometry, x = survey.time, survey.geometry, survey.x
    model = time_velocity(Model(vp=next(iter(vel.fields.values()))), x.unit, x.values, name)
    grid, midpoint = model.field("vp"), geometry.midpoint
    _check_covers(name, "times", grid.axes[0], max(time.o, 0), time.last, "nz= oz=")
    _check_covers(name, "x", grid.axes[1], max(x.o, midpoint.min()), min(x.last, midpoint.max()), "nx= ox=")
    speed, extent = float(np.median(grid.values)), float(np.ptp([geometry.source_x, geometry.receiver_x]))
    depth, offsets = speed * time.last / 2, np.abs(geometry.offset)
    if depth < max(4 * x.d * (x.n > 1), offsets.min() / 2) or depth > 100 * extent:
        raise InputError(
            f"at a velocity of {speed:g} the record reaches a depth of {depth:g}, and the line is {extent:g} long; "
            f"are {name}= and the data in different units? If not, window the record"
        )
    return model


def slowness_of(model: Model, time: Axis, x: Axis, column: int, count: int) -> Floats:
    """The square of the slowness, in samples, at the first ``count`` times of a column."""
    speeds = model.sample("vp", time._replace(n=count), Axis(1, x.o + column * x.d, x.d))[0]
    return np.asarray((speeds * np.float32(time.d)) ** -2, np.float32)
