"""The mean of neighbouring offsets along their moveout. Noise in one offset would be rebuilt as diffractions."""

import numpy as np
from numpy.typing import NDArray

from sfcore import Axis, Doubles, Floats, kernel
from sfcore.vector import WIDTH, fill, interpolate, load, maximum, sqrt, store, where
from sfcore_partial.moveout import FINER, finer
from sfcore_timemig import SLOWNESS, VERTICAL


def mixing_weights(offsets: Axis, filled: NDArray[np.bool_], window: float) -> Floats:
    """A triangle that falls to zero at ``window``, as (offset made, offset read). ``filled`` says which have data."""
    return np.asarray(
        np.maximum(1 - np.abs(np.subtract.outer(offsets.values, offsets.values)) / window, 0) * filled, np.float32
    )


@kernel
def _mix(
    out: Floats, fine: Floats, table: Floats, half_offsets: Doubles, weights: Floats, start: float, last: float
) -> None:
    for made in range(len(out)):
        for j in range(0, out.shape[1], WIDTH):
            vertical, slowness = load(table[made, 0, VERTICAL], j), load(table[made, 0, SLOWNESS], j)
            total, fold = fill(0), fill(0)
            for read in range(len(out)):
                if weights[made, read] > 0:
                    time = 2 * sqrt(vertical + slowness * half_offsets[read] ** 2)
                    total += weights[made, read] * interpolate(fine, read, (time - start) * FINER)
                    fold += where(time <= last, weights[made, read], 0)
            store(out[made], j, where(vertical > 0, total / maximum(fold, 1e-6), 0))


def mixed(gather: Floats, table: Floats, half_offsets: Doubles, weights: Floats, start: float) -> Floats:
    """One gather, of (offset, time). ``table`` is its column's, for apex times."""
    count, fine, out = gather.shape[1], finer(gather), np.empty((len(gather), table.shape[-1]), np.float32)
    _mix(out, fine, table, half_offsets, weights, start, start + count - 1)
    return out[:, :count]
