"""Madagascar's own file of trace headers."""

import numpy as np

from sfcore.errors import InputError
from sfcore.grid import Axis, Grid
from sfcore.headers import SEGY_WORDS, Headers
from sfcore.io.formats import ReadOptions
from sfcore.io.trace_records import fitted_words, scaled_headers
from sfcore.traces import Traces


def from_header_file(table: Grid, count: int, name: str, options: ReadOptions) -> Headers:
    """Headers from Madagascar's table of (word, trace). Words past the standard ones are named by key1=, ..."""
    rows = table.values.reshape(-1, table.axis(1).n)
    if len(rows) != count:
        raise InputError(
            f"{name} has {count} traces and its header file describes {len(rows)}; "
            "give the right tfile=, or layout=grid to ignore it"
        )
    if rows.shape[1] < 71:
        raise InputError(f"the header file of {name} has {rows.shape[1]} words a trace, and SEG-Y has 71 or more")
    names = [word for word, _ in SEGY_WORDS]
    names += [table.attributes.get(f"key{i + 1}", f"key{i + 1}") for i in range(rows.shape[1] - len(names))]
    columns = {word: column for word, column in zip(names, rows.T, strict=False) if column.any()}
    return scaled_headers(count, columns, options.scalco)


def header_file(data: Traces) -> Grid:
    """The trace headers as Madagascar keeps them in a ``tfile``: whole numbers of (word, trace)."""
    names = [word for word, _ in SEGY_WORDS]
    extra = [word for word in data.headers if word not in (*names, "d2", "f2", "ntr")]
    layout = np.dtype([(word, "i4") for word in names + extra])
    time = data.time.to("s")
    fixed = {"ns": time.n} | (
        {} if time.domain == "depth" else {"dt": round(time.d * 1e6), "delrt": round(time.o * 1e3)}
    )
    table = np.zeros(len(data), layout)
    for word, column in fitted_words(data.headers, layout, fixed, "Madagascar").items():
        table[word] = column
    axes = [Axis(len(names + extra)), Axis(len(data))]
    keys = {f"key{number}": word for number, word in enumerate(extra, 1)}
    return Grid(table.view(np.int32).reshape(len(data), -1), axes, attributes=keys)
