"""Synthetic data."""

from sfcore import Tool, hookimpl
from sfcore_synthetic.exploding import explode
from sfcore_synthetic.tools import synth

__all__ = ["explode", "synth"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [synth, explode]
