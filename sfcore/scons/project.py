"""Flow, Plot, Result and End."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from SCons.Script import DEFAULT_TARGETS

from sfcore.errors import InputError
from sfcore.io.datapath import binary_name, find_datapath
from sfcore.registry import versions
from sfcore.scons import locking
from sfcore.scons.dependencies import code_digest
from sfcore.scons.flows import Pipe, parse_flow
from sfcore.scons.paper import Paper, declaring, make_action, shared_environment
from sfcore.scons.report import Figure, join_pictures, write_report
from sfcore.scons.running import Job, run_job
from sfcore.scons.wiring import PICTURES, check_pipes, in_format, is_madagascars, natural_suffix, with_sources

Names = str | os.PathLike[str] | Sequence[Any] | None

_JOINS = re.compile(r"\s*(SideBySide|OverUnder)(Aniso|Iso)?\s*")


def _names(given: Names, suffix: str) -> list[str]:
    """A string is names with spaces between them. One with no suffix gets the usual one."""
    items = given.split() if isinstance(given, str) else [given] if isinstance(given, os.PathLike) else given or []
    names = [name for item in items for name in (_names(item, "") if isinstance(item, list) else [str(item)])]
    return [name if Path(name).suffix or (suffix == ".rsf" and _is_foreign(name)) else name + suffix for name in names]


def _is_foreign(name: str) -> bool:
    """Whether a name with no suffix is the user's own file as it stands."""
    return os.path.isfile(name) and not os.path.exists(name + ".rsf") and not os.access(name, os.X_OK)


def _job(paper: Paper, targets: list[str], sources: list[str], pipes: list[Pipe], stdin: int, stdout: int) -> list[Any]:
    pipes = with_sources(pipes, sources) if stdin else pipes
    check_pipes(pipes, bool(stdin and sources))
    stages = [stage for pipe in pipes for stage in pipe]
    calls, first = [stage.call for stage in stages if stage.call], stages[0].call
    reads = stdin and sources and (first is None or first.reads_standard_input)
    job = Job(pipes, paper.path, sources[0] if reads else None, targets[0] if stdout > 0 else None)
    extras = [name for call in calls for name in call.targets]
    written = list(dict.fromkeys(map(paper.node, targets + extras)))
    named = [node for call in calls for node in map(paper.node, call.sources) if node not in map(paper.node, extras)]
    read = list(dict.fromkeys([*map(paper.node, sources), *named]))
    if both := [node for node in read if node in written]:
        raise InputError(f"{both[0]} is both a source and a target")
    paths = [Path(node.abspath) for node in written]
    built = paper.declare(written, read, job.text, lambda: run_job(job, paths))
    environment = shared_environment()
    environment.Depends(built, [environment.Value(digest) for digest in dict.fromkeys(map(code_digest, calls))])
    environment.Depends(built, [paper.node(stage.program) for stage in stages if stage.program])
    if datapath := find_datapath(None):
        environment.Clean(built, [paper.node(binary_name(path, datapath)) for path in paths])
    paper.targets += built
    return built


def Flow(target: Names, source: Names, flow: str, *, stdin: int = 1, stdout: int = 1) -> list[Any]:
    """Build the targets from the sources by a pipe of tools and other programs.

    The first source is standard input and the first target is standard output, unless ``stdin=0`` or
    ``stdout=0``. The files that a tool's parameters name are sources and targets by themselves.
    """
    with declaring(f"Flow({target!r})") as paper:
        sources, names = _names(source, ".rsf"), _names(target, "")
        if not names:
            raise InputError("a flow needs a target")
        targets = [_suffixed(name, ".rsf") for name in names]
        pipes = parse_flow(flow, sources, targets)
        if stdout > 0:
            targets[0] = _suffixed(names[0], natural_suffix(pipes))
        return _job(paper, targets, sources, in_format(pipes, targets[0]) if stdout > 0 else pipes, stdin, stdout)


def _suffixed(name: str, suffix: str) -> str:
    return name if Path(name).suffix else name + suffix


def _picture(paper: Paper, name: str, source: Names, flow: str | None, folder: str) -> Any:
    stem = name.removesuffix(Path(name).suffix) if name.endswith(PICTURES) else name
    source, flow = ([stem], str(source)) if flow is None else (source, flow)
    if join := _JOINS.fullmatch(flow):
        parts = [paper.node(part) for part in _names(source, ".png")]
        target, paths = paper.node(f"{folder}{stem}.png"), [Path(part.abspath) for part in parts]
        text = f"{join[1]} {' '.join(map(str, parts))} > {target}"
        paper.targets += paper.declare(
            [target], parts, text, lambda: join_pictures(paths, Path(target.abspath), join[1] == "SideBySide")
        )
        paper.drawn[target] = [data for part in parts for data in paper.drawn.get(part, [])]
        return target
    sources = _names(source, ".rsf")
    pipes = parse_flow(flow, sources, [folder + name])
    last = pipes[-1][-1]
    if is_madagascars(last) or (last.call is not None and bytes not in last.call.tool.returns):
        raise InputError(f"the flow ends with {last.words[0]}, which draws no PNG, SVG or PDF; end it with plot")
    if last.call is not None and len(pipes[-1]) > 1:  # what is drawn is a target too, so that it can be locked
        drawn = f"{folder}{stem}-drawn.rsf"
        _job(paper, [drawn], sources, [*pipes[:-1], pipes[-1][:-1]], 1, 1)
        sources, pipes = [drawn], [[last]]
    picture = folder + (name if name != stem else stem + (natural_suffix(pipes) if last.call else ".png"))
    target = _job(paper, [picture], sources, in_format(pipes, picture), 1, 1)[0]
    paper.drawn[target] = paper.steps[target][1]
    return target


def Plot(target: str, source: Names, flow: str | None = None) -> list[Any]:
    """Draw target.png. With two arguments, the second is the flow and the source is target.rsf.

    Several sources are panels side by side. The flows SideBySide and OverUnder join earlier plots.
    """
    with declaring(f"Plot({target!r})") as paper:
        return [_picture(paper, target, source, flow, "")]


def Result(target: str, source: Names = None, flow: str | None = None) -> list[Any]:
    """Like ``Plot``, for a figure of the paper: it goes to Fig/, to the report, and under ``scons lock``.

    With the name of a CSV file alone, the report shows that as a table.
    """
    with declaring(f"Result({target!r})") as paper:
        if source is None and flow is None:
            if not target.endswith(".csv"):
                raise InputError("give a flow that draws it, or the name of a CSV table")
            table = paper.results[target] = paper.node(target)
            paper.drawn[table] = [table]
        else:
            paper.results[target] = _picture(paper, target, source, flow, "Fig/")
        return [paper.results[target]]


def End(*, title: str | None = None, tolerance: float = 1e-4) -> None:
    """Close the paper, and define the targets ``report``, ``lock`` and ``test``.

    ``tolerance`` is the largest difference that ``test`` allows, as a fraction of the locked data's peak.
    """
    with declaring("End()") as paper:
        environment, pictures = shared_environment(), list(paper.results.values())
        figures = [Figure(name, Path(node.abspath), paper.history(node)) for name, node in paper.results.items()]
        page, heading = paper.node("report.html"), title or paper.path.name
        paper.declare([page], pictures, f"report > {page}", lambda: write_report(Path(page.abspath), heading, figures))
        environment.Depends(page, environment.Value(repr((heading, [figure.flows for figure in figures], versions()))))
        environment.Alias("report", page)
        shown = {name: [Path(node.abspath) for node in paper.drawn[picture]] for name, picture in paper.results.items()}
        store = paper.path / "locked"
        for alias, work in (
            ("lock", lambda: locking.lock(store, shown)),
            ("test", lambda: locking.compare(store, shown, tolerance)),
        ):
            environment.AlwaysBuild(environment.Alias(alias, pictures, make_action(f"{alias} {paper.path.name}", work)))
        everything = environment.Alias("all", paper.targets)  # or SCons would say of each target that it is up to date
        environment.Default([node for node in everything if node not in DEFAULT_TARGETS])
