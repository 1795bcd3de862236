"""A model as the ray tracer reads it: layers between splines, each with its properties as splines or on a grid."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Floats, InputError, Integers, LayeredModel, Model, Property, Spline, inline

NAMES = "vp", "vs", "epsilon", "delta"
VP, VS, EPSILON, DELTA = range(4)
_PER_GRADIENT = 0.04  # the most that a velocity may change in one step
_SAMPLES = 2001


Nodes = tuple[float, float, float, float]
"""The x and the z of a grid's first node within its border, and their inverse steps."""

Stencil = tuple[int, int, Any, Any, float, float]
"""A point's first node in x and in z, the ``basis`` along each, and the inverse steps, which are 0 off the grid."""


class Curves(NamedTuple):
    """Splines end to end. Curve c has the pieces from ``starts[c]`` to ``starts[c + 1]``; each ends at its ``ends``."""

    starts: Integers
    ends: Doubles
    pieces: Doubles


class Medium(NamedTuple):
    """Curve k is the base of layer k. Those of each layer's four properties follow them."""

    curves: Curves
    linear: Doubles
    """For each layer and property: a constant, and the gradients in x and z."""
    grid: Floats
    """Or the properties of every layer as (property, x, z), with a border of two nodes."""
    nodes: Nodes
    anisotropic: Integers
    steps: Doubles
    """The longest step in each layer; infinite if it is homogeneous."""
    highest: Integers
    """For each layer, the first interface that may be its top."""
    steepest: Doubles
    size: float
    """A length of the order of the model's."""
    box: tuple[float, float, float, float]
    """Rays end when they leave this range of x and of z."""
    changes: Floats = np.zeros((0, 0, 0, 0), np.float32)
    """B-splines of (layer, property, x, z): a share added to each velocity, an amount to epsilon and delta."""
    change_nodes: Nodes = (0.0, 0.0, 0.0, 0.0)


@inline
def curve_at(curves: Curves, curve: int, x: float) -> tuple[float, float]:
    """The value and the slope."""
    low, high = curves.starts[curve], curves.starts[curve + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if curves.ends[middle] < x:
            low = middle + 1
        else:
            high = middle
    past, b, c, d = x - curves.pieces[low, 0], curves.pieces[low, 2], curves.pieces[low, 3], curves.pieces[low, 4]
    return curves.pieces[low, 1] + past * (b + past * (c + past * d)), b + past * (2 * c + 3 * past * d)


@inline
def basis(u: Any) -> tuple[tuple[Any, Any, Any, Any], tuple[Any, Any, Any, Any]]:
    """The four cubic B-splines of a cell at the share ``u`` of it, and their derivatives."""
    v = 1 - u
    values = v * v * v / 6, 2 / 3 - u * u * (1 - u / 2), 2 / 3 - v * v * (1 - v / 2), u * u * u / 6
    return values, (-v * v / 2, u * (1.5 * u - 2), v * (2 - 1.5 * v), u * u / 2)


@inline
def cell_at(position: float, count: int) -> tuple[int, float, bool]:
    """Among ``count`` nodes with a border of two: the first of a position's four, its share, and whether inside."""
    held = min(max(position, -1.0), count - 4.000001)
    return int(held + 1), held + 1 - int(held + 1), held == position


@inline
def stencil_at(shape: tuple[int, ...], nodes: Nodes, x: float, z: float) -> Stencil:
    """For planes whose last two lengths end ``shape``."""
    i, u, within_x = cell_at((x - nodes[0]) * nodes[2], shape[-2])
    j, w, within_z = cell_at((z - nodes[1]) * nodes[3], shape[-1])
    return i, j, basis(u), basis(w), nodes[2] * within_x, nodes[3] * within_z


@inline
def spline_on(planes: Floats, field: int, stencil: Stencil) -> tuple[float, float, float]:
    """One plane's value, and its derivatives in x and z."""
    i, j, (across, turning), (under, sinking), per_x, per_z = stencil
    value, by_x, by_z = 0.0, 0.0, 0.0
    for a in range(4):
        level, rate = 0.0, 0.0
        for b in range(4):
            node = planes[np.uint64(field), np.uint64(i + a), np.uint64(j + b)]
            level, rate = level + under[b] * node, rate + sinking[b] * node
        value, by_x, by_z = value + across[a] * level, by_x + turning[a] * level, by_z + across[a] * rate
    return value, by_x * per_x, by_z * per_z


@inline
def change_at(medium: Medium, layer: int, field: int, x: float, z: float) -> tuple[float, float, float]:
    """The change to a property, and its derivatives in x and z."""
    if field >= medium.changes.shape[1]:
        return 0.0, 0.0, 0.0
    return spline_on(medium.changes[layer], field, stencil_at(medium.changes.shape, medium.change_nodes, x, z))


@inline
def property_at(medium: Medium, layer: int, field: int, x: float, z: float) -> tuple[float, float, float]:
    """A property and its derivatives in x and z. On a grid it is a B-spline, so that they are continuous."""
    if len(medium.grid) == 0:
        value, slope = curve_at(medium.curves, len(medium.steps) - 1 + 4 * layer + field, x)
        gx, by_z = medium.linear[layer, field, 1], medium.linear[layer, field, 2]
        value, by_x = value + medium.linear[layer, field, 0] + gx * x + by_z * z, slope + gx
    elif field < len(medium.grid):
        value, by_x, by_z = spline_on(medium.grid, field, stencil_at(medium.grid.shape, medium.nodes, x, z))
    else:
        value, by_x, by_z = 0.0, 0.0, 0.0
    change, across, down = change_at(medium, layer, field, x, z)
    if field > VS:
        return value + change, by_x + across, by_z + down
    return value * (1 + change), by_x * (1 + change) + value * across, by_z * (1 + change) + value * down


def _packed(splines: Sequence[Spline]) -> Curves:
    starts = np.cumsum([0, *(len(spline.pieces) for spline in splines)])
    ends = np.concatenate([[], *(np.append(spline.x, np.inf) for spline in splines)])
    return Curves(starts, ends, np.concatenate([np.zeros((0, 5)), *(spline.pieces for spline in splines)]))


def _shapes(bases: Sequence[Spline], box: tuple[float, ...]) -> tuple[Integers, Doubles]:
    """A medium's ``highest`` and ``steepest``."""
    x = np.unique(np.concatenate([np.linspace(box[0], box[1], _SAMPLES), *(base.x for base in bases)]))
    depths = np.array([base(x) for base in bases]).reshape(len(bases), len(x))
    highest = [0] + [int(depths[:layer].argmax(axis=0).min()) for layer in range(1, len(bases) + 1)]
    return np.array(highest), np.array([1.1 * np.abs(base.slope(x)).max() for base in bases] + [0.0])


def check_thomsen(properties: Sequence[Doubles], where: str) -> None:
    """Refuse properties that no rock has. They are in the order of ``NAMES``."""
    vp, vs, epsilon, delta = properties
    if np.min(vp) <= 0 or np.min(vs) < 0 or (vs >= vp).any():
        raise InputError(
            f"{where} has vp from {np.min(vp):g} and vs from {np.min(vs):g} to {np.max(vs):g}; it needs 0 <= vs < vp"
        )
    across, shear = 1 + 2 * epsilon, (vs / vp) ** 2
    coupling = (1 - shear) * (1 + 2 * delta - shear)  # (c13 + c55)², over c33²
    if (
        (across <= shear).any()
        or (coupling < 0).any()
        or (np.sqrt(np.abs(coupling)) - shear > np.sqrt(np.abs(across)) + 1e-9)[vs > 0].any()
    ):
        raise InputError(f"{where} has epsilon and delta that no rock can have with its vp and vs")


def _layered(model: LayeredModel, box: tuple[float, float, float, float]) -> Medium:
    bases, size = [layer.base for layer in model.layers if layer.base], box[3] - box[2]
    properties = [[layer.properties.get(name) or Property.of(0.0) for name in NAMES] for layer in model.layers]
    linear, steps, anisotropic = np.zeros((len(properties), 4, 3)), [], []
    x = np.linspace(0.75 * box[0] + 0.25 * box[1], 0.25 * box[0] + 0.75 * box[1], 101)
    tops = np.vstack([np.zeros_like(x), model.depths(x)])
    for layer, own, terms, top in zip(model.layers, properties, linear, tops, strict=True):
        terms[:] = [(-gx * layer.origin[0] - gz * layer.origin[1], gx, gz) for _, gx, gz in own]
        values = [layer.value(name, x, top) for name in NAMES]
        check_thomsen(values, f"layer {layer.name}")
        if layer.base and (slowest := layer.value("vp", x, layer.base(x)).min()) <= 0:
            raise InputError(f"layer {layer.name} has vp={slowest:g} at its base; check its gradients")
        lengths = [np.diff(each.along.x).min() / 2 for each in own if np.ptp(each.along.values)]
        for number, (each, value) in enumerate(zip(own, values, strict=True)):
            rate = math.hypot(each.gx, each.gz) + np.abs(each.along.slope(x)).max()
            lengths += (
                [_PER_GRADIENT * (max(value.min(), 0.1 * value.max()) if number <= VS else 1) / rate] if rate else []
            )
        steps.append(max(min(lengths, default=math.inf), 1e-4 * size))
        anisotropic.append(bool(terms[EPSILON:].any() or values[EPSILON].any() or values[DELTA].any()))
    curves = _packed(bases + [each.along for own in properties for each in own])
    none = np.zeros((0, 0, 0), np.float32), (0.0, 0.0, 0.0, 0.0)
    return Medium(
        curves, linear, *none, np.array(anisotropic, np.int64), np.array(steps), *_shapes(bases, box), size, box
    )


def grid_axes(model: Model) -> list[Axis]:
    """The finest axes among a model's fields, z and x."""
    return [max((grid.axes[k] for grid in model.fields.values()), key=lambda axis: axis.n) for k in (0, 1)]


def _gridded(model: Model, bases: Sequence[Spline], box: tuple[float, float, float, float]) -> Medium:
    (z, x), size = grid_axes(model), box[3] - box[2]
    planes = np.array([model.sample(name, z, x) if name in model.fields else np.zeros((x.n, z.n)) for name in NAMES])
    anisotropic = bool(planes[EPSILON:].any())
    if anisotropic:
        check_thomsen(list(planes), "the model")
    grid = np.pad(planes[: 4 if anisotropic else 2], ((0, 0), (2, 2), (2, 2)), "reflect", reflect_type="odd")
    grid[:2] = np.maximum(grid[:2], 0.5 * np.pad(planes[:2], ((0, 0), (2, 2), (2, 2)), "edge"))
    cells = [1.5 * axis.d for axis in (z, x) if axis.n > 1]
    step, count = min(cells, default=math.inf), len(bases) + 1
    nodes = float(x.o), float(z.o), 1 / x.d, 1 / z.d
    kinds = np.full(count, int(anisotropic)), np.full(count, step)
    return Medium(
        _packed(bases), np.zeros((0, 4, 3)), grid.astype(np.float32), nodes, *kinds, *_shapes(bases, box), size, box
    )


def medium_of(model: Model, x: Doubles, z: Doubles, reflectors: Sequence[Spline] = ()) -> Medium:
    """The medium for rays between these points and the model's interfaces, or a smooth model's ``reflectors``.

    Rays may stray as far again as the points and the interfaces reach.
    """
    model.require("depth")
    layered = isinstance(model, LayeredModel)
    if layered and reflectors:
        raise InputError("a layered model has its own interfaces; grid it to use other reflectors")
    bases = (
        [layer.base for layer in model.layers if layer.base] if isinstance(model, LayeredModel) else list(reflectors)
    )
    depths = np.concatenate([z, *(base(np.linspace(x.min(), x.max(), 101)) for base in bases)])
    width, height = float(np.ptp(x)), float(np.ptp(depths)) or float(np.ptp(x)) or 1.0
    reach = max(width / 2, 2 * height)
    box = (
        float(x.min() - reach),
        float(x.max() + reach),
        float(depths.min() - 0.02 * height),
        float(depths.max() + height),
    )
    return _layered(model, box) if isinstance(model, LayeredModel) else _gridded(model, bases, box)


def changed(medium: Medium, changes: Doubles, z: Axis, x: Axis) -> Medium:
    """The medium with ``changes``, of (layer, property, x, z), at the nodes of these axes.

    They are cubic B-splines, which reach to the second node from each end and are constant past it.
    """
    steps = medium.steps.copy()
    for along, axis in ((2, x), (3, z)):
        slope, bend = (np.abs(np.diff(changes, order, axis=along)).max(axis=(1, 2, 3)) for order in (1, 2))
        steps = np.minimum(steps, np.where(slope > 1e-9, _PER_GRADIENT * axis.d / np.maximum(slope, 1e-9), np.inf))
        steps = np.minimum(steps, np.where(bend > 1e-6, axis.d / 3, np.inf))
    return medium._replace(
        changes=np.ascontiguousarray(changes, np.float32),
        change_nodes=(float(x.o + 2 * x.d), float(z.o + 2 * z.d), 1 / x.d, 1 / z.d),
        steps=steps,
        anisotropic=medium.anisotropic | changes[:, EPSILON:].any(axis=(1, 2, 3)),
    )
