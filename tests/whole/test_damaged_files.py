"""Seeded property tests of the readers: what is written comes back, and damage is read or refused in one line."""

import gzip
import io
import re
import warnings

import numpy as np
import pytest

import sfcore
from land_models import sps_texts, unplaced
from layer_models import TWO_LAYERS
from sfcore import Axis, Grid, Horizons, InputError, InputWarning, Table, Traces
from sfcore_basics import gain, grid, info, stack
from sfcore_land import sps, statics
from support import small_traces

TRIALS = 250
WORDS = [
    b"",
    b"0",
    b"-1",
    b"nan",
    b"inf",
    b"1e308",
    b"1e-320",
    b"9" * 30,
    b"9" * 5000,
    b"2147483648",
    b'"',
    b"[]",
    b"x",
    b"true",
]


def content_of(data, format=None):
    stream = io.BytesIO()
    sfcore.write(data, stream, format=format)
    return stream.getvalue()


def random_traces(random):
    count, length = random.integers(1, 9), random.integers(2, 60)
    words = {word: random.integers(-(10**9), 10**9, count) / 100 for word in ("sx", "sy", "gx", "gy", "gelev")}
    words |= {"fldr": random.integers(0, 2**31, count), "sstat": random.integers(-(2**15), 2**15, count)}
    time = Axis(int(length), random.integers(-500, 500) / 1000, random.integers(1, 65536) / 1e6, "Time", "s")
    return Traces((random.normal(size=(count, length)) * 10.0 ** random.integers(-9, 9)).astype("f4"), time, words)


@pytest.mark.parametrize("format", ["rsf", "su", "segy"])
def test_traces_come_back(format):
    for seed in range(TRIALS // 2):
        data = random_traces(np.random.default_rng(seed))
        content = content_of(data, format)
        back = sfcore.read(io.BytesIO(gzip.compress(content) if seed % 2 else content))
        np.testing.assert_array_equal(back.samples, data.samples, err_msg=f"seed {seed}")
        assert back.time[:3] == pytest.approx(data.time[:3], rel=1e-9, abs=1e-9), seed
        assert all(np.array_equal(back.headers[word], data.headers[word]) for word in data.headers), seed


def random_text(random):
    return "a" + "".join(random.choice(list("ab \"'=$%41<>,;é\\#")) for _ in range(random.integers(8))) + "z"


def test_grids_horizons_and_models_come_back():
    for seed in range(TRIALS // 2):
        random = np.random.default_rng(seed)
        axes = [
            Axis(int(n), round(random.normal(), 12), round(random.lognormal(), 12), random_text(random))
            for n in random.integers(2, 5, seed % 4 + 1)
        ]
        cube = Grid(random.normal(size=[axis.n for axis in axes[::-1]]).astype("f4"), tuple(axes))
        back = sfcore.read(io.BytesIO(content_of(cube)))
        assert back.axes == cube.axes and np.array_equal(back.values, cube.values), seed
        curves = {
            random_text(random) + str(k): (np.sort(random.normal(size=3)), k + random.random(3)) for k in range(3)
        }
        picks = sfcore.read_horizons(io.BytesIO(content_of(Horizons(curves, "time"))))
        assert list(picks.curves) == list(curves) and all(np.array_equal(picks.curves[n], curves[n]) for n in curves), (
            seed
        )
        speed, depths = random.uniform(1e3, 5e3), random.uniform(100, 200, 2).tolist()
        text = f"[[layer]]\nvp = {speed!r}\nbase = {{x = [0, 500], z = {depths}}}\n[[layer]]\nvp = 6000\n"
        model = sfcore.read_model(io.BytesIO(content_of(sfcore.read_model(io.BytesIO(text.encode())))))
        assert model.layers[0].base.values.tolist() == depths, seed
        assert grid(model, nz=9, dz=40, nx=2, dx=500).values[0, [0, -1]] == pytest.approx([speed, 6000]), seed


def damaged(content, random):
    """Cut, with bytes changed, with a piece dropped or doubled, or with an odd word for a number."""
    at, size, kind = random.integers(len(content)), random.integers(1, 40), random.integers(6)
    numbers = list(re.finditer(rb"-?\d[\d.]*", content))
    if kind == 0:
        return content[:at]
    if kind == 1:
        return content[:at] + content[at + size :] if size % 2 else content[: at + size] + content[at:]
    if kind < 4 and numbers:
        number = numbers[random.integers(len(numbers))]
        return content[: number.start()] + WORDS[random.integers(len(WORDS))] + content[number.end() :]
    changed = np.frombuffer(content, np.uint8).copy()
    changed[random.integers(len(content), size=size // 4 + 1)] = random.choice([0, 127, 128, 255, random.integers(256)])
    return changed.tobytes()


def use_seismic(content):
    info(io.BytesIO(content))
    content_of(gain(io.BytesIO(content)))
    if isinstance(data := sfcore.read(io.BytesIO(content)), Traces):
        stack(data, nx=4, dx=50)


def use_sps(name):
    tables = {key: Table(text) for key, text in sps_texts("2.1").items()}
    return lambda content: sps(unplaced(), **tables | {name: io.BytesIO(content)})


def cases():
    line, cube = small_traces(), Grid(np.ones((2, 3, 4), "f4"), (Axis(4, 0, 0.5), Axis(3, 1, 2), Axis(2, 0, 1)))
    picks = b"horizon,x,t\ntop,0,0.5\ntop,100,0.6\nbase,0,1.5\nbase,100,1.25\n"
    table = b"station,x,t\nsource,0,0.001\nsource,100,0.002\nreceiver,50,-0.002\nreceiver,250,0.004\n"
    segy = content_of(line, "segy")
    return {
        "rsf": (content_of(cube), use_seismic),
        "header table": (content_of(line), use_seismic),
        "gzip": (gzip.compress(content_of(line), mtime=0), use_seismic),
        "su": (content_of(line, "su"), use_seismic),
        "segy": (segy[3200:], lambda content: use_seismic(segy[:3200] + content)),
        "horizons": (picks, lambda content: sfcore.read_horizons(io.BytesIO(content))),
        "statics": (table, lambda content: statics(line, table=io.BytesIO(content)).samples),
        "toml": (content_of(TWO_LAYERS), lambda content: grid(io.BytesIO(content), nz=20, dz=50, nx=9, dx=100)),
        **{f"sps {name}": (text.encode(), use_sps(name)) for name, text in sps_texts("2.1").items()},
    }


@pytest.mark.parametrize("name", list(cases()))
def test_damage_is_read_or_refused_in_one_line(name):
    content, use = cases()[name]
    use(content)
    refused, faults = 0, {}
    for seed in range(TRIALS):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                use(damaged(content, np.random.default_rng(seed)))
            except InputError as error:
                refused += 1
                assert "\n" not in str(error), seed
            except Exception as error:
                faults.setdefault(repr(error)[:200], seed)
    assert not faults
    assert refused > TRIALS / 10


@pytest.mark.parametrize("format", ["rsf", "su", "segy"])
def test_a_cut_file_never_passes_for_whole(format):
    data = small_traces(3)
    content = content_of(data, format)
    between_traces = [len(content) - k * (240 + 32) for k in (1, 2)] * (format != "rsf")  # these formats cannot tell
    for size in set(range(max(len(content) - 900, 0), len(content))) - set(between_traces):
        with pytest.raises(InputError):
            sfcore.as_traces(sfcore.read(io.BytesIO(content[:size]))).read(slice(None))
