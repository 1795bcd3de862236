"""Memory and growth: a line of 9,600 traces, and one of ten times as many, through a pipe. Linux only."""

import re
import subprocess
import time
from pathlib import Path

import numpy as np

import sfcore
from measuring import ENVIRONMENT, THREADS, shell

TIME = sfcore.Axis(751, 0, 0.004, "Time", "s")
MIGRATE = "kirchhoff vp=vel.rsf aperture=1500"
CRS = "crs v0=1500 aperture=100 freq=25"
# The line's name, its number of shots and their spacing.
LINES = {"base": (100, 50.0), "denser": (1000, 5.0), "longer": (1000, 50.0)}


def _write_line(name, shots, spacing):
    sx, offset = spacing * np.arange(shots).repeat(96), np.tile(25.0 * np.arange(1, 97), shots)
    trace = np.random.default_rng(0).normal(size=TIME.n).astype(np.float32)
    headers = {"sx": sx, "gx": sx + offset, "offset": offset}
    sfcore.write(sfcore.Traces(lambda rows: np.tile(trace, (len(rows), 1)), TIME, headers), f"{name}.rsf")


def _measured(words, line):
    """Seconds, and the peak of private memory in MB. Mapped files do not count: the system can drop them."""
    with open("out.rsf", "wb") as out, subprocess.Popen(["cat", f"{line}.rsf"], stdout=subprocess.PIPE) as feed:
        start, most = time.perf_counter(), 0
        command = ["sfcore", *words.split(), f"threads={THREADS}"]
        process = subprocess.Popen(command, stdin=feed.stdout, stdout=out, env=ENVIRONMENT)
        while process.poll() is None:
            private = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            most = max(most, int(private[1]) if private else 0)
            time.sleep(0.005)
    if process.returncode:
        raise SystemExit(f"sfcore {words} failed")
    return time.perf_counter() - start, most * 1024 / 1e6


def run():
    for line, shape in LINES.items():
        _write_line(line, *shape)
    for words, lines in (
        (MIGRATE, LINES),
        ("bandpass fhi=60", ("base", "longer")),
        ("stack", ("base", "denser")),
        (CRS, ("base", "longer")),
        ("timemig vel=2000 aperture=1500", ("base", "longer")),
    ):
        found = {}
        for line in lines:
            shots, spacing = LINES[line]
            columns = round((shots * spacing + 2500) / 12.5)
            shell(f"sfcore velocity v0=1500 gz=0.6 nz=401 dz=5 nx={columns} dx=12.5 > vel.rsf")
            seconds, memory = np.min([_measured(words, line) for _ in range(3 if line == "base" else 2)], axis=0)
            result = sfcore.read("out.rsf")
            held = (result.values.nbytes if isinstance(result, sfcore.Grid) else 0) + 3 * 8 * 96 * shots
            found[line] = seconds, memory - held / 1e6
            growth = (
                f"{seconds / found['base'][0]:.1f} x the time, {found[line][1] / found['base'][1]:.2f} x the memory"
            )
            name = f"{words.split()[0]}, {line}"
            print(
                f"  {name:<22}{seconds:7.2f} s {found[line][1]:6.0f} MB beyond headers and output  {growth}", flush=True
            )
