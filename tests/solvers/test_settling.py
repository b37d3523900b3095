"""Slow ways to a steady state, which must neither stall nor lose their accuracy."""

from itertools import count

import networkx as nx
import numpy as np
import pytest
import sympy as sp
import user_cases
from scipy.integrate import solve_ivp
from user_cases import met

from betac import solvers
from betac.networks import JointDegrees, Multiplex
from betac.solvers import persistence
from betac.solvers.methods.mean_field.system import MeanField
from betac.solvers.numerics.integration import integrate
from betac.theory import MethodError, Model, fraction, models, neighbours, spontaneous, time
from betac.theory import Transition as T

SIX = JointDegrees.regular(6)
CIRCLE = Multiplex.identical(nx.circulant_graph(10, [1, 2, 3]))
SEASON = 1 + sp.cos(2 * sp.pi * time) / 2


@pytest.fixture
def calls(monkeypatch):
    """It has an entry for each evaluation of a mean field's equations."""
    made, advance = [], MeanField.advance
    monkeypatch.setattr(MeanField, "advance", lambda *given: made.append(1) or advance(*given))
    return made


@pytest.mark.slow
@pytest.mark.parametrize("network", [SIX, CIRCLE], ids=["few", "many"])
def test_the_final_size_with_21_states(network, calls, monkeypatch):
    """Awareness holds the outbreak near its threshold, so it smoulders for 10^5 time units."""
    monkeypatch.setattr(MeanField, "one_for_all", lambda *_: None)
    found = solvers.steady_state(user_cases.awareness_levels().bind(beta=0.32), network)
    assert found.final_size == pytest.approx(user_cases.levels_final_size(0.32), abs=5e-9)
    assert len(calls) < 20_000


@pytest.mark.slow
def test_an_outbreak_of_half_a_million_steps(calls):
    beta, mu, healthy, ill = 2e-4 / 6, 1e-4, 1 - 1e-6, 1e-6
    while ill > 1e-13:
        new = healthy * (1 - (1 - beta * ill) ** 6)
        healthy, ill = healthy - new, ill + new - mu * ill
    found = solvers.steady_state(models.sir(beta=beta, mu=mu), SIX)
    assert found.final_size == pytest.approx(1 - healthy, abs=1e-8)
    assert len(calls) < 30_000


@pytest.mark.slow
def test_no_part_of_a_seasonal_outbreak_is_skipped():
    def derivative(t, x):
        new = 1.5 * (1 + np.cos(2 * np.pi * t) / 2) * x[0] * x[1]
        return -new, new - x[1]

    moves = [T("S", "I", met(SEASON / 4, "I")), T("I", "R", spontaneous(1))]
    model = Model(states=tuple("SIR"), infected="I", transitions=moves)
    left = solve_ivp(derivative, (0, 100), [0.99, 0.01], "DOP853", rtol=1e-11, atol=1e-14).y[0, -1]
    found = solvers.steady_state(model, SIX, infected=0.01)
    assert found.final_size == pytest.approx(1 - left, abs=1e-8)


@pytest.mark.slow
def test_a_slow_approach_under_periodic_rates(calls):
    """The aware lose interest only when they meet, so they fade as 1/t, and the disease at once."""
    moves = [T("S", "I", met(0.05, "I")), T("I", "A", spontaneous(1))]
    moves.append(T("A", "S", met(SEASON / 4, "A")))
    model = Model(states=tuple("SAI"), aware="A", infected="I", transitions=moves)
    found = solvers.steady_state(model, JointDegrees({(2, 2): 0.5, (6, 6): 0.5}))
    assert found.aware < 2e-3 and found.infected < 1e-10
    assert len(calls) < 20_000


def warned_by(level):
    """A node takes care while that share of its neighbours is infected."""
    moves = [T("S", "I", met(0.5, "I")), T("I", "S", spontaneous(1))]
    moves.append(T("I", "S", fraction(level, layer="contact", by="I", rate=0.5)))
    return Model(states=("S", "I"), infected="I", transitions=moves)


def test_a_fraction_rule_that_holds_a_share_is_refused_at_once(calls):
    with pytest.raises(MethodError, match=r'stuck where the rate of I -> S jumps.*"binomial"'):
        solvers.trajectory(warned_by(0.6), SIX, duration=10, closure="mean")
    assert len(calls) < 5000
    held = solvers.steady_state(warned_by(0.6), SIX, closure="binomial")
    assert 1 / 2 < held.infected < 2 / 3


@pytest.mark.slow
def test_nodes_that_pass_their_level_one_by_one_are_not_stuck():
    network = JointDegrees({(5, 5): 0.5, (7, 7): 0.5}).sample(40, rng=1)
    path = solvers.trajectory(warned_by(0.205), network, infected=0.2, duration=0.1)
    assert path.infected[-1] > 0.21


def test_a_rare_state_keeps_its_digits_in_a_count():
    """One neighbour in S and five in A act at 1/6, and each of the six can be that one."""
    busy = neighbours(layer="contact", by="A")
    moves = [T("S", "I", met(1, "I")), T("A", "B", met(1 / (1 + busy), "S"))]
    model = Model(states=tuple("SABI"), infected="I", transitions=moves)
    path = solvers.trajectory(model, SIX, start={"A": 1 - 2.0**-50}, duration=1, points=2)
    rare = path[0].share("S")
    assert rare > 0 and path[-1].share("B") == pytest.approx(rare, rel=1e-6, abs=0)


def test_the_search_for_persistence_is_bounded():
    """This prevalence never settles on a curve, and never vanishes."""
    rng, made = np.random.default_rng(1), count()

    def prevalence(_):
        assert next(made) < 100
        return rng.uniform(0.1, 0.9)

    assert persistence._vanishing(prevalence, 0.0, 1.0, 0.5) is None


@pytest.mark.filterwarnings("error")
def test_the_look_at_stiffness_does_not_swamp_a_trough():
    """A fixed nudge of the empty unknown would be 10^180 times the one that it feeds."""

    def derivative(t, x):
        return np.array([0, 1e140 * x[0] - 0.01 * x[1], np.cos(5 * t) * x[2]])

    start, times = np.array([0, 1e-190, 0.5]), np.array([0, 100])
    (end,) = integrate(derivative, start, times, lambda x: x[1])
    assert end[1] == pytest.approx(1e-190 / np.e, rel=1e-6, abs=0)


def test_equations_whose_rounding_hides_a_trough_do_not_stall():
    """The last unknown is fed by a difference of the others, which is all rounding in the end."""

    def derivative(t, x):
        swing = np.cos(t) * x[0] * x[1]
        return np.array([swing, -swing, 1e-6 * abs(1 - x[0] - x[1]) - x[2]])

    start, times = np.array([0.3, 0.7, 1e-12]), np.array([0, 60])
    (end,) = integrate(derivative, start, times, lambda x: x[2] or 1, most_steps=500)
    assert end[0] == pytest.approx(1 / (1 + 7 / 3 * np.exp(-np.sin(60)))) and end[2] < 1e-14
