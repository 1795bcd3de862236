"""How many offsets reach each sample of an image, once the stretched ones are muted."""

import numpy as np

from sfcore import Doubles, Floats, kernel
from sfcore.vector import WIDTH, fill, load, store, where
from sfcore_timemig.operator import Cone, cone_weight, ray
from sfcore_timemig.summation import SLOWNESS, VERTICAL

_HALVINGS = 12
_LEAST = 0.1  # of the full fold: where fewer offsets reach, the image fades


@kernel
def _add_offsets(fold: Floats, knots: Floats, offsets: Doubles, shares: Doubles, cone: Cone) -> None:
    """The taper of a flat reflection. Its point is found by halving, since a converted wave's is not the midpoint."""
    for k in range(0, len(fold), WIDTH):
        legs = (
            load(knots[0, VERTICAL], k),
            load(knots[0, SLOWNESS], k),
            load(knots[-1, VERTICAL], k),
            load(knots[-1, SLOWNESS], k),
        )
        for number in range(len(offsets)):
            point, step = fill(offsets[number] / 2), offsets[number] / 4
            for _ in range(_HALVINGS * (len(knots) > 1)):
                lean = ray(legs[0], legs[1], -point).slope + ray(legs[2], legs[3], offsets[number] - point).slope
                point, step = point + where(lean > 0, step, -step), step / 2
            down, up = ray(legs[0], legs[1], -point), ray(legs[2], legs[3], offsets[number] - point)
            store(fold, k, load(fold, k) + shares[number] * cone_weight(down, up, cone))


def live_fold(knots: Floats, offsets: Doubles, shares: Doubles, cone: Cone, count: int) -> Doubles:
    """At each of ``count`` samples. ``knots`` is one column's table, and each offset counts for its share."""
    fold = np.zeros(knots.shape[-1], np.float32)
    _add_offsets(fold, knots, offsets, shares, cone)
    least = max(_LEAST * float(shares.sum()), 1.0)
    return np.asarray(np.maximum(np.interp(np.arange(count) / WIDTH, np.arange(len(fold)), fold), least))
