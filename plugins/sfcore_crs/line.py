"""A prestack line or 3D survey in CMP order, and the copies of it that are searched and summed."""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sfcore import (
    Axis,
    BinGrid,
    Columns,
    Floats,
    InputError,
    Integers,
    Places,
    Traces,
    column_at,
    column_axes,
    fft_length,
    locate,
    locate_among,
    map_blocks,
    placement,
    scratch,
)
from sfcore.vector import WIDTH, padded
from sfcore_basics import (
    balanced,
    band_response,
    bins_among,
    fine_response,
    first_samples,
    midpoint_bins,
    resampled,
    trace_offsets,
)

PERIOD = 8  # samples of the search copy in a dominant period, so that a window of two periods is one vector
LEAD = 2 * WIDTH  # zeros before and after each trace of a copy
QUIET = 0.1  # the amplitude in the search copy below which nothing counts as an event
_BAND = 0.3, 2.4  # of the search copy, as multiples of the dominant frequency
_FLOOR = 0.01  # of the rms: this has an amplitude of 1 in a search copy that is not balanced
_FINE_PERIOD = 16


class Copy(NamedTuple):
    """The traces resampled, between zeros."""

    samples: Floats
    time: Axis
    """The axis of the samples from column ``LEAD`` on."""
    live: Floats
    """For each trace, the columns of its first and last samples that were not zero."""


class Line:
    """The traces that are in bins and neither dead nor blank, by bin and then by offset.

    With a ``grid`` they are in 3D. ``bins`` is then that, ``x`` its first axis, and the midpoints are complex.
    """

    def __init__(
        self, data: Traces, nx: int | None, ox: float | None, dx: float | None, grid: BinGrid | None = None
    ) -> None:
        if data.time.domain == "depth":
            raise InputError("the input is in depth, and CRS needs traces in time")
        if data.time.d < 0:
            raise InputError("the time axis runs backwards; reverse the traces")
        live = data.only_live()
        trace_offsets(live)
        geometry = locate_among(live, grid) if grid else locate(live, dx)
        bins = bins_among(live, grid) if grid else midpoint_bins(live, nx, ox, dx)
        bins.of_trace[first_samples(live) < 0] = -1
        if bins.of_trace.max() < 0:
            raise InputError("every trace in the bins is blank")
        self.placement = grid.attributes() if grid else placement(live)
        order, self.starts = bins.sorted_by(np.abs(geometry.offset))
        self.traces, self.time, self.unit = live.take(order), data.time.to("s"), data.unit
        self.x = grid.x if grid else column_axes(bins.axis)[0]._replace(label="Midpoint", unit=data.unit)
        self.bins: Columns = grid or self.x
        self.midpoint = geometry.midpoint[order]
        self.half_offset = (np.abs(geometry.offset[order]) / 2).astype(np.float32)
        self.half_vector = (geometry.offset[order] / 2).astype(np.complex64) if grid else self.half_offset
        self.widest, self.areal = self.half_offset.max(), grid is not None

    def holding(self, samples: Floats) -> "Line":
        """The same line with other samples."""
        other = copy.copy(self)
        other.traces = Traces(samples, self.time, self.traces.headers)
        return other

    def columns(self, column: int, reach: float) -> slice:
        """The bins that may hold a trace within ``reach`` of this one's centre."""
        side = math.floor(min(reach / self.x.d + 0.5, self.x.n))
        return slice(max(column - side, 0), min(column + side + 1, self.x.n))

    def rows(self, column: int, reach: float = 0.0) -> slice:
        """The traces of those bins."""
        columns = self.columns(column, reach)
        return slice(int(self.starts[columns.start]), int(self.starts[columns.stop]))

    def bins_near(self, column: int, reach: float) -> Integers:
        """As ``columns``, but on a line or in 3D."""
        if not isinstance(grid := self.bins, BinGrid):
            return np.arange(*self.columns(column, reach).indices(grid.n))
        (j, i), steps = divmod(column, grid.x.n), []
        for at, axis in ((i, grid.x), (j, grid.y)):
            side = math.floor(min(reach / axis.d + 0.5, axis.n))
            steps.append(np.arange(-min(side, at), min(side + 1, axis.n - at)))
        x, y = (np.maximum(np.abs(own) - 0.5, 0) * axis.d for own, axis in zip(steps, grid[:2], strict=True))
        return np.asarray((column + steps[1][:, None] * grid.x.n + steps[0])[np.hypot(y[:, None], x) <= reach])

    def rows_of(self, bins: Integers) -> tuple[Integers, Integers]:
        """The traces of these bins, and where each bin starts among them."""
        counts = self.starts[bins + 1] - self.starts[bins]
        starts = np.concatenate([[0], np.cumsum(counts)])
        return np.arange(starts[-1]) + np.repeat(self.starts[bins] - starts[:-1], counts), starts

    def distances(self, column: int, rows: slice | Integers) -> Places:
        """How far the traces' midpoints are from this bin's centre."""
        return np.asarray(self.midpoint[rows] - column_at(self.bins, column), self.half_vector.dtype)

    def places(self, column: int, rows: Integers) -> Floats:
        """Rows for kernels: those distances and the half-offsets. In 3D they are lengths, and their x and y follow."""
        m, h = self.distances(column, rows), self.half_vector[rows]
        return np.array([np.abs(m), self.half_offset[rows], m.real, m.imag, h.real, h.imag] if self.areal else [m, h])

    def _copied(self, length: int, new_length: int, response: Floats, finish: Callable[[Floats], Floats]) -> Copy:
        ratio = new_length / length
        time = self.time._replace(n=math.floor((self.time.n - 1) * ratio) + 1, d=self.time.d / ratio)
        width = padded(time.n + 2 * LEAD) | WIDTH  # an odd number of vectors spreads rows over the cache
        made = Copy(
            scratch((len(self.traces), width), "a copy of the traces"), time, np.zeros((len(self.traces), 2), "f")
        )

        def fill(rows: slice) -> None:
            samples = self.traces.read(rows)
            alive = samples != 0
            first = np.where(alive.any(axis=1), alive.argmax(axis=1), np.inf) * ratio
            last = (self.time.n - 1 - alive[:, ::-1].argmax(axis=1)) * ratio
            changed = resampled(samples, length, new_length, response)[:, : time.n]
            for row in np.flatnonzero((first > 0) | (last < time.n - 1)):  # a mute stays a mute
                changed[row, : int(min(first[row], time.n))] = changed[row, math.ceil(last[row]) + 1 :] = 0
            made.samples[rows, LEAD : LEAD + time.n] = finish(changed)
            made.live[rows] = np.column_stack([first - 0.5, last + 0.5]) + LEAD

        map_blocks(fill, self.traces.slices(), "Reading")
        return made

    def search_copy(self, period: float, normalize: bool) -> Copy:
        """The dominant band alone, at ``PERIOD`` samples a period. ``period`` is in the line's own samples."""
        response = band_response(Axis(self.time.n), _BAND[0] / period, _BAND[1] / period, 3)
        length = 2 * (len(response) - 1)
        new_length = min(
            (fft_length(round(length * PERIOD / period * share)) for share in (0.9, 1)),
            key=lambda count: abs(count - length * PERIOD / period),
        )
        if normalize:
            return self._copied(length, new_length, response, lambda samples: balanced(samples, PERIOD))
        some = self.traces.read(slice(None, None, len(self.traces) // 200 + 1))
        scale = 1 / _FLOOR / (float(np.sqrt(np.square(some, dtype=np.float64).mean())) or 1)
        return self._copied(
            length, new_length, response, lambda samples: (samples * np.float64(scale)).clip(-1e12, 1e12)
        )

    def fine_copy(self, period: float) -> Copy:
        """The whole band, sampled finely enough for linear interpolation and lifted by what that loses."""
        factor, length = min(math.ceil(_FINE_PERIOD / period), 3), fft_length(self.time.n + 16)
        return self._copied(length, length * factor, fine_response(length, factor), lambda samples: samples)
