"""The ``ppss`` tool: PP+PS=SS."""

import math
from typing import Annotated, Literal

import numpy as np

from sfcore import (
    POSITIVE,
    Axis,
    Doubles,
    Floats,
    Headers,
    InputError,
    Integers,
    Output,
    Table,
    Traces,
    log,
    scratch,
    tool,
    warn,
)
from sfcore.vector import taper
from sfcore_basics import dominant_period
from sfcore_converted.branches import branches_of
from sfcore_converted.lines import Line, lines_of
from sfcore_converted.matching import Branch, ss_times
from sfcore_converted.waveform import add_waveforms, tapered

_LEAST_OFFSETS = 3  # station intervals


def _arrivals(branches: list[Branch], stations: Axis, period: float) -> tuple[Doubles, Doubles]:
    """Times and weights as (branch, station, offset in stations from 0). Two branches give one arrival once."""
    widest = max(np.abs(each.pp.offsets.values[each.pp.inside.any(axis=0)]).max() for each in branches)
    third, steps = np.indices((stations.n, min(math.ceil(1.3 * widest / stations.d) + 1, stations.n)))
    times, weights = np.stack([ss_times(each, stations, steps.shape[1]) for each in branches], axis=1)
    weights *= third + steps < stations.n
    for later, earlier in zip(*np.tril_indices(len(branches), -1), strict=True):
        same = np.abs(times[later] - times[earlier]) < period / 2
        weights[later] = np.where(same, np.maximum(weights[later] - weights[earlier], 0), weights[later])
    return times, weights


def _check_reach(branches: list[Branch], weights: Doubles, step: float) -> None:
    names = np.array([branch.name for branch in branches])
    reached = {
        str(name): np.flatnonzero(weights[names == name].max(axis=(0, 1)) > 0.3).max(initial=0) for name in names
    }
    log.info("the SS offsets reach %s", ", ".join(f"{step * count:g}" for count in reached.values()))
    if short := [name for name, count in reached.items() if count < _LEAST_OFFSETS]:
        message = f"horizon {', '.join(short)}: the offsets are too short; SS spans under {_LEAST_OFFSETS} stations"
        if len(short) == len(reached):
            raise InputError(message)
        warn(message)


def _headers(line: Line, stations: Axis, pairs: tuple[Integers, Integers]) -> Headers:
    """Of shot gathers between the stations, which stand as high as the PS receivers."""
    order, (sx, gx) = np.argsort(line.geometry.receiver_x), (stations.values[each] for each in pairs)
    selev, gelev = (np.interp(x, line.geometry.receiver_x[order], -line.geometry.receiver_z[order]) for x in (sx, gx))
    channel = np.arange(len(sx)) - np.searchsorted(pairs[0], pairs[0])
    numbers = {
        "tracl": np.arange(len(sx)) + 1,
        "fldr": pairs[0] + 1,
        "tracf": channel + 1,
        "cdp": pairs[0] + pairs[1] + 1,
    }
    return Headers(len(sx), **numbers, trid=1, offset=gx - sx, sx=sx, gx=gx, selev=selev, gelev=gelev)


@tool
def ppss(
    data: Traces,
    *,
    ps: Annotated[Traces, "The PS traces of the same line, with offsets to both sides"],
    horizons: Annotated[Table, "Zero-offset times as horizon,x,tpp,tps: from sfcore register, or a seed for each"],
    method: Annotated[
        Literal["times", "waveform"], "Put a Ricker wavelet at each SS time, or convolve the recorded wavelets"
    ] = "times",
    times: Annotated[Output[Table] | None, "The SS times, as horizon,sx,gx,t"] = None,
    dx: Annotated[
        float | None, "Distance between the SS stations; that of the PS receivers by default", POSITIVE
    ] = None,
    freq: Annotated[
        float | None, "Peak frequency of the Ricker wavelet; that of the PS traces by default", POSITIVE
    ] = None,
) -> Traces:
    """Pseudo-SS shot gathers from PP and PS traces, with no velocity model.

    Each horizon is followed through both sets of traces, and their slopes are matched. The times are those of
    SS reflections, and the amplitudes mean nothing.

        sfcore ppss pp.sgy ps=ps.sgy horizons=pairs.csv times=ss.csv > ss.rsf
    """
    if freq is not None and method == "waveform":
        raise InputError("freq= sets the Ricker wavelet, and method=waveform has the recorded one")
    lines = lines_of({"pp": data, "ps": ps}, 0.0)
    offsets, record = lines[1].geometry.offset, lines[1].data.time
    if min(-offsets.min(), offsets.max()) < 0.15 * np.abs(offsets).max():
        raise InputError(
            f"the PS offsets run from {offsets.min():g} to {offsets.max():g}, and SS needs them to both sides"
        )
    period = dominant_period(lines[1].data, freq) * record.d if freq else lines[1].period
    branches, copies = branches_of(horizons, lines)
    receivers = np.unique(lines[1].geometry.receiver_x.round(6))
    step = dx or max(float(np.median(np.diff(receivers))), lines[1].cells[1])
    stations = Axis(math.floor(np.ptp(receivers) / step + 1e-6) + 1, float(receivers[0]), step)
    scratch(
        (len(branches), stations.n, min(math.ceil(np.abs(offsets).max() / step), stations.n), 64), "the SS times"
    )  # or refuse
    if method == "waveform":
        branches = [branch._replace(pp=tapered(branch.pp), ps=tapered(branch.ps)) for branch in branches]
    arrivals, weights = _arrivals(branches, stations, period)
    if method == "waveform":  # the sum is out of phase where its stationary point is in the taper
        weights = taper(2.5 * weights - 1.5).astype(np.float64)
    _check_reach(branches, weights, step)
    widest = int(np.flatnonzero(weights.max(axis=(0, 1)))[-1])
    source, receiver = np.indices((stations.n, 2 * widest + 1)).reshape(2, -1)
    receiver += source - widest
    ends = tuple(each[(receiver >= 0) & (receiver < stations.n)] for each in (source, receiver))
    arrivals, weights = (each[:, np.minimum(*ends), np.abs(ends[0] - ends[1])] for each in (arrivals, weights))
    headers = _headers(lines[1], stations, (ends[0], ends[1]))
    if times is not None:
        which, rows = np.nonzero(weights > 0.3)
        places = {word: headers[word][rows].round(9) for word in ("sx", "gx")}
        digits = 3 - math.floor(math.log10(record.d))
        times.value = Table.of(
            horizon=[branches[k].name for k in which], **places, t=arrivals[which, rows].round(digits)
        )
    time = Axis(math.ceil((arrivals[weights > 0].max() + 4 * period) / record.d) + 1, 0.0, record.d, "Time", "s")

    def rickers(rows: Integers) -> Floats:
        squares = ((time.values - arrivals[:, rows, None]) * (math.pi / period)).astype(np.float32) ** 2
        return np.asarray(
            np.einsum(
                "br,brt->rt", weights[:, rows].astype(np.float32), (1 - 2 * squares) * np.exp(-np.minimum(squares, 60))
            )
        )

    if method == "times":
        return Traces(rickers, time, headers, unit=lines[0].data.unit)
    samples = scratch((len(headers["sx"]), time.n), "the SS traces")
    for branch, own_weights in zip(branches, weights, strict=True):
        add_waveforms(samples, branch, copies[0], copies[1], stations, (ends[0], ends[1]), own_weights, time)
    return Traces(samples, time, headers, unit=lines[0].data.unit)
