"""Tomography with no horizons, and the flatness that judges it."""

import numpy as np
import pytest

from sfcore import Axis, Grid, InputError, Output
from sfcore_kirchhoff import kirchhoff
from sfcore_modelbuilding import flatness
from sfcore_tomography import gridtomo
from support import events, field_of, gradient_time, measured, ricker, spread_of

Z, X = Axis(161, 0.0, 7.5, "Depth", "m"), Axis(121, 0.0, 25.0, "Distance", "m")
TRUE = 1700.0, 0.1, 0.6  # v0, gx, gz


def dipping_planes():
    """Times by Fermat's principle, from the closed form in a gradient."""
    sx, gx = spread_of(np.arange(400, 2601, 50), np.arange(-400, 401, 25) * 2)
    sx, gx = (each[(gx >= 0) & (gx <= 3000)] for each in (sx, gx))
    x, samples = np.arange(-500.0, 3501, 4), 0
    for depth, slope in ((250, 0.0), (400, 0.05), (850, -0.1), (850, 0.08)):
        legs = (gradient_time((ends[:, None], 0), x, depth + slope * x, *TRUE) for ends in (sx, gx))
        line = events(sum(legs).min(axis=1), {"sx": sx, "gx": gx}, unit="m")
        samples = samples + line.samples
    return line.map(lambda _, rows: samples[rows])


def test_a_lateral_and_vertical_gradient_is_found_from_a_constant():
    line, model, scores = dipping_planes(), field_of(lambda x, z: 1900, Z, X), []
    for _ in range(5):
        kirchhoff(line, vp=model, incidence=50, gathers=(gathers := Output()))
        scores.append(float(flatness(gathers.value).attributes["flatness"]))
        model = gridtomo(gathers.value, vp=model, width=700)
    errors = model.values / field_of(lambda x, z: TRUE[0] + TRUE[1] * x + TRUE[2] * z, Z, X).values - 1
    assert measured("rms error, %", 100 * np.sqrt(np.mean(errors[30:91, 10:110] ** 2))) < 1.5
    assert scores[0] < 0.8 < scores[-1]


def gathers_of(values):
    return Grid(values.astype(np.float32), (Z, Axis(values.shape[1], 0.0, 40.0, "Offset", "m"), X))


@pytest.mark.parametrize("fold", [4, 24])
def test_flatness_is_the_share_of_signal_at_any_fold(fold):
    rng, wavelet = np.random.default_rng(0), ricker(np.arange(-15, 16) * 0.004)
    signal, noise = (
        np.apply_along_axis(np.convolve, 2, rng.standard_normal((X.n, count, Z.n)), wavelet, "same")
        for count in (1, fold)
    )
    clean, mixed, pure = (flatness(gathers_of(each)) for each in (signal + 0 * noise, signal + noise, noise))
    # 0.5 of the power, over the mean product of envelopes. The header's mean leans to where the signal is strong.
    assert mixed.values[0, :, 40:].mean() == pytest.approx(0.58, abs=0.08)
    assert [float(each.attributes["flatness"]) for each in (clean, pure)] == pytest.approx([1, 0], abs=0.08)


def test_gathers_of_noise_or_in_time_are_refused():
    noise = gathers_of(np.random.default_rng(0).standard_normal((X.n, 12, Z.n)))
    with pytest.raises(InputError, match="coherent"):
        gridtomo(noise, vp=2000)
    with pytest.raises(InputError, match="must be depth gathers"):
        gridtomo(noise.replace(axes=(Axis(Z.n, 0, 0.004, "Time", "s"), *noise.axes[1:])), vp=2000)
