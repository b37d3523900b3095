"""SymPy expressions as numerical functions. No other module calls `lambdify`."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

Compiled = Callable[[Mapping[sp.Expr, Any]], list[Any]]


@lru_cache(maxsize=4096)
def compiled(expressions: tuple[sp.Expr, ...], precise: bool = False) -> Compiled:
    """A function from the symbols' values to the expressions' values.

    A constant comes back as a scalar. With `precise`, values are mpmath numbers or object arrays.
    """
    symbols = sorted(free_symbols(expressions), key=sp.default_sort_key)
    # Plain names, so that a parameter called gamma or e shadows nothing.
    safe = {symbol: sp.Symbol(f"v{n}_") for n, symbol in enumerate(symbols)}
    function = sp.lambdify(
        list(safe.values()),
        [expression.xreplace(safe) for expression in expressions],
        modules="mpmath" if precise else _modules(expressions),
        cse=True,
        docstring_limit=0,
    )
    if precise:
        function = _elementwise(function, len(symbols), len(expressions))
    return lambda values: function(*(values[symbol] for symbol in symbols))


@lru_cache(maxsize=4096)
def free_symbols(expressions: tuple[sp.Expr, ...]) -> frozenset[sp.Symbol]:
    return frozenset().union(*(expression.free_symbols for expression in expressions))


def _modules(expressions: tuple[sp.Expr, ...]) -> list:
    # Naming a module makes SymPy import all of it, which plain arithmetic can do without.
    plain = not any(expression.atoms(sp.Function) for expression in expressions)
    return [np] if plain else ["scipy", np]


def _elementwise(function: Callable[..., list], inputs: int, outputs: int) -> Callable[..., list]:
    if not inputs or not outputs:
        return function
    if outputs == 1:
        single = np.frompyfunc(lambda *arguments: function(*arguments)[0], inputs, 1)
        return lambda *arguments: [single(*arguments)]
    several = np.frompyfunc(lambda *arguments: tuple(function(*arguments)), inputs, outputs)
    return lambda *arguments: list(several(*arguments))
