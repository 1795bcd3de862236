"""PP+PS=SS, against closed forms and against SS rays in the true model."""

import functools
from pathlib import Path

import numpy as np
import pytest

import sfcore
from layer_models import (
    TWO_LAYERS,
    finite_difference_model,
    flat_reflection,
    layered,
    rock,
    stations,
    two_modes,
    vti_model,
)
from sfcore import Axis, InputError, InputWarning, Output, Table
from sfcore_basics import noise
from sfcore_converted import ppss, register
from sfcore_rays import medium_of, reflections
from support import events, measured, outside, peak, ricker, shell, spread_of

RECORD = Axis(501, 0, 0.004, "Time", "s")
SX, GX = spread_of(np.arange(0, 3001, 50), np.arange(-2000, 2001, 50))
ROCKS = {"isotropic": rock(2400, 1200), "VTI": rock(2400, 1200, 0.2, 0.1)}
SEED = Table.of(horizon=["a"], x=[1500], tpp=[0.667], tps=[1.0])


def flat_times(kind, mode, offsets):
    """By the tau-p transform, under 800 of one rock."""
    slownesses = np.linspace(0, 0.95 / 2400 / (1.2 if kind == "VTI" else 1), 4000)
    return np.interp(np.abs(offsets), *flat_reflection(slownesses, [ROCKS[kind]], [800], mode))


@functools.cache
def flat_lines(kind):
    """PS grows from zero offset, with opposite signs, and has the lower frequency."""
    headers, offsets = {"sx": SX, "gx": GX}, GX - SX
    pp = events(flat_times(kind, "pp", offsets), headers, RECORD, -1.0, 28)
    return pp, events(flat_times(kind, "ps", offsets), headers, RECORD, np.tanh(offsets / 400), 18)


def ss_of(pp, ps, horizons, **more):
    times = Output()
    traces = ppss(pp, ps=ps, horizons=horizons, times=times, **more)
    return traces, times.value.columns("sx", "gx", "t", text=["horizon"])


def rms(errors):
    return 1000 * np.sqrt(np.mean(np.square(errors)))


def against_rays(found, model):
    """For each horizon, in ms: the error from the nearest SS ray by way of its interface."""
    medium, figures = medium_of(model, found["sx"], np.zeros(1)), []
    for number, name in enumerate(dict.fromkeys(found["horizon"])):
        own = found["horizon"] == name
        rays, errors = (
            reflections(medium, stations(found["sx"][own], found["gx"][own]), number, "ss"),
            np.full(own.sum(), np.inf),
        )
        np.minimum.at(errors, rays.trace, np.abs(found["t"][own][rays.trace] - rays.rays.time))
        assert np.isfinite(errors).mean() > 0.97
        figures.append(rms(errors[np.isfinite(errors)]))
    return figures


@pytest.mark.parametrize(("level", "most"), [(0, 1), (0.25, 2)])
@pytest.mark.parametrize("kind", ROCKS)
def test_flat_times_are_those_of_the_tau_p_transform(kind, level, most):
    lines = [noise(line, rms=level, fhi=60, seed=k) if level else line for k, line in enumerate(flat_lines(kind))]
    traces, found = ss_of(*lines, SEED)
    offsets = found["gx"] - found["sx"]
    assert measured(f"flat {kind}, noise {level}", rms(found["t"] - flat_times(kind, "ss", offsets))) < most
    assert 550 < offsets.max() < 2 * 800 * np.tan(np.arcsin(0.5)) * (1.5 if kind == "VTI" else 1)
    assert np.ptp(found["sx"]) > 2800
    shot = traces.take((traces.headers["sx"] == 1500) & (np.abs(traces.headers["offset"]) <= 400))
    assert shot.headers["offset"].tolist() == list(range(-400, 401, 50))
    peaks = [peak(trace, shot.time, 1.4, 0.3)[0] for trace in shot.samples]
    assert peaks == pytest.approx(flat_times(kind, "ss", shot.headers["offset"]), abs=0.002 * most)


@pytest.mark.parametrize(("level", "most"), [(0, 1), (0.012, 2)])
@pytest.mark.parametrize("kind", ROCKS)
def test_dipping_times_are_those_of_ss_rays(kind, level, most):
    model = layered(rock(2000, 1050), ([0, 3000], [500, 400]), ROCKS[kind], ([0, 3000], [800, 1900]), rock(2950, 1600))
    lines = two_modes(model, offset=2000)
    pairs = register(lines[0], ps=lines[1])
    lines = [noise(line, rms=level, fhi=50, seed=k) if level else line for k, line in enumerate(lines)]
    figures = against_rays(ss_of(*lines, pairs)[1], model)
    assert len(figures) == 2
    assert measured(f"dipping {kind}, noise {level}", max(figures)) < most


@pytest.mark.parametrize(("name", "model"), [("layers", finite_difference_model), ("vti", vti_model)])
def test_finite_difference_lines_need_no_picks(name, model):
    pp, ps = (outside(f"wavefield/{name}_{mode}.sgy") for mode in ("pp", "ps"))
    found = ss_of(pp, ps, register(pp, ps=ps))[1]
    figures = against_rays(found, model())
    assert len(figures) == len(model().layers) - 1
    assert measured(f"{name}, worst horizon", max(figures)) < 6
    last = found["sx"][found["horizon"] == found["horizon"][-1]]
    assert last.min() < 500 < 4500 < last.max()  # so both branches of the bow tie


@pytest.mark.parametrize("kind", ROCKS)
def test_the_waveform_version_peaks_at_the_same_times(kind):
    traces, found = ss_of(*flat_lines(kind), SEED, method="waveform")
    inner = traces.take((np.abs(traces.headers["sx"] - 1500) < 600) & (np.abs(traces.samples).max(axis=1) > 0.5))
    peaks = np.array([peak(trace, inner.time, 1.4, 0.3) for trace in inner.samples])
    assert measured(f"waveform, {kind}", rms(peaks[:, 0] - flat_times(kind, "ss", inner.headers["offset"]))) < 2
    assert peaks[:, 1].min() > 0
    assert np.abs(inner.headers["offset"]).max() >= 400 <= (found["gx"] - found["sx"]).max()


def test_a_turned_wavelet_scattered_stations_and_one_sided_pp_change_nothing():
    random = np.random.default_rng(1)
    sx, gx = SX + random.uniform(-15, 15, 61).repeat(81), GX + random.uniform(-15, 15, len(GX))
    lines = []
    for mode, kept in (("pp", gx > sx), ("ps", random.random(len(sx)) < 0.8)):
        wavelets = np.fft.rfft(ricker(RECORD.values - flat_times("VTI", mode, gx - sx)[kept, None], 20), 1024)
        samples = np.fft.irfft(wavelets * np.exp(1j * (0.9 if mode == "ps" else 0)))[:, : RECORD.n]
        lines.append(sfcore.Traces(samples, RECORD, {"sx": sx[kept], "gx": gx[kept]}))
    traces, found = ss_of(*lines, SEED, dx=40, freq=15)
    assert rms(found["t"] - flat_times("VTI", "ss", found["gx"] - found["sx"])) < 1
    assert np.allclose(np.diff(np.unique(traces.headers["sx"])), 40)
    wavelet = traces.take(np.abs(traces.samples).max(axis=1) > 0.95).read([0])[0]
    assert np.fft.rfftfreq(4096, 0.004)[np.abs(np.fft.rfft(wavelet, 4096)).argmax()] == pytest.approx(15, abs=0.5)


def seeds(x=1500, tpp=0.667, tps=1.0):
    return Table.of(horizon=["a"], x=[x], tpp=[tpp], tps=[tps])


@pytest.mark.parametrize(
    ("horizons", "keep", "cause"),
    [
        (seeds(tpp=1.0, tps=0.667), None, r"horizon a at x=1500 is earlier on PS \(0.667\) than on PP \(1\)"),
        (seeds(tps=1000), None, "outside the record"),
        (seeds(x=9000), None, "outside the data"),
        (seeds(tpp=0.3, tps=0.45), None, "horizon a could not be followed"),
        (Table("horizon,x,t\na,1500,0.667\n"), None, "no header row horizon,x,tpp,tps"),
        (SEED, GX > SX, "needs them to both sides"),
        (SEED, np.abs(GX - SX) <= 150, "too short"),
    ],
)
def test_what_is_wrong_is_named(horizons, keep, cause):
    pp, ps = (line if keep is None else line.take(keep) for line in flat_lines("isotropic"))
    with pytest.raises(InputError, match=cause):
        ppss(pp, ps=ps, horizons=horizons)


def test_receivers_below_their_sources_get_a_warning():
    pp, ps = (line.replace(headers=line.headers.replace(gelev=-100.0)) for line in flat_lines("isotropic"))
    with pytest.warns(InputWarning, match="100 apart in depth"):
        assert (ppss(pp, ps=ps, horizons=SEED).headers["selev"] == -100).all()


def test_a_name_stays_text_and_threads_change_no_byte():
    for name, line in zip(("pp", "ps"), two_modes(TWO_LAYERS), strict=True):
        sfcore.write(line, f"{name}.rsf")
    Path("pairs.csv").write_text('TPS;X;Horizon;TPP\n0,565;1500;"top, ""$(a)""";0,4\n')
    for threads in (1, 2):
        shell(f"sfcore ppss pp.rsf ps=ps.rsf horizons=pairs.csv times=ss.csv threads={threads} > {threads}.rsf")
    assert Path("1.rsf").read_bytes() == Path("2.rsf").read_bytes()
    assert set(sfcore.read_table("ss.csv").columns("t", text=["horizon"])["horizon"]) == {'top, "$(a)"'}
