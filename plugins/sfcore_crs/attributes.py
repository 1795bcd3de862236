"""The attribute file: angles and radii as users know them, and their conversion to and from surfaces."""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np

from sfcore import (
    POSITIVE,
    Axis,
    BinGrid,
    Columns,
    Doubles,
    Floats,
    Grid,
    InputError,
    as_traces,
    over_columns,
    placement,
    scratch,
    split,
)
from sfcore_crs.operator import (
    AREAL_PLANES,
    COHERENCE,
    COUNT,
    NIP,
    NIP_XY,
    NIP_YY,
    NORMAL,
    NORMAL_XY,
    NORMAL_YY,
    SLOPE,
    SLOPE_Y,
    mean_nip,
)

FIELDS = ("angle", "rnip", "kn", "coherence", "fold", "envelope")
_MATRICES = {
    "mnip_xx": NIP,
    "mnip_xy": NIP_XY,
    "mnip_yy": NIP_YY,
    "mn_xx": NORMAL,
    "mn_xy": NORMAL_XY,
    "mn_yy": NORMAL_YY,
}
AREAL_FIELDS = ("angle", "azimuth", *_MATRICES, *FIELDS[3:])
_VERSION = 1
_USUAL_PERIOD = 10.0  # samples, for attributes that state no frequency

SurfaceVelocity = Annotated[float | None, "Near-surface velocity, for attributes that do not record it", POSITIVE]


def _name(field: str, dip: int) -> str:
    return f"{field}{dip + 1}" if dip else field


def _number(grid: Grid, key: str) -> float | None:
    if key not in grid.attributes:
        return None
    try:
        if 0 < (value := float(grid.attributes[key])) < math.inf:
            return value
    except ValueError:
        pass
    raise InputError(f"the attributes' header has {key}={grid.attributes[key]}, which is no positive number")


def trend_times(time: Axis) -> Doubles:
    """The samples between which a line's rough stacking velocity is linear, so that a header can hold it."""
    return time.values[np.unique(np.linspace(0, time.n - 1, 33).astype(np.int64))]


class Attributes:
    """A grid (t, x, field) or (t, x, y, field) from ``crs``.

    ``period`` is the dominant one in samples, and ``time`` is in seconds.
    """

    def __init__(self, grid: Grid, v0: float | None = None) -> None:
        self._names = grid.attributes.get("fields", "").split(",")
        self.areal = tuple(self._names[:10]) == AREAL_FIELDS[:10]
        named = self.areal or tuple(self._names[:5]) == FIELDS[:5]
        if not named or len(grid.axes) != 3 + self.areal or grid.axes[-1].n != len(self._names):
            raise InputError(
                f"these are not CRS attributes, which are a cube with fields={','.join(FIELDS[:5])}...; "
                "write them as RSF, with: sfcore crs attributes="
            )
        if (_number(grid, "attributes_version") or 0) > _VERSION:
            raise InputError("the attributes are of a later version than this sfcore reads; upgrade it")
        recorded, freq = _number(grid, "v0"), _number(grid, "freq")
        if not (speed := recorded or v0) or (recorded and v0 and not math.isclose(v0, recorded, rel_tol=1e-6)):
            found = f"were found with v0={recorded:g}; leave v0= out" if recorded else "do not record v0; give v0="
            raise InputError(f"the attributes {found}")
        self.grid, self.v0 = grid.replace(values=grid.real()), speed
        self.time, self.x = grid.axis(1).to("s"), grid.axis(2)
        self.bins: Columns = BinGrid.described(grid.attributes, self.x, grid.axis(3)) if self.areal else self.x
        if min(axis.d for axis in grid.axes[:-1]) <= 0:
            raise InputError("the axes of the attributes must increase")
        self.period = max(1 / (freq * self.time.d), 2) if freq else _USUAL_PERIOD
        self.dips = 1
        while all(_name(field, self.dips) in self._names for field in FIELDS[:5]):
            self.dips += 1

    @classmethod
    def blank(
        cls, time: Axis, x: Columns, dips: int, v0: float, period: float, trend: Doubles, place: Mapping[str, str]
    ) -> "Attributes":
        """Zeros, to be filled."""
        names = [
            _name(field, dip) for dip in range(dips) for field in (AREAL_FIELDS if isinstance(x, BinGrid) else FIELDS)
        ]
        keys = {"fields": ",".join(names), "v0": repr(v0), "freq": f"{1 / (period * time.to('s').d):.6g}"}
        times = trend_times(time.to("s"))
        speeds = np.interp(times, time.to("s").values, trend)
        keys["trend"] = ",".join(f"{t:.7g}:{v:.7g}" for t, v in zip(times, speeds, strict=True))
        values, keys = (
            scratch((len(names), x.n, time.n), "the attributes"),
            keys | {"attributes_version": str(_VERSION)},
        )
        return cls(over_columns(values, (time,), x, Axis(len(names), label="Field"), attributes=keys | {**place}))

    def field(self, name: str, dip: int = 0) -> Floats:
        """One field, as (column, t). Attributes with no envelope have one of 1."""
        if name == "envelope" and _name(name, dip) not in self._names:
            return np.broadcast_to(np.float32(1), (self.bins.n, self.time.n))
        return np.asarray(self.grid.values[self._names.index(_name(name, dip))].reshape(self.bins.n, self.time.n))

    def trend(self) -> Doubles:
        """A rough stacking velocity at each time: the one recorded, or else the attributes' usual one."""
        if "trend" in self.grid.attributes:
            try:
                times, speeds = np.array(
                    [pair.split(":") for pair in self.grid.attributes["trend"].split(",")], float
                ).T
            except ValueError:
                times = speeds = np.zeros(1)
            if not (np.isfinite([times, speeds]).all() and speeds.min() > 0):
                raise InputError("the attributes' header has a trend= that is not pairs of time:velocity")
            return np.asarray(np.interp(self.time.values, times, speeds))
        squares = mean_nip(self.events()[:, :: self.bins.n // 64 + 1])
        return np.asarray(2 / self.time.d / np.sqrt(np.median(squares, axis=0), dtype=np.float64))

    @property
    def placement(self) -> dict[str, str]:
        """Where x is zero, for results on the same line."""
        return self.bins.attributes() if isinstance(self.bins, BinGrid) else placement(as_traces(self.grid))

    def _scale(self, angle: Doubles) -> Doubles:
        """What turns a wavefront's curvature into a surface's coefficient."""
        times = np.maximum(self.time.values, 0)
        return np.asarray(2 * times * np.cos(angle) ** 2 / (self.v0 * self.time.d**2))

    def events(self, dip: int = 0) -> Floats:
        """The surfaces' coefficients in samples, and their coherence, as (plane, column, t)."""
        if isinstance(self.bins, BinGrid):
            return self._areal_events(self.bins)
        events = scratch((COUNT + 1, self.x.n, self.time.n), "the attributes")
        for part in split(self.x.n, 64):
            planes = np.array([self.field(name, dip)[part] for name in FIELDS[:4]], np.float64)
            if not np.isfinite(planes).all():
                raise InputError("the attributes hold NaN or infinite values")
            angle, radius, curvature, coherence = np.radians(planes[0]), *planes[1:]
            known = (radius > 0) & (self._scale(angle) > 0)
            events[SLOPE, part] = 2 * np.sin(angle) / (self.v0 * self.time.d)
            events[NORMAL, part] = self._scale(angle) * curvature
            nip = self._scale(angle) / np.where(known, radius, 1)
            events[NIP, part] = np.where(known, nip, (2 / (self.v0 * self.time.d)) ** 2)
            events[COHERENCE, part] = np.maximum(coherence, 0) * known
        return events

    def set_events(self, dip: int, events: Floats) -> None:
        """The reverse of ``events``."""
        if isinstance(self.bins, BinGrid):
            self._set_areal(self.bins, events)
            return
        for part in split(self.x.n, 64):
            angle = np.arcsin(np.clip(events[SLOPE, part] * np.float64(self.v0 * self.time.d / 2), -0.9999, 0.9999))
            scale = self._scale(angle)
            self.field("angle", dip)[part] = np.degrees(angle)
            self.field("rnip", dip)[part] = scale / np.maximum(events[NIP, part], 1e-30)
            self.field("kn", dip)[part] = events[NORMAL, part] / np.where(scale > 0, scale, np.inf)
            self.field("coherence", dip)[part] = events[COHERENCE, part]

    def _areal_events(self, bins: BinGrid) -> Floats:
        events, scale = (
            scratch((AREAL_PLANES, bins.n, self.time.n), "the attributes"),
            self._scale(np.zeros(1)) * self.v0,
        )
        for part in split(bins.n, 64):
            planes = np.array([self.field(name)[part] for name in AREAL_FIELDS[:9]], np.float64)
            if not np.isfinite(planes).all():
                raise InputError("the attributes hold NaN or infinite values")
            way = np.exp(1j * np.radians(bins.azimuth - planes[1]))
            slope, own = 2 * np.sin(np.radians(planes[0])) / (self.v0 * self.time.d) * way, events[:, part]
            own[SLOPE], own[SLOPE_Y], own[list(_MATRICES.values())] = slope.real, slope.imag, planes[2:8] * scale
            known = (own[NIP] > 0) & (own[NIP] * own[NIP_YY] > own[NIP_XY] ** 2)
            own[NIP][~known] = own[NIP_YY][~known] = (2 / (self.v0 * self.time.d)) ** 2
            own[NIP_XY], own[COHERENCE] = own[NIP_XY] * known, np.maximum(planes[8], 0) * known
        return events

    def _set_areal(self, bins: BinGrid, events: Floats) -> None:
        scale = self._scale(np.zeros(1)) * self.v0
        for part in split(bins.n, 64):
            sine = (events[SLOPE, part] + 1j * events[SLOPE_Y, part]) * (self.v0 * self.time.d / 2)
            self.field("angle")[part] = np.degrees(np.arcsin(np.minimum(np.abs(sine), 0.9999)))
            self.field("azimuth")[part] = (bins.azimuth - np.angle(sine, True)) % 360
            for name, plane in _MATRICES.items():
                self.field(name)[part] = events[plane, part] / np.where(scale > 0, scale, np.inf)
            self.field("coherence")[part] = events[COHERENCE, part]

    def curvature_ratios(self, column: int, dip: int) -> Floats:
        """R_NIP / R_N at each time, as (direction, t): on a line one, and in 3D the least and the greatest."""
        if not self.areal:
            return np.asarray(self.field("rnip", dip)[column] * self.field("kn", dip)[column])[None]
        a, b, c, d, e, f = (self.field(name)[column].astype(np.float64) for name in _MATRICES)
        whole = np.where(a * c > b * b, a * c - b * b, np.inf)
        mean = (a * f + c * d - 2 * b * e) / (2 * whole)
        return np.asarray(mean + [[-1], [1]] * np.sqrt(np.maximum(mean**2 - (d * f - e * e) / whole, 0)), np.float32)

    def check_fits(self, time: Axis, unit: str) -> None:
        """Refuse data that has another time axis or unit."""
        time = time.to("s")
        if time.n != self.time.n or not np.allclose(time[1:3], self.time[1:3], 1e-5, 1e-3 * time.d):
            raise InputError(
                f"the input has {time.n} samples at {time.d:g} from {time.o:g} and the attributes have "
                f"{self.time.n} at {self.time.d:g} from {self.time.o:g}; window both alike"
            )
        if self.x.to(unit) != self.x:
            raise InputError(f"the input is in {unit} and the attributes are in {self.x.unit}; they need one unit")
