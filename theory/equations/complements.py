"""Chances of escape, rewritten so that no two nearly equal numbers are subtracted.

Papers write the chance of infection as 1 - q, with an escape q such as Π (1 - β p). Next to a
threshold q is 1 but for its last digits. So each escape e comes with a stable form of its
complement c = 1 - e, and a sum f that subtracts terms with e is expanded as

    f(e) = e f(1) + c f(0)

which is exact where f is linear in e. What cancels in f(1) then does so in symbols.
"""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import expm1

from ..algebra.simplify import fingerprint
from .functions import AnyOf, NoneOf


def complement(escape: sp.Expr) -> sp.Expr:
    """1 - escape."""
    if isinstance(escape, sp.Piecewise):
        return sp.Piecewise(*((complement(piece), holds) for piece, holds in escape.args))
    return stable(1 - escape)


def is_escape(expression: sp.Expr) -> bool:
    """Whether it is a product of chances that something does not happen."""
    return all(_complement_of(factor) is not None for factor in sp.Mul.make_args(expression))


@lru_cache(maxsize=4096)
def stable(expression: sp.Expr) -> sp.Expr:
    """The same function, without differences that cancel as the complements vanish."""
    if not (expression.is_Add or expression.is_Mul or _is_whole_power(expression)):
        return expression
    if expression.is_Add and (escapes := _subtracted_escapes(expression)):
        if not fingerprint(expression):
            return sp.S.Zero
        return _expanded(expression, min(escapes, key=sp.default_sort_key))
    return expression.func(*map(stable, expression.args))


def _expanded(total: sp.Expr, escape: sp.Expr) -> sp.Expr:
    """A power of the escape is split off one factor at a time."""
    chance = _complement_of(escape)
    assert chance is not None
    marked = sp.Dummy()
    polynomial = _substituted(total, escape, marked)
    at_one = stable(polynomial.xreplace({marked: sp.S.One}))
    at_zero = polynomial.xreplace({marked: sp.S.Zero})
    if not polynomial.diff(marked).has(marked):
        return escape * at_one + stable(chance) * stable(at_zero)
    quotient = _difference_quotient(polynomial, marked).xreplace({marked: escape})
    return at_one - stable(chance) * quotient


def _difference_quotient(polynomial: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """(f(1) - f(x))/(1 - x), by the product rule for differences."""
    if not polynomial.has(x):
        return sp.S.Zero
    if polynomial.is_Add:
        return sp.Add(*(_difference_quotient(term, x) for term in polynomial.args))
    if polynomial == x:
        return sp.S.One
    if polynomial.is_Pow:
        first, rest = polynomial.base, polynomial.base ** (polynomial.exp - 1)
    else:
        first, rest = polynomial.as_two_terms()
    at_one = first.xreplace({x: sp.S.One})
    return _difference_quotient(first, x) * rest + at_one * _difference_quotient(rest, x)


def _complement_of(factor: sp.Expr) -> sp.Expr | None:
    if isinstance(factor, NoneOf):
        return AnyOf(*factor.args)
    if isinstance(factor, sp.exp):
        return -expm1(factor.args[0])
    if factor.is_Add and factor.as_coeff_Add()[0] == 1 and _subtracts(factor):
        return 1 - factor
    return None


def _subtracted_escapes(total: sp.Expr) -> set[sp.Expr]:
    subtracted = (term for term in total.args if term.as_coeff_Mul()[0] < 0)
    return {escape for term in subtracted for escape in _escapes(term)}


def _escapes(polynomial: sp.Expr) -> Iterator[sp.Expr]:
    if _complement_of(polynomial) is not None:
        yield polynomial
    elif polynomial.is_Add or polynomial.is_Mul or _is_whole_power(polynomial):
        for part in polynomial.args:
            yield from _escapes(part)


def _substituted(polynomial: sp.Expr, old: sp.Expr, new: sp.Expr) -> sp.Expr:
    """Not inside functions, in which the sum would not stay a polynomial."""
    if polynomial == old:
        return new
    if polynomial.is_Add or polynomial.is_Mul or _is_whole_power(polynomial):
        return polynomial.func(*(_substituted(part, old, new) for part in polynomial.args))
    return polynomial


def _subtracts(total: sp.Expr) -> bool:
    return any(term.as_coeff_Mul()[0] < 0 for term in total.args)


def _is_whole_power(expression: sp.Expr) -> bool:
    return bool(expression.is_Pow and expression.exp.is_Integer and expression.exp > 0)
