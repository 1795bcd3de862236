"""Where the result should not be trusted, from what the run measured."""

import numpy as np

from sfcore import Axis, Doubles, Grid, as_grid
from sfcore_autoimage.depth_imaging import Migrated
from sfcore_autoimage.journal import rounded
from sfcore_autoimage.preparation import Prepared
from sfcore_basics import smooth, stretches

_FLAT = 0.5  # the flatness that a part of the image needs
_AUDIBLE = 0.1  # of the strongest part: a fainter one holds no event
_BANDS = 4  # of depth
_LOW_FOLD = 8
_REACH = 1.5  # times the longest offset: the depth below which moveout is slight


def _deepest_event(measure: Grid) -> int:
    """The last sample at which events are both strong and flat."""
    flat, strength = measure.values
    weights, sizes = strength**1.5, strength.mean(axis=0)
    good, audible = (flat * weights).sum(axis=0) / (weights.sum(axis=0) + 1e-30), sizes > _AUDIBLE * sizes.max()
    return int(np.flatnonzero(audible & (good >= min(_FLAT, 0.8 * good[audible].max())))[-1])


def _unflat(measure: Grid, last: int, least: float, span: float, full: Doubles, unit: str) -> list[str]:
    """The parts of the image down to that sample whose gathers are not flat, over ``span`` along the line at least.

    ``full`` is the first and the last place of full fold. Beyond them the gathers are never flat.
    """
    (z, x, _), (flat, strength), found = measure.axes, measure.values, list[str]()
    weights = strength**1.5
    for rows in np.array_split(np.arange(last + 1), min(_BANDS, last + 1)):
        parts = Grid(np.array([(flat * weights)[:, rows].mean(axis=1), weights[:, rows].mean(axis=1)]), (x, Axis(2)))
        flats, sizes = as_grid(smooth(parts, rect1=max(round(span / x.d), 1))).values
        audible = sizes > _AUDIBLE**1.5 * weights.mean(axis=0).max()
        if where := stretches(
            x.values, (flats < least * sizes) & audible & (x.values >= full[0]) & (x.values <= full[1]), span
        ):
            found.append(f"{where}, from z={rounded(z.values[rows[0]]):g} to {rounded(z.values[rows[-1]]):g}{unit}")
    return found


def doubts_of(
    result: Migrated, line: Prepared, fold: Grid, wavelength: float, unit: str
) -> tuple[list[str], list[str]]:
    """What went wrong, and the limits of the survey. ``fold`` is that of each CMP."""
    unit, measure, x = f" {unit}" * bool(unit), result.measure.grid, fold.axis(1)
    faults, limits, z, last = list[str](), list[str](), measure.axis(1), _deepest_event(measure)
    low = as_grid(smooth(fold, rect1=2)).values < 0.6 * line.fold
    full = x.values[~low][[0, -1]] if not low.all() else x.values[[0, -1]]
    if result.flatness < _FLAT:
        faults.append(
            f"The offsets agree poorly (flatness {result.flatness:.2f}): noise, statics, multiples or velocity."
        )
    if places := _unflat(measure, last, min(_FLAT, 0.8 * result.flatness), 2 * wavelength, full, unit):
        faults.append(f"The gathers are not flat at {'; '.join(places)}. There and below, events may be out of place.")
    if last < 0.9 * z.n:
        limits.append(
            f"No strong event is flat below z={rounded(z.values[last]):g}{unit}. The velocity there is not measured."
        )
    if line.fold < _LOW_FOLD:
        faults.append(f"The fold is only {line.fold:g}, so the velocity is poorly measured.")
    if where := stretches(x.values, low, x.d):
        limits.append(f"The fold is low at {where}, so velocities and depths there are partly extrapolated.")
    if (reach := _REACH * line.offset) < z.last:
        limits.append(f"Below z={rounded(reach):g}{unit}, offsets to {line.offset:g}{unit} say little of the velocity.")
    limits.append(
        "Flat gathers do not prove the depths. Anisotropy puts reflectors too deep, multiples are imaged as if they "
        "were primaries, and a wavelet that is not zero-phase shifts every event. Check against a well."
    )
    return faults, limits
