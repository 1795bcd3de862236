"""Surface-consistent residual statics that maximise the power of the stack (Ronen and Claerbout, 1985).

One station at a time is correlated with the stack of all the others, and moved. The first rounds correlate
envelopes, which have no cycles to skip. The pilot takes in the neighbouring bins, which ties together stations
that share no midpoint.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcore import (
    Area,
    BinGrid,
    Doubles,
    Floats,
    Integers,
    Traces,
    allocate,
    fft_length,
    kernel,
    log,
    main_direction,
    progress,
    scratch,
    warn,
)
from sfcore_basics import balanced, cmp_bins, envelope
from sfcore_land.stations import Stations

Spectra = NDArray[np.complex64]

_PASSES = (True, False, False)  # whether each is of envelopes; each corrects the moveout anew
_MOST_ROUNDS, _SETTLED = 12, 0.003  # periods, rms
_HIGHEST = 3  # dominant frequencies
_NEIGHBOURS = 0.25  # weight of each, against the bin itself
_MOST_STOPPED = 0.05  # of the stations, at the largest delay allowed
_TRIALS = 24  # for each period


class Stack(NamedTuple):
    """The spectra of the traces, and their sums by bin. A border of empty bins gives each all its neighbours."""

    spectra: Spectra
    sums: Spectra
    bins: Integers
    neighbours: Integers


@kernel
def _restack(stack: Stack, rows: Integers, turn: Spectra) -> None:
    for row in rows:
        trace, total = stack.spectra[row], stack.sums[stack.bins[row]]
        for j in range(len(turn)):
            trace[j] *= turn[j]
            total[j] += trace[j]


@kernel
def _withdraw(cross: Spectra, stack: Stack, rows: Integers) -> None:
    """Take traces out of the stack, and sum their cross-spectra with what is left."""
    for row in rows:
        trace, total = stack.spectra[row], stack.sums[stack.bins[row]]
        for j in range(len(cross)):
            total[j] -= trace[j]
    for row in rows:
        trace = stack.spectra[row]
        for step in stack.neighbours:
            pilot, weight = stack.sums[stack.bins[row] + step], np.float32(_NEIGHBOURS if step else 1)
            for j in range(len(cross)):
                cross[j] += weight * pilot[j] * trace[j].conjugate()


def _bordered_bins(data: Traces) -> tuple[Integers, Integers]:
    columns, of_trace = cmp_bins(data, Area())
    if not isinstance(columns, BinGrid):
        return of_trace + 1, np.array([0, -1, 1])
    width = columns.x.n + 1
    return (of_trace // columns.x.n + 1) * width + of_trace % columns.x.n, np.array([0, -1, 1, -width, width])


def _round(stack: Stack, members: list[Integers], now: Doubles, trials: Doubles, rate: Any) -> None:
    """Move each station to its best delay. ``rate`` is the phase of a delay of one sample, by frequency."""
    table, spacing = np.exp(-np.outer(trials, rate)).astype(np.complex64), trials[1] - trials[0]
    for station, rows in enumerate(members):
        cross = np.zeros(len(rate), np.complex64)
        _withdraw(cross, stack, rows)
        power = np.einsum("kf,f->k", table, cross * np.exp(rate * now[station]).astype(np.complex64)).real
        best, delay = int(power.argmax()), now[station]
        if power[best] > 0:
            delay = trials[best]
            if 0 < best < len(trials) - 1:
                before, top, after = power[best - 1 : best + 2].astype(np.float64)
                delay += spacing * 0.5 * (before - after) / (before - 2 * top + after - 1e-300)
        _restack(stack, rows, np.exp(rate * (delay - now[station])).astype(np.complex64))
        now[station] = delay


def _without_trend(delays: Doubles, sources: Stations, receivers: Stations) -> Doubles:
    """Less what only moves or tilts the whole stack, which its power cannot judge."""
    places = np.concatenate([sources.places, receivers.places])
    places, is_source = places - places.mean(), np.arange(len(places)) < len(sources.places)
    places /= main_direction(places) * np.abs(places).max()
    across = places.imag * (places.imag.std() > 0.25 * places.real.std())
    blind = np.column_stack([is_source, ~is_source, places.real, across])
    return np.asarray(delays - blind @ np.linalg.lstsq(blind, delays, rcond=1e-6)[0])


def residual_statics(
    corrected: Callable[[Doubles], Traces], stations: tuple[Stations, Stations], gate: slice, period: float, most: float
) -> list[Doubles]:
    """The delay of each source and of each receiver. All times are in samples.

    ``corrected`` gives the traces without their moveout, after it has delayed each.
    """
    sources, receivers = stations
    count, ends = len(sources.of_trace), (sources.of_trace, receivers.of_trace + len(sources.places))
    owners = np.concatenate(ends)
    members = np.split(np.argsort(owners, kind="stable") % count, np.cumsum(np.bincount(owners))[:-1])
    length = fft_length(gate.stop - gate.start + 4 * round(most + 1))
    rate = -2j * np.pi * np.fft.rfftfreq(length)[: round(_HIGHEST * length / period) + 1]
    trials = np.linspace(-most, most, 2 * round(_TRIALS * most / period) + 3)
    delays, stopped = np.zeros(len(members)), 0.0
    bins, neighbours = _bordered_bins(corrected(np.zeros(count)))
    spectra = scratch((count, len(rate)), "the traces' spectra", np.complex64)
    sums = allocate((int(bins.max() + neighbours.max()) + 1, len(rate)), "the stack", np.complex64)
    stack = Stack(spectra, sums, bins, neighbours)

    def prepared(samples: Floats, envelopes: bool) -> Floats:
        made = balanced(samples, period)[:, gate]
        if envelopes:
            made, heard = envelope(made), made != 0
            made = (made - (made * heard).sum(axis=1)[:, None] / np.maximum(heard.sum(axis=1), 1)[:, None]) * heard
        return np.asarray(made, np.float32)

    for envelopes in progress(_PASSES, "Residual statics"):
        for rows, samples in corrected(delays[ends[0]] + delays[ends[1]]).blocks():
            spectra[rows] = np.fft.rfft(prepared(samples, envelopes), length, norm="ortho")[:, : len(rate)]
        sums[:] = 0
        _restack(stack, np.arange(count), np.ones(len(rate), np.complex64))
        for _ in range(_MOST_ROUNDS):
            before = delays.copy()
            _round(stack, members, delays, trials, rate)
            if (moved := np.sqrt(np.mean((delays - before) ** 2))) < _SETTLED * period:
                break
        stopped = max(stopped, float(np.mean(np.abs(delays) >= most)))
        delays = _without_trend(delays, sources, receivers)
        log.info("residual statics of %.3g samples rms; the last round moved them %.2g", delays.std(), moved)
    if stopped > _MOST_STOPPED:
        warn(
            f"{stopped:.0%} of the stations reach most=, so these statics are not to be trusted; "
            "the reflections must be flat, by nmo or by the right vel=, and the true statics within most="
        )
    return np.split(delays, [len(sources.places)])
