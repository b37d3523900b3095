"""On any declaration and any layers, the threshold is where the full equations stand still."""

import networkx as nx
import numpy as np
import pytest
from random_models import random_model, seeds

from betac import solvers
from betac.networks import ActivityDriven, Layer, Multiplex, Snapshots
from betac.solvers.dynamics import follow
from betac.solvers.methods.base import solver_of
from betac.solvers.problem import Problem
from betac.theory import MethodError, ModelError

NODES, TINY = 6, 1e-30


def random_layer(rng, kinds):
    def static(directed, weighted):
        graph = nx.cycle_graph(NODES, nx.DiGraph if directed else nx.Graph)
        graph.add_edges_from(rng.choice(NODES, 2, replace=False).tolist() for _ in range(4))
        nx.set_edge_attributes(graph, {e: rng.uniform(0.3, 1) for e in graph.edges}, "weight")
        return Layer(graph, weight=weighted, directed=directed)

    return {
        "plain": lambda: static(False, False),
        "directed": lambda: static(True, False),
        "weighted": lambda: static(bool(rng.integers(2)), True),
        "snapshots": lambda: Snapshots([static(False, False), static(True, True)]),
        "activity": lambda: ActivityDriven(rng.random(NODES), links=2),
    }[rng.choice(kinds)]()


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(16))
def test_a_tiny_infection_neither_grows_nor_shrinks(seed):
    model, rng = random_model(seed), np.random.default_rng(seed)
    method, closure = ("mmca", "hmf")[seed % 5 == 0], ("binomial", "mean")[seed % 3 == 0]
    kinds = ["plain", "directed"] + ["weighted"] * (method == "mmca")
    if model.clock == "discrete":
        kinds += ["activity"] + ["snapshots"] * (method == "mmca")
    network = Multiplex(random_layer(rng, kinds), random_layer(rng, kinds))
    try:
        found = solvers.threshold(model, network, method, closure=closure)
        if not (found.reachable and found.value > 0 and found.disease_free.period == 1):
            pytest.skip("no threshold at a state of rest")
        problem = Problem.checked(model.bind(beta=found.value), network, method, closure)
        radius = growth_in_a_turn(problem, found.disease_free.probabilities.T)
    except MethodError as refusal:
        pytest.skip(str(refusal))
    except (
        ModelError
    ) as error:  # A probability can exceed 1 at counts that a threshold never meets.
        assert "between 0 and 1" in str(error)
        pytest.skip(str(error))
    assert radius == pytest.approx(1, abs=1e-6)


def growth_in_a_turn(problem, free):
    system, period = solver_of(problem).system(problem), problem.period()
    infected = np.isin(system.states, problem.model.infected)
    columns = []
    for unit in np.eye(infected.sum() * NODES):
        point = free.copy()
        point[infected] = TINY * unit.reshape(-1, NODES)
        if period is None:
            after = system.advance(point)
        else:
            *_, after = follow(system, point, np.array([0, period]))
        columns.append(after[infected].ravel() / TINY)
    largest = np.linalg.eigvals(columns).real.max()
    return largest + (period is None and problem.model.clock == "continuous")
