"""Joint velocity analysis. Cai's four tests are a paper, in tests/whole."""

import functools

import numpy as np
import pytest

import sfcore
from layer_models import finite_difference_model, flat_reflection, layered, misties, rock, two_modes
from sfcore import Axis, ConvergenceError, Horizons, InputError, InputWarning, Model, Output, Table
from sfcore_converted import ppss, register
from sfcore_kirchhoff import kirchhoff
from sfcore_tomography import jointmva
from support import column, field_of, measured, outside, peak, shell

ROCK = rock(2400, 1200, 0.15, 0.05)
FLAT = layered(rock(2000, 1050), 400, ROCK, 1100, rock(2900, 1600))


def properties(model, number=1):
    return np.array([model.layers[number].value(name, 2000, 800) for name in ("vp", "vs", "epsilon", "delta")])


@functools.cache
def flat_lines():
    pp, ps = two_modes(FLAT, offset=2000)
    return pp, ppss(pp, ps=ps, horizons=Table.of(horizon=[1, 2], x=[1500] * 2, tpp=[0.4, 0.983], tps=[0.581, 1.456]))


def isotropic(factor):
    return layered(rock(2000, 1050), 400, rock(2400 * factor, 1200 * factor), 1100, rock(2900, 1600))


@functools.cache
def finite_difference_ss():
    pp, ps = (outside(f"wavefield/vti_{mode}.sgy") for mode in ("pp", "ps"))
    return ppss(pp, ps=ps, horizons=register(pp, ps=ps))


def from_an_isotropic_start(factor, top, **options):
    layers = rock(2000 * top, 1000 * top), 550, rock(3000 * factor, 1500 * factor), 1300, rock(3600 * top, 2000 * top)
    return jointmva(outside("wavefield/vti_pp.sgy"), ss=finite_difference_ss(), model=layered(*layers), **options)


@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_with_the_top_layer_wrong_too_the_errors_are_within_the_uncertainties_reported(factor):
    resolution = Output()
    found = properties(from_an_isotropic_start(factor, factor, fix=["1.epsilon", "1.delta"], resolution=resolution))
    errors = np.abs([*(found[:2] / [3000, 1500] - 1), *(found[2:] - [0.2, 0.1])])
    measured(f"VTI line, all from {factor}: velocities, %", 100 * errors[:2].max())
    measured("epsilon and delta", errors[2:].max())
    table = resolution.value.columns("uncertainty", text=["layer"])
    reported = table["uncertainty"][table["layer"] == "2"]
    assert (errors < reported).all()
    assert reported.max() < 0.1


@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_the_finite_difference_vti_layer_under_a_known_top_layer(factor):
    pp, ss, misfit = outside("wavefield/vti_pp.sgy"), finite_difference_ss(), Output()
    model = from_an_isotropic_start(factor, 1, fix=["1"], misfit=misfit)
    found = properties(model)
    assert measured(f"VTI line from {factor}: velocities, %", 100 * np.abs(found[:2] / [3000, 1500] - 1).max()) < 3
    assert measured("epsilon and delta", np.abs(found[2:] - [0.2, 0.1]).max()) < 0.04
    measured("iterations", misfit.value.columns("iteration")["iteration"][-1])
    grid = {"vp": model, "nz": 381, "dz": 5, "ox": 1000, "nx": 7, "dx": 500, "incidence": 35}  # critical at 42
    images = kirchhoff(pp, **grid), kirchhoff(ss, mode="ss", **grid)
    assert measured("mistie", np.abs(misties(*images, model, (1000, 3000, 3500, 4000))).max()) < 10


def test_flat_reflectors_and_nothing_fixed_is_not_unique():
    (pp, ss), resolution = flat_lines(), Output()
    with pytest.warns(InputWarning, match="not unique: the data do not resolve .*2.delta, 2.epsilon, 2.vp, 2.vs"):
        model = jointmva(pp, ss=ss, model=isotropic(1.05), resolution=resolution)
    assert set(resolution.value.columns("uncertainty", text=["resolved"])["resolved"]) == {"n"}
    vp, vs, _, delta = properties(model)
    assert (vp / vs, vp * np.sqrt(1 + 2 * delta)) == pytest.approx(
        (2, 2400 * np.sqrt(1.1)), 0.01
    )  # what flat layers tell


@pytest.mark.parametrize("wave", ["p", "S"])
def test_check_shots_settle_the_depth(wave):
    (pp, ss), z = flat_lines(), np.arange(500, 1001, 100.0)
    times = 400 / 2000 + (z - 400) / 2400 if wave == "p" else 400 / 1050 + (z - 400) / 1200
    shots = Table.of(sx=1500 + 0 * z, gx=1500 + 0 * z, z=z, t=times, wave=[wave] * len(z))
    model = jointmva(pp, ss=ss, model=isotropic(0.9), vsp=shots, fix=["1"])
    assert properties(model) == pytest.approx([2400, 1200, 0.15, 0.05], rel=0.002, abs=0.005)
    assert model.depths(np.array(1500.0)) == pytest.approx([400, 1100], abs=2)


def test_a_walkaway_vsp_gives_pp_alone_its_anisotropy():
    offsets, times = flat_reflection(np.linspace(0, 3e-4, 9), [rock(2000, 1050), ROCK], [400, 500], "p")
    walk = Table.of(sx=1000 + offsets, gx=1000 + 0 * times, z=900 + 0 * times, t=times)
    start = layered(rock(2000, 1050), 400, rock(2600, 1200), 1100, rock(2900, 1600))
    model = jointmva(flat_lines()[0], model=start, solve=["vp", "epsilon", "delta"], fix=["1"], vsp=walk)
    assert properties(model) == pytest.approx([2400, 1200, 0.15, 0.05], rel=0.003, abs=0.006)


def test_pp_alone_finds_the_finite_difference_layers_from_a_seed_each():
    seeds = {name: (np.array([2500.0]), np.array([t])) for name, t in (("a", 0.42), ("b", 0.77), ("c", 1.03))}
    start, picks = layered(1900, 400, 2200, 800, 2600, 1200, 3200), Output()
    model = jointmva(outside("wavefield/layers_pp.sgy"), model=start, horizons=Horizons(seeds, "time"), picks=picks)
    x, speeds = np.arange(1000, 4001, 250.0), [properties(model, k)[0] for k in range(3)]
    assert measured("PP layers, %", 100 * np.abs(np.divide(speeds, [2075, 2400, 2855]) - 1).max()) < 2
    assert model.depths(x) == pytest.approx(finite_difference_model().depths(x), 0.012)
    assert np.interp(x, *picks.value.curves["c"]) == pytest.approx(model.depths(x)[2], abs=1)
    assert list(model.layers[1].properties) == ["vp"]


@pytest.mark.parametrize("smoothing", ["laplacian", "structure"])
def test_pp_alone_on_a_grid_with_another_programs_line(smoothing):
    z, x, line = Axis(241, 0, 10, "Depth"), Axis(241, -500, 25), outside("raytraced/gradient_pp.su.gz")
    vp = jointmva(line, model=field_of(lambda x, z: 1650 + 0.4 * z, z, x), smoothing=smoothing)
    assert (vp.axes[0].n, vp.axes[1].n, len(vp.axes)) == (241, 241, 2)
    image = kirchhoff(line, vp=vp, dz=5)
    found = [peak(column(image, 2500), image.axes[0], depth, 100)[0] for depth in (600, 1150, 1900)]
    assert (
        measured(f"PP grid, {smoothing}, depths, %", 100 * np.abs(np.divide(found, [600, 1150, 1900]) - 1).max()) < 0.5
    )


def test_a_start_of_grids_gives_fields_that_migration_reads():
    pp, ss = flat_lines()
    for name, data in (("pp", pp), ("ss", ss), ("vp", FLAT.spanning(np.array([0.0, 3000]), np.zeros(1)).fields["vp"])):
        sfcore.write(data, f"{name}.rsf")
    shell("sfcore math vp.rsf output=input/2.1 > vs.rsf")
    assert not shell("sfcore jointmva pp.rsf ss=ss.rsf model=vp.rsf vs=vs.rsf fix=vp basis=constant > model.rsf").errors
    model = Model.from_grid(sfcore.read("model.rsf"))
    found = [model.sample(name, Axis(1, 750), Axis(1, 1500))[0, 0] for name in ("vs", "epsilon", "delta")]
    assert found == pytest.approx([1200, 0.15, 0.05], rel=0.005, abs=0.012)
    image = kirchhoff(ss, vp="model.rsf", mode="ss", ox=1500, nx=1)
    assert peak(image.values[0], image.axes[0], 1100, 80)[0] == pytest.approx(1100, abs=3)


def test_what_is_wrong_is_named():
    pp, ss = flat_lines()
    for data, given, cause in (
        (
            pp,
            {"model": layered(rock(2000, 1050), 400, rock(2400, 1200, 0.1, -0.45), 1100, rock(2900, 1600))},
            "layer 2 has epsilon and delta that no rock",
        ),
        (pp, {"model": layered(2000, 400, 2400)}, "has no vs"),
        (pp, {"fix": ["shale"]}, "fix=shale is not .* the layers are 1, 2, 3"),
        (pp, {"fix": ["1", "2"]}, "nothing to solve"),
        (pp, {"ss": None, "solve": ["vs"]}, "need the SS"),
        (pp, {"ss": ss.take(np.abs(ss.headers["offset"]) < 60)}, "several offsets"),
        (pp, {"vsp": Table.of(sx=[1500], gx=[1500], z=[800], t=[367])}, "one-way, in seconds"),
        (ss, {"ss": pp}, "swapped"),
    ):
        with pytest.raises(InputError, match=cause):
            jointmva(data, **{"ss": ss, "model": isotropic(1), **given})
    with pytest.raises(ConvergenceError, match="has not converged") as failure:
        jointmva(pp, ss=ss, model=isotropic(0.85), fix=["1"], niter=1)
    assert isinstance(failure.value.best, sfcore.LayeredModel)
