"""The ``pstomo`` tool: the shear velocity that ties PS gathers to the PP image (Menyoli, 2002)."""

import math
from typing import Annotated

import numpy as np

from sfcore import (
    Axis,
    Bounds,
    ConvergenceError,
    Doubles,
    Grid,
    Horizons,
    InputError,
    Model,
    Output,
    Traces,
    tool,
    warn,
)
from sfcore_basics import Datum
from sfcore_converted import Line, fitted, lines_of, output_axes
from sfcore_kirchhoff import surveyed
from sfcore_tomography.earth import Earth
from sfcore_tomography.events import Frame, Image, check_modes, frame_of, paired
from sfcore_tomography.inversion import (
    Inversion,
    Measurement,
    earth_of,
    expected_lags,
    in_depth,
    points_of,
    warn_of_unseen,
)
from sfcore_tomography.parameters import Incidence, Misfit, Smooth, Width
from sfcore_tomography.shifts import Remigration, Shifts
from sfcore_tomography.unknowns import Basis, Unknowns, groups_of
from sfcore_tomography.update import gathers_of, solved, tie

_DEEPER = 0.3  # of the model's depth: too high a vs images below it


def _start(vp: Model, vs: Model | None, gamma: float | None, lines: list[Line]) -> tuple[Model, Axis, Axis]:
    """The model on grids that go on below vp's, and the axes of vp."""
    if vs is not None and gamma is not None:
        raise InputError("give the start as vs= or as gamma=, not both")
    if vs is None and gamma is None and "vs" not in vp.fields:
        raise InputError("a start is needed: vs=, such as sfcore gammascan gives, or one vp/vs as gamma=")
    model, depths, _ = fitted(vp, lines[:1])
    if vs is not None:
        model = fitted(surveyed(model, {"vs": vs}, depths.unit, lines[1].geometry), lines)[0]
    z, x = output_axes(model, lines, depths)
    deeper = z._replace(n=round((1 + _DEEPER) * z.n))
    fields = {name: Grid(model.sample(name, deeper, x), (deeper, x)) for name in model.fields}
    if gamma is not None:
        fields["vs"] = fields["vp"].replace(values=fields["vp"].values / np.float32(gamma))
    if (wrong := fields["vs"].values >= fields["vp"].values).mean() > 0.1:
        column, row = np.argwhere(wrong)[0]
        raise InputError(
            f"vs= is no less than vp= at x={x.values[column]:g}, z={deeper.values[row]:g}; are they swapped?"
        )
    return Model(**fields), z, x


def _as_horizons(frame: Frame, names: list[str], depths: Doubles) -> Horizons:
    x, digits = frame.x.values, 2 - math.floor(math.log10(frame.z.d))
    rows = zip(names, depths, np.isfinite(depths), strict=True)
    return Horizons(
        {name: (x[known].round(digits), row[known].round(digits)) for name, row, known in rows if known.any()}, "depth"
    )


def _events(
    pp: Image, ps: Image, horizons: Horizons | None, converted: Horizons | None, bottom: float
) -> tuple[list[str], Doubles, Doubles]:
    """The names of the reflectors, and their vertical times on the two images."""
    if converted is not None and (unknown := converted.curves.keys() - (horizons.curves if horizons else {}).keys()):
        raise InputError(f"pshorizons= has {', '.join(sorted(unknown))}, which horizons= must have too")
    first, names = (pp.given(horizons), list(horizons.curves)) if horizons else (pp.events(), [])
    given = dict(zip(converted.curves, ps.given(converted).times, strict=True)) if converted else {}
    second = np.full(first.times.shape, np.nan) if names and len(given) == len(names) else paired(first, ps)
    for name, times in given.items():
        second[names.index(name)] = times
        if np.nanmedian(times - first.times[names.index(name)]) <= 0:
            raise InputError(f"horizon {name} is earlier on PS than on PP, so they are not one reflector")
    kept = np.isfinite(second).any(axis=1)
    if names and not kept.all():
        warn(f"no PS event pairs with horizon {', '.join(np.array(names)[~kept])}; give it in pshorizons=")
    if names:
        return names, first.times, second
    kept &= np.nanmedian(pp.frame.depth_of("pp", first.times), axis=1) < bottom
    if not kept.any():
        raise InputError(f"every reflector is below the bottom of vp=, z={bottom:g}")
    return [str(number + 1) for number in range(kept.sum())], first.times[kept], second[kept]


def _settled(earth: Earth, line: Remigration) -> tuple[Earth, Shifts]:
    """The reflectors at the depths of the PP gathers, and what is left of those."""
    unknowns, every = Unknowns(earth, [], True), range(len(earth.names))
    shifts = line.shifts(earth, unknowns.wanted, every)
    step = unknowns.mapping @ solved([gathers_of(shifts, line.points, line.line.period, unknowns).mean], unknowns)
    return earth.moved(step), shifts._replace(lags=shifts.lags - shifts.derivatives @ step)


@tool
def pstomo(
    data: Traces,
    *,
    pp: Annotated[Traces, "The PP traces of the same line"],
    vp: Annotated[Model, "P velocity in depth, with which the PP gathers are flat"],
    vs: Annotated[Model | None, "The shear velocity to start from"] = None,
    gamma: Annotated[float | None, "Or one vp/vs to start from", Bounds(above=1)] = None,
    horizons: Annotated[
        Horizons | None, "The reflectors on the PP image, or seeds of them; its strongest by default"
    ] = None,
    pshorizons: Annotated[
        Horizons | None, "Any of the same on the PS image of the start; they are paired automatically by default"
    ] = None,
    basis: Annotated[
        Basis, "How vs may change: in each layer by a factor, a plane or splines along x; or by splines in x and z"
    ] = "lateral",
    strip: Annotated[bool, "Solve one layer after another, not all at once"] = False,
    niter: Annotated[int, "Most iterations; with strip=y, for each layer", Bounds(least=1, most=100)] = 8,
    width: Width = None,
    smooth: Smooth = 1.0,
    incidence: Incidence = 60.0,
    ratio: Annotated[Output[Grid] | None, "vp/vs"] = None,
    image: Annotated[Output[Grid] | None, "The PS depth image with the result"] = None,
    misfit: Misfit = None,
    picks: Annotated[Output[Horizons] | None, "The reflectors on the PP image, to correct for horizons="] = None,
    pspicks: Annotated[Output[Horizons] | None, "Those on the PS image of the start, for pshorizons="] = None,
    datum: Datum = 0.0,
) -> Grid:
    """Shear velocity (z, x) from PS traces, by tying their gathers to the PP image in depth.

    It finds and pairs the reflectors, and measures the shifts on every offset, by itself.

        sfcore pstomo ps.sgy pp=pp.sgy vp=vp.rsf gamma=2 image=ps-image.rsf > vs.rsf
    """
    lines = lines_of({"pp": pp, "ps": data}, datum)
    model, z, x = _start(vp, vs, gamma, lines)
    frame = frame_of(model, lines, datum)
    check_modes(frame, *lines)
    images = [Image(frame, line) for line in lines]
    names, first, second = _events(images[0], images[1], horizons, pshorizons, z.last)
    depths = frame.depth_of("pp", first)
    for output, found in ((picks, depths), (pspicks, frame.depth_of("ps", second))):
        if output is not None:
            output.value = _as_horizons(frame, names, found)
    cell = width or 2.5 * frame.wavelength
    earth = earth_of(
        frame, lines, names, depths, range(len(names)), (cell / 2 if basis == "grid" else math.inf, cell), 2
    )
    points, lags = points_of(frame, depths), (0 * first, second - frame.time_of("ps", depths))
    p_line, s_line = (
        Remigration(
            each.line, model, frame.wavelength, incidence, each.flip, points, expected_lags(frame, earth, points, own)
        )
        for each, own in zip(images, lags, strict=True)
    )
    earth, reference = _settled(earth, p_line)
    inversion, problem, s_line.steady = Inversion(earth), "", {}
    seen = np.flatnonzero(np.isfinite(second).any(axis=1)).tolist()
    if strip:  # while the model is still the one in which the deeper events were found
        s_line.shifts(earth, np.zeros(4, np.int64), seen)
    for above, last in zip([-1, *seen], seen, strict=False) if strip else [(-1, len(names) - 1)]:
        layers = range(len(names)) if basis == "grid" else range(above + 1, last + 1)
        numbers = [n for n in seen if n <= last and (n > above or basis == "grid")]
        unknowns = Unknowns(earth, groups_of(earth, {"vs": basis}, {"vs": layers}), False, smooth)

        def measure(earth: Earth, _: int, unknowns: Unknowns = unknowns, numbers: list[int] = numbers) -> Measurement:
            converted = gathers_of(s_line.shifts(earth, unknowns.wanted, numbers), points, lines[1].period, unknowns)
            tied = tie(gathers_of(reference, points, lines[0].period, unknowns), converted)
            if tied.weights.sum() < 2:
                raise InputError("no event is coherent on both the PP and the PS gathers")
            return Measurement(
                [converted.moveout, tied],
                {"tie": in_depth(tied, converted), "moveout": converted.moveout.rms},
                s_line.partial,
            )

        if problem := inversion.run(measure, unknowns, niter):
            break
        warn_of_unseen(inversion.last.terms[1], names, points, numbers)
    found_model = inversion.earth.gridded(z, x)
    result = found_model.field("vs")
    if ratio is not None:
        ratios = np.divide(
            found_model.field("vp").values, result.values, where=result.values > 0, out=0 * result.values
        )
        ratio.value = Grid(ratios, result.axes, "vp/vs")
    if image is not None:
        image.value = frame._replace(model=found_model, z=z, x=x).migrated(lines[1], "ps")
    if misfit is not None:
        misfit.value = inversion.table()
    if problem:
        raise ConvergenceError(f"it has not converged: {problem}; check the pairs with picks= and pspicks=", result)
    return result
