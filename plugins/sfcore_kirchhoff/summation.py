"""The diffraction sum over one strip of the image, and its adjoint.

For each tile, a station's table is expanded once, and is then used from the cache by every trace of the
block that has that station.
"""

from typing import NamedTuple

from sfcore import Floats, inline, kernel
from sfcore.vector import (
    WIDTH,
    Lanes,
    fill,
    interpolate,
    interpolate_four,
    largest,
    load,
    maximum,
    minimum,
    prefetch,
    ramp,
    spread,
    store,
    taper,
)
from sfcore_basics import alias_level
from sfcore_kirchhoff import tiles
from sfcore_kirchhoff.tiles import GROUP, KNOT_DIRECTION, KNOT_PLANES, KNOT_SLOPE, KNOT_WEIGHT, PATCHES, Room
from sfcore_kirchhoff.work import BOTH, FLIP, KEEP, Frame, Work

_APERTURE_TAPER = 0.2
FLIP_SHARPNESS = 50.0  # the sign turns within about a degree of normal incidence
_OUTSIDE, _FADING, _INSIDE = range(3)
_LEVEL, _START = range(2)  # the rows of a plan


class Pair(NamedTuple):
    """One trace and one patch."""

    copies: Floats
    down_times: Floats
    up_times: Floats
    down_knots: Floats
    up_knots: Floats
    plan: Floats
    gains: Floats
    delay: float
    source_shift: float
    receiver_shift: float
    fading: bool
    at: int
    """The index of the patch's first sample in the flattened image."""


@inline
def _reach(work: Work, room: Room, trace: int, patch: int) -> int:
    """Whether a patch is all outside the trace's limits of time and angle, all inside them, or neither."""
    block, angles, share = work.block, work.frame.angles, work.frame.angles.source_share
    down, up = room.extremes[block.source[trace], patch], room.extremes[block.receiver[trace], patch]
    earliest, latest = down[tiles.EARLIEST] + up[tiles.EARLIEST], down[tiles.LATEST] + up[tiles.LATEST]
    recorded = -3 - latest < block.delay[trace] < work.frame.time.n + 2 - earliest
    if not recorded or down[tiles.STRONGEST] * up[tiles.STRONGEST] <= 0:
        return _OUTSIDE
    left = share * down[tiles.LEFTMOST] + (1 - share) * up[tiles.LEFTMOST]
    right = share * down[tiles.RIGHTMOST] + (1 - share) * up[tiles.RIGHTMOST]
    least, most = down[tiles.LEFTMOST] - up[tiles.RIGHTMOST], down[tiles.RIGHTMOST] - up[tiles.LEFTMOST]
    if max(left, -right) >= angles.dip or max(least, -most) >= angles.opening:
        return _OUTSIDE
    gentle = (angles.dip - max(right, -left)) * angles.dip_fading >= 1
    return _INSIDE if gentle and (angles.opening - max(most, -least)) * angles.opening_fading >= 1 else _FADING


@inline
def _both(pair: Pair, knot: int, plane: int) -> tuple[Lanes, Lanes]:
    at = (knot * KNOT_PLANES + plane) * WIDTH
    return load(pair.down_knots, at), load(pair.up_knots, at)


@inline
def _weights(frame: Frame, pair: Pair, knot: int, step: int) -> tuple[Lanes, Lanes]:
    """The weight at a knot, and the same reversed where the source's ray comes from the right."""
    down, up = _both(pair, knot, KNOT_WEIGHT)
    weight = down * up * pair.gains[knot * step]
    if not pair.fading and frame.polarity == KEEP:
        return weight, weight
    down, up = _both(pair, knot, KNOT_DIRECTION)
    angles, opening = frame.angles, down - up
    gentle = (angles.dip - abs(up + angles.source_share * opening)) * angles.dip_fading
    weight *= taper(minimum(gentle, (angles.opening - abs(opening)) * angles.opening_fading))
    if frame.polarity == KEEP:
        return weight, weight
    flipped = weight * minimum(maximum(opening * FLIP_SHARPNESS, -1), 1)
    return flipped if frame.polarity == FLIP else weight, flipped


@inline
def _add_four(
    image: Floats, at: int, stride: int, values: tuple[Lanes, Lanes, Lanes, Lanes], left: Lanes, right: Lanes
) -> None:
    change = (right - left) * (1 / GROUP)
    for value in values:
        store(image, at, load(image, at) + left * value)
        at, left = at + stride, left + change


@inline
def _plan(traces: Floats, work: Work, room: Room, trace: int, patch: int) -> None:
    """The anti-alias level and the first sample for each group of columns."""
    frame, block, plan = work.frame, work.block, room.plan[patch]
    source_shift, receiver_shift = block.source_shift[trace], block.receiver_shift[trace]
    down, up = room.groups[block.source[trace], patch], room.groups[block.receiver[trace], patch]
    down_slope, up_slope = load(down[tiles.GROUP_SLOPE], 0), load(up[tiles.GROUP_SLOPE], 0)
    level = alias_level(abs(down_slope + up_slope) * frame.alias_spacing)
    store(plan[_LEVEL], 0, minimum(level, traces.shape[1] - 1.001))
    earliest = load(down[tiles.GROUP_EARLIEST], 0) + load(up[tiles.GROUP_EARLIEST], 0) + (block.delay[trace] - 0.2)
    earliest += down_slope * source_shift + up_slope * receiver_shift
    store(plan[_START], 0, minimum(maximum(earliest, 0), frame.time.n))


@inline
def _delay(pair: Pair, knot: int) -> Lanes:
    """What the trace's time adds to that of its two stations."""
    if pair.source_shift == 0 and pair.receiver_shift == 0:
        return fill(pair.delay)
    down, up = _both(pair, knot, KNOT_SLOPE)
    return down * pair.source_shift + up * pair.receiver_shift + pair.delay


@inline
def _time(pair: Pair, column: int, delay: Lanes) -> Lanes:
    return load(pair.down_times, column * WIDTH) + load(pair.up_times, column * WIDTH) + delay


@inline
def _sum_groups(image: Floats, frame: Frame, pair: Pair) -> None:
    """Four columns at a time, which share one window of the trace."""
    copies, stride = pair.copies, image.shape[2] * image.shape[3]
    # The trace after next is a near neighbour, and will want about the same samples.
    ahead = (2 * len(copies) + int(pair.plan[_LEVEL, 1])) * copies.shape[1] + int(pair.plan[_START, 1])
    for line in range(ahead, ahead + 3 * WIDTH, WIDTH):
        prefetch(copies, line)
        prefetch(copies, line + copies.shape[1])
    right = _weights(frame, pair, 0, GROUP)
    for knot in range(WIDTH // GROUP):
        left, right = right, _weights(frame, pair, knot + 1, GROUP)
        c, level, start = knot * GROUP, pair.plan[_LEVEL, knot], int(pair.plan[_START, knot])
        delay = _delay(pair, knot) - start
        times = (_time(pair, c, delay), _time(pair, c + 1, delay), _time(pair, c + 2, delay), _time(pair, c + 3, delay))
        values = (
            interpolate_four(copies, level, start, times) if level > 0 else interpolate_four(copies, 0, start, times)
        )
        _add_four(image, pair.at + c * stride, stride, values, left[0], right[0])
        if frame.polarity == BOTH:
            _add_four(image, pair.at + c * stride + image.size // 2, stride, values, left[1], right[1])


@inline
def _sum_columns(image: Floats, frame: Frame, pair: Pair) -> None:
    """Column by column, each a knot."""
    for c in range(WIDTH):
        at, level, time = (
            pair.at + c * image.shape[2] * image.shape[3],
            pair.plan[_LEVEL, c],
            _time(pair, c, _delay(pair, c)),
        )
        weight, flipped = _weights(frame, pair, c, 1)
        value = interpolate(pair.copies, level, time) if level > 0 else interpolate(pair.copies, 0, time)
        store(image, at, load(image, at) + weight * value)
        if frame.polarity == BOTH:
            store(image, at + image.size // 2, load(image, at + image.size // 2) + flipped * value)


@inline
def _spread_columns(image: Floats, frame: Frame, pair: Pair, step: int) -> None:
    """The adjoint of both."""
    for c in range(WIDTH):
        knot, value = c // step, load(image, pair.at + c * image.shape[2] * image.shape[3])
        if largest(abs(value)) > 0:
            left, right = _weights(frame, pair, knot, step)[0], _weights(frame, pair, knot + 1, step)[0]
            value *= left + (right - left) * (c % step / step)
            level, time = pair.plan[_LEVEL, knot], _time(pair, c, _delay(pair, knot))
            if level > 0:
                spread(pair.copies, level, time, value)
            else:
                spread(pair.copies, 0, time, value)


@inline
def _is_blank(image: Floats, column: int, row: int) -> bool:
    strongest = fill(0)
    for c in range(column, column + WIDTH):
        for part in range(image.shape[2]):
            for j in range(row, min(row + PATCHES * WIDTH, image.shape[3]), WIDTH):
                strongest = maximum(strongest, abs(load(image[0, c, part], j)))
    return largest(strongest) == 0


@inline
def _sweep(image: Floats, traces: Floats, work: Work, room: Room, column: int, adjoint: bool) -> None:
    """Every tile of the strip that starts at ``column``, with every trace."""
    frame, block = work.frame, work.block
    for row in range(0, frame.z.n, PATCHES * WIDTH):
        if adjoint and _is_blank(image, column, row):
            continue
        for leg in range(len(work.legs.slot)):
            room.ready[leg] = 0
        for trace in range(len(block.source)):
            edge = frame.x.o + frame.x.d * column - block.midpoint[trace]
            if edge >= frame.aperture or edge + WIDTH * frame.x.d <= -frame.aperture:
                continue
            for first in (0, WIDTH):
                away = abs(frame.x.d * (ramp() + first) + edge) * (1 / frame.aperture)
                store(room.gains, first, taper((1 - away) * (1 / _APERTURE_TAPER)))
            source, receiver = block.source[trace], block.receiver[trace]
            for leg in (source, receiver):
                if not room.ready[leg]:
                    tiles.expand(work, leg, room, column, row)
                    room.ready[leg] = 1
            for patch in range(tiles.patches(frame, row)):  # all first, so that no sum waits for its plan
                _plan(traces, work, room, trace, patch)
            for patch in range(tiles.patches(frame, row)):
                reach, top = _reach(work, room, trace, patch), row + patch * WIDTH
                if reach == _OUTSIDE:
                    continue
                pair = Pair(
                    traces[trace],
                    room.times[source, patch],
                    room.times[receiver, patch],
                    room.knots[source, patch],
                    room.knots[receiver, patch],
                    room.plan[patch],
                    room.gains,
                    block.delay[trace],
                    block.source_shift[trace],
                    block.receiver_shift[trace],
                    reach == _FADING,
                    (column * image.shape[2] + block.bin[trace]) * image.shape[3] + top,
                )
                if adjoint:
                    _spread_columns(image, frame, pair, tiles.knot_step(frame, top))
                elif tiles.knot_step(frame, top) == GROUP:
                    _sum_groups(image, frame, pair)
                else:
                    _sum_columns(image, frame, pair)


@kernel
def sum_strip(image: Floats, traces: Floats, work: Work, room: Room, column: int) -> None:
    """Add filtered traces, of (trace, level, time), to 16 columns of an image of (polarity, x, bin, z)."""
    _sweep(image, traces, work, room, column, False)


@kernel
def spread_image(image: Floats, traces: Floats, work: Work, room: Room) -> None:
    """The adjoint of ``sum_strip`` over every strip."""
    for column in range(0, work.frame.x.n, WIDTH):
        _sweep(image, traces, work, room, column, True)
