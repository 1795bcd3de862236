"""Kirchhoff depth migration and its adjoint, for one survey, model and image grid."""

import threading
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from sfcore import (
    Axis,
    Floats,
    Geometry,
    InputError,
    Integers,
    Model,
    Traces,
    allocate,
    find_solver,
    log,
    map_blocks,
    progress,
    scratch,
    split,
)
from sfcore.vector import WIDTH, padded
from sfcore_kirchhoff.angles import angle_limits
from sfcore_kirchhoff.filters import Filters
from sfcore_kirchhoff.medium import check_model, solver_model, values_at
from sfcore_kirchhoff.summation import spread_image, sum_strip
from sfcore_kirchhoff.survey import plan_blocks, share_stations
from sfcore_kirchhoff.tables import Tables
from sfcore_kirchhoff.tiles import Room, room_for
from sfcore_kirchhoff.work import BOTH, FLIP, KEEP, Block, Frame, Legs, Work

Mode = Literal["pp", "ps", "sp", "ss"]
Polarity = Literal["auto", "flip", "keep"]

ANGLE = 80.0
_POLARITIES = {"keep": KEEP, "flip": FLIP, "auto": BOTH}
_BLOCK_BYTES = 20 << 20  # of filtered traces, which should stay in the last cache
_BLOCK_TRACES, _BLOCK_STATIONS = 2048, 160
_PART = 64  # traces that a thread filters at once


class Component(NamedTuple):
    """Traces of one geophone component, and the x and z parts of the direction that it measures."""

    data: Traces
    x: float
    z: float


def velocity_fields(mode: Mode) -> list[str]:
    """The velocity of the leg down from the source, and of the leg up to the receiver."""
    return ["vp" if wave == "p" else "vs" for wave in mode]


class Kirchhoff:
    """A linear operator between traces and a depth image.

    >>> operator = Kirchhoff(model, locate(data), data.time, z, x)
    >>> image = operator.migrate(data)[:, 0]

    The model, the geometry and the axes share one unit of length. ``aperture`` is the furthest that an
    image point may be from a midpoint, and ``angle`` the steepest dip and ``incidence`` the widest angle of
    reflection, in degrees; all three fade out. ``alias_spacing`` is the trace
    spacing to anti-alias for, or 0 for none.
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
        solver: str = "eikonal",
        aperture: float | None = None,
        angle: float = ANGLE,
        incidence: float | None = None,
        alias_spacing: float = 0.0,
    ) -> None:
        if min(time.d, z.d, x.d) <= 0:
            raise InputError("the time axis and the image's axes must increase")
        fields = velocity_fields(mode)
        model.require("depth")
        check_model(model, fields, geometry, time, z, x)
        self.geometry, self.time, self.z, self.x, self.mode = geometry, time, z, x, mode
        self.aperture = aperture or _default_aperture(model, fields, geometry, time)
        self._alias_spacing = alias_spacing
        self._solver = find_solver(solver)
        self._model = solver_model(model, fields, geometry, time, z, x)
        self._angles = angle_limits(self._model, fields, time, angle, incidence)
        legs = (geometry.source_x, geometry.source_z), (geometry.receiver_x, geometry.receiver_z)
        slowest = [values_at(self._model.field(f), *leg).min() for f, leg in zip(fields, legs, strict=True)]
        self._stations = stations = share_stations(
            geometry, (mode[0] == "s", mode[1] == "s"), float(min(slowest)) * time.d
        )
        self._slowness = np.zeros(len(stations.x))
        for field in fields:
            own = stations.shear == (field == "vs")
            self._slowness[own] = 1 / values_at(self._model.field(field), stations.x[own], stations.z[own])
        steepest = float(np.sin(np.radians(angle)) * sum(1 / speed for speed in slowest))
        self._filters = Filters(time, alias_spacing * steepest / time.d)
        self._midpoint = geometry.midpoint
        reaching = np.flatnonzero(
            (self._midpoint + self.aperture > x.o) & (self._midpoint - self.aperture < x.last)
        )
        if not len(reaching):
            raise InputError(
                f"no midpoint is within the aperture ({self.aperture:g}) of the image, which spans x from {x.o:g} to "
                f"{x.last:g}; they run from {self._midpoint.min():g} to {self._midpoint.max():g}"
            )
        most = np.clip(_BLOCK_BYTES // (4 * self._filters.levels * self._filters.width), _PART, _BLOCK_TRACES)
        self._blocks = plan_blocks(stations.of_leg, reaching, int(most), _BLOCK_STATIONS)
        rows, columns = self._model.field(fields[0]).axes
        log.info("aperture=%g; %d tables at dz=%g, dx=%g", self.aperture, len(stations.x), rows.d, columns.d)

    def _frame(self, polarity: int) -> Frame:
        given = self.time, self.z, self.x, *next(iter(self._model.fields.values())).axes
        time, z, x, table_z, table_x = (Axis(int(axis.n), float(axis.o), float(axis.d)) for axis in given)
        limits = float(self._stations.z.max()), float(self.aperture), self._angles
        return Frame(time, z, x, table_z, table_x, *limits, float(self._alias_spacing), polarity)

    def _prepared(self, polarity: int, bins: Integers, label: str) -> Iterator[tuple[Integers, Work]]:
        """Each block in turn, with its tables made: the traces' indices and what the kernels take."""
        stations, geometry, frame = self._stations, self.geometry, self._frame(polarity)
        spans = np.array([[np.inf], [-np.inf]]).repeat(len(stations.x), axis=1)
        for leg in stations.of_leg:
            np.minimum.at(spans[0], leg, self._midpoint - self.aperture)
            np.maximum.at(spans[1], leg, self._midpoint + self.aperture)
        spans = np.clip(spans, self.x.o, self.x.last)
        tables = Tables(self._model, self._solver, stations, self._slowness, spans)
        needs = [np.unique(stations.of_leg[:, traces]) for traces in self._blocks]
        for traces, _ in zip(progress(self._blocks, label), tables.serve(needs), strict=True):
            down, up = stations.of_leg[:, traces]
            (sources, source), (receivers, receiver) = (
                np.unique(leg, return_inverse=True) for leg in (down, up)
            )
            used = np.concatenate([sources, receivers])
            scalar = np.zeros(len(used))
            places = stations.x[used], stations.z[used]
            legs = Legs(
                tables.slot[used],
                tables.first[used],
                tables.count[used],
                *places,
                self._slowness[used],
                scalar,
                scalar,
            )
            statics = (stations.z[down] - geometry.source_z[traces]) * self._slowness[down]
            statics += (stations.z[up] - geometry.receiver_z[traces]) * self._slowness[up]
            shifts = (
                geometry.source_x[traces] - stations.x[down],
                geometry.receiver_x[traces] - stations.x[up],
            )
            delay = (statics - self.time.o) / self.time.d
            block = Block(
                source, receiver + len(sources), self._midpoint[traces], *shifts, delay, bins[traces]
            )
            yield traces, Work(frame, tables.pool, legs, block)

    def _bins(self, bins: Integers | None, count: int) -> Integers:
        given = np.zeros(len(self._midpoint), np.int64) if bins is None else np.asarray(bins, np.int64)
        if given.shape != self._midpoint.shape or given.min() < 0 or given.max() >= count:
            raise InputError(
                f"bins must give each of {len(self._midpoint)} traces a number from 0 to {count - 1}"
            )
        return given

    def _blank_image(self, planes: int, bins: int) -> Floats:
        shape = planes, padded(self.x.n), bins, padded(self.z.n) | WIDTH
        return allocate(
            shape, f"an image of {self.z.n} by {self.x.n} samples" + f" in {bins} bins" * (bins > 1)
        )

    def _projected(self, work: Work, component: Component) -> Work:
        """Receivers that take a component's share of the arriving wave: along the ray for P, across it for S."""
        receivers = np.arange(len(work.legs.slot)) >= work.block.receiver.min()
        on_cosine, on_sine = (
            (component.z, component.x) if self.mode[1] == "p" else (component.x, -component.z)
        )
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
        if any(
            (len(part.data), part.data.time.n) != (len(self._midpoint), self.time.n) for part in components
        ):
            raise InputError(f"the operator is for {len(self._midpoint)} traces of {self.time.n} samples")
        image = self._blank_image(1 + (polarity == "auto"), count)
        filters, rooms = self._filters, _Rooms()
        copies = allocate((max(map(len, self._blocks)), filters.levels, filters.width), "a block of traces")

        def add(data: Traces, traces: Integers, work: Work) -> None:
            map_blocks(
                lambda part: filters.apply(data.read(traces[part]), copies[part]), split(len(traces), _PART)
            )
            ends = self.x.position(
                np.quantile(work.block.midpoint, (0, 1)) + np.array([-1, 1]) * self.aperture
            )
            strips = [column for column in range(0, self.x.n, WIDTH) if ends[0] - WIDTH < column < ends[1]]
            strips.sort(
                key=lambda column: abs(column - ends.mean())
            )  # the longest first, so threads end together
            map_blocks(lambda column: sum_strip(image, copies, work, rooms.own, column), strips)

        for traces, work in self._prepared(_POLARITIES[polarity], self._bins(bins, count), "Migrating"):
            for component in components:
                add(component.data, traces, self._projected(work, component))
        image = image[:, : self.x.n, :, : self.z.n]
        if polarity != "auto":
            return image[0]
        kept, flipped = (float(np.square(plane.sum(axis=1), dtype=np.float64).sum()) for plane in image)
        log.info("polarity=%s", "flip" if flipped > 1.1 * kept else "keep")
        return image[int(flipped > 1.1 * kept)]

    def demigrate(
        self, image: Floats, *, polarity: Literal["flip", "keep"] = "keep", bins: Integers | None = None
    ) -> Floats:
        """The exact adjoint of ``migrate``: traces of (trace, time) from an image of (x, bin, z)."""
        if image.ndim != 3 or (image.shape[0], image.shape[2]) != (self.x.n, self.z.n):
            raise InputError(
                f"the image should be (x, bin, z) with {self.x.n} by {self.z.n}, not {image.shape}"
            )
        filters, rooms = self._filters, _Rooms()
        roomy = self._blank_image(1, image.shape[1])
        roomy[0, : self.x.n, :, : self.z.n] = image
        samples = scratch((len(self._midpoint), self.time.n), "the modelled traces")

        def model(traces: Integers, work: Work) -> None:
            def model_part(part: slice) -> None:
                copies = np.zeros((part.stop - part.start, filters.levels, filters.width), np.float32)
                block = Block(*(column[part] for column in work.block))
                spread_image(roomy, copies, work._replace(block=block), rooms.own)
                samples[traces[part]] = filters.adjoint(copies)

            map_blocks(model_part, split(len(traces), 4 * _PART))

        for prepared in self._prepared(_POLARITIES[polarity], self._bins(bins, image.shape[1]), "Modelling"):
            model(*prepared)
        return samples


class _Rooms(threading.local):
    """Work space for each thread that asks."""

    def __init__(self) -> None:
        self.own: Room = room_for(_BLOCK_STATIONS)


def _default_aperture(model: Model, fields: Sequence[str], geometry: Geometry, time: Axis) -> float:
    """As far as the record reaches, but no more than the model's depth and half the longest offset."""
    grids = [model.field(name) for name in fields]
    reach = time.last / sum(1 / float(grid.values.max()) for grid in grids)
    bottom = max((grid.axes[0].last for grid in grids if grid.axes[0].n > 1), default=np.inf)
    return float(min(reach, 1.5 * (bottom - geometry.source_z.min()) + np.abs(geometry.offset).max() / 2))
