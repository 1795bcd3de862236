"""Finding plugins, and loading only those that a run needs.

Which plugin offers which name is cached. The index is made again when a plugin is installed, removed or edited.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import json
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pluggy

from sfcore import cache
from sfcore.errors import InputError, suggestion
from sfcore.hooks import Hooks, Solver

if TYPE_CHECKING:
    from sfcore.io.formats import Format

Kind = Literal["tools", "formats", "solvers"]
KINDS: tuple[Kind, ...] = ("tools", "formats", "solvers")
CORE = "core"


def source_files(module: str) -> list[Path]:
    """The Python files of a module's top-level package, found without importing it."""
    try:
        spec = importlib.util.find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        spec = None
    if spec is None or not spec.submodule_search_locations:
        return [Path(spec.origin)] if spec and spec.has_location and spec.origin else []
    walks = (step for folder in spec.submodule_search_locations for step in os.walk(folder))
    return sorted(Path(folder, name) for folder, _, names in walks for name in names if name.endswith(".py"))


class Registry:
    """The installed plugins, which are the entry points of the group ``sfcore``."""

    def __init__(self) -> None:
        self.entries = {CORE: importlib.metadata.EntryPoint(CORE, "sfcore.io.builtin", "sfcore")}
        for entry in sorted(importlib.metadata.entry_points(group="sfcore"), key=lambda e: (e.name, e.value)):
            self.entries[f"{entry.name} ({entry.value})" if entry.name in self.entries else entry.name] = entry
        self.failures: dict[str, str] = {}
        """Why each plugin that failed to load did."""
        self._offers: dict[str, dict[Kind, dict[str, Any]]] = {}
        self._lock = threading.RLock()

    def offers(self, plugin: str) -> dict[Kind, dict[str, Any]]:
        """Load one plugin, and return what it offers by kind and name. One that fails offers nothing."""
        with self._lock:
            if plugin not in self._offers:
                try:
                    with contextlib.redirect_stdout(sys.stderr):  # standard output is for data
                        self._offers[plugin] = self._load(plugin)
                except (Exception, SystemExit) as error:  # whatever a plugin does, the others must run
                    self.failures[plugin] = " ".join(f"{type(error).__name__}: {error}".split())
                    self._offers[plugin] = {kind: {} for kind in KINDS}
            return self._offers[plugin]

    def _load(self, plugin: str) -> dict[Kind, dict[str, Any]]:
        from sfcore.io.formats import Format
        from sfcore.tools import Tool

        module = self.entries[plugin].load()
        manager = pluggy.PluginManager("sfcore")  # one each, so that every answer has a known owner
        manager.add_hookspecs(Hooks)
        manager.register(module, plugin)
        hooks = [f"sfcore_{kind}" for kind in KINDS]
        if unknown := [name for name in vars(manager.hook) if name not in hooks]:
            raise TypeError(f"there is no hook {unknown[0]}; there are {', '.join(hooks)}")
        answers = {kind: getattr(manager.hook, f"sfcore_{kind}")() for kind in KINDS}
        offers: dict[Kind, dict[str, Any]] = {kind: {} for kind in KINDS}
        for solvers in answers["solvers"]:
            offers["solvers"] |= solvers
        named: dict[Kind, type[Tool[Any] | Format]] = {"tools": Tool, "formats": Format}
        for kind, expected in named.items():
            if not all(isinstance(answer, Iterable) for answer in answers[kind]):
                raise TypeError(f"sfcore_{kind} must return a list")
            for item in (item for answer in answers[kind] for item in answer):
                if not isinstance(item, expected):
                    remedy = "; write @tool above it" * (kind == "tools")
                    raise TypeError(f"sfcore_{kind} returned {item!r}, which is no sfcore.{expected.__name__}{remedy}")
                if offers[kind].setdefault(item.name, item) is not item:
                    raise TypeError(f"sfcore_{kind} returned two of the name {item.name}")
        if not any(answers.values()):
            raise TypeError("it offers nothing; it needs a function sfcore_tools, marked @hookimpl, that returns them")
        return offers

    def _everything(self) -> dict[str, dict[str, list[str]]]:
        """Load every plugin, and return the names that each offers."""
        return {p: {kind: list(names) for kind, names in self.offers(p).items()} for p in self.entries}

    def names(self, kind: Kind) -> list[str]:
        """Load every plugin, and return each name of this kind once, in the order that they are offered."""
        return list(dict.fromkeys(name for plugin in self.entries for name in self.offers(plugin)[kind]))

    @functools.cached_property
    def _index(self) -> dict[str, dict[str, list[str]]]:
        installed = repr([(plugin, entry.value) for plugin, entry in self.entries.items()])
        files = [file for entry in self.entries.values() for file in source_files(entry.module)]
        states = [(str(file), status.st_mtime_ns, status.st_size) for file in files for status in [file.stat()]]
        name = "plugins-" + hashlib.sha256((installed + str(files[0].parent)).encode()).hexdigest()[:24]
        state = hashlib.sha256(repr(states).encode()).hexdigest()
        stored = json.loads(cache.load(name) or "{}")
        if stored.get("state") != state:
            stored = {"state": state, "index": self._everything()}
            if not self.failures:  # what a plugin lacks may be installed tomorrow
                cache.store(name, json.dumps(stored).encode())
        return dict(stored["index"])

    def owners(self, kind: Kind, name: str | None = None) -> list[str]:
        """The plugins that offer this name, or any of this kind."""
        return [p for p, names in self._index.items() if names[kind] and name in (None, *names[kind])]

    def find(self, kind: Kind, name: str) -> Any:
        """The tool, format or solver of this name."""
        if kind == "formats" and name in self.offers(CORE)[kind]:
            return self.offers(CORE)[kind][name]
        owners = self.owners(kind, name)
        if len(owners) > 1:
            raise InputError(
                f"the plugins {' and '.join(owners)} both offer {name}; rename it in one, or uninstall that"
            )
        for plugin in owners or self.entries:
            if name in self.offers(plugin)[kind]:
                return self.offers(plugin)[kind][name]
        known = self.names(kind)
        if name in self.failures:
            raise InputError(f"the plugin {name} failed to load: {self.failures[name]}")
        missing = "; run sfcore for the list, and sfcore plugins to see what is installed"
        hint = suggestion(name, known) or missing if kind == "tools" else f"; there are {', '.join(known)}"
        failed = "".join(f" (the plugin {plugin} failed to load: {why})" for plugin, why in self.failures.items())
        raise InputError(f"there is no {kind[:-1]} {name}{hint}{failed}")

    def formats(self) -> "Iterator[Format]":
        """Every format, in the order to try them. SU and SEG-Y have no mark and are guessed, so they come last."""
        rsf, *guessed = self.offers(CORE)["formats"].values()
        yield rsf
        for plugin in self.owners("formats"):
            if plugin != CORE:
                yield from self.offers(plugin)["formats"].values()
        yield from guessed


@functools.cache
def registry() -> Registry:
    """The registry of this process."""
    return Registry()


def versions() -> dict[str, str]:
    """The versions of Python, of the libraries that compute, and of every plugin's distribution."""
    import platform

    libraries = {name: importlib.metadata.version(name) for name in ("sfcore", "numpy", "scipy", "numba", "matplotlib")}
    plugins = {entry.dist.name: entry.dist.version for entry in registry().entries.values() if entry.dist}
    return {"Python": platform.python_version(), **libraries, **plugins}


def find_solver(name: str) -> Solver:
    """The traveltime solver that a plugin offers under this name."""
    solver: Solver = registry().find("solvers", name)
    return solver
