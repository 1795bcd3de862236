import numpy as np
import pytest

import sfcore
from land_models import TIME, reflections, rolling_spread
from sfcore import InputError, InputWarning, Output, Table
from sfcore_basics import bandpass, gain, mute, nmo, stack
from sfcore_land import edit, scdecon, statics
from support import events, likeness, measured, outside, peak


def times_of(data, near):
    return np.array([peak(trace, TIME, near, 0.15)[0] for trace in data.samples])


@pytest.mark.parametrize("uphole", [False, True])
def test_a_flat_reflector_under_hills_and_weathering_comes_to_its_time_from_the_datum(uphole):
    _, _, words = rolling_spread(10, 8, 1)
    words["gx"] = words["gx"].clip(words["sx"].min(), words["sx"].max())
    selev, gelev = (300 + 30 * np.sin(words[x] / 70) for x in ("sx", "gx"))
    slow = {x: uphole * (0.01 + words[x] / 25000) for x in ("sx", "gx")}  # lost within the top 20 m
    words |= {
        "selev": selev,
        "gelev": gelev,
        "sdepth": 20.0,
        "sut": np.rint(1000 * (20 / 2000 + slow["sx"])).astype(int),
    }
    data = events((selev - 20 + gelev + 400) / 2000 + slow["gx"], words, TIME)
    moved = statics(data, datum=250, vrep=2000, uphole=uphole)
    np.testing.assert_allclose(times_of(moved, 0.45), 0.45, atol=2e-5)
    np.testing.assert_allclose(moved.headers["tstat"], 1000 * (0.45 - times_of(data, 0.5)), atol=0.55)
    np.testing.assert_array_equal(sfcore.locate(moved, datum=250).source_z, 0)
    np.testing.assert_array_equal(statics(moved, datum=250, vrep=2000).samples, moved.samples)


def test_header_statics_are_applied_once_and_whole_samples_exactly():
    data = events([0.5, 0.5], {"sstat": [4, -10], "gstat": [2, 0]}, TIME)
    moved = statics(data, headers=True)
    np.testing.assert_array_equal(moved.samples, [np.roll(data.samples[0], 3), np.roll(data.samples[1], -5)])
    with pytest.raises(InputError, match="applied already"):
        statics(moved, headers=True)


def test_a_table_is_interpolated_and_what_was_applied_can_be_applied_again():
    words, applied = rolling_spread(4, 8)[2], Output()
    data = events(np.full(32, 0.5), words, TIME)
    table = Table("T;Station;X\n0,01;Receiver;0\n-0,0131;receiver;400\n0,0033;source;100\n")
    moved = statics(data, table=table, shifts=applied)
    np.testing.assert_allclose(times_of(moved, 0.5), 0.5033 + 0.01 - 0.0231 * words["gx"] / 400, atol=2e-5)
    np.testing.assert_allclose(statics(data, table=applied.value).samples, moved.samples, atol=1e-5)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "give datum="),
        ({"vrep": 2000}, "both datum= and vrep="),
        ({"datum": 100, "vrep": 2}, "check datum= and vrep="),
        ({"datum": 100, "vrep": 2000, "uphole": True}, "uphole time"),
        ({"headers": True, "vel": 2000}, "for residual=y"),
        ({"table": Table("station,x,t\nsource,0,12\n")}, "in seconds"),
        ({"table": Table("station,x,t\nshot,0,0.01\n")}, "source or receiver"),
        ({"table": Table("station,x,t\nsource,0,0.01\nsource,0,0.02\n")}, "two statics"),
        ({"table": Table("station,x,t\nsource,9000,0.01\nsource,9100,0.02\n")}, "coordinates of the headers"),
    ],
)
def test_a_bad_static_is_named(given, cause):
    with pytest.raises(InputError, match=cause):
        statics(events(np.full(32, 0.5), rolling_spread(4, 8)[2], TIME), **given)


@pytest.mark.parametrize(
    ("seed", "noise", "slope", "every"), [(0, 0, 0, 2), (1, 1, 0, 2), (2, 1, 1e-4, 1), (3, 1, -1e-4, 3)]
)
def test_residual_statics_of_half_a_period_are_recovered(seed, noise, slope, every):
    random, found = np.random.default_rng(seed), Output()
    source, receiver, words = rolling_spread(40, 48, every)
    true = [random.uniform(-0.5, 0.5, receiver.max() + 1) / 30 for _ in range(2)]
    data = reflections(words, random, true[0][source] + true[1][receiver], noise, slope)
    statics(data, residual=True, vel=2500, shifts=found)
    table = found.value.columns("x", "t", text=["station"])
    kinds, stations = (table["station"] == "receiver").astype(int), np.rint(table["x"] / 25).astype(int)
    errors = table["t"] + np.array(true)[kinds, stations]
    errors -= np.array([errors[kinds == kind].mean() for kind in (0, 1)])[kinds]  # no data can tell a constant
    assert measured("residual statics, samples rms", errors.std() / TIME.d) < 1


def test_residual_statics_align_a_3d_survey():
    random = np.random.default_rng(0)
    sx, sy, gx, gy = (
        each.ravel() for each in np.meshgrid(*[100.0 * np.arange(6) + 25] * 2, *[50.0 * np.arange(12)] * 2)
    )
    delays = sum(
        random.uniform(-0.012, 0.012, (12, 12))[(x // 50).astype(int), (y // 50).astype(int)]
        for x, y in ((sx, sy), (gx, gy))
    )
    moved = statics(
        events(0.3 + delays, {"sx": sx, "sy": sy, "gx": gx, "gy": gy}, TIME._replace(n=300), freq=30), residual=True
    )
    assert measured("residual statics in 3D, samples rms", times_of(moved, 0.3).std() / TIME.d) < 1


def test_time_words_count_in_the_unit_of_their_scalar():
    moved = statics(events([0.5], {"sstat": -100, "gstat": [-140], "tscalar": -10}, TIME), headers=True)
    np.testing.assert_allclose(times_of(moved, 0.5), 0.476, atol=2e-5)
    assert moved.headers["tstat"].tolist() == [-240]


def test_a_shot_with_no_uphole_time_does_not_dilute_its_repeat():
    words = {"sx": 0.0, "gx": [25.0, 50.0], "selev": 100.0, "gelev": 100.0, "sdepth": 10.0, "sut": [20, 0]}
    moved = statics(events([0.5, 0.5], words, TIME), datum=100, vrep=2000, uphole=True)
    np.testing.assert_allclose(times_of(moved, 0.5), 0.49, atol=2e-5)


@pytest.mark.parametrize(
    ("words", "given", "cause"),
    [
        ({"sstat": 4, "tstat": 9}, {"headers": True}, "some statics are applied already"),
        ({"selev": 90.0}, {"datum": 100, "vrep": 2000}, "every gelev is 0"),
        ({}, {"residual": True}, "reflections must be flat"),
    ],
)
def test_doubtful_statics_get_a_warning(words, given, cause):
    data = reflections(rolling_spread(16, 24)[2] | words, np.random.default_rng(0))
    with pytest.warns(InputWarning, match=cause):
        statics(data, **given)


def test_the_flow_makes_east_texas_more_coherent():
    raw = sfcore.read(outside("field/east_texas.sgy"), scalco=1)
    picks = {"t": [0.67, 0.92, 1.18, 1.33, 1.70, 2.05, 2.37], "v": [6300, 7000, 7250, 8000, 8350, 9000, 9800]}

    def muted(data):
        return mute(gain(data, tpow=2), v=5500, t0=0.15)

    def levelled(data):
        return gain(bandpass(data, flo=15, fhi=60), agc=0.5)

    def coherence(data, first, last):
        """Between the stacks of the odd and of the even shots, which share no noise."""
        flat, bins = nmo(data, **picks), {"ox": 0, "dx": 110, "nx": 65}
        halves = (stack(flat.take(flat.headers["fldr"] % 2 == k), **bins).values[8:-8, first:last] for k in (0, 1))
        return likeness(*halves)

    before = levelled(muted(raw))
    after = levelled(scdecon(muted(edit(raw)), gap=0.016))
    after = statics(statics(after, datum=260, vrep=7000, uphole=True), residual=True, tmin=0.5, tmax=1.6, **picks)
    for name, gate in (("whole", (250, 1300)), ("below the gate of the statics", (850, 1300))):
        figures = [measured(f"East Texas, {name}", coherence(data, *gate)) for data in (before, after)]
        assert figures[1] > figures[0] + 0.03
