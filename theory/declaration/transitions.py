"""Transitions between states, and the four kinds of cause that drive them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, TypeAlias

import sympy as sp

from ..errors import ModelError

Rate: TypeAlias = sp.Expr | float
States = str | Iterable[str]


@dataclass(frozen=True)
class Cause:
    """One independent reason for a transition. `rate` is a probability in discrete time.

    Node attributes in `rate` and `level` are those of the node that changes state.
    """

    kind: Literal["spontaneous", "contact", "fraction", "population"]
    rate: sp.Expr
    layer: str | None = None
    by: tuple[str, ...] = ()
    level: sp.Expr = sp.S.Zero
    strict: bool = False

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.rate.free_symbols | self.level.free_symbols

    def __str__(self) -> str:
        states = ", ".join(self.by)
        reaches = "exceeds" if self.strict else "reaches"
        return {
            "spontaneous": f"{self.rate}",
            "contact": f"{self.rate} for each {self.layer} neighbour in {states}",
            "fraction": f"{self.rate} when the share of {self.layer} neighbours in {states} "
            f"{reaches} {self.level}",
            "population": f"{self.rate} times the share of all nodes in {states}",
        }[self.kind]


def spontaneous(rate: Rate) -> Cause:
    """The transition happens by itself."""
    return Cause("spontaneous", _expression(rate))


def contact(rate: Rate, *, layer: str, by: States) -> Cause:
    """Each neighbour on `layer` that is in one of the states `by` acts once."""
    return Cause("contact", _expression(rate), layer, as_states(by))


def fraction(level: Rate, *, layer: str, by: States, strict: bool = False, rate: Rate = 1) -> Cause:
    """Acts with `rate` when the share of neighbours in `by` reaches `level`.

    With `strict` the share must exceed the level. A node without neighbours on the layer
    has no share, and the cause never acts on it.
    """
    return Cause("fraction", _expression(rate), layer, as_states(by), _expression(level), strict)


def population(rate: Rate, *, by: States) -> Cause:
    """Acts once, with `rate` times the share of the whole population in the states `by`."""
    return Cause("population", _expression(rate), None, as_states(by))


@dataclass(frozen=True, init=False)
class Transition:
    """A change of one node's state: `Transition(source, target, cause, ...)`.

    `symbol` is the LaTeX name, in discrete time, of the chance that it does not happen.
    """

    source: str
    target: str
    causes: tuple[Cause, ...]
    symbol: str | None

    def __init__(self, source: str, target: str, *causes: Cause, symbol: str | None = None):
        vars(self).update(source=source, target=target, causes=causes, symbol=symbol)

    @property
    def certain(self) -> bool:
        """In discrete time, whether it happens whatever the parameters and neighbours."""
        return any(cause.kind == "spontaneous" and cause.rate == 1 for cause in self.causes)

    def with_causes(self, causes: Iterable[Cause]) -> "Transition":
        return Transition(self.source, self.target, *causes, symbol=self.symbol)

    def scaled_by(self, factor: sp.Expr) -> "Transition":
        return self.with_causes(replace(c, rate=c.rate * factor) for c in self.causes)

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


def as_states(states: States) -> tuple[str, ...]:
    return (states,) if isinstance(states, str) else tuple(states)


def _expression(rate: Rate) -> sp.Expr:
    """The rate with exact numbers and bare symbols, so that one name is one symbol."""
    if isinstance(rate, Real) and not isinstance(rate, sp.Basic):
        rate = sp.Float(float(rate))
    if not isinstance(rate, sp.Expr):
        raise ModelError(
            f"A rate must be a number or a SymPy expression, not {rate!r}. "
            "Make parameters with sympy.symbols."
        )
    bare = {symbol: sp.Symbol(symbol.name) for symbol in rate.free_symbols}
    exact = {number: sp.Rational(repr(float(number))) for number in rate.atoms(sp.Float)}
    return rate.xreplace(bare | exact)
