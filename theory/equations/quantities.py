"""The types of the symbols that no equation defines. A symbol's printed name means nothing.

A *site* is a node, or in a theory by degree a class of nodes.
"""

from dataclasses import dataclass
from enum import Enum, auto

import sympy as sp
from sympy.core.function import AppliedUndef


class Index(Enum):
    SITE = auto()
    SENDER = auto()
    TIME = auto()
    GROUP = auto()
    GROUP_SIZE = auto()


@dataclass(frozen=True)
class Type:
    """The base class of the types below."""


@dataclass(frozen=True)
class StateShare(Type):
    """An unknown: the chance that a site is in a state."""

    state: str


@dataclass(frozen=True)
class Indicator(Type):
    """A random variable, which is 1 if a node is in the state and else 0."""

    state: str


@dataclass(frozen=True)
class Link(Type):
    """1 if the sender is a neighbour of the site on the layer, and else 0."""

    layer: str


@dataclass(frozen=True)
class EdgeWeight(Type):
    """The weight of that link, and 0 without one."""

    layer: str


@dataclass(frozen=True)
class GroupsOf(Type):
    """The set of a node's groups."""

    layer: str


@dataclass(frozen=True)
class OtherMembers(Type):
    """The set of a group's members without one."""


@dataclass(frozen=True)
class Input(Type):
    """A number for each site, or one for all, that the model or the network gives."""


@dataclass(frozen=True)
class Parameter(Input):
    name: str


@dataclass(frozen=True)
class NodeAttribute(Input):
    """A degree or a core index, or the extreme of one, by its symbol in the declaration."""

    symbol: sp.Symbol


@dataclass(frozen=True)
class OutDegree(Input):
    layer: str


@dataclass(frozen=True)
class LinksOfKind(Input):
    """The number of a node's links that lie on just the layers `on`, of those `among`."""

    on: frozenset[str]
    among: frozenset[str]


@dataclass(frozen=True)
class Activity(Input):
    layer: str


@dataclass(frozen=True)
class LinksPerActivation(Input):
    layer: str


@dataclass(frozen=True)
class GroupCount(Input):
    """The number of a node's groups of one size. Without a `size`, its index gives it."""

    layer: str
    size: int | None = None


@dataclass(frozen=True)
class SiteCount(Input):
    """N."""


@dataclass(frozen=True)
class ClassShare(Input):
    """The share of all nodes that a site stands for."""


@dataclass(frozen=True)
class AtSender(Type):
    """An input of the sender, for a symbol that has no index to say so."""

    of: Input


Meaning = Type | Index


def head(symbol: sp.Basic) -> sp.Basic:
    """What a quantity has in common at all its indices."""
    return symbol.func if isinstance(symbol, AppliedUndef) else symbol


def quantities_in(*expressions: sp.Basic) -> set[sp.Expr]:
    return sp.Tuple(*expressions).atoms(sp.Symbol, AppliedUndef)
