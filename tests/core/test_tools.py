from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest

import sfcore
from sfcore import POSITIVE, Axis, Grid, InputError, Model, Output, Traces, tool
from sfcore.cli.arguments import parse
from support import small_traces


@tool
def scale(
    data: Traces,
    *,
    by: Annotated[float, "The factor", POSITIVE] = 2.0,
    more: Sequence[int] = (),
    way: Literal["up", "down"] = "up",
    loud: bool = False,
    vs: Model | None = None,
    copy: Output[Traces] | None = None,
) -> Traces:
    """Multiply."""
    if copy is not None:
        copy.value = data
    return data.map(lambda samples, rows: by * samples)


def test_a_call_takes_paths_and_writes_extra_outputs():
    sfcore.write(small_traces(), "in.su")
    assert scale(Path("in.su"), by=3, copy="copy.rsf").samples[0, 1] == 3
    assert sfcore.read("copy.rsf").samples[0, 1] == 1


def test_a_grid_through_a_trace_filter_is_still_that_grid():
    grid = Grid(np.ones((2, 3, 4), np.float32), (Axis(4), Axis(3, 5, 2, "a"), Axis(2)), "Velocity", "m/s")
    result = scale(grid)
    assert (result.axes, result.unit, result.values.min()) == (grid.axes, "m/s", 2)


def test_an_input_is_never_overwritten():
    sfcore.write(small_traces(), "in.rsf")
    with pytest.raises(InputError, match="also an input"):
        scale("in.rsf", copy="./in.rsf")


def test_both_styles_of_argument_mean_the_same():
    Path("more.par").write_text("# settings\nway = down  more=1,2\nby=9\n")
    first = parse(scale, ["a.su", "par=more.par", "by=3", "loud=y"])
    second = parse(scale, ["--way", "down", "--more=1,2", "--loud", "a.su", "--by", "3"])
    assert first.values == second.values == {"way": "down", "more": [1, 2], "by": 3.0, "loud": True}
    assert first.inputs == second.inputs == ["a.su"]


def test_file_parameters_are_sources_and_targets_but_numbers_are_not():
    assert parse(scale, ["vs=v.rsf"]).sources == ["v.rsf"]
    call = parse(scale, ["vs=1500", "copy=c.rsf"])
    assert (call.sources, call.targets) == ([], ["c.rsf"])


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("bye=1", "no parameter bye; did you mean by"),
        ("by=abc", "not a finite number"),
        ("by=nan", "not a finite number"),
        ("by=0", "must be above 0"),
        ("more=1,2.5", "not a whole number"),
        ("way=left", "not one of up, down"),
        ("loud=maybe", "not y or n"),
        ("format=tiff", "there are rsf, su, segy"),
        ("--by", "needs a value"),
        ("par=none.par", "cannot read par=none.par"),
    ],
)
def test_a_bad_argument_is_named(word, cause):
    with pytest.raises(InputError, match=cause):
        parse(scale, [word])


def test_a_par_file_cannot_include_itself():
    Path("loop.par").write_text("par=loop.par")
    with pytest.raises(InputError, match="includes itself"):
        parse(scale, ["par=loop.par"])


def test_a_declaration_that_no_command_line_can_serve_is_refused():
    def untyped(data: Traces, *, by=1) -> Traces:
        """Help."""

    def mapping(data: Traces, *, by: dict) -> Traces:
        """Help."""

    def silent(data: Traces) -> Traces: ...

    def clashing(data: Traces, *, threads: int) -> Traces:
        """Help."""

    for function, cause in (
        (untyped, "annotation"),
        (mapping, "cannot give"),
        (silent, "docstring"),
        (clashing, "already"),
    ):
        with pytest.raises(TypeError, match=cause):
            tool(function)
