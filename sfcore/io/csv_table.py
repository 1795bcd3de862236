"""Tables of text as people and spreadsheets save them, and horizons as such a table."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from sfcore.errors import InputError, warn
from sfcore.horizons import Horizons

VERSION = 1
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(content: bytes, name: str) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with a byte-order mark or without; failing those, Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        warn(f"{name} is not UTF-8, and is read as Windows-1252; if names look wrong, save it as UTF-8")
        return content.decode("cp1252", "replace")


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        spaced = " ".join(line.split()) if delimiter == " " else line
        return [cell.strip() for cell in next(csv.reader([spaced], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _rows(text: str, name: str, choices: Sequence[Sequence[str]]) -> Iterator[tuple[int, dict[str, str]]]:
    """The line number and the cells of each row below the header that has one of the sets of columns."""
    header: list[str] = []
    delimiter = ","
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if (stated := re.match(r"#\s*sfcore \w+ (\d+)", line)) and int(stated[1]) > VERSION:
            raise InputError(f"{name} has format version {stated[1]}, which needs a later sfcore")
        if not header:
            for delimiter in ",;\t| ":
                cells = [cell.lower() for cell in _cells(line.lstrip("\ufeff# "), delimiter)]
                if found := [columns for columns in choices if set(columns) <= set(cells)]:
                    if len(found) > 1 or any(cells.count(column) > 1 for column in found[0]):
                        raise InputError(f"{name}, line {number}: the columns {','.join(cells)} are ambiguous")
                    header = cells
                    break
        elif line.strip(' \t,;|"\x1a\xa0') and not line.lstrip().startswith("#"):
            cells = _cells(line, delimiter)
            if any(cells[len(header) :]):
                raise InputError(f"{name}, line {number}: {len(cells)} cells under {len(header)} columns")
            if [cell.lower() for cell in cells] != header:  # files joined end to end repeat it
                yield number, dict(zip(header, cells + [""] * len(header), strict=False))
    if not header:
        raise InputError(f"{name} has no header row {' or '.join(','.join(columns) for columns in choices)}")


def _numbers(cells: Sequence[tuple[int, str]], name: str) -> list[float]:
    """Numbers with a decimal point, or all with a decimal comma."""
    with_comma = [(line, text) for line, text in cells if "," in text]
    grouped = all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text) for _, text in with_comma)
    if with_comma and (grouped or any("." in text for _, text in cells)):
        line, text = with_comma[0]
        raise InputError(
            f"{name}, line {line}: {text} may have a thousands separator, or others in the file do; save it without"
        )
    numbers = []
    for line, text in cells:
        try:
            numbers.append(float(text.replace(",", ".").replace("\u2212", "-")))
        except ValueError:
            numbers.append(math.nan)
        if not math.isfinite(numbers[-1]):
            raise InputError(
                f"{name}, line {line}: " + (f"{text!r} is not a number" if text else "a number is missing")
            )
    return numbers


def read_horizons(content: bytes, name: str) -> Horizons:
    """Horizons from CSV with the columns ``horizon,x,t`` or ``horizon,x,z``, rows in any order."""
    rows = list(_rows(decode_text(content, name), name, [("horizon", "x", "t"), ("horizon", "x", "z")]))
    if not rows:
        raise InputError(f"{name} has a header row but no picks")
    vertical = "t" if "t" in rows[0][1] else "z"
    numbers = _numbers([(line, row[column]) for line, row in rows for column in ("x", vertical)], name)
    picks: dict[str, dict[float, float]] = {}
    for (line, row), x, value in zip(rows, numbers[::2], numbers[1::2], strict=True):
        if not row["horizon"]:
            raise InputError(f"{name}, line {line}: the pick names no horizon")
        if row["horizon"].lower() in ("total", "sum") and line == rows[-1][0] and row["horizon"] not in picks:
            raise InputError(f"{name}, line {line}: this looks like a spreadsheet's total and not a pick; remove it")
        if picks.setdefault(row["horizon"], {}).setdefault(x, value) != value:
            raise InputError(f"{name}, line {line}: horizon {row['horizon']} has two picks at x={x:g}")
    curves = {
        horizon: (np.array(sorted(points)), np.array([points[x] for x in sorted(points)]))
        for horizon, points in picks.items()
    }
    downwards = sorted(curves.items(), key=lambda curve: (curve[1][1].mean(), curve[0]))
    return Horizons(dict(downwards), "time" if vertical == "t" else "depth")


def write_horizons(horizons: Horizons, stream: IO[bytes]) -> None:
    """Horizons as CSV. Version 1 is the plain table; a later one would open with ``# sfcore horizons 2``."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
    table.writerow(["horizon", "x", "t" if horizons.domain == "time" else "z"])
    for name, (x, values) in horizons.curves.items():
        table.writerows([name, float(a), float(b)] for a, b in zip(x, values, strict=True))
    stream.write(text.getvalue().encode())
