"""Where a simulation starts, what counts as its final size, and when it is looked at."""

import pickle

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from exact_chain import ExactChain, final_size, last_configurations, p_value
from tiny_cases import LAYERS

from betac import networks, theory
from betac.theory import Model, Transition, contact, spontaneous
from betac.theory.errors import ModelError
from betac.validation import simulate, simulated_threshold
from betac.validation.engines import choice

REGULAR = networks.Multiplex.identical(nx.random_regular_graph(6, 500, seed=1))
TINY = networks.Multiplex(LAYERS["other"], LAYERS["plain"])
beta, kappa, nu = sp.symbols("beta kappa nu")


def met(rate, by="I"):
    return contact(rate, layer="contact", by=by)


def sir(*more, states=("S", "I", "R"), aware=(), clock="continuous", recovery=1):
    moves = [Transition("S", "I", met(beta)), Transition("I", "R", spontaneous(recovery))]
    timing = (
        {"transitions": [*moves, *more]} if clock == "continuous" else {"stages": [more, moves]}
    )
    return Model(states=states, infected="I", aware=aware, **timing)


ALERTED = sir(
    Transition("S", "A", met(kappa)),
    Transition("A", "I", met(beta / 10)),
    states=("S", "A", "I", "R"),
    aware="A",
)
VACCINATED = sir(Transition("S", "R", spontaneous(nu)))


@pytest.mark.parametrize(
    ("model", "size", "error"),
    [
        (ALERTED.bind(beta=0.5, kappa=0.5), 0.424, 0.005),
        (ALERTED.bind(beta=0.5, kappa=2), 0.172, 0.003),
        (ALERTED.bind(beta=0, kappa=0.5), 0.05, 1e-12),
        (VACCINATED.bind(beta=0.5, nu=0.01), 0.824, 0.003),
    ],
)
def test_the_final_size_is_the_share_ever_infected_as_in_eon(model, size, error):
    run = simulate(model, REGULAR, infected=0.05, replicas=200, duration=60, workers=1, rng=1)
    assert abs(run.final_size - size) < 4 * np.hypot(error, run.final_size_error)
    assert run.counts.shape[2] == len(model.states) and run.model is model


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_who_has_been_infected_follows_the_exact_chain(clock, fast, monkeypatch):
    monkeypatch.setattr(choice, "FAST", choice.FAST * fast)
    vaccine = Transition("S", "R", spontaneous(0.2))
    model = sir(vaccine, clock=clock, recovery=0.5).bind(beta=0.6)
    run = simulate(
        model, TINY, start={"I": [0], "R": [3]}, duration=4, replicas=6400, points=2, rng=1
    )
    law = ExactChain(model, TINY, ever=True).after({("I", "S", "S", "R"): 1}, 4)
    assert p_value(last_configurations(run, ever=True), law) > 1e-4
    assert abs(run.final_size - final_size(law)) < 4 * run.final_size_error


def test_immunity_that_wanes_at_the_rate_0_has_a_final_size():
    model = sir(Transition("R", "S", spontaneous(nu))).bind(beta=0, nu=0)
    assert simulate(model, REGULAR, start={"I": 0.1, "R": 0.3}, rng=1).final_size == pytest.approx(
        0.1
    )


def test_those_who_start_aware_are_protected_and_not_counted():
    model = ALERTED.bind(beta=0.5, kappa=0)
    run = simulate(model, REGULAR, infected=0.04, aware=0.5, rng=1)
    assert (run.counts[0] == [240, 240, 20, 0]).all()
    assert run.final_size < 0.5 * simulate(model, REGULAR, infected=0.04, rng=1).final_size


@pytest.mark.parametrize("states", [("U", "P", "N", "I"), ("U", "N", "P", "I")])
def test_awareness_is_spread_over_every_aware_state(states):
    told = [Transition("U", s, contact(0.5, layer="awareness", by=s)) for s in "PN"]
    ill = [Transition(s, "I", met(0.3)) for s in "UPN"]
    moves = [*told, *ill, *(Transition(s, "U", spontaneous(1)) for s in "PNI")]
    model = Model(states=states, aware=("P", "N"), infected="I", transitions=moves)
    run = simulate(model, REGULAR, aware=0.5, duration=1, rng=1)
    assert [run.series(state)[0] for state in "UPNI"] == pytest.approx([0.4, 0.2, 0.2, 0.2])


#: EoN 2.0's fast_SIR on the karate club, at β = 0.3 and recovery 1: 10,000 runs from each node.
@pytest.mark.parametrize(("node", "size", "error"), [(33, 0.2880, 0.0023), (11, 0.0916, 0.0016)])
def test_a_start_at_the_hub_and_at_a_leaf_differ_as_in_eon(node, size, error):
    club = networks.Multiplex.identical(nx.Graph(nx.karate_club_graph().edges))
    run = simulate(sir().bind(beta=0.3), club, start={"I": [node]}, replicas=4000, points=2, rng=1)
    assert abs(run.final_size - size) < 4 * np.hypot(error, run.final_size_error)


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_a_run_goes_on_from_the_states_and_the_time_of_another(clock):
    late = Transition("S", "R", spontaneous(sp.Piecewise((0, theory.time < 1.5), (0.3, True))))
    model = sir(late, clock=clock, recovery=0.3).bind(beta=0.4)
    first = simulate(model, TINY, start={"I": [0]}, duration=2, replicas=6400, points=3, rng=1)
    second = simulate(
        model, TINY, start=pickle.loads(pickle.dumps(first)), duration=2, points=3, rng=2
    )
    assert np.array_equal(second.counts[0], first.counts[-1])
    assert (second.times.tolist(), second.duration) == ([2, 3, 4], 2)
    law = ExactChain(model, TINY, ever=True).after({("I", "S", "S", "S"): 1}, 4, jumps=[1.5])
    assert p_value(last_configurations(second, ever=True), law) > 1e-4


@pytest.mark.slow
def test_outbreaks_count_only_those_who_were_infected():
    # The alerted are as susceptible as the others, so the outbreaks are those of plain SIR.
    alerts = [Transition("S", "A", met(3)), Transition("A", "I", met(beta))]
    alerted = sir(*alerts, states=("S", "A", "I", "R"), aware="A")
    network = networks.Multiplex.identical(networks.random_regular(100, 6, rng=1))
    plain, found = (
        simulated_threshold(model, network, precision=0.1, aware=0, workers=1, rng=1)
        for model in (sir(), alerted)
    )
    assert plain.interval[0] < found.interval[1] and found.interval[0] < plain.interval[1]


def test_the_default_times_catch_a_fast_peak():
    model, options = sir().bind(beta=6), {"infected": 0.01, "replicas": 40, "workers": 1, "rng": 1}
    fine = simulate(model, REGULAR, duration=2, points=1001, **options)
    assert np.allclose(np.diff(fine.times), 0.002)
    for duration in (None, 5000):
        run = simulate(model, REGULAR, duration=duration, **options)
        peaks = [each.replica_series().max(axis=1) for each in (run, fine)]
        error = np.hypot(*(peak.std() / np.sqrt(40) for peak in peaks))
        assert abs(peaks[0].mean() - peaks[1].mean()) < 4 * error < 0.02
        assert len(run.times) <= 2001 and (np.diff(run.times) > 0).all()


def test_a_long_run_in_steps_keeps_every_early_step():
    model = sir(clock="discrete", recovery=0.5).bind(beta=0.9)
    run = simulate(model, TINY, duration=50_000, rng=1)
    assert run.times[:40].tolist() == list(range(40))
    assert len(run.times) <= 2001 and run.times[-1] == 50_000
    assert simulate(model, TINY, duration=10, points=3, rng=1).times.tolist() == [0, 5, 10]


def test_averages_weigh_all_times_alike_however_close_the_early_looks():
    model = sir().bind(beta=1e3)
    alone = networks.Multiplex.identical(nx.path_graph(2000))
    run = simulate(model, alone, infected=1.0, duration=10, burn_in=0, rng=1)
    assert run.infected == pytest.approx(np.exp(-0.05 * np.arange(1, 201)).mean(), rel=4 / 126)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": 1}, "points must be"),
        ({"start": {"I": [9]}}, "no node"),
        ({"start": {"I": 0.1}, "infected": 0.1}, "Leave out"),
        ({"rng": "seven"}, "rng must be"),
        ({"record": "yes"}, "True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ModelError, match=message):
        simulate(sir().bind(beta=1), TINY, **options)
