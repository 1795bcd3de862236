"""The velocity range, the CRS stack, and its time migration."""

from typing import NamedTuple

import numpy as np

from sfcore import Grid, InputError
from sfcore_autoimage.journal import Journal, rounded
from sfcore_autoimage.preparation import Prepared
from sfcore_autoimage.recipe import Extra, File, Recipe, stage
from sfcore_autoimage.settings import Settings
from sfcore_basics import vtrend
from sfcore_crs import crs, crsvel
from sfcore_timemig import timemig

_BELOW, _ABOVE = 0.75, 1.8  # times the trend, for stacking velocities, which dips raise
_TIMES = 5


class TimeImage(NamedTuple):
    """``trend`` is the line's usual stacking velocity, and ``limits`` are those of interval velocities."""

    trend: Grid
    v0: float
    limits: tuple[float, float]
    stack: File
    attributes: File
    velocity: File
    image: File


def time_imaged(recipe: Recipe, journal: Journal, line: Prepared, settings: Settings) -> TimeImage:
    """It refuses data in which no velocity can be measured."""
    trend = recipe.run("trend", line.traces, stage(vtrend, freq=line.freq, dx=settings.dx)).grid
    shallowest = float(trend.values.min())
    direct = 0.5 * shallowest < line.direct < shallowest
    v0 = journal.choose(
        "v0",
        settings.v0,
        rounded(line.direct if direct else shallowest),
        "the velocity of the first arrivals" if direct else "the least stacking velocity",
    )
    vmin = journal.choose("vmin", settings.vmin, rounded(_BELOW * v0), "three quarters of v0")
    vmax = journal.choose(
        "vmax", settings.vmax, rounded(2 * float(trend.values.max())), "twice the greatest stacking velocity"
    )
    if vmax <= vmin:
        raise InputError(f"vmax={vmax:g} must be above vmin={vmin:g}")
    time = trend.axis(1)
    times = [rounded(t) for t in np.linspace(max(time.o, 0), time.last, _TIMES)]
    speeds = np.interp(times, time.values, trend.values)
    speeds[0] = min(speeds[0], v0)
    low, high = np.clip(_BELOW * speeds, vmin, _BELOW * vmax), np.clip(_ABOVE * speeds, vmin / _BELOW, vmax)
    if settings.vmin or settings.vmax:  # the trend may be what the user is correcting
        low, high = np.full(_TIMES, vmin), np.full(_TIMES, vmax)
    limits = {"t": times, "vmin": [*map(rounded, low)], "vmax": [*map(rounded, high)]}
    stack = recipe.run(
        "stack",
        line.traces,
        stage(crs, v0=v0, **limits, freq=line.freq, dx=settings.dx, attributes=Extra("attributes.rsf")),
    )
    velocity = recipe.run("vmig", recipe["attributes.rsf"], stage(crsvel))
    image = recipe.run("time-image", stack, stage(timemig, vel=velocity))
    return TimeImage(trend, v0, (vmin, vmax), stack, recipe["attributes.rsf"], velocity, image)
