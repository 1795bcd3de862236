import numpy as np
import pytest

from sfcore import Axis, Grid, InputError, InputWarning
from sfcore.testing import check_adjoint, check_tool, example_line
from sfcore_shallow import stolt

TIME, X = Axis(401, 0.0, 0.004, "Time", "s"), Axis(301, 0.0, 8.0, "Distance", "m")
# v = 1500 + 0.8 z, at two-way vertical times.
RMS = Grid(1500 * np.sqrt(np.expm1(0.8 * TIME.values + 1e-9) / (0.8 * TIME.values + 1e-9)), [TIME])


def ricker(lag):
    return (1 - 2 * (np.pi * 20 * lag) ** 2) * np.exp(-((np.pi * 20 * lag) ** 2))


def section(times, axes=(TIME, X)):
    return Grid(ricker(axes[0].values - times[..., None]).astype(np.float32), axes)


@pytest.mark.parametrize("start", [0, 0.101, -0.05])
@pytest.mark.parametrize("degrees", [0, 30, 50])
def test_a_plane_moves_to_its_dip_with_its_amplitude(degrees, start):
    # The record and the line are long enough to hold the whole Fresnel zone of the steepest plane.
    time, x, dip = TIME._replace(n=801, o=start), X._replace(n=601), np.radians(degrees)
    plane = section(0.2 + np.sin(dip) * x.values / 1000, (time, x))
    ends = np.minimum.outer(np.minimum(x.values, x.last - x.values) / 100, (time.last - time.values) / 0.5)
    image = stolt(plane.replace(values=plane.values * np.sin(np.pi / 2 * np.minimum(ends, 1)) ** 2), vel=2000)
    expected = ricker(np.cos(dip) * time.values - 0.2 - np.sin(dip) * x.values[45:55, None] / 1000)
    assert np.abs(image.values[45:55] - expected).max() < 0.02


def test_in_a_volume_an_oblique_plane_does_the_same():
    time, x, y = TIME._replace(n=161), X._replace(n=90, d=12.0), Axis(80, 0.0, 0.014, "y", "km")
    delays = 0.15 + np.add.outer(0.2 * y.values, 0.3e-3 * x.values)
    image = stolt(section(delays, (time, x, y)), vel=2000)
    assert np.abs(image.values[25, 30] - ricker(np.sqrt(1 - 0.13) * time.values - delays[25, 30])).max() < 0.06


def test_in_a_gradient_a_diffraction_focuses_best_with_the_factor_that_is_chosen():
    depth = 1500 / 0.8 * np.expm1(0.4)  # at 1 s
    squared = (X.values - 1200) ** 2 + depth**2
    curve = section(2 / 0.8 * np.arccosh(1 + 0.8**2 * squared / (2 * 1500 * (1500 + 0.8 * depth))))
    image = np.abs(stolt(curve, vel=RMS).values)
    assert np.unravel_index(image.argmax(), image.shape) == pytest.approx((150, 250), abs=2)
    assert image.max() > 1.2 * np.abs(stolt(curve, vel=RMS, factor=1).values).max()


def test_nothing_wraps_round_unless_the_padding_is_taken_away():
    spike = section(np.where(np.arange(X.n) == 5, 1.0, 99))
    leak = [np.abs(stolt(spike, vel=2000, pad=pad).values[200:]).max() for pad in (None, 0)]
    assert leak[0] < 0.05 * leak[1]


@pytest.mark.parametrize("vel", [2000, RMS])
def test_modelling_is_the_adjoint(vel):
    like = section(0 * X.values, (TIME._replace(o=0.013, n=300), X))
    check_adjoint(lambda image: stolt(image, vel=vel, adjoint=True), lambda data: stolt(data, vel=vel), like)


def test_it_is_the_same_in_python_in_a_pipe_and_in_scons():
    assert check_tool(stolt, section(0.5 + 0 * X.values), vel=RMS).values[150].argmax() == 125


@pytest.mark.parametrize(
    ("data", "vel", "cause"),
    [
        (section(X.values), 2.0, "different units"),
        (section(X.values, (TIME, X._replace(d=0.008, unit=""))), 2000, "different units"),
        (section(X.values, (TIME, X._replace(label="Trace"))), 2000, "known spacing"),
        (section(X.values, (Axis(9, 0, 5, "Depth", "m"), X)), 2000, "in depth"),
        (section(X.values), RMS.replace(axes=[Axis(401, 0, 5, "Depth", "m")]), "function of depth"),
        (section(X.values * np.nan), 2000, "NaN"),
        (example_line(), 2000, "stack them"),
    ],
)
def test_what_it_cannot_migrate_is_refused(data, vel, cause):
    with pytest.raises(InputError, match=cause):
        stolt(data, vel=vel)


def test_a_velocity_that_changes_along_the_line_gets_a_warning():
    with pytest.warns(InputWarning, match="changes by 10% along the line"):
        stolt(section(X.values), vel=Grid(np.array([[1800.0], [2200.0]]), [Axis(1), Axis(2, 0, 2400)]))
