"""The pair closure's equations of motion, in the symbols of `pair_chain`."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import sympy as sp

from ...algebra.names import label, layer_mark
from ...algebra.pair_chain import Event, Field, counts_of, pair_chain
from ...algebra.simplify import merged, merged_with
from ...algebra.symbols import Expectation, N, equation, i, j, quantity, t
from ...declaration.acts import act_of
from ...declaration.observables import Neighbours, Share
from ...declaration.transitions import Cause
from ...printing.derivation import Step
from ..notation import NodeNotation
from . import quantities as types
from .system import EdgeSystem

#: A second neighbour, and the states over which equations and sums run.
other = sp.Symbol("l", integer=True)
X, Y, V, Z = sp.symbols("X Y V Z", integer=True)
_STATE_OF_OTHER = quantity(r"\xi", other)

_TERMS = {
    "P^{X,Y}_{ij}": "the probability that node $i$ is in state $X$ and its neighbour $j$ in $Y$",
    r"\chi_{G}^{Y}": "1 if $Y$ is one of the states $G$ and 0 if not, where $A$ is the aware "
    "states and $I$ the infected ones, unless a state has that name",
    r"\xi_{l}": "the state of the neighbour $l$",
    r"\mathrm{E}[\cdot]": r"the mean over the neighbours' states: $\xi_{j}$ is $Y$, and each other "
    r"$\xi_{l}$ is $Z$ with the chance $c^{Z \mid X}_{il}$, where $X$ is the state that $i$ leaves",
}
_CLOSURE = (
    "Two nodes are neighbours if any layer joins them. Sums over $V$ and $Z$ run over all states. "
    "The closure takes a node's neighbours as independent once its own state is given. If $i$ is "
    r"in $X$, then $j$ is in $Y$ with the chance $c^{Y \mid X}_{ij}$."
)
_FIELDS = (
    " The {0} the neighbour $j$ sets off a transition of $i$ is $g$ if $j$ is known to be in "
    r"$Y$, and $y$ on average. The {0} any neighbour but $j$ does so is $\phi$."
)
_ESCAPES = " A factor $1 - g$ in $y$ adds the condition that another transition is not set off."
_EVOLUTION = (
    "Moves that are not listed are 0. A node's own chances follow its moves beside a $j$ that no "
    "layer joins to it. Each edge evolves by"
)
_COUNTS = " A transition that looks at all neighbours at once happens with $f$."


def state(name: str) -> sp.Symbol:
    return sp.Symbol(f"{{{label(name)}}}")


def given(own: sp.Expr, neighbour: sp.Expr) -> sp.Expr:
    return quantity(r"c^{@ \mid @}", neighbour, own, i, j)


def move(
    source: sp.Expr, target: sp.Expr, beside: sp.Expr, *nodes: sp.Expr, letter: str = "W"
) -> sp.Expr:
    return quantity(letter + r"^{@ \to @ \mid @}", source, target, beside, *(nodes or (i, j)))


def of_other(term: sp.Expr) -> sp.Expr:
    """The same for the neighbour l in place of j."""
    return term.xreplace({j: other})


def but_known(term: sp.Expr) -> sp.Expr:
    """The sum over all neighbours but j."""
    return sp.Sum(of_other(term), (other, 1, N)) - term


class Equations:
    def __init__(self, notation: NodeNotation):
        self.notation, self.structure = notation, notation.structure
        self.chain, self.discrete = pair_chain(self.structure), notation.discrete
        self.numbers = {field: n for n, field in enumerate(self.chain.fields, 1)}

    def steps(self) -> list[Step]:
        chain, system = self.chain, self.system
        fields = _FIELDS.format("chance that" if self.discrete else "rate at which")
        text = _CLOSURE + fields * any(event.contacts for event in chain.known)
        text += _ESCAPES * any(field.escaped for field in chain.fields)
        text += _COUNTS * bool(self._summed)
        moves = tuple(system.moves.values())
        definitions = tuple(each for each in system.definitions if each not in moves)
        # The mean field's own unknowns have no place here.
        terms = {name: text for name, text in self.notation.terms.items() if name[0] not in "px"}
        with_what = "in one step with the chance" if self.discrete else "at the rate"
        return [
            Step("definitions", text, definitions, terms | _TERMS),
            Step("moves", f"Beside a neighbour $j$ in $Y$, node $i$ moves {with_what}", moves),
            Step("evolution", _EVOLUTION, system.evolution),
        ]

    @cached_property
    def system(self) -> EdgeSystem:
        """What `steps` prints, and the solver runs."""
        notation, structure = self.notation, self.structure
        moves = [
            equation(move(state(source), state(target), Y), self._move(source, target))
            for source, exits in self.chain.exits.items()
            for target in exits.coefficients
        ]
        definitions, evolution = (*self._definitions(), *moves), (self._evolution(),)
        for rate in (act_of(cause).rate for cause in structure.causes):
            for share in rate.atoms(Share):
                if notation.among(share.by) not in ((), notation.states):
                    notation.typed(notation.population(share.by), types.PopulationShare(share))
        own = (
            (_joint(X, Y), types.Joint()),
            (given(X, Y), types.Conditional()),
            (move(X, V, Y), types.Move()),
            (_STATE_OF_OTHER, types.DrawnState()),
            *((state(name), types.NamedState(name)) for name in structure.resting),
        )
        meanings = own + notation.meanings(*definitions, *evolution, N)
        return EdgeSystem(notation.request, definitions, evolution, meanings)

    def _definitions(self) -> list[sp.Eq]:
        chain = self.chain
        found = [equation(given(X, Y), _joint(X, Y) / self.over_states(_joint(X, Z)))]
        found += [equation(self.acting(e, Y), self._direct(e)) for e in chain.known if e.contacts]
        for field in chain.fields:
            one = self.numbered("y", field)
            found.append(equation(one, self.mean_action(field, given(state(field.state), Z))))
            others = 1 - sp.Product(1 - of_other(one), (other, 1, N)) / (1 - one)
            found.append(equation(self.field(field), others if self.discrete else but_known(one)))
        causes = (cause for event in self._summed for cause in event.counted)
        whole = [equation(self._whole(event), self._given_all(event)) for event in self._summed]
        for count in dict.fromkeys(count for cause in causes for count in counts_of(cause)):
            name = self._count(count)
            if name != 0 and any(each.rhs.has(name) for each in whole):
                one = self.notation.link(count.layer) * self._is_in(count.by, Y)
                found.append(equation(name, sp.Sum(_drawn(one), (other, 1, N))))
        return list(dict.fromkeys(found + whole))

    def over_states(self, term: sp.Expr, *indices: sp.Symbol) -> sp.Expr:
        return sp.Sum(term, *((index, 1, len(self.structure.resting)) for index in indices or (Z,)))

    def numbered(self, letter: str, field: Field) -> sp.Expr:
        return quantity(f"{letter}^{{({self.numbers[field]})}}", i, j)

    def field(self, field: Field) -> sp.Expr:
        return self.numbered(r"\phi", field)

    def acting(self, event: Event, neighbour: sp.Expr) -> sp.Expr:
        return self._named("g", event, neighbour, i, j, condition=r" \mid @")

    def mean_action(self, field: Field, chance: sp.Expr) -> sp.Expr:
        """What a neighbour that is in Z with this chance does to a field."""
        escapes = sp.Mul(*(1 - self.acting(event, Z) for event in field.escaped))
        earlier = given(state(field.state), Z) * (1 - escapes)
        norm = 1 - self.over_states(earlier) if field.escaped else 1
        return self.over_states(chance * escapes * self.acting(field.event, Z)) / norm

    @cached_property
    def shown(self) -> dict[sp.Symbol, sp.Expr]:
        """The chain's symbols, where a state is not summed."""
        found = {symbol: self.field(field) for field, symbol in self.chain.fields.items()}
        found |= {s: self.notation.local(chance.rate) for chance, s in self.chain.chances.items()}
        for event, symbol in self.chain.known.items():
            parts = [self._firing(cause) for cause in event.unprompted]
            parts += [self.acting(event, Y)] * bool(event.contacts)
            parts += [Expectation(self._whole(event))] if event.counted else []
            found[symbol] = self.any_of(parts)
        return found

    def any_of(self, parts: Iterable[sp.Expr]) -> sp.Expr:
        return 1 - sp.Mul(*(1 - part for part in parts)) if self.discrete else sp.Add(*parts)

    @cached_property
    def _summed(self) -> list[Event]:
        """The events that are written out given the states of all neighbours."""
        found = (
            event
            for exits in self.chain.exits.values()
            for event in exits.events
            if event.counted or (exits.summed and event.contacts)
        )
        return list(dict.fromkeys(found))

    def _move(self, source: str, target: str) -> sp.Expr:
        exits = self.chain.exits[source]
        if not exits.summed:
            return merged_with(exits.move(target), self.shown)
        whole = {self.chain.known[event]: self._whole(event) for event in self._summed}
        chance = merged(exits.move(target)).xreplace(self.shown | whole)
        certain, random = sp.factor_terms(chance).as_independent(*whole.values(), as_Add=False)
        return chance if random == 1 else certain * Expectation(random)

    def _whole(self, event: Event) -> sp.Expr:
        """A transition that a step draws again gets a prime, since the draws are independent."""
        draws = [each for each in self._summed if each.transition == event.transition]
        return self._named("f", event, i, condition=r" \prime" * draws.index(event) * self.discrete)

    def _named(self, letter: str, event: Event, *indices: sp.Expr, condition: str = "") -> sp.Expr:
        """Transitions between the same states are told apart by a number."""
        own = event.transition
        distinct = dict.fromkeys(self.structure.transitions)
        alike = [
            each for each in distinct if (each.source, each.targets) == (own.source, own.targets)
        ]
        number = f", {alike.index(own) + 1}" if len(alike) > 1 else ""
        arrow = rf"{label(own.source)} \to {','.join(map(label, own.targets))}{number}"
        return quantity(f"{letter}^{{{arrow}{condition}}}", *indices)

    def _is_in(self, by: tuple[str, ...], neighbour: sp.Expr) -> sp.Expr:
        if not self.notation.among(by):
            return sp.S.Zero
        name = quantity(rf"\chi_{{{self.notation.group(by)}}}^{{@}}", neighbour)
        return self.notation.typed(name, types.Membership(frozenset(self.notation.among(by))))

    def _count(self, count: Neighbours) -> sp.Expr:
        if not self.notation.among(count.by):
            return sp.S.Zero
        return quantity(f"n^{{{self.notation.group(count.by)}}}_{{{layer_mark(count.layer)}}}", i)

    def _local(self, rate: sp.Expr) -> sp.Expr:
        return self.notation.local(
            rate.xreplace({n: self._count(n) for n in rate.atoms(Neighbours)})
        )

    def _contact(self, cause: Cause) -> sp.Expr:
        """What the neighbour j does in state Y."""
        act = act_of(cause)
        assert act.actors is not None
        rate = self.notation.on_link(act.rate, act.actors.layer)
        return self._local(rate) * self._is_in(act.actors.by, Y)

    def _direct(self, event: Event) -> sp.Expr:
        return self.any_of(map(self._contact, event.contacts))

    def _by_all(self, one: sp.Expr) -> sp.Expr:
        if self.discrete:
            return 1 - sp.Product(1 - _drawn(one), (other, 1, N))
        return sp.Sum(_drawn(one), (other, 1, N))

    def _firing(self, cause: Cause) -> sp.Expr:
        """What a cause does, given the states of all neighbours."""
        act = act_of(cause)
        if act.along_edges:
            return self._by_all(self._contact(cause))
        if (quorum := act.quorum) is None:
            return self._local(act.rate)
        count, degree = self._count(quorum.count), self.notation.degree(quorum.count.layer)
        reached = sp.Heaviside(count / degree - self._local(quorum.level), int(not quorum.strict))
        # Without neighbours the share is 0/0, which reaches no level.
        return self._local(act.rate) * reached * (sp.Heaviside(degree, 0) if count == 0 else 1)

    def _given_all(self, event: Event) -> sp.Expr:
        if not self.discrete:
            return self.any_of(map(self._firing, event.counted))
        parts = [self._firing(cause) for cause in event.unprompted + event.counted]
        return self.any_of(parts + [self._by_all(self.acting(event, Y))] * bool(event.contacts))

    def _evolution(self) -> sp.Eq:
        if self.discrete:
            term = _joint(V, Z) * move(V, X, Z) * move(Z, Y, V, j, i)
            return equation(_joint(X, Y, t + 1), self.over_states(term, V, Z))
        gains = _joint(Z, Y) * move(Z, X, Y) + _joint(X, Z) * move(Z, Y, X, j, i)
        losses = _joint(X, Y) * (move(X, Z, Y) + move(Y, Z, X, j, i))
        return equation(sp.Derivative(_joint(X, Y), t), self.over_states(gains - losses))


def _joint(own: sp.Expr, neighbour: sp.Expr, time: sp.Expr = t) -> sp.Expr:
    return quantity("P^{@,@}", own, neighbour, i, j, time)


def _drawn(term: sp.Expr) -> sp.Expr:
    """The same for the neighbour l, in whichever state it is."""
    return of_other(term).xreplace({Y: _STATE_OF_OTHER})


@lru_cache(maxsize=256)
def pair_equations(notation: NodeNotation) -> Equations:
    return Equations(notation)
