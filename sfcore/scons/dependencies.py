"""What a target depends on besides the files that its flow names."""

import functools
import hashlib
import re
from pathlib import Path

from sfcore.cli.arguments import Call
from sfcore.errors import InputError
from sfcore.io import rsf
from sfcore.io.rsf_header import read_header
from sfcore.io.source import Source
from sfcore.registry import CORE, registry, source_files


@functools.cache
def _code(plugin: str) -> bytes:
    return b"\0".join(file.read_bytes() for file in source_files(registry().entries[plugin].module))


def code_digest(call: Call) -> str:
    """A digest of the code that a call may run: the core, its plugin, the plugins that those import or call."""
    plugins = registry()
    used = [CORE, *plugins.owners("tools", call.tool.name), *plugins.owners("formats")]
    if "solver" in call.tool.parameters:
        used += plugins.owners("solvers", call.values.get("solver", call.tool.parameters["solver"].default))
    for plugin in used:
        imported = set(re.findall(rb"^\s*(?:from|import)\s+(\w+)", _code(plugin), re.MULTILINE))
        packages = {other: entry.module.partition(".")[0].encode() for other, entry in plugins.entries.items()}
        used += [other for other, package in packages.items() if package in imported and other not in used]
    return hashlib.sha256(b"\0".join(_code(plugin) for plugin in sorted(set(used)))).hexdigest()


def linked_files(path: Path) -> list[Path]:
    """The files of samples and of trace headers that an RSF header points to."""
    try:
        source = Source(path)
        if not rsf.detect(source.head):
            return []
        keys = read_header(source).keys
        names = [keys[key] for key in ("in", "head") if keys.get(key, "stdin") != "stdin"]
        files = [linked for name in names if (linked := rsf.beside(name, source, "data").path) not in (None, path)]
    except InputError:
        return []  # the tool that reads it will say what is wrong
    return [file.absolute() for linked in files if linked for file in (linked, *linked_files(linked))]
