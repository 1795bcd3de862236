"""Wavefront construction, against closed forms and the eikonal solver."""

import numpy as np
import pytest

from layer_models import flat_reflection, layered
from sfcore import Axis, InputError, Model, Property, read
from sfcore_eikonal import eikonal
from sfcore_kirchhoff import kirchhoff
from sfcore_rays import medium_of, raytimes, shoot, smoothed
from support import column, field_of, flat_line, gradient_time, measured, outside, peak

Z, X = Axis(201, 0, 10, "Depth"), Axis(241, 0, 12.5)
LENS = field_of(lambda x, z: 2500 - 900 * np.exp(-((x - 1500) ** 2 + (z - 600) ** 2) / 200**2), Z, X)


@pytest.mark.parametrize("source", [(1500, 0), (3.3, 777.7), (3000, 2000)])
@pytest.mark.parametrize("arrival", ["first", "energy"])
def test_times_in_a_gradient_are_the_closed_form(source, arrival):
    times = raytimes(field_of(lambda x, z: 1500 + 0.1 * x + 0.6 * z, Z, X), sx=source[0], sz=source[1], arrival=arrival)
    exact = gradient_time(source, X.values[:, None], Z.values, 1500, 0.1, 0.6)
    inside = np.s_[:, :] if source[1] < 2000 else np.s_[:, :120]  # rays to the rest would pass below the model
    assert measured("gradient", 1000 * np.abs(times.values[0] - exact)[inside].max()) < 0.05


@pytest.mark.parametrize("wave", ["p", "sv"])
def test_times_in_a_vti_medium_are_those_of_the_tau_p_transform(wave):
    rock = {"vp": 3000, "vs": 1500, "epsilon": 0.2, "delta": 0.1}
    x, exact = flat_reflection(np.linspace(0, 2.4e-4, 4001), [rock], [1000], wave[0])
    grid = {"nz": 101, "dz": 10, "nx": 101, "dx": 10}
    for times in (
        raytimes(layered(rock), sx=0, wave=wave, **grid),
        raytimes(3000, vs=1500, epsilon=0.2, delta=0.1, sx=0, wave=wave, **grid),
    ):
        reached = times.axes[1].values < x.max()
        assert (
            measured(
                f"VTI {wave}",
                1000 * np.abs(times.values[0, :, -1] - np.interp(times.axes[1].values, x, exact))[reached].max(),
            )
            < 0.05
        )


def test_rays_refract_in_a_layered_model_and_shadows_are_filled():
    model = layered(2000, 500, 3500, 1000, 1800)
    times = raytimes(model, sx=0, nz=151, dz=10, nx=301, dx=10).values[0]
    x, exact = flat_reflection(
        np.linspace(0, 2.6e-4, 4001), [{"vp": v, "vs": 1000} for v in (2000, 3500, 1800)], [500] * 3, "p"
    )
    assert measured("layers", 1000 * np.abs(times[:150, -1] - np.interp(10 * np.arange(150), x, exact)).max()) < 0.05
    assert np.isfinite(times).all()
    assert np.abs(np.diff(times[:, 52:], axis=0)).max() < 10 / 1800


def test_behind_a_slow_lens_the_strongest_arrival_is_the_later_branch():
    first, strongest = (raytimes(LENS, sx=1500, arrival=arrival, smooth=0).values[0] for arrival in ("first", "energy"))
    assert measured("lens, against eikonal", 1000 * np.abs(first - eikonal(LENS, sx=1500).values[0]).max()) < 1.5
    through = np.sum(5 / LENS.values[120, :110] + 5 / LENS.values[120, 1:111])  # straight down, to z = 1100
    assert strongest[120, 110] == pytest.approx(through, abs=2e-4)
    assert measured("lens, later by", 1000 * (strongest - first)[120, 110]) > 2
    assert (strongest >= first - 1e-5).all()
    assert np.abs(strongest - first)[:, :50].max() < 1e-4
    fan = shoot(medium_of(Model(vp=LENS), X.values, Z.values), 1500, 0, np.linspace(-0.6, 0.6, 2401), duration=0.7)
    assert np.median(
        [strongest[round(x / 12.5), round(z / 10)] for x, z in zip(fan.x, fan.z, strict=True)]
    ) == pytest.approx(0.7, abs=0.003)


def test_marmousi_has_no_holes_and_first_arrivals_near_the_eikonal_ones():
    path = outside("models/marmousi_vp.rsf")
    first, strongest = (raytimes(path, sx=5000, arrival=arrival).values[0] for arrival in ("first", "energy"))
    solved = eikonal(smoothed(Model(vp=read(path))), sx=5000).values[0]
    assert np.isfinite(strongest).all()
    assert (
        measured("Marmousi, % from eikonal", 100 * np.quantile(np.abs(first / np.maximum(solved, 0.01) - 1), 0.99))
        < 1.5
    )
    assert measured("Marmousi, share later", np.mean(strongest > first + 0.01)) > 0.05


@pytest.mark.parametrize("solver", ["rays", "energy"])
def test_migration_takes_the_tables_through_its_hook(solver):
    image = kirchhoff(flat_line(), vp=field_of(lambda x, z: 2000, Axis(81, 0, 10), Axis(81, 0, 25)), solver=solver)
    assert peak(column(image, 1000), image.axes[0], 600, 50)[0] == pytest.approx(600, abs=1)


def test_a_plain_grid_serves_as_the_shear_velocity_and_a_layer_must_have_one():
    assert np.array_equal(raytimes(LENS, sx=500, wave="sv").values, raytimes(LENS, sx=500).values)
    with pytest.raises(InputError, match="layer 2 has no vs"):
        raytimes(layered({"vp": 2000, "vs": 900}, 500, 3000), sx=0, wave="sv", nx=11, dx=50)
    with pytest.raises(InputError, match="outside the model"):
        raytimes(LENS, sx=5000)


@pytest.mark.parametrize("arrival", ["first", "energy"])
def test_a_window_has_the_times_of_rays_that_come_from_outside_it(arrival):
    below = raytimes(layered(1500, 1000, 4000), sx=0, oz=1200, nz=21, dz=10, ox=0, nx=21, dx=10, arrival=arrival)
    assert below.values[0, 0, 0] == pytest.approx(1000 / 1500 + 200 / 4000, abs=1e-4)
    far = raytimes(layered({"vp": Property.of(1500, gz=1)}), sx=0, nz=101, dz=10, ox=4000, nx=1, dx=10, arrival=arrival)
    assert far.values[0, 0] == pytest.approx(gradient_time((0, 0), 4000, far.axes[0].values, 1500, 0, 1), abs=1e-3)


def test_no_shear_wave_starts_in_water():
    sea = layered({"vp": 1500, "vs": 0}, 300, {"vp": 2000, "vs": 900})
    with pytest.raises(InputError, match="in a fluid"):
        raytimes(sea, sx=0, wave="sv", nx=11, dx=50)
    assert raytimes(sea, sx=0, sz=300, wave="sv", oz=750, nz=1, nx=11, dx=50).values[0, 0, 0] == pytest.approx(
        0.5, 1e-3
    )
