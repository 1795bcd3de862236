"""The diffraction sum over one strip of the image, and its adjoint.

The image is worked in tiles of 16 columns. For each tile, a station's coarse table is expanded once to
the image's samples, and is then used from the cache by every trace of the block that has that station.
"""

from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Floats, Integers, allocate, inline, kernel
from sfcore.vector import (
    WIDTH,
    Lanes,
    fill,
    interpolate,
    largest,
    load,
    maximum,
    minimum,
    ramp,
    spread,
    sqrt,
    store,
    where,
)
from sfcore_kirchhoff.angles import Angles
from sfcore_kirchhoff.filters import alias_level
from sfcore_kirchhoff.tables import DIRECTION, SLOWNESS, TAKEOFF, WEIGHT, taper

KEEP, FLIP, BOTH = range(3)
_DEPTH = 4  # vectors in a tile's column
_TILE = _DEPTH * WIDTH * WIDTH
_APERTURE_TAPER = 0.2
_FLIP_SHARPNESS = 50.0  # the sign turns within about a degree of normal incidence
_TIME, _WEIGHT, _SLOPE, _DIRECTION = range(4)  # the planes of an expanded table
_EARLIEST, _LATEST, _STRONGEST, _LEFTMOST, _RIGHTMOST = range(5)  # its extremes over 16 by 16 samples
_OUTSIDE, _FADING, _INSIDE = range(3)


class Frame(NamedTuple):
    """What is the same for every trace. Times are in samples."""

    ox: float
    dx: float
    nx: int
    oz: float
    dz: float
    nz: int
    table_dx: float
    table_oz: float
    table_dz: float
    rate: float
    """Samples a second."""
    samples: int
    aperture: float
    alias_spacing: float
    levels: int
    polarity: int
    angles: Angles


class Legs(NamedTuple):
    """The stations of a block: those of its sources, then those of its receivers."""

    slot: Integers
    table_ox: Doubles
    columns: Integers
    x: Doubles
    z: Doubles
    slowness: Doubles
    on_cosine: Doubles
    """With ``on_sine``, the projection of a component on the polarisation. Both 0 for scalar data."""
    on_sine: Doubles


class Block(NamedTuple):
    """The traces of a block."""

    source: Integers
    """Indices into the legs."""
    receiver: Integers
    midpoint: Doubles
    source_shift: Doubles
    """How far along the line the source is from its station."""
    receiver_shift: Doubles
    delay: Doubles
    """Added to the tables' time: less the start of the record, and what the stations' depths miss."""
    bin: Integers


class Work(NamedTuple):
    """All that the sum needs for one block, but for the samples."""

    frame: Frame
    pool: Floats
    legs: Legs
    block: Block


class Room(NamedTuple):
    """One thread's work space, for one tile."""

    expanded: Floats
    extremes: Floats
    mid_slopes: Floats
    ready: Integers
    plan: Floats
    """For the trace in hand, each column's gain and anti-alias level."""


def room_for(legs: int) -> Room:
    """Work space for a block with this many legs."""
    shapes = (4, legs * _TILE + WIDTH), (legs, _DEPTH, 5), (legs, _DEPTH, WIDTH), (2, WIDTH)
    expanded, extremes, mid_slopes, plan = (allocate(shape, "work space") for shape in shapes)
    return Room(expanded, extremes, mid_slopes, np.zeros(legs, np.int64), plan)


@inline
def _vectors(frame: Frame, row: int) -> int:
    return min(_DEPTH, (frame.nz - row + WIDTH - 1) // WIDTH)


@inline
def _expand(pool: Floats, legs: Legs, leg: int, frame: Frame, room: Room, column: int, row: int) -> None:
    """One station's table on the tile that starts at this column and row."""
    table, projected = pool[legs.slot[leg]], legs.on_cosine[leg] != 0 or legs.on_sine[leg] != 0
    for vector in range(_vectors(frame, row)):
        z = frame.oz + frame.dz * minimum(ramp() + (row + vector * WIDTH), frame.nz - 1)
        down, at_z = z - legs.z[leg], maximum((z - frame.table_oz) * (1 / frame.table_dz), 0)
        early, late, strong, left, right = fill(np.inf), fill(0), fill(0), fill(np.inf), fill(-np.inf)
        for c in range(WIDTH):
            x = frame.ox + frame.dx * (column + c)
            across = x - legs.x[leg]
            at_x = min(max((x - legs.table_ox[leg]) * (1 / frame.table_dx), 0.0), legs.columns[leg] - 1.000001)
            time = interpolate(table[SLOWNESS], at_x, at_z) * sqrt(down * down + across * across) * frame.rate
            weight, sine = interpolate(table[WEIGHT], at_x, at_z), interpolate(table[TAKEOFF], at_x, at_z)
            direction, slope = interpolate(table[DIRECTION], at_x, at_z), sine * (-legs.slowness[leg] * frame.rate)
            early, late, strong = minimum(early, time), maximum(late, time), maximum(strong, weight)
            left, right = minimum(left, direction), maximum(right, direction)
            if projected:
                weight *= legs.on_cosine[leg] * sqrt(maximum(1 - sine * sine, 0)) + legs.on_sine[leg] * sine
            place = leg * _TILE + (vector * WIDTH + c) * WIDTH
            store(room.expanded[_TIME], place, time)
            store(room.expanded[_WEIGHT], place, weight)
            store(room.expanded[_SLOPE], place, slope)
            store(room.expanded[_DIRECTION], place, direction)
            room.mid_slopes[leg, vector, c] = slope[WIDTH // 2]
        extremes = room.extremes[leg, vector]
        extremes[_EARLIEST], extremes[_LATEST], extremes[_STRONGEST] = -largest(-early), largest(late), largest(strong)
        extremes[_LEFTMOST], extremes[_RIGHTMOST] = -largest(-left), largest(right)


@inline
def _reach(block: Block, trace: int, vector: int, frame: Frame, room: Room) -> int:
    """Whether 16 by 16 samples are all outside the trace's limits of time and angle, all inside, or neither."""
    down, up = room.extremes[block.source[trace], vector], room.extremes[block.receiver[trace], vector]
    earliest, latest = down[_EARLIEST] + up[_EARLIEST], down[_LATEST] + up[_LATEST]
    if down[_STRONGEST] * up[_STRONGEST] <= 0 or not -3 - latest < block.delay[trace] < frame.samples + 2 - earliest:
        return _OUTSIDE
    angles, share = frame.angles, frame.angles.source_share
    left, right = share * down[_LEFTMOST] + (1 - share) * up[_LEFTMOST], share * down[_RIGHTMOST] + (1 - share) * up[_RIGHTMOST]
    least, most = down[_LEFTMOST] - up[_RIGHTMOST], down[_RIGHTMOST] - up[_LEFTMOST]
    if max(left, -right) >= angles.dip or max(least, -most) >= angles.opening:
        return _OUTSIDE
    gentle = (angles.dip - max(right, -left)) * angles.dip_fading >= 1
    return _INSIDE if gentle and (angles.opening - max(most, -least)) * angles.opening_fading >= 1 else _FADING


@inline
def _sum_vectors(
    image: Floats, at: int, traces: Floats, block: Block, trace: int, vector: int, fading: bool, frame: Frame, room: Room, adjoint: bool
) -> None:
    """One trace and 16 by 16 image samples, which start at index ``at``."""
    times, weights, slopes, directions = room.expanded[0], room.expanded[1], room.expanded[2], room.expanded[3]
    source, receiver, copies, angles = block.source[trace], block.receiver[trace], traces[trace], frame.angles
    slope = abs(load(room.mid_slopes[source, vector], 0) + load(room.mid_slopes[receiver, vector], 0))
    store(room.plan[1], 0, minimum(alias_level(slope * frame.alias_spacing), frame.levels - 1.001))
    delay, source_shift, receiver_shift = fill(block.delay[trace]), block.source_shift[trace], block.receiver_shift[trace]
    shifted, stride, plane = source_shift != 0 or receiver_shift != 0, image.shape[2] * image.shape[3], image[0].size
    for c in range(WIDTH):
        gain, level = room.plan[0, c], room.plan[1, c]
        if gain == 0:
            continue
        here, place = (vector * WIDTH + c) * WIDTH, at + c * stride
        s, g = source * _TILE + here, receiver * _TILE + here
        time = load(times, s) + load(times, g) + delay
        if shifted:
            time += load(slopes, s) * source_shift + load(slopes, g) * receiver_shift
        weight, sign = load(weights, s) * load(weights, g) * gain, fill(1)
        if fading or frame.polarity != KEEP:
            opening = load(directions, s) - load(directions, g)
            dip = load(directions, g) + angles.source_share * opening
            narrow = (angles.opening - abs(opening)) * angles.opening_fading
            weight *= taper(minimum((angles.dip - abs(dip)) * angles.dip_fading, narrow))
            if frame.polarity != KEEP:
                sign = minimum(maximum(opening * _FLIP_SHARPNESS, -1), 1)
                if frame.polarity == FLIP:
                    weight *= sign
        if adjoint:
            value = weight * load(image, place)
            if largest(abs(value)) > 0:
                if level > 0:
                    spread(copies, level, time, value)
                else:
                    spread(copies, 0, time, value)
        else:
            value = weight * (interpolate(copies, level, time) if level > 0 else interpolate(copies, 0, time))
            store(image, place, load(image, place) + value)
            if frame.polarity == BOTH:
                store(image, place + plane, load(image, place + plane) + sign * value)


@inline
def _is_blank(image: Floats, column: int, row: int) -> bool:
    tile = image[0, column : column + WIDTH, :, row : row + _DEPTH * WIDTH]
    for c in range(tile.shape[0]):
        for b in range(tile.shape[1]):
            for j in range(tile.shape[2]):
                if tile[c, b, j] != 0:
                    return False
    return True


@inline
def _sweep(image: Floats, traces: Floats, work: Work, room: Room, column: int, adjoint: bool) -> None:
    """Every tile of the strip that starts at ``column``, with every trace."""
    frame, pool, legs, block = work
    index = ramp() + column
    for row in range(0, frame.nz, _DEPTH * WIDTH):
        if adjoint and _is_blank(image, column, row):
            continue
        for leg in range(len(legs.slot)):
            room.ready[leg] = 0
        for trace in range(len(block.source)):
            away = abs(frame.dx * ramp() + (frame.ox + frame.dx * column - block.midpoint[trace]))
            gain = where(index < frame.nx, taper((1 - away * (1 / frame.aperture)) * (1 / _APERTURE_TAPER)), 0)
            if largest(gain) == 0:
                continue
            store(room.plan[0], 0, gain)
            for leg in (block.source[trace], block.receiver[trace]):
                if not room.ready[leg]:
                    _expand(pool, legs, leg, frame, room, column, row)
                    room.ready[leg] = 1
            for vector in range(_vectors(frame, row)):
                reach = _reach(block, trace, vector, frame, room)
                if reach != _OUTSIDE:
                    at = (column * image.shape[2] + block.bin[trace]) * image.shape[3] + row + vector * WIDTH
                    _sum_vectors(image, at, traces, block, trace, vector, reach == _FADING, frame, room, adjoint)


@kernel
def sum_strip(image: Floats, traces: Floats, work: Work, room: Room, column: int) -> None:
    """Add filtered traces, of (trace, level, time), to 16 columns of an image of (polarity, x, bin, z)."""
    _sweep(image, traces, work, room, column, False)


@kernel
def spread_image(image: Floats, traces: Floats, work: Work, room: Room) -> None:
    """The adjoint of ``sum_strip`` over every strip."""
    for column in range(0, work.frame.nx, WIDTH):
        _sweep(image, traces, work, room, column, True)
