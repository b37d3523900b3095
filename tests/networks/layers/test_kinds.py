"""Layers with weights and directions, groups, activities and snapshots."""

import json
import pickle
from itertools import combinations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from betac.common.features import Feature
from betac.networks import (
    ActivityDriven,
    Groups,
    JointDegrees,
    Layer,
    Multiplex,
    NetworkError,
    Snapshots,
    ring,
)

ARCS = [("a", "b", 2.0), ("b", "a", 3.0), ("b", "c", 0.5)]


def digraph():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(ARCS)
    return graph


def mixed():
    return Multiplex(
        contact=nx.path_graph("cba"),
        flow=Layer(digraph(), weight=True, directed=True),
        homes=Groups([("a", "b", "c"), ("a", "c")]),
        chat=ActivityDriven({"a": 0.1, "b": 0.2, "c": 0.3}, links=2),
        days=Snapshots([nx.Graph([("a", "b")]), Layer(digraph(), False, True)]),
    )


@pytest.mark.parametrize(
    "form", [lambda g: g, nx.to_numpy_array, nx.to_pandas_adjacency, nx.to_pandas_edgelist]
)
def test_every_source_gives_the_arcs_of_networkx(form):
    layer = Layer(form(digraph()), weight=True, directed=True)
    network = Multiplex(contact=layer, nodes="abc")
    assert (network.contact.toarray() == nx.to_numpy_array(digraph())).all()
    assert (layer.incoming.toarray() == nx.to_numpy_array(digraph()).T).all()
    assert (layer.degree.tolist(), layer.out_degree.tolist()) == ([1, 1, 1], [1, 2, 0])


def test_undirected_weights_are_neither_doubled_nor_lost():
    graph = nx.karate_club_graph()
    expected = nx.to_numpy_array(graph)
    for source in (graph, expected, graph.to_directed(), nx.to_pandas_edgelist(graph)):
        layer = Layer(source, weight=True).over(tuple(graph))
        assert (layer.incoming.toarray() == expected).all()
    twice = nx.MultiGraph([(0, 1, {"hours": 2}), (1, 0, {"hours": 3}), (1, 1, {"hours": 1})])
    assert Layer(twice, weight="hours").incoming.toarray().tolist() == [[0, 5], [5, 0]]
    assert Layer(nx.path_graph(2), directed=True).incoming.toarray().tolist() == [[0, 1], [1, 0]]


def test_every_kind_follows_the_networks_nodes():
    network = mixed()
    assert network.nodes == ("c", "b", "a")
    assert network.layers == ("contact", "flow", "homes", "chat", "days")
    assert (network.layer("flow").toarray() == nx.to_numpy_array(digraph(), list("cba"))).all()
    assert network.connections("homes").members.toarray().tolist() == [[1, 1, 1], [1, 0, 1]]
    assert network.connections("homes").by_size[2].tolist() == [1, 0, 1]
    assert network.connections("chat").activities.tolist() == [0.3, 0.2, 0.1]
    assert network.at(2).degree("days").tolist() == [0, 1, 1]
    assert network.at(3).connections("days").out_degree.tolist() == [0, 2, 1]
    assert (network.period(), network.period(["flow"])) == (2, 1)


def test_features_are_those_of_the_layers_asked_for():
    network = mixed()
    assert network.features(["contact"]) == set()
    assert network.features(["homes"]) == {Feature.NAMED_LAYERS, Feature.GROUPS}
    assert network.features(["days"]) >= {Feature.SNAPSHOTS, Feature.DIRECTIONS}
    assert JointDegrees.regular(3).features(["contact"]) == {Feature.DEGREE_TABLE}
    with pytest.raises(NetworkError, match=r'no layer .awareness.*"contact" or "flow" or "homes"'):
        network.features(["awareness"])


def test_it_pickles_prints_and_stays_frozen():
    network = pickle.loads(pickle.dumps(mixed()))
    assert network == mixed() and repr(network) == repr(mixed())
    assert json.loads(json.dumps(network.summary()))["homes"]["groups"] == 2
    assert all(repr(network.connections(name)) for name in network.layers)
    with pytest.raises(ValueError, match="read-only"):
        network.connections("chat").activities[0] = 1


def test_the_fingerprint_tells_names_kinds_and_weights_apart():
    layers = [ring(5), Layer(ring(5), True), Layer(2 * ring(5), True), Layer(ring(5), False, True)]
    layers += [Snapshots([ring(5)]), Groups(nx.cycle_graph(5).edges), ActivityDriven([1] * 5)]
    found = {
        Multiplex(**{name: layer}).fingerprint for layer in layers for name in ("contact", "x")
    }
    assert len(found) == 2 * len(layers)
    assert Multiplex(contact=Layer(ring(5))) == Multiplex(contact=ring(5))
    assert Multiplex(x=ring(5), y=ring(5, 4)) == Multiplex(y=ring(5, 4), x=ring(5))


@pytest.mark.parametrize("arcs", [False, True])
def test_edges_are_split_by_the_layers_that_hold_them(arcs):
    rng = np.random.default_rng(1)
    dense = {name: rng.random((9, 9)) * (rng.random((9, 9)) < 0.3) for name in "xyz"}
    network = Multiplex(**{name: Layer(a, True, True) for name, a in dense.items()})
    expected = {}
    for i, j in np.argwhere(~np.eye(9, dtype=bool)).tolist():
        if kind := tuple(n for n, a in dense.items() if a[j, i] or (a[i, j] and not arcs)):
            expected.setdefault(kind, []).append((i, j))
    kinds = network.edge_kinds("zyx", arcs)
    assert {k.layers: list(zip(*k.matrix.nonzero(), strict=True)) for k in kinds} == expected
    for kind in kinds:
        assert kind.weights("y").tolist() == [dense["y"][j, i] for i, j in expected[kind.layers]]


def test_a_table_and_its_network_have_the_same_kinds_of_edge():
    table = JointDegrees({(3, 4, 1): 1})
    for each in (table, table.sample(20, rng=1)):
        found = [(k.layers, k.count[0]) for k in each.edge_kinds({"contact", "awareness"})]
        assert found == [(("awareness",), 2), (("contact",), 3), (("awareness", "contact"), 1)]
        assert [k.count[0] for k in each.edge_kinds(["contact"])] == [4]


def as_sets(groups):
    return [frozenset(groups.nodes[i] for i in np.flatnonzero(r)) for r in groups.members.toarray()]


def test_triangles_agree_with_networkx():
    graph = nx.les_miserables_graph()
    expected = [frozenset(c) for c in nx.enumerate_all_cliques(graph) if len(c) == 3]
    found = as_sets(Groups.triangles(graph))
    assert len(found) == len(expected) and set(found) == set(expected)


def test_a_hypergraph_keeps_its_lone_nodes_and_loses_repeats():
    edges = SimpleNamespace(members=lambda: [{1, 2, 3}, {3, 2, 1}, {4}])
    groups = Groups(SimpleNamespace(nodes=[5, 4, 3, 2, 1], edges=edges))
    assert (groups.nodes, as_sets(groups)) == ((5, 4, 3, 2, 1), [{1, 2, 3}])
    assert (groups.cleaning.duplicates_merged, groups.cleaning.loops_dropped) == (1, 1)


@pytest.mark.parametrize("count", [4, 14])
def test_random_groups_are_different_and_equally_likely(count):
    rng, draws = np.random.default_rng(1), 400
    found = [set(as_sets(Groups.random(6, count / 2, rng=rng))) for _ in range(draws)]
    assert {len(each) for each in found} == {count}
    seen = [sum(frozenset(group) in each for each in found) for group in combinations(range(6), 3)]
    chance = count / 20
    assert np.abs(np.array(seen) / draws - chance).max() < 4 * np.sqrt(
        chance * (1 - chance) / draws
    )


def test_the_mean_degree_of_an_activity_driven_layer():
    activities = np.array([0.9, 0.5, 0.2, 0.0])
    chooses = np.outer(activities * 2 / 3, np.ones(4)) * (1 - np.eye(4))
    expected = (1 - (1 - chooses) * (1 - chooses.T)).sum(axis=1)
    assert ActivityDriven(activities, links=2).degree == pytest.approx(expected)


@pytest.mark.parametrize("exponent", [0, 1, 2.1])
def test_activities_follow_their_power_law(exponent):
    drawn = ActivityDriven.power_law(5000, exponent, low=0.01, high=0.5, rng=1).activities
    grid = np.geomspace(0.01, 0.5, 2000)
    mass = integrate.cumulative_trapezoid(grid**-exponent, grid, initial=0)
    assert stats.kstest(drawn, lambda a: np.interp(a, grid, mass / mass[-1])).pvalue > 1e-3


def test_an_activity_driven_layer_of_a_million_nodes_is_only_its_activities():
    network = Multiplex(contact=ActivityDriven(np.full(10**6, 0.1), links=3))
    assert network.summary()["contact"]["mean_degree"] == pytest.approx(0.6, rel=1e-5)
    assert len(pickle.dumps(network)) < 13 * 10**6


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Layer([[0, -1], [1, 0]], weight=True), "from 0 up, not -1"),
        (lambda: Layer([[0, np.inf], [1, 0]], weight=True), "finite"),
        (lambda: Layer([[0, np.nan], [1, 0]], weight=True), "not nan"),
        (lambda: Layer(digraph(), weight="hours"), "no attribute 'hours'. It has 'weight'"),
        (lambda: Layer(ring(3), weight=[1, 2, 3]), "weight= is True"),
        (lambda: Layer(pd.DataFrame({"t": [1], "a": [1], "b": [2]})), '"source" and "target"'),
        (lambda: Layer(pd.DataFrame({"a": [1], "b": [2]}), weight=True), "No column"),
        (lambda: Layer(pd.DataFrame({"a": [1], "b": [None]})), "lacks a node"),
        (lambda: Groups([(1, 2, 1)]), "repeats 1"),
        (lambda: Groups([1, 2, 3]), "tuple of its members"),
        (lambda: Groups(nx.path_graph(3)), "triangles"),
        (lambda: Groups.random(4, 30), "only 4 different"),
        (lambda: ActivityDriven([0.5, 1.5]), "from 0 to 1, not 1.5"),
        (lambda: ActivityDriven([0.5, np.nan]), "not nan"),
        (lambda: ActivityDriven(0.5), "for each node"),
        (lambda: ActivityDriven([0.5, 0.5], links=2), "Lower links"),
        (lambda: Multiplex(ring(3), ActivityDriven({0: 1, 1: 1})), "no activity, such as 2"),
        (lambda: Multiplex(contact=[nx.path_graph(3)] * 3), "Snapshots"),
        (lambda: Snapshots([]), "no snapshots"),
        (lambda: Snapshots(ring(3)), "a layer for each step"),
        (lambda: Snapshots([ring(3), ring(4)]), "3 rows"),
        (lambda: Multiplex(contact=ring(3), directed=True), "Layer"),
        (lambda: Multiplex(**{"a,b": ring(3)}), "one word"),
        (lambda: mixed().layer("homes"), "no fixed edges"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(NetworkError, match=message):
        build()
