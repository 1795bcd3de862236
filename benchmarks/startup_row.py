"""Start-up: whole processes on tiny inputs."""

import numpy as np

from measuring import best_command, shell, show

COMMANDS = (
    "--help",
    "kirchhoff --help",
    "info shots.sgy",
    "convert shots.sgy",
    "window shots.sgy n2=3",
    "eikonal vel.rsf sx=100",
    "vscan shots.sgy vmin=1500 vmax=3000",
    "kirchhoff shots.sgy vp=vel.rsf",
)


def run():
    shell("sfcore velocity v0=2000 nz=21 dz=10 nx=31 > vel.rsf")
    shell("sfcore synth vel.rsf depths=150 ns=4 ds=20 noff=8 doff=20 nt=101 dt=0.004 format=segy > shots.sgy")
    # In turns, so that a change in the machine's speed falls on all alike.
    commands = ["python -c 'import numpy'", *(f"sfcore {words} > out" for words in COMMANDS)]
    numpy, *times = np.min([[best_command(command, 2) for command in commands] for _ in range(8)], axis=0)
    show("import numpy", numpy)
    for words, seconds in zip(COMMANDS, times, strict=True):
        show(f"sfcore {words}", seconds, note=f"{seconds / numpy:.1f} x import numpy")
    for number, words in enumerate((*COMMANDS[-3:], "timemig shots.sgy vel=2000", "crs shots.sgy v0=2000")):
        seconds = best_command(f"SFCORE_CACHE=empty{number} sfcore {words} > out", 1)
        show(f"sfcore {words.split()[0]}, compiling on an empty cache", seconds)
