"""A rate as the source of a small function, and of another that bounds it.

Every part that is constant during a run becomes an input, which NumPy evaluates beforehand. So the
source holds no parameter's name or value, and rates of one form share their compiled code, in
whichever model they stand.

Input i lies in x[2i]. For bounds it ranges from there to x[2i + 1]; the upper bound is returned,
and the lower one is left in x[0].
"""

from functools import cache, cached_property

import sympy as sp

from .....solvers.codegen.arithmetic import TEMPLATES, Arithmetic, Value
from .....solvers.codegen.expressions import NoCodeError, Translator
from .....solvers.codegen.loops import function
from .....theory.declaration.observables import Neighbours, Share, Time
from .....theory.errors import MethodError

#: The observables whose values change during a run.
CHANGING = (Neighbours, Share, Time)
_RISING = "exp expm1 log log1p tanh sinh atan asinh atanh asin erf floor ceiling"
#: Whether an operation rises or falls with each operand.
_SLOPES = {
    **dict.fromkeys(_RISING.split(), (1,)),
    **dict.fromkeys(("acos", "erfc", "Not"), (-1,)),
    **dict.fromkeys(("plus", "least", "most"), (1, 1)),
    **dict.fromkeys(("reaches", "exceeds"), (1, -1)),
}
#: The operations that `intervals` bounds, by the same names.
_BOUNDED = {"times", "over", "power", "absolute", "cos", "sin", "remainder", "choice"}


class Program:
    """The `inputs` of a rate, and the source of its two functions."""

    def __init__(self, rate: sp.Expr):
        self.inputs: tuple[sp.Expr, ...] = ()
        self._arithmetic = Arithmetic()
        #: The upper end of each input that ranges, by the number of its operation.
        self._upper: dict[int, str] = {}
        translate = Translator(self._arithmetic, self._input, lambda part: not part.has(*CHANGING))
        try:
            self._rate = self._arithmetic.value(translate(rate))
        except NoCodeError as error:
            raise MethodError(
                f"The simulator has {error}. Write the rate with arithmetic, powers, exp, log, "
                "sin, cos, tanh, erf, floor, Mod, Abs, Min, Max and Piecewise."
            ) from None

    @cached_property
    def value(self) -> str:
        return function("rate", "x", self._arithmetic.lines({"rate": self._rate}), "return rate")

    @cached_property
    def bounds(self) -> str:
        """The function that bounds the value over a range of times and shares."""
        lines = []
        ranging: set[int] = set()
        for number, (name, operands, text) in enumerate(self._arithmetic.operations):
            if number in self._upper:
                text = f"{text}, {self._upper[number]}"
                ranging.add(number)
            elif ranging.intersection(operands):
                ends = [
                    (f"v{n}[0]", f"v{n}[1]") if n in ranging else (f"v{n}",) * 2 for n in operands
                ]
                text = _interval(name, ends)
                ranging.add(number)
            elif operands:
                text = TEMPLATES[name].text.format(*(f"v{n}" for n in operands))
            lines.append(f"v{number} = {text}")
        rate = f"v{self._rate.number}"
        return function("bounds", "x", lines, f"x[0] = {rate}[0]", f"return {rate}[1]")

    def _input(self, part: sp.Expr) -> Value:
        place = 2 * len(self.inputs)
        self.inputs += (part,)
        value = self._arithmetic.read(f"x[{place}]")
        if isinstance(part, Share | Time):
            self._upper[value.number] = f"x[{place + 1}]"
        return value


@cache
def program(rate: sp.Expr) -> Program:
    return Program(rate)


def address(text: str) -> int:
    """Where a kernel finds one of a program's functions."""
    from .....solvers.codegen import kernels
    from . import intervals

    return kernels.address(text, intervals)


def _interval(name: str, ends: list[tuple[str, str]]) -> str:
    if name in _BOUNDED:
        return f"{name}({', '.join(f'({low}, {high})' for low, high in ends)})"
    if name not in _SLOPES:
        raise MethodError(
            f"In continuous time the simulator must bound a rate that holds the time or a share, "
            f"and it cannot bound {name}. Write the rate without it, or use model.discretised(dt)."
        )
    ordered = (end[::slope] for end, slope in zip(ends, _SLOPES[name], strict=True))
    low, high = (TEMPLATES[name].text.format(*side) for side in zip(*ordered, strict=True))
    return f"span({low}, {high})"
