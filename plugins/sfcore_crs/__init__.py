"""The common-reflection-surface stack, its attributes, and what they give: velocities and enhanced traces."""

from sfcore import Tool, hookimpl
from sfcore_crs.apertures import fresnel_radius
from sfcore_crs.attributes import Attributes, SurfaceVelocity
from sfcore_crs.enhancement import partialcrs
from sfcore_crs.line import LEAD, Copy, Line
from sfcore_crs.migration_velocity import crsvel
from sfcore_crs.reuse import apertures_for
from sfcore_crs.tools import crs, crssmooth, crsstack

__all__ = [
    "LEAD",
    "Attributes",
    "Copy",
    "Line",
    "SurfaceVelocity",
    "apertures_for",
    "crs",
    "crssmooth",
    "crsstack",
    "crsvel",
    "fresnel_radius",
    "partialcrs",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [crs, crsstack, crssmooth, crsvel, partialcrs]
