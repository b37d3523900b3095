"""Both eliminations against the edge's own equations."""

import numpy as np
import pytest

from betac.solvers.methods.pair.edge_chains import Moves, edge_change, edge_stationary

STATES = np.array([(0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (2, 0), (2, 2)])


@pytest.mark.parametrize("edges", [1, 8, 21])
@pytest.mark.parametrize("discrete", [True, False])
@pytest.mark.parametrize("imaginary", [0, 0.1j])
@pytest.mark.parametrize("compiled", [True, False])
def test_each_edge_is_at_rest(edges, discrete, imaginary, compiled):
    rng, ends = np.random.default_rng(1), []
    for class_of in ([0, 1, 1], [0, 1, 2]):
        real, other = rng.random((2, len(STATES), max(class_of) + 1, edges))
        values = real + imaginary * other
        totals = np.add.reduceat(values, [0, 2, 5])[STATES[:, 0]]
        ends.append(Moves(values / totals, STATES, np.array(class_of)))
    joint = edge_stationary(*ends, discrete, compiled)
    assert joint.sum(axis=(0, 1)) == pytest.approx(np.ones(edges), abs=1e-14)
    assert edge_change(joint, *ends, discrete) == pytest.approx(joint * discrete, abs=1e-14)
