"""Compiled expressions take complex steps, whatever functions they hold."""

import numpy as np
import pytest
import sympy as sp

from betac.solvers.numerics.compile import compiled

x = sp.Symbol("x")


@pytest.mark.parametrize(
    "expression",
    [
        sp.Min(x**2, sp.Rational(1, 4)),
        sp.Max(0, 1 - 2 * x, x / 2),
        sp.Piecewise((x, (x > 0.2) & (x < 0.5)), (sp.exp(-x), True)),
        sp.Abs(x - sp.Rational(1, 2)) ** 3,
        x * sp.floor(4 * x) + sp.ceiling(4 * x) * sp.sign(x - sp.Rational(1, 2)),
        sp.Mod(x**2, sp.Rational(1, 3)),
        x * sp.Heaviside(x - sp.Rational(1, 2)),
    ],
    ids=str,
)
def test_a_complex_step_gives_the_value_and_the_slope(expression):
    points, width = np.array([0.1, 0.3, 0.7]), 1e-6
    value, above, below = (
        np.array([float(expression.subs(x, point + shift)) for point in points])
        for shift in (0, width, -width)
    )
    assert compiled((expression,))({x: points})[0] == pytest.approx(value)
    (stepped,) = compiled((expression,))({x: points + 1e-60j})
    assert stepped.real == pytest.approx(value)
    assert stepped.imag / 1e-60 == pytest.approx((above - below) / (2 * width), abs=1e-8)


@pytest.mark.parametrize("precise", [False, True])
def test_a_tie_survives_rounding(precise):
    k = sp.Symbol("k")
    level = k * sp.Rational(7, 100)
    reached = sp.Piecewise((1, x >= level), (0, True)) + sp.Piecewise((2, x > level), (0, True))
    (found,) = compiled((reached,), precise)({x: np.array([6.0, 7.0, 8.0]), k: 100.0})
    assert found.tolist() == [0, 1, 3]
