"""Converted waves on the finite-difference lines, each beside one depth migration of its PP line (501 x 201 points)."""

from pathlib import Path

import numpy as np

import sfcore
from measuring import DATA, THREADS, best_command, require, shell, show

GRID = "nz=201 dz=10 nx=501 dx=10"
START = "".join(
    f"[[layer]]\nvp = {vp}\nvs = {vs}\n{base}\n"
    for vp, vs, base in ((2000, 1000, "base = 550"), (2550, 1275, "base = 1300"), (3600, 2000, ""))
)


def _unit(line, speeds):
    """The two files of a line, and the time of a migration in its true vp."""
    pp, ps = (f"'{DATA}/wavefield/{line}_{mode}.sgy'" for mode in ("pp", "ps"))
    bases = [*sfcore.read_horizons(DATA / "wavefield" / f"{line}_interfaces.csv").curves.values(), None]
    layers = (
        f"[[layer]]\nvp = {vp}\n" + (f"base.x = {base[0].tolist()}\nbase.z = {base[1].tolist()}\n" if base else "")
        for vp, base in zip(speeds, bases, strict=True)
    )
    Path("true.toml").write_text("version = 1\n" + "".join(layers))
    shell(f"sfcore grid true.toml {GRID} > vp.rsf")
    unit = best_command(f"sfcore kirchhoff {pp} vp=vp.rsf threads={THREADS} > image.rsf", 3)
    show(f"sfcore kirchhoff, {line}", unit)
    return pp, ps, unit


def _timed(name, words, unit):
    seconds = best_command(f"sfcore {name} threads={THREADS} {words}", 3)
    show(f"sfcore {name}", seconds, note=f"{seconds / unit:.2f} migrations")
    return seconds


def run():
    if not (DATA / "wavefield" / "layers_ps.sgy").exists():
        print("  skipped: wavefield/layers_ps.sgy is not under SFCORE_TEST_DATA")
        return
    pp, ps, unit = _unit("layers", (2075, 2400, 2855, 3400))
    _timed("gammascan", f"{ps} pp={pp} vp=vp.rsf > vs.rsf", unit)
    _timed("pstomo", f"{ps} pp={pp} vp=vp.rsf gamma=1.99 > vs.rsf", unit)
    require(abs(sfcore.read("vs.rsf").values[250, 65] / 1272 - 1) < 0.02, "vs of the second layer")
    _timed("register", f"{pp} ps={ps} > pairs.csv", unit)
    _timed("ppss", f"{pp} ps={ps} horizons=pairs.csv > ss.rsf", unit)

    pp, ps, unit = _unit("vti", (2000, 3000, 3600))
    shell(f"sfcore register {pp} ps={ps} > pairs.csv")
    _timed("ppss", f"{pp} ps={ps} horizons=pairs.csv > ss.rsf", unit)
    Path("start.toml").write_text("version = 1\n" + START)
    seconds = _timed("jointmva", f"{pp} ss=ss.rsf model=start.toml fix=1 misfit=misfit.csv > found.toml", unit)
    require(abs(sfcore.read_model("found.toml").layers[1].value("vp", np.zeros(1), 0) / 3000 - 1) < 0.03, "vp0")
    count = sfcore.read_table("misfit.csv").columns("iteration")["iteration"][-1]
    show(f"  over its {count:g} iterations", seconds / count, note=f"{seconds / count / unit:.2f} migrations")
