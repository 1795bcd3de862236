"""Tools that pick traces and samples, order them, and set their headers."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from sfcore import BIN_ATTRIBUTES, POSITIVE, Axis, Grid, InputError, Traces, as_traces, tool
from sfcore_basics.expressions import by_trace
from sfcore_basics.midpoints import COORDINATES, kept_traces

_Least = Annotated[float | None, "Least value kept along that axis"]
_Most = Annotated[float | None, "Greatest value kept along that axis"]
_First = Annotated[int | None, "First index kept along that axis, from 0; negative counts from the end"]
_Count = Annotated[int | None, "Number of samples kept along that axis", POSITIVE]
_Jump = Annotated[int, "Keep every j-th sample along that axis", POSITIVE]


class _Cut(NamedTuple):
    least: float | None = None
    most: float | None = None
    first: int | None = None
    size: int | None = None
    jump: int = 1

    def applied(self, axis: Axis, number: int) -> tuple[slice, Axis]:
        """The indices kept, and the axis that is left."""
        if None not in (self.least, self.first) or None not in (self.most, self.size):
            raise InputError(f"give min{number}= or f{number}=, and max{number}= or n{number}=, not both")
        start, end = (self.first or 0) + axis.n * ((self.first or 0) < 0), axis.n - 1
        low, high = (self.least, self.most)[:: 1 if axis.d > 0 or self.size else -1]
        if low is not None:  # one sample is the nearest one
            at = np.clip(axis.position(low), -2, axis.n + 1)
            start = round(at) if self.size == 1 else max(math.ceil(at - 1e-3), 0)
        if high is not None:
            end = min(math.floor(np.clip(axis.position(high), -2, axis.n) + 1e-3), end)
        size = self.size or (end - start) // self.jump + 1
        if size < 1 or start < 0 or start + (size - 1) * self.jump >= axis.n:
            raise InputError(
                f"the window on axis {number} is empty or leaves the data, which has {axis.n} samples "
                f"from {axis.o:g} to {axis.last:g}"
            )
        kept = slice(start, start + (size - 1) * self.jump + 1, self.jump)
        return kept, axis._replace(n=size, o=axis.o + start * axis.d, d=axis.d * self.jump)


def _grid_window(grid: Grid, cuts: Sequence[_Cut], squeeze: bool) -> Grid:
    padded = [*cuts, *[_Cut()] * (len(grid.axes) - len(cuts))]
    results = [cut.applied(grid.axis(number), number) for number, cut in enumerate(padded, 1)][: len(grid.axes)]
    values = grid.values[tuple(kept for kept, _ in reversed(results))]
    axes = [axis for _, axis in results]
    attributes = dict(grid.attributes)
    if len(fields := attributes.get("fields", "").split(",")) == grid.axes[-1].n > 1:
        attributes["fields"] = ",".join(fields[results[-1][0]])
    axes = [axis for axis in axes if axis.n > 1 or not squeeze] or axes[:1]
    return grid.replace(values=values.reshape([axis.n for axis in reversed(axes)]), axes=axes, attributes=attributes)


def _picked(data: Traces, key: str | None, least: float | None, most: float | None, where: str | None) -> Traces:
    keep = np.ones(len(data), bool) if where is None else by_trace(where, data.headers) != 0
    if (key is None) != ((least, most) == (None, None)):
        raise InputError("key= goes with min=, max= or both")
    values = by_trace(key or "0", data.headers)
    keep &= (values >= (-np.inf if least is None else least)) & (values <= (np.inf if most is None else most))
    if not keep.any():
        raise InputError(
            "no trace is left" + (f"; {key} runs from {values.min():g} to {values.max():g}" if key else "")
        )
    return kept_traces(data, keep)


@tool
def window(
    data: Grid | Traces,
    *,
    key: Annotated[str | None, "A header word, or an expression of them, that min= and max= limit"] = None,
    min: Annotated[float | None, "Least value of key kept"] = None,
    max: Annotated[float | None, "Greatest value of key kept"] = None,
    where: Annotated[str | None, "Keep the traces where this holds, as in 'abs(offset)<600 and fldr%2==0'"] = None,
    min1: _Least = None,
    max1: _Most = None,
    f1: _First = None,
    n1: _Count = None,
    j1: _Jump = 1,
    min2: _Least = None,
    max2: _Most = None,
    f2: _First = None,
    n2: _Count = None,
    j2: _Jump = 1,
    min3: _Least = None,
    max3: _Most = None,
    f3: _First = None,
    n3: _Count = None,
    j3: _Jump = 1,
    f4: _First = None,
    n4: _Count = None,
    squeeze: Annotated[bool, "Drop the axes of a grid that are left with one sample"] = True,
) -> Grid | Traces:
    """Keep part of a grid, or some traces and times.

    For traces, axis 2 counts from 0 those that key= and where= leave. j1= does not filter, so
    bandpass first.

        sfcore window key=fldr min=10 max=12 max1=2.0 < line.rsf > part.rsf
    """
    cuts = [_Cut(min1, max1, f1, n1, j1), _Cut(min2, max2, f2, n2, j2), _Cut(min3, max3, f3, n3, j3)]
    cuts.append(_Cut(first=f4, size=n4))
    if isinstance(data, Grid) and (key, min, max, where) == (None,) * 4:
        return _grid_window(data, cuts, squeeze)
    if cuts[2:] != [_Cut(), _Cut()]:
        raise InputError("traces have two axes; pick gathers with key=, min= and max=")
    traces = as_traces(data).replace(origin=None)
    traces = _picked(traces, key, min, max, where)
    rows = cuts[1].applied(Axis(len(traces)), 2)[0]
    times, time = cuts[0].applied(traces.time, 1)
    traces = kept_traces(traces, rows)
    return traces if time == traces.time else traces.map(lambda samples, _: samples[:, times], time)


@tool
def sort(
    data: Traces,
    *,
    key: Annotated[Sequence[str], "Header words or expressions, the most significant first; -word descends"] = (
        "sx+gx",
        "cdp",
        "offset",
    ),
) -> Traces:
    """Order traces by their headers: by midpoint and then offset, unless told otherwise.

    Ties keep their order. No other tool needs sorted input. For CMP gathers in 3D, bin and give key=cdp,offset.
    """
    return data.take(np.lexsort([by_trace(text, data.headers) for text in reversed(key)]))


@tool
def sethead(
    data: Traces,
    *,
    set: Annotated[str, "Assignments, separated by semicolons and made in order; i counts the traces from 0"],
) -> Traces:
    """Set header words from expressions. Lengths are true ones: the scalars are chosen on writing.

    sfcore sethead set='sx=50*(i//48); offset=100+25*(i%48); gx=sx+offset' < raw.su > line.rsf
    """
    table = data.headers
    for assignment in filter(str.strip, set.split(";")):
        if not (parts := re.fullmatch(r"\s*(\w+)\s*=(?!=)(.+)", assignment, re.DOTALL)):
            raise InputError(f"set= holds {assignment.strip()!r}, which is not word=expression")
        if parts[1] in ("ns", "dt", "delrt", "d1", "f1", "i"):
            raise InputError(f"{parts[1]} is not a header word here; the time axis holds it, and dt= overrides that")
        values = by_trace(parts[2], table)
        whole = (values == np.rint(values)).all() and np.abs(values).max() < 2**53
        table = table.replace(**{parts[1]: values.astype(np.int64) if whole else values})

    def changed(*words: str) -> bool:
        return any(not np.array_equal(table[word], data.headers[word]) for word in words)

    stale = ("line",) * changed(*COORDINATES) + BIN_ATTRIBUTES * changed(*COORDINATES, "cdpx", "cdpy", "iline", "xline")
    return data.replace(headers=table, attributes={k: v for k, v in data.attributes.items() if k not in stale})
