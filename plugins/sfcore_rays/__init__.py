"""Rays in layered and smooth VTI models: shooting, two-point reflections, and wavefront construction."""

from sfcore import Solver, Tool, hookimpl
from sfcore_rays.derivatives import Derivatives, differentiated
from sfcore_rays.medium import NAMES, Medium, basis, changed, medium_of
from sfcore_rays.tools import raytimes, smoothed, solver
from sfcore_rays.tracing import Rays, shoot
from sfcore_rays.two_point import Reflections, reflections

__all__ = [
    "NAMES",
    "Derivatives",
    "Medium",
    "Rays",
    "Reflections",
    "basis",
    "changed",
    "differentiated",
    "medium_of",
    "raytimes",
    "reflections",
    "shoot",
    "smoothed",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [raytimes]


@hookimpl
def sfcore_solvers() -> dict[str, Solver]:
    return {"rays": solver(by_energy=False), "energy": solver(by_energy=True)}
