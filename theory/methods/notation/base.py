"""The fields of both mean-field theories, from what each says of a node's neighbours."""

from collections.abc import Iterable
from functools import cached_property

import sympy as sp

from ....common.features import Feature
from ...algebra.chain import Causes
from ...algebra.names import label, layer_mark, layer_words
from ...algebra.simplify import is_linear, merged_with, size
from ...algebra.symbols import Average, Multinomial, equation, quantity, t
from ...declaration.acts import Quorum, act_of
from ...declaration.attributes import degree
from ...declaration.limits import at_zero
from ...declaration.observables import Neighbours, Sender, Share, time, weight
from ...declaration.transitions import Cause
from ...equations.quantities import Activity, Input, LinksPerActivation
from ...errors import MethodError
from .naming import Naming

#: A rate in continuous time of a larger `size` gets a name.
_LONGEST_RATE = 8


class Notation(Naming):
    """A subclass says how neighbours act; this class turns that into the chain's fields."""

    def attributes(self, expression: sp.Expr, at_sender: bool = False) -> sp.Expr:
        """With the degrees and values of the node or class in hand, or of its neighbour."""
        raise NotImplementedError

    def attribute(self, name: str, given: Input) -> sp.Expr:
        """A number that the network gives to each node, under this LaTeX name."""
        raise NotImplementedError

    def to_sender(self, expression: sp.Expr) -> sp.Expr:
        """The same for a neighbour."""
        raise NotImplementedError

    def to_own(self, expression: sp.Expr) -> sp.Expr:
        """The inverse of `to_sender`."""
        raise NotImplementedError

    def over_senders(self, term: sp.Expr) -> sp.Expr:
        """The mean of a term over all nodes, each taken as the sender."""
        raise NotImplementedError

    def chance(self, by: Iterable[str]) -> sp.Expr:
        """That the node in hand is in one of these states."""
        raise NotImplementedError

    def along_layer(self, cause: Cause) -> sp.Expr:
        """The `firing` of a contact on a layer of edges, whose rate needs no exact count."""
        raise NotImplementedError

    def in_groups(self, cause: Cause) -> sp.Expr:
        """The `firing` of a group cause."""
        raise NotImplementedError

    def expected(self, expression: sp.Expr, cause: Cause) -> sp.Expr:
        """The mean over their counts of a function of `Neighbours`, which stems from the cause."""
        raise NotImplementedError

    def expected_along(self, cause: Cause) -> sp.Expr:
        """The `firing` of a contact whose rate holds exact counts and differs between edges."""
        raise MethodError(
            f"The mean fields cannot average '{cause}' over its counts by degree, where the rate "
            'mentions the sender too. Use closure="mean", or method="mmca".'
        )

    def one_neighbour(self, layer: str) -> sp.Expr:
        """How often a given sender is a neighbour, to be summed or averaged over senders."""
        raise NotImplementedError

    def given(self, expression: sp.Expr, cause: Cause, state: str, acts: bool) -> list[sp.Expr]:
        """As `one_neighbour`, times the mean of a function of counts with the sender in `state`.

        If it `acts`, the sender is a neighbour on the cause's layer; else on any that is counted.
        """
        raise NotImplementedError

    @property
    def terms(self) -> dict[str, str]:
        """The symbols that no equation defines."""
        found = {rf"\bar{{{self.letter}}}^{{G}}": "the share of all nodes in the states $G$"}
        for move in reversed(self.structure.transitions):
            if name := self._declared_name(move):
                arrow = rf"{label(move.source)} \to {','.join(map(label, move.targets))}"
                found[name] = f"the chance that a node escapes the transition ${arrow}$ in a step"
        for layer in self.structure.layers:
            mark, where = layer_mark(layer), layer_words(layer)
            if self.has(layer, Feature.ACTIVITY):
                found[f"a_{{{mark}}}"] = f"the chance that a node is active on {where} in a step"
                found[f"m_{{{mark}}}"] = f"the number of links that an active node makes on {where}"
                found[f"k_{{{mark}}}"] = f"a node's mean degree on {where} in a step"
            if self.has(layer, Feature.DIRECTIONS):
                found[f"k_{{{mark}}}"] = f"the number of arcs into a node on {where}"
            if self.has(layer, Feature.GROUPS):
                found[f"k_{{{mark}}}"] = f"the number of a node's groups on {where}"
        return found

    def local(self, expression: sp.Expr) -> sp.Expr:
        """A rate for the node or class in hand. A count in it becomes its mean."""
        found: dict[sp.Expr, sp.Expr] = {time: t, weight: sp.S.One}
        absent = [each for each in expression.atoms(Share, Neighbours) if not self.among(each.by)]
        expression = at_zero(expression, absent)
        for each in expression.atoms(Share, Neighbours, Sender):
            if isinstance(each, Sender):
                found[each] = self.attributes(each.of, at_sender=True)
            elif isinstance(each, Neighbours):
                found[each] = self.mean_count(each.layer, each.by)
            else:
                found[each] = self.population(each.by)
        return self.attributes(expression).xreplace(found)

    def population(self, by: Iterable[str]) -> sp.Expr:
        if self.among(by) == self.states:
            return sp.S.One
        name = quantity(rf"\bar{{{self.letter}}}^{{{self.group(by)}}}", *self.time)
        return self.define(name, Average(self.chance(by)))

    def count(self, layer: str, by: tuple[str, ...]) -> sp.Expr:
        """The expected number of neighbours in the states `by`."""
        if self.has(layer, Feature.ACTIVITY):
            chance = self.to_sender(self.chance(by))
            return sp.Add(*(self.over_senders(each * chance) for each in self.meetings(layer)))
        return self.edge_count(layer, by)

    def edge_count(self, layer: str, by: tuple[str, ...]) -> sp.Expr:
        raise NotImplementedError

    def mean_count(self, layer: str, by: tuple[str, ...]) -> sp.Expr:
        """`count` in a form that may stand inside a sum over neighbours."""
        return self.count(layer, by)

    def meetings(self, layer: str) -> tuple[sp.Expr, sp.Expr]:
        """On an activity-driven layer, N times the chance that the node, or the sender, links."""
        activity, links = self._activity(layer)
        return links * activity, links * self.to_sender(activity)

    def _activity(self, layer: str) -> tuple[sp.Expr, sp.Expr]:
        """The chance that the node is active, and the number of links that it then makes."""
        mark = layer_mark(layer)
        links = self.typed(quantity(f"m_{{{mark}}}"), LinksPerActivation(layer))
        return self.attribute(f"a_{{{mark}}}", Activity(layer)), links

    def observed_means(self) -> list[sp.Eq]:
        """The value of each share in the rates, and of each count that is taken at its mean."""
        kinds = Share | Neighbours if self.mean_counts else Share
        means = (each for each in self.structure.observables if isinstance(each, kinds))
        return [equation(each, self.local(each)) for each in means]

    def degree(self, layer: str) -> sp.Expr:
        return self.attributes(degree(layer))

    def neighbours(self, layer: str) -> sp.Expr:
        """The degree, which on snapshots is that of the step."""
        changes = self.has(layer, Feature.SNAPSHOTS)
        return self.mean_count(layer, self.states) if changes else self.degree(layer)

    def varies(self, expression: sp.Basic) -> bool:
        """Whether it differs from one node or class to the next."""
        if isinstance(expression, Average) or expression.is_Number:
            return False
        if expression.is_Symbol:
            return self.to_sender(expression) != expression
        return any(map(self.varies, expression.args))

    def differs_by_edge(self, cause: Cause) -> bool:
        return act_of(cause).differs_by_edge(self.has(cause.layer, Feature.WEIGHTS))

    def counts(self, expression: sp.Expr) -> list[Neighbours]:
        """The counts over which the expression is averaged exactly."""
        found = [] if self.mean_counts else sorted(expression.atoms(Neighbours), key=str)
        for each in found:
            self._require_edges(each.layer)
        return found

    def _require_edges(self, layer: str | None) -> None:
        if self.has(layer, Feature.ACTIVITY) or self.has(layer, Feature.GROUPS):
            raise MethodError(
                f"The mean fields cannot average a rate over counts on the {layer} layer: groups "
                'and activity-driven layers have no fixed edges. Use closure="mean".'
            )

    def by_counts(self, cause: Cause) -> sp.Expr:
        """The rate or the probability of a contact or a fraction rule, at given counts."""
        self._require_edges(cause.layer)
        act = act_of(cause)
        if (quorum := act.quorum) is not None:
            margin = quorum.count / self.neighbours(quorum.count.layer) - quorum.level
            return act.rate * sp.Heaviside(margin, int(not quorum.strict))
        return 1 - (1 - act.rate) ** act.actors if self.discrete else times(act.actors, act.rate)

    def firing(self, cause: Cause) -> sp.Expr:
        """The rate of one cause, or its probability within a step."""
        act = act_of(cause)
        exact = bool(self.counts(act.rate))
        if act.in_groups and exact:
            raise MethodError(
                f"The mean fields cannot average '{cause}' over counts of neighbours. "
                'Use closure="mean".'
            )
        if act.in_groups:
            return self.in_groups(cause)
        if act.along_edges:
            return self._by_neighbours(cause, exact)
        if act.quorum is not None and exact and self.closure == "binomial":
            return self.expected(self.by_counts(cause), cause)
        rate = self.averaged(act.rate, cause)
        return rate if act.quorum is None else rate * self._reached(act.quorum)

    def averaged(self, expression: sp.Expr, cause: Cause) -> sp.Expr:
        """Its mean over the counts. If it is linear in them, that is its value at their means."""
        if is_linear(expression, self.counts(expression)):
            return self.local(expression)
        return self.expected(expression, cause)

    def _by_neighbours(self, cause: Cause, exact: bool) -> sp.Expr:
        if not exact:
            driven = self.has(cause.layer, Feature.ACTIVITY)
            return self._by_activity(cause) if driven else self.along_layer(cause)
        if self.differs_by_edge(cause):
            self._require_edges(cause.layer)
            return self.expected_along(cause)
        whole = self.by_counts(cause)
        return 1 - self.expected(1 - whole, cause) if self.discrete else self.expected(whole, cause)

    def _by_activity(self, cause: Cause) -> sp.Expr:
        """An active node draws its partners, and a Poisson number of others draw the node."""
        layer = str(cause.layer)
        activity, links = self._activity(layer)
        acts = self.local(cause.rate) * self.to_sender(self.chance(cause.by))
        draws = 1 - activity + activity * (1 - self.over_senders(acts)) ** links
        return 1 - draws * sp.exp(-self.over_senders(self.meetings(layer)[1] * acts))

    def _reached(self, quorum: Quorum) -> sp.Expr:
        layer, by = quorum.count.layer, quorum.count.by
        neighbours, level = self.neighbours(layer), self.local(quorum.level)
        if self.closure == "mean":
            share = self.count(layer, by) / neighbours
            reached = 1 - sp.Heaviside(level - share, int(quorum.strict))
            return reached if share.has(1 / neighbours) else reached * sp.Heaviside(neighbours, 0)
        n = sp.Symbol("n", integer=True)
        chance = Multinomial(neighbours, n, self.mean_count(layer, by) / neighbours)
        fires = sp.Heaviside(n / neighbours - level, int(not quorum.strict))
        return sp.Sum(chance * fires, (n, 0, neighbours))

    def field(self, causes: Causes) -> sp.Expr:
        """A field as the equations show it: in discrete time, by its chance of escape."""
        causes = self.acting(causes)
        if not self.discrete:
            rate = sp.Add(*map(self.firing, causes))
            short = size(rate) <= _LONGEST_RATE and not any(act_of(c).in_groups for c in causes)
            if short or not any(map(_driven, causes)):
                return rate
            return self.define(self.own(self.field_names[causes]), rate)
        escape = self._escape_from(causes)
        if any(map(_driven, causes)):
            escape = self.define(self.own(self.field_names[causes]), escape)
        return 1 - escape

    def _escape_from(self, causes: Causes) -> sp.Expr:
        return sp.Mul(*(1 - self.firing(cause) for cause in causes))

    @cached_property
    def _fields(self) -> dict[sp.Symbol, sp.Expr]:
        return {symbol: self.field(causes) for causes, symbol in self.chain.fields.items()}

    def shown(self, expression: sp.Expr) -> sp.Expr:
        """An expression in the chain's fields, in this notation."""
        return expression.xreplace(self._fields)

    def move(self, expression: sp.Expr) -> sp.Expr:
        """As `shown`, for a sum of the chain's moves, with the branches that end alike joined."""
        return merged_with(expression, self._fields) if self.discrete else self.shown(expression)

    def outflow(self, moves: Iterable[sp.Expr]) -> sp.Expr:
        """The sum of rates that are shown, in which a branching's chances add up again."""
        total = sp.Add(*moves)
        return (
            min(total, sp.expand_mul(total, deep=False), key=size)
            if self.structure.chances
            else total
        )

    def definitions(self, used: Iterable[sp.Expr]) -> list[sp.Eq]:
        """The equations of every escape probability and share that the expressions rest on."""
        return self.defining(map(self.shown, used))


def _driven(cause: Cause) -> bool:
    return bool(cause.by) or any(each.by for each in cause.observables)


def times(count: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """So many acts at this rate. Where the count cancels, as in k (β/k), a step keeps the 0."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(rate))
    cancels = any(base == count and power.is_Number and power <= -1 for base, power in powers)
    return count * rate * (sp.Heaviside(count, 0) if cancels else 1)
