"""What SEG-Y and SU share: records of a 240-byte header and the samples of one trace."""

from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore.errors import InputError, warn
from sfcore.grid import Axis, Floats, Integers
from sfcore.headers import SCALED_BY, Headers, scalar_factor
from sfcore.io.source import Source
from sfcore.parallel import split
from sfcore.traces import Traces

HEADER_BYTES = 240
MAX_WORD = 65535
Words = Sequence[tuple[str, str]]
Columns = dict[str, NDArray[Any]]

_TIME_WORDS = ("ns", "dt", "delrt", "d1", "f1")  # the time axis holds these
_SCAN_BYTES = 4 << 20
_MOST_DELAY = 100  # trace lengths between the earliest and the latest start


class Records(NamedTuple):
    """Where the traces lie in a file."""

    start: int
    length: int
    traces: int


def header_type(words: Words, order: str) -> np.dtype[Any]:
    """The 240 bytes as a record, in the byte order ``<`` or ``>``."""
    names, codes = zip(*words, strict=True)
    return np.dtype({"names": names, "formats": [order + code for code in codes], "itemsize": HEADER_BYTES})


def whole_records(source: Source, start: int, length: int, salvage: bool) -> Records:
    """The records from ``start`` to the end of the file, which must not end within one."""
    count, left = divmod(max(source.size - start, 0), length)
    if left and not (salvage and count):
        remedy = "salvage=y keeps those" if count else "fetch it again"
        raise InputError(
            f"{source.name} is cut short: it has {count} whole traces and {left} of the {length} bytes "
            f"of the next; {remedy}"
        )
    if not count:
        raise InputError(f"{source.name} ends before its first trace")
    if left:
        warn(f"{source.name} is cut short; kept its {count} whole traces")
    return Records(start, length, count)


def scan_headers(source: Source, records: Records, layout: np.dtype[Any]) -> Columns:
    """Every word that is not zero throughout."""
    columns: Columns = {}
    for rows in split(records.traces, _SCAN_BYTES // records.length):
        raw = source.records(records.start, records.length, np.arange(rows.start, rows.stop))
        raw = np.ascontiguousarray(raw[:, :HEADER_BYTES])
        used, table = list(raw.max(axis=0)), raw.view(layout)[:, 0]
        for word, (kind, offset, *_) in (layout.fields or {}).items():
            if any(used[offset : offset + kind.itemsize]):
                if word not in columns:
                    columns[word] = np.zeros(records.traces, np.float64 if kind.kind == "f" else np.int64)
                with np.errstate(invalid="ignore"):
                    columns[word][rows] = table[word]
    return {word: columns[word] for word in layout.names or () if word in columns}


def scaled_headers(count: int, columns: Mapping[str, NDArray[Any]], scalco: int | None) -> Headers:
    """Stored words as a table, with each trace's scalars applied to its lengths."""
    kept = {word: column for word, column in columns.items() if word not in _TIME_WORDS}
    if scalco is not None:
        kept["scalco"] = np.asarray(scalco)
    for scalar, words in SCALED_BY.items():
        stated = kept.get(scalar, np.asarray(1)).astype(np.float64)
        for word in kept.keys() & words:  # dividing gives the nearest double, as multiplying by 0.01 does not
            kept[word] = kept[word] * np.maximum(stated, 1) / np.maximum(-stated, 1)
    return Headers(count, **kept)


def stated_interval(name: str, microseconds: Sequence[float]) -> float:
    """The one sample interval that the headers agree on, in seconds. Zeros say nothing."""
    stated = sorted({float(value) for value in set(microseconds) if value})
    if len(stated) != 1:
        cause = f"gives both {stated[0]:g} and {stated[-1]:g} microseconds as" if stated else "does not state"
        raise InputError(f"{name} {cause} its sample interval; give dt= in seconds")
    return stated[0] / 1e6


def read_traces(
    source: Source,
    records: Records,
    decode: Callable[[NDArray[np.uint8]], NDArray[Any]],
    time: Axis,
    headers: Headers,
    delays: NDArray[Any] | None,
) -> Traces:
    """The records as traces. Those that start at different times are moved to one axis that holds them all."""

    def read(indices: Integers) -> NDArray[Any]:
        return decode(source.records(records.start, records.length, indices))

    data = Traces(read, time, headers)
    if delays is None:
        return data
    counted = delays[data.live] if data.live.any() else delays
    first = float(counted.min())
    shifts = np.round((np.clip(delays, first, counted.max()) - first) / time.d, 6)
    if not shifts.any():
        return data.replace(time=time._replace(o=first))
    if shifts.max() > _MOST_DELAY * time.n:
        raise InputError(f"the delays of {source.name} run from {first:g} to {counted.max():g} s; they are not times")
    common = time._replace(n=time.n + int(np.ceil(shifts.max())), o=first)
    return data.map(lambda samples, rows: _delayed(samples, shifts[rows], common.n), common)


def _delayed(samples: Floats, shifts: NDArray[Any], length: int) -> Floats:
    whole = np.floor(shifts).astype(np.int64)
    moved = np.zeros((len(samples), length), np.float32)
    np.put_along_axis(moved, whole[:, None] + np.arange(samples.shape[1]), samples, axis=1)
    if (between := shifts != whole).any():
        phase = np.exp(-2j * np.pi * np.outer((shifts - whole)[between], np.fft.rfftfreq(2 * length)))
        moved[between] = np.fft.irfft(np.fft.rfft(moved[between], 2 * length) * phase)[:, :length]
    return moved


def whole(value: float, least: int, most: int) -> int | None:
    """The value as a header word, if it is a whole number in this range."""
    return round(value) if abs(value - round(value)) < 1e-4 and least <= round(value) <= most else None


def stored_words(headers: Headers) -> Columns:
    """The table with its lengths as whole numbers: under their own scalars if those lose nothing."""
    columns = dict(headers)
    for scalar, words in SCALED_BY.items():
        lengths = {word: headers[word] for word in words if word in headers}
        stated = None
        for candidate in (headers[scalar], *map(np.asarray, (1, -10, -100, -1000, -10000))):
            stored = [values / scalar_factor(candidate) for values in lengths.values()]
            if all(np.abs(values).max() < 2**31 - 1 for values in stored):
                stated = candidate
                if all(np.abs(values - np.rint(values)).max() < 1e-4 for values in stored):
                    break
        stated = headers[scalar] if stated is None else stated
        columns |= {word: np.rint(values / scalar_factor(stated)) for word, values in lengths.items()}
        columns[scalar] = np.broadcast_to(stated, headers.count)
    if "offset" in headers:
        columns["offset"] = np.rint(headers["offset"])
    return columns


def fitted_words(headers: Headers, layout: np.dtype[Any], fixed: Mapping[str, float], name: str) -> Columns:
    """The columns to write, with the ``fixed`` words set. A value that its word cannot hold is refused."""
    columns = stored_words(headers) | {word: np.broadcast_to(value, headers.count) for word, value in fixed.items()}
    known = layout.names or ()
    if lost := [w for w in columns if w not in (*known, "d2", "f2", "ntr") and columns[w].any()]:
        warn(f"{name} has no place for the header words {', '.join(lost)}; RSF keeps them")
    for word in columns.keys() & known:
        if layout[word].kind != "f":
            limits, values = np.iinfo(layout[word]), columns[word]
            if (bad := ~((values >= limits.min) & (values <= limits.max) & (values == np.rint(values)))).any():
                raise InputError(
                    f"{word}={values[bad][0]:g} of trace {np.argmax(bad) + 1} does not fit its {name} header "
                    f"word, a whole number from {limits.min} to {limits.max}; write RSF, or change it with sethead"
                )
    return {word: columns[word] for word in known if word in columns}


def warn_of_line(data: Traces, name: str) -> None:
    """These formats have no place for the start of the line that some of a survey's traces were taken from."""
    if "line" in data.attributes:
        warn(f"{name} cannot record where the whole line starts, so x will count from these traces' first station")


def write_records(
    data: Traces, columns: Columns, layout: np.dtype[Any], order: str, stream: IO[bytes], opening: bytes = b""
) -> None:
    """Write ``opening`` and the records.

    These formats do not state their length. So the last byte is always held back until more is ready,
    and the output of a run that dies ends within a trace, where readers notice.
    """
    record = np.dtype([("header", layout), ("samples", order + "f4", (data.time.n,))])
    held, room = opening, np.zeros(0, record)
    for rows, samples in data.blocks(final=True):
        room = room if len(room) >= len(samples) else np.zeros(len(samples), record)
        block = room[: len(samples)]
        block["samples"] = samples
        for word, column in columns.items():
            block["header"][word] = column[rows]
        content = block.view(np.uint8)
        stream.write(held)
        stream.write(content[:-1].data)
        stream.flush()
        held = content[-1:].tobytes()
    stream.write(held)
