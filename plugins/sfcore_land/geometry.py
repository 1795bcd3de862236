"""Trace headers from the SPS files of a survey."""

from typing import Annotated, Literal

import numpy as np

from sfcore import BIN_ATTRIBUTES, InputError, Integers, Table, Traces, log, tool, warn
from sfcore_basics import trace_offsets
from sfcore_land.sps_records import Key, Point, Record, points, relations, revision_of, unit_of

_PLACED_BY = ("line", "map_line", "first_cdp", *BIN_ATTRIBUTES)
_BINNED = ("cdpx", "cdpy", "iline", "xline")


class _Survey:
    """The stations of one file, by number."""

    def __init__(self, table: Table, kind: str, revision: str | None) -> None:
        self.revision, self.name = revision or revision_of(table, kind), table.name
        found = points(table, kind, self.revision)
        self.keys, self.values = list(found), np.array(list(found.values()))
        self.numbers = {key: number for number, key in enumerate(found)}

    def number(self, key: Key, record: Record) -> int:
        if key not in self.numbers:
            raise InputError(
                f"{record.where}: {self.name} has no point {key[1]:.12g} of index {key[2]:g} on line {key[0]}"
            )
        return self.numbers[key]

    def columns(self, numbers: Integers) -> Point:
        """A ``Point`` of arrays. Elevations are zero if no station has one."""
        blank = np.isnan(self.values[:, 2])
        if blank[numbers].any() and not blank.all():
            line, point, _ = self.keys[numbers[blank[numbers]][0]]
            raise InputError(f"{self.name} has no elevation for point {point:.12g} on line {line}, and others have one")
        return Point(*np.nan_to_num(self.values[numbers]).T)


def _stations(data: Traces, x: Table, sources: _Survey, receivers: _Survey) -> Integers:
    """The numbers of each trace's source and receiver, as (2, traces); -1 where no relation has them."""
    order = np.argsort(data.headers["fldr"], kind="stable")
    records, channels = data.headers["fldr"][order], data.headers["tracf"]
    found = np.full((2, len(data)), -1)
    for record in relations(x, sources.revision):
        shot, step = record.number("field record"), record.number("channel step", 1) or 1
        first, last = record.number("first channel"), record.number("last channel")
        line, start, index = record.key("receiver line", "first receiver", "receiver index")
        rate = (record.number("last receiver") - start) / (last - first or np.inf)
        rows = order[np.searchsorted(records, shot) : np.searchsorted(records, shot, "right")]
        along = channels[rows] - first
        rows = rows[(along * (channels[rows] - last) <= 0) & (along % step == 0)]
        if not len(rows):
            continue
        numbers = np.round(start + rate * (channels[rows] - first), 2).tolist()
        pairs = [[sources.number(record.key(), record)], [receivers.number((line, n, index), record) for n in numbers]]
        for end, stations in zip(found, pairs, strict=True):
            if ((end[rows] >= 0) & (end[rows] != stations)).any():
                raise InputError(f"{record.where}: an earlier relation puts channels of record {shot:.0f} elsewhere")
            end[rows] = stations
    return found


@tool
def sps(
    data: Traces,
    *,
    s: Annotated[Table, "The SPS file of sources"],
    r: Annotated[Table, "The SPS file of receivers"],
    x: Annotated[Table, "The SPS file of relations"],
    revision: Annotated[Literal["0", "2.1"] | None, "Layout of the columns; from the records by default"] = None,
    missing: Annotated[Literal["refuse", "dead"], "What to do with a live trace that no relation has"] = "refuse",
) -> Traces:
    """Set coordinates, elevations, depths, uphole times and statics from SPS files.

    A trace is found by its field record (fldr) and its channel (tracf). statics headers=y applies the statics.
    """
    data.only_live()  # refuses a file with none
    sources, receivers = _Survey(s, "S", revision), _Survey(r, "R", revision)
    log.info("revision=%s", sources.revision)
    numbers = _stations(data, x, sources, receivers)
    known, headers = numbers[0] >= 0, data.headers
    lost = ~known & data.live
    if not (known & data.live).any() or (lost.any() and missing == "refuse"):
        first = np.argmax(lost)
        raise InputError(
            f"{x.name} has no relation for {lost.sum()} live traces, the first with fldr={headers['fldr'][first]} and "
            f"tracf={headers['tracf'][first]}; mend those words with sethead"
            + ", or give missing=dead"
            * bool(known.any())
        )
    if lost.any():
        warn(f"{lost.sum()} traces have no relation in {x.name}, and are marked dead")
    numbers[:, ~known] = numbers[:, known][:, :1]  # so that they stretch no line or grid
    source, receiver = sources.columns(numbers[0]), receivers.columns(numbers[1])
    lengths = {"sx": source.x, "sy": source.y, "selev": source.elevation, "sdepth": source.depth}
    lengths |= {"gx": receiver.x, "gy": receiver.y, "gelev": receiver.elevation - receiver.depth}
    lengths |= {
        "sdel": source.datum,
        "gdel": receiver.datum,
        "swdep": source.water_depth,
        "gwdep": receiver.water_depth,
    }
    times = {"sstat": source.static, "gstat": receiver.static, "sut": source.uphole, "gut": receiver.uphole}
    whole = {word: milliseconds / (1000 * headers.time_step) for word, milliseconds in times.items()}
    whole |= {"ep": np.array([key[1] for key in sources.keys])[numbers[0]]}
    headers = headers.replace(
        **lengths,
        **{word: np.rint(values).astype(np.int64) for word, values in whole.items()},
        **dict.fromkeys(("offset", *(word for word in _BINNED if word in headers)), 0),
        trid=np.where(lost, 2, headers["trid"]),
        counit=1,
    )
    if len(units := {unit_of(table) for table in (s, r)} - {""}) > 1:
        raise InputError(f"{s.name} and {r.name} state different units of length")
    attributes = {key: value for key, value in data.attributes.items() if key not in _PLACED_BY}
    placed = data.replace(headers=headers, attributes=attributes, unit=units.pop() if units else data.unit)
    apart = (headers["sx"] != headers["gx"]).any() or (headers["sy"] != headers["gy"]).any()
    return placed.replace(headers=headers.replace(offset=trace_offsets(placed))) if apart else placed
