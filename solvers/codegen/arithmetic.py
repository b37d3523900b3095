"""Straight-line code, in which a common subexpression is computed once (value numbering).

Ordinary Python code, such as the elimination in `numerics.markov`, can be called with a `Value` in
place of a number. Each operation that it does is recorded, and `Arithmetic.lines` writes those that
the results need.

References
----------
After Aho, Lam, Sethi and Ullman, Compilers, 2nd edition (2006), section 6.1.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ..inputs.rates import TIE

Operand: TypeAlias = "Value | float"

#: How tightly a piece of source binds, as in Python's grammar.
_CHOICE, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
#: A longer piece of source gets a name and a line of its own.
_LONGEST = 60


class Template(NamedTuple):
    """An operand that binds less tightly than its entry in `needs` is put in brackets."""

    text: str
    binds: int = _ATOM
    needs: tuple[int, ...] = (_CHOICE, _CHOICE)


_IN_MATH = "exp expm1 log log1p sqrt sin cos sinh tanh asin acos atan asinh atanh erf erfc gamma"
#: A condition is 1 or 0, and numbers that differ only by rounding compare as equal.
TEMPLATES = {name: Template(f"math.{name}({{0}})") for name in _IN_MATH.split()} | {
    "plus": Template("{0} + {1}", _SUM, (_SUM, _PRODUCT)),
    "minus": Template("{0} - {1}", _SUM, (_SUM, _PRODUCT)),
    "times": Template("{0} * {1}", _PRODUCT, (_PRODUCT, _SIGN)),
    "over": Template("{0} / {1}", _PRODUCT, (_PRODUCT, _SIGN)),
    "remainder": Template("{0} % {1}", _PRODUCT, (_PRODUCT, _SIGN)),
    "negative": Template("-{0}", _SIGN, (_POWER,)),
    "power": Template("{0} ** {1}", _POWER, (_ATOM, _ATOM)),
    "absolute": Template("abs({0})"),
    "loggamma": Template("math.lgamma({0})"),
    "floor": Template("np.floor({0})"),
    "ceiling": Template("np.ceil({0})"),
    "least": Template("np.minimum({0}, {1})"),
    "most": Template("np.maximum({0}, {1})"),
    "Not": Template("1.0 - {0}", _SUM, (_PRODUCT,)),
    "reaches": Template(
        f"1.0 * ({{0}} >= {{1}} * (1 - math.copysign({TIE}, {{1}})))", _PRODUCT, (_SUM, _PRODUCT)
    ),
    "exceeds": Template(
        f"1.0 * ({{0}} > {{1}} * (1 + math.copysign({TIE}, {{1}})))", _PRODUCT, (_SUM, _PRODUCT)
    ),
    "choice": Template("{1} if {0} else {2}", _CHOICE, (_SUM, _SUM, _CHOICE)),
}


class Operation(NamedTuple):
    """One of `TEMPLATES` and the numbers of its operands, or a "read" or "number" and its text."""

    name: str
    operands: tuple[int, ...] = ()
    text: str = ""


class Arithmetic:
    """The operations in the order in which they were recorded."""

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self._numbers: dict[Operation, int] = {}
        self._stems: dict[int, str] = {}

    def read(self, text: str) -> "Value":
        """The value of a variable or of an array's entry, such as "work[3, i]"."""
        return self._recorded(Operation("read", text=text))

    def apply(self, name: str, *operands: Operand) -> "Value":
        """The result of one of `TEMPLATES`."""
        return self._recorded(Operation(name, tuple(self.value(x).number for x in operands)))

    def value(self, operand: Operand) -> "Value":
        if isinstance(operand, Value):
            return operand
        return self._recorded(Operation("number", text=_literal(operand)))

    def power(self, base: Operand, exponent: Operand) -> "Value":
        if isinstance(exponent, Value) or exponent % 1:
            return (
                self.apply("sqrt", base) if exponent == 0.5 else self.apply("power", base, exponent)
            )
        # numba multiplies a whole power out.
        whole = self._recorded(Operation("number", text=str(int(exponent))))
        return self.value(base) if exponent == 1 else self.apply("power", base, whole)

    def named(self, operand: Operand, stem: str) -> Operand:
        """The same value. It gets a line of its own, and a name that begins with the stem."""
        if isinstance(operand, Value) and self.operations[operand.number].operands:
            self._stems.setdefault(operand.number, stem)
        return operand

    def lines(self, results: Mapping[str, Operand]) -> list[str]:
        """Assignments to these targets. All is read before any of them is written."""
        numbers = {target: self.value(result).number for target, result in results.items()}
        uses = self._uses(list(numbers.values()))
        lines: list[str] = []
        pieces: dict[int, tuple[str, int]] = {}
        names: Counter[str] = Counter()
        for number in sorted(uses):
            operation = self.operations[number]
            text, binds = _written(operation, [pieces[x] for x in operation.operands])
            alone = uses[number] > 1 or len(text) > _LONGEST or number in self._stems
            if alone and operation.name != "number":
                stem = self._stems.get(number, "v")
                lines.append(f"{stem}{names[stem]} = {text}")
                text, binds = f"{stem}{names[stem]}", _ATOM
                names[stem] += 1
            pieces[number] = text, binds
        return lines + [f"{target} = {pieces[number][0]}" for target, number in numbers.items()]

    def _uses(self, results: list[int]) -> Counter[int]:
        """How often the text of each operation is needed. Several results all need a name."""
        uses = Counter(results * min(len(results), 2))
        for number in range(max(results, default=-1), -1, -1):
            name, operands, _ = self.operations[number]
            for place, operand in enumerate(operands if number in uses else ()):
                uses[operand] += TEMPLATES[name].text.count(f"{{{place}}}")
        return uses

    def _recorded(self, operation: Operation) -> "Value":
        if operation not in self._numbers:
            self._numbers[operation] = len(self.operations)
            self.operations.append(operation)
        return Value(self, self._numbers[operation])


@dataclass(frozen=True)
class Value:
    """The result of an operation. Sums with 0, and products with 0 or 1, record nothing."""

    arithmetic: Arithmetic
    number: int

    def __add__(self, other: Operand) -> "Value":
        if other == 0:
            return self
        if isinstance(other, Value) and (negated := other._negated()):
            return self - negated
        if negated := self._negated():
            return other - negated
        return self.arithmetic.apply("plus", self, other)

    def __mul__(self, other: Operand) -> Operand:
        if isinstance(other, Value):
            return self.arithmetic.apply("times", self, other)
        if other in (0, 1):
            return self if other else 0.0
        return -self if other == -1 else self.arithmetic.apply("times", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Operand) -> "Value":
        return self if other == 0 else self.arithmetic.apply("minus", self, other)

    def __rsub__(self, other: Operand) -> "Value":
        return -self if other == 0 else self.arithmetic.apply("minus", other, self)

    def __neg__(self) -> "Value":
        return self._negated() or self.arithmetic.apply("negative", self)

    def __truediv__(self, other: Operand) -> "Value":
        return self if other == 1 else self.arithmetic.apply("over", self, other)

    def __rtruediv__(self, other: Operand) -> "Value":
        return self.arithmetic.apply("over", other, self)

    def __pow__(self, exponent: Operand) -> "Value":
        return self.arithmetic.power(self, exponent)

    def _negated(self) -> "Value | None":
        """x, if this is -x."""
        name, operands, _ = self.arithmetic.operations[self.number]
        return Value(self.arithmetic, operands[0]) if name == "negative" else None


def _literal(number: float) -> str:
    text = repr(float(number))
    return (
        text
        if math.isfinite(number)
        else text.replace("inf", "math.inf").replace("nan", "math.nan")
    )


def _written(operation: Operation, operands: list[tuple[str, int]]) -> tuple[str, int]:
    """An operation's source and how tightly it binds, from the same of its operands."""
    if not operands:
        return operation.text, _SIGN if operation.text.startswith("-") else _ATOM
    template = TEMPLATES[operation.name]
    texts = [
        text if binds >= needed else f"({text})"
        for (text, binds), needed in zip(operands, template.needs, strict=False)
    ]
    return template.text.format(*texts), template.binds
