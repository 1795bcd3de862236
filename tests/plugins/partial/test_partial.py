"""Partial migration and demigration: closed forms, the adjoint, and traces that they were not given."""

import functools

import numpy as np
import pytest

import sfcore
from sfcore import Area, Axis, Grid, InputError, InputWarning, Model, Output
from sfcore.vector import padded
from sfcore_basics import gain, nmo, noise, sort, stack, vscan, window
from sfcore_crs import crs
from sfcore_partial import Demigration, partialdemig, partialmig
from sfcore_timemig import cone_for, image_tables, survey_of, timemig
from support import column, likeness, measured, outside, peak, refusal, shell
from time_models import (
    RECORD,
    SPEED,
    Circle,
    Plane,
    cmp_geometry,
    decibels,
    east_texas,
    gradient_rms,
    line_of,
    line_over,
    on_the_map,
)


@functools.cache
def diffractors():
    data = sfcore.read(outside("raytraced/diffractors.su.gz"))
    return data, data.samples, partialmig(data, vel=SPEED)


def amplitude(estimate, truth):
    return np.sum(estimate * truth, dtype=float) / np.sum(truth * truth, dtype=float)


def test_diffractors_focus_at_their_apex_time_in_every_offset():
    gathers, misses = diffractors()[2], []
    assert [axis[:3] for axis in gathers.axes[1:]] == [(21, 0, 100), (161, 0, 12.5)]
    for x, z in ((500, 500), (1000, 800), (1400, 1300)):
        for number in (0, 5, 10):
            i, j = round(x / 12.5), round(np.hypot(z, 50 * number) / 4)
            near = np.abs(gathers.values[i - 8 : i + 9, number, j - 12 : j + 13])
            misses.append(np.abs(np.subtract(np.unravel_index(near.argmax(), near.shape), (8, 12))).max())
    assert measured("foci", max(misses)) <= 1


def test_the_velocity_is_that_of_the_zero_offset_time():
    """In a steep gradient, the velocity at the apex time would be 20% too high at the far offset."""
    vel, (sx, gx) = Grid(1500 + 1200 * RECORD.values, [RECORD]), cmp_geometry(161, 4, step=400.0)
    data = line_of([np.hypot(0.4, (sx - 1000) / 2460) + np.hypot(0.4, (gx - 1000) / 2460)], (sx, gx))
    gathers = partialmig(data, vel=vel)
    far = np.abs(gathers.values[:, 3])
    assert np.unravel_index(far.argmax(), far.shape) == (80, pytest.approx(np.hypot(0.8, 1600 / 2460) / 0.004, abs=1.5))
    assert (far[75:86] ** 2).sum() > 0.9 * (far**2).sum()
    assert likeness(partialdemig(gathers, vel=vel).samples, data.samples) > 0.95


def test_the_gathers_stack_to_the_migrated_image_and_show_the_true_velocity():
    data, _, gathers = diffractors()
    stacked = stack(nmo(gathers, vel=SPEED))
    assert measured("agreement", likeness(stacked.values, timemig(data, vel=SPEED).values)) > 0.99
    dipping = partialmig(line_over([Plane(1000, 900, 30)]), vel=SPEED)
    assert 1500 + 10 * column(vscan(dipping, vmin=1500, vmax=2500), 800)[:, round(784.5 / 4)].argmax() == pytest.approx(
        2000, abs=10
    )


def test_crs_on_the_gathers_is_cleaner_than_migration():
    data, _, _ = diffractors()
    noisy, clean = noise(data, snr=5, flo=5, fhi=70), timemig(data, vel=SPEED).values
    plain, enhanced = timemig(noisy, vel=SPEED).values, crs(partialmig(noisy, vel=SPEED), v0=SPEED).values
    assert measured("partialmig and crs", decibels(clean, enhanced)) > measured("timemig", decibels(clean, plain)) + 5
    for x, z in ((40, 125), (80, 200)):
        assert enhanced[x, z] > 0.5 * clean[x, z]


def test_the_cascade_returns_the_traces():
    data, samples, gathers = diffractors()
    rebuilt = partialdemig(gathers, vel=SPEED).samples
    assert measured("cascade", likeness(rebuilt, samples)) > 0.98
    assert measured("its amplitude", amplitude(rebuilt, samples)) == pytest.approx(1, abs=0.03)
    clear = np.abs(RECORD.values - np.hypot(1, data.headers["offset"] / SPEED)[:, None]) > 0.06
    clear &= (np.abs(data.headers["cdp"] - 81) <= 60)[:, None] & (RECORD.values < 1.9)
    assert measured("diffractions alone", likeness(rebuilt[clear], samples[clear])) > 0.95
    assert measured("their amplitude", amplitude(rebuilt[clear], samples[clear])) == pytest.approx(1, abs=0.1)


def test_the_cascade_bears_a_wrong_velocity():
    data, samples, _ = diffractors()
    gathers = partialmig(data, vel=2060)
    assert measured("3% off", likeness(partialdemig(gathers, vel=2060).samples, samples)) > 0.95
    gathers = partialmig(data, vel=2400)
    assert likeness(partialdemig(gathers, vel=2400, window=0, significance=0).samples, samples) > 0.97


def test_the_cascade_returns_a_split_spread_in_a_gradient():
    data = sfcore.read(outside("raytraced/gradient_pp.su.gz"))
    inner = np.abs(sfcore.locate(data).midpoint - 2500) < 600
    rebuilt = partialdemig(partialmig(data, vel=gradient_rms()), vel=gradient_rms(), like=data)
    assert measured("gradient", likeness(rebuilt.read(inner), data.read(inner))) > 0.97
    assert amplitude(rebuilt.read(inner), data.read(inner)) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("snr", [5, 30])
def test_noise_and_gaps_are_mended(snr):
    data, samples, _ = diffractors()
    kept = np.random.default_rng(0).random(len(data)) > 0.4
    noisy = noise(data, snr=snr, flo=5, fhi=70).take(kept)
    rebuilt = partialdemig(partialmig(noisy, vel=SPEED), vel=SPEED, like=data).samples
    assert measured(f"gain at {snr}", decibels(samples, rebuilt) - decibels(samples[kept], noisy.samples)) > 8


def test_noise_is_not_rebuilt_as_events():
    gathers = partialmig(noise(gain(diffractors()[0], scale=0), rms=1, flo=5, fhi=70), vel=SPEED)
    assert not partialdemig(gathers, vel=SPEED).samples.any()
    assert partialdemig(gathers, vel=SPEED, significance=0).samples.std() > 0.1


@pytest.mark.parametrize("antialias", [0, 1])
def test_the_adjoint_passes_the_dot_product_test(antialias):
    random, time = np.random.default_rng(0), Axis(200, 0.02, 0.004, "Time", "s")
    sx = random.uniform(0, 500, 150)
    survey = survey_of(
        line_of([], (sx, sx + random.uniform(-400, 400, 150)), 1, time), Model(vp=1), Area(41, 0, 12.5), blanks=True
    )
    tables = image_tables(survey, [Model(vp=gradient_rms())])
    frame, gather = tables.frame(cone_for(80), [300], ()), random.integers(-1, 3, 150)
    operator = Demigration(tables, frame, np.array([0, 100.0, 200]), survey.geometry, gather, antialias)
    gathers, traces = random.normal(size=(41, 3, 200)).astype("f"), np.zeros((150, padded(200)), "f")
    traces[:, :200] = random.normal(size=(150, 200))
    made = operator.forward(gathers)
    mismatch = np.sum(made * traces, dtype=float) - np.sum(gathers * operator.adjoint(traces), dtype=float)
    assert made.std() > 0.1
    assert abs(mismatch) < 1e-6 * np.linalg.norm(made) * np.linalg.norm(traces)


def test_least_squares_fills_wide_gaps():
    shapes, (sx, gx) = [Plane(500, 500, 20), Circle(500, 800)], cmp_geometry(81, 12)
    data = line_over(shapes, (sx, gx), time=RECORD._replace(n=301))
    missing = np.isin(np.rint(gx / 12.5) % 16, range(8))  # half of the receivers, in stretches of 100 m
    results = []
    for iterations in (0, 8):
        gathers = partialmig(data.take(~missing), vel=SPEED, niter=iterations, ox=-250, nx=121, dx=12.5, doff=50)
        rebuilt = partialdemig(gathers, vel=SPEED, like=data.take(missing))
        results.append(measured(f"gaps, {iterations} iterations", decibels(data.read(missing), rebuilt.samples)))
    assert results[1] > max(results[0] + 4, 10)


def test_held_out_field_traces_are_predicted_better_than_by_a_neighbour():
    data, picks = east_texas(), Output()
    held = np.random.default_rng(0).random(len(data)) < 0.25
    given, wanted = data.take(~held), data.take(held)
    vscan(given, vmin=5000, vmax=12000, picks=picks)
    rebuilt = partialdemig(partialmig(given, vel=picks.value), vel=picks.value, like=wanted).samples
    places = [np.array([where.midpoint, np.abs(where.offset) / 2]) for where in map(sfcore.locate, (given, wanted))]
    nearest = np.linalg.norm(places[0][:, None] - places[1][:, :, None], axis=0).argmin(axis=1)
    flat = nmo(given, vel=picks.value, stretch=3).read(nearest)
    borrowed = nmo(
        sfcore.Traces(flat, data.time, wanted.headers, unit="ft"), vel=picks.value, stretch=3, inverse=True
    ).samples
    truth = wanted.samples
    live = (truth != 0) & (borrowed != 0)
    ours, theirs = (
        [likeness(each[live], truth[live]), decibels(truth[live], each[live])] for each in (rebuilt, borrowed)
    )
    assert measured("held out, cascade", ours[0]) > measured("held out, neighbour", theirs[0])
    assert measured("in dB, cascade", ours[1]) > measured("in dB, neighbour", theirs[1]) + 1


def test_gathers_may_come_as_su_in_any_order_and_leave_on_another_grid():
    shapes = [Plane(500, 700, 10)]
    sfcore.write(line_over(shapes, cmp_geometry(81, 12)), "line.rsf")
    shell("sfcore partialmig line.rsf vel=2000 threads=1 format=su > one.su")
    shell("sfcore partialmig line.rsf vel=2000 threads=3 format=su | cmp one.su -")
    made = partialdemig(sort("one.su", key="offset"), vel=SPEED, ooff=0, doff=30, noff=20)
    inner = made.take(np.abs(made.headers["cdp"] - 41) < 20)
    assert decibels(line_over(shapes, (inner.headers["sx"], inner.headers["gx"])).samples, inner.samples) > 18
    assert peak(inner.read(0)[0], RECORD, 0.65, 0.1)[1] == pytest.approx(1, abs=0.05)


def test_bad_input_is_refused_by_its_cause():
    data = line_over([Plane(0, 700, 0)], cmp_geometry(41, 6))
    gathers = partialmig(data, vel=SPEED)
    sfcore.write(gathers, "gathers.rsf")
    shell(
        "sfcore velocity v0=2000 nz=100 dz=10 > depth.rsf && sfcore dix depth.rsf inverse=y nt=100 dt=0.004 > short.rsf"
    )
    for tool in ("partialmig", "partialdemig"):
        for vel, cause in (("2", "different units"), ("depth.rsf", "not of time"), ("short.rsf", "does not cover")):
            assert cause in refusal(f"sfcore {tool} gathers.rsf vel={vel} > out.rsf")
    with pytest.raises(InputError, match="one trace at each offset"):
        partialdemig(data.take(slice(1, None)), vel=SPEED)
    with pytest.raises(InputError, match="within the input"):
        partialdemig(gathers, vel=SPEED, like=line_of([], [at + 5000 for at in cmp_geometry(3, 2)]))
    with pytest.warns(InputWarning, match="too few"):
        partialdemig(window(gathers, n2=2), vel=SPEED)


def test_blank_traces_are_gaps_and_part_of_a_map_line_keeps_its_place():
    data = line_over([Plane(500, 700, 10)], cmp_geometry(81, 12))
    samples, blank = data.samples.copy(), np.random.default_rng(0).random(len(data)) < 0.4
    line = on_the_map(sfcore.Traces(samples * ~blank[:, None], RECORD, data.headers))
    part = np.abs(np.arange(len(data)) // 12 - 45) < 15
    rebuilt = partialdemig(partialmig(line, vel=SPEED), vel=SPEED, like=line.take(part))
    assert decibels(samples[part], rebuilt.samples) > 14


def test_a_shallow_event_under_a_mute_and_dead_traces_come_back():
    data = line_over([Plane(0, 400, 0), Plane(0, 800, 0)], cmp_geometry(81))
    muted = data.samples * ((RECORD.values > 0.75) | (data.headers["offset"][:, None] <= 200))
    line = sfcore.Traces(muted, RECORD, data.headers.replace(trid=1 + (np.arange(len(data)) == 40 * 24)))
    rebuilt = partialdemig(partialmig(line, vel=SPEED), vel=SPEED, like=line)
    assert rebuilt.live.all()
    assert rebuilt.read(40 * 24)[0, [100, 200]] == pytest.approx(1, abs=0.15)
