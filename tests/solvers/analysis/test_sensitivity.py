"""Derivatives against differences of the solvers' own results, and against closed forms."""

import pickle
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from catalogue import VALUES
from random_models import random_model, random_network, seeds
from scipy import sparse

from betac import networks, solvers, theory
from betac.theory import Model, Transition, contact, models, population, spontaneous

NETWORK, REGULAR = random_network(1, 7), networks.JointDegrees.regular(4)
NUMBERS = VALUES | {"beta": 0.45, "J": 0.7, "p": 0.3, "rho": 0.6, "omega": 0.3}
GALLERY = ["sis", "uau_sis", "self_awareness", "heterogeneous_response", "vaccination"]
SLOWER = ["mass_media", "seir", "sirs", "uau_sir", "uau_seis", "quarantine", "two_informations"]
SLOWER += ["two_diseases", "sais", "awareness_levels"]


def measured(of, model, network):
    if of == "threshold":
        return solvers.threshold(model, network).value
    return solvers.steady_state(model, network).infected


def difference(function, step=1e-4):
    return (function(step) - function(-step)) / (2 * step)


def assert_matches(model, network, of, names):
    """Along a random direction in the nodes' values of each name, and in each layer's weights."""
    found, rng = solvers.sensitivity(model, network, of=of), np.random.default_rng(0)
    close = partial(pytest.approx, rel=1e-6, abs=1e-7)
    for name in set(names) - {found.parameter}:
        way = rng.random(len(network))

        def by_node(step, name=name, way=way):
            return measured(of, model.bind(**{name: model.values[name] + step * way}), network)

        assert found.by_node(name) @ way == close(difference(by_node)), name
    for name in model.structure.layers:
        layer, directed = network.static(name).outgoing, network.static(name).directed
        way = (layer > 0) * rng.random(layer.shape)
        way = sparse.csr_array(way if directed else way + way.T)

        def by_edge(step, name=name, layer=layer, way=way, directed=directed):
            layers = {each: network.static(each) for each in network.layers}
            layers[name] = networks.Layer(layer + step * way, weight=True, directed=directed)
            return measured(of, model, networks.Multiplex(**layers))

        total = (found.by_edge(name) * way).sum() / (1 if directed else 2)
        assert total == close(difference(by_edge)), name


def built(name):
    model = getattr(models, name)()
    return model.bind(**{each: NUMBERS[each] for each in model.parameters})


@pytest.mark.parametrize(
    "name", [*GALLERY, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOWER)]
)
def test_the_gallery_by_node_and_by_edge(name):
    model = built(name)
    for of in ["threshold"] + ["prevalence"] * model.endemic:
        assert_matches(model, NETWORK, of, model.parameters)


@pytest.mark.parametrize("clock", ["stages", "transitions"])
def test_weights_directions_senders_shares_and_the_population_together(clock):
    beta, care, lam, mu = sp.symbols("beta care lam mu")
    fear = 1 - theory.share(by="A") / 2
    moves = [
        Transition("S", "A", contact(lam * theory.weight**2, layer="awareness", by=["A", "I"])),
        Transition("S", "A", population(care / 5, by="A")),
        Transition("A", "S", spontaneous(mu * fear / 2)),
        Transition(
            "S",
            "I",
            contact(beta * fear * theory.sender(care), layer="contact", by="I"),
            population(beta / 3, by="I"),
        ),
        Transition("A", "I", contact(beta * care, layer="contact", by="I")),
        Transition("I", {"A": care, "S": 1 - care}, spontaneous(mu)),
    ]
    timing = {clock: [moves] if clock == "stages" else moves}
    model = Model(states=list("SAI"), aware="A", infected="I", **timing)
    rng = np.random.default_rng(1)
    model = model.bind(beta=0.8, care=rng.uniform(0.4, 0.8, 7), lam=0.6, mu=0.3)
    layers = {
        name: networks.Layer(
            NETWORK.layer(name) * rng.uniform(0.4, 0.9, (7, 7)), weight=True, directed=True
        )
        for name in NETWORK.layers
    }
    for of in ("threshold", "prevalence"):
        assert_matches(model, networks.Multiplex(**layers), of, model.parameters)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(16))
def test_random_declarations(seed):
    """A parameter `scale` enters every second transition. What has no adjoint says so."""
    old, scale = random_model(seed, most_states=5).declared, sp.Symbol("scale")
    if theory.time in old.observables:
        pytest.skip("periodic rates take long, and have no adjoint")
    stages = [
        [
            t.with_causes(replace(c, rate=c.rate * scale ** (n % 2)) for c in t.causes)
            for n, t in enumerate(stage, 1)
        ]
        for stage in old.stages
    ]
    timing = {"stages": stages} if old.clock == "discrete" else {"transitions": stages[0]}
    model = Model(states=old.states, infected=old.infected, aware=old.aware, **timing)
    model, network = model.bind(beta=0.8, scale=0.9), random_network(seed, 6)
    for of in ["threshold"] + ["prevalence"] * model.endemic:
        if not 0 < measured(of, model, network) < np.inf:
            continue
        found = solvers.sensitivity(model, network, of=of)
        expected = difference(lambda x, of=of: measured(of, model.bind(scale=0.9 + x), network))
        assert found.by_parameter["scale"] == pytest.approx(expected, rel=1e-6, abs=1e-7)
        try:
            assert_matches(model, network, of, model.parameters)
        except theory.MethodError as error:
            assert "no derivatives by node and by edge" in str(error)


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


def test_counts_are_refused_by_node_and_differenced_by_parameter():
    """β_c = μ exp(J/k)/k on a regular network."""
    network = networks.Multiplex.identical(nx.complete_graph(5))
    found = solvers.sensitivity(models.risk_perception(mu=0.4, J=2), network)
    assert found.elasticities == pytest.approx({"mu": 1, "J": 0.5}, rel=1e-6)
    with pytest.raises(theory.MethodError, match="counts of neighbours"):
        found.by_edge("contact")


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
        solvers.sensitivity(built("uau_sis"), NETWORK).formula("lam")


def test_a_sweep_keeps_each_parameter():
    found = solvers.sweep(solvers.sensitivity, models.sis(), REGULAR, {"mu": [0.2, 0.4]}, workers=1)
    assert found["value"].values == pytest.approx([0.05, 0.1])
    assert found["derivative_mu"].values == pytest.approx([0.25, 0.25])
    assert found["elasticity_mu"].values == pytest.approx([1, 1])
