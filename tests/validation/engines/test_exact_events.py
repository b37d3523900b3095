"""The continuous-time engine against Markov chains written out from the models' rules in words."""

import numpy as np
import pytest
import user_models
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import expm_multiply

from betac.theory import Model, Transition, contact, fraction, models, population, spontaneous
from betac.validation.engines.continuous.rules import EventRules

TIME = 1.5
RATES = {"beta": 0.9, "mu": 0.5, "delta": 0.6, "lam": 0.7}


@pytest.fixture(autouse=True, params=["push", "pull", "either"])
def direction(request, monkeypatch):
    """Contacts may be proposed from either end, and each way must give the same chain."""
    chosen = EventRules.cheapest
    if request.param != "either":
        monkeypatch.setattr(
            EventRules, "cheapest", lambda *a: (request.param == "push",) * len(chosen(*a))
        )


def exact(five, model, first, moves):
    """The distribution at TIME. `moves` lists source, target and rate[configuration, node]."""
    names, states = five.configurations(model.states), model.states
    flows = coo_array((len(names), len(names)))
    for source, target, rate in moves:
        rows, nodes = np.nonzero(names == source)
        columns = rows + (states.index(target) - states.index(source)) * len(states) ** (4 - nodes)
        rates = np.broadcast_to(rate, names.shape)[rows, nodes]
        flows = flows + coo_array((rates, (rows, columns)), shape=flows.shape)
    generator = flows - diags_array(flows.sum(axis=1))
    return expm_multiply(TIME * generator.T, np.bincount(first, minlength=len(names)) / len(first))


def check(five, model, rule, **values):
    first, last = five.sample([model], TIME, 1000, 150)
    names = five.configurations(model.states)
    assert five.p_value(last, exact(five, model, first, rule(five, names, **values))) > 1e-4
    values["beta"] = 1.1 * values["beta"]
    assert five.p_value(last, exact(five, model, first, rule(five, names, **values))) < 1e-4


def nie(five, names, beta, mu, delta, lam, gamma):
    """The infected are aware, cannot forget, and recover into AS."""
    risk = beta * ((names == "AI") @ five.meets)
    return [
        ("US", "AS", lam * ((names != "US") @ five.talks)),
        ("US", "AI", risk),
        ("AS", "AI", gamma * risk),
        ("AS", "US", delta),
        ("AI", "AS", mu),
    ]


def two_processes(five, names, beta, mu, delta, lam, gamma, nu=1, xi=None):
    """Awareness comes and goes in any state of health."""
    told = lam * (np.char.startswith(names, "A") @ five.talks)
    risk = beta * (((names == "UI") + nu * (names == "AI")) @ five.meets)
    moves = [("US", "UI", risk), ("AS", "AI", gamma * risk)]
    for body in "SIR" if xi else "SI":
        moves += [("U" + body, "A" + body, told), ("A" + body, "U" + body, delta)]
    for mind in "UA":
        moves += [(mind + "I", mind + ("R" if xi else "S"), mu), (mind + "R", mind + "S", xi)]
    return [move for move in moves if move[2] is not None]


def test_sis(five):
    def rule(five, names, beta):
        return [("S", "I", beta * ((names == "I") @ five.meets)), ("I", "S", 0.5)]

    check(five, models.sis(clock="continuous", beta=0.9, mu=0.5), rule, beta=0.9)


@pytest.mark.slow
def test_uau_sis(five):
    check(five, models.uau_sis(clock="continuous", **RATES, gamma=0.3), nie, **RATES, gamma=0.3)


@pytest.mark.slow
def test_heterogeneous_response(five):
    gamma = np.maximum(five.meets.sum(axis=0), 1) ** -1.5
    check(five, models.heterogeneous_response(**RATES, alpha=1.5), nie, **RATES, gamma=gamma)


@pytest.mark.slow
def test_waning_immunity(five):
    values = RATES | {"gamma": 0.3, "xi": 0.8}
    check(five, user_models.uau_sirs.bind(**values), two_processes, **values)


@pytest.mark.slow
def test_unequal_infectivity(five):
    values = RATES | {"gamma": 0.3, "nu": 0.4}
    check(five, user_models.careful_patients.bind(**values), two_processes, **values)


@pytest.mark.slow
def test_every_rate_may_vary_by_node_and_be_stiff(five):
    values = {name: rate * np.array([1, 0.5, 2, 0, 1.4]) for name, rate in RATES.items()}
    values |= {"gamma": 0.3, "delta": np.array([60, 0.01, 1, 0, 3])}
    check(five, models.uau_sis(clock="continuous", **values), nie, **values)


@pytest.mark.slow
@pytest.mark.parametrize("strict", [False, True])
def test_fraction_and_population_causes(five, strict):
    herd = fraction(0.5, layer="awareness", by=("A", "I"), strict=strict, rate=0.8)
    model = Model(
        states=("S", "A", "I"),
        aware="A",
        infected="I",
        transitions=[
            Transition("S", "A", herd, population(1.2, by="I")),
            Transition("S", "I", contact(0.9, layer="contact", by="I")),
            Transition("A", "S", spontaneous(0.6), contact(0.3, layer="awareness", by="S")),
            Transition("I", "S", spontaneous(0.5)),
        ],
    )

    def rule(five, names, beta):
        degree, seen = five.talks.sum(axis=0), (names != "S") @ five.talks
        reached = (degree > 0) & (2 * seen > degree if strict else 2 * seen >= degree)
        return [
            ("S", "A", 0.8 * reached + 1.2 * (names == "I").mean(axis=1)[:, None]),
            ("S", "I", beta * ((names == "I") @ five.meets)),
            ("A", "S", 0.6 + 0.3 * (degree - seen)),
            ("I", "S", 0.5),
        ]

    check(five, model, rule, beta=0.9)
