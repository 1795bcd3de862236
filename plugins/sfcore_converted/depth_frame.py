"""What a model and its lines settle between them: how deep and how finely to image, and vertical times."""

import math
from collections.abc import Sequence

import numpy as np

from sfcore import Axis, Doubles, Floats, Grid, Model
from sfcore_converted.lines import Line
from sfcore_kirchhoff import check_model, solid, surveyed, velocity_fields

_SAMPLES = 16  # in a wavelength of P, at the slowest


def vertical_times(model: Model, name: str, z: Axis, x: Axis) -> Doubles:
    """One way, from z = 0, as (x, z). In a fluid, S takes the velocity of the solid beneath."""
    slowness = 1 / solid(Grid(model.sample(name, z, x), (z, x))).values.astype(np.float64)
    return np.asarray(z.o * slowness[:, :1] + z.d * (np.cumsum(slowness, axis=1) - (slowness + slowness[:, :1]) / 2))


def remapped(values: Floats, own: Doubles, new: Doubles) -> Floats:
    """Each row of (x, sample), whose samples are at ``own``, at ``new``. It is zero beyond them."""
    news = np.broadcast_to(new, (len(values), new.shape[-1]))
    return np.array([np.interp(*each, 0, 0) for each in zip(news, own, values, strict=True)], np.float32)


def fitted(model: Model, lines: Sequence[Line]) -> tuple[Model, Axis, float]:
    """The model in the lines' unit, checked; depths as far as it and the records reach; and a P wavelength."""
    unit = lines[0].data.unit or model.unit
    model.require("depth")
    bounded = type(model) is Model and model.to(unit).field("vp").axes[0].n > 1
    for line in lines:
        model = surveyed(model, {}, unit, line.geometry)
    first, own = lines[0], model.field("vp").axes[0]
    top, x = min(float(line.stations[1].min()) for line in lines), Axis(9, first.span[0], np.ptp(first.span) / 8)
    for line in lines:
        check_model(model, velocity_fields(line.mode), line.geometry, line.data.time, Axis(1, top), x)
    deepest = own.last if bounded else top + float(model.field("vp").values.max()) * first.data.time.last / 2
    z = Axis(400, top, (deepest - top) / 399)
    times = sum(vertical_times(model, name, z, x) for name in velocity_fields(first.mode))
    z = z._replace(n=max(int((np.min(times, axis=0) - np.min(times) <= first.data.time.last).sum()), 2))
    period = min(line.period for line in lines)
    speeds = model.sample("vp", z, x)
    step = float(speeds.min()) * period / _SAMPLES
    wavelength = period * float(np.quantile(speeds, 0.2))
    return model, Axis(math.floor((z.last - top) / step) + 1, top, step, "Depth", unit), wavelength


def output_axes(model: Model, lines: Sequence[Line], z: Axis) -> tuple[Axis, Axis]:
    """The axes of vp. Where it has none, these depths and CMPs that reach every station."""
    stations, step = np.concatenate([line.stations[0] for line in lines]), lines[0].cells[1]
    x = Axis(math.ceil(np.ptp(stations) / step - 1e-6) + 1, float(stations.min()), step)
    rows, columns = (own if own.n > 1 else made for own, made in zip(model.field("vp").axes, (z, x), strict=True))
    return rows._replace(label="Depth", unit=z.unit), columns._replace(label="Distance", unit=z.unit)
