"""The search for a crossing, alone, on functions whose crossings are known."""

import mpmath
import numpy as np
import pytest

from betac.solvers.numerics.bracketing import ANYWHERE, crossing, crossing_near
from betac.solvers.numerics.diagnostics import recording


def test_the_first_of_several_crossings_counts():
    assert crossing(lambda x: 2 * np.sin(x) ** 2, ANYWHERE) == pytest.approx(np.pi / 4, rel=1e-13)


def test_a_factor_that_falls_from_infinity():
    assert crossing(lambda x: 3e-9 / x if x else np.inf, ANYWHERE) == pytest.approx(3e-9, abs=1e-21)


def test_without_a_crossing_it_is_infinite():
    assert crossing(lambda x: x / (1 + x), ANYWHERE) == np.inf


def test_a_jump_is_found_and_shows_in_the_residual():
    with recording() as record:
        assert crossing(lambda x: 0.5 + (x > 0.33), ANYWHERE) == pytest.approx(0.33, rel=1e-13)
    assert record.work["Brent"].residual > 0.1


def test_fifty_digits():
    with mpmath.workdps(50):
        assert abs(crossing(lambda x: mpmath.mpf(x) ** 2 / 2, ANYWHERE) - mpmath.sqrt(2)) < 1e-45


@pytest.mark.parametrize("guess", [1e-8, 2, 2.1, 1e8])
def test_wallis_s_cubic_from_any_guess_and_with_no_value_tried_twice(guess):
    tried = []

    def factor(x):
        tried.append(x)
        return x**3 / (2 * x + 5)

    found = crossing_near(factor, guess, (1e-9, 1e9))
    assert found == pytest.approx(2.0945514815423266, rel=1e-13)
    assert len(set(tried)) == len(tried) < 30


@pytest.mark.parametrize(("root", "expected"), [(0.01, 0), (0.11, 0.11), (9, 9), (100, np.inf)])
def test_the_bounds_are_kept(root, expected):
    def factor(x):
        assert 0.1 <= x <= 10
        return x / root

    assert crossing_near(factor, 1, (0.1, 10)) == pytest.approx(expected)


def test_a_guess_that_is_off_by_one_rounding():
    assert crossing_near(lambda x: x, 1 + 2.0**-52, (0.1, 10)) == pytest.approx(1)
