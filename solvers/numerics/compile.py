"""SymPy expressions as numerical functions. No other module calls `lambdify`."""

from collections.abc import Callable
from functools import lru_cache, reduce

import mpmath
import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from ...theory.declaration.limits import divisors
from ...theory.declaration.observables import time
from .arrays import Number, Numbers
from .small_shares import Compiled, Values, difference, from_above, uncancelled

Functions = tuple[tuple[str, Callable[..., Numbers]], ...]

#: Two sides of a comparison that differ by less than this, relatively, are equal.
_TIE = 1e-12


@lru_cache(maxsize=4096)
def compiled(
    expressions: tuple[sp.Expr, ...], precise: bool = False, functions: Functions = ()
) -> Compiled:
    """A function from the symbols' values to the expressions' values.

    A constant comes back as a scalar. With `precise`, values are mpmath numbers or object arrays.
    A complex step passes through, also in a condition, a minimum, an absolute value or a floor.
    A tiny share keeps its digits, and at a share of 0 the value is the limit from above.
    `functions` are further ones that the expressions may hold, by their names.
    """
    symbols = sorted(free_symbols(expressions), key=sp.default_sort_key)
    written = expressions if precise else tuple(map(uncancelled, expressions))
    # Plain names, so that a parameter called gamma or e shadows nothing.
    safe = {symbol: sp.Symbol(f"v{n}_") for n, symbol in enumerate(symbols)}
    function = sp.lambdify(
        list(safe.values()),
        [_robust(expression, precise).xreplace(safe) for expression in written],
        modules=[
            dict(functions),
            *([{_gap.__name__: _gap}, "mpmath"] if precise else _modules(written)),
        ],
        cse=True,
        docstring_limit=0,
    )
    if precise:
        function = _elementwise(function, len(symbols), len(expressions))

    def evaluated(values: Values) -> list[Numbers]:
        return function(*(values[symbol] for symbol in symbols))

    shares = tuple(dict.fromkeys(share for each in expressions for share in divisors(each)))
    return from_above(evaluated, shares, precise) if shares else evaluated


@lru_cache(maxsize=4096)
def free_symbols(expressions: tuple[sp.Expr, ...]) -> frozenset[sp.Symbol]:
    return frozenset().union(*(expression.free_symbols for expression in expressions))


def _modules(expressions: tuple[sp.Expr, ...]) -> list:
    # Naming a module makes SymPy import all of it, which plain arithmetic can do without.
    plain = not any(expression.atoms(sp.Function, sp.Min, sp.Max) for expression in expressions)
    return [np] if plain else [_OWN, "scipy", np]


def _robust(expression: sp.Expr, precise: bool) -> sp.Expr:
    """With ties in comparisons, and with our own functions for those that are not analytic."""
    # A jump in time is found exactly, and the integration steps up to it from both sides.
    expression = expression.replace(
        lambda part: isinstance(part, Relational) and not part.has(time),
        lambda part: part.func(sp.Function(_gap.__name__)(*part.args), 0),
    )
    if precise:
        return expression
    # NumPy's own `reduce` needs all conditions in one shape.
    expression = expression.replace(sp.ITE, lambda *parts: sp.ITE(*parts).to_nnf()).replace(
        lambda part: type(part) in _JOINED,
        lambda part: sp.Function(_JOINED[type(part)].__name__)(*part.args) > 0,
    )
    return expression.replace(
        lambda part: type(part) in _NOT_ANALYTIC,
        lambda part: sp.Function(_NOT_ANALYTIC[type(part)].__name__)(*part.args),
    )


def _gap(first: Numbers, second: Numbers) -> Numbers:
    """The difference, and 0 for a tie: 7 neighbours of 100 reach 0.07 k, as in the simulators."""
    gap = first - second
    return gap * (np.abs(gap) >= _TIE * np.abs(second))


def _absolute(x: Numbers) -> Numbers:
    return np.where(np.less(x, 0), -x, x)


def _floor(x: Numbers) -> Numbers:
    return np.floor(x.real)


def _ceiling(x: Numbers) -> Numbers:
    return np.ceil(x.real)


def _sign(x: Numbers) -> Numbers:
    return np.sign(x.real)


def _remainder(x: Numbers, divisor: Numbers) -> Numbers:
    if np.iscomplexobj(x) or np.iscomplexobj(divisor):
        return x - divisor * _floor(x / divisor)
    return np.mod(x, divisor)


def _all(*conditions: Numbers) -> Numbers:
    return reduce(np.logical_and, conditions)


def _any(*conditions: Numbers) -> Numbers:
    return reduce(np.logical_or, conditions)


_JOINED: dict[type, Callable[..., Numbers]] = {sp.And: _all, sp.Or: _any}
_NOT_ANALYTIC: dict[type, Callable[..., Numbers]] = {
    sp.Abs: _absolute,
    sp.floor: _floor,
    sp.ceiling: _ceiling,
    sp.sign: _sign,
    sp.Mod: _remainder,
}
_OWN = {each.__name__: each for each in (*_NOT_ANALYTIC.values(), _all, _any, _gap, difference)}


def _elementwise(function: Callable[..., list], inputs: int, outputs: int) -> Callable[..., list]:
    if not inputs or not outputs:
        return function

    def at_one(*arguments: Number) -> Number | tuple[Number, ...]:
        try:
            values = function(*arguments)
        except ZeroDivisionError:  # As in NumPy, the caller decides whether this entry matters.
            values = [mpmath.nan] * outputs
        return values[0] if outputs == 1 else tuple(values)

    each = np.frompyfunc(at_one, inputs, outputs)
    return lambda *arguments: [each(*arguments)] if outputs == 1 else list(each(*arguments))
