"""The flows in sconstructs/, from nothing to their reports."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sfcore
from support import ROOT, column, likeness, measured, outside, peak, shell


def copied(paper):
    for name in ("SConstruct", "reflectors.csv"):
        if (ROOT / "sconstructs" / paper / name).exists():
            shutil.copy(ROOT / "sconstructs" / paper / name, name)


def test_the_quick_start_images_its_reflectors_in_both_modes():
    copied("quickstart")
    shell("scons -Q -j2 report")
    assert Path("report.html").read_text().count("<img") == 5
    for mode in ("pp", "ps"):
        image = sfcore.read(f"{mode}-image.rsf")
        for depth in (550, 950, 1800):
            assert peak(column(image, 2500), image.axes[0], depth, 60)[0] == pytest.approx(depth, abs=2.5)


def test_east_texas_has_continuous_reflectors_at_the_depths_of_its_picks():
    copied("east_texas")
    shell(f"scons -Q image.rsf data='{outside('field/east_texas.sgy')}'")
    image = sfcore.read("image.rsf")
    deep = image.values[:, image.axes[0].values > 2000]
    apart = round(440 / image.axes[1].d)  # a shot interval: further than migration smears noise
    assert measured("East Texas", likeness(deep[apart:], deep[:-apart])) > 0.6
    strength = np.abs(column(image, 3520))
    assert image.axes[0].values[strength.argmax()] == pytest.approx(8900, abs=450)  # the pick at 2.05 s
