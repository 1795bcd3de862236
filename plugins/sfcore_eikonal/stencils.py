"""The local scheme: the time at one node from the times at its neighbours (Vidale, 1988)."""

import math

from sfcore import inline


@inline
def cell_time(corner: float, beside: float, behind: float, crossing: float, skew: float, shape: float) -> float:
    """Vidale's formula for the fourth corner of a rectangular cell.

    ``corner`` is the time diagonally opposite, ``beside`` that at the same depth, ``behind`` that in the
    same column. ``crossing`` is the square of the time along the diagonal. With D = dx^2 + dz^2,
    ``skew`` is (dz^2 - dx^2) / D and ``shape`` is 2 dx dz / D. The result is causal only if it is a number,
    and later than both sides, and they are later than the corner.
    """
    sides = beside - behind
    return (corner + skew * sides) + shape * math.sqrt(crossing - sides * sides)


@inline
def edge_time(corner: float, side: float, slowness: float, edge: float, step: float) -> float:
    """The least time from the edge between ``corner`` and ``side`` to the node one ``step`` out from ``side``.

    It is first order but always causal, and serves where the front twists too much for Vidale's formula.
    """
    diagonal = math.sqrt(edge * edge + step * step)
    along = min(max((side - corner) / edge, 0.0), slowness * edge / diagonal)
    return min(side, corner + along * edge) + step * math.sqrt(slowness * slowness - along * along)


@inline
def leading_time(
    time: float, side: float, slowness: float, contrast: float, step: float, across: float, distance: float
) -> float:
    """One ``step`` along a grid line from the leading node of a front, where neither cell is causal.

    The tip of the front lies between that node and its neighbour, ``across`` from it and at the time
    ``side``. So the ray is a little tilted to the line, and ignoring that would lower the order to 1.5.
    ``contrast`` is the node's slowness less the neighbour's, and ``distance`` is from the source.
    """
    bulge = slowness * across / (distance + math.sqrt(distance * distance + across * across))
    at_node = (time - side) / across + bulge
    tilt = at_node * distance / (distance + 0.5 * step) + 0.5 * step * contrast / across
    tilt = min(max(tilt, 0.0), bulge, 0.5 * slowness)
    return time + step * math.sqrt(slowness * slowness - tilt * tilt)
