"""The test of stability alone, on matrices whose eigenvalues are known."""

import numpy as np
import pytest

from betac.solvers.numerics.stability import stability

SITES = 200
RING = np.roll(np.eye(SITES), 1, axis=0) + np.roll(np.eye(SITES), -1, axis=0)


def brusselator(b):
    """The Jacobian at rest for a = 1. It has a Hopf bifurcation at b = 2."""
    return np.array([[b - 1, 1], [-b, -1]])


@pytest.mark.parametrize("b", [0.1, 1.9, 1.9999, 2.0001, 2.1, 5])
def test_the_hopf_bifurcation_of_the_brusselator(b):
    found = stability(brusselator(b).dot, np.eye(2), discrete=False)
    assert (found.stable, found.well_damped, found.converged) == (b < 2, b < 0.6, True)


@pytest.mark.parametrize("r", [0.5, 1.5, 2.99, 3.01])
def test_the_fixed_point_of_the_logistic_map(r):
    found = stability(lambda x: (2 - r) * x, [np.ones(1)], discrete=True)
    assert found.stable == (1 < r < 3)


@pytest.mark.parametrize("b", [1.9, 2.1])
def test_diffusing_brusselators_from_uneven_directions(b):
    matrix = np.kron(brusselator(b), np.eye(SITES)) + np.kron(np.eye(2), RING - 2 * np.eye(SITES))
    directions = np.kron(np.eye(2), 2 + np.sin(np.arange(SITES) ** 2))
    found = stability(matrix.dot, directions, discrete=False)
    assert found.converged and found.stable == (b < 2)


def test_a_conserved_quantity_is_neutral():
    exchange = np.array([[-1.0, 2], [1, -2]])
    assert stability(exchange.dot, np.eye(2), discrete=False, thorough=True).stable


def test_a_direction_that_grows_only_for_a_while():
    sheared = np.array([[-1.0, 100], [0, -2]])
    assert stability(sheared.dot, [np.ones(2)], discrete=False).stable


@pytest.mark.parametrize("excess", [-0.01, 0.01])
def test_a_thorough_test_finds_a_growth_at_one_site(excess):
    """On a long ring, a site with the extra rate 1.5 has the eigenvalue √(4 + 1.5²) = 2.5."""
    matrix = RING + np.diag(1.5 * (np.arange(SITES) == 7) - 2.5 + excess)
    found = stability(matrix.dot, [np.ones(SITES)], discrete=False, thorough=True)
    assert found.converged and found.stable == (excess < 0)
    assert found.stable or found.growing.argmax() == 7


def test_an_exact_preconditioner_does_not_stall():
    rates = np.array([-3, -2, -1, 0.1])
    found = stability(
        lambda x: rates * x,
        [np.ones(4)],
        discrete=False,
        preconditioner=lambda value, x: x / (rates - value),
        thorough=True,
    )
    assert found.growing == pytest.approx([0, 0, 0, 1], abs=1e-2)


def test_it_says_when_its_products_have_run_out():
    rates = -np.geomspace(1e-5, 1, 500)
    found = stability(lambda x: rates * x, [np.ones(500)], discrete=False, thorough=True)
    assert found.stable and not found.converged
