"""The bytes of SEG-2 (Pullan, 1990): a file descriptor, and for each trace a descriptor and its samples."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sfcore import Doubles, InputError, Source

ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_FIXED = 32  # bytes of a descriptor before its pointers or strings
_TRACE_MARK = 0x4422
_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
_PACKED = 3  # four samples in five words


class CutShortError(InputError):
    """The file ends within a trace."""


class Block(NamedTuple):
    """One trace: where its samples are, how they are stored, and its keywords with their text."""

    start: int
    samples: int
    code: int
    keywords: dict[str, str]

    @property
    def size(self) -> int:
        """The bytes that its samples take."""
        return -(-self.samples // 4) * 10 if self.code == _PACKED else self.samples * int(_TYPES[self.code][1])


class Record:
    """One file, which as a rule is one shot."""

    def __init__(self, source: Source) -> None:
        self.source, head = source, source.head
        self.order = ORDERS[head[:2]]
        room, count, ending = struct.unpack_from(self.order + "HHB", head, 4)
        if not 0 < 4 * count <= room or len(head) < _FIXED + room:
            raise InputError(f"{source.name} is SEG-2 with no traces, or is damaged or cut before its first one")
        self._end = head[9 : 9 + min(ending, 2)] or b"\0"
        self.pointers = struct.unpack_from(f"{self.order}{count}I", head, _FIXED)
        self.keywords = self._keywords(head[_FIXED + room : min(self.pointers)])

    def _keywords(self, strings: bytes) -> dict[str, str]:
        """Each string begins with the distance to the next."""
        found, at = {}, 0
        while at + 2 < len(strings) and (length := struct.unpack_from(self.order + "H", strings, at)[0]) > 1:
            if words := strings[at + 2 : at + length].partition(self._end)[0].decode("latin-1").split():
                found[words[0].upper()] = " ".join(words[1:])
            at += length
        return found

    def blocks(self) -> Iterator[Block]:
        """The traces in order. A keyword of the file holds for any trace that does not give its own."""
        source = self.source
        for number, pointer in enumerate(self.pointers, 1):
            cut = CutShortError(f"{source.name} is cut short at trace {number} of {len(self.pointers)}")
            if len(fixed := source.at(pointer, _FIXED)) < _FIXED:
                raise cut
            mark, length, _, samples, code = struct.unpack_from(self.order + "HHIIB", fixed)
            if mark != _TRACE_MARK or length < _FIXED or not samples:
                raise InputError(f"{source.name} is damaged: there is no trace where its trace {number} should begin")
            if code not in (*_TYPES, _PACKED):
                raise InputError(f"trace {number} of {source.name} has the sample format {code}; SEG-2 has 1 to 5")
            keywords = self.keywords | self._keywords(source.at(pointer + _FIXED, length - _FIXED))
            block = Block(pointer + length, samples, code, keywords)
            if block.start + block.size > source.size:
                raise cut
            yield block

    def samples(self, block: Block) -> Doubles:
        """The numbers as they are stored."""
        raw = self.source.at(block.start, block.size)
        if block.code != _PACKED:
            return np.frombuffer(raw, self.order + _TYPES[block.code]).astype(np.float64)
        # A word of four exponents, the lowest bits first; then four mantissas in ones' complement.
        words = np.frombuffer(raw, self.order + "i2").reshape(-1, 5)
        exponents, mantissas = (words[:, :1] >> [0, 4, 8, 12]) & 15, words[:, 1:] + (words[:, 1:] < 0)
        return np.asarray(mantissas * 2.0**exponents).ravel()[: block.samples]
