"""Velocity scan: 401 CMPs of 24 offsets and 1001 samples; 101 velocities, every sample."""

import numpy as np

import sfcore
from measuring import THREADS, best_command, has_programs, require, shell, show

TIME = sfcore.Axis(1001, 0, 0.004, "Time", "s")


def _check(name):
    panel = sfcore.as_traces(sfcore.read(name, layout="grid")).read(slice(200 * 101, 201 * 101))
    require(abs(1500 + 20 * panel[:, 375].argmax() - 2400) <= 20, f"the velocity in {name}")


def write_line(name, times=(1.5,)):
    """Flat reflections at these times, with a stacking velocity of 2400 m/s, and some noise."""
    cdp, offset = np.arange(401).repeat(24), np.tile(100.0 * np.arange(1, 25), 401)
    lag = np.pi * 20 * (TIME.values - np.hypot.outer(times, offset[:24] / 2400)[..., None])
    gather = ((1 - 2 * lag**2) * np.exp(-(lag**2))).sum(axis=0)
    samples = np.tile(gather, (401, 1)) + np.random.default_rng(0).normal(0, 0.05, (len(cdp), TIME.n))
    headers = {"cdp": cdp + 1, "offset": offset, "sx": 12.5 * cdp - offset / 2, "gx": 12.5 * cdp + offset / 2}
    sfcore.write(sfcore.Traces(samples, TIME, headers), name)


def peer_scans(ours):
    """The C programs' scans of cmps.su, beside our time."""
    if has_programs("suvelan"):
        seconds = best_command("suvelan fv=1500 dv=20 nv=101 dtratio=1 nsmooth=11 < cmps.su > theirs.su", 2)
        _check("theirs.su")
        show("suvelan", seconds, ours)
    if has_programs("sfvscan"):
        shell("sfcore bin doff=100 < cmps.su > cube.rsf")
        seconds = best_command(
            "OMP_NUM_THREADS=1 sfvscan semblance=y half=n v0=1500 dv=20 nv=101 --out=stdout < cube.rsf > theirs.rsf", 1
        )
        _check("theirs.rsf")
        show("sfvscan", seconds, ours)


def run():
    write_line("cmps.su")
    ours = best_command(f"sfcore vscan vmin=1500 vmax=3500 nv=101 threads={THREADS} < cmps.su > ours.rsf")
    _check("ours.rsf")
    show("sfcore vscan", ours)
    peer_scans(ours)
