"""A weight or a time is read as the file means it, and whatever is lost on the way is said."""

import json

import networkx as nx
import numpy as np
import pytest

from betac.networks import NetworkError, NetworkWarning, read


def total(path, **options):
    return read(contact=path, **options).contact.sum() / (1 if options.get("directed") else 2)


def by_step(path, **options):
    steps = read(contact=path, **options).connections("contact").steps
    return [step.incoming.sum() / 2 for step in steps]


def gexf(*edges, nodes=""):
    body = "".join(f'<edge source="1" target="{i}" {x}</edge>' for i, x in enumerate(edges, 2))
    return f"<gexf><graph><nodes>{nodes}</nodes><edges>{body}</edges></graph></gexf>"


def spells(*intervals):
    return (
        "<spells>" + "".join(f'<spell start="{a}" end="{b}"/>' for a, b in intervals) + "</spells>"
    )


def values(*triples):
    each = '<attvalue for="weight" start="{}" end="{}" value="{}"/>'
    return f"<attvalues>{''.join(each.format(*x) for x in triples)}</attvalues>"


def test_a_dynamic_weight_of_gexf(cases):
    path = cases / "dynamic_weight.gexf"
    assert total(path, weight=True) == 7
    assert by_step(path, window=10, weight=False) == [1, 0, 1]
    assert by_step(path, window=10, weight=True) == [3, 0, 4]
    assert (total(path, weight="count"), total(path, weight="duration")) == (2, 20)
    with pytest.warns(NetworkWarning, match="dropped the weights"):
        assert len(by_step(path, window=10)) == 3


def test_a_fixed_weight_counts_once_however_many_spells_it_has(save):
    path = save(gexf('weight="5">' + spells((0, 2), (4, 6), (20, 30))))
    assert total(path, weight=True) == 5
    assert by_step(path, window=10, weight=True) == [5, 0, 5]
    assert by_step(path, window=10, weight="count") == [2, 0, 1]


def test_a_changing_weight_holds_only_within_the_spells(save):
    path = save(gexf(">" + spells((0, 10), (20, 40)) + values((0, 30, 3), (30, 99, 4))))
    assert by_step(path, window=10, weight=True) == [3, 0, 3, 4]
    path = save(gexf(">" + spells((0, 30)) + values((10, 20, 3))))
    with pytest.warns(NetworkWarning, match="default weight of 1 was given to 2 rows"):
        assert by_step(path, window=10, weight=True) == [1, 3, 1]
    with pytest.raises(NetworkError, match="two weights at one time"):
        by_step(
            save(gexf(">" + spells((0, 30)) + values((0, 20, 3), (10, 30, 4)))),
            weight=True,
            window=5,
        )


@pytest.mark.parametrize(
    ("edges", "window", "expected"),
    [
        (['start="0" end="10">', 'start="20">', ">"], 10, [2, 1, 2]),
        (['end="10">', 'start="0" end="30">'], 10, [2, 1, 1]),
        (['timestamps="&lt;[1, 3]&gt;">', 'timestamp="3">'], 1, [1, 0, 2]),
        (['intervals="&lt;[0, 1];[2, 3]&gt;">'], 1, [1, 0, 1]),
        (
            ['start="2020-01-01" end="2020-01-03">', 'start="2020-01-02" end="2020-01-03">'],
            "1d",
            [1, 2],
        ),
    ],
)
def test_the_ways_in_which_gexf_gives_times(edges, window, expected, save):
    assert by_step(save(gexf(*edges)), window=window) == expected


def test_the_spells_that_networkx_writes(tmp_path):
    graph = nx.Graph([(1, 2, {"spells": [(0, 1), (2, 3)]}), (2, 3, {"start": 1, "end": 3})])
    nx.write_gexf(graph, tmp_path / "a")
    assert by_step(tmp_path / "a", window=1) == [1, 1, 2]


def test_the_times_of_nodes_are_not_dropped_in_silence(save):
    with pytest.warns(NetworkWarning, match="times of its nodes"):
        by_step(save(gexf('start="0" end="2">', ">", nodes='<node id="1" end="1"/>')), window=1)


@pytest.mark.parametrize("title", ["Weight", "value", "WEIGHT"])
def test_a_weight_of_gexf_in_an_attribute(title, cases, save):
    text = (cases / "titled_weight.gexf").read_text().replace("Weight", title)
    assert total(save(text), weight=True) == 5


@pytest.mark.parametrize(("spelt", "weight"), [("5e-05", 5e-5), ("2E3", 2000), ("1.5e+1", 15)])
def test_an_exponent_in_gml(spelt, weight, cases, save):
    text = (cases / "exponent.gml").read_text().replace("5e-05", spelt)
    text = text.replace("id 0", 'id 0 label "1e5"').replace("id 1", 'id 1 label "b"')
    network = read(contact=save(text.replace("id 2", 'id 2 label "c"')), weight=True, directed=True)
    assert network.contact.data.tolist() == [0.5, weight] and network.nodes[0] == "1e5"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (gexf('weight="3">', ">"), 4),
        (gexf(">", ">"), 2),
        ("*Vertices 3\n*Edges\n1 2 3\n1 3\n", 4),
        ("1 2 {'weight': 3}\n1 3 {}\n", 4),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", 1),
    ],
)
def test_a_default_weight_is_told_of(content, expected, save):
    with pytest.warns(NetworkWarning, match="default weight of 1"):
        assert total(save(content), weight=True) == expected


@pytest.mark.parametrize(
    ("content", "weight", "told"),
    [
        ("1 2 {'hours': 3}\n", True, "no weights. It has: hours"),
        ("1 2 {'hours': 3}\n1 3 {}\n", "hours", "missing .* line 2"),
        (gexf('><attvalues><attvalue for="hours" value="3"/></attvalues>'), True, "It has: hours"),
    ],
)
def test_a_weight_by_another_name_is_not_taken_for_1(content, weight, told, save):
    with pytest.raises(NetworkError, match=told):
        total(save(content), weight=weight)


def test_a_layer_that_misses_the_weights_of_the_others_is_told_of(save):
    files = {"awareness": save("1 2 5\n", "a"), "contact": save("i,j,hours,km\n1,2,3,4\n", "c")}
    with pytest.warns(NetworkWarning, match="contact layer has the weight 1. It has: hours, km"):
        read(**files, weight=True)


@pytest.mark.parametrize("names", ["contact_time,day", "t,date", "seconds,day", "timestamp,year"])
def test_the_finer_of_two_clocks_is_taken(names, cases, save):
    path = save((cases / "clock_and_day.csv").read_text().replace("contact_time,day", names))
    assert total(path, weight="duration") == 120
    assert by_step(path, window=3600) == [1, 1, *[0] * 22, 1]


@pytest.mark.parametrize(
    ("name", "cells"), [("hour", (9, 17, 9)), ("contact_time", (30, 5, 10)), ("x", (0, 20, 90))]
)
def test_a_column_that_may_be_a_finer_clock_is_told_of(name, cells, save):
    path = save("day,{},i,j\n1,{},1,2\n1,{},2,3\n2,{},1,3\n".format(name, *cells))
    with pytest.warns(NetworkWarning, match=f"from 'day' alone, and not from '{name}'"):
        assert by_step(path, window=1) == [2, 1]


@pytest.mark.parametrize("unknown", ["-1", "NA", ""])
def test_an_unknown_duration_blocks_nothing(unknown, cases, save):
    path = save((cases / "missed_call.csv").read_text().replace("-1", unknown))
    assert total(path) == total(path, weight="count") == 3
    with pytest.warns(NetworkWarning, match="duration was taken for 0, in 1 row, line 3"):
        assert by_step(path, window=100) == [1, 1, 1]
    with pytest.warns(NetworkWarning, match="duration was taken for 0"):
        assert total(path, weight="duration", zeros="drop") == 40


def test_dates_are_read_only_if_they_are_needed_and_clear(cases, save):
    text = (cases / "day_first.tsv").read_text()
    for date in ("21/03", "03/21"):
        assert by_step(save(text.replace("21/03", date)), window="5min") == [1, 1]
    path = save(text.replace("21/03", "01/03"))
    assert total(path, weight="duration", directed=True) == 40
    with pytest.raises(NetworkError, match="year first"):
        by_step(path, window="5min")


def test_the_durations_of_calls_either_way_add_up(save):
    assert total(save("1 2 5\n2 1 7\n"), columns="source,target,duration", weight="duration") == 12


def test_a_duration_may_name_its_unit(save):
    path = save("i,j,start,Duration (min)\n1,2,2020-01-01 08:00,120\n")
    assert by_step(path, window="1h") == [1, 1]


def test_a_contact_that_ends_with_a_window_opens_no_other(save):
    assert by_step(save("i,j,start,end\n1,2,0,1\n2,3,99,100\n"), window=50) == [1, 1]


def test_a_matrix_of_mixing(cases, save):
    call = {"contact": cases / "mixing.csv", "weight": True, "directed": True}
    with pytest.raises(NetworkError, match='format="matrix"'):
        read(**call)
    with pytest.raises(NetworkError, match='format="matrix"'):
        read(contact=save("8 2 1 1\n1 4 1 3\n5 1 2 2\n1 1 3 9\n"))
    matrix = np.loadtxt(call["contact"], delimiter=",")
    share = f"{100 * matrix.trace() / matrix.sum():.3g}%"
    with pytest.warns(NetworkWarning, match=f"diagonal was dropped, with {share} of the weight"):
        found = read(**call, format="matrix").contact.toarray()
    assert found.tolist() == (matrix - np.diag(matrix.diagonal())).tolist()


def test_the_weight_of_loops_is_told_of(save):
    with pytest.warns(NetworkWarning, match="loops were dropped, with 75% .* line 2"):
        assert total(save("u,v,weight\n1,1,3\n1,2,1\n"), weight=True) == 1


def test_the_thousands_of_a_matrix(save):
    path = save(";a;b;c\na;0;1.200;7\nb;1.200;0;0\nc;7;0;0\n")
    with pytest.raises(NetworkError, match="decimal="):
        total(path, weight=True)
    assert total(path, weight=True, decimal=",") == 1207
    assert total(path, weight=True, decimal=".") == 8.2


def test_a_removed_edge_of_konect(cases, save):
    with pytest.warns(NetworkWarning, match="Removals of edges were left out: 1 row, line 5"):
        assert total(cases / "out.removed", weight="count") == 2
    assert total(save("% sym signed\n1 2 1\n2 3 -1\n")) == 2


def test_several_variables_of_octave_are_refused(cases):
    with pytest.raises(NetworkError, match="-v7"):
        read(contact=cases / "octave_text.mat")


def test_a_class_that_begins_like_an_exponent(cases):
    assert total(cases / "class_1E.csv") == 2


def test_the_encoding_that_graphml_declares(save):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph>'
    text += '<edge source="Łódź" target="b"/></graph></graphml>'
    assert read(contact=save(text.encode("iso-8859-2"))).nodes == ("Łódź", "b")
    with pytest.warns(NetworkWarning, match="declares the encoding ISO-8859-2, but is valid UTF-8"):
        assert read(contact=save(text)).nodes == ("Łódź", "b")


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_data(key, save):
    links = [{"source": "a", "target": 2, "value": 3}, {"source": 2, "target": "a", "value": 0.5}]
    data = {"directed": True, "nodes": [{"id": "a"}, {"id": 2}, {"id": "alone"}], key: links}
    network = read(contact=save(json.dumps(data)), weight=True, directed=True)
    assert network.nodes == ("a", 2, "alone")
    assert network.contact.toarray().tolist() == [[0, 3, 0], [0.5, 0, 0], [0, 0, 0]]
    with pytest.raises(NetworkError, match="the node 2, which is no node's id"):
        read(contact=save(json.dumps(data | {"nodes": [{"id": "a"}]})))


@pytest.mark.parametrize(
    ("times", "windows"),
    [
        ((20240130, 20240131, 20240201), (1, "1d")),
        ((202312312358, 202312312359, 202401010000), (1, "1min")),
        ((20240130085958, 20240130085959, 20240130090000), (1, "1s")),
    ],
)
def test_dates_that_are_written_as_one_number(times, windows, save):
    path = save("i,j,date\n1,2,{}\n2,3,{}\n1,3,{}\n".format(*times))
    assert [by_step(path, window=window) for window in windows] == [[1, 1, 1]] * 2


@pytest.mark.parametrize("window", [3600, "1h"])
def test_such_a_date_is_joined_to_a_time_of_day(window, save):
    path = save("i,j,date,time\n1,2,20240131,23:00\n2,3,20240201,01:00\n")
    assert by_step(path, window=window) == [1, 0, 1]


@pytest.mark.parametrize(
    ("unit", "cell", "expected"),
    [
        ("(mm:ss)", "1:30", 90),
        ("(mm:ss)", "75:30", 4530),
        ("(min)", "1:30", 90),
        ("(h:mm)", "1:30", 5400),
        ("(hours)", "1:30", 5400),
        ("", "0:01:30", 90),
        ("(min)", "90", 90),
        ("in min", "90", 90),
        ("mm:ss", "1:30", 90),
        ("(h)", "1.5", 1.5),
    ],
)
def test_a_duration_has_one_unit_with_and_without_a_window(unit, cell, expected, save):
    path = save(f"i,j,time,duration {unit}\n1,2,2024-01-01 10:00,{cell}\n")
    assert total(path, weight="duration") == expected
    assert sum(by_step(path, weight="duration", window="1h")) == pytest.approx(expected)


def test_minutes_beside_a_start_and_an_end(save):
    path = save("i,j,start,end,duration_min\n1,2,2024-01-01 10:00,2024-01-01 11:30,90\n")
    assert by_step(path, weight="duration", window="1h") == [60, 30]


def test_a_duration_that_may_be_minutes_and_seconds_is_told_of(save):
    with pytest.warns(NetworkWarning, match="hours and minutes in 1 row.*mm:ss"):
        assert total(save("i,j,duration\n1,2,1:30\n"), weight="duration") == 5400


def test_the_spells_of_network_dynamic(save):
    header = "onset,terminus,tail,head,onset.censored,terminus.censored,duration,edge.id\n"
    path = save(header + "0,2,1,2,FALSE,FALSE,2,1\n1,3,2,3,FALSE,FALSE,2,2\n")
    assert by_step(path, window=1) == [1, 2, 1]
    with pytest.raises(NetworkError, match='layout:\n  columns="time,_,source,target') as error:
        total(save("onset,terminus,p,q,r,x,y\n0,1,5,6,6,7,8\n1,2,6,5,7,8,9\n"))
    assert str(error.value).count("gives") == 6


def test_times_that_are_not_read_are_not_said_to_be_absent(save):
    data = {"nodes": [], "links": [{"source": 1, "target": 2, "time": 3}]}
    with pytest.raises(NetworkError, match="only from tables and GEXF"):
        by_step(save(json.dumps(data)), window=1)
