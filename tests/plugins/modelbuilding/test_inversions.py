"""Coherency inversion, the half-space scan and residual moveout. None of them is shown the true model."""

import contextlib
import functools

import numpy as np
import pytest

import sfcore
from layer_models import finite_difference_model, flat_reflection, flatness, layered
from sfcore import Axis, Horizons, InputError, InputWarning, LayeredModel, Output, Property, Spline
from sfcore_basics import dix, noise, smooth
from sfcore_crs import crs
from sfcore_kirchhoff import kirchhoff
from sfcore_modelbuilding import coherency, cvhs, pick, rmo, rmoupdate
from sfcore_synthetic import synth
from support import column, field_of, measured, outside, peak, shell
from time_models import cmp_geometry, east_texas, gradient_rms, line_of

SPEEDS, THICKNESSES = (1800, 2300, 4400), (400, 450, 800)
T0 = 2 * np.cumsum(np.divide(THICKNESSES, SPEEDS))
FULL = np.arange(1500, 3501, 100.0)


def flat_horizons(times=T0[:2], ends=(0, 2000)):
    return Horizons({"abc"[n]: (np.array(ends, float), np.array([t, t])) for n, t in enumerate(times)}, "time")


@functools.cache
def flat_layers(rms=0.3):
    """By the tau-p transform, and not by the ray tracer."""
    sx, gx = cmp_geometry(81, 30, 25.0, 60.0)
    rocks, arrivals = [{"vp": v, "vs": 1000} for v in SPEEDS], []
    for count in (1, 2, 3):
        arrivals.append(
            np.interp(
                gx - sx,
                *flat_reflection(np.linspace(0, 0.99 / SPEEDS[count - 1], 999), rocks[:count], THICKNESSES, "pp"),
            )
        )
    return line_of(arrivals, (sx, gx), rms, unit="m")


def misses(model, truth, x, count):
    """The largest errors in velocity and in depth, in per cent, of the first layers."""
    found, true = model.depths(x), truth.depths(x)
    middles = (true + np.vstack([0 * x, true[:-1]])) / 2
    speeds = [
        model.layers[n].value("vp", x, middles[n]) / truth.layers[n].value("vp", x, middles[n]) for n in range(count)
    ]
    return 100 * np.abs(np.array(speeds) - 1).max(), 100 * np.abs(found[:count] / true[:count] - 1).max()


@functools.cache
def layers_picks():
    seeds = {name: (np.array([2500.0]), np.array([t])) for name, t in (("1", 0.42), ("2", 0.77), ("3", 1.03))}
    return pick(crs(outside("wavefield/layers_pp.sgy"), v0=2000), seeds=Horizons(seeds, "time"))


def test_the_finite_difference_layers_come_from_one_seed_each():
    model = coherency(outside("wavefield/layers_pp.sgy"), horizons=layers_picks(), vmin=1500, vmax=4000)
    speeds, depths = misses(model, finite_difference_model(), FULL, 3)
    assert measured("layers, velocity", speeds) < 1.5
    assert measured("layers, depth", depths) < 1


@pytest.mark.filterwarnings("ignore:layer b.*reflects critically")  # these traces have no turn of phase
@pytest.mark.parametrize("at", [(), [1000], [600, 1400]])
def test_flat_layers_in_noise(at):
    panels, truth = Output(), layered(SPEEDS[0], 400, SPEEDS[1], 850, SPEEDS[2], 1650, 5000)
    model = coherency(
        flat_layers(), horizons=flat_horizons(T0), vmin=1500, vmax=[3000, 3000, 5500], at=at, spectrum=panels
    )
    assert measured(f"flat layers at {at}", max(misses(model, truth, np.linspace(200, 1800, 9), 3))) < (
        1 if not at else 2
    )
    assert [layer.name for layer in model.layers] == ["a", "b", "c", "half-space"]
    assert panels.value.axes[0].values[panels.value.values.mean(axis=1).argmax(axis=1)] == pytest.approx(
        SPEEDS, abs=100
    )


def test_a_vertical_gradient_from_another_programs_rays():
    seeds = Horizons(
        {str(n): (np.array([2500.0]), np.array([4 * np.log(1 + z / 3600)])) for n, z in enumerate((600, 1150))}, "time"
    )
    line = outside("raytraced/gradient_pp.su.gz")
    model = coherency(line, horizons=pick(crs(line, v0=1800), seeds=seeds), vmin=1500, vmax=3000, gz=0.5)
    rock = {"vp": Property.of(1800, gz=0.5)}
    assert (
        measured("gradient", max(misses(model, layered(rock, 600, rock, ([0, 1000], [900, 1000]), rock), FULL, 2)))
        < 0.5
    )


def test_a_lateral_change_and_uneven_ground_are_followed():
    truth = layered(
        2000,
        500,
        {"vp": Property(Spline([0, 2000, 4000], [2500, 2800, 2600], held=True))},
        ([0, 4000], [1000, 1300]),
        3500,
    )
    sx, gx = cmp_geometry(161, 24, 25.0, 60.0)
    ground = {"selev": 300 + 15 * np.sin(sx / 900), "gelev": 300 + 15 * np.sin(gx / 900), "sdepth": 10.0}
    like = sfcore.Traces(np.zeros((len(sx), 401)), Axis(401, 0, 0.004, "Time", "s"), {"sx": sx, "gx": gx, **ground})
    data = noise(synth(truth, like=like, datum=300), snr=20)
    model = coherency(
        data, horizons=pick(crs(data, v0=2000, offset=700), count=2), vmin=1700, vmax=3300, datum=300, width=1000
    )
    assert measured("lateral change", max(misses(model, truth, np.linspace(500, 3500, 13), 2))) < 2


@pytest.mark.filterwarnings("ignore:.*(edge of the scan|could not be followed)")
def test_east_texas_has_flatter_gathers_than_with_dix():
    data = east_texas()
    times, speeds = [0.67, 0.92, 1.18, 1.33, 1.70, 2.05, 2.37], [6300, 7000, 7250, 8000, 8350, 9000, 9800]
    rough = smooth(dix(t=times, v=speeds, unit="ft", oz=-40, dz=20, nz=603), rect1=15, slowness=True)
    seeds, figures = Horizons({str(t): (np.array([3520.0]), np.array([t])) for t in times}, "time"), []
    model = coherency(data, horizons=pick(crs(data, v0=5500), seeds=seeds), vmin=5000, vmax=16000, datum=260)
    for name, vp in (("Dix", rough), ("coherency", model)):
        gathers = Output()
        kirchhoff(
            data, vp=vp, datum=260, angle=30, incidence=45, dx=110, oz=0, dz=20, nz=551, gathers=gathers, doff=440
        )
        figures.append(measured(f"East Texas, {name}", flatness(gathers.value, 1500, 11000, slice(15, 50))))
        gamma, weight = rmo(gathers.value).values
        figures.append(measured("and its residual moveout", np.average(np.abs(gamma - 1), weights=weight)))
    assert figures[2] > 1.03 * figures[0]
    assert figures[3] < 0.9 * figures[1]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (
            {
                "horizons": Horizons(
                    {
                        "a": (np.array([0.0, 2000]), np.array([0.44, 0.6])),
                        "b": (np.array([0.0, 2000]), np.array([0.8, 0.5])),
                    },
                    "time",
                )
            },
            "horizon b crosses above horizon a at x=2000",
        ),
        ({"horizons": flat_horizons(ends=(3000, 4000))}, "horizon a, from x=3000 to 4000, is outside the data"),
        ({"horizons": flat_horizons([0.44, 2.5])}, "horizon b at x=0, t=2.5 is outside the record"),
        ({"horizons": flat_horizons([0.444, 1.8])}, "layer b: the semblance is noise at every velocity, at x="),
        ({"vmax": 2150}, "layer b: the best velocity is at the edge of the scan, near 21.*at x=.*widen"),
        ({"vmin": [1500, 1500, 1500]}, "3 values for 2 horizons"),
        ({"vmin": 1.5, "vmax": 3}, "different units"),
        ({"at": [5000]}, "within the line"),
    ],
)
def test_coherency_names_what_is_wrong_and_where(given, cause):
    with pytest.raises(InputError, match=cause):
        coherency(flat_layers(), **{"horizons": flat_horizons(), "vmin": 1500, "vmax": 3000, **given})


def test_where_the_event_is_missing_no_velocity_is_taken_from_the_noise():
    data = flat_layers()
    samples = np.where(np.arange(len(data))[:, None] < 30 * 40, data.samples - flat_layers(0).samples, data.samples)
    with pytest.warns(InputWarning, match="layer a: the semblance is noise at x=[0-9.]+ to 9"):
        model = coherency(
            sfcore.Traces(samples, data.time, data.headers), horizons=flat_horizons(T0[:1]), vmin=1500, vmax=3000
        )
    assert model.layers[0].value("vp", np.linspace(0, 2000, 9), 0) == pytest.approx(1800, 0.01)


@pytest.mark.parametrize("criterion", ["flatness", "power"])
def test_the_half_space_scan_finds_salt_and_its_base(criterion):
    gathers, sections = Output(), Output()
    overburden = layered(SPEEDS[0], 400, SPEEDS[1], 850, 1)
    model = cvhs(
        flat_layers(),
        model=overburden,
        vmin=3550,
        vmax=5550,
        at=[800, 1200],
        criterion=criterion,
        name="salt",
        gathers=gathers,
        sections=sections,
    )
    assert [layer.name for layer in model.layers] == ["1", "2", "salt", "half-space"]
    assert measured(f"salt by {criterion}", 100 * abs(model.layers[2].value("vp", 1000, 0) / 4400 - 1)) < 2
    assert model.depths(np.array([600.0, 1400]))[2] == pytest.approx(1650, 0.01)
    z = gathers.value.axes[0]
    bends = [
        np.diff([peak(trace, z, 1650, 250)[0] for trace in gathers.value.values[0, trial, [1, 12]]])[0]
        for trial in (0, 20)
    ]
    assert bends[0] < -10 < 10 < bends[1]
    assert peak(sections.value.values[1, 8, 4], z, 1650, 200)[0] == pytest.approx(850 + 800 * 4350 / 4400, abs=6)


def test_the_half_space_scan_adds_the_third_finite_difference_layer():
    line, picks = outside("wavefield/layers_pp.sgy"), layers_picks()
    sfcore.write(
        coherency(line, horizons=Horizons(dict(list(picks.curves.items())[:2]), "time"), vmin=1500, vmax=4000),
        "top.toml",
    )
    shell(f"sfcore cvhs {line} model=top.toml vmin=2400 vmax=3400 > model.toml")
    model = sfcore.read_model("model.toml")
    assert isinstance(model, LayeredModel)
    assert measured("third layer by cvhs", max(misses(model, finite_difference_model(), FULL, 3))) < 2


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"vmax": 4000}, "layer 3: the best velocity is at the edge.*x="),
        ({"tmin": 0.6}, "semblance is noise"),
        ({"model": 2000}, "layered model"),
        ({"model": layered(1.8, 0.4, 2.3, 0.85, 3)}, "units"),
    ],
)
def test_the_half_space_scan_names_what_is_wrong(given, cause):
    with pytest.raises(InputError, match=cause):
        cvhs(
            flat_layers(), **{"model": layered(SPEEDS[0], 400, SPEEDS[1], 850, 1), "vmin": 3400, "vmax": 5500, **given}
        )


def bending(gathers, depths):
    """The mean difference in depth between a far offset and a near one, by peaks and with no help from rmo."""
    z, offsets, found = gathers.axes[0], gathers.axes[1], []
    for x in (2000, 2500, 3000):
        for depth in depths(x):
            traces = column(gathers, x)[: min(round(offsets.position(depth)), offsets.n - 1) + 1]
            at = first = peak(traces[1], z, depth, 0.18 * depth)[0]
            for trace in traces[2:]:
                at = peak(trace, z, at, 25)[0]
            found.append(abs(at - first))
    return np.mean(found)


@pytest.mark.parametrize("error", [0.9, 1.1])
@pytest.mark.parametrize("name", ["raytraced/gradient_pp.su.gz", "wavefield/layers_pp.sgy"])
def test_three_rounds_cut_the_residual_moveout(name, error):
    z, x = Axis(241, 0, 10, "Depth"), Axis(241, -500, 25)
    if "layers" in name:
        truth = finite_difference_model()
        vel, depths = sfcore.Grid(error * truth.sample("vp", z, x), (z, x)), lambda at: truth.depths(np.array(at))
    else:
        vel, depths = field_of(lambda x, z: error * (1800 + 0.5 * z), z, x), lambda at: (600, 900 + 0.1 * at, 1900)
    bends, gathers = [], Output()
    for turn in range(4):
        kirchhoff(outside(name), vp=vel, gathers=gathers, doff=100, noff=16, incidence=90)
        bends.append(bending(gathers.value, depths))
        vel = rmoupdate(rmo(gathers.value), vp=vel) if turn < 3 else vel
    assert measured(f"{name} {error}, % left", 100 * bends[-1] / bends[0]) < 20


def test_gamma_is_the_ratio_of_the_velocities_and_one_update_mends_a_constant():
    data, gathers, spectra = (
        line_of([np.hypot(t0, np.subtract(*cmp_geometry()) / 2000) for t0 in (0.6, 1.2)], cmp_geometry(), 0.3),
        Output(),
        Output(),
    )
    kirchhoff(data, vp=1850, nz=301, dz=5, gathers=gathers)
    residual = rmo(gathers.value, spectrum=spectra)
    assert residual.values[0, 80, [111, 222]] == pytest.approx(0.925, abs=0.005)
    assert spectra.value.axes[1].values[spectra.value.values[80, :, 222].argmax()] == pytest.approx(0.925, abs=0.01)
    assert rmoupdate(residual, vp=1850).values[80, [50, 200]] == pytest.approx(2000, 0.01)
    assert rmoupdate(residual, vp=1850, step=0.5).values[80, 50] == pytest.approx(1925, 0.01)
    with pytest.warns(InputWarning, match="past the edge of the scan at x="), contextlib.suppress(InputError):
        rmo(gathers.value, range=0.05)
    kirchhoff(line_of([], cmp_geometry(), 1), vp=1850, nz=301, dz=5, gathers=gathers)
    with pytest.raises(InputError, match="no coherent event"):
        rmo(gathers.value)
    with pytest.raises(InputError, match="not of depth"):
        rmoupdate(residual, vp=gradient_rms())


@functools.cache
def clean_layers():
    truth = layered(1800, 500, 2300, 1000, 2800, 1600, 3300)
    return truth, synth(truth, ns=61, ds=50, noff=40, doff=50, nt=501, dt=0.004)


def test_a_scan_that_misses_the_velocity_or_has_no_reflector_invents_nothing():
    truth, data = clean_layers()
    with pytest.raises(InputError, match=r"noise at every velocity.*between vmin= and vmax="):
        coherency(data, horizons=flat_horizons([0.5556], (0, 4000)), vmin=2500, vmax=4000)
    for model, vmin in ((layered(1800, 500, 1800), 3000), (truth, 2500)):
        with pytest.raises(InputError, match=r"noise at every velocity|edge of the scan"):
            cvhs(data, model=model, vmin=vmin, vmax=vmin + 2000)


@pytest.mark.filterwarnings("ignore:.*(semblance is noise|edge of the scan)")
@pytest.mark.parametrize("vmax", [3000, 3500])
def test_the_half_space_scan_takes_the_first_of_several_reflectors(vmax):
    model = cvhs(clean_layers()[1], model=layered(1800, 500, 1800), vmin=1800, vmax=vmax)
    assert (model.layers[1].value("vp", 2000, 0), model.depths(np.array(2000.0))[1]) == pytest.approx(
        (2300, 1000), 0.01
    )


def test_residual_moveout_leaves_the_true_model_alone_and_its_result_can_be_migrated_with():
    (truth, data), gathers = clean_layers(), Output()
    kirchhoff(data, vp=truth, gathers=gathers, ox=1000, nx=81, dx=25)
    vel = rmoupdate(rmo(gathers.value), vp=truth, ox=0, nx=201)
    assert vel.sample(Axis(3, 250, 500), Axis(1, 2000))[0] == pytest.approx([1800, 2300, 2800], 0.02)
    kirchhoff(data, vp=1900, gathers=gathers)
    assert kirchhoff(data, vp=rmoupdate(rmo(gathers.value), vp=1900)).values.any()


def test_a_reflection_past_its_critical_angle_is_named():
    data = synth(layered(1500, 500, 4000, 1400, 5000), ns=41, ds=50, noff=40, doff=50, nt=401, dt=0.004)
    with pytest.warns(InputWarning, match="layer a: its base reflects critically at 2. degrees"):
        coherency(data, horizons=flat_horizons([0.667, 1.117], (600, 2000)), vmin=[1300, 3000], vmax=[1800, 5000])


@pytest.mark.parametrize("seed", range(3))
def test_the_half_space_scan_makes_no_layer_of_noise(seed):
    data = noise(clean_layers()[1].map(lambda samples, rows: 0 * samples), rms=1, fhi=40, seed=seed)
    with pytest.raises(InputError, match="noise at every velocity"):
        cvhs(data, model=layered(1800, 500, 1800), vmin=2000, vmax=3500)
