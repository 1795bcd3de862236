"""Migration of lines that other programs made, with default parameters."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import sfcore
from sfcore import Axis, Grid, Output
from sfcore_basics import gain, mute
from sfcore_kirchhoff import kirchhoff
from support import column, field_of, likeness, measured, outside, peak


def depth_errors(grid, horizon, places):
    """For an image, the error at each place; for gathers, at each place and offset."""
    return np.array(
        [
            [peak(trace, grid.axes[0], horizon(x), 40)[0] - horizon(x) for trace in np.atleast_2d(column(grid, x))]
            for x in places
        ]
    )


@pytest.mark.parametrize("mode", ["pp", "ps"])
def test_ray_traced_reflectors_are_within_half_a_sample_with_flat_gathers(mode):
    vp = field_of(lambda x, z: 1800 + 0.5 * z, Axis(441, 0, 5), Axis(241, -500, 25))
    vs, gathers = vp.replace(values=vp.values / 2) if mode == "ps" else None, Output()
    image = kirchhoff(outside(f"raytraced/gradient_{mode}.su.gz"), mode=mode, vp=vp, vs=vs, gathers=gathers)
    assert gathers.value.axes[1].last == 1500
    for horizon in (lambda x: 600, lambda x: 900 + 0.1 * x, lambda x: 1900):
        assert measured(f"{mode} image", np.abs(depth_errors(image, horizon, range(1500, 3501, 100))).max()) < 2.5
        assert (
            measured(f"{mode} gathers", np.abs(depth_errors(gathers.value, horizon, range(2000, 3001, 250))).max())
            < 2.5
        )


@pytest.mark.parametrize("mode", ["pp", "ps"])
def test_wavefield_interfaces_are_within_five_metres_with_flat_gathers(mode):
    curves = sfcore.read_horizons(outside("wavefield/layers_interfaces.csv")).curves.values()
    horizons = [lambda x, curve=curve: np.interp(x, *curve) for curve in curves]
    z, x = Axis(361, 0, 5), Axis(401, 0, 12.5)
    layer = sum(z.values >= horizon(x.values)[:, None] for horizon in horizons)
    vp, vs = (
        Grid(np.array(speeds, float)[layer], (z, x)) for speeds in ([2075, 2400, 2855, 3400], [1383, 1272, 1586, 1965])
    )
    gathers = Output()
    line = outside(f"wavefield/layers_{mode}.sgy")
    image = kirchhoff(
        line, mode=mode, vp=vp, vs=vs if mode == "ps" else None, gathers=gathers, ooff=200, doff=200, noff=3
    )
    for number, horizon in enumerate(horizons):
        assert measured(f"{mode} image", np.abs(depth_errors(image, horizon, range(1000, 4001, 100))).max()) < 5
        assert (
            measured(f"{mode} gathers", np.abs(depth_errors(gathers.value, horizon, range(1500, 3501, 500))).max()) < 5
        )
        assert (peak(column(image, 2500), z, horizon(2500), 40)[1] < 0) == (mode == "ps" and number == 0)


def test_marmousi_shows_the_faults_and_the_anticline():
    model = sfcore.read(outside("models/marmousi_vp.rsf"))
    image = kirchhoff(gain(mute(outside("wavefield/marmousi_shots.sgy"), v=1500, t0=0.15), tpow=1), vp=model)
    reflectivity = np.gradient(np.log(model.values), axis=1)
    expected = gaussian_filter(reflectivity, 1) - gaussian_filter(reflectivity, 2.5)
    z, x = model.axes
    for name, (left, right, top, bottom), least in (
        ("faults", (4200, 7200, 300, 1500), 0.6),
        ("anticline", (5200, 7800, 2000, 2700), 0.3),
    ):
        part = np.s_[int(left / x.d) : int(right / x.d), int(top / z.d) : int(bottom / z.d)]
        assert measured(name, likeness(image.values[part], expected[part])) > least
