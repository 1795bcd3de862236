"""Where the samples of an RSF file go when Madagascar's data path is set."""

import hashlib
import os
import re
from pathlib import Path

from sfcore.errors import InputError


def _from_file(path: Path) -> str | None:
    """Lines of ``datapath=FOLDER``, or of ``HOST datapath=FOLDER`` for one host alone."""
    try:
        text = path.read_text(errors="replace")
    except OSError:
        return None
    by_host = dict(re.findall(r"^[ \t]*(?:(\S+)[ \t]+)?datapath=(\S+)", text, re.MULTILINE))
    return by_host.get(os.uname().nodename) or by_host.get("")


def find_datapath(given: str | None) -> str | None:
    """In Madagascar's order: ``datapath=``, ./.datapath, DATAPATH, ~/.datapath."""
    home = Path(os.path.expanduser("~/.datapath"))
    return given or _from_file(Path(".datapath")) or os.environ.get("DATAPATH") or _from_file(home)


def binary_name(header: Path, datapath: str) -> str:
    """The file for a header's samples.

    Away from the header, the name has a digest of the header's folder, so that two vel.rsf do not collide.
    """
    folder, prefix = (datapath, "") if os.path.isdir(datapath) else os.path.split(datapath)
    if not os.path.isdir(folder or "."):
        raise InputError(f"the data path {datapath} is not a folder; make it, or give another with datapath=")
    home = header.parent.resolve()
    if Path(folder).resolve() == home:
        return os.path.join(folder or ".", f"{prefix}{header.name}@")
    digest = hashlib.sha256(os.fsencode(home)).hexdigest()[:8]
    return os.path.join(os.path.abspath(folder), f"{prefix}{digest}-{header.name}@")
