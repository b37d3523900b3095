"""Degree tables of named layers, directions, groups and activities."""

import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from betac.common.features import Feature
from betac.networks import JointDegrees, Layer, Multiplex, NetworkError, Snapshots, ring

TITLES = ["contact", "flow.in", "flow.out", "homes.groups3", "homes.groups4", "chat.activity"]
ROWS = {(3, 1, 4, 1, 0, 0.25): 0.25, (4, 4, 1, 2, 1, 0.5): 0.25, (2, 2, 2, 0, 1, 0.0): 0.5}


def test_a_table_of_every_kind():
    table = JointDegrees(ROWS, TITLES, links=2)
    assert table.layers == ("contact", "flow", "homes", "chat")
    assert table.connections("flow").out_degree.tolist() == [2, 4, 1]
    assert table.degree("homes").tolist() == [1, 1, 3]
    assert table.connections("homes").by_size[3].tolist() == [0, 1, 2]
    assert table.degree("chat") == pytest.approx(2 * (np.array([0, 0.25, 0.5]) + 0.1875))
    assert table.features(["flow"]) >= {Feature.DIRECTIONS, Feature.NAMED_LAYERS}
    assert pickle.loads(pickle.dumps(table)) == table != JointDegrees(ROWS, TITLES, links=3)
    assert "groups" in repr(table)


def test_a_sample_has_exactly_the_rows_drawn_in_the_right_shares():
    network = JointDegrees(ROWS, TITLES, links=2).sample(3000, rng=1)
    arcs, members = network.layer("flow"), network.connections("homes").members
    sizes = members.sum(axis=1)
    columns = [network.degree("contact"), arcs.sum(axis=0), arcs.sum(axis=1)]
    columns += [(sizes == 3) @ members, (sizes == 4) @ members]
    seen = Counter(zip(*columns, network.connections("chat").activities, strict=True))
    assert seen.keys() == ROWS.keys() and not arcs.diagonal().any()
    assert stats.chisquare([seen[r] for r in ROWS], [3000 * p for p in ROWS.values()]).pvalue > 1e-3
    assert JointDegrees.of(network) == JointDegrees(seen, TITLES, links=2)


@pytest.mark.parametrize("n", [9, 12, 300])
def test_small_and_dense_samples_repeat_no_arc_and_no_group(n):
    network = JointDegrees({(4, 4, 5): 1}, ["x.in", "x.out", "y.groups3"]).sample(n, rng=n)
    assert set(network.degree("x")) == set(network.connections("x").out_degree) == {4}
    rows = network.connections("y").members.toarray()
    assert set(rows.sum(axis=0)) == {5} and set(rows.sum(axis=1)) == {3}
    assert len(np.unique(rows, axis=0)) == len(rows)


def test_three_layers_keep_their_shared_edges():
    table = JointDegrees({(4, 5, 3, 1, 2): 1}, ["x", "y", "z", "y&x", "x&y&z"])
    network = table.sample(40, rng=1)
    assert JointDegrees.of(network) == table
    for layers, counts in [("xyz", [1, 2, 1, 1, 2]), ("xy", [1, 2, 3]), ("z", [3])]:
        for each in (table, network):
            assert [kind.count[0] for kind in each.edge_kinds(layers)] == counts


def test_the_two_usual_layers_by_name_are_the_usual_table():
    named = JointDegrees({(3, 2, 1): 1}, ["contact", "awareness", "contact&awareness"])
    assert named == JointDegrees({(2, 3, 1): 1})
    assert JointDegrees({3: 1}, ["contact"]) == JointDegrees.of(
        Multiplex(contact=nx.complete_graph(4))
    )


def test_any_number_of_marginals_are_coupled():
    given = {"x": {1: 1, 2: 1}, "y": {3: 1, 4: 3}, "contact": JointDegrees.regular(5)}
    ranked = {(5, 1, 3): 1, (5, 1, 4): 1, (5, 2, 4): 2}
    apart = {(5, 1, 3): 1, (5, 1, 4): 3, (5, 2, 3): 1, (5, 2, 4): 3}
    for coupling, rows in (("identical", ranked), ("independent", apart)):
        expected = JointDegrees(rows, ["contact", "x", "y"])
        assert JointDegrees.from_marginals(**given, coupling=coupling) == expected


@pytest.mark.parametrize("layer", [Layer(ring(5), weight=True), Snapshots([ring(5)])])
def test_a_table_does_not_stand_in_for_weights_or_snapshots(layer):
    network = Multiplex(awareness=layer, contact=ring(5))
    table = JointDegrees.of(network)
    assert table.features(["contact"]) == {Feature.DEGREE_TABLE}
    for use in (table.features, lambda: table.sample(10)):
        with pytest.raises(NetworkError, match="cannot describe"):
            use()
    assert JointDegrees.of(network, ["contact"]) == JointDegrees({(0, 2): 1})


@pytest.mark.parametrize(
    ("rows", "titles", "message"),
    [
        ({(1, 2): 1}, ["x.in", "x.out"], "two ends"),
        ({(1, 2): 1}, ["x.in", "y"], "both x.in and x.out"),
        ({(1, 2): 1}, ["x", "x"], "none twice"),
        ({(1, 2): 1}, ["x"], "1 numbers"),
        ({(1, 2): 1}, ["x", "x&y"], "do not fit"),
        ({1: 1}, ["x.groups"], "groups3"),
        ({2: 1}, ["x.activity"], "from 0 to 1"),
    ],
)
def test_bad_columns_are_refused(rows, titles, message):
    with pytest.raises(NetworkError, match=message):
        JointDegrees(rows, titles)
