"""The tools that search for CRS attributes, smooth them, and stack along them."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from sfcore import (
    NON_NEGATIVE,
    POSITIVE,
    Area,
    Axis,
    Azimuth,
    Bounds,
    Doubles,
    Dy,
    Floats,
    Grid,
    InputError,
    Model,
    Ny,
    Output,
    Oy,
    Traces,
    bin_grid,
    distributed,
    over_columns,
    scratch,
    split,
    tool,
    warn,
)
from sfcore_basics import BinCount, BinWidth, FirstBin, Frequency, Times, check_times, dominant_period, envelope
from sfcore_crs.apertures import Aperture, Apertures, Offset, chosen_apertures
from sfcore_crs.attributes import Attributes, SurfaceVelocity
from sfcore_crs.azimuths import Azimuths, azimuths_of
from sfcore_crs.dips import Dip, separate_dips
from sfcore_crs.limits import Limits
from sfcore_crs.line import Line
from sfcore_crs.operator import COHERENCE, mean_nip
from sfcore_crs.reuse import apertures_for, line_under
from sfcore_crs.scans import velocity_trend
from sfcore_crs.search import Search, searched
from sfcore_crs.smoothing import smooth_events
from sfcore_crs.stack import CMP_STACK, FOLD, STACK, stacked

Sharp = Annotated[bool, "Leave out neighbours that differ from the central CMP by more than noise, as across a fault"]
Bridge = Annotated[bool, "Fill bins that have no trace from their neighbours; otherwise they are blank, with no fold"]


def _sections(
    dips: list[Dip], apertures: Apertures, period: float, sharp: bool, bridge: bool, found: Attributes | None
) -> Floats:
    """The stack and the CMP stack of all the dips together. Each dip's fold and envelope go to ``found``."""
    sections = scratch((2, dips[0].line.bins.n, dips[0].line.time.n), "the stack")
    for number, (events, line) in enumerate(dips):
        result = stacked(line, line.fine_copy(period), events, apertures, period, sharp, bridge)
        for part in split(line.bins.n, 64):
            if number:  # the first dip has a surface everywhere, and the others only at their events
                result[:, part] *= events[COHERENCE, part] > 0
            sections[:, part] += result[[STACK, CMP_STACK], part]
            if found is not None:
                found.field("fold", number)[part] = result[FOLD, part]
                found.field("envelope", number)[part] = envelope(result[STACK, part])
                found.field("coherence", number)[part] *= result[FOLD, part] > 0
    if not sections.any():
        raise InputError("the stack is empty: the traces are zero, or none is within aperture= and offset=")
    return sections


def _azimuths(line: Line) -> tuple[Azimuths, dict[str, str]]:
    """What the offsets resolve, and the header of the attributes. It warns of what they do not."""
    azimuths = azimuths_of(line.half_vector) if line.areal else Azimuths()
    if not (unresolved := [f"mnip_{term}" for term in azimuths.unresolved]):
        return azimuths, line.placement
    warn(
        f"the offsets have too few azimuths to resolve {', '.join(unresolved)}; there, the medium is taken as isotropic"
    )
    return azimuths, line.placement | {"unresolved": ",".join(unresolved)}


def _check_fold(line: Line) -> None:
    bins = np.repeat(np.arange(line.bins.n), np.diff(line.starts))
    moveout = (np.diff(bins) == 0) & (np.diff(line.half_offset) > 1e-3 * line.half_offset.max())
    if not moveout.any():
        raise InputError(
            "the data is single-fold: no CMP has two different offsets, so there is no moveout to measure; "
            "if the offsets do vary along the line, widen the bins with dx="
        )


@distributed
@tool
def crs(
    data: Traces,
    *,
    v0: Annotated[float, "Near-surface velocity", POSITIVE],
    vmin: Annotated[Sequence[float], "Least stacking velocity; three quarters of v0 by default", POSITIVE] = (),
    vmax: Annotated[Sequence[float], "Greatest stacking velocity; ten times v0 by default", POSITIVE] = (),
    guide: Annotated[Model | None, "A stacking velocity to keep near: a number, or a grid of (t) or (t, x)"] = None,
    tolerance: Annotated[
        float | None, "How near, as a fraction of the guide; 0.15 by default", Bounds(above=0, most=0.9)
    ] = None,
    angle: Annotated[float, "Steepest emergence angle, in degrees", Bounds(above=0, most=89)] = 75.0,
    aperture: Aperture = (),
    offset: Offset = (),
    t: Times = (),
    dips: Annotated[int, "Most events that may cross at one sample", Bounds(least=1, most=5)] = 1,
    freq: Frequency = None,
    normalize: Annotated[bool, "Level the traces' amplitudes for semblance; the stack keeps the true ones"] = True,
    refine: Annotated[bool, "Refine the attributes together on the prestack data"] = True,
    smooth: Annotated[bool, "Smooth the attributes along their events"] = True,
    significance: Annotated[
        float, "Fold times semblance that an event needs; elsewhere the attributes are interpolated", NON_NEGATIVE
    ] = 10.0,
    sharp: Sharp = True,
    bridge: Bridge = False,
    attributes: Annotated[Output[Grid] | None, "The attributes, as (t, x[, y], field)"] = None,
    cmpstack: Annotated[
        Output[Grid] | None, "The automatic CMP stack, in which each bin has its own traces alone"
    ] = None,
    velocity: Annotated[Output[Grid] | None, "The stacking velocity; in 3D, its mean over the azimuths"] = None,
    nx: BinCount = None,
    dx: BinWidth = None,
    ox: FirstBin = None,
    ny: Ny = None,
    dy: Dy = None,
    oy: Oy = None,
    azimuth: Azimuth = None,
) -> Grid:
    """Common-reflection-surface stack of a line or a 3D survey, with no velocity model.

    vmin=, vmax=, aperture= and offset= take one value, or one for each time in t=.

        sfcore crs line.sgy v0=1500 attributes=attributes.rsf > stack.rsf
    """
    check_times(t, vmin, vmax, aperture, offset)
    if guide is None and tolerance is not None:
        raise InputError("tolerance= says how near to keep to a guide; give guide=")
    line = Line(data, nx, ox, dx, bin_grid(data.only_live(), Area(nx, ox, dx, ny, oy, dy, azimuth)))
    _check_fold(line)
    if line.areal and dips > 1:
        raise InputError("dips= is for lines; in 3D, each sample has one event")
    azimuths, place = _azimuths(line)
    limits = Limits(line, v0, angle, t, (vmin, vmax), guide, tolerance or 0.15)
    period = dominant_period(line.traces, freq)
    copies = [line.search_copy(period, normalize)]
    trend = velocity_trend(line, copies[0], limits)
    apertures = chosen_apertures(line.time, line.bins, trend, period * line.time.d, t, aperture, offset)
    if apertures.half_offset.max() <= line.half_offset.min():
        raise InputError(f"no trace is within offset=, since the least offset is {2 * line.half_offset.min():g}")
    search = Search(limits, apertures, trend, significance, refine, smooth, azimuths, [])

    knots: list[Floats] = []

    def find(number: int, residual: Line) -> Floats:
        return searched(line, residual.search_copy(period, normalize) if number else copies.pop(), search, knots)

    separated, axes = separate_dips(line, dips, find, apertures, period), (data.time, line.bins)
    if not separated[0].events[COHERENCE].any():
        band = f"{1 / (period * line.time.d):.3g}"
        warn(f"no coherent event was found at freq={band}; check that, v0=, the limits and the geometry")
    elif search.too_slow and not vmin and guide is None:
        warn(
            f"a strong event at t={search.too_slow[0]:.3g} is slower than {limits.range[0]:g}, "
            f"and is left out; to stack it, lower v0= or give vmin="
        )
    found = None
    if attributes is not None:
        found = Attributes.blank(*axes, dips, v0, period, trend, place)
        attributes.value = found.grid
        for number, dip in enumerate(separated):
            found.set_events(number, dip.events)
    sections = _sections(separated, apertures, period, sharp, bridge, found)

    def grid(values: Floats | Doubles, label: str = "Amplitude", unit: str = "") -> Grid:
        return over_columns(values, (data.time,), line.bins, label=label, unit=unit, attributes=line.placement)

    if cmpstack is not None:
        cmpstack.value = grid(sections[1])
    if velocity is not None:
        speeds = np.float32(2 / line.time.d) / np.sqrt(mean_nip(separated[0].events))
        velocity.value = grid(speeds, "Velocity", f"{line.unit}/s" if line.unit else "")
    return grid(sections[0])


@distributed
@tool
def crsstack(
    data: Traces,
    *,
    attributes: Annotated[Grid, "The attributes from crs"],
    aperture: Aperture = (),
    offset: Offset = (),
    t: Times = (),
    sharp: Sharp = True,
    bridge: Bridge = False,
    v0: SurfaceVelocity = None,
) -> Grid:
    """Stack along given CRS attributes: other traces of the line, other apertures, or attributes that you changed."""
    check_times(t, aperture, offset)
    found = Attributes(attributes, v0)
    line, apertures = line_under(data, found), apertures_for(found, t, aperture, offset)
    dips = separate_dips(line, found.dips, lambda number, _: found.events(number), apertures, found.period)
    stack = _sections(dips, apertures, found.period, sharp, bridge, None)[0]
    return over_columns(stack, (data.time,), found.bins, label="Amplitude", attributes=found.placement)


@distributed
@tool
def crssmooth(
    attributes: Grid,
    *,
    aperture: Annotated[
        Sequence[float], "Half the window's width; half the Fresnel zone's radius by default", POSITIVE
    ] = (),
    t: Times = (),
    v0: SurfaceVelocity = None,
) -> Grid:
    """Smooth CRS attributes along their events, passing over outliers and events of other dips."""
    check_times(t, aperture)
    found = Attributes(attributes, v0)
    time, reach = found.time, apertures_for(found, t, aperture, share=0.5).on(found.time)[0]
    smoothed = Attributes(found.grid.replace(values=found.grid.values.copy()), v0)
    for dip in range(found.dips):
        rough = found.events(dip)
        smooth = scratch(rough.shape, "the attributes")
        smooth_events(smooth, rough, Axis(time.n, time.o / time.d, 1.0), found.bins, reach, found.period)
        smoothed.set_events(dip, smooth)
    return smoothed.grid
