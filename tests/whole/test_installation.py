"""sfcore installed away from this checkout. Its dependencies are borrowed, so no network is needed."""

import ast
import re
import runpy
import shutil
import sys
import sysconfig
import zipfile
from pathlib import Path

import numpy as np
import pytest

import sfcore
import sfcore.testing
from support import ROOT, column, flat_line, peak, shell

PIP = f"'{sys.executable}' -m pip --quiet"
SHALLOW = ROOT / "contrib/shallow"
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


def install(package):
    shell(f"env/bin/python -m pip --quiet install --no-deps --no-build-isolation --ignore-installed '{package}'")


def environment_with(package):
    """Returns its site-packages."""
    shell(f"'{sys.executable}' -m venv --without-pip env")
    (site,) = Path("env").glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install(package)
    return site


@pytest.mark.parametrize("source", [from_wheel, from_git])
def test_the_first_pipe_runs_from_an_installed_copy(source, tmp_path):
    site = environment_with(source())
    sfcore.write(flat_line(), "line.sgy")
    shell(f"PATH='{tmp_path}/env/bin'; sfcore velocity v0=2000 nz=101 dz=10 nx=101 dx=20 > vel.rsf && {PIPE}")
    assert Path("image.png").read_bytes().startswith(b"\x89PNG") and len(sfcore.read("cig.rsf").axes) == 3
    where = shell("env/bin/python -c 'import sfcore, sfcore_plot; print(sfcore.__file__, sfcore_plot.__file__)'").text
    assert where.count(str(site)) == 2


def test_a_new_plugin_installs_and_passes_its_own_test():
    environment_with(from_wheel())
    assert "wrote sfcore-my-filter/" in shell("env/bin/sfcore new-plugin my-filter").text
    assert len(Path("sfcore-my-filter/src/sfcore_my_filter/__init__.py").read_text().splitlines()) < 20
    install("./sfcore-my-filter")
    assert "1 passed" in shell("cd sfcore-my-filter && ../env/bin/python -m pytest").text
    assert re.search(r"my_filter +sfcore-my-filter 0.1.0 +tools: my_filter", shell("env/bin/sfcore plugins").text)


def test_the_contributed_plugin_takes_seg2_records_to_an_image_in_a_pipe_and_in_scons(tmp_path):
    environment_with(from_wheel())
    install(SHALLOW)
    shell(f"env/bin/python -m pytest -p no:cacheprovider --basetemp=theirs '{SHALLOW}'")
    line, shot = flat_line(), runpy.run_path(SHALLOW / "tests/seg2_files.py")["shot"]
    for number in range(31):
        Path(f"{number + 1}.dat").write_bytes(shot(line, range(41 * number, 41 * number + 41)))
    manual, path = (SHALLOW / "README.md").read_text(), f"PATH='{tmp_path}/env/bin'"
    shell(" && ".join([path, *re.findall(r"^sfcore .*", manual, re.MULTILINE)]))
    Path("example.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    Path("SConstruct").write_text(
        "from sfcore.scons import *\nFlow('built', Glob('*.dat'), 'nmo vel=2000 | stack | stolt vel=2000')\nEnd()"
    )
    shell("env/bin/python example.py && env/bin/python -m SCons -Q")
    image = sfcore.read("image.rsf")
    assert peak(column(image, 1000), image.axis(1), 0.6, 0.3) == pytest.approx((0.6, 1), rel=0.03)
    assert np.allclose(sfcore.read("built.rsf").values, image.values, atol=1e-5)
    assert np.array_equal(np.sort(sfcore.read("line.sgy").headers["gx"]), np.sort(line.headers["gx"]))


def test_the_contributed_plugin_uses_public_names_alone():
    nodes = [node for path in SHALLOW.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "sfcore"]
    assert {node.module for node in imports} == {"sfcore", "sfcore.testing"}
    assert {name.name for node in imports for name in node.names} <= {*sfcore.__all__, *sfcore.testing.__all__}
