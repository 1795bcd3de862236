"""Reversed traces, found by the phase of their correlations with their neighbours.

The phase is read at the peak of the correlation's envelope, so moveout and statics between neighbours do not matter.
"""

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles, Integers, Traces, fft_length, map_blocks, split
from sfcore_basics import balanced

_REACH = 2  # periods of lag
_LEVELLED = 6  # times longer windows than for semblance, so that noise between events stays weak
_FINER = 4  # lags for each sample
_TRACE, _STATION = 0.3, 0.1  # the mean vote against one trace, or against a receiver in all its shots, that flips it
_LEAST_VOTES = 4  # fewer, as at the end of a spread, must be the stronger


def _votes(data: Traces, pairs: Integers, period: float) -> Doubles:
    """For each pair of traces, from 1 if they are alike to -1 if they are opposite."""
    length = fft_length(data.time.n + round(_REACH * period))
    lags = np.arange(-round(_REACH * period * _FINER), round(_REACH * period * _FINER) + 1)

    def vote(block: slice) -> Doubles:
        rows, where = np.unique(pairs[block], return_inverse=True)
        spectra = np.fft.rfft(balanced(data.read(rows), _LEVELLED * period), length, norm="ortho")
        spectra /= np.maximum(np.linalg.norm(spectra, axis=1, keepdims=True), 1e-20)
        first, second = where.reshape(-1, 2).T
        analytic = np.fft.ifft(spectra[first] * spectra[second].conj(), _FINER * length, norm="forward")[:, lags]
        return np.asarray(analytic[np.arange(len(first)), np.abs(analytic).argmax(axis=1)].real, np.float64)

    return np.concatenate(map_blocks(vote, split(len(pairs), (1 << 17) // length), "Polarity"))


def _flips(pairs: Integers, votes: Doubles, count: int, least: float) -> NDArray[np.bool_]:
    """Flip what its neighbours vote against: the worst first, since it also taints their votes."""
    signs, ends = np.ones(count), pairs.ravel()
    heard = np.bincount(ends, minlength=count)
    while True:
        against = -np.bincount(ends, (votes * signs[pairs].prod(axis=1)).repeat(2), count)
        against[against <= least * np.maximum(heard, _LEAST_VOTES)] = 0
        rank = np.argsort(np.argsort(against, kind="stable")) * (against > 0)
        rivals = np.zeros(count, np.int64)
        np.maximum.at(rivals, ends, rank[pairs[:, ::-1].ravel()])
        if not (worst := rank > rivals).any():
            return signs < 0
        signs[worst] *= -1


def reversed_traces(data: Traces, pairs: Integers, receivers: Integers, period: float) -> NDArray[np.bool_]:
    """Which traces are reversed. ``pairs`` are neighbours, and ``receivers`` numbers each trace's."""
    pairs = pairs[receivers[pairs[:, 0]] != receivers[pairs[:, 1]]]
    if not len(pairs):
        return np.zeros(len(data), bool)
    votes = _votes(data, pairs, period)
    shots = np.bincount(receivers)
    wired = _flips(receivers[pairs], votes, len(shots), _STATION)[receivers] & (shots[receivers] > 3)
    return np.asarray(wired ^ _flips(pairs, votes * np.where(wired, -1, 1)[pairs].prod(axis=1), len(data), _TRACE))
