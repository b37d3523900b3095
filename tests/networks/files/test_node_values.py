import pandas as pd
import pytest

from betac.networks import NetworkError, NetworkWarning, read, read_values

NUMBERED, NAMED = {3: 0.5, 1: 0.25}, {"Ann Lee": 0.5, "NA": 0.25}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("3 0.5\n1 0.25\n", {}, NUMBERED),
        ("3,0.5\n\uff11,0.25\n", {}, NUMBERED),
        ("3;0,5\n1;0,25\n", {}, NUMBERED),
        ("003\t50%\n1.0\t1/4\n", {}, NUMBERED),
        ("rate,id\n0.5,3\n0.25,1\n", {}, NUMBERED),
        (",0\n3,0.5\n1,0.25\n", {}, NUMBERED),
        (",pupil,mu\n0,3,0.5\n1,1,0.25\n", {}, NUMBERED),
        ("id,class,age,mu\n3,2B,16,0.5\n1,1E,17,0.25\n", {"value": "MU"}, NUMBERED),
        ("0.5 x 3\n0.25 y 1\n", {"columns": "value,_,node"}, NUMBERED),
        ("3 0,5\n1 0,25\n", {"delimiter": " "}, NUMBERED),
        ("who,how much\nAnn Lee,0.5\nNA,0.25\n", {}, NAMED),
        ("Ann Lee,0.5\nNA,0.25\n", {}, NAMED),
        ("a,b,c\nAnn,Lee,2\n", {"columns": "node,node,value"}, {"Ann Lee": 2}),
    ],
)
def test_tables_of_values(content, options, expected, save):
    found = read_values(save(content), **options)
    assert found == expected and list(found) == list(expected)


def test_a_workbook_and_a_data_frame(tmp_path):
    frame = pd.DataFrame({"person": NAMED.keys(), "mu": NAMED.values()})
    frame.to_excel(tmp_path / "a.xlsx")
    assert read_values(tmp_path / "a.xlsx") == read_values(frame) == NAMED


def test_the_labels_are_those_of_an_edge_list(save):
    network = read(contact=save("007,2.0\n2,Zoe\u0308\n", "edges"), header=False)
    assert set(read_values(save("7,1\n02,1\nZoë,1\n"))) == set(network.nodes)


def test_a_title_and_a_missing_node_are_told_of(save):
    with pytest.warns(NetworkWarning, match="skip=1"):
        assert read_values(save("Survey, wave one\nwho,mu\n3,0.5\n1,0.25\n")) == NUMBERED
    with pytest.warns(NetworkWarning, match="'NA' was taken for a missing value"):
        assert read_values(save("3,0.5\nNA,7\n1,0.25\n")) == NUMBERED


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("1,0.5\n2,NA\n", "Line 2 .* no number"),
        ("Ann,NA\nBob,1\n", "Line 1 .* no number"),
        ("1,0.5\n01.0,0.7\n", "Line 2 .* repeats a node"),
        ("id,mu\n1,0.5\nTotal,0.5\n", "sums up"),
        ("1,0,1\n2,0,1\n", "3 of them, and no header"),
        ("1 0,1\n2 0,1\n", "delimiter="),
        ("id;n\n1;1.500\n", "decimal="),
        ("id,age,mu\n1,30,0.5\n", "value=NAME"),
        ('{"a": 0.5}', "JSON, and no table"),
        ("mu,patient\n0.1,1\n0.2,2\n", "not whole.*columns="),
        ("0.1 1\n0.2 2\n", "not whole.*columns="),
        ("0.1\n0.2\n", "one column. Put each node's label"),
        ("1 0.1\n2 0.1\n0.2\n", r"one cell.*delimiter=\.$"),
    ],
)
def test_faults_are_named(content, told, save):
    with pytest.raises(NetworkError, match=told):
        read_values(save(content))


def test_a_second_column_that_could_hold_the_nodes_is_told_of(save):
    path = save("age,pid,mu\n30,3,0.5\n41,1,0.25\n")
    with pytest.warns(NetworkWarning, match="from 'age', but 'pid' could"):
        read_values(path, value="mu")
    assert read_values(path, columns="node=pid,value=mu") == NUMBERED
    assert read_values(save("pid,age,mu\n3,30,0.5\n1,30,0.25\n"), value="mu") == NUMBERED
