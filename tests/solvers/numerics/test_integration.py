"""The integrator alone, on equations whose solution is known."""

from itertools import count, pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from betac.solvers import ConvergenceError
from betac.solvers.numerics import radau
from betac.solvers.numerics.diagnostics import recording
from betac.solvers.numerics.integration import adaptive_steps, integrate, timed_step

SITES = 120


def with_steps(*arguments, **options):
    """The last point, and the numbers of explicit and of implicit steps."""
    with recording() as record:
        *_, end = integrate(*arguments, **options)
    steps = {each.algorithm: each.iterations for each in record.diagnostics().work}
    return end, steps.get("Dormand-Prince 8", 0), steps.get("Radau IIA", 0)


def test_logistic_growth_from_a_tiny_seed():
    times = np.linspace(0, 150, 31)
    found = list(integrate(lambda _, x: x * (1 - x), np.array([1e-50]), times, lambda x: x[0]))
    assert np.ravel(found) == pytest.approx(1 / (1 + 1e50 * np.exp(-times[1:])), rel=1e-6, abs=0)


def test_robertson_s_reactions():
    def derivative(_, x):
        slow, fast = 0.04 * x[0] - 1e4 * x[1] * x[2], 3e7 * x[1] ** 2
        return np.array([-slow, slow - fast, fast])

    start, times = np.array([1.0, 0, 0]), np.array([0, 4e5])
    end, explicit, implicit = with_steps(derivative, start, times)
    exact = solve_ivp(derivative, times, start, "LSODA", rtol=1e-12, atol=1e-18).y[:, -1]
    assert end == pytest.approx(exact, rel=1e-7)
    assert 0 < implicit < 600 and explicit < 100


@pytest.mark.parametrize("preconditioned", [False, True])
def test_the_heat_equation_with_a_quick_exchange_at_each_site(preconditioned):
    sites = 60
    shift = np.roll(np.eye(sites), 1, axis=0)
    exchange = 1e3 * np.array([[-1.0, 2], [1, -2]])
    matrix = np.kron(exchange, np.eye(sites))
    matrix[:sites, :sites] += shift + shift.T - 2 * np.eye(sites)
    start = np.append(1 + np.sin(np.arange(sites) * np.pi / 30), np.zeros(sites))
    blocks = (lambda *_: [np.tile(exchange, (sites, 1, 1))]) if preconditioned else None
    end, _, implicit = with_steps(lambda _, x: matrix @ x, start, np.array([0, 50]), blocks=blocks)
    assert end == pytest.approx(expm(50 * matrix) @ start, abs=1e-7)
    assert 0 < implicit < 100


def test_no_step_crosses_a_jump():
    def derivative(time, x):
        return x * (1 if time < 0.3 else -2)

    (end,) = integrate(derivative, np.ones(1), np.array([0, 1]), jumps=[0.3])
    assert end == pytest.approx(np.exp(0.3 - 1.4), rel=1e-9)


def test_a_solution_that_blows_up_is_an_error():
    with pytest.raises(ConvergenceError, match="failed at time 1"):
        list(integrate(lambda _, x: x**2, np.ones(1), np.array([0, 2])))


def swinging_and_falling(end, fastest, **options):
    """Every second site swings as 2 + sin t, and the others fall from 2 to 1 at their own rates."""
    swings = np.arange(SITES) % 2 == 0
    rates = np.linspace(1, fastest, SITES) * ~swings
    found, explicit, implicit = with_steps(
        lambda t, x: swings * np.cos(t) - rates * (x - 1),
        np.full(SITES, 2.0),
        np.array([0, end]),
        blocks=lambda *_: [-rates[:, None, None]],
        at_the_end=True,
        **options,
    )
    errors = np.abs(found - 1 - np.exp(-rates * end) - swings * np.sin(end))
    return errors, explicit, implicit


def test_mildly_stiff_equations_go_back_to_explicit_steps():
    """At their limit of stability, those leave a noise in the fastest sites that never adds up."""
    errors, explicit, implicit = swinging_and_falling(100, fastest=30)
    assert errors[::2].max() < 1e-7 and errors.max() < 1e-6
    assert 0 < implicit < explicit / 4


def test_very_stiff_equations_keep_to_implicit_steps():
    errors, explicit, _ = swinging_and_falling(100, fastest=1e4)
    assert errors.max() < 1e-6 and explicit <= 75


def test_explicit_steps_do_not_use_up_those_allowed():
    errors, explicit, _ = swinging_and_falling(60, fastest=60, most_steps=400)
    assert errors.max() < 1e-6 and explicit <= 75


@pytest.mark.parametrize("failing", range(8))
def test_a_step_whose_linear_equations_fail_is_not_taken(failing, monkeypatch):
    """The first step is far too long, and one of these solutions is the estimate of its error."""
    calls, gcrotmk = count(), radau.gcrotmk

    def unreliable(*given, **options):
        return gcrotmk(*given, **options)[0] * (np.nan if next(calls) == failing else 1), 0

    monkeypatch.setattr(radau, "gcrotmk", unreliable)
    stepper = radau.Radau(lambda _, x: -x, 0, np.ones(SITES), 5, np.inf, 1e-7, 1e-12, first_step=5)
    while stepper.t < 5:
        assert stepper.step() is None
    assert stepper.y == pytest.approx(np.exp(-5), rel=1e-5)


def test_kept_steps_give_the_monodromy_of_a_periodic_rate():
    def derivative(time, x):
        return (0.1 + np.cos(time)) * x

    ends, _ = adaptive_steps(derivative, np.ones(1), 0, 2 * np.pi, 1, slice(None))
    point = np.array([3.0])
    for start, end in pairwise([0, *ends]):
        point = timed_step(derivative, point, start, end)
    assert point == pytest.approx(3 * np.exp(0.2 * np.pi), rel=1e-8)
