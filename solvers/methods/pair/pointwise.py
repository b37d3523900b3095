"""Expressions of the program, each worked out on all half-edges at once."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np
import sympy as sp

from ....theory.methods.pair.program import AtLeast
from ...codegen.arithmetic import Arithmetic, Operand
from ...codegen.expressions import translated
from ...codegen.loops import defined, function
from ...equations.terms import FUNCTIONS
from ...numerics.arrays import Array, Numbers
from ...numerics.compile import compiled, free_symbols

_Value = TypeVar("_Value")


class Pointwise:
    """Some terms as a function of these symbols."""

    def __init__(self, terms: tuple[sp.Expr, ...], symbols: tuple[sp.Symbol, ...]):
        used = free_symbols(terms)
        self.terms, self._read = terms, [n for n, symbol in enumerate(symbols) if symbol in used]
        self._symbols = self.read(symbols)

    def __call__(self, values: Sequence[Numbers], size: int) -> Array:
        """By [term, half-edge]. Each value is one number, or one for each half-edge."""
        read = self.read(values)
        found = np.empty((len(self.terms), size), np.result_type(float, *read))
        self._function(read, found)
        return found

    def read(self, values: Sequence[_Value]) -> list[_Value]:
        """Of one value for each symbol, those that the terms hold."""
        return [values[n] for n in self._read]

    def recorded(self, arithmetic: Arithmetic, read: Sequence[Operand]) -> list[Operand]:
        """The terms as operations of the generator."""
        values = dict(zip(self._symbols, read, strict=True))
        return [translated(term, arithmetic, values) for term in self._for_generator]

    @cached_property
    def _for_generator(self) -> list[sp.Expr]:
        def greater(first: sp.Expr, second: sp.Expr) -> sp.Expr:
            return sp.Max(first, second, evaluate=False)

        return [term.replace(AtLeast, greater) for term in self.terms]

    @cached_property
    def _function(self) -> Callable[[list[Numbers], Array], None]:
        """The generator's plain arithmetic holds for whole arrays too, and is quickly written."""
        if not all(map(_is_rational, self.terms)):
            return self._with_functions
        arithmetic = Arithmetic()
        inputs = [arithmetic.read(f"read[{n}]") for n in range(len(self._read))]
        results = {f"found[{n}]": x for n, x in enumerate(self.recorded(arithmetic, inputs))}
        text = function("on_half_edges", "read, found", arithmetic.lines(results))
        return defined(text, {"np": np})["on_half_edges"]

    def _with_functions(self, read: list[Numbers], found: Array) -> None:
        """Only an edit puts any other function around a quantity that depends on the state."""
        of_values = compiled(self.terms, False, (*FUNCTIONS, (AtLeast.__name__, np.maximum)))
        values = of_values(dict(zip(self._symbols, read, strict=True)))
        for row, value in zip(found, values, strict=True):
            row[:] = value


pointwise = lru_cache(maxsize=1024)(Pointwise)


def _is_rational(term: sp.Basic) -> bool:
    whole_power = term.is_Pow and term.exp.is_Integer
    plain = term.is_Add or term.is_Mul or whole_power or isinstance(term, AtLeast)
    return not term.args or (plain and all(map(_is_rational, term.args)))
