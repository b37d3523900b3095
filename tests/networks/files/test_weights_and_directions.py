"""Each format keeps weights and directions by its own definition, on request."""

import h5py
import networkx as nx
import numpy as np
import pytest
from scipy import io, sparse

from betac.networks import Layer, Multiplex, NetworkError, NetworkWarning, read

ARCS = [(1, 2, 2.5), (2, 1, 0.5), (2, 3, 4.0), (4, 3, 1.0)]


def dense(graph):
    return nx.to_numpy_array(graph, [1, 2, 3, 4])


def matlab_7_3(graph, path):
    matrix = sparse.csc_array(dense(graph))
    with h5py.File(path, "w", userblock_size=512) as file:
        group = file.create_group("A")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=4)
        group.update(
            data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8")
        )
        file["ages"] = np.ones((2, 4))
        file["ages"].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "net": nx.write_pajek,
    "dicts": nx.write_edgelist,
    "edges": nx.write_weighted_edgelist,
    "multiline": nx.write_multiline_adjlist,
    "csv": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    "grid": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "mtx": lambda graph, path: io.mmwrite(path, sparse.coo_array(dense(graph))),
    "mat": lambda graph, path: io.savemat(path, {"A": dense(graph), "n": 4}),
    "struct.mat": lambda g, path: io.savemat(path, {"P": {"A": sparse.csc_array(dense(g))}}),
    "hdf5.mat": matlab_7_3,
}


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
@pytest.mark.parametrize("name", WRITERS)
def test_what_other_programs_write(name, kind, tmp_path):
    (graph := kind()).add_weighted_edges_from(ARCS)
    WRITERS[name](graph, path := tmp_path / f"a.{name}")
    network = read(contact=path, weight=True, directed=graph.is_directed())
    assert network.nodes == (1, 2, 3, 4)
    assert network.contact.toarray().tolist() == dense(graph).tolist()
    with pytest.warns(NetworkWarning, match="weight=True") as heard:
        simple = read(contact=path)
    assert len(heard) == 1 and ("directed=True" in str(heard[0].message)) == graph.is_directed()
    assert simple.plain and simple == read(contact=path, weight=False, directed=False)


GRAPHML = """<graphml><graph edgedefault="undirected"><node id="1"/><node id="2"/><node id="3"/>
<edge source="1" target="2"/><edge source="3" target="2" directed="true"/></graph></graphml>"""
GEXF = """<gexf><graph defaultedgetype="directed"><nodes><node id="1"/><node id="2"/><node id="3"/>
</nodes><edges><edge source="1" target="2" type="mutual"/><edge source="3" target="2"/></edges>
</graph></gexf>"""


@pytest.mark.parametrize(
    "content",
    [
        GRAPHML,
        GEXF,
        "*Vertices 3\n*Edges\n1 2\n*Arcs\n3 2\n",
        "*Vertices 3\n*Arcslist\n1 2\n2 1\n3 2\n",
        "Source,Target,Type\n1,2,Undirected\n3,2,Directed\n",
        "% asym unweighted\n1 2\n2 1\n3 2\n",
        "#LAYERS\nx,DIRECTED\n#EDGES\n1,2,x\n2,1,x\n3,2,x\n",
        "#made by\n# GMT today\n#\n1 2\n2 1\n3 2\n",
    ],
)
def test_an_edge_and_an_arc(content, save):
    network = read(contact=save(content), directed=True)
    assert network.contact.toarray().tolist() == [[0, 1, 0], [1, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize(
    "content",
    [
        "% sym positive\n1 2 3\n",
        "# Undirected graph: ../../data/x.txt\n1 2 3\n",
        "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 3\n",
        "*Vertices 2 1\n*Matrix\n3\n",
        "#EDGE ATTRIBUTES\nweight,NUMERIC\n#EDGES\n1,2,x,3\n2,1,x,3\n",
        "graph [ node [id 1] node [id 2] edge [source 1 target 2 value 3] ]",
    ],
)
def test_a_format_that_says_undirected_has_no_directions_to_keep(content, save):
    layer = read(contact=save(content), weight=True, directed=True).connections("contact")
    assert not layer.directed and layer.incoming.toarray().tolist() == [[0, 3], [3, 0]]


@pytest.mark.parametrize("name", ["gml", "graphml", "gexf", "dicts", "csv"])
def test_a_weight_by_name(name, tmp_path):
    graph = nx.Graph([(1, 2, {"hours": 3.0, "weight": 7.0}), (2, 3, {"hours": 0.5, "weight": 2.0})])
    WRITERS[name](graph, path := tmp_path / "a")
    assert read(contact=path, weight="hours") == Multiplex(contact=Layer(graph, "hours"))
    with pytest.raises(NetworkError, match=r"no weights named 'hour'. It has: .*weight"):
        read(contact=path, weight="hour")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 3\n", 'no weights.*weight="count"'),
        ("u,v,weight\n1,2,2\n2,3,\n", "missing .* line 3"),
        ("u,v,weight\n1,2,2\n2,3,-1\n", "0 or more.* line 3"),
    ],
)
def test_weights_that_cannot_be_kept(content, message, save):
    with pytest.raises(NetworkError, match=message):
        read(contact=save(content), weight=True)


def test_options_go_by_layer_in_one_file(save):
    path = save("layer,source,target,weight\nweb,1,2,5\nlunch,1,2,2\nlunch,2,3,3\n")
    options = {"weight": {"contact": True, "news": False}, "directed": {"news": True}}
    network = read(path, news="web", contact="lunch", **options)
    assert network.layers == ("contact", "news")
    assert network.layer("news").toarray().tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 0]]
    assert network.contact.toarray().tolist() == [[0, 2, 0], [2, 0, 3], [0, 3, 0]]
    with pytest.raises(NetworkError, match="keys must be among the layers: contact, news"):
        read(path, news="web", contact="lunch", weight={"nwes": True})
    with pytest.raises(NetworkError, match="Did you mean weight="):
        read(path, contact="lunch", weighted=True)


def test_matlab_variables_and_cells_are_layers(tmp_path):
    first, second = np.eye(3, k=1) + np.eye(3, k=-1), 1 - np.eye(3)
    cells = np.empty(2, object)
    cells[:] = [sparse.csc_array(first), sparse.csc_array(second)]
    for stored in ({"B": first, "A": second}, {"A": cells}, {"A": np.dstack([first, second])}):
        io.savemat(tmp_path / "a.mat", stored, do_compression=True)
        network = read(tmp_path / "a.mat", awareness=1, contact=2)
        assert network == Multiplex(first, second, nodes=[1, 2, 3])
    io.savemat(tmp_path / "a.mat", {"E": np.ones((5, 2))})
    with pytest.raises(NetworkError, match="E is 5 by 2"):
        read(contact=tmp_path / "a.mat")


def test_the_interactions_of_a_sif_file_may_be_layers(save, edges):
    path = save("a b\tpp\tc\td\nc\tpd\td\nalone\n", "a.sif")
    network = read(path, awareness="pd", contact="pp")
    assert network.nodes == ("a b", "alone", "c", "d")
    assert edges(network) == edges([("a b", "c"), ("a b", "d")])
    assert read(contact=path).contact.nnz == 6
