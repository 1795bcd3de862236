"""Horizons between unmigrated time, migrated time and depth: along normal rays, or image rays (Hubral, 1977)."""

import math
from typing import Annotated, Literal

import numpy as np

from sfcore import NON_NEGATIVE, Doubles, Horizons, InputError, LayeredModel, Model, Spline, tool, warn
from sfcore_basics import advancing, local_fit, stretches
from sfcore_rays import Medium, Rays, medium_of, shoot, smoothed

Domain = Literal["unmigrated", "migrated", "depth"]
Curve = tuple[Doubles, Doubles, Doubles]
"""x, the time or depth, and its slope."""

_ITERATIONS = 12
_PICKS_IN_WINDOW = 3.0


def normal_rays(medium: Medium, curve: Curve, surface: float) -> Rays:
    """From an unmigrated horizon down to its reflector, at right angles to which each ray ends."""
    return shoot(medium, curve[0], surface, along=-curve[2] / 2, duration=curve[1] / 2)


def _to_depth(medium: Medium, curve: Curve, domain: Domain, surface: float) -> Curve:
    if domain == "unmigrated":
        rays = normal_rays(medium, curve, surface)
        return rays.x, rays.z, -rays.px / rays.pz
    rays = shoot(medium, curve[0], surface, duration=curve[1] / 2)
    kept, slope = advancing(rays.x), np.full(len(rays.x), np.nan)
    slope[kept] = np.gradient(rays.z[kept], rays.x[kept], edge_order=1 + (kept.sum() > 2)) if kept.sum() > 1 else np.nan
    return rays.x, rays.z, slope


def _from_depth(medium: Medium, curve: Curve, domain: Domain, surface: float) -> tuple[Doubles, Doubles]:
    x, z, slope = curve
    if domain == "unmigrated":
        rays = shoot(medium, x, z, math.pi - np.arctan(slope), surface=surface)
        return np.where(np.isnan(rays.time), np.nan, rays.x), 2 * rays.time
    kept = advancing(x) & np.isfinite(z)
    reflector, start, time = Spline(x[kept], z[kept]), x.copy(), shoot(medium, x, z, math.pi, surface=surface).time
    for _ in range(_ITERATIONS):  # Newton's method for the time, and a fixed point for where the ray starts
        rays = shoot(medium, start, surface, duration=time)
        step = (reflector(rays.x) - rays.z) / (rays.vz - reflector.slope(rays.x) * rays.vx)
        start, time = start + 0.7 * (x - rays.x - step * rays.vx) * (_ < _ITERATIONS - 4), time + step
    return start, np.where(np.abs(step) < 1e-2 * time, 2 * time, np.nan)


def _in_time(vel: Model, curve: Curve, domain: Domain) -> tuple[Doubles, Doubles]:
    """Between the two times, along the diffraction of an rms velocity at its apex."""
    x, t, slope = curve
    grid = vel.field("vp")

    def speeds(at_x: Doubles, at_t: Doubles) -> Doubles:
        places = zip(np.nan_to_num(at_x), np.nan_to_num(at_t), strict=True)
        return np.array(
            [grid.sample(grid.axes[0]._replace(n=1, o=b), grid.axes[1]._replace(n=1, o=a))[0, 0] for a, b in places]
        )

    if domain == "unmigrated":
        apex = x, t
        for _ in range(_ITERATIONS):
            half = speeds(*apex).astype(np.float64) / 2
            apex = (
                x - half**2 * t * slope,
                t * np.sqrt(np.where(np.abs(half * slope) < 1, 1 - (half * slope) ** 2, np.nan)),
            )
        return apex
    half = speeds(x, t).astype(np.float64) / 2
    return x + half**2 * t * slope, t * np.hypot(1, half * slope)


@tool
def maphorizons(
    horizons: Horizons,
    *,
    vel: Annotated[Model, "Velocity in depth; or, between the two times, an rms velocity in time"],
    to: Annotated[Domain, "Where to take them: depth, migrated time, or the unmigrated time of a stack"],
    migrated: Annotated[bool | None, "Whether input times are migrated; y only if to=unmigrated, by default"] = None,
    smooth: Annotated[
        float | None, "Length over which the picks are smoothed; three picks by default", NON_NEGATIVE
    ] = None,
    surface: Annotated[float, "The depth at which time is zero"] = 0.0,
) -> Horizons:
    """Map horizons between unmigrated time, migrated time and depth, either way.

    sfcore maphorizons picks.csv vel=model.toml to=depth > depths.csv
    """
    if horizons.domain == "depth" and migrated is not None:
        raise InputError("migrated= describes times, and the horizons are in depth")
    source: Domain = (
        "depth"
        if horizons.domain == "depth"
        else "migrated"
        if (to == "unmigrated" if migrated is None else migrated)
        else "unmigrated"
    )
    if source == to:
        raise InputError(f"the horizons are in {source} {'time ' * (to != 'depth')}already")
    vel = vel.to()
    in_time = (
        not isinstance(vel, LayeredModel) and vel.field("vp").axes[0].domain == "time" and "depth" not in (source, to)
    )
    model, mapped = vel if in_time else smoothed(vel), {}
    for name, (x, values) in horizons.curves.items():
        if len(x) < 2:
            raise InputError(f"horizon {name} is one point, which has no dip; track it with sfcore pick")
        length = _PICKS_IN_WINDOW * min(float(np.median(np.diff(x))), np.ptp(x) / 100) if smooth is None else smooth
        at = x if len(x) > 20 else np.union1d(x, np.linspace(x[0], x[-1], 51))
        curve = (
            (at, *local_fit(at, x, values, length))
            if length
            else (at, Spline(x, values)(at), Spline(x, values).slope(at))
        )
        if in_time:
            found = _in_time(vel, curve, source)
        else:
            fastest = max(float(grid.values.max()) for grid in model.spanning(x, np.array([surface])).fields.values())
            deepest = values.max() * (1 if source == "depth" else fastest / 2)
            if source != "depth" and deepest < min(0.002 * np.ptp(x), 0.2 * np.median(np.diff(x))):
                raise InputError(
                    f"horizon {name} is {np.ptp(x):g} long and at most {deepest:.3g} deep; is vel= in other units?"
                )
            medium = medium_of(model, at, np.array([surface, deepest + surface * (source != "depth")]))
            curve = curve if source == "depth" else _to_depth(medium, curve, source, surface)
            found = (
                curve[:2] if to == "depth" or advancing(curve[0]).sum() < 2 else _from_depth(medium, curve, to, surface)
            )
        kept = advancing(np.where(np.isfinite(found[1]), found[0], np.nan))
        if kept.sum() < 2:
            raise InputError(f"no ray maps horizon {name}: it is too steep for vel=, above surface=, or in other units")
        if lost := stretches(at, ~kept):
            warn(f"horizon {name} folds over or is too steep at {lost}, and is left out there")
        mapped[name] = found[0][kept], found[1][kept]
    return Horizons(mapped, "depth" if to == "depth" else "time")
