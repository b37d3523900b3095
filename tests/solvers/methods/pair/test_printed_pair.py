"""The pair closure solves the very equations that its derivation prints."""

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from catalogue import CONTACT_DRIVEN, name
from sympy.core.function import AppliedUndef

from betac import theory
from betac.networks import Multiplex
from betac.solvers.methods.base import solver_of
from betac.solvers.problem import Problem
from betac.theory.algebra.symbols import N, i, j

NETWORK = Multiplex(
    awareness=nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2)]),
    contact=nx.Graph([(0, 1), (1, 2), (1, 3), (2, 3)]),
)


def system_of(problem):
    return solver_of(problem).system(problem)


def numbers(model, network):
    found = {sp.Symbol(key): value for key, value in model.values.items()}
    for number, layer in ((1, "awareness"), (2, "contact")):
        degree = network.degree(layer)
        found |= dict(
            zip(
                sp.symbols(f"k{number}_min k{number}_max"),
                (degree.min(), degree.max()),
                strict=True,
            )
        )
    return found


@pytest.mark.parametrize("model", CONTACT_DRIVEN, ids=name)
def test_the_pair_equations(model):
    """One edge's moves, from the printed definitions."""
    system = Problem.checked(
        model.bind(m=0) if model.name == "self_awareness" else model, NETWORK, "pair", None
    )
    model, system = system.model, system_of(system)
    point = system.begin(np.random.default_rng(1).dirichlet(np.ones(len(model.states)), 4).T)
    for _ in range(2):
        point = (
            point + 0.3 * system.advance(point)
            if model.clock == "continuous"
            else system.advance(point)
        )
    states = [sp.Symbol(f"{{{state}}}") for state in model.states]
    joints, changes = ({} for _ in range(2))
    for table, source in ((joints, point), (changes, system.advance(point))):
        for links, joint in zip(system.links, system.split(source)[1], strict=True):
            for edge in range(joint.shape[-1]):
                a, b = links.owner[edge] + 1, links.neighbour[edge] + 1
                table[a, b], table[b, a] = joint[..., edge], joint[..., edge].T
    derived = theory.derive(model, "pair")
    equations = [*derived["definitions"].equations, *derived["moves"].equations]
    known = numbers(model, NETWORK)

    def at(expression):
        if expression in known:
            return known[expression]
        if isinstance(expression, sp.Sum | sp.Product):
            *inner, (index, _, end) = expression.limits
            term = expression.func(expression.function, *inner) if inner else expression.function
            terms = [
                at(term.xreplace({index: x})) for x in (sp.Range(1, 5) if end == N else states)
            ]
            return sum(terms) if isinstance(expression, sp.Sum) else np.prod(terms)
        if isinstance(expression, AppliedUndef):
            known[expression] = call(expression.name, expression)
            return known[expression]
        return (
            float(expression.func(*(sp.Float(at(a)) for a in expression.args)))
            if expression.args
            else float(expression)
        )

    def call(label, expression):
        arguments = expression.args
        if label in "ab":
            return NETWORK.layer("awareness" if label == "a" else "contact")[
                int(arguments[0]) - 1, int(arguments[1]) - 1
            ]
        if label == "k_{2}":
            return NETWORK.degree("contact")[int(arguments[0]) - 1]
        if label.startswith("P"):
            joint = joints.get((int(arguments[2]), int(arguments[3])), np.ones((9, 9)))
            return joint[states.index(arguments[0]), states.index(arguments[1])]
        if label.startswith(r"\chi"):
            group = label.split("{")[1].split("}")[0]
            members = {"A": model.aware, "I": model.infected}[group]
            return float(model.states[states.index(arguments[0])] in members)
        for equation in equations:
            if equation.lhs.func == expression.func:
                pairs = list(zip(equation.lhs.args, arguments, strict=True))
                if all(own == given for own, given in pairs if own in states):
                    return at(equation.rhs.xreplace(dict(pairs)))
        return 0.0

    (motion,) = derived.equations
    X, Y = sp.symbols("X Y", integer=True)
    for edge in [(1, 2), (2, 4)] + [(3, 1)] * bool(model.aware):
        ends = dict(zip((i, j), map(sp.Integer, edge), strict=True))
        printed = [[at(motion.rhs.xreplace(ends | {X: x, Y: y})) for y in states] for x in states]
        assert np.array(printed) == pytest.approx(changes[edge], abs=1e-13)
