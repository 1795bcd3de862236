"""The ``eikonal`` tool."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from sfcore import Axis, Bounds, Floats, Grid, InputError, Model, allocate, log, map_blocks, tool
from sfcore_eikonal.perturbation import ray_integrals
from sfcore_eikonal.solver import check_inside, first_arrivals

_ROUGH = 1.1  # ratio of neighbouring velocities
_FEW_NODES = 500_000


def _default_refinement(velocity: Floats) -> int:
    """A wave guided by a dipping layer a cell or two thick comes late, unless the cells are halved."""
    if velocity.size > _FEW_NODES:
        return 1
    steps = (np.abs(np.diff(np.log(velocity), axis=axis)).max(initial=0) for axis in (0, 1))
    return 2 if max(steps) > np.log(_ROUGH) else 1


def _source_axis(sx: Sequence[float], unit: str) -> Axis:
    """Sources in a regular row are labelled by position, and any others by number."""
    steps = np.diff(sx)
    if len(sx) == 1 or (steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-9, atol=0)):
        return Axis(len(sx), sx[0], float(steps[0]) if len(steps) else 1.0, "Source", unit)
    return Axis(len(sx), 0, 1, "Source number")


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


@tool
def eikonal(
    velocity: Model,
    *,
    sx: Annotated[Sequence[float], "Position of each source"],
    sz: Annotated[Sequence[float], "Depth of each source, or one for all; the top of the model by default"] = (),
    perturb: Annotated[Sequence[Model], "Nearby models, whose times are found along the same rays"] = (),
    refine: Annotated[
        int | None,
        "Cells of the solver to each cell of the model; 2 for a small, rough model and otherwise 1 by default",
        Bounds(least=1, most=16),
    ] = None,
) -> Grid:
    """First-arrival traveltimes by Vidale's scheme, to second order.

    The times have the axes (z, x, source). With perturb= a fourth axis counts the models, and the
    reference is model 0. Sources may lie between the nodes.

        sfcore eikonal sx=1000,2000 < vel.rsf > times.rsf
    """
    velocity.require("depth")
    grid = velocity.to().field("vp")
    z, x = grid.axes
    columns, depths = list(sx), list(sz) or [z.o]
    if len(columns) != len(depths) and 1 not in (len(columns), len(depths)):
        raise InputError(f"sx= has {len(columns)} values and sz= has {len(depths)}; give one sz, or one for each")
    sources = [(float(a), float(b)) for a, b in np.broadcast(columns, depths)]
    for source in sources:
        check_inside(source, z, x)
    if refine is None:
        refine = _default_refinement(grid.values)
        log.info("refine=%d", refine)
    ratios = allocate((len(perturb), x.n, z.n), "the perturbed models")
    for number, model in enumerate(perturb):
        np.divide(grid.values, _perturbed_velocity(model, number + 1, velocity.unit, z, x), out=ratios[number])
    times = allocate((1 + len(perturb), len(sources), x.n, z.n), "the traveltimes")

    def solve(number: int) -> None:
        times[0, number] = first_arrivals(grid.values, sources[number], z, x, refine)
        if perturb:
            ray_integrals(times[0, number], ratios, z, x, out=times[1:, number])

    map_blocks(solve, range(len(sources)), "Traveltimes")
    axes = [z, x, _source_axis([source[0] for source in sources], x.unit), Axis(len(times), 0, 1, "Model")]
    return Grid(times, axes, "Time", "s") if perturb else Grid(times[0], axes[:3], "Time", "s")
