"""SEG-Y, revisions 0 to 2, from files and pipes.

segyio decodes the IBM floats. The layout is read here, because segyio cannot read a pipe, fails on some
revision 2 files, and answers 4 ms when the headers disagree on the sample interval.
"""

import re
import struct
from typing import IO, Any

import numpy as np

from sfcore.errors import InputError, warn
from sfcore.grid import Axis, Grid
from sfcore.headers import SEGY_WORDS, scalar_factor, time_factor
from sfcore.io import segy_samples, trace_records
from sfcore.io.formats import Format, ReadOptions
from sfcore.io.segy_samples import IBM, IEEE, SAMPLE_FORMATS
from sfcore.io.source import Source
from sfcore.io.trace_records import HEADER_BYTES, MAX_WORD, Records, header_type, whole
from sfcore.layout import as_records
from sfcore.traces import Traces
from sfcore.units import conversion, is_length

_TEXT, _OPENING = 3200, 3600
# Offsets and types of the binary header's words.
_BINARY = {
    "dt": (3216, "H"), "ns": (3220, "H"), "format": (3224, "h"), "units": (3254, "h"),
    "long_ns": (3268, "i"), "long_dt": (3272, "d"), "revision": (3500, "B"),
    "fixed_length": (3502, "h"), "more_text": (3504, "h"), "more_headers": (3506, "h"),
    "more_headers_wide": (3506, "i"), "first_trace": (3520, "Q"),
}  # fmt: skip
_UNITS = {1: "m", 2: "ft"}
# A line of the text header, version 1, for a vertical axis or a unit that the binary words cannot state.
_AXIS_LINE = re.compile(r"C38 SFCORE 1 (TIME|DEPTH|OTHER) ([-+.\de]+) ([+.\de-]+) UNIT (\w*) *")


def _binary(head: bytes, order: str) -> dict[str, Any]:
    return {word: struct.unpack_from(order + code, head, at)[0] for word, (at, code) in _BINARY.items()}


def _byte_order(head: bytes) -> str | None:
    return next((order for order in "><" if 1 <= _binary(head, order)["format"] <= 16), None)


def detect(head: bytes) -> bool:
    """A sample format code in either byte order, or else a text header of C lines."""
    return len(head) >= _OPENING and (_byte_order(head) is not None or head[0] == head[80] == head[160] in b"C\xc3")


def _text(raw: bytes) -> str:
    ebcdic = raw.count(b"\x40") + sum(byte > 127 for byte in raw) > raw.count(b" ")
    return raw.decode("cp037" if ebcdic else "latin-1").replace("\0", " ")


def _starts(source: Source, binary: dict[str, Any]) -> list[int]:
    """Where the first trace may be, likeliest first. Old files have junk in the words that say."""
    starts = [binary["first_trace"]] if binary["revision"] >= 2 and binary["first_trace"] >= _OPENING else []
    if binary["more_text"] == -1:
        for at in range(_OPENING, min(source.size, _OPENING + 1000 * _TEXT), _TEXT):
            if "((seg:endtext))" in _text(source.at(at, _TEXT)).lower().replace(" ", ""):
                starts.append(at + _TEXT)
                break
    return [*starts, _OPENING + _TEXT * max(binary["more_text"], 0), _OPENING]


def _layout(source: Source, binary: dict[str, Any], order: str, size: int, salvage: bool) -> tuple[Records, int]:
    """The records and their number of samples. The size of the file settles what the headers leave open."""
    second = binary["revision"] >= 2
    stated = [binary["more_headers"], binary["more_headers_wide"]] * second
    extras = [extra for extra in stated if 0 < extra < 100]
    candidates = []
    starts = _starts(source, binary)
    for start in (start for start in starts if start < source.size):
        in_trace = int.from_bytes(source.at(start + 114, 2), "big" if order == ">" else "little")
        for count in filter(lambda count: count > 0, (binary["long_ns"] * second, binary["ns"], in_trace)):
            candidates += [(start, HEADER_BYTES * (1 + extra) + count * size, count) for extra in (*extras, 0)]
    if not candidates:
        cause = "ends before its first trace" if source.size < _OPENING + HEADER_BYTES else "states no trace length"
        raise InputError(f"{source.name} {cause}")

    def fits(start: int, length: int, count: int) -> bool:
        """A cut file can fit a wrong layout by chance, so any but the likeliest must repeat its ns word."""
        repeats = source.at(start + length + 114, 2) in (source.at(start + 114, 2), b"")
        return (source.size - start) % length == 0 and (repeats or (start, length, count) == candidates[0])

    start, length, count = next((candidate for candidate in candidates if fits(*candidate)), candidates[0])
    return trace_records.whole_records(source, start, length, salvage), count


def _sample_format(source: Source, binary: dict[str, Any], options: ReadOptions) -> int:
    code = next((c for c, (name, *_) in SAMPLE_FORMATS.items() if name == options.samples), binary["format"])
    if code not in SAMPLE_FORMATS:
        kind = "4, the obsolete fixed point with gain" if code == 4 else f"{code}, which SEG-Y does not define"
        raise InputError(f"{source.name} has sample format {kind}; if that is wrong, give samples= or endian=")
    return int(code)


def read(source: Source, options: ReadOptions) -> Traces:
    """The traces, with the text header kept."""
    order = {"big": ">", "little": "<", None: _byte_order(source.head) or ">"}[options.endian]
    binary = _binary(source.head, order)
    code = _sample_format(source, binary, options)
    size = SAMPLE_FORMATS[code][1]
    records, count = _layout(source, binary, order, size, options.salvage)
    skip = records.length - count * size
    if code == IBM and options.samples is None:
        some = np.linspace(0, records.traces - 1, min(records.traces, 16)).astype(np.int64)
        if segy_samples.is_really_ieee(source.records(records.start, records.length, some)[:, skip:], order):
            warn(f"{source.name} is labelled IBM but its samples are IEEE, and are read so; samples=ibm overrides")
            code = IEEE
    columns = trace_records.scan_headers(source, records, header_type(SEGY_WORDS, order))
    text, unit = _text(source.head[:_TEXT]), _UNITS.get(binary["units"], "")
    delays = None
    if ours := _AXIS_LINE.fullmatch(text[37 * 80 : 38 * 80]):
        text, unit = text[: 37 * 80] + "C38".ljust(80) + text[38 * 80 :], ours[4]
        names = {"TIME": ("Time", "s"), "DEPTH": ("Depth", unit), "OTHER": ("", "")}[ours[1]]
        time = Axis(count, float(ours[2]), options.dt or float(ours[3]), *names)
    else:
        stated = [binary["dt"], *columns.get("dt", np.zeros(1)).tolist()]
        if binary["revision"] >= 2 and 1e-6 < binary["long_dt"] < 1e9:
            stated = [binary["long_dt"]]
        time = Axis(count, 0.0, options.dt or trace_records.stated_interval(source.name, stated), "Time", "s")
        if "delrt" in columns:  # before revision 1 the scalar's bytes were free for any use
            scalar = columns.get("tscalar", 1) if source.head[3500:3502] != b"\0\0" else 1
            delays = columns["delrt"] * time_factor(scalar) / 1000
    headers = trace_records.scaled_headers(records.traces, columns, options.scalco)
    data = trace_records.read_traces(
        source, records, lambda raw: segy_samples.decode(raw[:, skip:], code, order), time, headers, delays
    )
    return data.replace(unit=unit, text=text)


def write(data: Grid | Traces, stream: IO[bytes]) -> None:
    """Revision 1: big-endian IEEE samples under an EBCDIC text header."""
    traces = as_records(data)
    time, depth = traces.time.to("s"), traces.time.domain == "depth"
    if time.n > MAX_WORD:
        raise InputError(f"SEG-Y revision 1 holds at most {MAX_WORD} samples a trace, not {time.n}; write RSF")
    unit = traces.unit or (time.unit if depth else "")
    time = time.to(unit)
    # By custom a depth step is stored as if its unit were the millisecond.
    per_word = 1e3 if depth else 1e6
    dt = whole(time.d * per_word, 1, MAX_WORD)
    delay = whole(time.o * per_word / 1000 / float(scalar_factor(traces.headers["tscalar"][0])), -32768, 32767)
    units = next((code for code, name in _UNITS.items() if is_length(unit) and conversion(unit, name) == 1), 0)
    lines = [f"C{number:2d}" for number in range(1, 41)]
    lines[0], lines[38], lines[39] = "C 1 WRITTEN BY SFCORE", "C39 SEG Y REV1", "C40 END TEXTUAL HEADER"
    if traces.text.strip():
        lines = [traces.text[at : at + 80] for at in range(0, _TEXT, 80)]
    odd_scalar = time.o != 0 and not np.isin(np.abs(traces.headers["tscalar"]), (0, 1)).all()
    if depth or dt is None or delay is None or odd_scalar or (is_length(unit) and not units):
        stated_unit = unit.strip().lower() if is_length(unit) else ""
        lines[37] = f"C38 SFCORE 1 {time.domain.upper() or 'OTHER'} {time.o:.12g} {time.d:.12g} UNIT {stated_unit}"
    trace_records.warn_of_line(traces, "SEG-Y")
    opening = bytearray("".join(line.ljust(80) for line in lines).encode("cp037", "replace").ljust(_OPENING, b"\0"))
    binary = {"dt": dt or 0, "ns": time.n, "format": IEEE, "units": units, "revision": 1, "fixed_length": 1}
    for word, value in binary.items():
        struct.pack_into(">" + _BINARY[word][1], opening, _BINARY[word][0], value)
    layout = header_type(SEGY_WORDS, ">")
    fixed = {"ns": time.n, "dt": dt or 0, "delrt": delay or 0}
    columns = trace_records.fitted_words(traces.headers, layout, fixed, "SEG-Y")
    trace_records.write_records(traces, columns, layout, ">", stream, bytes(opening))


SEGY = Format("segy", detect, read, write)
