"""The ``plot`` tool."""

import builtins
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from sfcore import POSITIVE, Bounds, Grid, Horizons, InputError, LayeredModel, Model, Traces, tool
from sfcore_plot.panels import Panel, groups_of, volume_or_same

_MOST_PANELS = 16
_INCHES = Bounds(least=1, most=40)


def _relabelled(panel: Panel, labels: Sequence[str | None]) -> Panel:
    axes = list(panel.grid.axes)
    for number, label in enumerate(labels[: len(axes)]):
        axes[number] = axes[number] if label is None else axes[number]._replace(label=label)
    return panel._replace(grid=panel.grid.replace(axes=axes))


def _drawn(model: Model) -> Grid:
    """A model's P velocity. Flat layers are given some width."""
    if isinstance(model, LayeredModel) and model.axes[1].n == 1 and model.axes[0].n > 1:
        model = model.spanning(np.array([0, model.axes[0].last]), np.zeros(1))
    return model.field("vp")


@tool
def plot(
    data: Sequence[Grid | Traces | Model],
    *,
    kind: Annotated[
        Literal["image", "wiggle", "contour", "curve"], "How to draw; one trace is always a curve"
    ] = "image",
    title: Annotated[str | None, "Title of the figure"] = None,
    titles: Annotated[Sequence[str], "Title of each panel"] = (),
    label1: Annotated[str | None, "Label of the vertical axis"] = None,
    label2: Annotated[str | None, "Label of the horizontal axis"] = None,
    key: Annotated[str | None, "Header word that labels traces along the horizontal axis"] = None,
    at: Annotated[
        Sequence[float], "Positions along axis 3 of a cube to show as panels, or a point t,x,y of a 3D volume"
    ] = (),
    axis: Annotated[int | None, "Or the axis that at= is along: 1 gives time slices", Bounds(least=1, most=3)] = None,
    field: Annotated[str | None, "The one to draw, of a grid that names its fields"] = None,
    pclip: Annotated[float | None, "Percentile to clip at; 99 for signed data", Bounds(above=0, most=100)] = None,
    clip: Annotated[float | None, "Or show values from -clip to clip", POSITIVE] = None,
    min: Annotated[float | None, "Or the value at the bottom of the colour scale"] = None,
    max: Annotated[float | None, "The value at the top of the colour scale"] = None,
    cmap: Annotated[str | None, "A matplotlib colour map; gray for signed data, else viridis"] = None,
    colorbar: Annotated[bool, "Draw a colour bar"] = True,
    overlay: Annotated[
        Grid | Model | None, "A grid, such as velocity, or a layered model, to lay over the panels in colour"
    ] = None,
    contours: Annotated[Grid | None, "A grid, such as traveltimes, to contour over the panels"] = None,
    levels: Annotated[Sequence[float], "The values to contour"] = (),
    horizons: Annotated[Horizons | None, "Horizons to draw over the panels"] = None,
    equal: Annotated[bool, "Use one scale for both axes, so that dips are true"] = False,
    width: Annotated[float | None, "Width of the figure, in inches", _INCHES] = None,
    height: Annotated[float, "Height of the figure, in inches", _INCHES] = 4.5,
    dpi: Annotated[int, "Pixels an inch", Bounds(least=30, most=600)] = 150,
    format: Annotated[Literal["png", "svg", "pdf"], "Format of the figure"] = "png",
) -> bytes:
    """Draw grids and traces, with time or depth downwards.

    Several files are panels side by side. A cube, such as image gathers, shows slices along its third axis.
    A 3D volume shows an inline, a crossline and a time slice.

        sfcore plot image.rsf overlay=vel.rsf horizons=picks.csv title="Line 7" > image.png
    """
    if horizons is None and isinstance(layered := overlay or data[0], LayeredModel) and len(layered.layers) > 1:
        horizons = (
            layered.horizons(_drawn(layered).axis(2)) if overlay or (len(data) == 1 and kind == "image") else None
        )
    items = [_drawn(item) if isinstance(item, Model) else item for item in data]
    if clip is not None and (min, max, pclip) != (None, None, None):
        raise InputError("give clip=, or else pclip=, min= and max=")
    if (cmap and kind != "image") or (kind in ("contour", "curve") and (clip, pclip, min, max) != (None,) * 4):
        raise InputError(f"kind={kind} has no colour scale for cmap=, clip=, pclip=, min= or max= to set")
    if key is not None and not any(isinstance(item, Traces) for item in items):
        raise InputError("key= names a header word, and a grid has none")
    items = [volume_or_same(item) if key is None else item for item in items]
    if (at or axis) and not any(isinstance(item, Grid) and len(item.axes) > 2 for item in items):
        raise InputError("at= picks slices along axis 3, and no input has one")
    if field and not any("fields" in item.attributes for item in items):
        raise InputError("field= picks one of the fields that a header names, and no input has any")
    if levels and contours is None and kind != "contour":
        raise InputError("levels= goes with contours= or kind=contour")
    groups = [
        [_relabelled(p, (label1, label2)) for p in group]
        for item in items
        for group in groups_of(item, key, at, axis, field)
    ]
    count = sum(map(len, groups))
    if count > _MOST_PANELS or (titles and len(titles) != count):
        raise InputError(f"there are {count} panels; there can be {_MOST_PANELS}, and titles= needs one for each")
    names = iter(titles)
    groups = [[panel._replace(title=next(names, panel.title)) for panel in group] for group in groups]

    from sfcore_plot.figure import Look, Overlays, render  # matplotlib takes half a second to import

    heading = items[0].attributes.get("title", "") if title is None else title
    each = 3 if groups[0][-1].upwards else 1.5  # inches for a panel: gathers are narrow
    size = width or builtins.min(builtins.max(8, 3.5 + 4 * (len(groups) - 1) + each * count), 24), height
    low, high = (min, max) if clip is None else (-clip, clip)
    look = Look(kind, heading, pclip, low, high, cmap, colorbar, equal, size)
    return render(
        groups,
        look,
        Overlays(_drawn(overlay) if isinstance(overlay, Model) else overlay, contours, levels, horizons),
        format,
        dpi,
    )
