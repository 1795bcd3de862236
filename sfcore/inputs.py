"""Turning what a user gave (a path, a number, another type) into the type that a tool declared."""

import io
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

from sfcore.errors import InputError, warn
from sfcore.grid import Grid
from sfcore.horizons import Horizons
from sfcore.io.csv_table import Table
from sfcore.io.files import read, read_horizons, read_model, read_table
from sfcore.layout import as_grid, as_traces
from sfcore.model import FIELDS, Model
from sfcore.parameters import Parameter, is_number
from sfcore.traces import Traces, concatenate
from sfcore.volume import Volume


def _is_file(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) or (hasattr(item, "read") and not isinstance(item, Traces))


def _model(data: Grid | Traces, field: str) -> Model:
    """A model from SEG-Y or SU has its depth step stored, by custom, as if its unit were the millisecond."""
    grid = as_grid(data)
    if isinstance(data, Traces) and data.time.domain == "time" and field in FIELDS:
        depth = grid.axis(1)._replace(o=data.time.o * 1000, d=data.time.d * 1000, label="Depth", unit=data.unit)
        warn(f"{field} has a time axis, read as depth in steps of {depth.d:g}; sfcore convert dz= sets another")
        grid = grid.replace(axes=(depth, grid.axis(2)))
    fields = grid.attributes.get("fields", "").split(",")
    if grid.axis(3).n > 1 and (len(grid.axes) > 3 or len(fields) != grid.axis(3).n):
        return Volume(grid, field)
    return Model.from_grid(grid, field if field in FIELDS else "vp")


def _loaded(parameter: Parameter, item: Any, overrides: Mapping[str, Any]) -> Any:
    kinds = parameter.kinds
    if kinds == (Model,) and (isinstance(item, numbers.Real) or (isinstance(item, str) and is_number(item))):
        if parameter.name not in FIELDS and not float(item) > 0:
            raise InputError(f"{parameter.name} is {item}; a velocity must be above zero")
        return Model(**{parameter.name if parameter.name in FIELDS else "vp": float(item)})
    if kinds == (Table,) and _is_file(item):
        return read_table(item)
    if isinstance(item, Table) and Horizons in kinds:
        item = io.BytesIO(item.text.encode())
    if _is_file(item):
        item = read_horizons(item) if Horizons in kinds else (read_model if Model in kinds else read)(item, **overrides)
    if isinstance(item, kinds):
        return item
    if isinstance(item, Grid | Traces) and not {Horizons, Table} & set(kinds):
        return as_traces(item) if Traces in kinds else as_grid(item) if Grid in kinds else _model(item, parameter.name)
    wanted = " or ".join(kind.__name__ for kind in kinds)
    raise InputError(f"{parameter.name} should be a file or a sfcore.{wanted}, not {type(item).__name__}")


def load(parameter: Parameter, value: Any, overrides: Mapping[str, Any]) -> Any:
    """The value of a file parameter. Many files for one set of traces are one line."""
    if parameter.many:
        return [_loaded(parameter, item, overrides) for item in parameter.items(value)]
    items: Sequence[Any] = value if isinstance(value, list | tuple) else [value]
    if len(items) == 1:
        return _loaded(parameter, items[0], overrides)
    if Traces not in parameter.kinds or not items:
        raise InputError(f"{parameter.name} takes one input, not {len(items)}")
    names = [str(item) if _is_file(item) else f"input {number}" for number, item in enumerate(items, 1)]
    return concatenate([as_traces(_loaded(parameter, item, overrides)) for item in items], names)
