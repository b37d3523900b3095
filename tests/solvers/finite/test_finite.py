"""The theory of finite networks, against exact chains."""

import pickle

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from notation import undefined
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import binom

from betac import networks, solvers, theory
from betac.networks import JointDegrees, Multiplex
from betac.solvers.finite.cycles import Contacts
from betac.theory import Model, Transition, contact, models, spontaneous

SIS = models.sis(clock="continuous", mu=1)
BETA = sp.Symbol("beta")


def complete(nodes):
    return Multiplex.identical(1 - np.eye(nodes))


def exact(nodes, beta, mu=None):
    """The quasi-stationary mean, susceptibility and lifetime. Without mu the time is continuous."""
    n = np.arange(nodes + 1)
    if mu is None:
        up = beta * n * (nodes - n)
        change = np.diag(up[:-1], 1) + np.diag(1.0 * n[1:], -1) - np.diag(up + n)
    else:
        stay = (binom.pmf(n[: k + 1], k, 1 - mu) for k in n)
        new = (binom.pmf(n[: nodes - k + 1], nodes - k, 1 - (1 - beta) ** k) for k in n)
        change = np.array(list(map(np.convolve, stay, new))) - np.eye(nodes + 1)
    values, vectors = np.linalg.eig(change[1:, 1:].T)
    law = abs(vectors[:, values.real.argmax()])
    mean, square = (np.average(n[1:] ** power, weights=law) for power in (1, 2))
    return mean, square / mean - mean, -1 / values.real.max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("nodes", "mu"), [(50, None), (50, 0.4), (50, 1), (80, None), (80, 0.1), (80, 0.7)]
)
def test_the_exact_peak_of_a_complete_graph(nodes, mu):
    found = solvers.finite_threshold(models.sis(mu=mu) if mu else SIS, complete(nodes))
    ends = np.array([1, 1.5]) * (mu or 1) / nodes
    peak = minimize_scalar(lambda b: -exact(nodes, b, mu)[1], bounds=ends, options={"xatol": 1e-6})
    assert found.value == pytest.approx(peak.x, rel=0.01)
    assert found.limit < 0.9 * peak.x
    assert found.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("mu", [None, 0.4])
def test_a_table_of_degrees_stands_for_a_larger_complete_graph(mu):
    model, table = models.sis(mu=mu) if mu else SIS, JointDegrees.regular(199)
    ends = np.array([1, 1.25]) * (mu or 1) / 200
    peak = minimize_scalar(lambda b: -exact(200, b, mu)[1], bounds=ends, options={"xatol": 1e-6})
    assert solvers.finite_threshold(model, table, nodes=200).value == pytest.approx(peak.x, 0.01)


@pytest.mark.parametrize(("mu", "rel"), [(None, 0.03), (0.4, 0.2)])
def test_the_curves_of_a_complete_graph(mu, rel):
    found = solvers.finite_threshold(models.sis(mu=mu) if mu else SIS, complete(80), "mmca")
    values = found.value * np.array([0.9, 1, 1.1])
    mean, susceptibility, lifetime = np.transpose([exact(80, b, mu) for b in values])
    assert found.prevalence(values) == pytest.approx(mean / 80, rel=rel)
    assert found.susceptibility(values) == pytest.approx(susceptibility, rel=rel)
    assert found.extinction_time(values) == pytest.approx(lifetime, rel=rel)
    assert np.isnan(found.susceptibility(100 * found.value))
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_many_nodes_reach_the_constant_of_the_diffusion():
    found = solvers.finite_threshold(SIS, JointDegrees.regular(6), "hmf", nodes=10**7)
    assert (1 - found.limit / found.value) * 10**3.5 == pytest.approx(1.63, abs=0.02)


def test_a_table_and_its_regular_network_agree_and_the_best_method_is_taken():
    network = Multiplex.identical(networks.random_regular(300, 6, rng=1))
    table = solvers.finite_threshold(SIS, JointDegrees.regular(6), "pair", nodes=300)
    assert solvers.finite_threshold(SIS, network, "pair").value == pytest.approx(table.value, 2e-3)
    best = solvers.finite_threshold(SIS, network)
    assert best.limit == pytest.approx(solvers.threshold(SIS, network, "master").value)


def test_cycles_are_counted_beyond_those_of_a_tree():
    def excess(graph):
        return Contacts.of(nx.to_scipy_sparse_array(graph, dtype=float)).excess_competitors(1.2)

    assert excess(nx.balanced_tree(3, 3)) == 0
    # Each clique but one is a mode of eigenvalue 1, which adds 1 / (R (R - 1)).
    cliques = nx.disjoint_union_all([nx.complete_graph(60)] * 3)
    assert excess(cliques) == pytest.approx(2 / (1.2 * 0.2), rel=0.03)


def _reinforced():
    infect = contact(BETA * theory.neighbours(layer="contact", by="I"), layer="contact", by="I")
    moves = [Transition("S", "I", infect), Transition("I", "S", spontaneous(1))]
    return Model(states=("S", "I"), infected="I", transitions=moves)


def _waning(rate=0.02):
    infect = Transition("S", "I", contact(BETA, layer="contact", by="I"))
    moves = [infect, Transition("I", "R", spontaneous(1)), Transition("R", "S", spontaneous(rate))]
    return Model(states=("S", "I", "R"), infected="I", transitions=moves)


REGULAR = nx.random_regular_graph(6, 200, seed=1)
NEARLY_AWARE = models.uau_sis(clock="continuous", lam=0.102, delta=0.6, mu=1, gamma=0.5)


@pytest.mark.parametrize(
    ("model", "graph", "warning"),
    [
        (SIS, nx.star_graph(50), "about 4 nodes"),
        (SIS, nx.barbell_graph(20, 0), "Several parts"),
        (_reinforced(), REGULAR, "abrupt"),
        (NEARLY_AWARE, REGULAR, "Awareness is close"),
        (_waning(), REGULAR, "waves"),
    ],
)
def test_it_says_when_it_cannot_be_trusted(model, graph, warning):
    assert warning in repr(solvers.finite_threshold(model, Multiplex.identical(graph), "mmca"))


@pytest.mark.slow
def test_it_warns_of_triangles_only_where_contacts_are_sparse():
    def warns(graph):
        return "triangles" in repr(
            solvers.finite_threshold(SIS, Multiplex.identical(graph), "pair")
        )

    assert warns(nx.watts_strogatz_graph(200, 6, 0.2, seed=1))
    assert not warns(REGULAR)
    assert not warns(nx.watts_strogatz_graph(100, 30, 0.2, seed=1))
    assert not warns(nx.complete_graph(15))


def test_it_warns_of_immunity_where_that_matters():
    def warns(model):
        return "waves" in repr(solvers.finite_threshold(model, complete(100), "mmca"))

    # Where immunity lasts as long as the infection, the exact peak is 6% above the theory's.
    assert warns(_waning(1))
    assert not warns(_waning(10))
    assert not warns(models.sis(mu=0.4))


def test_it_warns_of_awareness_at_its_own_threshold_on_a_tree():
    # A tree is bipartite, so plain powers of the Jacobian alternate.
    tree = nx.barabasi_albert_graph(50, 1, seed=2)
    critical = 0.6 / np.linalg.eigvalsh(nx.to_numpy_array(tree))[-1]

    def warns(lam):
        model = models.uau_sis(lam=lam, delta=0.6, mu=0.4, gamma=0)
        found = solvers.finite_threshold(model, Multiplex.identical(tree), "mmca")
        return any("Awareness is close" in warning for warning in found.warnings)

    assert warns(0.95 * critical) and not warns(0.1 * critical)


def test_the_second_eigenvalue_and_the_closed_walks_of_a_lattice():
    spectrum = np.linalg.eigvalsh(networks.ring(40, 4).toarray() / 4)
    lattice = Contacts.of(networks.ring(40, 4).astype(float))
    assert lattice.second_eigenvalue() == pytest.approx(spectrum[-2], abs=1e-4)
    assert lattice.second_eigenvalue(elsewhere=True) == 0
    # With R = 1.5 an edge weighs 1/6, and on a tree g = 1 / (1 - 3 g / 36).
    on_tree = 1 / (1 - 4 * (6 - np.sqrt(24)) / 36)
    cycles = np.sum(1 / (1 - spectrum / 1.5)) - 40 * on_tree
    assert lattice.excess_competitors(1.5) == pytest.approx(1.5 * cycles - 1 / 0.75, abs=1e-3)


def test_the_neighbourhood_of_a_lattice():
    # Of the 4 × 4 ways to pick two neighbours, 6 pick two that are joined.
    lattice = Contacts.of(networks.ring(100, 4).astype(float))
    assert lattice.neighbourhood == pytest.approx((4, 6 / 16 - 4 / 100))


def test_it_warns_of_a_mean_field_on_sparse_contacts():
    assert (
        "mean field"
        in solvers.finite_threshold(SIS, Multiplex.identical(REGULAR), "mmca").warnings[0]
    )
    assert solvers.finite_threshold(SIS, complete(50), "mmca").warnings == ()


def test_a_ring_whose_nodes_are_all_alike_is_solved():
    model = models.sis(clock="continuous", mu=0.4)
    found = solvers.finite_threshold(model, Multiplex.identical(networks.ring(200)))
    assert found.limit < found.value < 1 and found.warnings


def test_a_table_needs_more_nodes_than_neighbours():
    with pytest.raises(ValueError, match="too few for the mean degree 6"):
        solvers.finite_threshold(SIS, JointDegrees.regular(6), nodes=6)


def test_no_threshold_is_a_result():
    found = solvers.finite_threshold(SIS.bind(mu=1), complete(2), "pair")
    assert found.value == np.inf and "none" in repr(found)


@pytest.mark.parametrize(
    ("model", "network", "options", "message"),
    [
        (SIS, JointDegrees.regular(6), {}, "nodes="),
        (SIS, complete(5), {"nodes": 5}, "has its own"),
        (SIS.bind(beta=1), complete(5), {"parameter": "mu"}, "factor of every"),
        (models.sir(mu=1), complete(5), {}, "no endemic state"),
        (models.sais(mu=1, kappa=1, gamma=0.5), complete(5), {}, "persistence"),
        (SIS, JointDegrees.power_law(3.5, low=3, high=np.inf), {"nodes": 100}, "largest degree"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(model, network, options, message):
    with pytest.raises(ValueError, match=message):
        solvers.finite_threshold(model, network, **options)


def test_an_outbreak_of_sir_takes_hold_as_on_a_tree():
    def dies(onward, neighbours):
        return quad(lambda t: np.exp(-t) * (1 + onward * np.expm1(-t / 2)) ** neighbours, 0, 50)[0]

    onward = brentq(lambda u: 1 - dies(u, 5) - u, 0.1, 1)
    model = models.sir(clock="continuous", beta=0.5, mu=1)
    found = solvers.outbreak_chance(model, Multiplex.identical(REGULAR))
    assert found.by_node == pytest.approx(np.full(200, 1 - dies(onward, 6)), rel=1e-3)
    assert solvers.outbreak_chance(model.bind(beta=0.24), Multiplex.identical(REGULAR)).value == 0


def test_an_outbreak_of_reed_and_frost_follows_the_arcs():
    graph = nx.DiGraph([*REGULAR.edges, *(e[::-1] for e in REGULAR.edges), (200, 0), (1, 201)])
    network = Multiplex(contact=networks.Layer(graph, directed=True))
    onward = brentq(lambda u: 1 - (1 - 0.3 * u) ** 5 - u, 0.1, 1)
    found = solvers.outbreak_chance(models.sir(beta=0.3, mu=1), network).by_node
    by_label = dict(zip(network.nodes, found, strict=True))
    assert by_label[5] == pytest.approx(1 - (1 - 0.3 * onward) ** 6, rel=1e-3)
    assert (by_label[200], by_label[201]) == pytest.approx((0.3 * by_label[5], 0), rel=1e-3)


def test_an_outbreak_of_continuous_sis_takes_hold_as_often_as_its_node_is_infected():
    model = SIS.bind(beta=0.4)
    network = Multiplex.identical(nx.Graph(list(nx.karate_club_graph().edges)))
    for method in ("mmca", "pair"):
        expected = solvers.steady_state(model, network, method).by_node()
        assert solvers.outbreak_chance(model, network, method).by_node == pytest.approx(expected)


@pytest.mark.parametrize("model", [SIS, models.self_awareness(), models.heterogeneous_response()])
def test_the_derivation_defines_its_symbols(model):
    found = theory.derive(model, "finite")
    assert [step.name for step in found][-4:-1] == ["branching", "diffusion", "threshold"]
    assert undefined(found, model) == []
    if model is SIS:
        assert "h_j = Σ_i β b_ji u_i\n    μ u_i = h_i (1 - u_i)" in repr(found)
