"""Running tools from file to file, with a record from which the same run can be made again."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sfcore import Grid, Horizons, InputWarning, LayeredModel, Output, Table, Tool, as_grid, log, read, write

_SUFFIXES = {bytes: ".png", Horizons: ".csv", Table: ".csv", LayeredModel: ".toml"}


class File(NamedTuple):
    """A result of the run, in its folder."""

    path: Path

    @property
    def grid(self) -> Grid:
        """What an RSF file holds."""
        return as_grid(read(self.path))


class Given(NamedTuple):
    """An input of the run: what it holds, and the files that it was read from, if it was."""

    name: str
    value: Any
    files: list[str]
    overrides: Mapping[str, Any]
    """How they were read."""


class Extra(NamedTuple):
    """The name of the file that an extra output is to go to."""

    name: str


class Stage(NamedTuple):
    """A tool and its arguments."""

    tool: Tool[Any]
    arguments: Mapping[str, Any]


def stage(tool: Tool[Any], **arguments: Any) -> Stage:
    """Arguments that are None are left out."""
    return Stage(tool, {key: value for key, value in arguments.items() if value is not None})


class Step(NamedTuple):
    """A pipe that was run, and what its tools warned of."""

    target: File
    sources: list[File | Given]
    stages: list[Stage]
    extras: list[File]
    warnings: list[str]

    @property
    def inputs(self) -> list[File | Given]:
        """The sources, and then the files that parameters name."""
        named = (value for each in self.stages for value in each.arguments.values())
        return [*self.sources, *(value for value in named if isinstance(value, File | Given))]


class Recipe:
    """The steps so far. Every result passes through a file, as it does under SCons, so that both give the same."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._steps = folder, dict[File, Step]()

    def __getitem__(self, name: str) -> File:
        return File(self._folder / name)

    def run(self, name: str, source: File | Given | list[File] | None, *stages: Stage) -> File:
        """Make a file of this name, with the suffix that suits it. A list of sources is panels to plot."""
        sources: list[File | Given] = [*source] if isinstance(source, list) else [source] if source else []
        opened = [_opened(each) for each in sources]
        result: Any = opened if len(opened) > 1 else next(iter(opened), None)
        outputs: dict[File, Output[Any]] = {}
        log.info("%s: %s", name, " | ".join(each.tool.name for each in stages))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            for tool, arguments in stages:
                values = {
                    key: outputs.setdefault(self[value.name], Output()) if isinstance(value, Extra) else _opened(value)
                    for key, value in arguments.items()
                }
                result = tool(result, **values)
            target = self[name + _SUFFIXES.get(type(result), ".rsf")]
            for file, value in [(target, result), *((file, output.value) for file, output in outputs.items())]:
                write(value, file.path, out="stdout")
        said = list(dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, InputWarning)))
        self._steps |= dict.fromkeys([target, *outputs], Step(target, sources, [*stages], [*outputs], said))
        return target

    def leading_to(self, files: Iterable[File]) -> list[Step]:
        """The steps that these files need, in order. Trials that were turned down are not among them."""
        found: dict[File, Step] = {}

        def visit(file: File) -> None:
            if (step := self._steps[file]).target not in found:
                for each in step.inputs:
                    if isinstance(each, File):
                        visit(each)
                found[step.target] = step

        for file in files:
            visit(file)
        return list(found.values())


def _opened(value: Any) -> Any:
    return value.path if isinstance(value, File) else value.value if isinstance(value, Given) else value
