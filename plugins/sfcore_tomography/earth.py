"""The model under inversion: the start, its reflectors, and in each layer a smooth change to each property."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sfcore import Axis, Doubles, Grid, Horizons, Layer, LayeredModel, Model, Property, Spline, split
from sfcore_rays import NAMES, Medium, basis, changed, medium_of

FIXED = -1


def spline_axis(low: float, high: float, step: float) -> Axis:
    """The nodes of cubic B-splines that span a range, about ``step`` apart."""
    cells = max(round((high - low) / step), 1)
    return Axis(cells + 3, low - (high - low) / cells, (high - low) / cells)


def spline_weights(nodes: Axis, at: Doubles) -> tuple[Doubles, Doubles]:
    """At each place, the numbers of its four B-splines and their values. Past the range they keep their values."""
    first, share = np.divmod(np.clip(nodes.position(at) - 1, 0, nodes.n - 3.000001), 1)
    return first.astype(np.int64)[:, None] + np.arange(4), np.column_stack(basis(share)[0])


def spline_matrix(nodes: Axis, at: Doubles) -> Doubles:
    """The same as a matrix of (place, node)."""
    matrix = np.zeros((len(at), nodes.n))
    np.put_along_axis(matrix, *spline_weights(nodes, at), axis=1)  # type: ignore[arg-type]
    return matrix


@dataclass(frozen=True, eq=False)
class Earth:
    """A ``start``, layered or on grids, with changes. The reflectors of a gridded one divide it into layers."""

    start: Model
    traced: Model
    """The start as rays see it: the same if it is layered, and else smoothed."""
    names: Sequence[str]
    along: Axis
    depths: Doubles
    """The reflectors as B-splines, of (reflector, node of ``along``)."""
    bases: Sequence[int]
    """The reflector that is each layer's base, or ``FIXED`` for an interface that keeps its place."""
    z: Axis
    x: Axis
    changes: Doubles
    """As (layer, property, x, z): B-splines of the share added to a velocity, or the amount added to the others."""

    @property
    def layer_names(self) -> list[str]:
        """Those of a layered start, or else those of the reflectors below each."""
        if isinstance(self.start, LayeredModel):
            return [layer.name for layer in self.start.layers]
        return [*self.names, "half-space"]

    @functools.cached_property
    def reflectors(self) -> list[Spline]:
        """The depth of each."""
        values = (self.depths[:, :-2] + 4 * self.depths[:, 1:-1] + self.depths[:, 2:]) / 6
        return [Spline(self.along.values[1:-1], row) for row in values]

    @functools.cached_property
    def interfaces(self) -> list[Spline]:
        """The base of each layer."""
        given = [layer.base for layer in self.start.layers] if isinstance(self.start, LayeredModel) else []
        return [given[k] or Spline(0, 0) if n == FIXED else self.reflectors[n] for k, n in enumerate(self.bases)]

    def horizons(self, points: Sequence[Doubles]) -> Horizons:
        """The reflectors, each at its own places."""
        digits, curves = 3 - math.floor(math.log10(self.along.d)), zip(self.names, self.reflectors, points, strict=True)
        return Horizons({name: (x.round(digits), each(x).round(digits)) for name, each, x in curves}, "depth")

    def layer_at(self, x: Doubles, z: Doubles) -> Doubles:
        """The number of the layer that holds each point."""
        return np.asarray(
            (np.maximum.accumulate([*(base(x) for base in self.interfaces), x + math.inf]) < z).sum(axis=0)
        )

    def _rebased(self, model: Model) -> Model:
        if not isinstance(model, LayeredModel):
            return model
        layers = [replace(layer, base=base) for layer, base in zip(model.layers, [*self.interfaces, None], strict=True)]
        return LayeredModel(layers, model.unit, model.given_axes)

    @functools.cached_property
    def medium(self) -> Medium:
        """For rays."""
        x, z = (np.array([axis.o + axis.d, axis.last - axis.d]) for axis in (self.x, self.z))
        reflectors = () if isinstance(self.traced, LayeredModel) else self.interfaces
        return changed(medium_of(self._rebased(self.traced), x, z, reflectors), self.changes, self.z, self.x)

    def moved(self, step: Doubles) -> "Earth":
        """With a step added to the changes, and then to the reflectors, both flattened."""
        changes, depths = np.split(step, [self.changes.size])
        changes, depths = self.changes + changes.reshape(self.changes.shape), depths.reshape(self.depths.shape)
        return replace(self, changes=changes, depths=self.depths + depths)

    def gridded(self, z: Axis, x: Axis, names: Sequence[str] = NAMES) -> Model:
        """Those of these fields that the start has or that were changed, on a grid."""
        start, fields = self._rebased(self.start), {}
        for number, name in enumerate(NAMES):
            own = self.changes[:, number : number + 1]
            if name in names and (name in start.fields or own.any()):
                values = np.array(start.sample(name, z, x)) if name in start.fields else np.zeros((x.n, z.n), "f4")
                for part in split(x.n, (1 << 18) // z.n) if own.any() else ():
                    change = self._change(own[:, 0], z, x.values[part])
                    values[part] = values[part] * (1 + change) if name[0] == "v" else values[part] + change
                speed = ("Velocity", f"{z.unit}/s" * bool(z.unit)) if name[0] == "v" else (name, "")
                fields[name] = Grid(values, (z, x), *speed)
        return Model(**fields)

    def _change(self, coefficients: Doubles, z: Axis, x: Doubles) -> Doubles:
        """A node whose cell an interface crosses gets its share of both layers."""
        bases = np.maximum.accumulate([*(base(x) for base in self.interfaces), x + math.inf])
        shares = np.diff(np.clip((bases[:, :, None] - z.values) / z.d + 0.5, 0, 1), axis=0, prepend=0)
        across, down = spline_matrix(self.x, x), spline_matrix(self.z, z.values).T
        return np.asarray(sum(share * (across @ own @ down) for share, own in zip(shares, coefficients, strict=True)))

    def layered(self) -> LayeredModel:
        """A layered start with its changes, which must be planes. One that slopes needs a constant property."""
        start = self._rebased(self.start)
        assert isinstance(start, LayeredModel)
        return LayeredModel(list(map(self._layer, start.layers, self.changes)), start.unit, start.given_axes)

    def _layer(self, layer: Layer, changes: Doubles) -> Layer:
        properties = dict(layer.properties)
        for name, plane in zip(NAMES, changes, strict=False):
            if plane.any():
                along, gx, gz = properties.get(name) or Property.of(0.0)
                by_x, by_z = (plane[1, 0] - plane[0, 0]) / self.x.d, (plane[0, 1] - plane[0, 0]) / self.z.d
                level = plane[0, 0] + by_x * (layer.origin[0] - self.x.o) + by_z * (layer.origin[1] - self.z.o)
                scale, size = (1 + level, along.values[0]) if name[0] == "v" else (1.0, 1.0)
                values = along.values * scale + level * (name[0] != "v")
                gradients = (_round(each) for each in (gx * scale + size * by_x, gz * scale + size * by_z))
                properties[name] = Property(Spline(along.x, list(map(_round, values)), held=True), *gradients)
        base = layer.base
        if base is not None and base in self.reflectors:
            base = Spline(base.x.round(3 - math.floor(math.log10(self.along.d))), list(map(_round, base.values)))
        return replace(layer, properties=properties, base=base)


def _round(value: float) -> float:
    """To digits that a person can read."""
    return float(f"{value:.6g}") if abs(value) > 1e-9 else 0.0
