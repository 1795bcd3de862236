"""Bare summation: 40 x 200 traces into 401 x 401 points; constant velocity, no aperture, tables given; in process."""

import warnings

import numpy as np

import sfcore
from measuring import THREADS, best, peer_module, require, show
from sfcore.parallel import using_threads
from sfcore.vector import WIDTH, interpolate_four, load, padded, store
from sfcore_kirchhoff import kirchhoff

AXIS, TIME, SPEED = sfcore.Axis(401, 0, 5.0), sfcore.Axis(751, 0, 0.004, "Time", "s"), 2000.0
SOURCES, RECEIVERS = np.linspace(0, 2000, 40), np.linspace(0, 2000, 200)
GROUPS = -(-AXIS.n // 4)


@sfcore.kernel
def sum_columns(image, traces, down, up, first_down, first_up):
    """Four columns, as (vector, column, lane). ``first_*`` hold each vector's earliest time, rounded down."""
    for g in range(len(up)):
        for s in range(0, len(down), 2):
            one, other, arriving, row = down[s], down[s + 1], up[g], g * len(down) + s
            for k in range(len(image)):
                at = 4 * WIDTH * k
                base = load(arriving, at), load(arriving, at + 16), load(arriving, at + 32), load(arriving, at + 48)
                a = read(traces, row, first_down[s, k] + first_up[g, k], one, at, base)
                b = read(traces, row + 1, first_down[s + 1, k] + first_up[g, k], other, at, base)
                for c in range(4):
                    store(image, at + c * WIDTH, load(image, at + c * WIDTH) + a[c] + b[c])


@sfcore.inline
def read(traces, row, start, times, at, base):
    positions = (
        load(times, at) + base[0],
        load(times, at + 16) + base[1],
        load(times, at + 32) + base[2],
        load(times, at + 48) + base[3],
    )
    return interpolate_four(traces, row, start, positions)


def _tables(stations):
    """Times in samples, as (group, station, vector, column, lane), less each vector's earliest; and that."""
    x, z = (
        AXIS.d * np.arange(4 * GROUPS).reshape(-1, 1, 1, 4, 1),
        AXIS.d * np.arange(padded(AXIS.n)).reshape(-1, 1, WIDTH),
    )
    times = np.hypot(x - stations.reshape(-1, 1, 1, 1), z) / SPEED / TIME.d
    first = times.min(axis=(3, 4)).astype(np.int64)
    table = sfcore.allocate(times.shape, "tables")
    table[:] = times - first[..., None, None]
    return table, first


def run():
    samples = np.random.default_rng(0).normal(size=(40, 200, TIME.n)).astype(np.float32)
    (down, first_down), (up, first_up) = _tables(SOURCES), _tables(RECEIVERS)

    def summed():
        traces = sfcore.allocate((200, 40, TIME.n + 2 * WIDTH + 1), "traces")
        traces[:, :, : TIME.n] = samples.transpose(1, 0, 2)
        image, rows = sfcore.allocate((GROUPS, *down.shape[2:]), "image"), traces.reshape(8000, -1)

        def add(groups):
            for part in sfcore.split(200, 5):  # few enough traces to stay in the cache for every group
                some = rows[40 * part.start : 40 * part.stop]
                for i in range(GROUPS)[groups]:
                    sum_columns(image[i], some, down[i], up[i, part], first_down[i], first_up[i, part])

        with using_threads(THREADS):
            sfcore.map_blocks(add, sfcore.split(GROUPS, 17))
        return image.transpose(0, 2, 1, 3).reshape(4 * GROUPS, -1)[: AXIS.n, : AXIS.n]

    ours = best(summed, 10)
    arrivals = (np.hypot(SOURCES - 700, 900)[:, None] + np.hypot(RECEIVERS - 700, 900)) / SPEED
    direct = sum(
        np.interp(t, TIME.values, trace) for t, trace in zip(arrivals.ravel(), samples.reshape(8000, -1), strict=True)
    )
    require(abs(summed()[140, 180] - direct) < 0.05, "the sum")
    show("sfcore.vector", ours, note=f"{8000 * AXIS.n**2 / ours / 1e9:.1f}e9 sums a second")
    data = sfcore.Traces(samples.reshape(8000, -1), TIME, {"sx": SOURCES.repeat(200), "gx": np.tile(RECEIVERS, 40)})
    grid = {"nz": 401, "dz": 5, "nx": 401, "dx": 5, "ox": 0}
    whole = best(lambda: kirchhoff(data, vp=SPEED, aperture=1e6, angle=90, antialias=0, threads=THREADS, **grid))
    show("sfcore kirchhoff: tables, filter, weights too", whole)
    if pylops := peer_module("pylops"):
        with warnings.catch_warnings(action="ignore"):
            stations = [np.array([at, 0 * at]) for at in (SOURCES, RECEIVERS)]
            operator = pylops.waveeqprocessing.Kirchhoff(
                AXIS.values,
                AXIS.values,
                TIME.values,
                *stations,
                SPEED,
                np.ones(1),
                0,
                mode="analytic",
                engine="numba",
                dtype="float32",
            )
        seconds = best(lambda: operator.H @ samples, 2)
        require(np.corrcoef((operator.H @ samples).ravel(), summed().ravel())[0, 1] > 0.999, "PyLops and sfcore differ")
        show("PyLops Kirchhoff adjoint, numba", seconds, ours, f"({seconds / whole:.1f} x for sfcore kirchhoff)")
