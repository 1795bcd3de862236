"""Prestack time migration, against closed forms and lines from other programs."""

import numpy as np
import pytest

import sfcore
from sfcore import Axis, InputError, Output
from sfcore_timemig import timemig
from support import column, likeness, measured, outside, peak, shell, spread_of
from time_models import RECORD, SPEED, Plane, cmp_geometry, gradient_rms, line_of, line_over


def focus(image, x, t):
    """How many traces and samples the largest swing near a point is from it."""
    i, j = round(image.axes[1].position(x)), round(image.axes[0].position(t))
    near = np.abs(image.values[i - 10 : i + 11, j - 20 : j + 21])
    return np.abs(np.subtract(np.unravel_index(near.argmax(), near.shape), (10, 20))).max()


def test_diffractors_focus_within_a_sample_and_a_trace():
    image = timemig(outside("raytraced/diffractors.su.gz"), vel=SPEED)
    assert measured("foci", max(focus(image, x, z / 1000) for x, z in ((500, 500), (1000, 800), (1400, 1300)))) <= 1


@pytest.mark.parametrize("shape", [Plane(0, 400, 0), Plane(0, 1200, 0), Plane(1200, 900, 30)])
def test_a_reflection_keeps_its_amplitude_in_the_image_and_the_gathers(shape):
    gathers = Output()
    image = timemig(line_over([shape], cmp_geometry(241)), vel=SPEED, gathers=gathers)
    for trace in (column(image, 1200), *column(gathers.value, 1200)[[0, 8]]):
        time, amplitude = peak(trace, RECORD, shape.z / 1000, 0.1)
        assert (time, amplitude) == (pytest.approx(shape.z / 1000, abs=5e-4), pytest.approx(1, abs=0.07))
    assert gathers.value.axes[1][:3] == (24, 50, 50)


def test_gathers_bend_with_a_wrong_velocity_and_far_offsets_are_muted_when_shallow():
    data, gathers = line_over([Plane(0, 400, 0), Plane(0, 1200, 0)]), Output()
    timemig(data, vel=1900, gathers=gathers, ooff=200, doff=500, noff=3)
    times = [peak(trace, RECORD, 1.2, 0.1)[0] for trace in column(gathers.value, 1000)]
    assert times[0] - times[2] == pytest.approx((1090**2 - 280**2) * (1900**-2 - 2000**-2) / 2.4, abs=0.002)
    assert np.abs(column(gathers.value, 1000)[2, :110]).max() < 0.1
    timemig(data, vel=SPEED, gathers=gathers, stretch=3)
    assert column(gathers.value, 1000)[-1, 100] > 0.9


def test_order_duplicates_gaps_and_dead_traces_do_not_show():
    data, random = (
        line_over([Plane(1000, 900, 15)], spread_of(np.arange(0, 2001, 25), np.arange(-600, 601, 25))),
        np.random.default_rng(0),
    )
    rows = random.choice(len(data), 2 * len(data))
    ragged = data.take(rows)
    dead = random.random(len(rows)) < 0.1
    ragged = sfcore.Traces(ragged.samples + 100 * dead[:, None], RECORD, ragged.headers.replace(trid=1 + dead))
    whole, part = (timemig(line, vel=SPEED, ox=500, dx=12.5, nx=81).values for line in (data, ragged))
    assert likeness(whole, part) > 0.99
    assert part.max() == pytest.approx(whole.max(), 0.05)


def test_rms_velocity_images_a_gradient():
    image = timemig(outside("raytraced/gradient_pp.su.gz"), vel=gradient_rms())
    times = [4 * np.log(1 + z / 3600) for z in (600, 1150, 1900)]
    assert (
        measured(
            "gradient, ms", 1000 * max(abs(peak(column(image, 2500), image.axes[0], t, 0.05)[0] - t) for t in times)
        )
        < 2
    )


@pytest.mark.parametrize("reverses", [False, True])
def test_converted_waves_focus_in_ps_time_whatever_their_polarity(reverses):
    sx, gx = spread_of(np.arange(0, 2001, 25), np.arange(-800, 801, 25))
    point, signs = (
        np.hypot(sx - 1000, 500) / 2000 + np.hypot(gx - 1000, 500) / 1000,
        np.where(gx < sx, 1 - 2 * reverses, 1),
    )
    x = np.linspace(0, 1, 201)[:, None] * (gx - sx)
    plane = (np.hypot(x, 800) / 2000 + np.hypot(gx - sx - x, 800) / 1000).min(axis=0)
    data = line_of([point, plane], (sx, gx), amplitudes=[signs, signs], freq=15)
    image = timemig(data, vel=2000, vs=1000)
    assert focus(image, 1000, 0.75) <= 2  # a point's wavelet is turned by 45 degrees
    assert peak(column(image, 1000), RECORD, 1.2, 0.1) == (pytest.approx(1.2, abs=1e-3), pytest.approx(1, abs=0.1))
    wrong = timemig(data, vel=2000, vs=1000, polarity="keep" if reverses else "flip")
    assert abs(column(wrong, 1000)[300]) < 0.15
    swapped = sfcore.Traces(data.samples, RECORD, {"sx": gx, "gx": sx})
    assert abs(likeness(timemig(swapped, vel=2000, vs=1000, mode="sp").values, image.values)) > 0.99


def test_finite_difference_ps_data_images_its_first_interface():
    interface = sfcore.read_horizons(outside("wavefield/layers_interfaces.csv"))
    depth = np.interp(2500, *next(iter(interface.curves.values())))
    image, time = (
        timemig(outside("wavefield/layers_ps.sgy"), vel=2075, vs=1383, stretch=1.15),
        depth / 2075 + depth / 1383,
    )
    assert measured("PS, ms", 1000 * abs(peak(column(image, 2500), image.axes[0], time, 0.08)[0] - time)) < 8


def test_the_bytes_do_not_depend_on_threads_or_on_a_pipe():
    sfcore.write(line_over([Plane(500, 900, 15)], cmp_geometry(81), noise=0.3), "line.su")
    shell("sfcore timemig line.su vel=2000 threads=1 > one.rsf")
    shell("cat line.su | sfcore timemig vel=2000 threads=3 | cmp one.rsf -")
    assert sfcore.read("one.rsf").axes[1] == Axis(81, 0, 12.5, "Distance")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"mode": "ps"}, "needs it"),
        ({"mode": "pp", "vs": 900}, "vs= goes"),
        ({"doff": 50}, "gathers="),
        ({"vs": 1.0}, "vs= and the data"),
    ],
)
def test_parameters_that_do_not_go_together_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        timemig(line_over([], cmp_geometry(21), noise=1), vel=SPEED, **given)


def test_long_offsets_draw_no_false_shallow_event():
    trace = column(timemig(line_over([Plane(0, 400, 0)], cmp_geometry(241, 50), freq=12), vel=SPEED), 1500)
    assert np.abs(trace[:75]).max() < 0.05


@pytest.mark.parametrize("shots", [[1000], np.arange(0, 2001, 100)])
def test_sparse_shots_a_mute_and_the_records_end_keep_the_amplitude(shots):
    data = line_over([Plane(0, 700, 0), Plane(0, 1900, 0)], spread_of(shots, np.arange(-1600, 1601, 25)))
    if len(shots) > 1:
        data = sfcore.Traces(
            data.samples * ((RECORD.values > 1.2) | (np.abs(data.headers["offset"][:, None]) < 500)),
            RECORD,
            data.headers,
        )
    assert column(timemig(data, vel=SPEED), 1000)[[175, 475]] == pytest.approx(1, abs=0.2)
