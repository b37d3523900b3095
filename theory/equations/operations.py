"""The operations of a `Program`. Each defines one variable, with a number for each site or for all.

A *term* is an expression in variables of the site. Where an operation runs over neighbours it may
also hold `Sender(variable)` and `weight`, and where it runs over counts, those counts.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import sympy as sp

from ..declaration.limits import at_zero, is_steep
from ..declaration.observables import Neighbours, Sender, weight

States = tuple[str, ...]
Zeros = frozenset[sp.Symbol]


class Operation:
    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        """The expressions that it evaluates."""
        raise NotImplementedError

    @property
    def bound(self) -> frozenset[sp.Symbol]:
        """The symbols to which it gives values itself."""
        return frozenset([weight])

    @property
    def layers(self) -> tuple[str, ...]:
        return ()

    @cached_property
    def arguments(self) -> tuple[sp.Symbol, ...]:
        """The variables that it reads, at the site or at a sender."""
        symbols = sp.Tuple(*self.parts).free_symbols - self.bound
        return tuple(sorted({s.of if isinstance(s, Sender) else s for s in symbols}, key=str))

    def given(self, zeros: Zeros) -> "Operation":
        """The same where these variables are 0."""
        raise NotImplementedError


@dataclass(frozen=True)
class Pointwise(Operation):
    """The term itself. A product with a factor 0 is 0, even if another factor is undefined."""

    term: sp.Expr

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return (self.term,)

    def given(self, zeros: Zeros) -> Operation:
        return Pointwise(without(self.term, zeros))


ZERO = Pointwise(sp.S.Zero)


@dataclass(frozen=True)
class Mean(Operation):
    """The mean of a variable over all nodes."""

    of: sp.Symbol

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return (self.of,)

    def given(self, zeros: Zeros) -> Operation:
        return ZERO if self.of in zeros else self


@dataclass(frozen=True)
class OverNeighbours(Operation):
    """Σ_j x_ji over a node's neighbours on a layer, or with `any` 1 - Π_j (1 - x_ji).

    x_ji is `own` at i times `sent` at j times the term `edge`. The first two are each a variable or
    a number.
    """

    layer: str
    own: sp.Expr
    sent: sp.Expr
    edge: sp.Expr
    any: bool

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return self.own, self.sent, self.edge

    @property
    def layers(self) -> tuple[str, ...]:
        return (self.layer,)

    def given(self, zeros: Zeros) -> Operation:
        edge = without(self.edge, zeros)
        return ZERO if edge == 0 or zeros & {self.own, self.sent} else replace(self, edge=edge)


@dataclass(frozen=True)
class OverGroups(Operation):
    """The same over a node's groups, where x_gi is `own` times Π `sent` of the other members."""

    layer: str
    own: sp.Expr
    sent: sp.Expr
    any: bool

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return self.own, self.sent

    @property
    def layers(self) -> tuple[str, ...]:
        return (self.layer,)

    def given(self, zeros: Zeros) -> Operation:
        return ZERO if zeros & {self.own, self.sent} else self


@dataclass(frozen=True)
class OverSenders(Operation):
    """The mean, over all nodes as senders, of a term times what a `message` gathers by class."""

    term: sp.Expr
    message: sp.Symbol

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return self.term, self.message

    def given(self, zeros: Zeros) -> Operation:
        term = without(self.term, zeros)
        return ZERO if term == 0 or self.message in zeros else replace(self, term=term)


@dataclass(frozen=True)
class Outcomes:
    """What an independent neighbour can be: for each outcome, its chance and the counts it adds to.

    Each chance is a variable or a number, and they are scaled to add up to 1.
    """

    chances: tuple[sp.Expr, ...]
    adds: tuple[frozenset[sp.Symbol], ...]

    @property
    def counts(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*self.adds)

    def given(self, zeros: Zeros) -> Self:
        kept = [n for n, chance in enumerate(self.chances) if chance not in zeros] or [0]
        chances = tuple(self.chances[n] for n in kept)
        return type(self)(chances, tuple(self.adds[n] for n in kept))


@dataclass(frozen=True)
class OverCounts(Operation):
    """The expectation of a term in `Neighbours` counts. Each neighbour has its own chances."""

    term: sp.Expr
    counts: tuple[Neighbours, ...]
    outcomes: Outcomes

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return self.term, *self.outcomes.chances

    @property
    def bound(self) -> frozenset[sp.Symbol]:
        return frozenset([weight, *self.counts])

    @property
    def layers(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(count.layer for count in self.counts))

    def given(self, zeros: Zeros) -> Operation:
        outcomes = self.outcomes.given(zeros)
        term = without(self.term, zeros | frozenset(self.counts) - outcomes.counts)
        return ZERO if term == 0 else replace(self, term=term, outcomes=outcomes)


@dataclass(frozen=True)
class OverCountedNeighbours(OverCounts):
    """The expectation of Σ term, or with `any` of 1 - Π (1 - term), over those of the first count.

    The term holds counts, and differs from edge to edge too.
    """

    any: bool

    def given(self, zeros: Zeros) -> Operation:
        somebody_acts = self.counts[0] in self.outcomes.given(zeros).counts
        return super().given(zeros) if somebody_acts else ZERO


@dataclass(frozen=True)
class OverTrials(Operation):
    """The expectation of a term in multinomial counts. Each kind has `trials` and `outcomes`."""

    term: sp.Expr
    trials: tuple[sp.Expr, ...]
    outcomes: tuple[Outcomes, ...]

    @property
    def counts(self) -> tuple[sp.Symbol, ...]:
        return tuple(sorted(self.bound, key=str))

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return self.term, *self.trials, *(x for each in self.outcomes for x in each.chances)

    @property
    def bound(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(each.counts for each in self.outcomes))

    def given(self, zeros: Zeros) -> Operation:
        less = replace(self, outcomes=tuple(each.given(zeros) for each in self.outcomes))
        term = without(self.term, zeros | self.bound - less.bound)
        if term == 0 or (term.free_symbols & self.bound) - less.bound:
            return ZERO if term == 0 else self
        return replace(less, term=term)


def without(term: sp.Expr, zeros: Zeros) -> sp.Expr:
    """The term with these variables at 0.

    One that divides by them is left to the numbers unless it vanishes, since its limit can depend
    on the value of a parameter.
    """
    gone = term.free_symbols & (zeros | set(map(Sender, zeros)))
    if not gone:
        return term
    if not is_steep(term, frozenset(gone)):
        return term.xreplace(dict.fromkeys(gone, sp.S.Zero))
    return sp.S.Zero if at_zero(term, gone) == 0 else term
