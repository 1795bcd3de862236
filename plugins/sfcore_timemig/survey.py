"""A line to migrate, and its common-offset sections, each of which images the earth once."""

from typing import NamedTuple

import numpy as np

from sfcore import Axis, Geometry, InputError, Integers, Model, Traces, locate, offset_bins, placed, placement
from sfcore_basics import first_samples, midpoint_bins, roundest

_WIDEST_GAP = 4.0  # times a section's mean spacing: a trace beside a gap does not stand for the whole gap
_MOST_OFFSETS = 128  # by default


class Survey(NamedTuple):
    """The live traces of a line, their time axis in seconds, their places, and the columns of their image."""

    data: Traces
    time: Axis
    geometry: Geometry
    x: Axis
    spacing: float
    """Between CMPs."""
    first: Integers
    """Each trace's first sample that is not zero."""


def survey_of(
    data: Traces,
    vel: Model,
    nx: int | None = None,
    ox: float | None = None,
    dx: float | None = None,
    blanks: bool = False,
) -> Survey:
    """The line, checked. The columns are its CMPs unless they are given.

    Blank traces are left out, unless ``blanks``. x is measured as it is in the velocity, if that says how.
    """
    if data.time.domain == "depth" or data.time.d < 0:
        raise InputError("migration takes traces in increasing time, and the input is in depth or runs backwards")
    data = placed(data, next(iter(vel.fields.values())).attributes).only_live()
    geometry, cmps = locate(data, dx), midpoint_bins(data).axis
    if cmps.label == "CDP number":
        cmps = midpoint_bins(data, dx=dx).axis
    if cmps.n == 1 and (nx is None or dx is None):
        raise InputError("the traces are of one midpoint, and migration needs a line")
    x = cmps.overridden(nx, ox, dx)._replace(label="Midpoint", unit=data.unit)
    reach = np.abs(geometry.offset).max() + (cmps.last - cmps.o)
    if x.o > cmps.last + reach or x.last < cmps.o - reach:
        raise InputError(f"the columns from {x.o:g} to {x.last:g} are far from the line, {cmps.o:g} to {cmps.last:g}")
    first = first_samples(data)
    if not blanks and not (kept := first >= 0).all():
        first = first[kept]
        data, geometry = (
            placed(data, placement(data)).take(kept),
            Geometry._make(None if at is None else at[kept] for at in geometry),
        )
    return Survey(data, data.time.to("s"), geometry, x, cmps.d if cmps.n > 1 else x.d, first)


def _own_step(survey: Survey) -> float | None:
    """If the offsets are regular, the least multiple of their step at which a section has every CMP."""
    distinct = np.unique(np.abs(survey.geometry.offset))
    steps = np.diff(distinct)
    steps = steps[steps > 0.2 * survey.spacing]  # coordinates may have been rounded
    if not len(steps) or np.ptp(steps) > 0.2 * steps.min() or np.ptp(distinct) > 1.1 * steps.sum():
        return None
    midpoint = survey.geometry.midpoint
    fold = np.bincount(np.rint((midpoint - midpoint.min()) / survey.spacing).astype(np.int64)).max()
    multiple = max(round((len(steps) + 1) / fold), len(steps) // _MOST_OFFSETS + 1)
    return multiple * roundest(
        np.ptp(distinct) / len(steps), min(np.ptp(steps) + 1e-6 * steps.min(), 0.2 * survey.spacing) / len(steps)
    )


def sections_axis(survey: Survey, noff: int | None, ooff: float | None, doff: float | None) -> tuple[Axis, Integers]:
    """The offset bins, and the bin of each trace or -1."""
    step = _own_step(survey) if noff is None and doff is None else doff
    return offset_bins(survey.geometry.offset, survey.spacing, noff, ooff, step, survey.x.unit)


class Sections:
    """The offset bin of each trace (-1 for none), and its cell: the stretch of line that it stands for there.

    ``steps`` are the cells before traces at one place share them.
    """

    def __init__(
        self, survey: Survey, noff: int | None = None, ooff: float | None = None, doff: float | None = None
    ) -> None:
        self.offsets, self.of_trace = sections_axis(survey, noff, ooff, doff)
        self.cells, self.steps = np.zeros((2, len(self.of_trace)))
        order, midpoint = np.argsort(self.of_trace, kind="stable"), survey.geometry.midpoint
        starts, grain = np.searchsorted(self.of_trace[order], np.arange(self.offsets.n + 1)), survey.spacing / 2
        for number in np.flatnonzero(np.diff(starts)):
            rows = order[starts[number] : starts[number + 1]]
            places, inverse, copies = np.unique(np.rint((midpoint[rows] - midpoint.min()) / grain), False, True, True)
            step = float(np.ptp(places)) / (len(places) - 1) if len(places) > 1 else 2.0
            gaps = np.minimum(np.diff(places, prepend=places[0] - step, append=places[-1] + step), _WIDEST_GAP * step)
            self.steps[rows] = (grain * (gaps[:-1] + gaps[1:]) / 2)[inverse]
            self.cells[rows] = self.steps[rows] / copies[inverse]
