"""A pair closure's `Program` under construction: it names each distinct variable once."""

from collections.abc import Callable, Sequence
from itertools import product

import sympy as sp

from ...equations.complements import stable
from ...equations.quantities import Input
from ...errors import MethodError
from .expectations import Expectations
from .program import (
    LEAST_ESCAPE,
    AtLeast,
    Class,
    EndProgram,
    Layers,
    OverCounts,
    OverOthers,
    Program,
    States,
)

#: c(Y | X) in the variables of the joint, from X, Y and the kind.
Closure = Callable[[str, str, int], sp.Expr]


class Builder:
    def __init__(
        self,
        states: States,
        discrete: bool,
        kinds: tuple[Layers, ...],
        classes: Sequence[tuple[Class, ...]],
    ):
        self.states, self.discrete, self.kinds, self.classes = states, discrete, kinds, classes
        self.joint = {x: sp.Symbol(f"#P{n}") for n, x in enumerate(product(states, repeat=2))}
        self.expectations = Expectations()
        self._inputs: dict[Input, sp.Symbol] = {}
        self._messages: dict[tuple[str, int], sp.Symbol] = {}
        self._fields: dict[OverOthers, sp.Symbol] = {}
        self._means: dict[tuple[int, int], sp.Symbol] = {}
        self._coefficients: dict[sp.Expr, sp.Symbol] = {}

    def input(self, given: Input) -> sp.Symbol:
        return _named(self._inputs, given, "input")

    def conditional(self, own: str, others: Class, kind: int) -> sp.Expr:
        """c(Y | own) for one Y among the `others`: in a sum over them, an equal part of theirs."""
        for number, members in enumerate(self.classes[kind]):
            if own in self.states and others <= members:
                return _named(self._messages, (own, number), "c") / len(members)
        return sp.S.Zero

    def field(self, terms: Sequence[sp.Expr], any_: bool) -> sp.Expr:
        """The sum over all neighbours but j, or the chance that any of them acts."""
        if all(term == 0 for term in terms):
            return sp.S.Zero
        return _named(self._fields, OverOthers(tuple(terms), any_), "field")

    def may_be_summed(self, term: sp.Expr, random: bool) -> bool:
        """The sums over neighbours are all taken in one pass, and those over counts in another."""
        later = [*self._fields.values(), *self._means.values(), *self.expectations.flags]
        return term.free_symbols.isdisjoint([*later, *self._messages.values()] if random else later)

    def mean(self, function: sp.Expr, state: str, kind: int, beside: int) -> sp.Expr:
        """Of a function of counts and flags, given the class of j."""
        if not self.expectations.is_linear(function):
            return _named(self._means, (self.expectations.number(function, state), beside), "mean")
        means = {}
        for count, adds in self.expectations.counts.items():
            if function.has(count):
                terms = [
                    sp.Add(*(_named(self._messages, (state, n), "c") for n in _where(row)))
                    for row in adds
                ]
                means[count] = adds[kind][beside] + self.field(terms, any_=False)
        return function.xreplace(means)

    def program(
        self, listed: tuple[tuple[str, str], ...], moves: list[list[sp.Expr]], closure: Closure
    ) -> Program:
        """`moves` has those `listed` for each kind."""
        moves = [[self._hoisted(stable(move)) for move in each] for each in moves]
        read = sp.Tuple(*(move for each in moves for move in each)).free_symbols
        fields = {
            variable: OverOthers(tuple(map(self._prepared, field.terms)), field.any)
            for field, variable in self._fields.items()
            if variable in read
        }
        expectations, places = self.expectations.operations()
        ends = []
        for kind, own in enumerate(moves):
            terms = [field.terms[kind] for field in fields.values()]
            messages = self._needed(sp.Tuple(*own, *terms).free_symbols, expectations, kind)
            conditionals = [self._conditional(*row, kind, closure) for row in messages]
            flat = tuple(part for fraction in conditionals for part in fraction)
            ends.append(EndProgram(self.classes[kind], messages, flat, tuple(own)))
        if ends[0].messages:
            raise MethodError(
                "By these equations a move holds c for a node that is no neighbour, which the pair "
                "closure does not follow. Multiply it by the link of a layer."
            )
        for each, kind in product(expectations, range(1, len(self.kinds))):
            self._require_a_law(each.state, kind, closure)
        return Program(
            self.states,
            self.discrete,
            self.kinds,
            {variable: given for given, variable in self._inputs.items()},
            {variable: value for value, variable in self._coefficients.items()},
            tuple(self.joint.values()),
            fields,
            expectations,
            {x: (*places[number], beside) for (number, beside), x in self._means.items()},
            listed,
            tuple(ends),
        )

    def _needed(
        self, read: set[sp.Symbol], expectations: Sequence[OverCounts], kind: int
    ) -> dict[tuple[str, int], sp.Symbol]:
        rows = {row for row, variable in self._messages.items() if variable in read}
        rows |= {(each.state, number) for each in expectations for number in each.acting(kind)}
        ordered = sorted(rows, key=lambda row: (self.states.index(row[0]), row[1]))
        return {row: _named(self._messages, row, "c") for row in ordered}

    def _conditional(
        self, own: str, number: int, kind: int, closure: Closure
    ) -> tuple[sp.Expr, sp.Expr]:
        members = (state for state in self.states if state in self.classes[kind][number])
        return sp.Add(*(closure(own, other, kind) for other in members)).as_numer_denom()

    def _require_a_law(self, state: str, kind: int, closure: Closure) -> None:
        """Tested at one joint that has no symmetry."""
        size = len(self.joint)
        shares = [sp.Rational(2 * n, size * (size + 1)) for n in range(1, size + 1)]
        point = dict(zip(self.joint.values(), shares, strict=True))
        total = sp.Add(*(closure(state, other, kind) for other in self.states))
        if abs(total.xreplace(point) - 1) > 1e-12:
            raise MethodError(
                f"The chances c of the neighbours of a node in {state} do not add up to 1, so an "
                "expectation over them has no meaning. Divide them by their sum."
            )

    def _prepared(self, term: sp.Expr) -> sp.Expr:
        """A chance of escape that divides has the floor that it has in the product."""

        def divides(part: sp.Expr) -> bool:
            escape = part.is_Pow and part.exp == -1 and part.base.as_coeff_Add()[0] == 1
            return bool(escape) and self._moves_with_state(part)

        floored = stable(term).replace(divides, lambda part: 1 / AtLeast(part.base, LEAST_ESCAPE))
        return self._hoisted(floored)

    def _hoisted(self, term: sp.Basic) -> sp.Basic:
        """With a coefficient for each largest part that does not depend on the messages."""
        if not term.free_symbols:
            return term
        if isinstance(term, sp.Expr) and not self._moves_with_state(term):
            return _named(self._coefficients, term, "coefficient")
        if not (term.is_Add or term.is_Mul):
            return term.func(*map(self._hoisted, term.args)) if term.args else term
        moving, constant = sp.sift(term.args, self._moves_with_state, binary=True)
        return term.func(self._hoisted(term.func(*constant)), *map(self._hoisted, moving))

    def _moves_with_state(self, term: sp.Basic) -> bool:
        symbols, variables = term.free_symbols, (self._messages, self._fields, self._means)
        return not all(symbols.isdisjoint(each.values()) for each in variables)


def _named(variables: dict, key: object, stem: str) -> sp.Symbol:
    if key not in variables:
        variables[key] = sp.Symbol(f"#{stem}{len(variables)}")
    return variables[key]


def _where(row: Sequence[sp.Expr]) -> list[int]:
    return [number for number, term in enumerate(row) if term != 0]
