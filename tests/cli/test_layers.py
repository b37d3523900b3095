"""Further layers, and layers of other kinds, from the command line."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from betac.networks import ActivityDriven, Groups, Layer, Multiplex, Snapshots

EDGES = [(1, 2), (2, 3), (1, 3), (3, 4)]


@pytest.fixture(autouse=True)
def files(betac):
    Path("edges.txt").write_text("1 2\n2 3\n1 3\n3 4\n")
    Path("star.txt").write_text("1 2\n1 3\n1 4\n")
    Path("layers.csv").write_text("from,to,layer\n1,2,online\n2,3,online\n1,4,lunch\n3,4,work\n")
    Path("arcs.csv").write_text("source,target,weight\n1,2,0.5\n3,2,2\n3,4,1\n")
    Path("times.csv").write_text("time,source,target\n0,1,2\n20,1,2\n40,2,3\n60,3,4\n")
    Path("homes.txt").write_text("1 2 3\n3 4\n")
    Path("activities.csv").write_text("node,activity\n4,0.4\n3,0.3\n2,0.2\n1,0.1\n")


def graph(*edges):
    return nx.Graph(edges)


PLAIN, STAR = graph(*EDGES), graph((1, 2), (1, 3), (1, 4))
ARCS = nx.DiGraph([(1, 2, {"weight": 0.5}), (3, 2, {"weight": 2}), (3, 4, {"weight": 1})])
COUNTS = graph((1, 2, {"weight": 2}), (2, 3, {"weight": 1}), (3, 4, {"weight": 1}))
WINDOWS = Snapshots([graph((1, 2)), graph((2, 3), (3, 4))])
ACTIVITIES = {1: 0.1, 2: 0.2, 3: 0.3, 4: 0.4}


@pytest.mark.parametrize(
    ("line", "layers"),
    [
        ("--contact edges.txt --layer news=star.txt", {"contact": PLAIN, "news": STAR}),
        ("--contact edges.txt --layer news=contact", {"contact": PLAIN, "news": PLAIN}),
        (
            "layers.csv --contact work --layer chat=online --layer news=star.txt",
            {"contact": graph((3, 4)), "chat": graph((1, 2), (2, 3)), "news": STAR},
        ),
        ("--contact arcs.csv weight=true directed=true", {"contact": Layer(ARCS, True, True)}),
        (
            "--awareness star.txt --contact times.csv contact.weight=count",
            {"awareness": STAR, "contact": Layer(COUNTS, True)},
        ),
        ("--contact times.csv window=40 --identical", {"awareness": WINDOWS, "contact": WINDOWS}),
        (
            "--contact edges.txt --groups homes=homes.txt --triangles trios=contact --identical",
            {"awareness": PLAIN, "contact": PLAIN}
            | {"homes": Groups([(1, 2, 3), (3, 4)]), "trios": Groups([(1, 2, 3)])},
        ),
        (
            "--awareness star.txt --activity contact=activities.csv links=2",
            {"awareness": STAR, "contact": ActivityDriven(ACTIVITIES, 2)},
        ),
        ("--activity contact=0.2 --nodes 4", {"contact": ActivityDriven(np.full(4, 0.2))}),
    ],
)
def test_a_command_line_builds_the_network_that_python_does(betac, line, layers):
    expected = Multiplex(**layers, nodes=[1, 2, 3, 4])
    assert betac(f"info {line} --json")["fingerprint"] == expected.fingerprint


def test_random_layers_follow_their_words_and_the_seed(betac):
    line = (
        "info --regular 4 --nodes 60 --layer news --groups homes=2 size=4 "
        "--activity chat=0.1 chat.exponent=2 links=3 --json"
    )
    found = betac(line)
    assert (found["news"]["edges"], found["homes"]["groups"], found["chat"]["links"]) == (
        120,
        30,
        3,
    )
    assert 0.15 < found["chat"]["mean_activity"] < 0.4
    assert betac(line) == found != betac(f"{line} --seed 1")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--regular 4 --layer news", "--nodes N"),
        ("--activity contact=0.1", "--nodes N"),
        ("--activity contact=2 --nodes 9", "from 0 to 1"),
        ("--activity contact=homes.txt", "3 of them, and no header"),
        ("--activity contact=layers.csv", "columns are unclear"),
        ("--activity contact=missing.txt", "missing.txt: No such file"),
        ("--contact edges.txt --layer news", "needs a generator"),
        ("--contact edges.txt --layer star.txt", "news=FILE"),
        ("--contact edges.txt --layer contact=star.txt", "given twice"),
        ("--contact edges.txt --layer weight=star.txt", "name of an option"),
        ("--contact edges.txt --triangles homes=work", "Choose from: contact"),
        ("--contact edges.txt --groups homes=missing.txt", "missing.txt"),
        ("--contact edges.txt links=2", "no parameter or option 'links'"),
        ("--activity contact=0.1 --nodes 9 --extra-links 2", "--identical"),
    ],
)
def test_bad_layers_are_named(betac, line, message):
    assert message in betac(f"info {line}", code=2)


@pytest.mark.slow
@pytest.mark.parametrize("reading", ["weight=false", "weight=count", "window=1h"])
def test_the_high_school_read_three_ways(betac, shared, reading):
    """Against the threshold of the mean field, from the file's rows with NumPy alone."""
    files = shared / "data/highschool2013"
    contacts = files / "HighSchool2013_proximity_net.csv.gz"
    friends = files / "HighSchool2013_facebook_known_pairs.csv.gz"
    line = f"sis mu=0.1 --awareness {friends} zeros=drop --contact {contacts} {reading} --json"
    beta = betac(f"threshold {line}")["value"]
    rows = np.loadtxt(contacts, int, usecols=(0, 1, 2))
    hour = (rows[:, 0] - rows[0, 0]) // 3600 * (reading == "window=1h")
    i, j = np.unique(rows[:, 1:], return_inverse=True)[1].reshape(-1, 2).T
    product = np.eye(327)
    for step in range(hour.max() + 1):
        counts = np.zeros((327, 327))
        np.add.at(counts, (i[hour == step], j[hour == step]), 1)
        counts += counts.T
        weights = counts if reading == "weight=count" else counts > 0
        product = 0.9 * product + beta * weights @ product
    assert np.abs(np.linalg.eigvals(product)).max() == pytest.approx(1, rel=1e-5)


def test_activities_with_decimal_commas(betac):
    Path("a.csv").write_text("node;activity\n" + "".join(f"{i};0,1\n" for i in range(1, 7)))
    found = betac("threshold sis mu=0.1 --activity contact=a.csv links=2 --json")
    assert found["value"] == pytest.approx(0.1 / (2 * 2 * 0.1))


@pytest.mark.parametrize(("header", "words"), [("id,age,mu", ""), ("id,age,rate", "mu.value=rate")])
def test_a_parameter_by_node_from_a_file(betac, header, words):
    Path("people.csv").write_text(f"{header}\n4,30,0.5\n3,31,0.5\n2,8,0.5\n1,70,0.1\n")
    found = betac(f"threshold sis mu=people.csv {words} --contact star.txt --method mmca --json")
    assert found["value"] == pytest.approx(np.sqrt(0.1 * 0.5 / 3))
    if words:
        assert "mu.value=NAME" in betac("threshold sis mu=people.csv --contact star.txt", code=2)


def test_an_option_for_all_files_must_serve_one(betac):
    Path("a.gml").write_text("graph [ node [id 1] node [id 2] edge [source 1 target 2] ]")
    Path("clubs.txt").write_text("1:7\n2:7\n")
    line = "info --contact a.gml --groups homes=clubs.txt delimiter=: homes.columns=member,group"
    assert betac(f"{line} --json")["homes"]["groups"] == 1
    assert "sheet=2 means nothing" in betac(f"{line} sheet=2", code=2)
    assert "weight=" in betac("info --groups homes=homes.txt weight=true", code=2)
    assert "awareness.skip" in betac("info --contact star.txt awareness.skip=1", code=2)
