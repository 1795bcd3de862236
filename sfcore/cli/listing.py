"""The lists of tools and of plugins."""

import sys

from sfcore.errors import printable
from sfcore.registry import KINDS, registry
from sfcore.version import __version__

COMMANDS = {
    "link": "Write an sfTOOL launcher for each tool into a folder, shadowing no program on PATH.",
    "new-plugin": "Write a plugin package that installs and passes its own test.",
    "plugins": "List the plugins, with their versions and any that failed to load.",
    "reference": "Write the reference of the tools, as Markdown.",
}


def _listing() -> str:
    plugins = registry()
    lines = ["Usage: sfcore TOOL [FILE ...] key=value ... < in > out", "       sfcore TOOL --help"]
    for plugin in plugins.entries:
        if tools := plugins.offers(plugin)["tools"]:
            lines += ["", plugin, *(f"  {name:<12} {tool.summary}" for name, tool in sorted(tools.items()))]
    lines += ["", "commands", *(f"  {name:<12} {summary}" for name, summary in COMMANDS.items())]
    return "\n".join(lines)


def _clashes() -> list[str]:
    plugins = registry()
    owners = ((name, plugins.owners(kind, name)) for kind in KINDS for name in sorted(plugins.names(kind)))
    return [f"the plugins {' and '.join(several)} both offer {name}" for name, several in owners if len(several) > 1]


def list_tools() -> None:
    """The tools by plugin, and on standard error any plugin that failed or clashes."""
    print(_listing())
    failures = [f"the plugin {plugin} failed to load: {why}" for plugin, why in registry().failures.items()]
    for fault in (*failures, *_clashes()):
        print(f"sfcore: {printable(fault)}", file=sys.stderr)


def plugin_table() -> str:
    """A line for each plugin: its distribution and version, and what it offers or why it failed."""
    plugins, rows = registry(), [("plugin", "from", "offers")]
    for plugin, entry in plugins.entries.items():
        offers = "; ".join(f"{kind}: {' '.join(sorted(own))}" for kind, own in plugins.offers(plugin).items() if own)
        state = f"FAILED to load: {plugins.failures[plugin]}" if plugin in plugins.failures else offers or "nothing"
        origin = f"{entry.dist.name} {entry.dist.version}" if entry.dist else f"sfcore {__version__}"
        rows.append((plugin, origin, state))
    first, second = (max(len(row[column]) for row in rows) for column in (0, 1))
    lines = [f"{plugin:<{first}}  {origin:<{second}}  {state}" for plugin, origin, state in rows]
    return "\n".join(map(printable, [*lines, *_clashes()]))
