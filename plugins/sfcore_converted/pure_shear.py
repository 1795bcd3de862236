"""The ``ppss`` tool: PP+PS=SS."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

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
    map_blocks,
    scratch,
    tool,
    warn,
)
from sfcore_basics import dominant_period
from sfcore_converted.following import Follower, Seed, scanned
from sfcore_converted.lines import Line, lines_of
from sfcore_converted.matching import Branch, ss_times
from sfcore_converted.surfaces import Surface
from sfcore_converted.waveform import add_waveforms
from sfcore_converted.windows import Cells, Copy

_SEEDS = 10  # that are tried along a horizon
_LEAST_OFFSETS = 3  # station intervals


def _pairs(table: Table, lines: list[Line]) -> dict[str, Doubles]:
    """Each horizon as rows of x, tpp and tps, in order of x; the earliest horizon first."""
    columns = table.columns("x", "tpp", "tps", text=["horizon"])
    points, found = np.column_stack([columns[name] for name in ("x", "tpp", "tps")]), {}
    low, high = max(line.span[0] for line in lines), min(line.span[1] for line in lines)
    for name in dict.fromkeys(columns["horizon"].tolist()):
        own = points[columns["horizon"] == name]
        own = own[np.unique(own[:, 0], return_index=True)[1]]
        for x, tpp, tps in own:
            if tps <= tpp:
                raise InputError(
                    f"horizon {name} at x={x:g} is earlier on PS ({tps:g}) than on PP ({tpp:g}); they are mispaired"
                )
            if not all(
                max(line.data.time.o, 0) < t < line.data.time.last for line, t in zip(lines, (tpp, tps), strict=True)
            ):
                raise InputError(
                    f"horizon {name} at x={x:g}, tpp={tpp:g}, tps={tps:g} is outside the record, which is in seconds"
                )
        if not (inside := (own[:, 0] >= low) & (own[:, 0] <= high)).any():
            raise InputError(f"horizon {name} at x={own[0, 0]:g} is outside the data, {low:g} to {high:g}")
        found[name] = own[inside]
    return dict(sorted(found.items(), key=lambda item: item[1][:, 1].mean()))


class _Tracker:
    """One line, and the events that have been followed on it."""

    def __init__(self, line: Line) -> None:
        self.copy, self._converted = Copy(line), line.mode == "ps"
        self._cells: Cells | None = None
        self.taken = list[Doubles]()

    def seed(self, curve: Doubles, number: int) -> Seed | None:
        """At a point of a curve of x and time. Close points give its dip."""
        near = curve[max(number - 2, 0) : number + 3]
        close = len(near) > 1 and np.ptp(near[:, 0]) < 20 * self.copy.spacing
        dip = float(np.median(np.diff(near[:, 1]) / np.diff(near[:, 0]))) if close else None
        return scanned(self.copy, curve[number, 0], curve[number, 1], dip, self._converted)

    def follow(self, seed: Seed) -> tuple[Surface | None, Doubles]:
        """The surface, and the times in each cell for later events to keep off."""
        if self._cells is None:  # half a wavelength, and more in noise
            size = 0.5 * self.copy.period / seed.slowness
            self._cells = Cells(self.copy, size, max(3.0, 3 / seed.semblance - 3))
        follower = Follower(self._cells, seed, self.taken)
        times = follower.times()
        return follower.surface(), times


def _explains(branch: Branch, points: Doubles, period: float) -> NDArray[np.bool_]:
    pp, ps = (surface.at(points[:, 0], points[:, 0]) for surface in branch[1:3])
    return np.asarray((np.minimum(pp.inside, ps.inside) > 0) & (np.abs(pp.t - points[:, 1]) < period))


def _branches(name: str, points: Doubles, trackers: list[_Tracker]) -> Iterator[Branch]:
    """A horizon's events: one from its middle, and one more from each stretch that those so far do not explain."""
    tried = (
        np.unique(np.linspace(0, len(points) - 1, _SEEDS + 2)[1:-1].round().astype(int))
        if len(points) > _SEEDS
        else np.arange(len(points))
    )
    tried, taken = tried[np.argsort(np.abs(tried - (len(points) - 1) / 2), kind="stable")], []
    while len(tried):
        number, tried = int(tried[0]), tried[1:]
        seeds = [tracker.seed(points[:, [0, k]], number) for k, tracker in enumerate(trackers, 1)]
        if seeds[0] is None or seeds[1] is None:
            continue
        (pp, first), (ps, second) = (
            tracker.follow(seed) for tracker, seed in zip(trackers, seeds, strict=True) if seed
        )
        if pp is not None and ps is not None:
            branch = Branch(name, pp, ps, 2 * seeds[1].time / seeds[0].time - 1)
            tried = tried[~_explains(branch, points[tried], trackers[0].copy.period)]
            tried = tried[
                np.argsort(-np.abs(tried - number), kind="stable")
            ]  # where two branches meet, both are unclear
            tried = np.roll(tried, -(len(tried) // 3))
            taken.append((first, second))
            yield branch
    for times in taken:
        for tracker, own in zip(trackers, times, strict=True):
            tracker.taken.append(own)


def _check_levels(lines: list[Line], branches: list[Branch]) -> None:
    """The PP receiver stands in for the second PS source, so the two must be at one level."""
    geometry, surface = lines[0].geometry, branches[0].pp
    i, j = np.nonzero(surface.inside)
    slowness = math.sqrt(abs(float(np.median(surface.squares[i, j, 5])))) / surface.offsets.d
    if (apart := abs(float(np.median(geometry.receiver_z - geometry.source_z)))) * slowness > lines[0].period / 4:
        warn(
            f"the PP sources and receivers are {apart:.3g} apart in depth, which shifts every SS time; datum them first"
        )


def _arrivals(branches: list[Branch], stations: Axis, period: float) -> tuple[Doubles, Doubles]:
    """Times and weights as (branch, station, offset in stations from 0). Two branches give one arrival once."""
    widest = max(np.abs(each.pp.offsets.values[each.pp.inside.any(axis=0)]).max() / each.ratio for each in branches)
    third, steps = np.indices((stations.n, min(math.ceil(1.3 * widest / stations.d) + 1, stations.n)))
    ends = (stations.o + stations.d * each.ravel() for each in (third, third + steps))
    places = next(ends), next(ends)
    times, weights = np.stack(map_blocks(lambda each: ss_times(each, *places), branches), axis=1).reshape(
        2, -1, *third.shape
    )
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
    period, pairs, trackers = (
        dominant_period(lines[1].data, freq) * record.d if freq else lines[1].period,
        _pairs(horizons, lines),
        [_Tracker(line) for line in lines],
    )
    branches = list[Branch]()
    for name, points in pairs.items():
        if not (own := list(_branches(name, points, trackers))):
            x, tpp, tps = points[len(points) // 2]
            raise InputError(
                f"horizon {name} could not be followed on both lines from x={x:g}, tpp={tpp:g}, tps={tps:g}: "
                "there is no event, or the offsets are too short for SS"
            )
        branches += own
    _check_levels(lines, branches)
    receivers = np.unique(lines[1].geometry.receiver_x.round(6))
    step = dx or max(float(np.median(np.diff(receivers))), lines[1].cells[1])
    stations = Axis(math.floor(np.ptp(receivers) / step + 1e-6) + 1, float(receivers[0]), step)
    scratch((len(branches), stations.n, min(math.ceil(np.abs(offsets).max() / step), stations.n), 64), "the SS times")
    arrivals, weights = _arrivals(branches, stations, period)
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
        add_waveforms(
            samples, branch, trackers[0].copy, trackers[1].copy, stations, (ends[0], ends[1]), own_weights, time
        )
    return Traces(samples, time, headers, unit=lines[0].data.unit)
