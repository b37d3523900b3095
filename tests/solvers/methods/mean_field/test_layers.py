"""Every kind of layer, against its exact result or its equations written out by hand."""

import tracemalloc
from functools import reduce

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

from betac import solvers, theory
from betac.networks import ActivityDriven, Groups, JointDegrees, Layer, Multiplex, Snapshots
from betac.theory import Model, contact, fraction, group, models, neighbours, sender, spontaneous
from betac.theory import Transition as T

beta, loud = sp.symbols("beta loud")
CLOCKS = ["discrete", "continuous"]
SIS = models.sis(mu=0.4)


def sis(clock, *causes, recovery=0.4):
    moves = [T("S", "I", *causes), T("I", "S", spontaneous(recovery))]
    timing = {"stages": [moves]} if clock == "discrete" else {"transitions": moves}
    return Model(states=("S", "I"), infected="I", **timing)


def met(rate):
    return contact(rate, layer="contact", by="I")


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def last_step(model, network, method=None, duration=3, **options):
    path = solvers.trajectory(model, network, method, duration=duration, **options).by_node()
    return path[-2], path[-1]


def test_the_weighted_karate_club():
    graph = nx.karate_club_graph()
    network, weights = Multiplex(contact=Layer(graph, weight=True)), nx.to_numpy_array(graph)
    found = solvers.threshold(SIS, network)
    assert found.value == pytest.approx(0.4 / radius(weights), rel=1e-11)
    assert round(found.value, 4) == 0.0184
    p, after = last_step(SIS.bind(beta=0.1), network)
    assert after == pytest.approx(1 - 0.4 * p - (1 - p) * np.prod(1 - 0.1 * weights * p, axis=1))
    with pytest.raises(theory.ModelError, match=r"1 - \(1 - beta\)\*\*"):
        solvers.steady_state(SIS.bind(beta=0.2), network)
    faint = Multiplex(contact=Layer(np.array([[0, 5], [0.01, 0]]), weight=True, directed=True))
    assert not solvers.threshold(SIS.bind(mu=0.1), faint).reachable, "5 β would exceed 1"
    tries = sis("discrete", met(1 - (1 - beta) ** theory.weight))
    expected = brentq(lambda b: radius(1 - (1 - b) ** weights) - 0.4, 0, 0.5, xtol=1e-14)
    assert solvers.threshold(tries, network).value == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_reducible_directed_layer(seed):
    graph = nx.gnm_random_graph(40, 55 + 10 * seed, seed=seed, directed=True)
    rng = np.random.default_rng(seed)
    weights, volume = nx.to_numpy_array(graph) * rng.uniform(0.2, 2, (40, 40)), rng.random(40)
    network = Multiplex(contact=Layer(weights, weight=True, directed=True))
    model = sis("continuous", met(beta * sender(loud))).bind(loud=volume)
    found, acting = solvers.threshold(model, network), weights.T * volume
    assert found.value == pytest.approx(0.4 / radius(acting), rel=1e-9)
    assert found.value * acting @ found.mode == pytest.approx(0.4 * found.mode, abs=1e-9)
    p = solvers.steady_state(model.bind(beta=2 * found.value), network).by_node()
    assert p.max() > 0.1
    assert (1 - p) * 2 * found.value * (acting @ p) == pytest.approx(0.4 * p, abs=1e-10)


def test_an_acyclic_layer_has_no_threshold():
    chain = Layer(nx.path_graph(200, nx.DiGraph), directed=True)
    for layer in (chain, Snapshots([chain, chain])):
        assert solvers.threshold(SIS, Multiplex(contact=layer)).value == np.inf
    assert solvers.steady_state(SIS.bind(beta=0.9), Multiplex(contact=chain)).infected == 0


def test_in_and_out_degrees():
    graph = nx.gnm_random_graph(60, 200, seed=1, directed=True)
    network = Multiplex(contact=Layer(graph, directed=True))
    into, out = (np.array([k for _, k in each]) for each in (graph.in_degree, graph.out_degree))
    for sites in (network, JointDegrees.of(network)):
        found = solvers.threshold(SIS, sites, "hmf")
        assert found.value == pytest.approx(0.4 * out.sum() / (into @ out))
    p, after = last_step(SIS.bind(beta=0.3), network, "hmf")
    assert after == pytest.approx(1 - 0.4 * p - (1 - p) * (1 - 0.3 * out @ p / out.sum()) ** into)


@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_three_named_layers(method):
    names = {"home": 1, "work": 0.5, "shop": 0.1}
    graphs = {name: nx.gnm_random_graph(30, 50, seed=n) for n, name in enumerate(names)}
    model = sis("discrete", *(contact(beta * x, layer=name, by="I") for name, x in names.items()))
    matrices = [nx.to_numpy_array(graph) for graph in graphs.values()]
    if method == "hmf":
        matrices = [np.outer(m.sum(0), m.sum(0)) / m.sum() for m in matrices]
    expected = 0.4 / radius(sum(x * m for x, m in zip(names.values(), matrices, strict=True)))
    assert solvers.threshold(model, Multiplex(**graphs), method).value == pytest.approx(expected)


@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_activity_driven_sis(method):
    a, m = np.random.default_rng(1).random(50_000) ** 3, 3
    network = Multiplex(contact=ActivityDriven(a, links=m))
    tracemalloc.start()
    found = solvers.threshold(SIS, network, method)
    p, after = last_step(SIS.bind(beta=0.5), network, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * len(a)
    assert found.value == pytest.approx(0.4 / (m * (a.mean() + np.sqrt(np.mean(a**2)))))
    escape = (1 - a + a * (1 - 0.5 * p.mean()) ** m) * np.exp(-m * 0.5 * np.mean(a * p))
    assert np.allclose(after, 1 - 0.4 * p - (1 - p) * escape)


def test_activity_classes_and_senders():
    a, volume = np.array([0.1, 0.1, 0.6, 0.9]), np.array([1, 0.5, 0.5, 0.2])
    network = Multiplex(contact=ActivityDriven(a, links=2))
    expected = 0.4 / (2 * (a.mean() + np.sqrt(np.mean(a**2))))
    assert solvers.threshold(SIS, JointDegrees.of(network)).value == pytest.approx(expected)
    assert float(solvers.threshold(SIS, network, "hmf", digits=20).value) == pytest.approx(expected)
    model = sis("discrete", met(beta * sender(loud))).bind(loud=volume)
    expected = 0.4 / radius(2 * np.add.outer(a, a) * volume / 4)
    assert solvers.threshold(model, network).value == pytest.approx(expected)
    with pytest.raises(theory.MethodError, match="fraction rule on an activity-driven"):
        solvers.trajectory(sis("discrete", fraction(0.5, layer="contact", by="I")), network)
    with pytest.raises(ValueError, match="discrete"):
        solvers.threshold(sis("continuous", met(beta)), network)


@pytest.mark.parametrize(("directed", "steps"), [(False, 3), (True, 5), (False, 60)])
def test_a_cycle_of_snapshots(directed, steps):
    graphs = [nx.gnm_random_graph(25, 8, seed=seed, directed=directed) for seed in range(steps)]
    network = Multiplex(contact=Snapshots([Layer(each, directed=directed) for each in graphs]))
    matrices = [nx.to_numpy_array(graph).T for graph in graphs]
    found = solvers.threshold(SIS, network)
    turn = reduce(np.matmul, [0.6 * np.eye(25) + found.value * each for each in matrices[::-1]])
    assert radius(turn) == pytest.approx(1, rel=1e-8)
    assert turn @ found.mode == pytest.approx(found.mode, abs=1e-6)
    p, after = last_step(SIS.bind(beta=0.7), network, duration=5)
    escape = np.prod(1 - 0.7 * matrices[4 % steps] * p, axis=1)
    assert after == pytest.approx(1 - 0.4 * p - (1 - p) * escape)


def test_awareness_on_snapshots_and_counts_on_them():
    graphs = [nx.gnm_random_graph(12, 25, seed=seed) for seed in range(3)]
    network = Multiplex(Snapshots(graphs[:2]), Snapshots(graphs))
    model = models.uau_sis(lam=0.4, delta=0.3, mu=0.4, gamma=0.2)
    critical = solvers.threshold(model, network).value
    for factor in (0.9, 1.1):
        state = solvers.steady_state(model.bind(beta=factor * critical), network)
        assert (state.infected > 1e-4, state.period) == (
            factor > 1,
            6 if factor > 1 else state.period,
        )
    wary = sis("discrete", met(beta / (1 + neighbours(layer="contact", by="I"))))
    plain = solvers.threshold(SIS, network).value
    assert solvers.threshold(wary, network).value == pytest.approx(2 * plain)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_groups_of_several_sizes(method, clock):
    tuples = [(0, 1), (1, 2), (2, 0), (0, 3), (0, 1, 2), (2, 3, 4), (1, 3, 4, 5), (0, 2, 4, 5)]
    network = Multiplex(teams=Groups(tuples))
    model = sis(clock, group(beta, layer="teams", by="I"), recovery=0.1)
    pairs = nx.to_numpy_array(nx.Graph(tuples[:4]))
    k = pairs.sum(axis=0)
    largest = radius(pairs) if method == "mmca" else k @ k / k.sum()
    assert solvers.threshold(model, network, method).value == pytest.approx(0.1 / largest)
    p = solvers.steady_state(model.bind(beta=0.5), network, method).by_node()
    theta = {s: p[[n for g in tuples if len(g) == s for n in g]].mean() for s in (2, 3, 4)}
    for node in range(6):
        others = [[n for n in each if n != node] for each in tuples if node in each]
        chances = [p[g].prod() if method == "mmca" else theta[len(g) + 1] ** len(g) for g in others]
        tries = 0.5 * np.array(chances)
        field = tries.sum() if clock == "continuous" else 1 - np.prod(1 - tries)
        assert 0.1 * p[node] == pytest.approx((1 - p[node]) * field)
    assert p.min() > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_simplicial_contagion_has_a_fold(method):
    """dρ/dt = -ρ + Rρ(1 - ρ) + R_Δ ρ²(1 - ρ), with 4 neighbours and 3 triangles for each node."""
    ring = nx.circulant_graph(20, [1, 2])
    triples = Groups([(n, (n + 1) % 20, (n + 2) % 20) for n in range(20)])
    network, strength = Multiplex(contact=ring, triangles=triples), 2.5
    model = sis(
        "continuous", met(beta / 4), group(strength / 3, layer="triangles", by="I"), recovery=1
    )
    fold = 2 * np.sqrt(strength) - strength

    def rest(r, **start):
        return solvers.steady_state(model.bind(beta=r), network, method, **start).infected

    assert solvers.threshold(model, network, method).value == pytest.approx(1)
    for r in (fold + 1e-6, 0.8, 1.5):
        upper = np.roots([strength, r - strength, 1 - r]).max()
        assert rest(r) == pytest.approx(upper, rel=1e-7)
    assert rest(fold - 1e-4) == 0
    assert rest(0.8, infected=0.01) == 0
    assert rest(0.8, infected=0.5) == pytest.approx(rest(0.8))


def test_equal_households_share_the_mode():
    network = Multiplex.identical(nx.disjoint_union_all([nx.complete_graph(4)] * 10))
    found = solvers.threshold(SIS, network)
    assert found.value == pytest.approx(0.4 / 3)
    assert found.mode == pytest.approx(np.ones(40))
