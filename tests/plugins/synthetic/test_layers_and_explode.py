"""Ray modelling and exploding reflectors, against closed forms and finite differences."""

import numpy as np
import pytest

import sfcore
from layer_models import finite_difference_model, layered
from sfcore import Axis, Grid, InputError
from sfcore_synthetic import explode, synth
from sfcore_synthetic.zoeppritz import Rock, coefficients
from support import column, field_of, gradient_time, likeness, measured, outside, peak, ricker

ABOVE, BELOW = (2000.0, 1000.0, 2.0), (3000.0, 1700.0, 2.3)
Z, X = Axis(301, 0, 5, "Depth"), Axis(301, 0, 10)


def solved(p):
    """The boundary conditions as a linear system (Aki and Richards, 1980), for an incident P and an incident S wave."""
    rows = []
    for (a, b, r), side in ((ABOVE, 1), (BELOW, -1)):
        ci, cj, k = np.sqrt(1 - (a * p) ** 2 + 0j), np.sqrt(1 - (b * p) ** 2 + 0j), 1 - 2 * (b * p) ** 2
        rows += [
            [-side * a * p, ci, 2 * r * b * b * p * ci, -side * r * a * k],
            [-side * cj, -b * p, r * b * k, side * 2 * r * b * b * p * cj],
        ]
    matrix = np.array(rows).T
    return np.linalg.solve(matrix, matrix[:, :2] * np.array([[-1], [1], [1], [-1]]))[:2]


@pytest.mark.parametrize("p", [0, 1e-4, -3e-4, 4.5e-4])
def test_coefficients_meet_the_boundary_conditions(p):
    found = [coefficients(Rock(*ABOVE), Rock(*BELOW), np.array(p), mode) for mode in ("pp", "sp", "ps", "ss")]
    assert np.allclose(found, np.conj(solved(p)).ravel() * [1, -1, -1, -1])


def test_a_reflection_has_its_coefficient_and_a_sea_floor_too():
    rocks = [dict(zip(("vp", "vs", "density"), rock, strict=True)) for rock in ((1500, 0, 1.0), ABOVE, BELOW)]
    data = synth(layered(rocks[0], 300, rocks[1], 900, rocks[2]), nt=401, dt=0.004, freq=20)
    assert peak(data.samples[0], data.time, 0.4, 0.1) == pytest.approx((0.4, 2500 / 5500), abs=1e-3)
    assert peak(data.samples[0], data.time, 1.0, 0.1) == pytest.approx(
        (1.0, 2900 / 10900 * (1500 / 2200) ** 0.5), abs=1e-3
    )


@pytest.mark.parametrize(("mode", "least"), [("pp", 0.9), ("ps", 0.8)])
def test_rays_match_finite_differences_in_time_sign_and_phase(mode, least):
    recorded = sfcore.read(outside(f"wavefield/layers_{mode}.sgy"))
    offsets = np.abs(recorded.headers["offset"])
    recorded = recorded.take((recorded.headers["sx"] == 2500) & (offsets > 150) & (offsets < 1600))
    traced = synth(finite_difference_model(), like=recorded, mode=mode, freq=12).samples
    assert (
        measured(f"{mode} against finite differences", np.median(list(map(likeness, traced, recorded.samples)))) > least
    )


def test_interfaces_and_diffractors_add():
    model, survey = layered(2000, 700, 3000), {"nt": 301, "dt": 0.004, "ns": 3, "ds": 100, "diffractors": [100, 400]}
    both, point = synth(model, **survey).samples[1], synth(model, interfaces=False, **survey).samples[1]
    assert abs(point[100]) > 0.05 > 10 * abs(point[175])
    assert both[[100, 175]] == pytest.approx([point[100], 0.2], abs=0.005)
    with pytest.raises(InputError, match="layer 1 has no vs"):
        synth(model, mode="ps", nt=301, dt=0.004)


@pytest.mark.parametrize("dip", [0, 30])
def test_an_exploding_plane_keeps_its_wavelet(dip):
    def distance(x, z):
        return (z - 700) * np.cos(np.radians(dip)) - (x - 1500) * np.sin(np.radians(dip))

    section = explode(field_of(lambda x, z: ricker(distance(x, z) / 1000, 20), Z, X), vp=2000, nt=401, dt=0.004)
    expected = ricker(section.axes[0].values + distance(1800, 0) / 1000, 20)
    assert measured(f"exploding plane at {dip}", np.abs(column(section, 1800) - expected)[150:220].max()) < 0.03


def test_an_exploding_point_follows_the_times_of_a_lateral_gradient():
    point = field_of(lambda x, z: ricker((z - 1000) / 1200, 20) * np.exp(-(((x - 1500) / 12) ** 2)), Z, X)
    section = explode(point, vp=field_of(lambda x, z: 1500 + 0.3 * x + 0.5 * z, Z, X), nt=1001, dt=0.002)
    from scipy.signal import hilbert

    misses = [
        0.002 * np.abs(hilbert(column(section, x))).argmax() - 2 * gradient_time((1500, 1000), x, 0, 1500, 0.3, 0.5)
        for x in range(700, 2301, 200)
    ]
    assert measured("exploding point, ms", 1000 * np.abs(misses).max()) < 4


def test_the_section_is_recorded_at_the_surface_given_and_bad_input_is_refused():
    deep = Grid(
        field_of(lambda x, z: ricker((z - 700) / 1000, 20), Z, X).values[:, 100:], (Axis(201, 500, 5, "Depth"), X)
    )
    for surface in (-100, 0, 600):
        section = explode(deep, vp=2000, surface=surface)
        assert peak(column(section, 1500), section.axes[0], 0.5, 0.5)[0] == pytest.approx(
            0.7 - surface / 1000, abs=5e-4
        )
    for given, cause in (
        ({"vp": 2, "nt": 500, "dt": 0.004}, "units"),
        ({"vp": 2000, "surface": 2000}, "below surface"),
    ):
        with pytest.raises(InputError, match=cause):
            explode(deep, **given)
