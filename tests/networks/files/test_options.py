"""An option is obeyed or refused."""

import pandas as pd
import pytest

from betac.networks import NetworkError, NetworkWarning, read, read_degrees

GML = "graph [ node [id 1] node [id 2] edge [source 1 target 2] ]"
MATRIX = "0 1 0\n1 0 1\n0 1 0\n"


@pytest.mark.parametrize(
    "columns", ["target,source", ["Target", "Source"], {"source": "target", "target": "source"}]
)
def test_columns_turn_the_arcs_round(columns, cases, save):
    for path in (cases / "arcs.csv", save("source,target,note\n1,2,x\n1,3,y\n")):
        network = read(contact=path, columns=columns, directed=True)
        assert network.contact.toarray().tolist() == [[0, 0, 0], [1, 0, 0], [1, 0, 0]]


def test_columns_that_may_go_by_name_or_by_position(save):
    with pytest.raises(NetworkError, match="by the names or by the positions"):
        read(contact=save("id,source,target\n7,1,2\n"), columns="target,source")


@pytest.mark.parametrize(
    "columns",
    [
        "source,source,target,target,duration",
        "source=h1+m1,target=h2+m2,duration=duration",
        {"source": ["h1", "m1"], "target": (2, 3), "duration": 4},
    ],
)
def test_a_label_may_span_columns(columns, cases):
    network = read(contact=cases / "two_column_ids.csv", columns=columns, weight="duration")
    assert network.nodes == ("A 1", "A 2", "B 1", "B 2")
    assert network.contact.sum(axis=0).tolist() == [20, 20, 40, 40]


@pytest.mark.parametrize(
    ("content", "told"),
    [("a,1,a,2\nb,1,b,NA\n", "Line 2 .* has no target"), ("a b,c,x,y\na,b c,x,y\n", "become one")],
)
def test_parts_that_make_no_label(content, told, save):
    with pytest.raises(NetworkError, match=told):
        read(contact=save(content), columns="source,source,target,target", header=False)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (GML, {"columns": "target,source"}),
        (GML, {"delimiter": ";"}),
        (GML, {"missing": "2"}),
        (GML, {"format": "matrix"}),
        ("1 2\n", {"sheet": 2}),
        (MATRIX, {"zeros": "keep"}),
        (MATRIX, {"columns": "source,target", "format": "matrix"}),
        ("1 2 3\n", {"columns": "target,source", "format": "adjacency"}),
        ("1 2 3\n", {"directed": True, "format": "groups"}),
        ("1 2 {}\n", {"header": True}),
    ],
)
def test_an_option_that_means_nothing_is_refused(content, options, save):
    with pytest.raises(NetworkError, match=f"network.txt: .* {next(iter(options))}=.* nothing"):
        read(contact=save(content), **options)


def test_a_data_frame_has_no_lines(save):
    frame = pd.DataFrame({"k1": [1, 2], "k2": [2, 3]})
    for call in (lambda: read(contact=frame, skip=1), lambda: read_degrees(frame, skip=1)):
        with pytest.raises(NetworkError, match="skip=1 means nothing"):
            call()


def test_an_option_for_all_must_serve_some_and_one_for_a_layer_that_layer(save):
    files = {"awareness": save(GML, "a"), "contact": save("1:2\n", "c")}
    assert read(**files, delimiter=":").overlap == 1
    with pytest.raises(NetworkError, match="means nothing"):
        read(**files, delimiter={"awareness": ":", "contact": ":"})
    with pytest.raises(NetworkError, match="names no layer that is read"):
        read(contact=files["awareness"], directed={"awareness": True})


def test_a_matrix_obeys_header(save):
    path = save("a b c\n" + MATRIX)
    assert read(contact=path, header=True).nodes == ("a", "b", "c")
    with pytest.raises(NetworkError, match="not a square"):
        read(contact=path, header=False, format="matrix")


@pytest.mark.parametrize("options", [{}, {"window": 1}, {"weight": "count"}])
def test_only_separate_files_are_expected_to_share_their_nodes(options, save):
    path = save("t,i,j,layer\n0,1,2,x\n1,3,4,y\n")
    assert len(read(path, awareness="x", contact="y", **options)) == 4
    files = {"awareness": save("t,i,j\n0,1,2\n", "a"), "contact": save("t,i,j\n1,3,4\n", "c")}
    with pytest.warns(NetworkWarning, match="share only 0") as heard:
        read(**files, **options)
    assert len(heard) == 1
