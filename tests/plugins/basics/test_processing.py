import numpy as np
import pytest

from sfcore import Axis, Grid, InputError, Output, Traces, concatenate
from sfcore_basics import bandpass, bin, dix, gain, grid, mute, nmo, noise, smooth, stack, velocity, vscan
from support import TIME, events, field_of, peak, ricker, spread_of
from time_models import cmp_geometry, line_of

ONES = Traces(np.ones((2, TIME.n)), TIME, {"offset": [-400, 1000]})


def cmps(speed=lambda x: 2000, t0=0.8):
    midpoint, far = spread_of(np.arange(0, 101, 25), np.arange(50, 601, 50))
    offset = 2 * (far - midpoint)
    return events(np.hypot(t0, offset / speed(midpoint)), {"sx": far - offset, "gx": far})


@pytest.mark.parametrize(("freq", "passed"), [(5, 0), (15, 0.5), (30, 1), (60, 0.5), (110, 0)])
def test_the_band_is_half_down_at_its_corners_with_no_phase(freq, passed):
    wave = np.cos(2 * np.pi * freq * TIME.values + 1)
    out = bandpass(Grid(wave, [TIME]), flo=15, fhi=60).values
    np.testing.assert_allclose(out[150:250], passed * wave[150:250], atol=0.005)


def test_gain_curves_balance_and_clip():
    np.testing.assert_allclose(
        gain(ONES, tpow=2, epow=0.5, scale=3).samples[0], 3 * TIME.values**2 * np.exp(TIME.values / 2), rtol=1e-5
    )
    assert np.sqrt(np.mean(gain(ONES, tpow=1, balance=True).samples ** 2)) == pytest.approx(1)
    assert gain(ONES, scale=-9, clip=2).samples.min() == -2


def test_default_agc_levels_a_decaying_trace_and_leaves_a_dead_one_dead():
    decaying = np.sin(200 * TIME.values) * np.exp(-2 * TIME.values)
    out = gain(Traces(np.array([1e-20 * decaying, 0 * decaying]), TIME, {})).samples
    np.testing.assert_allclose([out[0, 50:150].std(), out[0, 250:350].std()], 1, rtol=0.05)
    assert not out[1].any()


def test_a_mute_follows_its_line():
    for given in ({"v": 2000, "t0": 0.1}, {"offset": [0, 2000], "t": [0.1, 1.1]}):
        out = mute(ONES, taper=0.04, **given).samples
        np.testing.assert_allclose([out[0, [75, 80, 85]], out[1, [150, 155, 160]]], [[0, 0.5, 1]] * 2, atol=1e-5)
    assert mute(ONES, t0=0.402, taper=0, below=True).samples.sum() == 2 * 101


def test_noise_has_the_level_and_band_asked_and_repeats_with_its_seed():
    data = cmps()
    added = noise(data, snr=5, fhi=40).samples - data.samples
    assert added.std() == pytest.approx(0.2, rel=0.03)
    power = np.mean(np.abs(np.fft.rfft(added * np.hanning(401))) ** 2, axis=0)
    assert power[110:].max() < 1e-3 * power[:50].mean()
    np.testing.assert_array_equal(noise(data, rms=1).read([7]), noise(data, rms=1).samples[7:8])
    assert not np.array_equal(noise(data, rms=1, seed=1).samples, noise(data, rms=1).samples)


def test_smoothing_is_a_triangle_and_can_keep_traveltime():
    spike = Grid(np.eye(1, 9, 4)[0], [Axis(9)])
    np.testing.assert_allclose(smooth(spike, rect1=3).values * 9, [0, 0, 1, 2, 3, 2, 1, 0, 0], atol=1e-6)
    layers = field_of(lambda x, z: np.where(z + x > 20, 4000, 1000), Axis(50), Axis(9))
    smoothed = smooth(layers, rect1=5, rect2=2, repeat=2, slowness=True).values
    assert np.sum(1 / smoothed) == pytest.approx(np.sum(1 / layers.values), rel=1e-5)
    assert np.abs(np.diff(smoothed)).max() < 600


def test_nmo_flattens_a_hyperbola_with_a_velocity_that_varies_along_the_line():
    speeds = field_of(lambda x, t: 2000 + 5 * x, TIME, Axis(2, 0, 100))
    flat = nmo(cmps(lambda x: 2000 + 5 * x), vel=speeds).samples
    np.testing.assert_allclose([peak(trace, TIME, 0.8, 0.1) for trace in flat], [[0.8, 1]] * 60, rtol=0.01)


def test_inverse_nmo_restores_the_gather_and_stretch_mutes():
    picks = {"t": [0.5, 1.1], "v": [1900, 2100]}
    np.testing.assert_allclose(nmo(nmo(cmps(), **picks), inverse=True, **picks).samples, cmps().samples, atol=0.03)
    live = nmo(ONES, vel=2000, stretch=1.25).samples[1] != 0
    assert TIME.values[live][0] == pytest.approx(0.5 / 0.75, abs=0.004)


def test_a_stack_is_the_mean_of_the_live_samples_at_each_midpoint():
    data = cmps()
    dead = data.replace(headers=data.headers.replace(trid=2)).map(lambda samples, _: samples + 9)
    section = stack(nmo(concatenate([data, dead]), vel=2000))
    assert section.axes[1][:3] == (5, 0, 25)
    np.testing.assert_allclose(section.values[:, 200], 1, atol=0.01)
    muted = mute(Traces(np.ones((2, TIME.n)), TIME, {"offset": [100, 1000], "cdp": 7}), v=1000, taper=0)
    assert (stack(muted).values[0, 100], stack(muted, norm=False).values[0, 300]) == (1, 2)


def test_one_scattered_gather_is_one_bin():
    offset, scatter = np.arange(100.0, 1300, 100), np.random.default_rng(0).uniform(-3, 3, 12)
    gather = events(
        np.hypot(0.8, offset / 2000), {"cdp": 700, "sx": 900 + scatter - offset / 2, "gx": 900 + scatter + offset / 2}
    )
    assert stack(gather).axes[1].n == 1


def test_velocities_are_by_the_second_on_an_axis_in_milliseconds():
    in_ms = cmps().replace(time=TIME.to("ms"))
    np.testing.assert_allclose(nmo(in_ms, vel=2000).samples, nmo(cmps(), vel=2000).samples, atol=1e-3)
    np.testing.assert_allclose(mute(in_ms, v=1000).samples, mute(cmps(), v=1000).samples, atol=1e-3)
    assert vscan(in_ms, vmin=1000, vmax=3000).values[0, :, 200].argmax() == 50


def test_bins_number_traces_or_make_a_cube_that_stacks_the_same():
    fold = Output()
    assert bin(cmps(), dx=50, ox=12, nx=2, fold=fold).headers["cdp"].tolist() == [1] * 24 + [2] * 24
    assert fold.value.values.tolist() == [24, 24]
    cube = bin(cmps(), doff=100)
    assert [axis[:3] for axis in cube.axes[1:]] == [(12, 100, 100), (5, 0, 25)]
    np.testing.assert_allclose(stack(nmo(cube, vel=2000)).values, stack(nmo(cmps(), vel=2000)).values, atol=1e-6)


def test_semblance_peaks_at_each_cmps_velocity():
    panels = vscan(noise(cmps(lambda x: 2000 + 4 * x), snr=20), vmin=1500, vmax=3000, nv=151)
    at_event = panels.values[:, :, 200]
    np.testing.assert_allclose(panels.axes[1].values[at_event.argmax(axis=1)], 2000 + 100 * np.arange(5), atol=10)
    assert at_event.max(axis=1).min() > 0.95 and panels.values[:, :, 300:].mean() < 0.12


def test_semblance_is_its_definition():
    data = noise(cmps(), rms=0.5).take(slice(12))
    offsets = data.headers["gx"] - data.headers["sx"]
    flat = np.array(
        [np.interp(np.hypot(TIME.values, h / 2200), TIME.values, t) for h, t in zip(offsets, data.samples, strict=True)]
    )
    above, below = (np.convolve(part, np.ones(7), "same") for part in (flat.sum(0) ** 2, 12 * (flat**2).sum(0)))
    panel = vscan(data, vmin=2200, vmax=2300, nv=2, window=0.028).values[0, 0]
    np.testing.assert_allclose(panel[150:350], (above / below)[150:350], atol=1e-3)


def test_dix_recovers_layers_from_their_rms_velocities():
    speeds, times = np.array([1500, 2500, 2000]), np.array([0.4, 0.8, 1.4])
    rms = np.sqrt(np.cumsum(speeds**2 * np.diff(times, prepend=0)) / times)
    depth = dix(t=times, v=rms, oz=-15, dz=10, nz=200, unit="m")
    np.testing.assert_allclose(depth.values, speeds[np.searchsorted([300, 800], depth.axes[0].values)], rtol=1e-5)


def test_dix_and_its_inverse_follow_the_closed_form_for_a_gradient():
    model = velocity(v0=1500, gz=0.6, gx=0.1, nz=301, dz=10, nx=3, dx=1000)
    rms = dix(model, inverse=True, dt=0.004, nt=501)
    phase = 0.6 * rms.axes[0].values[1:]
    np.testing.assert_allclose(rms.values[1, 1:], 1600 * np.sqrt(np.expm1(phase) / phase), rtol=2e-3)
    np.testing.assert_allclose(dix(rms, dz=10, nz=200).values, model.values[:, :200], rtol=3e-3)


def test_grid_resamples_and_extends_a_model():
    model = velocity(v0=1000, gz=1, nz=11, dz=10)
    assert grid(model, oz=-10, dz=25, nz=3, nx=2, dx=5).values.tolist() == [[1000, 1015, 1040]] * 2
    fields = Grid(np.array([[[3.0, 3]], [[1.0, 2]]]), (Axis(2), Axis(1), Axis(2)), attributes={"fields": "vp,vs"})
    assert grid(fields, field="vs").values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bandpass(ONES), "give flo="),
        (lambda: bandpass(ONES, flo=60, fhi=20), "below fhi=20"),
        (lambda: bandpass(ONES, flo=200), "Nyquist"),
        (lambda: gain(ONES, epow=500), "overflow"),
        (lambda: gain(ONES, scale=1e39).samples, "beyond what single precision holds"),
        (lambda: mute(ONES), "give the mute"),
        (lambda: mute(Grid(ricker(TIME.values), [TIME]), v=1500), "no offsets"),
        (lambda: mute(ONES, v=2000, t0=200), "zero every sample"),
        (lambda: dix(t=[700], v=[2000]), "in seconds"),
        (lambda: noise(ONES), "one of snr="),
        (lambda: smooth(ONES, rect2=3), "no regular axis 2"),
        (lambda: nmo(cmps(), vel=2), "different units"),
        (lambda: nmo(cmps(), vel=velocity(v0=2000, nz=9, dz=9)), "function of depth"),
        (lambda: vscan(cmps().take(slice(0, None, 12)), vmin=1000, vmax=2000), "no CMP has two"),
        (lambda: stack(cmps(), ox=900, nx=2), "no midpoint falls"),
        (lambda: dix(t=[1, 1.1], v=[3000, 2000]), "falls too fast .* at t=1.1"),
        (lambda: velocity(v0=100, gz=-1, nz=20, dz=10), "is 0 at x=0, z=100"),
    ],
)
def test_bad_requests_are_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_automatic_picks_follow_the_primaries_past_a_multiple():
    geometry, picks = cmp_geometry(21, step=60.0), Output()
    pairs = (0.5, 1700), (0.9, 2000), (1.0, 1700), (1.3, 2300), (1.7, 2500)
    data = line_of(
        [np.hypot(t0, (geometry[1] - geometry[0]) / v) for t0, v in pairs], geometry, 0.3, amplitudes=[1, 1, 0.6, 1, 1]
    )
    vscan(data, vmin=1400, vmax=3000, picks=picks)
    assert picks.value.values[10, [125, 225, 250, 325, 425]] == pytest.approx([1700, 2000, 2075, 2300, 2500], 0.025)
