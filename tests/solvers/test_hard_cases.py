"""Odd networks, limits of the parameters, and bad input."""

import networkx as nx
import numpy as np
import pytest
from catalogue import CONTACT_DRIVEN, name

from betac import networks, solvers, theory
from betac.networks import JointDegrees, Multiplex
from betac.theory import models

REGULAR = JointDegrees.regular(6)
KARATE = Multiplex.identical(nx.Graph(nx.karate_club_graph().edges))
PIECES = [nx.star_graph(9), nx.complete_graph(5), nx.path_graph(20), nx.empty_graph(3)]


@pytest.mark.parametrize(
    ("graph", "largest"),
    [
        (nx.path_graph(2), 1),
        (nx.complete_bipartite_graph(4, 25), 10),
        (nx.disjoint_union_all(PIECES), 4),
        (nx.cycle_graph(500), 2),
    ],
    ids=["two nodes", "bipartite", "components and isolated nodes", "ring"],
)
def test_with_an_empty_awareness_layer(graph, largest):
    result = solvers.threshold(
        models.uau_sis(lam=0.5, delta=0.3, mu=0.4, gamma=0), Multiplex(contact=graph)
    )
    assert result.value == pytest.approx(0.4 / largest, rel=1e-10)
    assert result.residual < 1e-6
    assert graph.degree[int(result.mode.argmax())] > 0


@pytest.mark.parametrize("method", theory.METHODS)
def test_no_contacts_give_no_threshold(method):
    model = models.heterogeneous_response(lam=0.5, delta=0.3, mu=0.4, alpha=2)
    with pytest.warns(networks.NetworkWarning, match="contact layer, which has no edges"):
        result = solvers.threshold(model, Multiplex(awareness=nx.cycle_graph(30)), method)
    assert (result.value, result.reachable) == (np.inf, False)


@pytest.mark.parametrize("distance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_next_to_both_thresholds(method, distance):
    """On a regular network the endemic share is 1 - threshold/rate."""
    network = REGULAR.sample(200, rng=1)
    state = solvers.steady_state(
        models.sis(clock="continuous", mu=0.6, beta=0.1 / (1 - distance)), network, method
    )
    assert state.infected == pytest.approx(distance, rel=1e-5)
    model = models.uau_sis(clock="continuous", lam=0.1 / (1 - distance), delta=0.6, mu=1, gamma=0)
    assert solvers.threshold(model, network, method).disease_free.aware == pytest.approx(
        distance, rel=1e-5
    )
    below = model.bind(lam=0.1 * (1 - distance))
    assert solvers.threshold(below, network, method).disease_free.aware == 0


@pytest.mark.slow
@pytest.mark.parametrize("model", CONTACT_DRIVEN, ids=name)
@pytest.mark.parametrize("method", ["hmf", "mmca", "pair"])
def test_a_trajectory_ends_in_the_steady_state(model, method):
    rest, path = (
        solvers.steady_state(model, KARATE, method),
        solvers.trajectory(model, KARATE, method, duration=80, points=5),
    )
    assert path.infected[0] == pytest.approx(0.2)
    assert path[-1].probabilities == pytest.approx(rest.probabilities, abs=1e-6)


def test_a_trajectory_follows_the_logistic_curve():
    path = solvers.trajectory(
        models.sis(clock="continuous", beta=0.5, mu=1), REGULAR, duration=3, infected=0.01
    )
    assert path.infected == pytest.approx(
        2 / 3 / (1 + (2 / 3 / 0.01 - 1) * np.exp(-2 * path.times)), rel=1e-7
    )


@pytest.mark.parametrize("method", ["hmf", "mmca", "pair"])
def test_the_limits(method):
    model = models.uau_sis(lam=0.3, delta=0.5, mu=0.4, gamma=0.5)
    plain = solvers.threshold(models.sis(mu=0.4), KARATE, method).value
    assert solvers.threshold(model.bind(delta=0), KARATE, method).value == pytest.approx(2 * plain)
    assert solvers.threshold(model.bind(delta=0, gamma=0), KARATE, method).value == np.inf
    assert solvers.threshold(model.bind(mu=0), KARATE, method).value == 0
    assert solvers.steady_state(
        model.bind(mu=0, beta=0.2), KARATE, method
    ).infected == pytest.approx(1)
    certain = model.bind(beta=1)
    ended = solvers.trajectory(certain, KARATE, method).infected[-1]
    assert solvers.steady_state(certain, KARATE, method).infected == pytest.approx(ended)


def test_a_discrete_threshold_above_1_is_out_of_reach():
    model, pair = (
        models.uau_sis(lam=0.9, delta=0.1, mu=0.9, gamma=0),
        Multiplex.identical(networks.ring(30)),
    )
    result = solvers.threshold(model, pair)
    assert 1 < result.value < np.inf
    assert not result.reachable
    assert "out of reach" in repr(result)
    assert solvers.threshold(model, pair, "pair").value == np.inf


@pytest.mark.slow
@pytest.mark.parametrize("method", theory.METHODS)
@pytest.mark.parametrize("parameter", ["lam", "delta", "mu", "alpha"])
def test_the_threshold_in_any_parameter(method, parameter):
    model = models.heterogeneous_response(lam=0.15, delta=0.3, mu=0.4, alpha=1.3)
    critical = model.bind(beta=solvers.threshold(model, KARATE, method).value)
    result = solvers.threshold(critical.bind(**{parameter: None}), KARATE, method, parameter)
    assert result.value == pytest.approx(model.values[parameter], rel=1e-6)


def test_a_parameter_that_moves_nothing_has_no_threshold():
    model = models.self_awareness(beta=0.1, lam=0.15, delta=0.6, mu=0.4, gamma=0, sigma=1)
    assert solvers.threshold(model, KARATE, parameter="kappa").value == np.inf


@pytest.mark.parametrize(("method", "neighbours"), [("hmf", 6), ("pair", 5)])
def test_the_metacritical_point(method, neighbours):
    model = models.uau_sis(clock="continuous", delta=0.6, mu=0.4, gamma=0)
    point = solvers.metacritical(model, REGULAR, method)
    assert point.value == pytest.approx(0.6 / neighbours)
    below, above = (
        solvers.threshold(model.bind(lam=f * point.value), REGULAR, method) for f in (0.9, 1.1)
    )
    assert below.value == pytest.approx(point.threshold)
    assert above.value > 1.05 * point.threshold


def test_a_broadcast_has_no_metacritical_point():
    model = models.mass_media(delta=0.6, mu=0.4, gamma=0, sigma=1)
    assert solvers.metacritical(model.bind(m=0), REGULAR).value == pytest.approx(0.1)
    with pytest.raises(theory.MethodError, match="no onset"):
        solvers.metacritical(model.bind(m=0.1), REGULAR)


def test_values_by_node():
    mu = np.linspace(0.2, 0.9, len(KARATE))
    largest = np.linalg.eigvals(KARATE.contact.toarray() / mu[:, None]).real.max()
    assert solvers.threshold(models.sis(mu=mu), KARATE).value == pytest.approx(1 / largest)


@pytest.mark.parametrize("graph", [nx.disjoint_union_all(PIECES), nx.empty_graph(30)])
def test_the_kernel_for_large_networks_agrees_with_scipy(graph, monkeypatch):
    network = Multiplex(awareness=graph, contact=nx.cycle_graph(len(graph)))
    model = models.uau_sis(lam=0.3, delta=0.5, mu=0.4, gamma=0.5)

    def solved():
        value = solvers.threshold(model, network).value
        # So near the threshold Newton's method takes over, with complex steps.
        return [value, *solvers.steady_state(model.bind(beta=1.01 * value), network).by_node()]

    expected = solved()
    monkeypatch.setattr("betac.solvers.equations.slopes._BEYOND_CACHE", 0)
    assert solved() == pytest.approx(expected, rel=1e-9)


SIS = models.sis(mu=0.4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: solvers.threshold(models.uau_sis(mu=0.4), REGULAR),
            "no value for delta, gamma, lam",
        ),
        (lambda: solvers.threshold(SIS, REGULAR, parameter="bet"), "Did you mean 'beta'"),
        (lambda: solvers.threshold(SIS, REGULAR, parameter="mu"), "no value for beta"),
        (lambda: solvers.threshold(SIS, REGULAR, "mmca"), "needs a Multiplex"),
        (lambda: solvers.threshold(SIS, nx.path_graph(3)), "Multiplex"),
        (lambda: solvers.threshold(SIS.bind(mu=[0.1, 0.2]), KARATE), "2 values.*34 nodes"),
        (lambda: solvers.threshold(SIS.bind(mu=np.full(34, 1.5)), KARATE), "mu = 1.5"),
        (
            lambda: solvers.threshold(models.uau_sis(mu=0.4, lam=0.1, delta=0.1, gamma=-1), KARATE),
            "gamma",
        ),
        (lambda: solvers.threshold(SIS, KARATE, digits=30), 'method="hmf"'),
        (lambda: solvers.threshold(SIS, REGULAR, by_class=True), "effective-degree"),
        (lambda: solvers.threshold(models.heterogeneous_lacs(mu=0.4, delta=0.5), REGULAR), "0/0"),
        (lambda: solvers.steady_state(SIS, REGULAR), "no value for beta"),
        (lambda: solvers.trajectory(SIS.bind(beta=0.1), REGULAR, duration=2.5), "whole number"),
        (lambda: solvers.trajectory(SIS.bind(beta=0.1), REGULAR, infected=20), "from 0 to 1"),
        (
            lambda: solvers.steady_state(SIS.bind(beta=0.1), REGULAR).by_node("ill"),
            "no state 'ill'",
        ),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_degree_class_that_hears_no_news_has_the_threshold_of_its_steady_states():
    """Its nodes are aware only after an infection, and must not be pooled with the other aware."""
    model = models.uau_sis(lam=0.15, delta=0.6, mu=0.4, gamma=0)
    degrees = JointDegrees({(0, 5): 0.5, (8, 5): 0.5})
    found = solvers.threshold(model, degrees, "pair").value
    below, above = (
        solvers.steady_state(model.bind(beta=x * found), degrees, "pair").infected
        for x in (0.999, 1.001)
    )
    assert below == 0 < above < 0.01
    closed = solvers.threshold(model, degrees, "master", form="closed").value
    assert found == pytest.approx(closed, rel=1e-4)


def test_an_infection_dies_out_beside_awareness_that_nearly_sustains_itself():
    rates = {"lam": 0.15, "delta": 0.6, "mu": 0.4, "gamma": 0, "kappa": 0.2, "sigma": 0.4}
    model = theory.models.self_awareness(**rates)
    tree = Multiplex.identical(nx.barabasi_albert_graph(50, 1, seed=2))
    below = model.bind(beta=0.99 * solvers.threshold(model, tree).value)
    assert solvers.steady_state(below, tree).infected == 0
