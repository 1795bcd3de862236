"""Tools that scale, mute and add to samples."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from sfcore import NON_NEGATIVE, POSITIVE, Doubles, Floats, InputError, Integers, Model, Traces, kernel, log, tool
from sfcore_basics.filters import band_response, filtered
from sfcore_basics.midpoints import trace_offsets
from sfcore_basics.moveout import trace_velocities

_AGC_FLOOR = 1e-3  # of the trace's rms: quieter stretches, such as mutes, are not raised to full strength


@kernel
def _level(out: Floats, samples: Floats, halves: Integers, shares: Doubles, sums: Doubles, power: Doubles) -> None:
    count = samples.shape[1]
    for row in range(len(samples)):
        trace = samples[row]
        for j in range(count):
            sums[j + 1], power[j] = sums[j] + np.float64(trace[j]) ** 2, 1e-300
        for k in range(len(halves)):
            for j in range(count):
                first, last = max(j - halves[k], 0), min(j + halves[k] + 1, count)
                power[j] += shares[k] * (sums[np.uint64(last)] - sums[np.uint64(first)]) / (last - first)
        for j in range(count):
            out[row, j] = trace[j] / np.sqrt(power[j])


def levelled(samples: Floats, half: int, floors: Sequence[tuple[int, float]]) -> Floats:
    """Each sample over the rms of those within ``half`` samples of it.

    Each of the ``floors`` is a longer half-window, and the share of its rms below which samples stay quiet.
    """
    halves, shares = zip((half, 1.0), *floors, strict=True)
    out, rooms = np.empty(samples.shape, np.float32), np.zeros((2, samples.shape[1] + 1))
    _level(out, np.ascontiguousarray(samples, np.float32), np.array(halves), np.square(shares), rooms[0], rooms[1])
    return out


def balanced(samples: Floats, period: float) -> Floats:
    """Traces for semblance: weak events as strong as the rest, and the faint tails of an event still faint.

    ``period`` is in samples. What is a hundredth of a trace's rms comes out as 1, or less.
    """
    return levelled(samples, round(2 * period), [(round(12 * period), 0.1), (samples.shape[1], 0.01)])


def _overflowed(*_: Any) -> None:
    raise InputError("the gain takes samples beyond what single precision holds; lower tpow=, epow= or scale=")


@tool
def gain(
    data: Traces,
    *,
    tpow: Annotated[float | None, "Multiply by time to this power; 2 suits raw field records"] = None,
    vel: Annotated[
        Model | None, "Correct for spreading in this rms velocity: a number, or a grid of (t) or (t, x)"
    ] = None,
    t: Annotated[Sequence[float], "Or picks: increasing times"] = (),
    v: Annotated[Sequence[float], "The rms velocity at each of those times"] = (),
    epow: Annotated[float | None, "Multiply by exp(epow * time)"] = None,
    agc: Annotated[float | None, "Length of a window for automatic gain control, in time units", POSITIVE] = None,
    balance: Annotated[bool, "Scale each trace to an rms of 1"] = False,
    scale: Annotated[float | None, "Multiply by this"] = None,
    clip: Annotated[float | None, "Limit the size of each sample to this", POSITIVE] = None,
) -> Traces:
    """Scale amplitudes, in the order of the parameters.

    With no parameter, it applies automatic gain control in a window of a sixth of the record.
    With a velocity, it multiplies by t v(t)² / v(0)² (Newman, 1973); tpow= then sets another power of t.
    """
    time, velocities = data.time, None
    if vel is not None or t or v:
        velocities, tpow = trace_velocities(data, vel, t, v)[0], 1 if tpow is None else tpow
        at_zero = trace_velocities(data.replace(time=time._replace(n=1, o=0.0)), vel, t, v)[0]
    if (tpow, epow, agc, scale, clip) == (None,) * 5 and not balance:
        agc = time.n * time.d / 6
        log.info("agc=%g", agc)
    since = np.maximum(time.values, abs(time.d) if (tpow or 0) < 0 else 0)
    with np.errstate(over="ignore", invalid="ignore"):
        curve = (since ** (tpow or 0) * np.exp((epow or 0) * time.values)).astype(np.float32)
    if not np.isfinite(curve).all():
        raise InputError(f"tpow= and epow= overflow by the time {time.values[~np.isfinite(curve)][0]:g}")

    def work(samples: Floats, rows: Any) -> Floats:
        with np.errstate(over="call", invalid="ignore", call=_overflowed):
            samples = samples * curve
            if velocities is not None:
                samples *= (velocities(rows) / at_zero(rows)) ** 2
            if agc is not None:
                samples = levelled(samples, int(np.clip(agc / abs(time.d) / 2, 1, time.n)), [(time.n, _AGC_FLOOR)])
            if balance:
                samples /= np.maximum(np.sqrt(np.square(samples, dtype=np.float64).mean(axis=1, keepdims=True)), 1e-300)
            if scale is not None:
                samples *= scale
        return samples if clip is None else samples.clip(-clip, clip)

    return data.map(work)


@tool
def mute(
    data: Traces,
    *,
    v: Annotated[float | None, "The mute is at t0 + |offset| / v", POSITIVE] = None,
    t0: Annotated[float | None, "Time of the mute at zero offset"] = None,
    offset: Annotated[Sequence[float], "Or a polygon: increasing offsets, unsigned unless one is negative"] = (),
    t: Annotated[Sequence[float], "The time of the mute at each of those offsets"] = (),
    taper: Annotated[float | None, "Length of the ramp beside the mute; ten samples by default", NON_NEGATIVE] = None,
    below: Annotated[bool, "Mute what comes after the line, not before it"] = False,
) -> Traces:
    """Zero the samples before a line in offset and time, such as the first arrivals."""
    straight = (v, t0) != (None, None)
    if straight == bool(offset or t):
        raise InputError("give the mute as v= and t0=, or else as offset= and t=")
    if len(offset) != len(t) or (np.diff(offset) <= 0).any():
        raise InputError(f"offset= must increase, with one t= for each; there are {len(offset)} and {len(t)}")
    offsets = trace_offsets(data) if v or offset else np.zeros(len(data))
    if straight:
        edges = (t0 or 0) + np.abs(offsets) / (v or np.inf) * data.time.d / data.time.to("s").d
    else:
        edges = np.interp(offsets if offset[0] < 0 else np.abs(offsets), offset, t)
    if edges.max() <= data.time.o if below else edges.min() >= data.time.last:
        raise InputError(
            f"the mute, from {edges.min():g} to {edges.max():g}, would zero every sample of a record from "
            f"{data.time.o:g} to {data.time.last:g}; check its units"
        )
    length = max(10 * data.time.d if taper is None else taper, 1e-6 * data.time.d) * (-1 if below else 1)
    times = data.time.values

    def work(samples: Floats, rows: Any) -> Floats:
        share = ((times - edges[rows, None]) / length).astype(np.float32).clip(0, 1)
        return np.asarray(samples * share * share * (3 - 2 * share))

    return data.map(work)


@tool
def noise(
    data: Traces,
    *,
    snr: Annotated[float | None, "The input's peak amplitude over the rms of the noise", POSITIVE] = None,
    rms: Annotated[float | None, "Or the rms of the noise itself", NON_NEGATIVE] = None,
    flo: Annotated[float | None, "Low corner of the noise's band", NON_NEGATIVE] = None,
    fhi: Annotated[float | None, "High corner of the noise's band", POSITIVE] = None,
    seed: Annotated[int, "The same seed gives the same noise", NON_NEGATIVE] = 0,
) -> Traces:
    """Add Gaussian noise, white or in a band."""
    if (snr is None) == (rms is None):
        raise InputError("give one of snr= and rms=")
    level = rms if rms is not None else max(float(np.abs(block).max()) for _, block in data.blocks()) / (snr or 1)
    if snr is not None and level == 0:
        raise InputError("the input is all zeros, so snr= sets no level; give rms=")
    response = band_response(data.time, flo, fhi) if flo or fhi else None
    length = data.time.n if response is None else 2 * (len(response) - 1)
    level /= 1 if response is None else float(np.sqrt(np.mean(response**2)))
    numbers = np.arange(len(data))

    def work(samples: Floats, rows: Any) -> Floats:
        # A generator for each trace, so that its noise does not depend on how the traces are read.
        white = np.array([np.random.default_rng([seed, i]).standard_normal(length, np.float32) for i in numbers[rows]])
        return (
            samples + np.float32(level) * (white if response is None else filtered(white, response))[:, : data.time.n]
        )

    return data.map(work)
