"""CRS: the velocity scan's line; three attributes searched, refined and stacked, in a midpoint aperture of 100 m."""

import numpy as np

import sfcore
from measuring import THREADS, best_command, require, show, slower_forms
from scan_row import peer_scans, write_line

CRS = f"sfcore crs v0=1500 attributes=attributes.rsf threads={THREADS}"


def _check():
    angle, radius = sfcore.read("attributes.rsf").values[:2, :, 375]
    require(np.median(np.abs(angle)) < 0.5 and np.median(np.abs(radius / 2880 - 1)) < 0.02, "the CRS attributes")


def _crs(name, line, more="aperture=100"):
    seconds = best_command(f"{CRS} {more} < {line} > ours.rsf", 3)
    _check()
    show(name, seconds)
    return seconds


def run():
    write_line("cmps.su")
    write_line("layered.su", np.arange(0.2, 4, 0.1))
    ours = _crs("sfcore crs", "cmps.su")
    slower_forms(f"{CRS} aperture=100 < cmps.su > ours.rsf", _check)
    _crs("  with an event every 0.1 s", "layered.su")
    _crs("  and the default aperture, 80 to 540 m", "layered.su", "")
    _crs("  and dips=2, at 100 m", "layered.su", "aperture=100 dips=2")
    peer_scans(ours)
