"""The way to an attractor alone, on textbook maps and flows."""

import numpy as np
import pytest

from betac.solvers import ConvergenceError
from betac.solvers.numerics.attractors import Dynamics, attractor, forced_attractor
from betac.solvers.numerics.diagnostics import recording


def logistic(r):
    return Dynamics(lambda x, _: r * x * (1 - x), discrete=True)


@pytest.mark.parametrize(("r", "period"), [(2.9, 1), (3.2, 2), (3.5, 4), (3.56, 8), (3.83, 3)])
def test_the_cycles_of_the_logistic_map(r, period):
    point, found = attractor(logistic(r), np.array([0.3]))
    assert found == period
    if period == 1:
        assert point == pytest.approx(1 - 1 / r, abs=1e-9)
    if period == 2:
        assert r**2 * point**2 - r * (r + 1) * point + r + 1 == pytest.approx(0, abs=1e-8)


def test_chaos_is_an_error():
    with pytest.raises(ConvergenceError, match="neither come to rest nor repeat"):
        attractor(logistic(3.9), np.array([0.3]))


def test_a_map_that_needs_millions_of_steps_is_followed_as_a_curve():
    slow = Dynamics(lambda x, _: x + 1e-5 * x * (1 - x), discrete=True)
    with recording() as record:
        point, period = attractor(slow, np.array([0.1]))
    assert (point, period) == (pytest.approx(1, abs=1e-7), 1)
    assert "smooth curve" in record.fallbacks[0]


def hopf(growth):
    """Hopf's normal form around (2, 2). Its cycle has the radius √growth and the period 2π/3."""

    def derivative(x, _):
        z = complex(*(x - 2))
        change = (growth + 3j - abs(z) ** 2) * z
        return np.array([change.real, change.imag])

    return Dynamics(derivative, discrete=False)


@pytest.mark.parametrize("growth", [1, pytest.param(0.02, marks=pytest.mark.slow)])
def test_the_cycle_beyond_a_hopf_bifurcation(growth):
    point, period = attractor(hopf(growth), np.array([2.5, 2]))
    assert period == pytest.approx(2 * np.pi / 3, rel=1e-7)
    assert np.linalg.norm(point - 2) == pytest.approx(growth**0.5, rel=1e-6)


def test_the_spiral_before_it_comes_to_rest():
    point, period = attractor(hopf(-0.3), np.array([2.5, 2]))
    assert (point, period) == (pytest.approx([2, 2], abs=1e-7), 1)


@pytest.mark.slow
def test_the_period_of_van_der_pol_s_oscillator():
    def derivative(x, _):
        position, speed = x - 5
        return np.array([speed, (1 - position**2) * speed - position])

    _, period = attractor(Dynamics(derivative, discrete=False), np.array([6.0, 5]))
    assert period == pytest.approx(6.6632868593, rel=1e-7)


@pytest.mark.parametrize("rate", [1, 0.002])
def test_a_forced_relaxation(rate):
    """x' = -a (x - 2) + cos t has the cycle 2 + (a cos t + sin t) / (1 + a²)."""
    forced = Dynamics(lambda x, time: -rate * (x - 2) + np.cos(time), discrete=False)
    point, period, now = forced_attractor(forced, np.array([3.0]), 2 * np.pi)
    assert period == 2 * np.pi and now < 50 * period
    assert point == pytest.approx(2 + rate / (1 + rate**2), abs=1e-8 / rate)
