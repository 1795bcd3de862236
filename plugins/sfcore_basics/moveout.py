"""Normal moveout."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np

from sfcore import (
    Axis,
    BinGrid,
    Bounds,
    Columns,
    Doubles,
    Floats,
    InputError,
    Model,
    Traces,
    Volume,
    fft_length,
    kernel,
    locate,
    tool,
)
from sfcore.vector import WIDTH, interpolate, load, padded, store
from sfcore_basics.midpoints import trace_offsets
from sfcore_basics.spectra import resampled
from sfcore_basics.velocities import checked_picks

_UNCOVERED = 0.25  # of the bins, over which a velocity may be held at its last value
_OVERSAMPLING = 4  # so that linear interpolation loses under 2% even at half of Nyquist

Stretch = Annotated[float, "Mute where moveout makes a time longer by more than this factor", Bounds(above=1)]


def check_moveout(time: Axis, offsets: Any, fastest: float) -> None:
    """Refuse velocities so slow that every trace's moveout outlasts the record."""
    if time.domain == "depth":
        raise InputError("the input is in depth, and moveout needs traces in time")
    if np.abs(offsets[offsets != 0]).min() > fastest * time.to("s").last:
        raise InputError(
            f"at a velocity of {fastest:g} no offset is reached within the record; "
            "are velocities and offsets in different units?"
        )


@kernel
def _resample(out: Floats, traces: Floats, positions: Floats) -> None:
    for row in range(len(out)):
        for j in range(0, out.shape[1], WIDTH):
            store(out[row], j, interpolate(traces, row, load(positions[row], j)))


def _read_at(samples: Floats, positions: Any) -> Floats:
    """Each trace at its own fractional indices; NaN reads zero. Samples that were muted stay zero."""
    count, length = samples.shape[1], fft_length(samples.shape[1] + 16)
    fine = resampled(samples, length, length * _OVERSAMPLING)
    roomy, out, live = np.zeros((3, len(samples), padded(count)), np.float32)
    roomy[:, :count] = positions
    _resample(live, (samples != 0).astype(np.float32), roomy)
    _resample(out, fine, roomy * np.float32(_OVERSAMPLING))
    return np.where(live > 0, out, np.float32(0))[:, :count]


def time_velocity(vel: Model, unit: str, places: Doubles, name: str = "vel", numbered: bool = False) -> Model:
    """A velocity in time, in this unit of length. It is refused if it is nowhere near these places along x."""
    vel.require("time")
    model = vel.to(unit)
    along = model.field("vp").axes[1]
    if along.n > 1 and along.label == "CDP number" and not numbered:
        raise InputError(f"{name}= is by CDP number, and distances are needed here; make it again with dx=")
    if along.n > 1 and (along.position(places.max()) < -0.5 or along.position(places.min()) > along.n - 0.5):
        raise InputError(
            f"{name}= spans x from {along.o:g} to {along.last:g} and the midpoints run from "
            f"{places.min():g} to {places.max():g}; they must overlap"
        )
    return model


def volume_velocity(vel: Volume, bins: Columns, name: str) -> Volume:
    """The same for a velocity over an area, and the bins of a 3D survey."""
    if not isinstance(bins, BinGrid):
        raise InputError(f"{name}= is a 3D volume and the traces are a line; window one plane of it")
    volume = vel.in_time(bins.unit)
    own = volume.bins if "map_grid" in vel.grid.attributes else bins._replace(x=volume.bins.x, y=volume.bins.y)
    if (outside := np.mean(own.bin_of(own.from_map(bins.on_map(bins.values))) < 0)) > _UNCOVERED:
        raise InputError(
            f"{name}= spans x from {own.x.o:g} to {own.x.last:g} and y from {own.y.o:g} to {own.y.last:g}, "
            f"and does not cover {outside:.0%} of the bins; check its units and its map_grid="
        )
    return volume


def _velocity_rows(data: Traces, vel: Model) -> tuple[Floats, Any]:
    """Velocities as (x, time), and each trace's fractional row among them."""
    along, places = vel.field("vp").axes[1], np.zeros(len(data))
    if along.n > 1:
        places = data.headers["cdp"] if along.label == "CDP number" else locate(data).midpoint
    model = time_velocity(vel, data.unit, places, numbered=True)
    along = model.field("vp").axes[1]
    return model.sample("vp", data.time.to("s"), along), np.clip(along.position(places), 0, along.n - 1)


def trace_velocities(
    data: Traces, vel: Model | None, t: Sequence[float], v: Sequence[float]
) -> tuple[Callable[[Any], Doubles], float]:
    """From a model or from picks: what gives the velocity at every sample of some rows, and the greatest velocity."""
    if (vel is None) != bool(t or v):
        raise InputError("give the velocity as vel=, or else as picks t= and v=")
    if vel is None:
        table, places = np.interp(data.time.values, *checked_picks(t, v))[None].astype(np.float32), np.zeros(len(data))
    else:
        table, places = _velocity_rows(data, vel)

    def velocities(rows: Any) -> Doubles:
        before, share = np.divmod(places[rows, None], 1)
        index = before[:, 0].astype(np.int64)
        return np.asarray(table[index] + share * (table[np.minimum(index + 1, len(table) - 1)] - table[index]))

    return velocities, float(table.max())


@tool
def nmo(
    data: Traces,
    *,
    vel: Annotated[Model | None, "Stacking velocity: a number, or a grid of (t) or (t, x)"] = None,
    t: Annotated[Sequence[float], "Or picks: increasing zero-offset times"] = (),
    v: Annotated[Sequence[float], "The stacking velocity at each of those times"] = (),
    stretch: Stretch = 1.5,
    inverse: Annotated[bool, "Put the moveout back"] = False,
) -> Traces:
    """Correct normal moveout along hyperbolas. Velocities are constant beyond where they are given."""
    velocities, fastest = trace_velocities(data, vel, t, v)
    time, offsets, times = data.time, trace_offsets(data), data.time.values
    check_moveout(time, offsets, fastest)
    per_second = time.d / time.to("s").d  # velocities are by the second, whatever the axis is in

    def work(samples: Floats, rows: Any) -> Floats:
        arrivals = np.sqrt(times**2 + (per_second * offsets[rows, None] / velocities(rows)) ** 2)
        kept = arrivals <= stretch * times
        if not inverse:
            return _read_at(samples, np.where(kept, time.position(arrivals), np.nan))
        positions = np.full(samples.shape, np.nan)
        for row in np.flatnonzero(kept.any(axis=1)):
            rising = np.maximum.accumulate(arrivals[row, kept[row]])
            positions[row] = np.interp(times, rising, np.flatnonzero(kept[row]), np.nan, np.nan)
        return _read_at(samples, positions)

    return data.map(work)
