"""The text header of an RSF file."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from sfcore.errors import InputError
from sfcore.grid import Axis
from sfcore.io import rsf_table
from sfcore.io.source import Source

END = b"\x0c\x0c\x04"
MAX_AXES = 9
_MAX_TEXT = 1 << 30
_MAX_VALUE = 3000  # Madagascar reads lines of up to 4096 bytes
_PATHS = ("in", "head")
_STRUCTURE = re.compile(r"(n|o|d|label|unit)\d?|in|out|--.*|head|esize|data_format|datapath|checksum")
_WORD = re.compile(r'(?:[^\s"]|"[^"]*(?:"|$))+')
_MADAGASCAR_STEP = re.compile(r"(?:\S+\s+)?(sf\w+)\s+\S.*:\s+\S+@\S+")
_STEP = "sfcore-step "


def escape(text: str) -> str:
    """Text that cannot end its quotes or its line, or pass for a key. Such characters become %XX."""
    unsafe = r'["=\x00-\x1f\x7f\ud800-\udfff]|%(?=[0-9A-Fa-f]{2})'
    return re.sub(unsafe, lambda found: quote(found[0], errors="surrogateescape"), text)


@dataclass
class Header:
    """A parsed header. The last value of each key wins."""

    name: str
    keys: dict[str, str] = field(default_factory=dict)
    history: list[str] = field(default_factory=list)
    table: list[str] = field(default_factory=list)
    since_headers: list[tuple[str, list[str | None]]] = field(default_factory=list)
    """Each Madagascar program since the table or ``head=`` was written, and the n2, n3, ... that it was given."""

    def add(self, line: str) -> None:
        """Take in one line."""
        if line.startswith(rsf_table.ROW):
            self.table.append(line)
        elif line.startswith(rsf_table.OPENING):
            self.table, self.since_headers = [line], []
        elif line.startswith(_STEP):
            self.history.append(unquote(line.removeprefix(_STEP)))
        elif step := _MADAGASCAR_STEP.match(line):
            self.history.append(step[1])
            self.since_headers.append((step[1], [self.keys.get(f"n{i}") for i in range(2, MAX_AXES + 1)]))
        else:
            for key, equals, value in (word.partition("=") for word in _WORD.findall(line)):
                if equals and value:
                    value = value.strip('"')
                    if key == "head" and value != self.keys.get(key) and not self.table:
                        self.since_headers = []
                    self.keys[key] = value if key in _PATHS else unquote(value)

    def _number(self, key: str, default: float) -> float:
        try:
            number = float(self.keys.get(key) or default)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (key[0] == "n" and (number < 1 or number % 1)):
            need = "a count of one or more" if key[0] == "n" else "a finite number"
            raise InputError(f"{self.name} has {key}={self.keys[key]}, which is not {need}")
        return number

    def axes(self) -> list[Axis]:
        """The axes, up to the last that has more than one sample or a label."""
        if "n1" not in self.keys:
            raise InputError(f"{self.name} has no n1=, so its RSF header is cut short or incomplete")
        if beyond := [key for key in self.keys if re.fullmatch(r"n[1-9]\d", key) and self.keys[key] != "1"]:
            raise InputError(f"{self.name} has {beyond[0]}=, and RSF holds at most {MAX_AXES} axes")
        axes = [
            Axis(
                int(self._number(f"n{i}", 1)),
                self._number(f"o{i}", 0),
                self._number(f"d{i}", 1),
                self.keys.get(f"label{i}", ""),
                self.keys.get(f"unit{i}", ""),
            )
            for i in range(1, max(i for i in range(1, MAX_AXES + 1) if f"n{i}" in self.keys) + 1)
        ]
        while len(axes) > 1 and axes[-1] == Axis(1):
            axes.pop()
        return axes

    def attributes(self) -> dict[str, str]:
        """The keys that describe neither the axes nor the storage."""
        return {key: value for key, value in self.keys.items() if _is_attribute(key)}


def _is_attribute(key: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z_][\w.-]*", key, re.ASCII)) and not _STRUCTURE.fullmatch(key)


def read_header(source: Source) -> Header:
    """Read a header, and leave the source at the first sample if the samples follow."""
    text = bytearray()
    for chunk in source.chunks():
        text += chunk
        if (end := text.find(END, max(len(text) - len(chunk) - len(END), 0))) >= 0:
            source.unread(bytes(text[end + len(END) :]))
            del text[end:]
            break
        if len(text) > _MAX_TEXT:
            raise InputError(f"the RSF header of {source.name} is longer than 1 GB")
    header = Header(source.name)
    for line in text.removeprefix(b"\xef\xbb\xbf").splitlines():
        header.add(line.decode("utf-8", "surrogateescape").strip())
    return header


def header_text(
    axes: Sequence[Axis],
    keys: Mapping[str, str],
    attributes: Mapping[str, str],
    history: Iterable[str],
    table: Iterable[str],
) -> bytes:
    """A header. It holds no clock, host, user or folder, so the same result has the same bytes."""
    if len(axes) > MAX_AXES:
        raise InputError(f"RSF holds at most {MAX_AXES} axes, not {len(axes)}")
    if reserved := [key for key in attributes if not _is_attribute(key)]:
        raise InputError(f"{reserved[0]!r} cannot name an attribute in an RSF header")
    lines = [_STEP + escape(step)[:900] for step in history]
    for i, axis in enumerate(axes, 1):
        texts = [_pair(f"{key}{i}", text) for key, text in (("label", axis.label), ("unit", axis.unit)) if text]
        lines.append("\t" + " ".join([f"n{i}={axis.n} o{i}={axis.o:.15g} d{i}={axis.d:.15g}", *texts]))
    lines += ["\t" + _pair(key, value) for key, value in sorted(attributes.items())]
    lines += [*table, *("\t" + _pair(key, value) for key, value in keys.items() if value)]
    return "\n".join([*lines, "", ""]).encode("utf-8", "surrogateescape")


def _pair(key: str, value: str) -> str:
    if key in _PATHS and re.search(r'["\x00-\x1f]', value):
        raise InputError(f"an RSF header cannot point to {value!r}; use a path without quotes or line breaks")
    text = value if key in _PATHS else escape(value)
    if len(text.encode("utf-8", "surrogateescape")) > _MAX_VALUE:
        raise InputError(f"{key} is longer than the {_MAX_VALUE} bytes that an RSF header can hold")
    return f"{key}={text}" if key == "esize" else f'{key}="{text}"'
