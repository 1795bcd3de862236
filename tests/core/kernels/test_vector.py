"""Every form of the vector primitive against plain numpy."""

import numpy as np
import pytest

from sfcore import kernel, vector
from sfcore.vector import WIDTH, interpolate, interpolate_four, load, spread, store

RANDOM = np.random.default_rng(1)
WILD = [np.nan, np.inf, -np.inf, 3e9, -3e9, 1e30, -1, -0.5, 0, 198.5, 199, 199.5, 200, 2**31, -(2**31), 7]
POSITIONS = np.array(
    [
        start + slope * np.arange(WIDTH)
        for slope in (0, 0.7, 1.9, 2.06, -1.5, 3.9, 4.3, 11)
        for start in (-9.3, 0, 50.2, 140.9, 168.4, 190.1, 400)
    ]
    + [60 + 0.3 * (np.arange(WIDTH) - 8) ** 2, RANDOM.uniform(0, 199, WIDTH), WILD, np.full(WIDTH, np.nan)],
    np.float32,
)


@pytest.fixture(params=["avx512", "avx2", "portable"], autouse=True)
def form(request, monkeypatch):
    if request.param not in vector.available_forms():
        pytest.skip(f"this processor has no {request.param}")
    monkeypatch.setenv("SFCORE_VECTOR", request.param)


def expected(traces, row, positions):
    """By numpy's own interpolation, with zeros around the trace."""
    trace = traces[int(row)] * (1 - row % 1) + (traces[int(row) + 1] * (row % 1) if row % 1 else 0)
    return np.nan_to_num(np.interp(positions, np.arange(-1, len(trace) + 1), np.pad(trace, 1), 0, 0))


def fenced(length):
    """Rows between NaN, which any read outside them would show."""
    whole = np.full((5, length), np.nan, np.float32)
    whole[1:4] = RANDOM.normal(size=(3, length))
    return whole[1:4]


@kernel
def read_all(out, traces, row, positions):
    for i in range(len(positions)):
        store(out[i], 0, interpolate(traces, row, load(positions[i], 0)))


@kernel
def read_fours(out, traces, row, start, positions):
    for i in range(len(positions)):
        at = load(positions[i], 0) - start
        values = interpolate_four(traces, row, start, (at, at + 1, at + 2, at + 3))
        for k in range(4):
            store(out[k, i], 0, values[k])


@kernel
def spread_all(traces, row, positions, values):
    for i in range(len(positions)):
        spread(traces, row, load(positions[i], 0), load(values[i], 0))


@kernel
def arithmetic(out, a, b):
    x, y = load(a, 0), load(b, 0)
    vector.prefetch(a, 1 << 40)
    store(out[0], 0, (2 * x - y / 3 + 1) * -y + vector.sqrt(abs(x)) + vector.ramp())
    store(out[1], 0, vector.where((x > y) & (x <= 1) | (y < -1), vector.minimum(x, 0.5), vector.maximum(x, y)))
    store(out[2], 0, vector.fill(vector.total(x) + vector.largest(y) + x[3]))


@pytest.mark.parametrize("length", [200, 20, 1])
@pytest.mark.parametrize("row", [0, 2, 1.25])
def test_interpolation_is_linear_and_zero_outside_the_trace(row, length):
    traces = fenced(length)
    for run in (read_all, read_all.python):
        out = np.empty_like(POSITIONS)
        run(out, traces, row, POSITIONS)
        np.testing.assert_allclose(out, expected(traces, row, POSITIONS), atol=2e-6)


@pytest.mark.parametrize("start", [-20, 0, 50, 136, 137, 168, 169, 1000])
@pytest.mark.parametrize("row", [0, 2, 1.25])
def test_four_vectors_read_the_same_from_any_start(row, start):
    traces, out = fenced(200), np.empty((4, *POSITIONS.shape), np.float32)
    read_fours(out, traces, row, start, POSITIONS)
    np.testing.assert_allclose(out, [expected(traces, row, POSITIONS + k) for k in range(4)], atol=3e-4)


@pytest.mark.parametrize("row", [2, 0.75])
def test_spreading_is_the_adjoint_of_interpolation(row):
    traces, values = fenced(200), RANDOM.normal(size=POSITIONS.shape).astype(np.float32)
    for run in (spread_all, spread_all.python):
        room = np.zeros((5, 200), np.float32)
        run(room[1:4], row, POSITIONS, values)
        assert np.sum(room[1:4] * traces) == pytest.approx(np.sum(values * expected(traces, row, POSITIONS)), abs=1e-3)
        assert not room[[0, 4]].any()


def test_arithmetic_on_lanes_is_numpys():
    a, b = RANDOM.normal(size=(2, WIDTH)).astype(np.float32)
    compiled, plain = np.empty((2, 3, WIDTH), np.float32)
    arithmetic(compiled, a, b)
    arithmetic.python(plain, a, b)
    np.testing.assert_allclose(compiled, plain, rtol=1e-5, atol=1e-6)
