"""The records of SPS files, revisions 0 and 2.1: fixed columns, counted from 1 as in the SEG's standard."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from sfcore import InputError, Table

_ON_THE_MAP = {"easting": (47, 55), "northing": (56, 65), "elevation": (66, 71)}
_POINTS = {
    "0": {"line": (2, 17), "point": (18, 25), "index": (26, 26), "static": (29, 32), "depth": (33, 36),
          "datum": (37, 40), "uphole time": (41, 42), "water depth": (43, 46), **_ON_THE_MAP},
    "2.1": {"line": (2, 11), "point": (12, 21), "index": (24, 24), "static": (27, 30), "depth": (31, 34),
            "datum": (35, 38), "uphole time": (39, 40), "water depth": (41, 46), **_ON_THE_MAP},
}  # fmt: skip
_RELATIONS = {
    "0": {"field record": (8, 11), "line": (14, 29), "point": (30, 37), "index": (38, 38),
          "first channel": (39, 42), "last channel": (43, 46), "channel step": (47, 47), "receiver line": (48, 63),
          "first receiver": (64, 71), "last receiver": (72, 79), "receiver index": (80, 80)},
    "2.1": {"field record": (8, 15), "line": (18, 27), "point": (28, 37), "index": (38, 38),
            "first channel": (39, 43), "last channel": (44, 48), "channel step": (49, 49), "receiver line": (50, 59),
            "first receiver": (60, 69), "last receiver": (70, 79), "receiver index": (80, 80)},
}  # fmt: skip
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)", re.ASCII)

Key = tuple[str, float, float]
"""A station's line, point number and index."""


class Record(NamedTuple):
    """One line of a file. ``where`` names it in an error."""

    text: str
    where: str
    columns: dict[str, tuple[int, int]]

    def field(self, name: str) -> str:
        """The text in a field's columns."""
        first, last = self.columns[name]
        return self.text[first - 1 : last].strip()

    def number(self, name: str, blank: float | None = None) -> float:
        """A field as a number. It may be empty only if there is a value for that."""
        text = self.field(name)
        if not text and blank is not None:
            return blank
        if not _NUMBER.fullmatch(text):
            (first, last), found = self.columns[name], repr(text) if text else "nothing"
            raise InputError(f"{self.where}: columns {first} to {last} should hold the {name}, and hold {found}")
        return float(text)

    def key(self, line: str = "line", point: str = "point", index: str = "index") -> Key:
        """The station in these fields. The line 100 is the line 100.00."""
        name = self.field(line)
        name = f"{float(name):.12g}" if _NUMBER.fullmatch(name) else name.upper()
        return name, round(self.number(point), 2), self.number(index, 1) or 1


class Point(NamedTuple):
    """A source or a receiver. Times are in milliseconds, and a missing elevation is NaN."""

    x: float
    y: float
    elevation: float
    depth: float
    datum: float
    water_depth: float
    static: float
    uphole: float


def _lines(table: Table, kind: str) -> list[tuple[str, str]]:
    """The text and the name of each record of a kind. Headers, comments and the other kinds are passed over."""
    lines = re.split(r"\r\n|\r|\n", table.text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a"))
    found = [(text, f"{table.name}, line {n}") for n, text in enumerate(lines, 1) if text[:1].upper() == kind]
    for number, text in enumerate(lines, 1):
        if text.strip() and text[0].upper() not in "HCSRX#":
            raise InputError(f"{table.name}, line {number}: an SPS record starts with H, S, R, X or C, not {text[0]!r}")
    if not found:
        raise InputError(f"{table.name} has no SPS records that start with {kind}; are s=, r= and x= swapped?")
    if tabbed := [where for text, where in found if "\t" in text.rstrip()]:
        raise InputError(f"{tabbed[0]}: SPS has fixed columns, and tabs hide them; save it with spaces")
    if len(found) > 1 and lines[-1] == found[-1][0] and len(lines[-1]) < min(len(t.rstrip()) for t, _ in found[:-1]):
        raise InputError(f"{found[-1][1]}: the file is cut short within this record")
    return found


def revision_of(table: Table, kind: str) -> str:
    """By where the point numbers stand, since headers are often copied from another survey."""
    texts = [text.ljust(26) for text, _ in _lines(table, kind)]
    later = [_NUMBER.fullmatch(t[11:21].strip()) and t[21:23] == "  " and not re.match(r"  \d", t[23:]) for t in texts]
    return "2.1" if 2 * sum(map(bool, later)) > len(texts) else "0"


def unit_of(table: Table) -> str:
    """The unit of length that the header states, or nothing."""
    if stated := re.search(r"(?im)^H20[ 0].*?(?<![a-z])(?:(met(?:re|er)s?)|feet|foot|ft(?:us)?)(?![a-z])", table.text):
        return "m" if stated[1] else "ft"
    return "ft" if re.search(r"(?m)^H201.*(?<![\d.])0?\.3048", table.text) else ""  # the factor to metres


def points(table: Table, kind: str, revision: str) -> dict[Key, Point]:
    """The stations of an S or an R file."""
    found: dict[Key, Point] = {}
    for text, where in _lines(table, kind):
        record = Record(text, where, _POINTS[revision])
        others = (record.number(name, 0) for name in ("depth", "datum", "water depth", "static", "uphole time"))
        point = Point(
            record.number("easting"), record.number("northing"), record.number("elevation", math.nan), *others
        )
        if found.setdefault(record.key(), point) != point:
            raise InputError(f"{where}: this station stands earlier with other values; give one a new index")
    return found


def relations(table: Table, revision: str) -> Iterator[Record]:
    """The records of an X file."""
    return (Record(text, where, _RELATIONS[revision]) for text, where in _lines(table, "X"))
