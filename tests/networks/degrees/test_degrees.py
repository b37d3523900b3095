import math
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from betac.networks import JointDegrees, Multiplex, NetworkError, PowerLaw


def table(degrees):
    keys = zip(degrees.k1.tolist(), degrees.k2.tolist(), degrees.shared.tolist(), strict=True)
    return dict(zip(keys, degrees.weights.tolist(), strict=True))


def test_rows_are_merged_and_normalised():
    degrees = JointDegrees({(5, 5, 2): 4, (2, 3): 1, (2.0, 3, 0): 3, (9, 9): 0})
    assert table(degrees) == {(2, 3, 0): 0.5, (5, 5, 2): 0.5}
    assert len(degrees) == 2 and degrees.law is None and degrees.tabulated
    assert degrees.degree("contact").tolist() == [3, 5]
    assert degrees.overlap == pytest.approx(2 / 13)
    assert pickle.loads(pickle.dumps(degrees)) == degrees != JointDegrees.regular(5)


def test_a_network_is_measured_with_its_shared_edges():
    network = Multiplex(nx.path_graph(4), nx.star_graph(3))
    degrees = JointDegrees.of(network)
    assert table(degrees) == {(1, 3, 1): 0.25, (2, 1, 1): 0.25, (2, 1, 0): 0.25, (1, 1, 0): 0.25}
    assert degrees.overlap == pytest.approx(network.overlap)


@pytest.mark.parametrize(("coupling", "share"), [("identical", 1), ("independent", 0), (0.3, 0.3)])
def test_power_laws(coupling, share):
    degrees = JointDegrees.power_law(2.5, low=4, high=31, coupling=coupling)
    p = {k: k**-2.5 / sum(j**-2.5 for j in range(4, 32)) for k in range(4, 32)}
    expected = {(a, b, 0): p[a] * (share * (a == b) + (1 - share) * p[b]) for a in p for b in p}
    assert table(degrees) == pytest.approx({k: w for k, w in expected.items() if w}, rel=1e-13)
    assert degrees.law == PowerLaw(2.5, 4, 31, share)
    assert degrees == JointDegrees.power_law(2.5, low=4, n=1000, coupling=coupling)
    assert degrees.summary()["degree_correlation"] == pytest.approx(share, abs=1e-12)


@pytest.mark.parametrize("mean", [2, 6, 8, 10, 12, 30.5, 31])
def test_a_power_law_meets_its_mean(mean):
    degrees = JointDegrees.power_law(2.5, mean=mean, n=1000)
    assert degrees.weights @ degrees.k2 == pytest.approx(mean, rel=1e-12)
    assert degrees.k2.max() == 31 and degrees.law is None
    scaled = degrees.weights * degrees.k2**2.5
    assert scaled[1:] == pytest.approx(scaled[-1]) and scaled[0] <= scaled[-1] * (1 + 1e-12)


@pytest.mark.parametrize(("high", "coupling"), [(math.inf, 1), (10**30, 1), (10**4, 0)])
def test_a_huge_law_has_no_rows(high, coupling):
    degrees = JointDegrees.power_law(3.5, low=2, high=high, coupling=coupling)
    assert degrees and not degrees.tabulated and degrees.law.high == high
    assert "3.5" in repr(degrees) and pickle.loads(pickle.dumps(degrees)) == degrees
    with pytest.raises(NetworkError, match="too large to tabulate"):
        degrees.degree("contact")


@pytest.mark.parametrize("mean", [0, 0.01, 5, 900])
def test_poisson(mean):
    degrees = JointDegrees.poisson(mean)
    assert degrees.weights == pytest.approx(stats.poisson.pmf(degrees.k1, mean), rel=1e-9)


def test_unequal_marginals_are_matched_by_rank():
    degrees = JointDegrees.from_marginals({1: 1, 2: 1}, {10: 1, 20: 3})
    assert table(degrees) == {(1, 10, 0): 0.25, (1, 20, 0): 0.25, (2, 20, 0): 0.5}


@pytest.mark.parametrize("coupling", [0, 0.5, 1])
def test_coupling_keeps_both_marginals(coupling):
    first, second = JointDegrees.poisson(5), JointDegrees.power_law(3, low=3, high=100)
    joint = JointDegrees.from_marginals(first, second, coupling=coupling)
    for source, k in ((first, joint.k1), (second, joint.k2)):
        assert np.bincount(k, joint.weights)[source.k1] == pytest.approx(source.weights, abs=1e-14)


@pytest.mark.parametrize("as_table", [False, True])
def test_samples_follow_the_distribution(as_table):
    degrees = JointDegrees.power_law(2.5, low=3, high=8, coupling=0.4)
    expected = table(degrees)
    network = (JointDegrees(expected) if as_table else degrees).sample(20_000, rng=1)
    counts = np.bincount(9 * network.degree("awareness") + network.degree("contact"))
    seen = counts[9 * degrees.k1 + degrees.k2]
    assert seen.sum() == 20_000
    assert stats.chisquare(seen, 20_000 * degrees.weights).pvalue > 1e-3
    assert network.overlap < 0.001


@pytest.mark.parametrize("rows", [[(6, 6, 2)], [(4, 4, 4)], [(3, 5, 1), (8, 2, 2), (1, 1, 0)]])
def test_samples_keep_the_shared_edges_exactly(rows):
    network = JointDegrees(dict.fromkeys(rows, 1)).sample(60, rng=1)
    assert set(table(JointDegrees.of(network))) == set(rows)
    for layer in (network.awareness, network.contact):
        assert not layer.diagonal().any() and (layer != layer.T).nnz == 0


def test_a_seed_fixes_the_sample():
    degrees = JointDegrees.poisson(3, coupling="independent")
    assert degrees.sample(99, rng=4) == degrees.sample(99, rng=np.random.default_rng(4))
    assert degrees.sample(99, rng=4) != degrees.sample(99, rng=5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: JointDegrees({}), "empty"),
        (lambda: JointDegrees({3: 1}), r"\(k1, k2\)"),
        (lambda: JointDegrees([(2, 3)]), "dict"),
        (lambda: JointDegrees({(2.5, 3): 1}), "whole number"),
        (lambda: JointDegrees({(-1, 3): 1}), "whole number"),
        (lambda: JointDegrees({(2, 3): -1}), "count or a probability"),
        (lambda: JointDegrees({(2, 3): math.nan}), "count or a probability"),
        (lambda: JointDegrees({(2, 3, 3): 1}), "cannot have 3 shared"),
        (lambda: JointDegrees({(2, 10**9): 1}), "limit"),
        (lambda: JointDegrees.power_law(2.5, low=4), "high="),
        (lambda: JointDegrees.power_law(2.5, low=4, high=3), "high must"),
        (lambda: JointDegrees.power_law(1, low=1, high=math.inf), "no finite sum"),
        (lambda: JointDegrees.power_law(2.5, mean=40, n=1000), "to 31"),
        (lambda: JointDegrees.poisson(3, coupling="same"), "identical"),
        (lambda: JointDegrees.regular(3).sample(11), "two ends"),
        (lambda: JointDegrees.regular(6).sample(6), "more than 6 nodes"),
        (lambda: JointDegrees.regular(6).sample(10**12), "limit"),
        (lambda: JointDegrees.power_law(3, low=2, high=math.inf).sample(10), "high="),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(NetworkError, match=message):
        build()
