"""The user's model, checked against the survey and put on the grid that traveltimes are solved on."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sfcore import Axis, Doubles, Floats, Geometry, Grid, InputError, Model, split

_TIME_ERROR = 1 / 16  # of a sample: what a coarser grid may cost each leg
_COARSEST = 8  # samples' worth of travel
_ASPECT = 3
_SLAB = 1 << 17  # samples
_UNITS = "are they in different units? Both the traces and the model must state theirs; see sfcore info"


def solid(grid: Grid) -> Grid:
    """Shear velocity with each fluid node (vs = 0) given the value of the first solid one beneath it."""
    rigid = grid.values > 0
    if rigid.all():
        return grid
    rows = np.where(rigid, np.arange(rigid.shape[1], dtype=np.int32), rigid.shape[1])
    below = np.minimum.accumulate(rows[:, ::-1], axis=1)[:, ::-1]
    if (below == rigid.shape[1]).any():
        x = grid.axes[1].values[np.argmax(below[:, -1] == rigid.shape[1])]
        raise InputError(f"vs is 0 down to the bottom of the model at x={x:g}; shear waves need a solid")
    return grid.replace(values=np.take_along_axis(grid.values, below, axis=1))


def values_at(grid: Grid, x: Doubles, z: Doubles) -> Floats:
    """The nearest node's value at each point."""
    row, column = (np.clip(np.rint(a.position(at)), 0, a.n - 1) for a, at in zip(grid.axes, (z, x), strict=True))
    return np.asarray(grid.values[column.astype(np.int64), row.astype(np.int64)])


def surveyed(
    model: Model, others: Mapping[str, Model | None], unit: str, geometry: Geometry, image: Sequence[Axis] = ()
) -> Model:
    """A model with fields from others, in this unit. Layers are gridded to hold the stations and the image."""
    z, x = [geometry.source_z, geometry.receiver_z], [geometry.source_x, geometry.receiver_x]
    for places, axis in zip((z, x), image, strict=False):
        places.append(np.array([axis.o, axis.last]))
    points = np.concatenate(x), np.concatenate(z)
    own = {name: other.to(unit).spanning(*points) for name, other in others.items() if other and other is not model}
    return model.to(unit).spanning(*points).including(**own)


def _check_covers(name: str, grid: Grid, what: str, x: Doubles, z: Doubles) -> None:
    for axis, letter, at in zip(grid.axes[::-1], "xz", (x, z), strict=True):
        outside = np.abs(axis.position(at) - (axis.n - 1) / 2) > axis.n / 2
        if axis.n == 1 or not outside.any():
            continue
        worst = np.argmax(np.abs(at - (axis.o + axis.last) / 2))
        remedy = "extend the model, or window the " + ("image" if what == "image" else "traces")
        if np.abs(at).max() > 100 * max(abs(axis.o), abs(axis.last)):
            remedy = _UNITS
        elif letter == "z" and at[worst] < axis.o and what != "image":
            remedy = "depth is minus elevation, so give datum=, the elevation of z=0, or extend the model"
        raise InputError(
            f"the {what} at x={x[worst]:g}, z={z[worst]:g} is outside {name}, which spans {letter} "
            f"from {axis.o:g} to {axis.last:g}; {remedy}"
        )


def check_model(model: Model, fields: Sequence[str], geometry: Geometry, time: Axis, z: Axis, x: Axis) -> None:
    """Refuse a model that misses a station or the image, or whose units are evidently not the data's."""
    legs = (("source", geometry.source_x, geometry.source_z), ("receiver", geometry.receiver_x, geometry.receiver_z))
    for name, (what, along, depth) in zip(fields, legs, strict=True):
        grid = model.field(name)
        _check_covers(name, grid, what, along, depth)
        _check_covers(name, grid, "image", np.array([x.o, x.last]), np.array([z.o, z.last]))
        if (fluid := values_at(grid, along, depth + grid.axes[0].d) == 0).any():
            raise InputError(
                f"the {what} at x={along[fluid][0]:g}, z={depth[fluid][0]:g} is in a fluid (vs = 0), where "
                "no shear wave travels; check its elevation"
            )
        fastest, width = float(grid.values.max()), grid.axes[1].last - grid.axes[1].o
        line = float(np.ptp(np.concatenate([geometry.source_x, geometry.receiver_x])))
        size = max(z.last - float(depth.min()), line, width)
        needed = max(0.01 * (z.last - depth.min()), 0.1 * np.median(np.abs(geometry.offset)), line / len(along) / 2)
        if fastest * time.last < needed or fastest * time.d > size:
            raise InputError(
                f"at {name}={fastest:g} a wave goes {fastest * time.d:.3g} in one sample and {fastest * time.last:.3g} "
                f"in the whole record, on a line {line:g} long and an image to z={z.last:g}; {_UNITS}"
            )
        if 0 < 100 * line < width and line < fastest * time.d:
            raise InputError(f"the line is {line:g} long and {name} is {width:g} wide; {_UNITS}")


def _averaged(slowness: Floats, own: Axis, new: Axis) -> Floats:
    """Slowness along the last axis as its mean over each of the new cells, which keeps times across them."""
    centres = np.clip(own.position(new.values), 0, own.n - 1) + 0.5
    half = np.minimum(new.d / own.d / 2, np.minimum(centres, own.n - centres))
    sums = np.cumsum(slowness, axis=1, dtype=np.float64)

    def integral(edges: Doubles) -> Doubles:
        cell = np.minimum(edges.astype(np.int64), own.n - 1)
        return np.asarray(sums[:, cell] - (cell + 1 - edges) * slowness[:, cell])

    return np.asarray((integral(centres + half) - integral(centres - half)) / (2 * half), np.float32)


def _on_axis(slowness: Floats, own: Axis, new: Axis) -> Floats:
    """Slowness along the last axis at other nodes. Between its own nodes a model is linear in velocity."""
    if new.d >= own.d:
        return _averaged(slowness, own, new)
    return np.reciprocal(Grid(np.reciprocal(slowness), (own, Axis(len(slowness)))).sample(new, Axis(len(slowness))))


def _times_along(slowness: Floats, axis: Axis) -> Grid:
    steps = (slowness[:, 1:] + slowness[:, :-1]) * (axis.d / 2)
    return Grid(np.pad(np.cumsum(steps, axis=1, dtype=np.float64), ((0, 0), (1, 0))), (axis, Axis(len(slowness))))


def _coarsest_step(velocity: Floats, own: Axis, most: float, error: float) -> float:
    """The longest step along the last axis, in whole cells, that keeps times along it within ``error``."""
    slowness = np.reciprocal(velocity[:: 1 + velocity.size // _SLAB])
    exact, factor = _times_along(slowness, own), min(int(most / own.d), (own.n - 1) // 8)
    while factor > 1:
        coarse = Axis((own.n - 1) // factor + 1, own.o, own.d * factor)
        fine = own._replace(n=(coarse.n - 1) * factor + 1)
        times = _times_along(_averaged(slowness, own, coarse), coarse).sample(fine, exact.axes[1])
        if np.abs(times - exact.values[:, : fine.n]).max() < error:
            return coarse.d
        factor = factor * 4 // 5
    return own.d


def _solver_steps(grids: Sequence[Grid], depth: float, time: Axis) -> list[float]:
    """As coarse as the model allows, in z and x. Long, thin cells lose accuracy at a contrast."""
    most = _COARSEST * time.d * min(float(np.median(grid.values[:: 1 + len(grid.values) // 50])) for grid in grids)
    steps = []
    for number in (0, 1):
        bounded = [(g.values.T if number else g.values, g.axes[number]) for g in grids if g.axes[number].n > 1]
        found = [_coarsest_step(velocity, own, most, _TIME_ERROR * time.d) for velocity, own in bounded]
        steps.append(min(found, default=max(min(most, depth / 32), depth / 256)))
    longest = min(max(most, depth / 64), _ASPECT * min(steps))
    return [step / math.ceil(step / longest - 1e-6) for step in steps]


def _solver_axis(axes: Sequence[Axis], step: float, places: Doubles, depth: float) -> Axis:
    """Nodes that hold these places, with a margin within the model's ``axes`` for rays that stray."""
    low, high, bounded = float(places.min()), float(places.max()), [axis for axis in axes if axis.n > 1]
    start = max([low - depth / 8, *(min(axis.o, low) for axis in bounded)])
    end = min([high + depth / 4, *(max(axis.last, high) for axis in bounded)])
    origin = bounded[0].o if bounded else low
    first, last = math.floor((start - origin) / step + 1e-6), math.ceil((end - origin) / step - 1e-6)
    return Axis(max(last - first + 1, 3), origin + first * step, step)


def solver_model(model: Model, fields: Sequence[str], geometry: Geometry, time: Axis, z: Axis, x: Axis) -> Model:
    """The velocities named, on one grid that holds the stations and the image. An anisotropic model keeps all."""
    if model.anisotropic:
        fields = [name for name in ("vp", "vs") if name in model.fields or name == "vp"]
    grids = {name: solid(model.field(name)) for name in fields}
    depths = np.concatenate([geometry.source_z, geometry.receiver_z, [z.o, z.last]])
    places = np.concatenate([geometry.source_x, geometry.receiver_x, [x.o, x.last]])
    depth = max(float(np.ptp(depths)), z.d)
    dz, dx = _solver_steps(list(grids.values()), depth, time)
    rows = _solver_axis([grid.axes[0] for grid in grids.values()], dz, depths, depth)
    columns = _solver_axis([grid.axes[1] for grid in grids.values()], dx, places, depth)
    coarse = {}
    for name, grid in grids.items():
        slabs = split(len(grid.values), _SLAB // grid.axes[0].n)  # a large model needs no copies of itself
        in_depth = np.concatenate([_on_axis(np.reciprocal(grid.values[slab]), grid.axes[0], rows) for slab in slabs])
        slowness = _on_axis(in_depth.T, grid.axes[1], columns).T
        coarse[name] = Grid(np.ascontiguousarray(1 / slowness), (rows, columns))
    for name in [name for name in model.fields if name[0] != "v"] if model.anisotropic else ():
        coarse[name] = Grid(model.sample(name, rows, columns), (rows, columns))
    return Model(**coarse)
