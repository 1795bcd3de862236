"""Where an inversion starts: the events of whole images made with the starting model, tracked and paired."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Grid, Horizons, InputError, Model, Output, log
from sfcore_basics import dips_of, from_seeds
from sfcore_converted import Events, Line, events_of, fitted, pair_events, remapped, vertical_times
from sfcore_kirchhoff import Mode, kirchhoff, velocity_fields

MOST_EVENTS = 12
_WHOLE = 8  # points, from which a horizon that is given is a curve and not seeds


class Frame(NamedTuple):
    """The starting model, the grid of its images, and the wavelength of P."""

    model: Model
    z: Axis
    x: Axis
    wavelength: float
    datum: float

    def migrated(self, line: Line, mode: Mode, x: Axis | None = None, gathers: Output[Grid] | None = None) -> Grid:
        """The depth image of a line, taken as this mode."""
        z, x = self.z, x or self.x
        grid = {"nz": z.n, "oz": z.o, "dz": z.d, "nx": x.n, "ox": x.o, "dx": x.d}
        return kirchhoff(line.data, vp=self.model, mode=mode, datum=self.datum, gathers=gathers, **grid)

    def times(self, mode: Mode) -> Doubles:
        """The vertical time of a mode, down and up, as (x, z)."""
        return np.add(*(vertical_times(self.model, name, self.z, self.x) for name in velocity_fields(mode)))

    def time_of(self, mode: Mode, depths: Doubles) -> Doubles:
        """The same at depths of (curve, x). Past the grid it goes straight on."""
        row = np.clip(np.nan_to_num(self.z.position(depths)), 0, self.z.n - 2).astype(np.int64)
        times, columns = self.times(mode), np.arange(self.x.n)
        above = times[columns, row]
        return np.asarray(above + (self.z.position(depths) - row) * (times[columns, row + 1] - above))

    def depth_of(self, mode: Mode, times: Doubles) -> Doubles:
        """The reverse."""
        return np.array([np.interp(t, own, self.z.values) for t, own in zip(times.T, self.times(mode), strict=True)]).T


def frame_of(model: Model, lines: Sequence[Line], datum: float) -> Frame:
    """For a PP line and any other, where they overlap."""
    model, z, wavelength = fitted(model, lines)
    low = max(lines[0].span[0], *(float(line.stations[0].min()) for line in lines))
    high = min(lines[0].span[1], *(float(line.stations[0].max()) for line in lines))
    count = max(round((high - low) / max(lines[0].cells[1], wavelength / 6)), 2 * _WHOLE)
    return Frame(model, z, Axis(count + 1, low, (high - low) / count, "Distance", z.unit), wavelength, datum)


class Image:
    """A line's image against vertical time, in which its wavelet is the same at every depth."""

    def __init__(self, frame: Frame, line: Line, gathers: Output[Grid] | None = None) -> None:
        self.frame, self.line = frame, line
        image, times, step = frame.migrated(line, line.mode, gathers=gathers), frame.times(line.mode), line.period / 10
        self.flip = image.attributes.get("polarity") == "flip"
        self._time = Axis(math.ceil(np.ptp(times) / step) + 1, float(times.min()), step)
        self._section = remapped(image.values, times, self._time.values)

    def events(self) -> Events:
        """The strongest."""
        found = events_of(self._section, self._time, self.line.period, MOST_EVENTS)
        if not len(found.times):
            raise InputError(f"the {self.line.mode.upper()} image has no continuous event; give the horizons")
        return found

    def given(self, horizons: Horizons) -> Events:
        """The user's horizons, in depth on this image or in its vertical time. A few points are seeds to track."""
        dips, x, tracks = dips_of(self._section, 10), self.frame.x, []
        for name, (along, values) in horizons.curves.items():
            curve = np.interp(x.values, along, values)[None]
            curve = curve if horizons.domain == "time" else self.frame.time_of(self.line.mode, curve)
            samples, inside = (
                self._time.position(curve[0]),
                (x.values >= along[0] - x.d) & (x.values <= along[-1] + x.d),
            )
            if not inside.any() or not 0 < np.median(samples[inside]) < self._time.n - 1:
                raise InputError(
                    f"horizon {name} at x={along[0]:g}, {values[0]:g} is outside the image, which spans x from {x.o:g} "
                    f"to {x.last:g} and z from {self.frame.z.o:g} to {self.frame.z.last:g}"
                )
            columns = np.unique(np.rint(x.position(along)).astype(np.int64).clip(0, x.n - 1))
            seeds = np.column_stack([columns, samples[columns].clip(0, self._time.n - 1)])
            tracks.append(np.where(inside, samples, np.nan) if len(along) >= _WHOLE else from_seeds(dips, seeds, 0.5))
            if np.isfinite(tracks[-1]).sum() < _WHOLE:
                mode = self.line.mode.upper()
                raise InputError(f"horizon {name} has no event in the {mode} image at x={along[0]:g}, {values[0]:g}")
        events = Events.of(dips, tracks, self._time)
        return events._replace(strengths=np.maximum(events.strengths, 0.3))


def _flatness(gathers: Grid) -> float:
    z, offsets = gathers.axes[:2]
    values = gathers.values.astype(np.float64) * (near := offsets.values[:, None] < 1.5 * (z.values - z.o))
    return float((values.sum(axis=1) ** 2).sum() / max(((values**2).sum(axis=1) * near.sum(axis=0)).sum(), 1e-300))


def check_modes(frame: Frame, pp: Line, other: Line) -> None:
    """Refuse lines of which the other is as flat as the PP one when it is migrated as PP."""
    flatness, x = [], Axis(8, frame.x.o + 0.2 * (frame.x.last - frame.x.o), 0.6 * (frame.x.last - frame.x.o) / 7)
    for line in (pp, other):
        frame.migrated(line, "pp", x, gathers := Output[Grid]())
        flatness.append(_flatness(gathers.value))
    log.info("migrated as PP, the gathers have the semblances %.2f and %.2f", *flatness)
    if flatness[1] > max(0.98 * flatness[0], 0.3):
        raise InputError(
            f"with vp alone, the {other.mode.upper()} gathers are as flat as the PP ones (semblance {flatness[1]:.2f} "
            f"against {flatness[0]:.2f}); are the two inputs swapped, or the same?"
        )


def paired(first: Events, image: Image) -> Doubles:
    """The times on the image of the events of ``first``, as (event, x). One that it lacks is all NaN."""
    frame, mode, second = image.frame, image.line.mode, image.events()
    ratio = float(np.median(frame.times("ss")[:, -1] / frame.times("pp")[:, -1]))
    times = np.full(first.times.shape, np.nan)
    pairs = dict(pair_events(first, second, ratio, mode == "ps"))
    for i, j in pairs.items():
        times[i] = second.times[j]
        for piece in (row for k, row in enumerate(second.times) if k not in pairs.values()):  # of an event with gaps
            ratios = piece / first.times[i] / np.nanmedian(times[i] / first.times[i]) + np.where(
                np.isnan(times[i]), 0, np.nan
            )
            if np.isfinite(ratios).sum() > 0.8 * np.isfinite(piece).sum() and abs(np.nanmedian(ratios) - 1) < 0.03:
                times[i] = np.where(np.isnan(times[i]), piece, times[i])
    if np.isnan(times).all():
        raise InputError(f"no {mode.upper()} event pairs with a PP one at any vp/vs; is it earlier than the PP?")
    return times


def filled(curves: Doubles, x: Doubles, at: Doubles) -> Doubles:
    """A curve with gaps, at other places: linear within the gaps, and constant past the ends."""
    known = np.isfinite(curves)
    return np.interp(at, x[known], curves[known])
