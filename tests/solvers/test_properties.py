"""What must hold on any network, for any values."""

import networkx as nx
import numpy as np
import pytest
from catalogue import CONTACT_DRIVEN
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from betac import solvers
from betac.networks import Multiplex
from betac.theory import models

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
methods = st.sampled_from(["hmf", "mmca", "pair"])
shares = st.integers(5, 95).map(lambda percent: percent / 100)


@st.composite
def layers(draw):
    size = draw(st.integers(4, 30))
    return [
        nx.gnm_random_graph(size, draw(st.integers(least, 3 * size)), seed=draw(st.integers(0, 99)))
        for least in (0, size)
    ]


@st.composite
def bound_models(draw):
    model = draw(st.sampled_from(CONTACT_DRIVEN))
    return model.bind(**{parameter: draw(shares) for parameter in model.parameters})


def multiplex(graphs, **options):
    return Multiplex(awareness=graphs[0], contact=graphs[1], **options)


@pytest.mark.slow
@seeded
@given(bound_models(), layers(), methods, st.randoms(use_true_random=False))
def test_relabelling_changes_nothing(model, graphs, method, random):
    order = random.sample(range(len(graphs[0])), len(graphs[0]))
    first = multiplex(graphs)
    second = multiplex([nx.to_scipy_sparse_array(graph, order) for graph in graphs])
    values = [solvers.threshold(model, network, method).value for network in (first, second)]
    assert values[0] == pytest.approx(values[1], rel=1e-7)
    states = [solvers.steady_state(model, network, method) for network in (first, second)]
    assert states[0].probabilities[order] == pytest.approx(states[1].probabilities, abs=1e-8)


@pytest.mark.slow
@seeded
@given(bound_models(), layers(), methods, shares)
def test_probabilities_stay_normalised(model, graphs, method, infected):
    network = multiplex(graphs)
    path = solvers.trajectory(model, network, method, duration=5, infected=infected, points=6)
    for probabilities in (
        path.probabilities,
        solvers.steady_state(model, network, method).probabilities,
    ):
        assert probabilities.min() >= -1e-15
        assert probabilities.sum(axis=-1) == pytest.approx(1, abs=1e-9)


@pytest.mark.slow
@seeded
@given(
    st.sampled_from(["discrete", "continuous"]),
    layers(),
    st.sampled_from(["hmf", "mmca"]),
    st.tuples(*[shares] * 4),
)
def test_gamma_1_gives_plain_sis(clock, graphs, method, values):
    beta, mu, lam, delta = values
    plain = models.sis(clock=clock, beta=beta, mu=mu)
    coupled = models.uau_sis(clock=clock, beta=beta, mu=mu, lam=lam, delta=delta, gamma=1)
    network = multiplex(graphs)
    first, second = (solvers.threshold(model, network, method).value for model in (plain, coupled))
    assert first == pytest.approx(second, rel=1e-9)
    first, second = (
        solvers.steady_state(model, network, method).by_node() for model in (plain, coupled)
    )
    assert first == pytest.approx(second, abs=1e-9)


@pytest.mark.slow
@seeded
@given(bound_models(), layers(), methods)
def test_the_steady_state_turns_endemic_at_the_threshold(model, graphs, method):
    network = multiplex(graphs)
    value = solvers.threshold(model, network, method).value
    assume(value < (0.99 if model.clock == "discrete" else np.inf))
    below, above = (
        solvers.steady_state(model.bind(beta=value * f), network, method) for f in (0.9999, 1.0001)
    )
    assert below.infected == 0
    assert 0 < above.infected < 0.01
