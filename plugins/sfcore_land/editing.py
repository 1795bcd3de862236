"""Dead, noisy and reversed traces."""

from typing import Annotated, Any

import numpy as np

from sfcore import Bounds, Doubles, Floats, InputError, Integers, Output, Table, Traces, bin_grid, log, tool
from sfcore_basics import Frequency, dominant_period, trace_offsets
from sfcore_land.gates import in_seconds
from sfcore_land.polarity import reversed_traces
from sfcore_land.stations import stations_of

_NEIGHBOURS = 4  # on each side, that a trace's strength is compared with
_GAP = 2.5  # usual steps between receivers: the traces on its two sides are not neighbours
_DECAYED = 0.1  # of its rms: a trace whose later half is weaker is not noisy
_SPIKE = 0.5  # of a trace's energy: no recorded wave has this much in one sample
_DEAD = 2  # trid


def _without_nan(data: Traces) -> Traces:
    """Zeros in place of each trace that holds NaN, which is how one that is marked dead is read."""
    marked = data.replace(headers=data.headers.replace(trid=_DEAD))
    return marked.take(slice(None)).replace(headers=data.headers, origin=data.origin)


def _spreads(data: Traces) -> tuple[Integers, Integers, Integers]:
    """An order with neighbours side by side; in that order, the number of each run of them; each trace's receiver."""
    headers = data.headers
    if not (headers["gx"].any() or headers["gy"].any()):
        order = np.lexsort((headers["tracf"], headers["fldr"]))
        channels = headers["tracf"] if headers["tracf"].any() else np.arange(len(data))
        return order, headers["fldr"][order], np.unique(channels, return_inverse=True)[1]
    sources, receivers = stations_of(data)
    apart = sources.places[sources.of_trace] != receivers.places[receivers.of_trace]
    if len(sources.places) == len(data) or not apart.any():  # a stack, or a section of one offset
        return np.arange(len(data)), np.zeros(len(data), np.int64), receivers.of_trace
    order = np.lexsort((headers["tracf"] if bin_grid(data) else trace_offsets(data), headers["fldr"], sources.of_trace))
    steps = np.abs(np.diff(receivers.places[receivers.of_trace[order]]))
    breaks = (np.diff(sources.of_trace[order]) != 0) | (steps > _GAP * np.median(steps))
    return order, np.cumsum([0, *breaks]), receivers.of_trace


def _excess(levels: Doubles, runs: Integers) -> Doubles:
    """How far each log level is above both its sides' medians, or below both.

    Amplitudes that fall steeply from the source are between their neighbours', and so have none.
    """
    sides = []
    for direction in (-1, 1):
        at = np.arange(len(levels))[:, None] + direction * np.arange(1, _NEIGHBOURS + 1)
        inside = (at >= 0) & (at < len(levels)) & (runs[at % len(levels)] == runs[:, None])
        near = np.sort(np.where(inside, levels[at % len(levels)], np.nan), axis=1)  # NaN sorts last
        middle = np.maximum(inside.sum(axis=1, keepdims=True) - [1, 0], 0) // 2
        sides.append(levels - np.take_along_axis(near, middle, axis=1).mean(axis=1))
    return np.asarray(np.nan_to_num(np.maximum(np.fmin(*sides), 0) + np.minimum(np.fmax(*sides), 0)))


@tool
def edit(
    data: Traces,
    *,
    weak: Annotated[float, "A trace is dead if it is this many times weaker than its neighbours", Bounds(above=1)] = 20,
    noisy: Annotated[float, "It is noisy if its later half is this many times stronger", Bounds(above=1)] = 4,
    flip: Annotated[bool, "Find reversed traces, and turn them over"] = True,
    freq: Frequency = None,
    report: Annotated[Output[Table] | None, "The traces that were changed, as CSV of trace,fldr,tracf,fault"] = None,
) -> Traces:
    """Find dead, noisy and reversed traces, by comparing each with its neighbours in the shot.

    Dead and noisy traces are zeroed and marked dead (trid=2). A noisy trace is one that does not decay with time
    as its neighbours do, so run this before gain; or one that a spike outweighs. A trace with NaN in it is dead.
    """
    data = _without_nan(data)
    time, rows, seismic = in_seconds(data), np.flatnonzero(data.live), data.only_live()
    whole, late, peak = np.zeros((3, len(seismic)))
    for block, samples in seismic.blocks():
        peak[block] = np.abs(samples - samples.mean(axis=1, keepdims=True)).max(axis=1)
        whole[block] = samples.std(axis=1, dtype=np.float64)
        late[block] = samples[:, time.n // 2 :].std(axis=1, dtype=np.float64)
    if not whole.any():
        raise InputError("the traces hold no signal: every one is constant")
    order, runs, receivers = _spreads(seismic)
    faults = np.where(whole == 0, "dead", "").astype("U8")
    order, runs = order[whole[order] > 0], runs[whole[order] > 0]
    loud = _excess(np.log(np.maximum(late, 0.01 * whole)[order]), runs) > np.log(noisy)
    faults[order[loud & (late > _DECAYED * whole)[order]]] = "noisy"
    excess = _excess(np.log(whole[order]), runs)
    faults[order[(excess > np.log(noisy)) & (peak**2 > _SPIKE * time.n * whole**2)[order]]] = "noisy"
    faults[order[excess < -np.log(weak)]] = "dead"
    if flip:
        order, runs = order[faults[order] == ""], runs[faults[order] == ""]
        pairs = np.concatenate([np.column_stack([order[:-k], order[k:]])[runs[:-k] == runs[k:]] for k in (1, 2)])
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        turned = reversed_traces(seismic, pairs, receivers, dominant_period(seismic, freq))
        faults[turned & (faults == "")] = "reversed"
    log.info(", ".join(f"{np.sum(faults == fault)} {fault}" for fault in ("dead", "noisy", "reversed")))
    factors, changed = np.ones(len(data), np.float32), rows[faults != ""]
    factors[changed] = np.where(faults[faults != ""] == "reversed", -1, 0)
    if report is not None:
        words = {word: data.headers[word][changed] for word in ("fldr", "tracf")}
        report.value = Table.of(trace=changed + 1, **words, fault=faults[faults != ""])

    def work(samples: Floats, at: Any) -> Floats:
        return np.asarray(samples * factors[at, None])

    return data.map(work).replace(headers=data.headers.replace(trid=np.where(factors, data.headers["trid"], _DEAD)))
