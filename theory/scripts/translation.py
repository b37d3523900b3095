"""A `Program` as assignments to vectors, with an entry for each node or class.

An operation over neighbours is taken over the list of a layer's edges, so that a large sparse
network stays cheap. `at(x, i)` picks the entries of x that an edge or a count needs.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import product

import sympy as sp

from ..declaration.observables import Sender, time, weight
from ..equations import operations as op
from ..equations.functions import BinomialTail, Reaches
from ..equations.program import Message, Program
from ..equations.quantities import ClassShare
from ..printing.terminal import one_line
from ..printing.typeset import typeset
from .fields import Fields, Source
from .terms import Terms, call

_i, _j, _e = sp.symbols("i j e")
Values = Mapping[sp.Symbol, sp.Expr]


class Translation:
    """Each variable is assigned when it is first read. `results` are the columns of the answer.

    With `averaged`, each sine and cosine of the time is left out, as in its mean over a period.
    """

    def __init__(self, program: Program, fields: Fields, averaged: bool = False):
        self.program, self.fields, self.averaged = program, fields, averaged
        self._inputs: dict[str, sp.Expr] = {}
        self._steps: dict[str, sp.Expr] = {}
        self._values: dict[sp.Symbol, sp.Expr] = {time: sp.Symbol("t")}
        self.shares = {x: sp.Symbol(fields.names.of(("p", x), f"p_{x}")) for x in program.states}
        columns = dict.fromkeys(program.states, sp.S.Zero)
        for (source, target), move in program.moves.items():
            flow = self.shares[source] * self._term(move)
            columns[target] += flow
            columns[source] -= 0 if program.discrete else flow
        self.results = list(columns.values())

    def assignments(self) -> list[tuple[str, sp.Expr]]:
        return [*self._inputs.items(), *self._steps.items()]

    def _value(self, variable: sp.Symbol) -> sp.Expr:
        program = self.program
        if variable in program.inputs:
            return self._input(program.inputs[variable])
        if variable not in self._values:
            message = program.messages.get(variable)
            value = self._message(message) if message else self._step(program.steps[variable])
            self._values[variable] = self._named(variable, value)
        return self._values[variable]

    def _input(self, source: Source) -> sp.Symbol:
        return self.fields.read(source, self._inputs)

    def _named(self, variable: sp.Expr, value: sp.Expr) -> sp.Expr:
        """Under its printed name. The complement of an escape is turned back into the escape."""
        if value.is_Atom:
            return value
        printed = self.program.names.get(variable, sp.Symbol(f"x{len(self._steps) + 1}"))
        escapes = printed.is_Add
        quantity = 1 - printed if escapes else printed
        text = one_line(typeset(quantity) if quantity.is_Symbol else quantity.name)
        name = self.fields.names.of(variable, text)
        self._steps[name] = 1 - value if escapes else value
        return 1 - sp.Symbol(name) if escapes else sp.Symbol(name)

    def _term(self, term: sp.Expr, pick: Callable[[sp.Symbol], sp.Expr] | None = None) -> sp.Expr:
        def is_dynamic(part: sp.Basic) -> bool:
            read = (x.of if isinstance(x, Sender) else x for x in part.free_symbols)
            return not self.program.dynamic.isdisjoint(read)

        waves = term.atoms(sp.sin, sp.cos) if self.averaged else ()
        term = term.xreplace({wave: sp.S.Zero for wave in waves if wave.has(time)})
        tails = {x: self._tail(x) for x in sorted(term.atoms(BinomialTail), key=str)}
        return Terms(pick or self._value, is_dynamic)(term.xreplace(tails))

    def _at(self, term: sp.Expr, i: sp.Expr, j: sp.Expr = _j, own: Values | None = None) -> sp.Expr:
        """At the sites i with the senders j. `own` has the values of the operation's symbols."""

        def pick(x: sp.Symbol) -> sp.Expr:
            if x in (known := {**(own or {}), time: self._values[time]}):
                return known[x]
            variable, index = (x.of, j) if isinstance(x, Sender) else (x, i)
            return call("at", self._value(variable), index)

        return self._term(term, pick)

    def _mean(self, value: sp.Expr) -> sp.Expr:
        return call("sum", self._input(ClassShare()) * value)

    def _message(self, message: Message) -> sp.Expr:
        """One by classes is what each site adds to the sum over the senders."""
        chance = sp.Add(*(self.shares[state] for state in message.by))
        if message.weights is None:
            return chance
        weights = self._term(message.weights)
        if message.classes:
            return self._input(ClassShare()) * weights * chance
        total = 1 if weights == 1 else call("nonzero", self._mean(weights))
        return self._mean(weights * chance) / total

    def _step(self, step: op.Operation) -> sp.Expr:
        match step:
            case op.Pointwise(term):
                return self._term(term)
            case op.Mean(variable):
                return self._mean(self._term(variable))
            case op.OverNeighbours(name, own, sent, edge, any_):
                layer, i, j = _with_ends(self._input(name))
                term = self._at(own * edge, i, j, {weight: call("entries", layer, layer)})
                return _joined(layer, term * self._at(sent, j), any_)
            case op.OverGroups(name, own, sent, any_):
                layer, i, _ = _with_ends(self._input(name))
                others = 1 if sent == 1 else call("other_members", layer, self._at(sent, i))
                return _joined(layer, self._at(own, i) * others, any_)
            case op.OverSenders(term, message):
                classes = call("list", *map(self._value, self.program.messages[message].classes))
                function = _function([_i, _j], self._at(term, _i))
                return call("over_senders", self._value(message), classes, function)
            case op.OverCounts():
                return self._over_counts(step)
            case op.OverTrials():
                kinds = zip(step.trials, step.outcomes, strict=True)
                return self._over_trials(step.term, list(kinds))
        raise NotImplementedError(step)

    def _over_counts(self, step: op.OverCounts) -> sp.Expr:
        """Over the edges of all its layers. A neighbour adds only to the counts on its own."""
        layers = {name: self._input(name) for name in step.layers}
        first, *others = layers.values()
        union = self._named(
            sp.Tuple(first, *others), call("together", first, *others) if others else first
        )
        chances: dict[tuple[int, ...], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        _, i, j = _with_ends(union)
        for lies_on in product([False, True], repeat=len(layers)):
            on = dict(zip(layers, lies_on, strict=True))
            tests = (
                call("!=" if on[x] else "==", call("entries", layers[x], union), 0) for x in on
            )
            is_of_kind = sp.Mul(*tests) if others else 1
            for chance, counts in zip(step.outcomes.chances, step.outcomes.adds, strict=True):
                if any(adds := tuple(int(x in counts and on[x.layer]) for x in step.counts)):
                    chances[adds] += self._at(chance, j) * is_of_kind
        outcomes = call("list", *(call("list", call("row", *x), y) for x, y in chances.items()))
        own = self._counts(step.counts)
        if not isinstance(step, op.OverCountedNeighbours):
            function = _function([_i, *own.values()], self._at(step.term, _i, own=own))
            return call("over_counts", union, outcomes, function)
        weights = {weight: call("at", call("entries", first, union), _e)}
        rate = self._at(step.term, call("at", i, _e), call("at", j, _e), own | weights)
        function = _function([_e, *own.values()], rate)
        return call("over_actors", union, outcomes, function, int(step.any))

    def _over_trials(self, term: sp.Expr, kinds: list[tuple[sp.Expr, op.Outcomes]]) -> sp.Expr:
        listed, counts = [], list[sp.Symbol]()
        for trials, outcomes in kinds:
            counted = {
                x: y for y, adds in zip(outcomes.chances, outcomes.adds, strict=True) for x in adds
            }
            listed.append(call("list", *map(self._term, [trials, *counted.values()])))
            counts += counted
        own = self._counts(counts)
        function = _function([_i, *own.values()], self._at(term, _i, own=own))
        return call("over_trials", call("rows", sp.Symbol("p")), call("list", *listed), function)

    def _tail(self, tail: BinomialTail) -> sp.Symbol:
        """A variable for it."""
        (trials, chance, level, strict), n = tail.args, sp.Dummy()
        outcomes = op.Outcomes((chance,), (frozenset([n]),))
        value = self._over_trials(Reaches(n / trials - level, strict), [(trials, outcomes)])
        self._values[variable := sp.Dummy()] = self._named(tail, value)
        return variable

    def _counts(self, counts: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        names = self.fields.names
        return {x: sp.Symbol(names.of(("n", n), f"n{n}")) for n, x in enumerate(counts, 1)}


def _with_ends(layer: sp.Symbol) -> tuple[sp.Symbol, ...]:
    """With each edge's receiver and sender."""
    return layer, sp.Symbol(f"{layer}.i"), sp.Symbol(f"{layer}.j")


def _joined(layer: sp.Symbol, term: sp.Expr, any_: bool) -> sp.Expr:
    return 1 - call("product_over", layer, 1 - term) if any_ else call("sum_over", layer, term)


def _function(arguments: list[sp.Symbol], value: sp.Expr) -> sp.Expr:
    return call("function", sp.Symbol(", ".join(map(str, arguments))), value)
