"""Diffraction imaging (Dell and Gajewski): separation by CRS attributes, and velocities from focusing."""

from sfcore import Tool, hookimpl
from sfcore_diffraction.focusing import focusscan
from sfcore_diffraction.separation import diffractions

__all__ = ["diffractions", "focusscan"]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [diffractions, focusscan]
