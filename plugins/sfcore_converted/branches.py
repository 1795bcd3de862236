"""From horizons that are paired at zero offset to their surfaces of time on both lines."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles, InputError, Table, warn
from sfcore_converted.following import Follower, Seed, scanned
from sfcore_converted.lines import Line
from sfcore_converted.matching import Branch
from sfcore_converted.surfaces import Surface
from sfcore_converted.windows import Cells, Copy

_SEEDS = 10  # that are tried along a horizon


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


def branches_of(horizons: Table, lines: list[Line]) -> tuple[list[Branch], list[Copy]]:
    """The events of every horizon, top first, and the copies of the PP and the PS line that they were read from."""
    pairs, trackers = _pairs(horizons, lines), [_Tracker(line) for line in lines]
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
    return branches, [tracker.copy for tracker in trackers]
