"""``sfTOOL`` launchers, for those used to Madagascar's names."""

import os
import shlex
import sys
from pathlib import Path

from sfcore.io.destination import replacing
from sfcore.registry import registry

PROGRAM = (sys.executable, "-P", "-m", "sfcore_main")
"""The sfcore of this Python, with no environment active and nothing imported from the working folder."""
_OPENING = b"#!/bin/sh\n# written by sfcore link\n"


def _is_foreign(program: Path) -> bool:
    if not program.is_file():
        return os.path.lexists(program)
    try:
        with program.open("rb") as file:
            return file.read(len(_OPENING)) != _OPENING
    except OSError:
        return True


def write_launchers(folder: Path) -> tuple[list[str], dict[str, Path]]:
    """Return the launchers written, and for each one left out the program that has its name."""
    folder.mkdir(parents=True, exist_ok=True)
    written, skipped = [], {}
    for tool in sorted(registry().names("tools")):
        name = f"sf{tool}"
        places = [Path(place, name) for place in (str(folder), *os.get_exec_path())]
        if taken := next(filter(_is_foreign, places), None):
            skipped[name] = taken
            continue
        with replacing(folder / name) as file:
            file.write(_OPENING + os.fsencode(f'exec {shlex.join([*PROGRAM, tool])} "$@"\n'))
        (folder / name).chmod(0o755)
        written.append(name)
    return written, skipped
