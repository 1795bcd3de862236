"""Timing and reporting, shared by the rows."""

import importlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from sfcore.vector import available_forms

ENVIRONMENT = {**os.environ, "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])}
ENVIRONMENT |= {"DATAPATH": ""}
DATA = Path(os.environ.get("SFCORE_TEST_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data").resolve()
THREADS = 2


def best(work, repeats=5):
    """The least time of several runs after one to warm up. Noise on a shared machine only adds."""
    if repeats > 1:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def shell(command):
    done = subprocess.run(["bash", "-o", "pipefail", "-c", command], env=ENVIRONMENT, capture_output=True)
    if done.returncode:
        sys.exit(f"{command} failed: {done.stderr.decode(errors='replace')[-500:]}")


def best_command(command, repeats=5):
    return best(lambda: shell(command), repeats)


def slower_forms(command, check):
    """Time a command with each vector form below this processor's best."""
    for form in available_forms()[1:] if "SFCORE_VECTOR" not in ENVIRONMENT else ():
        show(f"  with SFCORE_VECTOR={form}", best_command(f"SFCORE_VECTOR={form} {command}", 2))
        check()


def has_programs(*names):
    missing = [name for name in names if not shutil.which(name)]
    if missing:
        print(f"  skipped {' and '.join(missing)}: not on PATH")
    return not missing


def peer_module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"  skipped {name}: not installed")
        return None


def require(holds, what):
    """A wrong answer has no time worth comparing."""
    if not holds:
        sys.exit(f"wrong result: {what}")


def show(name, seconds, ours=None, note=""):
    """One contender. ``ours`` is sfcore's time for the same work."""
    ratio = f"sfcore is {seconds / ours:.1f} x as fast" if ours else ""
    print(f"  {name:<44}{seconds:9.3f} s  {ratio:<28}{note}".rstrip(), flush=True)


def peak_position(values, axis, near, reach):
    """Where the largest swing within reach of ``near`` is."""
    inside = np.abs(axis.values - near) <= reach
    return axis.values[inside][np.abs(values[inside]).argmax()]
