"""The manual's examples run, and it names what there is."""

import re
import shutil
from pathlib import Path

import pytest

import sfcore
from land_models import write_field_files
from layer_models import TWO_LAYERS, layered, two_modes
from sfcore.hooks import Hooks
from sfcore_synthetic import synth
from support import ROOT, flat_line, install_plugin, shell
from time_models import Circle, Plane, cmp_geometry, line_over

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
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
    for link in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / link).exists()


def test_the_example_plugin_works_in_a_pipe():
    found = install_plugin("site", "sfcore_power", examples(ROOT / "docs/plugins.md", "python")[0])
    shell("sfcore math n1=1 output=-9 | sfcore power > out.rsf", **found)
    assert sfcore.read("out.rsf").values[0] == -3


def test_every_hook_and_tool_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    tools = re.findall(r"^  ([a-z]+)  ", shell("sfcore").text, re.MULTILINE)
    assert len(tools) > 20
    for name in (*tools, *(name for name in vars(Hooks) if name.startswith("sfcore_"))):
        assert f"`{name}`" in manual
