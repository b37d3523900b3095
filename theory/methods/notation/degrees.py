"""The notation of the heterogeneous mean field."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import combinations

import sympy as sp

from ....common.features import Feature
from ...algebra.names import layer_mark, layer_words, scripted, scripts
from ...algebra.symbols import Average, Multinomial, N, quantity
from ...declaration.acts import act_of
from ...declaration.attributes import attribute_of, degree
from ...declaration.observables import Neighbours, Sender
from ...declaration.transitions import Cause
from ...equations.quantities import (
    Activity,
    AtSender,
    ClassShare,
    GroupCount,
    Index,
    Input,
    LinksOfKind,
    NodeAttribute,
    OutDegree,
)
from ...printing.typeset import typeset
from .base import Notation, times

#: A class of nodes, the class of a neighbour, and the size of a group.
K, K_SENDER, GROUP_SIZE = sp.symbols(r"\mathbf{k} \mathbf{k}' s", integer=True)
#: The layers on which a kind of link lies.
Kind = tuple[str, ...]


class Distribution(sp.Function):
    """P(k1, k2)."""

    def _latex(self, printer: sp.printing.printer.Printer, exp: str | None = None) -> str:
        return f"P({','.join(map(printer._print, self.args))})"


def along_links(layer: str | None, value: sp.Expr) -> sp.Expr:
    """The mean of a value at the end of a random link, or with no layer at a random node."""
    return Average(value) if layer is None else _weighted_mean(degree(layer), value)


def _weighted_mean(links: sp.Expr, value: sp.Expr) -> sp.Expr:
    return Average(links * value) / Average(links)


def _primed(symbol: sp.Symbol) -> sp.Symbol:
    base, below, above = scripts(typeset(symbol))
    return sp.Symbol(scripted(base, below, above + r"\prime"))


class DegreeNotation(Notation):
    """Every link leads to a class in proportion to the links that its nodes send out."""

    letter, index, sender = r"\rho", K, K_SENDER
    reserved = frozenset([*"PHWZMTugnhsy", r"\epsilon", r"\tau", r"\theta", r"\rho"])

    @property
    def terms(self) -> dict[str, str]:
        found = super().terms | {
            r"\mathbf{k}": "a class of nodes that have the same degrees",
            r"\rho^{X}_{\mathbf{k}}": r"the share of the class $\mathbf{k}$ that is in state $X$",
            r"\theta^{G}": "the chance that a link leads to a node in the states $G$",
            r"P_{\mathbf{k}'}": r"the share of the nodes in the class $\mathbf{k}'$, whose degrees "
            "carry a prime",
            r"k_{[L]}": "the number of a node's links that lie on just the layers $L$, of all "
            "layers or of those after a bar",
        }
        for layer in self.structure.layers:
            mark, where = layer_mark(layer), layer_words(layer)
            found[rf"k_{{{mark}}}^{{\mathrm{{out}}}}"] = (
                f"the number of arcs out of a node on {where}"
            )
            found[f"g_{{{mark},s}}"] = f"the number of a node's groups of $s$ members on {where}"
        return found

    @cached_property
    def _senders(self) -> dict[sp.Expr, sp.Expr]:
        """Each symbol that depends on the class, and the same for the sender."""
        own: dict[sp.Expr, Input] = {}
        for layer in self.structure.layers:
            mark = layer_mark(layer)
            own[self._out(layer)] = OutDegree(layer)
            own[degree(layer)] = NodeAttribute(degree(layer))
            own[quantity(f"a_{{{mark}}}")] = Activity(layer)
            own[quantity(f"g_{{{mark},2}}")] = GroupCount(layer, 2)
        primed = {symbol: self.typed(_primed(symbol), AtSender(x)) for symbol, x in own.items()}
        for layers in _kinds(self.structure.layers):
            links = (self._links(kind, layers) for kind in _kinds(layers) if layers[1:])
            primed |= {symbol: _primed(symbol) for symbol in links}
        return {K: K_SENDER} | primed

    def attributes(self, expression: sp.Expr, at_sender: bool = False) -> sp.Expr:
        return self.to_sender(expression) if at_sender and attribute_of(expression) else expression

    def attribute(self, name: str, given: Input) -> sp.Expr:
        return self.typed(quantity(name), given)

    def to_sender(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(
            self._senders | {each: each for each in expression.atoms(Average)}
        )

    def to_own(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace({theirs: own for own, theirs in self._senders.items()})

    def over_senders(self, term: sp.Expr) -> sp.Expr:
        own, theirs = term.as_independent(*self._senders.values(), as_Add=False)
        if self.varies(theirs):
            share = self.typed(quantity("P", K_SENDER), ClassShare())
            return own * sp.Sum(share * theirs, (K_SENDER, 1, N))
        return own * Average(self.to_own(theirs))

    def chance(self, by: Iterable[str]) -> sp.Expr:
        return self.total(by)

    def _out(self, layer: str) -> sp.Expr:
        """The links along which a node acts."""
        if self.has(layer, Feature.DIRECTIONS):
            return self.attribute(
                rf"k_{{{layer_mark(layer)}}}^{{\mathrm{{out}}}}", OutDegree(layer)
            )
        return degree(layer)

    def theta(self, layer: str | None, by: tuple[str, ...]) -> sp.Expr:
        if layer is None:
            return self.population(by)
        if self.among(by) == self.states:
            return sp.S.One
        name = sp.Symbol(rf"\theta_{{{layer_mark(layer)}}}^{{{self.group(by)}}}")
        return self.define(name, _weighted_mean(self._out(layer), self.total(by)))

    def edge_count(self, layer: str, by: tuple[str, ...]) -> sp.Expr:
        return degree(layer) * self.theta(layer, by)

    def along_layer(self, cause: Cause) -> sp.Expr:
        layer, rate = str(cause.layer), self.local(cause.rate)
        if cause.rate.has(Sender):
            sent = times(self.to_sender(self._out(layer)), rate)
            sent *= self.to_sender(self.total(cause.by))
            acts = self.over_senders(sent) / Average(self._out(layer))
        else:
            acts = rate * self.theta(layer, cause.by)
        return 1 - (1 - acts) ** degree(layer) if self.discrete else times(degree(layer), acts)

    def in_groups(self, cause: Cause) -> sp.Expr:
        mark = layer_mark(str(cause.layer))
        size = self.typed(GROUP_SIZE, Index.GROUP_SIZE)
        groups = self.typed(quantity(f"g_{{{mark}}}", size), GroupCount(str(cause.layer)))
        theta = quantity(rf"\theta_{{{mark}}}^{{{self.group(cause.by)}}}", GROUP_SIZE)
        theta = self.define(theta, _weighted_mean(groups, self.total(cause.by)))
        acts, sizes = self.local(cause.rate), (GROUP_SIZE, 2, sp.oo)
        if self.discrete:
            return 1 - sp.Product((1 - acts * theta ** (GROUP_SIZE - 1)) ** groups, sizes)
        return acts * sp.Sum(groups * theta ** (GROUP_SIZE - 1), sizes)

    def one_neighbour(self, layer: str) -> sp.Expr:
        if self.has(layer, Feature.GROUPS):
            pairs = quantity(f"g_{{{layer_mark(layer)},2}}")
            return pairs * self.to_sender(pairs) / Average(pairs)
        return degree(layer) * self.to_sender(self._out(layer)) / Average(self._out(layer))

    def _links(self, kind: Kind, layers: Kind) -> sp.Expr:
        """A node's links that lie on the layers of a kind, and on no other of these `layers`."""
        if len(layers) == 1:
            return degree(kind[0])
        given = LinksOfKind(frozenset(kind), frozenset(layers))
        return self.attribute(f"k_{{{self._mark(kind, layers)}}}", given)

    def _mark(self, kind: Kind, layers: Kind) -> str:
        def listed(names: Iterable[str]) -> str:
            return ",".join(sorted(map(layer_mark, names)))

        if len(layers) == 1:
            return listed(kind)
        # With further layers, the same kind can stand for other links in another rate.
        among = "" if len(layers) == len(self.structure.layers) else rf" \mid {listed(layers)}"
        return f"[{listed(kind)}{among}]"

    def expected(self, expression: sp.Expr, cause: Cause) -> sp.Expr:
        return self._over_counts(expression, self._layers(expression, cause, False), None, "")

    def given(self, expression: sp.Expr, cause: Cause, state: str, acts: bool) -> list[sp.Expr]:
        layers, found = self._layers(expression, cause, acts), []
        for kind in _kinds(layers):
            if not acts or cause.layer in kind:
                neighbour = self.one_neighbour(kind[0])
                neighbour *= self._links(kind, layers) / degree(kind[0]) if layers[1:] else 1
                found.append(neighbour * self._over_counts(expression, layers, kind, state))
        return found

    def _layers(self, expression: sp.Expr, cause: Cause, acts: bool) -> Kind:
        """A link on several of them leads where a link on the first of these does."""
        counted = [count.layer for count in self.counts(expression)]
        at_the_mean = act_of(cause).quorum is not None and self.closure == "mean"
        own = acts or (cause.layer in counted and not at_the_mean)
        return tuple(dict.fromkeys([str(cause.layer)] * own + counted))

    def _over_counts(
        self, expression: sp.Expr, layers: Kind, known: Kind | None, state: str
    ) -> sp.Expr:
        """The sum over multinomial counts, with one link of the kind `known` leading to `state`."""
        counted = self.counts(expression)
        values = {n: sp.Integer(int(n.layer in (known or ()) and state in n.by)) for n in counted}
        chance, limits = sp.S.One, []
        for kind in _kinds(layers):
            trials, mark = self._links(kind, layers) - int(kind == known), self._mark(kind, layers)
            cells: dict[tuple[Neighbours, ...], list[str]] = defaultdict(list)
            for each in self.states:
                cells[tuple(n for n in counted if n.layer in kind and each in n.by)].append(each)
            arguments = []
            for adds, members in cells.items():
                number = trials
                if adds and len(cells) > 1:
                    name = self.group(members)
                    number = sp.Symbol(f"n_{{{mark}}}^{{{name}}}", integer=True)
                    arguments += [number, self.theta(kind[0], tuple(members))]
                    limits.append((number, 0, trials))
                values |= {n: values[n] + number for n in adds}
            chance *= Multinomial(trials, *arguments) if arguments else 1
        whole = self.local(expression.xreplace(values))
        if not limits or whole == 0:
            return whole
        certain, rest = whole.as_independent(*(limit[0] for limit in limits), as_Add=False)
        return certain if rest == 1 else certain * sp.Sum(chance * rest, *limits)


def _kinds(layers: Iterable[str]) -> list[Kind]:
    ordered = list(layers)
    return [kind for size in range(len(ordered)) for kind in combinations(ordered, size + 1)]
