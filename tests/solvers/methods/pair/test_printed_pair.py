"""The pair closure solves the very equations that its derivation prints."""

import math
from itertools import product

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from catalogue import CONTACT_DRIVEN, name
from notation import undefined
from pair_systems import by_edge, system_of
from random_models import random_model, seeds
from sympy.core.function import AppliedUndef

from betac import solvers, theory
from betac.networks import Layer, Multiplex
from betac.solvers.methods.pair.steady import mostly_in, solve
from betac.theory import models
from betac.theory.algebra.symbols import Expectation, N, i, j, t
from betac.theory.equations.quantities import Parameter
from betac.theory.methods.notation import NodeNotation

WEIGHTED = nx.Graph()
WEIGHTED.add_weighted_edges_from([(0, 1, 1), (1, 2, 0.9), (1, 3, 0.6), (2, 3, 0.8), (0, 3, 0.7)])
NETWORK = Multiplex(
    awareness=nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2)]), contact=Layer(WEIGHTED, weight=True)
)
NODES, NOW = range(4), 3
X, Y, Z = sp.symbols("X Y Z", integer=True)
LAYER = {"a": "awareness", "b": "contact", "1": "awareness", "2": "contact"}


class Printed:
    """A derivation's equations in numbers. An index is a node's number, or a state's symbol."""

    def __init__(self, model, joints, nodes):
        self.model, self.joints, self.nodes = model, joints, nodes
        self.derived = theory.derive(model, "pair", network=NETWORK)
        self.states = [sp.Symbol(f"{{{state}}}") for state in model.states]
        steps = (
            step for step in self.derived if step.name in ("definitions", "moves", "first order")
        )
        self.equations = [each for step in steps for each in step.equations]
        notation = NodeNotation(model.structure, "binomial")
        watched = (each.by for each in model.structure.causes + model.structure.observables)
        self.groups = {notation.group(by): by for by in watched}
        self.known = {}

    def at(self, part, where):
        """`where` has the indices, and for each neighbour whose state is known, that state."""
        if part.is_Number:
            return float(part)
        if part in where:
            return where[part]
        if isinstance(part, sp.Sum | sp.Product):
            ranges = (NODES if end == N else self.states for _, _, end in part.limits)
            indices = (dict(zip(part.variables, each, strict=True)) for each in product(*ranges))
            terms = [self.at(part.function, where | each) for each in indices]
            return sum(terms) if isinstance(part, sp.Sum) else np.prod(terms)
        if isinstance(part, Expectation):
            return self.mean(part.args[0], where)
        if isinstance(part, AppliedUndef):
            indices = tuple(self.at(each, where) for each in part.args if each != t)
            drawn = {node: where[node] for node in NODES if node in where}
            if (key := (part.name, indices, *drawn.items())) not in self.known:
                self.known[key] = self.call(part.name, indices, drawn)
            return self.known[key]
        if part.is_Symbol:
            return (
                part if part in self.states else NOW if part == t else self.model.values[part.name]
            )
        if not part.args:
            return float(part) if part.is_number else part
        values = [self.at(each, where) for each in part.args]
        if part.is_Add or part.is_Mul:
            return sum(values) if part.is_Add else math.prod(values)
        if part.is_Pow:
            return values[0] ** values[1]
        found = part.func(*values)
        return float(found) if getattr(found, "is_number", False) else found

    def mean(self, term, where):
        node, total = where[i], 0.0
        where = {node: self.states[0], where[j]: where[Y]} | where
        free = [n for n in NODES if n not in where]
        for states in product(self.states, repeat=len(free)):
            drawn = dict(zip(free, states, strict=True))
            chances = [
                self.call(r"c^{@ \mid @}", (z, where[X], node, n), {}) for n, z in drawn.items()
            ]
            total += np.prod(chances) * self.at(term, where | drawn)
        return total

    def joint(self, own, other, *edge):
        joint = self.joints.get(edge, np.ones((9, 9)))
        return joint[self.states.index(own), self.states.index(other)]

    def healthy(self, *states):
        return all(each.name[1:-1] in self.model.structure.disease_free for each in states)

    def call(self, label, indices, drawn):
        if label in "ab" or label.startswith("w_"):
            entry = NETWORK.layer(LAYER[label.strip("w_{}")])[indices]
            return entry if label[0] == "w" else float(entry > 0)
        if label.startswith("k_"):
            return float(NETWORK.degree(LAYER[label[3]])[indices])
        if label.startswith(r"\chi"):
            return float(indices[0].name[1:-1] in self.groups[label[6:-5]])
        if label.startswith(r"\bar{p}"):
            return (
                self.nodes[np.isin(self.model.states, self.groups[label[9:-1]])].sum(axis=0).mean()
            )
        if label == r"\xi":
            return drawn[indices[0]]
        if label[0] in "Px" or label.startswith(r"\hat{P}"):
            kept = label[0] == "P" or self.healthy(*indices[:2]) != (label[0] == "x")
            return kept * self.joint(*indices)
        if label[0] == "u":
            small = indices[0].name[1:-1] in self.model.infected and self.healthy(indices[1])
            return small * (indices[2:] in self.joints) * self.call(r"c^{@ \mid @}", indices, {})
        if label[0] == "T":
            *move, second, node, first, other = indices
            if other in (node, first):
                return 0.0
            return self.call(r"W^{@ \to @ \mid @}", (*move, node, first), {other: second})
        if label[0] == "c" and indices[3] in drawn:
            return float(drawn[indices[3]] == indices[0])
        for each in self.equations:
            given = list(zip(each.lhs.args, indices, strict=False))
            if each.lhs.name == label and all(a == b for a, b in given if not a.is_integer):
                source = {X: indices[0]} if label[0] == "W" else {}
                return self.at(each.rhs, drawn | dict(given) | source)
        assert label[0] in "WD", f"{label} is not defined"
        return 0.0


def require_the_printed_motion(model):
    system, rng = system_of(model, NETWORK), np.random.default_rng(1)
    point = system.begin(rng.dirichlet(np.ones(len(model.states)), 4).T)
    for _ in range(2):
        change = system.advance(point)
        point = change if model.clock == "discrete" else point + 0.1 * change
    printed = Printed(model, by_edge(system, point), system.occupancy(point))
    (motion,) = printed.derived.equations
    for edge, change in list(by_edge(system, system.advance(point, NOW)).items())[1:2]:
        ends, states = dict(zip((i, j), map(int, edge), strict=True)), printed.states
        found = [[printed.at(motion.rhs, ends | {X: x, Y: y}) for y in states] for x in states]
        assert np.array(found) == pytest.approx(change, abs=1e-13)
    states = {symbol.name for symbol in printed.states}
    assert set(undefined(printed.derived, model)) <= states


LACS = models.lacs(alpha=0.3, delta=0.3, mu=0.4, gamma=0.5, beta=0.3)
RISK = models.risk_perception()
RISK = RISK.bind(**dict.fromkeys(RISK.parameters, 0.3))


@pytest.mark.parametrize("model", [*CONTACT_DRIVEN, LACS, RISK], ids=name)
def test_the_equations_of_motion(model):
    require_the_printed_motion(model)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(6))
def test_the_equations_of_random_declarations(seed):
    require_the_printed_motion(random_model(seed, True, 3))


@pytest.mark.parametrize(
    "model",
    [
        models.sis(mu=0.4),
        models.uau_sis(clock="continuous", lam=0.9, delta=0.3, mu=0.4, gamma=0.3),
        models.self_awareness(lam=0.7, delta=0.3, mu=0.3, gamma=0.5, kappa=0.3, sigma=0.5),
        pytest.param(LACS, marks=pytest.mark.slow),
        pytest.param(RISK, marks=pytest.mark.slow),
    ],
    ids=name,
)
def test_the_linearised_system_has_the_solvers_threshold(model):
    """Just above the threshold, the steady state's small pairs solve it with R = 1."""
    value = solvers.threshold(model, NETWORK, "pair").value
    model = model.bind(beta=(1 + 1e-6) * value)
    system = system_of(model, NETWORK)
    messages = solve(system, mostly_in(system, model.infected))
    point = np.concatenate([x.ravel() for x in (system.nodes(messages), *system.joints(messages))])
    printed = Printed(model, by_edge(system, point), system.occupancy(point))
    pairs, growth = (
        printed.derived[step].equations[0] for step in ("small pairs", "linearisation")
    )
    for x, y in product(printed.states, repeat=2):
        if not printed.healthy(x, y):
            where = {i: 1, j: 2, X: x, Y: y}
            left, right = (printed.at(side, where) for side in pairs.args)
            assert 0 < left < 1e-4
            assert right == pytest.approx(left, rel=1e-4)
    where = {i: 1, j: 2, X: printed.states[0], Z: printed.states[-1], sp.Symbol("R"): 1.0}
    assert printed.at(growth.rhs, where) == pytest.approx(printed.at(growth.lhs, where), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [148, 182, *seeds(6)])
def test_no_move_loses_the_digits_of_a_small_field_or_rate(seed):
    """In floats and in fractions. The term of j has cancelled, so no message is left in a move."""
    model = random_model(seed)
    program = system_of(model, NETWORK).layout.program
    for end in program.ends:
        for move in (each.xreplace(program.coefficients) for each in set(end.moves)):
            assert move.free_symbols.isdisjoint(end.messages.values())
            point = dict.fromkeys(symbols := list(move.free_symbols), 0.375)
            point |= dict.fromkeys(program.fields, 2.0 ** (-300))
            point |= {x: 2.0**-70 for x, to in program.inputs.items() if to == Parameter("beta")}
            exact = move.xreplace({x: sp.Rational(value) for x, value in point.items()})
            found = sp.lambdify(symbols, move, dummify=True)(*map(point.get, symbols))
            assert found == pytest.approx(float(exact), rel=1e-9, abs=0)
