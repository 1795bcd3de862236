"""The ``raytimes`` tool, and the same tables as solvers for migration."""

import functools
import math
import threading
import weakref
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np

from sfcore import (
    NON_NEGATIVE,
    Axis,
    Dx,
    Dz,
    Floats,
    Grid,
    InputError,
    LayeredModel,
    Model,
    Nx,
    Nz,
    Ox,
    Oz,
    Solver,
    Wave,
    allocate,
    distributed,
    log,
    map_tasks,
    task_parts,
    tool,
)
from sfcore_eikonal import SourceDepths, SourcePlaces, resampled_times, table_layout
from sfcore_rays.medium import Medium, grid_axes, medium_of
from sfcore_rays.wavefronts import wavefront_times

_ROUGH = 0.02  # the second difference of the logarithm of velocity, from node to node, that rays can bear
_MOST_CELLS = 12.0


def _roughness(model: Model) -> float:
    logs = [
        np.log(grid.values[:, grid.values.min(axis=0) > 0]) for name, grid in model.fields.items() if name[0] == "v"
    ]
    return max(float(np.abs(np.diff(each, 2, axis=axis)).max(initial=0)) for each in logs for axis in (0, 1))


def smoothed(model: Model, length: float | None = None) -> Model:
    """The model under a Gaussian of this standard deviation; by default, of just enough for rays.

    Slowness is smoothed, which keeps traveltimes. A layered model needs none, since rays refract at its interfaces.
    """
    if length == 0 or (length is None and (isinstance(model, LayeredModel) or _roughness(model) < _ROUGH)):
        return model
    from scipy.ndimage import gaussian_filter

    cell = max(axis.d for axis in grid_axes(model) if axis.n > 1) if length is None else 0.0
    # Under a Gaussian of s cells, a step's second difference falls to 0.24 / s² of it.
    length = length or cell * min(math.sqrt(0.24 * _roughness(model) / _ROUGH), _MOST_CELLS)
    log.info("smooth=%.3g", length)
    fields = {}
    for name, grid in model.fields.items():
        blur = functools.partial(
            gaussian_filter, sigma=[min(length / axis.d, axis.n) for axis in grid.axes[::-1]], mode="nearest"
        )
        solid = (grid.values > 0).astype(np.float32)
        values = (
            solid * blur(solid) / np.maximum(blur(solid / np.maximum(grid.values, 1e-30)), 1e-30)
            if name[0] == "v"
            else blur(grid.values)
        )
        fields[name] = grid.replace(values=values)
    return Model(**fields)


def _times(
    medium: Medium, model: Model, wave: Wave, by_energy: bool, source: tuple[float, float], z: Axis, x: Axis
) -> Floats:
    if wave == "sv" and "vs" not in model.fields:
        model.sample("vs", z, x)  # says what lacks it
    grid = model.field("vp" if wave == "p" else "vs")
    speeds = grid.sample(z, x)
    if not speeds.any():
        raise InputError("vs is 0 everywhere; shear waves need a solid")
    if not grid.sample(Axis(1, source[1] + z.d), Axis(1, source[0])):
        raise InputError(f"the source at x={source[0]:g}, z={source[1]:g} is in a fluid, where no shear wave travels")
    size = max(x.last - x.o, z.last - z.o, abs(source[0] - x.o), abs(source[1] - z.o), x.d, z.d)
    detail = max((axis.d for axis in grid_axes(model) if axis.n > 1), default=size)
    detail = size if isinstance(model, LayeredModel) else detail
    cell = min(max(min(detail, size / 150), size / 400), size)
    return wavefront_times(medium, source, z, x, "pp" if wave == "p" else "ss", speeds, by_energy, cell)


def _grown(out: Axis, own: Axis) -> Axis:
    """The output's axis over all of the model, since rays leave a window and come back. If too fine, the model's."""
    first, last = math.floor(out.position(own.o) + 1e-6), math.ceil(out.position(own.last) - 1e-6)
    return out._replace(n=last - first + 1, o=out.o + first * out.d) if last - first < 4 * max(own.n, out.n) else own


def solver(by_energy: bool) -> Solver:
    """Wavefront construction as a solver. It smooths each model once."""
    ready: weakref.WeakKeyDictionary[Model, tuple[Model | None, Medium]] = weakref.WeakKeyDictionary()
    lock = threading.Lock()

    def solve(model: Model, wave: Wave, source: tuple[float, float], z: Axis, x: Axis) -> Floats:
        with lock:
            if model not in ready:
                smooth = smoothed(model)
                ends = (np.array([axis.o, axis.last]) for axis in (x, z))
                ready[model] = None if smooth is model else smooth, medium_of(smooth, next(ends), next(ends))
            own, medium = ready[model]
        return _times(medium, own or model, wave, by_energy, source, z, x)

    return solve


def _tables(
    medium: Medium,
    model: Model,
    wave: Wave,
    by_energy: bool,
    sources: Sequence[tuple[float, float]],
    speeds: Grid,
    z: Axis,
    x: Axis,
) -> Floats:
    """For some sources. They are solved on the axes of ``speeds``."""
    tables = []
    for source in sources:
        found = _times(medium, model, wave, by_energy, source, *speeds.axes)
        tables.append(found if speeds.axes == (z, x) else resampled_times(found, speeds, source, z, x))
    return np.array(tables, np.float32)


@distributed
@tool
def raytimes(
    model: Model,
    *,
    sx: SourcePlaces,
    sz: SourceDepths = (),
    wave: Annotated[Literal["p", "sv"], "The wave"] = "p",
    arrival: Annotated[
        Literal["first", "energy"], "Where several rays arrive, the earliest or the strongest"
    ] = "first",
    vs: Annotated[
        Model | None, "S velocity; for wave=sv with a plain grid, the input is that if this is not given"
    ] = None,
    epsilon: Annotated[Model | None, "Thomsen's epsilon"] = None,
    delta: Annotated[Model | None, "Thomsen's delta"] = None,
    smooth: Annotated[
        float | None,
        "Standard deviation of a smoothing of the model; by default a rough grid gets just enough",
        NON_NEGATIVE,
    ] = None,
    nz: Nz = None,
    dz: Dz = None,
    oz: Oz = None,
    nx: Nx = None,
    dx: Dx = None,
    ox: Ox = None,
) -> Grid:
    """Traveltimes by wavefront construction, as (z, x, source), for P or SV waves in VTI media.

    sfcore raytimes sx=1000,2000 arrival=energy < vel.rsf > times.rsf
    """
    model.require("depth")
    model, (own_z, z), (own_x, x), sources, along = table_layout(model.to(), sx, sz, (nz, oz, dz), (nx, ox, dx))
    model = model.including(
        **{name: each and each.to(model.unit) for name, each in (("vs", vs), ("epsilon", epsilon), ("delta", delta))}
    )
    if wave == "sv" and list(model.fields) == ["vp"] and not isinstance(model, LayeredModel):
        wave = "p"  # an isotropic wave is the same whatever its velocity is called
    model = smoothed(model, smooth)
    rows, columns = _grown(z, own_z), _grown(x, own_x)
    speeds = Grid(model.sample("vp" if wave == "p" else "vs", rows, columns).clip(1e-30), (rows, columns))
    places = np.array([(columns.o, rows.o), (columns.last, rows.last)])
    medium, times = medium_of(model, places[:, 0], places[:, 1]), allocate((len(sources), x.n, z.n), "the traveltimes")

    def task(part: slice) -> tuple[Any, ...]:
        return medium, model, wave, arrival == "energy", sources[part], speeds, z, x

    for part, found in map_tasks(_tables, task, task_parts(len(sources), here=1), "Traveltimes"):
        times[part] = found
    return Grid(times, (z, x, along), "Time", "s")
