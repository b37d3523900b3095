"""From the pair closure's printed equations to their `Program`.

Each definition is put in where it is used, with a state, a class of states or an end of the edge
for each index. A sum over all neighbours becomes the term of j plus a *field*, the sum over the
others. So where the equations take the term of j out again, it cancels in symbols.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product

import sympy as sp
from sympy.core.function import AppliedUndef

from ...algebra.symbols import Expectation
from ...declaration.observables import Sender, Share, time
from ...equations import quantities as given
from ...equations.complements import complement
from ...equations.functions import Reaches
from ...equations.quantities import Index
from ...equations.system import System
from ...errors import MethodError
from ...printing.typeset import plain
from . import quantities as types
from .builder import Builder
from .classes import classes_of
from .program import Class, Layers, Program, States, Table, WeightOn

#: What an index stands for: an end of the edge, a state, or a class of states.
_Value = Index | str | Class
_ONLY_IN_CLOSURE = "P may stand only in the equation of c and in its own, at the time t"


@lru_cache(maxsize=256)
def lowered(system: System, kinds: tuple[Layers, ...], states: States) -> Program:
    """For a network with these kinds of half-edge, whose nodes are all in these states."""
    return _Lowering(system, tuple(dict.fromkeys([(), *kinds])), states).program()


@dataclass(frozen=True)
class _Scope:
    """Where a printed term stands: in the equation of `side`, and on a half-edge of one kind.

    In a move, i leaves the `state` beside a j of the class `beside`. Inside an expectation, the
    neighbours' states are `random`, and in a sum over them there ξ has the class `drawn`.
    """

    side: sp.Expr = field(compare=False)
    indices: Mapping[sp.Basic, _Value] = field(compare=False)
    kind_number: int = 0
    state: str | None = None
    beside: int = field(default=0, compare=False)
    random: bool = False
    drawn: Class | None = None
    #: Whether P may be read, as it may only in the equation of c.
    closing: bool = False

    def with_indices(self, indices: Mapping[sp.Basic, _Value]) -> "_Scope":
        return replace(self, indices={**self.indices, **indices})

    def at_site(self) -> "_Scope":
        """Without the neighbour j."""
        own = {x: v for x, v in self.indices.items() if v is Index.SITE or isinstance(v, str)}
        return replace(self, indices=own, kind_number=0, drawn=None)

    def refusal(self, part: sp.Basic, reason: str) -> MethodError:
        return MethodError(
            f"The pair closure cannot run {plain(part)} in the equation of {plain(self.side)}: "
            f"{reason}."
        )


class _Lowering:
    def __init__(self, system: System, kinds: tuple[Layers, ...], states: States):
        self.system, self.kinds, self.states = system, kinds, states
        self.classes = [classes_of(system, layers, states) for layers in kinds]
        self.builder = Builder(states, system.discrete, kinds, self.classes)
        self._known: dict[Hashable, sp.Expr] = {}
        self._moves: dict[tuple[str, str], sp.Eq] = {}
        for each in system.definitions:
            if system.meaning(each.lhs) == types.Move():
                source, target = (system.meaning(state) for state in each.lhs.args[:2])
                assert isinstance(source, types.NamedState) and isinstance(target, types.NamedState)
                self._moves[source.name, target.name] = each
            elif system.meaning(each.lhs) == types.Conditional():
                self._closure = each

    def program(self) -> Program:
        if len(self.classes[0]) > 1:
            raise MethodError(
                "By these equations the state of a node acts on nodes that are not its neighbours. "
                "Multiply each χ by the link of a layer."
            )
        listed = tuple(ends for ends in product(self.states, repeat=2) if ends in self._moves)
        moves = [
            [self._move(*ends, kind, beside) for ends in listed for beside in range(len(classes))]
            for kind, classes in enumerate(self.classes)
        ]
        return self.builder.program(listed, moves, self._conditional)

    def _move(self, source: str, target: str, kind: int, beside: int) -> sp.Expr:
        if (found := self._moves.get((source, target))) is None:
            return sp.S.Zero
        values: tuple[_Value, ...] = (self.classes[kind][beside], Index.SITE, Index.SENDER)
        indices = dict(zip(found.lhs.args[2:], values, strict=True))
        return self._term(found.rhs, _Scope(found.lhs, indices, kind, source, beside))

    def _conditional(self, own: str, other: str, kind: int) -> sp.Expr:
        side, values = self._closure.lhs, (other, own, Index.SITE, Index.SENDER)
        scope = _Scope(side, dict(zip(side.args, values, strict=True)), kind, closing=True)
        found = self._term(self._closure.rhs, scope)
        if not found.free_symbols <= set(self.builder.joint.values()):
            raise scope.refusal(self._closure.rhs, "it may hold only P of that edge, and numbers")
        return found

    def _term(self, printed: sp.Basic, scope: _Scope) -> sp.Basic:
        if printed.is_Symbol or isinstance(printed, AppliedUndef):
            return self._quantity(printed, scope)
        if not printed.args:
            return printed
        if isinstance(printed, sp.Sum | sp.Product):
            return self._repeated(printed, scope)
        if isinstance(printed, Expectation):
            return self._expectation(printed, scope)
        if getattr(printed, "is_a_mean", False) or isinstance(printed, sp.Derivative | sp.Integral):
            raise scope.refusal(printed, "it has no such operation")
        if printed.is_Pow and isinstance(printed.base, sp.Product) and printed.exp.is_Integer:
            whole = sp.Product(printed.base.function ** abs(printed.exp), *printed.base.limits)
            return self._term(whole, scope) ** sp.sign(printed.exp)
        parts = [self._term(part, scope) for part in printed.args]
        if printed.is_Mul and 0 in parts:
            return sp.S.Zero  # Even beside a rate such as 1/w, which has no value without a link.
        steps = isinstance(printed, sp.Heaviside) and parts[1] in (0, 1)
        if steps and not parts[0].has(time, Share):
            return Reaches(parts[0], 1 - parts[1])
        return printed.func(*parts)

    def _quantity(self, symbol: sp.Expr, scope: _Scope) -> sp.Expr:
        meaning = self.system.meaning(symbol)
        indices = tuple(self._index(each, scope) for each in symbol.args)
        layers, builder = self.kinds[scope.kind_number], self.builder
        match meaning, indices:
            case Index.TIME, ():
                return time
            case types.PopulationShare(share), (Index.TIME,):
                return share
            case given.Parameter() | given.NodeAttribute() as input_, () | (Index.SITE,):
                return builder.input(input_)
            case given.Parameter() | given.NodeAttribute() as input_, (Index.SENDER,):
                return Sender(builder.input(input_))
            case given.Link(layer), (Index.SENDER, Index.SITE):
                return sp.Integer(layer in layers)
            case given.EdgeWeight(layer), (Index.SENDER, Index.SITE):
                return WeightOn(layer) if layer in layers else sp.S.Zero
            case types.Membership(states), (str() | frozenset() as state,):
                return sp.Integer(_members(state) <= states)
            case types.Joint(), (str(x), str(y), Index.SITE, Index.SENDER, Index.TIME):
                return self._joint(symbol, x, y, scope)
            case types.Joint(), (str(y), str(x), Index.SENDER, Index.SITE, Index.TIME):
                return self._joint(symbol, x, y, scope)
            case types.Joint(), _:
                raise scope.refusal(symbol, _ONLY_IN_CLOSURE)
            case types.Conditional(), (other, own, Index.SITE, Index.SENDER) if not (
                isinstance(other, Index) or isinstance(own, Index)
            ):
                (state,) = _members(own)
                return builder.conditional(state, _members(other), scope.kind_number)
            case types.Move(), (str(source), str(target), frozenset(), Index.SITE, Index.SENDER):
                return self._move(source, target, scope.kind_number, scope.beside)
            case None, _ if (definition := self.system.definition(symbol)) is not None:
                return self._defined(symbol, definition, indices, scope)
        raise scope.refusal(symbol, "it has no value there with these indices")

    def _index(self, index: sp.Expr, scope: _Scope) -> _Value:
        if index in scope.indices:
            return scope.indices[index]
        match self.system.meaning(index):
            case Index.TIME:
                return Index.TIME
            case types.NamedState(name):
                return name
            case types.DrawnState() if scope.drawn is not None:
                if self._index(index.args[0], scope) is Index.SENDER:
                    return scope.drawn
            case types.DrawnState():
                raise scope.refusal(index, "it stands in no expectation of a sum or a product")
        raise scope.refusal(
            index,
            "that index has no value there. A sum over neighbours, or an expectation, cannot hold "
            "j or its state",
        )

    def _joint(self, symbol: sp.Expr, own: str, other: str, scope: _Scope) -> sp.Expr:
        if not scope.closing:
            raise scope.refusal(symbol, _ONLY_IN_CLOSURE)
        return self.builder.joint.get((own, other), sp.S.Zero)

    def _defined(
        self, symbol: sp.Expr, definition: sp.Eq, values: tuple[_Value, ...], scope: _Scope
    ) -> sp.Expr:
        indices = dict(zip(definition.lhs.args, values, strict=True))
        for index, value in indices.items():
            end = self.system.meaning(index)
            if (isinstance(end, Index) or isinstance(value, Index)) and value is not end:
                raise scope.refusal(symbol, "a move of i holds only the quantities of i")
        key = (definition.lhs, values, scope, scope.beside * self.system.edited)
        if key not in self._known:
            inner = replace(scope, side=definition.lhs, indices=indices)
            self._known[key] = self._term(definition.rhs, inner)
        return self._known[key]

    def _repeated(self, printed: sp.Sum | sp.Product, scope: _Scope) -> sp.Expr:
        *inner, (index, first, last) = printed.limits
        term = printed.func(printed.function, *inner) if inner else printed.function
        is_product = isinstance(printed, sp.Product)
        if first == 1 and self.system.meaning(last) == given.SiteCount():
            return self._over_neighbours(printed, term, index, scope)
        if (first, last) != (1, len(self.system.request.structure.resting)):
            raise scope.refusal(printed, "it must run over all nodes, or over all states")
        states: list[str] | tuple[Class, ...] = list(self.states)
        if Index.SENDER in scope.indices.values() and not scope.closing:
            states = self.classes[scope.kind_number]
        parts = (self._term(term, scope.with_indices({index: each})) for each in states)
        sizes = (len(_members(each)) for each in states)
        return sp.Mul(*map(pow, parts, sizes)) if is_product else sp.Add(*map(sp.Mul, parts, sizes))

    def _over_neighbours(
        self, printed: sp.Sum | sp.Product, term: sp.Expr, index: sp.Symbol, scope: _Scope
    ) -> sp.Expr:
        is_product, builder = isinstance(printed, sp.Product), self.builder
        inner = scope.at_site().with_indices({index: Index.SENDER})

        def value(kind: int, drawn: Class | None) -> sp.Expr:
            found = self._term(term, replace(inner, kind_number=kind, drawn=drawn))
            if not builder.may_be_summed(found, scope.random):
                raise scope.refusal(printed, "its term rests on another sum over neighbours")
            return found

        raw: Table = tuple(
            tuple(value(kind, drawn) for drawn in (classes if scope.random else [None]))
            for kind, classes in enumerate(self.classes)
        )
        table = tuple(tuple(map(complement, row)) for row in raw) if is_product else raw
        if any(table[0]):
            raise scope.refusal(printed, "nodes that are no neighbours add to it. Put in a link")
        if scope.random and is_product:
            return builder.expectations.escape(table, (scope.side, printed))
        if scope.random:
            return builder.expectations.total(table)
        # The term of j keeps its printed form, or it would not cancel.
        others, (own,) = builder.field([x for (x,) in table], is_product), raw[scope.kind_number]
        return own * (1 - others) if is_product else own + others

    def _expectation(self, printed: Expectation, scope: _Scope) -> sp.Expr:
        if scope.random or scope.state is None or Index.SENDER not in scope.indices.values():
            raise scope.refusal(printed, "an expectation may stand only in a move")
        if (key := (printed, scope.side, scope.state)) not in self._known:
            self._known[key] = self._term(printed.args[0], replace(scope.at_site(), random=True))
        # A small chance of a step must not come from the difference of two means.
        parts = [self._known[key]] if self.system.discrete else sp.Add.make_args(self._known[key])
        return sp.Add(
            *(self.builder.mean(x, scope.state, scope.kind_number, scope.beside) for x in parts)
        )


def _members(state: str | Class) -> Class:
    return frozenset([state]) if isinstance(state, str) else state
