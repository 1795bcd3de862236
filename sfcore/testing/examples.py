"""Data to try a tool on."""

import numpy as np

from sfcore.grid import Axis
from sfcore.traces import Traces


def example_line() -> Traces:
    """12 shots of 24 traces, in metres: one reflection from 300 m down in 2000 m/s, with a peak of 1, and noise."""
    time, (shot, channel) = Axis(201, 0.0, 0.004, "Time", "s"), np.divmod(np.arange(12 * 24), 24)
    sx, offset = 40.0 * shot, 20.0 * (channel + 1)
    square = (np.pi * 25 * (time.values - np.hypot(offset, 600)[:, None] / 2000)) ** 2
    samples = (1 - 2 * square) * np.exp(-square) + np.random.default_rng(0).normal(0, 0.02, square.shape)
    headers = {"fldr": shot + 1, "tracf": channel + 1, "sx": sx, "gx": sx + offset, "offset": offset}
    return Traces(samples.astype(np.float32), time, headers, unit="m")
