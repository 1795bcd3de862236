import numpy as np
import pytest

from land_models import TIME, reflections, rolling_spread
from sfcore import InputError, InputWarning, Output, Traces
from sfcore_basics import gain
from sfcore_land import edit


@pytest.mark.parametrize("placed", [True, False])
def test_edit_finds_each_fault_and_no_other(placed):
    random, report = np.random.default_rng(0), Output()
    source, receiver, words = rolling_spread(12, 40)
    delays = random.uniform(-0.008, 0.008, receiver.max() + 1)[receiver]
    clean = reflections(words, random, delays, 0.3).samples * np.exp(-2 * TIME.values, dtype=np.float32)
    clean *= (random.uniform(0.7, 1.4, (480, 1)) / (1 + np.abs(receiver - source)[:, None] / 4)).astype(np.float32)
    samples, turned = clean.copy(), [*np.flatnonzero(receiver == 30), 130, 131, 440]
    samples[turned] *= -1
    samples[7], samples[50], samples[90] = 0, 3, samples[90] / 300
    samples[[200, 239]] += 6 * samples[[200, 239]].std(axis=1)[:, None] * random.normal(size=(2, 600))
    order = random.permutation(480)
    words = words if placed else {word: words[word] for word in ("fldr", "tracf")}
    edited = edit(Traces(samples, TIME, words).take(order), report=report).take(np.argsort(order))
    table = report.value.columns("trace", text=["fault"])
    found = dict(zip(order[table["trace"].astype(int) - 1].tolist(), table["fault"].tolist(), strict=True))
    assert found == dict.fromkeys(turned, "reversed") | {7: "dead", 50: "dead", 90: "dead", 200: "noisy", 239: "noisy"}
    np.testing.assert_array_equal(edited.samples, clean * edited.live[:, None])


def healthy(roll=0.0):
    """A line with ground roll of this many times the reflections' peak, whose phase outruns its envelope."""
    source, receiver, words = rolling_spread(12, 24)
    samples = reflections(words, np.random.default_rng(0), noise=0.05).samples * np.exp(-2 * TIME.values)
    f, offsets = np.fft.rfftfreq(4096, TIME.d), 25 * np.abs(receiver - source)[:, None]
    delays = 0.05 + offsets / (250 + 250 * np.exp(-((f / 15) ** 2)))
    waves = np.fft.irfft(f**2 * np.exp(-((f / 14) ** 2) - 2j * np.pi * f * delays))[:, : TIME.n]
    waves /= np.abs(waves).max(axis=1, keepdims=True) * np.sqrt(1 + offsets / 100)
    return samples + roll * np.abs(samples).max() * waves, words, receiver


def faults(samples, words):
    report = Output()
    assert np.isfinite(edit(Traces(samples, TIME, words), report=report).samples).all()
    rows = [line.split(",") for line in report.value.text.split()[1:]]
    return {int(row[0]) - 1: row[-1] for row in rows}


def test_dispersive_ground_roll_is_not_taken_for_reversals():
    assert faults(*healthy(3)[:2]) == {}


def test_no_trace_is_turned_over_when_half_seem_reversed():
    samples, words, receiver = healthy()
    with pytest.warns(InputWarning, match="too many to believe"):
        assert faults(samples * (-1) ** receiver[:, None], words) == {}


def test_a_bad_trace_of_a_reversed_receiver_is_still_killed():
    samples, words, receiver = healthy()
    wired = np.flatnonzero(receiver == 20).tolist()
    samples[wired] *= -1
    samples[wired[2]] = 0
    assert faults(samples, words) == dict.fromkeys(wired, "reversed") | {wired[2]: "dead"}


def test_an_early_spike_and_nan_are_killed():
    samples, words, _ = healthy()
    samples[30, 50], samples[100, 7] = 1e4, np.nan
    assert faults(samples, words) == {30: "noisy", 100: "dead"}


def test_nan_stops_other_tools_unless_its_trace_is_dead():
    samples, words, _ = healthy()
    samples[100, 7] = np.nan
    with pytest.raises(InputError, match="trace 101 holds NaN"):
        gain(Traces(samples, TIME, words), scale=2).read(slice(None))
    marked = Traces(samples, TIME, words | {"trid": 1 + (np.arange(len(samples)) == 100)})
    assert np.flatnonzero(~gain(marked, scale=2).samples.any(axis=1)).tolist() == [100]
