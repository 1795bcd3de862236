"""The lines of two modes over the same ground, in one frame."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Geometry, InputError, Integers, Traces, locate, placed, placement, trace_cells
from sfcore_basics import dominant_period, local_fit
from sfcore_kirchhoff import Mode

_MOST_BINS = 40
_OVERLAP = 0.1  # of the shorter line


class Line(NamedTuple):
    """The live traces of one mode. ``cells`` is what ``trace_cells`` gives, and ``period`` is in seconds."""

    data: Traces
    mode: Mode
    geometry: Geometry
    cells: tuple[Doubles, float]
    period: float

    @property
    def stations(self) -> tuple[Doubles, Doubles]:
        """The x and the z of every source, and then of every receiver."""
        geometry = self.geometry
        return np.append(geometry.source_x, geometry.receiver_x), np.append(geometry.source_z, geometry.receiver_z)

    @property
    def span(self) -> tuple[float, float]:
        """The first midpoint and the last."""
        return float(self.geometry.midpoint.min()), float(self.geometry.midpoint.max())

    def offset_bins(self) -> tuple[Doubles, Integers]:
        """The mean signed offset of each bin, and each trace's bin.

        A bin is at least two shot intervals wide, so that its traces leave no gaps along the line.
        """
        geometry, offsets = self.geometry, self.geometry.offset
        shots = np.unique((geometry.source_x if geometry.shot_x is None else geometry.shot_x).round(6))
        interval = max(float(np.median(np.diff(shots))) if len(shots) > 1 else 0.0, 2 * self.cells[1])
        width = min(2 * interval, float(np.ptp(offsets)) / 4) if np.ptp(offsets) < 2 * _MOST_BINS * interval else 0.0
        width = max(width, float(np.ptp(offsets)) / _MOST_BINS)
        numbers = np.floor((offsets - offsets.min()) / width + 0.01)
        bins = np.unique(np.minimum(numbers, round(np.ptp(offsets) / width) - 1), return_inverse=True)[1]
        return np.bincount(bins, offsets) / np.bincount(bins), bins

    def ground(self, nodes: Axis, length: float) -> tuple[Doubles, Doubles]:
        """The depths of the sources and of the receivers at the nodes, smoothed over that length, as (2, node).

        Also how far each trace's source and its receiver are above those, as (2, trace).
        """
        levels, heights = [], []
        for x, z in (self.geometry[0:2], self.geometry[2:4]):
            places, own = np.unique(x, return_inverse=True)
            depths, coarse = np.bincount(own, z) / np.bincount(own), nodes.overridden(None, None, length / 2).values
            smooth = local_fit(coarse.clip(*places[[0, -1]]), places, depths, length)[0] if np.ptp(z) else depths[0]
            levels.append(np.interp(nodes.values, coarse, smooth + 0 * coarse))
            heights.append(np.interp(x, nodes.values, levels[-1]) - z)
        return np.array(levels), np.array(heights)


def lines_of(given: Mapping[Mode, Traces], datum: float) -> list[Line]:
    """The lines in the order given, with x measured as on the PP one. They must be prestack, and overlap."""
    frame, lines = placement(given.get("pp") or next(iter(given.values()))), list[Line]()
    if len(units := {data.unit for data in given.values()} - {""}) > 1:
        raise InputError(f"the lines are in {' and '.join(sorted(units))}; they need one unit")
    for mode, data in given.items():
        if data.time.domain == "depth":
            raise InputError(f"the {mode.upper()} input is in depth; it must be prestack traces in time")
        data = placed(data.only_live(), frame).replace(time=data.time.to("s"), unit=next(iter(units), ""))
        geometry = locate(data, None, datum)
        cells = trace_cells(geometry)
        if len(np.unique(np.abs(geometry.offset))) < 3 or not cells[1]:
            raise InputError(f"the {mode.upper()} input must be a prestack line, with several offsets and midpoints")
        lines.append(Line(data, mode, geometry, cells, dominant_period(data) * data.time.d))
    spans = np.array([line.span for line in lines])
    if spans[:, 1].min() - spans[:, 0].max() < _OVERLAP * np.ptp(spans, axis=1).min():
        texts = (f"{line.mode.upper()} midpoints run from {line.span[0]:g} to {line.span[1]:g}" for line in lines)
        raise InputError(f"the lines do not overlap: {' and '.join(texts)}")
    return lines
