"""The derivatives of reflection times, against differences of two-point rays in models that were changed."""

import numpy as np
import pytest

from layer_models import layered, rock, stations
from sfcore import Axis, Model, Property
from sfcore_rays import reflections
from sfcore_tomography.earth import Earth, spline_axis, spline_matrix
from sfcore_tomography.fans import Ground, between, blending, fans_of, specular
from support import field_of, measured

ALONG, X, OFFSETS = spline_axis(0, 4000, 400), np.array([1500.0, 2300]), np.array([-1300.0, -300, 700, 1500])
LAYERS = layered(rock(2000, 1000), 500, rock(Property.of(2600, 0.05, 0.3), 1450, 0.15, 0.05), 1300, rock(3800, 2000))
AXES = Axis(81, 0, 25, "Depth"), Axis(81, 0, 50)
SMOOTH = Model(
    **{name: field_of(lambda x, z, k=k: k * (1800 + 0.05 * x + 0.5 * z), *AXES) for name, k in (("vp", 1), ("vs", 0.5))}
)


def earth_of(start):
    z, x, random = spline_axis(0, 1800, 450), spline_axis(0, 4000, 800), np.random.default_rng(0)
    depths = np.array([500 + 50 * np.sin(ALONG.values / 600), 1000 + 0.2 * ALONG.values])
    return Earth(start, start, ["a", "b"], ALONG, depths, [0, 1], z, x, 0.02 * random.normal(size=(3, 4, x.n, z.n)))


@pytest.mark.parametrize("part", ["vp", "vs", "epsilon", "delta", "interface", "reflector"])
@pytest.mark.parametrize("mode", ["pp", "ps", "ss"])
@pytest.mark.parametrize("start", [LAYERS, SMOOTH], ids=["layers", "grid"])
def test_derivatives_agree_with_finite_differences(start, mode, part):
    earth, ground, random = earth_of(start), Ground(Axis(2, 0, 4000), np.zeros(2)), np.random.default_rng(1)
    points = X, earth.reflectors[1](X), earth.reflectors[1].slope(X)
    down, up = (fans_of(earth, points, wave, ground, np.ones(4, np.int64)) for wave in mode)
    rays = np.stack([specular(down, up, point, OFFSETS) for point in range(2)], axis=1)
    geometry, point = stations(between(down.x, rays[0]).ravel(), between(up.x, rays[1]).ravel()), np.arange(2).repeat(4)
    changes, depths = np.zeros(earth.changes.shape), np.zeros(earth.depths.shape)
    if part in ("interface", "reflector"):
        depths[int(part == "reflector")] = 2 + random.normal(size=ALONG.n)
    else:
        changes[:, ["vp", "vs", "epsilon", "delta"].index(part)] = 0.002 + 0.002 * random.normal(
            size=changes[:, 0].shape
        )
    step = np.append(changes, depths)
    later, earlier = (reflections(earth.moved(way * step).medium, geometry, 1, mode).first(8) for way in (1, -1))
    predicted = (blending(down, point, rays[0].ravel()) + blending(up, point, rays[1].ravel())) @ step
    slowness = (between(down.up, rays[0]) + between(up.up, rays[1])).ravel()
    predicted += slowness * (spline_matrix(ALONG, X[point]) @ depths[1])
    differences = (later - earlier) / 2
    size = max(np.abs(differences).max(), 1e-4)
    assert measured(f"{mode}, {part}, %", 100 * np.abs(predicted - differences).max() / size) < 3
