"""Deconvolution, phase, hum and balance."""

import numpy as np
import pytest
from scipy import linalg, signal

from land_models import TIME, coupled, reflections, rolling_spread
from sfcore import Axis, InputError, InputWarning, Traces
from sfcore_basics import bandpass, gain
from sfcore_land import balance, decon, minphase, notch, scdecon
from support import likeness, measured, ricker


def traces(samples, time=TIME, **words):
    return Traces(np.atleast_2d(samples).astype(np.float32), time._replace(n=np.shape(samples)[-1]), words)


def mean_likeness(data, truth):
    return np.mean([likeness(*pair) for pair in zip(data.samples, truth, strict=True)])


@pytest.mark.parametrize("gap", [1, 12])
def test_decon_solves_the_normal_equations(gap):
    trace = signal.lfilter([1, 0.4], [1, -1.2, 0.7], np.random.default_rng(0).normal(size=600))
    lags = np.correlate(trace[100:501], trace[100:501], "full")[400:]
    weights = linalg.solve_toeplitz(lags[:20] * np.r_[1.01, np.ones(19)], lags[gap : gap + 20])
    expected = np.convolve(trace, np.r_[1, np.zeros(gap - 1), -weights])[:600]
    found = decon(traces([trace, 0 * trace, 1e25 * trace]), length=0.04, gap=gap * 0.002, white=0.01, tmin=0.2, tmax=1)
    np.testing.assert_allclose(found.samples / [[1], [1], [1e25]], [expected, 0 * trace, expected], atol=1e-3)


def test_predictive_decon_takes_out_a_reverberation_and_keeps_the_wavelet():
    wavelet = ricker(TIME.values - 0.1, 40)
    ringing = signal.lfilter([1], np.r_[1, np.zeros(49), 0.6], wavelet)
    assert likeness(decon(traces(ringing), gap=0.07, length=0.07).samples, wavelet) > 0.99 > likeness(ringing, wavelet)


@pytest.mark.parametrize("seed", [0, 1])
def test_scdecon_recovers_the_reflectivity_and_evens_out_the_stations(seed):
    data, truth = coupled(np.random.default_rng(seed))
    found = scdecon(data)
    measured("before scdecon", mean_likeness(data, truth))
    assert measured("scdecon", mean_likeness(found, truth)) > 0.9
    spreads = [
        np.log(each.samples.std(axis=1) / truth.std(axis=1)).std() for each in (found, scdecon(data, scale=False))
    ]
    assert measured("scdecon, spread of log amplitude", spreads[0]) < spreads[1] / 2


@pytest.mark.parametrize("noise", [0.02, 0.1, 0.3])
def test_scdecon_beats_decon_in_noise(noise):
    data, truth = coupled(np.random.default_rng(2), noise)
    found = [measured(f"{each.name}, noise {noise}", mean_likeness(each(data), truth)) for each in (scdecon, decon)]
    assert found[0] > found[1]


def test_ground_roll_on_a_few_traces_misleads_decon_and_not_scdecon():
    random = np.random.default_rng(3)
    data, truth = coupled(random, 0.02)
    near = np.abs(data.headers["gx"] - data.headers["sx"]) < 100
    roll = signal.lfilter(*signal.butter(2, [8, 20], "band", fs=500), random.normal(size=truth.shape))
    roll *= 5 * near[:, None] * data.samples.std(axis=1, keepdims=True) / roll.std()
    noisy = Traces((data.samples + roll).astype(np.float32), TIME, data.headers)
    cut = [bandpass(each, flo=35).take(near) for each in (scdecon(noisy), decon(noisy), traces(truth))]
    found = [measured("ground roll", mean_likeness(each, cut[2].samples)) for each in cut[:2]]
    assert found[0] > found[1] + 0.05


def test_scdecon_needs_no_order_and_passes_over_dead_and_auxiliary_traces():
    data, _ = coupled(np.random.default_rng(0), 0.05)
    samples, trid = data.samples.copy(), np.ones(len(data), int)
    samples[5], samples[9], trid[9] = 0, 1e6, 6
    data = Traces(samples, TIME, data.headers.replace(trid=trid))
    order, found = np.random.default_rng(0).permutation(len(data)), scdecon(data, threads=1).samples
    np.testing.assert_allclose(scdecon(data.take(order)).samples, found[order], atol=1e-3 * found[10:].std())
    np.testing.assert_array_equal(scdecon(data, threads=2).samples, found)
    np.testing.assert_array_equal(found[[5, 9]], samples[[5, 9]])


@pytest.mark.parametrize("way", ["wavelet", "data"])
def test_minphase_gives_back_a_known_minimum_phase_wavelet(way):
    wanted = signal.lfilter([1, 0.5], [1, -1.3, 0.6], np.eye(1, 600, 200)[0])
    zero_phase = np.roll(np.fft.irfft(np.abs(np.fft.rfft(wanted))), 200)
    given = {"wavelet": traces(zero_phase, TIME._replace(o=-0.4))} if way == "wavelet" else {}
    assert (
        measured(f"minphase, {way}", likeness(minphase(traces(zero_phase), white=1e-8, **given).samples, wanted))
        > 0.999
    )


@pytest.mark.parametrize("way", ["parameters", "headers", "pilot"])
def test_a_klauder_wavelet_keeps_its_spectrum_and_becomes_causal_and_deconvolves_to_zero_phase(way):
    t = np.arange(4000) * TIME.d
    pilot = signal.chirp(t, 10, 8, 80) * signal.windows.tukey(len(t), 0.125)
    klauder = np.correlate(pilot, pilot, "full")[3999 - 400 : 3999 + 800]
    given = {"parameters": {"flo": 10, "fhi": 80, "length": 8, "taper": 0.5}, "pilot": {"sweep": traces(pilot)}}
    words = {"sfs": 10, "sfe": 80, "slen": 8000, "stas": 500} if way == "headers" else {}
    made = minphase(traces(klauder, **words), **given.get(way, {}))
    before, after = (np.abs(np.fft.rfft(each)) for each in (klauder, made.samples[0]))
    assert measured("minphase, change of spectrum, %", 100 * np.abs(after - before).max() / before.max()) < 1
    assert measured("minphase, early energy, %", 100 * np.sum(made.samples[0, :400] ** 2) / np.sum(klauder**2)) < 0.1
    spiked = decon(made, length=0.2).samples[0]
    assert spiked.argmax() == 400
    assert measured("minphase then decon, symmetry", likeness(spiked[300:501], spiked[500:299:-1])) > 0.95


@pytest.mark.parametrize("given", [{}, {"f": [50], "harmonics": True}, {"f": [50, 150], "width": 1}])
def test_notch_takes_hum_out_to_the_ends_of_the_record(given):
    random = np.random.default_rng(0)
    clean = reflections(rolling_spread(3)[2], random).samples
    hum = sum(np.sin(2 * np.pi * f * TIME.values + random.uniform(0, 7, (120, 1))) for f in (50.1, 150.3))
    left = notch(traces(clean + hum), **given).samples - clean
    assert measured("notch, dB", 20 * np.log10(left.std() / hum.std())) < -22
    assert np.abs(left[:, :20]).max() < 0.3


def test_notch_leaves_data_without_hum_and_says_so():
    data = traces(np.random.default_rng(0).normal(size=(50, 600)))
    with pytest.warns(InputWarning, match="no narrow peak"):
        np.testing.assert_array_equal(notch(data).samples, data.samples)


@pytest.mark.parametrize("given", [{"flo": 10, "fhi": 70}, {}])
def test_balance_flattens_the_spectrum_and_keeps_phase_and_rms(given):
    wavelet = ricker(TIME.values - 0.6, 30) + 1e-6
    made = balance(traces([wavelet, 0 * wavelet]), **given).samples
    before, after = (np.abs(np.fft.rfft(each))[22:65] for each in (wavelet, made[0]))  # 18 to 53 Hz
    assert after.max() / after.min() < 1.25 < 2 < before.max() / before.min()
    assert likeness(made[0, 200:401], made[0, 400:199:-1]) > 0.9999 and made[0].argmax() == 300
    assert made[0].std() == pytest.approx(wavelet.std(), rel=1e-3) and not made[1].any()


def test_balance_in_windows_weakens_ground_roll_and_keeps_the_mute():
    body = np.random.default_rng(0).normal(size=(20, 600)) * (TIME.values > 0.1)
    roll = 20 * np.sin(2 * np.pi * 12 * TIME.values) * np.exp(-(((TIME.values - 0.7) / 0.15) ** 2)) * (body != 0)
    made = balance(traces(body + roll), flo=8, fhi=100, agc=0.2).samples
    assert made[:, 300:400].std() < 1.5 * made[:, 100:180].std() and not made[:, :50].any()


def test_gain_undoes_the_spreading_of_a_layered_earth():
    speeds = np.interp(TIME.values, [0, 1], [2000, 3000])
    found = gain(traces(np.ones(600)), t=[0, 1], v=[2000, 3000]).samples[0]
    np.testing.assert_allclose(found, TIME.values * (speeds / 2000) ** 2, rtol=1e-5)
    np.testing.assert_allclose(gain(traces(np.ones(600)), vel=2000, tpow=1.5).samples[0], TIME.values**1.5, rtol=1e-5)


@pytest.mark.parametrize(
    ("tool", "given", "cause"),
    [
        (decon, {"length": 128}, "in seconds"),
        (decon, {"tmin": 500, "tmax": 900}, "mend tmin="),
        (scdecon, {}, "no source and receiver positions"),
        (minphase, {"flo": 10}, "give flo=, fhi= and length="),
        (minphase, {"flo": 10, "fhi": 400, "length": 8}, "does not fit"),
        (minphase, {"sweep": traces(np.ones(50), Axis(50, 0, 0.004, "Time", "s"))}, "sampled at 0.002"),
        (notch, {"f": [300]}, "Nyquist"),
        (notch, {"f": [50], "width": 1e9}, "use bandpass"),
        (balance, {"flo": 60, "fhi": 20}, "must be below"),
        (balance, {"flo": 20, "fhi": 22}, "do not fit"),
    ],
)
def test_a_bad_parameter_is_named(tool, given, cause):
    with pytest.raises(InputError, match=cause):
        tool(traces(np.ones((4, 600))), **given)


def test_notch_fits_only_what_was_recorded():
    hum = np.sin(2 * np.pi * 50 * TIME.values + np.arange(3)[:, None])
    hum[1, :100] = hum[2, -100:] = 0
    left = notch(traces(hum), f=[50]).samples
    assert np.abs(left).max() < 0.03
    assert not left[1, :100].any()
    assert not left[2, -100:].any()


def test_the_gain_for_spreading_does_not_depend_on_where_the_record_starts():
    late = TIME._replace(o=1.0)
    curve = gain(traces(np.ones((1, TIME.n)), late), t=[0, 3], v=[1500, 4500]).samples[0]
    np.testing.assert_allclose(curve, late.values * (1 + late.values / 1.5) ** 2, rtol=1e-5)
