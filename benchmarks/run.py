"""Run the benchmarks beside their peers:  python benchmarks/run.py [ROW ...]

Nothing else should be running. Peers that are not installed, or not on PATH, are named and skipped.
"""

import contextlib
import importlib
import os
import sys
import tempfile

from sfcore.kernels.target import target_for

ROWS = (
    "eikonal",
    "migration",
    "summation",
    "scan",
    "crs",
    "timemig",
    "models",
    "converted",
    "autoimage",
    "volume",
    "filters",
    "startup",
    "memory",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(ROWS):
        sys.exit(f"there is no row {unknown.pop()}; there are {', '.join(ROWS)}")
    os.environ["NUMBA_NUM_THREADS"] = "2"  # PyLops runs in parallel only if this is set before numba loads
    print(f"{os.cpu_count()} cores of {target_for('').cpu}, Python {sys.version.split()[0]}")
    for name in sys.argv[1:] or ROWS:
        row = importlib.import_module(f"{name}_row")
        print(f"\n{row.__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            row.run()
