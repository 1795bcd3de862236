"""Where an event runs into one of another dip, it most likely goes on beneath it."""

import numpy as np

from sfcore import Axis, Floats, kernel, map_blocks, scratch
from sfcore_crs.line import PERIOD
from sfcore_crs.operator import COHERENCE, NIP, NORMAL, SLOPE, carried

DISTINCT = PERIOD / 2  # samples between two dips, at the edge of the aperture


@kernel
def _continue(hidden: Floats, events: Floats, column: int, times: Axis, dx: float, reach: Floats, side: int) -> None:
    """The coherence of ``hidden`` is that of the event carried in, less for distance."""
    for other in range(max(column - side, 0), min(column + side + 1, events.shape[1])):
        m = (column - other) * dx
        for j in range(times.n):
            score = events[COHERENCE, other, j] * (1 - 0.5 * abs(m) / reach[j])
            if score <= 0 or abs(m) > reach[j]:
                continue
            at = events[SLOPE, other, j], events[NORMAL, other, j], events[NIP, other, j]
            time, slope, normal, nip = carried(times.o + j * times.d, at[0], at[1], at[2], m)
            k = round((time - times.o) / times.d)
            crosses = 0 <= k < times.n and abs(slope - events[SLOPE, column, k]) * reach[k] > DISTINCT
            if crosses and nip > 0 and score > hidden[COHERENCE, column, k]:
                share = (times.o + k * times.d) / time
                hidden[SLOPE, column, k], hidden[COHERENCE, column, k] = slope, score
                hidden[NORMAL, column, k], hidden[NIP, column, k] = normal * share, nip * share


def continued(events: Floats, planes: int, times: Axis, dx: float, reach: Floats) -> Floats:
    """The clearest event within ``reach`` whose curve crosses each knot's own. Times are in samples."""
    hidden, side = scratch((planes, *events.shape[1:]), "the attributes"), int(np.max(reach) / dx)
    map_blocks(lambda column: _continue(hidden, events, column, times, dx, reach, side), range(events.shape[1]))
    return hidden
