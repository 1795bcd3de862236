"""The ``math`` tool."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from sfcore import POSITIVE, Axis, Floats, Grid, InputError, Traces, Unless, allocate, as_traces, tool
from sfcore_basics.expressions import evaluate


def _finite(values: Any, output: str) -> Floats:
    with np.errstate(over="ignore"):
        single = np.asarray(values, np.float32)
    if not np.isfinite(single).all():
        raise InputError(f"output={output} gives NaN or infinity; look for a division by zero, or use where()")
    return single


def _computed(data: Traces, output: str, others: Mapping[str, Traces]) -> Traces:
    axes = data.origin.axes if data.origin else (data.time, Axis(len(data)))

    def work(samples: Floats, rows: Any) -> Floats:
        indices = np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
        places = np.unravel_index(indices, [axis.n for axis in reversed(axes[1:])] or [1])[::-1]
        names: dict[str, Any] = {"input": samples, "x1": data.time.values}
        names |= {
            f"x{k}": (a.o + a.d * at)[:, None] for k, (a, at) in enumerate(zip(axes[1:], places, strict=False), 2)
        }

        def lookup(name: str) -> Any:
            if name in names or name in others:
                return names[name] if name in names else others[name].read(indices)
            if data.origin is not None:
                raise InputError(f"output= names {name}, and there are only {', '.join([*names, *others])}")
            return data.headers[name][rows, None]

        return _finite(np.broadcast_to(evaluate(output, lookup), samples.shape), output)

    return data.map(work)


@tool
def math(
    data: Annotated[Traces | None, Unless("n1")] = None,
    *,
    output: Annotated[str, "An expression of input, the axes x1, x2, ..., the files a, b and c, and header words"],
    a: Annotated[Traces | None, "A file of the same size as the input"] = None,
    b: Annotated[Traces | None, "Another"] = None,
    c: Annotated[Traces | None, "A third"] = None,
    n1: Annotated[int | None, "Samples along axis 1 of a new grid; no input is then read", POSITIVE] = None,
    d1: Annotated[float | None, "Step of axis 1 of a new grid"] = None,
    o1: Annotated[float | None, "Origin of axis 1 of a new grid"] = None,
    n2: Annotated[int | None, "Samples along axis 2 of a new grid", POSITIVE] = None,
    d2: Annotated[float | None, "Step of axis 2 of a new grid"] = None,
    o2: Annotated[float | None, "Origin of axis 2 of a new grid"] = None,
    label: Annotated[str | None, "What the values of the resulting grid are"] = None,
    unit: Annotated[str | None, "Their unit, such as m/s"] = None,
) -> Grid | Traces:
    """Arithmetic on samples.

    Expressions have + - * / // % ^, comparisons, and, or, not, pi, and the functions abs sign sqrt exp
    log log10 sin cos tan tanh asin acos atan atan2 hypot floor ceil round min max where.

        sfcore math output="input/1.8" < vp.rsf > vs.rsf
    """
    if data is None and n1 is not None:
        axes = [Axis(n or 1, o or 0.0, 1.0 if d is None else d) for n, o, d in ((n1, o1, d1), (n2, o2, d2))]
        axes = axes[: 1 + ((n2, o2, d2) != (None, None, None))]
        data = as_traces(Grid(allocate([axis.n for axis in reversed(axes)], "the new grid"), axes))
    elif data is None or (d1, o1, n2, d2, o2) != (None,) * 5:
        raise InputError("d1=, o1=, n2=, d2= and o2= describe a new grid, which needs n1=")
    others = {name: other for name, other in zip("abc", (a, b, c), strict=True) if other is not None}
    for name, other in others.items():
        if (len(other), other.time.n) != (len(data), data.time.n):
            raise InputError(
                f"{name}= has {len(other)} traces of {other.time.n} samples and the input has "
                f"{len(data)} of {data.time.n}; they must be the same"
            )
    result = _computed(data, output, others)
    if (label, unit) == (None, None):
        return result
    if data.origin is None:
        raise InputError("label= and unit= describe the values of a grid, and the input is traces")
    grid = result.to_grid()
    return grid.replace(label=grid.label if label is None else label, unit=grid.unit if unit is None else unit)
