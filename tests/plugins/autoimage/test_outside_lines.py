"""Lines that other programs made or that were recorded, imaged with no parameter given."""

import warnings

import numpy as np
import pytest

import sfcore
from sfcore import Axis, Grid, InputWarning, Output
from sfcore_autoimage import autoimage
from sfcore_basics import gain, mute
from sfcore_kirchhoff import kirchhoff
from sfcore_modelbuilding import rmo
from support import column, likeness, measured, outside, peak


def depths(image, x, expected, reach):
    return np.array([peak(column(image, at), image.axis(1), z, reach)[0] for at, z in zip(x, expected, strict=True)])


def test_the_layers_are_at_their_depths_and_the_ps_image_ties():
    converted, vs = Output(), Output()
    image = autoimage(
        outside("wavefield/layers_pp.sgy"), ps=outside("wavefield/layers_ps.sgy"), psimage=converted, vs=vs
    )
    x = np.arange(1500.0, 3501, 100)
    for name, curve in sfcore.read_horizons(outside("wavefield/layers_interfaces.csv")).curves.items():
        true = np.interp(x, *curve)
        found = depths(image, x, true, 45)
        assert measured(f"depth {name}, %", 100 * np.abs(found / true - 1).max()) < 2
        assert measured(f"tie {name}", np.abs(depths(converted.value, x, found, 35) - found).max()) < 10
    found = column(vs.value, 2500)[np.rint(vs.value.axis(1).position(np.array([200, 650, 1050]))).astype(int)]
    assert measured("vs, %", 100 * np.abs(found / [1383, 1272, 1586] - 1).max()) < 3


@pytest.mark.parametrize(("length", "time"), [(1, 1), (0.011, 0.1), (0.001, 1)], ids=["metres", "50m-200m/s", "km"])
def test_a_line_in_a_gradient_is_imaged_at_any_scale(length, time):
    line = sfcore.read(outside("raytraced/gradient_pp.su.gz"))
    scaled = {word: line.headers[word] * length for word in ("sx", "gx", "offset")}
    image = autoimage(sfcore.Traces(line.samples, line.time._replace(d=line.time.d * time), scaled))
    x = np.arange(1750.0, 3251, 100)
    true = np.array([600 + 0 * x, 900 + 0.1 * x, 1900 + 0 * x]) * length
    found = [depths(image, x * length, each, 50 * length) for each in true]
    assert measured("depth, %", 100 * np.abs(found / true - 1).max()) < 2


def test_east_texas_has_continuous_reflectors_and_flat_gathers():
    gathers = Output()
    with pytest.warns(InputWarning, match="not flat at"):  # it is 18-fold at most, with no statics
        image = autoimage(outside("field/east_texas.sgy"), scalco=1, gathers=gathers)
    z, x = image.axes
    part, apart = image.values[:, (z.values > 2000) & (z.values < 12000)], round(440 / x.d)
    assert measured("columns 440 ft apart", likeness(part[:-apart], part[apart:])) > 0.7
    gamma, weight = rmo(gathers.value).values
    assert measured("|gamma - 1|", np.average(np.abs(gamma - 1), weights=weight)) < 0.03


def test_marmousi_beats_the_best_vertical_model_and_the_report_names_the_faulted_zone():
    true, path = sfcore.read(outside("models/marmousi_vp.rsf")), outside("wavefield/marmousi_shots.sgy")
    velocity, report = Output(), Output()
    with pytest.warns(InputWarning, match="not flat at"):
        autoimage(path, velocity=velocity, report=report)
    z, x = Axis(121, 0.0, 12.5), Axis(213, 2700.0, 25.0)  # to 1500 m, where the fold is full
    line, speeds = gain(mute(path, v=1500, t0=0.15), tpow=1), true.sample(z, x)
    vertical = Grid(1 / (1 / true.sample(true.axis(1), x)).mean(axis=0), [true.axis(1)])

    def image_of(model):
        with warnings.catch_warnings(action="ignore"):
            return kirchhoff(line, vp=model, nz=z.n, oz=z.o, dz=z.d, nx=x.n, ox=x.o, dx=x.d).values

    right, figures = image_of(true), {}
    for name, model in (("found", velocity.value), ("v(z)", vertical)):
        errors = model.sample(z, x) / speeds - 1
        figures[name] = (
            measured(f"{name}: rms error of velocity, %", 100 * np.sqrt(np.mean(errors**2))),
            measured(f"{name}: mean error of velocity, %", 100 * np.abs(errors).mean()),
            -measured(f"{name}: correlation", likeness(image_of(model), right)),
        )
    assert np.less(figures["found"], figures["v(z)"]).all()
    named = report.value.split("not flat at x=")[1].split(",")[0].split(" to ")
    assert 4200 < float(named[0]) < float(named[1]) < 7200
