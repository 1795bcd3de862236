"""What an SConstruct has declared, and the glue to SCons."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from SCons.Action import Action
from SCons.Environment import Environment
from SCons.Errors import BuildError, UserError
from SCons.Scanner import ScannerBase

from sfcore.errors import InputError
from sfcore.io.rsf import linked_files

_Work = Callable[[], str | None]  # returns what went wrong, if anything did


class Paper:
    """What one SConstruct or SConscript has declared."""

    def __init__(self, folder: Any) -> None:
        self.folder, self.path = folder, Path(folder.abspath)
        self.targets: list[Any] = []
        self.steps: dict[Any, tuple[str, list[Any]]] = {}
        """The command that makes each target, and its sources."""
        self.results: dict[str, Any] = {}
        self.drawn: dict[Any, list[Any]] = {}
        """The data that each figure shows."""

    def node(self, name: str) -> Any:
        return self.folder.File(str(self.path / name))  # not env.File, which would expand a $ in the name

    def history(self, node: Any) -> list[str]:
        """The commands that lead to a target, in order."""
        text, sources = self.steps.get(node, ("", []))
        return list(
            dict.fromkeys([*(step for source in sources for step in self.history(source)), *[text] * bool(text)])
        )

    def declare(self, targets: list[Any], sources: list[Any], text: str, work: _Work) -> list[Any]:
        """Targets that ``work`` builds. ``text`` is shown as it runs, and a change in it rebuilds them."""
        built = shared_environment().Command(targets, sources, make_action(text, work), source_scanner=_SCANNER)
        shared_environment().Depends(built, shared_environment().Value(text))
        self.steps |= dict.fromkeys(built, (text, sources))
        return list(built)


class _Build:
    """An SCons action. SCons would take a closure's values into its signature, and so see changes that are none."""

    def __init__(self, work: _Work) -> None:
        self.work = work

    def __call__(self, target: Any, source: Any, env: Any) -> Any:
        try:
            failure = self.work()
        except InputError as error:
            failure = str(error)
        return BuildError(errstr=failure) if failure else 0


def make_action(text: str, work: _Work) -> Any:
    return Action(_Build(work), strfunction=lambda target, source, env: text)


_SCANNER = ScannerBase(lambda node, env, path: [env.fs.File(str(file)) for file in linked_files(Path(node.abspath))])
_papers: dict[Any, Paper] = {}


@functools.cache
def shared_environment() -> Any:
    return Environment(tools=[])


@contextlib.contextmanager
def declaring(what: str) -> Iterator[Paper]:
    """The paper being read. A fault in it stops SCons with one message."""
    folder = shared_environment().fs.getcwd()
    try:
        yield _papers.setdefault(folder, Paper(folder))
    except InputError as error:
        raise UserError(f"{what}: {error}") from None
