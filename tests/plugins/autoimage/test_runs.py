"""A small line of our own: the report, the SConstruct, the overrides and the refusals."""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import sfcore
from sfcore import Axis, Horizons, InputError, InputWarning, Output, Traces
from sfcore_autoimage import autoimage
from sfcore_basics import gain, nmo, noise, stack, window
from support import column, flat_line, peak, refusal, ricker, shell, spread_of

DEPTHS, SPEEDS = np.array([300.0, 640.0]), np.array([1800.0, 2300.0])


def two_layers(direct=0.0):
    """Times by Snell's law, and perhaps a direct wave."""
    sx, gx = spread_of(np.arange(0, 1601, 40), np.arange(-600, 601, 40))
    time, offsets, p = Axis(226, 0.0, 0.004, "Time", "s"), np.abs(gx - sx), np.linspace(0, 0.9, 200)[:, None] / 2300
    cosines, thickness = np.sqrt(1 - (p * SPEEDS) ** 2), np.diff(DEPTHS, prepend=0)
    reach, times = (2 * (thickness * each / cosines).sum(axis=1) for each in (p * SPEEDS, 1 / SPEEDS))
    arrivals = np.hypot(offsets, 600) / 1800, np.interp(offsets, reach, times), offsets / 1800
    samples = sum(size * ricker(time.values - t[:, None]) for size, t in zip((1, 1, direct), arrivals, strict=True))
    return Traces(samples.astype(np.float32), time, {"sx": sx, "gx": gx, "offset": gx - sx}, unit="m")


def depths_in(image):
    return [peak(column(image, 800), image.axis(1), depth, 30)[0] for depth in DEPTHS]


def choices_in(report):
    return {
        key: (value, why)
        for key, value, why in re.findall(r"<tr><td>(\w+)</td><td>([^<]*)</td><td>([^<]*)</td></tr>", report)
    }


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_one_command_gives_the_image_a_whole_report_and_an_sconstruct_that_repeats_it():
    name = '<b>it\'s $HOME & "mine".sgy'
    sfcore.write(noise(two_layers(direct=8), rms=0.1, fhi=60), name)
    Path("paper").mkdir()
    done = shell(
        "sfcore autoimage *.sgy scalco=1 velocity=vel.rsf report=r.html sconstruct=paper/SConstruct > image.rsf"
    )
    image, text = sfcore.read("image.rsf"), Path("r.html").read_text()
    assert not done.errors and depths_in(image) == pytest.approx(DEPTHS, rel=0.01)
    assert column(sfcore.read("vel.rsf"), 800)[[30, 90]] == pytest.approx(SPEEDS, rel=0.02)
    assert float(choices_in(text)["mutev"][0]) == pytest.approx(1800, rel=0.05)
    page = Page(text)
    assert name in page.text and "b" not in page.tags and page.tags.count("img") == 9
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    for heading in ("Where not to trust it", "Gathers", "Attributes", "Convergence", "Choices", "fold is low at x="):
        assert heading in page.text
    assert str(Path.cwd()) not in text + Path("paper/SConstruct").read_text()
    shell("cd paper && scons -Q -j2 image.rsf Fig/stack.png")
    assert np.array_equal(sfcore.read("paper/image.rsf").values, image.values)


def test_tomography_mends_a_model_that_is_given_and_every_choice_can_be_overridden():
    given = {"datum": 20, "freq": 24, "flo": 4, "mutev": 5000, "tpow": 0.5, "agc": 0, "v0": 1700, "vmin": 1400}
    given |= {"vmax": 3000, "width": 500, "incidence": 55, "angle": 60, "nz": 200, "dz": 4, "dx": 40}
    report, script = Output(), Output()
    image = autoimage(two_layers(), model=1650, mutet0=0.01, report=report, sconstruct=script, **given)
    assert depths_in(image) == pytest.approx(DEPTHS + 20, rel=0.02)
    assert (image.axis(1).n, image.axis(1).d, image.axis(2).d) == (200, 4, 40)
    choices = choices_in(report.value)
    assert {key: choices[key] for key in given} == {key: (f"{value:g}", "given") for key, value in given.items()}
    for step in (
        "gain tpow=0.5 | bandpass flo=4 | mute v=5000 t0=0.01",
        "v0=1700",
        "incidence=55 angle=60",
        "gridtomo",
    ):
        assert step in script.value
    assert "coherency" not in script.value and "name its file here" in script.value


def test_the_start_may_be_smooth_or_come_from_the_users_horizons():
    script, velocity, x = Output(), Output(), np.array([0.0, 1600.0])
    image = autoimage(two_layers(), start="smooth", niter=0, sconstruct=script)
    assert "dix " in script.value and "gridtomo" not in script.value
    assert depths_in(image) == pytest.approx(DEPTHS, rel=0.04)
    autoimage(two_layers(), horizons=Horizons({"only": (x, 0 * x + 1 / 3)}, "time"), niter=0, velocity=velocity, nz=90)
    assert velocity.value.values == pytest.approx(1800, rel=0.01)


def test_updates_that_are_cut_short_are_reported():
    with pytest.warns(InputWarning) as said:
        autoimage(two_layers(), model=1600, niter=1)
    assert any("had not settled after niter=1" in str(each.message) for each in said)


def shuffled(line):
    return line.replace(headers=line.headers.take(np.random.default_rng(0).permutation(len(line))))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda line: noise(gain(line, scale=0), rms=1), "traces are noise"),
        (lambda line: noise(gain(line, scale=0), rms=1, flo=10, fhi=30), "traces are noise"),
        (lambda line: gain(line, scale=0), "no signal"),
        (lambda line: window(line, where="offset==200"), "has 1 offset, so no velocity"),
        (lambda line: window(line, where="sx==800"), "the fold is 1"),
        (lambda line: window(line, where="sx+gx==1600"), "one CMP gather"),
        (lambda line: window(line, where="abs(offset)<=140"), "too little moveout|no velocity makes the gathers flat"),
        (lambda line: nmo(line, vel=2000, stretch=3), "too little moveout"),
        (lambda line: stack(line), "is stacked"),
        (lambda line: shuffled(line), "no velocity|traces are noise"),
    ],
)
def test_data_that_cannot_give_a_velocity_is_refused(spoil, cause):
    with pytest.raises(InputError, match=cause):
        autoimage(spoil(flat_line()))


def test_a_refusal_is_one_line_and_leaves_no_file():
    sfcore.write(noise(gain(flat_line(), scale=0), rms=1), "noise.su")
    assert "traces are noise" in refusal("sfcore autoimage noise.su report=r.html velocity=v.rsf > image.rsf")
    assert sorted(path.name for path in Path().iterdir() if path.stat().st_size) == ["noise.su"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"gamma": 2}, "need the PS traces"),
        ({"ps": flat_line()}, "name a file for the result"),
        ({"model": 2000, "start": "smooth"}, "give one"),
        ({"vmin": 3000, "vmax": 2000}, "must be above"),
        ({"mutet0": 0.1}, "needs mutev="),
    ],
)
def test_parameters_in_conflict_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        autoimage(flat_line(), **arguments)
