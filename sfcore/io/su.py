"""Seismic Unix traces, in either byte order."""

import sys
from typing import IO

import numpy as np

from sfcore.errors import InputError
from sfcore.grid import Axis, Grid
from sfcore.headers import SU_WORDS
from sfcore.io import trace_records
from sfcore.io.formats import Format, ReadOptions
from sfcore.io.source import Source
from sfcore.io.trace_records import HEADER_BYTES, MAX_WORD, header_type, whole
from sfcore.layout import as_records
from sfcore.traces import Traces
from sfcore.units import conversion

_NATIVE = "<" if sys.byteorder == "little" else ">"
_DEPTH_TRACE = 130  # trid


def _evidence(head: bytes, order: str) -> tuple[int, float]:
    """How well the bytes read as SU in this order: by the places of the headers, then by the values."""
    layout = header_type(SU_WORDS, order)
    if len(head) <= HEADER_BYTES or b"\0" not in head[:HEADER_BYTES]:
        return 0, 0.0
    first = np.frombuffer(head, layout, 1)[0]
    length = HEADER_BYTES + 4 * int(first["ns"])
    if not first["ns"] or len(head) < length:
        return 0, 0.0
    following = [head[at + 114 : at + 116] for at in range(length, len(head) - 116, length)][:8]
    if following and following[0] != head[114:116]:
        return 0, 0.0
    exponents = (np.frombuffer(head, order + "u4", int(first["ns"]), HEADER_BYTES) >> 23) & 255
    sane = np.mean((exponents == 0) | (np.abs(exponents.astype(int) - 127) < 60))
    small = np.mean([abs(int(first[word])) < 1 << 20 for word in ("tracl", "fldr", "cdp", "offset")])
    placed = following.count(head[114:116]) + (len(head) % length == 0)
    return placed, float(sane + small + (0 <= first["trid"] < 256) + 0.1 * (first["dt"] % 50 == 0))


def detect(head: bytes) -> bool:
    """SU has no mark: a second header must stand where the first one's length puts it, or the end."""
    return any(_evidence(head, order)[0] for order in "<>")


def read(source: Source, options: ReadOptions) -> Traces:
    """The traces. Those in depth take their axis from d1 and f1."""
    order = max((_NATIVE, "<", ">"), key=lambda order: _evidence(source.head, order))
    order = {"big": ">", "little": "<", None: order}[options.endian]
    layout = header_type(SU_WORDS, order)
    first = np.frombuffer(source.head, layout, 1)[0]
    count = int(first["ns"])
    records = trace_records.whole_records(source, 0, HEADER_BYTES + 4 * count, options.salvage)
    columns = trace_records.scan_headers(source, records, layout)
    if (different := columns["ns"] != count).any():
        raise InputError(
            f"trace {np.argmax(different) + 1} of {source.name} has {columns['ns'][different][0]} samples "
            f"and the first has {count}; all must be of one length"
        )
    d1, f1 = (float(str(first[word])) for word in ("d1", "f1"))  # the decimal that the float32 stands for
    delays = columns["delrt"] / 1000 if "delrt" in columns else None
    if first["trid"] == _DEPTH_TRACE and 0 < d1 < np.inf and np.isfinite(f1):
        time, delays = Axis(count, f1, options.dt or d1, "Depth"), None
    elif "dt" not in columns and 0 < d1 < np.inf and np.isfinite(f1):
        time = Axis(count, f1, options.dt or d1, *(("Time", "s") if d1 < 1e-6 * MAX_WORD else ("", "")))
    else:
        stated = columns.get("dt", np.zeros(1)).tolist()
        time = Axis(count, 0.0, options.dt or trace_records.stated_interval(source.name, stated), "Time", "s")
        if delays is not None and abs(f1 - delays[0]) < 1e-3 and np.ptp(delays) == 0 and f1:
            delays = np.full(records.traces, f1)
        elif delays is None and 0 < abs(f1) < 1e-3:
            time = time._replace(o=f1)
    headers = trace_records.scaled_headers(records.traces, columns, options.scalco)
    return trace_records.read_traces(
        source, records, lambda raw: raw[:, HEADER_BYTES:].view(order + "f4"), time, headers, delays
    )


def write(data: Grid | Traces, stream: IO[bytes]) -> None:
    """Traces in this machine's byte order, as SU without XDR reads them."""
    traces = as_records(data)
    time = traces.time
    if time.n > MAX_WORD:
        raise InputError(f"SU holds at most {MAX_WORD} samples a trace, not {time.n}; write RSF")
    if time.domain == "depth":
        fixed = {"trid": _DEPTH_TRACE, "d1": time.d, "f1": time.o}
    else:
        step, start = (value * conversion(time.unit, "s") for value in (time.d, time.o))
        dt, delay = whole(step * 1e6, 1, MAX_WORD), whole(start * 1e3, -32768, 32767)
        if dt is None or abs(start) > 32.767:
            fixed = {"d1": step, "f1": start}
        else:  # f1 holds the part of a delay that whole milliseconds cannot
            fixed = {"dt": dt, "delrt": round(start * 1e3), "f1": start if delay is None else 0}
    if isinstance(data, Grid):
        fixed |= {"d2": data.axis(2).d, "f2": data.axis(2).o}
    trace_records.warn_of_line(traces, "SU")
    layout = header_type(SU_WORDS, _NATIVE)
    columns = trace_records.fitted_words(traces.headers, layout, {"ns": time.n, **fixed}, "SU")
    trace_records.write_records(traces, columns, layout, _NATIVE, stream)


SU = Format("su", detect, read, write)
