"""Time migration: the velocity scan's line, in an aperture of 2000 m, anti-aliased."""

import numpy as np

import sfcore
from measuring import THREADS, best_command, has_programs, peak_position, require, shell, show, slower_forms
from scan_row import TIME, write_line

OPTIONS = f"vel=vel.rsf aperture=2000 angle=90 threads={THREADS}"


def _check(name, trace, time=1.5):
    found = sfcore.as_traces(sfcore.read(name, layout="grid")).read(trace)[0]
    require(abs(peak_position(found, TIME, 2, 1.5) - time) < 0.02, f"the reflection in {name}")


def run():
    write_line("cmps.su")
    speeds = np.tile(1950 + 300 * TIME.values, (401, 1)).astype(np.float32)
    sfcore.write(sfcore.Grid(speeds, (TIME, sfcore.Axis(401, 0, 12.5))), "vel.rsf")
    ours = best_command(command := f"sfcore timemig {OPTIONS} stretch=100 < cmps.su > ours.rsf", 5)
    _check("ours.rsf", 200)
    show("sfcore timemig", ours, note="no limit on dip or stretch")
    slower_forms(command, lambda: _check("ours.rsf", 200))
    for tool, source in (("partialmig", "cmps.su"), ("partialdemig", "partialmig.rsf")):
        seconds = best_command(f"sfcore {tool} {OPTIONS} < {source} > {tool}.rsf", 3)
        _check(f"{tool}.rsf", 200 * 24 + 23, np.hypot(1.5, 1))
        show(f"sfcore {tool}", seconds, note=f"{seconds / ours:.2f} x timemig")
    if has_programs("sfmig2", "sftransp"):
        shell("sfcore bin doff=100 < cmps.su | sftransp plane=23 --out=stdout > cube.rsf")
        seconds = best_command("sfmig2 vel=vel.rsf apt=160 half=n verb=n --out=stdout < cube.rsf > theirs.rsf", 1)
        _check("theirs.rsf", 200)
        show("sfmig2", seconds, ours)
