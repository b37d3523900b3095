"""The pair closure's equations as operations on half-edges, for the solver to run.

A half-edge is an edge as its end i sees it. Its *kind* is the set of layers on which the other end
j acts on i. Each kind has its own expressions, in which the links are 0 or 1, and each state index
has been written out. Neighbours' states that act alike along a kind form a *class*.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from ...declaration.observables import Neighbours, TypedSymbol
from ...equations.quantities import Input

Layers = tuple[str, ...]
States = tuple[str, ...]
Class = frozenset[str]
#: An expression for each kind, and there for each class of the neighbour.
Table = tuple[tuple[sp.Expr, ...], ...]

#: The count of neighbours who do not exist. It stays a symbol, since SymPy has no 1/0.
NOBODY = Neighbours("#", ())
#: The other neighbours never act with certainty. Where a step could be certain (λ = δ = 1), an
#: edge then has one stationary state: the limit of those for probabilities just below 1.
LEAST_ESCAPE = 2.0**-53


class WeightOn(TypedSymbol):
    """WeightOn(layer): the weight with which j acts on i."""


class AtLeast(sp.Function):
    """AtLeast(x, floor): the greater of the two. Unlike SymPy's Max it is built at no cost."""


@dataclass(frozen=True)
class OverOthers:
    """The sum of a term over all neighbours but j, or with `any` 1 - Π (1 - term).

    `terms` has the term of each kind.
    """

    terms: tuple[sp.Expr, ...]
    any: bool


@dataclass(frozen=True)
class OverCounts:
    """The means of `functions` over the states of the other neighbours of a node in `state`.

    The functions hold counts and flags. A neighbour adds 0 or 1 to each of the `counts`. It sets
    each of the `flags` with the chance in its table, which may depend on the counts.
    """

    state: str
    counts: Mapping[sp.Symbol, Table]
    flags: Mapping[sp.Symbol, Table]
    functions: tuple[sp.Expr, ...]

    def acting(self, kind: int) -> list[int]:
        """The classes that can add to a count, or set a flag."""
        rows = (table[kind] for table in (*self.counts.values(), *self.flags.values()))
        return [number for number, terms in enumerate(zip(*rows, strict=True)) if any(terms)]


@dataclass(frozen=True, eq=False)
class EndProgram:
    """The expressions of one kind.

    Attributes
    ----------
    messages
        For the own state X and the number of a class, the variable of c(class | X).
    conditionals
        The numerator and the denominator of each message, in the variables `Program.joint`.
    moves
        For each of `Program.moves` in turn, W beside a neighbour of each class.
    """

    classes: tuple[Class, ...]
    messages: Mapping[tuple[str, int], sp.Symbol]
    conditionals: tuple[sp.Expr, ...]
    moves: tuple[sp.Expr, ...]


@dataclass(frozen=True, eq=False)
class Program:
    """The first of the `kinds` has no layer. It gives a node's moves beside no neighbour.

    Attributes
    ----------
    inputs
        The parameters and attributes. Also given are their `Sender`, `WeightOn`, `Share`, `time`.
    coefficients
        The parts of the terms and the moves that hold only what is given.
    joint
        The variable of P(X, Y), row after row.
    means
        For each variable that is an expectation: its operation, function and class of j.
    """

    states: States
    discrete: bool
    kinds: tuple[Layers, ...]
    inputs: Mapping[sp.Symbol, Input]
    coefficients: Mapping[sp.Symbol, sp.Expr]
    joint: tuple[sp.Symbol, ...]
    fields: Mapping[sp.Symbol, OverOthers]
    expectations: tuple[OverCounts, ...]
    means: Mapping[sp.Symbol, tuple[int, int, int]]
    moves: tuple[tuple[str, str], ...]
    ends: tuple[EndProgram, ...]
