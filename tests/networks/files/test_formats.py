import ast
import gzip
import pickle
import re
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from betac import networks
from betac.networks import Multiplex, NetworkError, NetworkWarning, read, ring, write

pytestmark = pytest.mark.usefixtures("routine_warnings_ignored")

GRAPH = nx.Graph([("Zoë", "Ann Lee"), ("Ann Lee", "NA"), ("NA", "Zoë"), ("NA", "Bob")])
GRAPH.add_node("alone")
MATRIX = nx.to_numpy_array(GRAPH)
FRAME = nx.to_pandas_adjacency(GRAPH)
NAMES, FROM_0, FROM_1 = tuple(GRAPH), tuple(range(5)), tuple(range(1, 6))

WRITERS = {
    "a.gml": (NAMES, lambda path: nx.write_gml(GRAPH, path)),
    "a.graphml": (NAMES, lambda path: nx.write_graphml(GRAPH, path)),
    "utf16.graphml": (NAMES, lambda path: nx.write_graphml(GRAPH, path, encoding="utf-16")),
    "a.net": (NAMES, lambda path: nx.write_pajek(GRAPH, path)),
    "symmetric.mtx": (FROM_1, lambda path: io.mmwrite(path, sparse.coo_array(MATRIX))),
    "general.mtx": (FROM_1, lambda p: io.mmwrite(p, sparse.coo_array(MATRIX), symmetry="general")),
    "array.mtx": (FROM_1, lambda path: io.mmwrite(path, MATRIX)),
    "csr.npz": (FROM_0, lambda path: sparse.save_npz(path, sparse.csr_array(MATRIX))),
    "coo.npz": (FROM_0, lambda path: sparse.save_npz(path, sparse.coo_matrix(MATRIX))),
    "dense.npz": (FROM_0, lambda path: np.savez(path, MATRIX)),
    "a.npy": (FROM_0, lambda path: np.save(path, MATRIX)),
    "dense.txt": (FROM_0, lambda path: np.savetxt(path, MATRIX)),
    "labelled.csv": (NAMES, FRAME.to_csv),
    "shuffled.csv": (NAMES, FRAME.iloc[:, ::-1].to_csv),
    "top.csv": (NAMES, lambda path: FRAME.to_csv(path, index=False)),
    "side.csv": (NAMES, lambda path: FRAME.to_csv(path, header=False)),
    "r.txt": (NAMES, lambda path: FRAME.to_csv(path, sep=" ", index_label=False)),
    "blanks.csv": (NAMES, FRAME.replace(0, np.nan).to_csv),
    "numbered.csv": (FROM_0, pd.DataFrame(MATRIX).to_csv),
    "labelled.xlsx": (NAMES, FRAME.to_excel),
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_other_programs_write(name, tmp_path, save):
    nodes, writer = WRITERS[name]
    writer(path := tmp_path / name)
    expected = Multiplex(contact=MATRIX, nodes=nodes)
    assert read(contact=path) == expected
    assert read(contact=save(gzip.compress(path.read_bytes(), mtime=0), "unnamed")) == expected
    assert read(contact=path).summary() == expected.summary()


def test_a_data_frame_may_be_a_matrix():
    assert read(contact=FRAME) == Multiplex(contact=GRAPH)
    assert read(contact=pd.DataFrame(MATRIX)) == Multiplex(contact=MATRIX)


def test_a_wide_matrix_needs_no_symmetry(tmp_path):
    matrix = np.random.default_rng(1).poisson(0.05, (250, 250))
    np.savetxt(tmp_path / "a", matrix, fmt="%d")
    with pytest.warns(NetworkWarning, match="diagonal"):
        assert read(contact=tmp_path / "a") == Multiplex(contact=(matrix + matrix.T) > 0)


@pytest.mark.parametrize(
    "content",
    [
        "*Network x\n*Vertices 4\n*Arcs\n1 2 1\n2 1\n1 4 0\n*Edges\n2 3 c Red\n",
        "*vertices 4\n*edgeslist\n2 1 3\n",
        "*Vertices 4\n*Matrix\n0 1 0 0\n1 0 1 0\n0 1 0 0\n0 0 0 0\n",
        "%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 2",
        "graph [ node [id 1] node [id 2] node [id 3] node [id 4] edge [source 1 target 2]\n"
        "edge [source 2 target 1] edge [source 2 target 3] edge [source 1 target 4 value 0] ]",
    ],
)
def test_corners_of_the_formats(content, save, edges):
    network = read(contact=save(content))
    assert network.nodes == (1, 2, 3, 4) and edges(network) == edges([(1, 2), (2, 3)])


@pytest.mark.parametrize(
    "content",
    [
        "#TYPE multiplex\n#LAYERS\nweb,DIRECTED\nlunch,UNDIRECTED\n#EDGE ATTRIBUTES\n"
        "weight,NUMERIC\n#EDGES\n-- a comment\na,b,lunch,2\nb,c,web,1\na,c,lunch,0\n",
        "#TYPE\nmultilayer\n#EDGES\na,lunch,b,lunch\nb,web,c,web\na,web,c,lunch\n",
        "#EDGES\na,b,lunch\nb,c,web\n",
        '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Edges :1 "lunch"\n1 2\n*Arcs :2 "web"\n2 3\n',
        'graph [ node [id 0 label "a"] node [id 1 label "b"] node [id 2 label "c"]\n'
        'edge [source 0 target 1 layer "lunch"] edge [source 1 target 2 layer "web"] ]',
    ],
)
def test_formats_with_layers(content, save, edges):
    network = read(save(content), awareness="Web", contact="lunch")
    assert edges(network) == edges([("a", "b")])
    assert edges(network, "awareness") == edges([("b", "c")])


def test_sheets_are_layers_or_are_chosen(tmp_path, edges):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        for name, row in (("Web", (2, 3)), ("Lunch", (1, 2))):
            pd.DataFrame([row], columns=["from", "to"]).to_excel(book, sheet_name=name)
    assert edges(read(path, awareness="web", contact="lunch")) == edges([(1, 2)])
    assert edges(read(contact=path, sheet=1)) == edges([(2, 3)])
    with pytest.raises(NetworkError, match="sheet=, one of: Web, Lunch"):
        read(contact=path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"%%MatrixMarket matrix coordinate pattern general\n{10**12} {10**12} 1\n1 2\n", "limit"),
        (f"%%MatrixMarket matrix coordinate pattern general\n9 9 {10**12}\n1 2\n", "too short"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2\n", "square"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "not a valid"),
        (f"*Vertices {10**12}\n*Edges\n1 2\n", "limit"),
        ("*Vertices 2\n*Edges\n1 3\n", "Line 3 .* declares 2"),
        (
            f"# betac multiplex version 1\n# {10**12} nodes and 0 edges\nlayer,source,target\n",
            "limit",
        ),
        ("# betac multiplex version 3\n", "Upgrade"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aa">]><graphml/>', "entities"),
        ("graph [ node [ id 1 ", "not a valid GML"),
        (gzip.compress(b"1 2\n2 3\n", mtime=0)[:-6], "cannot be unpacked"),
        (gzip.compress(b"1 2\n" * 2**20, mtime=0) * 1000, "200 times"),
        (pickle.dumps(GRAPH), "binary"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_damaged_and_oversized_files_are_refused(content, message, save):
    with pytest.raises(NetworkError, match=message):
        read(contact=save(content))


def test_archives_are_checked_before_they_are_used(tmp_path):
    np.savez(tmp_path / "pickled.npz", np.array([[{}]], object))
    sparse.save_npz(tmp_path / "huge.npz", sparse.coo_array((10**12, 10**12)))
    parts = {"data": [1], "indices": [7], "indptr": [0, 1, 1], "shape": (2, 2), "format": b"csr"}
    np.savez(tmp_path / "wrong.npz", **parts)
    with zipfile.ZipFile(
        tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as book:
        book.writestr("xl/workbook.xml", bytes(2**26 + 1))
    messages = {"pickled.npz": "allow_pickle", "huge.npz": "limit", "wrong.npz": "indices"}
    for name, message in (messages | {"bomb.xlsx": "200 times"}).items():
        with pytest.raises(NetworkError, match=message):
            read(contact=tmp_path / name)


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz"])
def test_a_written_network_reads_in_unchanged(name, tmp_path):
    nodes = [1, "1", (0, "a"), 2.5, "x,=1+1;@y\n", np.int64(9)]
    network = Multiplex(awareness=ring(6), nodes=nodes)
    write(network, tmp_path / name)
    assert read(tmp_path / name) == network
    assert [path.name for path in tmp_path.iterdir()] == [name]
    table = pd.read_csv(tmp_path / name, comment="#")
    assert list(table) == ["layer", "source", "target"] and len(table) == 6


def test_no_written_label_can_become_a_formula(tmp_path):
    write(Multiplex(awareness=ring(3), nodes=["=1+1", "a,=2", "b;=3\t=4"]), tmp_path / "a.csv")
    assert not any(start + "=" in (tmp_path / "a.csv").read_text() for start in "\n,;\t")


def test_a_failed_write_keeps_the_old_file_and_a_cut_one_is_noticed(tmp_path):
    write(Multiplex(awareness=ring(4)), path := tmp_path / "a.csv")
    with pytest.raises(NetworkError, match="cannot be written"):
        write(Multiplex(awareness=ring(3), nodes=[1, 2, frozenset()]), path)
    with pytest.raises(NetworkError, match="written as CSV"):
        write(Multiplex(awareness=ring(3)), tmp_path / "a.graphml")
    assert read(path) == Multiplex(awareness=ring(4)) and list(tmp_path.iterdir()) == [path]
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(NetworkError, match="cut short"):
        read(path)


def test_no_pattern_has_a_possessive_quantifier_on_a_group():
    """Python 3.11.2 matches those wrongly. An atomic group does the same job."""
    root = Path(networks.__file__).parents[1]
    folders = ("cli", "common", "networks", "plots", "solvers", "theory", "validation")
    found = [
        f"{path}:{node.lineno}"
        for folder in folders
        for path in (root / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant)
        and re.search(r"(?<!\\)\)([*+?]|\{[\d,]+\})\+", str(node.value))
    ]
    assert not found
