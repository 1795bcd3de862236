"""Power-line hum and other steady tones."""

import functools
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from sfcore import POSITIVE, Axis, Doubles, Floats, InputError, Traces, log, tool, warn
from sfcore_basics import average_power, running_maximum
from sfcore_land.gates import in_seconds, recorded_spans

_PROMINENCE = 6  # of a line's power over the median of its surroundings
_SURROUNDINGS = 12  # frequencies on each side
_KEPT = 0.01  # of the strongest singular value: about the share of a tone's amplitude that is left
_MOST_TONES = 2000
_LEAST_SPAN = 0.25  # of the record: between the zeros of a shorter trace, tones would fit its signal


def _lines(data: Traces, time: Axis) -> Doubles:
    """The frequencies of narrow peaks in the mean spectrum."""
    power = average_power(data).astype(np.float32)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(power, _SURROUNDINGS, "reflect"), 2 * _SURROUNDINGS + 1)
    peaks = (power > _PROMINENCE * np.median(around, axis=1) + 1e-3 * power.mean()) & (
        power == running_maximum(power, 3)
    )
    at = np.flatnonzero(peaks[1:-1]) + 1
    before, top, after = (np.log(power[at + k] + 1e-30) for k in (-1, 0, 1))
    return np.asarray(
        (at + 0.5 * (before - after) / (before - 2 * top + after - 1e-30)) / (2 * (len(power) - 1) * time.d)
    )


def _tones(time: Axis, centres: Doubles, width: float) -> Floats:
    """An orthonormal basis, as (tone, time), of what is steady at any frequency within the notches."""
    each = 2 * width * time.n * time.d + 5
    if 2 * each * len(centres) > min(_MOST_TONES, 2 * time.n):
        raise InputError(f"{len(centres)} notches {width:g} wide would take too much of the spectrum; use bandpass")
    frequencies = np.add.outer(centres, np.linspace(-width / 2, width / 2, round(each))).ravel()
    phases = 2 * np.pi * np.outer(frequencies, np.arange(time.n) * time.d)
    _, sizes, basis = np.linalg.svd(np.concatenate([np.cos(phases), np.sin(phases)]), full_matrices=False)
    return np.asarray(basis[sizes > _KEPT * sizes[0]], np.float32)


@tool
def notch(
    data: Traces,
    *,
    f: Annotated[Sequence[float], "Frequencies to remove; by default, the narrow peaks of the spectrum", POSITIVE] = (),
    width: Annotated[float | None, "Width of each notch; one over the record's length by default", POSITIVE] = None,
    harmonics: Annotated[bool, "Also remove their multiples, up to Nyquist"] = False,
) -> Traces:
    """Remove hum and other steady tones.

    Tones are fitted to each trace and subtracted, so the ends of the record do not ring. Run it before gain and mute.
    """
    time = in_seconds(data)
    nyquist, record = 0.5 / time.d, time.n * time.d
    centres = np.array(f) if f else _lines(data, time)
    if not len(centres):
        warn("the spectrum has no narrow peak, so nothing is removed; f= names a frequency")
        return data
    if centres.max() > nyquist or (f and centres.min() < 1 / record):
        raise InputError(f"f= must lie between {1 / record:g} and Nyquist, {nyquist:g}")
    if harmonics:
        centres = np.concatenate([centre * np.arange(1, nyquist // centre + 1) for centre in centres])
    log.info("f=%s", ",".join(f"{centre:.4g}" for centre in centres))
    tones = _tones(time, np.unique(centres), width or 1 / record)

    @functools.lru_cache(64)
    def tones_within(start: int, stop: int) -> Floats:
        if not _LEAST_SPAN * time.n <= stop - start < time.n:
            return tones[:, start:stop]
        _, sizes, basis = np.linalg.svd(tones[:, start:stop].astype(np.float64), full_matrices=False)
        return np.asarray(basis[sizes > _KEPT], np.float32)

    def work(samples: Floats, _: Any) -> Floats:
        """Zeros at the ends of a trace, from a mute or a delay, were not recorded. They are not fitted, and stay."""
        made, spans = np.zeros_like(samples), recorded_spans(samples)
        for start, stop in np.unique(spans, axis=0).tolist():
            rows = (spans == (start, stop)).all(axis=1)
            block, basis = samples[rows, start:stop], tones_within(start, stop)
            # einsum keeps out of BLAS, whose rounding depends on its threads and on the size of the block.
            made[rows, start:stop] = block - np.einsum("ik,kt->it", np.einsum("it,kt->ik", block, basis), basis)
        return made

    return data.map(work)
