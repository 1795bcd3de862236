"""How far a surface reaches in midpoint and in offset, at each time."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from sfcore import POSITIVE, Axis, Columns, Doubles, Floats, InputError, column_axes, log
from sfcore.vector import padded
from sfcore_basics import in_time

Aperture = Annotated[
    Sequence[float], "Furthest midpoint summed, from the central one; the Fresnel zone's radius by default", POSITIVE
]
Offset = Annotated[Sequence[float], "Largest offset summed; by default, where moveout adds half to the time", POSITIVE]

_STRETCH = 1.5
_LEAST_BINS = 2.5  # in a default aperture: curvature needs neighbours


def fresnel_radius(time: Axis, velocity: Doubles, period: float) -> Doubles:
    """Where a diffraction is half a period, given in seconds, later than a plane reflection."""
    return np.asarray(velocity / 2 * np.sqrt(np.maximum(time.values, period) * period))


class Apertures(NamedTuple):
    """The reach in midpoint and in half-offset, at each time. The outer quarter of each tapers."""

    time: Axis
    midpoint: Doubles
    half_offset: Doubles

    def on(self, time: Axis) -> Floats:
        """Both at other times, padded to whole vectors."""
        times = time._replace(n=padded(time.n)).values
        return np.array([np.interp(times, self.time.values, reach) for reach in self[1:]], np.float32)


def chosen_apertures(
    time: Axis,
    bins: Columns,
    velocity: Doubles,
    period: float,
    t: Sequence[float],
    aperture: Sequence[float],
    offset: Sequence[float] = (),
    share: float = 1.0,
) -> Apertures:
    """The user's apertures, or else those for this stacking velocity: ``share`` of the Fresnel zone."""
    axes = column_axes(bins)
    x = Axis(max(axis.n for axis in axes), 0.0, max(axis.d for axis in axes))
    default = np.maximum(share * fresnel_radius(time, velocity, period), _LEAST_BINS * x.d)
    midpoint = in_time("aperture", aperture, t, time) if aperture else default
    if x.n > 1 and midpoint.max() <= x.d:
        raise InputError(f"aperture={midpoint.max():g} reaches no other CMP, since they are {x.d:g} apart; widen it")
    widest = math.sqrt(_STRETCH**2 - 1) * velocity * np.maximum(time.values, 1e-3 * time.d)
    half_offset = (in_time("offset", offset, t, time) if offset else widest) / 2
    shown = np.linspace(0, time.n - 1, 5).astype(int)[1:]
    lists = (",".join(f"{value:.4g}" for value in values[shown]) for values in (time.values, midpoint, 2 * half_offset))
    log.info("t=%s aperture=%s offset=%s", *lists)
    return Apertures(time, np.minimum(midpoint, 2 * x.n * x.d), half_offset)
