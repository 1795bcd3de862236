"""The gathers whose demigration fits the traces best, by LSQR (Paige and Saunders, 1982)."""

from typing import Any

import numpy as np

from sfcore import Doubles, Floats, Traces, allocate, log
from sfcore.vector import padded
from sfcore_partial.demigration import Demigration

_SHAPING = 2.5  # offsets: the radius of a triangle


def _shaping(count: int) -> Floats:
    """A smoothing over offsets that keeps a constant. The gaps in one offset are so filled from the next."""
    weights = np.maximum(1 - np.abs(np.subtract.outer(np.arange(count), np.arange(count))) / _SHAPING, 0)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)


def fitted_gathers(operator: Demigration, data: Traces, cells: Doubles, shape: tuple[int, ...], niter: int) -> Floats:
    """Gathers of this shape, in vertical time. Muted samples are not fitted, nor traces whose cell is 0."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    count, shaping = data.time.n, _shaping(shape[1])
    allocate((8, *shape), "the least-squares vectors")  # refuses what cannot fit
    observed = data.take(operator.order).samples
    alive = observed != 0
    weights = np.logical_or.accumulate(alive, axis=1) & np.logical_or.accumulate(alive[:, ::-1], axis=1)[:, ::-1]
    weights = weights * np.sqrt(cells[operator.order, None] / cells.max()).astype(np.float32)
    size = np.float32(np.abs(observed).max() or 1)

    def forward(vector: Any) -> Floats:
        return np.ravel(operator.forward(shaping @ vector.reshape(shape).astype(np.float32))[:, :count] * weights)

    def adjoint(vector: Any) -> Floats:
        samples = np.zeros((len(observed), padded(count)), np.float32)
        samples[:, :count] = vector.reshape(observed.shape) * weights
        return np.ravel(shaping.T @ operator.adjoint(samples))

    matrix, target = (
        LinearOperator((observed.size, int(np.prod(shape))), forward, adjoint, dtype=np.float32),
        observed / size * weights,
    )
    solution, _, done, misfit = lsqr(matrix, target.ravel(), atol=0, btol=0, conlim=0, iter_lim=niter)[:4]
    log.info("the misfit is %.3g of the traces after %d iterations", misfit / (np.linalg.norm(target) or 1), done)
    return np.asarray(shaping @ solution.reshape(shape).astype(np.float32) * size)
