"""Everyday tools: files, headers, windows, filters, moveout and velocities."""

from sfcore import Tool, hookimpl
from sfcore_basics.amplitudes import balanced, gain, levelled, mute, noise
from sfcore_basics.antialiasing import MigrationFilters, alias_level
from sfcore_basics.arithmetic import math
from sfcore_basics.assessment import assess
from sfcore_basics.checks import first_samples, section_of
from sfcore_basics.coherence import (
    APERTURE_TAPER,
    Best,
    Curves,
    Scan,
    aperture_weight,
    scan_across,
    scan_room,
    semblance,
    window_stacks,
)
from sfcore_basics.conversion import convert
from sfcore_basics.curves import advancing, jumps, local_fit, stretches
from sfcore_basics.filters import band_response, bandpass, filtered, running_maximum, smooth
from sfcore_basics.inspection import headers, info
from sfcore_basics.midpoints import Bins, bins_among, cmp_bins, midpoint_bins, trace_offsets
from sfcore_basics.moveout import Stretch, check_moveout, nmo, time_velocity, volume_velocity
from sfcore_basics.output_traces import regular_gathers, wanted_traces
from sfcore_basics.parameters import BinCount, BinWidth, Datum, FirstBin, FirstOffset, OffsetCount, OffsetWidth
from sfcore_basics.picking import Picks, best_path, ridge, weighted_median
from sfcore_basics.places import distance_from, is_areal, length, major
from sfcore_basics.selection import sethead, sort, window
from sfcore_basics.spectra import Frequency, average_power, dominant_period, envelope, fine_response, resampled
from sfcore_basics.stacking import bin, stack
from sfcore_basics.time_variant import Times, check_times, in_time
from sfcore_basics.tracking import COASTING, Dips, dips_of, from_seeds, strongest_tracks
from sfcore_basics.trend import vtrend
from sfcore_basics.velocities import dix, grid, velocity
from sfcore_basics.velocity_scan import trial_velocities, vscan

__all__ = [
    "APERTURE_TAPER",
    "COASTING",
    "Best",
    "BinCount",
    "BinWidth",
    "Bins",
    "Curves",
    "Datum",
    "Dips",
    "FirstBin",
    "FirstOffset",
    "Frequency",
    "MigrationFilters",
    "OffsetCount",
    "OffsetWidth",
    "Picks",
    "Scan",
    "Stretch",
    "Times",
    "advancing",
    "alias_level",
    "aperture_weight",
    "assess",
    "average_power",
    "balanced",
    "band_response",
    "bandpass",
    "best_path",
    "bin",
    "bins_among",
    "check_moveout",
    "check_times",
    "cmp_bins",
    "convert",
    "dips_of",
    "distance_from",
    "dix",
    "dominant_period",
    "envelope",
    "filtered",
    "fine_response",
    "first_samples",
    "from_seeds",
    "gain",
    "grid",
    "headers",
    "in_time",
    "info",
    "is_areal",
    "jumps",
    "length",
    "levelled",
    "local_fit",
    "major",
    "math",
    "midpoint_bins",
    "mute",
    "nmo",
    "noise",
    "regular_gathers",
    "resampled",
    "ridge",
    "running_maximum",
    "scan_across",
    "scan_room",
    "section_of",
    "semblance",
    "sethead",
    "smooth",
    "sort",
    "stack",
    "stretches",
    "strongest_tracks",
    "time_velocity",
    "trace_offsets",
    "trial_velocities",
    "velocity",
    "volume_velocity",
    "vscan",
    "vtrend",
    "wanted_traces",
    "weighted_median",
    "window",
    "window_stacks",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [value for value in globals().values() if isinstance(value, Tool)]
