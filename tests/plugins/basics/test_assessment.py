"""What is measured of a line before it is imaged."""

import numpy as np
import pytest

from sfcore import InputError, Output, Traces
from sfcore_basics import assess, dix, noise, vtrend
from support import TIME, ricker, spread_of

SX, GX = spread_of(np.arange(0, 1201, 40), np.arange(20, 961, 20))
OFFSETS = GX - SX


def line_of(samples, length=1.0):
    return Traces(samples.astype(np.float32), TIME, {"sx": SX * length, "gx": GX * length})


def reflections(decay=0.0):
    times = np.arange(0.3, 1.5, 0.09)
    arrivals = [np.hypot(t0, OFFSETS / (1500 + 800 * t0))[:, None] for t0 in times]
    return sum(ricker(TIME.values - t) / t**decay for t in arrivals)


def row(table):
    names = table.text.split()[0].split(",")
    return {name: column[0] for name, column in table.columns(*names).items()}


@pytest.mark.parametrize("decay", [0, 1, 2])
def test_decay_is_measured_and_reflections_are_no_first_arrivals(decay):
    found = row(assess(line_of(reflections(decay))))
    assert found["tpow"] == pytest.approx(decay, abs=0.3) and found["mutev"] == 0
    assert (found["fold"], found["offset"]) == (12, 960) and found["unevenness"] < 1.1


def test_the_mute_follows_the_direct_wave_and_not_the_stronger_ground_roll():
    direct, roll = (ricker(TIME.values - OFFSETS[:, None] / v - t0, f) for v, t0, f in ((1400, 0, 25), (300, 0.1, 8)))
    gains = np.random.default_rng(1).lognormal(0, 0.4, (len(SX), 1))
    found = row(assess(line_of(gains * (reflections() + 5 * direct + 12 * roll * (OFFSETS[:, None] < 300)))))
    assert found["mutev"] == pytest.approx(1400, rel=0.05) and 0.04 < found["mutet0"] < 0.12
    assert found["nearfreq"] < 0.6 * found["freq"]
    assert found["unevenness"] == pytest.approx(np.exp(2 * 1.28 * 0.4), rel=0.15)


@pytest.mark.parametrize("length", [1.0, 0.001, 3.28])
def test_the_trend_is_found_in_any_unit_and_in_noise(length):
    trend = vtrend(noise(line_of(reflections(), length), rms=0.5, fhi=60), spectrum=(spectrum := Output()))
    within = (TIME.values > 0.4) & (TIME.values < 1.1)
    assert trend.values[within] == pytest.approx(length * (1500 + 800 * TIME.values[within]), rel=0.03)
    best = spectrum.value.axis(2).values[spectrum.value.values[:, round(0.66 / TIME.d)].argmax()]
    assert np.exp(best) == pytest.approx(length * 2028, rel=0.03)
    with pytest.raises(InputError, match="needs 1000"):
        vtrend(line_of(reflections()), significance=1000)


def test_dix_keeps_interval_velocities_within_limits():
    found = dix(t=[1, 2, 3], v=[2000, 1000, 4000], vmin=1500, vmax=5000, dz=50)
    assert found.values[[5, 25, 60]] == pytest.approx([2000, 1500, 5000])
