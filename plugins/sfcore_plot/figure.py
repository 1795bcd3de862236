"""Laying panels out on a page, and saving it with the same bytes every time."""

import io
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sfcore import Grid, Horizons, InputError
from sfcore_plot import drawing
from sfcore_plot.panels import Panel, named

_STYLE = {
    "font.size": 10,
    "axes.titlesize": 10,
    "text.parse_math": False,  # a $ in a title is a dollar
    "svg.hashsalt": "sfcore",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
_NO_DATE: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Look(NamedTuple):
    """The user's choices; see the tool."""

    kind: str
    title: str
    pclip: float | None
    low: float | None
    high: float | None
    cmap: str | None
    colorbar: bool
    equal: bool
    size: tuple[float, float]


class Overlays(NamedTuple):
    """What is laid over every panel."""

    colours: Grid | None
    contours: Grid | None
    levels: Sequence[float]
    horizons: Horizons | None


def _on_axes(grid: Grid, panel: Panel, key: str) -> Grid:
    """An overlay in the panel's units."""
    down, along = panel.grid.axis(1), panel.grid.axis(2)
    if {grid.axis(1).domain, down.domain} == {"time", "depth"}:
        raise InputError(f"{key}= is in {grid.axis(1).domain} and the panel is in {down.domain}")
    axes = [grid.axis(1).to(down.unit), grid.axis(2).to(along.unit), *grid.axes[2:]]
    if axes[1].n == 1:  # the same at every x
        axes[1] = axes[1]._replace(o=(along.o + along.last) / 2, d=along.n * along.d)
    return grid.replace(values=grid.real().reshape([axis.n for axis in reversed(axes)]), axes=axes)


def _lay_over(axes: Axes, panel: Panel, overlays: Overlays, look: Look) -> tuple[Any, Grid] | None:
    """Return the colour overlay and its grid, if there is one."""
    if overlays.contours is not None:
        colour = "#d62728" if look.kind != "image" or panel.grid.values.min() < 0 else "white"
        drawing.draw_contours(axes, _on_axes(overlays.contours, panel, "contours"), overlays.levels, colour)
    if overlays.horizons is not None:
        if panel.grid.axis(1).domain not in ("", overlays.horizons.domain):
            raise InputError(
                f"horizons= is in {overlays.horizons.domain} and the panel is in {panel.grid.axis(1).domain}"
            )
        drawing.draw_horizons(axes, overlays.horizons)
    if overlays.colours is None:
        return None
    grid = _on_axes(overlays.colours, panel, "overlay")
    if grid.values.size != grid.axis(1).n * grid.axis(2).n:
        raise InputError("overlay= must have two axes at most; window one plane of it")
    return drawing.draw_image(axes, grid, drawing.scale_for([grid], None, None, None, "turbo"), alpha=0.35), grid


def _draw_group(figure: Figure, row: Sequence[Axes], group: Sequence[Panel], look: Look, overlays: Overlays) -> None:
    """The panels of one input, which share a colour scale and a bar."""
    scale = drawing.scale_for([panel.grid for panel in group], look.pclip, look.low, look.high, look.cmap)
    barred = None
    for axes, panel in zip(row, group, strict=True):
        axes.set_title(panel.title)
        if look.kind == "curve" or (look.kind == "image" and panel.grid.axis(2).n == 1):
            if overlays.colours or overlays.contours or overlays.horizons:
                raise InputError("overlays need a panel of two axes, and this one is a curve")
            drawing.draw_curve(axes, panel.grid)
            continue
        if look.kind == "image":
            barred = drawing.draw_image(axes, panel.grid, scale), panel.grid
        elif look.kind == "wiggle":
            drawing.draw_wiggles(axes, panel.grid, scale)
        else:
            drawing.draw_contours(axes, panel.grid, overlays.levels, "black")
        barred = _lay_over(axes, panel, overlays, look) or barred
        drawing.frame(axes, panel, abs(panel.grid.axis(2).d) * (look.kind == "wiggle"))
        axes.set_aspect("equal" if look.equal else "auto")
    if barred and look.colorbar:
        label = named(barred[1].label, barred[1].unit)
        figure.colorbar(barred[0], ax=list(row), label=label, aspect=30, pad=0.02, fraction=0.08)


def render(groups: Sequence[Sequence[Panel]], look: Look, overlays: Overlays, format: str, dpi: int) -> bytes:
    """The page, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(look.size, layout="compressed" if look.equal else "constrained")
        panels = [panel for group in groups for panel in group]
        row = list(figure.subplots(1, len(panels), squeeze=False)[0])
        start = 0
        for group in groups:
            _draw_group(figure, row[start : start + len(group)], group, look, overlays)
            start += len(group)
        for before, axes in itertools.pairwise(row):
            if (axes.get_ylim(), axes.yaxis.label.get_text()) == (before.get_ylim(), before.yaxis.label.get_text()):
                axes.yaxis.label.set_visible(False)
                axes.tick_params(labelleft=False)
        if look.title and len(panels) == 1 and not panels[0].title:
            row[0].set_title(look.title, fontsize=12)
        elif look.title:
            figure.suptitle(look.title)
        page = io.BytesIO()
        crop = "tight" if look.equal else None
        figure.savefig(page, format=format, dpi=dpi, metadata=_NO_DATE[format], bbox_inches=crop)
    return page.getvalue()
