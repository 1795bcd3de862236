"""The limits on the two rays at an image point: on the dip that they image, and on the angle between them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Model, log

_FADE = math.radians(15)
_NEAR = 6  # samples' worth of travel: about the length of a wavelet
_SMOOTH = 1.05  # a smaller rise of velocity within that length is no reflector's
_NARROWEST = 45.0


class Angles(NamedTuple):
    """Where the weight reaches zero, in radians, and the inverse width of each fade."""

    source_share: float
    """The source ray's share in the direction of the summed slowness, which is the dip imaged."""
    dip: float
    dip_fading: float
    opening: float
    opening_fading: float


def _critical_angle(model: Model, field: str, time: Axis) -> float:
    """The critical angle at the model's strongest contrast, in degrees.

    Near and past that angle the phase of a reflection turns, and summing it would shift the reflector.
    """
    grid = model.field(field)
    lag = min(max(round(_NEAR * time.d * float(np.median(grid.values)) / grid.axes[0].d), 1), grid.axes[0].n - 1)
    contrast = float((grid.values[:, lag:] / grid.values[:, :-lag]).max())
    return 90.0 if contrast < _SMOOTH else max(math.degrees(math.asin(1 / contrast)), _NARROWEST)


def angle_limits(model: Model, fields: Sequence[str], time: Axis, dip: float, incidence: float | None) -> Angles:
    """Limits for a steepest ``dip`` and a widest ``incidence`` of the faster leg, in degrees."""
    speeds = [float(np.median(model.field(name).values)) for name in fields]
    if incidence is None:
        incidence = _critical_angle(model, fields[int(speeds[1] > speeds[0])], time)
        log.info("incidence=%.3g", incidence)

    def opening(angle: float) -> float:
        return sum(math.asin(math.sin(angle) * speed / max(speeds)) for speed in speeds)

    steepest, widest = math.radians(dip), math.radians(incidence)
    width = opening(widest) - opening(widest - min(_FADE, widest / 2))
    return Angles(
        speeds[1] / sum(speeds),
        steepest if dip < 90 else 2 * math.pi,
        1 / min(_FADE, steepest / 2),
        opening(widest) if incidence < 90 else 4 * math.pi,
        1 / width,
    )
