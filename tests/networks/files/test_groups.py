"""Every form of a file of groups gives the same layer."""

import gzip
import json

import pandas as pd
import pytest

from betac.networks import Groups, Multiplex, NetworkError, NetworkWarning, read

LISTS = {"a": [1, 2, 3], "b": [3, 4]}
EXPECTED = Multiplex(homes=Groups(LISTS))
INCIDENCES = [{"edge": edge, "node": node} for edge, nodes in LISTS.items() for node in nodes]


def homes(source, **options):
    return read(homes=source, **{"format": "groups"} | options)


def members(network):
    layer = network.connections("homes")
    return [[layer.nodes[i] for i in row.nonzero()[0]] for row in layer.members.toarray()]


@pytest.mark.parametrize("form", ["groups", None])
@pytest.mark.parametrize(
    "data",
    [
        {"incidences": INCIDENCES},
        {"incidences": INCIDENCES * 2, "edges": [{"edge": "empty", "weight": 1}]},
        {"edge-dict": {"0": ["1", "2", "3"], "1": ["3", "4"]}, "node-data": {"1": {}}},
        list(LISTS.values()),
    ],
)
def test_json(data, form, save):
    assert homes(save(json.dumps(data)), format=form) == EXPECTED


def test_a_file_of_hif_keeps_its_lone_nodes(cases, save):
    assert members(homes(cases / "two_groups.hif.json")) == [[1, 2, 3], [3, 4, 5]]
    data = {"incidences": INCIDENCES, "nodes": [{"node": 9}]}
    assert homes(save(json.dumps(data))).nodes == (1, 2, 3, 4, 9)


@pytest.mark.parametrize(
    ("more", "option"),
    [
        ({"network-type": "directed"}, "directed"),
        ({"edges": [{"edge": "a", "weight": 2}]}, "weight"),
        ({"edges": [{"edge": "a", "attrs": {"weight": 2}}]}, "weight"),
    ],
)
def test_what_groups_cannot_hold_is_told_of(more, option, save):
    path = save(json.dumps({"incidences": INCIDENCES} | more))
    with pytest.warns(NetworkWarning, match=f"dropped.*{option}=False"):
        assert homes(path) == EXPECTED
    assert homes(path, **{option: False}) == EXPECTED
    with pytest.warns(NetworkWarning), pytest.raises(NetworkError, match=f"{option}="):
        homes(path, **{option: True})


@pytest.mark.parametrize("data", [[[1, 2], [2, 3], [1, 3]], [[1, 2, 3], [2, 3, 4]], LISTS])
def test_lists_that_may_be_edges_need_the_format(data, save):
    with pytest.raises(NetworkError, match='format="groups"'):
        homes(save(json.dumps(data)), format=None)
    assert members(homes(save(json.dumps(data)))) == list(LISTS.values() if data is LISTS else data)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ('{"elements": {}}', "neither HIF"),
        ('{"incidences": [{"edge": 1}]}', "valid HIF file: 'node' is missing"),
        ('{"edge-dict": {"a": [1, 2], "a": [2, 3]}}', "key 'a' twice"),
        ("[[1, [2, 3]]]", "list of numbers or of names"),
        ("[[1, 2, 3], [3, 4]", "not a valid JSON"),
        ("[" * 10**5, "nested hundreds deep"),
        ("[1, 2, 3]\n[3, 4]\n", "in brackets"),
        ("// saved\n[[1, 2], [2, 3]]", "not a valid JSON"),
        ("Homes\n[[1, 2, 3], [3, 4]]", "in brackets"),
        ("```\n1 2 3\n```\n", "backticks"),
        ("1\n2\n3\n", "No group has two members"),
        ('<graphml><graph><edge source="1" target="2"/></graph></graphml>', "means nothing"),
        ("household,person\nh1,1\nh1,2\n,3\n", "No group is named in 1 row, line 4"),
        ("household,person\nh1,a\nh1,b\nh1,\n", "A member is blank"),
        ("household,person\nh1,1\nh1,2\nTotal,2\n", "sums up"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(content, told, save):
    with pytest.raises(NetworkError, match=told):
        homes(save(content))


def test_a_pair_of_files(cases, save):
    assert homes(cases / "toy-simplices.txt") == EXPECTED
    assert homes(cases / "toy-nverts.txt", format=None) == EXPECTED
    path = save(gzip.compress(b"1\n2\n3\n3\n"), "cut-simplices.txt.gz")
    save("3\n2\n", "cut-nverts.txt")
    with pytest.raises(NetworkError, match="add up to the 4 members"):
        homes(path)


def test_a_title_over_memberships(cases):
    with pytest.warns(NetworkWarning, match="Survey of homes.* title"):
        assert members(homes(cases / "titled_groups.csv")) == [["a", "b"], ["c", "d"]]


@pytest.mark.parametrize(
    "content",
    [
        "Survey of 2013\nSecond wave\n1 2 3\n3 4\n",
        "Survey of homes\na,b,c\nc,d\n",
        "Survey of homes\n\nAnn Bob Cy\nCy Di\n",
    ],
)
def test_a_title_over_lines_of_groups(content, save):
    with pytest.warns(NetworkWarning, match="Survey.* title"):
        assert list(map(len, members(homes(save(content))))) == [3, 2]


def test_memberships_under_any_names(save):
    table = pd.DataFrame(INCIDENCES).set_axis(["club", "child"], axis=1)
    path, columns = save(table.to_csv(index=False)), {"group": "club", "member": "child"}
    assert homes(table, columns=columns) == homes(path, columns=columns) == EXPECTED
    assert homes(pd.DataFrame(INCIDENCES)) == EXPECTED
    with pytest.warns(NetworkWarning, match='group of two.*columns="group,member"'):
        homes(path, header=True)
    assert homes(save("1 7\n2 7\n3 7.0\n3 8\n4 8\n"), columns="member,group") == EXPECTED


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("h,1\nh,2\nH,3\n", "'H' and 'h' were read as two groups"),
        ("1,1\n1,2\n2,3\n3,4\n4,5\n#REF!,6\n", "'#REF!' became a group"),
        ('h,999\nh,"1,001"\n', "'1,001' was read as a name"),
    ],
)
def test_a_label_that_may_be_misspelt_is_told_of(rows, told, save):
    with pytest.warns(NetworkWarning, match=told):
        homes(save(f"group,member\n{rows}"))


def test_a_member_of_no_group_stays_a_node(save):
    network = homes(save("home,person\nh,1\nh,2\nNA,3\n"), missing="NA")
    assert (network.nodes, members(network)) == ((1, 2, 3), [[1, 2]])


def test_a_member_may_be_numbered_within_the_group(save):
    path = save("home,no\nA,1\nA,2\nB,1\nB,2\n")
    network = homes(path, columns={"group": "home", "member": ["home", "no"]})
    assert members(network) == [["A 1", "A 2"], ["B 1", "B 2"]]
    with pytest.raises(NetworkError, match="same role"):
        homes(save("h 1 2\n"), columns="group,member,member")


@pytest.mark.parametrize(
    "content",
    [
        "Smiths: 1, 2, 3\nJones: 3, 4\n",
        "Class 1: 1 2 3\nClass 2: 3 4\n",
        "Class 1: 1; 2; 3\nClass 2 : 3; 4\n",
        'a: "1", "2", "3"\nb: "3", "4"\n',
    ],
)
def test_the_name_before_a_colon_is_no_member(content, save):
    assert homes(save(content)) == EXPECTED


def test_labels_beside_and_with_colons(save):
    assert members(homes(save("Home 1: person1 person2\n"))) == [["person1", "person2"]]
    assert members(homes(save("Lees: Ann Lee, Bo Lee\n"))) == [["Ann Lee", "Bo Lee"]]
    assert homes(save("GO:1 GO:2\nGO:2 GO:3\n")).nodes == ("GO:1", "GO:2", "GO:3")
    with pytest.warns(NetworkWarning, match="Line 2 .* colon, which was read as part of a label"):
        homes(save("Ann, Bob\nJones: Bob, Cy\n"))
    with pytest.warns(NetworkWarning, match="a colon and a space"):
        homes(save("a:1,2,3\nb:3,4\n"))
    network = read(contact=save("Ann Lee: Bo, Cy\nBo: Cy, Di\n"), format="adjacency")
    assert network.nodes == ("Ann Lee", "Bo", "Cy", "Di")


@pytest.mark.parametrize("content", [",e1,e2\na,1,0\nb,0,1\n", "1 0 1\n1 1 0\n0 1 1\n"])
def test_an_incidence_matrix_is_refused_by_name(content, save):
    with pytest.raises(NetworkError, match="incidence matrix"):
        homes(save(content))


def test_the_names_in_json_become_the_labels(save):
    names = {node: {"name": name} for node, name in enumerate("ABCD", 1)}
    declared = [{"node": node, "attrs": attributes} for node, attributes in names.items()]
    for data in (
        {"edge-dict": LISTS, "node-data": names},
        {"incidences": INCIDENCES, "nodes": declared},
    ):
        assert members(homes(save(json.dumps(data)))) == [["A", "B", "C"], ["C", "D"]]
    for unusable in (names | {4: {"name": "A"}}, {1: names[1]}):
        assert homes(save(json.dumps({"edge-dict": LISTS, "node-data": unusable}))) == EXPECTED
