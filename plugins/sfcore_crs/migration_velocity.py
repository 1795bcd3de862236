"""Time-migration velocity from the attributes (Mann and others, 2000)."""

from typing import Annotated

import numpy as np

from sfcore import AZIMUTHS, POSITIVE, Axis, Bounds, Doubles, Floats, Grid, Places, over_columns, scratch, split, tool
from sfcore_basics import Picks, running_maximum
from sfcore_crs.attributes import Attributes, SurfaceVelocity
from sfcore_crs.operator import COHERENCE, NIP, NIP_XY, NIP_YY, SLOPE, SLOPE_Y, mean_nip

_FAINT = 0.05


def _prominence(envelope: Floats, period: float) -> Floats:
    """Near 1 at the middle of a wavelet, and near 0 on its flanks, where the same radius means another velocity.

    It is low too for what is faint beside the events around it.
    """
    near, far = (np.maximum(running_maximum(envelope, round(reach * period)), 1e-37) for reach in (1.5, 15))
    return np.asarray((envelope / near) ** 8 * np.minimum(near / (_FAINT * far), 1) ** 4)


def _diffractions(events: Floats, areal: bool) -> tuple[list[Doubles], Places, Doubles]:
    """Of the one that touches each event: 4 / v² in each direction; its apex's distance over -t0; and (apex / t0)²."""
    px, xx = events[[SLOPE, NIP]].astype(np.float64)
    if not areal:
        return [xx + px**2], px / (xx + px**2), xx / (xx + px**2)
    py, yy, xy = events[[SLOPE_Y, NIP_YY, NIP_XY]].astype(np.float64)
    xx, yy, xy = xx + px**2, yy + py**2, xy + px * py
    away = ((yy * px - xy * py) + 1j * (xx * py - xy * px)) / (xx * yy - xy**2)
    return [xx, (xx + yy) / 2 + xy, yy], away, np.maximum(1 - px * away.real - py * away.imag, 0)


@tool
def crsvel(
    attributes: Grid,
    *,
    coherence: Annotated[
        float | None, "Leave out events of less coherence; a fifth of the greatest by default", Bounds(least=0, most=1)
    ] = None,
    duration: Annotated[float | None, "Finest detail in time, in seconds; two periods by default", POSITIVE] = None,
    width: Annotated[float | None, "Finest detail along x and y; four wavelengths by default", POSITIVE] = None,
    v0: SurfaceVelocity = None,
) -> Grid:
    """A smooth time-migration velocity with no gaps, from CRS attributes.

    Each event gives the velocity of the diffraction that touches it, at that diffraction's apex.
    In 3D there are three fields: the velocities at 0, 45 and 90 degrees from x towards y.

        sfcore crsvel attributes.rsf > vmig.rsf
    """
    found = Attributes(attributes, v0)
    time, x, period, own = found.time, found.bins, found.period * found.time.d, attributes.axis(1)
    cell, places = ((duration or 2 * period) * own.d / time.d, width or 4 * period * found.v0), x.values
    picks = [Picks(own, x, *cell) for _ in range(len(AZIMUTHS) if found.areal else 1)]
    least = 0.2 * float(found.field("coherence").max()) if coherence is None else coherence
    for dip in range(found.dips):
        events = found.events(dip)
        for part in split(x.n, 64):
            (bends, away, share), measured = _diffractions(events[:, part], found.areal), events[COHERENCE, part]
            weights = measured**2 * (measured >= least) * _prominence(found.field("envelope", dip)[part], found.period)
            apex = own.values * np.sqrt(share), places[part, None] - time.values / time.d * away
            # The further an event is from its apex, the less its second-order surface says of the velocity there;
            # and the less its moveout, the less it says at all.
            for each, bend in zip(picks, bends, strict=True):
                each.add(*apex, np.log(2 / time.d / np.sqrt(bend)), weights * share * mean_nip(events[:, part]))
    unit = f"{x.unit}/s" if x.unit else ""
    if not found.areal:
        return picks[0].velocity(unit, stiffness=0.05).replace(attributes=found.placement)
    values = scratch((len(picks), x.n, time.n), "the velocity")
    for plane, each in zip(values, picks, strict=True):
        plane[:] = each.velocity(unit, stiffness=0.05).values.reshape(plane.shape)
    fields = {"label": "Velocity", "unit": unit, "attributes": {"fields": ",".join(AZIMUTHS)}}
    return over_columns(values, (own,), x, Axis(len(picks), label="Field"), **fields)
