"""The compiled loops and the generated code, against the same equations in NumPy."""

import networkx as nx
import numpy as np
import pytest
from pair_systems import system_of
from random_models import random_model, random_network

from betac import solvers
from betac.networks import JointDegrees, Layer, Multiplex
from betac.solvers.methods.pair import cavity, generated
from betac.solvers.methods.pair.system import Pair
from betac.theory import models

AWARE = models.self_awareness(lam=0.15, delta=0.6, mu=0.4, gamma=0.2, kappa=0.2, sigma=0.5)


def assert_alike(model, network):
    """At a random point, and at one where some states are of first order."""
    plain = system_of(model, network)
    plain.compiled, fast = False, Pair(plain.layout, plain.values, compiled=True)
    rng, count = np.random.default_rng(1), len(plain.states)
    for size in (1, 1e-120):
        shares = rng.random((count, len(network)))
        shares[np.isin(plain.states, model.infected)] *= size
        point = plain.begin(shares := shares / shares.sum(axis=0))
        messages = plain.messages(*plain.split(point))
        found = []
        for pair in (plain, fast):
            found.append([*pair.update(messages), pair.nodes(messages), pair.advance(point)])
            for kind in range(len(pair.layout.kinds)):
                joints, caused, exposure = pair.cavity(messages).sources(
                    kind, shares * (shares > 1e-80)
                )
                found[-1] += [joints, *caused[0], *caused[1], *exposure]
        for expected, ours in zip(*found, strict=True):
            np.testing.assert_allclose(ours, expected, rtol=1e-8, atol=1e-13 * size)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_random_declarations(seed):
    assert_alike(random_model(seed, most_states=5), random_network(seed, 14))


@pytest.fixture
def runs(monkeypatch):
    """Those of generated code, which now serves networks of any size."""
    calls, run = [], generated.run
    monkeypatch.setattr(cavity, "_WORTH_GENERATING", 0)
    monkeypatch.setattr(generated, "run", lambda *given: calls.append(1) or run(*given))
    return calls


@pytest.mark.slow
@pytest.mark.parametrize("model", [models.sir(), models.risk_perception()], ids=lambda x: x.name)
def test_generated_code_with_absorbing_states_and_with_counts(model, runs):
    assert_alike(model.bind(**dict.fromkeys(model.parameters, 0.3)), random_network(1, 14))
    assert runs


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_generated_code_with_weights_directions_and_values_by_node(clock, runs):
    rng, arcs = np.random.default_rng(2), nx.gnp_random_graph(14, 0.3, seed=1, directed=True)
    nx.set_edge_attributes(arcs, {edge: rng.uniform(0.5, 1) for edge in arcs.edges}, "weight")
    model = models.sis(clock=clock, beta=0.5, mu=rng.uniform(0.2, 0.8, 14))
    assert_alike(model, Multiplex(contact=Layer(arcs, weight="weight", directed=True)))
    assert runs


@pytest.mark.slow
def test_a_large_network_of_equal_nodes_has_the_values_of_its_degree_table():
    degrees = JointDegrees.regular(6, shared=6)
    network, model = degrees.sample(7000, rng=1), AWARE.bind(beta=0.2)
    assert len(network) * 3 > cavity._WORTH_GENERATING
    found = [
        (solvers.threshold(model, x, "pair").value, solvers.steady_state(model, x, "pair").infected)
        for x in (network, degrees)
    ]
    assert found[0] == pytest.approx(found[1], rel=1e-8)
