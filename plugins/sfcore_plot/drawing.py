"""Drawing one panel, and what is laid over it. matplotlib is imported with this module."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sfcore import Axis, Grid, Horizons, InputError
from sfcore_plot.panels import Panel, named

_MOST_WIGGLES = 300
_HORIZON_COLOURS = ("#d62728", "#1f9bff", "#2ca02c", "#ff9f0e", "#c44ee0", "#17becf")


class Scale(NamedTuple):
    """How values become colours."""

    low: float
    high: float
    colours: str


def scale_for(
    grids: Sequence[Grid], pclip: float | None, low: float | None, high: float | None, colours: str | None
) -> Scale:
    """Signed data is grey and symmetric about zero, clipped at a percentile. Other data shows its whole range."""
    values = np.concatenate([grid.values.reshape(-1)[:: 1 + 2 * (grid.values.size >> 23)] for grid in grids])
    values = values[np.isfinite(values)]
    signed = not values.any() or values.min() < 0 < values.max()
    if signed:
        sizes = np.abs(values[values != 0])
        if pclip is None and sizes.size:  # leave out the near-blank, which is most of a synthetic section
            sizes = sizes[sizes > 1e-3 * np.percentile(sizes, 99.9)]
        most = float(np.percentile(sizes, pclip or 99)) if sizes.size else 1.0
        least = -most
    else:
        least, most = float(values.min()), float(np.percentile(values, pclip or 100))
        least, most = (least, most) if least < most else (least - 0.05 * abs(least) - 1e-30, most + 0.05 * abs(most))
    least, most = least if low is None else low, most if high is None else high
    if least >= most:
        raise InputError(f"the colour scale would run from {least:g} to {most:g}; min= must be below max=")
    if colours is not None and colours not in matplotlib.colormaps:
        raise InputError(f"cmap={colours} is not one of matplotlib's; try gray, seismic, viridis or turbo")
    return Scale(least, most, colours or ("gray" if signed else "viridis"))


def _edges(axis: Axis) -> tuple[float, float]:
    return axis.o - (axis.d or 1) / 2, axis.last + (axis.d or 1) / 2


def draw_image(axes: Axes, grid: Grid, scale: Scale, alpha: float = 1.0) -> Any:
    """Samples as pixels."""
    values, (top, bottom) = grid.values.reshape(-1, grid.axis(1).n).T, _edges(grid.axis(1))
    return axes.imshow(
        values,
        cmap=scale.colours,
        vmin=scale.low,
        vmax=scale.high,
        extent=(*_edges(grid.axis(2)), bottom, top),
        aspect="auto",
        alpha=alpha,
        interpolation="hanning",
    )


def draw_wiggles(axes: Axes, grid: Grid, scale: Scale) -> None:
    """Traces as lines, with the positive lobes filled. The clip spans one trace spacing."""
    down, along = grid.axis(1).values, grid.axis(2)
    if along.n > _MOST_WIGGLES:
        raise InputError(
            f"{along.n} wiggles would be a black page; window to {_MOST_WIGGLES} traces, or use kind=image"
        )
    swings = np.nan_to_num(grid.values.reshape(along.n, -1) / max(-scale.low, scale.high)).clip(-1.5, 1.5) * abs(
        along.d
    )
    for place, swing in zip(along.values, swings, strict=True):
        axes.fill_betweenx(down, place, place + swing.clip(0), color="black", linewidth=0)
        axes.plot(place + swing, down, color="black", linewidth=0.4)


def draw_contours(axes: Axes, grid: Grid, levels: Sequence[float], colour: str) -> None:
    """Labelled contours of each plane of a grid."""
    down, along = grid.axis(1), grid.axis(2)
    if min(down.n, along.n) < 2:
        raise InputError("contours need a grid with two or more samples along each of two axes")
    for plane in grid.real().reshape(-1, along.n, down.n):
        if np.isfinite(plane).any() and np.nanmin(plane) < np.nanmax(plane):
            lines = axes.contour(
                along.values, down.values, plane.T, sorted(set(levels)) or 12, colors=colour, linewidths=0.7
            )
            axes.clabel(lines, fontsize=7, fmt="%g")


def draw_horizons(axes: Axes, horizons: Horizons) -> None:
    """Each horizon as a dashed line, so that the event under it shows."""
    lines = []
    for (x, values), colour in zip(horizons.curves.values(), itertools.cycle(_HORIZON_COLOURS)):
        halo = [withStroke(linewidth=2.2, foreground="white", alpha=0.7)]  # shows on any colour
        lines += axes.plot(x, values, "--" if len(x) > 1 else "o", color=colour, linewidth=1.1, path_effects=halo)
    axes.legend(lines, list(horizons.curves), loc="lower right", fontsize=7, ncols=-(-len(lines) // 4))


def draw_curve(axes: Axes, grid: Grid) -> None:
    """Values against axis 1, which runs downwards if it is time or depth."""
    axis, curves = grid.axis(1), grid.values.reshape(-1, grid.axis(1).n).T
    labels = [named(axis.label, axis.unit), named(grid.label, grid.unit)]
    if axis.domain and axis.label.lower() not in ("midpoint", "distance", "offset"):
        axes.plot(curves, axis.values, linewidth=1)
        axes.set_ylim(_edges(axis)[::-1])
        labels.reverse()
    else:
        axes.plot(axis.values, curves, linewidth=1)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.grid(alpha=0.3)


def frame(axes: Axes, panel: Panel, margin: float) -> None:
    """Limits and labels: axis 1 runs downwards but on a map, and axis 2 to the right."""
    down, along = panel.grid.axis(1), panel.grid.axis(2)
    left, right = sorted(_edges(along))
    axes.set(xlim=(left - margin, right + margin), ylim=sorted(_edges(down), reverse=not panel.upwards))
    axes.set(xlabel=named(along.label, along.unit), ylabel=named(down.label, down.unit))
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    if (ticks := panel.ticks) is not None:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda at, _: f"{ticks[k]:.8g}" if 0 <= (k := round(along.position(at))) < along.n else "")
        )
