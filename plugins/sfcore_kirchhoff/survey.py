"""What the sum needs to know of the survey: trace spacing, shared stations, and an order to work in."""

from typing import NamedTuple

import numpy as np

from sfcore import Doubles, Geometry, Integers

_WIDEST_CELL = 2.0  # times the usual spacing: a trace beside a gap does not stand for the whole gap


def _cells(groups: Integers, places: Doubles) -> tuple[Doubles, float]:
    """The stretch of line that each place stands for in its group, and the usual spacing.

    The stretch is in units of that spacing, and equal places share it. The spacing is 0 if there is none.
    """
    distinct, inverse, copies = np.unique(groups + 1j * places, return_inverse=True, return_counts=True)
    gaps = np.where(np.diff(distinct.real) == 0, np.diff(distinct.imag), np.nan)
    if np.isnan(gaps).all():
        return 1 / copies[inverse], 0.0
    usual = float(np.nanmedian(gaps))
    sides = np.nan_to_num(np.minimum(np.concatenate([[np.nan], gaps, [np.nan]]) / usual, _WIDEST_CELL), nan=1)
    return ((sides[:-1] + sides[1:]) / 2 / copies)[inverse], usual


def trace_cells(geometry: Geometry) -> tuple[Doubles, float]:
    """The weight of each trace in a sum over the line, which is 1 on a regular one, and the CMP spacing."""
    size = max(float(np.ptp(geometry.midpoint)), float(np.abs(geometry.offset).max())) or 1.0
    source, receiver = (np.rint(at / size * 1e7) * size / 1e7 for at in (geometry.source_x, geometry.receiver_x))
    shots, shot = np.unique(source, return_inverse=True)
    along_line, shot_spacing = _cells(np.zeros(len(shots), np.int64), shots)
    along_spread, receiver_spacing = _cells(shot, receiver)
    if not receiver_spacing:  # one trace a shot
        one_fold = np.ptp(geometry.offset) <= shot_spacing or np.ptp(receiver) == 0
        if one_fold:
            return along_line[shot] * along_spread, shot_spacing / (2 if np.ptp(receiver) == 0 else 1)
        return along_spread, _cells(np.zeros(len(source), np.int64), (source + receiver) / 2)[1]
    return along_line[shot] * along_spread, min(shot_spacing or np.inf, receiver_spacing) / 2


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
    column, row = (np.rint((at - at.min()) / size).astype(np.int64) for at, size in ((x, 2 * reach), (z, reach / 2)))
    _, first, station = np.unique((column * (row.max() + 1) + row) * 2 + wave, return_index=True, return_inverse=True)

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
