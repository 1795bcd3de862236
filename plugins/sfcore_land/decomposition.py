"""Spectra as products of source, receiver, offset and midpoint terms (Cary and Lorentz, 1993).

The normal equations need only each station's sum of log spectra. So one pass over the traces, in any order, will do.
"""

from collections.abc import Sequence

import numpy as np

from sfcore import Doubles, Floats, InputError, Integers, Traces, allocate, kernel, map_blocks, split
from sfcore_land.wiener import autocorrelations

_DAMPING = 0.05  # in traces: it settles what the terms could trade among themselves
_FLOOR = 1e-7  # of the mean power: float32 knows nothing lower
_STEPS, _TOLERANCE = 500, 1e-6


def log_spectra(samples: Floats, lags: int) -> Doubles:
    """Log power at ``lags + 1`` frequencies, smoothed by Parzen's window, which never makes a power negative."""
    share = np.arange(lags) / lags
    window = np.where(share < 0.5, 1 - 6 * share**2 * (1 - share), 2 * (1 - share) ** 3)
    found = autocorrelations(samples, lags)
    power = 2 * np.fft.rfft(found * window, 2 * lags).real - found[:, :1]
    peaks = np.abs(samples).max(axis=1, keepdims=True).astype(np.float64)
    return np.asarray(np.log(np.maximum(np.maximum(power, _FLOOR * found[:, :1]) * peaks**2, 1e-300)))


@kernel
def _add(sums: Doubles, spectra: Doubles, unknowns: Integers) -> None:
    for row in range(len(spectra)):
        for unknown in unknowns[row]:
            for j in range(spectra.shape[1]):
                sums[unknown, j] += spectra[row, j]


def _solved(unknowns: Integers, sums: Doubles) -> Doubles:
    """Damped least squares for every frequency, by conjugate gradients. ``sums`` are overwritten."""
    from scipy import sparse

    rows = np.arange(len(unknowns)).repeat(unknowns.shape[1])
    design = sparse.csr_array((np.ones(unknowns.size), (rows, unknowns.ravel())), (len(unknowns), len(sums)))
    normal = (design.T @ design + _DAMPING * sparse.eye_array(len(sums))).tocsr()
    fold = normal.diagonal()[:, None]

    def solve(columns: slice) -> None:
        left = sums[:, columns].copy()
        terms, direction = np.zeros_like(left), left / fold
        size = (left * direction).sum(axis=0) + 1e-300
        enough = _TOLERANCE**2 * size
        for _ in range(_STEPS):
            pushed = normal @ direction
            step = size / ((direction * pushed).sum(axis=0) + 1e-300)
            terms += step * direction
            left -= step * pushed
            before, size = size, (left * left / fold).sum(axis=0) + 1e-300
            if (size <= enough).all():
                break
            direction = left / fold + size / before * direction
        sums[:, columns] = terms

    map_blocks(solve, split(sums.shape[1], 16), "Decomposing")
    return sums


def decomposed(data: Traces, gate: slice, lags: int, classes: Sequence[Integers]) -> tuple[Doubles, list[Doubles]]:
    """The mean log spectrum, and a term for each member of each kind of class. Silent traces take no part."""
    starts = np.cumsum([0, *(int(numbers.max()) + 1 for numbers in classes)])
    unknowns = np.column_stack(classes) + starts[:-1]
    sums = allocate((starts[-1], lags + 1), "the stations' spectra", np.float64)
    heard = np.zeros(len(data), bool)

    def measure(rows: slice) -> Doubles:
        samples = data.read(rows)[:, gate]
        heard[rows] = samples.any(axis=1)
        return log_spectra(samples[heard[rows]], lags)

    blocks = data.slices()
    for some in (blocks[part] for part in split(len(blocks), 16)):
        for rows, spectra in zip(some, map_blocks(measure, some), strict=True):
            _add(sums, spectra, unknowns[rows][heard[rows]])
    if not heard.any():
        raise InputError("every sample in the design gate is zero; mend tmin= and tmax=")
    mean = sums[: starts[1]].sum(axis=0) / heard.sum()
    sums -= np.bincount(unknowns[heard].ravel(), minlength=len(sums))[:, None] * mean
    return mean, np.split(_solved(unknowns[heard], sums), starts[1:-1])
