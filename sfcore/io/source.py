"""One input, whether a file or a pipe, plain or gzipped."""

import contextlib
import gzip
import os
import stat
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from sfcore.errors import InputError
from sfcore.grid import Integers
from sfcore.storage import temporary_file

_HEAD = 1 << 20  # more than two of the longest SU traces
_CHUNK = 1 << 20


def path_of(stream: IO[bytes]) -> Path | None:
    """The name of the regular file behind a stream, where the system or the working folder tells."""
    with contextlib.suppress(OSError, ValueError):
        status = os.fstat(stream.fileno())
        if not stat.S_ISREG(status.st_mode):
            return None
        link = Path(f"/proc/self/fd/{stream.fileno()}")
        for candidate in [link.resolve()] if link.exists() else Path.cwd().iterdir():
            if candidate.is_file() and os.path.samestat(status, candidate.stat()):
                return candidate
    return None


class _Rejoined:
    """A stream with the bytes already taken from it put back in front."""

    def __init__(self, taken: bytes, stream: IO[bytes] | gzip.GzipFile) -> None:
        self.taken, self.stream = taken, stream

    def read(self, size: int) -> bytes:
        pieces, self.taken = [self.taken[:size]], self.taken[size:]
        missing = size - len(pieces[0])
        some = getattr(self.stream, "read1", self.stream.read)  # one system call at a time, so Ctrl-C is heard
        while missing and (piece := some(missing)):
            pieces.append(piece)
            missing -= len(piece)
        return b"".join(pieces)


class Source:
    """The bytes of one input. A format reads them in order, or at any offset.

    A pipe is copied to a nameless file the first time that it is read at an offset.
    """

    def __init__(self, origin: str | os.PathLike[str] | IO[bytes]) -> None:
        self._opened = contextlib.ExitStack()
        weakref.finalize(self, self._opened.close)
        if isinstance(origin, str | os.PathLike):
            self.name, self.path = os.fspath(origin), Path(origin) if os.path.isfile(origin) else None
            try:
                stream: IO[bytes] = self._opened.enter_context(open(origin, "rb"))  # noqa: SIM115
            except OSError as error:
                raise InputError(f"cannot read {self.name}: {error.strerror}") from None
        else:
            stream, self.path = origin, path_of(origin)
            self.name = self.path.name if self.path else "the input"
        self._file = stream if self.path and stream.tell() == 0 else None
        self._start = 0  # the offset of the first byte that _file holds
        self._position = 0
        self._stream = _Rejoined(b"", stream)
        self.head = self._take(_HEAD)
        """The first megabyte, by which a format is recognised."""
        if self.head.startswith(b"\x1f\x8b\x08"):
            packed: Any = _Rejoined(self.head, stream)
            self._stream, self._file = _Rejoined(b"", gzip.GzipFile(fileobj=packed, mode="rb")), None
            self.head = self._take(_HEAD)
        self._stream.taken = self.head

    def _take(self, size: int) -> bytes:
        try:
            return self._stream.read(size)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{self.name} is a damaged or cut gzip file ({error}); fetch it again") from None

    @property
    def is_pipe(self) -> bool:
        """Whether reading at an offset would first copy the input to disk."""
        return self._file is None

    def read(self, size: int = -1) -> bytes:
        """The next bytes: fewer than ``size`` only at the end. By default, all that are left."""
        if size < 0:
            return b"".join(self.chunks())
        content = self._take(size)
        self._position += len(content)
        return content

    def unread(self, content: bytes) -> None:
        """Put back the end of what was just read."""
        self._stream.taken = content + self._stream.taken
        self._position -= len(content)

    def tell(self) -> int:
        """How many bytes have been read in order."""
        return self._position

    def chunks(self) -> Iterator[bytes]:
        """All that is left, piece by piece."""
        return iter(lambda: self.read(_CHUNK), b"")

    def file(self) -> IO[bytes]:
        """A real file with the input, or with what was left of a pipe."""
        if self._file is None:
            self._start = self._position
            copy = self._opened.enter_context(temporary_file(0, self.name))
            copy.writelines(self.chunks())
            copy.seek(0)
            self._file, self._stream, self._position = copy, _Rejoined(b"", copy), self._start
        return self._file

    @property
    def size(self) -> int:
        """The length of the whole input in bytes."""
        return os.fstat(self.file().fileno()).st_size + self._start

    def at(self, offset: int, size: int) -> bytes:
        """Bytes from any offset: fewer than ``size`` only at the end."""
        return os.pread(self.file().fileno(), size, offset - self._start)

    def mapped(self, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...]) -> NDArray[Any]:
        """An array that reads the file as it is used. Writing to it leaves the file as it is."""
        return np.asarray(np.memmap(self.file(), dtype, "c", offset - self._start, shape))

    def records(self, offset: int, length: int, indices: Integers) -> NDArray[np.uint8]:
        """The records of ``length`` bytes with these indices, the first record being at ``offset``."""
        descriptor = self.file().fileno()
        records = np.empty((len(indices), length), np.uint8)
        breaks = (np.flatnonzero(np.diff(indices) != 1) + 1).tolist()
        for first, end in zip([0, *breaks], [*breaks, len(indices)], strict=True):
            room = records[first:end].reshape(-1).data
            at = offset - self._start + int(indices[first]) * length
            while room:
                if not (count := os.preadv(descriptor, [room], at)):
                    raise InputError(f"{self.name} became shorter while it was read")
                room, at = room[count:], at + count
        return records
