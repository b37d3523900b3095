"""The symbols of the papers, as the derivations spell them."""

import sympy as sp

from betac.theory.algebra.symbols import N, i, j, quantity, t

alpha, beta, gamma, delta, kappa, lam, m, mu, sigma = sp.symbols(
    "alpha beta gamma delta kappa lam m mu sigma"
)
awareness_link, contact_link = quantity("a", j, i), quantity("b", j, i)


def p(state, *arguments):
    return quantity(f"p^{{{state}}}", *(arguments or (i, t)))


def escapes(*arguments):
    """θ, r, q^U and q^A of one node."""
    return [quantity(name, *arguments) for name in (r"\theta", "r", "q^{U}", "q^{A}")]


def over_neighbours(term, kind=sp.Sum):
    return kind(term, (j, 1, N))


def sides(step):
    return {equation.lhs: equation.rhs for equation in step.equations}


def same(derived, printed):
    """Whether two expressions are equal, with every sum and product written out on two nodes."""
    difference = (derived - printed).subs(N, 2).doit()
    return sp.expand(sp.numer(sp.together(sp.expand_power_exp(difference)))) == 0
