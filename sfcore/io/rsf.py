"""Madagascar's RSF format, with trace headers in the text header."""

import math
import re
import threading
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sfcore.errors import InputError
from sfcore.grid import Axis, Grid, Integers
from sfcore.headers import Headers
from sfcore.io import rsf_table
from sfcore.io.formats import Format, ReadOptions
from sfcore.io.rsf_header import END, Header, header_text, read_header
from sfcore.io.rsf_tfile import from_header_file
from sfcore.io.source import Source
from sfcore.parallel import split
from sfcore.storage import size_text
from sfcore.traces import Blocks, Traces

_TYPES = {
    "float": "f4", "double": "f8", "complex": "c8", "int": "i4", "short": "i2", "long": "i8",
    "uchar": "u1", "byte": "u1", "char": "i1",
}  # fmt: skip
# Programs that can move traces and keep their number. The history does not show their parameters.
_REORDERING = frozenset(
    [
        "sfcmp2shot",
        "sfheadersort",
        "sfintbin",
        "sfintbin3",
        "sfinterleave",
        "sfreverse",
        "sfrotate",
        "sfshot2cmp",
        "sfshuffle",
        "sfsort",
        "sftransp",
    ]
)
_IN_MEMORY = 2 << 20
_CHUNK = 1 << 20


def detect(head: bytes) -> bool:
    """Text with keys. A SEG-Y text header is followed by zero bytes before any end mark."""
    text = head.partition(END)[0]
    return b"\0" not in text and re.search(rb"(^|\s)(n1|in)=", text) is not None


def _beside(name: str, source: Source, what: str) -> Source:
    """The file that a header points to. Header and binary may have been moved or copied together."""
    stated = Path(name)
    folder = source.path.parent if source.path else Path()
    near = folder / stated.name
    if stated.is_absolute():
        # A binary that lies beside a header of its own name belongs to that one: this header is a copy.
        owned = name.endswith("@") and Path(name[:-1]).is_file()
        places = [near, stated] if owned else [stated, near]
    else:
        places = [folder / stated, stated, near]
    if found := next((place for place in places if place.is_file()), None):
        return Source(found)
    raise InputError(f"{source.name} keeps its {what} in {name}, which is neither there nor at {near.absolute()}")


def linked_files(path: Path, deeper: bool = True) -> list[Path]:
    """The files of samples and of trace headers that an RSF header points to."""
    if not path.is_file():  # to look into a named pipe would use it up
        return []
    try:
        source = Source(path)
        if not detect(source.head):
            return []
        keys = read_header(source).keys
        names = [keys[key] for key in ("in", "head") if keys.get(key, "stdin") != "stdin"]
        files = [_beside(name, source, "data").path for name in names]
    except InputError:
        return []  # the tool that reads it will say what is wrong
    return [
        found.absolute() for file in files if file for found in (file, *(linked_files(file, False) if deeper else ()))
    ]


class _Samples:
    """The samples that a header describes."""

    def __init__(self, header: Header, source: Source, axes: Sequence[Axis]) -> None:
        if not header.keys.get("in"):
            raise InputError(f"{source.name} has no in=, so its RSF header is cut short or incomplete")
        self.source = source if header.keys["in"] == "stdin" else _beside(header.keys["in"], source, "samples")
        stated = header.keys.get("data_format") or ("ascii" if header.keys.get("esize") == "0" else "native") + "_float"
        self.form, _, kind = stated.partition("_")
        if self.form not in ("native", "xdr", "ascii") or kind not in _TYPES:
            raise InputError(f"{source.name} has data_format={stated}, which is not one of Madagascar's")
        self.dtype = np.dtype((">" if self.form == "xdr" else "=") + _TYPES[kind])
        self.shape = tuple(axis.n for axis in reversed(axes))
        self.start = self.source.tell()
        self.size = math.prod(self.shape) * self.dtype.itemsize
        self._lock = threading.Lock()
        if self.form != "ascii" and not self.source.is_pipe:
            self._require(self.source.size - self.start)

    def _require(self, present: int) -> None:
        if present < self.size:
            raise InputError(
                f"{self.source.name} is cut short: its header describes {self.size} bytes of samples "
                f"({size_text(self.size)}) and there are {present}"
            )

    def array(self) -> NDArray[Any]:
        """All of them."""
        if self.form == "ascii":
            return self._parsed()
        if self.size <= _IN_MEMORY:
            content = bytearray(self.source.read(self.size))
            self._require(len(content))
            values = np.frombuffer(content, self.dtype).reshape(self.shape)
        else:
            self._require(self.source.size - self.start)
            values = self.source.mapped(self.start, self.dtype, self.shape)
        return np.require(values, self.dtype.newbyteorder("="), "A")

    def _parsed(self) -> NDArray[Any]:
        words = b"".join(self.source.chunks()).replace(b"i ", b" ").replace(b"i\n", b" ").removesuffix(b"i").split()
        count = math.prod(self.shape) * (2 if self.dtype.kind == "c" else 1)
        if len(words) < count:
            raise InputError(f"{self.source.name} is cut short: it needs {count} numbers and has {len(words)}")
        try:
            numbers = np.array(words[:count], np.float64)
        except ValueError as error:
            raise InputError(f"{self.source.name} should hold numbers as text: {error}") from None
        return (
            (numbers.view(np.complex128) if self.dtype.kind == "c" else numbers).astype(self.dtype).reshape(self.shape)
        )

    def traces(self, time: Axis, headers: Headers, unit: str) -> Traces:
        """Them as traces, read as they are asked for."""
        if self.form == "ascii" or self.dtype.kind == "c":
            rows = Grid(self.array().reshape(-1, time.n), (time, Axis(headers.count))).real()
            return Traces(rows, time, headers, unit=unit)
        length = time.n * self.dtype.itemsize

        def read(indices: Integers) -> NDArray[Any]:
            with self._lock:
                self._require(self.source.size - self.start)
            return self.source.records(self.start, length, indices).view(self.dtype)

        def drain() -> Blocks:
            if not self.source.is_pipe:
                yield from data.blocks()
                return
            for rows in data.slices():
                content = self.source.read((rows.stop - rows.start) * length)
                if len(content) < (rows.stop - rows.start) * length:
                    self._require(self.source.tell() - self.start)
                yield rows, np.frombuffer(content, self.dtype).reshape(-1, time.n)

        def finish() -> None:
            if self.source.is_pipe:
                self._require(self.source.tell() - self.start + sum(map(len, self.source.chunks())))

        data = Traces(read, time, headers, unit=unit)
        return data.replace(_drain=drain, _finish=finish)


def _check_fresh(header: Header, described: int, count: int) -> None:
    """Refuse trace headers if a program may since have dropped, added or moved traces."""
    moved = [program for program, _ in header.since_headers if program in _REORDERING]
    counts = [math.prod(int(n) for n in sizes if n and n.isdecimal()) for _, sizes in header.since_headers]
    other = [number for number in (count, *counts) if number != described]
    if moved or other:
        cause = f"{moved[0]} may have moved the traces" if moved else f"it describes {described} traces, not {other[0]}"
        raise InputError(
            f"the header table of {header.name} is stale: {cause}; pick and order traces with sfcore window "
            "and sort, give the right tfile=, or give layout=grid to ignore the table"
        )


def read(source: Source, options: ReadOptions) -> Grid | Traces:
    """Traces if the file has trace headers, and otherwise a grid."""
    header = read_header(source)
    axes = header.axes()
    axes[0] = axes[0]._replace(d=options.dt or axes[0].d)
    samples = _Samples(header, source, axes)
    count = math.prod(axis.n for axis in axes[1:])
    attributes, history = header.attributes(), tuple(header.history)
    table, unit, text = options.tfile, "", ""
    if table is None and not options.layout and not header.table and header.keys.get("head"):
        found = read(_beside(header.keys["head"], source, "trace headers"), ReadOptions(layout="grid"))
        table = found if isinstance(found, Grid) else found.to_grid()
        _check_fresh(header, table.values.size // table.axis(1).n, count)
    if table is not None:
        headers = from_header_file(table, count, source.name, options)
    elif header.table and not options.layout:
        _check_fresh(header, rsf_table.trace_count(header.table, source.name), count)
        headers, unit, text = rsf_table.decode(header.table, source.name)
    else:
        label, unit = header.keys.get("label", ""), header.keys.get("unit", "")
        return Grid(samples.array(), axes, label, unit, attributes, history)
    return samples.traces(axes[0], headers, unit).replace(attributes=attributes, history=history, text=text)


def _stored_type(data: Grid | Traces) -> str:
    """Madagascar's programs work on float, so that is what doubles become."""
    kind = data.values.dtype if isinstance(data, Grid) else np.dtype("f4")
    exact = {"i4": "int", "i2": "short", "u1": "uchar", "i1": "char", "i8": "long"}
    return "complex" if kind.kind == "c" else exact.get(kind.str[1:], "float")


def _header(data: Grid | Traces, **storage: str) -> bytes:
    kind = _stored_type(data)
    keys = {"data_format": f"native_{kind}", "esize": _TYPES[kind][1:], **storage}
    if isinstance(data, Grid):
        return header_text(
            data.axes, {"label": data.label, "unit": data.unit} | keys, data.attributes, data.history, []
        )
    axes = [data.time, Axis(len(data), 0, 1, "Trace")]
    return header_text(axes, keys, data.attributes, data.history, rsf_table.encode(data))


def _chunks(data: Grid | Traces) -> Iterator[memoryview]:
    if isinstance(data, Traces):
        return (block.reshape(-1).view(np.uint8).data for _, block in data.blocks(final=True))
    rows, dtype = data.values.reshape(-1, data.axis(1).n), _TYPES[_stored_type(data)]
    parts = split(len(rows), _CHUNK // rows.shape[1])
    return (np.ascontiguousarray(rows[part], dtype).reshape(-1).view(np.uint8).data for part in parts)


def write(data: Grid | Traces, stream: IO[bytes]) -> None:
    """Header and samples in one stream. Spaces align the samples, so that they can be mapped."""
    header = _header(data, **{"in": "stdin"})
    stream.write(header[:-2] + b" " * (-(len(header) + len(END)) % 16) + b"\n\n" + END)
    for chunk in _chunks(data):
        stream.write(chunk)


def write_samples(data: Grid | Traces, binary: IO[bytes], name: str) -> bytes:
    """Write the samples alone, and return the header that points to them as ``name``.

    The header has their checksum, so that a build tool that watches the header sees them change.
    """
    checksum = 0
    for chunk in _chunks(data):
        checksum = zlib.crc32(chunk, checksum)
        binary.write(chunk)
    return _header(data, checksum=f"{checksum:08x}", **{"in": name})


RSF = Format("rsf", detect, read, write)
