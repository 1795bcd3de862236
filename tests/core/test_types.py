import threading

import numpy as np
import pytest

from sfcore import (
    Axis,
    Grid,
    Headers,
    InputError,
    Model,
    Traces,
    allocate,
    as_grid,
    as_traces,
    concatenate,
    locate,
    map_blocks,
    trace_cells,
)
from sfcore.parallel import using_threads
from support import TIME, field_of, small_traces, spread_of

Z, X = Axis(11, 0, 10, "Depth", "m"), Axis(5, -100, 50, "Distance", "m")


def located(**columns):
    count = max(np.size(column) for column in columns.values())
    return Traces(np.zeros((count, TIME.n), np.float32), TIME, columns)


def test_a_grid_refuses_axes_in_array_order():
    with pytest.raises(InputError, match="first axis is the last"):
        Grid(np.zeros((5, 11)), (X, Z))


def test_an_overridden_axis_keeps_its_end():
    assert Z.overridden(None, 20, 5) == Axis(17, 20, 5, "Depth", "m")
    with pytest.raises(InputError, match="past its end"):
        Z.overridden(None, 500, None)


def test_standard_words_read_as_zero_and_others_suggest():
    headers = Headers(2, offset=[1, 2])
    assert headers["gelev"].tolist() == [0, 0] and "gelev" not in headers
    with pytest.raises(InputError, match="did you mean offset"):
        headers["ofset"]


def test_maps_and_picks_compose_and_read_nothing_early():
    asked = []
    source = small_traces()
    data = Traces(lambda rows: asked.append(rows.tolist()) or source.read(rows), source.time, source.headers)
    picked = data.map(lambda samples, rows: samples + data.headers["offset"][rows, None]).take([4, 1])
    assert asked == []
    assert picked.samples[:, 0].tolist() == [32 + 100, 8 + 100]
    assert asked == [[4, 1]]


def test_nan_is_refused_by_its_trace():
    samples = np.zeros((4, TIME.n), np.float32)
    samples[2, 7] = np.nan
    with pytest.raises(InputError, match="trace 3 holds NaN"):
        Traces(samples, TIME, {}).take([3, 2]).read(slice(None))


def test_many_inputs_are_one_line_with_one_time_axis():
    line = concatenate([small_traces(), small_traces(3, cdp=7)])
    assert line.headers["cdp"].tolist() == [0] * 6 + [7] * 3
    assert line.read([7, 0])[:, 0].tolist() == [8, 0]
    with pytest.raises(InputError, match="one time axis"):
        concatenate([small_traces(), small_traces(samples=9)])


@pytest.mark.parametrize("azimuth", [0, 30, 90, 135])
def test_map_coordinates_project_on_the_line(azimuth):
    s, g = spread_of([0, 100, 200], [50, 300])
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    geometry = locate(located(sx=5e5 + s * east, sy=6.7e6 + s * north, gx=5e5 + g * east, gy=6.7e6 + g * north))
    start = 5e5 * (azimuth == 90)
    np.testing.assert_allclose(geometry.source_x - start, s, atol=1e-6)
    np.testing.assert_allclose(geometry.receiver_x - start, g, atol=1e-6)


def test_a_crooked_line_keeps_true_offsets():
    geometry = locate(located(sx=[0, 1000, 2000], sy=[0, 0, 0], gx=[300, 1300, 2300], gy=[400, -400, 400]))
    np.testing.assert_allclose(geometry.offset, 500)


def test_spacing_and_weights_survive_feathering_and_rounded_map_coordinates():
    s, g = spread_of(np.arange(0, 2000, 50), np.arange(100, 1200, 25))
    turned = [at * np.exp(0.7j) + 5e5 + 6e6j for at in (s, s + (g - s) * np.exp(0.05j))]
    sx, sy, gx, gy = (part.round() for at in turned for part in (at.real, at.imag))
    weights, spacing = trace_cells(locate(located(sx=sx, sy=sy, gx=gx, gy=gy)))
    assert spacing == pytest.approx(12.5, rel=0.03) and np.abs(weights - 1).max() < 0.1


def test_spacing_survives_scatter_in_every_traces_source():
    s, g = spread_of(np.arange(0, 2000, 50), np.arange(100, 1200, 25))
    scatter = np.random.default_rng(0).uniform(-1, 1, (2, len(s))).round(1)
    weights, spacing = trace_cells(locate(located(sx=s + scatter[0], gx=g + scatter[1])))
    assert spacing == pytest.approx(12.5, rel=0.03) and np.abs(weights - 1).max() < 0.1


def test_a_stack_may_have_its_place_in_sx_alone():
    assert locate(located(sx=[10, 20, 30])).receiver_x.tolist() == [10, 20, 30]


def test_depths_come_from_elevations_and_shot_depth():
    geometry = locate(located(sx=[1], gx=[2], selev=120, sdepth=15, gelev=-80), datum=100)
    assert (geometry.source_z[0], geometry.receiver_z[0]) == (-5, 180)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"sx": [0, 1], "gx": [1, 3], "offset": [100, 200], "scalco": -100}, "scalco=1"),
        ({"sx": [0, 1], "gx": [1, 3], "counit": 2}, "seconds of arc"),
        ({"cdp": [1, 2], "offset": [100, 100]}, "as dx="),
        ({"sx": [0, np.nan], "gx": [1, 3]}, "sx of trace 2"),
    ],
)
def test_doubtful_geometry_is_refused_with_its_remedy(columns, cause):
    with pytest.raises(InputError, match=cause):
        locate(located(**columns))


def test_cdp_numbers_and_dx_place_traces():
    geometry = locate(located(cdp=[601, 603], offset=[100, -40]), dx=12.5)
    assert geometry.midpoint.tolist() == [0, 25] and geometry.offset.tolist() == [100, -40]


def test_cmp_spacing_is_found_in_shot_and_in_cmp_geometry():
    s, g = spread_of(np.arange(0, 500, 50), np.arange(25, 600, 25))
    assert trace_cells(locate(located(sx=s, gx=g)))[1] == 12.5
    m, far = spread_of(np.arange(0, 500, 12.5), np.arange(50, 600, 50))
    assert trace_cells(locate(located(sx=2 * m - far, gx=far)))[1] == 12.5


@pytest.mark.parametrize(
    ("labels", "given", "sx", "gx"),
    [
        (("Offset", "Midpoint"), {}, 950, 1050),
        (("Half-offset", "CMP"), {}, 900, 1100),
        (("Offset", "Shot"), {}, 1000, 1100),
        (("Midpoint", "Offset"), {}, -400, 600),
        (("", ""), {"layout": "cmp", "half": True}, 900, 1100),
    ],
)
def test_a_regular_cube_has_positions(labels, given, sx, gx):
    cube = Grid(np.zeros((2, 3, 4)), (Axis(4), Axis(3, 100, 10, labels[0]), Axis(2, 1000, 50, labels[1])))
    geometry = locate(as_traces(cube, **given))
    assert (geometry.source_x[0], geometry.receiver_x[0]) == (sx, gx)


def test_an_unlabelled_cube_is_not_guessed_at():
    cube = Grid(np.zeros((2, 3, 4)), (Axis(4), Axis(3), Axis(2)))
    with pytest.raises(InputError, match="give layout="):
        locate(as_traces(cube))
    with pytest.raises(InputError, match="half=y or n"):
        as_traces(cube, "cmp")


def test_only_even_traces_are_a_grid():
    assert as_grid(located(sx=[10, 20, 30], gx=[10, 20, 30])).axis(2)[:3] == (3, 10, 10)
    with pytest.raises(InputError, match="not evenly spaced"):
        as_grid(located(sx=[10, 12, 30], gx=[10, 12, 30]))


def test_a_model_is_linear_between_nodes_and_constant_past_them():
    model = Model(vp=field_of(lambda x, z: 2000 + x + 3 * z, Z, X))
    np.testing.assert_allclose(model.sample("vp", Axis(2, 15, 200), Axis(2, -300, 325)), [[1945, 2200], [2070, 2325]])


def test_stated_units_are_converted():
    grid = Grid(np.full((5, 11), 2.0), (Z.to("km"), X.to("km")), unit="km/s")
    feet = Model(vp=grid).to("ft").field("vp")
    assert feet.values[0, 0] == pytest.approx(2000 / 0.3048) and feet.axes[1].d == pytest.approx(50 / 0.3048)
    assert Model(vp=grid.replace(axes=(Z, X))).to().field("vp").values[0, 0] == 2000


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf])
def test_a_bad_velocity_is_refused_with_its_position(bad):
    grid = field_of(lambda x, z: 2000, Z, X)
    grid.values[3, 4] = bad
    with pytest.raises(InputError, match="at x=50, z=40"):
        Model(vp=grid)


def test_an_impossible_array_is_refused_before_it_is_made():
    with pytest.raises(InputError, match="the image would take 4 PB"):
        allocate((10**5,) * 3, "the image")


def test_blocks_run_together_and_come_back_in_order():
    meeting = threading.Barrier(2, timeout=30)
    with using_threads(2):
        assert map_blocks(lambda block: (meeting.wait(), block)[1], range(4)) == [0, 1, 2, 3]
        with pytest.raises(ZeroDivisionError):
            map_blocks(lambda block: 1 / block, [1, 0, 2])
