"""The sources and receivers that traces share, and values between them."""

from typing import NamedTuple

import numpy as np

from sfcore import Doubles, InputError, Integers, Places, Traces, main_direction, map_stations

_SAME = 1e-7  # of the survey's size: places nearer than this differ by rounding alone
_NEAREST = 4


class Stations(NamedTuple):
    """Places on the map, as x + iy, and the one of each trace."""

    places: Places
    of_trace: Integers

    def means(self, values: Doubles) -> Doubles:
        """For each station, the mean of its traces' values."""
        return np.asarray(np.bincount(self.of_trace, values) / np.bincount(self.of_trace), np.float64)


def stations_of(data: Traces) -> tuple[Stations, Stations]:
    """The sources and the receivers. A repeated shot is the same source."""
    ends = map_stations(data)
    if not (size := max(float(np.abs(places - ends[0][0]).max()) for places in ends)):
        raise InputError("the traces have no source and receiver positions; give them with sfcore sps or sethead")
    found = []
    for places in ends:
        _, first, of_trace = np.unique(np.round((places - places[0]) / (_SAME * size)), True, True)
        found.append(Stations(places[first], of_trace))
    return found[0], found[1]


def require_shared(*kinds: Stations) -> None:
    """Refuse stations that hardly recur, for which nothing is surface-consistent."""
    for name, stations in zip(("source", "receiver"), kinds, strict=True):
        if 1.5 * len(stations.places) > len(stations.of_trace):
            raise InputError(
                f"{len(stations.of_trace)} traces have {len(stations.places)} {name} positions; "
                "a surface-consistent method needs stations that several traces share"
            )


def between(known: Places, values: Doubles, wanted: Places) -> Doubles:
    """Values at other places: linear along a line and held beyond it, or by inverse distance over an area."""
    centre, along = known.mean(), main_direction(known)
    known, wanted = (known - centre) / along, (wanted - centre) / along
    order = np.argsort(known.real)
    steps = np.diff(known[order])
    if (np.abs(steps.imag) <= 3 * steps.real).all():
        return np.asarray(np.interp(wanted.real, known.real[order], values[order]))
    from scipy.spatial import KDTree

    points = [np.column_stack([places.real, places.imag]) for places in (known, wanted)]
    distances, nearest = KDTree(points[0]).query(points[1], min(_NEAREST, len(known)))
    weights = 1 / (distances / np.abs(known).max() + _SAME) ** 2
    return np.asarray((weights * values[nearest]).sum(axis=1) / weights.sum(axis=1))
