"""Kirchhoff depth migration and its adjoint, for one survey, model and image grid."""

import copy
import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from sfcore import (
    Axis,
    Floats,
    Geometry,
    Headers,
    InputError,
    Integers,
    LayeredModel,
    Model,
    Traces,
    Wave,
    allocate,
    find_solver,
    log,
    map_blocks,
    map_tasks,
    scratch,
    split,
    task_parts,
    warn,
)
from sfcore.vector import WIDTH, padded
from sfcore_basics import MigrationFilters
from sfcore_kirchhoff.angles import angle_limits
from sfcore_kirchhoff.medium import check_model, solver_model
from sfcore_kirchhoff.schedule import BLOCK_STATIONS, Schedule
from sfcore_kirchhoff.summation import spread_image, sum_strip
from sfcore_kirchhoff.survey import share_stations
from sfcore_kirchhoff.tables import Job
from sfcore_kirchhoff.tiles import room_for
from sfcore_kirchhoff.work import BOTH, FLIP, KEEP, Block, Frame, Work

Mode = Literal["pp", "ps", "sp", "ss"]
Polarity = Literal["auto", "flip", "keep"]

ANGLE = 80.0
_POLARITIES = {"keep": KEEP, "flip": FLIP, "auto": BOTH}
_BY_RAYS = "rays", "energy"
_CLEARLY = 1.1  # times the energy
_PART = 64  # traces that a thread filters at once


class Component(NamedTuple):
    """Traces of one geophone component, and the x and z parts of the direction that it measures."""

    data: Traces
    x: float
    z: float


class _Named(NamedTuple):
    """A solver by its name, which a worker can be sent. With ``layers`` it solves those in place of the grid."""

    name: str
    layers: LayeredModel | None = None

    def __call__(self, model: Model, wave: Wave, source: tuple[float, float], z: Axis, x: Axis) -> Floats:
        return find_solver(self.name)(self.layers or model, wave, source, z, x)


def velocity_fields(mode: Mode) -> list[str]:
    """The velocity of the leg down from the source, and of the leg up to the receiver."""
    return ["vp" if wave == "p" else "vs" for wave in mode]


class Kirchhoff:
    """A linear operator between traces and a depth image.

    >>> operator = Kirchhoff(model, locate(data), data.time, z, x)
    >>> image = operator.migrate(data)[:, 0]

    The model, the geometry and the axes share one unit of length. ``aperture`` is the furthest that an
    image point may be from a midpoint, and ``angle`` the steepest dip and ``incidence`` the widest angle of
    reflection, in degrees; all three fade out. ``alias_spacing`` is the trace spacing to
    anti-alias for, or 0 for none.
    """

    def __init__(
        self,
        model: Model,
        geometry: Geometry,
        time: Axis,
        z: Axis,
        x: Axis,
        *,
        mode: Mode = "pp",
        solver: str | None = None,
        aperture: float | None = None,
        angle: float = ANGLE,
        incidence: float | None = None,
        alias_spacing: float = 0.0,
    ) -> None:
        if min(time.d, z.d, x.d) <= 0:
            raise InputError("the time axis and the image's axes must increase")
        fields = velocity_fields(mode)
        model.require("depth")
        solver = solver or ("rays" if model.anisotropic else "eikonal")
        if solver == "eikonal" and model.anisotropic:
            warn("solver=eikonal is isotropic, so epsilon and delta are not used; leave solver= out")
        check_model(model, fields, geometry, time, z, x)
        self.time, self.z, self.x, self.mode = time, z, x, mode
        self.flipped = False
        """Whether the last migration reversed converted waves across normal incidence."""
        self.aperture = aperture or _default_aperture(model, fields, geometry, time)
        self._count, self._solver = len(geometry.source_x), _Named(solver)
        find_solver(solver)
        self._model = solver_model(model, fields, geometry, time, z, x)
        if solver in _BY_RAYS and isinstance(model, LayeredModel):  # they refract at the interfaces themselves
            self._solver = _Named(solver, LayeredModel(model.layers, model.unit, self._model.field(fields[0]).axes))
        table_z, table_x = self._model.field(fields[0]).axes
        stations = share_stations(geometry, self._model, fields, time)
        steepest = math.sin(math.radians(angle)) * sum(stations.slowness[leg].max() for leg in stations.of_leg)
        self._filters = MigrationFilters(time, alias_spacing * steepest / time.d)
        angles = angle_limits(self._model, fields, time, angle, incidence)
        axes = _plain(time), _plain(z), _plain(x), _plain(table_z), _plain(table_x)
        frame = Frame(*axes, float(stations.z.max()), float(self.aperture), angles, float(alias_spacing), KEEP)
        self._schedule = Schedule(geometry, stations, frame, 4 * self._filters.levels * self._filters.width)
        log.info("aperture=%g; %d tables at dz=%g, dx=%g", self.aperture, len(stations.x), table_z.d, table_x.d)

    def _served(
        self, polarity: str, bins: Integers | None, count: int, label: str
    ) -> Iterator[tuple[Integers, Work, list[Job]]]:
        given = np.zeros(self._count, np.int64) if bins is None else np.asarray(bins, np.int64)
        if given.shape != (self._count,) or given.min() < 0 or given.max() >= count:
            raise InputError(f"bins must give each of {self._count} traces a number from 0 to {count - 1}")
        return self._schedule.served(self._model, self._solver, _POLARITIES[polarity], given, label)

    def _blank_image(self, planes: int, bins: int) -> Floats:
        shape = planes, padded(self.x.n), bins, padded(self.z.n) | WIDTH
        return allocate(shape, f"an image of {self.z.n} by {self.x.n} samples" + f" in {bins} bins" * (bins > 1))

    def _projected(self, work: Work, component: Component) -> Work:
        """Receivers that take a component's share of the arriving wave: along the ray for P, across it for S."""
        receivers = np.arange(len(work.legs.slot)) >= work.block.receiver.min()
        on_cosine, on_sine = (component.z, component.x) if self.mode[1] == "p" else (component.x, -component.z)
        legs = work.legs._replace(on_cosine=receivers * float(on_cosine), on_sine=receivers * float(on_sine))
        return work._replace(legs=legs)

    def migrate(
        self,
        data: Traces | Sequence[Component],
        *,
        polarity: Polarity = "keep",
        bins: Integers | None = None,
        count: int = 1,
    ) -> Floats:
        """The image, as (x, bin, z). ``bins`` sends each trace to one of ``count`` partial images.

        ``polarity="flip"`` reverses the sum where the source's ray arrives from the right of the
        receiver's. ``"auto"`` makes both sums, and keeps the flipped one if that is clearly the stronger.
        """
        components = [Component(data, 0, 0)] if isinstance(data, Traces) else data
        if any((len(part.data), part.data.time.n) != (self._count, self.time.n) for part in components):
            raise InputError(f"the operator is for {self._count} traces of {self.time.n} samples")

        def task(part: slice) -> tuple[Any, ...]:
            own = copy.copy(self)
            own._schedule = self._schedule.reaching(part)
            rows = np.sort(np.concatenate([np.zeros(0, np.int64), *own._schedule.blocks]))
            taken = [
                each._replace(data=each.data.replace(headers=Headers(self._count)).take(rows)) for each in components
            ]
            return own, taken, rows, part, polarity, bins, count

        pieces = [made for _, made in map_tasks(Kirchhoff._migrated, task, task_parts(self.x.n, 1, WIDTH), "Migrating")]
        planes = np.concatenate(pieces, axis=1) if len(pieces) > 1 else pieces[0]
        flip = polarity == "auto" and _energy(planes[1]) > _CLEARLY * _energy(planes[0])
        self.flipped = flip or polarity == "flip"
        if polarity == "auto":
            log.info("polarity=%s", "flip" if flip else "keep")
        return np.asarray(planes[int(flip)])

    def _migrated(
        self,
        components: Sequence[Component],
        rows: Integers,
        part: slice,
        polarity: str,
        bins: Integers | None,
        count: int,
    ) -> Floats:
        """Some columns of each plane of the image. The components hold these ``rows`` of the traces."""
        image = self._blank_image(1 + (polarity == "auto"), count)
        filters, rooms = self._filters, _Rooms()
        shape = 2, max(map(len, self._schedule.blocks), default=0), filters.levels, filters.width
        buffers = itertools.cycle(allocate(shape, "two blocks of traces"))

        def prepare(data: Traces, traces: Integers, copies: Floats) -> None:
            filters.apply(data.read(np.searchsorted(rows, traces)), copies)

        def add(copies: Floats, work: Work, column: int) -> None:
            sum_strip(image, copies, work, rooms.own, column)

        summing: list[Job] = []
        for traces, work, preparing in self._served(polarity, bins, count, "Migrating"):
            for component in components:
                copies, projected = next(buffers), self._projected(work, component)
                parts = split(len(traces), _PART)
                _run(summing, [*preparing, *(partial(prepare, component.data, traces[p], copies[p]) for p in parts)])
                summing, preparing = (
                    [
                        partial(add, copies, projected, column)
                        for column in _strips(work)
                        if part.start <= column < part.stop
                    ],
                    [],
                )
        _run(summing, [])
        return image[:, part, :, : self.z.n]

    def demigrate(
        self, image: Floats, *, polarity: Literal["flip", "keep"] = "keep", bins: Integers | None = None
    ) -> Floats:
        """The exact adjoint of ``migrate``: traces of (trace, time) from an image of (x, bin, z)."""
        if image.ndim != 3 or (image.shape[0], image.shape[2]) != (self.x.n, self.z.n):
            raise InputError(f"the image should be (x, bin, z) with {self.x.n} by {self.z.n}, not {image.shape}")
        filters, rooms = self._filters, _Rooms()
        roomy = self._blank_image(1, image.shape[1])
        roomy[0, : self.x.n, :, : self.z.n] = image
        samples = scratch((self._count, self.time.n), "the modelled traces")

        def model(traces: Integers, work: Work, part: slice) -> None:
            copies = np.zeros((part.stop - part.start, filters.levels, filters.width), np.float32)
            columns: list[Any] = [column[part] for column in work.block]
            spread_image(roomy, copies, work._replace(block=Block(*columns)), rooms.own)
            samples[traces[part]] = filters.adjoint(copies)

        spreading: list[Job] = []
        for traces, work, preparing in self._served(polarity, bins, image.shape[1], "Modelling"):
            _run(spreading, preparing)
            spreading = [partial(model, traces, work, part) for part in split(len(traces), 4 * _PART)]
        _run(spreading, [])
        return samples


class _Rooms(threading.local):
    """Work space for each thread that asks."""

    def __init__(self) -> None:
        self.own = room_for(BLOCK_STATIONS)


def _run(summing: Sequence[Job], preparing: Sequence[Job]) -> None:
    """One block's sums, and the next one's preparation. That needs the GIL, so it is spread among them."""
    places = [(k / len(jobs), job) for jobs in (summing, preparing) for k, job in enumerate(jobs)]
    map_blocks(lambda job: job(), [job for _, job in sorted(places, key=lambda place: place[0])])


def _plain(axis: Axis) -> Axis:
    return Axis(int(axis.n), float(axis.o), float(axis.d))


def _strips(work: Work) -> list[int]:
    """The first column of each strip that a block reaches: the busiest first, so that threads end together."""
    x, midpoint, aperture = work.frame.x, work.block.midpoint, work.frame.aperture
    first, last, middle = (
        x.position(midpoint.min() - aperture),
        x.position(midpoint.max() + aperture),
        x.position(midpoint.mean()),
    )
    return sorted((c for c in range(0, x.n, WIDTH) if first - WIDTH < c < last), key=lambda c: abs(c - middle))


def _energy(image: Floats) -> float:
    return float(np.square(image.sum(axis=1), dtype=np.float64).sum())


def _default_aperture(model: Model, fields: Sequence[str], geometry: Geometry, time: Axis) -> float:
    """As far as the record reaches, but no more than the model's depth and half the longest offset."""
    grids = [model.field(name) for name in fields]
    reach = time.last / sum(1 / float(grid.values.max()) for grid in grids)
    bottom = max((grid.axes[0].last for grid in grids if grid.axes[0].n > 1), default=np.inf)
    return float(min(reach, 1.5 * (bottom - geometry.source_z.min()) + np.abs(geometry.offset).max() / 2))
