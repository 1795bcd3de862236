"""The per-user store of compiled kernels and of the plugin index. Losing it only costs time."""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

_DIGEST = 32


def _folder() -> Path | None:
    """The first usable folder. It holds machine code, so it must be the user's alone."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    usual = os.environ.get("SFCORE_CACHE") or (os.path.join(home, "sfcore") if os.path.isabs(home) else "")
    for last_resort in (False, True):
        name = os.path.join(tempfile.gettempdir(), f"sfcore-{os.getuid()}") if last_resort else usual
        with contextlib.suppress(OSError):
            os.makedirs(name, mode=0o700, exist_ok=True)
            status = os.stat(name)
            if status.st_uid == os.getuid() and not status.st_mode & 0o002 and os.access(name, os.W_OK):
                return Path(name)
    return None


def load(name: str) -> bytes | None:
    """What was stored under this name, if it is there and whole."""
    if folder := _folder():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[_DIGEST:]).digest() == stored[:_DIGEST]:
                return stored[_DIGEST:]
    return None


def store(name: str, content: bytes) -> None:
    """Keep ``content``. Many processes may do so at once."""
    if folder := _folder():
        with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as private:
            draft = Path(private, name)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(folder / name)
