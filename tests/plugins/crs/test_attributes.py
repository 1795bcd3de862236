"""The attributes, and the velocity that they give, against closed forms."""

import numpy as np
import pytest

import sfcore
from sfcore import Axis, Grid, Output
from sfcore_crs import crs, crssmooth, crsvel
from support import measured, outside, spread_of
from time_models import RECORD, SPEED, Circle, Plane, along, cmp_geometry, crs_of, line_of, line_over

SHAPES = {
    "flat": Plane(1000, 900, 0),
    "dip 20": Plane(1000, 1100, 20),
    "dip -45": Plane(1000, 1750, -45),
    "circle": Circle(1300, 700, 600),
    "point": Circle(1000, 1000),
}


def errors(attributes, shape):
    """Median errors: degrees of angle, per cent of R_NIP, and R_NIP / R_N, which is 0 for a plane and 1 for a point."""
    found, (angle, radius, curvature) = along(attributes, shape), shape.normal(attributes.axes[1].values)
    misses = found[0] - angle, 100 * (found[1] / radius - 1), (found[2] - curvature) * radius
    return np.median(np.abs(misses), axis=1)


@pytest.mark.parametrize("name", SHAPES)
def test_attributes_and_migration_velocity_are_the_closed_forms(name):
    attributes = crs_of(line_over([SHAPES[name]], noise=0.2))[1]
    angle, radius, ratio = errors(attributes, SHAPES[name])
    assert measured(f"{name}, angle", angle) < 0.1
    assert measured(f"{name}, R_NIP", radius) < 0.5
    assert measured(f"{name}, R_NIP / R_N", ratio) < 0.04
    assert measured(f"{name}, velocity", 100 * np.abs(crsvel(attributes).values / SPEED - 1).max()) < 0.5


def test_refinement_removes_the_bias_of_the_hyperbolic_scan():
    data = line_over([SHAPES["point"]], noise=0.2)
    rough, refined = (errors(crs_of(data, refine=refine)[1], SHAPES["point"]) for refine in (False, True))
    assert rough[1] < 4
    assert (refined < rough / 2).all()


def test_a_syncline_has_negative_curvature():
    geometry, centre = cmp_geometry(81, step=30.0), Circle(500, -1500)
    x = np.linspace(-500, 1500, 2001)[:, None]
    z = centre.z + np.sqrt(2500**2 - (x - centre.x) ** 2)
    arrivals = (np.hypot(x - geometry[0], z) + np.hypot(x - geometry[1], z)).min(axis=0) / SPEED
    angle, radius, curvature = crs_of(line_of([arrivals], geometry, 0.1))[1].values[:3, 40, 250]
    assert (angle, radius, 1 / curvature) == (
        pytest.approx(0, abs=0.1),
        pytest.approx(1000, 0.01),
        pytest.approx(-1500, 0.1),
    )


def test_scattered_stations_in_any_order_give_the_same_attributes():
    random, shape = np.random.default_rng(1), SHAPES["circle"]
    sx, gx = spread_of(np.arange(-300, 2300, 50.0), np.arange(-1200, 1201, 25.0))
    kept = random.permutation(len(sx))[: len(sx) * 6 // 10]
    geometry = sx[kept] + random.uniform(-8, 8, len(kept)), gx[kept] + random.uniform(-8, 8, len(kept))
    attributes = crs_of(line_over([shape], geometry, noise=0.2), ox=0, dx=12.5, nx=161)[1]
    assert (errors(attributes, shape) < (0.1, 0.5, 0.04)).all()


@pytest.mark.parametrize(("length", "duration"), [(1e-3, 1), (0.025, 0.25), (1e-3, 1e-7)])
def test_no_default_is_in_metres_or_hertz(length, duration):
    shape, (sx, gx) = SHAPES["point"], cmp_geometry(81)
    data = line_over([shape], (sx, gx), noise=0.2)
    scaled = sfcore.Traces(data.samples, RECORD._replace(d=RECORD.d * duration), {"sx": sx * length, "gx": gx * length})
    (stack, attributes), (other, scaled_attributes) = crs_of(data), crs_of(scaled, v0=SPEED * length / duration)
    on_event = along(attributes, shape)
    at = np.arange(81), np.rint(shape.normal(stack.axes[1].values)[1] / 4).astype(int)
    assert np.allclose(scaled_attributes.values[1][at], on_event[1] * length, rtol=2e-3)
    assert np.abs(other.values[at] - stack.values[at]).max() < 0.02
    assert np.allclose(crsvel(scaled_attributes).values, SPEED * length / duration, rtol=0.005)


def test_a_delayed_record_in_milliseconds_gives_the_same_velocity():
    data = line_over([SHAPES["dip 20"]], cmp_geometry(81), noise=0.2, time=Axis(301, 0.4, 0.004))
    stack, attributes = crs_of(data.replace(time=Axis(301, 400, 4, "Time", "ms")))
    velocity = crsvel(attributes)
    assert stack.axes[0] == velocity.axes[0] == Axis(301, 400, 4, "Time", "ms")
    assert np.allclose(velocity.values, SPEED, rtol=0.005)


def test_the_velocity_belongs_at_the_apex():
    """Two diffractors, of which only far flanks are on the line, and each in its own velocity."""
    geometry, arrivals = cmp_geometry(81), []
    for x, t0, speed in ((0, 0.6, 1800), (1000, 1.3, 2400)):
        arrivals.append(sum(np.hypot(t0 / 2, (at - x) / speed) for at in geometry))
    flanks = [np.abs((geometry[0] + geometry[1]) / 2 - x) > 450 for x in (0, 1000)]
    velocity = crsvel(crs_of(line_of(arrivals, geometry, 0.1, amplitudes=flanks), v0=1800)[1]).values
    assert velocity[0, 150] == pytest.approx(1800, 0.015)
    assert velocity[80, 325] == pytest.approx(2400, 0.015)
    assert velocity[60, 255] > 2050  # and not 1800, as where the first one's flank was seen


def test_velocity_in_a_gradient_is_the_rms_velocity():
    velocity = crsvel(crs_of(outside("raytraced/gradient_pp.su.gz"), v0=1800)[1])
    misses = []
    for depth in (600, 900 + 0.1 * 2500, 1900):
        t0 = 2 * np.log(1 + 0.5 * depth / 1800) / 0.5
        rms = np.sqrt(2 * (1800 * depth + 0.25 * depth**2) / t0)
        misses.append(velocity.sample(Axis(1, t0), Axis(1, 2500))[0, 0] / rms - 1)
    assert measured("gradient, velocity", 100 * np.abs(misses).max()) < 1


def test_smoothing_mends_outliers_and_keeps_an_event_apart_from_its_neighbour():
    x, random = Axis(101, 0, 12.5), np.random.default_rng(0)
    planes, shapes = np.zeros((5, x.n, RECORD.n), np.float32), (Plane(600, 800, 15), Circle(600, 1000))
    for shape in shapes:
        angle, radius, curvature = (values[:, None] for values in shape.normal(x.values))
        near = np.abs(RECORD.values - 2 * radius / SPEED) < 0.03
        rough = angle + random.normal(0, 0.5, near.shape), radius * random.normal(1, 0.02, near.shape)
        wild = random.random(near.shape) < 0.1
        for plane, values in zip(
            planes, (rough[0] + 20 * wild, rough[1] * (1 + wild), curvature, 0.8, 200), strict=True
        ):
            np.copyto(plane, values, "unsafe", near)
    rough = Grid(planes, (RECORD, x, Axis(5)), attributes={"fields": "angle,rnip,kn,coherence,fold"})
    smooth = crssmooth(rough, v0=SPEED)
    for shape in shapes:
        assert (errors(smooth, shape)[:2] < errors(rough, shape)[:2] / 3).all()
        assert np.abs(along(smooth, shape)[0] - shape.normal(x.values)[0]).max() < 2
    assert (smooth.values[3:] == rough.values[3:]).all()


def test_smoothing_within_crs_steadies_the_attributes():
    data = line_over([SHAPES["dip 20"]], cmp_geometry(81), noise=0.7)
    rough, smooth = (along(crs_of(data, smooth=smooth)[1], SHAPES["dip 20"])[0] for smooth in (False, True))
    assert np.diff(smooth, 2).std() < 0.7 * np.diff(rough, 2).std()


def test_the_stacking_velocity_grows_with_dip_and_has_no_gaps():
    velocity = Output()
    crs(line_over([SHAPES["dip -45"]], noise=0.2, unit="m"), v0=SPEED, velocity=velocity)
    assert np.median(along(velocity.value, SHAPES["dip -45"])) == pytest.approx(SPEED * np.sqrt(2), 0.005)
    assert np.allclose(np.quantile(velocity.value.values, [0.002, 0.998]), SPEED * np.sqrt(2), rtol=0.1)
    assert velocity.value.unit == "m/s"
