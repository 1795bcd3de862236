"""The one least-squares update: flat gathers, tied depths, known times, and a damped, smooth model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Doubles
from sfcore_basics import weighted_median
from sfcore_tomography.shifts import Shifts
from sfcore_tomography.unknowns import Sparse, Unknowns

ERROR = 1 / 20
"""Of a period: the error taken for a pick, and for the mean of a gather, since its picks err together."""
_PASSES = 3
_SCATTER = 3.0  # times what is left of a term: its error, since neighbouring gathers share their noise


class Term(NamedTuple):
    """Equations ``derivatives @ step = residuals``, in seconds. One of weight 1 has the error ``error``."""

    derivatives: Sparse
    residuals: Doubles
    weights: Doubles
    error: float

    @property
    def rms(self) -> float:
        """Of the residuals, but for the few that are far beyond the rest."""
        if not self.weights.any():
            return 0.0
        most = 5 * float(weighted_median(np.abs(self.residuals), self.weights))
        return math.sqrt(np.average(np.minimum(self.residuals**2, most**2), weights=self.weights))


class Gathers(NamedTuple):
    """One mode's picks, split into each gather's mean and what is left: its moveout."""

    moveout: Term
    mean: Term
    slowness: Doubles
    """What turns a gather's mean from depth into time."""


def gathers_of(shifts: Shifts, count: int, period: float, unknowns: Unknowns) -> Gathers:
    """For ``count`` gathers. The picks of each are compared in depth, where a right model makes them equal."""
    from scipy import sparse

    gather, lags, weights, slowness, derivatives = shifts
    derivatives, picks = derivatives @ unknowns.mapping, np.arange(len(gather))
    totals = np.bincount(gather, weights, count)
    usual = np.sqrt(np.bincount(gather, weights * slowness**2, count) / np.maximum(totals, 1e-30))
    shares = slowness / usual[gather]
    spread = sparse.csr_array((shares, (picks, gather)), shape=(len(picks), count))
    average = sparse.csr_array((shares * weights / totals[gather], (gather, picks)), shape=(count, len(picks)))
    means = average @ derivatives, average @ lags
    moveout = Term(derivatives - spread @ means[0], lags - spread @ means[1], weights, ERROR * period)
    return Gathers(moveout, Term(*means, np.minimum(totals / 3, 1), ERROR * period), usual)


def tie(first: Gathers, second: Gathers) -> Term:
    """That the second mode is imaged at the depth of the first. The reflector's own depth drops out."""
    from scipy import sparse

    ratio = second.slowness / np.maximum(first.slowness, 1e-30) * (first.slowness > 0)
    derivatives = second.mean.derivatives - sparse.diags_array(ratio) @ first.mean.derivatives
    weights = np.minimum(first.mean.weights, second.mean.weights)
    return Term(derivatives, second.mean.residuals - ratio * first.mean.residuals, weights, second.mean.error)


def _system(terms: Sequence[Term], trust: Sequence[Doubles], unknowns: Unknowns) -> tuple[Sparse, Doubles]:
    from scipy import sparse

    scales = np.concatenate([np.sqrt(term.weights * own) / term.error for term, own in zip(terms, trust, strict=True)])
    rows = sparse.diags_array(scales) @ sparse.vstack([term.derivatives for term in terms], "csr")
    known = scales * np.concatenate([term.residuals for term in terms])
    return sparse.vstack([rows, unknowns.prior], "csr"), np.concatenate([known, -unknowns.prior @ unknowns.values])


def solved(terms: Sequence[Term], unknowns: Unknowns) -> Doubles:
    """The step, by LSQR (Paige and Saunders, 1982).

    It is repeated with less weight on what it could not fit, so noisy picks give a smoother model.
    """
    from scipy import sparse
    from scipy.sparse.linalg import lsqr

    trust, step = [np.ones(len(term.weights)) for term in terms], np.zeros(len(unknowns.values))
    for _ in range(_PASSES):
        matrix, known = _system(terms, trust, unknowns)
        sizes = np.sqrt((matrix * matrix).sum(axis=0)) + 1e-30
        scaled = matrix @ sparse.diags_array(1 / sizes)
        step += lsqr(scaled, known - matrix @ step, atol=1e-6, btol=1e-6, iter_lim=4 * len(step) + 100)[0] / sizes
        for term, own in zip(terms, trust, strict=True):
            left = term._replace(residuals=term.residuals - term.derivatives @ step)
            own[:] = 1 / (1 + (left.residuals / max(3 * left.rms, term.error / 4)) ** 2) ** 2
            own *= (term.error / max(_SCATTER * left.rms, term.error / 3)) ** 2
    return step


def uncertainties(terms: Sequence[Term], unknowns: Unknowns, means: Doubles) -> Doubles:
    """The standard deviation of each row of ``means`` applied to the unknowns, given the terms' errors."""
    from scipy.sparse.linalg import splu

    matrix = _system(terms, [np.ones(len(term.weights)) for term in terms], unknowns)[0]
    return np.asarray(np.sqrt(np.abs((means.T * splu((matrix.T @ matrix).tocsc()).solve(means.T)).sum(axis=0))))
