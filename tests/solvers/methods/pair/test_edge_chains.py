"""The compiled elimination against the edge's own equations, written with NumPy."""

import numpy as np
import pytest

from betac.solvers.methods.pair.edge_chains import Ends, edge_change, edge_stationary


@pytest.mark.parametrize("edges", [1, 8, 21])
@pytest.mark.parametrize("discrete", [True, False])
@pytest.mark.parametrize("imaginary", [0, 0.1j])
def test_each_edge_is_at_rest(edges, discrete, imaginary):
    real, other = np.random.default_rng(1).random((2, 2, 3, 3, 2, edges))
    moves = real + imaginary * other
    ends = Ends(*moves / moves.sum(axis=2, keepdims=True), np.array([0, 1, 1]))
    joint = edge_stationary(ends, discrete)
    assert joint.sum(axis=(0, 1)) == pytest.approx(np.ones(edges), abs=1e-14)
    assert edge_change(joint, ends, discrete) == pytest.approx(joint * discrete, abs=1e-14)
