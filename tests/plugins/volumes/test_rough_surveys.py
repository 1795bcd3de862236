"""3D surveys as they come from the field and from other programs."""

import numpy as np
import pytest

import sfcore
from sfcore import Axis, Grid, InputError, Output, Traces, as_grid, as_traces, bin_grid, concatenate
from sfcore_basics import bin, sethead, stack, window
from sfcore_crs import crs
from sfcore_diffraction import diffractions
from sfcore_partial import partialdemig, partialmig
from sfcore_plot import plot
from sfcore_timemig import timemig
from support import ricker

TIME = Axis(126, 0.0, 0.004, "Time", "s")
CORNER, TURN = 512345 + 6123456j, np.exp(1j * np.radians(60))
NODES = (25.0 * np.arange(20) + 25j * np.arange(16)[:, None]).ravel()
LINES = {"iline": 1001 + np.arange(320) // 20, "xline": 2001 + np.arange(320) % 20}


def survey(source, receiver, **words):
    """A reflector of strength 1 at 300 m, under stations that are turned and moved to the map."""
    samples = ricker(TIME.values - np.hypot(600, np.abs(source - receiver))[:, None] / 2000, 25)
    s, g = (CORNER + TURN * places for places in (source, receiver))
    return Traces(samples, TIME, {"sx": s.real, "sy": s.imag, "gx": g.real, "gy": g.imag, **words}, unit="m")


def stacked():
    return survey(NODES, NODES, **LINES)


def with_words(data, **words):
    return data.replace(headers=data.headers.replace(**words))


@pytest.mark.parametrize("feather", [1, 3])
def test_feathered_streamers_get_bins_that_they_fill_and_keep_their_amplitude(feather):
    shots = (25.0 * np.arange(40) + 200j * np.arange(4)[:, None]).ravel()
    cable = -(100 + 25.0 * np.arange(12)) * np.exp(1j * np.radians(feather))
    spread = (cable + 1j * np.array([-150, -50, 50, 150])[:, None]).ravel()
    data = survey(shots.repeat(len(spread)), (shots[:, None] + spread).ravel())
    assert len(data) > bin_grid(data).n
    image = timemig(data, vel=2000, dx=50, dy=50, aperture=250).values
    assert np.median(image[5:-5, 6:-6, 75]) == pytest.approx(1, abs=0.25)


def test_parts_that_were_binned_apart_lose_no_trace_together():
    parts = [bin(stacked().take(rows)) for rows in (slice(160), slice(160, None))]
    assert bin(concatenate(parts)).headers["iline"].tolist() == LINES["iline"].tolist()


def test_stations_that_are_moved_take_their_bins_with_them():
    again = bin(sethead(bin(stacked()), set="sx=sx+300; gx=gx+300"))
    assert again.headers["xline"].tolist() == LINES["xline"].tolist()
    np.testing.assert_allclose(again.headers["cdpx"], again.headers["sx"], atol=0.01)


def test_bins_between_the_lines_each_have_a_number():
    data = stacked()
    assert (np.diff(as_traces(stack(data, ox=bin_grid(data).x.o + 12.5)).headers["xline"][:19]) == 1).all()


def test_a_trace_with_no_coordinates_is_refused_unless_it_is_dead_or_left_out():
    kept = np.arange(320) != 50
    data = with_words(stacked(), **{word: stacked().headers[word] * kept for word in ("sx", "sy", "gx", "gy")})
    with pytest.raises(InputError, match="1 of the live traces have coordinates of 0, 0"):
        stack(data)
    assert stack(window(data, key="sx", min=1)).values.shape == (16, 20, TIME.n)
    assert as_grid(with_words(data, trid=2 - kept)).values.any(axis=2).ravel().tolist() == kept.tolist()


def test_line_numbers_are_not_lengths():
    data = Traces(stacked().samples, TIME, LINES)
    with pytest.raises(InputError, match="line numbers but no coordinates"):
        timemig(data, vel=2000, dx=25)
    assert timemig(sethead(data, set="cdpx=25*xline; cdpy=25*iline"), vel=2000).values.shape == (16, 20, TIME.n)
    axes = (TIME, Axis(20, 2001, 1, "Crossline"), Axis(16, 1001, 1, "Inline"))
    with pytest.raises(InputError, match="layout=volume"):
        timemig(Grid(data.samples.reshape(16, 20, -1), axes), vel=2000)


def test_one_inline_keeps_its_place_in_segy():
    sfcore.write(window(as_grid(stacked()), f3=4, n3=1, squeeze=False), "inline.sgy")
    headers = sfcore.read("inline.sgy").headers
    assert set(headers["iline"]) == {1005}
    np.testing.assert_allclose(headers["cdpy"], stacked().headers["sy"][80:100], atol=0.01)


def test_a_velocity_may_be_in_feet_or_one_field_of_three_but_have_no_holes():
    data = stacked()
    speeds = (2000 + NODES.real[:, None] + 0 * TIME.values).astype(np.float32)
    metres = as_grid(Traces(speeds, TIME, data.headers, unit="m"))
    scaled = {word: data.headers[word] / 0.3048 for word in ("sx", "sy", "gx", "gy")}
    feet = as_grid(Traces(speeds / 0.3048, TIME, scaled | LINES, unit="ft"))
    one = metres.replace(attributes={**metres.attributes, "fields": "v45"})
    for vel in (feet, one):
        np.testing.assert_allclose(timemig(data, vel=vel).values, timemig(data, vel=metres).values, atol=2e-3)
    with pytest.raises(InputError, match="no trace in 1 of its 20 by 16 bins"):
        timemig(data, vel=as_grid(Traces(speeds, TIME, data.headers).take(np.arange(320) != 50)))


def test_a_stack_must_lie_where_its_attributes_do():
    offsets, attributes = np.array([50, 200, 200j, 150 + 150j]).repeat(320), Output()
    data = survey(
        np.tile(NODES, 4) - offsets, np.tile(NODES, 4) + offsets, **{k: np.tile(v, 4) for k, v in LINES.items()}
    )
    volume = crs(data, v0=2000, attributes=attributes)
    part, found = (window(grid, f2=3, f3=2) for grid in (volume, attributes.value))
    sfcore.write(part, "part.sgy")
    assert np.array_equal(
        diffractions("part.sgy", attributes=found).values, diffractions(part, attributes=found).values
    )
    for frame, cause in (("512345,6123456,120", "azimuth of 120"), ("522345,6123456,30", "window both alike")):
        with pytest.raises(InputError, match=cause):
            diffractions(part.replace(attributes={"map_grid": frame}), attributes=found)


def test_plot_slices_a_stack_with_no_line_numbers_and_no_prestack_traces():
    assert "Time 0.3 s" in plot([survey(NODES, NODES)], axis=1, at=[0.3], format="svg").decode()
    with pytest.raises(InputError, match="no input has one"):
        plot([survey(NODES, NODES + 100, offset=100, **LINES)], axis=1, at=[0.3])


def test_a_trace_of_no_offset_right_over_its_bin_has_nothing_at_time_zero():
    places = {"sx": NODES.real, "sy": NODES.imag, "gx": NODES.real, "gy": NODES.imag}
    like = Traces(stacked().samples, TIME, places)
    apart = with_words(like, sx=NODES.real - 50, gx=NODES.real + 50)
    made = partialdemig(partialmig(concatenate([like, apart]), vel=2000), vel=2000, like=like, significance=0).samples
    assert np.abs(made[:, :16]).max() < 0.02 * np.abs(made[:, 70:80]).max()
