"""What the kernels are told about the image, a block's stations and its traces."""

from typing import NamedTuple

from sfcore import Axis, Doubles, Floats, Integers
from sfcore_kirchhoff.angles import Angles

KEEP, FLIP, BOTH = range(3)


class Frame(NamedTuple):
    """What is the same for every trace. Every number in the axes is a float, so one compilation serves."""

    time: Axis
    z: Axis
    x: Axis
    table_z: Axis
    table_x: Axis
    deepest_station: float
    aperture: float
    angles: Angles
    alias_spacing: float
    polarity: int


class Legs(NamedTuple):
    """The stations of a block: those of its sources, then those of its receivers."""

    slot: Integers
    """Where each one's table is in the pool."""
    first_column: Integers
    columns: Integers
    x: Doubles
    z: Doubles
    slowness: Doubles
    on_cosine: Doubles
    """With ``on_sine``, the projection of a component on the polarisation. Both are 0 for scalar data."""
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
    """Samples added to the tables' time: what the stations' depths miss, less the start of the record."""
    bin: Integers


class Work(NamedTuple):
    """All that the sum needs for one block, but for the samples."""

    frame: Frame
    pool: Floats
    legs: Legs
    block: Block
