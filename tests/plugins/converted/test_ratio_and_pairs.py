"""The scan of vp/vs, and the pairing of events."""

import numpy as np
import pytest

import sfcore
from layer_models import TWO_LAYERS, finite_difference_model, two_modes
from sfcore import Axis, InputError, Output
from sfcore_converted import gammascan, register
from support import field_of, measured, outside, peak, refusal, ricker, shell

TIME, X = Axis(751, 0, 0.004, "Time", "s"), Axis(121, 0, 25)


def shear_times(vs, model, x):
    """Vertical, to each interface."""
    z = vs.axes[0]
    return np.interp(model.depths(np.array(x)), z.values, z.d * np.cumsum(1 / vs.sample(z, Axis(1, x))[0]))


def test_the_scan_peaks_at_the_ratio_of_another_programs_line():
    vp = field_of(lambda x, z: 1800 + 0.5 * z, Axis(231, 0, 10, "Depth"), Axis(241, -500, 25))
    spectra, gathers = Output(), Output()
    vs = gammascan(
        outside("raytraced/gradient_ps.su.gz"),
        vp=vp,
        at=[2200, 2500],
        gmin=1.5,
        gmax=2.5,
        ng=21,
        spectrum=spectra,
        gathers=gathers,
    )
    assert measured("flatness alone, %", 50 * np.abs(vp.values[120, 20:190] / vs.values[120, 20:190] - 2).max()) < 5
    z = spectra.value.axes[0]
    assert spectra.value.values[1, :, round(z.position(1150))].argmax() == 10
    depths = [[peak(gathers.value.values[1, k, o], z, 1150, 200)[0] for o in (2, 13)] for k in (6, 10, 14)]
    assert depths[1] == pytest.approx([1150, 1150], abs=4)
    assert depths[0][0] > depths[0][1] > 1200 > 1100 > depths[2][1] > depths[2][0]


def test_with_pp_the_start_ties_the_finite_difference_layers():
    truth, ties = finite_difference_model(), Output()
    vs = gammascan(
        outside("wavefield/layers_ps.sgy"), pp=outside("wavefield/layers_pp.sgy"), vp=truth.fields["vp"], ties=ties
    )
    misses = shear_times(vs, truth, 2000.0) / shear_times(truth.fields["vs"], truth, 2000.0) - 1
    assert measured("scan, vertical S times, %", 100 * np.abs(misses).max()) < 3
    z, ratios = ties.value.axes[:2]
    assert ratios.values[ties.value.values[5, :, round(z.position(430))].argmax()] == pytest.approx(1.5, abs=0.07)


def test_a_given_pattern_of_ratios_is_kept():
    pp, ps = two_modes(TWO_LAYERS)
    pattern = TWO_LAYERS.fields["vs"].replace(values=0.85 * TWO_LAYERS.fields["vs"].values)
    vs = gammascan(ps, pp=pp, vp=TWO_LAYERS, vs=pattern, at=[1200, 1800])
    assert vs.sample(Axis(4, 150, 200), Axis(1, 1500))[0] == pytest.approx([1100, 1100, 1200, 1200], 0.03)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"gmin": 2.3}, "edge of the scan|no event is flat"),
        ({"ties": Output()}, "needs the PP"),
        ({"vp": 2}, "units"),
        ({"at": [9000]}, "within the line"),
    ],
)
def test_the_scan_names_what_is_wrong(given, cause):
    with pytest.raises(InputError, match=cause):
        gammascan(two_modes(TWO_LAYERS)[1], **{"vp": TWO_LAYERS, "ng": 8, **given})


def sections(seed, count, lost=()):
    """Layers of unlike ratios and shapes. PS has another wavelet, other signs and sizes, and an event of its own."""
    random, x = np.random.default_rng(seed), X.values[:, None]
    waves = 1 + 0.15 * np.sin(x / random.uniform(300, 900, count) + random.uniform(0, 6, count))
    intervals, ratios = random.uniform(0.7, 1.3, count) * 1.6 / count * waves, random.uniform(1.6, 2.4, count)
    tpp, tps = np.cumsum(intervals, axis=1), np.cumsum(intervals * (1 + ratios) / 2, axis=1)
    sizes = random.uniform(0.3, 1, (2, count)) * random.choice([-1, 1], (2, count))
    sizes[1, list(lost)] = 0
    pp, ps = (
        (ricker(TIME.values[:, None] - t[:, None], f) @ s) for t, f, s in zip((tpp, tps), (30, 16), sizes, strict=True)
    )
    ps += 0.5 * ricker(TIME.values - 2.85 - 2e-5 * x, 16)
    return [sfcore.Grid((s + 0.04 * random.normal(size=s.shape)).astype("f4"), (TIME, X)) for s in (pp, ps)], tpp, tps


@pytest.mark.parametrize(("count", "lost"), [(3, ()), (4, (1,)), (5, (0,)), (8, (2, 5))])
@pytest.mark.parametrize("seed", range(3))
def test_events_pair_whatever_their_signs_and_wavelets(seed, count, lost):
    (pp, ps), tpp, tps = sections(seed, count, lost)
    found = register(pp, ps=ps).columns("x", "tpp", "tps", text=["horizon"])
    column = np.rint(found["x"] / X.d).astype(int)
    own = np.abs(tpp[column] - found["tpp"][:, None]).argmin(axis=1)
    assert set(own) == set(range(count)) - set(lost)
    assert np.abs(found["tps"] - tps[column, own]).max() < 0.006


def test_prestack_lines_are_stacked_first_and_both_results_plot():
    for name, line in zip(("pp", "ps"), two_modes(TWO_LAYERS), strict=True):
        sfcore.write(line, f"{name}.sgy")
    shell("sfcore register pp.sgy ps=ps.sgy pspicks=ps.csv > pairs.csv")
    pp, ps = (sfcore.read_horizons(name).curves for name in ("pairs.csv", "ps.csv"))
    times = [np.interp(1500, *curves[name]) for curves in (pp, ps) for name in "12"]
    assert times == pytest.approx(
        [0.4, 0.4 + 950 / 2400, 0.2 + 4 / 11, 0.2 + 4 / 11 + 475 / 2400 + 475 / 1200], abs=0.01
    )
    assert "swapped" in refusal("sfcore register ps.sgy ps=pp.sgy")


def test_sections_that_do_not_match_are_refused():
    (pp, ps), _, _ = sections(0, 3)
    with pytest.raises(InputError, match="do not overlap"):
        register(pp, ps=ps.replace(axes=(TIME, X._replace(o=9000))))
    with pytest.raises(InputError, match="two of a kind"):
        register(pp, ps=two_modes(TWO_LAYERS)[1])
    with pytest.raises(InputError, match="PS section has no continuous event"):
        register(pp, ps=ps.replace(values=np.random.default_rng(0).normal(size=ps.values.shape)))
