import json
import shutil
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

import sfcore
from support import ROOT, install_plugin, shell, small_traces

CHAIN = """
Flow("loud", "in.rsf", "math output=a*input a=by.rsf | gain scale=2")
Flow("other", None, "velocity v0=1 nz=3 dz=1")
Flow("sum", "loud", "bin dx=25 fold=fold.rsf | stack")
Flow("twice", "fold", "math output=2*input")
"""


def paper(body, end="End()"):
    Path("SConstruct").write_text(f"from sfcore.scons import End, Flow, Plot, Result\n{body}\n{end}\n")


def scons(words="", **more):
    return shell(f"scons -Q {words}", **more)


def built(done):
    return sorted(line.rpartition("> ")[2] for line in done.text.splitlines() if "> " in line)


@pytest.fixture(autouse=True)
def sources():
    sfcore.write(small_traces(), "in.rsf", out="in.rsf@")
    sfcore.write(small_traces(), "by.rsf")


def test_only_what_follows_a_change_is_rebuilt_and_to_the_same_bytes():
    paper(CHAIN)
    assert built(scons()) == ["loud.rsf", "other.rsf", "sum.rsf", "twice.rsf"]
    assert built(scons()) == []
    before = {name: Path(name).read_bytes() for name in ("loud.rsf", "sum.rsf", "fold.rsf")}
    scons("-c")
    assert not Path("fold.rsf").exists()
    scons("-j2")
    assert before == {name: Path(name).read_bytes() for name in before}
    Path("in.rsf@").write_bytes(np.ones(48, np.float32).tobytes())  # the samples alone: the header is as it was
    assert built(scons()) == ["loud.rsf", "sum.rsf"]
    sfcore.write(small_traces().map(lambda samples, rows: -samples), "by.rsf")
    assert built(scons()) == ["loud.rsf", "sum.rsf"]
    paper(CHAIN.replace("v0=1", "v0=2"))
    assert built(scons()) == ["other.rsf"]


def test_sources_that_nothing_names_are_more_of_the_line_and_a_lost_binary_is_rebuilt():
    paper('Flow("line", "in by", "convert out=line.bin")')
    scons()
    Path("line.bin").unlink()
    scons()
    assert len(sfcore.read("line.rsf").samples) == 12


def test_a_data_path_is_followed_and_cleaned(tmp_path):
    Path("bulk").mkdir()
    paper(CHAIN)
    scons(DATAPATH=f"{tmp_path}/bulk/")
    assert len(list(Path("bulk").iterdir())) == 5 and built(scons(DATAPATH=f"{tmp_path}/bulk/")) == []
    scons("-c", DATAPATH=f"{tmp_path}/bulk/")
    assert not list(Path("bulk").iterdir()) and Path("in.rsf@").exists()


def test_a_change_in_a_plugins_code_rebuilds_its_targets_alone():
    code = '''import sfcore
@sfcore.tool
def mine(data: sfcore.Traces) -> sfcore.Traces:
    """Scale."""
    return data.map(lambda samples, rows: {} * samples)
@sfcore.hookimpl
def sfcore_tools(): return [mine]
'''
    paper('Flow("a", "in", "mine")\nFlow("b", "in", "gain")')
    scons(**install_plugin("site", "theirs", code.format(2)))
    assert built(scons(**install_plugin("site", "theirs", code.format(3)))) == ["a.rsf"]
    assert sfcore.read("a.rsf").samples[0, 1] == 3


@pytest.mark.parametrize(
    "flow", ["sh -c 'cat; exit 3' | bin dx=25 fold=fold.rsf", "window key=fldr min=9 | cat", "false && cat in.rsf"]
)
def test_a_failure_early_in_a_pipe_fails_the_target_and_leaves_nothing(flow):
    paper(f'Flow("out", "in", "{flow}")')
    done = scons(check=False)
    assert done.returncode and "failed with status" in done.errors and "Traceback" not in done.errors
    assert not Path("out.rsf").exists() and not Path("fold.rsf").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('Flow("b", "in", "gain tpo=2")', "gain: there is no parameter tpo; did you mean tpow?"),
        ('Flow("b", "in", "gian")', "did you mean gain?"),
        ('Flow("b", "in", "math output=a a=${SOURCES[1]}")', "names a source that is not there"),
        ('Flow("b", None, "gain")', "needs a source"),
        ('Flow("b", "in", "gain | velocity v0=1 nz=1 dz=1")', "does not read"),
        ('Flow("b", "in", "gain > c.rsf")', "is for the shell"),
        ('Flow("in", "in", "gain")', "both a source and a target"),
        ('Result("in", "plot title=\'open")', "not closed"),
        ('Result("in", "gain")', "draws no PNG"),
        ('Flow("b", "in by", "eikonal sx=0")', "nothing in the flow uses the source by.rsf"),
        ('Flow("b", "in", "window n2=5 && gain")', "goes nowhere"),
    ],
)
def test_a_fault_stops_scons_while_it_reads(line, cause):
    paper(f'Flow("a", "in", "gain")\n{line}')
    done = scons(check=False)
    assert done.returncode and cause in done.errors and "Traceback" not in done.errors
    assert not Path("a.rsf").exists()


def test_references_suffixes_and_other_programs_with_no_environment_active():
    paper("""
Flow("a f", "in by", '''math output=input+b b=${SOURCES[1]} |
     cat | bin dx=25 fold=${TARGETS[1]}''')
Flow("a.su", "a", "convert")
Flow(["my $list.txt"], "a.su", "headers key=cdp | tail -n 1")
Flow("copy.txt", [["my $list.txt"]], "cp $SOURCE $TARGET", stdin=0, stdout=0)
""")
    shell(f"PATH=/usr/bin:/bin {sys.executable} -m SCons -Q")
    assert sfcore.read("a.su").samples[0, 1] == 2 and Path("a.su").stat().st_size == 6 * 272
    assert sfcore.read("f.rsf").values.sum() == 6 and Path("copy.txt").read_text() == "7\n"


def test_the_report_holds_figures_flows_and_versions_as_text():
    paper(
        """
Flow("a", "in", "gain tpow=1")
Plot("a", "plot width=3 height=2")
Plot("b", "in", "plot width=4 height=2")
Result("both", "a b", "SideBySideAniso")
Result("found.csv")
Result("a.svg", 'window n2=4 | plot title="<script>$(touch owned) $HOME | a && b"')
""",
        'End(title="A <b>paper")',
    )
    Path("found.csv").write_text("layer,vp\n<b>top,1800\n")
    scons("report")
    page = Path("report.html").read_text()
    assert "<td>&lt;b&gt;top</td><td>1800</td>" in page
    assert "<script>" not in page and "<b>" not in page and not Path("owned").exists()
    assert "sfcore gain tpow=1" in page and "data:image/png;base64," in page and np.__version__ in page
    assert "&lt;script&gt;$(touch owned) $HOME | a &amp;&amp; b" in Path("Fig/a.svg").read_text()
    assert matplotlib.image.imread("Fig/both.png").shape[:2] == (300, 1050)


def test_locked_results_are_compared_within_a_tolerance():
    body = 'Flow("a", "in", "gain scale={}")\nResult("a", "gain scale={} | plot dpi=30")'
    paper(body.format(1, 1))
    assert "run scons lock first" in scons("test", check=False).errors
    scons("lock")
    paper(body.format(1.00001, 1))
    assert "1 results agree" in scons("test").text
    paper(body.format(1, 1.01))
    done = scons("test", check=False)
    assert done.returncode and "differ by 0.01 of the peak" in done.errors
    index = json.loads(Path("locked/index.json").read_text())
    Path("locked/index.json").write_text(json.dumps(index | {"version": 2}))
    assert "needs a later sfcore" in scons("test", check=False).errors


def test_the_top_of_the_papers_builds_locks_and_tests_each_in_its_folder():
    shutil.copytree(ROOT / "sconstructs", "real", ignore=shutil.ignore_patterns("*.rsf", "Fig", "locked", ".sconsign*"))
    planned = shell("cd real && scons -Q --dry-run report").text
    assert "Leaving out east_texas" in planned and planned.count("report > ") == len(list(Path("real").glob("*/"))) - 1
    shutil.copy("real/SConstruct", ".")
    shutil.rmtree("real")
    paper = "from sfcore.scons import *\nFlow('v', None, 'velocity v0={} nz=5 dz=1')\nResult('v', 'plot')\nEnd()"
    for name, speed in (("one", 1500), ("two", 2500)):
        Path(name).mkdir()
        Path(name, "SConstruct").write_text(paper.format(speed))
    assert shell("scons -Q && scons -Q lock && scons -Q test").text.count("1 results agree") == 2
    assert sfcore.read("two/v.rsf").values.max() == 2500
    Path("one/SConstruct").write_text(paper.format(1600))
    assert "samples differ" in shell("scons -Q test", check=False).errors
