"""Synthetic data."""

from sfcore import Tool, hookimpl
from sfcore_synthetic.tools import synth

__all__ = ["synth"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [synth]
