"""What ``sfcore`` alone prints."""

import sys

from sfcore.registry import registry


def _listing() -> str:
    plugins = registry()
    lines = ["Usage: sfcore TOOL [FILE ...] key=value ... < in > out", "       sfcore TOOL --help"]
    for plugin in plugins.entries:
        if tools := plugins.offers(plugin)["tools"]:
            lines += ["", plugin, *(f"  {name:<12}{tool.summary}" for name, tool in sorted(tools.items()))]
    lines += ["", "commands", f"  {'link DIR':<12}Write an sfTOOL launcher for each tool."]
    return "\n".join(lines)


def _report_faults() -> None:
    plugins = registry()
    for plugin, why in plugins.failures.items():
        print(f"sfcore: the plugin {plugin} failed to load: {why}", file=sys.stderr)
    for name in sorted(plugins.names("tools")):
        if len(owners := plugins.owners("tools", name)) > 1:
            print(f"sfcore: the plugins {' and '.join(owners)} both offer {name}", file=sys.stderr)


def list_tools() -> None:
    """The tools by plugin, and on standard error any plugin that failed or clashes."""
    print(_listing())
    _report_faults()
