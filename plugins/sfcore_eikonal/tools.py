"""The ``eikonal`` tool."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from sfcore import (
    Axis,
    Bounds,
    Dx,
    Dz,
    Floats,
    Grid,
    InputError,
    Model,
    Nx,
    Nz,
    Ox,
    Oz,
    allocate,
    distributed,
    log,
    map_tasks,
    task_parts,
    tool,
)
from sfcore_eikonal.layout import SourceDepths, SourcePlaces, resampled_times, table_layout
from sfcore_eikonal.perturbation import ray_integrals
from sfcore_eikonal.solver import first_arrivals

_ROUGH = 1.1  # ratio of neighbouring velocities
_MOST_PARTS = 16
_FEW_NODES = 500_000


def _default_refinement(velocity: Floats, z: Axis, x: Axis) -> tuple[int, int]:
    """Long, thin cells lose accuracy at a contrast, and a wave guided by a thin, dipping layer comes late."""
    if velocity.size > _FEW_NODES:
        return 1, 1
    steps = (np.abs(np.diff(np.log(velocity), axis=axis)).max(initial=0) for axis in (0, 1))
    parts, longest = (2 if max(steps) > np.log(_ROUGH) else 1), 2 * min(x.d, z.d)
    along_x, along_z = (min(math.ceil(parts * axis.d / longest - 1e-6), _MOST_PARTS) for axis in (x, z))
    return max(along_x, parts), max(along_z, parts)


def _perturbed_velocity(model: Model, number: int, unit: str, z: Axis, x: Axis) -> Floats:
    model.require("depth")
    model = model.to(unit)
    for own, needed in zip(model.field("vp").axes, (z, x), strict=True):
        if own.n > 1 and (own.position(needed.o) < -0.5 or own.position(needed.last) > own.n - 0.5):
            raise InputError(
                f"perturbed model {number} spans {own.o:g} to {own.last:g} where the reference spans "
                f"{needed.o:g} to {needed.last:g}; it must cover the reference"
            )
    return model.sample("vp", z, x)


def _solved(
    grid: Grid, ratios: Floats, sources: Sequence[tuple[float, float]], parts: tuple[int, int], out_z: Axis, out_x: Axis
) -> Floats:
    """The times of some sources, as (model, source, x, z)."""
    (z, x), same = grid.axes, grid.axes == (out_z, out_x)
    times = allocate((1 + len(ratios), len(sources), out_x.n, out_z.n), "the traveltimes")
    for number, source in enumerate(sources):
        found = times[:, number] if same else allocate((len(times), x.n, z.n), "the traveltimes")
        found[0] = first_arrivals(grid.values, source, z, x, parts)
        if len(ratios):
            ray_integrals(found[0], ratios, z, x, out=found[1:])
        for k in range(0 if same else len(found)):
            speeds = grid.replace(values=grid.values / ratios[k - 1]) if k else grid
            times[k, number] = resampled_times(found[k], speeds, source, out_z, out_x)
    return times


@distributed
@tool
def eikonal(
    velocity: Model,
    *,
    sx: SourcePlaces,
    sz: SourceDepths = (),
    perturb: Annotated[Sequence[Model], "Nearby models, whose times are found along the same rays"] = (),
    refine: Annotated[
        int | None,
        "Cells of the solver along each side of the model's; by default more than 1 only for a small model that is "
        "rough or has long, thin cells",
        Bounds(least=1, most=_MOST_PARTS),
    ] = None,
    nz: Nz = None,
    dz: Dz = None,
    oz: Oz = None,
    nx: Nx = None,
    dx: Dx = None,
    ox: Ox = None,
) -> Grid:
    """First-arrival traveltimes by Vidale's scheme, to second order.

    The times have the axes (z, x, source). With perturb= a fourth axis counts the models, and the
    reference is model 0. Sources may lie between the nodes.

        sfcore eikonal sx=1000,2000 < vel.rsf > times.rsf
    """
    velocity.require("depth")
    model, (z, out_z), (x, out_x), sources, along = table_layout(velocity.to(), sx, sz, (nz, oz, dz), (nx, ox, dx))
    grid = Grid(np.ascontiguousarray(model.sample("vp", z, x)), (z, x))
    parts = _default_refinement(grid.values, z, x) if refine is None else (refine, refine)
    log.info("each cell is solved as %d along x by %d along z", *parts)
    ratios = allocate((len(perturb), x.n, z.n), "the perturbed models")
    for number, other in enumerate(perturb):
        np.divide(grid.values, _perturbed_velocity(other, number + 1, velocity.unit, z, x), out=ratios[number])
    times = allocate((1 + len(perturb), len(sources), out_x.n, out_z.n), "the traveltimes")

    for part, found in map_tasks(
        _solved,
        lambda part: (grid, ratios, sources[part], parts, out_z, out_x),
        task_parts(len(sources), here=1),
        "Traveltimes",
    ):
        times[:, part] = found
    axes = [out_z, out_x, along, Axis(len(times), 0, 1, "Model")]
    return Grid(times, axes, "Time", "s") if perturb else Grid(times[0], axes[:3], "Time", "s")
