"""From the P velocity on to the shear velocity, and a PS image that ties with the PP one."""

from typing import NamedTuple

import numpy as np

from sfcore import ConvergenceError, InputError, read_table
from sfcore_autoimage.depth_imaging import Migrator
from sfcore_autoimage.journal import Journal, rounded
from sfcore_autoimage.preparation import Prepared
from sfcore_autoimage.recipe import Extra, File, Recipe, stage
from sfcore_autoimage.settings import Settings
from sfcore_basics import math
from sfcore_converted import gammascan
from sfcore_tomography import pstomo


class ShearImage(NamedTuple):
    """``tie`` is the rms difference in depth from the PP image, or None if the tomography failed."""

    velocity: File
    image: File
    gathers: File
    tie: float | None


def shear_imaged(
    recipe: Recipe,
    journal: Journal,
    migrator: Migrator,
    lines: tuple[Prepared, Prepared],
    vp: File,
    datum: float,
    settings: Settings,
) -> ShearImage:
    """For the PP line and the PS one. Where the tomography fails, its start is kept and the journal says so."""
    pp, ps = (line.traces for line in lines)
    shared = {"pp": pp, "vp": vp, "datum": datum or None}
    starts: list[dict[str, object]] = [{"gamma": settings.gamma}]
    try:
        if settings.gamma is None:
            scanned = recipe.run("vs-start", ps, stage(gammascan, **shared))
            ratios = vp.grid.values / scanned.grid.values
            starts = [{"gamma": rounded(float(np.median(ratios[:, : ratios.shape[1] // 2])))}, {"vs": scanned}]
    except InputError as error:
        raise InputError(f"ps=: {error}; gamma= gives a vp/vs to start from") from None
    # One ratio keeps the shape of vp in each layer. The scan's, which varies with depth, is the fallback.
    journal.choose("gamma", settings.gamma, starts[0]["gamma"], "a scan of flatness and of the tie with PP")
    for start in starts:
        try:
            velocity = recipe.run("vs", ps, stage(pstomo, **shared, **start, misfit=Extra("ties.csv")))
            tie = float(read_table(recipe["ties.csv"].path).columns("tie")["tie"][-1])
            break
        except InputError as error:
            if settings.gamma and not isinstance(error, ConvergenceError):
                raise InputError(f"ps=: {error}") from None
            problem = error
    else:
        journal.doubts.append(f"The PS image is not tied to the PP one, and vs is only its start. pstomo: {problem}.")
        tie = None
        velocity = recipe.run("vs", vp, stage(math, output=f"input/{settings.gamma!r}")) if settings.gamma else scanned
    image = recipe.run("ps-image", ps, migrator.migration("ps-gathers.rsf", migrator.x, mode="ps", vp=vp, vs=velocity))
    return ShearImage(velocity, image, recipe["ps-gathers.rsf"], tie)
