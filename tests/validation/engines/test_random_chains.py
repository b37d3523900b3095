"""Random declarations: whichever engine runs one matches its exact chain, final sizes included."""

import numpy as np
import pytest
from exact_chain import ExactChain, last_configurations, p_value
from random_models import cases, random_model

from betac import networks
from betac.validation import simulate
from betac.validation.engines import choice

PATH, WEDGE = (
    np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]),
    np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]]),
)
ARCS = np.array([[0, 0.9, 0.2], [0.5, 0, 1], [0, 0.7, 0]])
#: The last two are for discrete time only.
CONTACTS = [
    PATH,
    1 - np.eye(3),
    networks.Layer(ARCS, weight=True, directed=True),
    networks.Snapshots([PATH, networks.Layer(ARCS, weight=True, directed=True)]),
    networks.ActivityDriven([0.9, 0.2, 0.5]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("seed",), cases("chain"))
def test_an_engine_follows_the_exact_chain(seed, monkeypatch):
    model, rng = random_model(seed), np.random.default_rng(seed)
    kinds = 3 if model.clock == "continuous" else 5 - any("sender" in f for f in model.features)
    network = networks.Multiplex(WEDGE, CONTACTS[rng.integers(kinds)])
    if rng.random() < 0.3:
        monkeypatch.setattr(choice, "FAST", ())
    monkeypatch.setattr("betac.validation.engines.discrete.rules.POOLED_FROM", seed % 3 * 2)
    nodes = (rng.choice(model.infected), model.states[0], rng.choice(model.states))
    nodes = tuple(map(str, nodes))
    start = {state: [n for n in range(3) if nodes[n] == state] for state in nodes}
    run = simulate(
        model, network, start=start, duration=3, replicas=3200, points=2, workers=1, rng=seed
    )
    ever = not model.endemic
    law = ExactChain(model, network, ever).after({nodes: 1.0}, 3)
    # Two thousand seeds then pass together with a chance of 98%.
    assert p_value(last_configurations(run, ever), law) > 1e-5
