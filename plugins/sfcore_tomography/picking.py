"""The lag of one event on each offset of its gathers, with no picks given.

A scan of two-parameter curves finds the event, and each offset is then correlated with the stack along the best.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles, Floats, split
from sfcore.vector import taper
from sfcore_basics import best_path, envelope, weighted_median, window_stacks

PERIOD = 10
"""Samples of a gather in a period."""
LAGS = 48

_WINDOW = 32
_BENDS, _SECONDS = np.linspace(-1.8, 1.8, 19) * PERIOD, np.linspace(-0.8, 0.8, 9) * PERIOD
_AROUND = np.arange(_WINDOW) - _WINDOW // 2
_HANN = np.cos(np.pi / 2 * np.clip(_AROUND / PERIOD, -1, 1)) ** 2
_PHASE = math.radians(20)  # a turn at which an offset counts much less: it is near the critical angle


class Lags(NamedTuple):
    """As (point, offset): the lag in samples from a gather's middle, a weight up to 1, and the amplitude."""

    lags: Doubles
    weights: Doubles
    sizes: Doubles
    sign: int
    scatter: float
    """The noise in a lag, from how much neighbouring offsets differ."""


def mixed(values: Any, side: int) -> Any:
    """Each item along the first axis with those within ``side`` of it, under a triangle."""
    around = np.pad(values, [(side, side)] + [(0, 0)] * (values.ndim - 1), "edge")
    return sum((side + 1 - abs(k - side)) * around[k : k + len(values)] for k in range(2 * side + 1)) / (side + 1) ** 2


def _curves(offsets: Doubles, usable: NDArray[np.bool_], depths: Doubles, converted: bool) -> tuple[Doubles, Doubles]:
    """Trial moveouts as (point, trial, offset), and how likely each is.

    One term is in h². The other is in h for a converted wave, and else the quartic of Sarkar and Tsvankin (2004).
    """

    def levelled(shape: Doubles) -> Doubles:
        shape = shape - ((shape * usable).sum(axis=1) / np.maximum(usable.sum(axis=1), 1))[:, None]
        return np.asarray(np.clip(shape / np.maximum(np.ptp(shape * usable, axis=1), 1e-30)[:, None], -LAGS, LAGS))

    half = np.broadcast_to(offsets / 2, usable.shape)
    first = levelled(half**2)
    second = levelled(half if converted else half**4 / (half**2 + depths[:, None] ** 2))
    shared = (first * second * usable).sum(axis=1) / np.maximum((first**2 * usable).sum(axis=1), 1e-30)
    second = levelled(second - shared[:, None] * first)
    a, b = (each.reshape(-1, 1) for each in np.meshgrid(_BENDS, _SECONDS))
    return a * first[:, None] + b * second[:, None], np.exp(-(a**2 + 4 * b**2) / (3.5 * PERIOD) ** 2)


def _scanned(
    gathers: Floats, curves: Doubles, likely: Doubles, usable: NDArray[np.bool_], sign: int
) -> tuple[Doubles, int]:
    """The event's curve on each gather, and its sign. It is the strong one that is near the middle and continuous."""
    points, bins = usable.shape
    rows, scores = np.arange(usable.size).reshape(points, 1, bins), np.zeros((2, points, _WINDOW))
    trials = np.zeros(scores.shape, np.int64)
    for part in split(points, 32):
        starts = curves[part] + (LAGS - _WINDOW) // 2
        stacks = window_stacks(gathers.reshape(-1, LAGS), rows[part], starts, usable[part, None], _WINDOW)[0] * likely
        trials[:, part], scores[:, part] = (stacks.argmax(1), stacks.argmin(1)), (stacks.max(1), -stacks.min(1))
    strongest = scores.max(axis=(0, 2))
    scores *= (
        np.exp(-0.5 * (_AROUND / (0.9 * PERIOD)) ** 2)
        / (strongest + 0.3 * np.quantile(strongest, 0.7) + 1e-30)[:, None]
    )
    costs, every = np.full(_WINDOW - 1, 0.5 / PERIOD), np.arange(points)
    paths = [best_path(each, costs, costs) for each in scores]
    totals = [
        each[every, path].sum() * (1 + 0.1 * sign * own) for each, path, own in zip(scores, paths, (1, -1), strict=True)
    ]
    best = int(np.argmax(totals))
    return curves[every, trials[best, every, paths[best]]] + _AROUND[paths[best], None], 1 - 2 * best


def _levelled(gathers: Floats, offsets: Doubles, usable: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.bool_]]:
    """With no offset much stronger than the nearer ones; and without those that a far stronger event crosses."""
    peaks = np.abs(gathers[..., (LAGS - _WINDOW) // 2 : (LAGS + _WINDOW) // 2]).max(axis=2).astype(np.float64)
    live = usable & (peaks > 0.01 * np.quantile(peaks, 0.7))
    order = np.argsort(np.argsort(np.where(live, np.abs(offsets), np.inf), axis=1), axis=1)
    nearer = live * (order < np.maximum(0.6 * live.sum(axis=1), 3)[:, None])
    usual = np.maximum(weighted_median(peaks, nearer * peaks), 0.1 * np.quantile(peaks, 0.5))[:, None] + 1e-30
    return gathers / np.clip(peaks / usual, 1, 1e9).astype(np.float32)[..., None], usable & (peaks < 4 * usual)


def _vertex(values: Doubles, reach: int) -> tuple[NDArray[np.int64], Doubles]:
    """Along the last axis, the index of the greatest within reach of the middle, and the rest by a parabola."""
    middle = values.shape[-1] // 2
    index = values[..., middle - reach : middle + reach + 1].argmax(axis=-1, keepdims=True) + middle - reach
    before, at, after = (np.take_along_axis(values, index + k, -1)[..., 0] for k in (-1, 0, 1))
    return index, np.clip(0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-30), -1, 1)


def _correlated(
    windows: Floats, pilots: Doubles, usable: NDArray[np.bool_]
) -> tuple[Doubles, Doubles, Doubles, Doubles]:
    """Against its gather's pilot, each window's lag, signed amplitude, correlation, and turn of phase.

    The envelope of the correlation chooses the crest, so an offset of the opposite sign is no slipped cycle. It is
    pooled with its neighbours, since noise moves an envelope more than a crest.
    """
    spectra = np.fft.rfft(windows, 2 * _WINDOW) * np.fft.rfft(pilots * _HANN, 2 * _WINDOW).conj()[:, None]
    analytic = np.fft.fftshift(np.fft.ifft(2 * spectra, 2 * _WINDOW), axes=-1)
    analytic = analytic[..., _WINDOW - PERIOD : _WINDOW + PERIOD] / np.sqrt(pilots**2 @ _HANN + 1e-60)[:, None, None]
    pooled = mixed(mixed(analytic * usable[..., None], 4).swapaxes(0, 1), 1).swapaxes(0, 1) + 1e-3 * analytic
    index, rest = _vertex(np.abs(pooled), PERIOD // 2)
    before, usual, after = (np.take_along_axis(pooled, index + k, -1)[..., 0] for k in (-1, 0, 1))
    rate, own = (
        np.maximum(np.angle(after * usual.conj() + usual * before.conj()), 0.1),
        np.take_along_axis(analytic, index, -1)[..., 0],
    )
    signs = np.where((turned := usual * np.exp(1j * rate * rest)).real < 0, -1, 1)
    lags = index[..., 0] - PERIOD + rest - np.angle(signs * own * np.exp(1j * rate * rest)) / rate
    likeness = np.abs(own) / np.sqrt(windows.astype(np.float64) ** 2 @ _HANN + 1e-60)
    return lags, signs * np.abs(own), likeness, np.angle(signs * turned)


def _finite_frequency(pilots: Doubles) -> Doubles:
    """How much later than its crest a ray is. A finite frequency moves crest and envelope equally and oppositely.

    Where the two are far apart it is the work of a neighbouring event, and is not believed.
    """
    (top, more), (crest, rest) = _vertex(np.log(envelope(pilots.astype(np.float32)) + 1e-30), 3), _vertex(pilots, 2)
    skew = (top - crest)[:, 0] + more - rest
    return np.asarray(0.5 * skew / (1 + (skew / (0.1 * PERIOD)) ** 4))


def picked(
    gathers: Floats, offsets: Doubles, usable: NDArray[np.bool_], depths: Doubles, converted: bool, sign: int
) -> Lags:
    """For gathers of (point, offset, lag), in order along a reflector. ``sign`` is the event's last time, or 0."""
    gathers, usable = _levelled(gathers / (np.abs(gathers).max() or 1), offsets, usable)
    lags, sign = _scanned(gathers, *_curves(offsets, usable, depths, converted), usable, sign)
    curves = lags
    rows, shares, weights = (
        np.arange(usable.size).reshape(*usable.shape, 1),
        usable * float(sign),
        usable.astype(np.float64),
    )
    for _ in range(3):
        windows = window_stacks(gathers.reshape(-1, LAGS), rows, lags[..., None] + (LAGS - _WINDOW) // 2, 1, _WINDOW)[0]
        pilots = np.einsum("po,pol->pl", shares, windows)
        index, rest = _vertex(pilots, 2)
        more, sizes, likeness, turn = _correlated(windows, pilots, usable)
        lags = lags + more + (index[:, 0] - _WINDOW // 2 + rest)[:, None]
        weights = np.asarray(usable * taper((likeness - 0.6) / 0.3) * np.exp(-((turn / _PHASE) ** 2)), np.float64)
        shares = weights * np.sign(sizes)
    lags = lags + _finite_frequency(mixed(pilots, 4))[:, None]
    sizes = np.abs(sizes) * taper((likeness - 0.4) / 0.3)
    usual = (weights * sizes).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-30)
    weights *= np.minimum(sizes / np.maximum(usual, 1e-30)[:, None], 1) ** 2
    weights *= np.abs(lags - curves) < 0.7 * PERIOD
    weights *= taper(mixed(mixed(weights, 2).T, 1).T / (0.3 * weights.max() + 1e-30) - 0.3)  # a lone pick is chance
    agreeing = weights.sum(axis=1) > 1.2
    weights *= (agreeing * taper(usual / (0.3 * np.quantile(usual, 0.8) + 1e-30) - 0.3))[:, None]
    rough, counted = (
        np.abs(np.diff(lags - curves, 2)).ravel(),
        (weights[:, 1:-1] * usable[:, 2:] * usable[:, :-2]).ravel(),
    )
    return Lags(lags, weights, sizes, sign, 0.6 * float(weighted_median(rough, counted)) if counted.any() else 0.0)
