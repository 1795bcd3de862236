"""How flat depth gathers are: the measure by which one velocity model is better than another."""

import math
from typing import Annotated

import numpy as np

from sfcore import Axis, Bounds, Floats, Grid, InputError, Traces, allocate, as_grid, log, map_blocks, tool
from sfcore.vector import taper
from sfcore_basics import dominant_period, envelope, running_maximum, smooth

_AROUND, _ABOVE = 3, 1.3  # an event stands this much above the quietest depth within so many periods

GatherIncidence = Annotated[float, "Widest angle used, on a straight ray, in degrees", Bounds(least=5, most=70)]


def depth_gathers(gathers: Grid) -> tuple[Floats, Axis, float]:
    """The samples as (x, offset, z); the half offsets, in depth steps; and the dominant period, in samples."""
    z, offsets, x = (gathers.axis(number) for number in (1, 2, 3))
    if (
        z.domain == "time"
        or "offset" not in offsets.label.lower()
        or gathers.values.size != z.n * offsets.n * x.n
        or offsets.n < 3
    ):
        raise InputError("the input must be depth gathers (z, offset, x) of three offsets or more, as kirchhoff writes")
    cube = gathers.real().reshape(x.n, offsets.n, z.n)
    if bad := [column for column in range(x.n) if not np.isfinite(cube[column]).all()]:
        raise InputError(f"the gather at x={x.values[bad[0]]:g} holds NaN or infinite samples")
    offsets, scale = offsets.to(z.unit), z.d * (1 if "half" in offsets.label.lower() else 2)
    period = dominant_period(Traces(cube[:: x.n // 32 + 1].reshape(-1, z.n), Axis(z.n), {}))
    return cube, Axis(offsets.n, offsets.o / scale, offsets.d / scale), period


@tool
def flatness(gathers: Grid, *, incidence: GatherIncidence = 35.0) -> Grid:
    """Semblance across the offsets of depth gathers, as (z, x, field): flatness, and the strength of the events.

    Flatness is 1 where every offset agrees, and 0 for noise at any fold. The header key flatness is its mean,
    weighted by strength.

        sfcore flatness cig.rsf > flatness.rsf
    """
    cube, half, period = depth_gathers(gathers)
    z, x, scale = gathers.axis(1), gathers.axis(3), float(np.abs(cube).max()) or 1.0
    reach = np.maximum(z.values / z.d, 1e-3) * math.tan(math.radians(incidence))
    mute = taper((1.125 - np.abs(half.values)[:, None] / reach) / 0.25).astype(np.float32)
    sums = allocate((2, x.n, z.n), "the flatness")

    def measure(column: int) -> None:
        # Products of different offsets alone are summed, and the most that they could add up to.
        gather = cube[column] / scale
        gather, level = gather * mute, envelope(gather) * mute / math.sqrt(2)
        sums[:, column] = [own.sum(axis=0) ** 2 - np.square(own).sum(axis=0) for own in (gather, level)]

    map_blocks(measure, range(x.n), "Measuring")
    window = {"rect1": max(round(period), 1), "rect2": max(round(period * z.d / x.d), 1)}
    products, most = (as_grid(smooth(Grid(own, (z, x)), **window)).values for own in sums)
    pairs = as_grid(
        smooth(Grid(mute.sum(axis=0) ** 2 - np.square(mute).sum(axis=0), [z]), rect1=window["rect1"])
    ).values
    size = np.sqrt(np.maximum(most, 0) / np.maximum(pairs, 1))
    # What lies between the events would dilute the mean, by more or less as the velocity stretches it.
    lack = np.where(pairs > 2, size.max() - size, 0).astype(np.float32)
    quiet = size.max() - running_maximum(lack, round(_AROUND * period))
    strength = np.sqrt(pairs.clip(0)) * np.maximum(size - _ABOVE * quiet, 0)
    strength = strength if strength.any() else np.sqrt(pairs.clip(0)) * size
    flat = np.clip(products / (most + 1e-6 * most.max() + 1e-30), 0, 1)
    if not strength.any():
        raise InputError(f"no depth has two offsets within incidence={incidence:g}")
    log.info("flatness=%.3f", mean := np.average(flat, weights=strength**1.5))
    keys = {"fields": "flatness,strength", "flatness": f"{mean:.4f}"}
    return Grid(np.array([flat, strength / strength.max()]), (z, x, Axis(2, label="Field")), attributes=keys)
