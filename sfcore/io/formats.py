"""What a file format provides, and what a user may tell it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Annotated, Literal

from sfcore.grid import Grid
from sfcore.io.source import Source
from sfcore.parameters import POSITIVE
from sfcore.traces import Traces

SampleFormat = Literal[
    "ibm", "ieee", "double", "int8", "int16", "int24", "int32", "int64", "uint8", "uint16", "uint24", "uint32", "uint64"
]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides for what a file gets wrong or leaves unsaid."""

    endian: Annotated[Literal["big", "little"] | None, "Byte order of SEG-Y or SU input"] = None
    samples: Annotated[SampleFormat | None, "Sample format of SEG-Y input"] = None
    dt: Annotated[float | None, "Sample interval of the input, in seconds", POSITIVE] = None
    scalco: Annotated[int | None, "Coordinate scalar of SEG-Y or SU input; negative divides"] = None
    salvage: Annotated[bool, "Keep the whole traces of a SEG-Y or SU file that is cut short"] = False
    tfile: Annotated[Grid | None, "Madagascar's file of trace headers for RSF input"] = None
    layout: Annotated[
        Literal["cmp", "shot", "offset", "volume", "grid"] | None,
        "Axes 2 and 3 of a regular cube: cmp (offset, midpoint), shot (offset, shot) or offset (midpoint, "
        "offset); volume is a 3D stack (x, y); grid ignores any trace headers",
    ] = None
    half: Annotated[bool | None, "Whether the offset axis of a regular cube holds half offsets"] = None


@dataclass(frozen=True)
class Format:
    """A file format, as the hook ``sfcore_formats`` offers it."""

    name: str
    """What ``format=`` calls it."""
    detect: Callable[[bytes], bool]
    """Whether a file that begins with these bytes (a megabyte at most) has this format."""
    read: Callable[[Source, ReadOptions], Grid | Traces]
    write: Callable[[Grid | Traces, IO[bytes]], None] | None = None
