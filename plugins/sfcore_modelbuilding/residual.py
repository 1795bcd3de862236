"""Residual moveout on depth gathers: its spectra and its picks.

An event at depth z0 lies on z² = z0² + (gamma² - 1) h² (Al-Yahya, 1989). In a constant medium, gamma is the
migration's velocity over the true one.
"""

import math
from typing import Annotated

import numpy as np

from sfcore import (
    NON_NEGATIVE,
    POSITIVE,
    Axis,
    Bounds,
    Floats,
    Grid,
    Output,
    allocate,
    log,
    map_blocks,
    scratch,
    tool,
    warn,
)
from sfcore_basics import Curves, Picks, Scan, balanced, envelope, running_maximum, scan_room, stretches
from sfcore_modelbuilding.gathers import GatherIncidence, depth_gathers

FIELDS = "gamma,weight"
_FAINT, _STRONG = 0.03, 0.6  # of the strongest event of all, and of the usual one at that depth
_QUIET = 0.15  # of the events above and below: between them, the usual one is the migration's own noise


def _reflections(weights: Floats, sizes: Floats, period: float, side: int) -> Floats:
    """The weights of picks that are strong for their depth, and that go on over ``side`` columns each way.

    Smiles beyond the line's ends are coherent too, but fainter; and noise is coherent here and there.
    """
    usual = np.quantile(running_maximum(sizes, round(3 * period)), 0.8, axis=0)
    usual = np.maximum(usual, _QUIET * running_maximum(usual[None].astype(np.float32), round(12 * period))[0])
    weights = weights * np.minimum(sizes / (_STRONG * np.maximum(usual, _FAINT * sizes.max() + 1e-37)), 1) ** 4
    picked = weights > _FAINT * weights.max()
    near = np.pad(running_maximum(picked.astype(np.float32), round(period / 2)), ((side + 1, side), (0, 0)), "reflect")
    counts = np.cumsum(near, axis=0)
    return np.asarray(weights * picked * (counts[2 * side + 1 :] - counts[: -2 * side - 1] > side), np.float32)


@tool
def rmo(
    gathers: Grid,
    *,
    range: Annotated[float, "How far gamma is scanned to each side of 1", Bounds(above=0, most=0.6)] = 0.25,
    ng: Annotated[int, "Number of values of gamma", Bounds(least=3, most=1000)] = 51,
    incidence: GatherIncidence = 35.0,
    significance: Annotated[float, "Fold times semblance that an event needs; noise has 1", NON_NEGATIVE] = 6.0,
    width: Annotated[float | None, "Finest detail along x; a tenth of the image's depth by default", POSITIVE] = None,
    spectrum: Annotated[Output[Grid] | None, "The semblance, as (z, gamma, x)"] = None,
) -> Grid:
    """Pick the residual moveout of depth gathers, as (z, x, field): a smooth gamma, and the weight of its picks.

    Gamma is below 1 where events curve up, and the velocity is too low.

        sfcore rmo cig.rsf > rmo.rsf
    """
    (cube, offsets, period), z, x = depth_gathers(gathers), gathers.axis(1), gathers.axis(3)
    half, trials = offsets.values, Axis(ng, 1 - range, 2 * range / (ng - 1), "Gamma")
    curves = Curves(
        trials.values**2 - 1,
        bend_step=1,
        reach=np.maximum(z.values / z.d, 1e-3) * math.tan(math.radians(incidence)) / 0.875,
    )
    result, sizes = allocate((2, x.n, z.n), "the residual moveout"), allocate((x.n, z.n), "the residual moveout")
    panels = scratch((x.n * bool(spectrum), ng, z.n), "the spectra")

    def measure(column: int) -> None:
        rows, levelled = np.arange(offsets.n), scan_room(balanced(cube[column], period))
        scan = Scan(levelled, rows, half, z, curves, round(period / 2))
        bend, strength, _ = scan.best()
        stack = Scan(scan_room(cube[column]), rows, half, z, curves._replace(trials=[1.0], bend_step=bend), 0).stacks
        size, fold = envelope(stack)[0], np.maximum(scan.fold, 1)
        crest, sizes[column] = (
            (size / np.maximum(running_maximum(size, round(period)), 1e-30)) ** 8,
            size * np.abs(cube[column]).max(),
        )
        sharp = strength - scan.coherence.mean(axis=0)
        weight = (
            crest
            * sharp
            / fold
            * (strength / fold) ** 2
            * (strength > np.minimum(significance, 0.9 * fold))
            * (fold > 3)
        )
        result[:, column] = np.sqrt(1 + bend), weight
        if spectrum is not None:
            np.minimum(scan.coherence / fold, 1, out=panels[column])

    map_blocks(measure, np.arange(x.n).tolist(), "Scanning")
    if spectrum is not None:
        spectrum.value = Grid(panels, (z, trials, x), "Semblance")
    result[1] = _reflections(result[1], sizes, period, max(round(2 * period * z.d / x.d), 4))
    totals, past = result[1].sum(axis=1), np.abs(result[0] - 1) > range - trials.d / 2
    pressing = stretches(
        x.values, (result[1] * past).sum(axis=1) > 0.5 * totals + 0.1 * totals.mean(), 0.05 * (x.last - x.o)
    )
    result[1][past] = 0
    if pressing:
        warn(f"the residual moveout is past the edge of the scan at {pressing}; widen range=")
    elif result[1].any() and np.average(np.abs(result[0] - 1), weights=result[1]) > 0.7 * range:
        warn("the residual moveout is near the edge of the scan everywhere, and may be past it; widen range=")
    picks = Picks(z, x, 1.5 * period * z.d, width or (z.last - max(z.o, 0)) / 10)
    picks.add(z.values, x.values[:, None], np.log(result[0]), result[1])
    result[0] = picks.velocity("", stiffness=0.05).values
    log.info("gamma is %.3g from 1, on average", np.average(np.abs(result[0] - 1), weights=result[1]))
    reach = (np.abs(half).max() + np.abs(half[1] - half[0])) * z.d  # how far stations stand beyond their midpoints
    return Grid(result, (z, x, Axis(2, label="Field")), attributes={"fields": FIELDS, "reach": f"{reach:g}"})
