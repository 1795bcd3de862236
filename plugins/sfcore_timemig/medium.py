"""The velocity of a time migration, checked against the survey."""

import numpy as np

from sfcore import Axis, BinGrid, Columns, Floats, InputError, Model, Volume, column_at, column_axes
from sfcore_basics import time_velocity, volume_velocity
from sfcore_timemig.survey import Survey

_UNCOVERED = 0.1  # of the record or the line, over which a velocity may be held at its last value


def _check_covers(name: str, what: str, own: Axis, low: float, high: float, keys: str) -> None:
    missing = max(own.o - own.d - low, 0) + max(high - own.last - own.d, 0)
    if own.n > 1 and missing > _UNCOVERED * (high - low):
        raise InputError(
            f"{name}= spans {what} from {own.o:g} to {own.last:g} and does not cover the data, from {low:g} to "
            f"{high:g}; check its units, or extend it" + f" with: sfcore grid {keys}" * bool(keys)
        )


def checked_velocity(vel: Model, name: str, survey: Survey) -> Model:
    """The velocity in the survey's unit. It must cover the image, as far as the traces do."""
    time, geometry, x = survey.time, survey.geometry, survey.x
    if isinstance(vel, Volume):
        model: Model = volume_velocity(vel, x, name)
    else:
        along, midpoint = column_axes(x)[0], geometry.midpoint.real
        model = time_velocity(Model(vp=next(iter(vel.fields.values()))), x.unit, along.values, name)
        own = model.field("vp").axes[1]
        _check_covers(name, "x", own, max(along.o, midpoint.min()), min(along.last, midpoint.max()), "nx= ox=")
    grid = model.grid if isinstance(model, Volume) else model.field("vp")
    keys = "" if isinstance(model, Volume) else "nz= oz="
    _check_covers(name, "times", grid.axes[0], max(time.o, 0), time.last, keys)
    speeds = (
        model.slowness(time, x, x.values[:: x.n // 99 + 1])[0] ** -0.5
        if isinstance(model, Volume) and isinstance(x, BinGrid)
        else grid.values
    )
    stations = np.array([geometry.source_x, geometry.receiver_x])
    speed, extent = (
        float(np.median(speeds[:: len(speeds) // 2000 + 1])),
        max(np.ptp(stations.real), np.ptp(stations.imag)),
    )
    depth, offsets = speed * time.last / 2, np.abs(geometry.offset)
    if depth < max(4 * x.d * (x.n > 1), offsets.min() / 2) or depth > 100 * extent:
        raise InputError(
            f"at a velocity of {speed:g} the record reaches a depth of {depth:g}, and the line is {extent:g} long; "
            f"are {name}= and the data in different units? If not, window the record"
        )
    return model


def slowness_of(model: Model, time: Axis, x: Columns, column: int, count: int) -> Floats:
    """The square of the slowness, in samples, at the first ``count`` times of a column: one row, or in 3D three."""
    place, times = column_at(x, column), time._replace(n=count)
    if isinstance(model, Volume) and isinstance(x, BinGrid):
        return model.slowness(times, x, np.array([place]))[:, 0] / np.float32(time.d**2)
    squares = (model.sample("vp", times, Axis(1, place.real, x.d)) * np.float32(time.d)) ** -2
    return np.asarray(squares * [[1], [0], [1]] if isinstance(x, BinGrid) else squares, np.float32)
