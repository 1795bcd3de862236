"""The velocity that would remove the residual moveout, column by column."""

import math
from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Axis, Bounds, Doubles, Dx, Floats, Grid, InputError, Model, Nx, Ox, tool
from sfcore_modelbuilding.residual import FIELDS

_NODES = 40  # in depth


def _column_equations(speeds: Doubles, gamma: Floats, weight: Floats, z: Axis, nodes: Doubles) -> Doubles:
    """Normal equations for the change in the square of the interval velocity, as a share, at the nodes' depths.

    Equation 9.1 of Menyoli (2002) gives each pick's new rms velocity, and Dix's formula is linear in that share.
    """
    depth = np.maximum(z.values, 0)
    steps = np.diff(depth, prepend=0)
    moments = np.cumsum(2 * steps * speeds)
    times, picked = np.cumsum(2 * steps / speeds), (weight > 0) & (depth > 0)
    change = times * (gamma.astype(np.float64) ** 2 - 1) / (2 * np.maximum(depth, z.d) * speeds)  # of 1 / v_rms²
    wanted = 1 / np.maximum(1 + change * moments / np.maximum(times, 1e-30), 0.3) - 1
    hats = np.maximum(1 - np.abs(depth[:, None] - nodes) / (nodes[1] - nodes[0]), 0)
    rows = np.column_stack(
        [np.cumsum(hats * (2 * steps * speeds)[:, None], axis=0) / np.maximum(moments, 1e-30)[:, None], wanted]
    )[picked]
    return np.asarray((rows.T * weight[picked]) @ rows)[:-1]


@tool
def rmoupdate(
    residual: Grid,
    *,
    vp: Annotated[Model, "The velocity in depth that the gathers were migrated with"],
    width: Annotated[
        float | None, "Radius along x over which picks are pooled; the image's depth by default", POSITIVE
    ] = None,
    smooth: Annotated[float, "How strongly the change is kept smooth in depth", POSITIVE] = 1.0,
    step: Annotated[float, "The share of the change to make", Bounds(above=0, most=2)] = 1.0,
    nx: Nx = None,
    dx: Dx = None,
    ox: Ox = None,
) -> Grid:
    """The velocity (z, x) that would flatten the gathers, from the residual moveout that rmo picked.

    Each column is updated by Dix's formula, and its features move to keep their vertical times.

        sfcore rmoupdate rmo.rsf vp=vel.rsf > better.rsf
    """
    if residual.attributes.get("fields") != FIELDS or len(residual.axes) != 3 or residual.axis(3).n != 2:
        raise InputError(f"the input is not residual moveout, a cube with fields={FIELDS}; make it with sfcore rmo")
    (z, x, _), (gamma, weight) = residual.axes, residual.real()
    if not (np.isfinite(residual.values).all() and gamma.min() > 0 and weight[:, z.values > 0].any()):
        raise InputError("the residual moveout has no picks, or values that cannot be")
    vp.require("depth")
    more = math.ceil(float(residual.attributes.get("reach", 0)) / x.d)
    wide = x._replace(n=x.n + 2 * more, o=x.o - more * x.d)  # a model with no edges gets some beyond the stations
    model = vp.to(z.unit).spanning(wide.values, z.values)
    rows, columns = (own if own.n > 1 else given for own, given in zip(model.field("vp").axes, (z, wide), strict=True))
    if rows.last < z.last - 2 * z.d or columns.o > x.o + columns.d or columns.last < x.last - columns.d:
        raise InputError(
            f"vp= ends at z={rows.last:g} and spans x from {columns.o:g} to {columns.last:g}, "
            "which does not cover the gathers"
        )
    nodes, radius, old = (np.linspace(0, z.last, _NODES), width or z.last, model.sample("vp", z, x).astype(np.float64))
    centres = np.linspace(x.o, x.last, math.ceil(2 * (x.last - x.o) / radius) + 1)
    pooled = np.zeros((len(centres), len(nodes), len(nodes) + 1))
    for column, place in enumerate(x.values):
        near = np.flatnonzero(np.abs(centres - place) < radius)
        pooled[near] += (1 - np.abs(centres[near, None, None] - place) / radius) * _column_equations(
            old[column], gamma[column], weight[column], z, nodes
        )
    pooled += 0.1 * pooled.mean(axis=0)  # where there are no picks, the line's own mean holds
    rough = np.diff(np.eye(len(nodes)), axis=0)
    sizes = pooled[:, :, :-1].sum(axis=(1, 2))[:, None, None]
    shares = np.linalg.solve(pooled[:, :, :-1] + 0.003 * smooth * sizes * rough.T @ rough, pooled[:, :, -1:])[:, :, 0]
    factors = Grid(
        np.sqrt(np.clip(1 + step * shares, 0.4, 2.5)),
        (Axis(len(nodes), 0, nodes[1]), Axis(len(centres), x.o, (x.last - x.o) / max(len(centres) - 1, 1) or 1.0)),
    )
    columns = columns.overridden(nx, ox, dx)
    scale, speeds = factors.sample(rows, columns), np.array(model.sample("vp", rows, columns))
    for own, factor in zip(speeds, scale, strict=True):
        moved = np.minimum(rows.values, 0) + np.cumsum(np.diff(np.maximum(rows.values, 0), prepend=0) * factor)
        own[:] = 1 / np.interp(rows.values, moved, 1 / (own * factor))
    unit = f"{model.unit}/s" if model.unit else ""
    return Grid(speeds, (rows._replace(label="Depth"), columns._replace(label="Distance")), "Velocity", unit)
