"""Whether two results are the same, and if not, how they differ."""

from pathlib import Path

import numpy as np

from sfcore.grid import Grid
from sfcore.io.files import format_of, read
from sfcore.io.source import Source
from sfcore.traces import Traces


def is_seismic(path: Path) -> bool:
    """Whether a file holds a grid or traces."""
    return format_of(Source(path).head) is not None


def difference(new: Grid | Traces, old: Grid | Traces, tolerance: float) -> str | None:
    """``tolerance`` is a share of the old peak."""
    axes = [list(data.axes) if isinstance(data, Grid) else [data.time] for data in (new, old)]
    numbers = [np.array([axis[:3] for axis in each], np.float64) for each in axes]
    if (
        type(new) is not type(old)
        or numbers[0].shape != numbers[1].shape
        or not np.allclose(numbers[0], numbers[1], rtol=1e-6, atol=0)
    ):
        return "its axes differ"
    if new.unit != old.unit or [axis[3:] for axis in axes[0]] != [axis[3:] for axis in axes[1]]:
        return "its labels or units differ"
    if isinstance(new, Traces) and isinstance(old, Traces):
        words = {*new.headers, *old.headers}
        if len(new) != len(old) or not all(
            np.allclose(new.headers.get(w, 0), old.headers.get(w, 0), 1e-9) for w in words
        ):
            return "its trace headers differ"
    after, before = (data.values if isinstance(data, Grid) else data.to_grid().values for data in (new, old))
    if not np.array_equal(finite := np.isfinite(before), np.isfinite(after)):
        return "its samples are NaN or infinite in other places"
    change = np.abs(after[finite] * 1.0 - before[finite]).max(initial=0) / (
        np.abs(before[finite] * 1.0).max(initial=0) or 1
    )
    return (
        f"its samples differ by {change:.3g} of the peak, and {tolerance:g} is allowed" if change > tolerance else None
    )


def file_difference(new: Path, old: Path, tolerance: float) -> str | None:
    """Files that are not seismic must be the same to the byte."""
    if is_seismic(new):
        return difference(read(new), read(old), tolerance)
    return None if new.read_bytes() == Source(old).read() else "its text differs"
