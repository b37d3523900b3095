"""The pair closure's threshold on awkward models and networks."""

import networkx as nx
import numpy as np
import pytest
import sympy as sp
import user_cases
from random_models import disguised, random_model, random_network, renumbered, seeds
from scipy.optimize import brentq

from betac import solvers, theory
from betac.networks import JointDegrees, Layer, Multiplex
from betac.solvers.methods.pair.onset.linearised import Linearised
from betac.theory import Model, Transition, contact, models, spontaneous

beta = sp.Symbol("beta")
REGULAR = JointDegrees.regular(6)
KARATE = Multiplex.identical(nx.Graph(nx.karate_club_graph().edges))
HOUSEHOLDS = nx.disjoint_union_all([nx.complete_graph(4)] * 10)
UAU = models.uau_sis(lam=0.3, delta=0.5, mu=0.4, gamma=0.5)


def threshold(model, network, **options):
    return solvers.threshold(model, network, "pair", **options).value


def discrete_sis(degree, mu=0.4):
    """The pair threshold on a regular network."""
    return mu * (2 - mu) / ((2 - mu) * degree + 2 * mu - 2)


def require_an_onset(model, network, value, distance=1e-3):
    below, above = (
        solvers.steady_state(model.bind(beta=value * (1 + side * distance)), network, "pair")
        for side in (-1, 1)
    )
    assert below.infected == 0 < above.infected < 3 * distance


def one_disease(*transitions, states=("S", "I"), aware=()):
    return Model(states=states, infected="I", aware=aware, transitions=transitions)


def test_helper_states_on_the_recovered_side():
    """On independent layers, doubters is SIR whose susceptibles switch between two rates."""
    model = user_cases.doubters()
    found = solvers.threshold(model, REGULAR, "pair")
    for side in (-1, 1):
        near = model.bind(beta=found.value * (1 + 0.01 * side))
        start = {"AS": found.disease_free.aware, "AI": 1e-12}
        path = solvers.trajectory(near, REGULAR, "pair", duration=150, points=4, start=start)
        assert np.sign(path.infected[-1] - path.infected[-2]) == side


@pytest.mark.parametrize(
    ("pieces", "degree"),
    [
        ([nx.complete_graph(4)] * 10, 3),
        ([nx.cycle_graph(20)] * 2, 2),
        ([nx.cycle_graph(5), nx.cycle_graph(31)], 2),
    ],
    ids=["households", "equal rings", "unequal rings"],
)
def test_repeated_components_share_the_mode_on_every_call(pieces, degree):
    network = Multiplex.identical(nx.disjoint_union_all(pieces))
    first, *others = (solvers.threshold(models.sis(mu=0.4), network, "pair") for _ in range(4))
    assert first.value == pytest.approx(discrete_sis(degree), rel=1e-8)
    assert first.mode == pytest.approx(1, rel=1e-6)
    assert all(x.value == first.value and np.array_equal(x.mode, first.mode) for x in others)


@pytest.mark.slow
def test_households_that_hear_of_each_others_outbreaks():
    """Awareness fades by itself, and the critical mode holds several households at once."""
    model = models.self_awareness(lam=0.05, delta=0.6, mu=0.4, gamma=0.2, kappa=0.2, sigma=0.5)
    network = Multiplex(contact=HOUSEHOLDS, awareness=nx.gnm_random_graph(40, 80, seed=1))
    require_an_onset(model, network, threshold(model, network), 3e-3)


@pytest.mark.parametrize("network", [REGULAR, JointDegrees.regular(4, shared=4), KARATE])
def test_certain_awareness_is_the_limit_of_likely_awareness(network):
    found = solvers.threshold(UAU.bind(lam=1, delta=1), network, "pair")
    assert found.disease_free.aware == pytest.approx(0.5)
    assert found.value == pytest.approx(
        threshold(UAU.bind(lam=1 - 1e-6, delta=1), network), rel=1e-4
    )


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
@pytest.mark.parametrize("graph", [nx.cycle_graph(9), nx.star_graph(5), HOUSEHOLDS])
def test_without_recovery_any_rate_suffices(clock, graph):
    network = Multiplex.identical(graph)
    for model in (models.sis, models.uau_sis):
        values = {"mu": 0} | (
            {} if model is models.sis else {"lam": 0.3, "delta": 0.5, "gamma": 0.5}
        )
        for where in (network, JointDegrees.of(network)):
            assert threshold(model(clock=clock, **values), where) == 0


def test_a_contact_who_warns_first_and_infects_later():
    """Only the warned can be infected. A mean field sees no threshold, as it needs two contacts."""
    model = Model(
        states=("S", "W", "I", "R"),
        infected="I",
        transitions=[
            Transition("S", "W", contact(2, layer="contact", by="I")),
            Transition("W", "I", contact(beta, layer="contact", by="I")),
            Transition("W", "R", spontaneous(3)),
            Transition("I", "R", spontaneous(1)),
        ],
    )
    with pytest.warns(UserWarning, match="moves its contacts to W"):
        value = threshold(model, REGULAR)
    for side in (-1, 1):
        near = model.bind(beta=value * (1 + 0.02 * side))
        path = solvers.trajectory(near, REGULAR, "pair", duration=12, points=4, infected=1e-5)
        assert np.sign(path.infected[-1] - path.infected[-2]) == side


@pytest.mark.slow
@pytest.mark.parametrize("lam", [0.1199, 0.12, 0.1201])
def test_awareness_at_its_own_threshold(lam):
    model = models.uau_sis(clock="continuous", lam=lam, delta=0.6, mu=0.4, gamma=0.1)
    require_an_onset(model, REGULAR, threshold(model, REGULAR))


@pytest.mark.parametrize("distance", [1e-3, 1e-6])
def test_the_steady_state_next_to_the_threshold(distance):
    rate = 0.14 * (1 + distance)
    model = models.sis(clock="continuous", mu=0.7, beta=rate)
    exact = 1 - 0.7 * 5 / (rate * 6 * 5 - 0.7)
    assert solvers.steady_state(model, REGULAR, "pair").infected == pytest.approx(exact, rel=1e-6)


def test_weighted_sir_is_the_non_backtracking_threshold():
    graph = nx.karate_club_graph()
    arcs = [(u, v, w) for a, b, w in graph.edges(data="weight") for u, v in ((a, b), (b, a))]
    follows = np.array([[v == a and b != u for u, v, _ in arcs] for a, b, _ in arcs])
    weights = np.array([w for *_, w in arcs])

    def excess(rate):
        return np.linalg.eigvals(follows * (rate * weights / (rate * weights + 1))).real.max() - 1

    network = Multiplex(contact=Layer(graph, weight=True))
    value = threshold(models.sir(clock="continuous", mu=1), network)
    assert value == pytest.approx(brentq(excess, 0.01, 1, xtol=1e-12), rel=1e-7)


def test_directed_layers():
    """With no arc both ways, a neighbour transmits while the node is healthy: β/(β + 2μ) of the
    time at first, and again after each recovery. On an acyclic layer nothing comes back."""
    model = models.sis(clock="continuous", mu=1)
    arcs = nx.DiGraph((n, (n + step) % 11) for n in range(11) for step in (1, 2, 4))

    def excess(rate):
        # The times spent in (I, S) and (I, I) by a pair whose first node has just been infected.
        healthy, _ = np.linalg.solve([[rate + 1, -1], [-rate, 2]], [1, 0])
        return 3 * rate * healthy - 1

    value = threshold(model, Multiplex(contact=Layer(arcs, directed=True)))
    assert value == pytest.approx(brentq(excess, 0.01, 9), rel=1e-8)
    acyclic = nx.DiGraph((u, v) for u, v in arcs.edges if u < v)
    assert threshold(model, Multiplex(contact=Layer(acyclic, directed=True))) == np.inf


def test_a_rate_that_saturates_in_the_share_of_the_infected():
    model = one_disease(
        Transition("S", "I", spontaneous(beta * (1 - sp.exp(-2 * theory.share(by="I"))))),
        Transition("I", "S", spontaneous(0.3)),
    )
    assert threshold(model, KARATE) == pytest.approx(0.15, rel=1e-8)


def test_a_fraction_rule_has_a_threshold_on_each_branch():
    model = models.lacs(alpha=0.3, delta=0.3, mu=0.6)
    aware, unaware = solvers.threshold(model, REGULAR, "pair").branches
    assert (unaware.disease_free.aware, aware.disease_free.aware > 0.7) == (0, True)
    assert aware.value > 2 * unaware.value


def test_a_search_that_swings_is_damped_at_once(monkeypatch):
    """Two routes of infection take turns here. Undamped, the search takes 280 passes."""
    passes, apply = [], Linearised.apply
    monkeypatch.setattr(Linearised, "apply", lambda *given: passes.append(1) or apply(*given))
    assert 0 < threshold(random_model(1261), random_network(1261, 5)) < np.inf
    assert len(passes) < 40


@pytest.mark.slow
def test_an_infection_that_lives_on_in_its_own_trail():
    model, network = random_model(269), random_network(269, 5)
    found = solvers.threshold(model, network, "pair")
    assert any("return to S0" in reason for reason in found.diagnostics.fallbacks)
    for share, grows in ((0.9, False), (1.1, True)):
        bound = model.bind(beta=share * found.value)
        run = solvers.trajectory(bound, network, "pair", duration=20, infected=1e-9, points=3)
        assert (run.infected[2] > run.infected[1]) == grows


@pytest.mark.slow
def test_a_rumour_that_ends_in_an_absorbing_state_does_not_start():
    found = solvers.threshold(random_model(1618), random_network(1618, 5), "pair")
    assert found.disease_free.probabilities[:, 0] == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(6))
def test_random_declarations_in_any_order(seed):
    model, network = random_model(seed, most_states=5), random_network(seed, 7)
    other = disguised(model, seed)[0], renumbered(network, seed)[0]
    assert threshold(*other) == pytest.approx(threshold(model, network), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "network", "options", "message"),
    [
        (models.lacs(alpha=0.3, delta=0.3, mu=0.6), REGULAR, {"closure": "mean"}, "no closure"),
        (
            one_disease(
                Transition(
                    "S", "I", contact(beta / theory.sender(theory.k2), layer="contact", by="I")
                ),
                Transition("I", "S", spontaneous(1)),
            ),
            REGULAR,
            {},
            "On a degree table.*sender.*hmf",
        ),
        (
            models.lacs(alpha=0.3, delta=0.3, mu=0.6),
            JointDegrees({(20_000, 3): 1}),
            {},
            "hubs have very many",
        ),
    ],
)
def test_refusals_name_a_way_out(model, network, options, message):
    with pytest.raises(theory.MethodError, match=message):
        threshold(model, network, **options)


@pytest.mark.parametrize(
    "degrees", [REGULAR, JointDegrees({(3, 3): 0.8, (9, 2): 0.1, (2, 9): 0.1})]
)
def test_a_rumour_that_burns_out_is_no_state_at_rest(degrees):
    """With μ = 1 and independent layers, β_c is that of bond percolation."""
    model = user_cases.vaccination().bind(lam=0.5, p=0.5, delta=1, mu=1)
    found, k = solvers.threshold(model, degrees, "pair"), degrees.k2
    assert found.disease_free.share("US") == pytest.approx(1)
    assert found.value == pytest.approx(degrees.weights @ k / (degrees.weights @ (k * (k - 1))))


def test_alerted_nodes_that_stay_alert_do_not_make_the_threshold_0(monkeypatch):
    """The closed master equations are the same theory, and are solved in another way."""
    monkeypatch.setattr("betac.solvers.thresholds.persistence", lambda *_: None)
    model, six = models.sais(mu=0.4, kappa=0.2, gamma=0.5), JointDegrees.regular(6)
    expected = solvers.threshold(model, six, "master", form="closed").value
    with pytest.warns(UserWarning, match="moves its contacts to A"):
        assert solvers.threshold(model, six, "pair").value == pytest.approx(expected, rel=3e-3)
