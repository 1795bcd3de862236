"""A stranger's plugin, installed beside the bundled ones."""

import numpy as np
import pytest

import sfcore
from support import flat_line, install_plugin, refusal, shell, small_traces

TOOL = '''
from pathlib import Path
import sfcore
Path("imported").touch()

@sfcore.tool
def {name}(data: sfcore.Traces, *, by: float = 2.0) -> sfcore.Traces:
    """Multiply."""
    return data.map(lambda samples, rows: by * samples)

@sfcore.hookimpl
def sfcore_tools():
    return [{name}]
'''
FORMAT_AND_SOLVER = """
import numpy as np
import sfcore

def read(source, options):
    values = np.array(source.read(source.size).split()[1:], np.float32)
    return sfcore.Grid(values, [sfcore.Axis(len(values))])

def write(data, stream):
    stream.write(b"WORDS " + " ".join(f"{v:g}" for v in data.values).encode())

def slow(model, wave, source, z, x):
    return np.hypot(x.values[:, None] - source[0], z.values - source[1]) / 1000

@sfcore.hookimpl
def sfcore_formats():
    return [sfcore.Format("words", lambda head: head.startswith(b"WORDS"), read, write)]

@sfcore.hookimpl
def sfcore_solvers():
    return {"slow": slow}
"""


def test_a_tool_is_listed_and_runs_and_is_imported_only_when_needed(tmp_path):
    found = install_plugin("site", "theirs", TOOL.format(name="double"))
    sfcore.write(small_traces(), "in.rsf")
    assert "theirs\n  double       Multiply." in shell("sfcore", **found).text
    shell("sfcore double by=3 < in.rsf | sfcore double > out.rsf", **found)
    assert sfcore.read("out.rsf").samples[0, 1] == 6
    (tmp_path / "imported").unlink()
    shell("sfcore info in.rsf", **found)
    assert not (tmp_path / "imported").exists()


def test_a_format_and_a_solver_come_through_their_hooks():
    found = install_plugin("site", "theirs", FORMAT_AND_SOLVER)
    assert shell("echo WORDS 1 2 | sfcore math output=2*input format=words", **found).text == "WORDS 2 4"
    sfcore.write(flat_line(), "line.rsf")
    shell("sfcore kirchhoff line.rsf vp=2000 solver=slow nz=161 dz=5 nx=1 ox=1000 > image.rsf", **found)
    assert 270 <= 5 * np.argmax(sfcore.read("image.rsf").values) <= 300  # at half the velocity, half the depth


def test_a_broken_plugin_is_named_and_breaks_nothing_else():
    install_plugin("site", "misspelt", "import sfcore\n@sfcore.hookimpl\ndef sfcore_tool(): pass")
    found = install_plugin("site", "broken", "import no_such_library")
    listing = shell("sfcore", **found)
    assert "kirchhoff" in listing.text
    assert "broken failed to load: ModuleNotFoundError" in listing.errors
    assert "misspelt failed to load" in listing.errors and "sfcore_tool" in listing.errors
    assert shell("sfcore velocity v0=1 nz=2 dz=1 | sfcore info", **found).errors == ""
    assert "plugin broken failed to load" in refusal("sfcore theirtool", **found)


def test_two_tools_of_one_name_name_both_plugins_even_after_an_edit():
    shell("sfcore gain --help", **install_plugin("site", "theirs", TOOL.format(name="other")))
    found = install_plugin("site", "theirs", TOOL.format(name="gain"))
    assert "basics and theirs both offer gain" in refusal("sfcore gain", **found)
    assert "basics and theirs both offer gain" in shell("sfcore plugins", **found).text


def test_plugins_are_listed_with_their_versions_and_failures():
    install_plugin("site", "theirs", FORMAT_AND_SOLVER)
    found = install_plugin("site", "broken", "raise ValueError('no \\x1b[2J licence')")
    rows = [line.split(maxsplit=3) for line in shell("sfcore plugins", **found).text.splitlines()]
    assert ["theirs", "theirs", "1.0", "formats: words; solvers: slow"] in rows
    assert ["broken", "broken", "1.0", r"FAILED to load: ValueError: no \x1b[2J licence"] in rows
    assert ["kirchhoff", "sfcore", sfcore.__version__, "tools: kirchhoff"] in rows
    assert "broken failed to load" in refusal("sfcore reference", **found)
    assert "did you mean theirs?" in refusal("sfcore reference their", **found)


def test_what_a_plugin_prints_stays_out_of_the_data():
    noisy = "print('loading')" + TOOL.format(name="double").replace("by * samples", "print('block') or by * samples")
    sfcore.write(small_traces(), "in.rsf")
    done = shell("sfcore double in.rsf format=su > out.su", **install_plugin("site", "theirs", noisy))
    assert done.errors.split() == ["loading", "block"] and sfcore.read("out.su").samples[0, 1] == 2


def test_a_format_whose_test_fails_breaks_no_other():
    found = install_plugin("site", "theirs", FORMAT_AND_SOLVER.replace('head.startswith(b"WORDS")', "1 / 0"))
    sfcore.write(small_traces(), "in.su")
    assert "the format words failed" in shell("sfcore convert in.su > out.rsf", **found).errors
    assert len(sfcore.read("out.rsf")) == 6


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("../up", "cannot name a tool"),
        ("2d", "cannot name a tool"),
        ("class", "has a meaning already"),
        ("plugins", "has a meaning already"),
        ("gain", "basics has a tool gain"),
        ("land", "plugin land is installed"),
        ("mine", "sfcore-mine is there already"),
    ],
)
def test_a_new_plugin_needs_a_free_name(name, cause, tmp_path):
    (tmp_path / "sfcore-mine").mkdir()
    assert cause in refusal(f"sfcore new-plugin {name}")
    assert [path.name for path in tmp_path.rglob("*")] == ["sfcore-mine"]


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("@sfcore.hookimpl", "", "plugin double failed to load: TypeError: it offers nothing"),
        ("return [double]", "return double", "must return a list"),
        ("@sfcore.tool", "", "write @tool above it"),
        ("by: float", "by: __import__('typing').Annotated[float, sfcore.Bounds(most=1)]", "default by=2.0 must be at"),
        ("return data.map", "data.map", "the tool double must return a Grid, Traces"),
        ("by * samples", "samples[:, 1:]", "double.<locals>.<lambda> returned the shape (6, 7)"),
        ("return data.map", "data.samples[:] *= 2 #", "read-only"),
        ("by: float", "more: sfcore.Output[sfcore.Grid] = 0, by: float", "must set more.value"),
    ],
)
def test_an_authors_usual_slips_are_named(right, wrong, cause):
    found = install_plugin("site", "double", TOOL.format(name="double").replace(right, wrong))
    sfcore.write(small_traces(), "in.rsf")
    done = shell(f"sfcore double in.rsf {'more=more.rsf' * ('more' in wrong)} > out.rsf", check=False, **found)
    assert done.returncode and cause in done.errors.splitlines()[-1]
