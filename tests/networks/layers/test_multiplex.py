import json
import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from betac.networks import Layer, Multiplex, NetworkError, NetworkWarning, Snapshots, ring


def test_graphs_are_matched_by_label(edges):
    awareness, contact = [("c", "a"), ("a", "x")], [("a", "b"), ("b", "c"), ("c", "a")]
    network = Multiplex(awareness=nx.Graph(awareness), contact=nx.Graph(contact))
    assert network.nodes == ("a", "b", "c", "x")
    assert edges(network, "awareness") == edges(awareness)
    assert edges(network, "contact") == edges(contact)
    assert network.degree("awareness").tolist() == [2, 0, 1, 1]
    assert network.shared.nnz == 2
    assert network.overlap == 1 / 4
    summary = json.loads(json.dumps(network.summary()))
    assert summary["contact"]["nodes_on_this_layer_only"] == 1
    assert summary["contact"]["mean_square_degree"] == 3
    assert summary["degree_correlation"] == pytest.approx(
        np.corrcoef([2, 0, 1, 1], [2, 2, 2, 0])[0, 1]
    )


@pytest.mark.parametrize(
    "form", [np.array, list, sparse.csr_array, sparse.coo_matrix, sparse.lil_array]
)
def test_arrays_become_simple_graphs_and_the_changes_are_counted(form):
    with pytest.warns(NetworkWarning, match="weights of the contact layer and the directions"):
        network = Multiplex(contact=form([[1, 2.5, 0], [2.5, 0, 0], [0, 1, 0]]))
    layer = network.contact
    assert layer.toarray().tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    assert isinstance(layer, sparse.csr_array)
    assert (layer.dtype, layer.indices.dtype, layer.indptr.dtype) == (float, np.int32, np.int32)
    assert network.awareness.shape == (3, 3) and network.awareness.nnz == 0
    done = network.cleaning("contact")
    assert (done.loops_dropped, done.directions_ignored, done.weights_ignored) == (1, 1, 2)
    assert done.duplicates_merged == 0


def test_multigraphs_and_zero_weights(edges):
    graph = nx.MultiGraph([(0, 1), (1, 0), (2, 2), (1, 2, {"weight": 0})])
    network = Multiplex(contact=graph)
    assert edges(network) == edges([(0, 1)])
    done = network.cleaning("contact")
    assert (done.duplicates_merged, done.loops_dropped, done.zero_weights_dropped) == (1, 1, 1)


def test_an_array_keeps_its_rows_beside_a_graph(edges):
    network = Multiplex(awareness=ring(3), contact=nx.Graph([("c", "a")]), nodes="abc")
    assert network.nodes == ("a", "b", "c")
    assert edges(network) == edges([("a", "c")])
    assert Multiplex(awareness=ring(3), contact=nx.Graph([(2, 0)])).nodes == (0, 1, 2)


@pytest.mark.parametrize(
    "graph", [nx.karate_club_graph(), nx.gnm_random_graph(300, 900, seed=1), nx.empty_graph(3)]
)
def test_cores_agree_with_networkx(graph):
    assert Multiplex(contact=Layer(graph, weight=False)).core("contact").tolist() == list(
        nx.core_number(graph).values()
    )


def test_it_cannot_be_changed_even_after_pickling():
    original = Multiplex(nx.path_graph("abcd"), nx.cycle_graph("abcd"))
    network = pickle.loads(pickle.dumps(original))
    assert network == original and hash(network) == hash(original)
    with pytest.raises(AttributeError):
        network.contact = None
    for array in (network.contact.data, network.shared.indices, network.degree("contact")):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 5


def test_the_fingerprint_follows_the_structure_alone():
    path, cycle = nx.path_graph(4), nx.cycle_graph(4)
    fingerprint = Multiplex(path, cycle).fingerprint
    assert Multiplex(nx.path_graph("abcd"), nx.cycle_graph("abcd")).fingerprint == fingerprint
    assert Multiplex(nx.to_numpy_array(path), ring(4)).fingerprint == fingerprint
    assert Multiplex(cycle, path).fingerprint != fingerprint


def test_completion_copies_missing_nodes_with_their_edges(edges):
    network = Multiplex(nx.Graph([(1, 2), (2, 3), (3, 9)]), nx.Graph([(1, 3), (2, 8)])).completed()
    assert edges(network, "awareness") == edges([(1, 2), (2, 3), (3, 9), (2, 8)])
    assert edges(network, "contact") == edges([(1, 3), (2, 8), (3, 9)])


def test_it_prints_its_counts():
    network = Multiplex.identical(ring(1200))
    assert "1,200" in repr(network) and "1,200" in network._repr_html_()


@pytest.mark.parametrize(
    ("other", "message"),
    [("0123", 'share only 0 .* 1 and "1"'), (range(1, 5), "from 0 and the other")],
)
def test_labels_that_do_not_match_draw_a_warning_at_the_callers_line(other, message):
    with pytest.warns(NetworkWarning, match=message) as caught:
        Multiplex(nx.path_graph(4), nx.path_graph(other))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("form", [lambda array: array, Layer])
@pytest.mark.parametrize("label", [int, str])
def test_a_graph_beside_its_own_shuffled_matrix_draws_a_warning_whose_remedy_works(form, label):
    edges = nx.random_regular_graph(4, 30, seed=1).edges
    graph = nx.Graph((label(u), label(v)) for u, v in edges)
    array = form(nx.adjacency_matrix(graph))
    with pytest.warns(NetworkWarning, match=r"nodes=list\(graph\)") as caught:
        assert Multiplex(array, graph).overlap < 0.5
    assert len(caught) == 1
    assert Multiplex(array, graph, nodes=list(graph)).overlap == 1


def test_an_array_that_lines_up_or_has_other_edges_draws_no_warning():
    graph = nx.Graph(nx.random_regular_graph(4, 30, seed=1).edges)
    assert Multiplex(nx.adjacency_matrix(graph, range(30)), graph).overlap == 1
    assert Multiplex(ring(30), graph).overlap < 0.5


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda g: Multiplex.identical(g), "weight=True"),
        (lambda g: Multiplex(g, nx.bfs_tree(g, 0)), "weight=True, directed=True"),
        (lambda g: Multiplex(contact=Layer(g)), "weight=False"),
        (lambda g: Layer(nx.bfs_tree(g, 0), weight=False), "directed=True"),
        (lambda g: Multiplex(contact=Snapshots([g, g, g])), "weights of the snapshots"),
        (lambda g: Multiplex(ring(4)), r"Multiplex\(contact=layer\)"),
    ],
)
def test_what_is_dropped_unasked_is_told_once_at_the_callers_line(build, message):
    with pytest.warns(NetworkWarning, match=message) as caught:
        build(nx.karate_club_graph())
    assert [warning.filename for warning in caught] == [__file__]


def test_what_is_asked_for_draws_no_warning():
    assert Multiplex(awareness=ring(4)).contact.nnz == 0
    assert Layer([[0, 2], [0, 0]], weight=False, directed=False).degree.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Multiplex(), "no nodes"),
        (lambda: Multiplex(ring(3), ring(4)), "3 rows"),
        (lambda: Multiplex(np.ones((3, 2))), "square"),
        (lambda: Multiplex("edges.csv"), "networks.read"),
        (lambda: Multiplex([[0, np.nan], [1, 0]]), "NaN"),
        (lambda: Multiplex(ring(3), nodes="aab"), "repeats"),
        (lambda: Multiplex(ring(3), nodes="ab"), "2 labels"),
        (lambda: Multiplex(sparse.coo_array((10**12, 10**12))), "limit"),
        (lambda: Multiplex.identical(ring(3)).degree("social"), '"awareness" or "contact"'),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(NetworkError, match=message):
        build()


def test_a_degree_table_needs_no_heavy_import(save):
    code = (
        "import sys; from betac import networks; networks.read_degrees(sys.argv[1]);"
        "print({'numba', 'pandas', 'networkx', 'openpyxl', 'sympy'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, save("k1,k2,p\n2,3,1\n")]
    assert subprocess.check_output(command, text=True).strip() == "set()"


def test_kernels_compile_where_no_cache_can_be_kept():
    from betac.common.jit import kernel

    names = {}
    exec("def double(x): return 2 * x", names)  # Without a source file, numba has no cache.
    assert kernel(names["double"])(2) == 4
