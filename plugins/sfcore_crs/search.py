"""From a line to the surface of every sample: scans, refinement, smoothing, and a background for the gaps."""

from typing import Any, NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, Integers, column_at, map_blocks, map_tasks, scratch, split
from sfcore.vector import padded
from sfcore_basics import Picks
from sfcore_crs.apertures import Apertures
from sfcore_crs.azimuths import Azimuths
from sfcore_crs.continuation import DISTINCT, continued
from sfcore_crs.limits import Limits
from sfcore_crs.line import PERIOD, Copy, Line
from sfcore_crs.operator import (
    AREAL_PLANES,
    COHERENCE,
    NIP,
    NIP_XY,
    NIP_YY,
    NORMAL,
    NORMAL_XY,
    NORMAL_YY,
    SLOPE,
    SLOPE_Y,
    STRENGTH,
    mean_nip,
)
from sfcore_crs.pieces import Piece, blocks_of
from sfcore_crs.refinement import Knots, Near, refine_column, room_for
from sfcore_crs.scans import scanned_events
from sfcore_crs.smoothing import smooth_events

_EVERY = PERIOD // 2  # samples from one searched time, or knot, to the next: attributes do not change within a wavelet
_PREFERRED = 0.3  # of the coherence of the best fit
_PART = 32  # bins that are held at once
_ENOUGH = 350  # traces in 3D, past which ever fewer of the further ones are searched


class Search(NamedTuple):
    """How to search a line. ``trend`` is a rough stacking velocity at each of its times."""

    limits: Limits
    apertures: Apertures
    trend: Doubles
    threshold: float
    refine: bool
    smooth: bool
    azimuths: Azimuths
    too_slow: list[float]
    """Gets the times of strong events that press on the least velocity along much of the line."""


def _knot_times(copy: Copy) -> Axis:
    return copy.time._replace(n=(copy.time.n - 1) // _EVERY + 1, d=_EVERY * copy.time.d)


def _planes(line: Line, last: int) -> int:
    return AREAL_PLANES if line.areal else last + 1


def _near(line: Line, copy: Copy, column: int, reaches: Floats) -> Near:
    """``reaches`` are the apertures at each knot, made to grow with time."""
    rows = line.rows_of(line.bins_near(column, float(reaches[0, -1])))[0]
    m, h = np.abs(line.distances(column, rows)), line.half_offset[rows]
    reached = np.maximum(np.searchsorted(reaches[0], m), np.searchsorted(reaches[1], h)).astype(np.uint16)
    order = np.argsort(reached, kind="stable")
    if line.areal:
        rank = np.arange(len(order))
        order = order[rank * 0.6180339887 % 1 * rank < _ENOUGH]
    table = np.zeros((6, padded(len(order))), np.float32)
    table[0], places = 2 * reaches[0, -1], line.places(column, rows[order])
    table[: len(places), : len(order)] = places
    indices = np.zeros(table.shape[1], np.int64)
    indices[: len(order)] = rows[order]
    counts = np.searchsorted(reached[order], np.arange(reaches.shape[1]), "right")
    nearest, furthest = (float(h.min()), float(h.max())) if len(h) else (0.0, 0.0)
    furthest = max(furthest, 1e-6 * float(reaches[1, -1]))
    return Near(copy.samples, indices, table[0], table[1], table[2:], counts, nearest, furthest)


def _swept(piece: Piece, search: Search, events: Floats, sweep: int) -> Floats:
    """The events of a piece's bins, refined in their order. Each bin seeds the next."""
    line, copy, times, interval = piece.line, piece.copy, _knot_times(piece.copy), piece.copy.time.d
    apertures, path = search.apertures.on(times), piece.columns.tolist()
    reaches, steepest = np.maximum.accumulate(apertures, axis=1), search.limits.steepest / interval
    for number, column in enumerate(path):
        near, nips = _near(line, copy, column, reaches), search.limits.nips(column, times, interval)
        knots = Knots(times.o / interval, _EVERY, apertures, nips, steepest, search.threshold, search.azimuths)
        distance = column_at(line.bins, column) - column_at(line.bins, path[number - 1]) + 0.0
        refine_column(
            events, number, number - 1, distance, near, knots, room_for(len(near.rows), times.n, line.areal), sweep
        )
    return events


def _refine(line: Line, copy: Copy, search: Search, events: Floats) -> None:
    """Measure the events, refine them if that is wanted, and clear the coherence of those that are too weak."""
    times, interval = _knot_times(copy), copy.time.d
    apertures = search.apertures.on(times)
    for sweep, label in ((1, "Refining"), (2, "Seeding")) if search.refine else ((0, "Measuring"),):

        def task(path: Integers, sweep: int = sweep) -> tuple[Any, ...]:
            return Piece(line, copy, path, float(apertures[0].max())), search, events.take(path, axis=1), sweep

        for path, refined in map_tasks(_swept, task, blocks_of(line.bins, back=sweep == 2), label):
            events[:, path] = refined
    t0, widest = np.maximum(times.values / interval, 1), np.minimum(apertures[1, : times.n], line.widest)
    pressing = np.zeros(times.n)
    for column in range(line.bins.n):
        least, most = search.limits.nips(column, times, interval)
        # An event that presses on the least velocity is slower still: a multiple, or ground roll.
        resolved = np.sqrt(t0**2 + most * widest**2) - np.sqrt(t0**2 + least * widest**2) > PERIOD
        slower = resolved & (mean_nip(events[:, column]) > (0.97 if line.areal else 0.995) * most)
        pressing += slower & (events[COHERENCE, column] > 0.2) & (events[STRENGTH, column] > 3 * search.threshold)
        events[COHERENCE, column, slower | (events[STRENGTH, column] <= search.threshold)] = 0
    search.too_slow.extend(times.values[pressing > line.bins.n / 2])


def _fill_background(line: Line, times: Axis, interval: float, search: Search, events: Floats) -> None:
    """Where there is no event, give a smooth dip and velocity. The best fit to noise would stack it into worms."""
    aperture, steepest = float(np.median(search.apertures.midpoint)), search.limits.steepest / interval
    planes, places = (NIP, SLOPE, SLOPE_Y)[: 2 + line.areal], line.bins.values
    (nips, *slopes), blocks = (
        (Picks(times, line.bins, 4 * times.d, aperture) for _ in planes),
        split(line.bins.n, _PART),
    )
    for part in blocks:
        at, weights, nip = (times.values, places[part, None]), events[COHERENCE, part] ** 2, mean_nip(events[:, part])
        for plane, picks in zip(planes[1:], slopes, strict=True):
            picks.add(*at, events[plane, part], weights)
        nips.add(*at, np.log(np.maximum(nip, 1e-30)), weights * nip)
    if not nips:
        for picks in slopes:
            picks.add(times.o, places[0], 0.0, 1.0)
        nips.add(line.time.values, places[0], 2 * np.log(2 / interval / search.trend), 1.0)
    nodes = [nips.smooth(0.12), *(picks.smooth(PERIOD / 4 / aperture) for picks in slopes)]
    for part in blocks:
        least, most = np.stack([search.limits.nips(c, times, interval) for c in range(part.start, part.stop)], axis=1)
        made: dict[int, Floats | float] = {
            plane: nips.sampled(own, part) for plane, own in zip(planes, nodes, strict=True)
        }
        made |= {NORMAL: 0.0, NIP: np.exp(made[NIP])}
        made |= {NIP_YY: made[NIP], NIP_XY: 0.0, NORMAL_YY: 0.0, NORMAL_XY: 0.0} if line.areal else {}
        for plane, values in made.items():
            np.copyto(events[plane, part], values, "same_kind", events[COHERENCE, part] == 0)
            if plane in (NIP, NIP_YY):  # and smoothing may have passed a limit
                events[plane, part] = np.clip(events[plane, part], least, most)
            elif plane in (SLOPE, SLOPE_Y):
                events[plane, part] = np.clip(events[plane, part], -steepest, steepest)


def _at_samples(line: Line, times: Axis, interval: float, search: Search, knots: Floats) -> Floats:
    """The events at the line's own samples: linear between knots on one event, and else the nearer knot's."""
    events = scratch((_planes(line, COHERENCE), line.bins.n, line.time.n), "the attributes")
    position = np.clip(times.position(line.time.values), 0, times.n - 1)
    above = np.floor(position).astype(np.int64)
    below, share = np.minimum(above + 1, times.n - 1), (position - above).astype(np.float32)
    ratio, same = interval / line.time.d, PERIOD / 4 / search.apertures.midpoint
    scales = (ratio ** np.array([1, 2, 2, 0, 0, 1, 2, 2, 2, 2])).astype(np.float32)[: len(events), None, None]

    def work(part: slice) -> None:
        first, second = knots[: len(events), part][:, :, above], knots[: len(events), part][:, :, below]
        alike = (np.abs(first[SLOPE] - second[SLOPE]) < same) & ((first[COHERENCE] > 0) == (second[COHERENCE] > 0))
        alike &= np.abs(mean_nip(first) - mean_nip(second)) < 0.25 * mean_nip(first)
        if line.areal:
            alike &= np.abs(first[SLOPE_Y] - second[SLOPE_Y]) < same
        events[:, part] = (first + np.where(alike, share, np.rint(share)) * (second - first)) * scales

    map_blocks(work, split(line.bins.n, 16))
    return events


def _keep_new(line: Line, copy: Copy, search: Search, events: Floats, earlier: list[Floats], samples: Axis) -> None:
    """Leave only events of new dips. Little of one is left to fit at a crossing, so a continuation is preferred."""
    reach = search.apertures.on(_knot_times(copy))[0, : samples.n]
    hidden = continued(earlier[-1], len(events), samples, line.x.d, reach)
    absent = hidden[COHERENCE] == 0
    _refine(line, copy, search._replace(refine=False), hidden)
    for part in split(line.x.n, _PART):
        found, carried = events[:, part], hidden[:, part]
        np.copyto(found, carried, where=~absent[part] & (carried[COHERENCE] > _PREFERRED * found[COHERENCE]))
        for known in earlier:
            same = np.abs(found[SLOPE] - known[SLOPE, part]) * reach < DISTINCT
            found[COHERENCE, same & (known[COHERENCE, part] > 0)] = 0


def searched(line: Line, copy: Copy, search: Search, earlier: list[Floats]) -> Floats:
    """The events at every sample of the line, from its search copy.

    ``earlier`` holds the knots of the dips that were found before, and these are added to it.
    """
    times, interval = _knot_times(copy), copy.time.d
    samples = Axis(times.n, times.o / interval, float(_EVERY))
    events = scratch((_planes(line, STRENGTH), line.bins.n, times.n), "the attributes")
    scanned_events(line, copy, search.limits, search.apertures, events, _EVERY)
    _refine(line, copy, search, events)
    if earlier:
        _keep_new(line, copy, search, events, earlier, samples)
    if search.smooth:
        rough, events = events, scratch((_planes(line, COHERENCE), line.bins.n, times.n), "the attributes")
        smooth_events(events, rough, samples, line.bins, search.apertures.on(times)[0] / 2, float(PERIOD))
    _fill_background(line, times, interval, search, events)
    earlier.append(events)
    return _at_samples(line, times, interval, search, events)
