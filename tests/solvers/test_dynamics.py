"""Deep troughs, stiff equations, and models that remember an outbreak."""

import numpy as np
import pytest
import sympy as sp
import user_cases
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from betac import solvers
from betac.networks import JointDegrees
from betac.solvers.methods.mean_field.system import MeanField
from betac.solvers.numerics.integration import integrate
from betac.theory import Model, Transition, models, share, spontaneous, time
from betac.theory.declaration.timing import periods

SIRS = models.sirs(clock="continuous", beta=0.04, mu=0.125, xi=1 / 3650)
SIX, TEN = JointDegrees.regular(6), JointDegrees.regular(10)


def test_an_epidemic_returns_from_a_deep_trough():
    def derivative(_, x):
        s, i = x[0], np.exp(x[1])
        return (1 - s - i) / 3650 - 0.4 * s * i, 0.4 * s - 0.125

    found = solvers.trajectory(SIRS, TEN, infected=0.01, duration=3000, points=3001)
    start = [0.99, np.log(0.01)]
    exact = solve_ivp(derivative, (0, 3000), start, t_eval=found.times, rtol=1e-11, atol=1e-11).y[1]
    assert found.infected.min() < 1e-26 and found.infected[1000:].max() > 0.049
    assert np.log(found.infected) == pytest.approx(exact, abs=1e-4)


def test_the_steady_state_lies_beyond_the_trough():
    found = solvers.steady_state(SIRS, TEN, infected=0.01)
    assert found.infected == pytest.approx((1 - 0.125 / 0.4) / (1 + 0.125 * 3650), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "network", [SIX, JointDegrees.poisson(6).sample(200, rng=1)], ids=["few", "many"]
)
def test_stiff_equations_take_few_steps(monkeypatch, network):
    calls, advance = [], MeanField.advance
    monkeypatch.setattr(MeanField, "advance", lambda *given: calls.append(1) or advance(*given))
    model = models.uau_sis(clock="continuous", beta=0.3, lam=200, delta=500, mu=0.4, gamma=0.5)
    found = solvers.trajectory(model, network)
    assert len(calls) < 10_000  # An explicit method needs 100,000.
    assert found.infected[-1] == pytest.approx(
        solvers.steady_state(model, network).infected, abs=1e-7
    )


@pytest.mark.parametrize("network", [SIX, SIX.sample(30, rng=1)], ids=["hmf", "mmca"])
def test_both_thresholds_of_sais(network):
    found = solvers.threshold(user_cases.sais(), network)
    second = brentq(lambda b: 6 * 0.3 * b * (b + 0.5) - (0.3 * b + 0.5), 0.1, 2, xtol=1e-12)
    assert (found.value, found.persistence) == pytest.approx((1 / 6, second), rel=1e-7)
    assert "persists" in repr(found)
    assert solvers.threshold(models.sis(mu=1), network).persistence is None


@pytest.mark.parametrize("start", [{}, {"infected": 0.2}])
def test_the_alerted_stay_alert_between_the_thresholds(start):
    model = user_cases.sais().bind(beta=0.3)
    end = solvers.trajectory(model, SIX, infected=0.2, duration=400)[-1]
    found = solvers.steady_state(model, SIX, **start)
    assert found.aware == pytest.approx(end.aware, abs=1e-7) and found.aware > 0.7
    assert found.infected < 1e-8


def test_an_implicit_method_leaves_no_rounding_in_an_empty_state():
    """Beside a trough it would be large, and hold the steps short."""

    def derivative(_, x):
        return np.array([0, 1e3 * (x[2] - x[1]) + 1e9 * x[0], x[0] - 0.01 * x[2]])

    start, times = np.array([0, 1e-50, 1e-50]), np.array([0, 3e3])
    (end,) = integrate(derivative, start, times, lambda x: x[2], most_steps=200)
    assert end[0] == 0
    assert end[2] == pytest.approx(1e-50 * np.exp(-30), rel=1e-6, abs=0)


@pytest.mark.parametrize("name", ["qmf", "NIMFA"])
def test_other_names_of_the_node_by_node_mean_field(name):
    assert solvers.threshold(models.sis(mu=0.4), SIX.sample(30, rng=1), name).method == "mmca"


def sis_with(factor):
    catch = Transition("S", "I", user_cases.met(sp.Symbol("beta") * factor, "I"))
    moves = [catch, Transition("I", "S", spontaneous(1))]
    return Model(states=("S", "I"), infected="I", transitions=moves)


def test_a_share_that_is_held_at_a_jump_is_an_error_and_no_stall():
    load = share(by="I")
    abrupt = sis_with(sp.Piecewise((1, load < 0.1), (0.2, True))).bind(beta=1 / 3)
    with pytest.raises(solvers.ConvergenceError, match="stuck where the rate of S -> I jumps"):
        solvers.trajectory(abrupt, SIX, infected=0.01, duration=20)
    smooth = sis_with(1 - 0.4 * (1 + sp.tanh((load - 0.1) / 0.001))).bind(beta=1 / 3)
    level = brentq(lambda x: 2 * (1 - x) * (0.6 - 0.4 * np.tanh(1000 * x - 100)) - 1, 0.05, 0.2)
    assert solvers.steady_state(smooth, SIX, infected=0.01).infected == pytest.approx(level)


def test_a_share_passes_a_jump_that_does_not_hold_it():
    model = sis_with(sp.Piecewise((1, share(by="I") < 0.1), (0.8, True))).bind(beta=1 / 3)
    assert solvers.steady_state(model, SIX, infected=0.01).infected == pytest.approx(1 - 1 / 1.6)


@pytest.mark.parametrize(
    ("factor", "period", "mean"),
    [(sp.floor(time / 7) % 2, 14, 1 / 2), (sp.ceiling(time) % 3, 3, 1)],
    ids=["every second week", "three levels"],
)
def test_rates_of_whole_days_or_weeks_repeat(factor, period, mean):
    model = sis_with(factor)
    assert max(periods(model.structure)) == period
    assert solvers.threshold(model, SIX).value == pytest.approx(1 / (6 * mean))
    assert periods(sis_with(sp.floor(time)).structure) is None
    assert periods(sis_with(sp.floor(time**2) % 2).structure) is None
