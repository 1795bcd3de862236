"""Time migration of zero-offset sections, against closed forms."""

import numpy as np
import pytest

from sfcore import Axis, Grid, InputError
from sfcore_basics import velocity
from sfcore_timemig import timemig
from support import measured, peak, ricker
from time_models import RECORD, SPEED, Circle, Plane, line_of, zero_offset

X = Axis(321, 0.0, 12.5, "Midpoint", "m")


def section(*shapes):
    return Grid(zero_offset(shapes, X), (RECORD, X))


@pytest.mark.parametrize("dip", [0, 20, -45])
def test_a_plane_moves_to_its_vertical_time_with_its_wavelet(dip):
    trace = timemig(section(Plane(2000, 900, dip)), vel=SPEED, antialias=0).values[160]
    wavelet = ricker((RECORD.values - 0.9) * np.cos(np.radians(dip)))
    assert measured(f"wavelet at {dip}", np.abs(trace - wavelet)[150:300].max()) < 0.05


def test_a_diffraction_collapses_at_the_velocity_of_its_apex():
    speeds = (1700 + 300 * RECORD.values + 0.05 * X.values[:, None]).astype(np.float32)
    data = line_of([np.hypot(1.2, 2 * (X.values - 1500) / speeds[120, 300])], (X.values, X.values))
    image = np.abs(timemig(data, vel=Grid(speeds, (RECORD, X))).values)
    assert np.abs(np.subtract(np.unravel_index(image.argmax(), image.shape), (120, 300))).max() <= 1
    assert (image[116:125, 285:315] ** 2).sum() > 0.9 * (image**2).sum()


def test_the_angle_and_the_aperture_limit_the_dips():
    steep = section(Plane(2000, 900, 40))
    for limit in ({"angle": 30}, {"aperture": 400}, {"aperture": [400, 3000], "t": [1.5, 2]}):
        assert np.abs(timemig(steep, vel=SPEED, **limit).values[160, 200:250]).max() < 0.1
    assert peak(timemig(steep, vel=SPEED, aperture=1400).values[160], RECORD, 0.9, 0.1)[1] > 0.9


def test_anti_aliasing_clears_the_image_above_a_coarse_reflection():
    coarse = Grid(section(Plane(0, 1200, 0)).values[::4], (RECORD, X._replace(n=81, d=50.0)))
    aliased, clean = (timemig(coarse, vel=SPEED, antialias=a).values[30:50] for a in (0, 1))
    assert clean[:, :270].std() < 0.2 * aliased[:, :270].std()
    assert np.allclose(clean[:, 300], 1, atol=0.15)


def test_a_window_in_other_units_and_a_delay_gives_the_same_image():
    stack = section(Circle(2000, 900))
    whole = timemig(stack, vel=SPEED).values
    late = Grid(stack.values[:, 100:], (Axis(401, 400, 4, "Time", "ms"), X))
    kilometres = Grid(np.full(3, 2.0), [Axis(3, 0, 1, "Time", "s")], unit="km/s")
    part = timemig(late, vel=kilometres, ox=1500, nx=81).values
    assert np.abs(part - whole[120:201, 100:]).max() < 0.02 * whole.max()


@pytest.mark.parametrize(
    ("vel", "cause"),
    [
        (2.0, "different units"),
        (2e6, "different units"),
        (velocity(v0=2000, gz=0.1, nz=100, dz=10), "not of time"),
        (Grid(np.full(100, 2000.0), [Axis(100, 0, 0.004, "Time", "s")]), "does not cover"),
        (Grid(np.full((50, 2), 2000.0), [Axis(2, 0, 2, "Time", "s"), Axis(50, 0, 0.1)]), "does not cover"),
        (Grid(np.full((50, 2), 2000.0), [Axis(2, 0, 2, "Time", "s"), Axis(50, 1e5, 50)]), "must overlap"),
    ],
)
def test_a_velocity_that_does_not_fit_is_refused(vel, cause):
    with pytest.raises(InputError, match=cause):
        timemig(section(Plane(0, 900, 0)), vel=vel)
