"""Checks that the input holds what a method needs."""

import numpy as np

from sfcore import Floats, Grid, InputError, Integers, Traces, as_traces, map_blocks


def section_of(grid: Grid) -> Floats:
    """The samples of a stacked section in time, as (x, t), checked."""
    time, x = grid.axis(1), grid.axis(2)
    if grid.values.size != time.n * x.n:
        raise InputError(f"the input has {len(grid.axes)} axes and a stacked line has two; stack or window it")
    if time.domain == "depth":
        raise InputError("the input is in depth, and this needs an unmigrated stack in time")
    if min(time.d, x.d) <= 0:
        raise InputError(f"the steps of the input's axes are {time.d:g} and {x.d:g}; both must be above zero")
    return as_traces(grid).read(slice(None))


def first_samples(data: Traces) -> Integers:
    """The index of each trace's first sample that is not zero; -1 for a blank one, as a killed trace often is."""

    def work(rows: slice) -> Integers:
        alive = data.read(rows) != 0
        return np.where(alive.any(axis=1), alive.argmax(axis=1), -1)

    found = np.concatenate(map_blocks(work, data.slices()))
    if found.max() < 0:
        raise InputError("the traces hold no signal: every sample is zero")
    return np.asarray(found)
