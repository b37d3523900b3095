"""Both eliminations against the edge's own equations."""

import numpy as np
import pytest

from betac.solvers.methods.pair.edge_chains import Evolution, Moves
from betac.theory import derive, models
from betac.theory.methods.pair.evolution import flows_of

STATES = np.array([(0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (2, 0), (2, 2)])


@pytest.mark.parametrize("edges", [1, 70])
@pytest.mark.parametrize("discrete", [True, False])
@pytest.mark.parametrize("imaginary", [0, 0.1j])
@pytest.mark.parametrize("compiled", [pytest.param(True, marks=pytest.mark.slow), False])
def test_each_edge_is_at_rest(edges, discrete, imaginary, compiled):
    rng, ends = np.random.default_rng(1), []
    for class_of in ([0, 1, 1], [0, 1, 2]):
        real, other = rng.random((2, len(STATES), max(class_of) + 1, edges))
        values = real + imaginary * other
        totals = np.add.reduceat(values, [0, 2, 5])[STATES[:, 0]]
        ends.append(Moves(values / totals, STATES, np.array(class_of)))
    printed = derive(models.sir(clock="discrete" if discrete else "continuous"), "pair")._system
    evolution = Evolution(flows_of(printed), printed.states, discrete)
    joint = evolution.stationary(*ends, compiled=compiled)
    assert joint.sum(axis=(0, 1)) == pytest.approx(np.ones(edges), abs=1e-14)
    after = evolution.change(joint, *ends, compiled=compiled)
    assert after == pytest.approx(joint * discrete, abs=1e-14)
