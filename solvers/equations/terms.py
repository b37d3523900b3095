"""The value and the partial derivatives of a term, in floats, complex steps or mpmath numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from operator import mul

import mpmath
import numpy as np
import sympy as sp

from ...theory.declaration.observables import Sender
from ...theory.equations.functions import TIE, AnyOf, BinomialTail, NoneOf, Reaches
from ..inputs.rates import neighbours_needed
from ..numerics.arithmetic import binomial_tail, firing, is_precise, log_escape
from ..numerics.arrays import Integers, Numbers
from ..numerics.compile import compiled, free_symbols
from ..numerics.markov import NEGLIGIBLE

Values = Mapping[sp.Expr, Numbers]

#: A complex step so small that any power of it above 1.2 gives a negligible slope at 0.
_STEP = 1e-150


def _any_of(chance: Numbers, trials: Numbers) -> Numbers:
    """One trial gives the chance itself, which may exceed 1 for a threshold out of reach."""
    several = firing(trials * log_escape(chance))
    return np.where(trials > 1, several, np.where(trials > 0, chance, 0 * trials))[()]


def _reaches(margin: Numbers, strict: int) -> Numbers:
    return 1.0 * (margin.real > TIE if strict else margin.real >= -TIE)


def _binomial_tail(trials: Numbers, chance: Numbers, level: Numbers, strict: int) -> Numbers:
    numbers = np.asarray(trials, float)
    level = np.where(numbers > 0, np.asarray(level.real, float), 0)
    tail = binomial_tail(neighbours_needed(level, numbers, bool(strict)), numbers, chance)
    return np.asarray(tail)[()]


FUNCTIONS = (
    (AnyOf.__name__, _any_of),
    (NoneOf.__name__, lambda chance, trials: 1 - _any_of(chance, trials)),
    (Reaches.__name__, _reaches),
    (BinomialTail.__name__, _binomial_tail),
)


def evaluate(terms: tuple[sp.Expr, ...], values: Values, precise: bool = False) -> list[Numbers]:
    """A product with a factor 0 is 0: a node without neighbours ignores a rate such as 1/k."""
    with np.errstate(all="ignore"):
        found = compiled(terms, precise, FUNCTIONS)(values)
        if len(terms) > 1 and all(map(_is_polynomial, terms)):
            return found
        return [_defined(x, term, values, precise) for x, term in zip(found, terms, strict=True)]


@lru_cache(maxsize=4096)
def _is_polynomial(term: sp.Expr) -> bool:
    return bool(term.is_polynomial())


def _defined(found: Numbers, term: sp.Expr, values: Values, precise: bool) -> Numbers:
    """Where the plain value is NaN, the term is evaluated part by part."""
    undefined = found != found
    if term.is_Atom or not np.count_nonzero(undefined):
        return found
    parts = tuple(part for part in term.args if isinstance(part, sp.Expr) and part.free_symbols)
    numbers = [evaluate((part,), values, precise)[0] for part in parts]
    if not parts:
        return found
    if term.is_Mul:
        vanishes = reduce(np.logical_or, (x == 0 for x in numbers))
        constant = evaluate((term.as_independent(*term.free_symbols)[0],), values, precise)
        by_parts: Numbers = np.where(vanishes, 0, reduce(mul, numbers + constant))
    else:
        names = {part: sp.Symbol(f"part{n}") for n, part in enumerate(parts)}
        outer = term.func(*(names.get(part, part) for part in term.args))
        given = {names[part]: x for part, x in zip(parts, numbers, strict=True)}
        (by_parts,) = compiled((outer,), precise, FUNCTIONS)(given)
    return np.where(undefined, by_parts, found)[()]


def derivative(term: sp.Expr, symbol: sp.Expr, values: Values, precise: bool = False) -> Numbers:
    """The partial derivative. At a symbol's value of 0 it is the slope from above."""
    if term == symbol:
        return 1
    given = {each: values[each] for each in free_symbols((term,))}
    if precise:
        step = +mpmath.eps  # As a number, since the constant would follow the precision.
        with mpmath.workprec(3 * mpmath.mp.prec):
            (here,) = evaluate((term,), given, precise)
            (beside,) = evaluate((term,), given | {symbol: given[symbol] + step}, precise)
            return (beside - here) / step
    (here,) = evaluate((term,), given)
    (stepped,) = evaluate((term,), given | {symbol: np.add(given[symbol], 1j * _STEP)})
    stepped = np.asarray(stepped)
    with np.errstate(all="ignore"):
        slope = stepped.imag / _STEP
        # A power of the step turns it, so the real part shows a slope of 0 or of infinity too.
        from_zero = slope + stepped.real / _STEP
    from_zero = np.where(np.abs(from_zero) < NEGLIGIBLE, 0, from_zero)
    slope = np.where((here == 0) & (given[symbol] == 0), from_zero, slope)
    return np.where(np.isfinite(slope) | (here != 0), slope, 0)[()]


@dataclass(frozen=True, eq=False)
class Places:
    """Where a term is evaluated, such as on each edge, or at each combination of counts.

    Each place has one of the `sites`, one of the `senders`, and a value of each symbol in `own`.
    """

    sites: Integers | None = None
    senders: Integers | None = None
    own: Mapping[sp.Expr, Numbers] = field(default_factory=dict)

    def values(self, term: sp.Expr, by_site: Values) -> dict[sp.Expr, Numbers]:
        found = {}
        for symbol in free_symbols((term,)):
            if symbol in self.own:
                found[symbol] = self.own[symbol]
            elif isinstance(symbol, Sender):
                found[symbol] = picked(by_site[symbol.of], self.senders)
            else:
                found[symbol] = picked(by_site[symbol], self.sites)
        return found


def picked(by_site: Numbers, sites: Integers | None) -> Numbers:
    if sites is None or not np.ndim(by_site):
        return by_site
    return np.asarray(by_site)[sites]


def as_number(value: Numbers, precise: bool) -> Numbers:
    """Python's own numbers would raise where NumPy's give an infinity."""
    if isinstance(value, int | float) and not is_precise(value):
        return mpmath.mpf(value) if precise else np.float64(value)
    return value
