"""Migration of events whose times are known exactly."""

import numpy as np
import pytest

from sfcore import Axis, Grid, InputError, Model, Output, Traces, concatenate, locate
from sfcore.vector import available_forms
from sfcore_kirchhoff import Kirchhoff, kirchhoff
from support import (
    TIME,
    column,
    events,
    field_of,
    flat_line,
    gradient_time,
    likeness,
    measured,
    peak,
    ricker,
    spread_of,
)

IMAGE = {"nz": 181, "dz": 5, "oz": 0, "nx": 101, "dx": 10, "ox": 500}
Z, X = Axis(181, 0, 5), Axis(201, 0, 10)
LONG = TIME._replace(n=601)


def depth_of(image, x=1000, near=600):
    return peak(column(image, x), image.axes[0], near, 60)[0]


def section(arrival):
    x = Axis(401, -1000, 10)
    return Grid(ricker(LONG.values - arrival(x.values)[:, None]).astype(np.float32), (LONG, x))


def by_fermat(sx, sz, gx, gz, down, up, slope=0.0):
    """Times off the plane z = 600 + slope (x - 1000), and the x of each reflection point."""
    x = np.linspace(-500, 2500, 3001)
    z = 600 + slope * (x - 1000)
    sx, sz, gx, gz = (np.reshape(part, (-1, 1)) for part in (sx, sz, gx, gz))
    times = np.hypot(x - sx, z - sz) / down + np.hypot(x - gx, z - gz) / up
    return times.min(axis=1), x[times.argmin(axis=1)]


@pytest.mark.parametrize("dip", [0, 20, 45])
def test_a_plane_keeps_its_place_wavelet_and_amplitude(dip):
    angle = np.radians(dip)
    data = section(lambda x: 2 * (600 * np.cos(angle) + (x - 1000) * np.sin(angle)) / 2000)
    image = kirchhoff(data, vp=2000, antialias=0, **IMAGE)
    wavelet = ricker(2 * np.cos(angle) * (Z.values - 600) / 2000)
    assert np.abs(column(image, 1000) - wavelet)[90:150].max() < 0.05


@pytest.mark.parametrize(
    "speed",
    [
        lambda z: np.where(z < 5, 800, 2500),
        lambda z: np.where(z < 45, 1500, 2500),
        lambda z: np.where(z < 105, 800, 2500),
        lambda z: 2500 - 1000 * np.exp(-z / 80),
    ],
)
def test_a_slow_near_surface_leaves_a_reflector_at_its_depth_and_strength(speed):
    z = Axis(91, 0, 10)
    slowness = 1 / speed(z.values[:61])
    data = section(lambda x: 0 * x + 2 * np.trapezoid(slowness, dx=10))
    image = kirchhoff(data, vp=field_of(lambda x, z: speed(z), z, Axis(401, -1000, 10)), **IMAGE)
    depth, strength = peak(column(image, 1000), Z, 600, 100)
    assert depth == pytest.approx(600, abs=1.5) and strength == pytest.approx(1, abs=0.1)


def test_a_model_of_two_nodes_is_a_gradient():
    data = section(lambda x: 0 * x + 2 * np.log(2100 / 1500))
    image = kirchhoff(data, vp=Grid(np.array([1500.0, 2500]), [Axis(2, 0, 1000)]), **IMAGE)
    assert depth_of(image) == pytest.approx(600, abs=0.5)


def test_a_diffractor_focuses_in_a_tilted_gradient():
    sx, gx = spread_of(np.arange(300, 1701, 50), np.arange(-300, 301, 25))
    arrivals = sum(gradient_time((1100, 700), at, 0, 1700, 0.2, 0.7) for at in (sx, gx))
    velocity = field_of(lambda x, z: 1700 + 0.2 * x + 0.7 * z, Z, X)
    image = kirchhoff(events(arrivals, {"sx": sx, "gx": gx}), vp=velocity)
    energy = image.values.astype(float) ** 2
    x, z = np.unravel_index(energy.argmax(), energy.shape)
    assert X.values[x] == 1100 and abs(Z.values[z] - 700) <= 10  # the event lacks a diffraction's half derivative
    assert energy[x - 6 : x + 7, z - 20 : z + 21].sum() > 0.9 * energy.sum()


@pytest.mark.parametrize(
    ("mode", "down", "up"), [("pp", 2000, 2000), ("ps", 2000, 1100), ("sp", 1100, 2000), ("ss", 1100, 1100)]
)
def test_every_mode_images_a_dipping_plane_with_flat_gathers(mode, down, up):
    sx, gx = spread_of(np.arange(100, 2001, 20), np.arange(-600, 601, 20))
    data, gathers = events(by_fermat(sx, 0, gx, 0, down, up, 0.15)[0], {"sx": sx, "gx": gx}), Output()
    speeds = {"vp": 2000} if mode == "pp" else {"vs": 1100} if mode == "ss" else {"vp": 2000, "vs": 1100}
    image = kirchhoff(data, mode=mode, gathers=gathers, ooff=-600, doff=200, **speeds, **IMAGE)
    assert depth_of(image) == pytest.approx(600, abs=0.5) and column(image, 1000)[120] > 0
    assert gathers.value.axes[1][:3] == (7, -600, 200)
    np.testing.assert_allclose([peak(trace, Z, 600, 60)[0] for trace in column(gathers.value, 1000)], 600, atol=1)
    np.testing.assert_allclose(gathers.value.values.sum(axis=1), image.values, atol=1e-4)


def test_topography_buried_shots_and_scattered_stations():
    random = np.random.default_rng(0)
    sx = np.repeat(np.sort(random.uniform(300, 1700, 60)), 50)
    gx = sx + random.uniform(-500, 500, len(sx))
    selev, gelev = (80 + 70 * np.sin(at / 200) for at in (sx, gx))
    headers = {"sx": sx, "gx": gx, "selev": selev, "gelev": gelev, "sdepth": 25}
    image = kirchhoff(events(by_fermat(sx, 25 - selev, gx, -gelev, 2000, 2000)[0], headers), vp=2000, **IMAGE)
    np.testing.assert_allclose([depth_of(image, x) for x in range(700, 1301, 100)], 600, atol=1)


def test_seabed_receivers_under_water_with_no_shear():
    sx, gx = spread_of(np.arange(400, 1601, 20), np.arange(-400, 401, 20))
    data = events(by_fermat(sx, 6, gx, 200, 1500, 700)[0], {"sx": sx, "gx": gx, "gelev": -200, "sdepth": 6}, freq=15)
    shear = field_of(lambda x, z: np.where(z < 200, 0, 700), Z, X)
    assert depth_of(kirchhoff(data, mode="ps", vp=1500, vs=shear)) == pytest.approx(600, abs=1)
    with pytest.raises(InputError, match=r"receiver at .* is in a fluid"):
        kirchhoff(data.replace(headers=data.headers.replace(gelev=-10)), mode="ps", vp=1500, vs=shear)


def test_the_sign_change_of_converted_waves_is_followed_as_it_moves_with_dip():
    sx, gx = spread_of(np.arange(500, 1801, 20), np.arange(-500, 501, 20))
    arrivals, x = by_fermat(sx, 0, gx, 0, 2000, 1100, 0.3)
    incidence = np.arctan2(x - sx, 600 + 0.3 * (x - 1000)) + np.arctan(0.3)
    data = events(arrivals, {"sx": sx, "gx": gx}, amplitudes=np.sin(2 * incidence))
    auto, flip, keep = (
        kirchhoff(data, mode="ps", vp=2000, vs=1100, polarity=p, **IMAGE) for p in ("auto", "flip", "keep")
    )
    np.testing.assert_allclose(auto.values, flip.values, atol=1e-4)
    assert depth_of(flip) == pytest.approx(600, abs=1)
    assert column(flip, 1000)[120] > 3 * np.abs(column(keep, 1000)).max()


@pytest.mark.parametrize("vertical", ["down", "up"])
def test_two_components_image_each_wave_and_reject_the_other(vertical):
    sx, gx = spread_of(np.arange(300, 1701, 20), np.arange(200, 801, 20))
    parts = []
    for up in (2000, 1100):
        arrivals, x = by_fermat(sx, 0, gx, 0, 2000, up)
        lean = np.arctan2(x - gx, 600)  # of the line from the receiver down to the reflection point
        motion = (np.sin(lean), np.cos(lean)) if up == 2000 else (np.cos(lean), -np.sin(lean))
        parts.append([events(arrivals, {}, amplitudes=share).samples for share in motion])
    along, down = (Traces(a + b, TIME, {"sx": sx, "gx": gx}) for a, b in zip(*parts, strict=True))
    down = down.map(lambda samples, _: samples * (1 if vertical == "down" else -1))
    shuffled = along.take(np.random.default_rng(0).permutation(len(along)))
    for mode, shear, ghost in (("pp", None, np.s_[150:]), ("ps", 1100, np.s_[50:100])):
        given = {"mode": mode, "vp": 2000, "vs": shear, **IMAGE, "nz": 221}
        both = kirchhoff(down, inline=shuffled, vertical=vertical, **given)
        alone = column(kirchhoff(down if mode == "pp" else along, **given), 1000)
        assert depth_of(both) == pytest.approx(600, abs=1) and column(both, 1000)[120] / alone[120] > 1
        assert np.abs(column(both, 1000)[ghost]).max() < 0.5 * np.abs(alone[ghost]).max()


def test_components_in_one_file_are_told_apart_by_trid():
    line = flat_line()
    down, along = (line.replace(headers=line.headers.replace(trid=code)) for code in (12, 14))
    expected = kirchhoff(down, inline=along, vp=2000, **IMAGE)
    np.testing.assert_array_equal(kirchhoff(concatenate([along, down]), vp=2000, **IMAGE).values, expected.values)


def test_anti_aliasing_quiets_the_noise_above_a_coarsely_sampled_reflector():
    coarse = section(lambda x: 0.8 + 0 * x)
    coarse = Grid(coarse.values[::5], (LONG, Axis(81, -1000, 50)))
    raw, filtered = (kirchhoff(coarse, vp=2000, antialias=strength, **IMAGE).values for strength in (0, 1))
    assert filtered[:, 20:130].std() < 0.2 * raw[:, 20:130].std()
    assert filtered[:, 160].mean() == pytest.approx(1, abs=0.1)


def test_aperture_and_angle_bound_an_impulse_response():
    spike = events([0.8], {"sx": 1000.0, "gx": 1000.0})
    across, down = np.meshgrid(X.values - 1000, Z.values, indexing="ij")
    dips = np.degrees(np.arctan2(np.abs(across), down))
    whole, narrow, gentle = (
        np.abs(kirchhoff(spike, vp=2000, **IMAGE | {"nx": 201, "ox": 0}, **limit).values)
        for limit in ({"angle": 90}, {"aperture": 300}, {"angle": 40})
    )
    assert whole[dips > 60].max() > 0.2 * whole.max()
    assert not narrow[np.abs(across) >= 340].any() and gentle[dips > 44].max() < 1e-3 * whole.max()
    np.testing.assert_allclose(narrow[np.abs(across) <= 200], whole[np.abs(across) <= 200], atol=1e-6)
    np.testing.assert_allclose(gentle[dips < 21], whole[dips < 21], atol=1e-6)


def test_incidence_mutes_the_wide_angles_of_the_gathers():
    sx, gx = spread_of(np.arange(-200, 1301, 20), np.arange(0, 1601, 40))
    gathers = Output()
    data = events(np.hypot(gx - sx, 1200) / 2000, {"sx": sx, "gx": gx})
    kirchhoff(data, vp=2000, incidence=40, gathers=gathers, doff=200, **IMAGE)
    strengths = column(gathers.value, 1000)[:, 120]  # 40 degrees is an offset of 1007
    assert strengths[2] > 4 and np.abs(strengths[6:]).max() < 0.05 * strengths[2]


def test_order_duplicates_dead_traces_and_delay_leave_the_image_as_it_is():
    line = flat_line()
    image = kirchhoff(line, vp=2000, **IMAGE).values
    junk = line.take(slice(50)).map(lambda samples, _: samples * np.nan)
    messy = concatenate([line, line.take(slice(300)), junk.replace(headers=junk.headers.replace(trid=2))])
    messy = messy.take(np.random.default_rng(0).permutation(len(messy)))
    np.testing.assert_allclose(kirchhoff(messy, vp=2000, **IMAGE).values, image, atol=1e-4 * image.max())
    for start in (0.2, -0.102):
        assert likeness(kirchhoff(flat_line(time=TIME._replace(o=start)), vp=2000, **IMAGE).values, image) > 0.999


def test_a_target_window_is_that_part_of_the_whole():
    velocity = field_of(lambda x, z: 1800 + 0.6 * z + 0.1 * x, Z, X)
    whole = kirchhoff(flat_line(), vp=velocity).values
    target = kirchhoff(flat_line(), vp=velocity, oz=500, nz=41, ox=700, nx=7, dx=100).values
    np.testing.assert_allclose(target, whole[70:131:10, 100:141], atol=0.01 * whole.max())


@pytest.mark.parametrize(("length", "duration"), [(1e-3, 1), (0.025, 0.25), (1e-2, 1e-7)])
def test_defaults_follow_the_scale_of_the_data(length, duration):
    """Kilometres, a 50 m shear-wave line, and radar."""
    line = flat_line()
    headers = line.headers.replace(**{word: line.headers[word] * length for word in ("sx", "gx", "offset")})
    scaled = line.replace(headers=headers, time=TIME._replace(d=TIME.d * duration))
    assert likeness(kirchhoff(scaled, vp=2000 * length / duration).values, kirchhoff(line, vp=2000).values) > 0.9999


def test_stated_units_are_converted_and_evident_mismatches_refused():
    metres = field_of(lambda x, z: 2000, Z, X)
    unlabelled = Grid(metres.values / 1000, [axis._replace(d=axis.d / 1000) for axis in (Z, X)])
    labelled = unlabelled.replace(axes=[axis._replace(unit="km") for axis in unlabelled.axes], unit="km/s")
    assert depth_of(kirchhoff(flat_line().replace(unit="m"), vp=labelled)) == pytest.approx(600, abs=0.5)
    line = flat_line()
    in_km = line.replace(headers=line.headers.replace(**{w: line.headers[w] / 1000 for w in ("sx", "gx", "offset")}))
    for data, model in (
        (line, unlabelled),
        (line, metres.replace(values=unlabelled.values)),
        (in_km, metres),
        (line, 2),
    ):
        with pytest.raises(InputError, match="different units"):
            kirchhoff(data, vp=model)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"vp": None}, "vp= is needed"),
        ({"mode": "ps"}, "no vs; give vs="),
        ({"vp": Grid(np.full(401, 2000.0), [TIME])}, "function of time"),
        ({"nz": 500}, "image at .* is outside"),
        ({"noff": 4}, "gathers="),
        ({"solver": "magic"}, "no solver magic"),
        ({"inline": flat_line().take(slice(9))}, "must be the same"),
        ({"gathers": Output(), "ooff": 5000}, "no trace falls"),
    ],
)
def test_bad_parameters_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        kirchhoff(flat_line(), **{"vp": field_of(lambda x, z: 2000, Z, X)} | given)


@pytest.mark.parametrize(("mode", "polarity", "dz"), [("pp", "keep", 5), ("ps", "flip", 5), ("ss", "keep", 20)])
def test_the_adjoint_passes_the_dot_product_test(mode, polarity, dz):
    random = np.random.default_rng(2)
    sx, gx = random.uniform(100, 1900, (2, 300))
    data = Traces(random.normal(size=(300, 401)), TIME._replace(o=0.05), {"sx": sx, "gx": gx, "gelev": -gx / 50})
    vp = field_of(lambda x, z: 1800 + 0.8 * z + 200 * np.sin(x / 200), Z, X)
    model, z, x = Model(vp=vp, vs=vp.replace(values=vp.values / 1.8)), Axis(850 // dz, 3, dz), Axis(90, 500, 10)
    operator = Kirchhoff(
        model, locate(data), data.time, z, x, mode=mode, aperture=700, angle=60, incidence=50, alias_spacing=25
    )
    image, bins = random.normal(size=(x.n, 3, z.n)).astype(np.float32), random.integers(0, 3, 300)
    migrated = operator.migrate(data, polarity=polarity, bins=bins, count=3).astype(float)
    modelled = operator.demigrate(image, polarity=polarity, bins=bins).astype(float)
    mismatch = abs(np.sum(migrated * image) - np.sum(modelled * data.samples))
    assert measured("dot product", mismatch / np.linalg.norm(migrated)) < 1e-4


@pytest.mark.parametrize("form", ["avx2", "portable"])
def test_every_vector_form_gives_the_same_image(form, monkeypatch):
    if form not in available_forms()[1:]:
        pytest.skip(f"{form} is this processor's best form, or one that it lacks")
    best = kirchhoff(flat_line(), vp=2000, **IMAGE).values
    monkeypatch.setenv("SFCORE_VECTOR", form)
    np.testing.assert_allclose(kirchhoff(flat_line(), vp=2000, **IMAGE).values, best, atol=1e-3 * best.max())
