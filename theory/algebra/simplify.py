"""Short forms of polynomials and quotients, at a cost that stays small however large they are.

Whatever is not a sum, a product or a whole power counts as one variable. Probabilities come out
as products of x and 1 - x, as they stand in a probability tree.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache, reduce
from hashlib import blake2b
from math import prod
from operator import add, mul

import sympy as sp
from sympy.polys.domains import Domain
from sympy.polys.rings import PolyElement, PolyRing

#: Expressions with more variables, or more terms once expanded, are left as they are.
_MOST_VARIABLES, _MOST_TERMS = 8, 400
#: So are those that still have more terms once like terms are collected.
_SIMPLIFIED_TERMS = 32
#: Up to so many variables, each is tried as the root of a tree.
_SEARCHED_VARIABLES = 3
#: The `size` of 1 - x, and of x y.
_SIMPLE = 2
_PRIME = 2**61 - 1


@lru_cache(maxsize=2**14)
def size(expression: sp.Basic) -> float:
    """About the number of symbols that a reader sees. A 1 counts half, and a bracket a quarter."""
    if expression.is_Number:
        return 0.5 if abs(expression) == 1 else 1
    if expression.is_Atom or isinstance(expression, sp.core.function.AppliedUndef):
        return 1
    if isinstance(expression, sp.Sum | sp.Product):
        return 1 + size(expression.function)
    parts = [part for part in expression.args if part != -1 or expression.is_Add]
    return sum(map(size, parts)) + 0.25 * bool(expression.is_Add)


def merged(branches: sp.Expr) -> sp.Expr:
    """A sum over the branches of a probability tree, with the branches that end alike joined."""
    branches = sp.S(branches)
    if not branches.is_Add or size(branches) <= 2:
        return branches
    atoms = variables(branches)
    shared, rests = common_factor(branches.args)
    written = shared * sp.Add(*rests)
    if len(atoms) > _MOST_VARIABLES or _terms(branches) > _MOST_TERMS or _divides(branches):
        return written
    top, _ = _quotient(branches, atoms)
    if len(top) > _SIMPLIFIED_TERMS:
        return written
    return min(_restored(_tree(top), atoms), written, key=_size_with_signs)


def merged_with(branches: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`merged`, with values for the symbols. Symbols that have equal values are merged as one."""
    first: dict[sp.Expr, sp.Symbol] = {}
    stand_ins = {
        symbol: value if size(value) <= _SIMPLE else first.setdefault(value, symbol)
        for symbol, value in values.items()
    }
    return merged(branches.xreplace(stand_ins)).xreplace(values)


def _size_with_signs(chance: sp.Expr) -> float:
    """A sum of branches reads better than 1 less several others, even if it is a little longer."""
    terms = sp.Add.make_args(chance)
    return size(chance) + (len(terms) > 2) * sum(x.could_extract_minus_sign() for x in terms)


def tidy(expression: sp.Expr) -> sp.Expr:
    """The expression cancelled and factored, if that is shorter, with 1 - x for -(x - 1)."""
    expression = sp.S(expression)
    atoms = variables(expression)
    if not atoms or len(atoms) > _MOST_VARIABLES or _terms(expression) > _MOST_TERMS:
        return expression
    top, bottom = _quotient(expression, atoms)
    if max(len(top), len(bottom)) > 2 * _SIMPLIFIED_TERMS:
        return expression
    top, bottom = top.cancel(bottom)
    if max(len(top), len(bottom)) > _SIMPLIFIED_TERMS:
        return expression
    if _signed(bottom.as_expr()) < 0:
        top, bottom = -top, -bottom
    found = _restored(_factored(top) / _factored(bottom), atoms)
    if not all(_signed(part) > 0 for part in sp.fraction(expression) if part.is_Add):
        return found
    return min(found, expression, key=size)


def common_factor(terms: Sequence[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]]:
    """The factors that stand in every term that is not 0, and what remains of each term."""
    powers = [_powers(term) for term in terms if term != 0]
    shared = sp.S.One
    for base in powers[0] if powers else ():
        found = [each.get(base, 0) for each in powers]
        if all(power * found[0] > 0 for power in found):
            shared *= base ** min(found, key=abs)
    return shared, [term / shared for term in terms]


def _powers(product: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Each factor with its numeric power, so that k and k^(-α) stay apart."""
    factors = (factor for factor in sp.Mul.make_args(product) if not factor.is_Number)
    return dict(x.args if x.is_Pow and x.exp.is_Number else (x, 1) for x in factors)


def is_linear(expression: sp.Expr, symbols: Sequence[sp.Symbol]) -> bool:
    """Whether it is a sum of a constant and of multiples of these symbols."""
    if not expression.has(*symbols) or expression in symbols:
        return True
    holding = [part for part in expression.args if part.has(*symbols)]
    if expression.is_Add or (expression.is_Mul and len(holding) == 1):
        return all(is_linear(part, symbols) for part in holding)
    return False


def nonnegative(expression: sp.Expr) -> bool:
    """Whether the form alone shows this, for symbols and quantities that are at least 0."""
    if expression.is_number:
        return bool(expression.is_nonnegative)
    if expression.is_Pow:
        return nonnegative(expression.base)
    if isinstance(expression, sp.Sum | sp.Product):
        return nonnegative(expression.function)
    if expression.is_Add or expression.is_Mul or getattr(expression, "is_a_mean", False):
        return all(map(nonnegative, expression.args))
    positive = (sp.Symbol, sp.core.function.AppliedUndef, sp.exp, sp.Heaviside)
    return isinstance(expression, positive)


@lru_cache(maxsize=2**14)
def fingerprint(polynomial: sp.Expr) -> int:
    """The value at one pseudo-random point, modulo a prime of 61 bits.

    Two polynomials of degree d that differ have the same one with a chance below d / 2^61.
    """
    if polynomial.is_Rational:
        return polynomial.p * pow(polynomial.q, -1, _PRIME) % _PRIME
    if polynomial.is_Add or polynomial.is_Mul:
        join = sum if polynomial.is_Add else prod
        return join(map(fingerprint, polynomial.args)) % _PRIME
    if _whole_power(polynomial) and fingerprint(polynomial.base):
        return pow(fingerprint(polynomial.base), int(polynomial.exp), _PRIME)
    return int.from_bytes(blake2b(sp.srepr(polynomial).encode(), digest_size=7).digest())


def variables(expression: sp.Expr) -> list[sp.Expr]:
    """What the expression is a quotient of polynomials in."""
    return list(dict.fromkeys(_variables(expression)))


def _whole_power(expression: sp.Expr) -> bool:
    return bool(expression.is_Pow and expression.exp.is_Integer)


def _variables(expression: sp.Expr) -> Iterator[sp.Expr]:
    if expression.is_Add or expression.is_Mul or _whole_power(expression):
        for part in expression.args:
            yield from _variables(part)
    elif not expression.is_Rational:
        yield expression


def _divides(expression: sp.Expr) -> bool:
    if expression.is_Add or expression.is_Mul:
        return any(map(_divides, expression.args))
    return _whole_power(expression) and (expression.exp < 0 or _divides(expression.base))


def _terms(expression: sp.Expr) -> int:
    """At most how many terms the expanded expression has."""
    if expression.is_Add or expression.is_Mul:
        return (sum if expression.is_Add else prod)(map(_terms, expression.args))
    if _whole_power(expression):
        return _terms(expression.base) ** min(abs(int(expression.exp)), _MOST_TERMS)
    return 1


@cache
def _ring(count: int, domain: Domain = sp.QQ) -> PolyRing:
    return PolyRing([sp.Dummy(f"x{number}") for number in range(count)], domain)


def _quotient(expression: sp.Expr, atoms: list[sp.Expr]) -> tuple[PolyElement, PolyElement]:
    ring = _ring(len(atoms))

    def convert(part: sp.Expr) -> tuple[PolyElement, PolyElement]:
        if part.is_Rational:
            return ring(part), ring.one
        if part.is_Mul:
            tops, bottoms = zip(*map(convert, part.args), strict=True)
            return reduce(mul, tops), reduce(mul, bottoms)
        if part.is_Add:
            parts = list(map(convert, part.args))
            bottom = reduce(mul, {below for _, below in parts})
            return reduce(add, (above * bottom.exquo(below) for above, below in parts)), bottom
        if _whole_power(part):
            top, bottom = convert(part.base)[:: 1 if part.exp > 0 else -1]
            return top ** abs(int(part.exp)), bottom ** abs(int(part.exp))
        return ring.gens[atoms.index(part)], ring.one

    return convert(expression)


def _restored(expression: sp.Expr, atoms: list[sp.Expr]) -> sp.Expr:
    return expression.xreplace(dict(zip(_ring(len(atoms)).symbols, atoms, strict=True)))


def _signed(expression: sp.Expr) -> sp.Expr:
    """The value where every variable is small, whose sign a reader takes for the expression's."""
    return expression.xreplace(dict.fromkeys(_variables(expression), sp.Rational(1, 97)))


def _common_divisor(first: PolyElement, second: PolyElement) -> PolyElement:
    """The greatest, with the coefficient 1 in its lowest term."""
    # Over the rationals SymPy would build this ring anew in each call.
    whole = _ring(first.ring.ngens, sp.ZZ)
    one, other = (whole.from_dict(dict(each.clear_denoms()[1]), sp.QQ) for each in (first, second))
    found = first.ring.from_dict(dict(one.gcd(other)), sp.ZZ)
    return found.quo_ground(found[min(found, key=lambda powers: (sum(powers), powers))])


def _factored(polynomial: PolyElement) -> sp.Expr:
    if len(polynomial) <= 1:
        return _tree(polynomial)
    coefficient, factors = polynomial.factor_list()
    found = []
    for factor, power in factors:
        if _signed(factor.as_expr()) < 0:
            factor, coefficient = -factor, coefficient * (-1) ** power
        found.append(_tree(factor) ** power)
    return sp.Mul(sp.QQ.to_sympy(coefficient), *found)


@lru_cache(maxsize=2**12)
def _tree(polynomial: PolyElement) -> sp.Expr:
    """The shortest of a few forms: x P(1) + (1 - x) P(0), or one end plus the slope."""
    expanded = polynomial.as_expr()
    degrees = polynomial.degrees()
    present = [x for x, degree in zip(polynomial.ring.gens, degrees, strict=True) if degree > 0]
    if len(polynomial) <= 1 or (len(polynomial) == 2 and len(present) == 1 == max(degrees)):
        return expanded
    few = len(present) <= _SEARCHED_VARIABLES
    forms: list[sp.Expr] = []
    for x in present:
        if polynomial.degree(x) > 1:
            continue
        low, high = polynomial.subs(x, 0), polynomial.subs(x, 1)
        shared = _common_divisor(low, high)
        if not shared.is_ground:
            return _tree(shared) * _tree(polynomial.exquo(shared))
        if few or not forms:
            symbol = x.as_expr()
            forms.append(symbol * _tree(high) + (1 - symbol) * _tree(low))
            if all(coefficient > 0 for coefficient in polynomial.values()):
                forms.append(_tree(low) + symbol * _tree(high - low))
            elif few:
                ends = ((low, _times(symbol, high - low)), (high, _times(1 - symbol, low - high)))
                forms += [_tree(end) + slope for end, slope in ends if _is_branch(slope)]
    return min([expanded, *forms], key=size)


def _times(factor: sp.Expr, polynomial: PolyElement) -> sp.Expr:
    """The product with its sign in front, not inside a bracket."""
    if _signed(polynomial.as_expr()) < 0:
        return sp.Mul(-1, factor, _tree(-polynomial))
    return factor * _tree(polynomial)


def _is_branch(product: sp.Expr) -> bool:
    """Whether it is a product of x and 1 - x, and so holds no difference of two chances."""
    return all(len(factor.free_symbols) <= 1 for factor in sp.Mul.make_args(product))
