"""Statics that are known beforehand: from elevations, uphole times, header words or a table. All are in seconds."""

import numpy as np

from sfcore import Doubles, Headers, InputError, Table, warn
from sfcore_land.stations import Stations, between

KINDS = ("source", "receiver")
Ends = tuple[Doubles, Doubles]
"""For each trace, a value at its source and one at its receiver."""


def warn_of_elevations(headers: Headers) -> None:
    """Elevations of zero may be those of a shore, but more often they were never set."""
    if unset := [word for word in ("selev", "gelev") if not headers[word].any()]:
        warn(f"every {' and '.join(unset)} is 0, and is taken as an elevation; if it is not, use sfcore sps or sethead")


def to_datum(headers: Headers, datum: float, vrep: float) -> Ends:
    """Straight down or up to the datum, at the replacement velocity."""
    if not (headers["selev"].any() or headers["gelev"].any() or headers["sdepth"].any() or datum):
        raise InputError("the traces have no elevations; set selev and gelev with sfcore sps or sethead")
    return (datum - headers["selev"] + headers["sdepth"]) / vrep, (datum - headers["gelev"]) / vrep


def weathering(headers: Headers, sources: Stations, receivers: Stations, vrep: float) -> Doubles:
    """At each trace's receiver, the time that the ground above the shots' depth takes beyond that at ``vrep``."""
    timed = (headers["sut"] > 0) & (headers["sdepth"] > 0)
    if not timed.any():
        raise InputError("uphole=y needs shots with a depth (sdepth) and an uphole time (sut), and none has both")
    lost = sources.means(timed * (headers["sut"] * headers.time_step - headers["sdepth"] / vrep))
    share = sources.means(timed.astype(np.float64))
    drilled = share > 0
    return between(sources.places[drilled], lost[drilled] / share[drilled], receivers.places)[receivers.of_trace]


def from_words(headers: Headers) -> Ends:
    """The words sstat and gstat, which must not have been applied yet."""
    total = headers["sstat"] + headers["gstat"]
    if not (headers["sstat"].any() or headers["gstat"].any()):
        raise InputError("headers=y needs the words sstat or gstat, and both are zero throughout")
    if headers["tstat"].any() and np.abs(headers["tstat"] - total).max() <= 1:
        raise InputError("the word tstat says that sstat and gstat are applied already; if not, sethead it to 0")
    return headers["sstat"] * headers.time_step, headers["gstat"] * headers.time_step


def from_table(table: Table, stations: tuple[Stations, Stations]) -> Ends:
    """Rows of ``station,x,t`` or ``station,x,y,t``. Stations between the rows are interpolated."""
    mapped = any(table.columns("x", "t", text=["station"], optional=["y"])["y"])
    columns = table.columns("x", "t", *["y"] * mapped, text=["station"])
    kinds, places = np.char.lower(columns["station"]), columns["x"] + 1j * (columns["y"] if mapped else 0)
    if unknown := sorted(set(kinds.tolist()) - set(KINDS)):
        raise InputError(f"{table.name} has the station {unknown[0]!r}; each must be source or receiver")
    found = []
    for kind, (wanted, of_trace) in zip(KINDS, stations, strict=True):
        rows = np.unique(np.column_stack([places.real, places.imag, columns["t"]])[kinds == kind], axis=0)
        known, wanted = rows[:, 0] + 1j * rows[:, 1], wanted if mapped else wanted.real + 0j
        if not len(rows):
            found.append(np.zeros(len(of_trace)))
            continue
        if (twice := np.diff(known) == 0).any():
            raise InputError(f"{table.name} has two statics for the {kind} at x={known[1:][twice][0].real:.12g}")
        reaches = [np.abs(each - each.mean()).max() for each in (known, wanted)]
        if len(known) > 1 and (abs(known.mean() - wanted.mean()) > sum(reaches) or reaches[0] < 0.01 * reaches[1]):
            raise InputError(
                f"the {kind}s of {table.name} run from x={known.real.min():.12g} to {known.real.max():.12g}, and the "
                f"traces' from {wanted.real.min():.12g} to {wanted.real.max():.12g}; use the coordinates of the headers"
            )
        found.append(between(known, rows[:, 2], wanted)[of_trace])
    return found[0], found[1]


def as_table(ends: Ends, stations: tuple[Stations, Stations]) -> Table:
    """What ``from_table`` reads."""
    places = np.concatenate([each.places for each in stations])
    times = np.concatenate([each.means(values) for each, values in zip(stations, ends, strict=True)])
    kinds = np.repeat(KINDS, [len(each.places) for each in stations])
    return Table.of(station=kinds, x=places.real, y=places.imag, t=times.astype(np.float32).astype(str))
