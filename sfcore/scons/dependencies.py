"""The code that a target depends on."""

import functools
import hashlib
import re

from sfcore.cli.arguments import Call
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
