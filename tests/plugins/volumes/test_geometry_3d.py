"""Bins, files, plots and synthetic data in 3D."""

import matplotlib.image
import numpy as np
import pytest
import segyio

import sfcore
from sfcore import Area, Axis, Grid, InputError, Output, Traces, bin_grid
from sfcore_basics import bin, nmo, stack, window
from sfcore_plot import plot
from sfcore_synthetic import synth
from support import outside, peak, refusal, shell
from time_models import line_over, on_the_map
from volume_models import RECORD, Plane, Point, binned, survey_over

PATCH = {
    "ns": 8,
    "ds": 100,
    "nsy": 6,
    "dsy": 120,
    "noff": 8,
    "doff": 50,
    "ooff": -175,
    "noffy": 6,
    "doffy": 80,
    "ooffy": -200,
}
SHORT = {"vp": 2000, "nt": 151, "dt": 0.004, "freq": 25}


def moved(data, azimuth, jitter=0.0):
    """On the map, with what was x towards this azimuth."""
    headers, random, places = data.headers, np.random.default_rng(0), {}
    for end in "sg":
        own = 431000 + 6204000j + (headers[f"{end}x"] + 1j * headers[f"{end}y"]) * np.exp(1j * np.radians(90 - azimuth))
        own = own + random.normal(0, jitter, (len(own), 2)) @ [1, 1j] * (end == "g")
        places |= {f"{end}x": own.real.round(2), f"{end}y": own.imag.round(2)}
    return data.replace(headers=headers.replace(**places))


@pytest.mark.parametrize(("azimuth", "jitter"), [(90, 0), (63.4, 0), (121, 0), (63.4, 2)])
def test_the_bins_of_a_regular_survey_are_found_at_any_azimuth(azimuth, jitter):
    data, fold = synth(depths=[300], **PATCH | {"dsy": 160}, **SHORT), Output()
    grid = bin_grid(moved(data, azimuth, jitter))
    assert (grid.azimuth, grid.x.d, grid.y.d) == pytest.approx((azimuth, 25, 40), abs=0.5 if jitter else 0.01)
    bin(moved(data, azimuth, jitter), fold=fold)
    midpoints = [(data.headers[f"s{axis}"] + data.headers[f"g{axis}"]) / 2 for axis in "yx"]
    expected = np.histogram2d(*midpoints, [np.arange(-120, 921, 40), np.arange(-100, 801, 25)])[0]
    assert np.array_equal(fold.value.values, expected)


def test_scattered_midpoints_get_their_box_and_a_useful_fold():
    data = moved(survey_over([], binned(30, 16, 6), time=Axis(4, 0, 0.004)), 70)
    grid = bin_grid(data)
    assert grid.azimuth == pytest.approx(70, abs=1) and grid.x.d == grid.y.d and 4 < len(data) / grid.n < 15
    given = bin_grid(data, Area(dx=50, dy=20, azimuth=160))
    assert (given.x.d, given.y.d, given.azimuth) == (50, 20, 160) and given.y.n > 3 * given.x.n


def test_lines_stay_lines():
    line = on_the_map(line_over([]))
    bent = line.headers["sx"] - 4e5, line.headers["gx"] - 4e5
    crooked = line.replace(headers=line.headers.replace(sy=np.abs(bent[0] - 600), gy=np.abs(bent[1] - 600), offset=0))
    assert bin_grid(line) is bin_grid(crooked) is None
    assert bin_grid(sfcore.read(outside("field/east_texas.sgy"), scalco=1).only_live()) is None
    assert bin_grid(synth(depths=[300], **PATCH, **SHORT), Area(ny=1)) is None


@pytest.mark.parametrize("side", [1, -1])
def test_a_stack_keeps_the_line_numbers_and_segyio_reads_it_as_a_cube(side):
    data = bin(moved(synth(depths=[300], **PATCH, **SHORT), 200))
    numbers = {"iline": 500 + 2 * side * data.headers["iline"], "xline": 1000 + data.headers["xline"]}
    sfcore.write(data.replace(headers=data.headers.replace(**numbers), attributes={}), "survey.sgy")
    shell(
        "sfcore nmo survey.sgy vel=2000 | sfcore stack > stack.rsf && sfcore convert stack.rsf format=segy > stack.sgy"
    )
    volume = sfcore.read("stack.rsf")
    with segyio.open("stack.sgy") as file:
        assert set(file.ilines) == set(numbers["iline"]) and set(file.xlines) == set(numbers["xline"])
        assert np.array_equal(segyio.tools.cube(file), volume.values)
        row = (list(file.ilines).index(numbers["iline"][99])) * len(file.xlines) + numbers["xline"][99] - 1001
        header = file.header[int(row)]
        place = np.array([header[181], header[185]]) * sfcore.headers.scalar_factor(header[71])
        assert place == pytest.approx([data.headers["cdpx"][99], data.headers["cdpy"][99]], abs=0.2)
    again = sfcore.as_grid(sfcore.read("stack.sgy"))
    assert np.array_equal(again.values, volume.values)
    assert peak(volume.values[10, 12], RECORD, 0.3, 0.05) == pytest.approx((0.3, 1), 0.03)
    part = sfcore.as_traces(window(volume, f2=3, f3=2)).headers
    assert (part["xline"][0], part["iline"][0]) == (1004, file.ilines[2])


def test_part_of_a_survey_keeps_its_bins():
    data = moved(synth(depths=[300], **PATCH, scatter=20, **SHORT), 50)
    assert stack(window(data, key="fldr", min=20)).axes == stack(data).axes


def test_a_cube_from_another_program_is_a_volume_when_the_user_says_so():
    sfcore.write(Grid(np.ones((5, 6, 251), "f"), (RECORD, Axis(6, 0, 25), Axis(5, 0, 25))), "cube.rsf")
    assert "layout=volume" in refusal("sfcore timemig cube.rsf vel=2000 > image.rsf")
    shell("sfcore timemig cube.rsf vel=2000 layout=volume > image.rsf")
    assert sfcore.read("image.rsf").values.shape == (5, 6, 251)


def test_synth_has_the_times_of_planes_points_and_domes():
    stations = source, receiver = binned(4, 4, 3, 100, 100)
    like = survey_over([], stations)
    slope = np.tan(np.radians(20)) * np.exp(1j * np.radians(90 - 130))
    made = synth(vp=2000, like=like, freq=25, depths=[500], slopes=[slope.real], yslopes=[slope.imag])
    assert made.samples == pytest.approx(survey_over([Plane(0, 500, 20, 130)], stations).samples, abs=1e-4)
    made, exact = (
        synth(vp=2000, like=like, freq=25, points=[90, 200, 450]).samples,
        survey_over([Point(90 + 200j, 450)], stations).samples,
    )
    assert made / made.max(axis=1, keepdims=True) == pytest.approx(exact / exact.max(axis=1, keepdims=True), abs=1e-3)
    around = (np.arange(-600, 601, 4) + 1j * np.arange(-600, 601, 4)[:, None]).ravel()
    depths = 400 + 900 - np.sqrt(900**2 - np.abs(around) ** 2)
    for trace, s, g in zip(
        synth(vp=2000, like=like, freq=25, domes=[50, 0, 400, 900]).samples, source, receiver, strict=True
    ):
        fermat = (np.hypot(np.abs(around + 50 - s), depths) + np.hypot(np.abs(around + 50 - g), depths)).min() / 2000
        assert peak(trace, RECORD, fermat, 0.02)[0] == pytest.approx(fermat, abs=2e-4)


def test_what_synth_cannot_do_in_3d_is_named():
    for given, cause in (
        ({"vp": Grid(np.array([2000.0, 3000]), [Axis(2, 0, 900, "Depth")]), "depths": [300]}, "constant velocity"),
        ({"diffractors": [0, 300]}, "give points="),
        ({"points": [0, 300]}, "x,y,z"),
        ({"domes": [0, 0, -5, 100]}, "below the surface"),
        ({"depths": [300], "yslopes": [0.1, 0.2]}, "one for each"),
        ({}, "nothing to model"),
    ):
        with pytest.raises(InputError, match=cause):
            synth(**PATCH, **SHORT | given)


def test_plot_slices_a_volume_and_maps_have_y_upwards():
    volume = stack(nmo(synth(depths=[300], **PATCH, **SHORT), vel=2000))
    text = plot([volume], at=[0.3, 112.5, 220], format="svg").decode()
    assert all(title in text for title in ("Midpoint y 220", "Midpoint x 112.5", "Time 0.3 s"))
    marked = np.zeros_like(volume.values)
    marked[-5:, :5, 75] = 1
    for name, grid, options in (
        ("slice", volume.replace(values=marked), {"axis": 1, "at": [0.3]}),
        ("map", Grid(marked[..., 75], volume.axes[1:]), {}),
    ):
        sfcore.write(plot([grid], cmap="autumn", min=0, max=1, colorbar=False, **options), f"{name}.png")
        picture = matplotlib.image.imread(f"{name}.png")
        rows, columns = np.nonzero((picture[..., :3] == [1, 1, 0]).all(axis=-1))
        assert rows.max() < len(picture) / 2 and columns.max() < picture.shape[1] / 2
    fields = Grid(np.array([marked, 2 * marked]), (*volume.axes, Axis(2)), attributes={"fields": "one,two"})
    assert plot([fields], field="two") != plot([fields])
    for options, cause in (
        ({"field": "three"}, "none of one, two"),
        ({"at": [0.3]}, "at=t,x,y"),
        ({"axis": 1, "at": [9]}, "within axis 1"),
    ):
        with pytest.raises(InputError, match=cause):
            plot([fields], **options)


def test_bins_that_miss_the_survey_or_have_no_coordinates_are_refused():
    data = synth(depths=[300], **PATCH, **SHORT)
    with pytest.raises(InputError, match="no midpoint falls in the bins"):
        stack(data, oy=5000, ny=4)
    with pytest.raises(InputError, match="need coordinates"):
        stack(Traces(data.samples, data.time, {}), dy=25)
    with pytest.raises(InputError, match="map_bins=1,2 should be"):
        stack(data.replace(attributes={"map_bins": "1,2"}))
