"""Printed equations in numbers, read as a person would: sum by sum, looking up each definition."""

import re
from itertools import product
from math import prod

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from betac.theory.algebra.symbols import t


class Reader:
    """`domain(index, known)` lists what an index runs over.

    `given(name, indices, known)` gives a quantity that no equation defines, or else None. States
    are written into the name. Indices are numbers, names of states, or arrays of counts.
    """

    def __init__(self, equations, domain, given):
        self.domain, self.given, self.remembered = domain, given, {}
        self.defined = {getattr(each.lhs, "name", None): each for each in equations}
        self.patterns = [
            (re.compile(re.escape(name).replace("@", r"(\w+)")), each)
            for name, each in self.defined.items()
            if name
        ]

    def __call__(self, expression, known):
        if expression in known:
            return known[expression]
        if expression.is_Number or expression.is_NumberSymbol:
            return float(expression)
        if isinstance(expression, sp.Sum | sp.Product):
            # A vector of counts runs over values that depend on the class.
            indices = sorted((limit[0] for limit in expression.limits), key=lambda x: "m" in x.name)
            terms = (self(expression.function, each) for each in self._cases(indices, known))
            return (sum if isinstance(expression, sp.Sum) else prod)(terms)
        if type(expression).__name__ == "Distribution":
            return self.given("P", [self(each, known) for each in expression.args], known)
        if isinstance(expression, AppliedUndef):
            return self._quantity(expression, known)
        if expression.is_Symbol:
            return self(self.defined[expression.name].rhs, known)
        parts = [self(part, known) for part in expression.args]
        if expression.is_Add or expression.is_Mul:
            return (sum if expression.is_Add else prod)(parts)
        if expression.is_Pow:
            return parts[0] ** parts[1]
        if isinstance(expression, sp.Heaviside):
            return np.heaviside(round(parts[0], 12), parts[1])
        return float(expression.func(*parts))

    def _cases(self, indices, known):
        if not indices:
            return [known]
        cases = (known | {indices[0]: x} for x in self.domain(indices[0], known))
        return (each for case in cases for each in self._cases(indices[1:], case))

    def _quantity(self, call, known):
        rest = [self(each, known) for each in call.args if not each.has(t)]
        name = call.name
        while "@" in name:
            name = name.replace("@", rest.pop(0), 1)
        if (found := self.given(name, rest, known)) is not None:
            return found
        for pattern, definition in self.patterns:
            if states := pattern.fullmatch(name):
                return self._defined(definition, [*states.groups(), *rest], known)
        assert name.startswith("T^"), f"{name} is not defined"
        return 0.0  # The declaration has no such move.

    def _defined(self, definition, rest, known):
        key = (definition.lhs, *(np.asarray(index).tobytes() for index in rest))
        if key not in self.remembered:
            bound = dict(zip(definition.lhs.args, rest, strict=False))
            self.remembered[key] = self(definition.rhs, known | bound | self.entered(bound))
        return self.remembered[key]

    def entered(self, bound):
        """What else is known once a definition's indices are."""
        return {}


def count_vectors(degrees, states):
    """Every [kind, state] array of counts of a node with these degrees by kind."""
    each = [[m for m in product(range(k + 1), repeat=states) if sum(m) == k] for k in degrees]
    return [np.array(rows) for rows in product(*each)]
