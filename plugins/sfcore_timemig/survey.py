"""A line as common-offset sections, each of which images the earth once."""

import numpy as np

from sfcore import Axis, Doubles, Geometry, Integers, offset_bins, trace_cells

_WIDEST_GAP = 4.0  # times a section's mean spacing: a trace beside a gap does not stand for the whole gap


class Sections:
    """The offset bin of each trace (-1 for none), and the stretch of line that it stands for in that bin."""

    def __init__(self, geometry: Geometry, unit: str, noff: int | None, ooff: float | None, doff: float | None) -> None:
        self.spacing = trace_cells(geometry)[1]
        """Between CMPs; 0 if there is only one."""
        self.offsets: Axis
        self.of_trace: Integers
        self.offsets, self.of_trace = offset_bins(geometry.offset, self.spacing, noff, ooff, doff, unit)
        self.cells: Doubles = np.zeros(len(self.of_trace))
        self.steps, self.spans = np.zeros((2, self.offsets.n))
        """Each section's mean spacing, and its length."""
        order, midpoint = np.argsort(self.of_trace, kind="stable"), geometry.midpoint
        starts = np.searchsorted(self.of_trace[order], np.arange(self.offsets.n + 1))
        for number in np.flatnonzero(np.diff(starts)):
            rows, unit_length = order[starts[number] : starts[number + 1]], self.spacing or 1.0
            places, inverse, copies = np.unique(np.rint(midpoint[rows] / unit_length * 2), False, True, True)
            places *= unit_length / 2
            step = float(np.ptp(places)) / (len(places) - 1) if len(places) > 1 else unit_length
            gaps = np.minimum(np.diff(places, prepend=places[0] - step, append=places[-1] + step), _WIDEST_GAP * step)
            self.cells[rows] = ((gaps[:-1] + gaps[1:]) / 2 / copies)[inverse]
            self.steps[number], self.spans[number] = step, self.cells[rows].sum()
