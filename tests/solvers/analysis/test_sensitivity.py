"""Derivatives against differences of the solvers' own results, and against closed forms."""

import pickle

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from random_models import random_network

from betac import networks, plots, solvers, theory
from betac.theory import models

NETWORK, REGULAR = random_network(1, 7), networks.JointDegrees.regular(4)


def test_plain_sis_follows_the_leading_eigenvector():
    matrix = nx.to_numpy_array(nx.karate_club_graph(), weight=None)
    values, vectors = np.linalg.eigh(matrix)
    radius, mode = values[-1], vectors[:, -1]
    found = solvers.sensitivity(models.sis(mu=0.4), networks.Multiplex.identical(matrix))
    found = pickle.loads(pickle.dumps(found))
    assert found.by_node("mu") == pytest.approx(mode**2 / radius)
    assert found.by_node("beta") == pytest.approx(-(mode**2))
    expected = -0.8 * matrix * np.outer(mode, mode) / radius**2
    assert found.by_edge("contact").toarray() == pytest.approx(expected)
    assert found.by_edge("awareness").nnz == 0


@pytest.mark.parametrize(("method", "others"), [("hmf", 4), ("pair", 3)])
def test_other_methods_give_the_parameters_alone(method, others):
    found = solvers.sensitivity(models.sis(clock="continuous", mu=0.7), REGULAR, method)
    assert found.by_parameter == {"mu": pytest.approx(1 / others, rel=1e-6)}
    with pytest.raises(theory.MethodError, match="mmca"):
        found.by_node("mu")


@pytest.mark.parametrize("gamma", [0, 1])
def test_the_end_of_a_range_has_a_derivative_from_inside(gamma):
    """β_c = μ/(k (1 - (1 - γ) a)), where the share a = 1 - δ/(λk) is aware."""
    model = models.uau_sis(clock="continuous", mu=1, lam=0.5, delta=1, gamma=gamma)
    found = solvers.sensitivity(model, REGULAR)
    assert found.by_parameter["gamma"] == pytest.approx(-1 / (2 * (1 + gamma) ** 2), rel=1e-6)


def test_a_corner_has_no_derivative():
    model = models.uau_sis(clock="continuous", mu=1, lam=0.25, delta=1, gamma=0)
    found = solvers.sensitivity(model, REGULAR)
    assert np.isnan(found.by_parameter["lam"]) and "none" in str(found)
    assert found.by_parameter["mu"] == pytest.approx(0.25)


def test_risk_perception_follows_its_closed_form():
    """β_c = μ exp(J/k)/k on a regular network."""
    network = networks.Multiplex.identical(nx.complete_graph(5))
    found = solvers.sensitivity(models.risk_perception(mu=0.4, J=2), network)
    assert found.elasticities == pytest.approx({"mu": 1, "J": 0.5})
    assert found.by_edge("contact").data == pytest.approx(-found.value / 10)


def test_a_final_size_follows_its_equation():
    """z = 1 - exp(-Rz), so dz/dR = z (1 - z)/(1 - R (1 - z))."""
    model = models.sir(clock="continuous", beta=0.5, mu=1)
    found = solvers.sensitivity(model, REGULAR, of="final_size")
    z = found.value
    assert found.by_parameter["beta"] == pytest.approx(4 * z * (1 - z) / (2 * z - 1), rel=1e-4)
    with pytest.raises(theory.MethodError, match='of="final_size"'):
        solvers.sensitivity(model, REGULAR, of="prevalence")


def test_a_closed_form_is_differentiated_in_symbols():
    found = solvers.sensitivity(models.risk_perception(mu=0.4, J=2), REGULAR)
    numbers = {sp.Symbol("mu"): 0.4, sp.Symbol("J"): 2, theory.k2: 4}
    for name, slope in found.by_parameter.items():
        assert float(found.formula(name).xreplace(numbers)) == pytest.approx(slope, rel=1e-6)
    with pytest.raises(theory.MethodError, match="no closed form in lam"):
        solvers.sensitivity(
            models.uau_sis(lam=0.35, delta=0.3, mu=0.4, gamma=0.25), NETWORK
        ).formula("lam")


def test_a_sweep_keeps_each_parameter():
    found = solvers.sweep(solvers.sensitivity, models.sis(), REGULAR, {"mu": [0.2, 0.4]}, workers=1)
    assert found["value"].values == pytest.approx([0.05, 0.1])
    assert found["derivative_mu"].values == pytest.approx([0.25, 0.25])
    assert found["elasticity_mu"].values == pytest.approx([1, 1])


def test_a_parameter_that_varies_by_node_is_listed_with_the_way_to_its_derivatives():
    ring = networks.Multiplex.identical(networks.ring(4))
    found = solvers.sensitivity(models.sis(mu=np.array([0.2, 0.3, 0.4, 0.5])), ring)
    assert ".by_node('mu')" in str(found)
    with pytest.raises(plots.PlotError, match="by_node"):
        plots.sensitivities(found)


@pytest.mark.parametrize("of", ["threshold", "prevalence"])
def test_the_derivative_at_a_node_that_never_forgets(of):
    network, node = networks.Multiplex.identical(nx.krackhardt_kite_graph()), np.eye(10)[3]

    def model(own, lam=0.3):
        delta = 0.6 * (1 - node) + own * node
        return models.uau_sis(beta=0.3, mu=0.4, lam=lam, delta=delta, gamma=0.2)

    def value(own):
        if of == "threshold":
            return solvers.threshold(model(own), network).value
        return solvers.steady_state(model(own), network).infected

    slope = (4 * value(1e-4) - value(2e-4) - 3 * value(0)) / 2e-4
    found = solvers.sensitivity(model(0), network, of=of)
    assert found.by_node("delta")[3] == pytest.approx(slope, rel=1e-5)
    with pytest.raises(ValueError, match=r"node 3 never leaves US or AS.*Give delta or lam a"):
        solvers.sensitivity(model(0, lam=0), network).by_node("mu")


def test_a_rate_that_is_infinite_at_an_isolated_node_has_derivatives():
    catch = theory.contact(sp.Symbol("beta") / theory.k2, layer="contact", by="I")
    recover = theory.spontaneous(sp.Symbol("mu"))
    stage = [theory.Transition("S", "I", catch), theory.Transition("I", "S", recover)]
    model = theory.Model(states=["S", "I"], infected="I", stages=[stage]).bind(mu=0.4)
    network = networks.Multiplex(contact=nx.path_graph(4), nodes=range(5))
    # The matrix is that of a random walk, whose stationary law follows the degrees.
    found = solvers.sensitivity(model, network).by_node("mu")
    assert found == pytest.approx([1 / 6, 1 / 3, 1 / 3, 1 / 6, 0], abs=1e-8)
