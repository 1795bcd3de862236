"""What the tests share: closed forms, pickers, and ways to run things."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sfcore import Axis, Grid, Traces

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SFCORE_TEST_DATA") or ROOT.parent / "shared" / "data").resolve()
TIME = Axis(401, 0.0, 0.004, "Time", "s")


def outside(name):
    """A file of the test data that is kept outside the project."""
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not under SFCORE_TEST_DATA")
    return DATA / name


def needs(*programs):
    missing = [program for program in programs if shutil.which(program) is None]
    return pytest.mark.skipif(bool(missing), reason=f"not on PATH: {' '.join(missing)}")


def shell(command, check=True, **environment):
    """Run a command with this Python's sfcore and scons first on PATH."""
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        capture_output=True,
        stdin=subprocess.DEVNULL,
        env={**os.environ, "PATH": path, **environment},
        timeout=600,
    )
    done.text, done.errors = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
    assert not check or done.returncode == 0, done.text[-2000:] + done.errors
    return done


def refusal(command, **environment):
    """The one line with which a command fails."""
    done = shell(command, check=False, **environment)
    assert done.returncode != 0
    assert done.errors.count("\n") == 1, done.errors
    return done.errors


def install_plugin(folder, name, code):
    """Lay a one-module plugin out as pip would. Returns the environment that finds it."""
    folder = Path(folder).resolve()
    (folder / f"{name}-1.0.dist-info").mkdir(parents=True, exist_ok=True)
    (folder / f"{name}-1.0.dist-info/METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (folder / f"{name}-1.0.dist-info/entry_points.txt").write_text(f"[sfcore]\n{name} = {name}\n")
    (folder / f"{name}.py").write_text(code)
    return {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}


def ricker(lag, freq=25.0):
    square = (np.pi * freq * lag) ** 2
    return (1 - 2 * square) * np.exp(-square)


def events(arrivals, headers, time=TIME, amplitudes=1.0, freq=25.0, unit=""):
    """Traces with a zero-phase wavelet at each one's arrival time."""
    samples = ricker(time.values - np.asarray(arrivals)[:, None], freq) * np.reshape(amplitudes, (-1, 1))
    return Traces(samples.astype(np.float32), time, headers, unit=unit)


def spread_of(shots, offsets):
    """Source and receiver positions for every shot and offset."""
    sx = np.repeat(np.asarray(shots, float), len(offsets))
    return sx, sx + np.tile(offsets, len(shots))


def flat_line(depth=600.0, speed=2000.0, time=TIME):
    """A small split-spread line over one flat reflector."""
    sx, gx = spread_of(np.arange(400, 1601, 40), np.arange(-400, 401, 20))
    return events(np.hypot(gx - sx, 2 * depth) / speed, {"sx": sx, "gx": gx, "offset": gx - sx}, time)


def small_traces(count=6, samples=8, **columns):
    values = np.arange(count * samples, dtype=np.float32).reshape(count, samples)
    index = np.arange(count)
    table = {"fldr": index // 3 + 1, "sx": 100.0 * (index // 3), "offset": 50.0 * (index % 3 + 1)}
    return Traces(
        values, Axis(samples, 0.0, 0.004, "Time", "s"), table | {"gx": table["sx"] + table["offset"]} | columns
    )


def field_of(function, z, x, **names):
    """A grid of function(x, z)."""
    across, down = np.meshgrid(x.values, z.values, indexing="ij")
    return Grid((function(across, down) + 0.0 * down).astype(np.float32), (z, x), **names)


def gradient_time(source, x, z, v0, gx, gz):
    """The closed form for v = v0 + gx x + gz z."""
    size, squared = np.hypot(gx, gz), (x - source[0]) ** 2 + (z - source[1]) ** 2
    ends = (v0 + gx * x + gz * z) * (v0 + gx * source[0] + gz * source[1])
    return np.arccosh(1 + size**2 * squared / (2 * ends)) / size


def peak(trace, axis, near, reach):
    """Where the largest swing within reach is, by a parabola, and its value."""
    first = max(round(axis.position(near - reach)), 1)
    index = first + np.argmax(np.abs(trace[first : round(axis.position(near + reach)) + 1]))
    before, at, after = trace[index - 1 : index + 2].astype(float)
    return axis.o + axis.d * (index + 0.5 * (before - after) / (before - 2 * at + after)), at


def column(grid, x):
    """An image's trace, or the gather of a cube, at this x."""
    return grid.values[round(grid.axes[-1].position(x))]


def likeness(first, second):
    first, second = np.ravel(first).astype(float), np.ravel(second).astype(float)
    return first @ second / np.sqrt((first @ first) * (second @ second))


def measured(name, value):
    """A figure that the docs quote. ``pytest -rP`` shows it."""
    print(f"measured {name}: {value:.3g}")
    return value
