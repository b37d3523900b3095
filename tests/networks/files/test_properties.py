"""Round trips, and garbage that may give only our own errors."""

import csv
import gzip
import warnings
from contextlib import suppress
from io import BytesIO, StringIO

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from scipy import sparse

from betac.networks import (
    JointDegrees,
    Multiplex,
    NetworkError,
    NetworkWarning,
    read,
    read_degrees,
    ring,
    write,
)


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "file"


def pairs_of(labels):
    return st.lists(st.tuples(labels, labels), min_size=1, max_size=12)


def as_csv(rows, delimiter):
    csv.writer(stream := StringIO(), delimiter=delimiter).writerows(rows)
    return stream.getvalue()


WORDS = st.text("abcé日 ,;\"'-_", min_size=1, max_size=6).map(str.strip).filter(bool)
NAMES = st.integers(-5, 10**13) | WORDS | st.sampled_from(["NA", "nan", "None"])
DELIMITERS = st.sampled_from(",;\t")
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])


@pytest.mark.slow
@seeded(100)
@given(
    pairs_of(st.integers() | st.text() | st.tuples(st.integers(), st.text())), st.integers(0, 12)
)
def test_any_network_survives_writing(path, pairs, cut):
    awareness, contact = nx.Graph(pairs), nx.Graph(pairs)
    awareness.remove_edges_from(pairs[:cut])
    network = Multiplex(awareness, contact)
    write(network, path)
    assert read(path) == network


@pytest.mark.slow
@seeded(300)
@given(pairs_of(NAMES), DELIMITERS, ENCODINGS)
def test_any_edge_list_with_a_header_is_read_as_written(path, edges, pairs, delimiter, encoding):
    path.write_bytes(as_csv([("source", "target"), *pairs], delimiter).encode(encoding))
    warnings.filterwarnings("ignore", ".*all other nodes are numbers")
    network = read(contact=path, missing="", directed=False)
    assert set(network.nodes) == {node for pair in pairs for node in pair}
    assert edges(network) == edges([(u, v) for u, v in pairs if u != v])


@pytest.mark.slow
@seeded(300)
@given(pairs_of(st.integers(0, 9) | st.sampled_from(["Ann", "Bob Ray", "NA", "x"])), DELIMITERS)
def test_no_row_of_a_list_without_a_header_is_lost_in_silence(path, edges, pairs, delimiter):
    kinds = [{type(node) for pair in part for node in pair} for part in (pairs[:1], pairs[1:])]
    assume(kinds != [{str}, {int}])  # Words over numbers are a header.
    path.write_text(as_csv(pairs, delimiter))
    with suppress(NetworkError, NetworkWarning):
        assert edges(read(contact=path)) == edges([(u, v) for u, v in pairs if u != v])


@seeded(100)
@given(
    st.dictionaries(st.tuples(*[st.integers(0, 999)] * 2), st.integers(1, 10**6), min_size=1),
    DELIMITERS,
    ENCODINGS,
)
def test_any_degree_table_is_read_as_written(path, table, delimiter, encoding):
    rows = [("k1", "k2", "count"), *((*key, count) for key, count in table.items())]
    path.write_bytes(as_csv(rows, delimiter).encode(encoding))
    degrees = read_degrees(path)
    assert degrees == JointDegrees(table) and degrees.weights.sum() == pytest.approx(1)


def saved(writer):
    writer(stream := BytesIO())
    return stream.getvalue()


SAMPLES = [
    b"source,target,weight\na,b,1\nb,c,0.5\n",
    b"k1;k2;count\n2;3;10\n4;4;1,5\n",
    b"% bip unweighted\n1 1 2 1\n1 2 3 1\n2 1 3 1\n",
    b"1 1 2 1 1\n1 2 2 2 1\n",
    b",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
    b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 1\n",
    b'*Vertices 3\n1 "a"\n*Edges :1 "x"\n1 2 1\n*Arcslist :2\n1 2 3\n',
    b"#LAYERS\n1,DIRECTED\n#EDGE ATTRIBUTES\nweight,NUMERIC\n#EDGES\na,b,1,2\n",
    b'# betac multiplex version 1\n# 2 nodes and 1 edges\n# node 0 "a"\n# node 1 [1]\n'
    b"layer,source,target\ncontact,0,1\n",
    saved(lambda stream: nx.write_gml(nx.path_graph(3), stream)),
    saved(lambda stream: nx.write_graphml(nx.path_graph(3), stream)),
    saved(lambda stream: np.save(stream, np.eye(3))),
    saved(lambda stream: sparse.save_npz(stream, ring(3), compressed=False)),
    saved(pd.DataFrame({"k1": [1, 2], "k2": [2, 3]}).to_excel),
    gzip.compress(b"1 2\n2 3\n", mtime=0),
]
TOKENS = [
    *"0123 \t\n\n,;\"'#%*-.[]{}aé²\0",
    "1e999",
    "nan",
    "9" * 30,
    "source",
    "target",
    "k1",
    "k2",
]
SCRAPS = st.lists(st.sampled_from(TOKENS), max_size=30).map(lambda parts: "".join(parts).encode())


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 2))):
        start = draw(st.integers(0, len(data)))
        scrap = draw(st.sampled_from([*TOKENS, ""])).encode()
        data = data[:start] + scrap + data[start + draw(st.integers(0, 4)) :]
    return data


@pytest.mark.slow
@seeded(1000)
@given(st.one_of(damaged(), damaged(), SCRAPS, st.binary()))
def test_garbage_gives_a_result_or_our_own_error(path, data):
    path.write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", NetworkWarning)
        for layer in (None, 1):
            with suppress(NetworkError):
                matrix = read(path, contact=layer).contact
                assert (matrix != matrix.T).nnz == 0 and not matrix.diagonal().any()
        with suppress(NetworkError):
            assert read_degrees(path).weights.sum() == pytest.approx(1)
