"""Whether traces cover an area, and the bins that suit them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sfcore.bins import BinGrid, Places, main_direction
from sfcore.errors import InputError, log
from sfcore.geometry import map_stations
from sfcore.grid import Axis, Doubles
from sfcore.rounding import round_step, roundest
from sfcore.traces import Traces

_WIDEST, _FILLED = 0.25, 0.55  # an area is so wide for its length, and fills so much of its box
_FOLD = 12  # of the default bins of scattered prestack traces
_ADJOINING = 0.3  # of the bins with a trace have one in the next: rows with fewer come from feathering or skew
_STRAY = 10  # sizes of the survey, from the map's origin: a station there was never given its place
_SOME = 50_000  # places that are enough to judge by


class Area(NamedTuple):
    """What the user has given of the bins."""

    nx: int | None = None
    ox: float | None = None
    dx: float | None = None
    ny: int | None = None
    oy: float | None = None
    dy: float | None = None
    azimuth: float | None = None


def _some(count: int) -> slice | Places:
    return slice(None) if count <= _SOME else (np.arange(_SOME) * 0.6180339887498949 % 1 * count).astype(np.int64)


def _refuse_strays(*ends: Places) -> None:
    strays = np.any([(places == 0) & places.any() for places in ends], axis=0)
    if not strays.any():
        return
    placed = np.concatenate([places[_some(len(places))] for places in ends])
    placed = placed[placed != 0]
    if len(placed) and np.abs(placed).min() > _STRAY * np.abs(placed - placed[0]).max() > 0:
        raise InputError(
            f"{strays.sum()} of the live traces have coordinates of 0, 0, far from the rest; "
            "set those with sfcore sethead, or leave them out with sfcore window"
        )


def _covers_area(midpoint: Places) -> bool:
    """A crooked line may be as wide, but leaves most of its box empty."""
    centred = midpoint - midpoint.mean()
    turned = centred / main_direction(centred)
    if np.ptp(turned.imag) <= _WIDEST * np.ptp(turned.real):
        return False
    side = min(max(math.isqrt(len(np.unique(midpoint)) // 3), 2), 12)
    boxes = (turned * np.exp(1j * angle) for angle in np.radians(np.arange(0, 90, 15)))
    return side > 2 and any((np.histogram2d(at.real, at.imag, side)[0] > 0).mean() > _FILLED for at in boxes)


def _spanning(places: Doubles, through: float, step: float) -> Axis:
    first, last = (math.floor((end - through) / step + 0.5) for end in (places.min(), places.max()))
    return Axis(last - first + 1, through + first * step, step)


def _frame(azimuth: float, corner: complex) -> BinGrid:
    """Bins that run east and north keep the map's coordinates."""
    return BinGrid(Axis(1), Axis(1), 0j if azimuth == 90 else corner, azimuth)


def _numbered(data: Traces, midpoint: Places) -> BinGrid | None:
    """The bins of the inline and crossline numbers, if those are a square grid that the midpoints follow."""
    lines = np.array([data.headers["xline"], data.headers["iline"]])
    if not np.ptp(lines, axis=1).all():
        return None
    strides, first, some = np.gcd.reduce(lines - lines[:, :1], axis=1), lines.min(axis=1), _some(len(data))
    counts, centres = (lines[:, some].T - first) / strides, (data.headers["cdpx"] + 1j * data.headers["cdpy"])[some]
    design = np.column_stack([np.ones(len(counts)), counts])
    for places in (centres, midpoint[some]):
        (corner, along, across), _, rank, _ = np.linalg.lstsq(design, places, 1e-9)
        fitted, size = design @ [corner, along, across], math.sqrt(abs(along * across))
        if np.median(np.abs(fitted - midpoint[some])) > 2 * max(abs(along), abs(across)):
            continue  # cdpx and cdpy are from before the stations were moved
        misses = np.abs(fitted - places)
        if rank == 3 and np.quantile(misses, 0.95) < size and abs((across / along).real) < 0.05 * abs(across / along):
            break
    else:
        return None
    slack = min(float(misses.mean()) + 1e-9 * size, 0.1 * size)
    azimuth = roundest(90 - np.angle(along, True), math.degrees(slack / abs(along) / counts[:, 0].max())) % 360
    frame, side = _frame(azimuth, corner), np.sign((across / along).imag)
    dx, dy = (roundest(abs(step), slack / most) for step, most in zip((along, across), counts.max(axis=0), strict=True))
    start, places = frame.from_map(corner), frame.from_map(midpoint)
    ox, oy = roundest(start.real, slack), roundest(start.imag, slack)
    by_x, by_y = strides[0] / dx, side * strides[1] / dy
    numbering = first[1] - by_y * oy, by_y, first[0] - by_x * ox, by_x
    return frame._replace(x=_spanning(places.real, ox, dx), y=_spanning(places.imag, oy, dy), numbering=numbering)


def _azimuth(midpoint: Places, receiver: Places) -> float:
    """That of the rows of receivers or of midpoints, or else of the tightest box; the side nearest to east."""
    from scipy.spatial import ConvexHull, KDTree, QhullError

    def pairs(places: Places) -> Doubles:
        return np.column_stack([places.real, places.imag])

    try:
        hull = midpoint[ConvexHull(pairs(midpoint - midpoint[0])).vertices]
    except QhullError:  # they are all in a row
        hull = midpoint[[midpoint.argmin(), midpoint.argmax()]]
    edges = np.exp(1j * np.angle(np.roll(hull, 1) - hull))
    turned = hull / edges[:, None]
    boxes, slack = np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1), 0.5
    for places in (each for each in map(np.unique, (receiver, midpoint)) if len(each) > 3):
        some = places[_some(len(places))]
        steps = places[KDTree(pairs(places)).query(pairs(some), 2)[1][:, 1]] - some
        if abs(usual := np.mean(np.exp(4j * np.angle(steps)))) > 0.8:
            edges = np.append(edges, np.exp(0.25j * np.angle(usual)))  # an edge along the rows is more exact
            boxes, slack = np.append(boxes, 2 * boxes.max() + 1), 0.005
            boxes[np.abs(np.angle(edges**4 / usual)) > math.radians(2)] = np.inf
            break
    return roundest(90 - np.angle(edges[boxes.argmin()] ** 4, True) / 4, slack)


def _rows(places: Doubles) -> tuple[float, float] | None:
    """A place on one of the rows that these lie in, and the step between rows; None if they lie in none."""
    if (span := float(np.ptp(places))) == 0:
        return None
    counts = np.bincount(np.rint((places - places.min()) / span * 16384).astype(np.int64))
    size = np.abs(np.fft.rfft(counts, 16 * 16384))[:65536] / len(places)
    size[: np.argmax(size < 0.25)] = 0
    if size.max() < 0.5:
        return None
    low = int(np.argmax(size > 0.8 * size.max()))  # the first of the harmonics
    step = span * 16 / (low + int(size[low : low + 12].argmax()))
    phase = np.angle(np.mean(np.exp(2j * np.pi * (places - places.min()) / step))) / (2 * np.pi)
    numbers = np.rint((places - places.min()) / step - phase)
    fitted, start = np.polyfit(numbers, places, 1)
    slack = min(float(np.std(places - start - fitted * numbers)) + 1e-9 * step, 0.05 * step)
    step = roundest(fitted, slack / np.ptp(numbers))
    return roundest(np.mean(places - step * numbers), slack), step


def _fitted(midpoint: Places, frame: BinGrid, fold: int) -> BinGrid:
    places = frame.from_map(midpoint)
    size = round_step(math.sqrt(np.ptp(places.real) * np.ptp(places.imag) * fold / len(places)) or 1.0)
    x, y = (_spanning(at, *(_rows(at[_some(len(at))]) or (0.0, size))) for at in (places.real, places.imag))
    grid = frame._replace(x=x, y=y)
    filled = np.unique(grid.bin_of(places))
    if any(axis.n > 1 and np.isin(filled + step, filled).mean() < _ADJOINING for axis, step in ((x, 1), (y, x.n))):
        return frame._replace(x=_spanning(places.real, 0.0, size), y=_spanning(places.imag, 0.0, size))
    return grid


def bin_grid(data: Traces, area: Area | None = None, hint: Mapping[str, str] | None = None) -> BinGrid | None:
    """The bins of live traces that cover an area, or None for a line. ``ny=1`` says that they are a line.

    They are those that the traces record, or those of their line numbers, or else fitted to their midpoints: then
    in the frame of the attributes ``hint``, if those have one. What ``area`` gives comes first.
    """
    area, headers = area or Area(), data.headers
    asked = any(value is not None for value in area[3:])
    if area.ny == 1 and area[4:] == (None, None, None):
        return None
    if not asked and not any(np.ptp(headers[word]) for word in ("sy", "gy", "cdpy")):
        return None
    source, receiver = map_stations(data)
    _refuse_strays(source, receiver)
    midpoint = (source + receiver) / 2
    if not midpoint.any():
        raise InputError("3D bins need coordinates; set sx, sy, gx and gy with sfcore sethead")
    grid = BinGrid.recorded(data.attributes, data.unit) or _numbered(data, midpoint)
    if not (asked or (np.ptp(grid.from_map(midpoint).imag) > grid.y.d / 2 if grid else _covers_area(midpoint))):
        return None
    if grid is None or area.azimuth not in (None, grid.azimuth):
        if hint and "map_grid" in hint and area.azimuth is None:
            frame = BinGrid.described(hint, Axis(1), Axis(1))._replace(numbering=())
        else:
            azimuth = _azimuth(midpoint, receiver) if area.azimuth is None else area.azimuth
            places = (turned := BinGrid(Axis(1), Axis(1), 0j, azimuth)).from_map(midpoint)
            frame = _frame(azimuth, turned.on_map(complex(places.real.min(), places.imag.min())))
        grid = _fitted(midpoint, frame, _FOLD if (source != receiver).any() else 1)
    x, y = grid.x.overridden(*area[:3]), grid.y.overridden(*area[3:6])
    numbering = tuple(map(float, grid._numbering())) if (x.d, y.d) == (grid.x.d, grid.y.d) else ()
    grid = grid._replace(x=x, y=y, numbering=numbering).labelled(data.unit)
    log.info("nx=%d ox=%g dx=%g ny=%d oy=%g dy=%g azimuth=%g", *x[:3], *y[:3], grid.azimuth)
    return grid
