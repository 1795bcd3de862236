"""The mesh that the scheme runs on: the model's grid, with one more row and column through the source."""

from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, Integers, kernel
from sfcore.vector import WIDTH, load, maximum, minimum, sqrt, store

_ON_NODE = 1e-4  # of a cell


class Lines(NamedTuple):
    """The mesh lines along one axis."""

    at: Doubles
    """Their positions, from the source."""
    node: Integers
    """The model's node at or before each."""
    share: Floats
    """How far each is towards the next node."""
    source: int
    of_node: Integers
    """The line through each of the model's nodes."""


def mesh_lines(axis: Axis, source: float, refine: int) -> Lines:
    """Lines through every node, ``refine`` to a cell, and one through the source."""
    count = (axis.n - 1) * refine + 1
    at = min(max(axis.position(source) * refine, 0), count - 1)
    steps, of_node = np.arange(count, dtype=np.float64), np.arange(0, count, refine)
    if abs(at - round(at)) < _ON_NODE:
        at = line = round(at)
    else:
        line = int(at) + 1
        steps = np.concatenate([steps[:line], [at], steps[line:]])
        of_node += of_node >= line
    node, rest = np.divmod(steps, refine)
    return Lines(
        (steps - at) * (axis.d / refine), node.astype(np.int64), (rest / refine).astype(np.float32), line, of_node
    )


@kernel
def fill_slowness(slowness: Floats, velocity: Floats, x: Lines, z: Lines, column: Floats) -> None:
    """Slowness on the mesh, linear between the model's nodes. ``column`` is room for one and a sample."""
    count = velocity.shape[1]
    for i in range(len(x.at)):
        left, right, share = velocity[x.node[i]], velocity[min(x.node[i] + 1, len(velocity) - 1)], x.share[i]
        line = slowness[i] if len(z.at) == count else column
        for j in range(count):
            line[j] = (right[j] + share * (left[j] - right[j])) / (left[j] * right[j])
        if len(z.at) > count:
            column[count] = 0
            for j in range(len(z.at)):
                above = column[z.node[j]]
                slowness[i, j] = above + z.share[j] * (column[z.node[j] + 1] - above)


@kernel
def fill_crossings(crossing: Floats, slowness: Floats, x: Doubles, z: Floats, heights: Floats) -> None:
    """For the cell from node (i, j) to (i + 1, j + 1), the square of the time along its diagonal.

    Near the source the front is too curved for differences, and that error would spread everywhere. So
    each cell's slowness takes up the error that its differences make of T = r (s + s_source) / 2, where
    r is the distance from the source and s_source is extrapolated from the cell's own gradient. That is
    exact in a uniform medium, and gives second order in a smooth one.

    ``heights`` are the steps of ``z``. Every float32 array needs a vector's room past its end.
    """
    rows = slowness.shape[1]
    for i in range(len(x) - 1):
        x0, x1, dx, centre_x = x[i], x[i + 1], x[i + 1] - x[i], 0.5 * (x[i] + x[i + 1])
        for j in range(0, rows - 1, WIDTH):
            z0, z1, dz, here = load(z, j), load(z, j + 1), load(heights, j), i * rows + j
            centre_z = 0.5 * (z0 + z1)
            r00, r01 = sqrt(x0 * x0 + z0 * z0), sqrt(x0 * x0 + z1 * z1)
            r10, r11 = sqrt(x1 * x1 + z0 * z0), sqrt(x1 * x1 + z1 * z1)
            # Differences of r, written so that float32 loses nothing to cancellation.
            top, bottom = 1 / (r00 + r10), 1 / (r01 + r11)
            r_x, r_z = centre_x * (top + bottom), centre_z * (1 / (r00 + r01) + 1 / (r10 + r11))
            r_xz = -4 * centre_x * top * bottom * r_z
            s00, s01 = load(slowness, here), load(slowness, here + 1)
            s10, s11 = load(slowness, here + rows), load(slowness, here + rows + 1)
            s = 0.25 * (s00 + s01 + s10 + s11)
            s_x, s_z = (s10 - s00 + s11 - s01) * (0.5 / dx), (s01 - s00 + s11 - s10) / (2 * dz)
            # A sharp contrast is no gradient to extrapolate far.
            at_source = minimum(maximum(s - s_x * centre_x - s_z * centre_z, 0.25 * s), 4 * s)
            error = at_source * (r_x * r_x + r_z * r_z - 1)
            error += 0.25 * r_xz * (dz * dz - dx * dx) * (s_z * r_x - s_x * r_z)
            store(crossing, here, s * (s + error) * (dx * dx + dz * dz))


@kernel
def take_nodes(times: Floats, mesh_times: Doubles, x: Lines, z: Lines) -> None:
    """The times at the model's own nodes."""
    for i in range(len(times)):
        line, column = mesh_times[x.of_node[i]], times[i]
        if len(line) == len(column):
            for j in range(len(column)):
                column[j] = line[j]
        else:
            for j in range(len(column)):
                column[j] = line[z.of_node[j]]
