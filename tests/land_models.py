"""Land lines whose filters and statics are known, and SPS files for them."""

from pathlib import Path

import numpy as np
from scipy import signal

from sfcore import Axis, Table, Traces, write
from support import ricker

TIME = Axis(600, 0.0, 0.002, "Time", "s")


def rolling_spread(shots=30, channels=40, every=2):
    """The station numbers of a split spread, and its headers. Stations are 25 apart."""
    source = np.repeat(channels // 2 + every * np.arange(shots), channels)
    receiver = source + np.tile(np.arange(channels) - channels // 2, shots)
    words = {"fldr": np.arange(shots).repeat(channels) + 1, "tracf": np.tile(np.arange(channels), shots) + 1}
    return source, receiver, {**words, "sx": 25.0 * source, "gx": 25.0 * receiver}


def arrivals(headers, random, count=14, slope=0.0):
    """The times, as (event, trace), and the sizes of reflections at 2500 m/s."""
    middle, offset = (headers["sx"] + headers["gx"]) / 2, headers["gx"] - headers["sx"]
    times = random.uniform(0.25, 1.0, (count, 1)) + slope * (middle - middle.mean())
    return np.hypot(times, offset / 2500), random.choice([-1, 1], count) * random.uniform(0.5, 1, count)


def reflections(headers, random, delays=0.0, noise=0.0, slope=0.0):
    """Wavelets of 30 Hz. The noise is in their band, with an rms that is this share of theirs."""
    times, sizes = arrivals(headers, random, slope=slope)
    samples = sum(s * ricker(TIME.values - (t + delays)[:, None], 30) for t, s in zip(times, sizes, strict=True))
    added = signal.fftconvolve(random.normal(size=samples.shape), ricker(np.arange(-40, 41) * TIME.d, 30)[None], "same")
    return Traces((samples + noise * samples.std() / added.std() * added).astype(np.float32), TIME, headers)


def resonance(random):
    """A minimum-phase filter, as (zeros, poles): a damped resonance with a ghost and a gain."""
    pole = random.uniform(0.6, 0.88) * np.exp(2j * np.pi * random.uniform(20, 110) * TIME.d)
    ghost = np.zeros(random.integers(2, 6))
    ghost[[0, -1]] = 1, random.uniform(-0.5, 0.5)
    return random.uniform(0.5, 2) * ghost, np.poly([pole, pole.conjugate()]).real


def coupled(random, noise=0.0):
    """A line through a filter at every station, and its reflectivity. The noise is a share of the line's rms."""
    source, receiver, headers = rolling_spread()
    times, sizes = arrivals(headers, random, 120, 4e-5)
    spikes = np.zeros((len(source), TIME.n))
    for each, size in zip(times, sizes * random.exponential(size=len(sizes)), strict=True):
        spikes[np.arange(len(source)), np.rint(each / TIME.d).astype(int)] += size
    filters = [[resonance(random) for _ in range(receiver.max() + 1)] for _ in range(2)]
    traces = zip(source, receiver, spikes, strict=True)
    samples = np.array([signal.lfilter(*filters[0][s], signal.lfilter(*filters[1][r], row)) for s, r, row in traces])
    samples += noise * np.median(samples.std(axis=1)) * random.normal(size=samples.shape)
    return Traces(samples.astype(np.float32), TIME, headers), spikes


def point_record(revision, kind, line, point, x, y, z, static=0, depth=0, uphole=0):
    """In the Fortran formats of the standard."""
    station = f"{line:10.2f}{point:10.2f}  1" if revision == "2.1" else f"{line:<16}{point:8d}1"
    water = f"{0:6.1f}" if revision == "2.1" else f"{0:4.1f}"
    return f"{kind}{station}E1{static:4d}{depth:4.1f}{100:4d}{uphole:2d}{water}{x:9.1f}{y:10.1f}{z:6.1f}123101500"


def relation_record(revision, record, line, point, channels, receivers, step=1):
    if revision == "2.1":
        shot = f"{record:8d}11{line:10.2f}{point:10.2f}1"
        return f"XTAPE01{shot}{channels[0]:5d}{channels[1]:5d}{step}{7:10.2f}{receivers[0]:10.2f}{receivers[1]:10.2f}1"
    shot = f"{record:4d}11{line:<16}{point:8d}1"
    return f"XTAPE01{shot}{channels[0]:4d}{channels[1]:4d}{step}{7:<16}{receivers[0]:8d}{receivers[1]:8d}1"


def sps_texts(revision):
    """Two shots into four of six receivers each. The second spread is cabled backwards."""
    head = ["H00 SPS format version num.     SPS001;", "H20 Description of grid units   Metres;"]
    s = [point_record(revision, "S", 5, 101 + k, 500000 + 30 * k, 6700000 + 40 * k, 110 + k, -8, 6, 9) for k in (0, 3)]
    r = [point_record(revision, "R", 7, 101 + k, 500000 + 30 * k, 6700000 + 40 * k, 110.5 + k, -k) for k in range(6)]
    x = [
        relation_record(revision, 11, 5, 101, (1, 4), (102, 105)),
        relation_record(revision, 12, 5, 104, (1, 4), (106, 103)),
    ]
    return {name: "\n".join([*head, *lines, ""]) for name, lines in zip("srx", (s, r, x), strict=True)}


def sps_tables(texts):
    return {name: Table(text, f"line.{name}") for name, text in texts.items()}


def unplaced(**words):
    """The traces of those two shots, as they leave the recorder."""
    headers = {"fldr": np.repeat([11, 12], 4), "tracf": np.tile([1, 2, 3, 4], 2), **words}
    return Traces(np.arange(80, dtype=np.float32).reshape(8, 10), TIME._replace(n=10), headers)


def write_field_files():
    """raw.sgy, with no geometry, and line.s, line.r and line.x."""
    source, receiver, words = rolling_spread(10, 20)
    data = reflections(words, np.random.default_rng(0), noise=0.1)
    write(Traces(data.samples, TIME, {word: words[word] for word in ("fldr", "tracf")}), "raw.sgy")
    for kind, line, stations in (("S", 5, source), ("R", 7, receiver)):
        records = [point_record("2.1", kind, line, k, 25 * k, 0, 105) for k in np.unique(stations)]
        Path(f"line.{kind.lower()}").write_text("\n".join(records))
    spreads = [relation_record("2.1", n, 5, k, (1, 20), (k - 10, k + 9)) for n, k in enumerate(np.unique(source), 1)]
    Path("line.x").write_text("\n".join(spreads))
