"""The refinement of all the attributes at once, on the prestack data.

A semblance window is one vector, so a trace costs two loads. The surface moves by Gauss-Newton steps that
line each trace's window up with the stack's, and the events of the last bin and the last time are tried too.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sfcore import Doubles, Floats, Integers, inline, kernel
from sfcore.vector import WIDTH, Lanes, fill, load, maximum, minimum, padded, store, total
from sfcore_basics import aperture_weight, is_areal
from sfcore_crs.azimuths import Azimuths, limit_areal
from sfcore_crs.line import LEAD, PERIOD, QUIET
from sfcore_crs.operator import (
    AREAL_PLANES,
    COHERENCE,
    COUNT,
    NIP,
    NIP_YY,
    NORMAL,
    NORMAL_XY,
    NORMAL_YY,
    SLOPE,
    STRENGTH,
    Surface,
    areal_time,
    carry,
    count_for,
    one_surface,
    plane_of,
    set_steps,
    traveltime,
)
from sfcore_crs.scans import MOST_CURVED

_WINDOW = np.sin(np.pi * np.arange(WIDTH) / (WIDTH - 1)).astype(np.float32)
_ITERATIONS = 6
_LONGEST_STEP, _SETTLED = PERIOD / 8, PERIOD / 200  # rms shifts, in samples
_ALIKE = PERIOD / 8  # surfaces that differ by less at the apertures' edges lead to the same event
# What a point's curvature costs a noisy event, as a share of its strength. Where the aperture does not resolve
# curvature, it would otherwise be used to fit noise.
_PLAINNESS = 0.08
_NUDGE = 0.25  # samples, for derivatives
_WEIGHT, _CORE, _TIME, _DERIVATIVES = range(4)  # the rows of a room's table
_BEST, _TRIAL, _STEPS = range(3)  # and of its surfaces


class Near(NamedTuple):
    """The traces around a bin, in the order in which the apertures reach them, padded with far ones."""

    samples: Floats
    rows: Integers
    midpoint: Floats
    half_offset: Floats
    vectors: Floats
    """In 3D those two are lengths, and these four rows are their x and y."""
    counts: Integers
    """How many are within reach at each knot."""
    nearest: float
    furthest: float
    """The least and the greatest half-offset."""


class Knots(NamedTuple):
    """The times that are searched, in samples, and the limits at each."""

    start: float
    every: int
    apertures: Floats
    nips: Doubles
    steepest: float
    threshold: float
    azimuths: Azimuths


class Room(NamedTuple):
    """A thread's working arrays."""

    table: Floats
    windows: Floats
    stack: Floats
    surfaces: Floats
    equations: Doubles
    seeds: Integers


def room_for(traces: int, knots: int, areal: bool) -> Room:
    """Room to refine with this many traces."""
    count, planes = count_for(areal), AREAL_PLANES if areal else COUNT
    shapes = (_DERIVATIVES + count, padded(traces)), (padded(traces), WIDTH), (3 * WIDTH,), (3, planes)
    table, windows, stack, surfaces = (np.zeros(shape, np.float32) for shape in shapes)
    return Room(table, windows, stack, surfaces, np.zeros((count, count + 1)), np.zeros(knots, np.int64))


class Knot(NamedTuple):
    """One time of one bin, with the sums of its weights."""

    t0: float
    origin: float
    """The time at which a window starts in the first column of a trace."""
    traces: int
    weight: float
    squares: float
    core: float
    areal: bool


@inline
def _weighed(near: Near, knots: Knots, k: int, room: Room, areal: bool) -> Knot:
    """Weigh the traces for a knot. Its core is the short offsets of the nearest midpoints."""
    aperture, half_offset = knots.apertures[0, k], knots.apertures[1, k]
    spread = max(min(half_offset, near.furthest) - near.nearest, 1e-3 * half_offset)
    weights, squares, cores, count = fill(0), fill(0), fill(0), -(-near.counts[k] // WIDTH) * WIDTH
    for i in range(0, count, WIDTH):
        m, h = load(near.midpoint, i), load(near.half_offset, i)
        weight = aperture_weight(m, fill(aperture)) * aperture_weight(h, fill(half_offset))
        core = maximum(1 - abs(m) * (1.6 / aperture), 0) * maximum(1 - (h - near.nearest) * (1.6 / spread), 0)
        store(room.table[_WEIGHT], i, weight)
        store(room.table[_CORE], i, core)
        weights, squares, cores = weights + weight, squares + weight * weight, cores + core * weight
    t0 = knots.start + k * knots.every
    set_steps(room.surfaces[_STEPS], max(t0, 1.0), aperture, min(half_offset, near.furthest))
    return Knot(t0, knots.start - LEAD + (WIDTH - 1) / 2, count, total(weights), total(squares), total(cores), areal)


@inline
def _dot(first: Lanes, second: Lanes) -> float:
    return total(first * second * load(_WINDOW, 0))


@inline
def _times(surface: Surface, near: Near, i: int, knot: Knot) -> Lanes:
    if knot.areal:
        at = near.vectors
        return areal_time(surface, (load(at[0], i), load(at[1], i), load(at[2], i), load(at[3], i)))
    return traveltime(surface, load(near.midpoint, i), load(near.half_offset, i))


@inline
def _nip(own: Floats, knot: Knot) -> float:
    nip: float = np.float32(0.5) * (own[NIP] + own[NIP_YY]) if knot.areal else own[NIP]
    return nip


@inline
def _measured(near: Near, knot: Knot, room: Room) -> tuple[float, float]:
    """The strength and the coherence along the trial surface. The windows and their stack stay in the room."""
    surface, width = one_surface(knot.t0, room.surfaces[_TRIAL]), near.samples.shape[1]
    weights, cores, times = room.table[_WEIGHT], room.table[_CORE], room.table[_TIME]
    for i in range(0, knot.traces, WIDTH):
        time = _times(surface, near, i, knot)
        store(times, i, minimum(maximum(time - knot.origin, 0), width - WIDTH - 2))
    stack, core, energy = fill(0), fill(0), fill(0)
    for row in range(knot.traces):
        whole = np.int32(times[row])
        at = near.rows[row] * width + whole
        before = load(near.samples, at)
        window = weights[row] * (before + (times[row] - np.float32(whole)) * (load(near.samples, at + 1) - before))
        store(room.windows, row * WIDTH, window)
        stack, core, energy = stack + window, core + cores[row] * window, energy + window * window
    store(room.stack, WIDTH, stack)
    power, fold = _dot(stack, stack), knot.weight**2 / knot.squares
    coherence = min(power / _dot(energy + knot.squares * QUIET**2, fill(1)) / fold, 1.0)
    # A surface that only grazes an event, far from its own centre, belongs to no event at this time.
    share = _dot(core, stack) * knot.weight / (power * knot.core + 1e-30) if knot.core > 1 else 1.0
    strength = -(fold - 1) * math.log(1 - 0.99 * coherence) * min(max(2.5 * share - 0.5, 0.0), 1.0)
    own = room.surfaces[_TRIAL]
    curved = (own[NORMAL] / _nip(own, knot)) ** 2
    if knot.areal:
        curved = np.float32(0.5) * (
            curved + (own[NORMAL_YY] ** 2 + np.float32(2) * own[NORMAL_XY] ** 2) / _nip(own, knot) ** 2
        )
    return strength / (1 + _PLAINNESS * (1 - coherence) * curved), coherence


@inline
def _solve(equations: Doubles, count: int) -> None:
    """Leave the solution of positive definite equations in their last column."""
    for pivot in range(count):
        for row in range(count):
            factor = equations[row, pivot] / equations[pivot, pivot] * (row != pivot)
            for column in range(pivot, count + 1):
                equations[row, column] -= factor * equations[pivot, column]
    for row in range(count):
        equations[row, count] /= equations[row, row]


@inline
def _set_derivatives(near: Near, knot: Knot, room: Room) -> None:
    """How each trace's time moves with each coefficient, less the mean: a common shift lines nothing up."""
    trial, steps, table = room.surfaces[_TRIAL], room.surfaces[_STEPS], room.table
    surface = one_surface(knot.t0, trial)
    for i in range(0, knot.traces, WIDTH):
        store(table[_TIME], i, _times(surface, near, i, knot))
    for number in range(count_for(knot.areal)):
        k = plane_of(number)
        kept, mean, derivatives = trial[k], fill(0), table[_DERIVATIVES + number]
        trial[k] += _NUDGE * steps[k]
        surface, trial[k] = one_surface(knot.t0, trial), kept
        for i in range(0, knot.traces, WIDTH):
            time = _times(surface, near, i, knot)
            derivative = (time - load(table[_TIME], i)) * (1 / _NUDGE)
            store(derivatives, i, derivative)
            mean += derivative * load(table[_WEIGHT], i)
        mean = fill(total(mean) / knot.weight)
        for i in range(0, knot.traces, WIDTH):
            store(derivatives, i, load(derivatives, i) - mean)


@inline
def _stepped(near: Near, knot: Knot, coherence: float, room: Room) -> float:
    """Move the trial surface, which was the last measured, by one step. Return the rms shift."""
    _set_derivatives(near, knot, room)
    equations, table, stack = room.equations, room.table, load(room.stack, WIDTH)
    # The stack's derivative, less what a change of amplitude along the surface would look like.
    rate = (load(room.stack, WIDTH + 1) - load(room.stack, WIDTH - 1)) * 0.5
    rate -= stack * (_dot(rate, stack) / (_dot(stack, stack) + 1e-30))
    scale = -0.85 / (_dot(rate, rate) + 1e-30)  # a central difference falls that short in this band
    count = count_for(knot.areal)
    for k in range(count):
        derivatives, even, odd = table[_DERIVATIVES + k], fill(0), fill(0)
        for i in range(0, knot.traces, 2):
            even += derivatives[np.uint64(i)] * load(room.windows, i * WIDTH)
            odd += derivatives[np.uint64(i + 1)] * load(room.windows, (i + 1) * WIDTH)
        equations[k, count] = table[_TIME, k] = scale * _dot(even + odd, rate)
        for other in range(k + 1):
            sums = fill(0)
            for i in range(0, knot.traces, WIDTH):
                sums += load(derivatives, i) * load(table[_DERIVATIVES + other], i) * load(table[_WEIGHT], i)
            equations[k, other] = equations[other, k] = total(sums) / knot.weight
        equations[k, k] += 2e-4  # what the traces do not resolve stays as it is
    trial, pull = room.surfaces[_TRIAL], _PLAINNESS * ((1 - coherence) * PERIOD / (2 * math.pi)) ** 2
    for k in range(count):
        plane = plane_of(k)
        if plane in (NORMAL, NORMAL_YY, NORMAL_XY):
            curved, gradient = trial[plane] / _nip(trial, knot), room.surfaces[_STEPS, plane] / _nip(trial, knot)
            own = 0.5 * pull if knot.areal and plane != NORMAL_XY else pull
            equations[k, k] += own * gradient * gradient
            equations[k, count] = table[_TIME, k] = equations[k, count] - own * gradient * curved
    _solve(equations, count)
    shift = 0.0
    for k in range(count):
        shift += equations[k, count] * table[_TIME, k]
    shift = math.sqrt(max(shift, 1e-30))
    for k in range(count):
        trial[plane_of(k)] += equations[k, count] * room.surfaces[_STEPS, plane_of(k)] * min(_LONGEST_STEP / shift, 1.0)
    return shift


@inline
def _limit(trial: Floats, knots: Knots, k: int, knot: Knot) -> None:
    if knot.areal:
        limit_areal(trial, knots.azimuths, knots.steepest, knots.nips[0, k], knots.nips[1, k], MOST_CURVED)
        return
    trial[SLOPE] = min(max(trial[SLOPE], -knots.steepest), knots.steepest)
    trial[NIP] = min(max(trial[NIP], knots.nips[0, k]), knots.nips[1, k])
    trial[NORMAL] = min(max(trial[NORMAL], -MOST_CURVED * trial[NIP]), MOST_CURVED * trial[NIP])


@inline
def _find_seeds(events: Floats, other: int, distance: Any, knots: Knots, room: Room) -> None:
    """For each knot, the strongest event of another bin that runs to it, or -1."""
    seeds = room.seeds
    seeds[:] = -1
    for k in range(len(seeds) * (other >= 0)):
        if events[STRENGTH, other, k] > 0.7 * knots.threshold:
            time = carry(room.surfaces[_TRIAL], events, other, k, knots.start + k * knots.every, distance, 1.0)
            to = round((time - knots.start) / knots.every)
            if 0 <= to < len(seeds) and (
                seeds[to] < 0 or events[STRENGTH, other, k] > events[STRENGTH, other, seeds[to]]
            ):
                seeds[to] = k


@inline
def _seeded(events: Floats, column: int, k: int, distance: Any, knots: Knots, knot: Knot, room: Room) -> bool:
    """Make another knot's event the trial surface. Return whether it differs from the best one."""
    trial, apart = room.surfaces[_TRIAL], 0.0
    carry(trial, events, column, k, knots.start + k * knots.every, distance, knot.t0)
    for number in range(count_for(knot.areal)):
        i = plane_of(number)
        apart += abs(trial[i] - room.surfaces[_BEST, i]) / room.surfaces[_STEPS, i]
    return apart > _ALIKE


@kernel
def refine_column(
    events: Floats, column: int, other: int, distance: Any, near: Near, knots: Knots, room: Room, sweep: int
) -> None:
    """Improve the events of a bin, which is ``distance`` past the bin ``other`` (-1 for none).

    Sweep 0 only measures them. Sweep 1 refines them downwards, and sweep 2 goes up and tries seeds alone.
    """
    _find_seeds(events, other if sweep else -1, distance, knots, room)
    planes = AREAL_PLANES if is_areal(distance) else COUNT
    count, best, trial = events.shape[2], room.surfaces[_BEST], room.surfaces[_TRIAL]
    for turn in range(count):
        k, last = (count - 1 - turn, count - turn) if sweep == 2 else (turn, turn - 1)
        follows = sweep > 0 and turn > 0 and events[STRENGTH, column, last] > knots.threshold
        if sweep == 2 and room.seeds[k] < 0 and not follows:
            continue
        knot = _weighed(near, knots, k, room, is_areal(distance))
        if knot.t0 <= 0 or knot.weight < 2:
            continue
        for i in range(planes):
            best[i] = trial[i] = events[i, column, k]
        strength, coherence, moved = events[STRENGTH, column, k], events[COHERENCE, column, k], False
        # The stages are its own start, two seeds, and steps. They share one call, which compiles once.
        stage, in_room = -1, False
        while stage < 2 + _ITERATIONS * (sweep > 0):
            stage += 1
            if stage == 0 and sweep == 2:
                continue
            if stage == 1 and not (
                room.seeds[k] >= 0 and _seeded(events, other, room.seeds[k], distance, knots, knot, room)
            ):
                continue
            if stage == 2 and not (follows and _seeded(events, column, last, 0 * distance, knots, knot, room)):
                continue
            if stage >= 3 and (not moved or strength < 0.5 * knots.threshold):
                break
            again = stage >= 3 and not in_room
            if stage >= 3:
                for i in range(planes):
                    trial[i] = best[i]
                if in_room and _stepped(near, knot, coherence, room) < _SETTLED:
                    break
            _limit(trial, knots, k, knot)
            found = _measured(near, knot, room)
            in_room = again or stage == 0 or found[0] > strength * (0.995 if stage >= 3 else 1.0)
            if in_room:
                (strength, coherence), moved = found, True
                for i in range(planes):
                    best[i] = trial[i]
            elif stage >= 3:
                break
        for i in range(planes):
            events[i, column, k] = best[i]
        events[STRENGTH, column, k], events[COHERENCE, column, k] = strength, coherence
