"""The reflectors of a joint analysis: which events they are, and which of them are the model's interfaces."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Horizons, InputError, LayeredModel, Spline, warn
from sfcore_converted import Events, joined
from sfcore_rays import medium_of, shoot, smoothed
from sfcore_tomography.earth import FIXED
from sfcore_tomography.events import Frame, Image, filled, paired

_STRONG = 0.08  # of the strongest event
_FAR = 0.55  # the logarithm of the ratio of times, beyond which an event is not an interface's
_SEEDS = 7


class Reflectors(NamedTuple):
    """``pp`` and ``ss`` are vertical times as (reflector, x), NaN where an event is absent."""

    names: list[str]
    pp: Doubles
    ss: Doubles
    bases: list[int]


def _seeds(frame: Frame, horizons: Horizons) -> Horizons:
    """A few points of each, on the image. Times are those of a stack, so a curve's go down along normal rays."""
    medium, seeds = medium_of(smoothed(frame.model), frame.x.values, frame.z.values), {}
    for name, (x, values) in horizons.curves.items():
        some = np.unique(np.linspace(0, len(x) - 1, _SEEDS + 2 * (len(x) > _SEEDS)).round().astype(int))
        some = some[1:-1] if len(x) > _SEEDS else some
        if horizons.domain == "time":
            slopes = np.gradient(values, x) if len(x) > _SEEDS else 0 * x
            rays = shoot(medium, x[some], max(frame.z.o, 0), along=-slopes[some] / 2, duration=values[some] / 2)
            if not (kept := np.flatnonzero(np.isfinite(rays.time))).size:
                raise InputError(f"horizon {name} at x={x[0]:g}, t={values[0]:g} is outside the model or the line")
            kept = kept[np.argsort(rays.x[kept])]
            seeds[name] = rays.x[kept], rays.z[kept]
        else:
            seeds[name] = x[some], values[some]
    return Horizons(seeds, "depth")


def _tracked(image: Image, horizons: Horizons) -> tuple[list[str], Events]:
    """Two horizons that are branches of one reflector on the stack become one."""
    events = image.given(_seeds(image.frame, horizons))
    tracks = joined(list(events.times), events.period)
    numbers = [int(np.argmax((events.times == track).sum(axis=1))) for track in tracks]
    return [list(horizons.curves)[n] for n in numbers], Events(
        np.array(tracks), events.strengths[numbers], events.period
    )


def _interfaces(frame: Frame, model: LayeredModel, names: Sequence[str], events: Events) -> list[int]:
    """The event of each interface: the horizon of its name, or else strong events that are near them, in order."""
    own = np.maximum(frame.time_of("pp", model.depths(frame.x.values)), events.period)
    chains: list[tuple[float, list[int]]] = [(0.0, [])]
    for layer, times in zip(model.layers, own, strict=False):
        costs = np.nanmedian(np.abs(np.log(events.times / times)), axis=1) - 0.08 * np.log(events.strengths)
        if layer.name in names and not layer.name.isdigit():
            costs[names.index(layer.name)] = -10
        longer = [(cost + _FAR, [*chain, FIXED]) for cost, chain in chains]
        for number, more in enumerate(costs):
            cost, chain = min(each for each in chains if max(each[1], default=FIXED) < number)
            longer.append((cost + more, [*chain, number]))
        chains = longer
    bases = min(chains)[1]
    if lost := [layer.name for layer, base in zip(model.layers, bases, strict=False) if base == FIXED]:
        warn(
            f"the base of layer {', '.join(lost)} has no event near it, and stays where it is; give a seed in horizons="
        )
    return bases


def reflectors_of(images: Sequence[Image], horizons: Horizons | None) -> Reflectors:
    """From the PP image and any SS one. With no horizons: the events that pair, or with PP alone the strong ones."""
    frame = images[0].frame
    names, events = _tracked(images[0], horizons) if horizons else ([], images[0].events())
    shear = paired(events, images[1]) if len(images) > 1 else np.full(events.times.shape, np.nan)
    kept = np.isfinite(shear).any(axis=1) if len(images) > 1 else events.strengths > _STRONG
    if names and len(images) > 1 and not kept.all():
        warn(f"no SS event pairs with horizon {', '.join(np.array(names)[~kept])}")
    bases = _interfaces(frame, frame.model, names, events) if isinstance(frame.model, LayeredModel) else None
    kept |= np.isin(np.arange(len(shear)), bases or []) | bool(names)
    names = names or [str(number + 1) for number in range(kept.sum())]
    renumbered = range(len(names)) if bases is None else [n if n == FIXED else int(kept[:n].sum()) for n in bases]
    return Reflectors(names, events.times[kept], shear[kept], list(renumbered))


def rebased(frame: Frame, found: Reflectors) -> Frame:
    """The frame with the interfaces of its model moved to the vertical times of their events, from the top down."""
    if not isinstance(model := frame.model, LayeredModel):
        return frame
    layers, x = list(model.layers), frame.x.values
    for k, number in enumerate(found.bases):
        if number != FIXED:
            flooded = frame._replace(model=LayeredModel([*layers[:k], replace(layers[k], base=None)]))
            depths = flooded.depth_of("pp", filled(found.pp[number], x, x)[None])[0]
            layers[k] = replace(layers[k], base=Spline(x, depths, held=True))
    return frame._replace(model=LayeredModel(layers, model.unit, model.axes))
