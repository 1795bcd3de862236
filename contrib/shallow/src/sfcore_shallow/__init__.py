"""Shallow seismic and radar work: SEG-2 records, and Stolt migration."""

from sfcore import Format, Grid, Tool, hookimpl
from sfcore_shallow.seg2 import SEG2
from sfcore_shallow.tools import stolt

__all__ = ["SEG2", "stolt"]


@hookimpl
def sfcore_tools() -> list[Tool[Grid]]:
    return [stolt]


@hookimpl
def sfcore_formats() -> list[Format]:
    return [SEG2]
