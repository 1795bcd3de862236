"""Tomography on migrated gathers: shear velocity from PS ties (Menyoli, 2002), and joint VTI analysis (Cai, 2013)."""

from sfcore import Tool, hookimpl
from sfcore_tomography.gridded import gridtomo
from sfcore_tomography.joint import jointmva
from sfcore_tomography.shear import pstomo

__all__ = ["gridtomo", "jointmva", "pstomo"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [gridtomo, pstomo, jointmva]
