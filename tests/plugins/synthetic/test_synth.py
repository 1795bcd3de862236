import numpy as np
import pytest

import sfcore
from sfcore import Axis, Grid, Horizons, InputError
from sfcore_synthetic import synth
from support import field_of, gradient_time, likeness, outside, peak, ricker

SHOT = {"os": 1000, "noff": 21, "doff": 50, "ooff": -500, "nt": 401, "dt": 0.004, "freq": 25}


def test_a_dipping_plane_gives_the_wavelet_at_the_time_of_the_mirror_source():
    data = synth(2000, depths=400, slopes=0.2, strengths=-0.5, **SHOT)
    distance = (400 + 0.2 * 1000) / np.hypot(1, 0.2)
    mirror = 1000 + 2 * distance * complex(-0.2, 1) / np.hypot(1, 0.2)
    expected = -0.5 * ricker(data.time.values - np.abs(data.headers["gx"] - mirror)[:, None] / 2000)
    assert likeness(data.samples, expected) > 0.999
    np.testing.assert_allclose(data.samples.min(axis=1), expected.min(axis=1), rtol=0.1)


def test_reflectors_as_curves_and_as_a_grid_agree_with_a_plane():
    plane = synth(vp=2000, depths=600, **SHOT).samples
    curve = Horizons({"a": (np.array([-1000.0, 3000]), np.array([600.0, 600]))}, "depth")
    grid = Grid(np.tile(np.eye(1, 5, 2), (801, 1)), (Axis(5, 590, 5), Axis(801, -1000, 5)))
    np.testing.assert_allclose(synth(2000, reflectors=curve, **SHOT).samples, plane, atol=0.03)
    np.testing.assert_allclose(synth(2000, reflectivity=grid, **SHOT).samples, plane, atol=0.03)


def test_a_converted_diffraction_in_a_gradient_is_on_time():
    vp = field_of(lambda x, z: 1800 + 0.5 * z, Axis(101, 0, 10), Axis(101, 0, 20))
    data = synth(vp, vs=vp.replace(values=vp.values / 2), mode="ps", polarity="keep", diffractors=[1213, 707], **SHOT)
    arrivals = sum(k * gradient_time((1213, 707), data.headers[w], 0, 1800, 0, 0.5) for k, w in ((1, "sx"), (2, "gx")))
    frequencies = np.fft.rfftfreq(1024, 0.004)
    wavelets = np.fft.rfft(ricker(data.time.values - arrivals[:, None]), 1024)
    expected = np.fft.irfft(wavelets * np.sqrt(1j * frequencies))[:, :401]  # a 2D scatterer's half derivative
    assert min(likeness(made, exact) for made, exact in zip(data.samples, expected, strict=True)) > 0.995


def test_a_converted_reflection_reverses_across_zero_offset():
    samples = synth(2000, vs=1000, mode="ps", depths=500, **SHOT).samples
    np.testing.assert_allclose(samples[:10], -samples[:10:-1], atol=0.02)
    assert samples[-1].max() > 0.7


def test_dead_traces_of_a_survey_on_high_ground_stay_blank():
    headers = {"sx": [0.0, 1000, 1000], "gx": [0.0, 1000, 1100], "trid": [2, 1, 1], "selev": 300, "gelev": 300}
    like = sfcore.Traces(np.zeros((3, 301)), Axis(301, 0, 0.004), headers)
    samples = synth(
        field_of(lambda x, z: 2000, Axis(9, 0, 100), Axis(11, 500, 100)), depths=400, like=like, datum=300
    ).samples
    assert not samples[0].any() and samples[1].argmax() == 100


def test_it_agrees_with_seismic_unix_on_that_programs_own_geometry():
    theirs = sfcore.read(outside("raytraced/gradient_pp.su.gz")).take(slice(1830, 1891))
    vp = field_of(lambda x, z: 1800 + 0.5 * z, Axis(221, 0, 10), Axis(121, -500, 50))
    ours = synth(vp, depths=[600, 900, 1900], slopes=[0, 0.1, 0], like=theirs, freq=20)
    assert ours.headers == theirs.headers
    for mine, other in zip(ours.samples, theirs.samples, strict=True):
        time = peak(other, theirs.time, 0.85, 0.25)[0]
        assert peak(mine, ours.time, time, 0.03)[0] == pytest.approx(time, abs=0.001)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "nothing to model"),
        ({"diffractors": [1, 2, 3]}, "an x and a z"),
        ({"depths": [100, 90000]}, "out of the record's reach"),
        ({"depths": 100, "slopes": [0, 1]}, "one for each"),
        ({"depths": 100, "freq": 100}, "does not fit"),
        ({"depths": 100, "ns": 3}, "ns= with ds="),
        ({"depths": 100, "vp": 3000}, "not both"),
    ],
)
def test_bad_requests_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        synth(2000, **SHOT | given)
