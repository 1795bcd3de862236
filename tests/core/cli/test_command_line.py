import functools
import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sfcore
from sfcore import Axis
from support import field_of, flat_line, refusal, shell, small_traces


@pytest.fixture
def files():
    sfcore.write(flat_line(), "line.sgy")
    velocity = field_of(lambda x, z: 2000, Axis(101, 0, 10), Axis(101, 0, 20))
    sfcore.write(velocity, "vel.rsf")
    velocity.values[5, 7] = 0
    sfcore.write(velocity, "zero.rsf")
    Path("short.sgy").write_bytes(Path("line.sgy").read_bytes()[:-100])
    Path("huge.rsf").write_bytes(b'n1=1000000 n2=1000000 n3=250 in="stdin"\n\x0c\x0c\x04' + bytes(64))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("kirchhoff line.sgy vp=vel.rsf apperture=500", "did you mean aperture?"),
        ("kirchoff", "did you mean kirchhoff?"),
        ("kirchhoff short.sgy vp=vel.rsf gathers=cig.rsf", "1270 whole traces"),
        ("kirchhoff line.sgy vp=zero.rsf gathers=cig.rsf", "vp is 0 at x=100, z=70"),
        ("kirchhoff line.sgy vp=0", "must be above zero"),
        ("kirchhoff line.sgy vp=vel.rsf datum=-50", "the source at x=400, z=-50 is outside"),
        ("kirchhoff line.sgy vp=2000 nz=10000000 dz=1e-4 nx=10000000 dx=1e-4", "would take"),
        ("kirchhoff line.sgy vp=vel.rsf gathers=no/cig.rsf", "there is no folder"),
        ("kirchhoff line.sgy vp=vel.rsf gathers=vel.rsf", "both an output and an input"),
        ("eikonal vel.rsf sx=2500", "outside the model"),
        ("gain huge.rsf", "1 PB"),
        ("gain < huge.rsf", "1 PB"),
        ("gain none.sgy", "cannot read none.sgy"),
        ("gain < /dev/null", "is empty"),
        ("velocity nz=1 dz=1", "v0= is needed"),
    ],
)
def test_bad_input_gets_one_line_a_failure_and_no_output(files, command, cause):
    assert cause in refusal(f"sfcore {command} > out.rsf")
    assert Path("out.rsf").stat().st_size == 0 and not Path("cig.rsf").exists()


def test_an_unknown_key_stops_the_run_before_any_input_is_read():
    assert shell("echo unread | (sfcore gain tpo=1; cat)").text == "unread\n"


def test_a_failure_is_passed_down_the_pipe(files):
    done = shell("sfcore gain short.sgy | sfcore bandpass fhi=40 format=su > out.su", check=False)
    assert done.returncode and "earlier command" in done.errors and Path("out.su").stat().st_size == 0


def test_a_closed_pipe_ends_quietly(files):
    assert shell("sfcore convert line.sgy | head -c 10").errors == ""
    assert shell("sfcore --help | true").errors == ""


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_a_full_disk_is_one_line(files):
    assert "No space left" in refusal("sfcore convert line.sgy > /dev/full")


def test_appending_to_an_input_is_refused_and_leaves_it_whole(files):
    before = Path("line.sgy").read_bytes()
    assert "both an output and an input" in refusal("sfcore gain line.sgy >> line.sgy")
    assert Path("line.sgy").read_bytes() == before


def test_binary_data_is_never_written_to_a_terminal(files):
    main, terminal = pty.openpty()
    done = subprocess.run([sys.executable, "-m", "sfcore", "gain", "line.sgy"], stdout=terminal, stderr=subprocess.PIPE)
    os.close(main), os.close(terminal)
    assert done.returncode == 1 and b"output is binary" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_no_output(number):
    sfcore.write(small_traces(8000, 1000), "in.rsf")
    heeding = functools.partial(signal.signal, number, signal.SIG_DFL)  # a background job ignores Ctrl-C
    with open("out.su", "wb") as out:
        command = [sys.executable, "-m", "sfcore", "gain", "format=su"]
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=out, stderr=subprocess.PIPE, preexec_fn=heeding
        )
    process.stdin.write(Path("in.rsf").read_bytes()[:-1000])
    process.stdin.flush()
    while not Path("out.su").stat().st_size and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(number)
    assert process.wait(60) == 128 + number and process.communicate()[1] == b""
    assert Path("out.su").stat().st_size == 0


def test_outputs_have_the_same_bytes_at_any_thread_count_and_in_any_folder(files, tmp_path):
    flow = "sfcore noise {0}/line.sgy snr=9 {1} | sfcore kirchhoff vp={0}/vel.rsf gathers=g.rsf {1} > i.rsf"
    shell(flow.format(".", "threads=1"))
    shell("mkdir other && cd other && " + flow.format(tmp_path, "threads=3"))
    for name in ("i.rsf", "g.rsf"):
        assert Path(name).read_bytes() == Path("other", name).read_bytes()


@pytest.mark.parametrize(
    "words", ["--help", "kirchhoff --help", "info line.sgy", "convert line.sgy", "window line.sgy n2=3"]
)
def test_light_commands_import_no_heavy_library(files, words):
    imported = shell(f"python -X importtime -m sfcore {words} > out").errors
    assert "numpy" in imported and not any(f" {name}\n" in imported for name in ("numba", "scipy", "matplotlib"))


def test_help_comes_from_the_declaration():
    text = " ".join(shell("sfcore kirchhoff --help").text.split())
    assert "--mode pp|ps|sp|ss The wave down from the source" in text and "default: pp" in text
    assert "--gathers OUTFILE" in text and "--threads" in text and "--scalco" in text


def test_verb_reports_choices_on_standard_error(files):
    assert "sfcore gain: agc=" in shell("sfcore gain line.sgy verb=y > out.rsf").errors


def test_launchers_run_and_shadow_nothing(tmp_path):
    shell("mkdir theirs && printf '#!/bin/sh\\n' > theirs/sfgain && chmod +x theirs/sfgain")
    only = f"PATH={tmp_path}/theirs"
    assert "left out sfgain" in shell(f"{only} {sys.executable} -m sfcore link 'my bin'").text
    assert not Path("my bin/sfgain").exists()
    assert "n1=3" in shell("'my bin/sfvelocity' v0=1 nz=3 dz=1 | 'my bin/sfinfo'").text
