"""Kan and Zhang 2015, Eqs. 1 to 17. Their SU is US here, and their a is the contact layer."""

import sympy as sp
from notation import (
    awareness_link,
    balance,
    beta,
    contact_link,
    delta,
    escapes,
    gamma,
    kappa,
    lam,
    m,
    mu,
    over_neighbours,
    p,
    same,
    sides,
    sigma,
)

from betac import theory
from betac.theory.algebra.symbols import Average, LargestEigenvalue, i, j, quantity, t

DERIVED = theory.derive(theory.models.self_awareness(), "mmca")
theta, r, qU, qA = escapes(i, t)
TOLD = 1 - awareness_link * p("A", j, t) * lam
WARNED = 1 - contact_link * p("I", j, t) * kappa


def product(term):
    return over_neighbours(term, sp.Product)


def test_eqs_1_to_4():
    derived = sides(DERIVED["definitions"])
    assert same(derived[theta].subs(m, 0), product(TOLD * WARNED))
    assert same(derived[r].subs(m, 0), product(TOLD))
    assert same(derived[qU], product(1 - contact_link * p("I", j, t) * beta))
    assert same(derived[qA], product(1 - contact_link * p("I", j, t) * gamma * beta))
    assert derived[p("A")] == p("AS") + p("AI")
    assert derived[p("I")] == p("UI") + p("AI")


def test_gamma_0_gives_certain_escape_against_the_text():
    assert same(sides(DERIVED["definitions"])[qA].subs(gamma, 0), 1)


def test_eqs_5_to_8():
    SU, SA, IU, IA = map(p, ("US", "AS", "UI", "AI"))
    unaware_infected = (
        IA * delta * (1 - mu) + IU * r * (1 - mu) + SA * delta * (1 - qU) + SU * theta * (1 - qU)
    )
    printed = {
        "US": IA * delta * mu + IU * r * mu + SA * delta * qU + SU * theta * qU,
        "AS": IA * (1 - delta) * mu
        + IU * (1 - r) * mu
        + SA * (1 - delta) * qA
        + SU * (1 - theta) * qA,
        "UI": (1 - sigma) * unaware_infected,
        "AI": sigma * unaware_infected
        + IA * (1 - delta) * (1 - mu)
        + IU * (1 - r) * (1 - mu)
        + SA * (1 - delta) * (1 - qA)
        + SU * (1 - theta) * (1 - qA),
    }
    derived = sides(DERIVED["evolution"])
    assert len(derived) == len(printed)
    for state, right in printed.items():
        assert same(derived[p(state, i, t + 1)], right)


def test_eqs_9_and_10():
    derived, SU, SA, theta = balance(DERIVED["disease-free"]), p("US", i), p("AS", i), escapes(i)[0]
    assert same(derived[SU], SA * delta + SU * theta)
    assert same(derived[SA], SA * (1 - delta) + SU * (1 - theta))


def test_eqs_11_to_14():
    own, other = (quantity(r"\varepsilon", node) for node in (i, j))
    (derived,) = DERIVED["next generation"].equations
    assert derived.lhs == mu * own
    exposure = over_neighbours(contact_link * other)
    assert same(derived.rhs, (p("US", i) * beta + p("AS", i) * gamma * beta) * exposure)
    (element,) = DERIVED["eigenvalue"].equations
    assert same(element.rhs, (1 - (1 - gamma) * p("AS", i)) * contact_link)
    normalised = derived.rhs.subs(p("US", i), 1 - p("AS", i))
    assert same(
        over_neighbours(element.rhs * other) - mu / beta * own, (normalised - derived.lhs) / beta
    )


def test_eq_15():
    assert DERIVED.threshold == mu / LargestEigenvalue(sp.Symbol("H"))


def test_eqs_16_and_17():
    derived, prevalence = sides(DERIVED["definitions"]), quantity(r"\bar{p}^{I}", t)
    assert same(derived[r], product(TOLD) * (1 - m * prevalence))
    assert same(derived[theta], product(TOLD * WARNED) * (1 - m * prevalence))
    assert derived[prevalence] == Average(p("I"))


def symbols_of(derivation, *steps):
    return set().union(*(e.free_symbols for name in steps for e in derivation[name].equations))


def test_kappa_sigma_and_m_drop_out_of_the_threshold():
    assert {kappa, sigma, m} <= symbols_of(DERIVED, "definitions", "evolution")
    assert not {kappa, sigma, m} & symbols_of(DERIVED, "disease-free", "eigenvalue", "threshold")


def test_a_constant_broadcast_does_not_drop_out():
    derived = theory.derive(theory.models.mass_media(), "mmca")
    assert m in symbols_of(derived, "disease-free")
