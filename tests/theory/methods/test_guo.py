"""Guo et al. 2015, Eqs. 1 to 15, and Guo et al. 2016, Eqs. 1 to 8."""

import pytest
import sympy as sp
from notation import (
    alpha,
    awareness_link,
    balance,
    beta,
    contact_link,
    delta,
    escapes,
    gamma,
    mu,
    over_neighbours,
    p,
    same,
    sides,
)

from betac import theory
from betac.theory import models
from betac.theory.algebra.symbols import LargestEigenvalue, i, j, quantity, t


def scaled(measure, layer):
    letter, name = {"degree": ("k", "k"), "core": ("c", "core")}[measure]
    low, high = sp.symbols(f"{name}{layer}_min {name}{layer}_max")
    own = quantity(f"{letter}_{{{layer}}}", i)
    return (own - low) / (high - low), (high - own) / (high - low)


def variants():
    yield pytest.param((models.lacs(), alpha, gamma), id="2015")
    for first in ("degree", "core"):
        levels = (*scaled(first, 1), quantity(r"{\alpha}", i))
        for response, level in zip(("positive", "negative", "random"), levels, strict=True):
            for second in ("degree", "core"):
                model = models.heterogeneous_lacs(
                    response=response, awareness_measure=first, contact_measure=second, rng=1
                )
                yield pytest.param(
                    (model, level, scaled(second, 2)[0]), id=f"{response}-{first}-{second}"
                )


@pytest.fixture(params=list(variants()))
def paper(request):
    model, level, factor = request.param
    return theory.derive(model, "mmca"), level, factor


def test_the_escape_probabilities(paper):
    """2015, Eq. 1; 2016, Eqs. 1 to 3. H(0) = 0."""
    derivation, level, factor = paper
    derived, (_, r, qU, qA) = sides(derivation["definitions"]), escapes(i, t)
    argument, at_zero = derived[r].args
    assert (derived[r].func, at_zero) == (sp.Heaviside, 0)
    assert same(
        argument, level - over_neighbours(awareness_link * p("A", j, t)) / quantity("k_{1}", i)
    )
    for escape, rate in ((qU, beta), (qA, factor * beta)):
        assert isinstance(derived[escape], sp.Product)
        assert same(derived[escape].function, 1 - contact_link * p("AI", j, t) * rate)


def test_the_evolution(paper):
    """2015, Eq. 2; 2016, Eq. 4, whose first term of p^AS is misprinted."""
    derived, (_, r, qU, qA) = sides(paper[0]["evolution"]), escapes(i, t)
    US, AS, AI = map(p, ("US", "AS", "AI"))
    assert len(derived) == 3
    assert same(derived[p("US", i, t + 1)], AI * delta * mu + US * r * qU + AS * delta * qU)
    rest = US * (1 - r) * qA + AS * (1 - delta) * qA
    assert same(derived[p("AS", i, t + 1)], AI * mu * (1 - delta) + rest)
    assert not same(derived[p("AS", i, t + 1)], AS * mu * (1 - delta) + rest)
    assert same(
        derived[p("AI", i, t + 1)],
        AI * (1 - mu)
        + US * ((1 - r) * (1 - qA) + r * (1 - qU))
        + AS * (delta * (1 - qU) + (1 - delta) * (1 - qA)),
    )


def test_the_linearisation(paper):
    """2015, Eqs. 3 to 7; 2016, Eqs. 5 and 6."""
    derivation, _, factor = paper
    (_, r, qU, qA), US, AS = escapes(i), p("US", i), p("AS", i)
    exposure = over_neighbours(contact_link * quantity(r"\varepsilon", j))
    linear, healthy = sides(derivation["linearisation"]), balance(derivation["disease-free"])
    assert same(linear[qA], 1 - factor * beta * exposure)
    assert same(linear[qU], 1 - beta * exposure)
    assert same(healthy[US], US * r + AS * delta)
    assert same(healthy[AS], US * (1 - r) + AS * (1 - delta))
    infected = quantity(r"\varepsilon", i)
    gained = (linear[infected] - (1 - mu) * infected).xreplace({q: linear[q] for q in (qU, qA)})
    aware, unaware = factor * beta * exposure, beta * exposure
    printed = US * ((1 - r) * aware + r * unaware) + AS * (delta * unaware + (1 - delta) * aware)
    assert same(gained, printed)
    (reduced,) = derivation["next generation"].equations
    assert reduced.lhs == mu * quantity(r"\varepsilon", i)
    assert same(reduced.rhs, AS * aware + US * unaware)


def test_the_eigenvalue_problem(paper):
    """2015, Eqs. 8 and 9, at γ = 0; 2016, Eqs. 7 and 8."""
    derivation, _, factor = paper
    (element,) = derivation["eigenvalue"].equations
    assert same(element.rhs, (1 - (1 - factor) * p("AS", i)) * contact_link)
    assert derivation.threshold == mu / LargestEigenvalue(sp.Symbol("H"))


LATTICE = theory.lattice()
P0, P2, P_U, P_A = sp.symbols("P^{(0)} P^{(2)} P_U P_A")
RANGES = [(LATTICE.low, P0), (LATTICE.high, 1 - P2)]


def P(state, *time):
    return quantity(f"P^{{{state}}}", i, *time)


@pytest.mark.parametrize(("derived", "stays"), RANGES, ids=["low", "high"])
def test_eqs_10_to_13(derived, stays):
    US, AS, AI, (_, _, qU, qA) = P("US", t), P("AS", t), P("AI", t), escapes(i, t)
    motion, rest = (sides(derived.derivation[name]) for name in ("evolution", "disease-free"))
    assert same(motion[P("US", t + 1)], AI * mu * delta + AS * delta * qU + US * stays * qU)
    assert same(
        motion[P("AS", t + 1)],
        AI * mu * (1 - delta) + AS * (1 - delta) * qA + US * (1 - stays) * qA,
    )
    assert same(rest[P("US")], P("AS") * delta + P("US") * stays)
    assert same(rest[P("AS")], P("AS") * (1 - delta) + P("US") * (1 - stays))
    counts = sides(derived.derivation["definitions"])
    assert (counts[P0], counts[P2]) == (P_U**2, P_A**2)


def test_eqs_14_and_15():
    assert LATTICE.low.derivation["truncated"].equations[0].rhs == P_A * delta
    assert same(LATTICE.low.truncated.unaware, 1 / (1 + 1 / delta))
    assert same(LATTICE.low.truncated.threshold.subs(gamma, 0), mu * (1 + delta) / (2 * delta))
    assert LATTICE.high.derivation["truncated"].equations[0].rhs == P_A * delta + P_U
    assert (LATTICE.high.truncated.unaware, LATTICE.high.truncated.threshold) == (1, mu / 2)


def test_the_exact_roots_below_one_half():
    found = LATTICE.numbers(60, alpha=0.3, delta=0.8, mu=0.6)
    exact = (sp.sqrt(1 + sp.Rational(16, 5)) - 1) / 2
    aware, unaware = found.roots
    assert abs(aware.unaware - exact) < 1e-58
    assert abs(aware.threshold - sp.Rational(3, 10) / exact) < 1e-58
    assert abs(found.truncated.unaware - sp.Rational(4, 9)) < 1e-58
    assert (aware.stable, unaware.stable, float(unaware.unaware)) == (True, False, 1)


@pytest.mark.parametrize(("value", "stable"), [(0.2, [True, False, True]), (0.8, [True])])
def test_the_further_roots_from_one_half(value, stable):
    *further, unaware = roots = LATTICE.numbers(alpha=0.5, delta=value, mu=0.6).roots
    assert [root.stable for root in roots] == stable
    assert float(unaware.threshold) == pytest.approx(0.3, rel=1e-14)
    assert all(abs(root.aware * root.unaware - value) < 1e-14 for root in further)


def test_the_tie_rule_decides_the_range_at_one_half():
    values = {"alpha": 0.5, "delta": 0.8, "mu": 0.6}
    assert theory.lattice(models.lacs(**values)).numbers().needed == 1
    assert theory.lattice(models.lacs(strict=True, **values)).numbers().needed == 2


def test_the_lattice_refuses_what_it_cannot_express():
    with pytest.raises(theory.MethodError, match="fraction rule"):
        theory.lattice(models.uau_sis())
    with pytest.raises(theory.ModelError, match="delta, mu"):
        LATTICE.numbers(alpha=0.3)
    with pytest.raises(theory.ModelError, match="always or never"):
        LATTICE.numbers(alpha=1, delta=0.5, mu=0.5)
