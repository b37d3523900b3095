"""Nie et al. 2017, Eqs. 2 to 4."""

import sympy as sp
from notation import alpha, beta, delta, lam, mu, same, sides

from betac import theory
from betac.theory import k1, k2
from betac.theory.algebra.symbols import Average, mean, quantity, t
from betac.theory.methods.notation.degrees import K

DERIVED = theory.derive(theory.models.heterogeneous_response(), "hmf")
theta1, theta2 = sp.Symbol(r"\theta_{1}^{A}"), sp.Symbol(r"\theta_{2}^{I}")


def rho(*time):
    return [quantity(rf"\rho^{{{state}}}", K, *time) for state in ("US", "AS", "AI")]


def in_one_class(expression):
    """With each mean over the degrees but that of k2 itself replaced by its term."""
    return expression.replace(Average, lambda term: Average(term) if term == k2 else term)


def eq_2(US, AS, AI):
    beta_A = k2**-alpha * beta
    return [
        -lam * k1 * theta1 * US - beta * k2 * theta2 * US + delta * AS,
        -beta_A * k2 * theta2 * AS - delta * AS + lam * k1 * theta1 * US + mu * AI,
        -mu * AI + beta * k2 * theta2 * US + beta_A * k2 * theta2 * AS,
    ]


def stationary():
    solution = sides(DERIVED["stationary"])
    return [solution[share].xreplace(solution).xreplace(solution) for share in rho()]


def test_eq_2():
    derived = sides(DERIVED["evolution"])
    for share, printed in zip(rho(t), eq_2(*rho(t)), strict=True):
        assert same(derived[sp.Derivative(share, t)], printed)


def test_the_stationary_solution_solves_eq_2():
    assert all(same(change, 0) for change in eq_2(*stationary()))
    assert same(sum(stationary()), 1)


def test_the_self_consistent_equations():
    derived, (_, AS, AI) = sides(DERIVED["self-consistency"]), rho()
    assert derived[theta1] == Average(k1 * (AS + AI)) / mean(k1)
    assert derived[theta2] == Average(k2 * AI) / mean(k2)


def test_eq_3_is_the_slope_of_the_stationary_solution():
    at_zero = {
        share: value.subs(theta2, 0) for share, value in zip(rho(), stationary(), strict=True)
    }
    (derived,) = DERIVED["slope"].equations
    slope = (k2 * stationary()[2] / mean(k2)).diff(theta2).subs(theta2, 0)
    assert same(in_one_class(derived.rhs).xreplace(at_zero), slope)


def test_eq_4():
    below = mu * lam * k1 * theta1 + mu * delta
    first = k2**2 * k2**-alpha * lam * k1 * theta1 / below
    second = k2**2 * delta / below
    assert same(1 / in_one_class(DERIVED.threshold), (first + second) / mean(k2))


def test_the_text_omits_mu_at_alpha_0():
    assert DERIVED.threshold.subs(alpha, 0) == mu * mean(k2) / mean(k2, 2)


def test_the_effective_degree_method_keeps_eq_4():
    model = theory.models.heterogeneous_response()
    assert theory.derive(model, "effective-degree").threshold == DERIVED.threshold
