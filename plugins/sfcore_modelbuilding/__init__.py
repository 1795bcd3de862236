"""Velocity model building in depth: horizons, coherency inversion, half-space scans and residual moveout."""

from sfcore import Tool, hookimpl
from sfcore_modelbuilding.gathers import GatherIncidence, depth_gathers, flatness
from sfcore_modelbuilding.half_space_scan import cvhs
from sfcore_modelbuilding.mapping import maphorizons
from sfcore_modelbuilding.picking import pick
from sfcore_modelbuilding.residual import rmo
from sfcore_modelbuilding.stripping import coherency
from sfcore_modelbuilding.update import rmoupdate

__all__ = [
    "GatherIncidence",
    "coherency",
    "cvhs",
    "depth_gathers",
    "flatness",
    "maphorizons",
    "pick",
    "rmo",
    "rmoupdate",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [pick, maphorizons, coherency, cvhs, flatness, rmo, rmoupdate]
