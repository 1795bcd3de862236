"""Layered models: their files, their splines and their grids."""

from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import sfcore
from layer_models import layered
from sfcore import Axis, InputError, Layer, LayeredModel, Property, Spline
from sfcore_basics import dix, grid
from sfcore_eikonal import eikonal
from sfcore_kirchhoff import kirchhoff
from support import column, flat_line, peak, refusal, shell

TEXT = """version = 1
unit = "m"

[[layer]]
name = "water"
vp = 1500
vs = 0
base = 300

[[layer]]
name = "sand"
x = [0, 1000, 2000]
vp = [2000, 2200, 2100]
vp_gz = 0.5
vs = 900
epsilon = 0.1
z0 = 300
base.x = [0, 2000]
base.z = [900, 100]

[[layer]]
name = "rock"
vp = 3000
vp_gx = 0.1
vs = 1700
"""


def at(model, name, x, z):
    return model.sample(name, Axis(1, z, 1e-3), Axis(1, x))[0, 0]


def test_a_spline_is_the_natural_one_and_goes_straight_on_or_is_held():
    x, values = np.array([0, 1, 2.5, 3, 7.0]), np.array([1, 3, 2, 2.5, 0.0])
    inside, reference = np.linspace(0, 7, 50), CubicSpline(x, values, bc_type="natural")
    assert np.allclose(
        [Spline(x, values)(inside), Spline(x, values).slope(inside)], [reference(inside), reference(inside, 1)]
    )
    assert np.allclose(Spline(x, values)(np.array([-2, 9])), [1 - 2 * reference(0, 1), 2 * reference(7, 1)])
    assert Spline(x, values, held=True)(np.array([-2, 9])).tolist() == [1, 0]


def test_a_file_gives_its_velocities_and_is_written_back_as_it_was():
    Path("model.toml").write_text(TEXT)
    model = sfcore.read_model("model.toml")
    assert [at(model, "vp", 1000, z) for z in (100, 400, 600)] == [1500, 2250, 3100]
    assert [at(model, "vp", 1900, z) for z in (299, 301)] == [1500, 3190]  # the sand has pinched out
    assert [at(model, "epsilon", 0, z) for z in (100, 400)] == pytest.approx([0, 0.1])
    assert at(model.to("km"), "vp", 1, 0.4) == pytest.approx(2.25)
    sfcore.write(model, "again.toml")
    assert Path("again.toml").read_text() == TEXT


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf" + TEXT.replace("\n", "\r\n").encode(),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.upper().replace('"M"', '"m"').encode(),
        TEXT.replace("base.x = [0, 2000]\nbase.z = [900, 100]", "base = { x = [2000, 0], z = [100, 900] }").encode(),
    ],
)
def test_a_file_may_be_saved_in_any_usual_way(content):
    Path("model.toml").write_bytes(content)
    assert at(sfcore.read_model("model.toml"), "vp", 1000, 400) == 2250


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("vp_gz", "vp_gzz", "did you mean vp_gz"),
        ("vp = 1500", "vp = 1500,5", "not valid TOML.*line 6"),
        ("vp = 1500", 'vp = "fast"', "vp of layer water is 'fast'"),
        ("vp = 1500\n", "", "layer water needs vp"),
        ("base = 300\n", "", "layer water needs a base"),
        ("vs = 1700", "vs = 1700\nbase = 2000", "layer rock is the last"),
        ("[900, 100]", "[900, 100, 50]", "base of layer sand has 3 values"),
        ("[0, 1000, 2000]", "[0, 1000, 1000]", "two values at one x"),
        ('"rock"', '"sand"', "a name of its own"),
        ("version = 1", "version = 2", "later sfcore"),
        ('"m"', '"s"', "should be a length"),
        ("vp_gx = 0.1", "vp_gx = -3", "vp is .* at x="),
    ],
)
def test_a_fault_in_a_file_is_named(old, new, cause):
    Path("model.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=cause):
        grid("model.toml")


def test_names_stay_text():
    name = 'a "b" \\ [[layer]]\n$x \x7f é'
    sfcore.write(LayeredModel([Layer(name, {"vp": Property.of(1.5e-3)})]), "model.toml")
    assert sfcore.read_model("model.toml").layers[0].name == name


def test_a_grid_keeps_the_vertical_time_across_an_interface():
    values = grid(layered(1500, 333.3, 4000), nz=21, dz=50, oz=25).values
    assert np.sum(50 / values) == pytest.approx(333.3 / 1500 + 716.7 / 4000, 1e-6)


def test_tools_grid_a_layered_model_as_far_as_they_need():
    model = layered(2000, 700, 3000)
    image = kirchhoff(flat_line(), vp=model, nz=121, dz=10)
    assert peak(column(image, 1000), image.axes[0], 600, 50)[0] == pytest.approx(600, abs=1)
    assert eikonal(model, sx=5000, nz=101, dz=10, ox=5000, nx=1).values[0, 0, -1] == pytest.approx(0.45, abs=2e-4)
    assert eikonal(model, sx=5000).axes[1].o < 4300
    assert dix(model, inverse=True, nt=3, dt=0.35).values[1] == pytest.approx(2000)


def test_the_command_line_plots_and_grids_a_model_from_a_pipe():
    Path("model.toml").write_text(TEXT)
    assert "sand" in shell("cat model.toml | sfcore plot format=svg").text
    shell(
        "cat model.toml | sfcore grid field=vs dz=10 dx=100 > vs.rsf && sfcore plot vs.rsf overlay=model.toml > vs.png"
    )
    assert sfcore.read("vs.rsf").values[0, [10, 50, 100]].tolist() == [0, 900, 1700]
    assert "sfcore grid" in refusal("sfcore smooth model.toml rect1=3 > out.rsf")
