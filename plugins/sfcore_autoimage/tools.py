"""The ``autoimage`` tool."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from sfcore import (
    NON_NEGATIVE,
    POSITIVE,
    Bounds,
    Grid,
    Horizons,
    InputError,
    Model,
    Output,
    Traces,
    given_arguments,
    tool,
    warn,
)
from sfcore_autoimage.depth_imaging import Migrator, depth_imaged
from sfcore_autoimage.doubts import doubts_of
from sfcore_autoimage.journal import Journal
from sfcore_autoimage.preparation import fold_of, prepared, surveyed
from sfcore_autoimage.recipe import Given, Recipe
from sfcore_autoimage.report import figures_of, page_of, summary_of
from sfcore_autoimage.script import sconstruct_of
from sfcore_autoimage.settings import Settings, Start
from sfcore_autoimage.shear_imaging import shear_imaged
from sfcore_autoimage.time_imaging import time_imaged
from sfcore_basics import Frequency


def _given(name: str, value: Any, overrides: Mapping[str, Any] | None = None) -> Given:
    items = given_arguments()[name]
    items = items if isinstance(items, list | tuple) else [items]
    named = all(isinstance(item, str | os.PathLike) and os.path.isfile(item) for item in items)
    return Given(name, value, [os.fspath(item) for item in items] if named else [], overrides or {})


@tool
def autoimage(
    data: Traces,
    *,
    velocity: Annotated[Output[Grid] | None, "The P velocity (z, x) that was found"] = None,
    report: Annotated[Output[str] | None, "An HTML page of the figures, the choices, and what not to trust"] = None,
    sconstruct: Annotated[Output[str] | None, "An SConstruct that makes the same run, to take over at any step"] = None,
    gathers: Annotated[Output[Grid] | None, "The final offset gathers, as (z, offset, x)"] = None,
    ps: Annotated[Traces | None, "The PS traces of the same line, to go on to vs and a tied PS image"] = None,
    vs: Annotated[Output[Grid] | None, "With ps=, the S velocity that was found"] = None,
    psimage: Annotated[Output[Grid] | None, "With ps=, the PS depth image"] = None,
    datum: Annotated[float | None, "The elevation at which depth is zero; the ground's mean by default"] = None,
    mutev: Annotated[float | None, "Mute before mutet0 + |offset| / mutev; 0 for no mute", NON_NEGATIVE] = None,
    mutet0: Annotated[float | None, "The time of that mute at zero offset"] = None,
    flo: Annotated[float | None, "Filter out frequencies below this; 0 for no filter", NON_NEGATIVE] = None,
    tpow: Annotated[float | None, "Multiply by time to this power"] = None,
    agc: Annotated[float | None, "Length of a window for automatic gain control; 0 for none", NON_NEGATIVE] = None,
    freq: Frequency = None,
    v0: Annotated[float | None, "Near-surface velocity", POSITIVE] = None,
    vmin: Annotated[float | None, "Least stacking or interval velocity to search", POSITIVE] = None,
    vmax: Annotated[float | None, "Greatest stacking or interval velocity to search", POSITIVE] = None,
    start: Annotated[Start, "The first model: by coherency inversion, smooth, or whichever is flatter"] = "auto",
    horizons: Annotated[Horizons | None, "Your own bases of the layers, in the time of the stack"] = None,
    model: Annotated[Model | None, "Or your own first model, in depth"] = None,
    niter: Annotated[int, "Most updates to try", Bounds(least=0, most=100)] = 12,
    width: Annotated[float | None, "Distance between the nodes of the finest updates", POSITIVE] = None,
    incidence: Annotated[float | None, "Widest angle of reflection imaged", Bounds(least=20, most=90)] = None,
    angle: Annotated[float | None, "Steepest dip imaged, in degrees", Bounds(above=0, most=90)] = None,
    gamma: Annotated[float | None, "With ps=, the vp/vs to start from", Bounds(above=1)] = None,
    nz: Annotated[int | None, "Number of depths", Bounds(least=16)] = None,
    dz: Annotated[float | None, "Depth step", POSITIVE] = None,
    dx: Annotated[float | None, "Width of a CMP bin, and the image's step along x", POSITIVE] = None,
) -> Grid:
    """A depth image (z, x) from shot records, with no velocity model.

    It mutes and balances as needed, stacks by CRS, builds a first model, and updates it by tomography until the
    gathers stop improving. Whatever is not given is chosen from the data. Read the report before you trust the image.

        sfcore autoimage line.sgy velocity=vel.rsf report=report.html > image.rsf
    """
    if ps is None and (vs or psimage or gamma):
        raise InputError("vs=, psimage= and gamma= need the PS traces, as ps=")
    if ps is not None and not (vs or psimage or report or sconstruct):
        raise InputError("the output is the PP image, so with ps= name a file for the result: psimage= or vs=")
    if (model and (horizons or start != "auto")) or (horizons and start == "smooth"):
        raise InputError("model=, horizons= and start= each choose the first model; give one")
    asked, journal = given_arguments(), Journal()
    source = _given("data", data, {key: asked[key] for key in autoimage.reading if asked.get(key) is not None})
    chosen: dict[str, Any] = {name: asked.get(name) for name in Settings._fields} | {"start": start, "niter": niter}
    for name, value in (("horizons", horizons), ("model", model)):
        chosen[name] = value and _given(name, value)
    settings = Settings(**chosen)
    survey = surveyed(data, settings, journal)
    with tempfile.TemporaryDirectory() as folder:
        recipe = Recipe(Path(folder))
        line = prepared(recipe, journal, source, settings)
        converted = None if ps is None else prepared(recipe, journal, _given("ps", ps), settings, "ps-")
        time = time_imaged(recipe, journal, line, settings)
        migrator = Migrator(recipe, journal, survey, line, time, settings)
        depth = depth_imaged(recipe, journal, migrator, survey, line, time, settings)
        result, fold = depth.last, fold_of(recipe, line, settings)
        shear = converted and shear_imaged(
            recipe, journal, migrator, (line, converted), result.velocity, survey.datum, settings
        )
        faults, limits = doubts_of(result, line, fold.grid, migrator.wavelength, survey.unit)
        journal.doubts[:0] = faults
        made = [(velocity, result.velocity), (gathers, result.gathers)]
        for output, file in made + ([(vs, shear.velocity), (psimage, shear.image)] if shear else []):
            if output is not None:
                output.value = file.grid
        if report or sconstruct:
            figures = figures_of(recipe, line, fold, time, depth, shear, survey.middle_shot)
            steps = recipe.leading_to([time.image, result.measure, *(figure.file for figure in figures)])
            if report is not None:
                title = "Depth image of " + (", ".join(map(os.path.basename, source.files[:3])) or "a line")
                report.value = page_of(
                    title, summary_of(line, depth, shear, survey.unit), journal, limits, figures, steps
                )
            if sconstruct is not None:
                place = asked["sconstruct"]
                sconstruct.value = sconstruct_of(steps, Path() if isinstance(place, Output) else Path(place).parent)
        for doubt in journal.doubts:
            warn(doubt)
        return result.image.grid
