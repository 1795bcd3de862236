"""The flows in sconstructs/, from nothing to their reports."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sfcore
from layer_models import misties
from sfcore_basics import envelope
from support import ROOT, column, likeness, measured, outside, peak, shell
from time_models import decibels

pytestmark = pytest.mark.long


def copied(paper):
    for pattern in ("SConstruct", "reflectors.csv", "seeds.csv", "earth.toml", "*.py", "models"):
        for path in (ROOT / "sconstructs" / paper).glob(pattern):
            (shutil.copytree if path.is_dir() else shutil.copy)(path, path.name)


def test_the_quick_start_images_its_reflectors_in_both_modes():
    copied("quickstart")
    shell("scons -Q -j2 report")
    assert Path("report.html").read_text().count("<img") == 5
    for mode in ("pp", "ps"):
        image = sfcore.read(f"{mode}-image.rsf")
        for depth in (550, 950, 1800):
            assert peak(column(image, 2500), image.axes[0], depth, 60)[0] == pytest.approx(depth, abs=2.5)


def test_the_dome_is_cleaner_by_crs_and_migrates_to_its_depth():
    copied("crs_dome")
    shell("scons -Q -j2 report")
    cmp, crs, image = (sfcore.read(f"{name}.rsf") for name in ("cmp", "crs", "image"))
    quiet = np.s_[60:300, 350:390]
    assert measured("dome, dB", 20 * np.log10(cmp.values[quiet].std() / crs.values[quiet].std())) > 8
    for x in (1400, 2000):
        time = 5 * np.log(1 + (1350 - 450 * np.exp(-(((x - 2000) / 750) ** 2))) / 4500)
        assert peak(column(image, x), image.axes[0], time, 0.05)[0] == pytest.approx(time, abs=0.004)


def test_four_scatterers_focus_at_their_rms_velocities():
    copied("diffractions")
    shell("scons -Q -j2 report")
    velocity, foci, misses = sfcore.read("vfocus.rsf"), sfcore.read("foci.rsf"), []
    for x, z in ((800, 1050), (1600, 1300), (2400, 1150), (3200, 1350)):
        speeds, thicknesses = np.array([1500, 1580, 1690, 1825]), np.array([300, 300, 300, z - 900])
        time = 2 * np.sum(thicknesses / speeds)
        misses.append(column(velocity, x)[round(time / 0.004)] / np.sqrt(2 * thicknesses @ speeds / time) - 1)
        found, strength = peak(column(foci, x), foci.axes[0], time, 0.1)
        assert found == pytest.approx(time, abs=0.006)
        assert abs(strength) > 20 * foci.values.std()
    assert measured("five layers", 100 * np.abs(misses).max()) < 1


def test_partial_migration_cleans_and_fills_with_the_velocity_that_it_finds():
    copied("partial_migration")
    shell("scons -Q -j2 report")
    assert np.allclose(sfcore.read("vmig.rsf").values, 2000, rtol=0.01)
    clean, line, regular = (sfcore.read(f"{name}.rsf").samples for name in ("clean", "line", "regular"))
    assert measured("regularised, dB", decibels(clean, regular) - decibels(clean, line)) > 10
    image, enhanced = (sfcore.read(f"found-{name}.rsf").values for name in ("image", "crs"))
    assert enhanced[:, 350:450].std() < 0.7 * image[:, 350:450].std()
    assert enhanced[40:120, 250].mean() == pytest.approx(image[40:120, 250].mean(), 0.1)


def test_the_salt_is_found_and_what_is_under_it_comes_to_its_depth():
    copied("salt")
    shell("scons -Q -j2 report")
    assert measured("salt, %", 100 * abs(sfcore.read_model("salt.toml").layers[2].value("vp", 3000, 0) / 4500 - 1)) < 2
    image, stack, zero = (sfcore.read(f"{name}.rsf") for name in ("image", "stack", "zero"))
    for x, depth in ((2500, 1620), (4500, 1780), (2000, 2383), (4000, 2417)):
        assert peak(column(image, x), image.axes[0], depth, 100)[0] == pytest.approx(depth, 0.015)
    deep = np.s_[40:200, 235:]
    assert measured("zero-offset check", likeness(stack.values[deep], zero.values[deep])) > 0.8


def test_seven_layers_are_tied_and_their_shear_velocities_found():
    copied("seven_layers")
    shell("scons -Q -j2 report")
    truth, vs, x = sfcore.read_model("earth.toml"), sfcore.read("vs.rsf"), np.arange(500, 2001, 100.0)
    edges = np.vstack([0 * x, truth.depths(x)])
    found = [
        [column(vs, at)[round(z / 5)] for at, z in zip(x, row, strict=True)] for row in (edges[1:] + edges[:-1]) / 2
    ]
    true = [[layer.value("vs", 0, 0)] for layer in truth.layers[:6]]
    assert measured("seven layers, %", 100 * np.abs(np.divide(found, true) - 1).max()) < 1
    ties = misties(sfcore.read("pp-image.rsf"), sfcore.read("ps-image.rsf"), truth, x)
    assert measured("seven layers, tie", np.abs(ties).max()) < 5
    assert measured("iterations", sfcore.read_table("misfit.csv").columns("iteration")["iteration"][-1]) <= 4


def test_the_four_vti_tests_are_as_accurate_as_the_thesis_in_no_more_iterations():
    copied("vti")
    shell("scons -Q -j2 report")
    table = sfcore.read_table("results.csv").columns("true", "thesis", "sfcore", text=["test", "quantity"])
    assert len(table["test"]) == 19
    for test, quantity, true, thesis, ours in zip(*table.values(), strict=True):
        measured(f"{test}, {quantity}", ours)
        rounding = 0.005 * (quantity in ("epsilon", "delta") and thesis == true)  # he gives two decimals
        assert abs(ours - true) <= abs(thesis - true) + rounding, (test, quantity)
    assert "<td>dipping</td>" in Path("report.html").read_text()
    truth, images = (
        sfcore.read_model("models/syncline.toml"),
        [sfcore.read(f"{mode}.rsf") for mode in ("pp", "ss", "ps")],
    )
    for image in images[1:]:
        assert (
            measured("tie in the images", np.abs(misties(images[0], image, truth, (1500, 2000, 4000, 4500))).max()) < 5
        )


def test_in_3d_partial_migration_is_the_cleaner_and_the_cascade_takes_out_noise():
    copied("dome_3d")
    shell("scons -Q -j2 report")
    assert measured("3D paper, velocity, %", 100 * np.abs(sfcore.read("vel.rsf").values / 2000 - 1).max()) < 2
    ratios = []
    for image in (sfcore.read(f"{name}.rsf") for name in ("image", "partial")):
        assert np.unravel_index(image.values[24:33, :28, 150:220].argmax(), (9, 28, 70)) == (4, 18, 25)
        found, size = peak(image.values[26:31, 26:31].mean(axis=(0, 1)), image.axes[0], 0.95, 0.03)
        assert found == pytest.approx(0.95, abs=0.002)
        ratios.append(size / image.values[20:37, 20:37, 255:280].std())
    assert measured("3D paper, partial over conventional, dB", 20 * np.log10(ratios[1] / ratios[0])) > 3
    clean, noisy, rebuilt = (sfcore.read(f"{name}.rsf").samples for name in ("clean", "data", "rebuilt"))
    assert measured("3D paper, cascade, dB", decibels(clean, rebuilt) - decibels(clean, noisy)) > 6


def test_the_land_line_is_edited_and_images_better_from_the_ground_than_from_a_datum():
    copied("land")
    shell("scons -Q -j2 report")
    edits = sfcore.read_table("edits.csv").columns("trace", text=["fault"])
    stations = sfcore.read("placed.rsf").headers["gx"] / 20
    for fault, station in (("reversed", 93), ("dead", 110), ("noisy", 121)):
        assert set(np.flatnonzero(stations == station) + 1) <= set(edits["trace"][edits["fault"] == fault])
    assert len(edits["trace"]) < 1.02 * np.isin(stations, (93, 110, 121)).sum()
    spreads = []
    for image in (sfcore.read(f"image-{name}.rsf") for name in ("aligned", "hills")):
        swings = envelope(image.values[40:360])
        top, base = (np.array([peak(trace, image.axes[0], z, 50)[0] for trace in swings]) for z in (520, 1400))
        # Deconvolution within the band of a sweep leaves a common delay, of less than a period.
        assert measured("land paper, depth", top.mean()) == pytest.approx(520, abs=2800 / 45 / 2)
        assert measured("land paper, thickness", np.mean(base - top)) == pytest.approx(880, abs=5)
        spreads.append(measured("land paper, relief of a flat reflector", top.std()))
    assert spreads[1] < spreads[0]


def test_east_texas_has_continuous_reflectors_at_the_depths_of_its_picks():
    copied("east_texas")
    shell(f"scons -Q image.rsf data='{outside('field/east_texas.sgy')}'")
    image = sfcore.read("image.rsf")
    deep = image.values[:, image.axes[0].values > 2000]
    apart = round(440 / image.axes[1].d)  # a shot interval: further than migration smears noise
    assert measured("East Texas", likeness(deep[apart:], deep[:-apart])) > 0.6
    strength = np.abs(column(image, 3520))
    assert image.axes[0].values[strength.argmax()] == pytest.approx(8900, abs=450)  # the pick at 2.05 s


def test_the_demo_line_is_imaged_at_its_depths_with_no_model():
    copied("autoimage")
    assert not shell("scons -Q -j2 report").errors
    image, true = sfcore.read("image.rsf"), sfcore.read_model("earth.toml")
    for x in (1000, 2000, 3000):
        depths = true.depths(np.array([float(x)]))[:, 0]
        assert [peak(column(image, x), image.axes[0], z, 40)[0] for z in depths] == pytest.approx(depths, rel=0.02)
