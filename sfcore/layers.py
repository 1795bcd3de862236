"""Models made of layers between spline interfaces."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sfcore.errors import InputError
from sfcore.grid import Axis, Doubles, Floats, Grid, Integers
from sfcore.horizons import Horizons
from sfcore.model import FIELDS, Model, checked_field
from sfcore.parallel import split
from sfcore.rounding import round_step
from sfcore.splines import Spline
from sfcore.storage import allocate
from sfcore.units import conversion, is_length

PROPERTIES = (*FIELDS, "density")
_SPEEDS = ("vp", "vs")
_ROWS, _MOST_COLUMNS = 400, 1500  # of a default grid
_BELOW = 1.25  # times the deepest interface


class Property(NamedTuple):
    """``along(x) + gx (x - x0) + gz (z - z0)``, where (x0, z0) is the layer's origin."""

    along: Spline
    gx: float = 0.0
    gz: float = 0.0

    @classmethod
    def of(cls, value: float, gx: float = 0.0, gz: float = 0.0) -> "Property":
        """One with no lateral nodes."""
        return cls(Spline(0.0, value, held=True), gx, gz)


@dataclass(frozen=True, eq=False)
class Layer:
    """Properties by name, above a base. The last layer has no base. An interface has its upper layer's name."""

    name: str
    properties: Mapping[str, Property]
    base: Spline | None = None
    origin: tuple[float, float] = (0.0, 0.0)

    def value(self, name: str, x: Any, z: Any) -> Doubles:
        """A property at these points, as if the layer reached them. One that it lacks is 0, or for density 1."""
        along, gx, gz = self.properties.get(name) or Property.of(float(name == "density"))
        return np.asarray(along(x) + gx * (x - self.origin[0]) + gz * (z - self.origin[1]))

    def scaled(self, factor: float) -> "Layer":
        """The layer in a unit of length that is ``factor`` times smaller."""
        properties = {}
        for name, (along, gx, gz) in self.properties.items():
            by = factor if name in _SPEEDS else 1.0
            properties[name] = Property(along.scaled(factor, by), gx * by / factor, gz * by / factor)
        origin = self.origin[0] * factor, self.origin[1] * factor
        return replace(self, properties=properties, base=self.base and self.base.scaled(factor, factor), origin=origin)


def _covering(low: float, high: float, step: float, origin: float = 0.0) -> Axis:
    first, last = math.floor((low - origin) / step + 1e-6), math.ceil((high - origin) / step - 1e-6)
    return Axis(last - first + 1, origin + first * step, step)


class LayeredModel(Model):
    """Layers from the top down. Where a base rises above an earlier one, its layer has pinched out.

    >>> top = Layer("water", {"vp": Property.of(1500)}, Spline([0, 5000], [400, 600]))
    >>> model = LayeredModel([top, Layer("rock", {"vp": Property.of(2200, gz=0.5)})])

    It has no edges. A tool that needs a grid gets ``fields``, on ``axes`` (z, x) or else on some that suit it.
    """

    def __init__(self, layers: Sequence[Layer], unit: str = "", axes: Sequence[Axis] | None = None) -> None:
        self.layers, self._unit, self.given_axes = tuple(layers), unit, axes
        names = [layer.name for layer in layers]
        if not layers or len(set(names)) < len(names):
            raise InputError("a model needs one or more layers, each with a name of its own")
        for layer in layers:
            if (layer.base is None) != (layer is layers[-1]):
                need = "needs a base" if layer.base is None else "is the last, so it can have no base; add one below it"
                raise InputError(f"layer {layer.name} {need}")
            if "vp" not in layer.properties or layer.properties.keys() - PROPERTIES:
                raise InputError(f"layer {layer.name} needs vp, and may have {', '.join(PROPERTIES[1:])}")
        if len({"density" in layer.properties for layer in layers}) > 1:
            raise InputError("give every layer a density, or none")
        self.names = [
            name for name in FIELDS if (all if name in _SPEEDS else any)(name in each.properties for each in layers)
        ]
        """The fields that the model has."""

    def __repr__(self) -> str:
        return f"<Model of {len(self.layers)} layers>"

    @property
    def unit(self) -> str:
        """The unit of length; empty if it is not stated."""
        return self._unit

    def depths(self, x: Doubles) -> Doubles:
        """The interfaces at these places, as (interface, x). One that has pinched out lies on the one above."""
        bases = [layer.base(x) for layer in self.layers if layer.base]
        return np.maximum.accumulate(np.reshape(bases, (len(bases), *np.shape(x))), axis=0)

    def layer_at(self, x: Doubles, z: Doubles) -> Integers:
        """The number of the layer that holds each point. A point on an interface is in the upper one."""
        return np.asarray((self.depths(x) < z).sum(axis=0))

    @functools.cached_property
    def axes(self) -> tuple[Axis, Axis]:
        """Those of the model's grid, z and x. An axis along which nothing changes may have one sample."""
        curves = [layer.base for layer in self.layers if layer.base]
        varying = curves + [each.along for layer in self.layers for each in layer.properties.values()]
        nodes = np.concatenate([[], *(curve.x for curve in varying if len(curve.x) > 1)])
        deepest = max((float(curve.values.max()) for curve in curves), default=0.0)
        size = _BELOW * deepest if deepest > 0 else float(np.ptp(nodes)) / 2 if len(nodes) else 0.0
        z = _covering(0.0, size, round_step(size / _ROWS)) if size else Axis(1)
        x = Axis(1)
        if len(nodes):
            x = _covering(nodes.min(), nodes.max(), round_step(max(2.5 * z.d, 2 * np.ptp(nodes) / _MOST_COLUMNS)))
        z, x = self.given_axes or (z, x)
        return z._replace(label="Depth", unit=self.unit), x._replace(label="Distance", unit=self.unit)

    @functools.cached_property
    def fields(self) -> Mapping[str, Grid]:  # type: ignore[override]
        """The fields on the model's axes."""
        for axis, letter in zip(self.axes, "zx", strict=True):
            if axis.n == 1 and any(getattr(p, f"g{letter}") for each in self.layers for p in each.properties.values()):
                raise InputError(f"nothing sets the layered model's extent in {letter}; give it a [grid]")
        speed = f"{self.unit}/s" if self.unit else ""
        return {
            name: Grid(
                self.sample(name, *self.axes), self.axes, *(("Velocity", speed) if name in _SPEEDS else (name, ""))
            )
            for name in self.names
        }

    def horizons(self, x: Axis) -> Horizons:
        """The interfaces along an axis."""
        return Horizons(
            {layer.name: (x.values, z) for layer, z in zip(self.layers, self.depths(x.values), strict=False)}, "depth"
        )

    def spanning(self, x: Doubles, z: Doubles) -> "LayeredModel":
        """The model with its grid grown to hold these points."""
        (rows, columns), size = self.axes, max(float(np.ptp(x)), float(np.ptp(z)))
        if rows.n == 1:
            rows = _covering(0.0, size / 2 or 1.0, round_step(size / 2 / _ROWS or 1.0))
        if columns.n == 1:
            columns = Axis(2, float(x.min()), round_step(max(2.5 * rows.d, 2 * size / _MOST_COLUMNS)))
        grown = [
            _covering(min(at.min(), own.o), max(at.max(), own.last), own.d, own.o)
            for own, at in ((rows, z), (columns, x))
        ]
        return LayeredModel(self.layers, self.unit, grown)

    def to(self, unit: str = "") -> "LayeredModel":
        """The model in another unit of length."""
        if not is_length(unit) or unit == self.unit:
            return self
        factor = conversion(self.unit, unit)
        axes = self.given_axes and [axis._replace(o=axis.o * factor, d=axis.d * factor) for axis in self.given_axes]
        return LayeredModel([layer.scaled(factor) for layer in self.layers], unit, axes)

    def require(self, domain: str) -> None:
        """Refuse to serve as a model in time."""
        if domain != "depth":
            raise InputError("a layered model is a function of depth, not of time; use sfcore dix inverse=y")

    def sample(self, name: str, z: Axis, x: Axis) -> Floats:
        """A field as (x, z). A node whose cell an interface crosses has its mean slowness, which keeps traveltimes."""
        if name not in self.names:
            lacking = next(layer.name for layer in self.layers if name not in layer.properties)
            raise InputError(f"layer {lacking} has no {name}")
        values = allocate((x.n, z.n), f"a grid of {z.n} by {x.n} nodes")
        for part in split(x.n, (1 << 18) // z.n):
            values[part] = self._sampled(name, z, x.values[part, None])
        checked_field(name, Grid(values, (z, x)))
        return values

    def _sampled(self, name: str, z: Axis, x: Doubles) -> Doubles:
        above = np.clip((self.depths(x) - z.values) / abs(z.d) + 0.5, 0, 1)  # the share of a cell over each interface
        mean, slowness, fluid = np.zeros((3, len(x), z.n))
        for layer, share in zip(self.layers, np.diff(above, axis=0, prepend=0, append=1), strict=True):
            value = layer.value(name, x, z.values)
            mean += share * value
            slowness += share / np.where(value > 0, value, np.inf)
            fluid += share * (value <= 0)
        if name not in _SPEEDS:
            return np.asarray(mean)
        return np.where(fluid >= 0.5, np.minimum(mean, 0), (1 - fluid) / np.maximum(slowness, 1e-300))
