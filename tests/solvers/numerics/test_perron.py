"""The largest eigenvalue on the matrices that mislead general solvers."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from betac.solvers.numerics.perron import perron, perron_of_matrix


def matrix_of(graph):
    return sparse.csr_array(nx.to_scipy_sparse_array(graph, dtype=float).T)


SOLVERS = {
    "symmetric": lambda m: perron(m.dot, m.shape[0], symmetric=True, matrix=lambda: m),
    "products": lambda m: perron(m.dot, m.shape[0]),
    "matrix": perron_of_matrix,
}


@pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)
@pytest.mark.parametrize(
    "piece",
    [
        nx.complete_graph(4),
        nx.cycle_graph(50),
        nx.star_graph(3),
        nx.star_graph(30),
        nx.path_graph(400),
    ],
)
def test_equal_components_get_equal_shares(piece, solve):
    matrix = matrix_of(nx.disjoint_union_all([piece, piece, piece, nx.path_graph(2)]))
    values, vectors = np.linalg.eigh(matrix_of(piece).toarray())
    value, vector = solve(matrix)
    assert value == pytest.approx(values[-1], rel=1e-11)
    shape = np.abs(vectors[:, -1]) / np.abs(vectors[:, -1]).max()
    assert vector / vector.max() == pytest.approx([*shape, *shape, *shape, 0, 0], abs=1e-5)
    assert np.array_equal(solve(matrix)[1], vector)


@pytest.mark.parametrize("name", ["symmetric", "matrix"])
def test_a_long_path(name):
    n = 20_000
    value, vector = SOLVERS[name](
        sparse.diags_array([1.0, 1.0], offsets=[1, -1], shape=(n, n)).tocsr()
    )
    assert value == pytest.approx(2 * np.cos(np.pi / (n + 1)), rel=1e-13)
    assert vector == pytest.approx(np.sin(np.pi * np.arange(1, n + 1) / (n + 1)), abs=1e-6)


@pytest.mark.parametrize("name", ["products", "matrix"])
def test_an_acyclic_matrix_has_the_eigenvalue_0(name):
    for graph in (nx.path_graph(300, nx.DiGraph), nx.gn_graph(200, seed=1)):
        assert SOLVERS[name](matrix_of(graph))[0] == 0


def test_a_directed_ring_has_the_geometric_mean_of_its_weights():
    weights = np.random.default_rng(1).uniform(0.1, 3, 1000)
    matrix = sparse.csr_array((weights, (np.arange(1000), np.roll(np.arange(1000), 1))))
    assert perron_of_matrix(matrix)[0] == pytest.approx(np.exp(np.log(weights).mean()), rel=1e-11)


def test_a_path_with_a_drift():
    matrix = sparse.diags_array([2.0, 0.5], offsets=[1, -1], shape=(200, 200))
    assert perron_of_matrix(matrix)[0] == pytest.approx(2 * np.cos(np.pi / 201), rel=1e-11)


def test_of_equal_cycles_in_a_row_the_last_one_leads():
    graph = nx.disjoint_union_all([nx.cycle_graph(3, nx.DiGraph)] * 3)
    graph.add_edges_from([(0, 3), (3, 6)])
    nx.add_path(graph, range(8, 400))
    value, vector = perron_of_matrix(matrix_of(graph))
    assert value == pytest.approx(1, rel=1e-12)
    assert vector / vector.max() == pytest.approx(1.0 * (np.arange(400) >= 6))


@pytest.mark.parametrize("seed", range(12))
def test_sparse_random_directed_matrices(seed):
    graph = nx.gnm_random_graph(120, 110 + 15 * seed, seed=seed, directed=True)
    matrix = matrix_of(graph)
    matrix.data = np.random.default_rng(seed).lognormal(size=matrix.nnz)
    parts = (list(part) for part in nx.strongly_connected_components(graph))
    expected = max(np.linalg.eigvals(matrix[p][:, p].toarray()).real.max() for p in parts)
    value, vector = perron_of_matrix(matrix)
    assert value == pytest.approx(expected, rel=1e-10)
    if expected > 0:
        assert matrix @ vector == pytest.approx(value * vector, abs=1e-9 * vector.max())
