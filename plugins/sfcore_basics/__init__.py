"""Everyday tools: files, headers, windows, filters, moveout and velocities."""

from sfcore import Tool, hookimpl
from sfcore_basics.amplitudes import gain, mute, noise
from sfcore_basics.arithmetic import math
from sfcore_basics.coherence import semblance, vscan
from sfcore_basics.filters import bandpass, filtered, smooth
from sfcore_basics.inspection import convert, headers, info
from sfcore_basics.midpoints import Bins, bin, midpoint_bins, stack
from sfcore_basics.moveout import nmo
from sfcore_basics.selection import sethead, sort, window
from sfcore_basics.velocities import dix, grid, velocity

__all__ = [
    "Bins",
    "bandpass",
    "bin",
    "convert",
    "dix",
    "filtered",
    "gain",
    "grid",
    "headers",
    "info",
    "math",
    "midpoint_bins",
    "mute",
    "nmo",
    "noise",
    "semblance",
    "sethead",
    "smooth",
    "sort",
    "stack",
    "velocity",
    "vscan",
    "window",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [value for value in globals().values() if isinstance(value, Tool)]
