import itertools
import pickle
import signal
import subprocess
import sys
import time

import networkx as nx
import numpy as np
import pytest
import user_models

from betac import networks
from betac.theory import ModelError, models
from betac.validation import simulate
from betac.validation.simulation.runs import batch_size, simulate_batch

RATES = {"beta": 0.3, "lam": 0.15, "delta": 0.6, "mu": 0.4, "gamma": 0.5}
CLOCKS = ["discrete", "continuous"]


@pytest.fixture(scope="module")
def network():
    return networks.JointDegrees.power_law(2.5, low=3, high=17).sample(300, rng=1)


@pytest.mark.parametrize(
    ("model", "infected", "aware"),
    [
        (models.uau_sis(clock="continuous", **RATES), 0.594, 0.883),
        (models.sis(beta=0.2, mu=0.4), 0.516, 0),
        (models.uau_sis(**RATES), 0.55, 0.76),
    ],
)
def test_the_stationary_results_of_other_simulators(model, infected, aware):
    degrees = networks.JointDegrees.power_law(2.5, low=3, high=100, coupling="independent")
    run = simulate(model, degrees.sample(10_000, rng=1), duration=100, replicas=4, rng=1)
    # The known results are of another draw of the network, which moves them by about 0.01.
    assert (run.infected, run.aware) == pytest.approx((infected, aware), abs=0.01)


@pytest.mark.parametrize("clock", CLOCKS)
def test_one_rng_gives_the_same_numbers_for_any_workers(network, clock):
    model = models.uau_sis(clock=clock, **RATES)
    one, three, other = (
        simulate(model, network, duration=20, replicas=200, workers=workers, rng=rng)
        for workers, rng in ((1, 5), (3, 5), (1, 6))
    )
    assert np.array_equal(one.counts, three.counts)
    assert np.array_equal(one.probabilities, three.probabilities)
    assert one.events == three.events
    assert one.infected != other.infected
    assert len({replica.tobytes() for replica in one.replica_series()}) == 200


@pytest.mark.parametrize("clock", CLOCKS)
def test_series_averages_and_nodes_tell_one_story(network, clock):
    model = models.uau_sis(clock=clock, **RATES)
    run = simulate(model, network, duration=50, burn_in=10, infected=0.1, aware=0.5, rng=1)
    assert type(run.infected) is type(run.aware_error) is float
    assert (run.times[0], run.times[-1], run.burn_in) == (0, 50, 10)
    assert (run.series()[0], run.series("aware")[0]) == pytest.approx((0.1, 0.55))
    assert run.series()[run.times > 10].mean() == pytest.approx(run.infected)
    assert run.averages.mean(axis=0) == pytest.approx(run.probabilities.mean(axis=0))
    assert np.corrcoef(run.by_node(), network.degree("contact"))[0, 1] > 0.8
    assert (run.events is None) == (clock == "discrete")
    assert "±" in repr(run)
    assert pickle.loads(pickle.dumps(run)).infected == run.infected


def test_a_long_series_is_thinned_but_its_average_is_not(network):
    run = simulate(models.sis(beta=0.2, mu=0.4), network, duration=5001, replicas=2, rng=1)
    assert len(run.times) == len(run.series()) <= 2001
    assert run.duration == 5001
    assert run.averages[:, 1].mean() == pytest.approx(run.infected)


@pytest.mark.slow
@pytest.mark.parametrize("replicas", [1, 8])
def test_standard_errors_match_the_spread_between_runs(network, replicas):
    model = models.sis(beta=0.2, mu=0.4)
    runs = [simulate(model, network, replicas=replicas, rng=seed) for seed in range(100)]
    ratio = np.var([r.infected for r in runs]) / np.mean([r.infected_error**2 for r in runs])
    assert abs(ratio - 1) < 3.5 * np.sqrt(2 / 99)


def test_events_are_the_changes_of_state(network):
    run = simulate(models.sis(clock="continuous", beta=0, mu=1), network, replicas=5, rng=1)
    assert (run.events, run.survival, run.infected) == (5 * 60, 0, 0)


def test_a_drift_is_pointed_out(network):
    model = models.sis(beta=0.002, mu=0.003)
    assert "drift" in repr(simulate(model, network, duration=200, rng=1))
    assert simulate(model, network, duration=20_000, rng=1).settled


def test_the_final_size_of_an_outbreak_on_a_pair():
    model = user_models.uau_sir.bind(beta=0.3, mu=0.4, gamma=1, lam=0.1, delta=0.1)
    pair = networks.Multiplex.identical(nx.path_graph(2))
    run = simulate(model, pair, infected=0.01, duration=60, replicas=2000, rng=1)
    passed_on = 0.3 / (1 - 0.7 * 0.6)
    assert abs(run.final_size - (1 + passed_on) / 2) < 4 * run.final_size_error < 0.03
    assert "outbreak size" in repr(run)
    with pytest.raises(ModelError, match="no final size"):
        _ = simulate(models.sis(beta=0.3, mu=0.4), pair, duration=2).final_size


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_network_without_edges(clock):
    lonely = networks.Multiplex(contact=nx.empty_graph(1))
    with pytest.warns(UserWarning, match="no edges"):
        run = simulate(models.uau_sis(clock=clock, **RATES), lonely, rng=1)
    assert (run.series()[0], run.infected, run.aware) == (1, 0, 0)


@pytest.mark.slow
def test_a_discretised_model_approaches_the_continuous_one(network):
    model = models.uau_sis(clock="continuous", **RATES)
    exact = simulate(model, network, replicas=16, rng=1)
    coarse, fine = (simulate(model.discretised(dt), network, rng=1) for dt in (1, 0.01))
    error = np.hypot(exact.infected_error, fine.infected_error)
    assert abs(fine.infected - exact.infected) < 4 * error < abs(coarse.infected - exact.infected)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_a_batch_agrees_with_separate_runs(network, clock):
    # Five times 20 replicas: the fourth binding is split between two words.
    points = [models.uau_sis(clock=clock, **RATES).bind(beta=b) for b in (0.2, 0.25, 0.3, 0.4, 0.3)]
    options = {"duration": 100, "replicas": 20}
    batch, again = (simulate_batch(points, network, range(5), **options) for _ in range(2))
    for model, run, same in zip(points, batch, again, strict=True):
        alone = simulate(model, network, rng=9, **options)
        error = np.hypot(run.infected_error, alone.infected_error)
        assert abs(run.infected - alone.infected) < 4 * error < 0.1 * alone.infected
        assert (run.model, run.replicas, run.infected) == (model, 20, same.infected)
        assert run.averages[:, 2].mean() == pytest.approx(run.infected)


def test_a_batch_fills_the_lanes():
    for replicas in range(1, 200):
        lanes = replicas * batch_size(models.sis(), replicas=replicas, duration=5)
        assert lanes >= 0.9 * 64 * np.ceil(lanes / 64)


def test_all_twelve_variants_of_heterogeneous_lacs_run_on_hiv1(hiv1):
    network = networks.read(hiv1, awareness=2, contact=1, directed=False).completed()
    found = set()
    for response, *measures in itertools.product(
        ("positive", "negative", "random"), ("degree", "core"), ("degree", "core")
    ):
        model = models.heterogeneous_lacs(
            response=response,
            awareness_measure=measures[0],
            contact_measure=measures[1],
            rng=1,
            beta=0.8,
            mu=0.2,
            delta=0.4,
        )
        run = simulate(model, network, duration=200, rng=1)
        assert 0 < run.infected < run.aware < 1
        assert set(run.by_core()) == set(network.core("contact"))
        found.add(run.infected)
    # The random response does not use the awareness layer's measure.
    assert len(found) == 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 2.5}, "in steps, must be a whole number"),
        ({"duration": float("inf")}, "duration"),
        ({"replicas": 0}, "replicas must be a whole number"),
        ({"workers": -1}, "workers must be a whole number"),
        ({"infected": 20}, "from 0 to 1"),
        ({"burn_in": 1000}, "below the duration"),
        ({"model": models.sis(mu=0.4)}, "no value for beta"),
        ({"model": models.sis}, "Expected a Model.*Call it"),
        ({"network": networks.JointDegrees.regular(4)}, r"\.sample\("),
        ({"network": nx.path_graph(3)}, "Multiplex"),
    ],
)
def test_bad_input_is_explained(network, options, message):
    with pytest.raises(ValueError, match=message):
        simulate(**{"model": models.sis(beta=0.2, mu=0.4), "network": network} | options)


def test_the_progress_bar_shows_only_when_asked(network, capsys):
    simulate(models.sis(beta=0.2, mu=0.4), network)
    assert capsys.readouterr().err == ""
    simulate(models.sis(beta=0.2, mu=0.4), network, progress=True)
    assert "simulating" in capsys.readouterr().err


ENDLESS = """
import signal
from betac import networks, theory, validation
from betac.validation.simulation.runs import batch_size, simulate_batch
from betac.validation.engines.continuous import kernel as event_kernel
from betac.validation.engines.discrete import kernel as step_kernel
assert not (event_kernel.run_events.signatures or step_kernel.take_steps.signatures)
signal.signal(signal.SIGINT, signal.default_int_handler)
network = networks.Multiplex.identical(networks.ring(5000, 6))
model = theory.models.sis(clock="{}", beta=0.3, mu=0.4)
validation.simulate(model, network, duration=2)
print(flush=True)
validation.simulate(model, network, duration=10**9, replicas=256, workers={})
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(("clock", "workers"), [("discrete", 1), ("continuous", 2)])
def test_importing_compiles_nothing_and_ctrl_c_stops_a_run_of_days(clock, workers, tmp_path):
    command = [sys.executable, "-c", ENDLESS.format(clock, workers)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=10)[1].strip().endswith("KeyboardInterrupt")
        finally:
            child.kill()


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_more_replicas_than_memory_holds_are_refused_before_any_is_made(clock, monkeypatch):
    monkeypatch.delattr("betac.validation.simulation.runs.replica_groups")
    model = models.sis(beta=0.3, mu=0.4, clock=clock)
    ring = networks.Multiplex.identical(networks.ring(1000))
    with pytest.raises(ModelError, match=r"replicas=1,000,000,000 is too many.*fewer replicas"):
        simulate(model, ring, replicas=10**9)
