"""Natural cubic splines, for interfaces and for velocities that vary along the line."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sfcore.errors import InputError
from sfcore.grid import Doubles


def _curvatures(steps: Doubles, slopes: Doubles) -> Doubles:
    """Second derivatives at the nodes, by elimination. scipy's spline would cost every tool half a second to import."""
    diagonal, known, found = 2 * (steps[:-1] + steps[1:]), 6 * np.diff(slopes), np.zeros(len(steps) + 1)
    for i in range(1, len(known)):
        factor = steps[i] / diagonal[i - 1]
        diagonal[i], known[i] = diagonal[i] - factor * steps[i], known[i] - factor * known[i - 1]
    for i in range(len(known) - 1, -1, -1):
        found[i + 1] = (known[i] - steps[i + 1] * found[i + 2]) / diagonal[i]
    return found


class Spline:
    """A curve through points. Past the ends it goes straight on, or if ``held`` it keeps its last value.

    >>> Spline([0, 1000, 2000], [500, 450, 600])(np.arange(0, 2001, 10))

    Piece i ends at ``x[i]``. Its row of ``pieces`` is where it is measured from, and its four coefficients.
    """

    def __init__(self, x: ArrayLike, values: ArrayLike, held: bool = False) -> None:
        self.x, self.values, self.held = np.array(x, np.float64, ndmin=1), np.array(values, np.float64, ndmin=1), held
        if self.x.shape != self.values.shape or self.x.ndim != 1 or not len(self.x):
            raise InputError(f"there are {self.x.size} positions for {self.values.size} values")
        if not np.isfinite([self.x, self.values]).all() or (np.diff(self.x) <= 0).any():
            raise InputError("the positions must increase, and they and the values must be finite")
        steps, self.pieces = np.diff(self.x), np.zeros((len(self.x) + 1, 5))
        slopes = np.diff(self.values) / steps
        bends = _curvatures(steps, slopes)
        self.pieces[:, :2] = np.column_stack([self.x, self.values])[np.maximum(np.arange(len(self.x) + 1) - 1, 0)]
        self.pieces[1:-1, 2:] = np.column_stack(
            [slopes - steps * (2 * bends[:-1] + bends[1:]) / 6, bends[:-1] / 2, np.diff(bends) / (6 * steps)]
        )
        if len(steps) and not held:
            self.pieces[[0, -1], 2] = self.pieces[1, 2], slopes[-1] + steps[-1] * bends[-2] / 6

    def __call__(self, x: Any) -> Doubles:
        origin, a, b, c, d = np.moveaxis(self.pieces[np.searchsorted(self.x, x)], -1, 0)
        past = x - origin
        return np.asarray(a + past * (b + past * (c + past * d)))

    def slope(self, x: Any) -> Doubles:
        """The first derivative."""
        origin, _, b, c, d = np.moveaxis(self.pieces[np.searchsorted(self.x, x)], -1, 0)
        return np.asarray(b + (x - origin) * (2 * c + 3 * d * (x - origin)))

    def scaled(self, along: float, by: float) -> "Spline":
        """The curve with its positions and its values multiplied."""
        return Spline(self.x * along, self.values * by, self.held)
