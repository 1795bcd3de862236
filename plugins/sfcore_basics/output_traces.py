"""Where the tools that rebuild prestack data put their traces: in regular gathers, or like some others."""

from collections.abc import Mapping

import numpy as np

from sfcore import (
    Axis,
    BinGrid,
    Columns,
    Geometry,
    Headers,
    InputError,
    Traces,
    allocate,
    bin_headers,
    column_axes,
    locate,
    locate_among,
    map_line,
    placed,
    warn,
)


def regular_gathers(x: Columns, offsets: Axis) -> Headers:
    """The headers of a trace at each offset of each midpoint, in CMP order."""
    if isinstance(x, BinGrid):
        return bin_headers(x, offsets)
    allocate((x.n, offsets.n, 16), "the trace headers")  # refuses what cannot fit
    column, number = np.divmod(np.arange(x.n * offsets.n), offsets.n)
    midpoint, offset = x.values[column], offsets.values[number]
    numbers = {"tracl": np.arange(len(column)) + 1, "cdp": column + 1, "cdpt": number + 1}
    return Headers(len(column), **numbers, trid=1, offset=offset, sx=midpoint - offset / 2, gx=midpoint + offset / 2)


def wanted_traces(like: Traces, attributes: Mapping[str, str], x: Columns) -> tuple[Traces, Geometry]:
    """The traces of ``like=``, and the places of the live ones on the axis of a result with these attributes.

    Dead traces that have coordinates are made live, so that they are rebuilt.
    """
    headers = like.headers
    if (revived := (headers["trid"] == 2) & ((headers["sx"] != 0) | (headers["gx"] != 0))).any():
        like = like.replace(headers=headers.replace(trid=np.where(revived, 1, headers["trid"])))
    if (along := column_axes(x)[0]).to(like.unit) != along:
        raise InputError(f"like= is in {like.unit} and the input is in {x.unit}; they need one unit")
    if isinstance(x, BinGrid):
        if x.bin_of((geometry := locate_among(like.only_live(), x)).midpoint).max() < 0:
            raise InputError("no trace of like= has its midpoint within the input's bins")
        return like, geometry
    if "map_line" not in attributes and map_line(like):
        warn("like= is on the map and the input does not say where its line is, so both are taken to start together")
    try:
        geometry = locate(placed(like, attributes).only_live(), x.d if "first_cdp" in attributes else None)
    except InputError as error:
        raise InputError(f"like=: {error} (for like=, do that first with sfcore convert)") from None
    if (np.abs(x.position(geometry.midpoint) - (x.n - 1) / 2) > x.n / 2).all():
        raise InputError(f"no trace of like= has its midpoint within the input, {x.o:g} to {x.last:g}")
    return like, geometry
