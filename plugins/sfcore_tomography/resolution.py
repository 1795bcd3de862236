"""Which properties the data resolve."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sfcore import Doubles, Table, warn
from sfcore_rays import NAMES
from sfcore_tomography.earth import Earth
from sfcore_tomography.inversion import Measurement
from sfcore_tomography.unknowns import Unknowns
from sfcore_tomography.update import uncertainties

_DIPPING = math.tan(math.radians(8))
_INDEPENDENT = 30  # errors in each kind of equation, for each reflector: picks err together over a Fresnel zone
_DOUBTFUL = 0.06, 0.06, 0.1, 0.1  # a share of each velocity, and an amount of epsilon and of delta


def _scalable(earth: Earth, unknowns: Unknowns, points: Sequence[Doubles], shear: bool) -> NDArray[np.bool_]:
    """The groups of layers whose depth can trade against anisotropy: nothing holds it, and no reflector dips.

    Only the farthest offsets then tell the two apart, and by too little to trust (Grechka and Tsvankin, 2002).
    """
    flat = all(
        np.quantile(np.abs(each.slope(x)), 0.85) < _DIPPING for each, x in zip(earth.reflectors, points, strict=True)
    )
    own = [{other.field for other in unknowns.groups if group.layers[0] in other.layers} for group in unknowns.groups]
    return np.array([flat and {"vp", "delta", *["vs"] * shear} <= {NAMES[k] for k in fields} for fields in own])


def report_resolution(
    earth: Earth, unknowns: Unknowns, last: Measurement, points: Sequence[Doubles], quiet: bool
) -> Table:
    """The uncertainty of each group's mean, where rays pass. Unless ``quiet``, warn of those that are large."""
    most = _INDEPENDENT * len(points)
    terms = [
        term._replace(error=max(term.error / 2, term.rms) * math.sqrt(max(term.weights.sum() / most, 1)))
        for term in last.terms
    ]
    lit = np.sum([abs(term.derivatives).T @ term.weights for term in terms], axis=0)
    means = np.zeros((len(unknowns.groups), len(unknowns.values)))
    for row, own, group in zip(means, unknowns.slices, unknowns.groups, strict=True):
        if group.basis == "linear":  # its value at the centre of the rays
            signed = np.sum([term.derivatives[:, own].T @ term.weights for term in terms], axis=0)
            row[own] = signed / signed[0] if abs(signed[0]) > np.abs(signed[1:]).max() else (1, 0, 0)
        else:
            row[own] = (lit[own] + 1e-30) / (lit[own] + 1e-30).sum()
    errors = uncertainties(terms, unknowns, means)
    layers = [earth.layer_names[group.layers[0]] if len(group.layers) <= 2 else "all" for group in unknowns.groups]
    fields = [NAMES[group.field] for group in unknowns.groups]
    unknown = errors > [_DOUBTFUL[group.field] for group in unknowns.groups]
    unknown |= _scalable(earth, unknowns, points, "ss" in last.misfits) & ("vsp" not in last.misfits)
    doubtful = [f"{layer}.{field}" for layer, field, own in zip(layers, fields, unknown, strict=True) if own]
    if doubtful and not quiet:
        warn(
            f"the model is not unique: the data do not resolve {', '.join(sorted(doubtful))}; hold some with fix=, "
            "or give vsp= or a dipping reflector"
        )
    return Table.of(layer=layers, property=fields, uncertainty=errors.round(4), resolved=np.where(unknown, "n", "y"))
