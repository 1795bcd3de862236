"""A real scheduler and two worker processes, on loopback."""

import contextlib
import json
import os
import pickle
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sfcore
from layer_models import layered, rock
from sfcore import InputError, Output, Traces
from sfcore.cluster import Cluster, using_cluster
from sfcore_basics import velocity, vscan
from sfcore_crs import crs
from sfcore_eikonal import eikonal
from sfcore_kirchhoff import kirchhoff
from sfcore_partial import partialdemig, partialmig
from sfcore_rays import raytimes
from sfcore_timemig import timemig
from support import ROOT, refusal, shell
from time_models import Circle, Plane, cmp_geometry, line_over
from volume_models import ELLIPTICAL, Point, binned, survey_over

LINE = line_over([Plane(0, 600, 10), Circle(1000, 900)], cmp_geometry(160, 8, step=100), noise=0.2)
SURVEY = survey_over([Point(250 + 250j, 500)], binned(20, 20, 8), ELLIPTICAL, 0.2)


@contextlib.contextmanager
def started(folder):
    """The address, and the scheduler's and the workers' processes."""
    file, own = (
        folder / "scheduler.json",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    worker = ["dask_worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{name}", *words, *own, "--scheduler-file", file],
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        for name, *words in (["dask_scheduler", "--port", "0"], worker, worker)
    ]
    try:
        for _ in range(600):
            with contextlib.suppress(OSError, ValueError):
                address = json.loads(file.read_text())["address"]
                with using_cluster(address):
                    if sfcore.cluster_slots() == 2:
                        break
            time.sleep(0.1)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster")) as (address, _):
        yield address


def cascade(data, vel, **options):
    gathers = partialmig(data, vel=vel, aperture=[400], **options)
    fitted = partialmig(data, vel=vel, aperture=[400], niter=2, **options)
    return gathers.values, fitted.values, partialdemig(gathers, vel=vel, aperture=[400], like=data, **options).samples


def with_attributes(data, **options):
    return crs(data, v0=2000, attributes=(attributes := Output()), **options).values, attributes.value.values


GRADIENT = velocity(v0=1800, gz=0.4, nz=121, dz=10, nx=241, dx=12.5, ox=-500)
RUNS = {
    "kirchhoff": lambda **own: [kirchhoff(LINE, vp=GRADIENT, vs=1000, mode="ps", aperture=300, **own).values],
    "kirchhoff by rays": lambda **own: [
        kirchhoff(LINE, vp=layered(2000, 400, rock(2200, 1100, 0.1)), nz=50, dz=20, aperture=300, **own).values
    ],
    "traveltimes": lambda **own: [tool(GRADIENT, sx=[0, 500, 900], **own).values for tool in (eikonal, raytimes)],
    "vscan": lambda **own: [
        vscan(LINE, vmin=1500, vmax=3000, picks=(picks := Output()), **own).values,
        picks.value.values,
    ],
    "timemig": lambda **own: [timemig(LINE, vel=2000, aperture=[400], **own).values],
    "timemig 3D": lambda **own: [timemig(SURVEY, vel=ELLIPTICAL.velocity(), aperture=[200], **own).values],
    "cascade": lambda **own: cascade(LINE, 2000, **own),
    "cascade 3D": lambda **own: cascade(SURVEY, ELLIPTICAL.velocity(), **own),
    "crs": lambda **own: with_attributes(LINE, dips=2, **own),
    "crs 3D": lambda **own: with_attributes(SURVEY, **own),
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.long] * ("3D" in name)) for name in RUNS])
def test_results_equal_the_threaded_ones(name, address):
    for here, there in zip(RUNS[name](), RUNS[name](cluster=address), strict=True):
        assert here.any() and np.array_equal(here, there)


@pytest.fixture
def sent(monkeypatch):
    """The arguments of each task as a worker gets them. ``sent.each`` is called with their number so far."""

    class Sent(list):
        each = staticmethod(lambda count: None)

    tasks, results = Sent(), Cluster.results

    def noted(task):
        tasks.append(pickle.loads(pickle.dumps(task)))
        tasks.each(len(tasks))
        return task

    monkeypatch.setattr(Cluster, "results", lambda self, function, own: results(self, function, map(noted, own)))
    return tasks


def test_a_worker_gets_only_the_traces_that_its_block_needs(address, sent):
    timemig(LINE, vel=2000, aperture=[100], cluster=address)
    counts = [len(each) for task in sent for each in task if isinstance(each, Traces)]
    assert len(counts) == 4 and max(counts) <= (40 + 16) * 8
    sent.clear()
    crs(LINE, v0=2000, aperture=[50], cluster=address)
    counts = [len(task[0].copy.samples) for task in sent if hasattr(task[0], "copy") and hasattr(task[0], "line")]
    assert counts and max(counts) <= (32 + 8) * 8


def test_a_worker_may_be_killed_in_mid_run_but_not_the_scheduler(sent):
    with started(Path.cwd()) as (address, (scheduler, worker, _)):
        sent.each = lambda count: count == 14 and worker.kill()  # while it is refining
        for here, there in zip(with_attributes(SURVEY), with_attributes(SURVEY, cluster=address), strict=True):
            assert np.array_equal(here, there)
        assert worker.poll() is not None
        sent.clear()
        sent.each = lambda count: count == 3 and scheduler.kill()
        with pytest.raises(InputError, match=r"scheduler at .* was lost"):
            crs(SURVEY, v0=2000, cluster=address)


def test_local_workers_give_the_same_file_in_a_pipe():
    sfcore.write(LINE, "line.rsf")
    for name, words in (("here", ""), ("there", "cluster=local")):
        assert shell(f"cat line.rsf | sfcore timemig vel=2000 {words} > {name}.rsf").errors == ""
    assert Path("here.rsf").read_bytes() == Path("there.rsf").read_bytes()


def test_no_scheduler_and_no_dask_are_clear_errors():
    sfcore.write(LINE, "line.rsf")
    command = "sfcore timemig line.rsf vel=2000 cluster={} > image.rsf"
    with socket.socket() as held:  # a port of our own, on which nothing listens
        held.bind(("127.0.0.1", 0))
        assert "no scheduler answers" in refusal(command.format(f"127.0.0.1:{held.getsockname()[1]}"))
    assert "no scheduler's address" in refusal(command.format("nonsense://"))
    Path("distributed.py").write_text("raise ImportError")
    assert 'needs the extra "cluster"' in refusal(command.format("local"), PYTHONPATH=".")
