"""First-arrival times from one source."""

import numpy as np

from sfcore import Axis, Floats, InputError, Model, Wave, allocate
from sfcore.vector import WIDTH
from sfcore_eikonal.marching import Front, march
from sfcore_eikonal.mesh import fill_crossings, fill_slowness, mesh_lines, take_nodes

_EDGE = 1e-3  # of a cell: so far outside is rounding


def check_inside(source: tuple[float, float], z: Axis, x: Axis) -> None:
    """Refuse a source (x, z) that lies outside the axes."""
    if not all(-_EDGE <= a.position(at) <= a.n - 1 + _EDGE for a, at in zip((x, z), source, strict=True)):
        raise InputError(
            f"the source at x={source[0]:g}, z={source[1]:g} is outside the model, which spans "
            f"x from {x.o:g} to {x.last:g} and z from {z.o:g} to {z.last:g}"
        )


def first_arrivals(
    velocity: Floats, source: tuple[float, float], z: Axis, x: Axis, refine: tuple[int, int] = (1, 1)
) -> Floats:
    """The times from a source (x, z) to every node of a grid of positive velocities, both as (x, z).

    Slowness is linear between the nodes. ``refine`` solves on that many cells to each of the grid's, along x and z.
    """
    if velocity.shape != (x.n, z.n) or min(x.n, z.n) < 2 or min(x.d, z.d) <= 0:
        raise InputError("traveltimes need a velocity grid with two or more nodes along both z and x")
    check_inside(source, z, x)
    most = ((x.n - 1) * refine[0] + 2) * ((z.n - 1) * refine[1] + 2) + WIDTH
    room = allocate((4, most), "the mesh for traveltimes")  # one piece costs fewer page faults
    columns, rows = mesh_lines(x, source[0], refine[0]), mesh_lines(z, source[1], refine[1])
    shape = len(columns.at), len(rows.at)
    size = shape[0] * shape[1]
    times = room[:2].reshape(-1).view(np.float64)[:size].reshape(shape)
    slowness, crossing = room[2, :size].reshape(shape), room[3, :size].reshape(shape)
    depths, heights = np.ones((2, shape[1] + WIDTH), np.float32)
    depths[: shape[1]], heights[: shape[1] - 1] = rows.at, np.diff(rows.at)
    fill_slowness(slowness, np.ascontiguousarray(velocity, np.float32), columns, rows, np.empty(z.n + 1, np.float32))
    fill_crossings(crossing, slowness, columns.at, depths, heights)
    news = np.empty((2, shape[0], 2), np.int64)
    front = Front(columns.at, rows.at, slowness, crossing, times, news, np.empty((2, shape[1])))
    march(front, columns.source, rows.source)
    result = np.empty((x.n, z.n), np.float32)
    take_nodes(result, front.times, columns, rows)
    return result


def vidale(model: Model, wave: Wave, source: tuple[float, float], z: Axis, x: Axis) -> Floats:
    """The solver that ``solver=eikonal`` names: isotropic first arrivals."""
    return first_arrivals(model.sample("vp" if wave == "p" else "vs", z, x), source, z, x)
