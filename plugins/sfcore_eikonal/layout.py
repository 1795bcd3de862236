"""The sources and the axes of a table of traveltimes."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from sfcore import Axis, Floats, Grid, InputError, LayeredModel, Model
from sfcore_eikonal.solver import check_inside

SourcePlaces = Annotated[Sequence[float], "Position of each source"]
SourceDepths = Annotated[Sequence[float], "Depth of each source, or one for all; the top of the model by default"]
_Given = tuple[int | None, float | None, float | None]


class Layout(NamedTuple):
    """``z`` and ``x`` are each the axis to solve on, and the output's. A source is (x, z)."""

    model: Model
    z: list[Axis]
    x: list[Axis]
    sources: list[tuple[float, float]]
    along: Axis


def _axes(
    own: Axis, n: int | None, o: float | None, d: float | None, places: Sequence[float], letter: str
) -> list[Axis]:
    """The axis to solve on and the output's. Where the model has none, the output's, grown to hold the sources."""
    if own.n > 1:
        out = own.overridden(n, o, d)
        if own.position(out.o) < -1e-3 or own.position(out.last) > own.n - 1 + 1e-3:
            raise InputError(
                f"the output's {letter} from {out.o:g} to {out.last:g} leaves the model, {own.o:g} to {own.last:g}"
            )
        return [own, out]
    if n is None or d is None:
        raise InputError(f"the model is the same at every {letter}, so give the output's n{letter}= and d{letter}=")
    out = own.overridden(n, o, d)._replace(label="Depth" if letter == "z" else "Distance")
    first = min(math.floor(out.position(min(places, default=out.o))), 0)
    last = max(math.ceil(out.position(max(places, default=out.o))), n - 1, 1)
    return [out._replace(n=last - first + 1, o=out.o + first * d), out]


def _source_axis(sx: Sequence[float], unit: str) -> Axis:
    """Sources in a regular row are labelled by position, and any others by number."""
    steps = np.diff(sx)
    if len(sx) == 1 or (steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-9, atol=0)):
        return Axis(len(sx), sx[0], float(steps[0]) if len(steps) else 1.0, "Source", unit)
    return Axis(len(sx), 0, 1, "Source number")


def resampled_times(times: Floats, velocity: Grid, source: tuple[float, float], z: Axis, x: Axis) -> Floats:
    """Times at other nodes, by way of time over distance, which is smooth at the source."""
    own_z, own_x = velocity.axes
    distance = np.hypot(own_x.values[:, None] - source[0], own_z.values - source[1])
    mean = np.divide(times, distance, out=1 / velocity.values.astype(np.float64), where=distance > 0.01 * own_z.d)
    return np.asarray(
        Grid(mean, velocity.axes).sample(z, x) * np.hypot(x.values[:, None] - source[0], z.values - source[1]),
        np.float32,
    )


def table_layout(model: Model, sx: Sequence[float], sz: Sequence[float], rows: _Given, columns: _Given) -> Layout:
    """From the user's sources and (n, o, d) of z and x. A layered model is gridded to hold them."""
    if isinstance(model, LayeredModel):
        ends = [
            np.array(
                [*places, *([] if own.n == 1 and given[0] is None else own.overridden(*given).values[[0, -1]])] or [0.0]
            )
            for own, given, places in zip(model.axes, (rows, columns), (sz, sx), strict=True)
        ]
        if model.axes[1].n == 1 and columns[0] is None:  # flat layers get as much width each way as they have depth
            ends[1] = np.array([min(sx), max(sx)]) + np.array([-1, 1]) * model.axes[0].last
        model = model.spanning(ends[1], ends[0])
    own_z, own_x = model.field("vp").axes
    z, x = _axes(own_z, *rows, sz, "z"), _axes(own_x, *columns, sx, "x")
    depths = list(sz) or [z[0].o]
    if len(sx) != len(depths) and 1 not in (len(sx), len(depths)):
        raise InputError(f"sx= has {len(sx)} values and sz= has {len(depths)}; give one sz, or one for each")
    sources = [(float(a), float(b)) for a, b in np.broadcast(list(sx), depths)]
    for source in sources:
        check_inside(source, z[0], x[0])
    return Layout(model, z, x, sources, _source_axis([source[0] for source in sources], x[0].unit))
