"""All pairs of nodes at each number of cases, against exact chains."""

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from scipy import sparse
from scipy.optimize import minimize_scalar

from betac import networks, solvers, validation
from betac.networks import Multiplex
from betac.solvers.finite.all_pairs import AllPairs
from betac.solvers.finite.basis import checked
from betac.solvers.finite.branching import Branching
from betac.solvers.finite.matching import matched, pair_infected
from betac.solvers.finite.reduction import Reduced, classes, reduced
from betac.theory import Model, Transition, contact, models, spontaneous

SIS = models.sis(clock="continuous", mu=1)
THREE_DIGITS = {"xatol": 1e-3}


def moments(generator, cases):
    """The mean and the susceptibility of the quasi-stationary law. The first state absorbs."""
    leaving = generator.sum(axis=1)
    change = sparse.csr_array((generator - sparse.diags_array(leaving)).T)[1:, 1:] / leaving.max()
    law, before = np.ones(len(cases) - 1), 0
    while abs(law - before).sum() > 1e-8:
        before = law / law.sum()
        law = before + 0.9 * (change @ before)
        law /= law.sum()
    mean, square = (np.average(cases[1:] ** power, weights=law) for power in (1, 2))
    return mean, square / mean - mean


def every_state(rates):
    """Continuous SIS, in which k infects i at rates[i, k]."""
    states, bits = np.arange(2 ** len(rates))[:, None], 2 ** np.arange(len(rates))
    infected = (states & bits > 0).astype(float)
    flips = infected + (1 - infected) * (infected @ rates.T)
    places = (np.repeat(states, len(rates)), (states ^ bits).ravel())
    return moments(sparse.csr_array((flips.ravel(), places)), infected.sum(axis=1))


def exact_peak(chain, guess):
    return minimize_scalar(
        lambda b: -chain(b)[1], bounds=(guess / 2, 2 * guess), options=THREE_DIGITS
    ).x


def star(beta, leaves=40):
    """The state 2 l + h has l infected leaves, and an infected hub if h is 1."""
    sick, hub = np.divmod(np.arange(2 * leaves + 2.0), 2)
    moves = [sick[2:], hub[1:], (beta * sick * (1 - hub))[:-1], (beta * (leaves - sick) * hub)[:-2]]
    return moments(sparse.diags_array(moves, offsets=[-2, -1, 1, 2]), sick + hub)


def unshielded(sizes, rates):
    nothing = np.zeros_like(rates)
    return Reduced(np.array(sizes, float), rates, nothing, nothing[0], np.full(len(sizes), 0.2))


def test_the_closure_is_exact_on_a_star_and_on_a_complete_graph():
    hub_and_leaves = AllPairs(unshielded([1, 40], 1 - np.eye(2)), 25, gap=0)
    assert hub_and_leaves.moments(0.25) == pytest.approx(star(0.25), rel=1e-3)
    rates = 1 - np.eye(10)
    complete = AllPairs(unshielded(np.ones(10), rates), 8)
    assert complete.moments(0.15) == pytest.approx(every_state(0.15 * rates), rel=1e-3)


def test_keeping_few_numbers_of_cases_hardly_moves_the_peak():
    # On a star the pairs change most quickly with the number of cases.
    pairs = AllPairs(unshielded([1, 150], 1 - np.eye(2)), 50)
    assert len(pairs.levels.n) < 25
    assert pairs.peak(0.1) == pytest.approx(exact_peak(lambda b: star(b, 150), 0.1), rel=0.01)


def test_a_class_is_the_same_as_its_nodes():
    sizes, rates = (
        [1, 1, 4, 3],
        np.array([[0, 1, 1, 1], [1, 0, 0, 1], [1, 0, 0, 0], [1, 1, 0, 0.0]]),
    )
    nodes = np.repeat(range(4), sizes)
    each = AllPairs(unshielded(np.ones(9), rates[np.ix_(nodes, nodes)]), 7).moments(0.6)
    assert AllPairs(unshielded(sizes, rates), 7).moments(0.6) == pytest.approx(each, rel=1e-3)


def weighted_arcs():
    rng = np.random.default_rng(1)
    return nx.to_numpy_array(nx.wheel_graph(12)) * rng.uniform(0.3, 1.5, (12, 12))


@pytest.mark.slow
@pytest.mark.parametrize(
    "rates",
    [nx.to_numpy_array(nx.ring_of_cliques(3, 4)), weighted_arcs()],
    ids=["cliques", "weighted arcs"],
)
def test_the_peak_of_a_graph_whose_every_state_is_followed(rates):
    layer = networks.Layer(rates.T, weight=True, directed=True)
    found = solvers.finite_threshold(SIS, Multiplex(contact=layer))
    peak = exact_peak(lambda beta: every_state(beta * rates), found.value)
    # On a dozen nodes the top is so flat that its place is ill defined. So its height judges.
    top, there, at_limit = (every_state(x * rates)[1] for x in (peak, found.value, found.limit))
    assert at_limit < 0.99 * top < there
    assert found.all_pairs and "all pairs" in repr(found)
    heights = found.susceptibility(found.value * np.array([0.99, 1, 1.01]))
    assert heights.argmax() == 1


def test_the_peak_of_a_star_beside_smaller_components():
    graph = nx.disjoint_union_all([nx.star_graph(40), nx.path_graph(3), nx.empty_graph(2)])
    found = solvers.finite_threshold(SIS, Multiplex.identical(graph))
    assert found.value == pytest.approx(exact_peak(star, 0.25), rel=0.01)
    assert not any("Several parts" in warning for warning in found.warnings)


def test_a_clique_that_peaks_first_is_not_outweighed_by_a_larger_component():
    graph = nx.disjoint_union(nx.complete_graph(8), nx.cycle_graph(40))
    peak = exact_peak(lambda beta: every_state(beta * (1 - np.eye(8))), 0.2)
    found = solvers.finite_threshold(SIS, Multiplex.identical(graph))
    assert found.value == pytest.approx(peak, rel=0.01)


def test_another_component_near_its_threshold_is_a_warning():
    graph = nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(11))
    found = solvers.finite_threshold(SIS, Multiplex.identical(graph), "pair")
    assert found.all_pairs and "Several parts" in found.warnings[0]


def reduction(model, graph):
    branching = Branching(checked(model, Multiplex.identical(graph), "mmca", "beta"), "beta")
    labels = classes(branching.infections, np.ones(len(graph)))
    return reduced(branching, 1.3 * branching.threshold, labels)


def test_continuous_sis_is_its_own_reduction():
    graph = nx.Graph(list(nx.karate_club_graph().edges))
    process = reduction(SIS, graph)
    assert len(process.sizes) == len({frozenset(graph[node]) for node in graph})
    assert process.noise == pytest.approx(1, abs=1e-6)
    assert abs(process.shielding).max() < 1e-6 and abs(process.self_shielding).max() < 1e-6
    pair, mean = (solvers.threshold(SIS, Multiplex.identical(graph), m) for m in ("pair", "mmca"))
    assert process.pair_threshold() == pytest.approx(pair.value / mean.value, rel=1e-4)


def test_nodes_that_are_left_out_leave_no_shielding_behind():
    branching = Branching(
        checked(SIS, Multiplex.identical(nx.lollipop_graph(10, 8)), "mmca", "beta"), "beta"
    )
    value = 1.3 * branching.threshold
    labels = classes(branching.infections, branching.endemic(value)[0])
    assert labels.min() < 0
    assert abs(reduced(branching, value, labels).self_shielding).max() < 0.01


def test_immunity_lingers_at_the_node_itself():
    # At rest R = I / 2, so the healthy share is 1 - 1.5 ρ where the process has 1 - ρ.
    infect = Transition("S", "I", contact(sp.Symbol("beta"), layer="contact", by="I"))
    moves = [infect, Transition("I", "R", spontaneous(1)), Transition("R", "S", spontaneous(2))]
    process = reduction(
        Model(states=tuple("SIR"), infected="I", transitions=moves), nx.petersen_graph()
    )
    rho = (1 - 1 / 1.3) / 1.5
    unscaled = (1 + process.self_shielding) / process.noise - 1
    assert unscaled == pytest.approx(np.full(10, 1.5 / (1 - 1.5 * rho) - 1 / (1 - rho)), rel=1e-4)
    assert abs(process.shielding).max() < 1e-6


def test_the_pair_closure_of_the_process_is_that_of_continuous_sis():
    graph = nx.Graph(list(nx.karate_club_graph().edges))
    process, network = reduction(SIS, graph), Multiplex.identical(graph)
    beta = 1.4 * solvers.threshold(SIS, network, "pair").value
    infected = len(graph) * solvers.steady_state(SIS.bind(beta=beta), network, "pair").infected
    scale = 1.4 * process.pair_threshold()
    assert pair_infected(process, scale) == pytest.approx(infected, rel=1e-3)
    assert abs(matched(process, 1.4, infected).self_shielding).max() < 0.01
    fewer = matched(process, 1.4, 0.8 * infected)
    scale = 1.4 * fewer.pair_threshold()
    assert pair_infected(fewer, scale) == pytest.approx(0.8 * infected, rel=0.01)


def test_continuous_sis_on_a_ring_needs_no_matching():
    network = Multiplex.identical(nx.cycle_graph(30))
    beta = 1.1 * solvers.threshold(SIS, network, "pair").value
    infected = 30 * solvers.steady_state(SIS.bind(beta=beta), network, "pair").infected
    process = matched(reduction(SIS, nx.cycle_graph(30)), 1.1, infected)
    assert abs(process.self_shielding).max() < 0.01


def test_a_tiny_network_is_a_warning_and_its_prevalence_a_share():
    # A cycle of three arcs feeds seven nodes that pass nothing on.
    arcs = nx.DiGraph([(0, 1), (1, 2), (2, 0)] + [(i % 3, i) for i in range(3, 10)])
    for layer in (networks.Layer(arcs, directed=True), nx.cycle_graph(10)):
        found = solvers.finite_threshold(SIS, Multiplex(contact=layer))
        assert any("so few nodes" in warning for warning in found.warnings)
        assert 0 < np.nanmax(found.prevalence(found.value * np.geomspace(0.5, 5, 12))) < 1


def test_all_pairs_can_be_left_out():
    network = Multiplex.identical(nx.star_graph(40))
    assert not solvers.finite_threshold(SIS, network, all_pairs=False).all_pairs


AWARE = models.self_awareness(lam=0.15, delta=0.6, mu=0.4, gamma=0, kappa=0.2, sigma=0.4)


@pytest.mark.slow
def test_awareness_among_communities_keeps_its_accuracy():
    # The method was settled on this network, among others. One slow variable is 5% too low here.
    network = Multiplex.identical(nx.planted_partition_graph(4, 14, 0.45, 0.03, seed=1))
    simulated = validation.simulated_threshold(AWARE, network, precision=0.015, workers=1, rng=1)
    error = solvers.finite_threshold(AWARE, network).value / simulated.value - 1
    assert abs(error) < 2 * simulated.precision


@pytest.mark.slow
def test_awareness_near_its_own_threshold_keeps_its_accuracy():
    # The mean field's shielding, unless it is matched to the pair closure, puts this 19% too high.
    network = Multiplex.identical(nx.gnm_random_graph(30, 48, seed=1))
    simulated = validation.simulated_threshold(AWARE, network, precision=0.03, workers=1, rng=1)
    error = solvers.finite_threshold(AWARE, network).value / simulated.value - 1
    assert abs(error) < 2 * simulated.precision


@pytest.mark.slow
def test_it_warns_where_awareness_among_triangles_defeats_it():
    # The simulated peak is at 0.203, and the theory is 16% too low.
    network = Multiplex.identical(nx.random_geometric_graph(50, 0.25, seed=3))
    assert "triangles" in repr(solvers.finite_threshold(AWARE, network, "pair"))
