"""The ``gridtomo`` tool: reflection tomography from dense picks of residual moveout (Stork, 1992)."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from sfcore import POSITIVE, Axis, Doubles, Grid, InputError, Integers, Model, as_grid, log, map_blocks, split, tool
from sfcore_basics import dips_of
from sfcore_basics import smooth as triangle
from sfcore_modelbuilding import GatherIncidence, depth_gathers, rmo
from sfcore_rays import differentiated
from sfcore_tomography.earth import Earth, spline_axis
from sfcore_tomography.parameters import Smooth
from sfcore_tomography.shifts import Shifts
from sfcore_tomography.unknowns import Group, Smoothing, Unknowns
from sfcore_tomography.update import gathers_of, solved

_ANGLES = np.radians(np.linspace(0, 50, 8))  # of reflection
_STEEPEST = math.radians(55)
_LONGEST = 0.25  # step, as a share of a velocity
_RECORDED = 0.7  # of a pick's pairs of rays, which must come up within the line
_BLOCK = 32  # picks


class _Picks(NamedTuple):
    """Points on events: their place, the angle of their dip, their residual moveout, and their weight."""

    x: Doubles
    z: Doubles
    dip: Doubles
    gamma: Doubles
    weight: Doubles


def _picks(gathers: Grid, incidence: float, period: float) -> _Picks:
    """The clearest point in each cell of a period square. ``period`` is in depth samples."""
    z, x = gathers.axis(1), gathers.axis(3)
    gamma, weight = rmo(gathers, incidence=incidence, width=max(2 * period * z.d, x.d)).values
    dips = dips_of(gathers.real().reshape(x.n, -1, z.n).sum(axis=1), period)
    dip = np.arctan(dips.slope * z.d / x.d)
    weight = weight * dips.semblance**2 * (np.abs(dip) < _STEEPEST) * (z.values > period * z.d)
    columns, rows = np.nonzero(weight > 0.01 * weight.max())
    if len(rows) < 8:
        raise InputError("no event is coherent across the offsets and along the line")
    cells = columns // max(round(period * z.d / x.d), 1) * z.n + rows // max(round(period), 1)
    order = np.lexsort((-weight[columns, rows], cells))
    at = tuple(each[order[np.unique(cells[order], return_index=True)[1]]] for each in (columns, rows))
    weights = np.minimum(np.sqrt(weight[at] / np.quantile(weight[at], 0.8)), 1)
    return _Picks(
        x.values[at[0]], z.values[at[1]], *(each.astype(np.float64) for each in (dip[at], gamma[at], weights))
    )


def _structure(picks: _Picks, z: Axis, x: Axis) -> Doubles:
    """The slope of the events around each node, as (x, z). Far from any it is level."""
    across, down = (
        np.exp(-(((a.values[:, None] - at) / (1.5 * a.d)) ** 2) / 2) for a, at in ((x, picks.x), (z, picks.z))
    )
    return np.tan((across * picks.weight * picks.dip) @ down.T / ((across * picks.weight) @ down.T + 0.1))


def _shifts(earth: Earth, picks: _Picks, line: Axis, longest: float, incidence: float, wanted: Integers) -> Shifts:
    """Pairs of rays from each pick up to z = 0, and how late its moveout says that they are."""
    from scipy import sparse

    def traced(part: slice) -> Shifts:
        x, z, dip, gamma, weight = (each[part, None] for each in picks)
        angles = math.pi - dip + np.multiply.outer([-1, 1], _ANGLES)[:, None]
        starts = tuple(np.broadcast_arrays(x, z, angles))
        rays, (values, columns, counts) = differentiated(earth.medium, starts, "pp", 0 * starts[0], wanted, earth.along)
        legs = sparse.csr_array((values, columns, np.append(0, np.cumsum(counts))), (len(counts), earth.changes.size))
        half, slowness = np.abs(rays.x[0] - rays.x[1]) / 2, -rays.start_pz.sum(axis=0)
        usable = np.isfinite(rays.time).all(axis=0) & (half <= np.minimum(longest, z * math.tan(incidence)))
        usable = np.logical_and.accumulate(usable & (slowness > 0), axis=1)
        # Where some of its offsets were not recorded, an event is bent by the ends of the sum.
        within = usable & (np.abs(rays.x - (line.o + line.last) / 2) < (line.last - line.o) / 2).all(axis=0)
        usable = within & (within.sum(axis=1) > np.maximum(_RECORDED * usable.sum(axis=1), 1))[:, None]
        lags = (np.sqrt(np.maximum(z**2 + (gamma**2 - 1) * np.nan_to_num(half) ** 2, 0)) - z) * slowness
        rows, weights = np.flatnonzero(usable), np.broadcast_to(weight, usable.shape)[usable]
        gather, derivatives = part.start + rows // len(_ANGLES), legs[rows] + legs[rows + usable.size]
        return Shifts(gather, lags[usable], weights, slowness[usable], np.ones(len(rows)), derivatives)

    *parts, derivatives = zip(*map_blocks(traced, split(len(picks.x), _BLOCK), "Tracing rays"), strict=True)
    return Shifts._make([*map(np.concatenate, parts), sparse.vstack(derivatives, "csr")])


@tool
def gridtomo(
    gathers: Grid,
    *,
    vp: Annotated[Model, "The velocity in depth that the gathers were migrated with"],
    width: Annotated[
        float | None, "Distance between the nodes of the change along x; four periods of the image by default", POSITIVE
    ] = None,
    smooth: Smooth = 1.0,
    smoothing: Annotated[Smoothing, "Along the events, or alike in all directions"] = "structure",
    incidence: GatherIncidence = 35.0,
) -> Grid:
    """One step of reflection tomography: the velocity (z, x) that would flatten PP depth gathers.

    It needs no horizons. It picks residual moveout and dip wherever an event is clear, and spreads the times
    along pairs of rays. Migrate again and repeat, for as long as sfcore flatness rises.

        sfcore gridtomo cig.rsf vp=vel.rsf > better.rsf
    """
    (_, half, period), z, x = depth_gathers(gathers), gathers.axis(1), gathers.axis(3)
    longest, wavelength = float(np.abs(half.values).max()) * z.d, period * z.d
    vp.require("depth")
    if vp.anisotropic:
        raise InputError("vp= is anisotropic, and this update is not; use sfcore jointmva")
    old = vp.to(z.unit).spanning(np.array([x.o - longest, x.last + longest]), z.values)
    rows, columns = (own if own.n > 1 else given for own, given in zip(old.field("vp").axes, (z, x), strict=True))
    start = Model(vp=Grid(old.sample("vp", rows, columns), (rows, columns)))
    coarse = (
        rows.overridden(None, None, max(wavelength / 2, rows.d)),
        columns.overridden(None, None, max(wavelength / 2, columns.d)),
    )
    radii = {f"rect{k + 1}": max(round(wavelength / axis.d), 1) for k, axis in enumerate((rows, columns))}
    soft = as_grid(triangle(start.field("vp"), **radii, slowness=True))
    cell = width or 4 * wavelength
    nodes = spline_axis(0, z.last, cell / 2.5), spline_axis(columns.o, max(columns.last, x.last), cell)
    changes, along = np.zeros((1, 2, nodes[1].n, nodes[0].n)), spline_axis(x.o, x.last + x.d, math.inf)
    earth = Earth(
        start, Model(vp=Grid(soft.sample(*coarse), coarse)), [], along, np.zeros((0, along.n)), [], *nodes, changes
    )
    picks = _picks(gathers, incidence, period)
    unknowns = Unknowns(
        earth,
        [Group(0, [0], "grid")],
        False,
        smooth / 2,
        _structure(picks, *nodes) if smoothing == "structure" else None,
    )
    shifts = _shifts(earth, picks, x, longest, math.radians(incidence), unknowns.wanted)
    if not len(shifts.gather):
        raise InputError("no pick has rays that come up within the line; it is too short, or vp= is in another unit")
    moveout = gathers_of(shifts, [picks.x], wavelength * float(np.median(shifts.slowness)), unknowns).moveout
    step = unknowns.mapping @ solved([moveout], unknowns)
    log.info("%d picks, with %.3g ms of moveout", len(picks.x), 1000 * moveout.rms)
    found = earth.moved(step.clip(-_LONGEST, _LONGEST)).gridded(
        rows._replace(label="Depth"), columns._replace(label="Distance")
    )
    return found.field("vp")
