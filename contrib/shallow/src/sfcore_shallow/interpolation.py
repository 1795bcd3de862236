"""Windowed-sinc interpolation along rows, and its adjoint."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles, Floats, kernel

_TAPS, _STEPS = 12, 2048
_LAGS = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_STEPS + 1)[:, None] / _STEPS
_KAISER = np.i0(6.5 * np.sqrt(np.maximum(1 - (2 * _LAGS / _TAPS) ** 2, 0))) / np.i0(6.5)
_WEIGHTS = (np.sinc(_LAGS) * _KAISER).astype(np.float32)


@kernel
def _connect(regular: NDArray[Any], picked: NDArray[Any], positions: Doubles, weights: Floats, adjoint: bool) -> None:
    for row in range(len(picked)):
        own = positions[row % len(positions)]
        for i in range(len(own)):
            below = math.floor(own[i])
            taps, first = weights[round((own[i] - below) * _STEPS)], below - (_TAPS // 2 - 1)
            for tap in range(max(-first, 0), min(regular.shape[1] - first, _TAPS)):
                if adjoint:
                    regular[row, first + tap] += taps[tap] * picked[row, i]
                else:
                    picked[row, i] += taps[tap] * regular[row, first + tap]


def sampled(rows: NDArray[Any], positions: Doubles) -> NDArray[Any]:
    """Real or complex rows at fractional indices, which are one row for all or one for each. Outside they are zero."""
    picked = np.zeros((len(rows), positions.shape[1]), rows.dtype)
    _connect(np.ascontiguousarray(rows), picked, positions, _WEIGHTS, False)
    return picked


def spread(picked: NDArray[Any], positions: Doubles, length: int) -> NDArray[Any]:
    """The adjoint of ``sampled``, for rows of this length."""
    rows = np.zeros((len(picked), length), picked.dtype)
    _connect(rows, np.ascontiguousarray(picked), positions, _WEIGHTS, True)
    return rows
