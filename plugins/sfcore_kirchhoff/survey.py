"""What the sum needs to know of the survey: shared stations, and an order to work in."""

from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Geometry, Integers


class Stations(NamedTuple):
    """The places that get a table of times. Sources and receivers that nearly coincide share one."""

    x: Doubles
    z: Doubles
    shear: Integers
    """1 for a table of S times, 0 for P."""
    of_leg: Integers
    """The station of each trace's source, and of its receiver, as (2, traces)."""


def share_stations(geometry: Geometry, shear: tuple[bool, bool], reach: float) -> Stations:
    """Stations for sources and receivers, ``reach`` being how far the slowest wave goes in a sample."""
    x = np.concatenate([geometry.source_x, geometry.receiver_x])
    z = np.concatenate([geometry.source_z, geometry.receiver_z])
    wave = np.repeat(np.array(shear, np.int64), len(x) // 2)
    column, row = (
        np.rint((at - at.min()) / size).astype(np.int64) for at, size in ((x, 2 * reach), (z, reach / 2))
    )
    _, first, station = np.unique(
        (column * (row.max() + 1) + row) * 2 + wave, return_index=True, return_inverse=True
    )

    def centre(at: Doubles) -> Doubles:
        low, high = at[first], at[first]
        np.minimum.at(low, station, at)
        np.maximum.at(high, station, at)
        return (low + high) / 2

    return Stations(centre(x), centre(z), wave[first], station.reshape(2, -1))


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
            pending += [block[len(block) // 2 :], block[: len(block) // 2]]
    return sorted(blocks, key=lambda block: of_leg[:, block].mean())
