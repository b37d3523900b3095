"""The mean fields run their printed equations: an edit moves each answer as NumPy says it must."""

import pickle

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from betac import networks, solvers, theory, validation
from betac.theory import MethodError, ModelError, models

BETA, MU, DELTA = sp.symbols("beta mu delta")
GRAPH = nx.gnm_random_graph(14, 30, seed=3)
NETWORK = networks.Multiplex(nx.cycle_graph(14), GRAPH)
RING, CONTACTS = (nx.to_numpy_array(each) for each in (nx.cycle_graph(14), GRAPH))
DEGREES, SHARES = np.array([2.0, 3.0, 7.0]), np.array([0.5, 0.3, 0.2])
TABLE = networks.JointDegrees({(2, 2): 0.5, (3, 3): 0.3, (7, 7): 0.2})


def largest(matrix):
    return np.linalg.eigvals(matrix).real.max()


def iterated(step, start, steps=4000):
    for _ in range(steps):
        start = step(start)
    return start


def poisson_escape(model):
    derived = theory.derive(model, "mmca")
    (escape,) = derived["definitions"].equations
    tries = sp.Sum(1 - escape.rhs.function, *escape.rhs.limits)
    return derived.replace(sp.Eq(escape.lhs, sp.exp(-tries / sp.sqrt(theory.k2))))


def poisson_step(beta, mu, infected):
    escape = np.exp(-beta * (CONTACTS @ infected) / np.sqrt(CONTACTS.sum(axis=1)))
    return (1 - infected) * (1 - escape) + (1 - mu) * infected


def test_an_edited_escape_moves_the_threshold_the_steady_state_and_the_trajectory():
    model = models.sis(beta=0.5, mu=0.4)
    edited = poisson_escape(model)
    critical = 0.4 / largest(CONTACTS / np.sqrt(CONTACTS.sum(axis=1))[:, None])
    assert solvers.threshold(model, NETWORK, edited).value == pytest.approx(critical, rel=1e-9)
    assert solvers.threshold(model, NETWORK).value < 0.6 * critical
    rest = iterated(lambda x: poisson_step(0.5, 0.4, x), np.ones(14))
    assert solvers.steady_state(model, NETWORK, edited).by_node() == pytest.approx(rest, abs=1e-9)
    later = iterated(lambda x: poisson_step(0.5, 0.4, x), np.full(14, 0.1), 5)
    run = solvers.trajectory(model, NETWORK, edited, duration=5, infected=0.1)
    assert run[-1].by_node() == pytest.approx(later, abs=1e-12)
    number = solvers.reproduction(model, NETWORK, edited).number
    assert number == pytest.approx(0.5 / critical, rel=1e-9)


def test_the_gradient_is_that_of_the_edited_equations():
    model = models.sis(beta=0.5, mu=0.4)

    def prevalence(mu):
        return iterated(lambda x: poisson_step(0.5, mu, x), np.ones(14), 600).mean()

    def threshold(mu):
        return 1 / largest(CONTACTS / (mu * np.sqrt(CONTACTS.sum(axis=1)))[:, None])

    for name, quantity in (("prevalence", prevalence), ("threshold", threshold)):
        found = solvers.sensitivity(model, NETWORK, poisson_escape(model), name)
        steps = 1e-6 * np.eye(14)[:3]
        slopes = [(quantity(0.4 + step) - quantity(0.4 - step)) / 2e-6 for step in steps]
        assert found.by_node("mu")[:3] == pytest.approx(slopes, rel=1e-5)


def test_an_edited_mean_over_links_moves_the_theory_by_degree():
    """A neighbour has one link fewer to have been infected by: θ = ⟨(k - 1) ρ⟩/⟨k⟩."""
    model = models.sis(clock="continuous", beta=0.6, mu=1)
    derived = theory.derive(model, "hmf")
    (theta,) = derived["definitions"].equations
    infected, mean = derived.symbols[r"\rho^{I}_{\mathbf{k}}(t)"], theory.Average
    edited = derived.replace(sp.Eq(theta.lhs, mean((theory.k2 - 1) * infected) / mean(theory.k2)))
    first, second = SHARES @ DEGREES, SHARES @ DEGREES**2
    critical = solvers.threshold(model, TABLE, edited)
    assert critical.value == pytest.approx(first / (second - first), rel=1e-9)
    digits = solvers.threshold(model, TABLE, edited, digits=30).value
    assert float(digits) == pytest.approx(critical.value, rel=1e-12)

    def change(_, x):
        return 0.6 * DEGREES * (1 - x) * (SHARES @ ((DEGREES - 1) * x)) / first - x

    run = solve_ivp(change, (0, 200), np.full(3, 0.1), t_eval=[2, 200], rtol=1e-11, atol=1e-13).y
    found = solvers.trajectory(model, TABLE, edited, duration=2, infected=0.1)
    assert found[-1].by_node() == pytest.approx(run[:, 0], abs=1e-7)
    assert solvers.steady_state(model, TABLE, edited).by_node() == pytest.approx(
        run[:, 1], abs=1e-8
    )


def test_an_equation_of_motion_may_be_nonlinear_and_the_first_state_takes_the_rest():
    model = models.sis(clock="continuous", beta=0.5, mu=1)
    derived = theory.derive(model, "hmf")
    motion, infected = derived.equations[1], derived.symbols[r"\rho^{I}_{\mathbf{k}}(t)"]
    edited = derived.replace(sp.Eq(motion.lhs, motion.rhs - MU * infected - infected**2))
    assert sp.expand(sum(each.rhs for each in edited.equations)) == 0
    regular = networks.JointDegrees.regular(6)
    assert solvers.threshold(model, regular, edited).value == pytest.approx(2 / 6, rel=1e-9)
    # 3 (1 - x) - 2 - x = 0
    assert solvers.steady_state(model, regular, edited).infected == pytest.approx(0.25, abs=1e-10)


def test_a_misprint_in_an_equation_of_motion_is_solved_as_it_is_printed():
    """The recovered stay aware with the chance δ, where it should be 1 - δ."""
    model = models.uau_sis(beta=0.3, lam=0.6, delta=0.3, mu=0.4, gamma=0)
    derived = theory.derive(model, "mmca")
    motion, both = derived.equations[1], derived.symbols["p^{AI}_{i}(t)"]
    edited = derived.replace(sp.Eq(motion.lhs, motion.rhs + MU * (2 * DELTA - 1) * both))

    def step(shares):
        aware, ill = shares
        unaware = 1 - aware - ill
        silent = np.prod(1 - 0.6 * RING * (aware + ill), axis=1)
        escape = np.prod(1 - 0.3 * CONTACTS * ill, axis=1)
        caught = (0.3 * aware + silent * unaware) * (1 - escape)
        return 0.4 * 0.3 * ill + 0.7 * aware + (1 - silent) * unaware, 0.6 * ill + caught

    aware, ill = iterated(step, (np.zeros(14), np.ones(14)))
    found = solvers.steady_state(model, NETWORK, edited)
    assert found.by_node("AS") == pytest.approx(aware, abs=1e-9)
    assert found.by_node() == pytest.approx(ill, abs=1e-9)
    assert abs(found.infected - solvers.steady_state(model, NETWORK).infected) > 1e-3


def test_beta_need_not_stay_a_factor():
    model = models.sis(mu=0.4)
    derived = theory.derive(model, "mmca")
    (escape,) = derived["definitions"].equations
    edited = derived.replace(sp.Eq(escape.lhs, escape.rhs.xreplace({BETA: BETA / (1 + BETA)})))
    critical = brentq(lambda x: x / (1 + x) * largest(CONTACTS) - 0.4, 0, 1, xtol=1e-14)
    assert solvers.threshold(model, NETWORK, edited).value == pytest.approx(critical, rel=1e-9)


def test_an_escape_may_count_the_healthy_or_take_a_mean():
    model = models.sis(mu=0.4)
    derived = theory.derive(model, "mmca")
    (escape,) = derived["definitions"].equations
    sent = derived.symbols["p^{I}_{j}(t)"]
    own, healthy = derived.symbols["p^{I}_{i}(t)"], derived.symbols["p^{S}_{i}(t)"]
    by_the_healthy = escape.rhs.xreplace({sent: 1 - healthy.func(*sent.args)})
    found = solvers.threshold(model, NETWORK, derived.replace(sp.Eq(escape.lhs, by_the_healthy)))
    assert found.value == pytest.approx(0.4 / largest(CONTACTS), rel=1e-9)
    mixed = derived.replace(sp.Eq(escape.lhs, 1 - BETA * theory.Average(3 * own + own**2)))
    assert solvers.threshold(model, NETWORK, mixed).value == pytest.approx(0.4 / 3, rel=1e-9)


@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_the_printed_equations_put_back_give_the_same_numbers(method):
    """Our own letters step aside for these parameters, and the solver must follow them."""
    q, p, t = sp.symbols("q p t")
    model = theory.Model(
        states=["S", "I"],
        infected="I",
        stages=[
            [
                theory.Transition("S", "I", theory.contact(BETA * q, layer="contact", by="I")),
                theory.Transition("I", "S", theory.spontaneous(p * t)),
            ]
        ],
    ).bind(beta=0.5, q=0.7, p=0.6, t=0.5)
    derived = theory.derive(model, method)
    same = derived.replace(*derived["definitions"].equations, *derived.equations)
    same = pickle.loads(pickle.dumps(same))
    for question, member in ((solvers.threshold, "value"), (solvers.steady_state, "infected")):
        found, expected = (getattr(question(model, NETWORK, x), member) for x in (same, method))
        assert found == pytest.approx(expected, rel=1e-10)


def test_an_edited_derivation_prints_its_equations_and_no_stale_formula():
    edited = poisson_escape(models.sis())
    assert [step.name for step in edited] == ["definitions", "evolution", "threshold"]
    assert edited.threshold is None and not edited["threshold"].equations
    assert r"\sqrt{k_{2}}" in edited.latex() and "mmca (edited)" in repr(edited)
    result = solvers.threshold(models.sis(mu=0.4), NETWORK, edited)
    assert "mmca (edited)" in repr(result)
    assert pickle.loads(pickle.dumps(result)).method == edited.method != "mmca"


@pytest.mark.slow
def test_a_cross_check_and_a_sweep_take_an_edited_derivation(tmp_path):
    model = models.sis(mu=0.4)
    edited = poisson_escape(model)
    own = solvers.threshold(model, NETWORK, edited).value
    check = validation.cross_check(model, NETWORK, methods=["mmca", edited], precision=0.1, rng=1)
    assert check["mmca (edited)"].value == own > check["mmca"].value
    alone = validation.cross_check(model, NETWORK, methods=edited, precision=0.1, rng=1)
    assert alone.methods == ("mmca (edited)",)
    swept = solvers.sweep(solvers.threshold, model, NETWORK, {"mu": [0.2, 0.4]}, method=edited)
    assert swept["value"].values == pytest.approx([own / 2, own], rel=1e-9)
    swept.to_netcdf(tmp_path / "sweep.nc", engine="h5netcdf")


def test_faulty_edits_are_refused_by_name():
    model = models.sis(mu=0.4)
    derived = theory.derive(model, "mmca")
    (escape,) = derived["definitions"].equations
    sent = derived.symbols["p^{I}_{j}(t)"]
    faults = {
        "unknown symbol ζ": sp.Eq(escape.lhs, escape.rhs * sp.Symbol("zeta")),
        "No definition or equation of motion has the left side": sp.Eq(sp.Symbol("x"), 1),
        "not defined before it": sp.Eq(escape.lhs, escape.lhs**2),
        "depends on the time": sp.Eq(escape.lhs, escape.rhs * sp.cos(theory.time)),
        "takes equations": escape.rhs,
        "outside any sum": sp.Eq(escape.lhs, 1 - BETA * sent),
    }
    for words, each in faults.items():
        with pytest.raises(ValueError, match=words):
            derived.replace(each)
    with pytest.raises(ModelError, match="do not add up to 1"):
        derived.replace(*(sp.Eq(each.lhs, 2 * each.rhs) for each in derived.equations))
    imported = derived.replace(sp.Eq(escape.lhs, 0.99 * escape.rhs))
    with pytest.raises(MethodError, match="acts with nobody infected"):
        solvers.threshold(model, NETWORK, imported)
    for other in (theory.derive(model, "master"), theory.derive(model, "mmca", values=True)):
        with pytest.raises(MethodError, match="no equations that a solver runs"):
            other.replace(escape)


def test_edited_equations_are_refused_where_they_do_not_hold():
    model = models.sis(mu=0.4)
    edited = poisson_escape(model)
    with pytest.raises(MethodError, match="other states or transitions"):
        solvers.threshold(models.sis(clock="continuous", mu=0.4), NETWORK, edited)
    weighted = networks.Multiplex(contact=networks.Layer(CONTACTS / 2, weight=True))
    with pytest.raises(MethodError, match="differ in weighted layers"):
        solvers.threshold(model, weighted, edited)
    with pytest.raises(MethodError, match="edited equations"):
        solvers.finite_threshold(model, NETWORK, edited)


def test_the_infected_may_be_written_as_the_rest_of_the_healthy():
    model = models.uau_sis(beta=0.4, lam=0.6, delta=0.3, mu=0.4, gamma=0.2)
    derived = theory.derive(model, "mmca")
    aware = next(x for x in derived["definitions"].equations if x.rhs.is_Add)
    edited = derived.replace(sp.Eq(aware.lhs, 1 - derived.symbols["p^{US}_{i}(t)"]))
    for question, member in ((solvers.threshold, "value"), (solvers.steady_state, "infected")):
        found, expected = (getattr(question(model, NETWORK, x), member) for x in (edited, "mmca"))
        assert found == pytest.approx(expected, rel=1e-8) and expected > 0


def test_a_node_s_own_share_may_stand_in_its_escape():
    model = models.sis(beta=0.3, mu=0.4)
    derived = theory.derive(model, "mmca")
    (escape,) = derived["definitions"].equations
    factor = (1 - derived.symbols["p^{I}_{i}(t)"]) * (1 - theory.share(by="I") / 2)
    edited = derived.replace(sp.Eq(escape.lhs, escape.rhs.xreplace({BETA: BETA * factor})))

    def step(x):
        rates = 0.3 * (1 - x) * (1 - x.mean() / 2)
        return (1 - x) * (1 - np.prod(1 - rates[:, None] * CONTACTS * x, axis=1)) + 0.6 * x

    rest = iterated(step, np.full(14, 0.2), 500)
    assert solvers.steady_state(model, NETWORK, edited).by_node() == pytest.approx(rest, abs=1e-9)


def test_no_edit_is_printed_and_then_ignored():
    derived = theory.derive(models.sis(), "mmca")
    (escape,) = derived["definitions"].equations
    i, j, link = (derived.symbols[name] for name in ("i", "j", "b_{ji}"))
    healthy, infected = derived.equations
    faults = {
        "other indices": sp.Eq(escape.lhs, escape.rhs.xreplace({link: link.func(i, j)})),
        "over all nodes": sp.Eq(escape.lhs, sp.Product(escape.rhs.function, (j, 1, 5))),
        "left side of an equation of motion": sp.Eq(healthy.lhs, 1 - infected.lhs),
        "outside any sum": sp.Eq(infected.lhs, derived.symbols["p^{I}_{j}(t)"]),
        "belongs in a declared rate": sp.Eq(escape.lhs, escape.rhs * theory.sender(theory.k2)),
    }
    for words, each in faults.items():
        with pytest.raises(ModelError, match=words):
            derived.replace(each)
    derived = theory.derive(models.risk_perception(), "hmf")
    escape = derived["definitions"].equations[-1]
    count, _, degree = escape.rhs.limits[0]
    with pytest.raises(ModelError, match="from 0 to the number of trials"):
        derived.replace(sp.Eq(escape.lhs, sp.Sum(escape.rhs.function, (count, 1, degree))))


def test_edits_that_leave_the_range_of_a_share_are_refused():
    model = models.sis(beta=0.9, mu=0.4)
    derived = theory.derive(model, "mmca")
    (escape,) = derived["definitions"].equations
    first_order = 1 - sp.Sum(1 - escape.rhs.function, *escape.rhs.limits)
    with pytest.raises(ModelError, match="out of the range"):
        solvers.trajectory(model, NETWORK, derived.replace(sp.Eq(escape.lhs, first_order)))
    wrong_sign = derived.replace(sp.Eq(escape.lhs, escape.rhs.xreplace({BETA: -BETA})))
    with pytest.raises(MethodError, match="wrong sign"):
        solvers.threshold(model, NETWORK, wrong_sign)
