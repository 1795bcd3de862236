"""The manual's examples run, and it names what there is."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import sfcore
from land_models import write_field_files
from layer_models import TWO_LAYERS, layered, two_modes
from sfcore.hooks import Hooks
from sfcore_synthetic import synth
from support import ROOT, column, flat_line, install_plugin, peak, shell
from time_models import Circle, Plane, cmp_geometry, line_over

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG = "3d", "autoimage", "joint-analysis", "model-building", "ppss", "shear-velocities"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def files():
    for name in ("line.sgy", "line.rsf", "radial.rsf", "x.rsf", "z.rsf", "shots.sgy"):
        sfcore.write(flat_line(), name)
    Path("picks.csv").write_text("horizon,x,z\na,0,600\na,2000,600\n")
    shell("sfcore velocity v0=2000 nz=81 dz=10 nx=81 dx=25 > vel.rsf && sfcore eikonal vel.rsf sx=0 > times.rsf")
    for name in ("vp", "vs", "slow", "fast", "pp", "ps", "image"):
        shutil.copy("vel.rsf", f"{name}.rsf")


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page.stem in LONG)) for page in PAGES]
)
def test_the_examples_run_and_the_links_lead_somewhere(page, files):
    if "stack.rsf attributes=" in page.read_text():
        sfcore.write(line_over([Plane(0, 600, 0), Circle(400, 400)], cmp_geometry(65, 12)), "line.sgy")
    if "cig.rsf at=" in page.read_text():
        shell("sfcore kirchhoff line.sgy vp=vel.rsf gathers=cig.rsf > image.rsf")
    if "sfcore coherency" in page.read_text() or "sfcore autoimage" in page.read_text():
        survey = {"ns": 61, "ds": 40, "noff": 61, "doff": 40, "ooff": -1200, "nt": 351, "dt": 0.004}
        sfcore.write(synth(layered(2000, 500, 2600, 1000, 2900), **survey), "line.sgy")
    if "sfcore sps" in page.read_text():
        write_field_files()
    if "pp.sgy" in page.read_text():
        for mode, line in zip(("pp", "ps"), two_modes(TWO_LAYERS), strict=True):
            sfcore.write(line, f"{mode}.sgy")
        sfcore.write(TWO_LAYERS, "vp.toml")
    for block in examples(page, "toml")[:1]:
        Path("start.toml" if "start.toml" in page.read_text() else "model.toml").write_text(block)
    for line in (line for block in examples(page, "sh") for line in block.splitlines()):
        if line.startswith("sfcore") and all(map(shutil.which, re.findall(r"\| (?!sfcore)(\w+)", line))):
            assert shell(line).errors == ""
    for block in examples(page, "python"):
        Path("SConstruct").write_text(block)
        shell("scons -Q vel.rsf" if "sfcore.scons" in block else "python SConstruct")
    if page.stem == "tutorial":
        image, depths = sfcore.read("image.sgy"), (350, 700, 1200)
        found = [peak(column(sfcore.as_grid(image), 1000), image.time, depth, 60)[0] for depth in depths]
        assert found == pytest.approx(depths, rel=0.01)
    for link in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / link).exists()


def test_the_example_plugin_is_short_and_runs_in_a_pipe_in_python_and_in_scons():
    code = examples(ROOT / "docs/plugins.md", "python")[0]
    found = install_plugin("site", "sfcore_boost", code)
    sfcore.write(line := flat_line(), "line.sgy")
    script = "import sfcore.testing, sfcore_boost; sfcore.testing.check_tool(sfcore_boost.boost, 'line.sgy', reach=400)"
    shell(f'sfcore boost reach=400 < line.sgy > out.rsf && python -c "{script}"', **found)
    assert len(code.splitlines()) < 20 and sfcore.read("out.rsf").samples[0] == pytest.approx(2 * line.samples[0])


def test_every_hook_tool_and_page_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES if page.stem != "reference")
    tools = re.findall(r"^  ([a-z]+) ", shell("sfcore").text.partition("\ncommands")[0], re.MULTILINE)
    assert len(tools) > 50
    for name in (*tools, *(name for name in vars(Hooks) if name.startswith("sfcore_"))):
        assert f"`{name}`" in manual
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_reference_is_up_to_date():
    bundled = " ".join(sorted(path.name.removeprefix("sfcore_") for path in ROOT.glob("plugins/sfcore_*")))
    assert shell(f"sfcore reference {bundled}").text == (ROOT / "docs/reference.md").read_text(), "run make reference"


def test_the_example_format_and_grid_tool_work_by_suffix_and_from_a_pipe():
    (code,) = (block for block in examples(ROOT / "docs/plugins.md", "python") if "demean" in block)
    Path("in.rows").write_text("# rows\n1 3\n5 9\n")
    Path("SConstruct").write_text("from sfcore.scons import *\nFlow('built.rows', 'in.rows', 'demean')\nEnd()")
    command = "cat in.rows | sfcore demean dt=0.002 means=means.rows > out.rsf && scons -Q"
    shell(command, **install_plugin("site", "sfcore_rows", code))
    assert np.loadtxt("means.rows").tolist() == [2, 7] and np.loadtxt("built.rows").tolist() == [[-1, 1], [-2, 2]]
    assert sfcore.read("out.rsf").axis(1).d == 0.002
