"""The solvers solve the very equations that a derivation prints."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from catalogue import CONTACT_DRIVEN, EVERY, name
from sympy.core.function import AppliedUndef

from betac import solvers, theory
from betac.networks import JointDegrees, Multiplex
from betac.solvers.methods.base import solver_of
from betac.solvers.problem import Problem
from betac.theory import k1, k2
from betac.theory.algebra.symbols import N, i, j, mean, quantity, t
from betac.theory.methods.notation import Distribution

NETWORK = Multiplex(
    awareness=nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2)]),
    contact=nx.Graph([(0, 1), (1, 2), (1, 3), (2, 3)]),
)
TABLE = JointDegrees({(2, 3): 0.5, (4, 1): 0.3, (5, 6): 0.2})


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


def on_nodes(expression, equations, known):
    """Write out sums, and replace each quantity by its number or by its own equation."""
    defined = {(e.lhs.func, len(e.lhs.args)): e for e in equations}

    def value(call):
        if call in known:
            return known[call]
        equation = defined[call.func, len(call.args)]
        return evaluated(
            equation.rhs.xreplace(dict(zip(equation.lhs.args, call.args, strict=True)))
        )

    def evaluated(expression):
        expression = expression.xreplace(known).doit()
        return expression.xreplace(
            {call: value(call) for call in expression.atoms(AppliedUndef)}
        ).doit()

    return float(evaluated(expression))


@pytest.mark.parametrize("model", EVERY, ids=name)
def test_the_node_equations(model):
    shares = np.random.default_rng(1).dirichlet(np.ones(len(model.states)), 4).T
    known = numbers(model, NETWORK) | {N: sp.Integer(4)}
    for node in range(4):
        known |= {
            quantity(f"p^{{{s}}}", node + 1, t): shares[n, node] for n, s in enumerate(model.states)
        }
        for letter, number, layer in (("a", 1, "awareness"), ("b", 2, "contact")):
            known[quantity(f"k_{number}", node + 1)] = sp.Integer(NETWORK.degree(layer)[node])
            known |= {
                quantity(letter, o + 1, node + 1): NETWORK.layer(layer)[o, node] for o in range(4)
            }
    known = {key: sp.sympify(value) for key, value in known.items()}
    derived = theory.derive(model, "mmca")
    printed = [
        [
            on_nodes(e.rhs.subs(i, node + 1), derived["definitions"].equations, known)
            for node in range(4)
        ]
        for e in derived.equations
    ]
    system = system_of(Problem.checked(model, NETWORK, "mmca", None))
    assert system.advance(shares) == pytest.approx(np.array(printed), abs=1e-13)


def by_degree(expression, equations, known, row=None):
    """The same for degree classes: `known` maps a quantity to its value in each row."""
    defined = {e.lhs: e.rhs for e in equations}

    @cache
    def at(expression, row):
        if expression in known:
            value = known[expression]
            return sp.Float(value[row] if np.ndim(value) else value)
        if expression in defined:
            return at(defined[expression], row)
        if isinstance(expression, sp.Sum):
            return sum(at(expression.function, each) for each in range(len(TABLE)))
        return (
            expression.func(*(at(a, row) for a in expression.args))
            if expression.args
            else expression
        )

    return float(at(expression, row))


def table_numbers(model):
    known = numbers(model, TABLE) | {
        k1: TABLE.k1,
        k2: TABLE.k2,
        Distribution(k1, k2): TABLE.weights,
    }
    return known | {mean(k, n): TABLE.weights @ known[k] ** n for k in (k1, k2) for n in (1, 2)}


def rho(state):
    return quantity(rf"\rho^{{{state}}}", k1, k2)


@pytest.mark.parametrize(
    "model", [m for m in EVERY if m.structure.endemic and "lacs" not in m.name], ids=name
)
def test_the_stationary_solution_by_degree(model):
    model = model.bind(beta=0.8)
    state, derived = solvers.steady_state(model, TABLE), theory.derive(model, "hmf")
    assert state.infected > 0.01
    known = table_numbers(model) | {rho(s): state.by_node(s) for s in model.states}
    at_rest = [
        sp.Eq(
            *(
                side.replace(
                    lambda x: x.is_Function and x.args[-1] == t,
                    lambda x: quantity(x.name, *x.args[:-1]),
                )
                for side in e.args
            ),
            evaluate=False,
        )
        for e in derived["definitions"].equations
    ]
    equations = [*at_rest, *derived["stationary"].equations]
    for share, solution in zip(model.states, equations[-len(model.states) :], strict=True):
        printed = [by_degree(solution.rhs, equations, known, row) for row in range(len(TABLE))]
        assert printed == pytest.approx(state.by_node(share), rel=1e-9)


@pytest.mark.parametrize("model", [m for m in EVERY if "lacs" not in m.name], ids=name)
def test_the_threshold_by_degree(model):
    result, derived = solvers.threshold(model, TABLE), theory.derive(model, "hmf")
    known = table_numbers(model) | {rho(s): result.disease_free.by_node(s) for s in model.states}
    equations = derived["disease-free"].equations if model.aware else ()
    assert by_degree(derived.threshold, equations, known) == pytest.approx(result.value, rel=1e-10)


@pytest.mark.parametrize("model", CONTACT_DRIVEN, ids=name)
def test_the_pair_equations(model):
    """One edge's moves, from the printed definitions."""
    system = Problem.checked(
        model.bind(m=0) if model.name == "self_awareness" else model, NETWORK, "pair", None
    )
    model, system = system.model, system.system()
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
        if label == "k_2":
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
