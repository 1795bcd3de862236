"""First-arrival traveltimes (Vidale, 1988), and their perturbation for nearby models."""

from sfcore import Solver, Tool, hookimpl
from sfcore_eikonal.layout import SourceDepths, SourcePlaces, resampled_times, table_layout
from sfcore_eikonal.perturbation import ray_integrals
from sfcore_eikonal.solver import first_arrivals, vidale
from sfcore_eikonal.tools import eikonal

__all__ = [
    "SourceDepths",
    "SourcePlaces",
    "eikonal",
    "first_arrivals",
    "ray_integrals",
    "resampled_times",
    "table_layout",
]


@hookimpl
def sfcore_tools() -> list[Tool[object]]:
    return [eikonal]


@hookimpl
def sfcore_solvers() -> dict[str, Solver]:
    return {"eikonal": vidale}
