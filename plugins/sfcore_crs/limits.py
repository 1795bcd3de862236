"""The stacking velocities and the dips that a search may try."""

import math
from collections.abc import Sequence

import numpy as np

from sfcore import Axis, BinGrid, Doubles, InputError, Model, Volume, column_at
from sfcore_basics import check_moveout, in_time, time_velocity, volume_velocity
from sfcore_crs.line import Line

_SLOWEST, _FASTEST = 0.75, 10.0  # times v0: stacking velocity grows with depth, and without bound with dip


class Limits:
    """``steepest`` is the greatest slope, in seconds for a unit of length."""

    def __init__(
        self,
        line: Line,
        v0: float,
        angle: float,
        t: Sequence[float],
        limits: tuple[Sequence[float], Sequence[float]],
        guide: Model | None,
        tolerance: float,
    ) -> None:
        self.steepest = 2 * math.sin(math.radians(angle)) / v0
        self._t, self._x, self._tolerance = t, line.bins, tolerance
        self._guide: Model | None = None
        if isinstance(guide, Volume):
            self._guide = volume_velocity(guide, line.bins, "guide")
        elif guide:
            self._guide = time_velocity(guide, line.unit, line.x.values, "guide")
        if self._guide is None:
            self._vmin, self._vmax = limits[0] or [_SLOWEST * v0], limits[1] or [_FASTEST * max([v0, *limits[0]])]
        else:
            self._vmin, self._vmax = limits[0] or [0.0], limits[1] or [math.inf]
        slowest, fastest = math.inf, 0.0
        for column in range(line.bins.n if self._guide else 1):
            low, high = self.velocities(column, line.time)
            if (low >= high).any():
                at = np.argmax(low >= high)
                cause = "guide=" if guide else "vmin=" if limits[0] else f"{_SLOWEST:g} v0, without vmin="
                raise InputError(
                    f"no velocity is left to try at t={line.time.values[at]:g}: the least is {low[at]:g} ({cause}) "
                    f"and the greatest {high[at]:g}; vmax= must be above vmin=, and a guide between them"
                )
            slowest, fastest = min(slowest, low.min()), max(fastest, high.max())
        self.range = slowest, fastest
        offsets = 2 * line.half_offset
        check_moveout(line.time, offsets, fastest)
        if offsets.max() / slowest < 2 * line.time.d or line.x.d / v0 > line.time.last:
            raise InputError(
                f"v0={v0:g} and velocities from {slowest:g} do not suit offsets up to {offsets.max():g} "
                f"and CMPs {line.x.d:g} apart; are velocities and offsets in different units?"
            )

    def velocities(self, column: int, time: Axis) -> tuple[Doubles, Doubles]:
        """The least and the greatest stacking velocity in a bin."""
        low, high = in_time("vmin", self._vmin, self._t, time), in_time("vmax", self._vmax, self._t, time)
        if self._guide is None:
            return low, high
        place = column_at(self._x, column)
        if isinstance(self._guide, Volume) and isinstance(self._x, BinGrid):
            guide = self._guide.slowness(time, self._x, np.array([place]))[::2, 0].mean(axis=0) ** -0.5
        else:
            guide = self._guide.sample("vp", time, Axis(1, place.real, self._x.d))[0]
        return np.maximum(low, guide * (1 - self._tolerance)), np.minimum(high, guide * (1 + self._tolerance))

    def nips(self, column: int, time: Axis, interval: float) -> Doubles:
        """The least and the greatest ``nip`` at these times, for samples that are ``interval`` long."""
        return np.asarray((2 / interval / np.array(self.velocities(column, time)[::-1])) ** 2)
