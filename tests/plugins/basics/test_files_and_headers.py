import json

import numpy as np
import pytest

import sfcore
from sfcore import Axis, Grid, InputError, InputWarning, Output, Traces, locate
from sfcore_basics import convert, grid, headers, info, math, sethead, sort, window
from support import TIME, small_traces, spread_of

CUBE = Grid(np.arange(24, dtype=np.float32).reshape(2, 3, 4), (Axis(4, 0, 0.5), Axis(3, 10, 10), Axis(2, 7, 1)))


def test_info_gives_axes_ranges_and_statistics():
    found = json.loads(info(small_traces(), json=True))
    assert (found["traces"], found["headers"]["gx"], found["axes"][0]["d"]) == (6, [50, 250], 0.004)
    assert found["samples"] == {"min": 0, "max": 47, "rms": pytest.approx(np.sqrt(47 * 95 / 6))}
    assert "n2=3" in info(CUBE) and "samples" not in info(CUBE, stats=False)
    assert "not_finite=24" in info(CUBE.replace(values=CUBE.values * np.nan))


def test_contradicting_coordinates_are_reported_with_the_scalar_that_mends_them():
    data = small_traces(offset=[5000, 10000, 15000] * 2, scalco=-1000)
    assert "scalco=-10" in info(data)
    with pytest.warns(InputWarning, match="scalco=-10"):
        convert(data)


def test_convert_places_cmps_and_reads_a_model_stored_as_time():
    placed = convert(Traces(np.zeros((2, TIME.n)), TIME, {"cdp": [5, 6], "offset": 100}), dx=25, unit="ft")
    assert placed.headers["gx"].tolist() == [50, 75] and placed.unit == "ft"
    model = convert(Traces(np.ones((2, TIME.n)), TIME, {}), dx=25, dz=5, unit="m")
    assert model.axes == (Axis(401, 0, 5, "Depth", "m"), Axis(2, 0, 25, "Distance", "m"))


def test_a_velocity_grid_stored_as_segy_is_a_model():
    velocity = Grid(np.full((3, 4), 2000.0), (Axis(4, 0, 5, "Depth", "m"), Axis(3, 100, 12.5, "Distance", "m")))
    sfcore.write(velocity, "v.sgy")
    assert grid("v.sgy").axes == velocity.axes


def test_headers_as_csv_and_as_madagascars_file():
    data = small_traces(3, sx=0.25)
    assert headers(data, key=["sx", "offset"]) == "sx,offset\n0.25,50\n0.25,100\n0.25,150\n"
    table = Output()
    assert headers(data, tfile=table) == ""
    assert table.value.values[1, [11, 20, 21, 38, 39]].tolist() == [100, -100, 25, 8, 4000]
    sfcore.write(data.to_grid(), "bare.rsf")
    with pytest.raises(InputError, match="here tfile= is written"):
        headers("bare.rsf", tfile="theirs.rsf")
    assert sfcore.read("bare.rsf", tfile=table.value).headers["sx"].tolist() == [0.25] * 3


def test_sethead_assigns_in_order():
    table = sethead(small_traces(), set="sx = 12.5*(i//2); gx=sx+2^3; mine=where(i<1 or i==5, -1, max(i, 3))").headers
    assert table["gx"].tolist() == [8, 8, 20.5, 20.5, 33, 33] and table["mine"].tolist() == [-1, 3, 3, 3, 4, -1]


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('touch x')",
        "sx.real",
        "[1]",
        "'a'",
        "1/0",
        "9**9**9",
        "sx +",
        "nope",
        "sqrt(1,2)",
        "-" * 3000 + "1",
    ],
)
def test_an_expression_is_arithmetic_and_nothing_more(text):
    with pytest.raises(InputError):
        sethead(small_traces(), set=f"sx={text}")


def test_math_knows_axes_other_files_and_header_words():
    np.testing.assert_allclose(math(CUBE, output="input-a+x1+x2*x3", a=CUBE).values[1, 2], 240 + 0.5 * np.arange(4))
    assert math(small_traces(), output="offset").samples[:, 3].tolist() == [50, 100, 150] * 2
    made = math(n1=2, d1=5, n2=2, o2=1, output="x1+x2", unit="m/s")
    assert made.values.tolist() == [[1, 6], [2, 7]] and made.unit == "m/s"
    with pytest.raises(InputError, match="NaN or infinity"):
        math(CUBE, output="1/input")


def test_a_grid_window_keeps_true_coordinates():
    part = window(CUBE, min1=0.4, j1=2, min2=18, n2=1)
    assert part.axes == (Axis(2, 0.5, 1), Axis(2, 7, 1)) and part.values.tolist() == [[5, 7], [17, 19]]
    assert window(CUBE, f3=-1, squeeze=False).values.shape == (1, 3, 4)
    for given in ({"n1": 5}, {"min2": 99}, {"f4": 1}):
        with pytest.raises(InputError, match="empty or leaves"):
            window(CUBE, **given)


def test_a_trace_window_picks_by_header_and_time():
    part = window(small_traces(), key="offset", min=100, where="fldr==2", min1=0.008, max1=0.012)
    assert part.samples.tolist() == [[34, 35], [42, 43]] and part.time.o == 0.008
    with pytest.raises(InputError, match="offset runs from 50 to 150"):
        window(small_traces(), key="offset", min=999)


def test_a_window_of_a_map_line_keeps_its_positions():
    s, g = spread_of([0, 500], [100, 200])
    data = Traces(np.zeros((4, TIME.n)), TIME, {"sx": 0.6 * s, "sy": 0.8 * s, "gx": 0.6 * g, "gy": 0.8 * g})
    np.testing.assert_allclose(locate(window(data, f2=2)).source_x, 500)
    assert locate(sethead(window(data, f2=2), set="sx=7; gx=107; sy=0; gy=0")).source_x.tolist() == [7, 7]


def test_sort_moves_samples_with_their_headers():
    assert sort(small_traces(), key="-offset,max(fldr,0)").samples[:, 0].tolist() == [16, 40, 8, 32, 0, 24]
    assert np.diff(locate(sort(small_traces().take([5, 0, 3]))).midpoint).min() > 0
