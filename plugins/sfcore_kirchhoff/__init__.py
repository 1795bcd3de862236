"""Elastic Kirchhoff depth migration (Kuo and Dai, 1984; Menyoli, 2002) and its adjoint."""

from sfcore import Tool, hookimpl
from sfcore_kirchhoff.columns import DIRECTION, TIME, WEIGHT, ColumnSum, ColumnTables
from sfcore_kirchhoff.medium import check_model, solid, solver_model, surveyed
from sfcore_kirchhoff.operator import Component, Kirchhoff, Mode, velocity_fields
from sfcore_kirchhoff.tools import Delta, Epsilon, SolverName, kirchhoff

__all__ = [
    "DIRECTION",
    "TIME",
    "WEIGHT",
    "ColumnSum",
    "ColumnTables",
    "Component",
    "Delta",
    "Epsilon",
    "Kirchhoff",
    "Mode",
    "SolverName",
    "check_model",
    "kirchhoff",
    "solid",
    "solver_model",
    "surveyed",
    "velocity_fields",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [kirchhoff]
