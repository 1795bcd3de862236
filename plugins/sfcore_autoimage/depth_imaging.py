"""The starting models, and the updates that go on while the gathers grow flatter."""

import math
from typing import NamedTuple

import numpy as np

from sfcore import Axis, InputError, read_horizons, round_step
from sfcore_autoimage.journal import Journal, Trial, rounded
from sfcore_autoimage.preparation import Prepared, Survey
from sfcore_autoimage.recipe import Extra, File, Given, Recipe, Stage, stage
from sfcore_autoimage.settings import Settings
from sfcore_autoimage.time_imaging import TimeImage
from sfcore_basics import dix, grid, smooth
from sfcore_kirchhoff import kirchhoff
from sfcore_modelbuilding import coherency, flatness, maphorizons, pick
from sfcore_tomography import gridtomo

_SAMPLES = 12  # in the shortest wavelength
_MOST_DEPTHS = 2500
_HORIZONS, _SPAN = 8, 0.6  # the most that are picked, and the share of the line that each must cover
_BETTER = 0.003  # the gain in flatness that counts
_INCIDENCE, _ANGLE = 50.0, 80.0
_LEAST_FLATNESS = 0.15


class Migrated(NamedTuple):
    """A velocity on the grid, what it gives, and how flat that is."""

    name: str
    velocity: File
    image: File
    gathers: File
    measure: File
    flatness: float


class DepthImage(NamedTuple):
    """``horizons`` are those that were picked, in the time of the stack, whether or not they were used."""

    first: Migrated
    last: Migrated
    horizons: File | Given | None


def _sampling(axis: Axis, letter: str) -> dict[str, float]:
    return {f"n{letter}": axis.n, f"o{letter}": float(f"{axis.o:.10g}"), f"d{letter}": float(f"{axis.d:.10g}")}


class Migrator:
    """The grids of a run, and its migrations. Trials are migrated at fewer columns than the image."""

    def __init__(
        self, recipe: Recipe, journal: Journal, survey: Survey, line: Prepared, time: TimeImage, settings: Settings
    ) -> None:
        self._recipe, self._line, self._datum = recipe, line, survey.datum
        self.wavelength, geometry = time.v0 / line.freq, survey.geometry
        deepest = dix(time.trend, vmin=time.limits[0], vmax=time.limits[1]).axis(1).last
        step = round_step(max(self.wavelength / _SAMPLES, deepest / _MOST_DEPTHS))
        dz = journal.choose("dz", settings.dz, step, f"about {_SAMPLES} samples in the shortest wavelength")
        above = max(math.ceil(-float(min(geometry.source_z.min(), geometry.receiver_z.min())) / dz - 1e-9), 0)
        nz = journal.choose("nz", settings.nz, above + math.ceil(deepest / dz) + 1, "as deep as the record")
        self.z, self.x = Axis(nz, -above * dz, dz), time.stack.grid.axis(2)
        journal.choose("dx", settings.dx, self.x.d, "the spacing of the midpoints")
        self._coarse = self.x.overridden(None, None, self.x.d * max(int(self.wavelength / 4 / self.x.d), 1))
        stations = self.x.position(np.append(geometry.source_x, geometry.receiver_x))
        first, last = min(math.floor(stations.min()), 0), max(math.ceil(stations.max()), self.x.n - 1)
        self.wide = Axis(last - first + 1, self.x.o + first * self.x.d, self.x.d)
        self._angles = {
            "incidence": journal.choose("incidence", settings.incidence, _INCIDENCE, "short of most critical angles"),
            "angle": journal.choose("angle", settings.angle, _ANGLE, "all but the steepest dips"),
        }

    @property
    def model_grid(self) -> dict[str, float]:
        """The parameters of a grid that holds every station."""
        return _sampling(self.z, "z") | _sampling(self.wide, "x")

    def migration(self, gathers: str, x: Axis, **medium: object) -> Stage:
        """A migration at these columns."""
        place = _sampling(self.z, "z") | _sampling(x, "x") | {"datum": self._datum or None}
        return stage(kirchhoff, **medium, **self._angles, **place, gathers=Extra(gathers))

    def migrated(self, name: str, velocity: File, final: bool = False) -> Migrated:
        """Migrate with a velocity, and measure the gathers."""
        recipe, prefix = self._recipe, "" if final else f"{name}-"
        migration = self.migration(f"{prefix}gathers.rsf", self.x if final else self._coarse, vp=velocity)
        image, gathers = recipe.run(f"{prefix}image", self._line.traces, migration), recipe[f"{prefix}gathers.rsf"]
        measure = recipe.run(f"{prefix}flatness", gathers, stage(flatness))
        return Migrated(name, velocity, image, gathers, measure, float(measure.grid.attributes["flatness"]))


class _Starts:
    """The ways to a first model. Each returns a velocity on the grid."""

    def __init__(
        self, recipe: Recipe, migrator: Migrator, survey: Survey, line: Prepared, time: TimeImage, settings: Settings
    ) -> None:
        self._recipe, self._migrator, self._line, self._time, self._settings = recipe, migrator, line, time, settings
        self._datum = survey.datum or None
        self.horizons: File | Given | None = settings.horizons

    def given(self) -> File:
        return self._recipe.run("given", self._settings.model, stage(grid, **self._migrator.model_grid))

    def smooth(self) -> File:
        migrator, (low, high) = self._migrator, self._time.limits
        radii = round(2.5 * migrator.wavelength / migrator.z.d), round(self._line.offset / 2 / migrator.x.d)
        return self._recipe.run(
            "smooth",
            self._time.velocity,
            stage(dix, vmin=low, vmax=high, **migrator.model_grid),
            stage(smooth, rect1=max(radii[0], 1), rect2=max(radii[1], 1), slowness=True),
        )

    def _stripped(self) -> File:
        (low, high), settings = self._time.limits, self._settings
        inversion = stage(
            coherency,
            horizons=self.horizons,
            vmin=low,
            vmax=high,
            nv=61,
            freq=self._line.freq,
            datum=self._datum,
            dx=settings.dx,
        )
        layers = self._recipe.run("layers", self._line.traces, inversion)
        return self._recipe.run("layers", layers, stage(grid, **self._migrator.model_grid))

    def layers(self) -> File:
        """The weakest horizon is dropped, for as long as the inversion refuses them."""
        count = _HORIZONS
        while self._settings.horizons is None:
            picks = self._recipe.run("picks", self._time.image, stage(pick, count=count, span=_SPAN))
            count = len(read_horizons(picks.path).curves) - 1
            try:
                mapping = stage(
                    maphorizons, vel=self._time.velocity, to="unmigrated", smooth=rounded(self._migrator.wavelength)
                )
                self.horizons = self._recipe.run("horizons", picks, mapping)
                return self._stripped()
            except InputError:
                if not count:
                    raise
        return self._stripped()


_METHODS = {"given": "model=", "layers": "coherency inversion", "smooth": "Dix's formula on the CRS velocity"}


def _started(journal: Journal, migrator: Migrator, starts: _Starts, settings: Settings) -> Migrated:
    """The flattest of the starts. One that the user asked for is the only one, and its refusal is final."""
    asked = "given" if settings.model else "layers" if settings.horizons else settings.start
    found, refused = list[Migrated](), list[Trial]()
    for name in ("layers", "smooth") if asked == "auto" else (asked,):
        try:
            found.append(migrator.migrated(name, getattr(starts, name)()))
        except InputError as error:
            if name != "layers" or asked != "auto":
                raise
            refused.append(Trial(name, _METHODS[name], None, f"not possible: {error}"))
    best = max(found, key=lambda each: each.flatness)
    for trial in refused:
        journal.tried(trial)
    for each in found:
        journal.tried(Trial(each.name, _METHODS[each.name], each.flatness, "kept" if each is best else "less flat"))
    reason = "its gathers are the flatter" if len(found) > 1 else "no layered model was found"
    journal.choose("start", None if asked == "auto" else asked, best.name, reason)
    return best


def _updated(recipe: Recipe, journal: Journal, migrator: Migrator, best: Migrated, settings: Settings) -> Migrated:
    """Broad changes first, and the finest once those stop helping. An update that does not help is dropped."""
    finest = journal.choose(
        "width", settings.width, rounded(4 * migrator.wavelength), "four of the shortest wavelengths"
    )
    widths = [4 * finest, 2 * finest, finest]
    for number in range(1, settings.niter + 1):
        name, method = f"update{number}", f"tomography with nodes {widths[0]:g} apart"
        try:
            trial = migrator.migrated(
                name, recipe.run(name, best.gathers, stage(gridtomo, vp=best.velocity, width=widths[0]))
            )
        except InputError as error:
            journal.tried(Trial(name, method, None, f"not possible: {error}"))
            return best
        gain = trial.flatness - best.flatness
        journal.tried(Trial(name, method, trial.flatness, "kept" if gain > _BETTER else "no flatter"))
        best = trial if gain > _BETTER else best
        if gain <= _BETTER and len(widths) == 1:
            return best
        widths = widths[gain <= 4 * _BETTER and len(widths) > 1 :]
    if settings.niter:
        journal.doubts.append(f"The updates had not settled after niter={settings.niter}; give a larger one.")
    return best


def depth_imaged(
    recipe: Recipe,
    journal: Journal,
    migrator: Migrator,
    survey: Survey,
    line: Prepared,
    time: TimeImage,
    settings: Settings,
) -> DepthImage:
    """It refuses a result whose gathers are no flatter than noise."""
    starts = _Starts(recipe, migrator, survey, line, time, settings)
    first = _started(journal, migrator, starts, settings)
    best = _updated(recipe, journal, migrator, first, settings)
    if best.flatness < _LEAST_FLATNESS:
        raise InputError(
            f"no velocity makes the gathers flat: their flatness is {best.flatness:.2f} at best, where noise has 0 and "
            "clean data 1; check the geometry, and try statics and noise removal first"
        )
    return DepthImage(
        first, migrator.migrated(best.name, recipe.run("velocity", best.velocity, stage(grid)), True), starts.horizons
    )
