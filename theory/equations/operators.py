"""The operators of the printed equations, each turned into the operation that carries it out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import sympy as sp

from ..declaration.observables import Neighbours, Sender, TypedSymbol, weight
from ..errors import MethodError
from .builder import Builder
from .complements import complement
from .functions import BinomialTail, NoneOf, Reaches
from .operations import (
    Outcomes,
    OverCountedNeighbours,
    OverCounts,
    OverGroups,
    OverNeighbours,
    OverSenders,
    OverTrials,
    States,
    without,
)
from .quantities import ClassShare, SiteCount


class Edge(TypedSymbol):
    """The link from the sender on a layer, or its weight, until an operator takes it up."""

    layer: str
    weighs: bool

    def __new__(cls, layer: str, weighs: bool) -> Self:
        symbol = super().__new__(cls, layer, weighs)
        symbol.layer, symbol.weighs = layer, weighs
        return symbol


class InStates(TypedSymbol):
    """1 if the sender is in one of these states, and else 0."""

    by: States

    def __new__(cls, by: States) -> Self:
        symbol = super().__new__(cls, by)
        symbol.by = by
        return symbol


class OfOtherMembers(sp.Function):
    """The product of a variable over the other members of a group."""


@dataclass(frozen=True)
class _Actors:
    """A random sum over the neighbours who are counted, until an expectation takes it up."""

    count: Neighbours
    term: sp.Expr
    any: bool


class Operators:
    def __init__(self, builder: Builder):
        self.builder = builder
        self._actors: dict[sp.Symbol, _Actors] = {}

    def is_open(self, term: sp.Expr) -> bool:
        """Whether it has a value only inside an operator."""
        return term.has(Edge, InStates, Sender, Neighbours, OfOtherMembers, *self._actors)

    def at_sender(self, term: sp.Expr) -> sp.Expr:
        variables = term.free_symbols - term.atoms(InStates)
        return term.xreplace({variable: Sender(variable) for variable in variables})

    def total(self, parts: Sequence[sp.Expr]) -> sp.Expr:
        """A sum. The chances of several states make one message, and their indicators one too."""
        if all(isinstance(part, InStates) for part in parts):
            return InStates(tuple(state for part in parts for state in part.by))
        if all(isinstance(part, Sender) for part in parts):
            return self.at_sender(self.total([part.of for part in parts]))
        messages = [self.builder.messages.get(part) for part in parts]
        own = [each for each in messages if each is not None and each.weights is None]
        states = tuple(state for each in own for state in each.by)
        if len(own) == len(parts) and len(set(states)) == len(states):
            return self.builder.message(states)
        return sp.Add(*parts)

    def of_other_members(self, term: sp.Expr) -> sp.Expr:
        own, sent, rest = self._factors(term)
        if own != 1 or rest != 1:
            raise MethodError(
                "A product over a group's members may hold only their own quantities."
            )
        return OfOtherMembers(self.builder.pointwise(sent))

    def over(self, term: sp.Expr, groups: str | None, any_: bool) -> sp.Expr:
        """Σ term over the senders or over a layer's `groups`; or with `any_`, 1 - Π (1 - term)."""
        if term == 0:
            return term
        if groups is not None:
            return self._over_groups(term, groups, any_)
        if term.has(Edge):
            return self._over_neighbours(term, any_)
        if any_:
            raise MethodError(
                "A product over j must run over a node's neighbours. Give the chance in each "
                "factor a link, such as b_ji."
            )
        share = self.builder.input(ClassShare())
        if term.has(Sender(share)):
            return self._over_all(term / Sender(share))
        return self.builder.input(SiteCount()) * self._over_all(term)

    def expectation(self, term: sp.Expr) -> sp.Expr:
        """Over the states of a node's neighbours, each of which has chances of its own."""
        if not self.is_open(term):
            return term
        if term.has(*self._actors):
            return self._over_actors(term)
        counts = tuple(sorted(term.atoms(Neighbours), key=str))
        if _is_one_without(term, counts):
            return 1 - self.expectation(complement(term))
        operation = OverCounts(self.builder.prepared(term), counts, self._outcomes(counts))
        return self.builder.step(operation)

    def over_trials(self, term: sp.Expr, kinds: list[list[sp.Expr]]) -> sp.Expr:
        """Each kind has the arguments of a `Multinomial`: k, n, θ, n', θ', ..."""
        builder, counts = self.builder, [count for kind in kinds for count in kind[1::2]]
        if isinstance(term, Reaches) and len(counts) == 1:
            ((trials, count, chance),) = kinds
            level = count / trials - term.args[0]
            if not level.has(count):
                return BinomialTail(trials, chance, level, term.args[1])
        if _is_one_without(term, counts):
            return 1 - self.over_trials(complement(term), kinds)
        trials = tuple(builder.pointwise(kind[0]) for kind in kinds)
        outcomes = tuple(self._multinomial(kind[1::2], kind[2::2]) for kind in kinds)
        return builder.step(OverTrials(builder.prepared(term), trials, outcomes))

    def _over_neighbours(self, term: sp.Expr, any_: bool) -> sp.Expr:
        builder = self.builder
        layer, *others = {each.layer for each in term.atoms(Edge)}
        link, weighs = Edge(layer, False), Edge(layer, True)
        if others or term.xreplace({link: sp.S.Zero, weighs: sp.S.Zero}) not in (0, sp.nan):
            raise MethodError(
                "A term of a sum or a product over j must vanish off the links of one layer. Give "
                "it the link, or the weight, as a factor."
            )
        term = term.xreplace({link: sp.S.One, weighs: weight})
        if indicators := term.atoms(InStates):
            count = Neighbours(layer, tuple(sorted(min(indicators, key=str).by)))
            if (rate := term / min(indicators, key=str)).has(InStates):
                raise MethodError("A sum over neighbours may hold one indicator, as a factor.")
            if rate == 1 and not any_:
                return count
            self._actors[placeholder := sp.Dummy()] = _Actors(count, rate, any_)
            return placeholder
        own, sent, edge = self._factors(term)
        if edge.has(Neighbours):  # Neighbours in every state act.
            everyone = Neighbours(layer, tuple(sorted(builder.states)))
            self._actors[placeholder := sp.Dummy()] = _Actors(everyone, term, any_)
            return placeholder
        own, sent = builder.pointwise(own), builder.pointwise(sent)
        return builder.step(OverNeighbours(layer, own, sent, builder.prepared(edge), any_))

    def _over_groups(self, term: sp.Expr, layer: str, any_: bool) -> sp.Expr:
        own, others = term.as_independent(OfOtherMembers, as_Add=False)
        if self.is_open(own) or not (others == 1 or isinstance(others, OfOtherMembers)):
            raise MethodError(
                "A term of a sum or a product over groups must be a quantity of the node times one "
                "product over the other members."
            )
        sent = others if others == 1 else others.args[0]
        return self.builder.step(OverGroups(layer, self.builder.pointwise(own), sent, any_))

    def _over_all(self, term: sp.Expr) -> sp.Expr:
        """The mean over all nodes, each taken as the sender."""
        builder = self.builder
        own, sent, both = self._factors(term)
        if both == 1:
            return own * builder.mean(sent)
        classes = tuple(sorted((each.of for each in both.atoms(Sender)), key=str))
        split = builder.as_weighted_message(sent) or (sent, builder.states)
        if not builder.is_constant(sp.Tuple(split[0], *classes)):
            raise MethodError(
                "A sum over all nodes must be linear in the senders' shares, and their weights in "
                "it must not change with the time."
            )
        message = builder.message(split[1], builder.pointwise(split[0]), classes)
        return own * builder.step(OverSenders(builder.prepared(both), message))

    def _over_actors(self, term: sp.Expr) -> sp.Expr:
        placeholder = next(each for each in self._actors if term.has(each))
        actors, constant = self._actors[placeholder], term.xreplace({placeholder: sp.S.Zero})
        factor = term.diff(placeholder)
        if (
            self.is_open(constant)
            or (self.is_open(factor) and actors.any)
            or factor.has(placeholder)
        ):
            raise MethodError(
                "An expectation that holds a sum or a product over the neighbours must be linear "
                "in it."
            )
        rate = actors.term if actors.any else factor * actors.term
        counts = tuple(dict.fromkeys([actors.count, *sorted(rate.atoms(Neighbours), key=str)]))
        operation = OverCountedNeighbours(
            self.builder.prepared(rate), counts, self._outcomes(counts), actors.any
        )
        return constant + self.builder.step(operation) * (factor if actors.any else 1)

    def _outcomes(self, counts: Sequence[Neighbours]) -> Outcomes:
        """States that no count tells apart make one outcome."""
        states: dict[frozenset[sp.Symbol], States] = defaultdict(tuple)
        for state in self.builder.states:
            states[frozenset(count for count in counts if state in count.by)] += (state,)
        return Outcomes(tuple(map(self.builder.message, states.values())), tuple(states))

    def _multinomial(self, counts: list[sp.Expr], chances: list[sp.Expr]) -> Outcomes:
        """With the outcome that no count counts put first, if there is one."""
        builder = self.builder
        variables = [builder.pointwise(chance) for chance in chances]
        adds = [frozenset([count]) for count in counts]
        messages = [builder.messages[each] for each in variables if each in builder.messages]
        counted = [state for message in messages for state in message.by]
        alike = len(messages) == len(chances) and len({each.weights for each in messages}) == 1
        if not alike or len(set(counted)) < len(counted):
            rest = builder.pointwise(sp.Max(1 - sp.Add(*variables), 0))
        elif others := tuple(state for state in builder.states if state not in counted):
            # As 1 less the others, a rare outcome would lose its digits.
            rest = builder.message(others, messages[0].weights)
        else:
            return Outcomes(tuple(variables), tuple(adds))
        return Outcomes((rest, *variables), (frozenset(), *adds))

    def _factors(self, term: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """That of the site, that of the sender in its own variables, and that of both."""
        own, sent, both = [], [], []
        for factor in sp.Mul.make_args(term):
            senders = factor.atoms(Sender)
            if not (self.is_open(factor) or factor.has(weight)):
                own.append(factor)
            elif senders == factor.free_symbols:
                sent.append(factor.xreplace({each: each.of for each in senders}))
            else:
                both.append(factor)
        return sp.Mul(*own), sp.Mul(*sent), sp.Mul(*both)


def _is_one_without(term: sp.Expr, counts: Sequence[sp.Expr]) -> bool:
    """Whether it is a chance of escape, which is 1 if nobody is counted."""
    return without(term, frozenset(counts)) == 1 or isinstance(term, NoneOf)
