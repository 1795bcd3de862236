"""Migration velocity from how diffractions focus (Dell and Gajewski)."""

import math
from typing import Annotated

import numpy as np

from sfcore import (
    POSITIVE,
    Axis,
    Bounds,
    Doubles,
    Floats,
    Grid,
    InputError,
    Output,
    as_traces,
    map_blocks,
    placement,
    scratch,
    split,
    tool,
    warn,
)
from sfcore_basics import (
    Curves,
    Frequency,
    Picks,
    Scan,
    balanced,
    check_moveout,
    dominant_period,
    envelope,
    running_maximum,
    scan_across,
    scan_room,
    section_of,
    trial_velocities,
)
from sfcore_crs import fresnel_radius

_ZONES = (
    4.0  # Fresnel radii in the default aperture: a change of 1% in velocity is then a sixth of a period at its edge
)
_NOISE = 4.0  # what the best of many trials in noise may stand out by, in fold times semblance
_PILOT = 32  # columns from which the usual coherence is taken
_CLEAR, _FAINT = 0.5, 0.25  # the semblance of a focus that is followed closely, and of one that may be none
_VELOCITY, _FOCUS, _ENVELOPE = range(3)


def _less_planes(samples: Floats, time: Axis, dx: float, reach: Doubles, steepest: float, period: float) -> Floats:
    """The section less the strongest plane wave at each sample. ``steepest`` is in samples for a unit of length."""
    slopes = np.linspace(-steepest, steepest, 2 * math.ceil(5 * steepest * reach.max() / period) + 1)
    curves, rest = Curves(slopes, slope_step=1, reach=reach), np.zeros_like(samples[:, : time.n])

    def work(column: int) -> None:
        rest[column] = (
            samples[column, : time.n] - scan_across(samples, column, time, dx, curves, round(period)).best().stack
        )

    map_blocks(work, range(len(samples)), "Taking out reflections")
    return rest


def _usual(coherence: Floats, velocities: Axis, period: float) -> Doubles:
    """How the mean coherence grows with velocity, as a power law: flat curves find more than steep ones."""
    logs = np.log(velocities.values) - np.log(velocities.values).mean()
    powers, box = logs @ np.log(coherence + 1) / (logs @ logs), np.hanning(2 * round(8 * period) + 1)
    powers = np.convolve(np.pad(powers, len(box) // 2, "edge"), box / box.sum(), "valid")
    return np.asarray(np.exp(logs[:, None] * powers))


def _picked(best: Floats, axes: tuple[Axis, Axis], period: float, zone: float, threshold: float) -> Picks:
    """The velocities at the centres of the foci."""
    (time, x), picks = axes, Picks(*axes, 2 * period * axes[0].d, zone)
    halo, sharpest, strongest = math.ceil(zone / x.d), float(best[_FOCUS].max()), float(best[_ENVELOPE].max())
    for part in split(x.n * (sharpest > 0), 256):
        first = max(part.start - halo, 0)
        around = running_maximum(running_maximum(best[_ENVELOPE, first : part.stop + halo], round(3 * period)), halo, 0)
        around = np.maximum(around[part.start - first : part.stop - first], 1e-3 * strongest + 1e-37)
        # Off a focus's centre in time, the best fit is another velocity.
        weights = (best[_FOCUS, part] / sharpest - threshold) * (best[_ENVELOPE, part] / around) ** 16
        picks.add(time.values, x.values[part, None], np.log(best[_VELOCITY, part]), weights * (weights > 1e-3))
    return picks


@tool
def focusscan(
    section: Grid,
    *,
    vmin: Annotated[float, "Least migration velocity", POSITIVE],
    vmax: Annotated[float, "Greatest migration velocity", POSITIVE],
    nv: Annotated[int, "Number of velocities", Bounds(least=3)] = 101,
    aperture: Annotated[
        float | None, "Furthest trace from the apex; four Fresnel radii, and at most 45 degrees, by default", POSITIVE
    ] = None,
    threshold: Annotated[
        float, "Pick the foci that are at least this sharp, as a share of the sharpest", Bounds(least=0, most=0.99)
    ] = 0.3,
    planes: Annotated[bool, "First take out plane reflections, for a stack that has no CRS attributes"] = False,
    freq: Frequency = None,
    spectrum: Annotated[Output[Grid] | None, "The semblance, as (t, velocity, x)"] = None,
) -> Grid:
    """A time-migration velocity (t, x), picked where the diffractions of a stack focus.

    It scans the semblance along diffraction curves. The velocity is measured at the foci, and smooth between.

        sfcore focusscan diffractions.rsf vmin=1500 vmax=3000 > vfocus.rsf
    """
    samples, time, x = section_of(section), section.axis(1).to("s"), section.axis(2)
    velocities = trial_velocities(vmin, vmax, nv, x.unit)
    check_moveout(time, np.array([2 * x.d]), vmax)
    if x.n < 5 or x.n * x.d < 0.01 * vmin * time.last / 2 or (aperture or math.inf) < 2 * x.d:
        raise InputError(
            f"{x.n} traces every {x.d:g} show no diffraction curve at velocities from {vmin:g}; "
            "check aperture=, and that the velocities are in the section's unit"
        )
    period, middle = dominant_period(as_traces(section), freq), math.sqrt(vmin * vmax)
    fresnel = np.maximum(fresnel_radius(time, np.array(middle), period * time.d), 2 * x.d)
    reach = (
        np.clip(middle * time.values / 2, 2 * fresnel, _ZONES * fresnel)
        if aperture is None
        else np.full(time.n, aperture)
    )
    if planes:
        samples = _less_planes(scan_room(samples), time, x.d, 0.6 * fresnel, 1.4 / middle / time.d, period)
    samples, t0 = scan_room(balanced(samples, period)), time.values / time.d
    curves = Curves((2 / time.d / velocities.values) ** 2, bend_step=1, reach=np.minimum(reach, x.n * x.d))

    def scanned(column: int) -> Scan:
        return scan_across(samples, column, time, x.d, curves, round(period / 2))

    pilot = map_blocks(lambda column: scanned(column).coherence.copy(), range(0, x.n, x.n // _PILOT + 1))
    usual = _usual(np.mean(pilot, axis=0), velocities, period)
    best, panels = scratch((3, x.n, time.n), "the picks"), scratch((x.n * bool(spectrum), nv, time.n), "the spectrum")

    def scan(column: int) -> None:
        found = scanned(column)
        if spectrum is not None:
            np.minimum(found.coherence / found.fold, 1, out=panels[column])
        found.coherence /= usual
        bend, coherence, stack = found.best()
        speed = 2 / time.d / np.sqrt(bend)
        # A focus is gone when its curve is a period off at the edge. A reflection's peak is broad, or past the scan.
        off = speed * np.minimum(period * np.sqrt(t0**2 + bend * reach**2) / (bend * reach**2), 0.3) / velocities.d
        sides = np.rint(velocities.position(speed) + np.maximum(off, 1) * [[-1], [1]]).clip(0, nv - 1).astype(np.int64)
        focus = (coherence - found.coherence[sides, np.arange(time.n)].max(axis=0) - _NOISE) * (t0 > 3 * period)
        best[:, column] = (
            speed,
            focus / np.maximum(found.fold, 1.5 * np.minimum(reach / x.d, x.n / 2)),
            envelope(stack[None])[0],
        )

    map_blocks(scan, range(x.n), "Scanning")
    if spectrum is not None:
        spectrum.value = Grid(panels, (section.axis(1), velocities, x), "Semblance")
    picks = _picked(best, (section.axis(1), x), period, float(np.median(fresnel)), threshold)
    if not picks:
        raise InputError(f"nothing focuses between vmin={vmin:g} and vmax={vmax:g}; widen the scan")
    sharpest = float(best[_FOCUS].max())
    if sharpest < _FAINT:
        warn(
            f"no focus is clear (the best has {sharpest:.2g} of semblance), so the picks may be of noise or reflections"
        )
    found = picks.velocity(velocities.unit, float(np.clip(0.02 * (_CLEAR / sharpest) ** 4, 0.02, 2)))
    return found.replace(attributes=placement(as_traces(section)))
