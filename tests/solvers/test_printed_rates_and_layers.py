"""Every kind of rate, on every kind of layer: the solvers solve what the derivations print."""

import shutil
from contextlib import suppress
from itertools import product

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from notation import beta, compile_latex, delta, gamma, lam, mu, too_wide
from printed import Printed
from printed_threshold import assert_printed_motion, assert_printed_threshold
from random_models import random_model, random_network, seeds
from scipy.integrate import solve_ivp

from betac import solvers, theory
from betac.networks import ActivityDriven, Groups, Layer, Multiplex, Snapshots
from betac.theory import (
    MethodError,
    Model,
    Transition,
    contact,
    degree,
    fraction,
    group,
    k1,
    k2,
    models,
    neighbours,
    population,
    sender,
    share,
    spontaneous,
    time,
    weight,
)
from betac.theory.algebra.symbols import Average, Quantity

J = sp.Symbol("J")
VALUES = {"beta": 0.3, "mu": 0.4, "lam": 0.6, "delta": 0.2, "gamma": 0.25, "J": 0.7}
AWARE = ("A", "I")
TALK = nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2), (3, 4), (4, 5)])
TOUCH = nx.Graph([(0, 1), (1, 2), (1, 3), (2, 3), (1, 4), (4, 5)])
ARCS = nx.DiGraph([(0, 1), (1, 2), (2, 0), (1, 3), (3, 4), (4, 1), (4, 5), (5, 4), (2, 1)])
for _graph in (TOUCH, ARCS):
    nx.set_edge_attributes(_graph, {e: 0.3 + 0.1 * n for n, e in enumerate(_graph.edges)}, "weight")
LAYERS = {
    "plain": Layer(TOUCH, weight=False),
    "weighted": Layer(TOUCH, weight=True),
    "directed": Layer(ARCS, weight=False, directed=True),
    "weighted arcs": Layer(ARCS, weight=True, directed=True),
    "activity": ActivityDriven(np.linspace(0.1, 0.6, 6), links=2),
    "snapshots": Snapshots([Layer(TOUCH, weight=True), Layer(nx.cycle_graph(6))]),
    "groups": Groups([(0, 1), (1, 2, 3), (3, 4), (0, 4), (1, 3), (2, 3, 4, 5), (1, 5)]),
}


def met(rate, by="I"):
    return contact(rate, layer="contact", by=by)


def seen(by, layer="contact"):
    return neighbours(layer=layer, by=by)


INFECTIONS = {
    "plain": met(beta),
    "risk": met(beta * sp.exp(-J * seen("I") / (1 + k2))),
    "risk on the other layer": met(beta * sp.exp(-J * seen("I", "awareness") / k1)),
    "aware neighbours": met(beta / (1 + J * seen(AWARE))),
    "aware friends": met(beta / (1 + seen(AWARE, "awareness") + J * seen("S"))),
    "saturation": spontaneous(beta * seen("I") / (1 + J * seen("I"))),
    "two layers": spontaneous(beta * sp.Min(1, (seen("I") + seen("I", "awareness")) * J)),
    "through the healthy": met(beta * share(by="I"), "S"),
    "share": spontaneous(beta * (1 - sp.exp(-J * share(by="I"))) * share(by="S")),
    "population": population(beta / (1 + seen("A")), by="I"),
    "lockdown": met(sp.Piecewise((beta * J, share(by="A") > 0.2), (beta, True))),
    "sender": met(beta / (1 + sender(k1)) / k1),
    "sender and receiver": met(beta / (k1 + sender(k1))),
    "sender and count": met(beta / (sender(k1) + seen(AWARE, "awareness"))),
    "weight": met(beta * weight**2 / (J + weight)),
    "rule": fraction(0.4, layer="contact", by="I", rate=beta),
    "rule and count": fraction(0.4, layer="contact", by="I", rate=beta / (1 + seen("A"))),
}


def model(infection, clock="discrete", told=None, recovery=mu):
    told = told or contact(lam, layer="awareness", by=AWARE)
    careful = type(infection)(**vars(infection) | {"rate": gamma * infection.rate})
    awareness = [Transition("S", "A", told), Transition("A", "S", spontaneous(delta))]
    disease = [Transition("S", "I", infection), Transition("A", "I", careful)]
    disease.append(Transition("I", {"A": J, "S": 1 - J}, spontaneous(recovery)))
    stages = {"stages": [awareness, disease]}
    timing = stages if clock == "discrete" else {"transitions": awareness + disease}
    declared = Model(states=("S", "A", "I"), aware=AWARE, infected="I", **timing)
    return declared.bind(**{name: VALUES[name] for name in declared.parameters})


def network(kind="plain", layer="contact"):
    return Multiplex(**{"awareness": TALK, "contact": LAYERS["plain"], layer: LAYERS[kind]})


def check(declared, on, method, closure=None):
    assert_printed_motion(declared, on, method, closure, time=1)
    return assert_printed_threshold(declared, on, method, closure, rel=1e-8)


both_methods = pytest.mark.parametrize("method", ["mmca", "hmf"])
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("clock", "closure"),
    [
        ("discrete", "binomial"),
        pytest.param("continuous", "binomial", marks=slow),
        pytest.param("discrete", "mean", marks=slow),
    ],
)
@pytest.mark.parametrize("method", ["mmca", pytest.param("hmf", marks=slow)])
@pytest.mark.parametrize("name", INFECTIONS)
def test_every_rate(name, method, clock, closure):
    declared = model(INFECTIONS[name], clock)
    if (name, method, closure) == ("sender and count", "hmf", "binomial"):
        with pytest.raises(MethodError, match='closure="mean"'):
            theory.derive(declared, method)
    elif name.startswith("rule") and closure == "mean":
        assert theory.derive(declared, method, closure=closure).threshold is None
    elif (name, method) != ("weight", "hmf"):  # Degree classes know no weights.
        assert 0 < check(declared, network(), method, closure).value < np.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name", "method", "closure"),
    [
        ("weighted", "risk", "mmca", None),
        ("weighted arcs", "weight", "mmca", None),
        ("weighted arcs", "aware friends", "mmca", None),
        ("directed", "sender", "hmf", None),
        ("directed", "aware friends", "hmf", None),
        ("activity", "plain", "mmca", None),
        ("activity", "sender and receiver", "mmca", None),
        ("activity", "sender", "hmf", None),
        ("activity", "aware neighbours", "hmf", "mean"),
        ("snapshots", "risk", "mmca", None),
    ],
)
def test_every_layer(kind, name, method, closure):
    assert 0 < check(model(INFECTIONS[name]), network(kind), method, closure).value < np.inf


@both_methods
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_groups_and_a_named_layer(clock, method):
    told = group(lam / (1 + 1 / degree("my_teams")), layer="my_teams", by=AWARE)
    declared = model(group(beta, layer="contact", by="I"), clock, told)
    on = Multiplex(contact=LAYERS["groups"], my_teams=LAYERS["groups"])
    assert 0 < check(declared, on, method).value < np.inf


@slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_rate_and_layer_compiles_and_fits_the_page(tmp_path):
    cases = [(cause, "plain") for cause in INFECTIONS.values()]
    cases += [(INFECTIONS["sender"], kind) for kind in LAYERS if kind != "groups"]
    pages = []
    for (cause, kind), method in product(cases, ("mmca", "hmf")):
        with suppress(MethodError):
            found = theory.derive(model(cause), method, closure="binomial", network=network(kind))
            pages.append(found.latex())
    assert len(pages) > len(cases)
    assert too_wide(compile_latex(tmp_path, "\n\n".join(pages))) == []


def test_the_known_formulas():
    k, a, m = sp.Symbol("k"), sp.Symbol("a_{2}"), sp.Symbol("m_{2}")
    for method in ("hmf", "mmca"):
        (regular,) = theory.derive(models.risk_perception(), method)["regular"].equations
        assert regular.rhs == mu * sp.exp(J / k) / k
    perra = theory.derive(models.sis(), "hmf", network=network("activity")).threshold
    assert perra == mu / (m * (Average(a) + sp.sqrt(Average(a**2))))


def seasonal(wave, recovery=mu):
    moves = [Transition("S", "I", met(beta * wave)), Transition("I", "S", spontaneous(recovery))]
    return Model(states=("S", "I"), infected="I", transitions=moves).bind(mu=0.4)


@pytest.mark.slow
@both_methods
def test_a_seasonal_threshold_is_that_of_the_mean_rate(method):
    waves = seasonal(1 + sp.cos(2 * sp.pi * time / 7) / 2)
    assert theory.derive(waves, method).threshold == theory.derive(seasonal(1), method).threshold
    assert_printed_threshold(waves, network(), method)
    terms = seasonal(sp.Piecewise((1, sp.Mod(time, 4) < 1), (0.2, True)))
    assert_printed_threshold(terms, network(), method, rel=1e-3)


@pytest.mark.parametrize(
    ("declared", "on", "period"),
    [
        (model(met(beta)), network("snapshots"), 2),
        (seasonal(1, mu * (1 + sp.sin(sp.pi * time) / k2)), network(), 2.0),
    ],
    ids=["snapshots", "seasons that differ by node"],
)
def test_the_printed_linear_equations_neither_grow_nor_shrink_over_a_period(declared, on, period):
    found = solvers.threshold(declared, on)
    derived = theory.derive(declared, "mmca", network=on)
    *defined, motion = derived["linearisation"].equations
    (small,) = motion.lhs.atoms(Quantity)
    defined += derived["disease-free"].equations[:-2] if declared.aware else ()
    shares = {state: found.disease_free.by_node(state) for state in declared.states}

    def matrix(when):
        known = ({small.name: unit} for unit in np.eye(len(on)))
        readers = [Printed(derived, defined, declared, on, shares, when, each) for each in known]
        for reader in readers:
            reader.parameters["beta"] = found.value
        return np.column_stack([reader(motion.rhs) for reader in readers])

    if declared.clock == "discrete":
        carried = np.linalg.multi_dot([matrix(step) for step in reversed(range(period))])
    else:
        size = len(on)
        path = solve_ivp(
            lambda t, x: (matrix(t) @ x.reshape(size, size)).ravel(),
            (0, period),
            np.eye(size).ravel(),
            rtol=1e-6,
        )
        carried = path.y[:, -1].reshape(size, size)
    assert abs(np.linalg.eigvals(carried)).max() == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(8))
def test_random_declarations(seed):
    declared, method = random_model(seed), ("mmca", "hmf")[seed // 2 % 2]
    try:
        theory.derive(declared, method)
    except MethodError as refusal:
        assert "both a count of neighbours and the sender" in str(refusal)
    else:
        check(declared, random_network(seed, 6), method)
