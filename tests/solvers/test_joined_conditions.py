"""Conditions that join a count with a share, a parameter or the time."""

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq
from scipy.stats import binom

from betac import networks, solvers, theory
from betac.theory import Model, Transition, contact, k1, neighbours, share, spontaneous

BETA = sp.Symbol("beta")
ILL = neighbours(layer="contact", by="I")
FOUR = networks.Multiplex.identical(nx.random_regular_graph(4, 12, seed=1))


def when(condition, then=1, otherwise=0):
    return sp.Piecewise((then, condition), (otherwise, True))


def careful(condition):
    catch = contact(when(condition, BETA / 2, BETA), layer="contact", by="I")
    stage = [Transition("S", "I", catch), Transition("I", "S", spontaneous(0.4))]
    return Model(states=("S", "I"), infected="I", stages=[stage]).bind(beta=0.3)


@pytest.mark.parametrize("method", ["hmf", "mmca"])
@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ((ILL >= 3) | (share(by="I") >= 0.6), lambda n, x: (n >= 3) | (x >= 0.6)),
        ((ILL >= 2) & (share(by="I") >= 0.1), lambda n, x: (n >= 2) & (x >= 0.1)),
    ],
)
def test_a_count_joined_with_a_share(condition, holds, method):
    counts = np.arange(5)

    def balance(x):
        chances = 1 - (1 - np.where(holds(counts, x), 0.15, 0.3)) ** counts
        return (1 - x) * (binom.pmf(counts, 4, x) @ chances) - 0.4 * x

    found = solvers.steady_state(careful(condition), FOUR, method).infected
    assert found == pytest.approx(brentq(balance, 0.2, 0.59), abs=1e-9)
    assert solvers.threshold(careful(condition), FOUR, method).value == pytest.approx(0.1)


@pytest.mark.parametrize("method", ["hmf", "mmca", "pair", "master"])
def test_a_count_joined_with_the_time(method):
    """Until the second step only the count matters, and from then on the condition always holds."""
    joined = careful((ILL >= 3) | (theory.time >= 2))
    run = solvers.trajectory(joined, FOUR, method, duration=3)
    early = solvers.trajectory(careful(ILL >= 3), FOUR, method, duration=3)
    assert run.infected[:3] == pytest.approx(early.infected[:3], abs=1e-12)
    assert run.infected[3] < early.infected[3] - 0.01


@pytest.mark.slow
def test_rounding_does_not_carry_a_certain_move_out_of_range():
    """People mask by conviction, by peers or by fear, and unmask with certainty otherwise."""
    masked, ill = ("MS", "MI", "MR"), ("NI", "MI")
    convinced, peers, fear = sp.symbols("l theta w")
    seen = neighbours(layer="awareness", by=masked) / k1
    on = (convinced > 0) | (seen >= peers) | (share(by=ill) >= fear)
    masking = [Transition("N" + x, "M" + x, spontaneous(when(on))) for x in "SIR"]
    masking += [Transition("M" + x, "N" + x, spontaneous(when(on, 0, 1))) for x in "SIR"]
    disease = [
        Transition(x + "S", x + "I", contact(rate, layer="contact", by=ill))
        for x, rate in (("N", 0.1), ("M", 0.05))
    ]
    disease += [Transition(x + "I", x + "R", spontaneous(0.2)) for x in "NM"]
    states = ("NS", "MS", "NI", "MI", "NR", "MR")
    model = Model(states=states, aware=masked, infected=ill, stages=[masking, disease])
    rng = np.random.default_rng(1)
    model = model.bind(
        l=1.0 * (rng.random(300) < 0.05),
        theta=rng.uniform(0.3, 0.9, 300),
        w=rng.uniform(0.02, 0.5, 300),
    )
    network = networks.Multiplex(*(nx.barabasi_albert_graph(300, 3, seed=n) for n in (1, 2)))
    shares = solvers.trajectory(model, network, start={"NI": 0.05}, duration=200).probabilities
    assert shares.min() >= 0
    assert shares.sum(axis=-1) == pytest.approx(1, abs=1e-12)
