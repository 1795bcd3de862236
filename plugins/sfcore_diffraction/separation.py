"""The diffraction filter of Dell and Gajewski: a point's normal wave is its NIP wave."""

from typing import Annotated

import numpy as np

from sfcore import (
    Axis,
    BinGrid,
    Bounds,
    Floats,
    Grid,
    InputError,
    allocate,
    as_traces,
    column_axes,
    map_blocks,
    scratch,
    tool,
)
from sfcore.vector import padded, taper
from sfcore_basics import Curves, scan_across, section_of
from sfcore_crs import Attributes, SurfaceVelocity, apertures_for
from sfcore_diffraction.bridging import bridged

_FADING = 0.3  # of the way from the threshold down to a plane's likeness, 1 / e
_BRIDGE = 3.0  # Fresnel radii from which a hidden diffraction is carried in


def likeness(ratio: Floats) -> Floats:
    """exp(-|R_N - R_NIP| / |R_N + R_NIP|), from R_NIP / R_N: 1 for a point, and 1 / e for a plane."""
    return np.asarray(np.exp(-np.abs(1 - ratio) / np.maximum(np.abs(1 + ratio), 1e-6)))


def _axes_among(own: BinGrid, bins: BinGrid) -> list[Axis]:
    """The stack's x and y, counted as the attributes' are."""
    if abs(own.direction - bins.direction) * max(own.x.n, own.y.n) > 0.25:
        raise InputError(
            f"the stack's x is at an azimuth of {own.azimuth:g} and the attributes' at {bins.azimuth:g}; "
            "use the stack that crs made with them"
        )
    first = bins.from_map(own.on_map(complex(own.x.o, own.y.o)))
    return [own.x._replace(o=first.real), own.y._replace(o=first.imag)]


@tool
def diffractions(
    stack: Grid,
    *,
    attributes: Annotated[Grid, "The attributes from crs"],
    threshold: Annotated[
        float,
        "Keep whole what is this like a diffraction: a point has 1, R_NIP = 0.8 R_N has 0.9, a plane 0.37",
        Bounds(least=0.4, most=1),
    ] = 0.85,
    bridge: Annotated[bool, "Carry a diffraction from both sides through what hides it"] = True,
    v0: SurfaceVelocity = None,
) -> Grid:
    """Keep the diffractions of a stack and take out its reflections, by the CRS attributes.

    In 3D an edge is kept too: it is like a point in one direction.

        sfcore diffractions stack.rsf attributes=attributes.rsf > diffractions.rsf
    """
    found = Attributes(attributes, v0)
    time, x, axes = found.time, found.bins, column_axes(found.bins)
    section = as_traces(stack).read(slice(None)) if found.areal else section_of(stack)
    found.check_fits(stack.axis(1), stack.axis(2).unit)
    owns = [stack.axis(number) for number in range(2, 2 + len(axes))]
    if isinstance(x, BinGrid) and "map_grid" in stack.attributes:
        owns = _axes_among(BinGrid.described(stack.attributes, *owns), x)
    for own, wanted in zip(owns, axes, strict=True):
        if len(section) != x.n or own.n != wanted.n or not np.allclose(own[1:3], wanted[1:3], 1e-4, 0.05 * x.d):
            raise InputError(
                f"the stack has {own.n} traces every {own.d:g} from {own.o:g} and the "
                f"attributes have {wanted.n} every {wanted.d:g} from {wanted.o:g}; window both alike"
            )
    events, fresnel = [found.events(dip) for dip in range(found.dips)], apertures_for(found).midpoint
    kept = scratch((4, x.n, padded(time.n)), "the diffractions")  # amplitude, weight, slope and bend
    result = allocate((x.n, time.n), "the diffractions")
    box = np.hanning(2 * round(found.period / 3) + 3)

    def separate(column: int) -> None:
        slope, normal, nip, coherence = np.stack([each[:4, column] for each in events], axis=1)
        alike = np.array([likeness(found.curvature_ratios(column, dip)).max(axis=0) for dip in range(found.dips)])
        weights = (coherence > 0) * taper(1 + (alike - threshold) / (_FADING * (threshold - 1 / np.e)))
        best, values = (weights.argmax(axis=0), np.arange(time.n)), section[column].copy()
        for dip in range(found.dips * (found.dips > 1)):  # a reflection that crosses here is known, so it can go
            curve = Curves([0], slope[dip], bend=normal[dip], reach=fresnel)
            reflection = scan_across(section, column, time, x.d, curve, 0).stacks[0]
            values -= reflection * (1 - weights[dip]) * (coherence[dip] > 0) * (best[0] != dip)
        first, any_dip = (
            np.convolve(np.pad(w, len(box) // 2, "edge"), box / box.sum(), "valid") for w in (weights[0], weights[best])
        )
        kept[:, column, : time.n] = values, first, slope[0], nip[0]
        result[column] = (any_dip - first) * values

    map_blocks(separate, range(x.n), "Separating")

    def combine(column: int) -> None:
        values, weight = kept[:2, column, : time.n]
        if bridge:  # what is carried in is cleaner than what is left beneath a reflection
            carried, trust = bridged(kept, column, time, axes[0], _BRIDGE * fresnel)
            result[column] += trust * ((1 - weight) * carried - result[column])
        result[column] += weight * values

    map_blocks(combine, range(x.n), "Bridging")
    return stack.replace(values=result.reshape(stack.values.shape))
