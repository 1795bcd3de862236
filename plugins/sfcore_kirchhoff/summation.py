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
from sfcore_kirchhoff.filters import alias_level
from sfcore_kirchhoff.tables import DIRECTION, SLOWNESS, TAKEOFF, WEIGHT, taper

KEEP, FLIP, BOTH = range(3)
_DEPTH = 4  # vectors in a tile's column
_TILE = _DEPTH * WIDTH * WIDTH
_APERTURE_TAPER = 0.2
_FLIP_SHARPNESS = 100.0  # the sign turns within about a degree of normal incidence
_TIME, _WEIGHT, _SLOPE, _DIRECTION = range(4)  # the planes of an expanded table
_EARLIEST, _LATEST, _STRONGEST, _MID_SLOPE = range(4)  # and of its summary by column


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


class Room(NamedTuple):
    """One thread's work space."""

    expanded: Floats
    summary: Floats
    ready: Integers
    plan: Floats


def room_for(legs: int) -> Room:
    """Work space for a block with this many legs."""
    expanded = allocate((4, legs * _TILE + WIDTH), "the expanded tables")
    return Room(expanded, allocate((legs, _DEPTH, 4, WIDTH), "tables"), np.zeros(legs, np.int64), allocate((2, WIDTH), "tables"))


@inline
def _expand(pool: Floats, legs: Legs, leg: int, frame: Frame, room: Room, column: int, row: int) -> None:
    """One station's table on the tile that starts at this column and row."""
    table, last = pool[legs.slot[leg]], legs.columns[leg] - 1.000001
    projected = legs.on_cosine[leg] != 0 or legs.on_sine[leg] != 0
    for vector in range(min(_DEPTH, (frame.nz - row + WIDTH - 1) // WIDTH)):
        z = frame.oz + frame.dz * minimum(ramp() + (row + vector * WIDTH), frame.nz - 1)
        down, at_z = z - legs.z[leg], maximum((z - frame.table_oz) * (1 / frame.table_dz), 0)
        summary = room.summary[leg, vector]
        for c in range(WIDTH):
            x = frame.ox + frame.dx * (column + c)
            at_x = min(max((x - legs.table_ox[leg]) / frame.table_dx, 0.0), last)
            place = leg * _TILE + (vector * WIDTH + c) * WIDTH
            distance = sqrt(down * down + (x - legs.x[leg]) ** 2)
            time = interpolate(table[SLOWNESS], at_x, at_z) * distance * frame.rate
            weight, sine = interpolate(table[WEIGHT], at_x, at_z), interpolate(table[TAKEOFF], at_x, at_z)
            slope = sine * (-legs.slowness[leg] * frame.rate)
            summary[_EARLIEST, c], summary[_LATEST, c] = -largest(-time), largest(time)
            summary[_STRONGEST, c], summary[_MID_SLOPE, c] = largest(weight), slope[WIDTH // 2]
            if projected:
                weight *= legs.on_cosine[leg] * sqrt(maximum(1 - sine * sine, 0)) + legs.on_sine[leg] * sine
            store(room.expanded[_TIME], place, time)
            store(room.expanded[_WEIGHT], place, weight)
            store(room.expanded[_SLOPE], place, slope)
            if frame.polarity != KEEP:
                store(room.expanded[_DIRECTION], place, interpolate(table[DIRECTION], at_x, at_z))


@inline
def _plan(block: Block, trace: int, vector: int, gain: Lanes, frame: Frame, room: Room) -> bool:
    """For 16 columns at once: the gain, zero where the trace adds nothing, and the anti-alias level."""
    down, up = room.summary[block.source[trace], vector], room.summary[block.receiver[trace], vector]
    earliest = load(down[_EARLIEST], 0) + load(up[_EARLIEST], 0) + block.delay[trace]
    latest = load(down[_LATEST], 0) + load(up[_LATEST], 0) + block.delay[trace]
    lit = load(down[_STRONGEST], 0) * load(up[_STRONGEST], 0) > 0
    gain = where(lit & (earliest < frame.samples + 2) & (latest > -3), gain, 0)
    slope = abs(load(down[_MID_SLOPE], 0) + load(up[_MID_SLOPE], 0)) * frame.alias_spacing
    store(room.plan[0], 0, gain)
    store(room.plan[1], 0, minimum(alias_level(slope), frame.levels - 1.001))
    return largest(gain) > 0


@inline
def _sum_vectors(
    image: Floats, at: int, traces: Floats, block: Block, trace: int, vector: int, frame: Frame, room: Room, adjoint: bool
) -> None:
    """One trace and 16 by 16 image samples, which start at index ``at``."""
    times, weights, slopes, directions = room.expanded[0], room.expanded[1], room.expanded[2], room.expanded[3]
    down, up = block.source[trace] * _TILE + vector * WIDTH * WIDTH, block.receiver[trace] * _TILE + vector * WIDTH * WIDTH
    delay, source_shift, receiver_shift = fill(block.delay[trace]), block.source_shift[trace], block.receiver_shift[trace]
    shifted, stride, plane = source_shift != 0 or receiver_shift != 0, image.shape[2] * image.shape[3], image[0].size
    copies = traces[trace]
    for c in range(WIDTH):
        gain, level = room.plan[0, c], room.plan[1, c]
        if gain == 0:
            continue
        s, g, place = down + c * WIDTH, up + c * WIDTH, at + c * stride
        time = load(times, s) + load(times, g) + delay
        if shifted:
            time += load(slopes, s) * source_shift + load(slopes, g) * receiver_shift
        weight, sign = load(weights, s) * load(weights, g) * gain, fill(1)
        if frame.polarity != KEEP:
            sign = minimum(maximum((load(directions, s) - load(directions, g)) * _FLIP_SHARPNESS, -1), 1)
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
            value = interpolate(copies, level, time) if level > 0 else interpolate(copies, 0, time)
            store(image, place, load(image, place) + weight * value)
            if frame.polarity == BOTH:
                store(image, place + plane, load(image, place + plane) + weight * sign * value)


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
def _sweep(
    image: Floats, traces: Floats, pool: Floats, legs: Legs, block: Block, frame: Frame, room: Room, column: int, adjoint: bool
) -> None:
    """Every tile of the strip that starts at ``column``, with every trace."""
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
            for leg in (block.source[trace], block.receiver[trace]):
                if not room.ready[leg]:
                    _expand(pool, legs, leg, frame, room, column, row)
                    room.ready[leg] = 1
            for vector in range(min(_DEPTH, (frame.nz - row + WIDTH - 1) // WIDTH)):
                if _plan(block, trace, vector, gain, frame, room):
                    at = (column * image.shape[2] + block.bin[trace]) * image.shape[3] + row + vector * WIDTH
                    _sum_vectors(image, at, traces, block, trace, vector, frame, room, adjoint)


@kernel
def sum_strip(
    image: Floats, traces: Floats, pool: Floats, legs: Legs, block: Block, frame: Frame, room: Room, column: int
) -> None:
    """Add filtered traces, of (trace, level, time), to 16 columns of an image of (polarity, x, bin, z)."""
    _sweep(image, traces, pool, legs, block, frame, room, column, False)


@kernel
def spread_image(image: Floats, traces: Floats, pool: Floats, legs: Legs, block: Block, frame: Frame, room: Room) -> None:
    """The adjoint of ``sum_strip`` over every strip."""
    for column in range(0, frame.nx, WIDTH):
        _sweep(image, traces, pool, legs, block, frame, room, column, True)
