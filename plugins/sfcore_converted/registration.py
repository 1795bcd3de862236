"""The ``register`` tool: the events of a PP section, each with its PS one."""

import math
from typing import Annotated

import numpy as np

from sfcore import (
    Axis,
    Bounds,
    Floats,
    Grid,
    Horizons,
    InputError,
    Output,
    Table,
    Traces,
    as_grid,
    log,
    map_blocks,
    tool,
)
from sfcore_basics import Curves, Scan, dominant_period, scan_room
from sfcore_converted.lines import Line, lines_of
from sfcore_converted.pairing import events_of, pair_events

_STRETCH = 1.12
_SLOWNESSES = np.geomspace(0.12, 25, 60)  # times the largest offset, over the time
_TILTS = np.linspace(-0.25, 0.25, 11)  # times the slowness
_FOLD = 16
_FAINT = 0.04  # of the strongest event


def _stacked(line: Line, x: Axis) -> Grid:
    """The near offsets along the moveout that suits each sample best. A PS one may tilt, and turn its sign."""
    time, geometry, converted = line.data.time, line.geometry, line.mode == "ps"
    order, unit = np.argsort(geometry.midpoint), np.maximum(time.values, 0) / time.d / np.abs(geometry.offset).max()

    def column(place: float, flip: bool) -> tuple[Floats, Floats]:
        rows = order[slice(*np.searchsorted(geometry.midpoint[order], [place - 0.501 * x.d, place + 0.499 * x.d]))]
        samples, offsets, (best, stack) = line.data.read(rows), geometry.offset[rows], np.zeros((2, time.n), np.float32)
        room = scan_room(samples * np.where(flip & (offsets < 0), np.float32(-1), np.float32(1))[:, None])
        for each in _SLOWNESSES if len(rows) > 2 else ():
            reach = math.sqrt(_STRETCH**2 - 1) * np.abs(geometry.offset).max() / each
            if np.count_nonzero(np.abs(offsets) < reach) > 2:
                curves = Curves(
                    _TILTS if converted else [0.0], slope_step=each * unit, bend=(each * unit) ** 2, reach=reach
                )
                _, coherence, own = Scan(
                    room, np.arange(len(rows)), offsets, time, curves, round(line.period / time.d / 2)
                ).best()
                best, stack = np.maximum(best, coherence), np.where(coherence > best, own, stack)
        return stack * np.abs(samples).max(initial=0), best

    def power(flip: bool) -> float:
        return sum(
            float(np.abs(np.prod(column(place, flip), axis=0)).sum()) for place in x.values[x.n // 8 :: x.n // 4 + 1]
        )

    flip = converted and power(True) > power(False)
    return Grid(np.array(map_blocks(lambda place: column(place, flip)[0], x.values, "Stacking")), (time, x))


def _sections(pp: Traces, ps: Traces) -> list[tuple[Grid, float]]:
    """Each as a section, with its period."""
    prestack = [
        len(np.unique(data.headers["gx"] - data.headers["sx"] + data.headers["offset"])) > 2 for data in (pp, ps)
    ]
    if any(prestack):
        if not all(prestack):
            raise InputError("one input is a section and the other is prestack; give two of a kind")
        lines = lines_of({"pp": pp, "ps": ps}, 0.0)
        step = max(max(line.cells[1], _FOLD * np.ptp(line.span) / len(line.data)) for line in lines)
        x = Axis(math.floor(np.ptp(lines[0].span) / step) + 1, lines[0].span[0], step)
        return [(_stacked(line, x), line.period) for line in lines]
    sections = []
    for name, data in (("PP", pp), ("PS", ps)):
        grid = as_grid(data)
        time, x = grid.axis(1).to("s"), grid.axis(2).to(pp.unit)
        if time.domain == "depth" or grid.values.size != time.n * x.n or min(time.n, x.n) < 8 or min(time.d, x.d) <= 0:
            raise InputError(f"the {name} input must be a section in time, with two increasing axes")
        sections.append((Grid(grid.real().reshape(x.n, time.n), (time, x)), dominant_period(data) * time.d))
    return sections


@tool
def register(
    data: Traces,
    *,
    ps: Annotated[Traces, "The PS section, or prestack traces if the input is"],
    gamma: Annotated[float, "About what vp/vs is; it only settles doubtful pairs", Bounds(above=1, most=12)] = 2.0,
    count: Annotated[int, "Number of events of each section to look at", Bounds(least=1, most=40)] = 12,
    pspicks: Annotated[
        Output[Horizons] | None, "The PS times as horizons, to plot; the result plots as the PP ones"
    ] = None,
) -> Table:
    """Pair the events of a PP and a PS section, as CSV of horizon,x,tpp,tps.

    The sections may differ in wavelet and sign, and each may have events that the other lacks.
    Prestack traces are stacked first, with no velocity.

        sfcore register pp.sgy ps=ps.sgy > pairs.csv
    """
    (first, pp_period), (second, ps_period) = _sections(data, ps)
    x, (time, own) = first.axes[1], second.axes
    if not (shared := (x.values >= own.o - own.d / 2) & (x.values <= own.last + own.d / 2)).sum() > 0.1 * min(
        x.n, own.n
    ):
        raise InputError(
            f"the sections do not overlap: PP runs from {x.o:g} to {x.last:g} and PS from {own.o:g} to {own.last:g}"
        )
    x = Axis(int(shared.sum()), float(x.values[shared][0]), x.d)
    events = [
        events_of(grid.sample(grid.axes[0], x), grid.axes[0], period, count)
        for grid, period in ((first, pp_period), (second, ps_period))
    ]
    if lacking := [name for name, own in zip(("PP", "PS"), events, strict=True) if not len(own.times)]:
        raise InputError(f"the {lacking[0]} section has no continuous event")
    pairs = [
        (i, j)
        for i, j in pair_events(events[0], events[1], gamma, True)
        if min(events[0].strengths[i], events[1].strengths[j]) > _FAINT
    ]
    strongest = [int(each.strengths.argmax()) for each in events]
    if not pairs or (
        np.nanmean(events[1].times[0]) < np.nanmean(events[0].times[0])
        and np.nanmean(events[1].times[strongest[1]]) < np.nanmean(events[0].times[strongest[0]])
        and len(pairs) < min(len(each.times) for each in events)
    ):
        raise InputError(
            "the PS events are earlier than the PP ones, or none pairs at any vp/vs; are the inputs swapped?"
        )
    digits, rows = 3 - math.floor(math.log10(time.d)), []
    for number, (i, j) in enumerate(pairs, 1):
        both = np.isfinite(events[0].times[i] + events[1].times[j])
        rows.append(
            (
                np.full(both.sum(), str(number)),
                x.values[both].round(9),
                *(t[both].round(digits) for t in (events[0].times[i], events[1].times[j])),
            )
        )
        log.info("horizon %d: vp/vs is %.3g on average above it", number, np.mean(2 * rows[-1][3] / rows[-1][2] - 1))
    if pspicks is not None:
        pspicks.value = Horizons({str(names[0]): (along, times) for names, along, _, times in rows}, "time")
    return Table.of(
        **dict(zip(("horizon", "x", "tpp", "tps"), map(np.concatenate, zip(*rows, strict=True)), strict=True))
    )
