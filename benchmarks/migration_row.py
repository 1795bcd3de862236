"""Depth migration: 14,400 traces of 1001 samples into 801 x 801; aperture 2500 m, 60 degrees, anti-aliased."""

import sfcore
from measuring import THREADS, best_command, has_programs, peak_position, require, shell, show, slower_forms

DEPTHS = (800, 1800, 3000)
SU = """
rayt2d vfile=vel.bin tfile=times.bin dt=0.008 nt=501 nz=801 dz=5 nx=801 dx=12.5 nzo=161 dzo=25 nxo=201 dxo=50 \
    fxs=0 nxs=101 dxs=100 aperx=4500 fa=-80 na=81 da=2 jpfile=/dev/null &&
sukdmig2d ttfile=times.bin fzt=0 nzt=161 dzt=25 fxt=0 nxt=201 dxt=50 fs=0 ns=101 ds=100 dxm=12.5 \
    dzo=5 nzo=801 dxo=12.5 nxo=801 aperx=2500 angmax=60 v0=1500 dvz=0.6 jpfile=/dev/null < shots.su > theirs.su
"""


def _check(name, reach):
    trace, z = sfcore.as_traces(sfcore.read(name)).read([400])[0], sfcore.Axis(801, 0, 5)
    require(all(abs(peak_position(trace, z, depth, 200) - depth) <= reach for depth in DEPTHS), f"depths in {name}")


def run():
    shell("sfcore velocity v0=1500 gz=0.6 nz=801 dz=5 nx=801 dx=12.5 > vel.rsf")
    survey = "ns=120 ds=50 os=500 noff=120 doff=25 ooff=50 nt=1001 dt=0.004 freq=20"
    shell(
        f"sfcore synth vel.rsf depths={','.join(map(str, DEPTHS))} {survey} | sfcore noise snr=50 format=su > shots.su"
    )
    command = f"sfcore kirchhoff vp=vel.rsf aperture=2500 angle=60 threads={THREADS} < shots.su > ours.rsf"
    ours = best_command(command, 7)
    _check("ours.rsf", 0)
    show("sfcore kirchhoff", ours)
    slower_forms(command, lambda: _check("ours.rsf", 0))
    if has_programs("rayt2d", "sukdmig2d"):
        sfcore.read("vel.rsf").values.tofile("vel.bin")
        seconds = best_command(SU, 1)
        _check("theirs.su", 15)  # it turns the wavelet's phase
        show("rayt2d + sukdmig2d", seconds, ours)
