"""A `Program` under construction: it names each distinct input, message and operation once."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import sympy as sp

from ..declaration.observables import Observable, Sender, Share
from .complements import stable
from .functions import AnyOf, NoneOf
from .operations import Mean, Operation, Pointwise, States
from .program import Message, Moves, Program
from .quantities import Input


class Builder:
    def __init__(self, states: States):
        self.states = states
        self.inputs: dict[sp.Symbol, Input] = {}
        self.messages: dict[sp.Symbol, Message] = {}
        self.steps: dict[sp.Symbol, Operation] = {}
        self.names: dict[sp.Symbol, sp.Expr] = {}
        self._variables: dict[Hashable, sp.Symbol] = {}
        self._dynamic: set[sp.Symbol] = set()
        self._constant: set[sp.Symbol] = set()

    def input(self, given: Input) -> sp.Symbol:
        self.inputs[variable := self._variable(given)] = given
        self._constant.add(variable)
        return variable

    def message(
        self, by: States, weights: sp.Expr | None = None, classes: tuple[sp.Symbol, ...] = ()
    ) -> sp.Symbol:
        message = Message(tuple(state for state in self.states if state in by), weights, classes)
        # As a `Share`, it keeps the limits and the digits that a declared rate has at a share of 0.
        is_share = weights == 1 and not classes
        variable = Share(tuple(sorted(by))) if is_share else self._variable(message)
        self.messages[variable] = message
        self._dynamic.add(variable)
        return variable

    def step(self, operation: Operation) -> sp.Symbol:
        self.steps[variable := self._variable(operation)] = operation
        if not self._dynamic.isdisjoint(operation.arguments):
            self._dynamic.add(variable)
        elif self._constant.issuperset(operation.arguments) and not operation.layers:
            self._constant.add(variable)
        return variable

    def pointwise(self, term: sp.Expr) -> sp.Expr:
        """A variable for the term, unless it is a variable or a number already."""
        return term if term.is_Atom else self.step(Pointwise(self.prepared(term)))

    def prepared(self, term: sp.Expr) -> sp.Expr:
        """Without cancellation, and with the costly constant factors worked out only once."""
        return stable(term) if self.is_constant(term) else self._hoisted(stable(term))

    def mean(self, term: sp.Expr) -> sp.Expr:
        """Over all nodes. That of constant weights times a site's own message is a message too."""
        number, term = term.as_coeff_Mul()
        if term == 1:
            return number
        if (split := self.as_weighted_message(term)) is None:
            return number * self.step(Mean(self.pointwise(term)))
        weights, by = split
        return number * self.mean(weights) * self.message(by, self.pointwise(weights))

    def as_weighted_message(self, term: sp.Expr) -> tuple[sp.Expr, States] | None:
        weights, rest = term.as_independent(*self._dynamic, as_Add=False)
        message = self.messages.get(rest)
        if message is None or message.weights is not None or not self.is_constant(weights):
            return None
        return weights, message.by

    def is_dynamic(self, term: sp.Expr) -> bool:
        """Whether it depends on the state."""
        return not self._dynamic.isdisjoint(map(_at_site, term.free_symbols))

    def is_constant(self, term: sp.Expr) -> bool:
        return self._constant.issuperset(term.free_symbols)

    def program(
        self, discrete: bool, moves: Moves, observed: Mapping[Observable, sp.Expr]
    ) -> Program:
        """With only what the moves and the observed means rest on."""
        whole = Program(
            self.states,
            discrete,
            self.inputs,
            self.messages,
            self.steps,
            moves,
            observed,
            self.names,
        )
        results = [*moves.values(), *observed.values()]
        read = set(sp.Tuple(*results).free_symbols)
        read.update(x for step in whole.needed_by(results) for x in self.steps[step].arguments)
        messages = {x: message for x, message in self.messages.items() if x in read}
        for message in messages.values():
            results += [*message.classes, message.weights or sp.S.One]
        steps = {x: self.steps[x] for x in whole.needed_by(results)}
        read = sp.Tuple(*results).free_symbols.union(*(x.arguments for x in steps.values()))
        inputs = {x: given for x, given in self.inputs.items() if x in read}
        return replace(whole, inputs=inputs, messages=messages, steps=steps)

    def _hoisted(self, term: sp.Expr) -> sp.Expr:
        # A sum in a share stays whole, since its terms may cancel in symbols where that vanishes.
        if isinstance(term, AnyOf | NoneOf) or (term.is_Add and not term.has(Share)):
            return term.func(*map(self._hoisted, term.args))
        constant, others = sp.sift(sp.Mul.make_args(term), self.is_constant, binary=True)
        if not all(factor.is_polynomial() for factor in constant):
            constant = [self.pointwise(sp.Mul(*constant))]
        return sp.Mul(*constant, *(map(self._hoisted, others) if term.is_Mul else others))

    def _variable(self, key: Hashable) -> sp.Symbol:
        if key not in self._variables:
            self._variables[key] = sp.Symbol(f"v{len(self._variables)}")
        return self._variables[key]


def _at_site(symbol: sp.Symbol) -> sp.Symbol:
    return symbol.of if isinstance(symbol, Sender) else symbol
