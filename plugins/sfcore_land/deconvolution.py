"""Spiking and predictive deconvolution: trace by trace, and surface-consistent."""

from typing import Annotated, Any

import numpy as np

from sfcore import POSITIVE, Area, Bounds, Doubles, Floats, InputError, Traces, fft_length, log, tool
from sfcore_basics import cmp_bins, trace_offsets
from sfcore_land.decomposition import decomposed
from sfcore_land.gates import GateEnd, GateStart, gate_of, in_seconds
from sfcore_land.stations import require_shared, stations_of
from sfcore_land.wiener import Design, autocorrelations, prediction_errors

Length = Annotated[float | None, "Length of the operator, in seconds; a twentieth of the gate by default", POSITIVE]
Gap = Annotated[float | None, "Prediction distance, in seconds; one sample, which spikes, by default", POSITIVE]
White = Annotated[float, "White noise added in the design, as a share of the mean power", Bounds(above=0, most=1)]

_USUAL_LENGTHS = (4, 100)  # samples, for the default
_RESOLUTION = 4  # operator lengths of autocorrelation, so that smoothing hardly blurs what an operator can undo
_OFFSET_CLASSES = 24


def _design(step: float, gate: slice, length: float | None, gap: float | None, white: float) -> Design:
    count = gate.stop - gate.start
    if length is None:
        length = step * float(np.clip(count // 20, *_USUAL_LENGTHS))
        log.info("length=%g", length)
    if length + (gap or step) >= count * step:
        raise InputError(
            f"length={length:g} and gap={gap or step:g} outlast the design gate of {count * step:g} s; "
            "they are in seconds"
        )
    return Design(max(round((gap or step) / step), 1), max(round(length / step), 1), white)


@tool
def decon(
    data: Traces,
    *,
    length: Length = None,
    gap: Gap = None,
    white: White = 0.001,
    tmin: GateStart = None,
    tmax: GateEnd = None,
) -> Traces:
    """Wiener deconvolution of each trace: spiking, or predictive with gap=.

    It takes the wavelet as minimum phase, so run minphase first on Vibroseis data.
    """
    time = in_seconds(data)
    gate = gate_of(time, tmin, tmax)
    design = _design(time.d, gate, length, gap, white)
    return data.map(lambda block, _: prediction_errors(block, autocorrelations(block[:, gate], design.lags), design))


@tool
def scdecon(
    data: Traces,
    *,
    length: Length = None,
    gap: Gap = None,
    white: White = 0.001,
    tmin: GateStart = None,
    tmax: GateEnd = None,
    scale: Annotated[bool, "Also even out the strengths of the sources and of the receivers"] = True,
) -> Traces:
    """Surface-consistent deconvolution, in two passes over traces in any order.

    Spectra are split into source, receiver, offset and midpoint terms. The mean and the first two are removed,
    so what changes with offset and with the geology stays.
    """
    time, live = in_seconds(data), data.live
    gate, seismic = gate_of(time, tmin, tmax), data.only_live()
    design = _design(time.d, gate, length, gap, white)
    sources, receivers = stations_of(seismic)
    require_shared(sources, receivers)
    distances = np.abs(trace_offsets(seismic))
    spreads = (distances / distances.max() * _OFFSET_CLASSES).round(), cmp_bins(seismic, Area()).of_trace
    classes = [sources.of_trace, receivers.of_trace, *(np.unique(each, return_inverse=True)[1] for each in spreads)]
    mean, terms = decomposed(seismic, gate, fft_length(_RESOLUTION * design.lags), classes)
    among_live, shape = np.maximum(np.cumsum(live) - 1, 0), mean - mean.max()
    band = np.exp(shape) / np.exp(shape).sum()

    def loudness(own: Doubles, lags: Doubles) -> Doubles:
        """The log power, over the band of the data, that the filter leaves of a trace's own terms."""
        spikes = np.eye(1, 2 * (len(mean) - 1), dtype=np.float32).repeat(len(lags), axis=0)
        passed = np.abs(np.fft.rfft(prediction_errors(spikes, lags, design)))
        return np.asarray(((2 * np.log(passed + 1e-15) + own) * band).sum(axis=1))

    usual = loudness(np.zeros(1), np.fft.irfft(band)[None, : design.lags])

    def work(samples: Floats, rows: Any) -> Floats:
        own = terms[0][sources.of_trace[among_live[rows]]] + terms[1][receivers.of_trace[among_live[rows]]]
        power = np.exp(shape + own - own.max(axis=1, keepdims=True))
        lags = np.fft.irfft(power)[:, : design.lags] * live[rows, None]
        made = prediction_errors(samples, lags, design)
        if scale:
            made *= np.exp((usual - loudness(own, lags)) / 2 * live[rows]).astype(np.float32)[:, None]
        return made

    return data.map(work)
