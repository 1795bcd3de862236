"""The one least-squares update: flat gathers, tied depths, known times, and a damped, smooth model."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Integers, split
from sfcore_basics import weighted_median
from sfcore_tomography.shifts import Shifts
from sfcore_tomography.unknowns import Sparse, Unknowns

ERROR = 1 / 20
"""Of a period: the error taken for a pick, and for the mean of a gather, since its picks err together."""
_PASSES, _CLASSES = 3, 10
_BLOCK = 3000  # unknowns that the preconditioner takes together
_SCATTER = 3.0  # times what is left of a term: its error, since neighbouring gathers share their noise


class Term(NamedTuple):
    """Equations ``derivatives @ step = residuals``, in seconds. One of weight 1 has the error ``error``."""

    derivatives: Sparse
    residuals: Doubles
    weights: Doubles
    error: float
    reflectors: Integers
    """That of each equation. Each has its own noise."""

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


def gathers_of(shifts: Shifts, points: Sequence[Doubles], period: float, unknowns: Unknowns) -> Gathers:
    """For the gathers at the ``points`` of each reflector.

    The picks of each are compared in depth, where a right model makes them equal.
    """
    from scipy import sparse

    gather, lags, weights, slowness, independence, derivatives = shifts
    reflectors = np.arange(len(points)).repeat([len(x) for x in points])
    totals = np.bincount(gather, weights, count := len(reflectors))
    # Neighbouring offsets say much the same, and are averaged to keep the system small.
    rank = np.arange(len(gather)) - np.searchsorted(gather, gather)
    classes = gather * _CLASSES + rank * _CLASSES // np.bincount(gather)[gather]
    _, first, own = np.unique(classes, return_index=True, return_inverse=True)
    merged = np.bincount(own, weights).astype(np.float64)
    merging = sparse.csr_array((weights / merged[own], (own, np.arange(len(own)))), shape=(len(first), len(own)))
    derivatives, lags, slowness = merging @ derivatives @ unknowns.mapping, merging @ lags, merging @ slowness
    gather, weights, independence, picks = gather[first], merged, independence[first], np.arange(len(first))
    usual = np.sqrt(np.bincount(gather, weights * slowness**2, count) / np.maximum(totals, 1e-30))
    shares = slowness / usual[gather]
    spread = sparse.csr_array((shares, (picks, gather)), shape=(len(picks), count))
    average = sparse.csr_array((shares * weights / totals[gather], (gather, picks)), shape=(count, len(picks)))
    means = average @ derivatives, average @ lags
    moveout = Term(
        derivatives - spread @ means[0],
        lags - spread @ means[1],
        weights * independence,
        ERROR * period,
        reflectors[gather],
    )
    return Gathers(moveout, Term(*means, np.minimum(totals / 3, 1), ERROR * period, reflectors), usual)


def tie(first: Gathers, second: Gathers) -> Term:
    """That the second mode is imaged at the depth of the first. The reflector's own depth drops out."""
    from scipy import sparse

    ratio = second.slowness / np.maximum(first.slowness, 1e-30) * (first.slowness > 0)
    derivatives = second.mean.derivatives - sparse.diags_array(ratio) @ first.mean.derivatives
    weights = np.minimum(first.mean.weights, second.mean.weights)
    return Term(derivatives, second.mean.residuals - ratio * first.mean.residuals, weights, *second.mean[3:])


def _system(terms: Sequence[Term], trust: Sequence[Doubles], unknowns: Unknowns) -> tuple[Sparse, Doubles]:
    from scipy import sparse

    scales = np.concatenate([np.sqrt(term.weights * own) / term.error for term, own in zip(terms, trust, strict=True)])
    rows = sparse.diags_array(scales) @ sparse.vstack([term.derivatives for term in terms], "csr")
    known = scales * np.concatenate([term.residuals for term in terms])
    return sparse.vstack([rows, unknowns.prior], "csr"), np.concatenate([known, unknowns.pull()])


def _preconditioner(matrix: Sparse) -> Callable[[Doubles, bool], Doubles]:
    """Division by Cholesky factors of blocks of the normal matrix, or by their transposes.

    Depth trades against anisotropy so nearly that without it LSQR needs thousands of iterations.
    """
    from scipy.linalg import cholesky, solve_triangular

    columns, factors = matrix.tocsc(), []
    for part in (parts := split(matrix.shape[1], _BLOCK)):
        rows, normal = columns[:, part].tocsr(), np.zeros((part.stop - part.start,) * 2)
        full = np.diff(rows.indptr) > 32
        normal += (rows[~full].T @ rows[~full]).toarray()
        for some in np.array_split(np.flatnonzero(full), full.sum() // 256 + 1):
            used = np.unique(rows[some].indices)
            dense = rows[some][:, used].toarray()
            normal[np.ix_(used, used)] += dense.T @ dense
        normal[np.diag_indices(len(normal))] *= 1 + 1e-9
        factors.append(cholesky(normal, check_finite=False))

    def divided(values: Doubles, transposed: bool) -> Doubles:
        each = zip(factors, parts, strict=True)
        return np.concatenate([solve_triangular(f, values[p], int(transposed), check_finite=False) for f, p in each])

    return divided


def _least_squares(matrix: Sparse, known: Doubles, divided: Callable[[Doubles, bool], Doubles]) -> Doubles:
    from scipy.sparse.linalg import LinearOperator, lsqr

    forward, adjoint = (lambda v: matrix @ divided(v, False)), (lambda v: divided(matrix.T @ v, True))
    operator = LinearOperator(matrix.shape, forward, adjoint, dtype=np.float64)
    return divided(lsqr(operator, known, atol=1e-5, btol=1e-7, iter_lim=500)[0], False)


def solved(terms: Sequence[Term], unknowns: Unknowns) -> Doubles:
    """The step, by LSQR (Paige and Saunders, 1982).

    It is repeated with less weight on what it could not fit, so noisy picks give a smoother model.
    """
    trust, step = [np.ones(len(term.weights)) for term in terms], np.zeros(len(unknowns.values))
    for turn in range(_PASSES):
        matrix, known = _system(terms, trust, unknowns)
        if turn < 2:
            divided = _preconditioner(matrix)
        step += _least_squares(matrix, known - matrix @ step, divided)
        for term, own in zip(terms, trust, strict=True):
            left = term.residuals - term.derivatives @ step
            for rows in (term.reflectors == number for number in np.unique(term.reflectors)):
                rms = term._replace(residuals=left[rows], weights=term.weights[rows]).rms
                own[rows] = 1 / (1 + (left[rows] / max(3 * rms, term.error / 8)) ** 2) ** 2
                own[rows] *= (term.error / max(_SCATTER * rms, term.error / 10)) ** 2
    return step


def uncertainties(terms: Sequence[Term], unknowns: Unknowns, means: Doubles) -> Doubles:
    """The standard deviation of each row of ``means`` applied to the unknowns, given the terms' errors."""
    matrix = _system(terms, [np.ones(len(term.weights)) for term in terms], unknowns)[0]
    if matrix.shape[1] <= _BLOCK:  # one factor is that of the whole
        divided = _preconditioner(matrix)
        return np.array([np.linalg.norm(divided(row, True)) for row in means])
    from scipy.sparse.linalg import splu

    return np.asarray(np.sqrt(np.abs((means.T * splu((matrix.T @ matrix).tocsc()).solve(means.T)).sum(axis=0))))
