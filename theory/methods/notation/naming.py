"""What a notation calls states, groups of states and transitions, and what it has defined."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import sympy as sp

from ....common.features import Feature
from ...algebra.chain import Causes, Chain, chain
from ...algebra.names import label, scripted, scripts
from ...algebra.symbols import N, equation, quantity, t
from ...declaration.acts import act_of
from ...declaration.structure import Structure
from ...declaration.transitions import Cause, Transition
from ...equations.quantities import Index, Meaning, SiteCount, StateShare, head, quantities_in
from ...equations.request import Request
from ...printing.letters import letter
from ...printing.typeset import symbol_name

#: A group of more states than this is numbered, not spelt out.
_SPELT_OUT = 3


@dataclass(frozen=True)
class Naming:
    """`time` is (t,) in equations of motion and () at rest; `healthy` leaves the disease out.

    The other fields are those of a `Request`.
    """

    structure: Structure
    closure: str
    by_node: frozenset[str] = frozenset()
    time: tuple[sp.Expr, ...] = (t,)
    healthy: bool = False
    mean_counts: bool = False
    layers: tuple[tuple[str, frozenset[str]], ...] = ()

    #: The letter of a state's probability, the index of a node or class, and that of a neighbour.
    letter: ClassVar[str]
    index: ClassVar[sp.Symbol]
    sender: ClassVar[sp.Symbol]
    #: The letters that a transition's own `symbol` may not take.
    reserved: ClassVar[frozenset[str]]

    @classmethod
    def of(cls, request: Request) -> Self:
        return cls(
            request.structure,
            request.closure,
            request.by_node,
            mean_counts=request.mean_counts,
            layers=request.layers,
        )

    @property
    def request(self) -> Request:
        return Request(self.structure, self.closure, self.mean_counts, self.by_node, self.layers)

    def at_rest(self, healthy: bool = False) -> Self:
        return replace(self, time=(), healthy=healthy)

    def has(self, layer: str | None, feature: Feature) -> bool:
        grouped = any(act_of(c).in_groups and c.layer == layer for c in self.structure.causes)
        return feature in {*dict(self.layers).get(str(layer), ()), *[Feature.GROUPS] * grouped}

    @property
    def site(self) -> tuple[sp.Symbol, ...]:
        return (self.index,)

    @property
    def discrete(self) -> bool:
        return self.structure.clock == "discrete"

    @property
    def chain(self) -> Chain:
        return chain(self.structure)

    @property
    def states(self) -> tuple[str, ...]:
        return self.structure.disease_free if self.healthy else self.structure.resting

    def own(self, name: str) -> sp.Expr:
        """A quantity of the node or class in hand."""
        return quantity(name, *self.site, *self.time)

    def state(self, state: str) -> sp.Expr:
        if len(self.states) == 1:
            return sp.S.One
        return self.typed(self.own(f"{self.letter}^{{{label(state)}}}"), StateShare(state))

    def among(self, by: Iterable[str]) -> tuple[str, ...]:
        return tuple(state for state in self.states if state in by)

    def total(self, by: Iterable[str]) -> sp.Expr:
        return sp.Add(*map(self.state, self.among(by)))

    def group(self, by: Iterable[str]) -> str:
        """A or I for the aware or infected states, and otherwise the states themselves."""
        members = self.among(by)
        for name, states in (("A", self.structure.aware), ("I", self.structure.infected)):
            if members == self.among(states) and name not in self.structure.states:
                return name
        if len(members) > _SPELT_OUT and members in self._large_groups:
            return f"G_{{{self._large_groups.index(members) + 1}}}"
        return "+".join(map(label, members))

    @cached_property
    def _large_groups(self) -> list[tuple[str, ...]]:
        declared = self.structure
        watched = (self.among(each.by) for each in declared.causes + declared.observables)
        return [members for members in dict.fromkeys(watched) if len(members) > _SPELT_OUT]

    def acting(self, causes: Causes) -> Causes:
        """The causes as they act among these states, less those that then never do."""
        return tuple(filter(None, map(self._acting.get, causes)))

    @cached_property
    def _acting(self) -> dict[Cause, Cause | None]:
        declared, found = self.structure, {}
        for cause in declared.causes + declared.chances:
            left = cause.renamed({state: (state,) for state in self.states})
            if any(each.layer for each in left.observables):
                # A count that is 0 still tells the links that two layers share from the others.
                left = replace(left, rate=cause.rate)
            silent = self.healthy and declared.needs_infected(cause)
            acts = not silent and left.rate != 0 and (left.by or not cause.by)
            found[cause] = replace(left, by=self.among(left.by)) if acts else None
        return found

    @cached_property
    def field_names(self) -> dict[Causes, str]:
        """For the causes that act: the name of their rate, or of the chance to escape them."""
        declared: dict[Causes, str] = {}
        for transition in self.structure.transitions:
            name = self._declared_name(transition)
            if name is None or name in declared.values():
                name = self._usual_name(transition)
            while name in declared.values():
                base, below, above = scripts(name)
                name = scripted(base, below, above + r"\prime")
            declared.setdefault(transition.causes, name)
        return {self.acting(causes): name for causes, name in reversed(declared.items())}

    def _declared_name(self, transition: Transition) -> str | None:
        if transition.symbol is None or not self.discrete:
            return None
        name = symbol_name(transition.symbol)
        return None if letter(name) in self.reserved else name

    def _usual_name(self, transition: Transition) -> str:
        targets = ",".join(map(label, transition.targets))
        return rf"{'q' if self.discrete else 'f'}^{{{label(transition.source)} \to {targets}}}"

    @cached_property
    def _defined(self) -> dict[sp.Basic, tuple[sp.Expr, sp.Expr]]:
        return {}

    @cached_property
    def _types(self) -> dict[sp.Basic, tuple[sp.Expr, Meaning]]:
        known: dict[sp.Symbol, Meaning] = {N: SiteCount(), t: Index.TIME}
        known |= {self.index: Index.SITE, self.sender: Index.SENDER}
        return {symbol: (symbol, meaning) for symbol, meaning in known.items()}

    def typed(self, symbol: sp.Expr, meaning: Meaning) -> sp.Expr:
        """The symbol, which no equation defines. `meanings` will list it with this type."""
        self._types.setdefault(head(symbol), (symbol, meaning))
        return symbol

    def meanings(self, *expressions: sp.Basic) -> tuple[tuple[sp.Expr, Meaning], ...]:
        used = set(map(head, quantities_in(*expressions)))
        # A symbol may be listed at an index that no equation has.
        return tuple(x for key, x in self._types.items() if key in used or isinstance(x[1], Index))

    def define(self, name: sp.Expr, value: sp.Expr) -> sp.Expr:
        """The name, whose equation `defining` will list."""
        self._defined.setdefault(head(name), (name, value))
        return name

    def defining(self, expressions: Iterable[sp.Basic]) -> list[sp.Eq]:
        """The equations of the names in the expressions, each after those that it uses."""
        found: list[sp.Eq] = []
        started: set[sp.Basic] = set()

        def visit(expression: sp.Basic) -> None:
            keys = set(map(head, quantities_in(expression)))
            for key in [key for key in self._defined if key in keys]:
                if key not in started:
                    started.add(key)
                    name, value = self._defined[key]
                    visit(value)
                    found.append(equation(name, value))

        visit(sp.Tuple(*expressions))
        return found
