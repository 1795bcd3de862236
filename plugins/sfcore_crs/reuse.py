"""The bins and the apertures of a tool that is given attributes."""

from collections.abc import Sequence

import numpy as np

from sfcore import Traces
from sfcore_crs.apertures import Apertures, chosen_apertures
from sfcore_crs.attributes import Attributes
from sfcore_crs.line import Line


def line_under(data: Traces, found: Attributes) -> Line:
    """The traces in the attributes' bins."""
    found.check_fits(data.time, data.unit)
    return Line(data, found.x.n, found.x.o, found.x.d)


def apertures_for(
    found: Attributes,
    t: Sequence[float] = (),
    aperture: Sequence[float] = (),
    offset: Sequence[float] = (),
    share: float = 1.0,
) -> Apertures:
    """The user's apertures, or else ``share`` of the Fresnel zone at the attributes' usual stacking velocity."""
    time, some = found.time, slice(None, None, found.x.n // 64 + 1)
    radii = found.field("rnip")[some] / np.cos(np.radians(found.field("angle")[some], dtype=np.float64)) ** 2
    squares = 2 * found.v0 * np.median(np.nan_to_num(radii), axis=0) / np.maximum(time.values, time.d)
    radius = round(2 * found.period)
    squares = np.pad(np.where(squares > 0, squares, found.v0**2), radius, "edge")
    trend = np.sqrt(np.convolve(squares, np.full(2 * radius + 1, 1 / (2 * radius + 1)), "valid"))
    return chosen_apertures(time, found.x, trend, found.period * time.d, t, aperture, offset, share)
