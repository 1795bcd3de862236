"""The ray tracer against closed forms."""

import numpy as np
import pytest

from layer_models import flat_reflection, layered, stations
from sfcore import Axis, InputError, Model, Property, Spline
from sfcore_rays import medium_of, reflections, shoot
from support import field_of, gradient_time, measured
from time_models import Circle, Plane

X = np.linspace(-2000, 4000, 61)
ROCKS = [
    {"vp": 2000, "vs": 900},
    {"vp": 3000, "vs": 1500, "epsilon": 0.2, "delta": 0.1},
    {"vp": 3300, "vs": 1800, "epsilon": 0.1, "delta": -0.1},
]


def times_in(model, geometry, reflector, mode="pp", reflectors=()):
    places = np.append(geometry.source_x, geometry.receiver_x), np.append(geometry.source_z, geometry.receiver_z)
    return reflections(medium_of(model, *places, reflectors), geometry, reflector, mode).first(len(geometry.source_x))


def milliseconds(found, exact):
    return 1000 * np.abs(found - exact).max()


@pytest.mark.parametrize("mode", ["pp", "ps", "sp", "ss"])
def test_flat_vti_layers_have_the_times_of_the_tau_p_transform(mode):
    offsets, exact = flat_reflection(np.linspace(-2.4e-4, 2.4e-4, 41), ROCKS, (500, 600, 400), mode)
    model = layered(ROCKS[0], 500, ROCKS[1], 1100, ROCKS[2], 1500, ROCKS[2])
    assert measured(f"VTI {mode}", milliseconds(times_in(model, stations(100, 100 + offsets), 2, mode), exact)) < 0.001


@pytest.mark.parametrize("shape", [Plane(1000, 1500, 25), Circle(1000, 700, 3500)])
def test_a_plane_and_a_circle_have_their_closed_forms(shape):
    z = (
        1500 + np.tan(np.radians(25)) * (X - 1000)
        if isinstance(shape, Plane)
        else 4200 - np.sqrt(3500**2 - (X - 1000) ** 2)
    )
    sx, gx = np.random.default_rng(0).uniform(0, 2000, (2, 300))
    assert (
        measured("curved", milliseconds(times_in(layered(2000, (X, z), 3000), stations(sx, gx), 0), shape.time(sx, gx)))
        < 0.005
    )


@pytest.mark.parametrize("kind", ["gradients", "nodes", "grid"])
def test_a_gradient_bends_rays_into_circles(kind):
    speeds = {"gradients": Property.of(1800, 0.1, 0.6), "nodes": Property(Spline(X, 1800 + 0.1 * X, held=True), gz=0.6)}
    grid = field_of(lambda x, z: 1800 + 0.1 * x + 0.6 * z, Axis(101, 0, 30), Axis(121, -2000, 50))
    model = Model(vp=grid) if kind == "grid" else layered({"vp": speeds[kind]})
    medium = medium_of(model, np.array([-1000.0, 3000]), np.array([0.0, 3000]))
    rays = shoot(medium, 1000, 20, np.radians(np.linspace(-60, 60, 25)), duration=0.8)
    assert (
        measured(f"gradient, {kind}", milliseconds(gradient_time((1000, 20), rays.x, rays.z, 1800, 0.1, 0.6), 0.8))
        < 0.005
    )


def test_a_smooth_model_reflects_from_a_horizon():
    sx, gx, x = np.zeros(20), np.linspace(0, 2000, 20), np.linspace(-100, 2100, 22001)[:, None]
    exact = (
        gradient_time((0, 0), x, 900 + 0.1 * x, 1800, 0, 0.5) + gradient_time((gx, 0), x, 900 + 0.1 * x, 1800, 0, 0.5)
    ).min(axis=0)
    model = Model(vp=field_of(lambda x, z: 1800 + 0.5 * z, Axis(101, 0, 20), Axis(1)))
    assert (
        milliseconds(times_in(model, stations(sx, gx), 0, reflectors=[Spline([0, 1000], [900, 1000])]), exact) < 0.005
    )


@pytest.mark.parametrize("mode", ["pp", "ps", "ss"])
def test_times_are_reciprocal_in_a_model_with_everything(mode):
    varying = {
        **ROCKS[1],
        "vp": Property(Spline([0, 900, 2000], [2900, 3100, 2950], held=True), gz=0.2),
        "delta": Property.of(0.05, 1e-5, 2e-5),
    }
    model = layered(
        ROCKS[0],
        (X, 450 + 40 * np.sin(X / 600)),
        varying,
        (X, 1000 + 0.1 * X),
        ROCKS[2],
        (X, 1700 - 150 * np.cos(X / 900)),
        ROCKS[2],
    )
    (sx, gx), (sz, gz) = (
        np.random.default_rng(1).uniform(0, 2000, (2, 200)),
        np.random.default_rng(2).uniform(-30, 60, (2, 200)),
    )
    there, back = (
        times_in(model, stations(sx, gx, sz, gz), 2, mode),
        times_in(model, stations(gx, sx, gz, sz), 2, mode[::-1]),
    )
    assert measured(f"reciprocity {mode}", milliseconds(there, back)) < 0.005


def test_a_layer_that_pinches_out_is_gone_beyond():
    model = layered(2000, 500, 2500, ([0, 2000], [700, 300]), 3000, 1000, 3500)
    at = stations([200.0, 1600.0], [200.0, 1600.0])
    assert np.isnan(times_in(model, at, 1)).tolist() == [False, True]
    assert times_in(model, at, 2)[1] == pytest.approx(0.5 + 1000 / 3000, abs=1e-7)


def test_a_syncline_gives_a_bow_tie():
    model = layered(2000, (X, 1500 + 400 * np.exp(-(((X - 1000) / 500) ** 2))), 3000)
    found = reflections(medium_of(model, X, 0 * X), stations([1000.0, -1500], [1000.0, -1500]), 0)
    assert found.trace.tolist() == [0, 0, 0, 1]
    assert found.rays.time[2:] == pytest.approx([1.9, 1.5], abs=1e-5)
    assert (np.sign(found.spreading) == [1, 1, -1, 1]).all()


def test_rays_are_lost_past_the_critical_angle_and_shear_waves_in_water():
    medium = medium_of(layered({"vp": 1500, "vs": 0}, 300, {"vp": 3000, "vs": 1500}, 900, ROCKS[2]), X, 0 * X)
    assert np.isnan(shoot(medium, 0, 0, np.radians([29, 31]), reflector=1, surface=0).time).tolist() == [False, True]
    assert np.isnan(shoot(medium, 0, 0, mode="ps", reflector=1, surface=[0, 300.001]).time).tolist() == [True, False]


@pytest.mark.parametrize("rock", [{"vp": 2000, "vs": 2100}, {"vp": 2000, "vs": 1000, "delta": -0.45}, {"vp": -5}])
def test_a_rock_that_cannot_be_is_refused_by_its_layer(rock):
    with pytest.raises(InputError, match="layer 2 has"):
        medium_of(layered(1500, 300, rock), X, 0 * X)
