"""Partial time migration and demigration (Yang 2016)."""

from sfcore import Tool, hookimpl
from sfcore_partial.demigration import Demigration
from sfcore_partial.tools import partialdemig, partialmig

__all__ = ["Demigration", "partialdemig", "partialmig"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [partialmig, partialdemig]
