"""A Vibroseis line as it leaves the field: raw.sgy with no geometry, and its SPS files.

The reflections are modelled from the true ground. The rest is what the flow has to undo.
"""

from pathlib import Path

import numpy as np
from scipy import signal

import sfcore
from sfcore_synthetic import synth

STATIONS, CHANNELS, SPACING = 201, 80, 20.0
TIME = sfcore.Axis(700, 0.0, 0.002, "Time", "s")
SWEEP, RICKER, LENGTH = (10, 80, 8), 45, 8192
random = np.random.default_rng(0)


def coupling():
    """For each station, the spectrum of a damped resonance, which is minimum phase."""
    poles = random.uniform(0.75, 0.92, (STATIONS, 1)) * np.exp(
        2j * np.pi * TIME.d * random.uniform(20, 70, (STATIONS, 1))
    )
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(LENGTH))
    spectra = 1 / ((1 - poles * delay) * (1 - poles.conj() * delay))
    return random.uniform(0.6, 1.5, (STATIONS, 1)) * spectra / np.abs(spectra).max(axis=1, keepdims=True)


x = SPACING * np.arange(STATIONS)
ground = np.round(400 + 70 * np.sin(x / 330) + 40 * np.sin(x / 140 + 1), 1)
shots = np.arange(0, STATIONS, 2)
firsts = np.clip(shots - CHANNELS // 2, 0, STATIONS - CHANNELS)
source, receiver = shots.repeat(CHANNELS), (firsts[:, None] + np.arange(CHANNELS)).ravel()
places = {"sx": x[source], "gx": x[receiver], "selev": ground[source], "gelev": ground[receiver]}
like = sfcore.Traces(np.zeros((len(source), TIME.n), np.float32), TIME, places)
earth = {"depths": [520, 700, 1250, 1400], "slopes": [0, 0.1, -0.03, 0], "strengths": [1, -0.8, 0.9, -0.7]}
reflections = synth(vp=2800, like=like, datum=550, freq=RICKER, diffractors=[1200, 1000, 2800, 700], **earth)

f = np.fft.rfftfreq(LENGTH, TIME.d)
t = np.arange(0, SWEEP[2], TIME.d)
sweep = signal.chirp(t, SWEEP[0], SWEEP[2], SWEEP[1]) * signal.windows.tukey(len(t), 1 / SWEEP[2])
klauder_over_ricker = np.abs(np.fft.rfft(sweep, LENGTH)) ** 2 / (
    (f / RICKER) ** 2 * np.exp(-((f / RICKER) ** 2)) + 1e-3
)
filters = [coupling() * np.exp(-2j * np.pi * f * random.uniform(-0.008, 0.008, (STATIONS, 1))) for _ in range(2)]
spectra = np.fft.rfft(reflections.samples, LENGTH) * klauder_over_ricker * filters[0][source] * filters[1][receiver]
samples = np.fft.irfft(spectra)[:, : TIME.n]
samples /= np.median(samples.std(axis=1))
samples += 0.02 * random.normal(size=samples.shape)
samples[receiver == 93] *= -1
samples[receiver == 110] = 0
samples[receiver == 121] = 30 * random.normal(size=(np.sum(receiver == 121), TIME.n))
under_line = np.exp(-(((x[receiver, None] - 1600) / 250) ** 2))
samples += 3 * under_line * np.sin(2 * np.pi * 50 * TIME.values + random.uniform(0, 7, (len(source), 1)))

words = {"fldr": source // 2 + 1, "tracf": np.tile(np.arange(CHANNELS), len(shots)) + 1}
words |= {"sfs": SWEEP[0], "sfe": SWEEP[1], "slen": 1000 * SWEEP[2], "stas": 500, "stae": 500}
sfcore.write(sfcore.Traces(samples.astype(np.float32), TIME, words), "raw.sgy")
for kind, stations in (("S", shots), ("R", range(STATIONS))):
    lines = [f"{kind}{1:10.2f}{k + 101:10.2f}  1{'':22}{x[k]:9.1f}{0:10.1f}{ground[k]:6.1f}\n" for k in stations]
    Path(f"line.{kind.lower()}").write_text("".join(lines))
Path("line.x").write_text(
    "".join(
        f"X{1:6d}{k // 2 + 1:8d}11{1:10.2f}{k + 101:10.2f}1{1:5d}{CHANNELS:5d}1"
        f"{1:10.2f}{first + 101:10.2f}{first + 100 + CHANNELS:10.2f}1\n"
        for k, first in zip(shots, firsts, strict=True)
    )
)
