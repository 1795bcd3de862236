"""One layer of a coherency inversion: its trial velocities under the overburden, and the one that fits."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from sfcore import Doubles, InputError, Layer, LayeredModel, Property, Spline, log, map_blocks
from sfcore_basics import advancing
from sfcore_crs import Copy, Line
from sfcore_modelbuilding.curves import round_nodes, rounded, with_half_space
from sfcore_modelbuilding.mapping import Curve, normal_rays
from sfcore_modelbuilding.moveouts import Gathers, moveout_table, strengths
from sfcore_modelbuilding.peaks import lateral_curve, peaks_of, report
from sfcore_rays import Medium, medium_of

_NEARBY = np.linspace(0.94, 1.06, 13)  # times the velocity of the first scan
_WIDER = 1.35  # times the widest angle, so that other velocities reach the same offsets
_LEAST_SPREAD = 0.5  # of the offsets that a place could use
_POOLED = 0.3  # of the distance between nodes


class Analysis(NamedTuple):
    """What is the same for every layer. ``surface`` is the depth that rays reach, and ``incidence`` is in radians."""

    line: Line
    copy: Copy
    surface: float
    incidence: float
    significance: float
    width: float | None
    local: bool


def _pooled(places: Doubles, scores: Doubles, reach: float) -> Doubles:
    """Each place's scores with those of its neighbours. One place's peak is at the mercy of its statics."""
    ends = np.searchsorted(places, [places - reach, places + reach])
    return np.array(
        [(1 - np.abs(places[a:b] - at) / reach) @ scores[a:b] for at, a, b in zip(places, *ends, strict=True)]
    )


class TrialLayer:
    """A layer whose base has this horizon, and whose velocity has the vertical gradient ``gz``."""

    def __init__(
        self, name: str, above: list[Layer], horizon: Curve, gz: float, gathers: Gathers, analysis: Analysis
    ) -> None:
        self._name, self._above, self._horizon, self._gz = name, above, horizon, gz
        self._gathers, self._analysis, self._surface = gathers, analysis, analysis.surface
        top = with_half_space(above).depths(horizon[0])[-1] if above else np.array([self._surface])
        self._z0 = float(rounded(top.mean(), 100 * analysis.line.x.d)) if gz else 0.0
        self._ends = np.array([-1, 1]) * analysis.line.half_offset.max() + horizon[0][[0, -1]]

    def _layer(self, velocity: Spline, base: Spline | None = None) -> Layer:
        return Layer(self._name, {"vp": Property(velocity, gz=self._gz)}, base, (0.0, self._z0))

    def _medium(self, velocity: Spline) -> Medium:
        deepest = self._surface + float(velocity.values.max() * self._horizon[1].max()) / 2
        return medium_of(
            LayeredModel([*self._above, self._layer(velocity)]), self._ends, np.array([self._surface, deepest])
        )

    def _table(self, velocity: Spline, widest: float) -> Doubles:
        return moveout_table(self._medium(velocity), self._horizon, self._surface, self._gathers.x, widest)

    def _scan(self, velocities: list[Spline], reference: Spline) -> tuple[Doubles, Doubles, Doubles]:
        """Fold times semblance as (place, trial), the fold, and the half-offsets that the reference's rays reach."""
        usable = np.sqrt(np.nanmax(self._table(reference, self._analysis.incidence)[0], axis=1))
        widest, copy = min(_WIDER * self._analysis.incidence, math.radians(85)), self._analysis.copy
        found = np.stack(
            map_blocks(lambda v: strengths(copy, self._gathers, self._table(v, widest), usable), velocities), axis=-1
        )
        return found[0], found[1, :, 0], usable

    def _base(self, velocity: Spline) -> Spline:
        tips = normal_rays(self._medium(velocity), self._horizon, self._surface)
        kept = advancing(np.where(np.isfinite(tips.time), tips.x, np.nan))
        if kept.sum() < 2:
            raise InputError(f"horizon {self._name} is too steep for any normal ray at the velocity found")
        x = round_nodes(tips.x[kept], 2.5 * float(self._horizon[0][1] - self._horizon[0][0]))
        return Spline(x, rounded(Spline(tips.x[kept], tips.z[kept])(x), float(np.abs(tips.z[kept]).max())))

    def fitted(self, trials: Doubles) -> tuple[Layer, Doubles]:
        """The layer, and the semblance of the trials at each place."""
        places, analysis, half_offset = self._gathers.x, self._analysis, self._gathers.half_offset
        middle = Spline(0.0, math.sqrt(trials[0] * trials[-1]), held=True)
        scores, fold, usable = self._scan([Spline(0.0, trial, held=True) for trial in trials], middle)
        spread = np.array([half_offset[a:b].max(initial=0) for a, b in itertools.pairwise(self._gathers.starts)])
        measurable = (spread > _LEAST_SPREAD * np.minimum(usable, spread.max())) & (fold > 3)
        if (
            not spread.any()
            and (np.abs(places - self._horizon[0][[0, -1]].mean()) > np.ptp(self._horizon[0]) / 2).all()
        ):
            ends = self._horizon[0][[0, -1]]
            raise InputError(f"horizon {self._name}, from x={ends[0]:g} to {ends[1]:g}, reaches no place of at=")
        if not measurable.any():
            raise InputError(
                f"layer {self._name}: no place has four traces within incidence=, so its moveout cannot be measured"
            )
        strong = measurable & (scores.max(axis=1) > np.minimum(analysis.significance, 0.7 * fold))
        width = analysis.width or max(
            4 * float(np.median(np.minimum(usable, spread)[measurable])), 4 * analysis.line.x.d
        )
        rough = peaks_of(places, trials, _pooled(places, scores * strong[:, None], _POOLED * width), strong)
        report(rough, f"layer {self._name}", measurable * fold, 0.0 if analysis.local else width / 2)
        velocity = lateral_curve(rough, width)
        # Again around that curve: a velocity that changes within a spread is mistaken for a constant one.
        nearby, _, usable = self._scan([velocity.scaled(1, factor) for factor in _NEARBY], velocity)
        fine = peaks_of(places, _NEARBY, _pooled(places, nearby * strong[:, None], _POOLED * width), rough.weight > 0)
        if fine.weight.any():
            velocity = lateral_curve(fine._replace(velocity=fine.velocity * velocity(places)), width)
        speeds = velocity.values.min(), velocity.values.max()
        log.info("layer %s: %.5g to %.5g, from offsets to %.4g", self._name, *speeds, 2 * usable.max())
        return self._layer(velocity, self._base(velocity)), scores / np.maximum(fold[:, None], 1)
