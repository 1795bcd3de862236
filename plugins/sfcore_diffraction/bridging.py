"""A diffraction where a stronger event hides it, from where its curve comes into the open on both sides."""

import numpy as np

from sfcore import Axis, Doubles, Floats, kernel
from sfcore.vector import WIDTH, largest, load, maximum, ramp, spread, sqrt, taper

_ENOUGH = 0.3  # the weight that each side must bring; a neighbouring trace brings about 1


@kernel
def _carry(sums: Floats, kept: Floats, column: int, start: float, x: Axis, reach: Floats, side: int) -> None:
    """``sums`` gets the weighted amplitudes, and the weights from the left and from the right."""
    first = column - column % x.n
    for other in range(max(column - side, first), min(column + side + 1, first + x.n)):
        m = (column - other) * x.d
        for j in range(0, kept.shape[2] * (other != column), WIDTH):
            near, open_ = maximum(1 - abs(m) / load(reach, j), 0), load(kept[1, other], j)
            weight = near * near * open_ * open_ * open_
            if largest(weight) > 1e-4:
                linear = ramp() + (j + start) + load(kept[2, other], j) * m
                position = sqrt(linear * linear + load(kept[3, other], j) * (m * m)) - start
                spread(sums, 0, position, weight * load(kept[0, other], j))
                spread(sums, 1 + (other > column), position, weight)


def bridged(kept: Floats, column: int, time: Axis, x: Axis, reach: Doubles) -> tuple[Floats, Floats]:
    """One trace, and how far each sample can be trusted, from 0 to 1.

    ``kept`` is (amplitude, weight, slope, bend; column; t), padded in time, and in samples.
    In 3D it keeps to one inline.
    """
    sums, reaches = np.zeros((3, time.n), np.float32), np.resize(reach.astype(np.float32), kept.shape[2])
    _carry(sums, kept, column, time.o / time.d, Axis(x.n, 0.0, float(x.d)), reaches, int(reach.max() / x.d))
    total, left, right = sums
    return total / np.maximum(left + right, 1e-6), taper(np.minimum(left, right) / _ENOUGH)
