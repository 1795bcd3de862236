"""Tables of text as people and spreadsheets save them, and horizons as such a table."""

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from sfcore.errors import InputError, warn
from sfcore.horizons import Horizons

VERSION = 1
LARGEST = 1e15  # of a number in a table or a model, so that its square fits a float32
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
        if LARGEST <= abs(numbers[-1]) < math.inf:
            raise InputError(f"{name}, line {line}: {text:.20} is too large to be meant")
        if not math.isfinite(numbers[-1]):
            raise InputError(
                f"{name}, line {line}: " + (f"{text!r} is not a number" if text else "a number is missing")
            )
    return numbers


class Table:
    """A CSV table that a tool takes or gives. The tool names the columns that it needs.

    >>> picks = Table.of(horizon=["top", "top"], x=[0, 500], t=[0.41, 0.43])
    >>> picks.columns("x", "t", text=["horizon"])["t"]

    Columns may come in any order and letter case, and others are passed over.
    """

    def __init__(self, text: str, name: str = "the table") -> None:
        self.text, self.name = text, name

    @classmethod
    def of(cls, **columns: Iterable[Any]) -> "Table":
        """From columns of equal length. Version 1 is the plain table; a later one opens with ``# sfcore KIND 2``."""
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
        table.writerow(columns)
        table.writerows(zip(*(np.asarray(each).tolist() for each in columns.values()), strict=True))
        return cls(text.getvalue())

    def columns(self, *numbers: str, text: Sequence[str] = (), optional: Sequence[str] = ()) -> dict[str, Any]:
        """Arrays of these ``numbers`` and ``text``. An ``optional`` column is text, and is empty if it is missing."""
        rows = list(_rows(self.text, self.name, [(*text, *numbers)]))
        if not rows:
            raise InputError(f"{self.name} has a header row and nothing under it")
        for (line, row), column in itertools.product(rows, text):
            if not row[column]:
                raise InputError(f"{self.name}, line {line}: the {column} is missing")
            _check_total(
                row[column], [each[column] for _, each in rows] if line == rows[-1][0] else [], self.name, line
            )
        values = np.array(_numbers([(line, row[column]) for line, row in rows for column in numbers], self.name))
        found = {column: np.array([row.get(column, "") for _, row in rows]) for column in (*text, *optional)}
        return found | dict(zip(numbers, values.reshape(len(rows), -1).T, strict=True))


def _check_total(label: str, labels: Sequence[str], name: str, line: int) -> None:
    """For the last row, whose label is one of ``labels``."""
    if label.lower() in ("total", "sum") and labels.count(label) == 1:
        raise InputError(f"{name}, line {line}: this looks like a spreadsheet's total and not a pick; remove it")


def read_horizons(content: bytes, name: str) -> Horizons:
    """Horizons from CSV with the columns ``horizon,x,t`` or ``horizon,x,z``, rows in any order.

    Of the pairs ``horizon,x,tpp,tps``, it reads the PP times.
    """
    rows = list(_rows(decode_text(content, name), name, [("horizon", "x", last) for last in ("t", "z", "tpp")]))
    if not rows:
        raise InputError(f"{name} has a header row but no picks")
    vertical = next(last for last in ("t", "z", "tpp") if last in rows[0][1])
    numbers = _numbers([(line, row[column]) for line, row in rows for column in ("x", vertical)], name)
    picks: dict[str, dict[float, float]] = {}
    for (line, row), x, value in zip(rows, numbers[::2], numbers[1::2], strict=True):
        if not row["horizon"]:
            raise InputError(f"{name}, line {line}: the pick names no horizon")
        if line == rows[-1][0]:
            _check_total(row["horizon"], [each["horizon"] for _, each in rows], name, line)
        if picks.setdefault(row["horizon"], {}).setdefault(x, value) != value:
            raise InputError(f"{name}, line {line}: horizon {row['horizon']} has two picks at x={x:g}")
    curves = {
        horizon: (np.array(sorted(points)), np.array([points[x] for x in sorted(points)]))
        for horizon, points in picks.items()
    }
    downwards = sorted(curves.items(), key=lambda curve: (curve[1][1].mean(), curve[0]))
    return Horizons(dict(downwards), "depth" if vertical == "z" else "time")


def write_horizons(horizons: Horizons, stream: IO[bytes]) -> None:
    """Horizons as CSV."""
    names = [name for name, (x, _) in horizons.curves.items() for _ in x]
    x, values = (np.concatenate([[], *(curve[k] for curve in horizons.curves.values())]) for k in (0, 1))
    stream.write(Table.of(horizon=names, x=x, **{"t" if horizons.domain == "time" else "z": values}).text.encode())
