"""The table of trace headers, and the words that SEG-Y and SU define."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sfcore.errors import InputError, suggestion


def _words(*runs: tuple[str, str]) -> tuple[tuple[str, str], ...]:
    return tuple((name, code) for code, names in runs for name in names.split())


_SHARED_WORDS = _words(
    ("i4", "tracl tracr fldr tracf ep cdp cdpt"),
    ("i2", "trid nvs nhs duse"),
    ("i4", "offset gelev selev sdepth gdel sdel swdep gwdep"),
    ("i2", "scalel scalco"),
    ("i4", "sx sy gx gy"),
    ("i2", "counit wevel swevel sut gut sstat gstat tstat laga lagb delrt muts mute"),
    ("u2", "ns dt"),
    ("i2", "gain igc igi corr sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils lcf hcf lcs hcs"),
    ("i2", "year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav"),
)
# Names and types in the order of the 240 bytes. Past byte 180 the names are Madagascar's, since SU has none.
SEGY_WORDS = _SHARED_WORDS + _words(
    ("i4", "cdpx cdpy iline xline shnum"),
    ("i2", "shsca tval"),
    ("i4", "tconst4"),
    ("i2", "tconst2 tunits device tscalar stype"),
    ("i4", "sendir"),
    ("i2", "unknown"),
    ("i4", "smeas4"),
    ("i2", "smeas2 smeasu"),
    ("i4", "unass1 unass2"),
)
SU_WORDS = _SHARED_WORDS + _words(("f4", "d1 f1 d2 f2 ungpow unscale"), ("i4", "ntr"), ("i2", "mark"))

SCALED_BY = {
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
}
LENGTHS = frozenset(("offset", *SCALED_BY["scalco"], *SCALED_BY["scalel"]))
_STANDARD = frozenset(name for name, _ in SEGY_WORDS + SU_WORDS)


def scalar_factor(scalar: ArrayLike) -> NDArray[np.float64]:
    """What a SEG-Y scalar multiplies by: itself if positive, its inverse if negative, and 1 if zero."""
    size = np.maximum(np.abs(np.asarray(scalar, np.float64)), 1)
    return np.where(np.asarray(scalar) < 0, 1 / size, size)


def time_factor(tscalar: ArrayLike) -> NDArray[np.float64]:
    """The same for the scalar of times. Its bytes were once free for any use, so only a power of ten counts."""
    return scalar_factor(np.where(np.isin(np.abs(tscalar), (10, 100, 1000, 10000)), tscalar, 1))


class Headers(Mapping[str, NDArray[Any]]):
    """One read-only column for each header word, under its SU name.

    >>> headers = Headers(3, sx=0.0, gx=[100.0, 200.0, 300.0])
    >>> headers.replace(offset=headers["gx"] - headers["sx"])

    Coordinates, elevations and offsets are float64 with the SEG-Y scalars applied. A standard word that
    is not stored reads as zeros, though it is not ``in`` the table. Other names are yours to add.
    """

    def __init__(self, count: int, /, **columns: ArrayLike) -> None:
        self.count = count
        """The number of traces."""
        self._columns = {name: self._column(name, values) for name, values in columns.items()}

    def _column(self, name: str, values: ArrayLike) -> NDArray[Any]:
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise InputError(f"{name!r} cannot name a header word; use letters, digits and underscores")
        column = np.asarray(values)
        if column.dtype.kind not in "biuf" or column.shape not in ((), (self.count,)):
            raise InputError(f"header word {name} needs one number, or one for each of {self.count} traces")
        real = name in LENGTHS or column.dtype.kind == "f"
        return np.broadcast_to(column.astype(np.float64 if real else np.int64, copy=False), self.count)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self._columns:
            return self._columns[name]
        if name in _STANDARD:
            return self._column(name, 0)
        raise UnknownWordError(f"there is no header word {name}" + suggestion(name, {*self, *_STANDARD}))

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Headers)
            and self.count == other.count
            and all(name in _STANDARD for name in set(self) ^ set(other))
            and all(np.array_equal(self[name], other[name]) for name in {*self, *other})
        )

    def __repr__(self) -> str:
        return f"<Headers of {self.count} traces: {' '.join(self)}>"

    @property
    def time_step(self) -> NDArray[np.float64]:
        """The seconds that 1 stands for in each trace's time words, such as sstat: a millisecond, under tscalar."""
        return time_factor(self["tscalar"]) / 1000

    def replace(self, /, **columns: ArrayLike) -> "Headers":
        """A copy with these columns set."""
        return Headers(self.count, **{**self._columns, **columns})

    def take(self, rows: slice | NDArray[Any]) -> "Headers":
        """The rows picked by a slice, indices or a mask."""
        count = len(np.broadcast_to(False, self.count)[rows])
        return Headers(count, **{name: column[rows] for name, column in self.items()})


class UnknownWordError(InputError, KeyError):
    """A header word that is neither stored nor standard."""

    def __str__(self) -> str:
        return str(self.args[0])
