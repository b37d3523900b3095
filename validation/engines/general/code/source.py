"""A SymPy expression as the source of a small function, and of another that bounds it.

Every part that is constant during a run becomes an input, which NumPy evaluates beforehand. So the
source holds no parameter's name or value, and rates of one form share their compiled code, in
whichever model they stand.

Input i lies in x[2i]. For bounds it ranges from there to x[2i + 1]; the upper bound is returned,
and the lower one is left in x[0].
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, reduce

import sympy as sp

from .....solvers.inputs.rates import TIE
from .....theory.declaration.observables import Neighbours, Share, Time
from .....theory.errors import MethodError

#: The observables whose values change during a run.
CHANGING = (Neighbours, Share, Time)
_RISING = "exp log tanh sinh atan asinh atanh asin erf"
#: Each operation's source, and whether it rises or falls with each operand. Conditions are 0 or 1,
#: and numbers that differ only by rounding compare as equal.
_MONOTONE = {name: (f"math.{name}({{0}})", (1,)) for name in _RISING.split()} | {
    "acos": ("math.acos({0})", (-1,)),
    "erfc": ("math.erfc({0})", (-1,)),
    "floor": ("np.floor({0})", (1,)),
    "ceiling": ("np.ceil({0})", (1,)),
    "plus": ("{0} + {1}", (1, 1)),
    "least": ("{0} if {0} < {1} or {0} != {0} else {1}", (1, 1)),
    "most": ("{0} if {0} > {1} or {0} != {0} else {1}", (1, 1)),
    "Not": ("1.0 - {0}", (-1,)),
    "reaches": (f"1.0 * ({{0}} >= {{1}} * (1 - math.copysign({TIE}, {{1}})))", (1, -1)),
    "exceeds": (f"1.0 * ({{0}} > {{1}} * (1 + math.copysign({TIE}, {{1}})))", (1, -1)),
}
#: The operations that `intervals` bounds, by the same names.
_BOUNDED = {
    "times": "{0} * {1}",
    "over": "{0} / {1}",
    "power": "{0} ** {1}",
    "absolute": "abs({0})",
    "cos": "math.cos({0})",
    "sin": "math.sin({0})",
    "remainder": "{0} % {1}",
    "choice": "{1} if {0} else {2}",
}
_UNBOUNDED = {"gamma": "math.gamma({0})", "loggamma": "math.lgamma({0})"}
_SOURCES = {name: text for name, (text, _) in _MONOTONE.items()} | _BOUNDED | _UNBOUNDED
_FOLDED = {sp.Min: "least", sp.And: "least", sp.Max: "most", sp.Or: "most"}
_RENAMED = {sp.Abs: "absolute", sp.Mod: "remainder", sp.Pow: "power"}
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


@dataclass(frozen=True)
class Program:
    """Each of `operations` is a name and the numbers of its operands; "input" has an input's."""

    inputs: tuple[sp.Expr, ...]
    operations: tuple[tuple[str, tuple[int, ...]], ...]

    @property
    def value(self) -> str:
        """The body of the function that gives the value."""
        lines = [f"v{n} = {_point(*operation)}" for n, operation in enumerate(self.operations)]
        return "\n".join([*lines, f"return v{len(lines) - 1}"])

    @property
    def bounds(self) -> str:
        """The body of the function that bounds the value over a range of times and shares."""
        lines = []
        ranging: set[int] = set()
        for number, (name, operands) in enumerate(self.operations):
            if name == "input" and isinstance(self.inputs[operands[0]], Share | Time):
                text = f"x[{2 * operands[0]}], x[{2 * operands[0] + 1}]"
            elif name != "input" and ranging.intersection(operands):
                ends = [
                    (f"v{n}[0]", f"v{n}[1]") if n in ranging else (f"v{n}",) * 2 for n in operands
                ]
                text = _interval(name, ends)
            else:
                lines.append(f"v{number} = {_point(name, operands)}")
                continue
            ranging.add(number)
            lines.append(f"v{number} = {text}")
        last = len(lines) - 1
        return "\n".join([*lines, f"x[0] = v{last}[0]", f"return v{last}[1]"])


@cache
def program(expression: sp.Expr) -> Program:
    writer = _Writer()
    writer.number(expression)
    return Program(tuple(writer.inputs), tuple(writer.operations))


def _point(name: str, operands: tuple[int, ...]) -> str:
    if name == "input":
        return f"x[{2 * operands[0]}]"
    return _SOURCES[name].format(*(f"v{number}" for number in operands))


def _interval(name: str, ends: list[tuple[str, str]]) -> str:
    if name in _BOUNDED:
        return f"{name}({', '.join(f'({low}, {high})' for low, high in ends)})"
    if name not in _MONOTONE:
        raise MethodError(
            f"In continuous time the simulator must bound a rate that holds the time or a share, "
            f"and it cannot bound {name}. Write the rate without it, or use model.discretised(dt)."
        )
    text, slopes = _MONOTONE[name]
    lows, highs = zip(*(end[::slope] for end, slope in zip(ends, slopes, strict=True)), strict=True)
    return f"span({text.format(*lows)}, {text.format(*highs)})"


class _Writer:
    def __init__(self) -> None:
        self.inputs: list[sp.Expr] = []
        self.operations: list[tuple[str, tuple[int, ...]]] = []
        self._numbers: dict[sp.Basic, int] = {}

    def number(self, part: sp.Basic) -> int:
        """The number of the operation that gives this part."""
        if part not in self._numbers:
            self._numbers[part] = self._write(part)
        return self._numbers[part]

    def _add(self, name: str, *operands: int) -> int:
        self.operations.append((name, operands))
        return len(self.operations) - 1

    def _fold(self, name: str, parts: Iterable[sp.Basic]) -> int:
        return reduce(lambda a, b: self._add(name, a, b), [self.number(part) for part in parts])

    def _write(self, part: sp.Basic) -> int:
        kind = type(part)
        if isinstance(part, sp.logic.boolalg.BooleanAtom):
            return self.number(sp.Integer(bool(part)))
        if isinstance(part, CHANGING) or (isinstance(part, sp.Expr) and not part.has(*CHANGING)):
            self.inputs.append(part)
            return self._add("input", len(self.inputs) - 1)
        if kind is sp.Add:
            return self._fold("plus", _gathered(sp.Add, part.args))
        if kind is sp.Mul or _divides(part):
            return self._quotient(sp.Mul.make_args(part))
        if kind is sp.Piecewise:
            return self._pieces(part.args)
        if kind in _FOLDED:
            return self._fold(_FOLDED[kind], part.args)
        if kind in _REWRITTEN:
            return self.number(_REWRITTEN[kind](*part.args))
        if kind in (sp.ITE, sp.Xor, sp.Implies, sp.Equivalent):
            return self.number(part.to_nnf(simplify=False))
        name = (_RENAMED | {sp.Ge: "reaches", sp.Gt: "exceeds"}).get(kind, kind.__name__)
        if name not in _SOURCES:
            raise MethodError(
                f"The simulator has no code for {name}, in {part}. Write the rate with arithmetic, "
                "powers, exp, log, sin, cos, tanh, erf, floor, Mod, Abs, Min, Max and Piecewise."
            )
        return self._add(name, *map(self.number, part.args))

    def _quotient(self, factors: Iterable[sp.Expr]) -> int:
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
        top = self._fold("times", _gathered(sp.Mul, above) or [sp.S.One])
        bottom = _gathered(sp.Mul, below)
        return self._add("over", top, self._fold("times", bottom)) if bottom else top

    def _pieces(self, pieces: tuple[tuple[sp.Expr, sp.Basic], ...]) -> int:
        if not pieces:
            return self.number(sp.nan)
        value, condition = pieces[0]
        if condition is sp.true:
            return self.number(value)
        operands = self.number(condition), self.number(value), self._pieces(pieces[1:])
        return self._add("choice", *operands)


def _divides(factor: sp.Expr) -> bool:
    return isinstance(factor, sp.Pow) and factor.exp.is_Number and factor.exp < 0


def _gathered(operation: type[sp.Add | sp.Mul], parts: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The parts, with all the constant ones as one."""
    changing, constant = sp.sift(parts, lambda part: part.has(*CHANGING), binary=True)
    return [*{operation(*constant)} - {operation.identity}, *changing]
