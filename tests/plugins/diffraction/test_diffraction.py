"""Separation and focusing, on closed forms and on data from Seismic Unix."""

import functools

import numpy as np
import pytest

from sfcore import Axis, Grid, InputError, InputWarning, Output
from sfcore_basics import window
from sfcore_diffraction import diffractions, focusscan
from support import measured, outside
from time_models import RECORD, SPEED, Circle, Plane, along, crs_of, decibels, line_of, line_over, zero_offset

X = Axis(161, 0.0, 12.5, "Midpoint")
POINTS = Circle(500, 500), Circle(1000, 800), Circle(1400, 1300)


def near(shape):
    return np.abs(RECORD.values - 2 * shape.normal(X.values)[1][:, None] / SPEED) < 0.024


def change(after, before, where):
    return 10 * np.log10(np.sum(after.values[where] ** 2) / np.sum(before.values[where] ** 2))


@functools.cache
def crossing():
    shapes = [Plane(1000, 1000, 5), POINTS[1]]
    return crs_of(line_over(shapes, noise=0.03, amplitudes=[1, 0.2]))


@pytest.mark.parametrize("dips", [1, 2])
def test_the_reflection_falls_and_the_diffractions_stay_and_focus(dips):
    stack, attributes = crs_of(outside("raytraced/diffractors.su.gz"), dips=dips)
    kept, reflection = diffractions(stack, attributes=attributes), near(Plane(0, 1000, 0))
    alone = reflection & ~near(POINTS[0]) & ~near(POINTS[1])
    assert measured(f"reflection, dips={dips}", change(kept, stack, alone)) < -20
    assert measured("whole band of the reflection", change(kept, stack, reflection)) < -20
    clear = np.abs(RECORD.values - 1) > 0.05
    assert measured("diffractions", min(change(kept, stack, near(point) & clear) for point in POINTS)) > -1
    velocity = focusscan(kept, vmin=1500, vmax=3000).values
    misses = [velocity[round(point.x / X.d), point.z // 4] / SPEED - 1 for point in POINTS]
    assert measured("focusing velocity", 100 * np.abs(misses).max()) < 0.5


def test_a_diffraction_is_kept_where_it_crosses_a_stronger_reflection():
    stack, attributes = crossing()
    truth, hidden = zero_offset([POINTS[1]], X, amplitudes=[0.2]), near(POINTS[1]) & near(Plane(1000, 1000, 5))
    assert measured("crossing", decibels(truth[hidden], diffractions(stack, attributes=attributes).values[hidden])) > 12
    assert np.abs(diffractions(stack, attributes=attributes, bridge=False).values[hidden]).max() < 0.02


def test_the_threshold_sets_how_tight_a_curve_passes():
    shape = Circle(1000, 700, 700)  # R_NIP / R_N is a half at its top
    stack, attributes = crs_of(line_over([shape], noise=0.1))
    passed = [along(diffractions(stack, attributes=attributes, threshold=t), shape)[80] for t in (0.9, 0.77, 0.7)]
    assert passed[0] < 0.02 and 0.2 < passed[1] < 0.8 and passed[2] > 0.95


def section_of_foci(foci, noise=0.2, more=()):
    arrivals = [np.hypot(t0, 2 * (X.values - x) / speed) for x, t0, speed in foci]
    amplitudes = [1.0] * len(arrivals) + [3.0] * len(more)
    return Grid(line_of([*arrivals, *more], (X.values, X.values), noise, amplitudes=amplitudes).samples, (RECORD, X))


def test_each_focus_gets_its_own_velocity():
    foci, spectrum = [(500, 0.5, 1700), (1500, 0.6, 1850), (1000, 1.0, 2100), (700, 1.5, 2450)], Output()
    velocity = focusscan(section_of_foci(foci), vmin=1500, vmax=3000, nv=61, spectrum=spectrum).values
    assert spectrum.value.axes[1][:3] == (61, 1500, 25)
    for x, t0, speed in foci:
        panel = spectrum.value.values[round(x / X.d), :, round(t0 / RECORD.d)]
        assert 1500 + 25 * panel.argmax() == speed
        assert 0.5 < panel.max() <= 1
        assert velocity[round(x / X.d), round(t0 / RECORD.d)] == pytest.approx(speed, 0.01)
    assert 1690 < velocity.min() < velocity.max() < 2470


@pytest.mark.filterwarnings("ignore:no focus is clear")
def test_plane_reflections_can_be_taken_out_with_no_attributes():
    layers = [t0 + 5e-5 * X.values for t0 in np.arange(0.3, 1.9, 0.13)]
    section, plain, spectrum = section_of_foci([(1000, 0.9, 2100)], 0.05, layers), Output(), Output()
    velocity = focusscan(section, vmin=1500, vmax=3000, planes=True, spectrum=spectrum).values
    focusscan(section, vmin=1500, vmax=3000, spectrum=plain)
    assert velocity[80, 225] == pytest.approx(2100, 0.02)
    assert spectrum.value.values[80, 40, 225] > 1.5 * plain.value.values[80, 40, 225]


def test_the_salt_stack_gives_a_smooth_velocity_within_the_scan():
    with pytest.warns(InputWarning, match="no focus is clear"):
        velocity = focusscan(outside("field/salt_stack.rsf"), vmin=1400, vmax=3600, nv=31, planes=True).values
    assert 1800 < measured("salt, least", velocity.min()) < measured("salt, greatest", velocity.max()) < 3200
    assert np.abs(np.diff(velocity)).max() < 10


def test_noise_alone_gives_no_velocity():
    with pytest.raises(InputError, match="nothing focuses"):
        focusscan(section_of_foci([], 1.0), vmin=1500, vmax=3000)


def test_bad_input_is_refused_by_its_cause():
    stack, attributes = crossing()
    for call, cause in [
        (lambda: diffractions(window(stack, f2=10), attributes=attributes), "window both alike"),
        (lambda: diffractions(stack, attributes=stack), "not CRS attributes"),
        (lambda: diffractions(attributes, attributes=attributes), "a stacked line has two"),
        (lambda: focusscan(stack, vmin=3000, vmax=1500), "above vmin"),
        (lambda: focusscan(stack, vmin=1.5, vmax=3), "different units"),
        (lambda: focusscan(stack, vmin=1.5e6, vmax=3e6), "section's unit"),
        (lambda: focusscan(stack, vmin=1500, vmax=3000, aperture=10), "aperture="),
        (lambda: focusscan(stack.replace(values=0 * stack.values), vmin=1500, vmax=3000), "no signal"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()
