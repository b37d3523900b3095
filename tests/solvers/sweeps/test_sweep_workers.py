"""Sweeps on real processes and a real local cluster, some of which get killed.

Functions for the workers are nested, so that they travel by value as a notebook's do.
"""

import importlib
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from user_models import uau_seis

from betac import networks, solvers, validation
from betac.cli import main
from betac.solvers import load_sweep, sweep

MODEL = uau_seis.bind(lam=0.2, delta=0.3, mu=0.4, gamma=0.2, eta=0.5)
DEGREES = networks.JointDegrees.power_law(2.5, low=3, high=12)
NETWORK = DEGREES.sample(150, rng=1)
BETAS = {"beta": np.linspace(0.1, 0.6, 8)}


def _both(**how):
    """Theory and simulation of a user's model, the latter in batches and on drawn networks."""
    methods = {"lam": [0.1, 0.4], "method": ["hmf", "mmca", "pair"]}
    options = {"draws": 2, "replicas": 20, "duration": 30, "rng": 3}
    return (
        sweep(solvers.threshold, MODEL, NETWORK, methods, **how),
        sweep(validation.simulate, MODEL, partial(DEGREES.sample, 150), BETAS, **options, **how),
    )


@pytest.fixture(scope="module")
def alone():
    return _both(workers=1)


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _assert_identical(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert (one.error == "").all()
        xr.testing.assert_identical(one, other)


@pytest.mark.slow
def test_processes_give_the_same_numbers(alone):
    _assert_identical(_both(workers=2), alone)


@pytest.mark.slow
def test_threads_give_the_same_numbers(alone):
    with ThreadPoolExecutor(3) as threads:
        _assert_identical(_both(executor=threads), alone)


@pytest.mark.slow
def test_the_standard_process_pool_gives_the_same_numbers(alone):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        _assert_identical(_both(executor=pool), alone)


def test_dask_gives_the_same_numbers(alone, client):
    _assert_identical(_both(executor=client), alone)


def _logged_network(log):
    class Logged(networks.Multiplex):
        def __setstate__(self, state):
            with open(log, "a") as file:
                print(os.getpid(), file=file)
            super().__setstate__(state)

    network = Logged(NETWORK.awareness, NETWORK.contact)
    log.unlink()
    return network


def test_dask_sends_the_network_to_each_worker_once(client, tmp_path, monkeypatch):
    executor, sent = client.get_executor(), []
    submit = client.submit
    monkeypatch.setattr(client, "submit", lambda *c, **how: sent.append(c) or submit(*c, **how))
    network = _logged_network(tmp_path / "log")
    found = sweep(lambda model, network: len(network), MODEL, network, BETAS, executor=executor)
    assert (found.value == 150).all()
    arrivals = sorted(map(int, (tmp_path / "log").read_text().split()))
    assert arrivals == sorted(client.run(os.getpid).values())
    assert sent and not any(isinstance(part, bytes) for call in sent for part in call)


def test_the_command_line_reaches_a_cluster(client, capsys):
    line = "sweep threshold sis mu=0.3,0.6 --regular 6 --json --scheduler"
    assert main([*line.split(), client.scheduler.address]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    assert [point["value"] for point in points] == pytest.approx([0.05, 0.1])


def _deadly(fuse):
    """A simulation that kills its process at one point, if it can remove the fuse."""

    def simulation(model, network, rng):
        if model.values["beta"] == BETAS["beta"][4]:
            with suppress(FileNotFoundError):
                fuse.unlink()
                os.kill(os.getpid(), signal.SIGKILL)
        return validation.simulate(model, network, duration=30, workers=1, rng=rng)

    return simulation


@pytest.mark.slow
def test_a_lost_dask_worker_changes_nothing(client, tmp_path):
    call = partial(sweep, _deadly(tmp_path / "fuse"), MODEL, NETWORK, BETAS, rng=1)
    expected, before = call(workers=1), set(client.run(os.getpid).values())
    (tmp_path / "fuse").touch()
    _assert_identical([call(executor=client)], [expected])
    client.wait_for_workers(2)
    assert len(before - set(client.run(os.getpid).values())) == 1


@pytest.mark.slow
def test_a_point_that_kills_its_process_is_recorded_and_spares_the_others(tmp_path):
    def deadly(model, network):
        if model.values["beta"] == 0.5:
            os.kill(os.getpid(), signal.SIGKILL)
        return os.getpid()

    network, over = _logged_network(tmp_path / "log"), {"beta": np.arange(41) / 40}
    with pytest.warns(RuntimeWarning, match="1 of 41 points failed.*beta=0.5: Its worker died"):
        found = sweep(deadly, MODEL, network, over, workers=2)
    assert found.value.count() == 40 and os.getpid() not in found.value
    arrivals = (tmp_path / "log").read_text().split()
    assert len(arrivals) == len(set(arrivals)) >= 2


# No __main__ guard, and a function and a model that exist only in the script.
SCRIPT = """
import pathlib, sys, time
import numpy as np, sympy as sp
from betac import networks, solvers
from betac.theory import Model, Transition, contact, spontaneous

beta, mu = sp.symbols("beta mu")
model = Model(states=("S", "I"), infected="I", transitions=[
    Transition("S", "I", contact(beta, layer="contact", by="I")),
    Transition("I", "S", spontaneous(mu))])

def noisy(model, network, rng):
    while model.values["mu"] == 7 and pathlib.Path("hold").exists():
        time.sleep(0.05)
    with open("calls", "a") as calls:
        print(model.values["mu"], file=calls)
    return solvers.threshold(model, network).value + rng.random()

def draw(rng):
    return networks.JointDegrees.poisson(4).sample(50, rng=rng)

name, workers = sys.argv[1:]
solvers.sweep(noisy, model, draw, {"mu": np.arange(1, 13)}, draws=2, rng=1, checkpoint=name,
              workers=int(workers))
"""


def _until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("It never happened.")


def _ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow
def test_a_killed_script_leaves_no_worker_and_resumes_to_the_same_result(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    script, kept = [sys.executable, "script.py"], tmp_path / "kept"
    subprocess.run([*script, "whole", "1"], cwd=tmp_path, check=True)
    (tmp_path / "hold").touch()
    with subprocess.Popen([*script, "kept", "2"], cwd=tmp_path, stderr=subprocess.DEVNULL) as run:
        try:
            _until(lambda: kept.exists() and (load_sweep(kept).error == "").any())
            workers = psutil.Process(run.pid).children(recursive=True)
        finally:
            run.kill()
    assert len(workers) >= 2
    _until(lambda: all(map(_ended, workers)))
    left = int((load_sweep(kept).error != "").sum())
    for name in ("hold", "calls"):
        (tmp_path / name).unlink()
    subprocess.run([*script, "kept", "1"], cwd=tmp_path, check=True)
    assert 0 < len((tmp_path / "calls").read_text().split()) == left < 24
    _assert_identical([load_sweep(kept)], [load_sweep(tmp_path / "whole")])


@pytest.mark.slow
def test_sweeps_reuse_their_workers_while_nothing_has_changed(tmp_path, monkeypatch):
    (source := tmp_path / "edited.py").write_text("FACTOR = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("edited")

    def call():
        def who(model, network):
            return {"pid": os.getpid(), "factor": module.FACTOR}

        found = sweep(who, MODEL, NETWORK, BETAS, workers=2)
        assert (found.factor == module.FACTOR).all()
        return set(map(int, found.pid.values))

    first = call()
    assert len(first) == 2 and call() == first
    os.kill(killed := first.pop(), signal.SIGKILL)
    second = call()
    assert first < second and killed not in second
    source.write_text("FACTOR = 20\n")
    importlib.reload(module)
    assert not call() & second


def _held(folder):
    """A function that waits at its later points, until the file `hold` is gone."""
    (folder / "hold").touch()

    def held(model, network):
        while model.values["beta"] > 0.3 and (folder / "hold").exists():
            (folder / "waiting").touch()
            time.sleep(0.05)
        return model.values["beta"]

    return held


@pytest.mark.slow
def test_a_sweep_outlives_a_restart_of_its_cluster(client, tmp_path):
    with ThreadPoolExecutor(1) as aside:
        running = aside.submit(sweep, _held(tmp_path), MODEL, NETWORK, BETAS, executor=client)
        try:
            _until((tmp_path / "waiting").exists)
            client.restart(timeout=120)
        finally:
            (tmp_path / "hold").unlink()
        assert (running.result(120).value == BETAS["beta"]).all()


def test_a_sweep_without_workers_says_so_and_goes_on_when_one_comes(tmp_path, monkeypatch):
    monkeypatch.setattr("betac.solvers.sweeps.workers._PATIENCE", 0.3)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    call = partial(sweep, lambda model, network: 1, MODEL, NETWORK, BETAS)
    with (
        LocalCluster(
            n_workers=0, threads_per_worker=1, processes=False, protocol="tcp", **local
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
        pytest.warns(RuntimeWarning, match="no worker.*saved in the checkpoint") as heard,
        ThreadPoolExecutor(1) as aside,
    ):
        running = aside.submit(call, executor=client, checkpoint=tmp_path / "kept")
        try:
            _until(lambda: any("no worker" in str(each.message) for each in heard))
        finally:
            cluster.scale(1)
        assert (running.result(120).value == 1).all()


@pytest.mark.slow
def test_an_executor_that_is_shut_down_ends_the_sweep_by_name(tmp_path):
    def stop(model, network):
        pool.shutdown(wait=False, cancel_futures=True)
        return 1

    with ThreadPoolExecutor(1) as pool, pytest.raises(solvers.SweepError, match="no longer takes"):
        sweep(stop, MODEL, NETWORK, BETAS, executor=pool)
