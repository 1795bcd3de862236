"""The limits that the manual states, each tried under a cap on memory and time."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import sfcore
from land_models import rolling_spread
from sfcore import Axis, Traces
from support import refusal, shell

CAP = 300  # MB of private memory, and seconds of processor time


def capped(command):
    return f"ulimit -d {CAP * 1000} -t {CAP}; export OPENBLAS_NUM_THREADS=1; {command}"


def rsf(words, samples=1):
    Path("a.rsf").write_bytes(f'{words} in="stdin"\n'.encode() + b"\x0c\x0c\x04" + bytes(4 * samples))


def test_nine_axes_are_read_and_a_tenth_is_refused():
    rsf(" ".join(f"n{k}=2" for k in range(1, 10)), 512)
    shell(capped("sfcore convert a.rsf > b.rsf"))
    assert sfcore.read("b.rsf").values.shape == (2,) * 9
    rsf(" ".join(f"n{k}=2" for k in range(1, 11)), 1024)
    assert "n10" in refusal(capped("sfcore convert a.rsf > b.rsf"))


@pytest.mark.parametrize("source", ["sfcore gain a.rsf", "cat a.rsf | sfcore gain", "sfcore stack a.rsf"])
def test_a_header_that_claims_a_petabyte_is_refused(source):
    rsf("n1=1000 n2=1000000 n3=250000 d1=0.004")
    assert "1 PB" in refusal(capped(f"{source} > b.rsf")) and not Path("b.rsf").stat().st_size


def test_an_output_larger_than_memory_is_refused():
    assert "memory" in refusal(capped("sfcore velocity v0=2000 nz=1000000 dz=1 nx=1000000 dx=1 > b.rsf"))


def test_a_header_with_no_end_is_refused():
    assert "header" in refusal(f"ulimit -d 3000000 -t {CAP}; (echo n1=1; yes history) | sfcore info")


def test_a_value_may_have_3000_bytes_and_no_more():
    shell(capped(f"sfcore math n1=2 output=1 label={'a' * 2990} > a.rsf"))
    assert len(sfcore.read("a.rsf").label) == 2990
    assert "3000" in refusal(capped(f"sfcore math n1=2 output=1 label={'a' * 3001} > a.rsf"))


@pytest.mark.parametrize("format", ["su", "segy"])
def test_a_trace_may_have_65535_samples_and_no_more(format):
    shell(capped(f"sfcore math n1=65535 d1=0.001 n2=2 output=x1 format={format} > a"))
    assert sfcore.read("a").samples[1, -1] == pytest.approx(65.534)
    assert "65535" in refusal(capped(f"sfcore math n1=65536 d1=0.001 output=x1 format={format} > a"))


def test_a_gather_of_40000_traces_stacks():
    words = {"cdp": 1, "offset": np.arange(40000) / 100}
    sfcore.write(Traces(np.ones((40000, 16), "f4"), Axis(16, 0, 0.004, "Time", "s"), words), "a.su")
    Path("a.gz").write_bytes(gzip.compress(Path("a.su").read_bytes(), 1))
    shell(capped("sfcore stack a.gz norm=n > b.rsf"))
    np.testing.assert_array_equal(sfcore.read("b.rsf").values, 40000)


def test_a_pipe_with_no_room_to_be_copied_is_refused_and_leaves_nothing():
    shell("mkdir room; sfcore math n1=1000 d1=0.004 n2=1000 output=1 format=su > a.su")
    assert "too large" in refusal(capped("ulimit -f 1000; cat a.su | TMPDIR=room sfcore decon > b.rsf"))
    assert not list(Path("room").iterdir()) and not Path("b.rsf").stat().st_size


@pytest.mark.long
def test_a_line_larger_than_the_cap_streams_through_the_land_tools():
    words, noise = rolling_spread(380, 100, 1)[2], np.random.default_rng(0).normal(size=(97, 2000)).astype("f4")
    line = Traces(lambda rows: noise[rows % 97], Axis(2000, 0, 0.002, "Time", "s"), words | {"sstat": 3})
    steps = ["notch f=50", "gain", "bandpass fhi=90", "minphase flo=8 fhi=80 length=8", "decon", "scdecon"]
    flow = " | ".join(f"sfcore {step} threads=2" for step in [*steps, "balance flo=8 fhi=80", "statics headers=y"])
    for name, data in (("few.su", line.take(slice(500))), ("all.su", line)):  # the first compiles, with no cap
        sfcore.write(data, name)
        command = f"< {name} {flow} | wc -c"
        size = int(shell(capped(command) if name == "all.su" else command).text)
        Path(name).unlink()
    assert size > 4 * 2000 * len(line) > CAP * 1e6
