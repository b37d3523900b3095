import numpy as np
import pandas as pd
import pytest

from betac.networks import NetworkError, NetworkWarning, read
from betac.networks.files.tables import text as text_parser

pytestmark = pytest.mark.usefixtures("routine_warnings_ignored")

PATH = [(1, 2), (2, 3), (3, 4)]


@pytest.mark.parametrize(
    "content",
    [
        "# Directed graph\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t4\n",
        "% sym positive\n% 3 4 4\n1 2 5 1100000000\n2 3 1 0\n3 4 2 7\n",
        "# Edges\n1,2,1\n2,3,1\n3,4,1\n",
        "1 2 # first\n2\t3\n  3   4  \n",
        "1,2 # first\n2,3\n3,4\n",
        "1 2\n2 3 0.5\n3 4\n",
        "1 2 0,5\n2 3 1,5\n3 4 2,0\n",
        "1 2 {}\n2 3 {'weight': 2, 'kind': 'a b'}\n3 4 {}\n1 4 {'weight': 0}\n",
        "who,whom\n1,2\n2,3\n3,4\n",
        "A B\n1 2\n2 3\n3 4\n",
        "node 1 node 2\n1 2\n2 3\n3 4\n",
        "The friends of our class\nego alter\n1 2\n2 3\n3 4\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,4\n",
        "Id,Type,Target,Source\n7,Undirected,1,2\n8,Undirected,2,3\n9,Undirected,3,4\n",
        "u,v,weight\n1,2,TRUE\n2,3,yes\n3,4,\n4,1,FALSE\n",
        "1385982020 1 2\n1385982020 2 3\n1385982040 3 4\n1385982060 1 2\n",
        "1385982020000 1 2 A B\n1385982020000 2 3 B A\n1385982040000 3 4 A A\n",
        "1 2 1385982020\n2 3 1385982020\n3 4 1385982040\n",
        "2013-12-02 08:00:20,1,2\n2013-12-02 08:00:40,2,3\n2013-12-02 08:01:00,3,4\n",
        "1,2,2013-12-02T08:00\n2,3,2013-12-02T08:01\n3,4,2013-12-02T08:02\n",
        "".join(f"{20 * t} {t % 3 + 1} {t % 3 + 2}\n" for t in range(12)),
        "1 2 0\n2 3 10\n3 4 20\n",
        "time_step,user1_id,user2_id,distance_m\n1,1,2,0\n1,2,3,17\n2,3,4,5\n",
        "i j t\n1 2 0\n2 3 0\n3 4 20\n",
        "Time (s),ID1,ID2\n0,1,2\n1,2,3\n2,3,4\n",
    ],
)
def test_common_layouts_need_no_option(content, save, edges):
    network = read(contact=save(content))
    assert network.nodes == (1, 2, 3, 4) and edges(network) == edges(PATH)


@pytest.mark.parametrize(
    ("content", "nodes"),
    [
        ("NA,a\na,2\n", (2, "NA", "a")),
        ("null nan\nnan None\n", ("None", "nan", "null")),
        ("u v\nv w\n", ("u", "v", "w")),
        ("a b\nc d\n", ("a", "b", "c", "d")),
        ("U1,U2\nU3,U4\n", ("U1", "U2", "U3", "U4")),
        ("user1,user2\nuser2,user3\n", ("user1", "user2", "user3")),
        ("hub 1\nhub 2\n", (1, 2, "hub")),
        ("Ann Lee\tBob\nBob\tO'Neil\n", ("Ann Lee", "Bob", "O'Neil")),
        ('"Lee, Ann",Bob\nBob,"C ""Cy"" D"\n', ("Bob", 'C "Cy" D', "Lee, Ann")),
        ("007 7\n7 08\n", (7, 8, "007")),
        ("1.1 1.10\n1.10 2E4\n", ("1.1", "1.10", "2E4")),
        ("1e+05 1\n100000 2\n", (1, 2, 100_000)),
        (f"{10**12} {2**64}\n{2**64} {2**64 + 1}\n", (10**12, 2**64, 2**64 + 1)),
        (
            "1385982020 1385982021 1\n1385982021 1385982022 3\n",
            tuple(range(1385982020, 1385982023)),
        ),
        ("1385982020 5 1\n1385982021 1385982020 1\n", (5, 1385982020, 1385982021)),
        ("Ann\xa0Lee,Bob\nBob,Ann Lee\n", ("Ann Lee", "Bob")),
        ("% bip unweighted\n1 1\n2 1\n", ("left 1", "left 2", "right 1")),
    ],
)
def test_labels(content, nodes, save):
    assert read(contact=save(content)).nodes == nodes


@pytest.mark.parametrize(
    ("content", "option", "expected"),
    [
        ("person,friend\nAnn,Bob\nBob,Cy\n", {"header": True}, [("Ann", "Bob"), ("Bob", "Cy")]),
        ("Ann,Bob\nCy,Di\n", {"header": False}, [("Ann", "Bob"), ("Cy", "Di")]),
        ("Survey 2013\nwho whom\n1 2\n2 3\n", {"header": 2}, PATH[:2]),
        ("5 1 2\n6 2 3\n7 3 4\n8 1 2\n", {"columns": "time,source,target"}, PATH),
        (
            "2000000009 5 1\n2000000001 6 1\n",
            {"columns": "source,target"},
            [(2000000009, 5), (2000000001, 6)],
        ),
        ("1 2 5 9\n2 3 5 9\n3 4 5 9\n", {"columns": {"source": 0, "target": 1}}, PATH),
        ("x,y,z\n7,1,2\n8,3,4\n", {"columns": "source=Y,target=Z"}, PATH[::2]),
        ("1 2 lunch\n2 3 work\n", {"columns": "source,target,_"}, PATH[:2]),
        (
            "1 7 8\n1 8 9\n2 9 7\n" + "2 7 8\n" * 9,
            {"columns": "_,source,target"},
            [(7, 8), (8, 9), (9, 7)],
        ),
        (
            "0 1 2\n20 1 3\n40 1 4\n60 1 5\n",
            {"columns": "time,source,target"},
            [(1, 2), (1, 3), (1, 4), (1, 5)],
        ),
        ("1:2\n2:3\n", {"delimiter": ":"}, PATH[:2]),
        ("#a #b\n#b #c\n", {"comments": ""}, [("#a", "#b"), ("#b", "#c")]),
        ("0 1 2\n3 0 4\n5 6 0\n", {"format": "edges"}, [(0, 1), (3, 0), (5, 6)]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, option, expected, save, edges):
    with pytest.raises(NetworkError, match=f"{next(iter(option))}="):
        read(contact=save(content))
    assert edges(read(contact=save(content), **option)) == edges(expected)


@pytest.mark.parametrize(
    "content",
    [
        "1 1 2 1\n1 2 3 1\n1 3 4 1\n2 1 3 1\n3 8 9 1\n",
        "1 1 2\n1 2 3\n1 3 4\n2 1 3\n",
        "1 1 2 1 1\n2 1 3 1 1\n3 1 4 1 1\n1 2 3 2 1\n1 1 1 2 1\n",
        "1 1 2 1\n2 1 3 1\n3 1 4 1\n1 2 3 2\n",
        "1,2,lunch\n2,3,lunch\n3,4,lunch\n1,3,work\n",
        "lunch 1 2\nLUNCH 2 3\nlunch 3 4\nwork 1 3\n",
        "1 2 1 lunch\n2 3 1 lunch\n3 4 1 lunch\n1 3 1 work\n",
        "To;Layer;From\n1;1.0;2\n2;1;3\n3;1;4\n1;2;3\n",
    ],
)
def test_layouts_with_layers(content, save, edges):
    network = read(save(content), awareness="2", contact=1)
    assert network.nodes == (1, 2, 3, 4)
    assert edges(network) == edges(PATH) and edges(network, "awareness") == edges([(1, 3)])


def test_the_files_beside_name_layers_and_nodes(save, edges):
    save("layerID layerLabel\n1 face to face\n2 Online\n", "x_layers.txt")
    save("nodeID nodeLabel\n1 Ann\n2 Bob\n3 Cy\n4 Di\n", "x_nodes.txt")
    path = save("1 1 2 1\n2 2 3 1\n", "x_multiplex.edges")
    network = read(path, awareness="ONLINE", contact="Face to face")
    assert network.nodes == ("Ann", "Bob", "Cy") and edges(network) == edges([("Ann", "Bob")])


def test_what_was_done_is_counted(save):
    content = "1 2 1\n2 1 1\n1 2 3\n2 3 1\n3 3 1\n3 4 0\n5 6 1\n"
    summary = read(contact=save(content), columns="source,target,weight").summary()
    expected = {"edges": 3, "loops_dropped": 1, "duplicates_merged": 2, "directions_ignored": 2}
    expected |= {"weights_ignored": 1, "zero_weights_dropped": 1, "nodes_on_this_layer_only": 5}
    assert expected.items() <= summary["contact"].items()
    coupled = read(save("1 1 2 1 1\n1 1 1 2 1\n1 2 2 2 1\n"), awareness=1, contact=2)
    assert coupled.cleaning("contact").interlayer_edges_dropped == 1


def test_one_file_serves_for_one_layer_or_both(save):
    path = save("1 2\n2 3\n")
    assert read(awareness=path, contact=str(path)).overlap == 1
    with pytest.warns(NetworkWarning, match="awareness layer has no edges"):
        assert read(path) == read(contact=path)


@pytest.mark.parametrize("second", ["target", "friend"])
def test_a_list_of_columns_that_the_header_has_goes_by_name(second, save, edges):
    path = save(f"id,source,{second}\n7,1,2\n8,2,3\n9,3,4\n")
    assert edges(read(contact=path, columns=["source", second])) == edges(PATH)


def test_each_file_may_have_its_own_options(save):
    files = {"awareness": save("1 2\n2 3\n", "a"), "contact": save("0 1 2\n1 2 3\n", "c")}
    assert read(**files, columns={"contact": "time,source,target"}).overlap == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1\n1 2\n2 3\n", "from 0 and the other from 1"),
        ("n1 n2\nn2 n3\n", "share only 0"),
        ("1 2 -1\n2 3 1\n", "Negative weights"),
        (
            "".join(f"{i} {i + 1}\n" for i in range(1, 9)) + "the end\n",
            "all other nodes are numbers",
        ),
        ("1 Bob\nBOB 2\n1 2\nBob 2\n", "'BOB' and 'Bob' were read as two"),
        ("a 1\n#b 2\na 2\n", "looks like a row"),
        ("12 11\n" + "".join(f"{i} {i + 1}\n" for i in range(1, 12)), "may count the nodes"),
    ],
)
def test_likely_mistakes_draw_a_warning(content, message, save):
    with pytest.warns(NetworkWarning, match=message):
        read(awareness=save(content, "a"), contact=save("1 2\n2 3\n3 4\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("source,target\n", "no rows"),
        ("1 2\n2 3\n3\n", r"Line 3 \('3'\) has one cell"),
        ("source,target,weight\n1,2,1\nTotal,,1\n", "Line 3 .* has no target"),
        ("source,target,weight\n1,2,high\n", "Line 2 .* no number"),
        ("source,target\nLee, Ann,Bob\nBob,Cy\n", "quotes"),
        ("1 2 3 4\n2 3\n3 4\n", "has 2 cells"),
        ('a,b\n"b,c\nc,a\n', "Line 2 opens a quote"),
        ("1 1 2 1\n1 2 3 1\n2 1 3 1\n", "awareness= and contact="),
        ("<!DOCTYPE html><html>", "web page"),
    ],
)
def test_faults_are_named_with_the_file(content, message, save):
    with pytest.raises(NetworkError, match=f"network.txt: .*{message}"):
        read(contact=save(content))


def test_wrong_calls_are_explained(save, tmp_path):
    path = save("1 2\n2 3\n")
    for call, message in [
        (lambda: read(), "Give a path"),
        (lambda: read(contact=tmp_path / "absent.csv"), "absent.csv: No such file"),
        (lambda: read(contact=tmp_path), "Check the path"),
        (lambda: read(path, awareness=1, contact=2), "holds one network"),
        (lambda: read(path, awareness=path), "a file for each"),
        (lambda: read(awareness=1, contact=2), "needs the path"),
        (lambda: read(contact=path, columns="source,target,wieght"), "no role 'wieght'"),
        (lambda: read(contact=path, columns="_,source,target"), "there are 2 columns"),
        (lambda: read(contact=path, encoding="klingon"), "encoding="),
    ]:
        with pytest.raises(NetworkError, match=message):
            call()


def test_pandas_edge_tables(save, edges):
    frame = pd.DataFrame({"kind": list("ccca"), "from": [1, 2, 3, 1], "to": [2.0, 3.0, 4.0, 3.0]})
    assert edges(read(frame, awareness="A", contact="C")) == edges(PATH)
    assert edges(read(contact=pd.DataFrame(PATH))) == edges(PATH)
    with pytest.raises(NetworkError, match="keep_default_na"):
        read(contact=pd.read_csv(save("source,target\nNA,b\nb,c\n")))
    with pytest.warns(NetworkWarning, match="header=None"):
        read(contact=pd.read_csv(save("1,2\n2,3\n3,4\n")))


@pytest.mark.parametrize(
    "last",
    ["", "1 2\n", "à_label_far_longer_than_those_above 5 1\n", "# end\n", "007 7 1\n", "5 6 0\n"],
)
def test_the_parser_for_large_files_agrees_with_the_plain_one(last, save, monkeypatch):
    rows = np.random.default_rng(1).integers(1, 300, size=(1000, 2))
    path = save("".join(f"{u} {v} 0.5\n" for u, v in rows) + last)
    plain = read(contact=path, missing="")
    monkeypatch.setattr(text_parser, "LARGE", 0)
    if not last:
        monkeypatch.delattr(text_parser.Text, "_parsed_by_row")
    fast = read(contact=path, missing="")
    assert fast == plain and fast.summary() == plain.summary()
