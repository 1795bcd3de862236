"""The ``synth`` tool."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from sfcore import (
    NON_NEGATIVE,
    POSITIVE,
    Axis,
    Floats,
    Geometry,
    Grid,
    Headers,
    Horizons,
    InputError,
    LayeredModel,
    Model,
    Traces,
    Unless,
    allocate,
    bin_grid,
    fft_length,
    locate,
    map_stations,
    tool,
    warn,
)
from sfcore_basics import Datum, filtered
from sfcore_kirchhoff import Delta, Epsilon, Kirchhoff, Mode, SolverName, surveyed, velocity_fields
from sfcore_synthetic.areal import areal_traces, patch_headers, shapes_of
from sfcore_synthetic.layered import ray_traces
from sfcore_synthetic.reflectivity import REACH, Reflector, scatterers

_NODES_IN_WAVELENGTH = 16  # at the peak frequency and the slowest velocity
_Curves = tuple[Horizons | None, Sequence[float], Sequence[float], Sequence[float]]


def _shot_headers(shots: Axis, offsets: Axis) -> Headers:
    allocate((shots.n, offsets.n, 16), "the trace headers")  # refuses what cannot fit
    shot, channel = np.divmod(np.arange(shots.n * offsets.n), offsets.n)
    sx, offset = shots.values[shot], offsets.values[channel]
    numbers = {"tracl": np.arange(len(sx)) + 1, "fldr": shot + 1, "tracf": channel + 1}
    return Headers(len(sx), **numbers, trid=1, offset=offset, sx=sx, gx=sx + offset)


def _extent(own: Axis, low: float, high: float, step: float) -> Axis:
    """Nodes from ``low`` to ``high``, or as much of that as a model's axis spans."""
    low, high = (max(low, own.o), min(high, own.last)) if own.n > 1 else (low, high)
    return Axis(max(math.floor((high - low) / step), 0) + 1, low, step)


def _reflectors(
    horizons: Horizons | None, depths: Sequence[float], slopes: Sequence[float], strengths: Sequence[float], x: Axis
) -> list[Reflector]:
    if horizons is not None and horizons.domain != "depth":
        raise InputError("reflectors= holds times; it needs the columns horizon,x,z")
    if slopes and len(slopes) != len(depths):
        raise InputError(f"slopes= has {len(slopes)} values and depths= has {len(depths)}; give one for each")
    ends = np.array([x.o, x.last])
    curves = list(horizons.curves.values()) if horizons else []
    if any(len(along) < 2 for along, _ in curves):
        raise InputError("a reflector needs two or more points; give single ones as diffractors=")
    curves += [(ends, depth + slope * ends) for depth, slope in zip(depths, slopes or [0] * len(depths), strict=True)]
    if strengths and len(strengths) != len(curves):
        raise InputError(f"strengths= has {len(strengths)} values for {len(curves)} reflectors; give one for each")
    return [Reflector(*curve, s) for curve, s in zip(curves, strengths or [1.0] * len(curves), strict=True)]


def _scatterers(
    model: Model, mode: Mode, geometry: Geometry, time: Axis, freq: float, diffractors: Sequence[float], curves: _Curves
) -> tuple[Floats, Axis, Axis]:
    """The reflectors and diffractors on a grid fine enough for the wavelet, and that grid's axes."""
    if len(diffractors) % 2:
        raise InputError(f"diffractors= has {len(diffractors)} values; give an x and a z for each")
    grids, points = [model.field(name) for name in velocity_fields(mode)], np.reshape(diffractors, (-1, 2))
    speeds = np.concatenate([grid.values[grid.values > 0] for grid in grids])
    if not all(grid.values.any() for grid in grids):
        raise InputError("vs is 0 everywhere; shear waves need a solid")
    step = float(speeds.min()) / freq / _NODES_IN_WAVELENGTH
    own_z, own_x = (max((grid.axes[i] for grid in grids), key=lambda axis: axis.n) for i in (0, 1))
    stations, reach = (np.concatenate([geometry.source_x, geometry.receiver_x]), float(speeds.max()) * time.last / 2)
    x = _extent(own_x, stations.min() - reach, stations.max() + reach, step)
    reflectors = _reflectors(*curves, x)
    depths = np.concatenate([points[:, 1], *(reflector.z for reflector in reflectors)])
    if not len(depths):
        raise InputError("there is nothing to model; give depths=, reflectors=, diffractors= or reflectivity=")
    top = min(geometry.source_z.min(), geometry.receiver_z.min())
    z = _extent(own_z, max(depths.min() - REACH * step, top), min(depths.max() + REACH * step, top + 2 * reach), step)
    shapes = [("diffractor", p[:1], p[1:]) for p in points] + [("reflector", r.x, r.z) for r in reflectors]
    for kind, at_x, at_z in shapes:
        if at_x.max() < x.o or at_x.min() > x.last or at_z.max() < z.o or at_z.min() > z.last:
            raise InputError(
                f"the {kind} at x={at_x[0]:g}, z={at_z[0]:g} is outside the model, or out of the record's reach"
            )
    return scatterers(z, x, reflectors, points, float(np.median(speeds)) / freq), z, x


def _ricker(time: Axis, freq: float) -> Floats:
    """The spectrum of a zero-phase Ricker wavelet of peak 1."""
    ratio = np.fft.rfftfreq(fft_length(time.n + round(2 / (freq * time.d))), time.d) / freq
    return np.asarray(2 / math.sqrt(math.pi) / (freq * time.d) * ratio**2 * np.exp(-(ratio**2)), np.float32)


def _spikes(
    earth: Model,
    geometry: Geometry,
    time: Axis,
    freq: float,
    mode: Mode,
    polarity: Literal["flip", "keep"],
    solver: str | None,
    diffractors: Sequence[float],
    curves: _Curves,
    reflectivity: Grid | None,
) -> Floats:
    """The traces of the scatterers, before the wavelet, by the adjoint of migration."""
    if reflectivity is not None:
        if diffractors or any(curves):
            raise InputError("give reflectivity=, or else reflectors and diffractors, not both")
        z, x = (reflectivity.axis(number).to(earth.unit) for number in (1, 2))
        if reflectivity.values.size != x.n * z.n or not np.isfinite(reflectivity.values).all():
            raise InputError("reflectivity= must be a finite grid of two axes, (z, x)")
        image = reflectivity.real().reshape(x.n, z.n) * np.float32(x.d)
    else:
        image, z, x = _scatterers(earth, mode, geometry, time, freq, diffractors, curves)
    operator = Kirchhoff(
        earth, geometry, time, z, x, mode=mode, solver=solver, aperture=math.inf, angle=90, incidence=90
    )
    return operator.demigrate(image[:, None], polarity=polarity if mode[0] != mode[1] else "keep")


@tool
def synth(
    model: Annotated[Model | None, Unless("vp")] = None,
    *,
    vp: Annotated[Model | None, "P velocity, in place of an input"] = None,
    vs: Annotated[Model | None, "S velocity, for modes with an S leg"] = None,
    mode: Annotated[Mode, "The wave down from the source, and the wave up to the receiver"] = "pp",
    epsilon: Epsilon = None,
    delta: Delta = None,
    reflectors: Annotated[Horizons | None, "Curved reflectors, as CSV of horizon,x,z"] = None,
    depths: Annotated[Sequence[float], "Plane reflectors, by their depths at x = 0"] = (),
    slopes: Annotated[Sequence[float], "Their slopes, dz/dx"] = (),
    yslopes: Annotated[Sequence[float], "In 3D, their slopes dz/dy"] = (),
    strengths: Annotated[Sequence[float], "Amplitudes of the curved reflectors, top first, then of the planes"] = (),
    diffractors: Annotated[Sequence[float], "Points, as x,z,x,z,..."] = (),
    points: Annotated[Sequence[float], "In 3D, diffractors as x,y,z,..."] = (),
    domes: Annotated[Sequence[float], "In 3D, spheres by their tops, as x,y,z,radius,..."] = (),
    reflectivity: Annotated[Grid | None, "Or a grid (z, x) of reflection coefficients"] = None,
    interfaces: Annotated[bool, "Whether the interfaces of a layered model reflect, by rays"] = True,
    like: Annotated[Traces | None, "Traces whose geometry, headers and time axis to take"] = None,
    ns: Annotated[int | None, "Number of shots", POSITIVE] = None,
    ds: Annotated[float | None, "Distance between shots"] = None,
    os: Annotated[float | None, "Position of the first shot"] = None,
    noff: Annotated[int | None, "Number of offsets", POSITIVE] = None,
    doff: Annotated[float | None, "Distance between receivers"] = None,
    ooff: Annotated[float | None, "First signed offset"] = None,
    nsy: Annotated[int | None, "In 3D, the number of shots along y", POSITIVE] = None,
    dsy: Annotated[float | None, "The distance between them"] = None,
    osy: Annotated[float | None, "The y of the first"] = None,
    noffy: Annotated[int | None, "In 3D, the number of offsets along y", POSITIVE] = None,
    doffy: Annotated[float | None, "The distance between them"] = None,
    ooffy: Annotated[float | None, "The first of them"] = None,
    scatter: Annotated[float | None, "In 3D, move each station at random by up to this", NON_NEGATIVE] = None,
    seed: Annotated[int, "Of that randomness", NON_NEGATIVE] = 0,
    nt: Annotated[int | None, "Number of samples", POSITIVE] = None,
    dt: Annotated[float | None, "Sample interval, in seconds", POSITIVE] = None,
    freq: Annotated[
        float | None, "Peak frequency of the Ricker wavelet; a fifth of Nyquist by default", POSITIVE
    ] = None,
    polarity: Annotated[Literal["flip", "keep"], "Whether converted waves reverse across normal incidence"] = "flip",
    datum: Datum = 0.0,
    solver: SolverName = None,
) -> Traces:
    """Model prestack data: by rays from the interfaces of a layered model, and from reflectors and diffractors.

    The input is the velocity: the P velocity, or for mode=ss the S velocity unless vs= gives that. A plane
    reflection peaks at about its reflection coefficient or its strength. There is no direct wave or multiple.
    In 3D it models PP waves in a constant velocity.

        sfcore synth vp=2000 depths=600 ns=41 ds=50 noff=48 doff=25 nt=501 dt=0.004 > shots.rsf
    """
    given, shear = model or vp or Model(), vs or (model if mode == "ss" else None)
    if vs is not None and mode == "pp" and not (epsilon or delta):
        warn("vs= is not used by mode=pp")
    rows = (ns, os, ds), (nsy, osy, dsy), (noff, ooff, doff), (noffy, ooffy, doffy)
    areal = any((yslopes, points, domes, scatter, *rows[1], *rows[3])) or bool(like and bin_grid(like.only_live()))
    if like is not None and (scatter is not None or any(row != (None,) * 3 for row in rows)):
        raise InputError("like= gives the geometry, so ns=, ds=, os=, noff=, doff=, ooff= and their like have no use")
    if like is None and (None in (nt, dt) or any((n or 1) > 1 and d is None for n, _, d in rows)):
        raise InputError("give the survey as like=, or as nt= and dt=, ns= with ds=, and noff= with doff=")
    if like is None:
        sx, sy, hx, hy = (Axis(n or 1, o or 0.0, d or 0.0) for n, o, d in rows)
        headers = patch_headers((sx, sy), (hx, hy), scatter or 0.0, seed) if areal else _shot_headers(sx, hx)
        like = Traces(lambda rows: np.zeros(0), Axis(nt or 1, 0.0, dt or 1.0, "Time", "s"), headers)
    time = like.time.to("s").overridden(nt, None, dt)
    unit, freq = like.unit or given.unit or (vs.unit if vs else ""), freq or 0.1 / time.d
    if freq > 0.25 / time.d or freq * time.n * time.d < 1:
        raise InputError(
            f"freq={freq:g} does not fit the record: it can be from {1 / (time.n * time.d):g} to {0.25 / time.d:g}"
        )
    if areal:
        speeds = [grid.values for grid in given.to(unit).fields.values()]
        if len(speeds) > 1 or np.ptp(speeds[0]) or mode != "pp" or any((vs, epsilon, delta, solver, datum)):
            raise InputError("in 3D, synth models PP waves from depth 0 in one constant velocity, and needs vp= alone")
        if reflectors or diffractors or reflectivity:
            raise InputError("reflectors=, diffractors= and reflectivity= are for lines; give points= or domes= in 3D")
        shapes = shapes_of(depths, slopes, yslopes, strengths, points, domes)
        read, live = areal_traces(shapes, *map_stations(like), float(speeds[0].max()), time, freq), like.live
        return Traces(lambda at: read(at) * live[at, None], time, like.headers, unit=unit, attributes=like.attributes)
    geometry, wavelet = locate(like.only_live(), 1.0 if len(like) == 1 else None, datum), _ricker(time, freq)
    live, parts = like.live, []
    scatterers_given = bool(reflectors or depths or diffractors or slopes or strengths or reflectivity)
    if rays := isinstance(given, LayeredModel) and len(given.layers) > 1 and interfaces:
        if vs or epsilon or delta or not isinstance(layers := given.to(unit), LayeredModel):
            raise InputError(
                "the interfaces of a layered model reflect with its own properties; "
                "leave vs=, epsilon= and delta= out, or give interfaces=n"
            )
        parts.append(ray_traces(layers, geometry, time, mode, polarity == "keep", wavelet))
    if scatterers_given or not rays:
        earth, curves = (
            surveyed(given, {"vs": shear, "epsilon": epsilon, "delta": delta}, unit, geometry),
            (reflectors, depths, slopes, strengths),
        )
        spikes = _spikes(earth, geometry, time, freq, mode, polarity, solver, diffractors, curves, reflectivity)
        parts.append(lambda rows: filtered(spikes[rows], wavelet).astype(np.float64))
    place = np.maximum(np.cumsum(live) - 1, 0)  # traces that are not live stay blank
    return Traces(
        lambda rows: sum(part(place[rows]) for part in parts) * live[rows, None],
        time,
        like.headers,
        unit=unit,
        attributes=like.attributes,
    )
