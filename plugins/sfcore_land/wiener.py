"""Prediction-error filters, by the recursion of Levinson (1947)."""

from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Floats, inline, kernel
from sfcore.vector import WIDTH, fill, load, store, total
from sfcore_land.gates import unit_peaks


class Design(NamedTuple):
    """A filter predicts a sample from the ``length`` that end ``gap`` before it."""

    gap: int
    length: int
    white: float

    @property
    def lags(self) -> int:
        """The length of the error filter, and of the autocorrelation that it needs."""
        return self.gap + self.length


@kernel
def _correlate(out: Doubles, samples: Floats, row_of: Floats) -> None:
    """Four lags at a time. ``row_of`` is zeros, two vectors longer than a trace."""
    count = samples.shape[1]
    for row in range(len(samples)):
        for j in range(count):
            row_of[j] = samples[row, j]
        for lag in range(0, out.shape[1], 4):
            a = b = c = d = fill(0)
            for j in range(0, count - lag, WIDTH):
                here, at = load(row_of, j), j + lag
                a, b = a + here * load(row_of, at), b + here * load(row_of, at + 1)
                c, d = c + here * load(row_of, at + 2), d + here * load(row_of, at + 3)
            out[row, lag], out[row, lag + 1] = total(a), total(b)
            out[row, lag + 2], out[row, lag + 3] = total(c), total(d)


def autocorrelations(samples: Floats, lags: int) -> Doubles:
    """Of each trace scaled to a peak of 1."""
    out = np.zeros((len(samples), lags + -lags % 4))
    _correlate(out, np.ascontiguousarray(unit_peaks(samples)), np.zeros(samples.shape[1] + 2 * WIDTH, np.float32))
    return out[:, :lags]


@inline
def _solve(found: Doubles, lags: Doubles, design: Design, spiking: Doubles) -> None:
    """The Toeplitz normal equations, one order at a time. They stop at the order where rounding takes over."""
    error = lags[0] * (1 + design.white)
    spiking[:] = 0
    spiking[0] = 1
    for order in range(design.length):
        if order:
            misfit = 0.0
            for j in range(order):
                misfit += spiking[j] * lags[order - j]
            reflection = -misfit / error
            if abs(reflection) >= 1:
                return
            for j in range(order // 2 + 1):
                early, late = spiking[j], spiking[order - j]
                spiking[j], spiking[order - j] = early + reflection * late, late + reflection * early
            error *= 1 - reflection * reflection
        wanted = lags[design.gap + order]
        for j in range(order):
            wanted -= found[j] * lags[order - j]
        for j in range(order + 1):
            found[j] += wanted / error * spiking[order - j]


@kernel
def _subtract_predictions(
    out: Floats, samples: Floats, lags: Doubles, design: Design, room: Doubles, rows: Floats
) -> None:
    """``rows`` are zeros: for a trace with the filter's length before it, for its result, and for the weights."""
    count, lead = samples.shape[1], design.gap + design.length
    trace, made, weights = rows[0], rows[1], rows[2]
    for row in range(len(samples)):
        room[0] = 0
        if lags[row, 0] > 0:
            _solve(room[0], lags[row], design, room[1])
        for k in range(design.length):
            weights[k] = room[0, k]
        for j in range(count):
            trace[np.uint64(lead + j)] = samples[row, j]
        for j in range(0, count, 4 * WIDTH):
            at = lead + j
            a, b = load(trace, at), load(trace, at + WIDTH)
            c, d = load(trace, at + 2 * WIDTH), load(trace, at + 3 * WIDTH)
            for k in range(design.length):
                weight, earlier = fill(weights[k]), at - design.gap - k
                a, b = a - weight * load(trace, earlier), b - weight * load(trace, earlier + WIDTH)
                c, d = c - weight * load(trace, earlier + 2 * WIDTH), d - weight * load(trace, earlier + 3 * WIDTH)
            store(made, j, a)
            store(made, j + WIDTH, b)
            store(made, j + 2 * WIDTH, c)
            store(made, j + 3 * WIDTH, d)
        for j in range(count):
            out[row, j] = made[j]


def prediction_errors(samples: Floats, lags: Doubles, design: Design) -> Floats:
    """What is left of each trace after the prediction that suits its row of autocorrelations."""
    out, rows = np.empty_like(samples), np.zeros((3, design.lags + samples.shape[1] + 4 * WIDTH), np.float32)
    _subtract_predictions(out, samples, np.ascontiguousarray(lags), design, np.zeros((2, design.length)), rows)
    return out
