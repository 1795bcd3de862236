"""The ``partialcrs`` tool."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from sfcore import (
    POSITIVE,
    Floats,
    Grid,
    InputError,
    Integers,
    Traces,
    locate,
    log,
    offset_bins,
    placed,
    split,
    tool,
    warn,
)
from sfcore_basics import Times, check_times, regular_gathers, trace_offsets, wanted_traces
from sfcore_crs.attributes import Attributes, SurfaceVelocity
from sfcore_crs.dips import ranked, separate_dips
from sfcore_crs.partial import Targets, default_window, predicted
from sfcore_crs.reuse import apertures_for, line_under


def _within_mutes(samples: Floats, own: Floats) -> Floats:
    """The samples from the first to the last that is not zero in ``own``; all of them if it is blank."""
    alive, index = own != 0, np.arange(own.shape[1])
    first, last = alive.argmax(axis=1), own.shape[1] - 1 - alive[:, ::-1].argmax(axis=1)
    return np.where((index >= first[:, None]) & (index <= last[:, None]), samples, np.float32(0))


@tool
def partialcrs(
    data: Traces,
    *,
    attributes: Annotated[Grid, "The attributes from crs"],
    aperture: Annotated[
        Sequence[float], "Furthest midpoint summed; half the Fresnel zone's radius by default", POSITIVE
    ] = (),
    t: Times = (),
    window: Annotated[
        float | None, "Furthest offset summed, from the trace's own; two steps of a CMP's offsets by default", POSITIVE
    ] = None,
    like: Annotated[Traces | None, "Traces at whose positions to make the output"] = None,
    noff: Annotated[int | None, "Or regular CMP gathers with this many offsets", POSITIVE] = None,
    doff: Annotated[float | None, "Their step in offset", POSITIVE] = None,
    ooff: Annotated[float | None, "Their first offset"] = None,
    v0: SurfaceVelocity = None,
) -> Traces:
    """Enhance or regularise prestack traces, by summing their neighbours along the CRS surfaces.

    By default each trace keeps its place, its headers and its mute, and blank ones are filled in.

        sfcore partialcrs line.sgy attributes=attributes.rsf doff=50 > gathers.rsf
    """
    check_times(t, aperture)
    found, regular = Attributes(attributes, v0), (noff, doff, ooff) != (None, None, None)
    if regular and like is not None:
        raise InputError("like= gives the geometry, so noff=, doff= and ooff= have no use")
    if found.areal:
        raise InputError("partialcrs is for lines; in 3D, use partialmig and partialdemig")
    line = line_under(data, found)
    half_window = default_window(line) if window is None else window / 2
    log.info("window=%g", 2 * half_window)
    wanted = data if like is None else like
    if regular:
        offsets = offset_bins(trace_offsets(data.only_live()), found.x.d, noff, ooff, doff, data.unit)[0]
        wanted = Traces(
            lambda rows: np.zeros(0),
            data.time,
            regular_gathers(found.x, offsets),
            unit=data.unit,
            attributes=found.placement,
        )
    if wanted is data:
        geometry = locate(placed(data, found.placement).only_live(), found.x.d)
    else:
        wanted, geometry = wanted_traces(wanted, found.placement, found.x)
    live = wanted.live
    targets = Targets(geometry.midpoint, np.abs(geometry.offset) / 2)
    covered = np.abs(np.floor(found.x.position(targets.midpoint) + 0.5) - (found.x.n - 1) / 2) < found.x.n / 2
    reach = apertures_for(found, t, aperture, share=0.5).on(line.time)[0]
    dips = separate_dips(line, found.dips, lambda number, _: found.events(number), apertures_for(found), found.period)
    parts = []
    for number, (events, part) in enumerate(dips):
        events = ranked(events, found.field("envelope", number).__getitem__)
        parts.append(predicted(part, part.fine_copy(found.period), events, reach, half_window, targets, number > 0))
    if wanted is not data and (
        blank := sum(int((~parts[0][rows].any(axis=1)).sum()) for rows in split(len(covered), 256))
    ):
        warn(f"{blank} of the {len(covered)} traces have no neighbours, and are blank; try a wider window=")
    place = np.cumsum(live) - 1
    made = live & covered[place]

    def read(rows: Integers) -> Floats:
        samples = sum((part[place[rows]] for part in parts[1:]), parts[0][place[rows]])
        if wanted is not data:
            return np.asarray(samples * made[rows, None])
        own = data.read(rows)
        return np.where(made[rows, None], _within_mutes(samples, own), own)

    result = Traces(read, data.time, wanted.headers, unit=wanted.unit or data.unit, attributes=wanted.attributes)
    return result.replace(text=wanted.text or data.text, origin=data.origin if wanted is data else None)
