"""Parameters that many tools share, so that each has one name and one meaning."""

from typing import Annotated

from sfcore import POSITIVE

BinCount = Annotated[int | None, "Number of CMP bins", POSITIVE]
BinWidth = Annotated[float | None, "Width of a CMP bin; from the geometry by default", POSITIVE]
FirstBin = Annotated[float | None, "Centre of the first CMP bin"]
OffsetCount = Annotated[int | None, "Number of offset bins", POSITIVE]
OffsetWidth = Annotated[float | None, "Width of an offset bin", POSITIVE]
FirstOffset = Annotated[float | None, "Centre of the first offset bin; if negative, offsets keep their sign"]
Datum = Annotated[float, "The elevation at which depth is zero"]
