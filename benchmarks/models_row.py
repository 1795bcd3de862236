"""Model building on the finite-difference layers line, beside one depth migration of it (501 x 201 points)."""

from pathlib import Path

import numpy as np

import sfcore
from measuring import DATA, THREADS, best_command, require, shell, show

LINE = DATA / "wavefield" / "layers_pp.sgy"


def _timed(name, words, unit):
    seconds = best_command(f"sfcore {words} threads={THREADS} < '{LINE}' > found.toml", 3)
    speed = sfcore.read_model("found.toml").layers[2].value("vp", np.array(2500.0), 0)
    require(abs(speed / 2855 - 1) < 0.02, f"the third layer by {name}")
    show(f"sfcore {name}", seconds, note=f"{seconds / unit:.2f} migrations")


def run():
    if not LINE.exists():
        print("  skipped: wavefield/layers_pp.sgy is not under SFCORE_TEST_DATA")
        return
    Path("seeds.csv").write_text("horizon,x,t\n1,2500,0.42\n2,2500,0.77\n3,2500,1.03\n")
    scan = "vmin=1500 vmax=4000"
    shell(f"sfcore crs '{LINE}' v0=2000 | sfcore pick seeds=seeds.csv > picks.csv && grep -v ^3 picks.csv > two.csv")
    shell(f"sfcore coherency '{LINE}' horizons=two.csv {scan} > top.toml")
    shell(f"sfcore coherency '{LINE}' horizons=picks.csv {scan} | sfcore grid nz=201 dz=10 nx=501 dx=10 > vel.rsf")
    unit = best_command(f"sfcore kirchhoff vp=vel.rsf threads={THREADS} < '{LINE}' > image.rsf", 3)
    show("sfcore kirchhoff", unit)
    _timed("coherency, 3 layers", f"coherency horizons=picks.csv {scan}", unit)
    _timed("cvhs, 21 velocities at 10 places", "cvhs model=top.toml vmin=2400 vmax=3400", unit)
