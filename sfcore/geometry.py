"""Where sources and receivers stand along a 2D line, or among the bins of a 3D survey."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sfcore.bins import BinGrid, Places, main_direction
from sfcore.errors import InputError, warn
from sfcore.grid import Doubles
from sfcore.headers import Headers, scalar_factor
from sfcore.traces import Traces

_WIDEST = 0.3  # of its length, for a line
_ANGULAR_UNITS = {2: "seconds of arc", 3: "degrees", 4: "degrees, minutes and seconds"}


class Geometry(NamedTuple):
    """The distance along the line and the depth of each trace's source and receiver.

    In 3D the distances are complex places among the bins, and so are the midpoints and the offsets.
    """

    source_x: Doubles
    source_z: Doubles
    receiver_x: Doubles
    receiver_z: Doubles
    shot_x: Doubles | None = None
    """Where each trace's shot is, if ``source_x`` differs within a shot, as it does on a crooked line."""

    @property
    def midpoint(self) -> Doubles:
        """Halfway between source and receiver."""
        return (self.source_x + self.receiver_x) / 2

    @property
    def offset(self) -> Doubles:
        """Signed: positive where the receiver is further along the line than the source."""
        return self.receiver_x - self.source_x


def offset_conflict(headers: Headers) -> str | None:
    """A message if the coordinates contradict the offset word, with the ``scalco`` that would mend them."""
    distance = np.hypot(headers["gx"] - headers["sx"], headers["gy"] - headers["sy"])
    stated = (np.abs(headers["offset"]) > 2) & (distance > 0)  # a smaller word may be all rounding
    if not stated.any():
        return None
    ratios = np.abs(headers["offset"][stated]) / distance[stated]
    if np.mean(np.abs(np.log10(ratios)) > 0.5) < 0.1:
        return None
    message = f"the offset word is {np.median(ratios):.4g} times the distance between the coordinates"
    powers = np.log10(ratios * scalar_factor(headers["scalco"][stated]))
    power = round(float(np.median(powers)))
    if abs(power) > 4 or np.median(np.abs(powers - power)) > 0.05:
        return f"{message}; set the wrong one with sfcore sethead"
    return f"{message}; read the SEG-Y or SU file with scalco={10**power if power >= 0 else -(10**-power)}"


def map_line(data: Traces) -> tuple[float, float, float] | None:
    """The start (x, y) and the azimuth in degrees of the line, or ``None`` if it runs along x.

    The attribute ``line`` gives them. Otherwise they are fitted to the stations: the line runs eastwards
    (northwards if it is within a degree of that) and starts at its first station.
    """
    if "line" in data.attributes:
        try:
            x0, y0, azimuth = map(float, data.attributes["line"].split(","))
        except ValueError:
            raise InputError(f"line={data.attributes['line']} should be x,y,azimuth") from None
        return x0, y0, azimuth
    headers, live = data.headers, data.live if data.live.any() else slice(None)
    y = np.concatenate([headers["sy"][live], headers["gy"][live]])
    if np.ptp(y) == 0:
        return None
    points = np.unique(np.concatenate([headers["sx"][live], headers["gx"][live]]) + 1j * y)
    centre = points.mean()
    azimuth = 90 - math.degrees(np.angle(main_direction(points)))
    azimuth -= 180 * (azimuth > 179)
    direction = np.exp(1j * math.radians(90 - azimuth))
    start = centre + direction * ((points - centre) / direction).real.min()
    return float(start.real), float(start.imag), azimuth


def placement(data: Traces) -> dict[str, str]:
    """Attributes for a result that say where its x is zero: on the map, or among the cdp numbers."""
    known = {key: data.attributes[key] for key in ("map_line", "first_cdp") if key in data.attributes}
    if line := map_line(data):
        return {"map_line": ",".join(map(repr, line))}
    placed_by = ("sx", "sy", "gx", "gy", "cdpx", "cdpy")
    if data.headers["cdp"].any() and not any(data.headers[word].any() for word in placed_by):
        return {"first_cdp": str(_first_cdp(data))}
    return known


def placed(data: Traces, attributes: Mapping[str, str]) -> Traces:
    """The traces, with x measured as it is in a result that has these attributes. They may be part of its line."""
    taken = {key: attributes[key] for key in ("first_cdp",) if key in attributes}
    if "map_line" in attributes and (data.headers["sy"].any() or data.headers["gy"].any()):
        taken["line"] = attributes["map_line"]
    return data.replace(attributes={**data.attributes, **taken})


def _first_cdp(data: Traces) -> int:
    try:
        return int(data.attributes.get("first_cdp", data.headers["cdp"].min()))
    except ValueError:
        raise InputError(f"first_cdp={data.attributes['first_cdp']} should be a whole number") from None


def _without_coordinates(data: Traces, dx: float | None) -> Doubles:
    """The midpoints of traces that have no source or receiver coordinates."""
    headers = data.headers
    if data.origin is not None and len(data.origin.axes) > 2:
        raise InputError(
            "the labels of this cube do not say where its traces are; give layout=cmp, shot or offset, "
            "and half=y or n; or layout=volume for a 3D stack"
        )
    if headers["cdpx"].any() or headers["cdpy"].any():
        x, y = headers["cdpx"], headers["cdpy"]
        return locate(data.replace(headers=Headers(len(data), sx=x, gx=x, sy=y, gy=y))).midpoint
    lines = [len(np.unique(headers[word])) for word in ("iline", "xline")]
    if min(lines) > 2 and len(data) <= math.prod(lines) < 2 * len(data) and not headers["offset"].any():
        raise InputError(
            "this 3D stack has line numbers but no coordinates; give the size of its bins, as in: "
            "sfcore sethead set='cdpx=25*xline; cdpy=25*iline'"
        )
    numbered = np.ptp(headers["cdp"]) > 0 or "first_cdp" in data.attributes
    if not numbered and headers["offset"].any():
        if np.ptp(headers["fldr"]) > 0 and not headers["cdp"].any():
            raise InputError("the traces have no coordinates and no cdp numbers; set sx and gx with sfcore sethead")
        return np.zeros(len(data))  # one gather
    index = headers["cdp"] - _first_cdp(data) if numbered else np.arange(len(data))
    if dx is None and len(data) > 1 and (headers["offset"].any() or not headers["d2"][0] > 0):
        raise InputError("the traces have no coordinates; give their CMP spacing as dx=, here or to sfcore convert")
    return np.asarray(index * dx if dx else headers["f2"][0] + index * headers["d2"][0], np.float64)


def _stations(headers: Headers) -> tuple[Places, Places]:
    for word in ("sx", "sy", "gx", "gy", "offset", "selev", "gelev", "sdepth"):
        if not np.isfinite(headers[word]).all():
            raise InputError(f"header word {word} of trace {np.argmin(np.isfinite(headers[word])) + 1} is not finite")
    for code, name in _ANGULAR_UNITS.items():
        if (headers["counit"] == code).any():
            raise InputError(f"the coordinates are in {name} (counit={code}); project them to lengths first")
    source, receiver = headers["sx"] + 1j * headers["sy"], headers["gx"] + 1j * headers["gy"]
    if conflict := offset_conflict(headers):
        raise InputError(conflict)
    return source, receiver


def map_stations(data: Traces) -> tuple[Places, Places]:
    """Each trace's source and receiver on the map, checked. A stack may have its place in sx, sy or cdpx, cdpy."""
    source, receiver = _stations(headers := data.headers)
    if not (source.any() or receiver.any()):
        source = receiver = headers["cdpx"] + 1j * headers["cdpy"]
    return source, receiver if receiver.any() or headers["offset"].any() else source


def locate_among(data: Traces, bins: BinGrid) -> Geometry:
    """The positions of the traces in 3D. Where only the offset word has an offset, it is taken along x."""
    source, receiver = (bins.from_map(places) for places in map_stations(data))
    if (source == receiver).all():
        source, receiver = source - data.headers["offset"] / 2, receiver + data.headers["offset"] / 2
    level = np.broadcast_to(0.0, len(data))
    return Geometry(source, level, receiver, level)


def locate(data: Traces, dx: float | None = None, datum: float = 0.0) -> Geometry:
    """The positions of the traces along the line, checked.

    Map coordinates are projected on the line; where it is crooked, each trace keeps its midpoint and its
    true offset. Traces with no coordinates stand ``dx`` apart for each cdp number, from zero.
    Depths count down from the elevation ``datum``.
    """
    headers = data.headers
    source, receiver = _stations(headers)
    shot_x = None
    if not headers["offset"].any() and not receiver.any():  # a stack, with its place in sx alone
        data = data.replace(headers=headers.replace(gx=source.real, gy=source.imag)) if source.any() else data
        receiver = source
    if not (source.any() or receiver.any()):
        midpoint, offset = _without_coordinates(data, dx), headers["offset"]
    elif line := map_line(data):
        start, direction = complex(line[0], line[1]), np.exp(1j * math.radians(90 - line[2]))
        source, receiver = (source - start) / direction, (receiver - start) / direction
        shot_x, midpoint = source.real.copy(), (source.real + receiver.real) / 2
        offset = np.copysign(np.abs(receiver - source), receiver.real - source.real)
        if np.ptp(source.imag + receiver.imag) / 2 > _WIDEST * np.ptp([source.real, receiver.real]):
            warn("the midpoints cover an area, as in a 3D survey, and are all projected on one line")
    else:
        midpoint, offset = (source.real + receiver.real) / 2, receiver.real - source.real
    if not offset.any():  # both coordinates hold the midpoint
        offset, shot_x = headers["offset"], None
    elif not headers["offset"].any() and np.ptp(source.real) and len(np.unique(headers["cdp"])) == len(data) > 2:
        warn(
            "these traces look stacked, but their sx and gx differ and are believed; if stacked, mend them with sethead"
        )
    depths = [datum - headers["selev"] + headers["sdepth"], datum - headers["gelev"]]
    depths = [np.broadcast_to(float(z[0]), len(z)) if np.ptp(z) == 0 else z for z in depths]  # flat takes no memory
    return Geometry(midpoint - offset / 2, depths[0], midpoint + offset / 2, depths[1], shot_x)
