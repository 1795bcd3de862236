"""Models of the earth: what a solver asks for vp, vs, epsilon and delta."""

import copy
import math
from collections.abc import Mapping

import numpy as np

from sfcore.errors import InputError
from sfcore.grid import Axis, Doubles, Floats, Grid
from sfcore.units import conversion, is_length

FIELDS = ("vp", "vs", "epsilon", "delta")


def checked_field(name: str, field: float | Grid) -> Grid:
    """A field as a float32 grid of two increasing axes, with values that a wave can travel in."""
    grid = field if isinstance(field, Grid) else Grid(np.array([field]), [Axis(1)])
    axes = [grid.axis(1), grid.axis(2)]
    if grid.values.size != axes[0].n * axes[1].n:
        raise InputError(f"{name} has {len(grid.axes)} axes and a 2D model has two; window one plane of it")
    values = grid.real().reshape(axes[1].n, axes[0].n)
    for number, axis in enumerate(axes):
        if axis.d == 0 and axis.n > 1:
            raise InputError(f"{name} has d{number + 1}=0; give its axes a spacing")
        if axis.d < 0:
            values, axes[number] = np.flip(values, 1 - number), axis._replace(o=axis.last, d=-axis.d)
    axes = [axis._replace(d=axis.d or 1.0) for axis in axes]
    least = {"vp": float(np.finfo(np.float32).tiny), "vs": 0.0}.get(name, -0.5)
    if not (values.min() >= least and values.max() < math.inf):
        column, row = np.argwhere(~((values >= least) & (values < math.inf)))[0]
        vertical = "t" if axes[0].domain == "time" else "z"
        place = f" at x={axes[1].values[column]:g}, {vertical}={axes[0].values[row]:g}" * (values.size > 1)
        need = {"vp": "a velocity must be above zero", "vs": "a shear velocity must be zero or more"}
        raise InputError(f"{name} is {values[column, row]:g}{place}; {need.get(name, 'it must be above -0.5')}")
    return grid.replace(values=values, axes=axes)


class Model:
    """Velocities, and Thomsen's epsilon and delta, each a number or a grid.

    >>> model = Model(vp=sfcore.read("vp.rsf"), vs=1000.0)
    >>> model.sample("vs", z_axis, x_axis)

    A field is constant along an axis of one sample, so a grid with one axis is v(z) or v(t) everywhere.
    """

    def __init__(self, **fields: float | Grid) -> None:
        if not fields or fields.keys() - FIELDS:
            raise InputError(f"a model has the fields {', '.join(FIELDS)}, not {', '.join(fields) or 'none'}")
        self.fields: Mapping[str, Grid] = {name: checked_field(name, field) for name, field in fields.items()}

    def __repr__(self) -> str:
        return f"<Model of {', '.join(self.fields)}>"

    @classmethod
    def from_grid(cls, grid: Grid, name: str = "vp") -> "Model":
        """A grid as the field ``name``, or as the fields that its attribute ``fields`` lists on axis 3."""
        names = grid.attributes.get("fields", "").split(",")
        if len(grid.axes) != 3 or grid.axis(3).n != len(names) or set(names) - set(FIELDS):
            return cls(**{name: grid})
        planes = zip(names, grid.values, strict=True)
        return cls(**{n: grid.replace(values=v, axes=grid.axes[:2], attributes={}) for n, v in planes})

    def field(self, name: str) -> Grid:
        """One field on its own axes."""
        if name not in self.fields:
            raise InputError(f"the model has no {name}; give {name}=")
        return self.fields[name]

    def including(self, **others: "Model | None") -> "Model":
        """This model with fields from others, as in ``vp.including(vs=vs)``. ``None`` adds nothing."""
        if all(other is None or other is self for other in others.values()):
            return self
        fields = dict(self.fields)
        for name, other in others.items():
            if other is not None:
                fields[name] = next(iter(other.fields.values())) if len(other.fields) == 1 else other.field(name)
        return Model(**fields)

    @property
    def unit(self) -> str:
        """The unit of length that the axes state, or else the velocities; empty if none does."""
        grids = self.fields.values()
        stated = [a.unit for g in grids for a in reversed(g.axes)] + [g.unit.partition("/")[0] for g in grids]
        return next(filter(is_length, stated), "")

    @property
    def anisotropic(self) -> bool:
        """Whether epsilon or delta is anywhere other than zero."""
        return any(grid.values.any() for name, grid in self.fields.items() if name in ("epsilon", "delta"))

    def spanning(self, x: Doubles, z: Doubles) -> "Model":
        """The model, with grids that hold these points if it has no edges. One that is given as grids is unchanged."""
        return self

    def to(self, unit: str = "") -> "Model":
        """The model with its axes and velocities in one unit of length (its own by default), and in seconds."""
        unit = unit if is_length(unit) else self.unit
        fields = {}
        for name, grid in self.fields.items():
            own = next((axis.unit for axis in reversed(grid.axes) if is_length(axis.unit)), "")
            axes = [axis if axis.unit or axis.domain == "time" else axis._replace(unit=own) for axis in grid.axes]
            fields[name] = grid.replace(axes=[axis.to(unit).to("s") for axis in axes])
            if name in ("vp", "vs"):
                length, _, time = grid.unit.partition("/")
                factor = conversion(length if is_length(length) else own, unit) / conversion(time, "s")
                values = grid.values if factor == 1 else grid.values * np.float32(factor)
                fields[name] = fields[name].replace(values=values, unit=f"{unit}/s" if unit else "")
        converted = copy.copy(self)  # the values were checked already
        converted.fields = fields
        return converted

    def require(self, domain: str) -> None:
        """Refuse a model in time where one in depth is needed, or the reverse."""
        for name, grid in self.fields.items():
            if grid.axes[0].n > 1 and grid.axes[0].domain not in (domain, ""):
                remedy = "convert it with sfcore dix" if domain == "depth" else "give rms velocities in time"
                raise InputError(f"{name} is a function of {grid.axes[0].domain}, not of {domain}; {remedy}")

    def sample(self, name: str, z: Axis, x: Axis) -> Floats:
        """A field at the nodes of two axes, as (x, z): linear between its own nodes, constant past them.

        The result may be a view of the model, so do not write to it.
        """
        return self.field(name).sample(z, x)
