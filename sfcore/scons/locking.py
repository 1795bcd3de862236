"""Stored results, and the comparison of new ones with them.

What is stored is the data that each figure shows. Pixels change with fonts and libraries; data should not.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from sfcore.comparison import file_difference, is_seismic
from sfcore.errors import InputError
from sfcore.io.destination import replacing
from sfcore.io.files import read, write
from sfcore.registry import versions

VERSION = 1
Shown = Mapping[str, Sequence[Path]]


def lock(store: Path, shown: Shown) -> None:
    """Store the data of each figure, packed, and an index of it."""
    store.mkdir(exist_ok=True)
    results: dict[str, list[str]] = {}
    stored: dict[Path, str] = {}
    for figure, paths in shown.items():
        for path in (path for path in paths if path not in stored):
            stored[path] = f"{len(stored) + 1}-{path.stem}" + (".rsf" if is_seismic(path) else path.suffix)
            write(read(path) if is_seismic(path) else path.read_bytes(), store / stored[path], out="stdout")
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


def compare(store: Path, shown: Shown, tolerance: float) -> str | None:
    """Compare each figure's data with what was locked. Return what differs, if anything does."""
    locked, faults = _index(store), []
    faults += [f"{figure} is locked but is no longer a result" for figure in locked if figure not in shown]
    for figure, paths in shown.items():
        if len(locked.get(figure, [])) != len(paths):
            faults.append(f"{figure} is not locked as it is now drawn")
            continue
        for path, name in zip(paths, locked[figure], strict=True):
            difference = file_difference(path, store / name, tolerance)
            faults += [f"{figure} shows {path.name}, and {difference}"] * bool(difference)
    if not faults:
        print(f"{len(shown)} results agree with the locked ones")
    return "; ".join(faults) or None
