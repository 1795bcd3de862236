"""The ray tracer: Runge-Kutta steps within a layer, and Snell's law at its interfaces."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfcore import Doubles, Floats, inline, kernel, map_blocks, split
from sfcore_rays.christoffel import eigenvalue, read_rock, snell
from sfcore_rays.medium import VP, VS, Medium, curve_at

Mode = Literal["pp", "ps", "sp", "ss"]

_X, _Z, _NX, _NZ, _ALONG, _DURATION, _SURFACE = range(7)  # the columns of a start
_MOST_STEPS = 200_000
_LEAST_STEP, _ON = 2e-3, 1e-9  # of the model's size
_TOP, _BASE, _GROUND = range(3)
_BLOCK = 2048


class Rays(NamedTuple):
    """Where each ray ended and when, with its slowness and its group velocity. The time is NaN if it was lost."""

    x: Doubles
    z: Doubles
    px: Doubles
    pz: Doubles
    time: Doubles
    vx: Doubles
    vz: Doubles
    start_px: Doubles
    start_pz: Doubles
    hit_x: Doubles
    """Where it was reflected, and the part of its slowness along the reflector."""
    hit_z: Doubles
    hit_along: Doubles


class _Plan(NamedTuple):
    down: int
    up: int
    reflector: int
    interval: float


@inline
def _layer_at(medium: Medium, x: float, z: float) -> int:
    layer, deepest = 0, -math.inf
    for base in range(len(medium.steps) - 1):
        deepest = max(deepest, curve_at(medium.curves, base, x)[0])
        layer += deepest < z
    return layer


@inline
def _bounds(medium: Medium, layer: int, x: float) -> tuple[float, float, float, float]:
    """The depth and the slope of a layer's top, and of its base."""
    top, top_slope, base, base_slope = -math.inf, 0.0, math.inf, 0.0
    for curve in range(medium.highest[layer], min(layer + 1, len(medium.steps) - 1)):
        depth, slope = curve_at(medium.curves, curve, x)
        if curve == layer:
            base, base_slope = depth, slope
        elif depth > top:
            top, top_slope = depth, slope
    return top, top_slope, base, base_slope


@inline
def _advance(new: Doubles, state: Doubles, step: float, rock: Doubles, medium: Medium, layer: int, wave: int) -> None:
    """``state`` is x, z, px and pz. ``new`` gets them after the step, and then the group velocity."""
    straight = medium.steps[layer] == math.inf
    rates, sums = (0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    for stage in range(1 if straight or step == 0 else 4):
        ahead, share = step * (0.0, 0.5, 0.5, 1.0)[stage], 1.0 if straight else (1 / 6, 1 / 3, 1 / 3, 1 / 6)[stage]
        if not straight:
            read_rock(rock, medium, layer, wave, state[0] + ahead * rates[0], state[1] + ahead * rates[1])
        px, pz = state[2] + ahead * rates[2], state[3] + ahead * rates[3]
        rates = eigenvalue(rock, medium.anisotropic[layer], wave, px, pz)[1:]
        sums = (
            sums[0] + share * rates[0],
            sums[1] + share * rates[1],
            sums[2] + share * rates[2],
            sums[3] + share * rates[3],
        )
    for k in range(4):
        new[k] = state[k] + step * sums[k]
    new[4], new[5] = rates[0], rates[1]


@inline
def _safe_step(medium: Medium, layer: int, state: Doubles, top: float, base: float, ground: float) -> float:
    """A time in which the ray can only just pass a boundary."""
    vx, vz, steepest = abs(state[4]), state[5], 0.0
    for curve in range(medium.highest[layer], layer):
        steepest = max(steepest, medium.steepest[curve])
    step, speed = math.inf, math.sqrt(vx * vx + vz * vz)
    for gap, rate in (
        (state[1] - top, steepest * vx - vz),
        (base - state[1], medium.steepest[layer] * vx + vz),
        (state[1] - ground, -vz),
    ):
        step = min(step, max(gap, 0.0) / rate) if rate > 0 else step
    return min(step + _LEAST_STEP * medium.size / speed, min(medium.steps[layer], medium.size) / speed)


@inline
def _trace(end: Doubles, start: Doubles, path: Floats, medium: Medium, plan: _Plan, room: Doubles) -> None:
    state, new, rock, on = room[0], room[1], room[2:], _ON * medium.size
    state[0], state[1] = start[_X], start[_Z]
    nx, nz, along, time, wave = start[_NX], start[_NZ], start[_ALONG], 0.0, plan.down
    layer, waiting = _layer_at(medium, state[0] + 10 * on * nx, state[1] + 10 * on * nz), plan.reflector >= 0
    ground, recorded = -math.inf if waiting else start[_SURFACE], 0
    # A crossing is searched for between a step that was too short and one that was too long.
    entering, step, short, long = True, 0.0, 0.0, math.inf
    for _ in range(_MOST_STEPS):
        if entering:
            read_rock(rock, medium, layer, wave, state[0], state[1])
            state[2], state[3] = snell(rock, medium.anisotropic[layer], wave, along, nx, nz)
            if time == 0:
                end[7], end[8] = state[2], state[3]
            step = 0.0
        _advance(new, state, step, rock, medium, layer, wave)
        if not (abs(new[2]) < math.inf and abs(new[0] + new[1]) < math.inf):
            return
        top, top_slope, base, base_slope = _bounds(medium, layer, new[0])
        past, which, slope = ground - new[1], _GROUND, 0.0
        if top - new[1] > past:
            past, which, slope = top - new[1], _TOP, top_slope
        if new[1] - base > past:
            past, which, slope = new[1] - base, _BASE, base_slope
        crossed = not entering and (past > on or long < math.inf)
        if crossed and abs(past) > on and short < (1 - 1e-13) * long:
            short, long = (short, step) if past > 0 else (step, long)
            step -= past / ((new[5] - slope * new[4]) * (1 if which == _BASE else -1))
            step = step if short < step < long else (short + long) / 2
            continue
        for k in range(6):
            state[k] = new[k]
        time, entering, short, long = time + step, False, 0.0, math.inf
        if recorded < len(path) and time >= (recorded - 1e-9) * plan.interval:
            for k in range(4):
                path[recorded, k] = state[k]
            if plan.interval == 0:
                path[recorded, 4], path[recorded, 5] = time, layer
            recorded += 1
        if (crossed and which == _GROUND) or time >= start[_DURATION] * (1 - 1e-12):
            for k in range(4):
                end[k] = state[k]
            end[4], end[5], end[6] = math.nan if waiting else time, state[4], state[5]
            return
        if not (medium.box[0] < state[0] < medium.box[1] and medium.box[2] < state[1] < medium.box[3]):
            return
        if crossed:
            side = 1 if which == _BASE else -1
            nz = side / math.sqrt(1 + slope * slope)
            nx, entering = -slope * nz, True
            if waiting and which == _BASE and layer == plan.reflector:
                end[9], end[10], end[11] = state[0], state[1], state[2] * nz - state[3] * nx
                nx, nz, wave, waiting, ground = -nx, -nz, plan.up, False, start[_SURFACE]
            else:
                layer = _layer_at(medium, state[0], state[1] + 10 * on * side)
            along = state[2] * nz - state[3] * nx
            if waiting and layer > plan.reflector:
                return
        else:
            step = min(_safe_step(medium, layer, state, top, base, ground), start[_DURATION] - time)
            step = min(step, recorded * plan.interval - time) if recorded < len(path) and plan.interval else step


@kernel
def _trace_all(ends: Doubles, starts: Doubles, paths: Floats, medium: Medium, plan: _Plan, room: Doubles) -> None:
    for number in range(len(starts)):
        _trace(ends[number], starts[number], paths[number], medium, plan, room)


def shoot(
    medium: Medium,
    x: ArrayLike,
    z: ArrayLike,
    angle: ArrayLike = 0.0,
    *,
    along: ArrayLike = 0.0,
    mode: Mode = "pp",
    reflector: int = -1,
    surface: ArrayLike = -math.inf,
    duration: ArrayLike = math.inf,
    paths: Floats | None = None,
    interval: float = 0.0,
) -> Rays:
    """Trace rays from these points until they rise to the depth ``surface``, or for the time ``duration``.

    A ray's slowness starts at ``angle``, in radians from straight down towards increasing x. With ``along``,
    that is its part at right angles to the angle: so 0 and a horizontal slowness start a ray down from level ground.
    It is the first wave of ``mode``, and the second once the base of layer ``reflector`` has turned it.
    ``paths``, of (ray, step, 4), gets x, z, px and pz at each ``interval`` of time for as long as the ray lasts.
    With no interval it has two more columns, the time and the layer, and gets every step and both sides of a crossing.
    """
    columns = np.broadcast_arrays(x, z, np.sin(angle), np.cos(angle), along, duration, surface)
    starts = np.stack(columns, axis=-1, dtype=np.float64).reshape(-1, len(columns))
    ends = np.full((len(starts), len(Rays._fields)), np.nan)
    steps = np.zeros((len(starts), 0, 4), np.float32) if paths is None else paths
    plan = _Plan(VP if mode[0] == "p" else VS, VP if mode[1] == "p" else VS, reflector, float(interval))

    def work(part: slice) -> None:
        _trace_all(ends[part], starts[part], steps[part], medium, plan, np.zeros((6, 6)))

    map_blocks(work, split(len(starts), _BLOCK if paths is None else 64))
    return Rays(*ends.T.reshape(len(Rays._fields), *columns[0].shape))
