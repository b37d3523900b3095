"""Each cause lowered to one form: who acts on a node, and at what rate.

`contact`, `fraction`, `population` and `group` are shorthand for an `Act`. The theories and the
engines read only that form, so the meaning of a cause is written here and nowhere else.
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from ...common.features import Feature
from .observables import Neighbours, Sender, Share, weight
from .transitions import Cause


@dataclass(frozen=True)
class Quorum:
    """The share of a node's neighbours that `count` counts must reach `level`, or exceed it.

    A node without neighbours has no such share, and so never has a quorum.
    """

    count: Neighbours
    level: sp.Expr
    strict: bool


@dataclass(frozen=True)
class Act:
    """Each of the `actors` acts independently at the `rate`, a probability in discrete time.

    The actors are the neighbours that are counted. If `in_groups`, they are the node's groups whose
    other members are all in those states. Without actors the act happens once, if the `quorum` is
    met or there is none.

    In mass action the `share` is already a factor of the `rate`. It is named for those who draw it
    apart from the declared rate. A method or an engine takes the act only if it lists `feature`.
    """

    rate: sp.Expr
    actors: Neighbours | None = None
    in_groups: bool = False
    quorum: Quorum | None = None
    share: Share | None = None
    feature: str | None = None

    @property
    def count(self) -> Neighbours | None:
        """The count of the actors, or of the quorum."""
        return self.quorum.count if self.quorum else self.actors

    @property
    def counts(self) -> tuple[Neighbours, ...]:
        """Every count on which the act depends: its own, and then those in its rate."""
        inside = sorted(self.rate.atoms(Neighbours), key=str)
        return tuple(dict.fromkeys([self.count, *inside] if self.count else inside))

    @property
    def layer(self) -> str | None:
        return self.count.layer if self.count else None

    @property
    def by(self) -> tuple[str, ...]:
        """The states that act, apart from those that the declared rate observes."""
        driver = self.count or self.share
        return driver.by if driver else ()

    @property
    def spontaneous(self) -> bool:
        """Whether it acts at its declared rate, without actors, a quorum or mass action."""
        return self.count is None and self.share is None

    @property
    def along_edges(self) -> bool:
        """Whether single neighbours act."""
        return self.actors is not None and not self.in_groups

    def rate_on(self, weighted: bool) -> sp.Expr:
        """On a layer with or without weights. A weight multiplies a rate that holds none."""
        if not (weighted and self.along_edges):
            return self.rate.xreplace({weight: sp.S.One})
        return self.rate if self.rate.has(weight) else self.rate * weight

    def differs_by_edge(self, weighted: bool) -> bool:
        return self.rate_on(weighted).has(Sender, weight)


@cache
def act_of(cause: Cause) -> Act:
    by = tuple(sorted(cause.by))
    match cause.kind:
        case "spontaneous":
            return Act(cause.rate)
        case "population":
            return Act(cause.rate * Share(by), share=Share(by))
        case "contact":
            return Act(cause.rate, Neighbours(str(cause.layer), by))
        case "group":
            members = Neighbours(str(cause.layer), by)
            return Act(cause.rate, members, in_groups=True, feature=Feature.GROUPS)
        case "fraction":
            quorum = Quorum(Neighbours(str(cause.layer), by), cause.level, cause.strict)
            return Act(cause.rate, quorum=quorum, feature=Feature.FRACTION)
    return Act(cause.rate, feature=f"the cause {cause.kind!r}")
