"""The times of a trial layer's reflection on each trace, and the semblance along them.

A normal ray ends on the reflector and gives its dip. Pairs of rays go up from there at equal angles, and so
give the whole moveout with no two-point search and no interface to fit.
"""

from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Floats, Integers, kernel
from sfcore.vector import WIDTH, fill, interpolate, load, ramp, total
from sfcore_basics import advancing
from sfcore_crs import LEAD, Copy
from sfcore_modelbuilding.mapping import Curve, normal_rays
from sfcore_rays import Medium, shoot

_ANGLES = 9
_WINDOW = np.sin(np.pi * np.arange(WIDTH) / (WIDTH - 1)).astype(np.float32)


class Gathers(NamedTuple):
    """The traces of the places analysed, in their order, with the horizon's time at each one's midpoint."""

    x: Doubles
    starts: Integers
    rows: Integers
    half_offset: Doubles
    t0: Doubles
    static: Doubles
    """By how much each is earlier than it would be from the surface that the rays reach."""


def moveout_table(medium: Medium, horizon: Curve, surface: float, places: Doubles, widest: float) -> Doubles:
    """At each place and angle of reflection up to ``widest``: h², and t² - t0². NaN where no ray comes up."""
    tips, angles = normal_rays(medium, horizon, surface), np.linspace(0, widest, _ANGLES + 1)[1:]
    back = np.arctan2(-tips.px, -tips.pz) + np.multiply.outer([1, -1], angles)[:, :, None]
    legs = shoot(medium, tips.x, tips.z, back, surface=surface)
    time, midpoint, table = legs.time.sum(axis=0), legs.x.mean(axis=0), np.full((2, len(places), _ANGLES + 1), np.nan)
    table[:, :, 0] = 0
    for k, kept in enumerate(
        advancing(np.where(np.isfinite(t), m, np.nan)) for t, m in zip(time, midpoint, strict=True)
    ):
        if kept.any():
            at, half = midpoint[k, kept], np.ptp(legs.x[:, k, kept], axis=0) / 2
            t0 = np.interp(at, *horizon[:2]) + np.interp(at, horizon[0], horizon[2]) * (
                at - np.clip(at, *horizon[0][[0, -1]])
            )
            table[:, :, k + 1] = [np.interp(places, at, each) for each in (half**2, time[k, kept] ** 2 - t0**2)]
    return table


@kernel
def _measure(
    found: Doubles, samples: Floats, gathers: Gathers, table: Doubles, limits: Doubles, timing: tuple[float, float]
) -> None:
    for place in range(len(gathers.x)):
        squares, delays, stack, energy, count = table[0, place], table[1, place], fill(0), fill(0), 0
        for i in range(gathers.starts[place], gathers.starts[place + 1]):
            if gathers.half_offset[i] > limits[place]:
                continue
            squared, k, count = gathers.half_offset[i] ** 2, 1, count + 1
            while k < len(squares) - 1 and squares[k] < squared and squares[k + 1] > squares[k]:
                k += 1
            delay = delays[k - 1] + (squared - squares[k - 1]) / (squares[k] - squares[k - 1]) * (
                delays[k] - delays[k - 1]
            )
            time = np.sqrt(gathers.t0[i] ** 2 + delay) - gathers.static[i]
            window = interpolate(
                samples, gathers.rows[i], ramp() + ((time - timing[0]) / timing[1] + LEAD - (WIDTH - 1) / 2)
            )
            stack, energy = stack + window, energy + window * window
        found[0, place] = total(stack * stack * load(_WINDOW, 0)) / (
            total(energy * load(_WINDOW, 0)) + 0.01 * count + 1e-30
        )
        found[1, place] = count


def strengths(copy: Copy, gathers: Gathers, table: Doubles, limits: Doubles) -> Doubles:
    """At each place, fold times semblance and the fold, of the half-offsets within its limit."""
    found = np.zeros((2, len(gathers.x)))
    _measure(found, copy.samples, gathers, table, limits, (float(copy.time.o), float(copy.time.d)))
    return found
