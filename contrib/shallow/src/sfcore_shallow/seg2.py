"""SEG-2 records as traces, with their keywords as header words."""

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sfcore import Axis, Doubles, Format, InputError, Integers, ReadOptions, Source, Traces, warn
from sfcore_shallow.seg2_blocks import ORDERS, Block, CutShortError, Record

_COUNTS = {"cdp": "CDP_NUMBER", "cdpt": "CDP_TRACE", "nvs": "STACK"}
_KINDS = {"DEAD": 2, "TEST_DATA": 3, "UPHOLE": 5}  # as trid
_UNITS = {"METERS": ("m", 1.0), "FEET": ("ft", 1.0), "CENTIMETERS": ("cm", 1.0), "INCHES": ("ft", 1 / 12)}
_CARDS = 37  # of the text header's 40 lines; SEG-Y needs the rest


def detect(head: bytes) -> bool:
    """The mark in either byte order, and then terminators of a length that the standard allows."""
    return len(head) >= 32 and head[:2] in ORDERS and head[8] in (1, 2) and head[11] <= 2


def _numbers(blocks: list[Block], name: str, keyword: str, default: ArrayLike, width: int = 1) -> Doubles:
    """The first numbers of a keyword, as (number, trace)."""
    table = np.full((width, len(blocks)), default, np.float64)
    for row, block in enumerate(blocks):
        text = block.keywords.get(keyword, "")
        try:
            values = [float(word.replace(",", ".")) for word in text.split()[:width]]
        except ValueError:
            values = [math.nan]
        if not all(abs(value) < 1e15 for value in values):
            raise InputError(f"trace {row + 1} of {name} has {keyword} {text!r}, which is not a number")
        table[: len(values), row] = values
    return table


def _time(blocks: list[Block], name: str, dt: float | None) -> Axis:
    stated = {
        "number of samples": np.array([block.samples for block in blocks]),
        "SAMPLE_INTERVAL": np.array([dt]) if dt else _numbers(blocks, name, "SAMPLE_INTERVAL", 0)[0],
        "DELAY": _numbers(blocks, name, "DELAY", 0)[0],
    }
    for what, values in stated.items():
        if (other := values != values[0]).any():
            raise InputError(
                f"the {what} is {values[0]:g} in trace 1 of {name} and {values[other][0]:g} in trace "
                f"{other.argmax() + 1}; the traces of a record need one time axis"
            )
    count, step, delay = (float(values[0]) for values in stated.values())
    if step <= 0:
        raise InputError(f"{name} has no SAMPLE_INTERVAL above zero; give dt=")
    return Axis(int(count), delay, step, "Time", "s")


def _record_number(keywords: dict[str, str], name: str) -> int:
    """Many seismographs state it only as the name of the file."""
    for text in (keywords.get("SHOT_SEQUENCE_NUMBER", ""), Path(keywords.get("RAW_RECORD", "")).stem, Path(name).stem):
        if digits := re.findall(r"[0-9]{1,9}", text):
            return int(digits[-1])
    return 1


def _headers(blocks: list[Block], name: str, scale: float) -> dict[str, ArrayLike]:
    (sx, sy, selev), (gx, gy, gelev) = (
        scale * _numbers(blocks, name, f"{end}_LOCATION", 0, 3) for end in ("SOURCE", "RECEIVER")
    )
    reach = np.hypot(gx - sx, gy - sy)
    return {
        "fldr": [_record_number(block.keywords, name) for block in blocks],
        "tracf": _numbers(blocks, name, "CHANNEL_NUMBER", np.arange(1, len(blocks) + 1))[0].astype(int),
        "trid": [_KINDS.get(block.keywords.get("TRACE_TYPE", "").upper(), 1) for block in blocks],
        **{word: _numbers(blocks, name, keyword, 0)[0].astype(int) for word, keyword in _COUNTS.items()},
        "sx": sx,
        "sy": sy,
        "selev": selev,
        "gx": gx,
        "gy": gy,
        "gelev": gelev,
        "offset": np.where((gx < sx) | ((gx == sx) & (gy < sy)), -reach, reach),
    }


def _text_header(keywords: dict[str, str]) -> str:
    lines = [f"{keyword} {text}" for keyword, text in keywords.items()][:_CARDS]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    return "".join(f"C{number:2d} {line:<76.76}" for number, line in enumerate(lines, 1))


def read(source: Source, options: ReadOptions) -> Traces:
    """The samples times their DESCALING_FACTOR, read on demand."""
    for key in ("endian", "samples", "scalco", "tfile"):
        if getattr(options, key) is not None:
            raise InputError(f"{key}= does not apply to {source.name}, which is SEG-2")
    record, name = Record(source), source.name
    blocks: list[Block] = []
    try:
        blocks.extend(record.blocks())
    except CutShortError as error:
        if not (options.salvage and blocks):
            raise InputError(f"{error}; copy it again" + ", or give salvage=y" * bool(blocks)) from None
        warn(f"{error}; the traces before that are kept")
    factors = _numbers(blocks, name, "DESCALING_FACTOR", 1)[0]
    factors[factors == 0] = 1  # as written by programs that do not know it
    unit, scale = _UNITS.get(record.keywords.get("UNITS", "").upper().replace("METRES", "METERS"), ("", 1.0))

    def samples(rows: Integers) -> Doubles:
        return np.array([record.samples(blocks[row]) * factors[row] for row in rows])

    traces = Traces(samples, _time(blocks, name, options.dt), _headers(blocks, name, scale), unit=unit)
    return traces.replace(text=_text_header(blocks[0].keywords))


SEG2 = Format("seg2", detect, read)
