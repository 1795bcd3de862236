"""sfcore installed away from this checkout. Its dependencies are borrowed, so no network is needed."""

import shutil
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

import sfcore
from support import ROOT, flat_line, shell

PIP = f"'{sys.executable}' -m pip --quiet"
PIPE = "sfcore gain line.sgy | sfcore kirchhoff vp=vel.rsf gathers=cig.rsf | sfcore plot > image.png"


def from_wheel():
    shell(f"{PIP} wheel --no-deps --no-build-isolation --wheel-dir wheels '{ROOT}'")
    (wheel,) = Path("wheels").iterdir()
    assert all(name.startswith("sfcore") for name in zipfile.ZipFile(wheel).namelist())
    return wheel


def from_git():
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [from_wheel, from_git])
def test_the_first_pipe_runs_from_an_installed_copy(source, tmp_path):
    shell(f"'{sys.executable}' -m venv --without-pip env")
    (site,) = Path("env").glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shell(f"env/bin/python -m pip --quiet install --no-deps --no-build-isolation --ignore-installed '{source()}'")
    sfcore.write(flat_line(), "line.sgy")
    shell(f"PATH='{tmp_path}/env/bin'; sfcore velocity v0=2000 nz=101 dz=10 nx=101 dx=20 > vel.rsf && {PIPE}")
    assert Path("image.png").read_bytes().startswith(b"\x89PNG") and len(sfcore.read("cig.rsf").axes) == 3
    where = shell("env/bin/python -c 'import sfcore, sfcore_plot; print(sfcore.__file__, sfcore_plot.__file__)'").text
    assert where.count(str(site)) == 2
