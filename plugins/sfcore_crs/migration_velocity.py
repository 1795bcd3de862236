"""Time-migration velocity from the attributes (Mann and others, 2000)."""

from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Bounds, Floats, Grid, split, tool
from sfcore_basics import Picks, running_maximum
from sfcore_crs.attributes import Attributes, SurfaceVelocity

_FAINT = 0.05


def _prominence(envelope: Floats, period: float) -> Floats:
    """Near 1 at the middle of a wavelet, and near 0 on its flanks, where the same radius means another velocity.

    It is low too for what is faint beside the events around it.
    """
    near, far = (np.maximum(running_maximum(envelope, round(reach * period)), 1e-37) for reach in (1.5, 15))
    return np.asarray((envelope / near) ** 8 * np.minimum(near / (_FAINT * far), 1) ** 4)


@tool
def crsvel(
    attributes: Grid,
    *,
    coherence: Annotated[
        float | None, "Leave out events of less coherence; a fifth of the greatest by default", Bounds(least=0, most=1)
    ] = None,
    duration: Annotated[float | None, "Finest detail in time, in seconds; two periods by default", POSITIVE] = None,
    width: Annotated[float | None, "Finest detail along x; four wavelengths by default", POSITIVE] = None,
    v0: SurfaceVelocity = None,
) -> Grid:
    """A smooth time-migration velocity (t, x) with no gaps, from CRS attributes.

    Each event gives the velocity of the diffraction that touches it, at that diffraction's apex.

        sfcore crsvel attributes.rsf > vmig.rsf
    """
    found = Attributes(attributes, v0)
    time, x, period = found.time, found.x, found.period * found.time.d
    picks = Picks(
        attributes.axis(1), x, (duration or 2 * period) * attributes.axis(1).d / time.d, width or 4 * period * found.v0
    )
    least = 0.2 * float(found.field("coherence").max()) if coherence is None else coherence
    for dip in range(found.dips):
        events = found.events(dip)
        for part in split(x.n, 64):
            slope, _, nip, measured = events[:, part].astype(np.float64)
            bend = nip + slope**2  # 4 / v², in samples
            weights = measured**2 * (measured >= least) * _prominence(found.field("envelope", dip)[part], found.period)
            apex = (
                attributes.axis(1).values * np.sqrt(nip / bend),
                x.values[part, None] - time.values / time.d * slope / bend,
            )
            # The further an event is from its apex, the less its second-order surface says of the velocity there;
            # and the less its moveout, the less it says at all.
            picks.add(*apex, np.log(2 / time.d / np.sqrt(bend)), weights * nip / bend * nip)
    return picks.velocity(f"{x.unit}/s" if x.unit else "", stiffness=0.05).replace(attributes=found.placement)
