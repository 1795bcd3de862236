"""3D time migration and the cascade, against closed forms."""

import functools

import numpy as np
import pytest

import sfcore
from sfcore import Axis, Grid, InputError, InputWarning, Output
from sfcore_basics import nmo, stack
from sfcore_crs import crs
from sfcore_partial import Demigration, partialdemig, partialmig
from sfcore_timemig import cone_for, image_tables, survey_of, timemig
from support import flat_line, likeness, measured, peak, ricker
from time_models import decibels
from volume_models import ELLIPTICAL, ISOTROPIC, RECORD, Plane, Point, binned, places_of, survey_over

CENTRE = 500 + 500j
BINS = {"dx": 20, "dy": 20, "ox": 0, "oy": 0, "nx": 50, "ny": 50, "azimuth": 90}
SHAPES = Plane(CENTRE, 350, 10, 60), Point(CENTRE + 40j, 520)


def stations(fold=6, **options):
    return binned(50, 50, fold, 20, 20, offset=500, **options)


def middle(data, reach=200):
    midpoint = (data.headers["sx"] + data.headers["gx"] + 1j * (data.headers["sy"] + data.headers["gy"])) / 2
    return np.abs(midpoint - CENTRE) < reach


@pytest.mark.parametrize("medium", [ISOTROPIC, ELLIPTICAL])
@pytest.mark.parametrize("offset", [0, 500])
def test_a_diffractor_focuses_in_its_bin_with_zero_phase(medium, offset):
    data = survey_over(
        [Point(480 + 540j, 500)],
        binned(50, 50, 4 if offset else 1, 20, 20, offset=offset, scatter=offset / 1000),
        medium,
        0.2,
    )
    image = timemig(data, vel=medium.velocity(), **BINS).values
    assert np.unravel_index(np.abs(image).argmax(), image.shape) == (27, 24, 125)
    assert image[27, 24, 125] > 0
    assert measured("3D focus, ms", 1000 * abs(peak(image[27, 24], RECORD, 0.5, 0.02)[0] - 0.5)) < 1
    far = np.abs(np.hypot(*(np.indices((50, 50)) - np.reshape([27, 24], (2, 1, 1))))) > 4
    assert np.abs(image[far]).max() < 0.2 * image.max()
    if medium is ELLIPTICAL:
        assert timemig(data, vel=2100, **BINS).values.max() < 0.8 * image.max()


@pytest.mark.parametrize(("dip", "azimuth"), [(0, 0), (20, 0), (20, 130)])
def test_a_plane_keeps_its_wavelet_and_has_no_steps_across_coarse_inlines(dip, azimuth):
    data = survey_over([Plane(CENTRE, 450, dip, azimuth)], binned(64, 32, 6, 15, 30, offset=400))
    image = timemig(data, vel=2000, dx=15, dy=15, ox=435, oy=300, nx=3, ny=21, azimuth=90)
    places = places_of(image)[:, 1]
    times = (450 + ((places - CENTRE) * np.exp(1j * np.radians(azimuth - 90))).real * np.tan(np.radians(dip))) / 1000
    found, sizes = np.array(
        [peak(trace, RECORD, t, 0.02) for trace, t in zip(image.values[:, 1], times, strict=True)]
    ).T
    assert measured("3D plane, ms", 1000 * np.abs(found - times).max()) < 1.5
    assert measured("its steps, ms", 1000 * np.abs(np.diff(found - times)).max()) < 1  # a step would be 11
    assert measured("its amplitude", np.median(sizes)) == pytest.approx(1, abs=0.25)
    wavelets = ricker((RECORD.values - times[:, None]) * np.cos(np.radians(dip)), 25)
    assert likeness(image.values[:, 1], wavelets) > 0.9


def test_a_velocity_on_other_bins_is_turned_to_those_of_the_image():
    data, given = (
        survey_over([Point(480 + 540j, 500)], stations(2), ELLIPTICAL),
        ELLIPTICAL._replace(way=-30).velocity(4000),
    )
    turned = given.replace(attributes={**given.attributes, "map_grid": "500,-2000,30"})
    window = BINS | {"ox": 400, "oy": 460, "nx": 8, "ny": 8}
    turned = turned.replace(axes=(turned.axes[0], turned.axes[1], Axis(2, -2000, 4000), turned.axes[3]))
    images = [timemig(data, vel=vel, **window).values for vel in (turned, ELLIPTICAL.velocity())]
    assert images[0] == pytest.approx(images[1], abs=1e-3 * float(images[1].max()))


@functools.cache
def scatter_points(medium=ISOTROPIC):
    data = survey_over(SHAPES, stations(), medium)
    return data, partialmig(data, vel=medium.velocity(), **BINS)


@pytest.mark.long
def test_scatter_point_gathers_keep_their_moveout():
    data, gathers = scatter_points()
    assert [axis.label for axis in gathers.axes] == ["Time", "Offset", "Midpoint x", "Midpoint y"]
    offset_gathers = Output()
    image, stacked = timemig(data, vel=2000, gathers=offset_gathers, **BINS), stack(nmo(gathers, vel=2000))
    assert stacked.axes[1:] == image.axes[1:] == offset_gathers.value.axes[2:]
    inner = slice(12, -12), slice(12, -12)
    assert measured("3D partialmig against timemig", likeness(stacked.values[inner], image.values[inner])) > 0.9
    with pytest.warns(InputWarning, match="too few azimuths"):
        summed = crs(gathers, v0=2000, aperture=[50])
    assert np.unravel_index(summed.values[..., 115:].argmax(), (50, 50, 136)) == (27, 25, 15)


@pytest.mark.parametrize("medium", [ISOTROPIC, ELLIPTICAL])
@pytest.mark.long
def test_the_cascade_returns_traces_at_other_places_and_azimuths(medium):
    wanted = survey_over(SHAPES, stations(1, seed=5), medium)
    wanted = wanted.take(middle(wanted))
    made = partialdemig(scatter_points(medium)[1], vel=medium.velocity(), like=wanted)
    assert made.headers == wanted.headers
    assert measured("3D cascade", likeness(made.samples, wanted.samples)) > 0.9
    plane = made.samples[:, :115], wanted.samples[:, :115]
    assert measured("its amplitude", np.vdot(*plane) / np.vdot(plane[1], plane[1])) == pytest.approx(1, abs=0.2)


@pytest.mark.long
def test_the_cascade_takes_out_noise():
    clean, noisy = (survey_over(SHAPES, stations(), noise=noise) for noise in (0, 0.5))
    sfcore.write(partialmig(noisy, vel=2000), "gathers.sgy")
    rows = middle(clean, 300)
    made = partialdemig("gathers.sgy", vel=2000, like=noisy.take(rows))
    gain = decibels(clean.read(rows), made.samples) - decibels(clean.read(rows), noisy.read(rows))
    assert measured("3D cascade gain", gain) > 6


def test_demigration_has_its_adjoint_and_least_squares_fits_the_traces():
    data, random = survey_over(SHAPES, binned(12, 10, 3, 30, 40, offset=400)), np.random.default_rng(0)
    survey = survey_of(data, vel := sfcore.Volume(ELLIPTICAL.velocity()).in_time(""))
    tables, half_offsets = image_tables(survey, [vel]), np.array([50.0, 150])
    operator = Demigration(
        tables, tables.frame(cone_for(80), (), ()), half_offsets, survey.geometry, np.arange(360) % 2, 1
    )
    gathers, traces = (random.normal(size=shape).astype("f") for shape in ((survey.x.n, 2, 251), (360, 256)))
    traces[:, 251:] = 0
    assert np.vdot(operator.forward(gathers), traces) == pytest.approx(np.vdot(gathers, operator.adjoint(traces)), 2e-3)
    options = {"vel": 2000, "like": data, "significance": 0, "window": 0}
    plain, fitted = (partialdemig(partialmig(data, vel=2000, dx=20, dy=20, niter=n), **options) for n in (0, 10))
    assert likeness(fitted.samples, data.samples) > likeness(plain.samples, data.samples)


def test_what_is_wrong_is_named():
    data, vel = survey_over(SHAPES, binned(12, 12, 2)), ELLIPTICAL.velocity()
    for given, cause in (
        ({"vel": vel.replace(values=vel.values * np.reshape([1, 0.4, 1], (3, 1, 1, 1)))}, "no ellipse"),
        ({"vel": vel.replace(values=-vel.values)}, "above zero"),
        ({"vel": ELLIPTICAL.velocity(2)}, "does not cover"),
        ({"vel": vel.replace(values=vel.values / 1000)}, "different units"),
        ({"vel": vel.replace(attributes={})}, "a fourth must hold"),
        ({"vel": Grid(np.full((2, 2, 9), 2000.0), (Axis(9, 0, 100, "Depth"), *vel.axes[1:3]))}, "function of depth"),
        ({"vel": 2000, "ox": 1e5, "nx": 4}, "far from the survey"),
        ({"vel": 2000, "vs": 1000, "polarity": "flip"}, "radial component"),
    ):
        with pytest.raises(InputError, match=cause):
            timemig(data, **given)
    with pytest.raises(InputError, match="3D volume and the traces are a line"):
        timemig(flat_line(), vel=vel)
