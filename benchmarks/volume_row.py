"""3D: the rate of summation beside a line's, CRS beside migration, and a survey larger than a cap on memory."""

import resource
import subprocess
import time
from pathlib import Path

import numpy as np

import sfcore
from measuring import ENVIRONMENT, THREADS, best, best_command, peak_position, require, show
from sfcore_synthetic import synth
from sfcore_timemig import timemig

TIME = sfcore.Axis(500, 0, 0.004, "Time", "s")
EARTH = {
    "vp": 2000,
    "freq": 25,
    "depths": [400, 800, 1200, 1600],
    "slopes": [0, 0.1, -0.1, 0],
    "yslopes": [0.05, 0, 0.1, 0],
}
CAP = 500_000_000


def _stations(nx, ny, fold, step=25, time=TIME):
    """Square bins, with offsets to 1500 m at every azimuth; or along a line, if ``ny`` is 1."""
    random, count = np.random.default_rng(0), nx * ny * fold
    j, i = np.divmod(np.arange(count) // fold, nx)
    half = 750 * np.sqrt(random.uniform(0, 1, count)) * np.exp(2j * np.pi * random.uniform(0, 1, count) * (ny > 1))
    source, receiver = step * (i + 1j * j) - half, step * (i + 1j * j) + half
    headers = {
        "sx": source.real,
        "sy": source.imag,
        "gx": receiver.real,
        "gy": receiver.imag,
        "offset": 2 * np.abs(half),
    }
    return sfcore.Traces(lambda rows: np.zeros(0), time, headers)


def _rate(name, nx, ny, fold):
    """With no limit on dip or stretch, a sample is summed wherever its diffraction is within the record."""
    like = _stations(nx, ny, fold, 12.5)
    data = sfcore.Traces(np.random.default_rng(0).normal(size=(len(like), TIME.n)).astype("f"), TIME, like.headers)
    seconds = best(lambda: timemig(data, vel=2000, aperture=[2000], angle=90, stretch=100, threads=THREADS), 2)
    columns = 12.5 * (np.arange(nx) + 1j * np.arange(ny)[:, None]).ravel()
    source, receiver = (ends[:: len(like) // 500, None] - columns for ends in sfcore.map_stations(data))
    a, b = np.abs(source / 2000) ** 2, np.abs(receiver / 2000) ** 2
    latest = np.sqrt(np.maximum(TIME.last**2 - 2 * (a + b) + (a - b) ** 2 / TIME.last**2, 0))
    sums = (latest * (np.abs(source + receiver) < 4000)).sum(axis=1).mean() / TIME.d * len(data)
    show(name, seconds, note=f"{sums / seconds / 1e9:.2f}e9 sums a second")
    return sums / seconds


def _check(name):
    values = sfcore.read(name).values
    trace = values[len(values) // 2, len(values) // 2, : TIME.n]
    require(abs(peak_position(trace, TIME, 1.5, 0.2) - 1.6) < 0.004, f"the flat reflection in {name}")


def _capped():
    like = _stations(40, 40, 150, time=TIME._replace(n=2500))
    sfcore.write(synth(like=like, **EARTH), "large.rsf")
    for words in ("timemig vel=2000 aperture=500 nx=12 ox=350 ny=12 oy=350", "crs v0=2000 aperture=40 freq=25"):
        start = time.perf_counter()
        with open("large.rsf", "rb") as source, open("out.rsf", "wb") as out:
            subprocess.run(
                ["sfcore", *words.split(), f"threads={THREADS}"],
                stdin=source,
                stdout=out,
                env=ENVIRONMENT,
                check=True,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP)),
            )
        _check("out.rsf")
        size = Path("large.rsf").stat().st_size
        show(
            f"sfcore {words.split()[0]}",
            time.perf_counter() - start,
            note=f"{size / 1e9:.1f} GB under a cap of {CAP / 1e9} GB",
        )


def run():
    line, area = _rate("timemig on a line", 401, 1, 96), _rate("timemig in 3D", 50, 50, 2)
    print(f"  3D sums at {area / line:.2f} of the rate on a line")
    sfcore.write(synth(like=_stations(100, 100, 18), points=[600, 600, 1000], **EARTH), "clean.rsf")
    best_command("sfcore noise clean.rsf rms=0.2 > survey.rsf", 1)
    unit = best_command(f"sfcore timemig survey.rsf vel=2000 aperture=750 threads={THREADS} > image.rsf", 1)
    _check("image.rsf")
    show("sfcore timemig, 100 x 100 x 18", unit)
    seconds = best_command(f"sfcore crs survey.rsf v0=2000 attributes=crs.rsf threads={THREADS} > stack.rsf", 1)
    _check("stack.rsf")
    show("sfcore crs", seconds, note=f"{seconds / unit:.2f} migrations")
    _capped()
