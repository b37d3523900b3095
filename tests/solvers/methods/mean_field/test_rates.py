"""Rates of counts, shares, senders and the time, against equations written out by hand."""

from itertools import product

import mpmath
import networkx as nx
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.stats import binom

from betac import networks, solvers, theory
from betac.networks import JointDegrees, Layer, Multiplex
from betac.theory import (
    Model,
    contact,
    fraction,
    k1,
    k2,
    neighbours,
    population,
    sender,
    share,
    spontaneous,
    time,
    weight,
)
from betac.theory import Transition as T

beta, mu, J = sp.symbols("beta mu J")
ILL = neighbours(layer="contact", by="I")
SEEN = neighbours(layer="awareness", by="I")
CLOCKS = ["discrete", "continuous"]
SIX = JointDegrees.regular(6)
KARATE = Multiplex.identical(nx.Graph(nx.karate_club_graph().edges))


def declared(clock, moves, states="SI", infected="I", aware=()):
    timing = {"stages": [moves]} if clock == "discrete" else {"transitions": moves}
    return Model(states=tuple(states), infected=tuple(infected), aware=tuple(aware), **timing)


def sis(clock, *causes, recovery=0.4):
    return declared(clock, [T("S", "I", *causes), T("I", "S", spontaneous(recovery))])


def met(rate, by="I"):
    return contact(rate, layer="contact", by=by)


def told(rate, by):
    return contact(rate, layer="awareness", by=by)


def radius(matrix):
    return np.linalg.eigvals(matrix).real.max()


@pytest.mark.parametrize("method", ["hmf", "mmca"])
@pytest.mark.parametrize("clock", CLOCKS)
def test_risk_perception_keeps_its_factor(clock, method):
    model, network = sis(clock, met(beta * sp.exp(-3 * ILL / k2))), SIX.sample(40, rng=1)
    found = solvers.threshold(model, network, method)
    assert found.value == pytest.approx(0.4 * np.exp(3 / 6) / 6, rel=1e-11)
    assert solvers.threshold(model, network, method, closure="mean").value == pytest.approx(0.4 / 6)

    def change(p):
        n = np.arange(7)
        rate = 0.3 * np.exp(-3 * n / 6)
        field = n * rate if clock == "continuous" else 1 - (1 - rate) ** n
        return (1 - p) * (binom.pmf(n, 6, p) @ field) - 0.4 * p

    state = solvers.steady_state(model.bind(beta=0.3), network, method)
    assert state.infected == pytest.approx(brentq(change, 1e-3, 1, xtol=1e-14), rel=1e-10)
    near = [
        solvers.steady_state(model.bind(beta=found.value * f), network, method).infected
        for f in (1 - 1e-6, 1 + 1e-6)
    ]
    assert near[0] == 0 < near[1] < 1e-5


@pytest.mark.parametrize("shared", [0, 2, 6])
@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_risk_seen_on_the_awareness_layer_acts_through_the_overlap(method, shared):
    model = sis("discrete", met(beta * sp.exp(-3 * SEEN / k1)))
    ring = nx.circulant_graph(30, [1, 2, 3])
    other = nx.circulant_graph(30, [1, 2, 3][: shared // 2] + [7, 8, 9][shared // 2 :])
    network = Multiplex(other, ring) if method == "mmca" else JointDegrees.regular(6, shared=shared)
    expected = 0.4 / (shared * np.exp(-3 / 6) + 6 - shared)
    assert solvers.threshold(model, network, method).value == pytest.approx(expected, rel=1e-11)


SMALL = 5
RNG = np.random.default_rng(3)
WEIGHTS = RNG.uniform(0.2, 1, (SMALL, SMALL)) * (RNG.random((SMALL, SMALL)) < 0.7)
TALKS = np.triu(RNG.random((SMALL, SMALL)) < 0.6, 1)
TALKS, WEIGHTS = TALKS | TALKS.T, WEIGHTS * (1 - np.eye(SMALL))
LOUD = RNG.uniform(0.3, 1, SMALL)
WARY = neighbours(layer="awareness", by=["A", "I"])
#: A cause of S -> I, and the rates of its tries from the counts and the weights of the infected.
TRIES = {
    "counts on two layers": (
        met(beta / (1 + WARY + ILL**2)),
        lambda wary, ill, w, loud, x: w / (1 + wary + ill**2),
    ),
    "counts, weights and senders": (
        met(beta * sender(J) * sp.exp(-weight * WARY)),
        lambda wary, ill, w, loud, x: loud * np.exp(-w * wary),
    ),
    "counts and a share": (
        met(beta * sp.Max(0.2, 1 - share(by="A") * WARY)),
        lambda wary, ill, w, loud, x: w * max(0.2, 1 - x[1] * wary),
    ),
    "spontaneous": (
        spontaneous(beta * sp.Min(ILL, 2) / (2 + WARY)),
        lambda wary, ill, w, loud, x: np.array([min(ill, 2) / (2 + wary)]),
    ),
    "population": (
        population(beta / (1 + WARY), by="I"),
        lambda wary, ill, w, loud, x: np.array([x[2] / (1 + wary)]),
    ),
    "fraction": (
        fraction(0.3, layer="contact", by="I", rate=beta / (1 + WARY)),
        None,
    ),
}


def enumerated_field(name, clock, value, chances, weights):
    """The field of S -> I at each node, summed over every configuration of S, A and I."""
    field = np.zeros(SMALL)
    for states in map(np.array, product(range(3), repeat=SMALL)):
        chance = chances[np.arange(SMALL), states].prod()
        for node in range(SMALL if chance else 0):
            acting = (states == 2) & (weights[:, node] > 0)
            wary, ill = TALKS[node] @ (states > 0).astype(int), acting.sum()
            if name == "fraction":
                tries = np.array([(0 < ill >= 0.3 * (weights[:, node] > 0).sum()) / (1 + wary)])
            else:
                own = weights[acting, node], LOUD[acting]
                tries = TRIES[name][1](wary, ill, *own, chances.mean(axis=0))
            tries = value * tries
            field[node] += chance * (1 - np.prod(1 - tries) if clock == "discrete" else tries.sum())
    return field


@pytest.mark.parametrize("weighted", [pytest.param(False, marks=pytest.mark.slow), True])
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("name", TRIES)
def test_the_mmca_averages_over_every_configuration(name, clock, weighted):
    moves = [
        T("S", "I", TRIES[name][0]),
        T("A", "S", spontaneous(0.3)),
        T("I", "S", spontaneous(0.4)),
    ]
    alert = T("S", "A", spontaneous(0.2))
    timing = (
        {"stages": [moves, [alert]]} if clock == "discrete" else {"transitions": [*moves, alert]}
    )
    model = Model(states=tuple("SAI"), aware="A", infected="I", **timing)
    model = model.bind(J=LOUD) if "J" in model.parameters else model
    weights = WEIGHTS if weighted else 1.0 * (WEIGHTS > 0)
    network = Multiplex(1 * TALKS, Layer(weights, weight=weighted, directed=True))
    options = {"closure": "binomial"}

    found = solvers.threshold(model, network, **options)
    free, slopes = found.disease_free.probabilities, []
    for node in range(SMALL):
        seeded = free.copy()
        seeded[node, 2] = 1e-30
        slopes.append(free[:, 0] * enumerated_field(name, "continuous", 1, seeded, weights) / 1e-30)
    largest = radius(np.array(slopes))
    assert found.value == pytest.approx(0.4 / largest if largest > 1e-9 else np.inf, rel=1e-9)

    model = model.bind(beta=0.9)
    if clock == "discrete":
        before, after = solvers.trajectory(model, network, duration=3, **options).probabilities[-2:]
    else:
        model = model.bind(beta=20)
        before = after = solvers.steady_state(model, network, **options).probabilities
    field = enumerated_field(name, clock, model.values["beta"], before, weights)
    assert after[:, 2].max() > 0.01
    assert after[:, 2] == pytest.approx(0.6 * before[:, 2] + before[:, 0] * field, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
def test_on_regular_layers_both_methods_agree(clock):
    wary = neighbours(layer="awareness", by="A")
    moves = [
        T("S", "A", told(0.5 / (1 + wary), "A"), spontaneous(0.1 * SEEN / k1)),
        T("S", {"E": 0.7, "I": 0.3}, met(beta * sp.exp(-(wary + SEEN) / 4) * (1 - share(by="A")))),
        T("A", "S", spontaneous(0.5)),
        T("E", "I", spontaneous(0.5)),
        T("I", "S", spontaneous(0.1)),
    ]
    model = declared(clock, moves, "SAEI", "EI", "A")
    network = Multiplex(nx.circulant_graph(12, [1, 2]), nx.circulant_graph(12, [2, 3, 4]))
    values = [solvers.threshold(model, network, method).value for method in ("hmf", "mmca")]
    assert values[0] == pytest.approx(values[1], rel=1e-9)
    exact = solvers.threshold(model, network, "hmf", digits=25).value
    assert float(exact) == pytest.approx(values[0], rel=1e-10)
    for factor in (0.99, 1.01, 3):
        at = model.bind(beta=factor * values[0])
        by_degree, by_node = (solvers.steady_state(at, network, m) for m in ("hmf", "mmca"))
        assert by_degree.probabilities == pytest.approx(by_node.probabilities, rel=1e-7)
        assert (by_node.infected > 0) == (factor > 1)


def test_digits_of_a_rate_of_counts_and_of_a_share():
    with mpmath.workdps(45):
        found = solvers.threshold(
            sis("discrete", met(beta * sp.exp(-3 * ILL / k2))), SIX, digits=40
        )
        assert mpmath.almosteq(found.value, mpmath.exp(0.5) / 15, 1e-39)
        mixed = sis("continuous", spontaneous(beta * (1 - sp.exp(-3 * share(by="I")))))
        assert mpmath.almosteq(solvers.threshold(mixed, SIX, digits=40).value * 15, 2, 1e-39)
    assert solvers.threshold(mixed, KARATE).value == pytest.approx(2 / 15, rel=1e-12)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_sender_who_divides_its_effort(clock):
    """The contact process: its threshold is the recovery rate on every network."""
    model = sis(clock, met(beta / sender(k2)))
    degrees = JointDegrees({(0, 0): 1, (1, 2): 3, (2, 7): 1})
    assert solvers.threshold(model, KARATE).value == pytest.approx(0.4)
    assert solvers.threshold(model, degrees).value == pytest.approx(0.4)
    assert float(solvers.threshold(model, degrees, digits=20).value) == pytest.approx(0.4)
    p = solvers.steady_state(model.bind(beta=0.9), degrees).by_node()
    k, sent = degrees.k2, 0.9 * (degrees.weights @ p) / (degrees.weights @ degrees.k2)
    field = k * sent if clock == "continuous" else 1 - (1 - sent) ** k
    assert p.max() > 0.1
    assert (1 - p) * field == pytest.approx(0.4 * p)


@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_reinforcement_has_no_threshold_but_an_endemic_state(method):
    model = sis("continuous", spontaneous(beta * ILL * (ILL - 1)))
    network = SIX.sample(30, rng=1)
    assert solvers.threshold(model, network, method).value == np.inf
    state = solvers.steady_state(model.bind(beta=0.1), network, method)
    assert state.infected == pytest.approx((1 + np.sqrt(1 - 1.6 / 3)) / 2)


def test_a_fraction_rule_infects_where_one_neighbour_suffices():
    model = sis("continuous", fraction(0.2, layer="contact", by="I", rate=beta))
    matrix, k = KARATE.contact.toarray(), KARATE.degree("contact")
    found = solvers.threshold(model, KARATE, closure="binomial")
    assert found.value == pytest.approx(0.4 / radius((k <= 5)[:, None] * matrix))
    expected = 0.4 * k.sum() / (k**2)[k <= 5].sum()
    assert solvers.threshold(model, KARATE, "hmf").value == pytest.approx(expected)
    with pytest.raises(theory.MethodError, match='closure="binomial"'):
        solvers.threshold(model, KARATE)


def test_healthy_neighbours_who_all_try_once_one_is_infected():
    model = sis("discrete", met(beta * sp.Min(ILL, 1), by="S"))
    assert solvers.threshold(model, SIX).value == pytest.approx(1 - (1 - 0.4 / 6) ** (1 / 5))


def test_scarce_resources_and_awareness_that_limits_itself():
    """Neither rate has a meaning at the top, where the search for a root begins."""
    model = declared(
        "continuous", [T("S", "I", met(1 - 4 * share(by="I"))), T("I", "S", spontaneous(3))]
    )
    expected = brentq(lambda p: 6 * (1 - 4 * p) * (1 - p) - 3, 0, 0.25)
    assert solvers.steady_state(model, SIX).infected == pytest.approx(expected)
    moves = [
        T("S", "A", told(1 - 4 * share(by="A"), "A")),
        T("A", "S", spontaneous(3)),
        T("S", "I", met(beta)),
        T("I", "S", spontaneous(1)),
    ]
    found = solvers.threshold(declared("continuous", moves, "SAI", aware="A"), SIX)
    assert found.value == pytest.approx(1 / (6 * (1 - expected)))


@pytest.mark.parametrize("method", ["hmf", "mmca"])
@pytest.mark.parametrize(
    ("cause", "message"),
    [
        (spontaneous(0.1 * ILL), r"S -> I.*between 0 and 1|1\.1 at neighbours\(contact, I\) = 11"),
        (met(0.5 - 0.1 * ILL), r"-0\.1 at neighbours\(contact, I\) = 6"),
        (met(0.3 * time), "1.2 at time = 4"),
    ],
)
def test_a_probability_out_of_range_is_an_error(cause, message, method):
    with pytest.raises(theory.ModelError, match=message):
        solvers.trajectory(sis("discrete", cause), KARATE, method)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_a_lockdown(method):
    rate = sp.Piecewise((0.02, (time >= 3) & (time < 9.5)), (0.2, True))
    moves = [T("S", "I", met(rate)), T("I", "R", spontaneous(0.3))]
    model, k, matrix = (
        declared("continuous", moves, "SIR"),
        KARATE.degree("contact"),
        KARATE.contact,
    )
    matrix = matrix if method == "mmca" else np.outer(k, k) / k.sum()

    def change(t, y, b):
        new = b * y[:34] * (matrix @ y[34:])
        return np.concatenate([-new, new - 0.3 * y[34:]])

    y = np.repeat([0.99, 0.01], 34)
    for span, b in [((0, 3), 0.2), ((3, 9.5), 0.02), ((9.5, 20), 0.2)]:
        y = solve_ivp(change, span, y, args=(b,), rtol=1e-11, atol=1e-13).y[:, -1]
    path = solvers.trajectory(model, KARATE, method, duration=20, infected=0.01, points=3)
    assert path[-1].by_node() == pytest.approx(y[34:], rel=1e-6)


SEASONS = {
    "smooth": 1 + 0.8 * sp.cos(2 * sp.pi * time / 20),
    "terms": sp.Piecewise((1.4, sp.Mod(time, 7) < 5), (0, True)),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hmf", "mmca"])
@pytest.mark.parametrize("season", SEASONS.values(), ids=SEASONS)
def test_seasons_leave_the_threshold_of_continuous_sis_alone(season, method):
    constant = solvers.threshold(sis("continuous", met(beta)), KARATE, method)
    found = solvers.threshold(sis("continuous", met(beta * season)), KARATE, method)
    assert found.value == pytest.approx(constant.value, rel=1e-8)
    assert found.mode == pytest.approx(constant.mode, abs=1e-5)


def test_a_discrete_week():
    model = sis("discrete", met(beta * SEASONS["terms"]))
    expected = brentq(lambda b: (0.6 + 6 * 1.4 * b) ** 5 * 0.6**2 - 1, 0, 1, xtol=1e-14)
    assert solvers.threshold(model, SIX).value == pytest.approx(expected, rel=1e-9)
    recovery = sis("discrete", met(expected * SEASONS["terms"]), recovery=mu)
    assert solvers.threshold(recovery, SIX, parameter="mu").value == pytest.approx(0.4, rel=1e-7)


@pytest.mark.slow
def test_periodic_awareness_and_a_latent_period():
    wave = sp.cos(2 * sp.pi * time / 10)
    moves = [
        T("S", "A", told(0.15 * (1 + wave), "A")),
        T("A", "S", spontaneous(0.5)),
        T("S", "E", met(beta * (1 - wave))),
        T("E", "I", spontaneous(0.7)),
        T("I", "S", spontaneous(0.4)),
    ]
    found = solvers.threshold(declared("continuous", moves, "SAEI", "EI", "A"), SIX)

    def change(t, y):
        wave, (e, i) = np.cos(2 * np.pi * t / 10), y[1:].reshape(2, 2)
        new = 6 * found.value * (1 - wave) * (1 - y[0]) * i
        return [
            (0.9 * (1 + wave) * (1 - y[0]) - 0.5) * y[0],
            *(new - 0.7 * e),
            *(0.7 * e - 0.4 * i),
        ]

    aware = solve_ivp(change, (0, 100), [1, 0, 0, 0, 0], "DOP853", rtol=1e-11, atol=1e-13).y[0, -1]
    turn = solve_ivp(change, (0, 10), [aware, 1, 0, 0, 1], "DOP853", rtol=1e-11, atol=1e-13).y
    assert radius(turn[1:, -1].reshape(2, 2)) == pytest.approx(1, rel=1e-6)
    assert found.disease_free.period == pytest.approx(10)


def test_what_cannot_work_is_refused_by_name():
    seasonal = sis("continuous", met(beta * SEASONS["smooth"]))
    with pytest.raises(theory.MethodError, match="digits"):
        solvers.threshold(seasonal, SIX, digits=30)
    with pytest.raises(theory.MethodError, match="from a start"):
        solvers.threshold(seasonal, SIX, infected=0.1)
    with pytest.raises(theory.MethodError, match=r'sender too.*closure="mean"'):
        solvers.threshold(sis("discrete", met(beta / sender(k2) / ILL)), SIX)
    active = Multiplex(contact=networks.ActivityDriven(np.full(9, 0.2)))
    with pytest.raises(theory.MethodError, match=r'activity-driven.*closure="mean"'):
        solvers.threshold(sis("discrete", met(beta / (1 + ILL))), active)


def test_awareness_that_creeps_into_an_absorbing_state():
    """B is fed by A, which dies out as 1/t. Nobody is left in S to be infected."""
    moves = [
        T("S", "A", population(0.8, by=["A", "B"])),
        T("A", "S", spontaneous(0.8)),
        T("A", "B", told(0.4, "A")),
        T("S", "I", met(beta)),
        T("I", "S", spontaneous(1)),
    ]
    found = solvers.threshold(declared("continuous", moves, "SABI", aware="AB"), SIX)
    assert found.disease_free.share("B") == pytest.approx(1)
    assert found.value == np.inf
