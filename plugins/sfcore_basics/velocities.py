"""Tools that make velocity grids."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from sfcore import (
    POSITIVE,
    Axis,
    Doubles,
    Dx,
    Dz,
    Floats,
    Grid,
    InputError,
    LayeredModel,
    Model,
    Nx,
    Nz,
    Ox,
    Oz,
    Unless,
    allocate,
    tool,
)

_LONGEST_RECORD = 60.0  # seconds
_Unit = Annotated[str, "The unit of length, such as m, km or ft; if unstated, it is taken to be the data's"]


def checked_picks(t: Sequence[float], v: Sequence[float]) -> tuple[Doubles, Doubles]:
    """Picks of time and velocity as arrays."""
    if len(t) != len(v) or not len(t):
        raise InputError(f"t= has {len(t)} values and v= has {len(v)}; give one velocity for each time")
    if (np.diff(t) <= 0).any() or t[0] < 0 or min(v) <= 0:
        raise InputError("the times in t= must increase from zero or later, and the velocities in v= be above zero")
    return np.array(t, np.float64), np.array(v, np.float64)


def _velocity_grid(values: Floats, vertical: Axis, x: Axis, unit: str) -> Grid:
    """One column is stored with one axis, which means the same at every x."""
    axes = [vertical, x._replace(label=x.label or "Distance", unit=x.unit or unit)][: 1 + (x.n > 1)]
    return Grid(values.reshape([a.n for a in reversed(axes)]), axes, "Velocity", f"{unit}/s" if unit else "")


def _lateral(own: Axis, nx: int | None, ox: float | None, dx: float | None) -> Axis:
    if own.n == 1 and (nx or 1) > 1 and dx is None:
        raise InputError("the input has no lateral axis, so nx= needs dx=")
    return own.overridden(nx, ox, dx) if own.n > 1 else own.overridden(nx or 1, ox, dx)


@tool
def velocity(
    *,
    v0: Annotated[float, "Velocity at x = 0, z = 0"],
    gz: Annotated[float, "Vertical gradient"] = 0.0,
    gx: Annotated[float, "Lateral gradient"] = 0.0,
    nz: Annotated[int, "Number of depths", POSITIVE],
    dz: Annotated[float, "Depth step", POSITIVE],
    oz: Annotated[float, "First depth"] = 0.0,
    nx: Annotated[int, "Number of columns; one means the same at every x", POSITIVE] = 1,
    dx: Annotated[float | None, "Column step; dz by default", POSITIVE] = None,
    ox: Annotated[float, "First column"] = 0.0,
    unit: _Unit = "",
) -> Grid:
    """Make the velocity grid v0 + gz z + gx x."""
    if gx and nx == 1:
        raise InputError("gx= needs more than one column; give nx=")
    z, x = Axis(nz, oz, dz, "Depth", unit), Axis(nx, ox, dx or dz)
    values = allocate((nx, nz), "the velocity grid")
    np.add(v0 + gz * z.values, gx * x.values[:, None], out=values, casting="same_kind")
    made = _velocity_grid(values, z, x, unit)
    Model(vp=made)  # refuses a velocity that is not above zero, and says where
    return made


@tool
def grid(
    model: Model,
    *,
    field: Annotated[Literal["vp", "vs", "epsilon", "delta"], "The field to take"] = "vp",
    nz: Nz = None,
    dz: Dz = None,
    oz: Oz = None,
    nx: Nx = None,
    dx: Dx = None,
    ox: Ox = None,
) -> Grid:
    """Sample a model on a grid: linear between its nodes, and constant beyond its edges.

    This also resamples or extends a velocity grid.
    """
    if isinstance(model, LayeredModel):
        z, x = model.axes[0].overridden(nz, oz, dz), _lateral(model.axes[1], nx, ox, dx)
        model.sample(field, Axis(1, z.o, z.d), Axis(1, x.o))  # names a layer that lacks the field
        return LayeredModel(model.layers, model.unit, (z, x)).field(field)
    own = model.field(field)
    if own.axes[0].n == 1 and None in (nz, dz):
        raise InputError("the model is a constant, so give nz= and dz=")
    z, x = own.axes[0].overridden(nz, oz, dz), _lateral(own.axes[1], nx, ox, dx)
    sampled = _velocity_grid(np.array(model.sample(field, z, x)), z._replace(label=z.label or "Depth"), x, model.unit)
    return sampled.replace(label=own.label or field, unit=own.unit)


def _interval(times: Doubles, rms: Doubles, x: Axis, vmin: float | None, vmax: float | None) -> Doubles:
    """Dix (1955): the velocity between each time and the one before, the first interval starting at zero."""
    squares = np.diff(rms**2 * times, prepend=0) / np.diff(times, prepend=0)
    squares = squares.clip(vmin**2 if vmin else -np.inf, (vmax or np.inf) ** 2)
    if (squares <= 0).any():
        column, row = np.argwhere(squares <= 0)[0]
        raise InputError(
            f"the stacking velocity falls too fast for any interval velocity, to {rms[column, row]:g} at "
            f"t={times[row]:g}" + f", x={x.values[column]:g}" * (x.n > 1) + "; smooth it, mend the pick, or give vmin="
        )
    return np.sqrt(squares)


def _rms_in_time(model: Model, nt: int | None, dt: float | None, x: Axis, unit: str) -> Grid:
    model.require("depth")
    own = model.field("vp").axes[0]
    if own.last <= 0:
        raise InputError("the model must reach below z=0, where time starts")
    z = Axis(int(np.ceil(own.last / own.d)), own.d / 2, own.d)
    speeds = model.sample("vp", z, x).astype(np.float64)
    times, moments = np.cumsum(2 * z.d / speeds, axis=1), np.cumsum(2 * z.d * speeds, axis=1)
    time = Axis(z.n + 1, 0.0, float(times[:, -1].max()) / z.n, "Time", "s").overridden(nt, None, dt)
    at, values = np.maximum(time.values, 1e-6 * time.d), allocate((x.n, time.n), "the velocity grid")
    for column, (t, moment, last) in enumerate(zip(times, moments, speeds[:, -1], strict=True)):
        values[column] = np.sqrt((np.interp(at, [0, *t], [0, *moment]) + last**2 * np.maximum(at - t[-1], 0)) / at)
    return _velocity_grid(values, time, x, unit)


@tool
def dix(
    model: Annotated[Model | None, Unless("t")] = None,
    *,
    t: Annotated[Sequence[float] | None, "Picks in place of an input: increasing two-way times, in seconds"] = None,
    v: Annotated[Sequence[float], "The stacking velocity at each of those times"] = (),
    vmin: Annotated[float | None, "Raise interval velocities that are less to this", POSITIVE] = None,
    vmax: Annotated[float | None, "Lower those that are greater to this", POSITIVE] = None,
    unit: _Unit = "",
    nz: Nz = None,
    dz: Dz = None,
    oz: Oz = None,
    nx: Nx = None,
    dx: Dx = None,
    ox: Ox = None,
    inverse: Annotated[bool, "From interval velocity in depth to rms velocity in time"] = False,
    nt: Annotated[int | None, "Number of times, for inverse=y", POSITIVE] = None,
    dt: Annotated[float | None, "Time step, for inverse=y", POSITIVE] = None,
) -> Grid:
    """Interval velocity in depth from stacking velocity in time, by Dix's formula.

    The input is a grid of (t) or (t, x), or picks. Time zero is at z = 0; above that and below the last
    time the velocity stays as it is there. Each column is converted vertically.

        sfcore dix t=0.7,1.2,2.0 v=1900,2200,2700 dz=10 nz=301 > vel.rsf
    """
    if (inverse and (model is None or (nz, dz, oz) != (None,) * 3)) or (not inverse and (nt, dt) != (None, None)):
        raise InputError("inverse=y takes a model in depth, with nt= and dt=; otherwise the axis is nz=, dz= and oz=")
    if (vmin or vmax) and (inverse or (vmin or 0) >= (vmax or np.inf)):
        raise InputError("vmin= and vmax= are not for inverse=y" if inverse else "vmin= must be below vmax=")
    if model is None:
        times, picks = checked_picks(t or (), v)
        if times[-1] > _LONGEST_RECORD:
            raise InputError(f"t={times[-1]:g} is later than any reflection; give the times in seconds")
        x = _lateral(Axis(1), nx, ox, dx)
        rms = np.tile(picks, (x.n, 1))
    else:
        if v:
            raise InputError("v= goes with t=, in place of an input")
        model = model.to(unit)
        unit = unit or model.unit
        own, x = model.field("vp").axes[0], _lateral(model.field("vp").axes[1], nx, ox, dx)
        if inverse:
            return _rms_in_time(model, nt, dt, x, unit)
        model.require("time")
        times, rms = own.values, model.sample("vp", own, x).astype(np.float64)
    if times[-1] <= 0:
        raise InputError("the velocity must be given at some time after zero")
    times, rms = times[times > 0], rms[:, times > 0]
    speeds = _interval(times, rms, x, vmin, vmax)
    bases = np.cumsum(speeds * np.diff(times, prepend=0) / 2, axis=1)
    z = Axis(501, 0.0, float(f"{bases.max() / 500:.2g}"), "Depth", unit)
    z = z._replace(n=int(np.ceil(bases.max() / z.d)) + 1).overridden(nz, oz, dz)
    values = allocate((x.n, z.n), "the velocity grid")
    edges = z.o + z.d * (np.arange(z.n + 1) - 0.5)
    for column, (base, speed) in enumerate(zip(bases, speeds, strict=True)):
        # Each sample has the mean slowness of its cell, so that times through the grid are the picks'.
        beyond = np.minimum(edges, 0) / speed[0] + np.maximum(edges - base[-1], 0) / speed[-1]
        values[column] = z.d / np.diff(np.interp(edges, [0, *base], [0, *times / 2]) + beyond)
    return _velocity_grid(values, z, x, unit)
