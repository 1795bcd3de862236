"""Conflicting dips. Each event is modelled and taken out of the traces before the next is looked for.

So a weak event shows beneath a strong one, and the stack counts nothing twice.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sfcore import Floats, map_blocks, scratch, split
from sfcore_basics import envelope
from sfcore_crs.apertures import Apertures
from sfcore_crs.line import Line
from sfcore_crs.operator import COHERENCE, COUNT
from sfcore_crs.partial import Targets, default_window, predicted
from sfcore_crs.stack import STACK, stacked


class Dip(NamedTuple):
    """One event at each sample, and the traces to sum for it."""

    events: Floats
    line: Line


def ranked(events: Floats, envelopes: Callable[[slice], Floats]) -> Floats:
    """The events, with their coherence scaled by their bins' envelopes: the order in which they claim a sample."""
    made = scratch(events.shape, "the attributes")
    for part in split(events.shape[1], 64):
        made[:COUNT, part] = events[:COUNT, part]
        made[COHERENCE, part] = events[COHERENCE, part] * envelopes(part)
    return made


def _less(line: Line, models: list[Floats]) -> Line:
    """The line less these models of its traces. What was muted stays so."""
    samples = scratch(models[0].shape, "the residual traces")

    def work(rows: slice) -> None:
        block = line.traces.read(rows)
        samples[rows] = np.where(block == 0, 0, block - sum(model[rows] for model in models))

    map_blocks(work, line.traces.slices())
    return line.holding(samples)


def _modelled(dip: Dip, apertures: Apertures, period: float) -> Floats:
    """The dip's events alone, at the line's own traces."""
    events, line = dip
    copy, targets = line.fine_copy(period), Targets(line.midpoint, line.half_offset.astype(np.float64))
    stack = stacked(line, copy, events, apertures, period, sharp=False, bridge=True)[STACK]
    events = ranked(events, lambda part: envelope(stack[part]))
    return predicted(line, copy, events, apertures.on(line.time)[0], default_window(line), targets, True)


def separate_dips(
    line: Line, count: int, find: Callable[[int, Line], Floats], apertures: Apertures, period: float
) -> list[Dip]:
    """``find(number, residual)`` gives the events of a dip, from what the earlier ones leave of the line."""
    dips, models, residual = [Dip(find(0, line), line)], [], line
    if count == 1:
        return dips
    while True:
        models.append(_modelled(dips[-1], apertures, period))
        if len(dips) == count:
            return [Dip(dips[0].events, _less(line, models[1:])), *dips[1:]]
        residual = _less(residual, models[-1:])
        dips.append(Dip(find(len(dips), residual), residual))
