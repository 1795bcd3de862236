"""The check of the geometry, and the mute and gain that the traces need."""

from typing import NamedTuple

import numpy as np

from sfcore import Geometry, InputError, Traces, bin_grid, locate, read_table, roundest
from sfcore_autoimage.journal import Journal, rounded
from sfcore_autoimage.recipe import Extra, File, Given, Recipe, stage
from sfcore_autoimage.settings import Settings
from sfcore_basics import assess, bandpass, bin, convert, gain, mute, window

_UNEVEN = 1.8  # traces that differ more than this in strength get AGC
_AGC = 14  # periods
_GROUND_ROLL = 0.85  # the near traces' frequency over the far ones'


class Survey(NamedTuple):
    """Where the live traces are, with depths below the datum."""

    geometry: Geometry
    datum: float
    unit: str
    middle_shot: tuple[int, int]
    """The first of some traces to show, and their number."""


class Prepared(NamedTuple):
    """The traces as they are imaged. ``direct`` is the velocity of their first arrivals, or 0."""

    traces: File
    freq: float
    direct: float
    fold: float
    offset: float


def surveyed(data: Traces, settings: Settings, journal: Journal) -> Survey:
    """Refuse what is not a prestack 2D line, and choose the datum."""
    live = data.only_live()
    if live.time.domain == "depth":
        raise InputError("the input is in depth; it must be prestack traces in time")
    if bin_grid(live):
        raise InputError(
            "the midpoints cover an area, and depth imaging is for 2D lines; image it with crs and timemig"
        )
    level = max(
        float(live.headers[word].mean()) for word in ("selev", "gelev") if live.headers[word].any() or word == "selev"
    )
    relief = float(np.ptp(np.append(live.headers["selev"], live.headers["gelev"])))
    datum = journal.choose("datum", settings.datum, roundest(level, relief / 10), "the mean elevation of the ground")
    geometry = locate(live, settings.dx, datum)
    if (offsets := len(np.unique(np.abs(geometry.offset)))) < 3:
        what = "is stacked, or has no offsets in its headers" if not geometry.offset.any() else f"has {offsets} offset"
        raise InputError(
            f"the input {what}{'s' * (offsets > 1)}, so no velocity can be measured; that needs three or more"
        )
    if np.ptp(geometry.midpoint) < 0.02 * np.abs(geometry.offset).max():
        raise InputError("the input is one CMP gather, which gives no image; measure its velocity with sfcore vscan")
    shots = np.flatnonzero(np.diff(data.headers["sx"] + 1j * data.headers["sy"], prepend=np.inf, append=np.inf))
    first, last = shots[(len(shots) - 1) // 2 :][:2]
    return Survey(
        geometry, datum, live.unit, (int(first), min(int(np.clip(last - first, 24, 480)), len(data) - int(first)))
    )


def prepared(recipe: Recipe, journal: Journal, source: Given, settings: Settings, prefix: str = "") -> Prepared:
    """Filter, mute and gain a line as far as it needs. With a ``prefix`` it is a second one, of another mode."""
    coordinates = any(source.value.headers[word].any() for word in ("sx", "sy", "gx", "gy"))
    raw = recipe.run(f"{prefix}raw", source, stage(convert, dx=None if coordinates else settings.dx))
    table = read_table(recipe.run(f"{prefix}assessment", raw, stage(assess, freq=settings.freq)).path)
    names = "fold", "offset", "freq", "nearfreq", "mutev", "mutet0", "tpow", "unevenness"
    found = {name: float(column[0]) for name, column in table.columns(*names).items()}

    def choose(key: str, automatic: float, reason: str) -> float:
        return journal.choose(
            f"{key} of {prefix[:-1].upper()}" if prefix else key, getattr(settings, key), rounded(automatic), reason
        )

    freq = choose("freq", found["freq"], "the centre of the spectrum")
    rolling, uneven = found["nearfreq"] < _GROUND_ROLL * freq, found["unevenness"] > _UNEVEN
    flo = choose(
        "flo",
        0.55 * freq * rolling,
        f"the near traces are lower, at {found['nearfreq']:.3g}: ground roll"
        if rolling
        else "there is no sign of ground roll",
    )
    speed = choose("mutev", found["mutev"], "the first arrivals" if found["mutev"] else "there are no first arrivals")
    if settings.mutet0 is not None and not speed:
        raise InputError("mutet0= needs mutev=, since no first arrivals were found")
    start = choose("mutet0", found["mutet0"] or 2 / freq, "where they have died down") if speed else 0.0
    tpow = choose(
        "tpow",
        float(np.clip(round(2 * found["tpow"]) / 2, 0, 2)),
        f"amplitudes go as time to the power {0 - found['tpow']:.1f}",
    )
    agc = choose(
        "agc", _AGC / freq * uneven, f"traces of one offset differ in strength by a factor of {found['unevenness']:.1f}"
    )
    stages = [stage(gain, tpow=tpow)] * bool(tpow) + [stage(bandpass, flo=flo)] * bool(flo)
    stages += [stage(mute, v=speed, t0=start)] * bool(speed) + [stage(gain, agc=agc)] * bool(agc)
    traces = recipe.run(f"{prefix}line", raw, *stages) if stages else raw
    return Prepared(traces, freq, found["mutev"], found["fold"], found["offset"])


def fold_of(recipe: Recipe, line: Prepared, settings: Settings) -> File:
    """The number of traces in each CMP."""
    recipe.run("binned", line.traces, stage(window, n1=1), stage(bin, dx=settings.dx, fold=Extra("fold.rsf")))
    return recipe["fold.rsf"]
