"""Contacts in time, groups, and any number of layers."""

from collections import Counter
from datetime import timedelta

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from betac.networks import (
    Groups,
    JointDegrees,
    Multiplex,
    NetworkError,
    NetworkWarning,
    Snapshots,
    read,
    read_degrees,
)

SENSORS = "t,i,j\n100,1,2\n120,2,1\n120,1,2\n140,2,3\n280,1,3\n"
CALLS = "caller,callee,start,duration\n1,2,0,150\n3,2,60,0\n2,1,130,10\n"


def weights(layer):
    """Of the pairs 1-2, 1-3 and 2-3."""
    return layer.incoming.toarray()[np.triu_indices(3, 1)].tolist()


def steps(network):
    return [weights(step) for step in network.connections("contact").steps]


def test_contacts_weigh_a_static_layer(save):
    def found(content, weight):
        return weights(read(contact=save(content), weight=weight).connections("contact"))

    assert found(SENSORS, "count") == [3, 1, 1]
    assert found(SENSORS, "duration") == [40, 20, 20]
    assert found(CALLS, "count") == [2, 0, 1]
    assert found("from,to,start,end\n1,2,0,5\n2,1,7,9\n2,3,1,2\n", "duration") == [7, 0, 1]
    with pytest.warns(NetworkWarning, match="carries nothing.*line 3"):
        assert found(CALLS, "duration") == [160, 0, 0]
    with pytest.raises(NetworkError, match="regular clock"):
        found("t,i,j\n0,1,2\n2,2,3\n5,1,2\n", "duration")


def test_a_window_makes_snapshots_and_keeps_the_empty_ones(save):
    pairs = [[(1, 2), (2, 3)], [], [], [(1, 3)]]
    expected = Multiplex(contact=Snapshots([nx.Graph(step) for step in pairs]))
    assert read(contact=save(SENSORS), window=60) == expected
    counted = read(contact=save(SENSORS), window=100, weight="count")
    assert steps(counted) == [[3, 0, 1], [0, 1, 0]]
    arcs = read(contact=save(SENSORS), window=100, directed=True).connections("contact").steps[0]
    assert arcs.outgoing.toarray().tolist() == [[0, 1, 0], [1, 0, 1], [0, 0, 0]]


def test_a_long_contact_is_in_every_window_that_it_touches(save):
    assert steps(read(contact=save(CALLS), window=60)) == [[1, 0, 0], [1, 0, 1], [1, 0, 0]]
    shared_out = read(contact=save(CALLS), window=60, weight="duration", zeros="drop")
    assert np.array(steps(shared_out))[:, 0] == pytest.approx([60, 60, 40])
    assert (
        len(steps(read(contact=save("u,v,start,end\n1,2,0,0.3\n2,3,0.1,0.2\n"), window=0.1))) == 3
    )


@pytest.mark.parametrize(
    "times",
    [
        ("2013-12-02 08:00", "2013-12-02 08:59:59", "2013-12-02 10:00"),
        ("2013-12-02T08:00Z", "2013-12-02T09:30+01:00", "2013-12-02T10:00Z"),
        ("8:00", "08:30:15", "10:00"),
        (1385982020, 1385982040, 1385989220),
        pd.to_datetime(["2013-12-02 08:00", "2013-12-02 08:30", "2013-12-02 10:00"]),
    ],
)
def test_a_window_may_be_a_length_of_time(times):
    frame = pd.DataFrame({"time": times, "from": [1, 2, 1], "to": [2, 3, 3]})
    for window in ("1h", timedelta(hours=1), 3600):
        assert steps(read(contact=frame, window=window)) == [[1, 0, 1], [0, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize(
    ("content", "window", "message"),
    [
        ("1 2\n2 3\n", 5, "no times"),
        (SENSORS, "1h", "unit of its times is not known"),
        (SENSORS, 1e-9, "longer window"),
        (SENSORS, 0, "above 0"),
        ("t,i,j\n01/02/2013,1,2\n", 5, "Line 2 .* year first"),
        ("t,i,j\n2013-02-01,1,2\n", "soon", "window must be"),
        ("start,end,i,j\n5,3,1,2\n", 5, "ends before it begins"),
    ],
)
def test_times_that_cannot_be_used(content, window, message, save):
    with pytest.raises(NetworkError, match=message):
        read(contact=save(content), window=window)


def test_lists_of_contacts_share_their_clock_and_spare_a_static_layer(save):
    files = {"awareness": save("t,i,j\n230,1,2\n", "a"), "contact": save(SENSORS, "c")}
    network = read(**files, family=save("1 2\n2 3\n", "f"), window=60)
    assert [step.incoming.nnz for step in network.connections("awareness").steps] == [0, 0, 2, 0]
    assert network.period() == 4 and network.layer("family").nnz == 4


def test_the_high_school_three_ways(shared):
    school = shared / "data/highschool2013"
    path = school / "HighSchool2013_proximity_net.csv.gz"
    call = {"awareness": school / "HighSchool2013_facebook_known_pairs.csv.gz", "zeros": "drop"}
    rows = pd.read_csv(path, sep=" ", header=None)
    counts = Counter(map(frozenset, zip(rows[1], rows[2], strict=True)))
    network = read(**call, contact=path, weight="duration")
    arcs, nodes = network.contact.tocoo(), network.nodes
    found = {
        frozenset((nodes[u], nodes[v])): w for u, v, w in zip(*arcs.coords, arcs.data, strict=True)
    }
    assert found == {pair: 20 * count for pair, count in counts.items()}
    assert not network.features(["awareness"])
    hours = read(**call, contact=path, window="1h", weight="count").connections("contact").steps
    by_hour = np.bincount((rows[0] - rows[0].min()) // 3600)
    assert [step.incoming.sum() / 2 for step in hours] == by_hour.tolist()


def test_a_group_on_each_line(save):
    files = {"contact": save("1 2\n2 5\n", "a"), "homes": save("# homes\n3,1,2\n4,3\n6\n", "b")}
    network = read(**files, format={"homes": "groups"})
    homes = Groups([(1, 2, 3), (3, 4), (6,)])
    assert network == Multiplex(contact=nx.Graph([(1, 2), (2, 5)]), homes=homes, nodes=range(1, 7))
    with pytest.raises(NetworkError, match=r"Line 2 .* repeats a member"):
        read(homes=save("1 2\n2 3 2\n"), format="groups")
    with pytest.warns(NetworkWarning, match="shortens 1 group, line 2"):
        assert read(homes=save("1,2,3\n3,4,NA\n"), format="groups").nodes == (1, 2, 3, 4)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("work degree,k_news,Home,count\n2,5,1,30\n8,0,3,10\n", {}),
        ("1 2 5 0.75\n3 8 0 0.25\n", {}),
        ("a,b,c,n\n5,2,1,3\n0,8,3,1\n", {"columns": "news,work,home,weight"}),
    ],
)
def test_a_degree_table_of_any_layers(content, options, save):
    layers = ["home", "work", "news"]
    expected = JointDegrees({(1, 2, 5): 3, (3, 8, 0): 1}, layers)
    assert read_degrees(save(content), layers=layers, **options) == expected


def test_a_degree_table_of_other_kinds(save):
    layers = ["web.in", "web.out", "contact.activity"]
    path = save("contact activity,web_in,web_out,n\n0.5,1,3,1\n0.25,3,1,1\n")
    expected = JointDegrees({(1, 3, 0.5): 1, (3, 1, 0.25): 1}, layers, links=2)
    assert read_degrees(path, layers=layers, links=2) == expected
    with pytest.raises(NetworkError, match="none is named home"):
        read_degrees(save("web,n\n1,2\n"), layers=["web", "home"])
