"""Room for large arrays: refused early when there is none, and on disk when that will do."""

import math
import os
import shutil
import tempfile
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sfcore.errors import InputError

_SMALL = 8 << 20  # bytes that are not worth a file
_CACHE_LINE = 64


def size_text(count: float) -> str:
    """A number of bytes as people say it."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 1000:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def allocate(shape: Sequence[int], what: str, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Zeros in memory, aligned for vector loads. ``what`` names them if the machine is too small."""
    size = math.prod(int(n) for n in shape) * np.dtype(dtype).itemsize
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if size > memory:
        raise InputError(
            f"{what} would take {size_text(size)} and this machine has {size_text(memory)} of memory; "
            "ask for fewer samples"
        )
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def temporary_file(size: int, what: str) -> IO[bytes]:
    """A nameless file under TMPDIR, where there is room for ``size`` bytes."""
    folder = tempfile.gettempdir()
    free = shutil.disk_usage(folder).free
    if size > free:
        raise InputError(
            f"{what} would take {size_text(size)} and {folder} has {size_text(free)} free; "
            "check the sizes, or point TMPDIR at a larger disk"
        )
    return tempfile.TemporaryFile()


def scratch(shape: Sequence[int], what: str, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Zeros that live in a nameless file when they are many, so that they need not fit in memory."""
    size = math.prod(int(n) for n in shape) * np.dtype(dtype).itemsize
    if size <= _SMALL:
        return allocate(shape, what, dtype)
    with temporary_file(size, what) as file:
        if hasattr(os, "posix_fallocate"):  # a full disk is then an error here, not a signal later
            os.posix_fallocate(file.fileno(), 0, size)
        return np.asarray(np.memmap(file, np.dtype(dtype), "r+", shape=tuple(shape)))
