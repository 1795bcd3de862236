"""The loop that both tools run: remigrate, measure, update, until the model stands still."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, InputError, LayeredModel, Model, Table, log, warn
from sfcore_converted import Line
from sfcore_kirchhoff import solver_model
from sfcore_rays import NAMES, smoothed
from sfcore_tomography.earth import Earth, spline_axis, spline_matrix
from sfcore_tomography.events import Frame, filled
from sfcore_tomography.unknowns import Unknowns, reflector_roughness
from sfcore_tomography.update import ERROR, Gathers, Term, solved

_SIDE = 12  # columns
_LONGEST = 0.35  # step, as a share of a velocity
_DRIFT = 0.002  # a step that is too short to take, likewise
_STILL, _SETTLING, _FITS = 1 / 150, 1 / 30, 1 / 8  # of a period


def points_of(frame: Frame, depths: Doubles) -> list[Doubles]:
    """Where each reflector of (reflector, x) is analysed: along it and a little beyond, as it may yet move."""
    points, x = [], frame.x
    for row in depths:
        own, depth = x.values[np.isfinite(row)], float(np.nanmedian(row)) - frame.z.o
        low, high = max(own[0] - 0.15 * depth, x.o), min(own[-1] + 0.15 * depth, x.last)
        points.append(np.linspace(low, high, max(round((high - low) / max(frame.wavelength / 2, depth / 14)), 6)))
    return points


def _for_rays(frame: Frame, lines: Sequence[Line]) -> Model:
    """A grid that keeps the model's times, and is smooth and coarse enough for rays."""
    fields, cell = [name for name in NAMES[:2] if name in frame.model.fields], frame.wavelength / 10
    stations = np.concatenate([line.stations[0] for line in lines])
    x = Axis(2, float(stations.min()), float(np.ptp(stations)))
    fine = solver_model(frame.model, fields, lines[-1].geometry, lines[-1].data.time, frame.z, x)
    fine = smoothed(fine, 1.3 * cell)
    rows, columns = (
        a.overridden(None, None, max(step, a.d))
        for a, step in zip(fine.field("vp").axes, (cell, 2 * cell), strict=True)
    )
    return Model(**{n: g.replace(values=g.sample(rows, columns), axes=(rows, columns)) for n, g in fine.fields.items()})


def earth_of(
    frame: Frame,
    lines: Sequence[Line],
    names: Sequence[str],
    depths: Doubles,
    bases: Sequence[int],
    cell: tuple[float, float],
    fields: int,
) -> Earth:
    """The start, with reflectors through ``depths`` of (reflector, x), and room for changes in cells of (z, x)."""
    model, x = frame.model, frame.x
    stations = np.concatenate([line.stations[0] for line in lines] + [x.values])
    along = spline_axis(x.o, x.last, frame.wavelength)
    rows = spline_axis(frame.z.o, frame.z.o + 1.3 * (np.nanmax(depths) - frame.z.o), cell[0])
    columns = spline_axis(float(stations.min()), float(stations.max()), cell[1])
    traced = model if isinstance(model, LayeredModel) else _for_rays(frame, lines)
    changes = np.zeros((len(bases) + 1, fields, columns.n, rows.n))
    earth = Earth(model, traced, names, along, np.zeros((len(names), along.n)), bases, rows, columns, changes)
    splines, rough = spline_matrix(along, x.values), reflector_roughness(earth).toarray() * frame.wavelength / 10
    for nodes, row in zip(earth.depths, depths, strict=True):
        weighted = splines.T * np.isfinite(row)
        nodes[:] = np.linalg.solve(weighted @ splines + rough.T @ rough, weighted @ np.nan_to_num(row))
    return earth


def _steadied(lags: Doubles) -> Doubles:
    """A running median of those that are known, since an image curls up where its event ends."""
    known, steady = np.flatnonzero(np.isfinite(lags)), lags.copy()
    windows = np.lib.stride_tricks.sliding_window_view(lags[known], min(2 * _SIDE + 1, len(known)))
    steady[known] = np.median(windows, axis=1)[np.clip(np.arange(len(known)) - _SIDE, 0, len(windows) - 1)]
    return steady


def expected_lags(frame: Frame, earth: Earth, points: Sequence[Doubles], lags: Doubles) -> list[Doubles]:
    """At the points, from differences of vertical time as (reflector, x). On a dip they are less by its cosine."""
    return [
        filled(_steadied(row), frame.x.values, x) / np.hypot(1, each.slope(x)) if np.isfinite(row).any() else 0 * x
        for row, x, each in zip(lags, points, earth.reflectors, strict=True)
    ]


def in_depth(term: Term, gathers: Gathers) -> float:
    """The rms of a term of whole gathers, as a depth."""
    return term._replace(residuals=term.residuals / np.maximum(gathers.slowness, 1e-30) * (term.weights > 0)).rms


def warn_of_unseen(term: Term, names: Sequence[str], points: Sequence[Doubles], numbers: Sequence[int]) -> None:
    """Name those of these reflectors at which a term of whole gathers has next to no weight."""
    shares = [each.mean() for each in np.split(term.weights, np.cumsum([len(x) for x in points])[:-1])]
    if unseen := [names[number] for number in numbers if shares[number] < 0.05]:
        warn(f"horizon {', '.join(unseen)} gave almost no picks, so the layer above it is not measured on its own")


class Measurement(NamedTuple):
    """The equations that a model gives, and its misfits by name: in seconds, but for ``tie``, which is a depth."""

    terms: Sequence[Term]
    misfits: dict[str, float]
    partial: bool = False
    """Whether more equations are to come."""

    @property
    def worst(self) -> float:
        """The greatest rms of any term, in periods."""
        return max(term.rms * ERROR / term.error for term in self.terms)


class Inversion:
    """The model so far, and the misfits of each iteration. After a failure it is the best model that was tried."""

    def __init__(self, earth: Earth) -> None:
        self.earth, self.history, self.iterations = earth, list[dict[str, float]](), 0
        self.last = Measurement([], {})

    def run(self, measure: Callable[[Earth, int], Measurement], unknowns: Unknowns, most: int) -> str:
        """Up to ``most`` updates. Return why it has not converged, or nothing."""
        tried, drifts = [], []
        for turn in range(most + 1):
            try:
                self.last = found = measure(self.earth, turn)
            except InputError as error:
                if not turn:
                    raise
                problem = f"after {turn} iterations {error}"
                break
            tried.append((found.worst, turn, self.earth, found))
            self.history.append({"iteration": self.iterations, **found.misfits})
            log.info("iteration %d: %s", self.iterations, self.described())
            step = solved(found.terms, unknowns)
            step /= max(np.abs((unknowns.mapping @ step)[: self.earth.changes.size]).max() / _LONGEST, 1)
            change = Measurement([term._replace(residuals=term.derivatives @ step) for term in found.terms], {}).worst
            drifts.append(drift := max(float(np.sqrt(np.mean(step[own] ** 2))) for own in unknowns.slices))
            # Noise keeps the picks astir, so steps that are small and no longer shrink are as good as none.
            stalled = turn == most or (turn > 2 and min(drifts[-2:]) > 0.7 * drifts[-3])
            problem = f"after {turn} iterations it is still changing"
            still = (change < _STILL and drift < _DRIFT) or (stalled and change < max(_SETTLING, found.worst / 2))
            if still and (turn == most or not found.partial):
                if found.worst < _FITS:
                    return ""
                problem = f"after {turn} iterations no model fits the picks"
                if change < _STILL or turn > 5:
                    break
            if turn < most:
                self.earth, self.iterations = self.earth.moved(unknowns.mapping @ step), self.iterations + 1
                unknowns.values += step
        _, _, self.earth, self.last = min(tried, key=lambda each: each[:2])
        return f"{problem}, and the least misfit is {self.described()}"

    def described(self) -> str:
        """The last misfits, for a message."""
        return ", ".join(
            f"{name} {value:.3g}" if name == "tie" else f"{name} {1000 * value:.3g} ms"
            for name, value in self.last.misfits.items()
        )

    def table(self) -> Table:
        """The misfit at each iteration."""
        columns = {name: [float(f"{row[name]:.4g}") for row in self.history] for name in self.history[0]}
        return Table.of(**columns | {"iteration": [int(row["iteration"]) for row in self.history]})
