"""Prestack enhancement and regularisation, against the traces that the model gives."""

import functools

import numpy as np
import pytest

import sfcore
from sfcore import InputError, InputWarning
from sfcore_basics import mute, window
from sfcore_crs import partialcrs
from support import measured
from time_models import Circle, Plane, cmp_geometry, crs_of, decibels, line_over

SHAPES = [Plane(500, 600, -8), Circle(500, 1000), Plane(500, 1600, 25)]
GEOMETRY = cmp_geometry(81)


@functools.cache
def noisy():
    data = line_over(SHAPES, GEOMETRY, noise=0.3)
    return data, crs_of(data)[1]


def test_noise_falls_and_each_trace_keeps_its_headers():
    (data, attributes), clean = noisy(), line_over(SHAPES, GEOMETRY).samples
    enhanced = partialcrs(data, attributes=attributes)
    assert measured("enhancement", decibels(clean, enhanced.samples) - decibels(clean, data.samples)) > 12
    assert all((enhanced.headers[word] == data.headers[word]).all() for word in data.headers)
    narrow = partialcrs(data, attributes=attributes, aperture=20, window=10)
    assert 3 < decibels(clean, narrow.samples) - decibels(clean, data.samples) < 6  # three traces


def test_clean_traces_keep_their_wavelets_and_their_avo():
    strengths = 1.5 - (GEOMETRY[1] - GEOMETRY[0]) / 600
    clean = line_over(SHAPES, GEOMETRY, amplitudes=[strengths] * 3)
    assert (
        measured("clean partial stack", decibels(clean.samples, partialcrs(clean, attributes=noisy()[1]).samples)) > 25
    )


def test_half_the_traces_give_regular_gathers_or_any_positions():
    random, data = np.random.default_rng(0), line_over(SHAPES, GEOMETRY, noise=0.1)
    sparse = data.take((random.random(len(data)) < 0.5) & (np.abs(np.arange(len(data)) // 24 - 40) > 1))
    attributes = crs_of(sparse)[1]
    gathers = partialcrs(sparse, attributes=attributes, ooff=0, doff=40, noff=30)
    assert (gathers.headers["offset"][:31] == [*range(0, 1200, 40), 0]).all()
    truth = line_over(SHAPES, (gathers.headers["sx"], gathers.headers["gx"])).samples
    assert measured("regular gathers", decibels(truth, gathers.samples)) > 12
    sx = random.uniform(0, 500, 200)
    like = line_over(SHAPES, (sx + 400, sx + random.uniform(-300, 350, 200)))
    assert decibels(like.samples, partialcrs(sparse, attributes=attributes, like=like).samples) > 12


def test_crossing_events_need_two_dips():
    shapes = [Plane(500, 1000, -10), Plane(500, 1080, 25)]
    data, clean = (line_over(shapes, GEOMETRY, noise=rms, amplitudes=[1, 0.3]) for rms in (0.02, 0))
    one, two = (decibels(clean.samples, partialcrs(data, attributes=crs_of(data, dips=n)[1]).samples) for n in (1, 2))
    assert two > 20
    assert two > one + 5


def test_mutes_and_auxiliary_traces_stay_and_blank_traces_are_filled():
    data, attributes = noisy()
    samples = mute(data, v=1500, taper=0).samples.copy()
    samples[1000] = 0
    headers = data.headers.replace(trid=np.where(np.arange(len(data)) == 5, 4, 1))
    enhanced = partialcrs(sfcore.Traces(samples, data.time, headers), attributes=attributes).samples
    assert (enhanced[5] == samples[5]).all()
    assert ((enhanced[:1000] == 0) == (samples[:1000] == 0)).all()
    assert decibels(line_over(SHAPES, GEOMETRY).samples[1000], enhanced[1000]) > 5


def test_attributes_that_do_not_fit_are_refused():
    data, attributes = noisy()
    with pytest.raises(InputError, match="window both alike"):
        partialcrs(window(data, max1=1.0), attributes=attributes)
    with pytest.raises(InputError, match="leave v0= out"):
        partialcrs(data, attributes=attributes, v0=1500)
    with pytest.raises(InputError, match="later version"):
        partialcrs(data, attributes=attributes.replace(attributes={**attributes.attributes, "attributes_version": "2"}))
    with pytest.warns(InputWarning, match="81 of the 162 traces have no neighbours"):
        partialcrs(data, attributes=attributes, ooff=1000, doff=1000, noff=2)
    with pytest.raises(InputError, match="have no use"):
        partialcrs(data, attributes=attributes, like=data, doff=50)
