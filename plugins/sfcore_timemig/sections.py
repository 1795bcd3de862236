"""Common-offset sections, each of which images the earth once."""

import numpy as np

from sfcore import Axis, BinGrid, Doubles, Integers, Places, offset_bins, roundest
from sfcore_timemig.survey import Survey

_WIDEST_GAP = 4.0  # times a section's mean spacing: a trace beside a gap does not stand for the whole gap
_MOST_OFFSETS = 128  # by default
_MOST_AREAL = 24  # and in 3D


def cmp_numbers(survey: Survey, finer: int = 1) -> tuple[Integers, tuple[int, int], complex]:
    """Each trace's node on a raster of the CMPs, or one so many times finer; its shape (y, x); and its first node."""
    midpoint, step = survey.geometry.midpoint, survey.spacing / finer
    first = complex(midpoint.real.min(), midpoint.imag.min())
    i, j = np.rint([(midpoint.real - first.real) / step, (midpoint.imag - first.imag) / (step * survey.aspect)]).astype(
        int
    )
    return j * (i.max() + 1) + i, (int(j.max()) + 1, int(i.max()) + 1), first


def _own_step(survey: Survey) -> float | None:
    """If the offsets are regular, the least multiple of their step at which a section has every CMP."""
    distinct = np.unique(np.abs(survey.geometry.offset))
    steps = np.diff(distinct)
    steps = steps[steps > 0.2 * survey.spacing]  # coordinates may have been rounded
    if not len(steps) or np.ptp(steps) > 0.2 * steps.min() or np.ptp(distinct) > 1.1 * steps.sum():
        return None
    fold = np.bincount(cmp_numbers(survey)[0]).max()
    multiple = max(round((len(steps) + 1) / fold), len(steps) // _MOST_OFFSETS + 1)
    return multiple * roundest(
        np.ptp(distinct) / len(steps), min(np.ptp(steps) + 1e-6 * steps.min(), 0.2 * survey.spacing) / len(steps)
    )


def sections_axis(survey: Survey, noff: int | None, ooff: float | None, doff: float | None) -> tuple[Axis, Integers]:
    """The offset bins, and the bin of each trace or -1."""
    step = _own_step(survey) if noff is None and doff is None else doff
    if isinstance(survey.x, BinGrid) and (step, noff) == (None, None) and (span := float(np.ptp(survey.offsets))):
        folds = np.bincount(cmp_numbers(survey)[0])  # a section should have a trace in most bins
        step = 4 * span if span < survey.spacing else span / np.clip(folds @ folds / folds.sum() / 2, 4, _MOST_AREAL)
        step = roundest(step, 0.1 * step)
    return offset_bins(survey.offsets, survey.spacing, noff, ooff, step, survey.x.unit)


def _stretches(midpoint: Places, grain: float) -> tuple[Doubles, Integers]:
    """The stretch of line nearest to each of a section's midpoints, and how many share it."""
    places, inverse, copies = np.unique(np.rint(midpoint / grain), False, True, True)
    step = float(np.ptp(places)) / (len(places) - 1) if len(places) > 1 else 2.0
    gaps = np.minimum(np.diff(places, prepend=places[0] - step, append=places[-1] + step), _WIDEST_GAP * step)
    return (grain * (gaps[:-1] + gaps[1:]) / 2)[inverse], copies[inverse]


def _areas(nodes: Integers, shape: tuple[int, int], aspect: float) -> tuple[Doubles, Integers]:
    """The same in 3D, as a number of nodes of a raster."""
    from scipy.ndimage import distance_transform_edt

    copies = np.bincount(nodes, minlength=shape[0] * shape[1])
    nearest = distance_transform_edt(
        np.pad(copies.reshape(shape) == 0, 1, constant_values=True), (aspect, 1), False, True
    )
    areas = np.bincount(((nearest[0] - 1) * shape[1] + nearest[1] - 1).ravel(), minlength=len(copies))
    return np.minimum(areas[nodes], _WIDEST_GAP * np.median(areas[copies > 0])), copies[nodes]


def areal_cells(survey: Survey) -> Doubles:
    """The weight of each trace in one sum over an area: on average, a bin's. Offsets are too sparse to weigh apart."""
    sizes, copies = _areas(*cmp_numbers(survey, 3)[:2], survey.aspect)
    return np.asarray(sizes / copies * (survey.spacing**2 * survey.aspect / np.mean(sizes / copies)))


class Sections:
    """The offset bin of each trace (-1 for none), and its cell: the length or the area that it stands for there.

    ``steps`` are the cells' lengths along x, before traces at one place share them.
    """

    def __init__(
        self, survey: Survey, noff: int | None = None, ooff: float | None = None, doff: float | None = None
    ) -> None:
        self.offsets, self.of_trace = sections_axis(survey, noff, ooff, doff)
        self.cells, self.steps = np.zeros((2, len(self.of_trace)))
        order, midpoint = np.argsort(self.of_trace, kind="stable"), survey.geometry.midpoint
        starts = np.searchsorted(self.of_trace[order], np.arange(self.offsets.n + 1))
        (nodes, shape, first), grain = cmp_numbers(survey, 3), survey.spacing / 3
        for number in np.flatnonzero(np.diff(starts)):
            rows = order[starts[number] : starts[number + 1]]
            if isinstance(survey.x, BinGrid):
                sizes, copies = _areas(nodes[rows], shape, survey.aspect)
                self.steps[rows] = grain * np.sqrt(np.maximum(sizes, 9))
                self.cells[rows] = sizes * (grain**2 * survey.aspect) / copies
            else:
                self.steps[rows], copies = _stretches(midpoint[rows] - first.real, survey.spacing / 2)
                self.cells[rows] = self.steps[rows] / copies
