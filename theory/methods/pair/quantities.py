"""The types of the pair closure's own symbols. The others are those of `theory.equations`."""

from dataclasses import dataclass

from ...declaration.observables import Share
from ...equations.quantities import Type


@dataclass(frozen=True)
class Joint(Type):
    """The unknown P(X, Y, i, j, t): the chance that i is in the state X, and j in Y."""


@dataclass(frozen=True)
class Conditional(Type):
    """c(Y, X, i, j): the chance that j is in Y if i is in X. Only through it do edges interact."""


@dataclass(frozen=True)
class Move(Type):
    """W(X, V, Y, i, j): the rate or the chance with which i moves from X to V beside j in Y."""


@dataclass(frozen=True)
class NamedState(Type):
    name: str


@dataclass(frozen=True)
class Membership(Type):
    """χ(Y): 1 if Y is one of the `states`, and else 0."""

    states: frozenset[str]


@dataclass(frozen=True)
class DrawnState(Type):
    """ξ(l): the state of a neighbour, which is random inside an expectation."""


@dataclass(frozen=True)
class PopulationShare(Type):
    share: Share
