"""The stretch of time that lets one mapping serve a velocity v(t) (Stolt, 1978)."""

from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats
from sfcore_shallow.interpolation import sampled, spread


class Stretch(NamedTuple):
    """Times t become s, in the same steps from zero, at which the earth is nearly one of a constant ``speed``."""

    time: Axis
    speed: float
    factor: float
    """Stolt's W: 1 at constant velocity, and less where it grows with depth."""
    sources: Doubles
    """The sample of t at each s, as one row."""
    targets: Doubles
    """The sample of s at each t."""

    def stretched(self, rows: Floats, adjoint: bool) -> Floats:
        """With ``adjoint``, it is that of ``restored``."""
        return spread(rows, self.targets, self.sources.size) if adjoint else sampled(rows, self.sources)

    def restored(self, rows: Floats, adjoint: bool) -> Floats:
        """With ``adjoint``, it is that of ``stretched``."""
        return spread(rows, self.sources, self.time.n) if adjoint else sampled(rows, self.targets)


def _integral(values: Doubles, t: Doubles) -> Doubles:
    return np.append(0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(t)))


def stretch_for(time: Axis, t: Doubles, rms: Doubles) -> Stretch:
    """For rms velocities at times from zero to the end of the record. W is the mean of its local values."""
    reach = np.sqrt(2 * _integral(t * rms**2, t))
    speed = float((np.diff(reach) / np.diff(t)).min())  # so that no part of a trace is squeezed
    squares = np.gradient(t * rms**2, t)  # of the interval velocity
    heterogeneity = _integral(squares**2, t)[1:] / (t * rms**4)[1:]
    local = 1 - (reach[1:] / (t * rms)[1:]) ** 2 * ((squares / rms**2)[1:] - heterogeneity)
    s = reach / speed
    stretched = time.d * np.arange(round(s[-1] / time.d) + 1)
    targets = np.interp(time.values, t, s, left=-100 * time.d) / time.d
    factor = float(np.clip(local.mean(), 0.5, 1.5))
    return Stretch(time, speed, factor, time.position(np.interp(stretched, s, t))[None], targets[None])
