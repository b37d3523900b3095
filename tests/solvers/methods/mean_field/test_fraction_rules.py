import networkx as nx
import numpy as np
import pytest

from betac import networks, solvers, theory
from betac.networks import JointDegrees, Multiplex
from betac.solvers.inputs.rates import neighbours_needed
from betac.theory import models

LACS = models.lacs(delta=0.8, mu=0.6)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 1 / 1.8, 0.56, 0.9])
@pytest.mark.parametrize("method", ["mmca", "hmf"])
def test_the_branches_on_a_regular_network(alpha, method):
    network = JointDegrees.regular(6).sample(100, rng=1)
    result = solvers.threshold(LACS.bind(alpha=alpha), network, method, closure="mean")
    expected = [(1 / 1.8, 0.6 * 1.8 / (0.8 * 6))] * (alpha <= 1 / 1.8) + [(0, 0.6 / 6)]
    found = [(branch.disease_free.aware, branch.value) for branch in result.branches]
    assert np.array(found) == pytest.approx(np.array(expected), rel=1e-10)
    assert result.value == result.branches[0].value


@pytest.mark.parametrize(("alpha", "delta"), [(0.3, 0.8), (0.5, 0.8), (0.5, 0.2)])
def test_the_binomial_closure_on_a_ring_gives_the_stable_lattice_roots(alpha, delta):
    model = models.lacs(strict=True, alpha=alpha, delta=delta, mu=0.6)
    result = solvers.threshold(model, Multiplex.identical(networks.ring(50)), closure="binomial")
    roots = [
        root for root in theory.lattice(model).numbers().roots if root.stable or root.aware == 0
    ]
    assert [branch.value for branch in result.branches] == pytest.approx(
        [float(root.threshold) for root in roots], rel=1e-10
    )


def test_ties():
    hundred = np.array([100, 0])
    assert list(neighbours_needed(0.07, hundred, strict=False)) == [7, 1]
    assert list(neighbours_needed(0.07, hundred, strict=True)) == [8, 1]
    tied = {"alpha": 0.5, "delta": 1, "mu": 0.6}
    found = [
        solvers.threshold(models.lacs(strict=s, **tied), JointDegrees.regular(4), closure="mean")
        for s in (False, True)
    ]
    assert [result.disease_free.aware for result in found] == [0.5, 0]


def test_a_node_without_awareness_neighbours_never_follows_the_rule():
    network = Multiplex(awareness=nx.path_graph(2), contact=nx.path_graph(3))
    for closure in ("mean", "binomial"):
        state = solvers.threshold(LACS.bind(alpha=0), network, closure=closure).disease_free
        assert state.by_node("aware") == pytest.approx([1 / 1.8, 1 / 1.8, 0])


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "aware"), [(0.2, True), (0.45, False)])
def test_the_threshold_from_a_start_parts_death_from_survival(alpha, aware):
    network = Multiplex.identical(
        JointDegrees.power_law(3, low=4, high=40).sample(1000, rng=1).contact
    )
    model = LACS.bind(alpha=alpha)
    result = solvers.threshold(model, network, infected=0.1)
    assert (result.disease_free.aware > 0.5) == aware
    assert solvers.threshold(model, network).disease_free.aware > 0.5
    below, above = (
        solvers.trajectory(
            model.bind(beta=f * result.value), network, duration=1500, infected=0.1, points=2
        ).infected[-1]
        for f in (0.98, 1.02)
    )
    assert below < 1e-7 < 1e-4 < above


def test_a_cycle_is_reported_as_a_cycle():
    """With δ = 1 the aware share x becomes 1 - x for as long as the rule fires."""
    model, degrees = models.lacs(alpha=0.1, delta=1, mu=0.6), JointDegrees.regular(6)
    start = {"infected": 0.0, "aware": 0.2, "closure": "mean"}
    state = solvers.steady_state(model.bind(beta=0.1), degrees, **start)
    assert (state.period, state.aware) == (2, pytest.approx(0.5))
    assert "cycle of 2" in repr(state)
    result = solvers.threshold(model, degrees, **start)
    assert result.disease_free.period == 2
    steps = [1 - 0.6 + 6 * result.value * unaware for unaware in (0.2, 0.8)]
    assert np.prod(steps) == pytest.approx(1, rel=1e-7)
