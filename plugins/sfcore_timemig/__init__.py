"""Kirchhoff time migration, and the parts of its operator that partial migration shares."""

from sfcore import Tool, hookimpl
from sfcore_timemig.medium import checked_velocity
from sfcore_timemig.migration import Angle, Antialias, Aperture, Tables, Weights, filter_room, migrate
from sfcore_timemig.operator import (
    ACROSS,
    SKEW,
    SLOWNESS,
    VERTICAL,
    Ray,
    Slowness,
    cone_for,
    cone_weight,
    leg_time,
    migration_weight,
    ray,
    slowness_at,
    squared_time,
    steepness,
)
from sfcore_timemig.sections import Sections
from sfcore_timemig.summation import Frame, between_knots, read_level
from sfcore_timemig.survey import Survey, survey_of
from sfcore_timemig.tools import ColumnStep, Velocity, image_tables, timemig

__all__ = [
    "ACROSS",
    "SKEW",
    "SLOWNESS",
    "VERTICAL",
    "Angle",
    "Antialias",
    "Aperture",
    "ColumnStep",
    "Frame",
    "Ray",
    "Sections",
    "Slowness",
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
    "slowness_at",
    "squared_time",
    "steepness",
    "survey_of",
    "timemig",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [timemig]
