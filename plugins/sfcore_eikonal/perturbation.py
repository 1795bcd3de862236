"""Integrals along the rays of a table of times, with no rays traced (Ettrich and Gajewski, 1996).

To first order a change of slowness leaves the rays where they are. So the time in another model is the
integral of v_reference / v_other over the reference time (Menyoli, 2002).
"""

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Floats, InputError, Integers, allocate, inline, kernel


@inline
def _entry(times: Floats, node: int, i: int, j: int, nx: int, nz: int, aspect: float) -> tuple[int, int, float]:
    """Where the ray to a node enters its last cell: between which two earlier nodes, and how far along."""
    time = times[node]
    left, right = times[node - nz] if i > 0 else time, times[node + nz] if i < nx - 1 else time
    above, below = times[node - 1] if j > 0 else time, times[node + 1] if j < nz - 1 else time
    back_x, back_z = -nz if left < right else nz, -1 if above < below else 1
    # The cells that the ray crosses along each axis in a given time, but for a common factor.
    rate_x, rate_z = time - min(left, right), (time - min(above, below)) * aspect
    fast, slow = max(rate_x, rate_z), min(rate_x, rate_z)
    if fast <= 0:
        return node, node, 0.0
    side = node + (back_x if rate_x > rate_z else back_z)
    if slow > 0 and times[node + back_x + back_z] < time:
        return side, node + back_x + back_z, slow / fast
    return side, side, 0.0


@inline
def _extend(sums: Floats, fields: Floats, times: Floats, node: int, side: int, corner: int, share: float) -> None:
    """The trapezoid rule over the ray's last cell. Unsigned indices and float32 keep the loop short."""
    at, a, b, past = np.uint64(node), np.uint64(side), np.uint64(corner), np.float32(share)
    if side == node:  # beside the source
        for k in range(len(fields)):
            sums[k, at] = times[at] * fields[k, at]
        return
    half = np.float32(0.5) * (times[at] - times[a] - past * (times[b] - times[a]))
    for k in range(len(fields)):
        total, field = sums[k], fields[k]
        from_side, from_corner = total[a] + half * field[a], total[b] + half * field[b]
        total[at] = from_side + past * (from_corner - from_side) + half * field[at]


@kernel
def _integrate(
    sums: Floats,
    fields: Floats,
    times: Floats,
    nz: int,
    first: int,
    aspect: float,
    done: NDArray[np.bool_],
    waiting: Integers,
) -> None:
    """Outwards from the earliest node. One whose ray comes from nodes not yet done waits for them."""
    nx, first_i, first_j = len(times) // nz, first // nz, first % nz
    for outer in range(nx):
        start_i = first_i + outer if first_i + outer < nx else nx - 1 - outer
        for inner in range(nz):
            i, j, depth = start_i, first_j + inner if first_j + inner < nz else nz - 1 - inner, 0
            node = i * nz + j
            while not done[node]:
                side, corner, share = _entry(times, node, i, j, nx, nz, aspect)
                if side == node or (done[side] and done[corner]):
                    _extend(sums, fields, times, node, side, corner, share)
                    done[node] = True
                    if depth == 0:
                        break
                    depth -= 1
                    node = waiting[depth]
                else:
                    waiting[depth], depth = node, depth + 1
                    node = corner if done[side] else side
                i, j = node // nz, node % nz


def ray_integrals(times: Floats, fields: Floats, z: Axis, x: Axis, out: Floats | None = None) -> Floats:
    """The integral of each field over time, along the ray from the source to each node.

    ``times`` is (x, z); ``fields`` and the result are (field, x, z). Each ray segment is found once,
    whatever the number of fields.
    """
    if times.shape != (x.n, z.n) or fields.shape[1:] != times.shape:
        raise InputError(f"times of shape {times.shape} and fields of {fields.shape} do not fit the axes")
    flat = np.ascontiguousarray(times, np.float32).reshape(-1)
    direct = out is not None and out.flags.c_contiguous and (out.shape, out.dtype) == (fields.shape, flat.dtype)
    sums = out if out is not None and direct else allocate(fields.shape, "the integrals along the rays")
    planes = np.ascontiguousarray(fields, np.float32).reshape(len(fields), -1)
    done, waiting = np.zeros(flat.size, np.bool_), np.empty(flat.size, np.int64)
    _integrate(sums.reshape(planes.shape), planes, flat, z.n, int(flat.argmin()), (x.d / z.d) ** 2, done, waiting)
    if out is not None and not direct:
        out[:] = sums
    return sums
