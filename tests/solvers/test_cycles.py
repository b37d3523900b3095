"""Equations that swing by themselves at constant rates, against a few lines of SciPy."""

from functools import cache
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from user_cases import met

from betac import solvers
from betac.networks import JointDegrees, Multiplex
from betac.solvers.equilibrium import equilibrium
from betac.solvers.methods.base import solver_of
from betac.solvers.methods.mean_field.system import MeanField
from betac.solvers.problem import Problem
from betac.theory import MethodError, Model, models, share, spontaneous
from betac.theory import Transition as T

SIX = JointDegrees.regular(6)
beta = sp.Symbol("beta")


def waves(rate, waning=0.1):
    """SIRS in which many cases make each more infectious."""
    moves = [T("S", "I", met(beta * (1 + 30 * share(by="I")), "I"))]
    moves += [T("I", "R", spontaneous(1)), T("R", "S", spontaneous(waning))]
    return Model(states=tuple("SIR"), infected="I", transitions=moves).bind(beta=rate)


@cache
def exact(rate, waning=0.1):
    """The period and the mean infected share, between the last two peaks."""

    def derivative(_, x):
        i = np.exp(x[0])
        return 6 * rate * (1 - i - x[1]) * (1 + 30 * i) - 1, i - waning * x[1], i

    def peak(t, x):
        return derivative(t, x)[0]

    peak.direction = -1
    run = solve_ivp(
        derivative, (0, 40 / waning), [-3, 0.5, 0], "LSODA", events=peak, rtol=1e-11, atol=1e-12
    )
    period = np.diff(run.t_events[0])[-1]
    return period, np.diff(run.y_events[0][:, 2])[-1] / period


@pytest.mark.parametrize("start", [{}, {"infected": 0.05}])
def test_an_unstable_rest_gives_way_to_its_cycle(start):
    found = solvers.steady_state(waves(0.3), SIX, **start)
    assert (found.period, found.infected) == pytest.approx(exact(0.3), rel=1e-6)
    assert "cycle of 12.0886" in str(found)


@pytest.mark.slow
def test_a_cycle_of_short_outbreaks_between_deep_troughs():
    found = solvers.steady_state(waves(0.3, waning=0.01), SIX, infected=0.05)
    assert (found.period, found.infected) == pytest.approx(exact(0.3, 0.01), rel=1e-5)


@pytest.mark.slow
def test_a_rest_that_is_left_without_a_spiral():
    """Both eigenvalues are real and positive here."""
    found = solvers.steady_state(waves(0.16), SIX)
    end = solve_ivp(
        lambda _, x: (0.96 * (1 - sum(x)) * x[0] * (1 + 30 * x[0]) - x[0], x[0] - 0.1 * x[1]),
        (0, 2000),
        [0.06, 0.59],
        rtol=1e-8,
        atol=1e-12,
    )
    assert found.infected == pytest.approx(end.y[0, -1], abs=1e-8)


def test_the_rest_is_kept_just_where_its_swing_dies():
    """With two unknowns, that is where the trace of the Jacobian is negative."""
    i = np.linspace(0.07, 0.085, 2001)
    rates = 1 / (6 * (1 - 11 * i) * (1 + 30 * i))
    trace = 6 * rates * ((1 - 11 * i) * (1 + 60 * i) - i * (1 + 30 * i)) - 1.1
    n = np.argmax(trace < -1e-3)
    found = solvers.steady_state(waves(rates[n]), SIX)
    assert (found.period, found.infected) == (1, pytest.approx(i[n]))


@pytest.mark.slow
def test_a_network_swings_too():
    found = solvers.steady_state(waves(0.3), Multiplex.identical(nx.circulant_graph(40, [1, 2, 3])))
    assert found.infected == pytest.approx(exact(0.3)[1], rel=1e-6)


@pytest.mark.slow
def test_a_compiled_sweep_sees_the_waves_of_a_long_immunity(monkeypatch):
    """Plain rates will do, if immunity lasts for a fairly fixed time."""
    monkeypatch.setattr("betac.solvers.methods.mean_field.method._WORTH_COMPILING", 0)
    states = ("S", "I", *"ABCDEFGHJK")
    moves = [T("S", "I", met(beta, "I")), T("I", "A", spontaneous(1))]
    moves += [T(*ends, spontaneous(0.5)) for ends in pairwise("ABCDEFGHJKS")]
    model = Model(states=states, infected="I", transitions=moves)
    network, rates = Multiplex.identical(nx.complete_graph(7)), [0.1, 0.32]
    swept = solvers.sweep(solvers.steady_state, model, network, {"beta": rates}, workers=1)
    alone = [solvers.steady_state(model.bind(beta=x), SIX, infected=0.1) for x in rates]
    assert [each.period > 1 for each in alone] == [False, True]
    assert swept["infected"].values == pytest.approx([x.infected for x in alone], abs=1e-7)


@pytest.mark.slow
def test_the_pair_closure_against_its_own_trajectory():
    model, four, method = waves(0.75), JointDegrees.regular(4), "pair"
    found = solvers.steady_state(model, four, method)
    path = solvers.trajectory(model, four, method, infected=0.05, duration=150)
    turn = solvers.trajectory(model, four, method, start=path, duration=found.period, points=501)
    assert np.ptp(turn.infected) > 0.01
    assert turn.infected[:-1].mean() == pytest.approx(found.infected, rel=1e-4)


@pytest.mark.parametrize("method", ["pair", "master"])
@pytest.mark.parametrize("rate", [0.25, 0.4, 1.0])
def test_the_other_methods_against_their_whole_jacobian(method, rate):
    problem = Problem.checked(waves(rate), SIX, method)
    system = solver_of(problem).system(problem)
    rest = solver_of(problem).point_at_rest(system, shares := system.at_rest())
    steps = np.diag(1e-5 * rest.ravel()).reshape(-1, *rest.shape)
    slopes = [
        (system.advance(rest + x) - system.advance(rest - x)).ravel() / x.sum() for x in steps
    ]
    values = np.linalg.eigvals(slopes)
    grows = values[values.imag > 1e-3].real.max() > 0
    assert (equilibrium(problem, system, shares).beside is not None) == grows == (rate < 0.5)


def test_a_step_that_overshoots_alternates():
    moves = [T("S", "I", met(sp.exp(-12 * share(by="I")) * 0.9, "I")), T("I", "S", spontaneous(1))]
    model, x = Model(states=("S", "I"), infected="I", stages=[moves]), [0.2]
    for _ in range(2000):
        x.append((1 - x[-1]) * (1 - (1 - 0.9 * np.exp(-12 * x[-1]) * x[-1]) ** 12))
    found = solvers.steady_state(model, JointDegrees.regular(12))
    assert (found.period, found.infected) == (2, pytest.approx(np.mean(x[-2:])))


@pytest.mark.slow
def test_the_sensitivity_is_that_of_the_mean_over_the_cycle():
    network = Multiplex.identical(nx.complete_graph(7))
    found = solvers.sensitivity(waves(0.3), network, of="prevalence")
    slope = (exact(0.3003)[1] - exact(0.2997)[1]) / 0.0006
    assert found.by_parameter["beta"] == pytest.approx(slope, rel=1e-4)
    assert "over a cycle of 12.0886" in str(found)
    with pytest.raises(MethodError, match="cycle whose length moves"):
        found.by_node("beta")


@pytest.mark.slow
def test_the_threshold_under_awareness_that_comes_in_waves():
    """Only the aware are safe, so an infection grows by their mean share over the cycle."""
    moves = [T("U", "A", met(0.3 * (1 + 30 * share(by="A")), "A")), T("A", "F", spontaneous(1))]
    moves += [T("F", "U", spontaneous(0.1)), T("I", "U", spontaneous(1))]
    moves += [T(state, "I", met(beta, "I")) for state in "UF"]
    found = solvers.threshold(
        Model(states=tuple("UAFI"), aware="A", infected="I", transitions=moves), SIX
    )
    assert found.value == pytest.approx(1 / (6 * (1 - exact(0.3)[1])), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "most"),
    [
        (models.sis(beta=0.3, mu=0.4), 0),
        (models.uau_sis(beta=0.3, mu=0.4, lam=0.15, delta=0.6, gamma=0.2), 2),
        (models.sirs(clock="continuous", beta=0.5, mu=1, xi=0.001), 20),
    ],
)
def test_the_check_takes_few_steps_on_a_large_network(monkeypatch, model, most):
    made, advance = [], MeanField.advance
    monkeypatch.setattr(MeanField, "advance", lambda *given: made.append(1) or advance(*given))
    network = Multiplex.identical(nx.barabasi_albert_graph(3000, 3, seed=1))
    assert solvers.steady_state(model, network).period == 1 and len(made) <= most
