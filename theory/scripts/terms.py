"""A term of a `Program` in the few functions that every script has.

The scripts linearise by a complex step, so a value may have a tiny imaginary part. Whatever is not
analytic, such as a comparison, looks at `actual(x)`: the real part plus the imaginary one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction

from ..equations.functions import TIE, AnyOf, NoneOf, Reaches


def call(function: str, *arguments: sp.Basic | float) -> sp.Expr:
    """SymPy leaves it as it is, and a `Spelling` writes it."""
    return sp.Function(function)(*arguments)


@dataclass(frozen=True)
class Terms:
    """`value` gives what stands for a symbol. `is_dynamic` tells if a term rests on the state."""

    value: Callable[[sp.Symbol], sp.Expr]
    is_dynamic: Callable[[sp.Basic], bool]
    guards_zeros: bool = True

    def __call__(self, x: sp.Basic) -> sp.Expr:
        if x.is_Symbol:
            return self.value(x)
        if x.is_Rational:
            return x if x.is_Integer else sp.Float(x)
        if x.is_Add or x.is_Mul:
            return x.func(*map(self, x.args))
        if x.is_Pow:
            base = self._nonzero(x.base) if x.exp.could_extract_minus_sign() else self(x.base)
            return base ** self(x.exp)
        if isinstance(x, Relational):
            sides = (self._actual(x.lhs - x.rhs), 0) if self.is_dynamic(x) else map(self, x.args)
            return call(x.rel_op, *sides)
        if isinstance(x, BooleanFunction) and not isinstance(x, sp.And | sp.Or):
            return self(x.to_nnf(simplify=False))
        return self._function(x, *x.args)

    def _function(self, x: sp.Basic, *parts: sp.Expr) -> sp.Expr:
        match x:
            case sp.Piecewise():  # One flat call, since MATLAB allows only 32 levels of brackets.
                cases = [self(part) for piece in parts for part in piece.args[::-1]]
                if parts[-1].cond is sp.true:
                    return call("cases", *cases[:-2], cases[-1])
                return call("cases", *cases, call("NaN"))
            case sp.Heaviside():
                side = self._actual(parts[0])
                return call("cases", call(">", side, 0), 1, call("<", side, 0), 0, self(parts[1]))
            case Reaches():  # A share 0/0 stays undefined, and so reaches no level.
                margin = replace(self, guards_zeros=False)._actual(parts[0])
                test = call(">", margin, TIE) if parts[1] else call(">=", margin, -TIE)
                return call("cases", test, 1, 0)
            case NoneOf() | AnyOf():
                none = (1 - self(parts[0])) ** self(parts[1])
                return none if isinstance(x, NoneOf) else 1 - none
            case sp.log():
                return call("log", self._nonzero(parts[0]))
            case sp.floor() | sp.ceiling() | sp.sign():
                return call(type(x).__name__, self._actual(parts[0]))
            case sp.Abs() if self.is_dynamic(x):
                return self(parts[0]) * call("sign", self._actual(parts[0]))
            case sp.frac():
                return self(parts[0]) - call("floor", self._actual(parts[0]))
            case sp.Mod() if self.is_dynamic(x):
                whole = call("floor", self._actual(parts[0] / parts[1]))
                return self(parts[0]) - self(parts[1]) * whole
        return call(type(x).__name__, *map(self, parts))

    def _actual(self, x: sp.Expr) -> sp.Expr:
        return call("actual", self(x)) if self.is_dynamic(x) else self(x)

    def _nonzero(self, x: sp.Expr) -> sp.Expr:
        """So that a product with a factor 0 is 0, as k/k is at a node without neighbours."""
        return call("nonzero", self(x)) if self.guards_zeros and x.free_symbols else self(x)
