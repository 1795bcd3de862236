"""Elastic Kirchhoff depth migration (Kuo and Dai, 1984; Menyoli, 2002) and its adjoint."""

from sfcore import Tool, hookimpl
from sfcore_kirchhoff.medium import surveyed
from sfcore_kirchhoff.operator import Component, Kirchhoff, Mode, velocity_fields
from sfcore_kirchhoff.tools import kirchhoff

__all__ = ["Component", "Kirchhoff", "Mode", "kirchhoff", "surveyed", "velocity_fields"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [kirchhoff]
