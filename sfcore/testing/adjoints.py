"""The dot-product test (Claerbout, 1992)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcore.grid import Grid
from sfcore.traces import Traces

Data = Grid | Traces | NDArray[Any]
_TRIALS = 3


def _values(data: Data) -> NDArray[np.float64]:
    values = data.values if isinstance(data, Grid) else data.samples if isinstance(data, Traces) else data
    return np.array(values, np.float64)


def _noise_like(like: Data, rng: np.random.Generator) -> Data:
    values = rng.standard_normal(_values(like).shape, np.float32)
    if isinstance(like, Traces):
        return like.map(lambda _, rows: values[rows])
    return like.replace(values=values) if isinstance(like, Grid) else values


def check_adjoint(
    forward: Callable[[Any], Data], adjoint: Callable[[Any], Data], like: Data, *, tolerance: float = 1e-4
) -> float:
    """Check that <F m, d> = <m, F' d> for random m and d, and return the largest mismatch.

    >>> check_adjoint(lambda m: model(m, vel=2000), lambda d: migrate(d, vel=2000), image)

    ``like`` is a grid, traces or a real array that ``forward`` takes; its samples are not used. The mismatch is a
    share of the usual size of such a product, since one that happens to be small would make any error look large.
    """
    __tracebackhide__ = True
    rng, worst = np.random.default_rng(0), 0.0
    for _ in range(_TRIALS):
        model = _noise_like(like, rng)
        m, made = _values(model), forward(model)
        data = _noise_like(made, rng)
        d, there, back = _values(data), _values(made), _values(adjoint(data))
        if back.shape != m.shape:
            raise AssertionError(f"the adjoint returns the shape {back.shape}, and the forward takes {m.shape}")
        if not there.any():
            raise AssertionError("the forward operator returns nothing but zeros, so the test would show nothing")
        first, second = np.vdot(there, d), np.vdot(m, back)
        if not (mismatch := float(abs(first - second) / np.linalg.norm(there))) <= tolerance:
            raise AssertionError(
                f"<F m, d> is {first:.8g} and <m, F' d> is {second:.8g}: "
                f"they differ by {mismatch:.2g} of the usual size, and {tolerance:g} is allowed"
            )
        worst = max(worst, mismatch)
    return worst
