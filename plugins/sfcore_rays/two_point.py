"""Two-point reflected rays: a fan from each source brackets its receivers, and the secant method closes in."""

import math
from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Geometry, Integers, split
from sfcore_rays.medium import Medium
from sfcore_rays.tracing import Mode, Rays, shoot

_FAN = np.radians(np.linspace(-89.5, 89.5, 120))
_HALVINGS = 12  # of the angle between two rays, at the edge of a shadow or where they land far apart
_APART, _CLOSE = 0.1, 1e-5  # of the model's size
_ITERATIONS = 10
_SOURCES = 256


class Reflections(NamedTuple):
    """Every ray found, by trace and then by time. A trace may have none, or over a syncline several."""

    trace: Integers
    rays: Rays
    angle: Doubles
    """At the source."""
    spreading: Doubles
    """How far the ray's end moves along the line for each radian of that angle."""

    def first(self, count: int) -> Doubles:
        """The earliest time for each of ``count`` traces; NaN where there is none."""
        times = np.full(count, np.nan)
        times[self.trace[::-1]] = self.rays.time[::-1]
        return times


def _landing(rays: Rays) -> Doubles:
    return np.where(np.isnan(rays.time), np.nan, rays.x)


def _fans(
    medium: Medium, sources: Doubles, ground: Doubles, reflector: int, mode: Mode
) -> tuple[Integers, Doubles, Doubles]:
    """The source, the angle and the landing of each ray, in order. ``sources`` is (2, source)."""
    source, angle, landing = np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
    more, angles = np.arange(sources.shape[1]).repeat(len(_FAN)), np.tile(_FAN, sources.shape[1])
    for _ in range(_HALVINGS + 1):
        found = _landing(
            shoot(
                medium, sources[0, more], sources[1, more], angles, mode=mode, reflector=reflector, surface=ground[more]
            )
        )
        order = np.lexsort((np.append(angle, angles), np.append(source, more)))
        source, angle, landing = (
            np.append(source, more)[order],
            np.append(angle, angles)[order],
            np.append(landing, found)[order],
        )
        rough = (np.diff(np.isnan(landing))) | (np.abs(np.diff(landing)) > _APART * medium.size)
        between = np.flatnonzero(rough & (np.diff(source) == 0))
        more, angles = source[between], (angle[between] + angle[between + 1]) / 2
    return source, angle, landing


def _of_block(medium: Medium, geometry: Geometry, rows: Integers, reflector: int, mode: Mode) -> Reflections:
    places, own = np.unique(geometry.source_x[rows] + 1j * geometry.source_z[rows], return_inverse=True)
    sources, ground = (
        np.array([places.real, places.imag]),
        np.bincount(own, geometry.receiver_z[rows]) / np.bincount(own),
    )
    source, angle, landing = _fans(medium, sources, ground, reflector, mode)
    pairs = np.flatnonzero((np.diff(source) == 0) & np.isfinite(np.diff(landing)))
    keys = own + 1j * geometry.receiver_x[rows]  # these sort by source, and then along the line
    order = np.argsort(keys)
    low, high = (
        np.searchsorted(keys[order], source[pairs] + 1j * end)
        for end in np.sort([landing[pairs], landing[pairs + 1]], axis=0)
    )
    pair = pairs.repeat(high - low)
    trace = rows[order[np.arange(len(pair)) + (high - np.cumsum(high - low)).repeat(high - low)]]
    spreading = (landing[pair + 1] - landing[pair]) / (angle[pair + 1] - angle[pair])
    angles, found = (
        angle[pair] + (geometry.receiver_x[trace] - landing[pair]) / spreading,
        np.full((len(Rays._fields), len(pair)), np.nan),
    )
    left, last_miss, last_step = np.arange(len(pair)), np.zeros(len(pair)), np.zeros(len(pair))
    for turn in range(_ITERATIONS):
        at = trace[left]
        rays = shoot(
            medium,
            geometry.source_x[at],
            geometry.source_z[at],
            angles[left],
            mode=mode,
            reflector=reflector,
            surface=geometry.receiver_z[at],
        )
        miss = geometry.receiver_x[at] - _landing(rays)
        rates = (last_miss[left] - miss) / np.where(last_step[left] != 0, last_step[left], math.inf)
        spreading[left] = np.where(rates * spreading[left] > 0, rates, spreading[left]) if turn else spreading[left]
        done = np.abs(miss) < _CLOSE * medium.size
        found[:, left[done]] = np.array(rays._replace(time=rays.time + rays.px * miss))[:, done]
        last_miss[left], last_step[left] = miss, miss / spreading[left]
        left = left[~done & np.isfinite(miss)]
        angles[left] += last_step[left]
    kept = np.isfinite(found[0])
    return Reflections(trace[kept], Rays(*found[:, kept]), angles[kept], spreading[kept])


def reflections(medium: Medium, geometry: Geometry, reflector: int, mode: Mode = "pp") -> Reflections:
    """The rays from each source to its receiver by way of the base of layer ``reflector``."""
    source = np.unique(geometry.source_x + 1j * geometry.source_z, return_inverse=True)[1]
    order = np.argsort(source, kind="stable")
    blocks = (
        order[slice(*np.searchsorted(source[order], [part.start, part.stop]))]
        for part in split(source.max() + 1, _SOURCES)
    )
    traces, rays, angles, spreading = (
        np.concatenate(each, axis=-1)
        for each in zip(*(_of_block(medium, geometry, rows, reflector, mode) for rows in blocks), strict=True)
    )
    order = np.lexsort((Rays(*rays).time, traces))
    return Reflections(traces[order], Rays(*rays[:, order]), angles[order], spreading[order])
