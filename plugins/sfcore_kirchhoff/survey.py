"""What the sum needs to know of the survey: shared stations, and an order to work in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfcore import Axis, Doubles, Geometry, Integers, Model
from sfcore_kirchhoff.medium import values_at


class Stations(NamedTuple):
    """The places that get a table of times. Sources and receivers that nearly coincide share one."""

    x: Doubles
    z: Doubles
    shear: Integers
    """1 for a table of S times, 0 for P."""
    slowness: Doubles
    of_leg: Integers
    """The station of each trace's source, and of its receiver, as (2, traces)."""


def _distinct(x: Doubles, z: Doubles) -> tuple[Doubles, Integers]:
    places = np.unique(x + 1j * z)
    return np.array([places.real, places.imag]), np.searchsorted(places, x + 1j * z)


def share_stations(geometry: Geometry, model: Model, fields: Sequence[str], time: Axis) -> Stations:
    """Merge places within two samples' travel along the line and half a sample's in depth.

    The sum corrects each trace for the difference, to first order.
    """
    # Each distinct place of each leg once, so that what follows is small beside the number of traces.
    legs = (geometry.source_x, geometry.source_z), (geometry.receiver_x, geometry.receiver_z)
    (sources, source), (receivers, receiver) = (_distinct(*leg) for leg in legs)
    x, z = np.concatenate([sources, receivers], axis=1)
    wave = np.repeat([int(field == "vs") for field in fields], [sources.shape[1], receivers.shape[1]])
    speeds = np.concatenate(
        [values_at(model.field(f), *at) for f, at in zip(fields, (sources, receivers), strict=True)]
    )
    reach = float(speeds.min()) * time.d
    column, row = (np.rint((at - at.min()) / size).astype(np.int64) for at, size in ((x, 2 * reach), (z, reach / 2)))
    _, station = np.unique((column * (row.max() + 1) + row) * 2 + wave, return_inverse=True)
    order = np.lexsort((speeds, station))  # so that the order of the traces does not matter
    first = order[np.flatnonzero(np.diff(station[order], prepend=-1))]

    def centre(at: Doubles) -> Doubles:
        low, high = at[first], at[first]
        np.minimum.at(low, station, at)
        np.maximum.at(high, station, at)
        return (low + high) / 2

    of_leg = np.array([station[source], station[sources.shape[1] + receiver]])
    return Stations(centre(x), centre(z), wave[first], 1 / speeds[first].astype(np.float64), of_leg)


def plan_blocks(of_leg: Integers, traces: Integers, most_traces: int, most_stations: int) -> list[Integers]:
    """The traces in blocks that use few stations, each for many traces, in order along the line."""
    blocks, pending = [], [traces[np.lexsort(of_leg[::-1, traces])]] if len(traces) else []
    while pending:
        block = pending.pop()
        counts = [len(np.unique(leg[block])) for leg in of_leg]
        if len(block) <= most_traces and sum(counts) <= most_stations:
            blocks.append(block[np.lexsort(of_leg[::-1, block])])
        else:
            block = block[np.argsort(of_leg[int(counts[1] > counts[0]), block], kind="stable")]
            parts = max(-(-len(block) // most_traces), 2)  # cut so that every block comes out nearly full
            pending += np.split(block, [len(block) * (parts // 2) // parts])
    return sorted(blocks, key=lambda block: of_leg[:, block].mean())
