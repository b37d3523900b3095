"""The rate of an act, split into the three factors that the general kernels multiply.

One factor is fixed for each node, one is fixed for each edge, and one changes with the counts, the
shares and the time. Only the last needs generated code. A quorum is a part of it.
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from ....solvers.inputs.rates import TIE
from ....theory.declaration.acts import Quorum, act_of
from ....theory.declaration.limits import at_zero, divisors, is_finite, is_steep
from ....theory.declaration.observables import Neighbours, Sender, Share, Time, Weight
from ....theory.declaration.transitions import Cause
from .code.source import CHANGING, program

EDGEWISE = (Weight, Sender)


@dataclass(frozen=True)
class Term:
    """`actors` counts the neighbours or groups that act. Without it the cause acts once."""

    actors: Neighbours | None
    by_node: sp.Expr
    by_edge: sp.Expr
    changing: sp.Expr

    @property
    def inputs(self) -> tuple[sp.Expr, ...]:
        """Those of the generated code."""
        return () if self.changing == 1 else program(self.changing).inputs

    @property
    def counts(self) -> tuple[Neighbours, ...]:
        found = [each for each in (self.actors, *self.inputs) if isinstance(each, Neighbours)]
        return tuple(dict.fromkeys(found))

    @property
    def edgewise(self) -> bool:
        return self.by_edge != 1 or self.changing.has(*EDGEWISE)

    @property
    def drifts(self) -> bool:
        """Whether the rate changes while the node's neighbours stay as they are."""
        return self.changing.has(Share, Time)


@cache
def term_of(cause: Cause, states: tuple[str, ...], weighted: bool) -> Term:
    """`states` are those in which a neighbour can be seen. `weighted` is of the cause's layer."""
    act = act_of(cause)
    rate = act.rate_on(weighted)
    if act.quorum:
        rate = sp.Piecewise((rate, _is_met(act.quorum, states)), (0, True))
    changing, fixed = sp.sift(sp.Mul.make_args(rate), lambda f: f.has(*CHANGING), binary=True)
    by_edge, by_node = sp.sift(fixed, lambda factor: factor.has(*EDGEWISE), binary=True)
    return Term(act.actors, sp.Mul(*by_node), sp.Mul(*by_edge), _continued(sp.Mul(*changing)))


def _is_met(quorum: Quorum, states: tuple[str, ...]) -> sp.Basic:
    """The degree is a count too, since a layer may change from step to step."""
    degree = Neighbours(quorum.count.layer, tuple(sorted(states)))
    if quorum.strict:
        reached = quorum.count > (quorum.level + TIE) * degree
    else:
        reached = quorum.count >= (quorum.level - TIE) * degree
    return sp.And(reached, degree > 0)


def _continued(rate: sp.Expr) -> sp.Expr:
    """With its limit from above where a share in a divisor is 0, if that is finite."""
    shares = divisors(rate)
    sets = dict.fromkeys([shares, *((share,) for share in shares)] if shares else [])
    limits = (
        (at_zero(rate, each), sp.Add(*each) <= 0)
        for each in sets
        if is_steep(rate, frozenset(each))
    )
    return sp.Piecewise(*((x, where) for x, where in limits if is_finite(x)), (rate, True))
