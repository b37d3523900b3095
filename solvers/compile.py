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
    symbols = sorted(set().union(*(e.free_symbols for e in expressions)), key=str)
    # Plain names, so that a parameter called gamma or e shadows nothing.
    safe = {symbol: sp.Symbol(f"v{n}_") for n, symbol in enumerate(symbols)}
    function = sp.lambdify(
        list(safe.values()),
        [expression.xreplace(safe) for expression in expressions],
        modules="mpmath" if precise else [{}, "scipy", np],
        cse=True,
        docstring_limit=0,
    )
    if precise:
        function = _elementwise(function, len(symbols), len(expressions))
    return lambda values: function(*(values[symbol] for symbol in symbols))


def _elementwise(function: Callable[..., list], inputs: int, outputs: int) -> Callable[..., list]:
    if not inputs or not outputs:
        return function
    if outputs == 1:
        single = np.frompyfunc(lambda *arguments: function(*arguments)[0], inputs, 1)
        return lambda *arguments: [single(*arguments)]
    several = np.frompyfunc(lambda *arguments: tuple(function(*arguments)), inputs, outputs)
    return lambda *arguments: list(several(*arguments))
