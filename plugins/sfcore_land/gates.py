"""Parts of traces: the gate that a filter or a static is designed in, and the mute that it must leave alone."""

from typing import Annotated

import numpy as np

from sfcore import Axis, Floats, InputError, Integers, Traces

GateStart = Annotated[float | None, "Start of the design gate, in seconds; the first sample by default"]
GateEnd = Annotated[float | None, "End of the design gate; the last sample by default"]

_LEAST = 8  # samples


def in_seconds(data: Traces) -> Axis:
    """The time axis. These methods mean nothing in depth."""
    if data.time.domain == "depth":
        raise InputError("the input is in depth, and this tool needs traces in time")
    if data.time.n < _LEAST or data.time.d < 0:
        raise InputError(f"the traces have {data.time.n} samples at {data.time.d:g}; {_LEAST} in time order are needed")
    return data.time.to("s")


def gate_of(time: Axis, tmin: float | None, tmax: float | None) -> slice:
    """The samples from ``tmin`` to ``tmax``."""
    ends = [time.o if tmin is None else tmin, time.last if tmax is None else tmax]
    first, last = (int(np.clip(np.round(time.position(end)), 0, time.n - 1)) for end in ends)
    if last - first + 1 < _LEAST:
        raise InputError(
            f"the gate from {ends[0]:g} to {ends[1]:g} s holds under {_LEAST} samples of a record "
            f"from {time.o:g} to {time.last:g} s; mend tmin= and tmax="
        )
    return slice(first, last + 1)


def recorded_spans(samples: Floats) -> Integers:
    """The start and the stop of each trace between the zeros at its ends, as (trace, 2). A blank trace is all span."""
    heard = samples != 0
    return np.column_stack([heard.argmax(axis=1), samples.shape[1] - heard[:, ::-1].argmax(axis=1)])


def still_muted(made: Floats, samples: Floats) -> Floats:
    """``made``, zeroed in place before the first sample of each trace that is not zero."""
    for row, first in enumerate((samples != 0).argmax(axis=1)):
        made[row, :first] = 0
    return made


def unit_peaks(samples: Floats) -> Floats:
    """Each trace with a peak of 1, so that its squares neither overflow nor vanish."""
    return np.asarray(samples / np.maximum(np.abs(samples).max(axis=1, keepdims=True), np.float32(1e-37)))
