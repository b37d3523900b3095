"""Starts, final sizes and values by node."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import user_cases
from scipy.integrate import solve_ivp
from user_cases import met

from betac import networks, solvers, validation
from betac.networks import JointDegrees, Multiplex, NetworkWarning
from betac.theory import MethodError, Model, ModelError, Transition, models, spontaneous

SIX = JointDegrees.regular(6)
CLUB = Multiplex.identical(nx.Graph(nx.karate_club_graph().edges))


def sir_with(*more, beta=0.5, states=("S", "I", "R"), aware=()):
    moves = [Transition("S", "I", met(beta, "I")), Transition("I", "R", spontaneous(1)), *more]
    return Model(states=states, infected="I", aware=aware, transitions=moves)


def alerted(kappa, beta=0.5):
    more = Transition("S", "A", met(kappa, "I")), Transition("A", "I", met(beta / 10, "I"))
    return sir_with(*more, beta=beta, states=("S", "A", "I", "R"), aware="A")


def ever_infected(beta, kappa=0.0, vaccination=0.0, aware=0.0, immune=0.0):
    def derivative(_, x):
        s, a, i, _ = x
        first, second = 6 * beta * s * i, 0.6 * beta * a * i
        warned = 6 * kappa * s * i
        return (
            -first - warned - vaccination * s,
            warned - second,
            first + second - i,
            first + second,
        )

    start = [0.95 * (1 - aware) - immune, 0.95 * aware, 0.05, 0.05]
    return solve_ivp(derivative, (0, 200), start, rtol=1e-10, atol=1e-12).y[3, -1]


@pytest.mark.parametrize(("beta", "kappa", "aware"), [(0.5, 2, 0), (0, 0.5, 0), (0.5, 0.5, 0.5)])
def test_the_alerted_are_not_counted_as_infected(beta, kappa, aware):
    found = solvers.steady_state(alerted(kappa, beta), SIX, infected=0.05, aware=aware)
    assert found.final_size == pytest.approx(ever_infected(beta, kappa, aware=aware), abs=1e-7)


def test_the_vaccinated_and_the_immune_are_not_counted_as_infected():
    model = sir_with(Transition("S", "R", spontaneous(0.01)))
    expected = pytest.approx(ever_infected(0.5, vaccination=0.01), abs=1e-7)
    assert solvers.steady_state(model, SIX, infected=0.05).final_size == expected
    assert solvers.trajectory(model, SIX, infected=0.05).final_size == expected
    immune = solvers.steady_state(sir_with(), SIX, start={"I": 0.05, "R": 0.3})
    assert immune.final_size == pytest.approx(ever_infected(0.5, immune=0.3), abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "simulated", "error"),
    [(alerted(2), 0.172, 0.003), (sir_with(Transition("S", "R", spontaneous(0.01))), 0.824, 0.003)],
)
def test_the_pair_closure_s_final_size_is_that_of_eon(model, simulated, error):
    found = solvers.steady_state(model, JointDegrees.regular(6, shared=6), "pair", infected=0.05)
    assert found.final_size == pytest.approx(simulated, abs=4 * error)


@pytest.mark.slow
def test_the_order_of_two_informations_changes_nothing():
    orders = [("U", "P", "N", "I"), ("U", "N", "P", "I")]
    both = [user_cases.two_informations(states).bind(beta=0.35) for states in orders]
    begun = solvers.trajectory(both[0], SIX, aware=0.5, duration=1)[0]
    assert (begun.share("P"), begun.share("N")) == pytest.approx((0.2, 0.2))
    first, second = (solvers.steady_state(model, SIX, aware=0.5) for model in both)

    def derivative(_, x):
        (p, n, i), u = x, 1 - sum(x)
        caught = 2.1 * i * (u + p / 10 + n)
        return p * (2.4 * u - 0.5 - 0.21 * i), n * (3.6 * u - 0.5 - 2.1 * i), caught - i

    end = solve_ivp(derivative, (0, 2000), [0.2, 0.2, 0.2], "LSODA", rtol=1e-9, atol=1e-12).y[2, -1]
    assert (first.infected, second.infected) == pytest.approx((end, end), abs=1e-6)


def test_a_start_names_nodes_and_draws_shares_from_the_others():
    begun = solvers.trajectory(sir_with(), CLUB, start={"I": [33], "R": 0.5}, duration=1)[0]
    assert begun.by_node("I").tolist() == [node == 33 for node in CLUB.nodes]
    assert (begun.share("R"), begun.final_size) == pytest.approx((0.5, 1 / 34))


@pytest.mark.parametrize("method", ["hmf", "mmca", "pair"])
def test_a_run_goes_on_from_an_earlier_one(method):
    model = sir_with(Transition("S", "R", spontaneous(0.3)))
    first = solvers.trajectory(model, CLUB, method, duration=1, points=2)
    second = solvers.trajectory(model, CLUB, method, duration=1, points=2, start=first)
    whole = solvers.trajectory(model, CLUB, method, duration=2, points=2)
    assert second.times.tolist() == [1, 2]
    assert second[-1].probabilities == pytest.approx(whole[-1].probabilities, abs=1e-7)
    assert second.final_size == pytest.approx(whole.final_size, abs=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": {"X": 0.1}}, "not in model"),
        ({"start": {"I": 3}}, "list of their labels"),
        ({"start": {"I": [99]}}, "no node"),
        ({"start": {"I": [0], "R": [0]}}, "two states"),
        ({"start": {"I": 0.7, "R": 0.7}}, "Lower its shares"),
        ({"start": {"I": 0.1}, "infected": 0.1}, "Leave out"),
        ({"start": "I"}, "must be a dict"),
    ],
)
def test_a_faulty_start_is_explained(options, message):
    with pytest.raises(ModelError, match=message):
        solvers.trajectory(sir_with(), CLUB, **options)


def test_doubtful_starts_warn():
    with pytest.warns(UserWarning, match="every node.*start="):
        assert solvers.trajectory(sir_with(), SIX, infected=1, duration=1).infected[0] == 1
    with pytest.warns(UserWarning, match="does nothing"):
        solvers.trajectory(sir_with(), SIX, aware=0.5, duration=1)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_values_by_node_are_matched_by_label(kind):
    star = Multiplex.identical(nx.Graph(("hub", leaf) for leaf in "abcd"))
    values = kind({"a": 1, "b": 1, "c": 1, "d": 1, "hub": 0.01})
    moves = [
        Transition("S", "I", met(user_cases.beta * user_cases.p, "I")),
        Transition("I", "S", spontaneous(1)),
    ]
    model = Model(states=("S", "I"), infected="I", transitions=moves)
    assert solvers.threshold(model.bind(p=values), star).value == pytest.approx(5)
    with pytest.raises(ModelError, match="no value for 4 of the 5 nodes"):
        solvers.threshold(model.bind(p=kind({"a": 1})), star)
    with pytest.warns(NetworkWarning, match="order of network.nodes"):
        numbered = model.bind(p=pd.Series([0.01, 1, 1, 1, 1]))
        assert solvers.threshold(numbered, star).value == pytest.approx(5)


def test_infection_along_a_layer_without_edges_is_pointed_out():
    with pytest.warns(NetworkWarning, match="contact layer, which has no edges"):
        found = solvers.threshold(models.sis(mu=0.4), Multiplex(awareness=networks.ring(9)))
    assert found.value == np.inf


def test_a_value_of_0_changes_the_kind_of_model():
    values = {"beta": 0.2, "mu": 0.5}
    lasting = solvers.steady_state(models.sirs(xi=0, **values), SIX)
    assert lasting.final_size == pytest.approx(
        solvers.steady_state(models.sir(**values), SIX).final_size
    )
    moves = [
        Transition("S", "I", met(user_cases.beta, "I"), spontaneous(user_cases.p)),
        Transition("I", "S", spontaneous(1)),
    ]
    imports = Model(states=("S", "I"), infected="I", transitions=moves)
    assert solvers.threshold(imports.bind(p=0), SIX).value == pytest.approx(1 / 6)
    with pytest.raises(MethodError, match="nobody infected"):
        solvers.threshold(imports.bind(p=0.1), SIX)


@pytest.mark.parametrize("clock", ["transitions", "stages"])
@pytest.mark.parametrize(
    ("back", "values"), [(0, {}), (user_cases.p, {"p": 0}), (1 - user_cases.p, {"p": 1})]
)
def test_a_chance_of_0_changes_the_kind_of_model(clock, back, values):
    def model(*moves):
        moves = [Transition("S", "I", met(0.3, "I")), *moves]
        timing = {clock: moves if clock == "transitions" else [moves]}
        return Model(states=tuple("SIR"), infected="I", **timing)

    recover = Transition("I", "R", spontaneous(0.5))
    waning = model(recover, Transition("R", {"S": back, "R": 1 - back}, spontaneous(0.1)))
    assert solvers.steady_state(waning.bind(**values), SIX).final_size == pytest.approx(
        solvers.steady_state(model(recover), SIX).final_size
    )
    assert not values or waning.bind(p=0.5).endemic


def test_an_outcome_of_chance_0_is_not_reached():
    moves = [Transition("S", "I", met(0.5, "I")), Transition("I", {"S": 1, "R": 0}, spontaneous(1))]
    model = Model(states=tuple("SIR"), infected="I", transitions=moves)
    assert model.endemic and solvers.steady_state(model, SIX).infected == pytest.approx(2 / 3)


def test_a_threshold_does_not_pass_over_immune_nodes():
    with pytest.raises(MethodError, match="For immune nodes"):
        solvers.threshold(models.sir(mu=0.5), SIX, start={"R": 0.4})


KITE = Multiplex.identical(nx.Graph([(3, 1), (1, 2), (2, 0), (0, 1)]))


@pytest.mark.parametrize(
    "picked",
    [
        [True, False, True, False],
        np.array([1, 0, 1, 0]),
        np.array([1.0, 0, 1, 0]),
        pd.Series([0, 0, 1, 1]),
        pd.Series({2: True, 0: False, 3: True}),
        {0: 0, 2: 1, 3: 1},
        pd.Series([3, 2]),
        nx.Graph([(2, 3)]).nodes,
    ],
)
def test_a_mask_is_not_taken_for_labels(picked):
    path = solvers.trajectory(models.sis(beta=0.3, mu=0.5), KITE, start={"I": picked}, duration=1)
    assert dict(zip(KITE.nodes, path[0].by_node(), strict=True)) == {0: 0, 1: 0, 2: 1, 3: 1}


@pytest.mark.parametrize(
    ("picked", "message"), [({3: 0.5, 1: 0.1}, "no chance for each"), ([True], "has 4 nodes")]
)
def test_what_is_neither_a_mask_nor_labels(picked, message):
    with pytest.raises(ModelError, match=message):
        solvers.trajectory(models.sis(beta=0.3, mu=0.5), KITE, start={"I": picked})


def test_an_outbreak_after_everyone_is_vaccinated_warns():
    with pytest.warns(UserWarning, match="becomes immune.*infected="):
        found = solvers.steady_state(sir_with(Transition("S", "R", spontaneous(0.05))), SIX)
    assert found.final_size < 2e-6


def test_a_model_without_beta_is_told_how_to_name_its_parameter():
    with pytest.raises(ModelError, match="parameter="):
        solvers.threshold(sir_with(), SIX)


@pytest.mark.parametrize(
    "run", [solvers.steady_state, solvers.trajectory, validation.simulate], ids=lambda f: f.__name__
)
def test_a_share_may_be_that_of_several_states(run):
    result = run(models.uau_sis(beta=0.3, mu=0.4, lam=0.3, delta=0.3, gamma=0.5), CLUB)
    healthy = result.share("US") + result.share("AS")
    for states in (("US", "AS"), ["AS", "US", "AS"], {"US", "AS"}):
        assert result.share(states) == pytest.approx(healthy)
    assert result.share(["aware", "infected"]) == pytest.approx(1 - result.share("US"))
    with pytest.raises(ModelError, match="no state 'XS'"):
        result.share(["US", "XS"])


@pytest.mark.parametrize(
    "run", [solvers.trajectory, pytest.param(validation.simulate, marks=pytest.mark.slow)]
)
def test_a_fraction_rule_on_a_weighted_layer_is_pointed_out(run):
    model = models.lacs(beta=0.01, mu=0.4, delta=0.3, alpha=0.4)
    weighted = networks.Layer(nx.karate_club_graph(), weight=True)
    with pytest.warns(NetworkWarning, match=r"counts each neighbour once.*theory\.weight"):
        run(model, Multiplex(awareness=weighted, contact=CLUB.contact), duration=2)
    with warnings.catch_warnings(action="error"):
        run(model, Multiplex(awareness=CLUB.contact, contact=weighted), duration=2)
