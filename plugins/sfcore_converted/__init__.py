"""Converted waves beside P waves: the vp/vs scan, the pairing of events, and PP+PS=SS."""

from sfcore import Tool, hookimpl
from sfcore_converted.depth_frame import fitted, output_axes, remapped, vertical_times
from sfcore_converted.lines import Line, lines_of
from sfcore_converted.pairing import Events, events_of, joined, pair_events
from sfcore_converted.pure_shear import ppss
from sfcore_converted.ratio_scan import gammascan
from sfcore_converted.registration import register

__all__ = [
    "Events",
    "Line",
    "events_of",
    "fitted",
    "gammascan",
    "joined",
    "lines_of",
    "output_axes",
    "pair_events",
    "ppss",
    "register",
    "remapped",
    "vertical_times",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [gammascan, register, ppss]
