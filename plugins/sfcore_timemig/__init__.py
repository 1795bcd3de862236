"""Kirchhoff time migration, and the parts of its operator that partial migration shares."""

from sfcore import Tool, hookimpl
from sfcore_timemig.medium import checked_velocity, slowness_of
from sfcore_timemig.migration import Angle, Antialias, Aperture, Tables, Weights, filter_room, migrate
from sfcore_timemig.operator import cone_for, cone_weight, leg_time, migration_weight, ray
from sfcore_timemig.summation import SLOWNESS, VERTICAL, Frame, between_knots, read_level
from sfcore_timemig.survey import Sections, Survey, survey_of
from sfcore_timemig.tools import ColumnStep, Velocity, image_tables, timemig

__all__ = [
    "SLOWNESS",
    "VERTICAL",
    "Angle",
    "Antialias",
    "Aperture",
    "ColumnStep",
    "Frame",
    "Sections",
    "Survey",
    "Tables",
    "Velocity",
    "Weights",
    "between_knots",
    "checked_velocity",
    "cone_for",
    "cone_weight",
    "filter_room",
    "image_tables",
    "leg_time",
    "migrate",
    "migration_weight",
    "ray",
    "read_level",
    "slowness_of",
    "survey_of",
    "timemig",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [timemig]
