"""The graphical construction against exact chains, and the choice of it for a scan."""

from collections import Counter

import numpy as np
import pytest
import sympy as sp
from exact_chain import ExactChain, p_value
from tiny_cases import CASES, START, declared

from betac import networks
from betac.solvers.inputs.start import Start
from betac.theory import Model, Transition, contact, models, population, spontaneous
from betac.validation.engines.binding import Binding
from betac.validation.engines.general.code.source import CHANGING
from betac.validation.engines.graphical import rules
from betac.validation.engines.graphical.engine import GraphicalRuns
from betac.validation.engines.threads import ThreadPool
from betac.validation.thresholds.experiment import Experiment
from betac.validation.thresholds.replicas import cheapest_replicas

RING = networks.Multiplex.identical(networks.ring(6))


def quiet(_):
    pass


def last_configurations(bound, network, start, words):
    """For each binding, from one run of each word, as only those are independent."""
    tables, rng = rules.tabulated([Binding.of(m, network) for m in bound]), np.random.default_rng(1)
    names, alike = np.array(bound[0].states), 64 // len(bound)
    first = Start.of(bound[0], network, start).configurations(range(64), rng)
    seen = [Counter() for _ in bound]
    for word in range(words):
        runs = GraphicalRuns(*tables, first, alike, np.zeros((len(names), 0), int), 1, rng)
        runs.advance(2, 1.5, quiet)
        for number, counter in enumerate(seen):
            bits = runs._runs.planes[:, : len(network)] >> number * alike + word % alike & 1
            counter[tuple(names[bits.argmax(axis=0)].tolist())] += 1
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("case", [name for name, case in CASES.items() if not case.stepwise])
def test_each_binding_follows_its_own_chain_or_the_model_is_declined(case, monkeypatch):
    monkeypatch.setattr(rules, "_tosses", lambda _: 1 + len(case) % 2)
    model, network = declared(case, "continuous"), CASES[case].network
    fixed = all(
        cause.kind in ("spontaneous", "contact") and not cause.rate.has(*CHANGING)
        for cause in model.structure.causes
    )
    assert rules.supports(Binding.of(model, network)) == fixed
    if fixed:
        bound = [model.bind(beta=np.array([0.6, 0.05, 0, 0.6])), model]
        laws = [ExactChain(m, network).after({("I", "S", "A", "S"): 1.0}, 3) for m in bound]
        for own, seen in enumerate(last_configurations(bound, network, START, 3000)):
            assert p_value(seen, laws[own]) > 1e-4 > p_value(seen, laws[1 - own])


def test_more_sets_of_states_than_a_vector_holds():
    stages = [f"I{n}" for n in range(8)]
    moves = [Transition("S", "I0", contact(0.8, layer="contact", by=stages[4:]))]
    moves += [
        Transition(a, b, spontaneous(2)) for a, b in zip(stages, [*stages[1:], "S"], strict=True)
    ]
    model = Model(states=("S", *stages), infected=stages, transitions=moves)
    pair = networks.Multiplex.identical(1 - np.eye(2))
    (seen,) = last_configurations([model], pair, {"I2": [0]}, 2000)
    assert p_value(seen, ExactChain(model, pair).after({("I2", "S"): 1.0}, 3)) > 1e-4


def test_revived_runs_have_the_quasi_stationary_mean():
    nodes, betas, rng = 12, (0.02, 0.06, 0.1, 0.2), np.random.default_rng(1)
    complete = networks.Multiplex.identical(1 - np.eye(nodes))
    model = models.sis(clock="continuous", mu=1)
    tables = rules.tabulated([Binding.of(model.bind(beta=beta), complete) for beta in betas])
    words = (
        GraphicalRuns(*tables, np.ones((64, nodes)), 16, np.array([[0], [1]]), 32, rng)
        for _ in range(24)
    )
    cases = np.array([word.advance(600, 2, quiet)[100:, :, 1] for word in words])
    assert cases.min() == 1
    means, n = cases.reshape(24, -1, 4, 16).mean(axis=(1, 3)), np.arange(1, nodes + 1)
    for beta, found in zip(betas, means.T, strict=True):
        up = beta * n * (nodes - n)
        values, vectors = np.linalg.eig(np.diag(up[:-1], -1) + np.diag(n[1:], 1) - np.diag(up + n))
        exact = np.average(n, weights=abs(vectors[:, values.real.argmax()]))
        assert abs(found.mean() - exact) < 4 * found.std(ddof=1) / np.sqrt(24) < 0.04 * exact


def test_it_is_chosen_only_where_it_applies_and_pays():
    def coupled(model, low, high):
        with ThreadPool(1, False, "") as pool:
            experiment = Experiment(model, RING, "beta", None, pool, 1)
            positions, start = np.log(np.geomspace(low, high, 8)), experiment.start(None, 0)
            return cheapest_replicas(
                experiment, positions, start, experiment.infected[:, None], 0.02
            ).coupled

    sis = models.sis(clock="continuous", mu=1)
    assert coupled(sis, 1, 2)
    assert not coupled(sis, 500, 1000)  # Nearly every proposal would fail.
    assert not coupled(models.sis(mu=1), 0.5, 0.7)
    imported = Transition(
        "S", "I", contact(sp.Symbol("beta"), layer="contact", by="I"), population(0.1, by="I")
    )
    moves = [imported, Transition("I", "S", spontaneous(1))]
    assert not coupled(Model(states=("S", "I"), infected="I", transitions=moves), 1, 2)
