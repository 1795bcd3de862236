"""Reversed traces, found by the phase of their correlations with their neighbours.

The phase is read at the peak of the correlation's envelope, so moveout and statics between neighbours do not matter.
Dispersive ground roll turns that phase too, but only in its own band, and a reversal turns it in all.
"""

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles, Integers, Traces, fft_length, map_blocks, split, warn
from sfcore_basics import balanced, bandpass

_REACH = 2  # periods of lag
_LEVELLED = 6  # times longer windows than for semblance, so that noise between events stays weak
_FINER = 4  # lags for each sample
_TRACE, _STATION = 0.3, 0.1  # the mean vote against one trace, or against a receiver in all its shots, that flips it
_LEAST_VOTES = 4  # fewer, as at the end of a spread, must be the stronger
_CUTS = (1, 2, 3)  # dominant frequencies, above which two traces that seem opposite are compared again
_ALIKE = 0.4  # a vote there that acquits them
_APART = 0.5  # periods of lag between two waves; of one wave, the whole band tells the phase best
_MOST_REVERSED = 0.25  # of the traces: more than this says that the votes are wrong


def _votes(data: Traces, pairs: Integers, period: float) -> Doubles:
    """For each pair of traces, from 1 if they are alike to -1 if they are opposite; and the lag, in periods."""
    length = fft_length(data.time.n + round(_REACH * period))
    lags = np.arange(-round(_REACH * period * _FINER), round(_REACH * period * _FINER) + 1)

    def vote(block: slice) -> Doubles:
        rows, where = np.unique(pairs[block], return_inverse=True)
        spectra = np.fft.rfft(balanced(data.read(rows), _LEVELLED * period), length, norm="ortho")
        spectra /= np.maximum(np.linalg.norm(spectra, axis=1, keepdims=True), 1e-20)
        first, second = where.reshape(-1, 2).T
        analytic = np.fft.ifft(spectra[first] * spectra[second].conj(), _FINER * length, norm="forward")[:, lags]
        best = np.abs(analytic).argmax(axis=1)
        return np.array([analytic[np.arange(len(first)), best].real, lags[best] / (_FINER * period)])

    return np.concatenate(map_blocks(vote, split(len(pairs), (1 << 17) // length), "Polarity"), axis=1)


def _votes_above_ground_roll(data: Traces, pairs: Integers, period: float) -> Doubles:
    """The votes, except that traces are alike if a higher band holds a wave of another slope in which they are."""
    votes, lags = _votes(data, pairs, period)
    for cut in _CUTS:
        if len(doubted := np.flatnonzero(votes < _ALIKE)) and period > 3 * cut:
            higher = bandpass(data, flo=cut / (period * data.time.to("s").d))
            again, at = _votes(higher, pairs[doubted], period)
            acquitted = (again > _ALIKE) & (np.abs(at - lags[doubted]) > _APART)
            votes[doubted[acquitted]] = again[acquitted]
    return np.asarray(votes)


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
    votes = _votes_above_ground_roll(data, pairs, period)
    shots = np.bincount(receivers)
    wired = _flips(receivers[pairs], votes, len(shots), _STATION)[receivers] & (shots[receivers] > 3)
    found = wired ^ _flips(pairs, votes * np.where(wired, -1, 1)[pairs].prod(axis=1), len(data), _TRACE)
    if found.sum() > max(_MOST_REVERSED * len(data), 1):
        warn(
            f"{found.sum()} of {len(data)} traces seem reversed, which is too many to believe, so none is turned over; "
            "remove ground roll and hum first, or give flip=n"
        )
        found[:] = False
    return np.asarray(found)
