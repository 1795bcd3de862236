"""Eikonal: 1001 x 1001 at 5 m, v = 1500 + 0.6 z, source mid-surface. One solve, one thread, in process."""

import numpy as np

import sfcore
from measuring import best, best_command, has_programs, peer_module, require, show
from sfcore_eikonal import eikonal

AXIS = sfcore.Axis(1001, 0, 5.0)
X, Z = np.meshgrid(AXIS.values, AXIS.values, indexing="ij")
SPEED = 1500 + 0.6 * Z
EXACT = np.arccosh(1 + 0.36 * ((X - 2500) ** 2 + Z**2) / (2 * 1500 * SPEED)) / 0.6


def _error(times):
    error = np.abs(times - EXACT).max()
    require(error < 0.005, "traveltimes")
    return f"largest error {1000 * error:.4f} ms"


def _peers():
    if fm := peer_module("eikonalfm"):
        distance = np.hypot(X - 2500, Z)
        yield "eikonalfm, factored", lambda: fm.factored_fast_marching(SPEED, (500, 0), (5, 5), 2) * distance
    if skfmm := peer_module("skfmm"):
        source = np.where((X == 2500) & (Z == 0), 0.0, 1.0)
        yield "scikit-fmm", lambda: skfmm.travel_time(source, SPEED, dx=5.0)
    if fteik := peer_module("fteikpy"):
        solver = fteik.Eikonal2D((SPEED[:-1, :-1].T + SPEED[:-1, 1:].T) / 2, (5.0, 5.0))
        yield "fteikpy", lambda: solver.solve((0.0, 2500.0)).grid.T


def run():
    model = sfcore.Grid(SPEED.astype(np.float32), (AXIS, AXIS))

    def solve(**more):
        return eikonal(model, sx=2500, threads=1, **more).values

    ours = best(solve, 15)
    show("sfcore eikonal", ours, note=_error(solve()[0]))
    for name, peer in _peers():
        show(name, best(peer, 3), ours, _error(peer()))
    if has_programs("sfeikonal"):
        sfcore.write(model, "vel.rsf")
        seconds = best_command("OMP_NUM_THREADS=1 sfeikonal yshot=2500 zshot=0 --out=stdout < vel.rsf > times.rsf", 3)
        show("sfeikonal, whole process", seconds, ours, _error(sfcore.read("times.rsf").values.reshape(X.shape)))
    others = [model.replace(values=model.values * (1 + k / 100)) for k in range(1, 9)]
    require(np.abs(solve(perturb=others)[8, 0] * 1.08 - EXACT).max() < 1e-3, "perturbed times")
    more = best(lambda: solve(perturb=others), 10) - ours
    show("sfcore, eight more models by perturbation", more, note=f"the cost of {more / ours:.1f} solves")
