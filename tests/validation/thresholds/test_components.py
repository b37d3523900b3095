"""Networks in which the disease cannot reach every node, against their exact chains."""

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from scipy.optimize import minimize_scalar

from betac import theory
from betac.networks import Groups, Layer, Multiplex
from betac.solvers.inputs.start import Start
from betac.theory import Model, Transition, models, spontaneous
from betac.validation import simulated_threshold
from betac.validation.engines.threads import ThreadPool
from betac.validation.thresholds.components import Components
from betac.validation.thresholds.experiment import Experiment
from betac.validation.thresholds.replicas import CoupledReplicas, SeparateReplicas

MU, BETA = 0.2, sp.Symbol("beta")


def clique(nodes):
    return [(i, j) for i in nodes for j in nodes if i != j]


ARCS = {
    "one sink": [*clique(range(6)), (0, 6)],
    "cycle with sinks": [(0, 1), (1, 2), (2, 0), *((i % 3, i) for i in range(3, 7))],
    "components": [*clique(range(5)), *clique((5, 6))],
    "fed and feeding": [*clique((0, 1)), (0, 2), *clique(range(2, 6)), (2, 6), *clique((6, 7))],
}


def directed(arcs):
    return Multiplex(contact=Layer(nx.DiGraph(arcs), directed=True))


def exact_moments(arcs, clock, beta):
    """⟨n⟩ and ⟨n²⟩ under the slowest mode of the chain of SIS on all sets of cases."""
    acts = nx.to_numpy_array(nx.DiGraph(arcs))
    sets = np.arange(2 ** len(acts))
    cases = sets[:, None] >> np.arange(len(acts)) & 1
    if clock == "discrete":
        moves = np.ones((len(sets), 1))
        for chance in np.where(cases, 1 - MU, 1 - (1 - beta) ** (cases @ acts)).T[:, :, None]:
            moves = np.hstack([moves * (1 - chance), moves * chance])
    else:
        rates = np.where(cases, MU, beta * cases @ acts)
        moves = np.diag(-rates.sum(axis=1))
        moves[sets[:, None], sets[:, None] ^ 1 << np.arange(len(acts))] = rates
    values, vectors = np.linalg.eig(moves[1:, 1:].T)
    law, counts = abs(vectors[:, values.real.argmax()]), cases[1:].sum(axis=1)
    return np.array([counts, counts**2]) @ law / law.sum()


def by_count(clock):
    """SIS once more, in a form that only the general engines take."""
    cases = theory.neighbours(layer="contact", by="I")
    rate = 1 - (1 - BETA) ** cases if clock == "discrete" else BETA * cases
    moves = [Transition("S", "I", spontaneous(rate)), Transition("I", "S", spontaneous(MU))]
    given = {"stages": [moves]} if clock == "discrete" else {"transitions": moves}
    return Model(states=("S", "I"), infected="I", **given)


@pytest.mark.parametrize(
    ("model", "coupled"),
    [
        (models.sis(mu=MU), False),
        (models.sis(clock="continuous", mu=MU), False),
        (models.sis(clock="continuous", mu=MU), True),
        pytest.param(by_count("discrete"), False, marks=pytest.mark.slow),
        pytest.param(by_count("continuous"), False, marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize(("name", "beta"), [("cycle with sinks", 0.2), ("fed and feeding", 0.1)])
def test_every_engine_samples_the_quasi_stationary_law(name, beta, model, coupled):
    with ThreadPool(1, False, "") as pool:
        experiment = Experiment(model, directed(ARCS[name]), "beta", None, pool, 1)
        positions, required = np.log([beta]), experiment.infected[:, None]
        initial = Components(experiment, experiment.start(None, 0)).initial_condition(positions)
        given = experiment, positions, initial.start, required, initial.component
        replicas = CoupledReplicas(*given, 16) if coupled else SeparateReplicas(*given)
        seen = replicas.advance(2500, 10, lambda counts: counts[..., [1]] ** [1, 2])
    means, exact = seen[500:, 0].mean(axis=0), exact_moments(ARCS[name], model.clock, beta)
    errors = 4 * means.std(axis=0, ddof=1) / np.sqrt(len(means))
    assert np.all(abs(means.mean(axis=0) - exact) < errors) and np.all(errors < 0.08 * exact)


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
@pytest.mark.parametrize(
    "name", ["one sink", pytest.param("cycle with sinks", marks=pytest.mark.slow), "components"]
)
def test_the_peak_is_that_of_the_exact_chain(name, clock):
    def fall(position):
        mean, square = exact_moments(ARCS[name], clock, np.exp(position))
        return mean - square / mean

    exact = np.exp(minimize_scalar(fall, bounds=(-4, -0.3), options={"xatol": 1e-3}).x)
    model = models.sis(clock=clock, mu=MU)
    found = simulated_threshold(model, directed(ARCS[name]), precision=0.07, workers=1, rng=1)
    assert found.status == "ok" and found.interval[0] < exact < found.interval[1]


def held(model, network, start=None):
    """The nodes that some long run begins with as cases."""
    with ThreadPool(1, False, "") as pool:
        experiment = Experiment(model, network, "beta", None, pool, 1, start)
        begun = experiment.start(1.0, 0) if start is None else Start.of(model, network, start)
        initial = Components(experiment, begun).initial_condition(np.log([0.05, 0.1]))
    return {network.nodes[node] for node in initial.start.chances()[1].nonzero()[0]}


def test_a_small_dense_component_outlasts_a_large_sparse_one():
    graph = nx.disjoint_union(nx.path_graph(30), nx.complete_graph(8))
    with pytest.warns(UserWarning, match="part of 8 nodes"):
        assert held(models.sis(mu=MU), Multiplex(contact=graph)) == set(range(30, 38))
    assert held(models.sis(mu=MU), Multiplex(contact=graph), {"I": [3]}) <= set(range(30))


def test_groups_join_their_members_and_a_rate_of_zero_cuts_a_node_off():
    catch = Transition("S", "I", theory.group(BETA, layer="contact", by="I"))
    moves = [catch, Transition("I", "S", spontaneous(MU))]
    model = Model(states=("S", "I"), infected="I", transitions=moves)
    groups = Groups([(0, 1, 2), (1, 2, 3), (0, 2, 3), (0, 1, 3), (4, 5, 6)])
    assert held(model, Multiplex(contact=groups)) == {0, 1, 2, 3}
    moves[0] = Transition("S", "I", theory.contact(BETA * sp.Symbol("x"), layer="contact", by="I"))
    model = Model(states=("S", "I"), infected="I", transitions=moves).bind(x=[0, 1, 1, 1])
    assert held(model, Multiplex(contact=nx.complete_graph(4))) == {1, 2, 3}
