"""The tool that changes a file's format, and states what it leaves unsaid."""

from typing import Annotated

from sfcore import POSITIVE, Grid, InputError, Traces, as_grid, locate, offset_conflict, tool, warn
from sfcore_basics.midpoints import has_coordinates


def _with_spacing(data: Traces, dx: float) -> Grid | Traces:
    if not data.headers["offset"].any():
        return as_grid(data, dx)
    if has_coordinates(data):
        raise InputError("dx= is for traces with no coordinates, and these have them; change them with sethead")
    geometry = locate(data, dx)
    return data.replace(headers=data.headers.replace(sx=geometry.source_x, gx=geometry.receiver_x))


@tool
def convert(
    data: Grid | Traces,
    *,
    dx: Annotated[
        float | None, "Trace spacing of a section or model, or CMP spacing of traces with no coordinates", POSITIVE
    ] = None,
    dz: Annotated[float | None, "Depth step of a model or image that is stored as if it were in time", POSITIVE] = None,
    unit: Annotated[str | None, "State the unit that lengths are in, such as m, km or ft; no value changes"] = None,
) -> Grid | Traces:
    """Convert between RSF, SEG-Y and SU, mending what the headers get wrong.

    Every tool reads all three, so this is for handing data to other programs, or for stating an
    override once. Many files become one line.

        sfcore convert line.sgy scalco=1 format=su > line.su
    """
    if isinstance(data, Traces):
        data = data.replace(unit=data.unit if unit is None else unit)
        if conflict := offset_conflict(data.headers):
            warn(conflict)
        data = data if dx is None else _with_spacing(data, dx)
    elif dx is not None:
        data = data.replace(axes=[axis._replace(d=dx) if k == 1 else axis for k, axis in enumerate(data.axes)])
    axes = list(data.axes) if isinstance(data, Grid) else [data.time]
    if dz is not None:
        length = data.unit if isinstance(data, Traces) else data.axis(2).unit
        axes[0] = axes[0]._replace(o=axes[0].o / axes[0].d * dz, d=dz, label="Depth", unit=length)
    if unit is not None:
        lengths = [axis.domain == "depth" or (k == 1 and not axis.unit) for k, axis in enumerate(axes)]
        axes = [axis._replace(unit=unit) if length else axis for axis, length in zip(axes, lengths, strict=True)]
    return data.replace(axes=axes) if isinstance(data, Grid) else data.replace(time=axes[0])
