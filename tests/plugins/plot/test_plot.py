import io
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest

from sfcore import Axis, Grid, Horizons, InputError
from sfcore_plot import plot
from support import TIME, field_of, flat_line

Z, X = Axis(50, 0, 10, "Depth", "m"), Axis(60, 1000, 25, "Distance", "m")
VELOCITY = field_of(lambda x, z: 1500 + z, Z, X, label="Velocity", unit="m/s")
IMAGE = field_of(lambda x, z: np.sin(z / 20), Z, X)
FLAT = Horizons({"_top $a$": (np.array([1000.0, 2475]), np.array([100.0, 100]))}, "depth")


def texts(*data, **given):
    page = ElementTree.fromstring(plot(list(data), format="svg", **given))
    return ["".join(element.itertext()) for element in page.iter("{http://www.w3.org/2000/svg}text")]


def pixels(data, **given):
    return matplotlib.image.imread(io.BytesIO(plot(data, dpi=60, colorbar=False, **given)))[:, :, :3]


def test_axes_and_the_colour_bar_have_labels_with_units():
    assert {"Depth (m)", "Distance (m)", "Velocity (m/s)"} <= set(texts(VELOCITY))
    assert "Velocity (m/s)" not in texts(VELOCITY, colorbar=False)
    assert {"Down (m)", "Along (m)"} <= set(texts(VELOCITY, label1="Down", label2="Along"))


def test_depth_runs_downwards_and_horizons_lie_at_their_depth():
    shades = pixels(VELOCITY, cmap="gray")[:, 240, 0]
    assert shades[40] < shades[120] < shades[200]
    picture = pixels(IMAGE, horizons=FLAT)[:, 100:300]
    red = np.flatnonzero((picture[:, :, 0] - picture[:, :, 1]).max(axis=1) > 0.3)
    assert 40 < red.min() <= red.max() < 60  # a fifth of the way down the frame


def test_one_spike_does_not_wash_out_the_rest():
    spiked = IMAGE.values.copy()
    spiked[0, 0] = 1e6
    middle = np.s_[60:200, 150:400]
    assert pixels(IMAGE.replace(values=spiked))[middle].std() == pytest.approx(pixels(IMAGE)[middle].std(), rel=0.05)
    assert pixels(IMAGE, clip=100)[middle].std() < 0.01


def test_panels_slices_contours_and_overlays():
    cube = Grid(np.ones((20, 60, 50)), (Z, X, Axis(20, 0, 100, "Midpoint", "m")))
    assert {"Midpoint 300 m", "Midpoint 900 m"} <= set(texts(cube, at=[300, 910]))
    found = texts(IMAGE, IMAGE, titles=["a", "b"], contours=VELOCITY, levels=[1777], overlay=VELOCITY)
    assert {"a", "b", "Velocity (m/s)"} <= set(found) and found.count("1777") == 2 and found.count("Depth (m)") == 1


def test_traces_wiggles_and_curves():
    shot = flat_line().take(slice(41))
    assert {"Offset", "Time (s)"} <= set(texts(shot, kind="wiggle"))
    assert "Trace" in texts(flat_line()) and "sx" in texts(flat_line(), key="sx")
    assert {"Depth (m)", "Velocity (m/s)"} <= set(texts(Grid(VELOCITY.values[0], [Z], "Velocity", "m/s")))


def test_text_stays_text():
    title = r'<b>"$\frac{1}{$" & 50%</b>'
    assert {title, "_top $a$"} <= set(texts(IMAGE, title=title, horizons=FLAT))


@pytest.mark.parametrize(("format", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_figure_has_the_same_bytes_every_time(format, mark, monkeypatch):
    first = plot(IMAGE, format=format)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    monkeypatch.setitem(matplotlib.rcParams, "font.size", 30)
    assert first.startswith(mark) and plot(IMAGE, format=format) == first


@pytest.mark.parametrize("value", [0, 7, np.nan])
def test_blank_and_constant_grids_are_drawn(value):
    assert "Depth (m)" in texts(IMAGE.replace(values=np.full((60, 50), value)))


@pytest.mark.parametrize(
    ("data", "given", "cause"),
    [
        (IMAGE, {"cmap": "nope"}, "not one of matplotlib's"),
        (IMAGE, {"min": 5, "max": 1}, "must be below"),
        (IMAGE, {"titles": ["a", "b"]}, "one for each"),
        (IMAGE, {"at": [3]}, "axis 3"),
        (IMAGE.replace(values=IMAGE.values * 1j), {}, "complex"),
        (Grid(np.ones((60, 401)), (TIME, X)), {"horizons": FLAT}, "in depth and the panel is in time"),
        (flat_line(), {"kind": "wiggle"}, "window to 300"),
    ],
)
def test_bad_requests_are_refused(data, given, cause):
    with pytest.raises(InputError, match=cause):
        plot(data, **given)
