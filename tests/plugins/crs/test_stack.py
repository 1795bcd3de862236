"""The CRS stack against zero-offset sections and CMP stacks."""

import numpy as np
import pytest

import sfcore
from sfcore import Axis, Grid, InputError, InputWarning, Output
from sfcore_basics import bandpass, gain, mute, nmo, noise, stack, vscan
from sfcore_crs import crs, crsstack, crsvel
from support import likeness, measured, refusal, shell
from time_models import (
    SPEED,
    Circle,
    Plane,
    along,
    cmp_geometry,
    crs_of,
    decibels,
    east_texas,
    line_of,
    line_over,
    marine,
    on_the_map,
    zero_offset,
)

DOME = [Plane(1000, 500, 0), Circle(1000, 900, 1500), Plane(1000, 1600, 10)]
FLAT = Plane(0, 900, 0)


def small(noise=0.2, **options):
    return line_over([FLAT], cmp_geometry(41), noise=noise, **options)


def test_the_stack_is_the_zero_offset_section():
    section = crs(line_over(DOME), v0=SPEED)
    assert measured("clean stack", decibels(zero_offset(DOME, section.axes[1]), section.values)) > 30


@pytest.mark.parametrize(("snr", "band"), [(2, {}), (1, {}), (1, {"flo": 8, "fhi": 50})])
def test_it_gains_eight_decibels_on_the_best_cmp_stack(snr, band):
    """The rival has the exact traveltimes, every trace and no stretch: signal, and noise over the root of the fold."""
    data = noise(line_over(DOME), rms=1 / snr, **band)
    section = crs(data, v0=SPEED)
    clean = zero_offset(DOME, section.axes[1])[:, 75:]
    best = 10 * np.log10(np.mean(clean**2) * 24 * snr**2)
    assert measured(f"gain at {snr}, {band}", decibels(clean, section.values[:, 75:]) - best) > 8


@pytest.mark.parametrize("throw", [40, 80])
@pytest.mark.parametrize("rms", [0, 0.5])
def test_a_fault_stays_sharp(throw, rms):
    sx, gx = cmp_geometry(81)
    data = line_of([np.hypot(2 * (900 + throw * (sx + gx > 1010)), gx - sx) / SPEED], (sx, gx), rms)
    sides = crs(data, v0=SPEED).values[:, [225, 225 + throw // 4]]
    assert measured("fault", np.abs(sides - np.repeat([[1, 0], [0, 1]], [41, 40], axis=0))[30:52].max()) < 0.2
    assert 0.3 < crs(data, v0=SPEED, sharp=False).values[41, 225] < 0.6


def test_two_dips_keep_a_weak_event_through_a_strong_one():
    shapes = [Plane(1000, 1000, -10), Plane(1000, 1080, 25)]
    data = line_over(shapes, noise=0.05, amplitudes=[1, 0.3])
    (one, _), (two, attributes) = crs_of(data), crs_of(data, dips=2)
    clean, crossing = zero_offset(shapes, one.axes[1], amplitudes=[1, 0.3]), np.s_[60:100, 200:300]
    assert measured("two dips", decibels(clean[crossing], two.values[crossing])) > 25
    assert measured("one dip", decibels(clean[crossing], one.values[crossing])) < 20
    names = attributes.attributes["fields"].split(",")
    assert names[:7] == ["angle", "rnip", "kn", "coherence", "fold", "envelope", "angle2"]
    assert along(attributes, shapes[1])[[0, 6], 80] == pytest.approx([-10, 25], abs=0.5)
    assert decibels(two.values, crsstack(data, attributes=attributes).values) > 25


@pytest.mark.parametrize(
    "limits",
    [
        {"vmin": 1800},
        {"vmin": [1400, 1900], "t": [0.5, 1.0]},
        {"guide": 2050},
        {"guide": Grid(np.array([1500.0, 2600.0]), [Axis(2, 0, 2.4, "Time", "s")]), "tolerance": 0.1},
    ],
)
def test_limits_keep_a_multiple_out(limits):
    sx, gx = cmp_geometry(41, step=80.0)
    data = line_of([np.hypot(1.0, (gx - sx) / 2000), np.hypot(1.2, (gx - sx) / 1500)], (sx, gx), 0.1)
    free, limited = crs(data, v0=1500).values[20], crs(data, v0=1500, **limits).values[20]
    assert free[[250, 300]] == pytest.approx(1, abs=0.05)
    assert limited[250] == pytest.approx(1, abs=0.05)
    assert np.abs(limited[285:330]).max() < 0.25


def test_the_angle_limits_the_dips_found():
    attributes = crs_of(line_over([Plane(250, 900, 30)], cmp_geometry(41), noise=0.2), angle=20, significance=0)[1]
    assert 19 < np.abs(attributes.values[0]).max() < 20.01


def test_levelled_traces_keep_bursts_from_hiding_an_event():
    samples, data = small().samples.copy(), small()
    samples[::7] += np.random.default_rng(2).normal(0, 100, samples[::7].shape)
    data = sfcore.Traces(samples, data.time, data.headers)
    assert np.median(along(crs_of(data, freq=25)[1], FLAT)[3]) > 0.4
    with pytest.warns(InputWarning, match="no coherent event"):
        crs(data, v0=SPEED, freq=25, normalize=False, significance=20)
    assert np.median(along(crs_of(small(), normalize=False)[1], FLAT)[3]) > 0.8


def test_apertures_vary_with_time_and_set_the_fold():
    fold = crs_of(small(), aperture=[30, 105], offset=[310, 610], t=[0.5, 1.5])[1].values[4, 20]
    assert (fold[[100, 400]] == [5 * 6, 17 * 12]).all()


def test_the_cmp_stack_has_one_bins_noise():
    cmpstack = Output()
    crs(small(noise=0.5), v0=SPEED, cmpstack=cmpstack)
    assert np.median(cmpstack.value.values[:, 225]) == pytest.approx(1, abs=0.06)
    assert cmpstack.value.values[:, 300:400].std() == pytest.approx(0.5 / 24**0.5, 0.1)


def test_a_mute_does_not_dim_the_stack():
    assert crs(mute(small(0.05), t0=0.97, taper=0, below=True), v0=SPEED).values[20, 225] == pytest.approx(1, abs=0.05)


def test_an_empty_bin_has_no_fold_unless_it_is_bridged():
    data = small()
    data = data.take(~np.isin(np.arange(len(data)) // 24, [9, 20, 21, 22]))
    section, attributes = crs_of(data, ox=-500, nx=121)
    assert np.isfinite(attributes.values).all()
    for empty in (0, 39, 49, 61, 120):
        assert not section.values[empty].any()
        assert not attributes.values[3:, empty].any()
    assert section.values[[48, 59, 63], 225] == pytest.approx(1, abs=0.05)
    section, attributes = crs_of(data, bridge=True)
    assert section.values[[9, 21], 225] == pytest.approx(1, abs=0.05)
    assert attributes.values[4, 21, 225] > 300


def test_noise_gives_no_events():
    data = bandpass(line_over([], cmp_geometry(41), noise=1), flo=10, fhi=45)
    with pytest.warns(InputWarning, match="no coherent event"):
        section, attributes = crs_of(data)
    assert section.values[:, 150:400].std() < 0.07 * data.samples.std()
    with pytest.raises(InputError, match="no coherent event"):
        crsvel(attributes)
    assert crs(data, v0=SPEED, significance=0).values[:, 150:400].std() > 1.2 * section.values[:, 150:400].std()


def test_other_traces_stack_along_the_same_attributes():
    attributes = crs_of(gain(small(), agc=0.5))[1]
    section = crsstack(small(0, amplitudes=[3.0]), attributes=attributes, aperture=50, offset=600)
    assert section.values[:, 225] == pytest.approx(3, 0.02)


@pytest.mark.parametrize("placed_by", ["map", "cdp"])
def test_part_of_a_line_stacks_in_its_own_place(placed_by):
    data, numbers = line_over([Plane(250, 900, 20)], cmp_geometry(41)), np.arange(41).repeat(24)
    numbered = sfcore.Traces(data.samples, data.time, {"cdp": 600 + numbers, "offset": data.headers["offset"]})
    data = on_the_map(data) if placed_by == "map" else numbered
    whole, attributes = crs_of(data, dx=12.5)
    assert decibels(whole.values, crsstack(data, attributes=attributes).values) > 60
    part = crsstack(data.take((numbers >= 15) & (data.headers["offset"] < 601)), attributes=attributes).values
    assert not part[:15].any()
    assert decibels(whole.values[15:], part[15:]) > 20


def test_blank_traces_hum_and_a_spike_do_little_harm():
    random, data = np.random.default_rng(0), small(0.1)
    samples = data.samples + 0.3 * np.sin(6 * np.pi * data.time.values + random.uniform(0, 7, (len(data), 1)))
    samples[random.random(len(data)) < 0.6] = 0
    samples[20 * 24, 350] = 1000
    section, attributes = crs_of(sfcore.Traces(samples, data.time, data.headers))
    assert float(attributes.attributes["freq"]) == pytest.approx(25, 0.2)
    assert attributes.values[3, 10, 225] > 0.9
    assert section.values[5:35, 225] == pytest.approx(1, abs=0.15)
    assert np.abs(section.values[:, 250:310]).max() < 0.25


def test_an_event_below_the_default_limit_is_reported():
    with pytest.warns(InputWarning, match="slower than 2062.5.*lower v0="):
        crs(small(0.1), v0=2750)


def test_attributes_written_as_su_get_a_warning():
    with pytest.warns(InputWarning, match="write it as RSF"):
        crs(small(), v0=SPEED, attributes="attributes.su")


@pytest.mark.parametrize(("line", "v0", "vmin", "vmax"), [(east_texas, 5500, 5000, 12000), (marine, 1500, 1400, 3200)])
def test_field_lines_stack_more_coherently_than_by_nmo(line, v0, vmin, vmax):
    data = line()
    picks, bins = Output(), dict(zip(("nx", "ox", "dx"), stack(data).axes[1], strict=False))
    vscan(data, vmin=vmin, vmax=vmax, picks=picks)
    times = (data.time.values > 0.5) & (data.time.values < 4)
    ways = {"NMO": lambda part: stack(nmo(part, vel=picks.value), **bins), "CRS": lambda part: crs(part, v0=v0, **bins)}
    neighbours, halves = {}, {}
    for name, way in ways.items():
        section = way(data).values[:, times]
        neighbours[name] = measured(f"{line.__name__}, {name}, neighbours", likeness(section[1:], section[:-1]))
        # Neighbouring CRS traces share their data, and the stacks of alternate shots do not.
        alternate = (way(data.take(data.headers["fldr"] % 2 == odd)).values[:, times] for odd in (0, 1))
        halves[name] = measured(f"{line.__name__}, {name}, halves", likeness(*alternate))
    assert 1 - neighbours["CRS"] < 0.7 * (1 - neighbours["NMO"])
    assert halves["CRS"] > 0.8


def test_the_bytes_do_not_depend_on_threads_or_on_a_pipe():
    sfcore.write(line_over(DOME, cmp_geometry(81, 12), noise=0.3), "line.su")
    shell("sfcore crs line.su v0=2000 dips=2 threads=1 attributes=a.rsf > one.rsf")
    shell("cat line.su | sfcore crs v0=2000 dips=2 threads=3 attributes=b.rsf > two.rsf")
    shell("cmp a.rsf b.rsf && cmp one.rsf two.rsf")
    assert np.allclose(crsvel("a.rsf").values, SPEED, rtol=0.01)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sfcore window line.rsf key=offset max=50 | sfcore crs v0=2000", "single-fold"),
        ("sfcore stack line.rsf | sfcore crs v0=2000", "no offsets"),
        ("sfcore crs line.rsf v0=2000 vmin=3000 vmax=2500", "vmax= must be above vmin="),
        ("sfcore crs line.rsf v0=2000 vmax=1000", "no velocity is left"),
        ("sfcore crs line.rsf v0=2000 guide=1500 vmin=2500", "no velocity is left"),
        ("sfcore crs line.rsf v0=2", "different units"),
        ("sfcore crs line.rsf v0=2000000", "different units"),
        ("sfcore crs line.rsf v0=2000 vmin=1.5 vmax=3", "different units"),
        ("sfcore crs line.rsf v0=2000 vmin=1500,1800", "increasing times in t="),
        ("sfcore crs line.rsf v0=2000 t=1,2", "none has several"),
        ("sfcore crs line.rsf v0=2000 tolerance=0.1", "give guide="),
        ("sfcore crs line.rsf v0=2000 aperture=0.1", "reaches no other CMP"),
        ("sfcore crs line.rsf v0=2000 offset=20", "offset="),
        ("sfcore crs line.rsf v0=2000 freq=500", "does not fit the record"),
        ("sfcore gain line.rsf scale=0 | sfcore crs v0=2000", "no signal"),
        ("sfcore stack line.rsf | sfcore crsvel", "not CRS attributes"),
    ],
)
def test_bad_input_is_refused_by_its_cause(command, cause):
    sfcore.write(small(), "line.rsf")
    assert cause in refusal(command + " > out.rsf")
