"""SymPy expressions as operations of an `Arithmetic`."""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import reduce

import sympy as sp

from ...theory.errors import MethodError
from .arithmetic import TEMPLATES, Arithmetic, Operand

_FOLDED = {sp.Min: "least", sp.And: "least", sp.Max: "most", sp.Or: "most"}
_RENAMED = {sp.Abs: "absolute", sp.Mod: "remainder", sp.Ge: "reaches", sp.Gt: "exceeds"}
#: Functions that are written in terms of the others.
_REWRITTEN: dict[type, Callable[..., sp.Basic]] = {
    sp.LessThan: lambda a, b: sp.Ge(b, a, evaluate=False),
    sp.StrictLessThan: lambda a, b: sp.Gt(b, a, evaluate=False),
    sp.Eq: lambda a, b: sp.And(sp.Ge(a, b), sp.Ge(b, a)),
    sp.Ne: lambda a, b: sp.Or(sp.Gt(a, b), sp.Gt(b, a)),
    sp.Heaviside: lambda a, at=sp.S.Half: sp.Piecewise((1, a > 0), (0, a < 0), (at, True)),
    sp.sign: lambda a: sp.Piecewise((1, a > 0), (-1, a < 0), (0, True)),
    sp.KroneckerDelta: lambda a, b: sp.Piecewise((1, sp.Eq(a, b)), (0, True)),
    sp.frac: lambda a: sp.Mod(a, 1, evaluate=False),
    sp.tan: lambda a: sp.sin(a) / sp.cos(a),
    sp.cosh: lambda a: (sp.exp(a) + sp.exp(-a)) / 2,
    sp.factorial: lambda a: sp.gamma(a + 1),
    sp.binomial: lambda n, k: sp.Piecewise(
        (sp.exp(sp.loggamma(n + 1) - sp.loggamma(k + 1) - sp.loggamma(n - k + 1)), n + 1 > k),
        (0, True),
    ),
}


class NoCodeError(MethodError):
    """An expression holds a function for which the generator has no source."""


def translated(
    expression: sp.Basic, arithmetic: Arithmetic, values: Mapping[sp.Basic, Operand]
) -> Operand:
    """The expression's value, where its symbols have these values."""

    def value_of(part: sp.Expr) -> Operand:
        return float(part) if part.is_number else values[part]

    return Translator(arithmetic, value_of, lambda part: part.is_number)(expression)


class Translator:
    """`value_of` is asked for each symbol, and for each largest part that `is_constant`.

    So a caller can have NumPy evaluate the constant parts beforehand, and read them as inputs.
    """

    def __init__(
        self,
        arithmetic: Arithmetic,
        value_of: Callable[[sp.Expr], Operand],
        is_constant: Callable[[sp.Expr], bool],
    ):
        self._arithmetic, self._value_of, self._is_constant = arithmetic, value_of, is_constant
        self._known: dict[sp.Basic, Operand] = {}

    def __call__(self, part: sp.Basic) -> Operand:
        if part not in self._known:
            self._known[part] = self._translate(part)
        return self._known[part]

    def _translate(self, part: sp.Basic) -> Operand:
        kind, arithmetic = type(part), self._arithmetic
        if isinstance(part, sp.logic.boolalg.BooleanAtom):
            return self(sp.Integer(bool(part)))
        if isinstance(part, sp.Expr) and (part.is_symbol or self._is_constant(part)):
            return self._value_of(part)
        if kind is sp.Add:
            return reduce(operator.add, map(self, self._gathered(sp.Add, part.args)))
        if kind is sp.Mul or _divides(part):
            return self._quotient(sp.Mul.make_args(part))
        if kind is sp.Pow:
            return arithmetic.power(*map(self, part.args))
        if kind is sp.Piecewise:
            return self._pieces(part.args)
        if kind in _FOLDED:
            return reduce(lambda a, b: arithmetic.apply(_FOLDED[kind], a, b), map(self, part.args))
        if kind in _REWRITTEN:
            return self(_REWRITTEN[kind](*part.args))
        if kind in (sp.ITE, sp.Xor, sp.Implies, sp.Equivalent):
            return self(part.to_nnf(simplify=False))
        name = _RENAMED.get(kind, kind.__name__)
        if name not in TEMPLATES:
            raise NoCodeError(f"no code for {name}, in {part}")
        return arithmetic.apply(name, *map(self, part.args))

    def _quotient(self, factors: Iterable[sp.Expr]) -> Operand:
        """Divide last, since 49 * (1 / 49) falls short of 1."""
        above, below = [], []
        for factor in factors:
            if factor.is_Rational:
                above.append(sp.Integer(factor.p))
                below.append(sp.Integer(factor.q))
            elif _divides(factor):
                below.append(1 / factor)
            else:
                above.append(factor)
        top = self._product(self._gathered(sp.Mul, above) or [sp.S.One])
        if bottom := self._gathered(sp.Mul, below):
            return self._arithmetic.apply("over", top, self._product(bottom))
        return top

    def _product(self, factors: list[sp.Expr]) -> Operand:
        if factors[0] == -1 and factors[1:] and self(factors[0]) == -1:
            return -self._product(factors[1:])
        return reduce(operator.mul, map(self, factors))

    def _pieces(self, pieces: tuple[tuple[sp.Expr, sp.Basic], ...]) -> Operand:
        if not pieces:
            return self(sp.nan)
        value, condition = pieces[0]
        if condition is sp.true:
            return self(value)
        operands = self(condition), self(value), self._pieces(pieces[1:])
        return self._arithmetic.apply("choice", *operands)

    def _gathered(
        self, operation: type[sp.Add | sp.Mul], parts: Iterable[sp.Expr]
    ) -> list[sp.Expr]:
        """The parts, with all the constant ones as one."""
        constant, changing = sp.sift(parts, self._is_constant, binary=True)
        return [*{operation(*constant)} - {operation.identity}, *changing]


def _divides(factor: sp.Expr) -> bool:
    return isinstance(factor, sp.Pow) and factor.exp.is_Number and factor.exp < 0
