"""The tool that applies statics."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Doubles, Floats, InputError, Model, Output, Table, Traces, fft_length, log, tool, warn
from sfcore_basics import Frequency, dominant_period, nmo
from sfcore_land.field_statics import as_table, from_table, from_words, to_datum, warn_of_elevations, weathering
from sfcore_land.gates import GateEnd, GateStart, gate_of, in_seconds, recorded_spans
from sfcore_land.stack_power import residual_statics
from sfcore_land.stations import require_shared, stations_of

_REACH = 0.75  # dominant periods, for a station's residual


def _delayed(samples: Floats, delays: Doubles) -> Floats:
    """Each trace later by its own number of samples. The zeros at its two ends move with it."""
    count = samples.shape[1]
    whole = np.rint(delays).astype(np.int64)
    length = fft_length(count + 32)
    angles = np.outer((whole - delays).astype(np.float32), 2 * np.pi * np.fft.rfftfreq(length).astype(np.float32))
    spectra = np.fft.rfft(samples, length, norm="ortho") * (np.cos(angles) + 1j * np.sin(angles))
    fine, made, spans = np.fft.irfft(spectra, norm="ortho"), np.zeros_like(samples), recorded_spans(samples)
    starts, stops = np.maximum(spans[:, 0], -whole), np.minimum(spans[:, 1], count - whole)
    for row in np.flatnonzero(starts < stops):
        start, stop = starts[row], stops[row]
        made[row, start + whole[row] : stop + whole[row]] = (fine if delays[row] % 1 else samples)[row, start:stop]
    return made


def _shifted(data: Traces, delays: Doubles) -> Traces:
    return data.map(lambda samples, rows: _delayed(samples, delays[rows]))


@tool
def statics(
    data: Traces,
    *,
    datum: Annotated[float | None, "Elevation that the stations are moved to"] = None,
    vrep: Annotated[float | None, "Replacement velocity, for statics from the elevations", POSITIVE] = None,
    uphole: Annotated[bool, "Take the weathering under the receivers from the shots' uphole times"] = False,
    headers: Annotated[bool, "Apply the words sstat and gstat"] = False,
    table: Annotated[Table | None, "Apply statics in seconds, from CSV of station,x,t or station,x,y,t"] = None,
    residual: Annotated[bool, "Then find and apply residual statics, by the power of the stack"] = False,
    vel: Annotated[Model | None, "For those, the stacking velocity; leave it out after nmo"] = None,
    t: Annotated[Sequence[float], "Or picks: increasing zero-offset times"] = (),
    v: Annotated[Sequence[float], "The stacking velocity at each of those times"] = (),
    most: Annotated[
        float | None, "Largest residual of a station, in seconds; 0.75 periods by default", POSITIVE
    ] = None,
    freq: Frequency = None,
    tmin: GateStart = None,
    tmax: GateEnd = None,
    shifts: Annotated[Output[Table] | None, "All that was applied at each station, as table= reads it"] = None,
) -> Traces:
    """Shift traces in time, by fractions of a sample. A positive static makes events later.

    The statics that are asked for are summed. With datum=, the stations' elevations become the datum's;
    with no vrep=, that says where the statics of headers=y or table= lead.

        sfcore statics line.sgy datum=250 vrep=2000 uphole=y | sfcore statics residual=y vel=vrms.rsf > out.rsf
    """
    time, live, seismic = in_seconds(data), data.live, data.only_live()
    if (vrep is not None and datum is None) or (uphole and vrep is None):
        raise InputError("statics from elevations or uphole times need both datum= and vrep=")
    if vrep is None and not headers and table is None and (datum is not None or not residual):
        raise InputError("give datum= and vrep=, headers=y, table= or residual=y")
    if not residual and (t or v or any(each is not None for each in (vel, most, freq, tmin, tmax))):
        raise InputError("vel=, t=, v=, most=, freq=, tmin= and tmax= are for residual=y")
    ends = np.zeros((2, len(seismic)))
    if datum is not None and vrep is not None:
        ends += to_datum(seismic.headers, datum, vrep)
    if headers:
        ends += from_words(seismic.headers)
    again = ends.any() and seismic.headers["tstat"].any()
    if uphole or residual or table is not None or shifts is not None:
        stations = stations_of(seismic)
    if uphole and vrep is not None:
        ends[1] -= weathering(seismic.headers, *stations, vrep)
    if table is not None:
        ends += from_table(table, stations)
    if (largest := np.abs(ends.sum(axis=0)).max()) > time.n * time.d / 2:
        raise InputError(
            f"a static of {largest:g} s would move half of a record of {time.n * time.d:g} s off its end; "
            "check datum= and vrep=, and that a table is in seconds"
        )
    if again:
        warn("the word tstat says that some statics are applied already; check that these are not among them")
    if vrep is not None:
        warn_of_elevations(seismic.headers)
    if residual:
        require_shared(*stations)
        gate, period, known = gate_of(time, tmin, tmax), dominant_period(seismic, freq), ends.sum(axis=0) / time.d
        if most is not None and most > (gate.stop - gate.start) * time.d / 4:
            raise InputError(f"most={most:g} is over a quarter of the gate; it is in seconds")

        def corrected(delays: Doubles) -> Traces:
            moved = _shifted(seismic.replace(origin=None), known + delays)
            return nmo(moved, vel=vel, t=t, v=v) if vel is not None or t or v else moved

        found = residual_statics(corrected, stations, gate, period, most / time.d if most else _REACH * period)
        ends += [delays[each.of_trace] * time.d for delays, each in zip(found, stations, strict=True)]
    if shifts is not None:
        shifts.value = as_table((ends[0], ends[1]), stations)
    total, words = np.zeros(len(data)), data.headers
    total[live] = ends.sum(axis=0)
    log.info("the traces move by %.4g to %.4g s", total[live].min(), total[live].max())
    words = words.replace(tstat=words["tstat"] + np.rint(total / words.time_step).astype(np.int64))
    if datum is not None:  # or a migration would start from the ground again
        words = words.replace(selev=datum, gelev=datum, sdel=datum, gdel=datum, sdepth=0, sut=0, gut=0)
    return _shifted(data, np.round(total / time.d, 6)).replace(headers=words)
