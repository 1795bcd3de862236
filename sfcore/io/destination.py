"""Places to write to that hold a whole result or none."""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO, BinaryIO

from sfcore.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a file that cannot be made, before any work is spent on it."""
    folder = Path(path).resolve().parent
    if os.path.isdir(path):
        raise InputError(f"cannot write {os.fspath(path)}: it is a folder")
    if not folder.is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: there is no folder {folder}")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError(f"cannot write {os.fspath(path)}: permission denied")


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream that becomes the file only once it is whole. Until then an older file stays as it is."""
    check_writable(path)
    if os.path.exists(path) and not os.path.isfile(path):  # a device or a named pipe
        with open(path, "wb") as stream:
            yield stream
        return
    final = Path(path).resolve()
    draft = final.with_name(f".{final.name[:200]}.{os.urandom(4).hex()}.part")
    try:
        with open(draft, "xb") as stream:
            yield stream
        draft.replace(final)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def undone_on_failure(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """An open stream. If it is a file, a failure cuts it back to the length that it had."""
    length = None
    with contextlib.suppress(OSError, ValueError):
        status = os.fstat(stream.fileno())
        length = status.st_size if stat.S_ISREG(status.st_mode) else None
    try:
        yield stream
        stream.flush()
    except BaseException:
        if length is not None:
            with contextlib.suppress(OSError):
                stream.flush()
            with contextlib.suppress(OSError):
                os.ftruncate(stream.fileno(), length)
        raise
