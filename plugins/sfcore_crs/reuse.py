"""The bins and the apertures of a tool that is given attributes."""

from collections.abc import Sequence

from sfcore import BinGrid, Traces, placed
from sfcore_crs.apertures import Apertures, chosen_apertures
from sfcore_crs.attributes import Attributes
from sfcore_crs.line import Line


def line_under(data: Traces, found: Attributes) -> Line:
    """The traces in the attributes' bins."""
    found.check_fits(data.time, data.unit)
    grid = found.bins if isinstance(found.bins, BinGrid) else None
    return Line(placed(data, found.placement), found.x.n, found.x.o, found.x.d, grid)


def apertures_for(
    found: Attributes,
    t: Sequence[float] = (),
    aperture: Sequence[float] = (),
    offset: Sequence[float] = (),
    share: float = 1.0,
) -> Apertures:
    """The user's apertures, or else ``share`` of the Fresnel zone at the attributes' usual stacking velocity."""
    return chosen_apertures(
        found.time, found.bins, found.trend(), found.period * found.time.d, t, aperture, offset, share
    )
