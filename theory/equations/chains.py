"""Equations of motion read as a Markov chain at each site: dp/dt = W p, or p(t + 1) = W p(t).

The entries of W may depend on the shares. So any equation has this form, since the shares add up to
1: a term c without a share is c Σ p.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self

import sympy as sp

from ..algebra.simplify import fingerprint
from ..algebra.symbols import equation
from ..errors import ModelError
from .quantities import Index, StateShare
from .system import System


@dataclass(frozen=True, eq=False)
class SiteSystem(System):
    """One with an equation of motion for each state of a site, in the order of the states."""

    @property
    def states(self) -> tuple[str, ...]:
        return self.request.structure.resting

    def matrix(self) -> dict[tuple[str, str], sp.Expr]:
        """For (X, Y), the coefficient of the share of X in the equation of Y."""
        return {
            (source, target): coefficient
            for target, each in zip(self.states, self.evolution, strict=True)
            for source, coefficient in self._coefficients(each.rhs).items()
        }

    def completed(self, given: frozenset[sp.Basic]) -> Self:
        """If the shares no longer add up to 1, the first equation not given takes what is left."""
        later = {each.lhs for each in self.evolution}
        if any(each.rhs.has(*later) for each in self.equations):
            raise ModelError(
                "A right side holds the left side of an equation of motion. Put in the right side "
                "of that equation."
            )
        if self._conserves():
            return self
        free = [n for n, each in enumerate(self.evolution) if each.lhs not in given]
        if not free:
            raise ModelError(
                "By these equations the shares of the states do not add up to 1. Leave one of the "
                "equations of motion as it is, and its state will take what the others leave."
            )
        evolution = list(self.evolution)
        rest = evolution.pop(free[0]).lhs
        others = sp.Add(*(each.rhs for each in evolution))
        evolution.insert(free[0], equation(rest, int(self.discrete) - others))
        return replace(self, evolution=tuple(evolution))

    def _conserves(self) -> bool:
        totals: dict[str, sp.Expr] = dict.fromkeys(self.states, -sp.Integer(self.discrete))
        for (source, _), coefficient in self.matrix().items():
            totals[source] += coefficient
        for each in reversed(self.definitions):
            totals = {state: x.xreplace({each.lhs: each.rhs}) for state, x in totals.items()}
        return not any(map(fingerprint, totals.values()))

    def _coefficients(self, expression: sp.Expr) -> dict[str, sp.Expr]:
        if expression.is_Add:
            terms: dict[str, list[sp.Expr]] = defaultdict(list)
            for term in expression.args:
                for state, coefficient in self._coefficients(term).items():
                    terms[state].append(coefficient)
            return {state: sp.Add(*each) for state, each in terms.items()}
        factors = list(sp.Mul.make_args(expression))
        linear = sorted(filter(self._holds_a_share, factors), key=sp.count_ops)
        if not linear:
            return dict.fromkeys(self.states, expression)
        factors.remove(chosen := linear[0])
        if isinstance(meaning := self.meaning(chosen), StateShare):
            return {meaning.state: sp.Mul(*factors)}
        if chosen.is_Pow:
            factors.append(chosen.base ** (chosen.exp - 1))
            chosen = chosen.base
        elif (definition := self.definition(chosen)) is not None:
            chosen = definition.rhs
        return {state: sp.Mul(x, *factors) for state, x in self._coefficients(chosen).items()}

    def _holds_a_share(self, factor: sp.Expr) -> bool:
        """Whether it is a polynomial in one of the site's own shares."""
        if factor.is_Add or factor.is_Mul:
            return any(map(self._holds_a_share, factor.args))
        if factor.is_Pow:
            return factor.exp.is_Integer and factor.exp > 0 and self._holds_a_share(factor.base)
        if not all(self.meaning(index) in (Index.SITE, Index.TIME) for index in factor.args):
            return False
        if (definition := self.definition(factor)) is not None:
            return self._holds_a_share(definition.rhs)
        return isinstance(self.meaning(factor), StateShare)
