"""Migration and modelling in VTI media, against the tau-p transform."""

import numpy as np
import pytest

from layer_models import flat_reflection, layered, rock
from sfcore import Axis, InputError, InputWarning, Output
from sfcore_kirchhoff import kirchhoff
from sfcore_synthetic import synth
from support import events, measured, peak, spread_of

ROCK = rock(2400, 1200, 0.2, 0.1)
SX, GX = spread_of(np.arange(0, 2001, 25), np.arange(-1000, 1001, 50))


def times(mode, rocks=(ROCK,), thicknesses=(800,)):
    slownesses = np.linspace(0, 0.7 / (1200 if mode == "ss" else 2400), 2000)
    return np.interp(np.abs(GX - SX), *flat_reflection(slownesses, rocks, thicknesses, mode))


def line(mode, *layers):
    return events(times(mode, *layers), {"sx": SX, "gx": GX}, Axis(451, 0, 0.004, "Time", "s"), freq=15)


@pytest.mark.parametrize("mode", ["pp", "ps", "ss"])
@pytest.mark.parametrize("kind", ["numbers", "layers"])
def test_gathers_are_flat_at_the_true_depth(kind, mode):
    top, gathers = rock(2000, 1100), Output()
    data, model = (
        (line(mode), ROCK)
        if kind == "numbers"
        else (line(mode, [top, ROCK], [300, 500]), {"vp": layered(top, 300, ROCK)})
    )
    kirchhoff(data, mode=mode, oz=600, nz=81, dz=5, ox=1000, nx=1, gathers=gathers, doff=200, incidence=90, **model)
    depths = [peak(trace, gathers.value.axes[0], 800, 150)[0] for trace in gathers.value.values[0, :5]]
    assert measured(f"VTI {mode}, {kind}", np.abs(np.subtract(depths, 800)).max()) < 2


@pytest.mark.parametrize("mode", ["pp", "ps", "ss"])
def test_a_reflector_is_modelled_at_its_times(mode):
    like = line(mode).take(SX == 1000)
    found = [
        peak(trace, like.time, 1, 0.7)[0]
        for trace in synth(like=like, mode=mode, depths=800, freq=15, polarity="keep", **ROCK).samples
    ]
    assert found == pytest.approx(times(mode)[SX == 1000], abs=0.001)


def test_the_isotropic_solver_and_impossible_rocks_are_named():
    window = {"oz": 700, "nz": 21, "dz": 10, "ox": 1000, "nx": 1}
    with pytest.warns(InputWarning, match="solver=eikonal is isotropic"):
        kirchhoff(line("pp"), solver="eikonal", **ROCK, **window)
    with pytest.raises(InputError, match="no rock can have"):
        kirchhoff(line("pp"), **{**ROCK, "delta": -0.45}, **window)
