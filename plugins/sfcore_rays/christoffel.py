"""Exact P and SV kinematics in a medium with a vertical axis of symmetry (Thomsen, 1986).

A slowness vector (px, pz) belongs to a wave where its eigenvalue of the Christoffel matrix is 1.
"""

import math

from sfcore import Doubles, inline
from sfcore_rays.medium import DELTA, EPSILON, VP, VS, Medium, property_at, spline_on, stencil_at

_ITERATIONS = 60


@inline
def read_rock(rock: Doubles, medium: Medium, layer: int, wave: int, x: float, z: float) -> None:
    """Fill the rows of ``rock`` that the wave needs with each property and its derivatives."""
    if len(medium.grid) == 4 and len(medium.changes) == 0:  # all four share their weights
        stencil = stencil_at(medium.grid.shape, medium.nodes, x, z)
        for field in range(4):
            rock[field, 0], rock[field, 1], rock[field, 2] = spline_on(medium.grid, field, stencil)
        return
    for field in range(4):
        if field == wave or medium.anisotropic[layer]:
            rock[field, 0], rock[field, 1], rock[field, 2] = property_at(medium, layer, field, x, z)


@inline
def christoffel(rock: Doubles, wave: int, xx: float, zz: float) -> tuple[float, float, float, tuple[float, ...]]:
    """The eigenvalue for these squares of slowness, its derivatives by them, and half of those by each property."""
    vp, vs, epsilon, delta = rock[VP, 0], rock[VS, 0], rock[EPSILON, 0], rock[DELTA, 0]
    c33, c55 = vp * vp, vs * vs
    c11, normal = c33 * (1 + 2 * epsilon), c33 * (1 + 2 * delta) - c55
    coupling, split = (c33 - c55) * normal, (c11 - c55) * xx - (c33 - c55) * zz
    root = math.sqrt(split * split + 4 * coupling * xx * zz) * (1 if wave == VP else -1)
    lean, cross = split / root, 2 / root
    by_xx = 0.5 * (c11 + c55 + lean * (c11 - c55) + cross * coupling * zz)
    by_zz = 0.5 * (c33 + c55 - lean * (c33 - c55) + cross * coupling * xx)
    by_c11, by_coupling = 0.5 * xx * (1 + lean), 0.5 * cross * xx * zz
    by_c33 = 0.5 * zz * (1 - lean) + by_c11 * (1 + 2 * epsilon) + by_coupling * (normal + (c33 - c55) * (1 + 2 * delta))
    by_c55 = 0.5 * (xx + zz - lean * (xx - zz)) - by_coupling * (normal + c33 - c55)
    halves = vp * by_c33, vs * by_c55, c33 * by_c11, c33 * (c33 - c55) * by_coupling
    return 0.5 * ((c11 + c55) * xx + (c33 + c55) * zz + root), by_xx, by_zz, halves


@inline
def eigenvalue(
    rock: Doubles, anisotropic: int, wave: int, px: float, pz: float
) -> tuple[float, float, float, float, float]:
    """The eigenvalue, and the rates at which x, z, px and pz change with time along the ray."""
    xx, zz = px * px, pz * pz
    if not anisotropic:
        speed = rock[wave, 0]
        turning = -(xx + zz) * speed
        return (
            speed * speed * (xx + zz),
            speed * speed * px,
            speed * speed * pz,
            turning * rock[wave, 1],
            turning * rock[wave, 2],
        )
    value, by_xx, by_zz, halves = christoffel(rock, wave, xx, zz)
    dpx, dpz = 0.0, 0.0
    for field in range(4):
        dpx, dpz = dpx - halves[field] * rock[field, 1], dpz - halves[field] * rock[field, 2]
    return value, by_xx * px, by_zz * pz, dpx, dpz


@inline
def snell(rock: Doubles, anisotropic: int, wave: int, along: float, nx: float, nz: float) -> tuple[float, float]:
    """The slowness of the wave that leaves along the unit normal, with ``along`` in the direction (nz, -nx).

    It is NaN past the critical angle. Where an SV wave has several, it is the one of the greatest normal part.
    """
    speed = rock[wave, 0]
    across = math.sqrt(1 / (speed * speed) - along * along) if speed > 0 and abs(along) * speed < 1 else math.nan
    if anisotropic and speed > 0:
        across = 3 / speed  # outside the slowness curve, from where Newton's method falls on to it
        for _turn in range(_ITERATIONS):
            value, vx, vz, _, _ = eigenvalue(rock, 1, wave, along * nz + across * nx, across * nz - along * nx)
            rate = 2 * (vx * nx + vz * nz)
            if abs(value - 1) < 1e-12 and rate > 0:
                break
            across = across - (value - 1) / rate if rate > 0 else math.nan
            if not rate > 0:
                break
    return along * nz + across * nx, across * nz - along * nx
