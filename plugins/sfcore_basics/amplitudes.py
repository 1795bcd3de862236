"""Tools that scale, mute and add to samples."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from sfcore import NON_NEGATIVE, POSITIVE, Floats, InputError, Traces, log, tool
from sfcore_basics.filters import band_response, filtered
from sfcore_basics.midpoints import trace_offsets

_AGC_FLOOR = 1e-3  # of the trace's rms: quieter stretches, such as mutes, are not raised to full strength


def _levelled(samples: Floats, half: int) -> Floats:
    """Each sample over the rms of those within ``half`` samples of it."""
    count = samples.shape[1]
    sums = np.zeros((len(samples), count + 2 * half + 1))
    np.cumsum(np.square(samples, dtype=np.float64), axis=1, out=sums[:, half + 1 : half + 1 + count])
    sums[:, half + 1 + count :] = sums[:, half + count, None]
    index = np.arange(count)
    power = (sums[:, 2 * half + 1 :] - sums[:, :count]) / (
        np.minimum(index + half + 1, count) - np.maximum(index - half, 0)
    )
    power += _AGC_FLOOR**2 * sums[:, -1:] / count + 1e-300
    return np.asarray(samples / np.sqrt(power, out=power), np.float32)


@tool
def gain(
    data: Traces,
    *,
    tpow: Annotated[float | None, "Multiply by time to this power; 2 suits raw field records"] = None,
    epow: Annotated[float | None, "Multiply by exp(epow * time)"] = None,
    agc: Annotated[float | None, "Length of a window for automatic gain control, in time units", POSITIVE] = None,
    balance: Annotated[bool, "Scale each trace to an rms of 1"] = False,
    scale: Annotated[float | None, "Multiply by this"] = None,
    clip: Annotated[float | None, "Limit the size of each sample to this", POSITIVE] = None,
) -> Traces:
    """Scale amplitudes, in the order of the parameters.

    With no parameter, it applies automatic gain control in a window of a sixth of the record.
    """
    time = data.time
    if (tpow, epow, agc, scale, clip) == (None,) * 5 and not balance:
        agc = time.n * time.d / 6
        log.info("agc=%g", agc)
    since = np.maximum(time.values, abs(time.d) if (tpow or 0) < 0 else 0)
    with np.errstate(over="ignore", invalid="ignore"):
        curve = (since ** (tpow or 0) * np.exp((epow or 0) * time.values)).astype(np.float32)
    if not np.isfinite(curve).all():
        raise InputError(f"tpow= and epow= overflow by the time {time.values[~np.isfinite(curve)][0]:g}")

    def work(samples: Floats, rows: Any) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):  # reading the result names the trace
            samples = samples * curve
            if agc is not None:
                samples = _levelled(samples, int(np.clip(agc / abs(time.d) / 2, 1, time.n)))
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
