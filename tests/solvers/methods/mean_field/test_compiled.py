"""The compiled iteration gives what NumPy gives."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from user_cases import sais

from betac import solvers, theory
from betac.networks import JointDegrees, Layer, Multiplex
from betac.solvers.methods.mean_field import method, system
from betac.solvers.methods.mean_field.compiled import iteration
from betac.theory import Model, contact, models, population, spontaneous
from betac.theory import Transition as T

NETWORK = Multiplex(
    Layer(nx.gnm_random_graph(70, 250, seed=1, directed=True), directed=True),
    nx.gnm_random_graph(70, 150, seed=2),
)
beta, p = sp.symbols("beta p")
LATENT = Model(
    states=tuple("SEIR"),
    infected=("E", "I"),
    stages=[
        [
            T("S", {"E": p, "I": 1 - p}, contact(beta, layer="contact", by="I")),
            T("S", "R", population(0.3, by="I")),
            T("E", "I", spontaneous(0.5)),
            T("I", "R", spontaneous(0.3)),
            T("R", "S", spontaneous(0.2)),
        ]
    ],
)
MODELS = {
    "self_awareness": models.self_awareness(
        lam=0.2, delta=0.6, mu=0.4, gamma=0.2, kappa=0.2, sigma=0.5, m=0.1
    ),
    "rates by degree": models.heterogeneous_response(lam=0.3, delta=0.5, mu=0.4, alpha=1),
    "values by node": LATENT.bind(p=np.linspace(0, 1, 70)),
    "sais": pytest.param(sais(), marks=pytest.mark.slow),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_sweep_side_by_side(model, monkeypatch):
    critical = solvers.threshold(model, NETWORK).value
    betas = np.array([0, 0.5, 0.98, 1.02, 2, 4]) * critical
    expected = [solvers.steady_state(model.bind(beta=b), NETWORK) for b in betas]
    solved = []

    def counted(*arguments):
        solved.extend(found := iteration.iterate(*arguments))
        return found

    monkeypatch.setattr(method, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(method, "iterate", counted)
    table = solvers.sweep(solvers.steady_state, model, NETWORK, {"beta": betas}, workers=1)
    assert sum(each.shares is not None for each in solved) >= 5
    assert table.infected.values == pytest.approx([s.infected for s in expected], rel=1e-9)
    assert table.aware.values == pytest.approx([s.aware for s in expected], rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("passes", [4, 2000])
@pytest.mark.parametrize("model", list(MODELS.values())[:3], ids=list(MODELS)[:3])
def test_a_large_network_with_and_without_newtons_help(model, passes, monkeypatch):
    def solved():
        value = solvers.threshold(model, NETWORK).value
        return [value, *solvers.steady_state(model.bind(beta=1.2 * value), NETWORK).by_node()]

    expected = solved()
    monkeypatch.setattr(system, "_LARGE", 0)
    monkeypatch.setattr(iteration, "_MOST_PASSES", passes)
    assert solved() == pytest.approx(expected, rel=1e-9)


def test_a_sweep_by_degree_is_solved_point_by_point():
    over = {"beta": [0.2, 0.5]}
    model = models.sis(clock="continuous", mu=0.6)
    table = solvers.sweep(solvers.steady_state, model, JointDegrees.regular(6), over, workers=1)
    assert table.infected.values == pytest.approx([0.5, 0.8])


@pytest.mark.slow
def test_a_small_problem_waits_for_no_compiler():
    code = (
        "import sys, networkx as nx; from betac import networks, solvers, theory;"
        "network = networks.Multiplex.identical(nx.cycle_graph(300));"
        "model = theory.models.uau_sis(lam=0.4, delta=0.6, mu=0.4, gamma=0.5);"
        "solvers.threshold(model, network);"
        "solvers.sweep(solvers.steady_state, model, network, {'beta': [0.1, 0.5]}, workers=1);"
        "print('numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["False"], done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [LATENT.bind(beta=0.3, p=np.linspace(0, 1, 70)), sais().bind(beta=0.3)]
)
def test_a_long_run_goes_on_in_the_kernel(model, monkeypatch):
    plain = solvers.trajectory(model, NETWORK, duration=5)
    monkeypatch.setattr(system, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(system, "flows_of", None)
    found = solvers.trajectory(model, NETWORK, duration=5)
    assert found.probabilities == pytest.approx(plain.probabilities, abs=1e-10)


def sis(rate, clock="discrete"):
    moves = [T("S", "I", contact(rate, layer="contact", by="I")), T("I", "S", spontaneous(0.3))]
    given = {"stages": [moves]} if clock == "discrete" else {"transitions": moves}
    return Model(states=("S", "I"), infected="I", **given).bind(beta=0.6)


def with_poisson_escape(model):
    derived = theory.derive(model, "mmca")
    (escape,) = derived["definitions"].equations
    tries = sp.Sum(1 - escape.rhs.function, *escape.rhs.limits)
    return derived.replace(sp.Eq(escape.lhs, sp.exp(-tries)))


LINKS = nx.to_numpy_array(nx.gnm_random_graph(70, 150, seed=2))
LINKS[0] = LINKS[:, 0] = 0
ISOLATED = Multiplex(contact=LINKS)
WEIGHTED = Multiplex(contact=Layer(LINKS * np.linspace(0.3, 1, 70), weight=True, directed=True))
CASES = {
    "weights": lambda: (sis(beta), WEIGHTED, "mmca"),
    "senders": lambda: (sis(beta / theory.sender(theory.k2), "continuous"), ISOLATED, "mmca"),
    "both ends": lambda: (
        sis(beta * 3 / (2 + theory.k2 * theory.sender(theory.k1))),
        NETWORK,
        "mmca",
    ),
    "a share": lambda: (sis(beta * sp.exp(-theory.share(by="I"))), NETWORK, "mmca"),
    "isolated nodes": lambda: (sis(beta / theory.k2, "continuous"), ISOLATED, "mmca"),
    "replaced": lambda: (sis(beta), NETWORK, with_poisson_escape(sis(beta))),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_kernels_run_whatever_the_program_holds(case, monkeypatch):
    model, network, how = case()

    def run():
        return solvers.trajectory(model, network, how, duration=3).probabilities

    def rest():
        return solvers.steady_state(model, network, how).probabilities

    plain_run, plain_rest = run(), rest()
    monkeypatch.setattr(system, "_LARGE", 0)
    monkeypatch.setattr(system, "fixed_point", None)
    assert rest() == pytest.approx(plain_rest, abs=1e-9)
    monkeypatch.setattr(system, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(system.MeanField, "_rates", None)
    assert run() == pytest.approx(plain_run, abs=1e-9)


@pytest.mark.slow
def test_each_lane_has_its_own_factors_by_edge(monkeypatch):
    model, betas = sis(beta ** (1 / theory.weight)), np.linspace(0.05, 0.9, 6)
    expected = [solvers.steady_state(model.bind(beta=b), WEIGHTED).infected for b in betas]
    monkeypatch.setattr(method, "_WORTH_COMPILING", 0)
    monkeypatch.setattr(system.MeanField, "at_rest", None)
    table = solvers.sweep(solvers.steady_state, model, WEIGHTED, {"beta": betas}, workers=1)
    assert table.infected.values == pytest.approx(expected, abs=1e-10)


@pytest.mark.slow
def test_a_kernel_does_not_hide_a_rate_out_of_range(monkeypatch):
    monkeypatch.setattr(system, "_WORTH_COMPILING", 0)
    with pytest.raises(theory.ModelError, match="between 0 and 1"):
        solvers.trajectory(sis(beta * (1 + theory.share(by="I"))), NETWORK, duration=30)


def test_the_source_can_be_read_and_only_its_comments_hold_the_users_names():
    lines = solvers.generated_source(LATENT.bind(beta=0.3, p=0.5), NETWORK).splitlines()
    legend = "\n".join(line for line in lines if line.startswith("#"))
    code = "\n".join(line for line in lines if not line.startswith("#"))
    assert "def at_rest(" in code and "def advance(" in code
    for name in ("beta", "contact"):
        assert name in legend and name not in code


def test_equations_without_a_kernel_say_why():
    with pytest.raises(theory.MethodError, match=r"run in NumPy.*with the time"):
        solvers.generated_source(sis(beta * sp.cos(theory.time) ** 2), NETWORK)
    with pytest.raises(theory.MethodError, match=r"run in NumPy.*by degree"):
        solvers.generated_source(sis(beta), JointDegrees.regular(4), "hmf")
