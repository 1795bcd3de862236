"""Kirchhoff time migration."""

from sfcore import Tool, hookimpl
from sfcore_timemig.tools import timemig

__all__ = ["timemig"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [timemig]
