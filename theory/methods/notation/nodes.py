"""The notation of the MMCA, and in continuous time of the quenched mean field."""

from collections.abc import Iterable

import sympy as sp

from ....common.features import Feature
from ...algebra.names import MARK, label, layer_mark, layer_words, scripted, scripts
from ...algebra.symbols import ADJACENCY, Among, Average, Expectation, N, i, j, quantity, t
from ...declaration.acts import Act
from ...declaration.attributes import attribute_of, is_parameter
from ...declaration.observables import Neighbours, weight
from ...declaration.transitions import Cause
from ...equations.quantities import (
    EdgeWeight,
    GroupsOf,
    Index,
    Indicator,
    Input,
    Link,
    NodeAttribute,
    OtherMembers,
    Parameter,
)
from ...printing.typeset import symbol_name, typeset
from .base import Notation

_g = sp.Symbol("g", integer=True)


class NodeNotation(Notation):
    """Neighbour j is in given states with its own probability."""

    letter, index, sender = "p", i, j
    reserved = frozenset([*"pabAHWMNTZwxnhsyG", r"\epsilon", r"\tau", r"\phi"])

    @property
    def terms(self) -> dict[str, str]:
        found = super().terms | {
            "p^{X}_{i}": "the probability that node $i$ is in state $X$",
            "x^{X}_{i}": "1 with the probability $p^{X}_{i}$ and otherwise 0",
        }
        for name in self.by_node:
            found[typeset(_by_node(name, i))] = (
                f"the value of ${{{symbol_name(name)}}}$ at node $i$"
            )
        for layer in self.structure.layers:
            mark, where = layer_mark(layer), layer_words(layer)
            link, when = (
                typeset(self.link(layer)),
                " in step $t$" * self.has(layer, Feature.SNAPSHOTS),
            )
            if self.has(layer, Feature.GROUPS):
                found[f"G_{{{mark},i}}"] = f"the set of the groups of node $i$ on {where}"
                found[link] = f"the number of groups on {where} that hold $i$ and $j$ alone"
            elif self.has(layer, Feature.DIRECTIONS):
                found[link] = f"1 if an arc leads from $j$ to $i$ on {where}{when} and 0 if not"
            else:
                found[link] = f"1 if $j$ is a neighbour of $i$ on {where}{when} and 0 if not"
            found[typeset(self.edge_weight(layer))] = (
                f"the weight with which $j$ acts on $i$ on {where}{when} (0 without a link)"
            )
        return found

    def attributes(self, expression: sp.Expr, at_sender: bool = False) -> sp.Expr:
        node, found = j if at_sender else i, {}
        for symbol in expression.atoms(sp.Symbol):
            if attribute_of(symbol):
                found[symbol] = self.typed(quantity(typeset(symbol), node), NodeAttribute(symbol))
            elif is_parameter(symbol) and symbol.name in self.by_node and not symbol.is_real:
                parameter = Parameter(symbol.name.removesuffix(MARK))
                found[symbol] = self.typed(_by_node(symbol.name, node), parameter)
        return expression.xreplace(found)

    def attribute(self, name: str, given: Input) -> sp.Expr:
        return self.typed(quantity(name, i), given)

    def to_sender(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace({i: j})

    def to_own(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace({j: i})

    def over_senders(self, term: sp.Expr) -> sp.Expr:
        own, theirs = term.as_independent(j, as_Add=False)
        if self.varies(theirs):
            return own * sp.Sum(theirs, (j, 1, N)) / N
        return own * Average(self.to_own(theirs))

    def chance(self, by: Iterable[str]) -> sp.Expr:
        members = self.among(by)
        if len(members) == 1:
            return self.state(members[0])
        return self.define(self.own(f"{NodeNotation.letter}^{{{self.group(by)}}}"), self.total(by))

    def _on_edge(self, name: str, layer: str) -> sp.Expr:
        return quantity(name, j, i, *[t] * self.has(layer, Feature.SNAPSHOTS))

    def link(self, layer: str) -> sp.Expr:
        """a_ji: 1 if j acts on i."""
        name = ADJACENCY.get(layer) or f"A_{{{layer_mark(layer)}}}"
        return self.typed(self._on_edge(name, layer), Link(layer))

    def edge_weight(self, layer: str) -> sp.Expr:
        return self.typed(self._on_edge(f"w_{{{layer_mark(layer)}}}", layer), EdgeWeight(layer))

    def _weighted(self, rate: sp.Expr, layer: str) -> sp.Expr:
        if not self.has(layer, Feature.WEIGHTS):
            return rate
        act = Act(rate, Neighbours(layer, self.states))
        return act.rate_on(weighted=True).xreplace({weight: self.edge_weight(layer)})

    def on_link(self, rate: sp.Expr, layer: str) -> sp.Expr:
        """The rate, with its counts left as they are, times the link. A weight needs no link."""
        weighted = self._weighted(rate, layer)
        needless = self.edge_weight(layer) in sp.Mul.make_args(weighted)
        return weighted if needless else weighted * self.link(layer)

    def edge_count(self, layer: str, by: tuple[str, ...]) -> sp.Expr:
        if len(self.states) == 1 and not self.has(layer, Feature.SNAPSHOTS):
            return self.degree(layer)
        chance = 1 if self.among(by) == self.states else self.to_sender(self.chance(by))
        return sp.Sum(self.link(layer) * chance, (j, 1, N))

    def mean_count(self, layer: str, by: tuple[str, ...]) -> sp.Expr:
        name = rf"\bar{{n}}^{{{self.group(by)}}}_{{{layer_mark(layer)}}}"
        return self.define(self.own(name), self.count(layer, by))

    def _joined(self, term: sp.Expr, *limits: sp.Expr | int) -> sp.Expr:
        """The firing of one cause for each value of an index."""
        if self.discrete:
            return 1 - sp.Product(1 - term, limits)
        own, theirs = term.as_independent(limits[0], as_Add=False)
        for layer in self.structure.layers if limits[0] == j else ():
            if theirs == self.link(layer):
                return own * self.edge_count(layer, self.states)
        return own * sp.Sum(theirs, limits)

    def along_layer(self, cause: Cause) -> sp.Expr:
        rate = self.local(self.on_link(cause.rate, str(cause.layer)))
        return self._joined(rate * self.to_sender(self.chance(cause.by)), j, 1, N)

    def in_groups(self, cause: Cause) -> sp.Expr:
        layer, group = str(cause.layer), self.typed(_g, Index.GROUP)
        groups = Among(self.typed(quantity(f"G_{{{layer_mark(layer)}}}", i), GroupsOf(layer)))
        others = Among(self.typed(quantity(r"@ \setminus @", group, i), OtherMembers()))
        everyone = sp.Product(self.to_sender(self.chance(cause.by)), (j, 1, others))
        return self._joined(self.local(cause.rate) * everyone, _g, 1, groups)

    def _is_in(self, by: tuple[str, ...]) -> sp.Expr:
        """x_j: 1 if j is in these states."""
        members = self.among(by)
        if members == self.states:
            return sp.S.One
        found = sp.Add(*(self.typed(self.own(f"x^{{{label(s)}}}"), Indicator(s)) for s in members))
        if members[1:]:
            found = self.define(self.own(f"x^{{{self.group(by)}}}"), found)
        return self.to_sender(found)

    def count_symbol(self, count: Neighbours) -> sp.Expr:
        """n_i: how many of the neighbours are in the states that are counted."""
        if not self.among(count.by):
            return sp.S.Zero
        name = self.own(f"n^{{{self.group(count.by)}}}_{{{layer_mark(count.layer)}}}")
        return self.define(name, sp.Sum(self.link(count.layer) * self._is_in(count.by), (j, 1, N)))

    def _expectation(self, expression: sp.Expr, counts: dict[Neighbours, sp.Expr]) -> sp.Expr:
        whole = self.local(expression.xreplace(counts))
        random = [self.count_symbol(each) for each in counts if self._random(each.by)]
        certain, rest = whole.as_independent(*random, as_Add=False) if random else (whole, 1)
        return certain if rest in (0, 1) else certain * Expectation(rest)

    def _random(self, by: tuple[str, ...]) -> bool:
        return self.among(by) not in ((), self.states)

    def expected(self, expression: sp.Expr, cause: Cause) -> sp.Expr:
        return self._expectation(
            expression, {n: self.count_symbol(n) for n in self.counts(expression)}
        )

    def expected_along(self, cause: Cause) -> sp.Expr:
        counts = {n: self.count_symbol(n) for n in self.counts(cause.rate)}
        rate = self.local(self.on_link(cause.rate, str(cause.layer)).xreplace(counts))
        whole = self._joined(rate * self._is_in(cause.by), j, 1, N)
        return 1 - Expectation(1 - whole) if self.discrete else Expectation(whole)

    def one_neighbour(self, layer: str) -> sp.Expr:
        return self.link(layer)

    def given(self, expression: sp.Expr, cause: Cause, state: str, acts: bool) -> list[sp.Expr]:
        counted, layer = self.counts(expression), cause.layer if acts else None
        layers = {n.layer for n in counted if state in n.by and not self.among(n.by)}
        sure = layer or (layers.pop() if len(layers) == 1 else None)

        def with_sender(count: Neighbours) -> sp.Expr:
            link = sp.S.One if count.layer == sure else self.link(count.layer)
            healthy = self._is_in(count.by) if self.among(count.by) else 0
            return self.count_symbol(count) + link * (int(state in count.by) - healthy)

        whole = self.on_link(expression, layer) if layer else expression
        whole *= self.link(sure) if sure and not layer else 1
        return [self._expectation(whole, {count: with_sender(count) for count in counted})]


def _by_node(name: str, node: sp.Symbol) -> sp.Expr:
    """The braces tell a user's letter from one of ours."""
    base, below, above = scripts(symbol_name(name))
    return quantity(scripted(f"{{{base}}}", below, above), node)
