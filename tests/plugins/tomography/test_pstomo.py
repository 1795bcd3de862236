"""Depth-shift tomography. It is never shown the true vs."""

from pathlib import Path

import numpy as np
import pytest

import sfcore
from layer_models import TWO_LAYERS, finite_difference_model, layered, misties, rock, two_modes
from sfcore import Axis, ConvergenceError, Horizons, InputError, Output, Property, Spline
from sfcore_basics import noise
from sfcore_kirchhoff import kirchhoff
from sfcore_synthetic import synth
from sfcore_tomography import pstomo
from support import field_of, measured, outside, refusal

VP = TWO_LAYERS.fields["vp"]


def at(vs, x, *depths):
    return [vs.sample(Axis(1, z), Axis(1, x))[0, 0] for z in depths]


@pytest.mark.parametrize(("gamma", "strip"), [(1.99, False), (1.6, False), (1.99, True)])
def test_the_finite_difference_layers_need_no_picks(gamma, strip):
    truth, (image, misfit) = finite_difference_model(), (Output(), Output())
    pp, ps = (outside(f"wavefield/layers_{mode}.sgy") for mode in ("pp", "ps"))
    vp = sfcore.Grid(truth.sample("vp", *(axes := (Axis(351, 0, 5, "Depth"), Axis(401, 0, 12.5)))), axes)
    vs = pstomo(ps, pp=pp, vp=vp, gamma=gamma, strip=strip, image=image, misfit=misfit)
    places = np.arange(500, 4501, 250)
    found = np.array([at(vs, x, 250, 650, 1080) for x in places])
    assert measured(f"layers from {gamma}, %", 100 * np.abs(found / [1383, 1272, 1586] - 1).max()) < 2
    assert measured("tie", np.abs(misties(kirchhoff(pp, vp=vp), image.value, truth, places)).max()) < 8
    history = misfit.value.columns("iteration", "tie")
    assert history["tie"][0] > 40 > 2 > history["tie"][-1]
    assert measured("iterations", history["iteration"][-1]) <= (12 if strip else 4)


@pytest.mark.parametrize("basis", ["lateral", "grid"])
def test_another_programs_line_in_a_gradient(basis):
    vp, ratio = field_of(lambda x, z: 1800 + 0.5 * z, Axis(221, 0, 10, "Depth"), Axis(241, -500, 25)), Output()
    lines = [outside(f"raytraced/gradient_{mode}.su.gz") for mode in ("pp", "ps")]
    pstomo(lines[1], pp=lines[0], vp=vp, vs=vp.replace(values=vp.values / 1.7), basis=basis, ratio=ratio)
    assert measured(f"gradient, {basis}, %", 100 * np.abs(ratio.value.values[80:160, 10:180] / 2 - 1).max()) < 1


def test_a_lateral_anomaly_is_found_in_its_place_in_noise():
    x = np.arange(0, 4001, 100.0)
    slow = Property(Spline(x, 1350 * (1 - 0.1 * np.exp(-0.5 * ((x - 1800) / 300) ** 2)), held=True))
    truth = layered(
        rock(2000, 1100), 450, rock(2500, slow), ([0, 4000], [900, 1100]), rock(3000, 1700), 1500, rock(3500, 2000)
    )
    pp, ps = (noise(line, rms=0.02, fhi=50, seed=k) for k, line in enumerate(two_modes(truth, 4000)))
    vs = pstomo(ps, pp=pp, vp=truth.fields["vp"], gamma=1.99)
    above, own, below = vs.sample(Axis(3, 220, 500), Axis(121, 500, 25)).T / [[1100], [1350], [1700]] - 1
    assert measured("anomaly, % of its size", -1000 * own.min()) > 70
    assert measured("anomaly, place", abs(500 + 25 * own.argmin() - 1800)) <= 50
    assert max(np.abs(above).max(), np.abs(below).max(), np.abs(own[80:]).max()) < 0.015


def test_unlike_bands_and_events_of_one_mode_alone():
    """The second interface changes vp alone, so PS has none of it."""
    truth = layered(
        rock(2000, 1000), 400, rock(2300, 1250), 750, rock(2650, 1250), 1100, rock(2650, 1550), 1450, rock(3100, 1800)
    )
    pp, ps = two_modes(truth, freq=(26, 13))
    vs = pstomo(
        ps,
        pp=pp,
        vp=truth.spanning(np.array([0.0, 3000]), np.zeros(1)).fields["vp"],
        gamma=2.3,
        picks=(picks := Output()),
    )
    assert [round(z.mean(), -1) for _, z in picks.value.curves.values()] == [400, 1100, 1450]
    z = vs.axes[0]
    times = np.interp([400, 1450], z.values, z.d * np.cumsum(1 / vs.sample(z, Axis(1, 1500))[0]))
    assert times == pytest.approx([0.4, 0.4 + 700 / 1250 + 350 / 1550], 0.015)


def test_receivers_on_a_sloping_seabed_in_kilometres():
    truth = layered(
        rock(1.5, 0), ([0, 3], [0.15, 0.21]), rock(1.9, 0.7), 0.55, rock(2.3, 1.05), 0.95, rock(2.7, 1.4), unit="km"
    )
    like = two_modes(TWO_LAYERS)[0]
    sx, gx = like.headers["sx"] / 1000, like.headers["gx"] / 1000
    like = sfcore.Traces(like.samples, like.time, {"sx": sx, "gx": gx, "gelev": -0.151 - 0.02 * gx}, unit="km")
    pp, ps = (synth(truth, like=like, mode=mode, freq=16) for mode in ("pp", "ps"))
    start = truth.fields["vs"].replace(values=1.15 * truth.fields["vs"].values)
    vs = pstomo(ps, pp=pp, vp=truth.fields["vp"], vs=start)
    assert at(vs, 1.5, 0.1, 0.4, 0.75) == pytest.approx([0, 0.7, 1.05], 0.01)


def test_picks_can_be_given_and_corrected():
    (pp, ps), picks, pspicks = two_modes(TWO_LAYERS), Output(), Output()
    seeds = Horizons(
        {"top": (np.array([1500.0]), np.array([405.0])), "base": (np.array([1000.0]), np.array([850.0]))}, "depth"
    )
    vs = pstomo(ps, pp=pp, vp=VP, gamma=2.2, horizons=seeds, basis="constant", picks=picks, pspicks=pspicks)
    assert at(vs, 1500, 200, 600) == pytest.approx([1100, 1200], 0.005)
    assert np.interp(1500, *pspicks.value.curves["top"]) == pytest.approx(400 * (1 + 20 / 11) / 3.2, abs=8)
    again = pstomo(ps, pp=pp, vp=VP, gamma=2.2, horizons=picks.value, pshorizons=pspicks.value, basis="linear")
    assert at(again, 1500, 200, 600) == pytest.approx([1100, 1200], 0.01)
    with pytest.raises(InputError, match="earlier on PS than on PP"):
        pstomo(
            ps,
            pp=pp,
            vp=VP,
            gamma=2.2,
            horizons=seeds,
            pshorizons=Horizons({"base": pspicks.value.curves["top"]}, "depth"),
        )


def test_a_run_that_does_not_converge_fails_and_keeps_its_best_model():
    (pp, ps), command = (
        two_modes(TWO_LAYERS),
        "sfcore pstomo ps.rsf pp=pp.rsf vp=vp.rsf gamma=2.6 niter=1 misfit=m.csv > vs.rsf",
    )
    for name, data in (("pp", pp), ("ps", ps), ("vp", VP)):
        sfcore.write(data, f"{name}.rsf")
    for folder in ("pstomo-unconverged", "pstomo-unconverged-2"):
        message = refusal(command)
        assert "has not converged" in message
        assert f"its best model is {folder}/best.rsf" in message
    assert at(sfcore.read(f"{folder}/best.rsf"), 1500, 200)[0] == pytest.approx(1100, 0.12)
    assert Path(folder, "m.csv").read_text().startswith("iteration,tie,moveout\n0,")
    assert not Path("vs.rsf").read_bytes()
    with pytest.raises(ConvergenceError) as failure:
        pstomo(ps, pp=pp, vp=VP, gamma=2.6, niter=1)
    assert failure.value.best.values.tolist() == sfcore.read(f"{folder}/best.rsf").values.tolist()


def test_what_is_wrong_is_named():
    pp, ps = two_modes(TWO_LAYERS)
    far = ps.replace(headers=ps.headers.replace(sx=ps.headers["sx"] + 9000, gx=ps.headers["gx"] + 9000))
    for data, given, cause in (
        (pp, {"pp": ps}, "swapped"),
        (pp, {}, "swapped, or the same"),
        (far, {}, "do not overlap: PP midpoints run from 0 to 3000 and PS midpoints run from 9000"),
        (ps, {"gamma": None}, "a start is needed"),
        (ps, {"gamma": None, "vp": 1000, "vs": 2000}, "no less than vp"),
        (ps, {"vp": 2.0}, "units"),
        (ps, {"horizons": Horizons({"a": (np.array([1500.0]), np.array([9000.0]))}, "depth")}, "horizon a .* outside"),
        (
            noise(ps.map(lambda samples, rows: 0 * samples), rms=1, fhi=40),
            {},
            "no continuous event|no PS event|not converged|no event",
        ),
    ):
        with pytest.raises(InputError, match=cause):
            pstomo(data, **{"pp": pp, "vp": VP, "gamma": 2, **given})
