"""The pair closure runs its printed equations: an edit moves each answer as NumPy says it must."""

import pickle

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from pair_systems import system_of
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.stats import binom

from betac import networks, solvers, theory
from betac.theory import MethodError, Model, Transition, models, spontaneous

BETA, MU = sp.symbols("beta mu")
X, Y, Z, i, j, other, N = sp.symbols("X Y Z i j l N", integer=True)
K = 4
REGULAR = {
    "table": networks.JointDegrees.regular(K),
    "network": networks.Multiplex.identical(nx.circulant_graph(9, [1, 2])),
}
SIS = models.sis(clock="continuous", beta=0.6, mu=1)


def printed(model, network=None):
    """The derivation, its definitions, and its moves."""
    derived = theory.derive(model, "pair", network=network)
    return derived, derived["definitions"].equations, derived["moves"].equations


def sis_pairs(field, beta=0.6):
    """The equations of P[SI], P[II] and p[I]. `field` is what one other neighbour adds."""

    def derivative(_, point):
        mixed, both, infected = point
        one = beta * field(mixed, both)
        healthy, caught = 1 - 2 * mixed - both, mixed * (beta + (K - 1) * one)
        return [
            healthy * (K - 1) * one + both - mixed - caught,
            2 * (caught - both),
            (1 - infected) * K * one - infected,
        ]

    return derivative


def assert_follows(edited, network, field):
    run = solvers.trajectory(SIS, network, edited, infected=0.1, duration=3)
    start, exact = [0.09, 0.01, 0.1], {"rtol": 1e-11, "atol": 1e-13}
    expected = solve_ivp(sis_pairs(field), (0, 3), start, **exact).y[2, -1]
    assert run.infected[-1] == pytest.approx(expected, rel=1e-6)
    expected = solve_ivp(sis_pairs(field), (0, 200), start, **exact).y[2, -1]
    assert solvers.steady_state(SIS, network, edited).infected == pytest.approx(expected, rel=1e-7)
    assert abs(solvers.steady_state(SIS, network, "pair").infected - expected) > 0.005

    def growth(beta):
        columns = [sis_pairs(field, beta)(0, 1e-20 * unit) for unit in np.eye(3)]
        return np.linalg.eigvals(1e20 * np.array(columns)[:2, :2]).real.max()

    critical = brentq(growth, 0.01, 3, xtol=1e-13)
    assert solvers.threshold(SIS, network, edited).value == pytest.approx(critical, rel=1e-7)
    return critical


@pytest.mark.slow
@pytest.mark.parametrize("network", REGULAR.values(), ids=REGULAR)
def test_c_closed_at_the_mean_field(network):
    derived, (c, *_), _ = printed(SIS)
    joint = sp.numer(c.rhs)
    edited = derived.replace(sp.Eq(c.lhs, sp.Sum(joint.subs(X, Z), (Z, 1, 2))))
    assert assert_follows(edited, network, lambda mixed, both: mixed + both) < 0.9 / (K - 1)


@pytest.mark.slow
def test_a_term_that_is_not_linear_in_c():
    derived, (_, _, y, _), _ = printed(SIS)
    c = next(x for x in y.rhs.function.args if x.name.startswith("c"))
    edited = derived.replace(sp.Eq(y.lhs, sp.Sum(y.rhs.function * sp.exp(-c), (Z, 1, 2))))

    def field(mixed, both):
        chance = mixed / (1 - mixed - both)
        return chance * np.exp(-chance)

    assert_follows(pickle.loads(pickle.dumps(edited)), REGULAR["network"], field)


def test_another_g_on_a_network_of_unlike_nodes():
    """Each node is exposed to β/k by each neighbour, in steps."""
    graph = nx.gnm_random_graph(8, 13, seed=2)
    network, model = networks.Multiplex.identical(graph), models.sis(beta=0.9, mu=0.2)
    derived, (_, g, *_), _ = printed(model)
    edited = derived.replace(sp.Eq(g.lhs, g.rhs / theory.k2))
    links = nx.to_numpy_array(graph)
    rate = 0.9 / links.sum(axis=1)
    joint, infected = np.einsum("x,y,ij->ijxy", *[[0.7, 0.3]] * 2, np.ones_like(links)), 0.3
    for _ in range(5):
        escapes = 1 - links * rate[:, None] * joint[..., 0, 1] / joint[..., 0, :].sum(axis=-1)
        infected = 0.8 * infected + (1 - infected) * (1 - escapes.prod(axis=1))
        spared = escapes.prod(axis=1, keepdims=True) / escapes
        moves = np.full((8, 8, 2, 2, 2), [0.2, 0.8])
        moves[:, :, 0, :, 0] = np.stack([spared, spared * (1 - rate[:, None])], axis=-1)
        moves[:, :, 0, :, 1] = 1 - moves[:, :, 0, :, 0]
        joint = np.einsum("ijxy,ijxyv,jiyxz->ijvz", joint, moves, moves)
    run = solvers.trajectory(model, network, edited, infected=0.3, duration=5)
    assert run.infected[-1] == pytest.approx(infected.mean(), rel=1e-12)


def test_a_field_that_does_not_leave_j_out():
    """Without the disease, R = β k/μ for the pairs, where the closure has β (k - 1)/μ."""
    derived, (*_, y, field), _ = printed(SIS)
    edited = derived.replace(sp.Eq(field.lhs, field.rhs + y.lhs))
    assert solvers.threshold(SIS, REGULAR["table"], edited).value == pytest.approx(1 / K)


def test_the_chance_to_stay_takes_what_an_edited_move_leaves():
    model = models.sis(beta=0.3, mu=0.6)
    derived, _, moves = printed(model)
    (cure,) = (move for move in moves if move.rhs == MU)
    found, expected = (
        solvers.steady_state(each, REGULAR["network"], method).infected
        for each, method in (
            (model, derived.replace(sp.Eq(cure.lhs, MU**2))),
            (model.bind(mu=0.36), "pair"),
        )
    )
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
def test_an_edited_equation_of_the_edge():
    derived, *_ = printed(SIS)
    (motion,) = derived.equations
    faster = derived.replace(sp.Eq(motion.lhs, 2 * motion.rhs))
    found, expected = (
        solvers.trajectory(SIS, REGULAR["network"], method, duration=duration).infected[-1]
        for method, duration in ((faster, 2), ("pair", 4))
    )
    assert found == pytest.approx(expected, rel=1e-6)


def test_an_edited_function_of_counts():
    """In the first step the nodes are independent, so the count is binomial."""
    model = models.risk_perception()
    model = model.bind(**dict.fromkeys(model.parameters, 0.3))
    derived, (_, count, whole), _ = printed(model)
    edited = derived.replace(sp.Eq(whole.lhs, BETA * count.lhs**2 / K**2))
    run = solvers.trajectory(model, REGULAR["network"], edited, infected=0.2, duration=1)
    caught = binom(K, 0.2).expect(lambda n: 0.3 * n**2 / K**2)
    assert run.infected[-1] == pytest.approx(0.2 * 0.7 + 0.8 * caught, rel=1e-12)


def test_a_rate_that_is_linear_in_a_count_takes_its_mean():
    rate = BETA * theory.neighbours(layer="contact", by="I")
    moves = [Transition("S", "I", spontaneous(rate)), Transition("I", "S", spontaneous(MU))]
    model = Model(states=("S", "I"), infected="I", transitions=moves).bind(beta=0.6, mu=1)
    network = networks.Multiplex.identical(nx.star_graph(30))
    assert not system_of(model, network).expectations
    found, expected = (solvers.steady_state(x, network, "pair").infected for x in (model, SIS))
    assert found == pytest.approx(expected, rel=1e-9)


def test_what_cannot_be_run_is_refused_by_name():
    derived, (c, g, y, field), (infection, _) = printed(SIS)
    (motion,), joint = derived.equations, sp.numer(c.rhs)
    link = next(x for x in g.rhs.args if x.args == (j, i))
    refused = {
        "not its neighbours": (g.lhs, g.rhs / link),
        "no neighbours add to it": (y.lhs, y.rhs + BETA),
        "only P of that edge": (c.lhs, BETA * c.rhs),
        "P may stand only": (g.lhs, g.rhs * joint.subs(X, Y)),
        "only the quantities of i": (field.lhs, y.lhs.func(j, i)),
        "rests on another sum": (infection.lhs, sp.Sum(link * field.lhs, (j, 1, N))),
        "over all nodes, or over all states": (y.lhs, sp.Sum(y.rhs.function, (Z, 1, 1))),
        "that index has no value": (field.lhs, sp.Sum(y.lhs * y.lhs.subs(j, other), (other, 1, N))),
        "in the equation of an edge": (motion.lhs, motion.rhs - joint**2),
    }
    for reason, sides in refused.items():
        with pytest.raises(MethodError, match=reason):
            derived.replace(sp.Eq(*sides))
    unsolved = {
        "keep the sum of P at 1": (motion.lhs, motion.rhs - joint),
        "from S to I is -": (infection.lhs, infection.rhs - BETA),
        "with nobody infected": (infection.lhs, infection.rhs + MU / 100),
    }
    for reason, sides in unsolved.items():
        with pytest.raises(MethodError, match=reason):
            solvers.threshold(SIS, REGULAR["table"], derived.replace(sp.Eq(*sides)))


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_a_step_and_an_update_take_complex_steps(clock):
    model = models.uau_sis(clock=clock)
    model = model.bind(**dict.fromkeys(model.parameters, 0.3))
    system, rng = system_of(model, REGULAR["network"]), np.random.default_rng(0)
    point = system.begin(rng.dirichlet(np.ones(len(system.states)), 9).T)
    messages = system.messages(*system.split(point))
    for function, at in ((system.advance, point), (lambda x: system.update(x)[0], messages)):
        way = at * rng.random(len(at))
        slope = (function(at + 1e-6 * way) - function(at - 1e-6 * way)) / 2e-6
        assert function(at + 1e-30j * way).imag * 1e30 == pytest.approx(slope, abs=1e-8)
