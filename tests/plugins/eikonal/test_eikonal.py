import numpy as np
import pytest
from scipy.ndimage import map_coordinates

import sfcore
from sfcore import Axis, Grid, InputError
from sfcore_eikonal import eikonal
from support import field_of, gradient_time, measured, outside


def nodes(z, x):
    return np.meshgrid(x.values, z.values, indexing="ij")


def solved(velocity, source, **more):
    return eikonal(velocity, sx=source[0], sz=source[1], **more).values[0]


def gradient_error(count, source=(2500, 0), aspect=1, gx=0.0):
    z, x = Axis(count, 0, 5000 / (count - 1)), Axis((count - 1) // aspect + 1, 0, 5000 * aspect / (count - 1))
    times = solved(field_of(lambda x, z: 1500 + gx * x + 0.6 * z, z, x), source)
    error = np.abs(times - gradient_time(source, *nodes(z, x), 1500, gx, 0.6))
    return error[x.n // 5 : -x.n // 5, : -z.n // 5].max() if gx else error.max()  # true rays leave the sides


def test_the_benchmark_model_is_within_ten_microseconds_and_second_order():
    errors = np.array([gradient_error(count) for count in (126, 251, 501, 1001)])
    assert measured("error in s", errors[-1]) < 1e-5
    assert measured("least order", np.log2(errors[:-1] / errors[1:]).min()) >= 1.8


@pytest.mark.parametrize(
    ("source", "aspect", "gx"), [((2501.3, 702.2), 1, 0), ((2507, 3), 5, 0), ((2511.1, 2003), 1, -0.2)]
)
def test_turning_rays_from_a_source_off_the_nodes(source, aspect, gx):
    assert gradient_error(1001, source, aspect, gx) < 1e-5


@pytest.mark.parametrize(
    "source", [(0, 50), (1e-9, 50), (0.02, 49.99), (12.5, 52.5), (-200, 0), (800, 200), (-200, 111), (333, 200)]
)
def test_a_uniform_medium_is_exact_wherever_the_source_is(source):
    z, x = Axis(41, 0, 5), Axis(41, -200, 25)
    across, down = nodes(z, x)
    times = solved(field_of(lambda x, z: 2000, z, x), source)
    np.testing.assert_allclose(times, np.hypot(across - source[0], down - source[1]) / 2000, atol=1e-6)


@pytest.mark.parametrize("contrast", [1.5, 5, 30])
@pytest.mark.parametrize("upright", [False, True])
def test_head_waves_arrive_on_time(contrast, upright):
    """The slowness is linear across the contact's cell, which puts the interface in its middle."""
    z, x = Axis(101, 0, 1), Axis(601, 0, 1)
    velocity = field_of(lambda x, z: np.where(z > 50, 300 * contrast, 300), z, x)
    turned = Grid(velocity.values.T, (x, z))
    times = solved(turned, (0, 0)).T if upright else solved(velocity, (0, 0))
    across, down = (part[:, :50] for part in nodes(z, x))
    legs, sine = 2 * 50.5 - down, 1 / contrast
    cosine = np.sqrt(1 - sine**2)
    head = np.where(across * cosine > legs * sine, (across * sine + legs * cosine) / 300, np.inf)
    np.testing.assert_allclose(times[:, :50], np.minimum(np.hypot(across, down) / 300, head), atol=0.3 / 300)


@pytest.mark.parametrize(("dz", "dx"), [(10, 50), (10, 80), (50, 10)])
@pytest.mark.parametrize("refine", [None, 1])
def test_long_thin_cells_under_a_slow_top_row_stay_between_the_straight_ray_bounds(dz, dx, refine):
    z, x = Axis(1000 // dz + 1, 0, dz), Axis(2400 // dx + 1, 0, dx)
    times = solved(field_of(lambda x, z: np.where(z < 5, 2000, 2250), z, x), (1200, 0), refine=refine)
    fast = np.hypot(nodes(z, x)[0] - 1200, nodes(z, x)[1]) / 2250
    top = np.linspace(1 / 2000, 1 / 2250, 1000)
    head_wave_delay = 2 * dz * np.sqrt(top**2 - top[-1] ** 2).mean()
    assert (times - fast).min() > -0.003 and (times - fast).max() < head_wave_delay + 0.003


def test_the_output_grid_is_the_users_and_v_of_z_is_the_same_at_every_x():
    z = Axis(201, 0, 10)
    times = eikonal(Grid(1500 + 0.6 * z.values, [z]), sx=-100, nx=30, dx=25, oz=3, dz=33, nz=40)
    assert [axis[:3] for axis in times.axes[:2]] == [(40, 3, 33), (30, 0, 25)]
    np.testing.assert_allclose(
        times.values[0], gradient_time((-100, 0), *nodes(*times.axes[:2]), 1500, 0, 0.6), atol=2e-5
    )


def test_a_wave_finds_its_way_back_around_walls():
    z = x = Axis(201, 0, 1)
    walls = field_of(
        lambda x, z: np.where((abs(z - 60) < 12) & (x < 150) | (abs(z - 140) < 12) & (x > 50), 100, 3000), z, x
    )
    corners = np.array([10 + 10j, 150 + 48j, 150 + 72j, 50 + 128j, 50 + 152j, 190 + 190j])
    assert solved(walls, (10, 10))[190, 190] == pytest.approx(np.abs(np.diff(corners)).sum() / 3000, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_times_stay_causal_in_a_medium_of_random_thirty_to_one_blocks(seed):
    z, x = Axis(120, 0, 2), Axis(150, 0, 3)
    speeds = np.kron(np.random.default_rng(seed).choice([200.0, 1000, 6000], (25, 20)), np.ones((6, 6)))
    a, b = (201, 100), (42, 220)
    times, back = (solved(Grid(speeds, (z, x)), source, refine=1).astype(float) for source in (a, b))
    around = np.pad(times, 1, constant_values=np.inf)
    earliest = np.minimum.reduce([around[2:, 1:-1], around[:-2, 1:-1], around[1:-1, 2:], around[1:-1, :-2]])
    assert np.count_nonzero(times < earliest) == 1  # the source is the only place where a wave starts
    assert (np.abs(np.diff(times, axis=1)) <= z.d * (1 / speeds[:, 1:] + 1 / speeds[:, :-1]) / 2 + 1e-6).all()
    assert (times >= np.hypot(*(n - s for n, s in zip(nodes(z, x), a, strict=True))) / 6000 - 1e-7).all()
    assert times[14, 110] == pytest.approx(back[67, 50], rel=0.03)


@pytest.mark.parametrize("sx", [1000, 4600, 6000])
def test_marmousi_is_within_three_parts_in_a_thousand_of_a_converged_peer(sx):
    peer = pytest.importorskip("eikonalfm")
    model, k = sfcore.read(outside("models/marmousi_vp.rsf")), 6
    z, x = model.axes
    fine = 1 / map_coordinates(
        1 / model.values.astype(float), np.indices(((x.n - 1) * k + 1, (z.n - 1) * k + 1)) / k, order=1
    )
    distance = np.hypot(nodes(z, x)[0] - sx, nodes(z, x)[1])
    converged = peer.factored_fast_marching(fine, (round(sx / x.d * k), 0), (x.d / k, z.d / k), 2)[::k, ::k] * distance
    far = distance > 500
    assert measured("Marmousi", np.abs(solved(model, (sx, 0))[far] / converged[far] - 1).max()) < 0.003


def lens(centre):
    """Menyoli's: 301 by 301 at 2 m, 1150 m/s and a gradient around a parabolic lens."""
    axis = Axis(301, 0, 2)

    def speed(x, z):
        inside = np.clip(1 - ((x - 300) ** 2 + (z - 300) ** 2) / 100**2, 0, 1)
        return (1150 + 0.5 * z) * (1 - inside) + centre * inside

    return field_of(speed, axis, axis)


def test_perturbed_times_are_within_one_percent_on_the_lens():
    times = eikonal(lens(580), sx=300, perturb=[lens(520), lens(640)])
    assert [axis.n for axis in times.axes] == [301, 301, 1, 3]
    for number, centre in enumerate((580, 520, 640)):
        direct = solved(lens(centre), (300, 0))
        assert measured("lens", np.max(np.abs(times.values[number, 0] - direct) / np.maximum(direct, 1e-9))) < 0.01
    assert np.abs(times.values[1, 0] - times.values[0, 0]).max() > 0.03 * times.values[0, 0, 150, 150]


def test_perturbation_follows_the_closed_form_to_first_order():
    z, x = Axis(201, 0, 10), Axis(161, 0, 25)
    reference, scaled, steeper = (
        field_of(lambda x, z, a=a, g=g: a + g * z, z, x) for a, g in ((1500, 0.6), (750, 0.3), (1500, 0.63))
    )
    times = eikonal(reference, sx=[1000, 2003], sz=7, perturb=[scaled, steeper]).values
    np.testing.assert_allclose(times[1], 2 * times[0], rtol=1e-4)
    exact = gradient_time((2003, 7), *nodes(z, x), 1500, 0, 0.63)
    assert np.abs(times[2, 1] - exact).max() < 0.02 * np.abs(times[0, 1] - exact).max()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"sx": 601}, "outside the model"),
        ({"sx": [1, 2, 3], "sz": [1, 2]}, "one for each"),
        ({"sx": 1, "perturb": [Grid(np.ones((5, 5)), (Axis(5), Axis(5)))]}, "must cover"),
    ],
)
def test_bad_sources_and_models_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        eikonal(lens(580), **given)
