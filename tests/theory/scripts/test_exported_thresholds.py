"""A script finds its threshold from its own equations, edited or not."""

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from exported import fields, in_octave, loaded, needs_octave
from random_models import random_model, random_network, seeds
from scipy import sparse
from scipy.sparse.linalg import eigsh

from betac import solvers, theory
from betac.networks import JointDegrees, Layer, Multiplex
from betac.theory import Model, Transition, contact, models, population, share, spontaneous

beta, mu = sp.symbols("beta mu")
STAR = nx.to_numpy_array(nx.star_graph(4))  # Its largest eigenvalue is 2.
HEALTHY = np.tile([1.0, 0], (5, 1))


def sis(*causes, recovery=0.4):
    moves = [Transition("S", "I", *causes), Transition("I", "S", spontaneous(recovery))]
    return Model(states=("S", "I"), infected="I", transitions=moves)


def met(rate):
    return contact(rate, layer="contact", by="I")


def edited(model, method, change, **options):
    """With the first definition changed."""
    derived = theory.derive(model, method, **options)
    first = derived["definitions"].equations[0]
    return derived.replace(sp.Eq(first.lhs, change(first.rhs)))


def squared_beta(model):
    return edited(model, "mmca", lambda escape: escape.subs(beta, beta**2))


def test_an_edited_equation_moves_the_step_and_the_threshold():
    model = models.sis(beta=0.3, mu=0.4)
    script, ill = loaded(model, squared_beta(model)), np.linspace(0.1, 0.5, 5)
    escape = np.prod(1 - 0.3**2 * STAR * ill, axis=1)
    after = script["change"](0, np.column_stack([1 - ill, ill]), {"contact": STAR})
    assert after[:, 1] == pytest.approx(0.6 * ill + (1 - ill) * (1 - escape), rel=1e-12)
    assert script["threshold"](HEALTHY, {"contact": STAR}) == pytest.approx(0.2**0.5, rel=1e-9)


@pytest.mark.slow
@needs_octave
def test_an_edited_equation_in_matlab(tmp_path):
    model = models.sis(mu=0.4)
    source = theory.export(model, squared_beta(model), "matlab")
    commands = "[~, value] = equations(0, p, net)"
    found = in_octave(tmp_path, source, commands, p=HEALTHY, net={"contact": STAR})
    assert found["value"].item() == pytest.approx(0.2**0.5, rel=1e-9)


def test_a_link_that_leads_back_is_left_out_by_degree():
    """θ with k - 1, written in the share of the susceptible."""
    model = models.sis(clock="continuous", mu=1)
    derived = theory.derive(model, "hmf")
    (theta,), well = derived["definitions"].equations, derived["evolution"].equations[0].lhs.expr
    mean = theta.rhs.as_numer_denom()[1]
    onward = mean.func((theory.k2 - 1) * (1 - well)) / mean
    script = loaded(model, derived.replace(sp.Eq(theta.lhs, onward)))
    found = script["threshold"](HEALTHY[:2], {"P": [0.5, 0.5], "k2": [2, 6]})
    assert found == pytest.approx(4 / (20 - 4), rel=1e-9)


def test_edited_equations_keep_their_kinds_of_layer():
    model, graph = models.sis(mu=0.4), nx.from_numpy_array(STAR / 2)
    network = Multiplex(contact=Layer(graph, weight=True))
    script = loaded(model, edited(model, "mmca", lambda escape: escape**2, network=network))
    assert script["threshold"](HEALTHY, {"contact": STAR / 2}) == pytest.approx(0.4 / 2)


def test_an_edit_that_infects_without_a_case_has_no_threshold():
    model = models.sis(mu=0.4)
    script = loaded(model, edited(model, "mmca", lambda escape: escape * 0.99))
    with pytest.raises(ValueError, match="needs no infected node"):
        script["threshold"](HEALTHY, {"contact": STAR})


@pytest.mark.parametrize(
    ("model", "right"),
    [
        (sis(met(beta), recovery=0), 0),
        (sis(spontaneous(beta * sp.sqrt(share(by="I")))), 0),
        (sis(spontaneous(beta * share(by="I") ** 2)), np.inf),
        (sis(spontaneous(beta * sp.log(1 + 2 * share(by="I")))), 0.2),
        (sis(spontaneous(beta * sp.Min(2 * share(by="I"), 1))), 0.2),
        (sis(met(sp.Symbol("tau"))), 0.2),
        (sis(met(beta), population(beta, by="I")), 0.4 / np.linalg.eigvalsh(STAR + 0.2).max()),
    ],
)
def test_thresholds_by_hand(model, right):
    assert loaded(model)["threshold"](HEALTHY, {"contact": STAR}) == pytest.approx(right, rel=1e-9)


def test_arcs_without_a_cycle_get_no_finite_threshold():
    threshold = loaded(models.sis(mu=0.4))["threshold"]
    assert threshold(HEALTHY, {"contact": np.eye(5, k=1)}) == np.inf
    with pytest.raises(ArithmeticError, match="no cycle"):
        threshold(np.eye(2)[[0] * 60], {"contact": np.triu(np.ones((60, 60)), 1)})


def test_a_rate_that_the_infected_never_meet_needs_no_value():
    found = loaded(models.sirs(mu=0.4))["threshold"](np.eye(3)[[0] * 5], {"contact": STAR})
    assert found == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (sis(met(beta), spontaneous(0.1)), "with nobody infected"),
        (sis(met(beta * (2 + sp.cos(theory.time) ** 2))), "whole period"),
        (sis(met(sp.Symbol("a") * sp.Symbol("b"))), "no beta"),
        (sis(theory.fraction(0.3, layer="contact", by="I", rate=beta)), "fraction rule"),
        (
            Model(
                states=("S", "A", "I"),
                infected="I",
                transitions=[
                    *sis(met(beta)).declared.transitions,
                    Transition("S", "A", spontaneous(beta)),
                ],
            ),
            "depends on beta",
        ),
    ],
)
def test_a_script_without_a_threshold_says_why(model, reason):
    script = loaded(model)
    assert "threshold" not in script
    assert reason in " ".join(script["__doc__"].split())


@pytest.mark.slow
def test_a_network_too_large_for_a_dense_matrix():
    size, rng = 50_000, np.random.default_rng(1)
    arcs = sparse.coo_array((np.ones(2 * size), rng.integers(size, size=(2, 2 * size))))
    arcs.resize(size, size)
    matrix = 1.0 * ((arcs + arcs.T).tocsr() > 0)
    found = loaded(models.sis(mu=0.4))["threshold"](np.eye(2)[[0] * size], {"contact": matrix})
    assert found == pytest.approx(0.4 / eigsh(matrix, 1, which="LA")[0][0], rel=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:aware=.* does nothing", "ignore:Left without the disease")
@pytest.mark.parametrize("seed", seeds(24))
def test_the_script_of_a_random_declaration_agrees_with_the_solvers(seed):
    model, network, method = random_model(seed), random_network(seed, 5), "mmca"
    if seed // 2 % 2:
        network, method = JointDegrees.of(network), "hmf"
    try:
        start = {"infected": 0.2, "aware": 0.3, "duration": 2, "points": 2}
        path = solvers.trajectory(model, network, method, **start).probabilities
    except theory.MethodError:
        with pytest.raises(theory.MethodError):
            theory.export(model, method)
        return
    script, given = loaded(model, method), fields(network)
    # In continuous time a fraction rule jumps within a fixed step.
    jumps = theory.Feature.FRACTION in model.features and method == "mmca"
    error = 1e-12 if model.clock == "discrete" else 1e-2 if jumps else 1e-5
    assert script["run"](path[0], given, 2) == pytest.approx(path[-1], abs=error)
    if "threshold" not in script:
        assert theory.time in model.structure.symbols
        return
    found = solvers.threshold(model, network, method)
    value = script["threshold"](found.disease_free.probabilities, given)
    assert value == pytest.approx(found.value, rel=1e-6)
