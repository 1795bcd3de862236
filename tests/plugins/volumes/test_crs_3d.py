"""3D CRS against closed forms."""

import functools

import numpy as np
import pytest

import sfcore
from sfcore import InputError, InputWarning, Output
from sfcore_basics import nmo, stack
from sfcore_crs import crs, crssmooth, crsstack, crsvel, partialcrs
from sfcore_diffraction import diffractions
from support import measured, peak
from time_models import decibels
from volume_models import (
    ELLIPTICAL,
    ISOTROPIC,
    Plane,
    Point,
    binned,
    exact_attributes,
    on_shape,
    places_of,
    survey_over,
)

BINS = {"dx": 25, "dy": 25, "ox": 0, "oy": 0, "nx": 24, "ny": 24, "azimuth": 90}
CENTRE, INNER = 290 + 290j, (..., slice(4, -4), slice(4, -4))


@functools.cache
def searched(shapes, medium=ISOTROPIC, noise=0.2, **geometry):
    data, attributes = survey_over(shapes, binned(**geometry), medium, noise), Output()
    return data, crs(data, v0=2000, attributes=attributes, bridge=True, **BINS), attributes.value


def size(matrix):
    return np.sqrt(matrix[0] ** 2 + 2 * matrix[1] ** 2 + matrix[2] ** 2)


def errors(attributes, shape, medium):
    """The medians of those in dip and azimuth, and in M_NIP and M_N as percentages of M_NIP."""
    found = on_shape(attributes, shape, medium)[INNER]
    slope, nip, normal = exact_attributes(shape, places_of(attributes)[INNER], medium)
    dip, turn = np.degrees(np.arcsin(np.abs(slope) * 1000)), (found[1] - 90 + np.angle(slope, True) + 180) % 360 - 180
    each = (
        found[0] - dip,
        turn[dip > 5],
        100 * size(found[2:5] - nip) / size(nip),
        100 * size(found[5:8] - normal) / size(nip),
    )
    return [float(np.median(np.abs(values))) for values in each]


@pytest.mark.parametrize("medium", [ISOTROPIC, ELLIPTICAL])
@pytest.mark.parametrize("shape", [Plane(CENTRE, 550, 12, 200), Plane(CENTRE, 650, 40, 55), Point(CENTRE, 550)])
@pytest.mark.long
def test_the_eight_attributes_are_those_of_the_closed_forms(shape, medium):
    dip, azimuth, nip, normal = errors(searched((shape,), medium)[2], shape, medium)
    assert measured("3D dip", dip) < 1
    assert measured("3D azimuth", azimuth) < 1
    assert measured("M_NIP, %", nip) < 3
    assert measured("M_N, % of M_NIP", normal) < 15


@pytest.mark.parametrize("shape", [Plane(CENTRE, 550, 12, 200), Plane(CENTRE, 650, 40, 55), Point(CENTRE, 550)])
@pytest.mark.long
def test_the_migration_velocity_is_right_at_every_azimuth_of_an_ellipse(shape):
    vel = crsvel(searched((shape,), ELLIPTICAL)[2])
    assert vel.attributes["fields"] == "v0,v45,v90"
    along, diagonal, across = vel.values[..., 4:-4, 4:-4, 100:180].reshape(3, -1, 1) ** -2.0
    turn = np.radians(degrees := np.arange(0, 180, 10))
    squares = (
        along * np.cos(turn) ** 2 + across * np.sin(turn) ** 2 + (diagonal - (along + across) / 2) * np.sin(2 * turn)
    )
    assert measured("3D crsvel, %", 100 * np.abs(squares**-0.5 / ELLIPTICAL.speed(degrees) - 1).max()) < 2


def test_a_sparse_noisy_survey_stacks_far_better_than_by_cmp():
    shapes = Plane(CENTRE, 400, 10, 30), Plane(CENTRE, 750, 20, 250)
    data, made, attributes = searched(shapes, noise=0.7, fold=4)
    places = places_of(made).ravel()
    clean, plain = survey_over(shapes, (places, places)).samples.reshape(24, 24, -1), stack(nmo(data, vel=2050), **BINS)
    assert peak(made.values[12, 12], made.axes[0], 0.7, 0.05)[1] == pytest.approx(1, abs=0.15)
    gain = decibels(clean, made.values) - decibels(clean, plain.values)
    assert measured("3D CRS gain", gain) > 10
    assert max(errors(attributes, shapes[1], ISOTROPIC)[:3]) < 3
    assert crsstack(data, attributes=attributes, bridge=True).values == pytest.approx(made.values, abs=0.01)
    assert max(errors(crssmooth(attributes), shapes[1], ISOTROPIC)[:3]) < 3


@pytest.mark.parametrize(
    ("along", "unresolved"), [(0, "mnip_xy, mnip_yy"), (90, "mnip_xx, mnip_xy"), (40, "mnip_xx, mnip_yy")]
)
def test_narrow_azimuths_are_stable_and_say_what_they_do_not_resolve(along, unresolved):
    shape = Plane(CENTRE, 600, 25, 130)
    with pytest.warns(InputWarning, match=f"too few azimuths to resolve .*{unresolved[:7]}.*{unresolved[-7:]};"):
        attributes = searched((shape,), spread=4, along=along)[2]
    assert set(unresolved.split(", ")) <= set(attributes.attributes["unresolved"].split(","))
    dip, azimuth, nip, _ = errors(attributes, shape, ISOTROPIC)
    assert max(dip, azimuth) < 1
    assert measured("narrow azimuth, M_NIP, %", nip) < 3


@pytest.mark.long
def test_noise_alone_has_next_to_no_events():
    with pytest.warns(InputWarning, match="no coherent event"):
        searched((), noise=1.0)


def test_a_diffraction_is_kept_and_a_reflection_taken_out():
    shapes = Plane(CENTRE, 350, 8, 100), Point(CENTRE, 650)
    _, made, attributes = searched(shapes)
    sfcore.write(made, "stack.sgy")
    kept = diffractions("stack.sgy", attributes=attributes)
    before, after = (
        [np.square(each.values[4:-4, 4:-4, part]).sum() for part in (slice(60, 120), slice(150, 220))]
        for each in (made, kept)
    )
    reflection, diffraction = 10 * np.log10(np.divide(after, before) + 1e-9)
    assert measured("3D reflection, dB", reflection) < -20
    assert measured("3D diffraction, dB", diffraction) > -1


def test_what_is_for_lines_alone_says_so():
    data, _, attributes = searched((Point(CENTRE, 550),))
    with pytest.raises(InputError, match="dips= is for lines"):
        crs(data, v0=2000, dips=2)
    with pytest.raises(InputError, match="partialcrs is for lines"):
        partialcrs(data, attributes=attributes)
