"""What an inversion solves for: the map from its unknowns to an earth, and what is expected of them."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from sfcore import Doubles
from sfcore_rays import NAMES
from sfcore_tomography.earth import Earth

Basis = Literal["constant", "linear", "lateral", "grid"]
Smoothing = Literal["laplacian", "structure"]
Sparse = Any

PRIOR = 0.3  # the change that would be no surprise: a share of a velocity, or an amount of epsilon or delta
_MEMORY = 0.15  # each step is damped in full, and their sum by this share: enough to hold what is not resolved
_SLOPE, _BEND = 0.02, 0.02  # and the same for its differences from node to node
_ACROSS = 5.0  # times as much, across the structure
_DIP, _CURL = 0.8, 0.2  # for a reflector: its slope, and the change in that from node to node


class Group(NamedTuple):
    """One property of some layers, which change together."""

    field: int
    layers: Sequence[int]
    basis: Basis


def _differences(count: int, order: int) -> Sparse:
    from scipy import sparse

    matrix = sparse.eye_array(count, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix


def _shapes(earth: Earth, basis: Basis) -> Sparse:
    """The coefficients of one layer, of (x, z) flattened, for each unknown."""
    from scipy import sparse

    nx, nz = earth.x.n, earth.z.n
    if basis in ("lateral", "grid"):
        return sparse.kron(sparse.eye_array(nx), sparse.eye_array(nz) if basis == "grid" else np.ones((nz, 1)))
    planes = np.ones((nx, nz)), *np.meshgrid(np.linspace(-1, 1, nx), np.linspace(-1, 1, nz), indexing="ij")
    return sparse.coo_array(np.reshape(planes[: 3 if basis == "linear" else 1], (-1, nx * nz)).T)


def reflector_slopes(earth: Earth) -> Doubles:
    """The dip of the structure at each node: that of the reflectors, and linear between them."""
    x = earth.x.values
    depths = np.maximum.accumulate([each(x) for each in earth.reflectors]).T
    slopes = np.array([each.slope(x) for each in earth.reflectors]).T
    return np.array([np.interp(earth.z.values, *column) for column in zip(depths, slopes, strict=True)])


def _roughness(earth: Earth, basis: Basis, slopes: Doubles | None) -> list[Sparse]:
    from scipy import sparse

    nx, nz = earth.x.n, earth.z.n
    if basis != "grid":
        return [_differences(nx, 1) / _SLOPE, _differences(nx, 2) / _BEND] if basis == "lateral" else []
    across, down = (sparse.eye_array(count, format="csr") for count in (nx, nz))
    if slopes is None:
        along_x, along_z = (
            [sparse.kron(_differences(nx, order), down) for order in (1, 2)],
            [sparse.kron(across, _differences(nz, order)) for order in (1, 2)],
        )
        return [along_x[0] / (3 * _SLOPE), along_z[0] / (10 * _SLOPE), along_x[1] / _BEND, along_z[1] / (2 * _BEND)]
    by_x = sparse.kron(_differences(nx, 1), (down[1:] + down[:-1]) / 2)
    by_z = sparse.kron((across[1:] + across[:-1]) / 2, _differences(nz, 1))
    cells = (slopes[1:, 1:] + slopes[:-1, :-1]).ravel() / 2 * earth.x.d / earth.z.d
    checkers = sparse.kron(_differences(nx, 2), _differences(nz, 2))  # which neither slope feels
    return [(by_x + sparse.diags_array(cells) @ by_z) * 3 / _SLOPE, by_z * 3 / (_ACROSS * _SLOPE), checkers / _BEND]


def reflector_roughness(earth: Earth) -> Sparse:
    """Rows that keep a reflector smooth, and let it level out where it has no picks."""
    from scipy import sparse

    count = earth.along.n
    return sparse.vstack([_differences(count, 1) / _DIP, _differences(count, 2) / _CURL]) / earth.along.d


class Unknowns:
    """The groups' coefficients, and then the nodes of the reflectors that are ``moving``.

    ``mapping`` takes them to a step for ``Earth.moved``. ``prior`` has rows that should be about 1 or less when
    applied to ``values``: the damping and the smoothing. A grid is smoothed along the ``slopes`` at its nodes, if
    those are given.
    """

    def __init__(
        self, earth: Earth, groups: Sequence[Group], moving: bool, smooth: float = 1.0, slopes: Doubles | None = None
    ) -> None:
        from scipy import sparse

        self.groups, blocks, priors, memory = groups, [], [], []
        (layers, fields, nx, nz), reflectors = earth.changes.shape, len(earth.depths)
        for field, own, basis in groups:
            shapes = _shapes(earth, basis)
            which = np.isin(np.arange(layers * fields), np.multiply(own, fields) + field)
            blocks.append(sparse.kron(which[:, None].astype(float), shapes))
            damping = (
                sparse.eye_array(shapes.shape[1]) / PRIOR / (np.sqrt(shapes.shape[1]) if nx <= shapes.shape[1] else 1)
            )
            memory.append(np.full(shapes.shape[1], _MEMORY))
            priors.append(sparse.vstack([damping, *(smooth * each for each in _roughness(earth, basis, slopes))]))
            memory.append(np.ones(priors[-1].shape[0] - shapes.shape[1]))
        properties = sparse.hstack(blocks) if blocks else sparse.coo_array((layers * fields * nx * nz, 0))
        nodes = sparse.eye_array(earth.depths.size, format="csr")[:, : earth.depths.size * moving]
        self.mapping = sparse.block_diag([properties, nodes], format="csr")
        self.prior = sparse.block_diag([*priors, *[reflector_roughness(earth)] * (reflectors * moving)], format="csr")
        self._memory = np.concatenate([*memory, np.ones(self.prior.shape[0] - sum(map(len, memory)))])
        ends = np.cumsum([0, *(block.shape[1] for block in blocks)])
        self.slices = [slice(*pair) for pair in itertools.pairwise(ends)]
        """Where each group's are."""
        self.values = np.concatenate([np.zeros(ends[-1]), earth.depths.ravel()[: nodes.shape[1]]])
        self.wanted = np.isin(np.arange(len(NAMES)), [group.field for group in groups]).astype(np.int64)

    def pull(self) -> Doubles:
        """What ``prior`` applied to the next step should be: smooth again, and a little way back to the start."""
        return np.asarray(-self._memory * (self.prior @ self.values))


def groups_of(earth: Earth, bases: Mapping[str, Basis], free: Mapping[str, Sequence[int]]) -> list[Group]:
    """For each property that has a basis, a group for each of its ``free`` layers.

    In a gridded start the last layer goes with the one above it, and the basis ``grid`` ignores the reflectors.
    """
    groups, gridded = [], earth.traced is not earth.start
    for name, basis in bases.items():
        layers, last = list(free[name]), len(earth.bases)
        sets = [[k, last] if gridded and k == last - 1 else [k] for k in layers if not (gridded and k == last)]
        if gridded and basis == "grid" and sets:
            sets = [[k for each in sets for k in each]]
        groups += [Group(NAMES.index(name), each, basis) for each in sets]
    return groups
