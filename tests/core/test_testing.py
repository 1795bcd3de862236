"""The authors' checks pass sound tools, and name each usual fault."""

from pathlib import Path

import numpy as np
import pytest

import sfcore
from sfcore import Output
from sfcore.testing import check_adjoint, check_determinism, check_pipe, check_scons, check_tool, example_line
from sfcore_basics import bandpass, headers, nmo, velocity, vscan
from sfcore_eikonal import eikonal
from support import install_plugin, shell

FAULTY = '''
import os, sys
import numpy as np
import sfcore
from sfcore import Grid, Output, Traces, tool
from sfcore.parallel import thread_count

@tool
def unseeded(data: Traces) -> Traces:
    """Noise that is drawn once a run."""
    level = np.random.default_rng().random()
    return data.map(lambda samples, rows: samples + level)

@tool
def by_block(data: Traces) -> Traces:
    """Less the mean of whatever traces come together."""
    return data.map(lambda samples, rows: samples - samples.mean(axis=0))

@tool
def by_threads(data: Grid, *, more: Output[Grid]) -> Grid:
    """An extra output that follows the number of threads."""
    more.value = data.replace(values=data.values * thread_count())
    return data

@tool
def in_place(data: Grid) -> Grid:
    """It writes to its input."""
    data.values[...] *= 2
    return data

@tool
def by_face(data: Traces) -> Traces:
    """It knows whether it is a command."""
    return data.map(lambda samples, rows: samples * (1 + ("sfcore.cli.run" in sys.modules and len(sys.argv) > 1)))

@sfcore.hookimpl
def sfcore_tools():
    return [unseeded, by_block, by_threads, in_place, by_face]
'''
SCRIPT = """
from faulty import *
from sfcore.testing import *
line = example_line()
for call in {calls}:
    try:
        eval(call)
        print("passed")
    except AssertionError as error:
        print(error)
"""


def test_sound_tools_pass_with_every_kind_of_input_and_output(monkeypatch):
    Path("data").mkdir()
    monkeypatch.setenv("DATAPATH", f"{Path('data').resolve()}/")
    line, picks = example_line(), Output()
    check_tool(vscan, line, vmin=1500, vmax=2500, picks=picks)
    assert picks.value.values[20, 75] == pytest.approx(2000, rel=0.03)
    sfcore.write(line, "it's a $line.sgy")
    check_scons(nmo, ["it's a $line.sgy", line], vel=picks.value)
    check_pipe(velocity, v0=1500, gz=0.5, nz=5, dz=10)
    check_pipe(headers, line)
    check_determinism(eikonal, velocity(v0=1500, nz=21, dz=10, nx=21), sx=[0, 100.5])
    assert not list(Path("data").iterdir())


def test_each_fault_is_named():
    causes = {
        "check_determinism(unseeded, line)": "not the same in two runs",
        "check_tool(by_block, line)": "not the same when read alone",
        "check_tool(by_threads, line.to_grid(), more=Output())": "more= of by_threads is not the same on one thread",
        "check_tool(in_place, line.to_grid())": "in_place changes its input",
        "check_determinism(by_face, line)": "passed",
        "check_pipe(by_face, line)": "not the same in Python and in a pipe",
        "check_scons(by_face, line)": "not the same in Python and in SCons",
    }
    Path("script.py").write_text(SCRIPT.format(calls=list(causes)))
    said = shell("python script.py", **install_plugin("site", "faulty", FAULTY)).text.splitlines()
    for cause, line in zip(causes.values(), said, strict=True):
        assert cause in line


def test_a_tool_that_is_not_installed_is_refused():
    @sfcore.tool
    def stray(data: sfcore.Traces) -> sfcore.Traces:
        """Nothing."""
        return data

    with pytest.raises(AssertionError, match="must be installed"):
        check_pipe(stray, example_line())


def test_the_dot_product_tells_an_adjoint_from_what_is_nearly_one():
    matrix = np.random.default_rng(1).normal(size=(700, 300))
    assert check_adjoint(matrix.__matmul__, matrix.T.__matmul__, np.zeros(300)) < 1e-12
    check_adjoint(lambda m: bandpass(m, fhi=40), lambda d: bandpass(d, fhi=40), example_line())
    for adjoint, cause in (
        (lambda d: 1.001 * matrix.T @ d, "they differ"),
        (lambda d: matrix[:-1].T @ d[:-1], "they differ"),
        (lambda d: np.nan * matrix.T @ d, "they differ"),
        (lambda d: d, "returns the shape"),
    ):
        with pytest.raises(AssertionError, match=cause):
            check_adjoint(matrix.__matmul__, adjoint, np.zeros(300))
    with pytest.raises(AssertionError, match="nothing but zeros"):
        check_adjoint(np.zeros_like, np.zeros_like, np.zeros(300))
