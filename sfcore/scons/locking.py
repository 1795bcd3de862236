"""Stored results, and the comparison of new ones with them.

What is stored is the data that each figure shows. Pixels change with fonts and libraries; data should not.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from sfcore.errors import InputError
from sfcore.grid import Grid
from sfcore.io.destination import replacing
from sfcore.io.files import read, write
from sfcore.io.source import Source
from sfcore.registry import registry, versions
from sfcore.traces import Traces

VERSION = 1
Shown = Mapping[str, Sequence[Path]]


def _is_seismic(path: Path) -> bool:
    head = Source(path).head
    return any(format.detect(head) for format in registry().formats())


def lock(store: Path, shown: Shown) -> None:
    """Store the data of each figure, packed, and an index of it."""
    store.mkdir(exist_ok=True)
    results: dict[str, list[str]] = {}
    stored: dict[Path, str] = {}
    for figure, paths in shown.items():
        for path in (path for path in paths if path not in stored):
            stored[path] = f"{len(stored) + 1}-{path.stem}" + (".rsf" if _is_seismic(path) else path.suffix)
            write(read(path) if _is_seismic(path) else path.read_bytes(), store / stored[path], out="stdout")
        results[figure] = [stored[path] for path in paths]
    earlier = _index(store) if (store / "index.json").exists() else {}
    with replacing(store / "index.json") as index:
        index.write(json.dumps({"version": VERSION, "made_with": versions(), "results": results}, indent=2).encode())
    for name in {name for names in earlier.values() for name in names} - set(stored.values()):
        (store / name).unlink(missing_ok=True)
    print(f"locked {len(results)} results in {store.name}/")


def _index(store: Path) -> dict[str, list[str]]:
    try:
        index = json.loads((store / "index.json").read_bytes())
        version, results = int(index["version"]), dict(index["results"])
        results = {figure: [Path(name).name for name in names] for figure, names in results.items()}
    except FileNotFoundError:
        raise InputError("no results are locked; run scons lock first") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{store.name}/index.json is damaged; remove it and run scons lock again") from None
    if version > VERSION:
        raise InputError(f"the locked results have format version {version}, which needs a later sfcore")
    return results


def _difference(new: Grid | Traces, old: Grid | Traces, tolerance: float) -> str | None:
    axes = [list(data.axes) if isinstance(data, Grid) else [data.time] for data in (new, old)]
    numbers = [np.array([axis[:3] for axis in each], np.float64) for each in axes]
    if (
        type(new) is not type(old)
        or numbers[0].shape != numbers[1].shape
        or not np.allclose(numbers[0], numbers[1], rtol=1e-6, atol=0)
    ):
        return "its axes differ"
    if new.unit != old.unit or [axis[3:] for axis in axes[0]] != [axis[3:] for axis in axes[1]]:
        return "its labels or units differ"
    if isinstance(new, Traces) and isinstance(old, Traces):
        words = {*new.headers, *old.headers}
        if len(new) != len(old) or not all(
            np.allclose(new.headers.get(w, 0), old.headers.get(w, 0), 1e-9) for w in words
        ):
            return "its trace headers differ"
    after, before = (data.values if isinstance(data, Grid) else data.to_grid().values for data in (new, old))
    if not np.array_equal(finite := np.isfinite(before), np.isfinite(after)):
        return "its samples are NaN or infinite in other places"
    change = np.abs(after[finite] * 1.0 - before[finite]).max(initial=0) / (
        np.abs(before[finite] * 1.0).max(initial=0) or 1
    )
    return (
        f"its samples differ by {change:.3g} of the peak, and {tolerance:g} is allowed" if change > tolerance else None
    )


def compare(store: Path, shown: Shown, tolerance: float) -> str | None:
    """Compare each figure's data with what was locked. Return what differs, if anything does."""
    locked, faults = _index(store), []
    faults += [f"{figure} is locked but is no longer a result" for figure in locked if figure not in shown]
    for figure, paths in shown.items():
        if len(locked.get(figure, [])) != len(paths):
            faults.append(f"{figure} is not locked as it is now drawn")
            continue
        for path, name in zip(paths, locked[figure], strict=True):
            if _is_seismic(path):
                difference = _difference(read(path), read(store / name), tolerance)
            else:
                difference = (
                    None if path.read_bytes() == b"".join(Source(store / name).chunks()) else "its text differs"
                )
            faults += [f"{figure} shows {path.name}, and {difference}"] * bool(difference)
    if not faults:
        print(f"{len(shown)} results agree with the locked ones")
    return "; ".join(faults) or None
