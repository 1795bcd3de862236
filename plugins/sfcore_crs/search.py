"""From a line to the surface of every sample: scans, refinement, smoothing, and a background for the gaps."""

from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, map_blocks, scratch, split
from sfcore.vector import padded
from sfcore_basics import Picks
from sfcore_crs.apertures import Apertures
from sfcore_crs.continuation import DISTINCT, continued
from sfcore_crs.limits import Limits
from sfcore_crs.line import PERIOD, Copy, Line
from sfcore_crs.operator import COHERENCE, COUNT, NIP, NORMAL, SLOPE
from sfcore_crs.refinement import STRENGTH, Knots, Near, refine_column, room_for
from sfcore_crs.scans import scanned_events
from sfcore_crs.smoothing import smooth_events

_EVERY = PERIOD // 2  # samples from one searched time, or knot, to the next: attributes do not change within a wavelet
_PREFERRED = 0.3  # of the coherence of the best fit
_SWEPT = 32  # bins along which seeds pass in one block


class Search(NamedTuple):
    """How to search a line. ``trend`` is a rough stacking velocity at each of its times."""

    limits: Limits
    apertures: Apertures
    trend: Doubles
    threshold: float
    refine: bool
    smooth: bool
    too_slow: list[float]
    """Gets the times of strong events that press on the least velocity along much of the line."""


def _knot_times(copy: Copy) -> Axis:
    return copy.time._replace(n=(copy.time.n - 1) // _EVERY + 1, d=_EVERY * copy.time.d)


def _near(line: Line, copy: Copy, column: int, reaches: Floats) -> Near:
    """``reaches`` are the apertures at each knot, made to grow with time."""
    rows = line.rows(column, float(reaches[0, -1]))
    m, h = line.distances(column, rows), line.half_offset[rows]
    reached = np.maximum(np.searchsorted(reaches[0], np.abs(m)), np.searchsorted(reaches[1], h))
    order = np.argsort(reached, kind="stable")
    table = np.zeros((2, padded(len(order))), np.float32)
    table[0], table[:, : len(order)] = 2 * reaches[0, -1], (m[order], h[order])
    indices = np.zeros(table.shape[1], np.int64)
    indices[: len(order)] = rows.start + order
    counts = np.searchsorted(reached[order], np.arange(reaches.shape[1]), "right")
    nearest, furthest = (float(h.min()), float(h.max())) if len(h) else (0.0, 0.0)
    return Near(copy.samples, indices, table[0], table[1], counts, nearest, max(furthest, 1e-6 * float(reaches[1, -1])))


def _refine(line: Line, copy: Copy, search: Search, events: Floats) -> None:
    """Measure the events, refine them if that is wanted, and clear the coherence of those that are too weak."""
    times, interval = _knot_times(copy), copy.time.d
    apertures = search.apertures.on(times)
    reaches = np.maximum.accumulate(apertures, axis=1)

    def sweep(columns: range, number: int) -> None:
        for column in columns:
            near, nips = _near(line, copy, column, reaches), search.limits.nips(column, times, interval)
            knots = Knots(
                times.o / interval, _EVERY, apertures, nips, search.limits.steepest / interval, search.threshold
            )
            other = column - columns.step if column != columns.start else -1
            refine_column(
                events, column, other, columns.step * line.x.d, near, knots, room_for(len(near.rows), times.n), number
            )

    starts = range(0, line.x.n, _SWEPT)
    map_blocks(lambda at: sweep(range(at, min(at + _SWEPT, line.x.n)), int(search.refine)), starts, "Refining")
    if search.refine:  # back again, in blocks that straddle the first
        ends = range(_SWEPT // 2, line.x.n + _SWEPT, _SWEPT)
        map_blocks(lambda at: sweep(range(min(at, line.x.n) - 1, max(at - _SWEPT, 0) - 1, -1), 2), ends, "Seeding")
    t0, widest = np.maximum(times.values / interval, 1), np.minimum(apertures[1, : times.n], line.half_offset.max())
    pressing = np.zeros(times.n)
    for column in range(line.x.n):
        least, most = search.limits.nips(column, times, interval)
        # An event that presses on the least velocity is slower still: a multiple, or ground roll.
        resolved = np.sqrt(t0**2 + most * widest**2) - np.sqrt(t0**2 + least * widest**2) > PERIOD
        slower = resolved & (events[NIP, column] > 0.995 * most)
        pressing += slower & (events[COHERENCE, column] > 0.2) & (events[STRENGTH, column] > 3 * search.threshold)
        events[COHERENCE, column, slower | (events[STRENGTH, column] <= search.threshold)] = 0
    search.too_slow.extend(times.values[pressing > line.x.n / 2])


def _fill_background(line: Line, times: Axis, interval: float, search: Search, events: Floats) -> None:
    """Where there is no event, give a smooth dip and velocity. The best fit to noise would stack it into worms."""
    aperture, steepest = float(np.median(search.apertures.midpoint)), search.limits.steepest / interval
    slopes, nips = (Picks(times, line.x, 4 * times.d, aperture) for _ in range(2))
    blocks = split(line.x.n, _SWEPT)
    for part in blocks:
        places = times.values, line.x.values[part, None]
        weights = events[COHERENCE, part] ** 2
        slopes.add(*places, events[SLOPE, part], weights)
        nips.add(*places, np.log(np.maximum(events[NIP, part], 1e-30)), weights * events[NIP, part])
    if not nips:
        slopes.add(times.o, line.x.o, 0.0, 1.0)
        nips.add(line.time.values, line.x.o, 2 * np.log(2 / interval / search.trend), 1.0)
    slope, nip = slopes.smooth(PERIOD / 4 / aperture), nips.smooth(0.12)
    for part in blocks:
        x, empty = line.x._replace(n=part.stop - part.start, o=line.x.values[part.start]), events[COHERENCE, part] == 0
        least, most = np.stack([search.limits.nips(c, times, interval) for c in range(part.start, part.stop)], axis=1)
        made: dict[int, Floats | float] = {
            SLOPE: slope.sample(times, x),
            NORMAL: 0.0,
            NIP: np.exp(nip.sample(times, x)),
        }
        for plane, values in made.items():
            np.copyto(events[plane, part], values, "same_kind", empty)
        events[NIP, part] = np.clip(events[NIP, part], least, most)  # and smoothing may have passed a limit
        events[SLOPE, part] = np.clip(events[SLOPE, part], -steepest, steepest)


def _at_samples(line: Line, times: Axis, interval: float, search: Search, knots: Floats) -> Floats:
    """The events at the line's own samples: linear between knots on one event, and else the nearer knot's."""
    events = scratch((COUNT + 1, line.x.n, line.time.n), "the attributes")
    position = np.clip(times.position(line.time.values), 0, times.n - 1)
    above = np.floor(position).astype(np.int64)
    below, share = np.minimum(above + 1, times.n - 1), (position - above).astype(np.float32)
    ratio, same = interval / line.time.d, PERIOD / 4 / search.apertures.midpoint
    scales = np.array([ratio, ratio**2, ratio**2, 1], np.float32)[:, None, None]

    def work(part: slice) -> None:
        first, second = knots[: COUNT + 1, part][:, :, above], knots[: COUNT + 1, part][:, :, below]
        alike = (np.abs(first[SLOPE] - second[SLOPE]) < same) & ((first[COHERENCE] > 0) == (second[COHERENCE] > 0))
        alike &= np.abs(first[NIP] - second[NIP]) < 0.25 * first[NIP]
        events[:, part] = (first + np.where(alike, share, np.rint(share)) * (second - first)) * scales

    map_blocks(work, split(line.x.n, 16))
    return events


def _keep_new(line: Line, copy: Copy, search: Search, events: Floats, earlier: list[Floats], samples: Axis) -> None:
    """Leave only events of new dips. Little of one is left to fit at a crossing, so a continuation is preferred."""
    reach = search.apertures.on(_knot_times(copy))[0, : samples.n]
    hidden = continued(earlier[-1], len(events), samples, line.x.d, reach)
    absent = hidden[COHERENCE] == 0
    _refine(line, copy, search._replace(refine=False), hidden)
    for part in split(line.x.n, _SWEPT):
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
    events = scratch((STRENGTH + 1, line.x.n, times.n), "the attributes")
    scanned_events(line, copy, search.limits, search.apertures, events, _EVERY)
    _refine(line, copy, search, events)
    if earlier:
        _keep_new(line, copy, search, events, earlier, samples)
    if search.smooth:
        rough, events = events, scratch((COUNT + 1, line.x.n, times.n), "the attributes")
        smooth_events(events, rough, samples, line.x.d, search.apertures.on(times)[0] / 2, float(PERIOD))
    _fill_background(line, times, interval, search, events)
    earlier.append(events)
    return _at_samples(line, times, interval, search, events)
