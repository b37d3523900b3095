"""`record=True`: the history replays to the run, and its causes have the exact odds."""

import itertools
import math
import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from exact_chain import ExactChain, p_value
from tiny_cases import CASES, LAYERS, START, declared

from betac import networks
from betac.theory import Model, Transition, contact, models, spontaneous
from betac.theory.errors import ModelError
from betac.validation import simulate
from betac.validation.simulation import runs
from betac.validation.simulation.record import EventBudget

CLOCKS = ("discrete", "continuous")
RATES = {"beta": 0.3, "lam": 0.15, "delta": 0.6, "mu": 0.4, "gamma": 0.5}
BOTH = [(case, clock) for case in CASES for clock in CLOCKS[: 2 - CASES[case].stepwise]]


def replayed(run):
    """counts[time, replica, state], from the start and the table alone."""
    table, counts = run.history, np.zeros_like(run.counts)
    counts[0] = run.counts[0]
    for column, change in (("old", -1), ("new", 1)):
        looks = np.searchsorted(run.times, table["time"])
        np.add.at(counts, (looks, table["replica"], table[column].cat.codes), change)
    return counts.cumsum(axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("model", ["uau_sis", "risk_perception", "vaccination"])
def test_recording_changes_no_number_and_replays_to_the_time_series(model, clock):
    model = getattr(models, model)(clock=clock)
    model = model.bind(**{name: RATES.get(name, 0.3) for name in model.parameters})
    network = networks.JointDegrees.power_law(2.5, low=2, high=15).sample(101, rng=1)
    options = {"duration": 12, "replicas": 70, "rng": 1}
    plain, run = (simulate(model, network, record=record, **options) for record in (False, True))
    assert np.array_equal(plain.counts, run.counts) and np.array_equal(plain.last, run.last)
    assert np.array_equal(replayed(run), run.counts)
    assert run.events in (None, len(run.history))
    middle = len(run.times) // 2
    found = run.states_at(run.times[middle], replica=69).value_counts()
    assert found[list(model.states)].tolist() == run.counts[middle, 69].tolist()
    again = simulate(model, network, record=True, workers=1, **options)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(again)).history, run.history)


def first_infection(chain, nodes):
    """Continuous time: the law of the node and the culprit of the first event, if it infects."""
    ((_, layers),), odds = chain.layers(), Counter()
    for node, move in itertools.product(range(4), chain.structure.infections):
        chance = dict(chain._outcomes(move, nodes[node], node)).get("I", 0)
        for cause in move.causes if move.source == nodes[node] else ():
            for actors, rate in chain.acts(cause, nodes, node, 0, layers):
                for actor in np.ravel(actors):
                    odds[node, actor] += rate * chance / np.size(actors)
    return odds


def infection_in_a_step(chain, nodes):
    """The same for a step, by listing every set of acts that can succeed in the second stage."""
    odds = Counter()
    news, disease = chain.structure.stages
    for (drawn, layers), node in itertools.product(chain.layers(), range(4)):
        (move,) = [move for move in news if move.source == nodes[node]] or [None]
        if move is None:
            continue
        told = [rate for c in move.causes for _, rate in chain.acts(c, nodes, node, 0, layers)]
        stays = math.prod(1 - rate for rate in told)
        for state, there in ((move.source, stays), (move.target, 1 - stays)):
            moves = [each for each in disease if each.source == state]
            acts = [
                (m, *act)
                for m in moves
                for c in m.causes
                for act in chain.acts(c, nodes, node, 0, layers)
            ]
            for done in itertools.product((0, 1), repeat=len(acts)):
                chance = math.prod(a[2] if d else 1 - a[2] for a, d in zip(acts, done, strict=True))
                fired = Counter(act[0] for act in itertools.compress(acts, done))
                for each, actors, _ in itertools.compress(acts, done):
                    infects = dict(chain._outcomes(each, state, node)).get("I", 0)
                    for actor in np.ravel(actors):
                        share = infects / len(fired) / fired[each] / np.size(actors)
                        odds[node, actor] += drawn * there * chance * share
    return odds


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "clock"), [pair for pair in BOTH if "time" not in pair[0] or pair[1] == "discrete"]
)
def test_infectors_have_the_odds_of_the_exact_chain(case, clock):
    model, network = declared(case, clock), CASES[case].network
    start, nodes = {"I": [0, 2], "A": [3]}, ("I", "S", "I", "A")
    run = simulate(
        model,
        network,
        start=start,
        duration=1,
        replicas=64 * 60,
        points=2,
        record=True,
        workers=1,
        rng=1,
    )
    table = run.history
    if clock == "continuous":
        table = table.drop_duplicates("replica")
    table = table[table["infection"]]
    seen = Counter(
        zip(table["node"], (None if pd.isna(by) else by for by in table["by"]), strict=True)
    )
    odds = (first_infection if clock == "continuous" else infection_in_a_step)(
        ExactChain(model, network), nodes
    )
    assert len(table) > 100
    assert p_value(seen, {key: value / odds.total() for key, value in odds.items()}) > 1e-4


@pytest.mark.parametrize(("case", "clock"), BOTH)
def test_whoever_infects_is_infected_just_then(case, clock):
    run = simulate(
        declared(case, clock),
        CASES[case].network,
        start=START,
        duration=8,
        replicas=12,
        record=True,
        rng=2,
    )
    assert np.array_equal(replayed(run), run.counts)
    table = run.history[lambda t: t["infection"] & (t["layer"] == "contact") & t["by"].notna()]
    for event in table.itertuples() if "groups" not in case else ():
        before = run.states_at(event.time - (1 if clock == "discrete" else 1e-9), event.replica)
        assert (before[event.by], before[event.node]) == ("I", event.old)
        layer = CASES[case].network.at(int(event.time) - 1).connections("contact")
        assert case == "activity" or layer.incoming[event.node, event.by]


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("label", [lambda n: f"n{n}", lambda n: (n, n), lambda n: n or "hub"])
def test_the_transmission_tree_of_an_outbreak(clock, label):
    club = nx.relabel_nodes(nx.Graph(nx.karate_club_graph().edges), label)
    model = models.sir(clock=clock, beta=0.6, mu=0.5)
    run = simulate(
        model,
        networks.Multiplex.identical(club),
        start={"I": [label(0)]},
        record=True,
        duration=100,
        rng=1,
    )
    tree = run.transmission_tree(replica=3)
    assert nx.is_arborescence(tree) and tree.in_degree(label(0)) == 0
    assert len(tree) == round(34 * run.final_sizes[3]) > 10
    for u, v, time in tree.edges(data="time"):
        assert club.has_edge(u, v) and tree.nodes[u]["time"] < time == tree.nodes[v]["time"]
    assert set(run.states_at(100, 3)[lambda states: states == "R"].index) == set(tree)


def test_an_infection_that_is_over_within_its_step_is_recorded():
    stages = [
        [Transition("S", "I", contact(1, layer="contact", by="I"))],
        [Transition("I", "R", spontaneous(1 - 1e-9))],
    ]
    network = networks.Multiplex.identical(LAYERS["plain"])
    model = Model(states=("S", "I", "R"), infected="I", stages=stages)
    run = simulate(model, network, start={"I": [3]}, replicas=1, duration=3, record=True, rng=1)
    rows = run.history.astype(object).where(lambda t: t.notna(), None).values.tolist()
    assert rows == [[0, 1, 1, "S", "R", 3, "contact", True], [0, 1, 3, "I", "R", None, None, False]]


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_run_in_which_nothing_happens(clock):
    network = networks.Multiplex.identical(LAYERS["plain"])
    run = simulate(
        models.sis(clock=clock, beta=1, mu=1), network, infected=0, duration=3, record=True
    )
    assert run.history.empty and not run.transmission_tree()
    assert run.states_at(2).tolist() == ["S"] * 4


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_record_too_large_is_refused_before_the_run(clock, monkeypatch):
    monkeypatch.setattr(runs, "EventBudget", lambda: EventBudget(100_000))
    monkeypatch.setattr(runs, "_run", None)
    network = networks.Multiplex.identical(networks.ring(1000, 6))
    with pytest.raises(ModelError, match=r"more than 100,000 events.*fewer replicas"):
        simulate(models.sis(clock=clock, beta=0.5, mu=0.5), network, duration=10**6, record=True)


def test_questions_that_a_run_cannot_answer():
    model, network = models.sis(beta=0.5, mu=0.5), networks.Multiplex.identical(LAYERS["plain"])
    with pytest.raises(ModelError, match="record=True"):
        simulate(model, network, duration=2).transmission_tree()
    run = simulate(model, network, duration=2, record=True)
    with pytest.raises(ModelError, match="within the run, 0 to 2"):
        run.states_at(3)
    with pytest.raises(ModelError, match="numbered 0 to 63"):
        run.states_at(1, replica=64)
