"""Between the apex times of a scatter-point gather and the vertical times at which its velocity is given."""

import numpy as np

from sfcore import Doubles, Floats, fft_length, kernel
from sfcore.vector import WIDTH, interpolate, load, sqrt, store, where
from sfcore_basics import fine_response, resampled
from sfcore_timemig import SLOWNESS, VERTICAL, Survey, Tables

FINER = 2


def finer(traces: Floats) -> Floats:
    """Traces with ``FINER`` samples for each, lifted by what linear interpolation will lose."""
    length = fft_length(traces.shape[1] + 16)
    return resampled(traces, length, FINER * length, fine_response(length, FINER))


@kernel
def _invert(table: Floats, image: Floats, half_offsets: Doubles, start: float) -> None:
    """Walk up from the last sample, so that where moveout folds back the deepest branch is kept."""
    count, slowness = table.shape[3], image[SLOWNESS]
    for number in range(len(half_offsets)):
        squared, own = 4 * half_offsets[number] ** 2, table[number, 0]
        k = count - 1
        lower = upper = (k + start) ** 2 + squared * slowness[k]
        for j in range(count - 1, -1, -1):
            apex = max(j + start, 0.0) ** 2
            while lower > apex and k > 0 and k + start > 0:
                k, upper = k - 1, lower
                lower = (k + start) ** 2 + squared * slowness[k]
            share = min(max((apex - lower) / (upper - lower), 0.0), 1.0) if upper > lower else 0.0
            for row in range(SLOWNESS, len(image)):
                own[row, j] = image[row, k] + share * (image[row, min(k + 1, count - 1)] - image[row, k])
            reached = lower <= apex or k + start > 0
            own[VERTICAL, j] = max(apex - squared * own[SLOWNESS, j], 0.0) / 4 if reached else 0.0


def apex_legs(image: Floats, half_offsets: Doubles, start: float) -> Floats:
    """A leg's table for each apex time, from the image's: t_apex² = t0² + 4 h² / v(t0)² (Yang 2016), solved for t0.

    In 3D the offset is along x.
    """
    table = np.empty((len(half_offsets), 1, *image.shape), np.float32)
    _invert(table, image, half_offsets, start)
    return table


def apex_tables(survey: Survey, image: Tables, half_offsets: Doubles) -> Tables:
    """The tables of scatter-point gathers, from those of the image."""

    def legs(column: int, count: int) -> Floats:
        own = np.hstack([image.samples[column, 0, 0], image.knots[column, 0, 0, :, -1:]])
        return apex_legs(np.ascontiguousarray(own[:, :count]), half_offsets, survey.time.o / survey.time.d)

    return Tables(survey.time, survey.x, legs)


@kernel
def _resample(out: Floats, traces: Floats, table: Floats, start: float, factor: int) -> None:
    for number in range(len(out)):
        for j in range(0, out.shape[1], WIDTH):
            time = 2 * sqrt(load(table[number, 0, VERTICAL], j))
            store(
                out[number],
                j,
                where(time > 0, interpolate(traces, min(number, len(traces) - 1), (time - start) * factor), 0),
            )


def with_moveout(traces: Floats, table: Floats, start: float, factor: int = 1) -> Floats:
    """A gather in vertical time, or one trace for all its offsets, at the apex times of a column's table.

    The traces have ``factor`` samples for each of the table's.
    """
    out = np.empty((len(table), table.shape[-1]), np.float32)
    _resample(out, np.ascontiguousarray(traces, np.float32), table, start, factor)
    return out
