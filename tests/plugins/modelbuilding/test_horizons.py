"""Picking and mapping horizons, against closed forms."""

from pathlib import Path

import numpy as np
import pytest

import sfcore
from layer_models import layered
from sfcore import Axis, Grid, Horizons, InputError, InputWarning
from sfcore_modelbuilding import maphorizons, pick
from support import field_of, measured, ricker, shell
from time_models import RECORD, line_of

X = Axis(241, 0.0, 12.5)
TIMES = {"a": 0.5 + 0.08 * np.sin(X.values / 400), "b": 0.9 + 2e-4 * X.values, "c": 1.8 - 0.1 * np.cos(X.values / 700)}


def section(times=TIMES, amplitudes=(1, -0.7, 0.5), noise=0.15):
    return Grid(
        line_of(list(times.values()), (X.values, X.values), noise, amplitudes=list(amplitudes)).samples, (RECORD, X)
    )


def curves(domain="time", **points):
    return Horizons(
        {name: tuple(np.array(each, float, ndmin=1) for each in pair) for name, pair in points.items()}, domain
    )


def test_seeds_near_a_peak_or_a_trough_are_tracked_through_noise():
    picked = pick(section(), seeds=curves(**{name: (1000, times[80] + 0.005) for name, times in TIMES.items()}))
    for name, (x, t) in picked.curves.items():
        assert len(x) > 0.9 * X.n
        assert measured("picks, ms", 1000 * np.std(t - np.interp(x, X.values, TIMES[name]))) < 1.2


def test_the_strongest_horizons_are_found_with_no_seeds():
    for count, names in ((3, "abc"), (2, "ab")):
        picked = pick(section(), count=count)
        assert list(picked.curves) == [str(n + 1) for n in range(count)]
        for name, (x, t) in zip(names, picked.curves.values(), strict=True):
            assert np.abs(t - np.interp(x, X.values, TIMES[name])).max() < 0.006
    with pytest.warns(InputWarning, match="only 3 horizons"):
        pick(section(), count=6)


def test_a_horizon_stops_at_a_fault_and_a_second_seed_takes_it_on():
    faulted = section({"a": 0.8 + 0.1 * (X.values > 1500)}, [1], 0.05)
    with pytest.warns(InputWarning, match="horizon a could not be followed at x=15.* to 3000"):
        pick(faulted, seeds=curves(a=(500, 0.8)))
    with pytest.warns(InputWarning, match="horizon a jumps at x=15"):
        x, t = pick(faulted, seeds=curves(a=([500, 2500], [0.8, 0.9]))).curves["a"]
    assert (
        np.allclose(t, 0.8 + 0.1 * (x > 1500), atol=0.002)
        or np.abs(x[np.abs(t - 0.8 - 0.1 * (x > 1500)) > 0.002] - 1500).max() < 50
    )


def test_a_horizon_passes_through_one_that_crosses_it():
    times = {"a": 1.0 + 0 * X.values, "b": 0.1 + 6e-4 * X.values}
    for name, (x, t) in pick(section(times, (1, 1.2), 0.05), seeds=curves(a=(200, 1.0), b=(200, 0.22))).curves.items():
        assert x[-1] == X.last
        assert t[-1] == pytest.approx(times[name][-1], abs=0.002)


def test_depth_images_are_picked_from_the_command_line():
    sfcore.write(section().replace(axes=(Axis(RECORD.n, 0, 4, "Depth", "m"), X)), "image.rsf")
    Path("seeds.csv").write_text("horizon,x,z\nb,1000,1100\n")
    shell("sfcore pick image.rsf seeds=seeds.csv freq=0.025 > picks.csv")
    picked = sfcore.read_horizons("picks.csv")
    assert picked.domain == "depth"
    assert np.interp(2000, *picked.curves["b"]) == pytest.approx(1300, abs=3)


@pytest.mark.parametrize(
    ("seeds", "cause"),
    [
        (curves(a=(5000, 0.5)), "horizon a at x=5000.*outside"),
        (curves(a=(1000, 0.2)), "horizon a has no coherent event"),
        (curves("depth", a=(1, 1)), "in depth"),
    ],
)
def test_a_bad_seed_is_named(seeds, cause):
    with pytest.raises(InputError, match=cause):
        pick(section(), seeds=seeds)


@pytest.mark.parametrize("vel", [2000, Grid(np.full(2, 2000.0), [Axis(2, 0, 3, "Time", "s")])])
def test_a_circle_maps_between_all_three_domains(vel):
    x = np.linspace(0, 2000, 161)
    exact = {
        "unmigrated": lambda x: (np.hypot(x - 1000, 2500) - 1500) / 1000,
        "depth": lambda x: 2500 - np.sqrt(1500**2 - (x - 1000) ** 2),
    }
    exact["migrated"] = lambda x: exact["depth"](x) / 1000
    pairs = [(a, b) for a in exact for b in exact if a != b and (vel == 2000 or "depth" not in (a, b))]
    for source, to in pairs:
        given = curves("depth" if source == "depth" else "time", a=(x, exact[source](x)))
        at, values = maphorizons(
            given, vel=vel, to=to, migrated=None if source == "depth" else source == "migrated"
        ).curves["a"]
        assert len(at) == len(x)
        assert measured("mapping, %", 100 * np.abs(values / exact[to](at) - 1).max()) < 0.05


def test_an_image_ray_bends_at_a_dipping_interface():
    """Below a plane that dips 20 degrees, it leans by the difference of Snell's angles."""
    model, x = layered(2000, ([0, 1000], [500, 500 + 1000 * np.tan(np.radians(20))]), 3000), np.linspace(0, 1000, 21)
    lean, top = np.arcsin(1.5 * np.sin(np.radians(20))) - np.radians(20), 500 + x * np.tan(np.radians(20))
    times = 2 * (top / 2000 + (1500 - top) / np.cos(lean) / 3000)
    at, z = maphorizons(curves(a=(x, times)), vel=model, to="depth", migrated=True).curves["a"]
    assert np.allclose([np.abs(at - x), z], [(1500 - top) * np.tan(lean), np.full(21, 1500)], atol=0.01)
    back = maphorizons(curves("depth", a=(at, z)), vel=model, to="migrated").curves["a"]
    assert np.allclose(back[1], np.interp(back[0], x, times), atol=1e-4)


def test_a_gradient_grid_gives_the_vertical_time_and_folds_and_steep_dips_are_reported():
    vel, x = field_of(lambda x, z: 1800 + 0.5 * z, Axis(101, 0, 25, "Depth"), Axis(1)), np.linspace(0, 2000, 81)
    assert np.allclose(
        maphorizons(curves("depth", a=([0, 2000], [900, 900])), vel=vel, to="unmigrated").curves["a"][1],
        4 * np.log(1.25),
    )
    with pytest.warns(InputWarning, match="horizon trough folds over.*x="):
        maphorizons(
            curves("depth", trough=(x, 1500 + 60 * np.exp(-(((x - 1000) / 300) ** 2)))), vel=2000, to="unmigrated"
        )
    with pytest.raises(InputError, match="no ray maps horizon a"):
        maphorizons(curves(a=(x, 0.5 + 1.5e-3 * x)), vel=2000, to="depth")


def test_seeds_on_two_events_and_a_model_in_other_units_are_named():
    time, x = Axis(301, 0, 0.004, "Time", "s"), Axis(101, 0, 25)
    section = field_of(lambda x, t: ricker(t - 0.4) + ricker(t - 0.8), time, x)
    with pytest.warns(InputWarning, match="horizon a jumps at x=12"):
        found = pick(section, seeds=Horizons({"a": (np.array([500.0, 2000]), np.array([0.4, 0.8]))}, "time"))
    with pytest.raises(InputError, match="other units"):
        maphorizons(found, vel=2, to="depth")
