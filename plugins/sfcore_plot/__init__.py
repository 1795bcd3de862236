"""Figures fit for a paper."""

from sfcore import Tool, hookimpl
from sfcore_plot.tools import plot

__all__ = ["plot"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [plot]
