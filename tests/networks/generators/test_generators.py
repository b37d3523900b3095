from collections import Counter
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from networkx.algorithms.threshold import threshold_graph
from scipy import stats

from betac import networks
from betac.networks import NetworkError
from betac.networks.generators import wiring


def assert_simple(layer, degrees):
    assert layer.sum(axis=1).tolist() == list(degrees)
    assert set(layer.data) <= {1} and not layer.diagonal().any() and (layer != layer.T).nnz == 0


def pairs(layer):
    return frozenset((i, j) for i, j in zip(*layer.nonzero(), strict=True) if i < j)


def test_exactly_the_possible_sequences_are_wired():
    for degrees in product(range(5), repeat=5):
        if degrees[0] < max(degrees):
            continue
        if nx.is_graphical(degrees):
            assert_simple(networks.configuration_model(degrees, rng=1), degrees)
        else:
            with pytest.raises(NetworkError, match="No simple graph"):
                networks.configuration_model(degrees)


@pytest.mark.parametrize(
    "graph",
    [nx.star_graph(3000), threshold_graph("dii" * 15), nx.barabasi_albert_graph(500, 9, seed=1)],
)
def test_hubs_keep_their_degrees(graph):
    degrees = [k for _, k in graph.degree]
    assert_simple(networks.configuration_model(degrees, rng=1), degrees)


def test_a_repair_that_gives_up_still_ends_in_the_right_degrees(monkeypatch):
    monkeypatch.setattr(wiring._Stubs, "make_simple", lambda self: False)
    degrees = [0, 5, 1, 0, 3, 3, 2, 2, 2, 4]
    first, second = (networks.configuration_model(degrees, rng=seed) for seed in (1, 2))
    assert_simple(first, degrees)
    assert pairs(first) != pairs(second)


@pytest.mark.slow
def test_every_graph_of_a_sequence_is_equally_likely():
    degrees = [3, 3, 2, 2, 1, 1]
    graphs = [
        frozenset(chosen)
        for chosen in combinations(combinations(range(6), 2), 6)
        if np.bincount(np.ravel(chosen), minlength=6).tolist() == degrees
    ]
    rng = np.random.default_rng(1)
    seen = Counter(pairs(networks.configuration_model(degrees, rng=rng)) for _ in range(1500))
    assert set(seen) == set(graphs)
    assert stats.chisquare(list(seen.values())).pvalue > 1e-3


@pytest.mark.parametrize(("n", "k"), [(1, 0), (2, 1), (1000, 3), (500, 200), (300, 280), (50, 49)])
def test_random_regular(n, k):
    assert_simple(networks.random_regular(n, k, rng=1), [k] * n)


def test_erdos_renyi_joins_every_pair_with_the_same_chance():
    rng, draws = np.random.default_rng(1), 1000
    layers = [networks.erdos_renyi(6, 1.5, rng=rng).toarray() for _ in range(draws)]
    shares = np.mean(layers, axis=0)[np.triu_indices(6, 1)]
    assert np.abs(shares - 0.3).max() < 4 * np.sqrt(0.3 * 0.7 / draws)
    variance = np.var(np.sum(layers, axis=(1, 2)) / 2)
    assert variance == pytest.approx(15 * 0.3 * 0.7, rel=4 * np.sqrt(2 / draws))
    assert_simple(networks.erdos_renyi(7, 6), [6] * 7)


@pytest.mark.parametrize("k", [2, 4])
def test_ring(k):
    expected = nx.to_numpy_array(nx.circulant_graph(9, range(1, k // 2 + 1)))
    assert (networks.ring(9, k).toarray() == expected).all()


@pytest.mark.parametrize("count", [0, 7, 35])
def test_extra_links_are_all_new(count):
    base = networks.ring(10)
    more = networks.with_extra_links(base, count, rng=1)
    assert pairs(base) <= pairs(more) and more.nnz == 2 * (10 + count)


def test_extra_links_keep_a_graphs_labels():
    base = nx.path_graph("abcde")
    more = networks.with_extra_links(base, 3, rng=1)
    assert list(more) == list("abcde") and (len(base.edges), len(more.edges)) == (4, 7)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: networks.random_regular(5, 3), "two ends"),
        (lambda: networks.random_regular(10**6, 10**5), "limit"),
        (lambda: networks.configuration_model([10**9, 1]), "limit"),
        (lambda: networks.configuration_model([]), "list"),
        (lambda: networks.erdos_renyi(10, 12), "mean_degree"),
        (lambda: networks.erdos_renyi(10.5, 2), "whole number"),
        (lambda: networks.ring(10, 3), "even"),
        (lambda: networks.with_extra_links(networks.ring(10), 36), "Only 35"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(NetworkError, match=message):
        build()
