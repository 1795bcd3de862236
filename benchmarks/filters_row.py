"""Filters: 200 MB of SU, 32,000 traces of 1501 samples, from a file to a file."""

import numpy as np

import sfcore
from measuring import THREADS, best_command, has_programs, require, show

CONTESTS = (
    ("bandpass flo=10 fhi=60", "sufilter f=7,13,50,70"),
    ("gain tpow=2 agc=0.5", "sugain tpow=2 agc=1 wagc=0.5"),
    ("gain tpow=2", "sugain tpow=2"),
    ("decon length=0.128", "supef maxlag=0.128 pnoise=0.001"),
)


def run():
    samples = np.random.default_rng(0).standard_normal((32000, 1502), np.float32)
    time = sfcore.Axis(1501, 0, 0.002, "Time", "s")
    sfcore.write(sfcore.Traces(samples[:, 1:] + 0.8 * samples[:, :-1], time, {"tracl": np.arange(32000)}), "line.su")
    for command, peer in CONTESTS:
        ours = best_command(f"sfcore {command} threads={THREADS} format=su < line.su > ours.su", 3)
        show(f"sfcore {command}", ours)
        if has_programs(peer.split()[0]):
            seconds = best_command(f"{peer} < line.su > theirs.su", 2)
            both = [sfcore.read(name).read(slice(-100, None)).ravel() for name in ("ours.su", "theirs.su")]
            require(np.corrcoef(both)[0, 1] > 0.98, f"{command} and {peer} differ")
            show(peer, seconds, ours)
