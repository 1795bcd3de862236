"""The ``pick`` tool: horizons that follow a peak or a trough through a section."""

import math
from typing import Annotated

import numpy as np

from sfcore import POSITIVE, Bounds, Grid, Horizons, InputError, as_traces, tool, warn
from sfcore_basics import COASTING, dips_of, dominant_period, from_seeds, jumps, stretches, strongest_tracks


@tool
def pick(
    section: Grid,
    *,
    seeds: Annotated[Horizons | None, "One or more points on each horizon, as CSV"] = None,
    count: Annotated[
        int | None, "Or how many of the strongest horizons to find; five by default", Bounds(least=1, most=100)
    ] = None,
    span: Annotated[
        float | None, "The share of the line that each of those must cover; 0.25 by default", Bounds(above=0, most=1)
    ] = None,
    threshold: Annotated[float, "A horizon ends where its semblance stays below this", Bounds(least=0, most=1)] = 0.5,
    freq: Annotated[
        float | None, "Dominant frequency, in cycles a second or a unit of depth; from the section by default", POSITIVE
    ] = None,
) -> Horizons:
    """Track horizons through a section in time or depth, from seeds or by their strength.

    A horizon follows the strongest peak or trough within a third of a period of its seed.

        sfcore pick stack.rsf seeds=seeds.csv > horizons.csv
    """
    down, x = section.axis(1).to("s"), section.axis(2)
    if section.values.size != down.n * x.n or min(down.d, x.d) <= 0 or min(down.n, x.n) < 3:
        raise InputError("the input must be a section with two increasing axes; stack or window it")
    if seeds is not None and ((count or span) or down.domain not in (seeds.domain, "")):
        raise InputError(
            "give seeds=, or else count= and span="
            if count or span
            else f"seeds= is in {seeds.domain} and the section is in {down.domain}"
        )
    traces = as_traces(section)
    dips = dips_of(traces.read(slice(None)), max(dominant_period(traces, freq), 3))
    tracks = (
        {}
        if seeds
        else {str(n): picks for n, picks in enumerate(strongest_tracks(dips, count or 5, threshold, span or 0.25), 1)}
    )
    for name, (along, vertical) in seeds.curves.items() if seeds else ():
        points = np.column_stack([x.position(along), down.position(vertical)])
        if (outside := ((points < -0.5) | (points >= [x.n - 0.5, down.n - 0.5])).any(axis=1)).any():
            raise InputError(
                f"the seed of horizon {name} at x={along[outside][0]:g}, {vertical[outside][0]:g} is outside "
                f"the section, which spans x from {x.o:g} to {x.last:g} and {down.o:g} to {down.last:g}"
            )
        tracks[name] = from_seeds(dips, points, threshold)
        if np.isfinite(tracks[name]).sum() <= COASTING * (x.n > 2 * COASTING):
            raise InputError(f"horizon {name} has no coherent event at its seed, x={along[0]:g}, {vertical[0]:g}")
        if lost := stretches(x.values, np.isnan(tracks[name]), 0.1 * x.n * x.d):
            warn(f"horizon {name} could not be followed at {lost}; another seed there may find it")
        if torn := jumps(x.values, tracks[name], dips.period):
            warn(f"horizon {name} jumps at {torn}: a fault, or seeds on different events")
    if not tracks:
        raise InputError(
            f"no event is coherent over {span or 0.25:.0%} of the section; give seeds=, or lower threshold="
        )
    if count and len(tracks) < count:
        warn(f"only {len(tracks)} horizons were found")
    digits = 3 - math.floor(math.log10(down.d))
    curves = {
        name: (x.values[np.isfinite(picks)], (down.o + down.d * picks[np.isfinite(picks)]).round(digits))
        for name, picks in tracks.items()
    }
    return Horizons(curves, seeds.domain if seeds else down.domain or "time")
