"""The mean-field solvers solve the very equations that a derivation prints."""

import networkx as nx
import numpy as np
import pytest
from catalogue import EVERY, name
from notation import beta, delta, lam, mu
from printed import Printed
from printed_threshold import assert_printed_motion, assert_printed_threshold, printed_threshold
from sympy import Symbol

from betac import solvers, theory
from betac.networks import JointDegrees, Multiplex
from betac.theory import Model, Transition, contact, k2, spontaneous
from betac.theory.algebra.symbols import Quantity, quantity, t

NETWORK = Multiplex(
    awareness=nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2), (3, 4)]),
    contact=nx.Graph([(0, 1), (1, 2), (1, 3), (2, 3), (1, 4)]),
)
TABLE = JointDegrees({(2, 3): 0.5, (4, 1): 0.3, (5, 6): 0.2})
both_methods = pytest.mark.parametrize(("method", "network"), [("mmca", NETWORK), ("hmf", TABLE)])


@both_methods
@pytest.mark.parametrize("model", EVERY, ids=name)
def test_the_equations_of_motion_and_the_threshold(model, method, network):
    assert_printed_motion(model, network, method)
    assert 0 < assert_printed_threshold(model, network, method, rel=1e-9).value < np.inf


def at_rest(equation):
    calls = (call for call in equation.atoms(Quantity) if call.args[-1] == t)
    return equation.xreplace({call: quantity(call.name, *call.args[:-1]) for call in calls})


@pytest.mark.parametrize(
    "model", [m for m in EVERY if m.structure.endemic and "lacs" not in m.name], ids=name
)
def test_the_stationary_solution_by_degree(model):
    model = model.bind(beta=0.8)
    state, derived = solvers.steady_state(model, TABLE), theory.derive(model, "hmf")
    assert state.infected > 0.01
    solution = derived["stationary"].equations
    equations = [*map(at_rest, derived["definitions"].equations), *solution]
    shares = {each: state.by_node(each) for each in model.states}
    printed = Printed(derived, equations, model, TABLE, shares)
    for each in solution[-len(model.states) :]:
        assert printed(each.rhs) == pytest.approx(printed(each.lhs), rel=1e-9, abs=1e-12)


def vaccination():
    """The newly told (NS) are vaccinated with chance p; spreaders (A) later fall silent (F)."""
    aware, infected = ("AS", "AI", "AR", "AV", "NS"), ("AI", "FI")
    catch = contact(beta, layer="contact", by=infected)
    told = Transition("US", "NS", contact(lam, layer="awareness", by=aware))
    return Model(
        states=("US", "NS", "AS", "FS", "AI", "FI", "AR", "FR", "AV", "FV"),
        aware=aware,
        infected=infected,
        stages=[
            [told, *(Transition("A" + x, "F" + x, spontaneous(delta)) for x in "SIRV")],
            [Transition("NS", "AV", spontaneous(Symbol("p")))],
            [Transition("NS", "AS", spontaneous(1))],
            [Transition(x, y, catch) for x, y in [("US", "AI"), ("AS", "AI"), ("FS", "FI")]]
            + [Transition(x + "I", x + "R", spontaneous(mu)) for x in "AF"],
        ],
    ).bind(lam=0.5, p=0.5, delta=0.3, mu=0.4)


def two_states(infection, recovery=mu):
    moves = [
        Transition("S", "I", contact(infection, layer="contact", by="I")),
        Transition("I", "S", spontaneous(recovery)),
    ]
    return Model(states=("S", "I"), infected="I", transitions=moves)


@both_methods
@pytest.mark.parametrize(
    "model",
    [
        vaccination(),
        two_states(beta * (lam - 1) * (k2 - 7)).bind(lam=0.5, mu=0.4),
        two_states(beta * (1 - lam) * (1 - delta) * k2).bind(lam=2, delta=3, mu=0.4),
        two_states(beta * k2, (lam - 1) * (delta - 1)).bind(lam=2, delta=3),
    ],
    ids=["vaccination", "two negative factors", "two negative constants", "negative in recovery"],
)
def test_the_printed_threshold_has_the_right_sign(model, method, network):
    found = solvers.threshold(model, network, method)
    assert 0 < found.value < np.inf
    assert printed_threshold(found, network) == pytest.approx(found.value, rel=1e-9)


@both_methods
def test_a_stage_that_only_aware_neighbours_end_is_never_left_without_them(method, network):
    told = contact(lam, layer="awareness", by="A")
    model = Model(
        states=("S", "A", "E", "I"),
        aware="A",
        infected=("E", "I"),
        transitions=[
            Transition("S", "A", told),
            Transition("A", "S", spontaneous(1)),
            Transition("S", "E", contact(beta, layer="contact", by="I")),
            Transition("E", "I", told),
            Transition("I", "S", spontaneous(1)),
        ],
    )
    assert assert_printed_threshold(model.bind(lam=2), network, method).value < np.inf
    assert assert_printed_threshold(model.bind(lam=0.01), network, method).value > 1e12


def test_an_infection_that_never_ends_or_never_spreads():
    si = Model(
        states=("S", "I"), infected="I", transitions=two_states(beta).structure.stages[0][:1]
    )
    assert theory.derive(si, "mmca").threshold == 0
    catch = Transition("S", "D", contact(beta, layer="contact", by="I"))
    dead_end = Model(
        states=("S", "I", "D"),
        infected=("I", "D"),
        transitions=[catch, Transition("I", "S", spontaneous(1))],
    )
    assert float(theory.derive(dead_end, "hmf").threshold) == np.inf


def test_a_factor_of_infection_under_another_name_gets_its_formula():
    rate = Symbol("b")
    model = two_states(rate).bind(mu=0.4)
    assert "b_c = μ/Λ_max(H)" in repr(theory.derive(model, "mmca"))
    assert assert_printed_threshold(model, NETWORK, "mmca", parameter="b").value < np.inf


@both_methods
def test_a_threshold_without_a_closed_form_solves_the_printed_equation(method, network):
    model = two_states(beta / (1 + beta)).bind(mu=0.4)
    assert theory.derive(model, method).threshold.rhs == 1
    assert 0 < assert_printed_threshold(model, network, method).value < np.inf
