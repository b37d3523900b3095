"""How the two mean-field theories write a node's state, and close the fields that act on it.

Both take a node's neighbours as independent. Node by node, neighbour j is in given states with
its own probability. By degree, every link leads to such a node with one probability θ.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import sympy as sp

from ..algebra.chain import Causes, Chain, chain
from ..algebra.symbols import ADJACENCY, LAYER_NUMBER, N, equation, i, j, label, mean, quantity, t
from ..declaration.attributes import ATTRIBUTES, DEGREES, k1, k2
from ..declaration.structure import Structure
from ..declaration.transitions import Cause
from ..printing.typeset import latex


@dataclass(frozen=True)
class Notation:
    """`time` is (t,) in equations of motion and () at rest; `healthy` leaves the disease out."""

    structure: Structure
    closure: str
    by_node: frozenset[str] = frozenset()
    time: tuple[sp.Expr, ...] = (t,)
    healthy: bool = False

    letter = "p"

    @property
    def site(self) -> tuple[sp.Symbol, ...]:
        raise NotImplementedError

    def local(self, expression: sp.Expr) -> sp.Expr:
        """The expression for the node or class in hand."""
        raise NotImplementedError

    def count(self, layer: str, by: tuple[str, ...]) -> sp.Expr:
        """The expected number of neighbours in the states `by`."""
        raise NotImplementedError

    def escape(self, cause: Cause) -> sp.Expr:
        """The chance that no neighbour acts."""
        raise NotImplementedError

    def definition(self, layer: str | None, by: tuple[str, ...]) -> list[sp.Eq]:
        """The equations that define what `count` or `population` refers to."""
        raise NotImplementedError

    def at_rest(self, healthy: bool = False) -> Self:
        return replace(self, time=(), healthy=healthy)

    @property
    def chain(self) -> Chain:
        return chain(self.structure)

    @property
    def states(self) -> tuple[str, ...]:
        return self.structure.disease_free if self.healthy else self.structure.resting

    def state(self, state: str) -> sp.Expr:
        return quantity(f"{self.letter}^{{{label(state)}}}", *self.site, *self.time)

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
        return "+".join(map(label, members))

    def population(self, by: tuple[str, ...]) -> sp.Expr:
        return quantity(rf"\bar{{{self.letter}}}^{{{self.group(by)}}}", *self.time)

    def acting(self, causes: Causes) -> Causes:
        return tuple(c for c in causes if c.kind == "spontaneous" or self.among(c.by))

    def firing(self, cause: Cause) -> sp.Expr:
        """The rate of one cause, or its probability within a step."""
        rate = self.local(cause.rate)
        if cause.layer is None:
            return rate * self.population(cause.by) if cause.by else rate
        if cause.kind == "fraction":
            return rate * self._reached(cause, cause.layer)
        if self.structure.clock == "discrete":
            return 1 - self.escape(cause)
        return rate * self.count(cause.layer, cause.by)

    def _reached(self, cause: Cause, layer: str) -> sp.Expr:
        degree, level = self.local(DEGREES[layer]), self.local(cause.level)
        share = self.count(layer, cause.by) / degree
        if self.closure == "mean":
            return 1 - sp.Heaviside(level - share, int(cause.strict))
        n = sp.Symbol("n", integer=True)
        chance = sp.binomial(degree, n) * share**n * (1 - share) ** (degree - n)
        fires = sp.Heaviside(n / degree - level, int(not cause.strict))
        return sp.Sum(chance * fires, (n, 0, degree))

    def field(self, causes: Causes) -> sp.Expr:
        """A field as the equations show it: in discrete time, by its chance of escape."""
        causes = self.acting(causes)
        if self.structure.clock == "continuous":
            return sp.Add(*map(self.firing, causes))
        if all(cause.kind == "spontaneous" for cause in causes):
            return 1 - self._escape_from(causes)
        return 1 - quantity(self._escape_names()[causes], *self.site, *self.time)

    def shown(self, expression: sp.Expr) -> sp.Expr:
        """An expression in the chain's fields, in this notation."""
        return expression.xreplace({f: self.field(c) for c, f in self.chain.fields.items()})

    def definitions(self, used: Iterable[sp.Expr]) -> list[sp.Eq]:
        """The equations of every escape probability and share that the expressions rest on."""
        symbols = set().union(*(expression.free_symbols for expression in used))
        found = []
        channels: dict[tuple[str | None, tuple[str, ...]], None] = {}
        for declared, field in self.chain.fields.items():
            causes = self.acting(declared) if field in symbols else ()
            channels |= {(c.layer, self.among(c.by)): None for c in causes if c.by}
            if self.structure.clock == "discrete" and any(cause.by for cause in causes):
                found.append(equation(1 - self.field(causes), self._escape_from(causes)))
        found += [each for channel in channels for each in self.definition(*channel)]
        return list(dict.fromkeys(found))

    def _escape_from(self, causes: Causes) -> sp.Expr:
        return sp.Mul(*(1 - self.firing(cause) for cause in causes))

    def _escape_names(self) -> dict[Causes, str]:
        names: dict[Causes, str] = {}
        for transition in self.structure.transitions:
            name = transition.symbol
            while name is None or name in names.values():
                usual = rf"q^{{{label(transition.source)} \to {label(transition.target)}}}"
                name = f"{{{name}}}'" if name and name != transition.symbol else usual
            names.setdefault(self.acting(transition.causes), name)
        return names


class NodeNotation(Notation):
    """The MMCA, and in continuous time the quenched mean field."""

    @property
    def site(self) -> tuple[sp.Symbol, ...]:
        return (i,)

    def local(self, expression: sp.Expr) -> sp.Expr:
        names = {
            symbol: f"{measure[0].replace('d', 'k')}_{LAYER_NUMBER[layer]}"
            for symbol, (measure, layer) in ATTRIBUTES.items()
        } | {sp.Symbol(name): latex(sp.Symbol(name)) for name in self.by_node}
        return expression.xreplace({symbol: quantity(name, i) for symbol, name in names.items()})

    def _chance(self, by: tuple[str, ...], node: sp.Symbol) -> sp.Expr:
        members = self.among(by)
        name = label(members[0]) if len(members) == 1 else self.group(by)
        return quantity(f"p^{{{name}}}", node, *self.time)

    def _link(self, layer: str | None, by: tuple[str, ...]) -> sp.Expr:
        return quantity(ADJACENCY[str(layer)], j, i) * self._chance(by, j)

    def count(self, layer: str, by: tuple[str, ...]) -> sp.Expr:
        return sp.Sum(self._link(layer, by), (j, 1, N))

    def escape(self, cause: Cause) -> sp.Expr:
        return sp.Product(1 - self.local(cause.rate) * self._link(cause.layer, cause.by), (j, 1, N))

    def definition(self, layer: str | None, by: tuple[str, ...]) -> list[sp.Eq]:
        found = [equation(self._chance(by, i), self.total(by))] if len(by) > 1 else []
        if layer is None:
            found.append(equation(self.population(by), sp.Sum(self._chance(by, j), (j, 1, N)) / N))
        return found


class DegreeNotation(Notation):
    """The heterogeneous mean field."""

    letter = r"\rho"

    @property
    def site(self) -> tuple[sp.Symbol, ...]:
        return (k1, k2)

    def local(self, expression: sp.Expr) -> sp.Expr:
        return expression

    def theta(self, layer: str | None, by: tuple[str, ...]) -> sp.Expr:
        if layer is None:
            return self.population(by)
        return sp.Symbol(rf"\theta_{{{LAYER_NUMBER[layer]}}}^{{{self.group(by)}}}")

    def count(self, layer: str, by: tuple[str, ...]) -> sp.Expr:
        return DEGREES[layer] * self.theta(layer, by)

    def escape(self, cause: Cause) -> sp.Expr:
        return (1 - cause.rate * self.theta(cause.layer, cause.by)) ** DEGREES[str(cause.layer)]

    def definition(self, layer: str | None, by: tuple[str, ...]) -> list[sp.Eq]:
        return [equation(self.theta(layer, by), along_links(layer, self.total(by)))]


class Distribution(sp.Function):
    """P(k1, k2)."""

    def _latex(self, printer: sp.printing.printer.Printer, exp: str | None = None) -> str:
        return f"P({','.join(map(printer._print, self.args))})"


def along_links(layer: str | None, value: sp.Expr) -> sp.Expr:
    """The mean of a value at the end of a random link, or with no layer at a random node."""
    degree, norm = (sp.S.One, 1) if layer is None else (DEGREES[layer], mean(DEGREES[layer]))
    if layer is not None and value == degree:
        return mean(degree, 2) / norm
    return sp.Sum(degree * Distribution(k1, k2) * value, (k1, 0, sp.oo), (k2, 0, sp.oo)) / norm
