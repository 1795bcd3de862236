import base64
import io
import json
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest

import sfcore
from sfcore import Axis, Grid, InputError
from support import outside, refusal, shell, small_traces

GRID = Grid(np.arange(6, dtype=np.float32).reshape(2, 3), (Axis(3, 0.1, 0.004, "Two-way time", "s"), Axis(2, -5, 12.5)))


def packed(header, samples=b""):
    return io.BytesIO(header.encode() + b"\n\x0c\x0c\x04" + samples)


def written(data):
    stream = io.BytesIO()
    sfcore.write(data, stream)
    return stream.getvalue()


@pytest.mark.parametrize("name", ["native", "xdr", "ascii", "int", "short", "complex", "packed", "piped"])
def test_madagascars_files_are_read(name):
    grid = sfcore.read(outside(f"formats/rsf/{name}.rsf"))
    i3, i2, i1 = np.indices((2, 4, 6))
    np.testing.assert_allclose(grid.values, i1 + 10 * i2 + 100 * i3, atol=1e-5)  # sfmath rounded in float32
    assert grid.axes[0] == (6, 0.1, 0.004, "Two-way time", "s")


def test_madagascars_header_file_gives_what_the_segy_has():
    data, segy = sfcore.read(outside("formats/rsf/shots.rsf")), sfcore.read(outside("formats/segyio/shot-gather.sgy"))
    np.testing.assert_array_equal(data.samples, segy.samples)
    assert data.headers == segy.headers and data.headers["fldr"].any()


def test_the_last_value_wins_and_defaults_are_madagascars():
    header = 'sfspike some/dir: me@host today\r\n n1=9 label1="a b=c" unit1= n1=2\r\n esize=4 in="stdin" o1=""'
    grid = sfcore.read(packed(header, np.array([1, 2], "f4").tobytes()))
    assert grid.axes == (Axis(2, 0, 1, "a b=c", ""),) and grid.values.tolist() == [1, 2]


def test_the_header_table_round_trips_exactly_in_lines_that_madagascar_passes_on():
    noise = np.random.default_rng(0).normal(size=900)
    data = small_traces(900, sy=6_700_000.25 + noise, mine=noise, big=-(2**62) + np.arange(900)).replace(unit="ft")
    content = written(data)
    back = sfcore.read(io.BytesIO(content))
    assert back.headers == data.headers and back.unit == "ft"
    np.testing.assert_array_equal(back.samples, data.samples)
    rows = [line for line in content.partition(b"\x0c\x0c\x04")[0].splitlines() if line.startswith(b"sfcore-")]
    assert len(rows) > 5 and all(len(row) < 1000 and b"=" not in row for row in rows)


def test_a_version_1_table_built_from_its_description_is_read():
    index = json.dumps({"columns": [["cdp", "i"], ["sx", "f"]], "unit": "m", "text": ""}).encode()
    columns = np.array([7, 9], "<i8"), np.array([1.5, -2.25], "<f8").view("<i8")
    planes = [np.diff(column, prepend=0).view("u1").reshape(2, 8).T.tobytes() for column in columns]
    text = base64.b64encode(zlib.compress(index + b"\n" + b"".join(planes))).decode().rstrip("=")
    data = sfcore.read(packed(f'n1=1 n2=2\nsfcore-table 1 2\nsfcore-row {text}\nin="stdin"', bytes(8)))
    assert (data.headers["cdp"].tolist(), data.headers["sx"].tolist(), data.unit) == ([7, 9], [1.5, -2.25], "m")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"\tdata_format", b"\tn2=3 data_format", "stale: it describes 6 traces, not 3"),
        (b"\tdata_format", b"4.3\tsfreverse\tdir:\tme@host\tSun\n\tdata_format", "stale: sfreverse"),
        (b"\tdata_format", b" n2=3\n4.3\tsfcat\tdir:\tme@host\tSun\n n2=6 data_format", "not 3"),
        (b"sfcore-table 1", b"sfcore-table 2", "version 2"),
        (b"sfcore-row e", b"sfcore-row f", "damaged"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused_but_can_be_ignored(old, new, cause):
    content = written(small_traces()).replace(old, new)
    with pytest.raises(InputError, match=cause):
        sfcore.read(io.BytesIO(content))
    assert sfcore.read(io.BytesIO(content), layout="grid").values[1, 0] == 8


def test_text_stays_text():
    title = 'a "b" in=/etc/passwd\nn1=5 $HOME <b>50%25</b> \x0c\x0c\x04 é'
    grid = GRID.replace(attributes={"title": title}, label=title, history=(title,))
    back = sfcore.read(io.BytesIO(written(grid)))
    assert (back.attributes, back.label, back.history, back.axes) == ({"title": title}, title, (title,), GRID.axes)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ('n1=3 n2=2 in="stdin"', "describes 24 bytes .* there are 8"),
        ('n1=100000 n2=100000 n3=100000 in="stdin"', r"\(4 PB\) and there are 8"),
        ('n1=-3 in="stdin"', "n1=-3"),
        ('n1=2 d1=abc in="stdin"', "d1=abc"),
        ('n1=2 data_format="native_quad" in="stdin"', "native_quad"),
        ("n1=2", "no in="),
        ('n1=2 in="/no/where.rsf@"', "/no/where.rsf@, which is neither there nor at /.*/where.rsf@"),
    ],
)
def test_a_bad_header_is_refused_by_its_cause(header, cause):
    with pytest.raises(InputError, match=cause):
        sfcore.read(packed(header, bytes(8)))


def test_a_cut_pipe_of_traces_is_refused():
    sfcore.write(small_traces(), "in.rsf")
    assert "192 bytes of samples" in refusal("head -c -10 in.rsf | sfcore gain > out.rsf")
    assert Path("out.rsf").stat().st_size == 0
    assert "cut short" in refusal("head -c -10 in.rsf | sfcore headers")


def test_an_inputs_samples_are_never_overwritten(tmp_path):
    shell("mkdir bulk; sfcore math n1=3 output=1 > g.rsf; mv g.rsf old.rsf", DATAPATH=f"{tmp_path}/bulk/")
    assert "an input" in refusal("sfcore gain old.rsf scale=2 > g.rsf", DATAPATH=f"{tmp_path}/bulk/")
    assert sfcore.read("old.rsf").values.max() == 1


def test_a_pipe_can_be_read_twice_and_out_of_order():
    sfcore.write(small_traces(4000, 100), "in.rsf")
    shell("cat in.rsf | sfcore noise snr=1e9 | sfcore sort key=-i > out.rsf")
    np.testing.assert_allclose(sfcore.read("out.rsf").samples, small_traces(4000, 100).samples[::-1], atol=0.01)


def test_one_datapath_serves_two_folders_and_the_header_follows_the_samples(tmp_path):
    shell("mkdir a b bulk")
    for folder, speed in (("a", 1), ("b", 2)):
        shell(f"cd {folder} && sfcore math n1=3 output={speed} > vel.rsf", DATAPATH=f"{tmp_path}/bulk/")
    assert [sfcore.read(f"{folder}/vel.rsf").values[0] for folder in "ab"] == [1, 2]
    assert len(list(Path("bulk").iterdir())) == 2
    before = Path("a/vel.rsf").read_bytes()
    sfcore.write(sfcore.read("a/vel.rsf").replace(values=np.zeros(3)), "a/vel.rsf", datapath=f"{tmp_path}/bulk/")
    assert Path("a/vel.rsf").read_bytes() != before


def test_a_header_moved_or_copied_with_its_binary_reads_the_one_beside_it(tmp_path):
    Path("old").mkdir()
    sfcore.write(GRID, "old/g.rsf", datapath=f"{tmp_path}/old/")
    shutil.copytree("old", "new")
    sfcore.write(GRID.replace(values=-GRID.values), "old/g.rsf", datapath=f"{tmp_path}/old/")
    assert sfcore.read("new/g.rsf").values.max() == 5
    shutil.rmtree("old")
    assert sfcore.read("new/g.rsf").values.max() == 5


def test_a_failed_write_keeps_the_older_file_and_leaves_no_other():
    sfcore.write(GRID, "out.rsf")
    with pytest.raises(InputError, match="NaN"):
        sfcore.write(small_traces().map(lambda samples, rows: samples * np.nan), "out.rsf")
    assert [path.name for path in Path().iterdir()] == ["out.rsf"] and sfcore.read("out.rsf").axes == GRID.axes
