"""Beside the real Madagascar and Seismic Unix programs."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sfcore
from sfcore import Axis, Grid
from support import column, flat_line, needs, peak, refusal, shell, small_traces

MIGRATE = "sfcore kirchhoff vp=2000 nz=161 dz=5 nx=5 ox=900 dx=50"


def depth(name):
    image = sfcore.read(name)
    return peak(column(image, 1000), image.axes[0], 600, 100)[0]


@pytest.fixture
def madagascar_python():
    """The environment that finds m8r and rsf.proj, beside the programs or in this Python."""
    root = Path(shutil.which("sfin")).resolve().parents[1]
    found = [str(path.parent) for path in root.glob("lib*/python*/*-packages/m8r.py")]
    environment = {"PYTHONPATH": ":".join(found), "RSFROOT": str(root), "DATAPATH": "./"}
    if shell("python -c 'import m8r, rsf.prog'", check=False, **environment).returncode:
        pytest.skip("Madagascar's Python modules are not installed")
    return environment


@needs("sfbandpass", "sfwindow", "sfin")
@pytest.mark.parametrize(
    "between", ["| sfbandpass fhi=60 | sfwindow max1=1.2 |", "> a.rsf; <a.rsf sfbandpass fhi=60 >b.rsf; <b.rsf"]
)
def test_geometry_survives_madagascars_filters(between):
    sfcore.write(flat_line(), "line.sgy")
    shell(f"sfcore convert line.sgy {between} {MIGRATE} > image.rsf")
    assert depth("image.rsf") == pytest.approx(600, abs=1)
    assert "805 elements 3220 bytes" in shell("sfin image.rsf").text


@needs("sfspike", "sfscale", "sfdisfil")
def test_pipes_run_both_ways_through_madagascar():
    text = shell("sfspike n1=3 k1=2 | sfcore math output=2*input+1 | sfscale dscale=10 | sfdisfil number=n").text
    assert text.split() == ["10", "30", "10"]


@needs("sfreverse", "sfwindow")
@pytest.mark.parametrize("program", ["sfreverse which=2", "sfwindow n2=3"])
def test_a_table_that_madagascar_has_made_stale_is_refused(program):
    sfcore.write(small_traces(), "in.rsf")
    shell(f"{program} < in.rsf > moved.rsf")
    assert "stale" in refusal("sfcore headers moved.rsf")


@needs("sfsegyread", "sfsegywrite", "sfget")
def test_madagascars_header_files_go_both_ways():
    data = small_traces(sy=0.5)
    sfcore.write(data.replace(attributes={"title": 'say "in=x" \n n1=1'}), "a.rsf")
    assert shell("sfget parform=n n1 < a.rsf").text.strip() == "8"
    shell("sfcore convert a.rsf format=segy > a.sgy && sfsegyread tape=a.sgy tfile=t.rsf hfile=h bfile=b > b.rsf")
    shell("sfcore headers a.rsf tfile=ours.rsf && sfsegywrite tfile=ours.rsf tape=c.sgy hfile=h bfile=b < a.rsf")
    shell("sfreverse which=2 < b.rsf > reversed.rsf")
    assert "stale: sfreverse" in refusal("sfcore headers reversed.rsf")
    for back in (sfcore.read("b.rsf"), sfcore.read("c.sgy")):
        np.testing.assert_array_equal(back.samples, data.samples)
        assert all(np.array_equal(back.headers[word], data.headers[word]) for word in data.headers)


@needs("sfin")
def test_m8r_reads_our_files_and_we_read_its(madagascar_python):
    sfcore.write(Grid(np.arange(6.0).reshape(2, 3), (Axis(3, 1, 0.5), Axis(2))), "grid.rsf")
    sfcore.write(small_traces(), "traces.rsf")
    Path("theirs.py").write_text("""
import m8r, numpy
m8r.Par(["theirs"])
for name in ("grid.rsf", "traces.rsf"):
    file = m8r.Input(name)
    values = numpy.zeros(file.size(), "f")
    file.read(values)
    print(file.int("n1"), file.float("d1"), values.sum())
out = m8r.Output("theirs.rsf")
out.put("n1", 4)
out.put("d1", 0.25)
out.write(numpy.arange(4, dtype="f"))
out.close()
""")
    assert shell("python theirs.py", **madagascar_python).text.split() == ["3", "0.5", "15.0", "8", "0.004", "1128.0"]
    theirs = sfcore.read("theirs.rsf")
    assert theirs.values.tolist() == [0, 1, 2, 3] and theirs.axes[0].d == 0.25


@needs("sfin", "sfbandpass")
def test_our_tools_run_inside_rsf_proj(madagascar_python, tmp_path):
    Path("bulk").mkdir()
    Path("SConstruct").write_text(f"""
from rsf.proj import *
sfcore = WhereIs("sfcore")
Flow("line", "line.sgy", sfcore + " convert")
Flow("image", "line", "bandpass fhi=60 | " + "{MIGRATE}".replace("sfcore", sfcore))
End()
""")
    for reflector in (600, 550):
        sfcore.write(flat_line(reflector), "line.sgy")
        shell("scons -Q image.rsf", **madagascar_python | {"DATAPATH": f"{tmp_path}/bulk/"})
        assert depth("image.rsf") == pytest.approx(reflector, abs=1)


@needs("sfspike", "sfbandpass", "sufilter")
def test_both_packages_stand_in_our_flows():
    sfcore.write(flat_line(), "line.sgy")
    Path("SConstruct").write_text(f"""
from sfcore.scons import End, Flow
Flow("spike", None, "spike n1=5 k1=2")
Flow("image", "line.sgy", "convert format=su | sufilter f=2,5,60,80 | convert | sfbandpass fhi=70 | {MIGRATE}")
End()
""")
    shell("scons -Q")
    assert depth("image.rsf") == pytest.approx(600, abs=1) and sfcore.read("spike.rsf").values[1] == 1
    assert shell("scons -Q").text.strip() == "scons: `all' is up to date."


@needs("susynlv", "sugethw", "sugain")
def test_pipes_run_both_ways_through_seismic_unix():
    model = "susynlv nt=251 dt=0.004 nxo=5 dxo=0.1 nxm=81 dxm=0.025 v00=2 fpeak=25 ref='1:-0.5,0.6;2.5,0.6'"  # in km
    shell(f"{model} | sfcore gain tpow=1 format=su | sugain scale=2 | {MIGRATE} > image.rsf")
    assert depth("image.rsf") == pytest.approx(600, abs=1)
    words = shell("sfcore convert image.rsf format=su | sugethw key=ns,d1,sx output=geom").text.split()
    assert [float(word) for word in words[-3:]] == [161, 5, 1100]
