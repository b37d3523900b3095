"""The chance of an outbreak, against generating functions, duality and simulations."""

import random
from contextlib import nullcontext
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import binom

from betac import networks, solvers, theory, validation
from betac.solvers.finite.basis import checked
from betac.solvers.finite.branching import Branching
from betac.solvers.finite.durations import Durations
from betac.theory import Model, Transition, contact, models, spontaneous

NETWORK = networks.Multiplex.identical(networks.random_regular(60, 4, rng=1))
STEPS = np.arange(1, 4000)


def on_a_tree(beta, law, first=None, escapes=None):
    """With four neighbours. A case is infectious for t steps with the chance law[t - 1]."""
    escapes = (1 - beta) ** STEPS if escapes is None else escapes

    def fails(neighbours, each, law=law):
        return law @ (each + (1 - each) * escapes) ** neighbours

    each = brentq(lambda q: fails(3, q) - q, 0, 0.999)
    return 1 - fails(4, each, law if first is None else first)


@pytest.mark.parametrize(("beta", "mu"), [(0.4, 0.5), (0.8, 0.5), (0.02, 0.01), (0.6, 1)])
@pytest.mark.parametrize("build", [models.sir, lambda **x: models.seir(eta=0.3, **x)])
def test_a_case_lasts_a_whole_number_of_steps(build, beta, mu):
    found = solvers.outbreak_chance(build(beta=beta, mu=mu), NETWORK).value
    assert found == pytest.approx(on_a_tree(beta, mu * (1 - mu) ** (STEPS - 1)), rel=1e-3)


def test_two_infectious_stages_add_their_times():
    catch = Transition("S", "A", contact(sp.Symbol("beta"), layer="contact", by=("A", "B")))
    later = [Transition("A", "B", spontaneous(0.5)), Transition("B", "R", spontaneous(0.5))]
    model = Model(states=list("SABR"), infected=("A", "B"), stages=[[catch, *later]])
    found = solvers.outbreak_chance(model.bind(beta=0.2), NETWORK)
    both, last = (STEPS - 1) * 0.5**STEPS, 0.5**STEPS
    # The first case is in either stage.
    assert found.value == pytest.approx(on_a_tree(0.2, both, (both + last) / 2), rel=1e-3)


def waning(rate):
    catch = Transition("S", "I", contact(sp.Symbol("beta"), layer="contact", by="I"))
    moves = [catch, Transition("I", "R", spontaneous(0.5)), Transition("R", "S", spontaneous(rate))]
    return Model(states=list("SIR"), infected="I", transitions=moves).bind(beta=0.4)


def test_immunity_that_hardly_wanes_acts_as_lasting_immunity():
    never, slowly = (solvers.outbreak_chance(waning(x), NETWORK).value for x in (0, 1e-3))
    assert slowly == pytest.approx(never, rel=1e-3)
    with pytest.raises(theory.MethodError, match="Draw a network"):
        solvers.outbreak_chance(waning(1e-3), networks.JointDegrees.regular(4))


def warned(clock="discrete", warning=None, **values):
    """A case warns its neighbours, who are safe until they forget."""
    beta, kappa, delta = sp.symbols("beta kappa delta")
    news = [
        Transition("U", "A", warning or contact(kappa, layer="awareness", by="I")),
        Transition("A", "U", spontaneous(delta)),
    ]
    disease = [
        Transition("U", "I", contact(beta, layer="contact", by="I")),
        Transition("I", "R", spontaneous(0.3)),
    ]
    moves = {"stages": [news, disease]} if clock == "discrete" else {"transitions": news + disease}
    return Model(states=list("UAIR"), aware="A", infected="I", **moves).bind(**values)


def escapes_when_warned(beta, kappa, delta):
    step = np.array([[1 - kappa, kappa], [delta, 1 - delta]]) * [1 - beta, 1]
    shares, found = np.array([1.0, 0.0]), []
    for _ in STEPS:
        shares = shares @ step
        found.append(shares.sum())
    return np.array(found)


@pytest.mark.parametrize(
    ("beta", "kappa", "delta", "error"),
    # Once a warning can be forgotten, only three means of the chance to transmit are exact.
    [(0.5, 0.3, 0, 1e-3), (0.4, 0.2, 0.2, 0.01), (0.4, 0.4, 0.2, 0.01), (0.46, 0.6, 0.2, 0.01)],
)
def test_a_case_warns_its_neighbours_before_it_infects_them(beta, kappa, delta, error):
    found = solvers.outbreak_chance(warned(beta=beta, kappa=kappa, delta=delta), NETWORK).value
    escapes = escapes_when_warned(beta, kappa, delta)
    assert found == pytest.approx(on_a_tree(beta, 0.3 * 0.7 ** (STEPS - 1), None, escapes), error)


def test_warnings_stop_an_outbreak_where_a_case_infects_less_than_one_other():
    def offspring(beta):
        return 3 * 0.3 * 0.7 ** (STEPS - 1) @ (1 - escapes_when_warned(beta, 0.6, 0.2))

    critical, model = brentq(lambda x: offspring(x) - 1, 0.1, 1), warned(kappa=0.6, delta=0.2)
    below, above = (model.bind(beta=critical * x) for x in (0.99, 1.01))
    assert solvers.outbreak_chance(below, NETWORK).value == 0
    assert solvers.outbreak_chance(above, NETWORK).value > 0


def test_a_warning_and_an_infection_race_in_continuous_time():
    def fails(neighbours, onward):
        def given(t):
            return 0.3 * np.exp(-0.3 * t) * (1 + onward * np.expm1(-1.5 * t) / 1.5) ** neighbours

        return quad(given, 0, 200)[0]

    onward = brentq(lambda u: 1 - fails(3, u) - u, 0.1, 1)
    found = solvers.outbreak_chance(warned("continuous", beta=1, kappa=0.5, delta=0), NETWORK)
    assert found.value == pytest.approx(1 - fails(4, onward), rel=1e-3)


def test_two_kinds_of_case_infect_at_their_own_rates():
    beta = sp.Symbol("beta")
    causes = [contact(beta * x, layer="contact", by=s) for s, x in (("I", 1), ("Y", 0.4))]
    ends = [Transition("I", "R", spontaneous(0.1)), Transition("Y", "R", spontaneous(0.3))]
    stage = [Transition("S", {"I": 0.1, "Y": 0.9}, *causes), *ends]
    model = Model(states=list("SIYR"), infected=("I", "Y"), stages=[stage]).bind(beta=0.5)
    laws = np.array([0.1 * 0.9 ** (STEPS - 1), 0.3 * 0.7 ** (STEPS - 1)])
    later, first = ((laws * np.c_[x]).ravel() for x in ([0.1, 0.9], [0.5, 0.5]))
    expected = on_a_tree(None, later, first, np.append(0.5**STEPS, 0.8**STEPS))
    assert solvers.outbreak_chance(model, NETWORK).value == pytest.approx(expected, rel=1e-3)


@pytest.mark.filterwarnings("ignore:The chance of an outbreak")
@pytest.mark.parametrize(
    ("model", "method"),
    [
        (models.awareness_levels(mu=1, omega=3, lam=3, delta=1, rho=0.9), None),
        (warned(kappa=0.4, delta=0.2), "pair"),
        (models.sais(mu=1, kappa=2, gamma=0.2), "pair"),
    ],
)
def test_the_chance_begins_at_the_threshold_of_the_pair_closure(model, method):
    with pytest.warns(UserWarning, match="moves its contacts to A") if method else nullcontext():
        critical = solvers.threshold(model, NETWORK, "pair").value
    below, above = (model.bind(beta=critical * x) for x in (0.99, 1.01))
    assert solvers.outbreak_chance(below, NETWORK, method).value == 0
    assert 0 < solvers.outbreak_chance(above, NETWORK, method).value < 0.1


def test_an_aware_first_case_warns_as_in_a_simulation():
    model = models.uau_sir(beta=0.2, mu=0.3, lam=0.2, delta=0.8, gamma=0)
    large, runs = networks.Multiplex.identical(networks.random_regular(2000, 4, rng=1)), 3200
    found = validation.simulate(model, large, infected=1e-9, duration=100, replicas=runs, rng=1)
    share = np.mean(found.final_sizes > 0.04)
    error = 3 * np.sqrt(share * (1 - share) / runs)
    assert abs(solvers.outbreak_chance(model, NETWORK).value - share) < error < 0.05 * share


def test_a_chance_that_cannot_be_trusted_has_a_warning():
    outrun = models.awareness_levels(levels=3, beta=2, mu=1, omega=10, lam=10, delta=1, rho=0.8)
    for model in (outrun, models.sais(beta=1.5, mu=1, kappa=2, gamma=0.2)):
        with pytest.warns(UserWarning, match="uncertain"):
            solvers.outbreak_chance(model, NETWORK, "pair")
    layers = {"contact": NETWORK.static("contact"), "talk": networks.Groups.random(60, 2, rng=1)}
    in_groups = warned(warning=theory.group(0.5, layer="talk", by="I"), beta=0.4, delta=0.2)
    with pytest.warns(UserWarning, match="may warn their neighbours"):
        found = solvers.outbreak_chance(in_groups, networks.Multiplex(**layers))
    assert found.value == pytest.approx(on_a_tree(0.4, 0.3 * 0.7 ** (STEPS - 1)), rel=1e-3)


BETA = sp.Symbol("beta")


def catching(by="I", factor=1):
    return contact(BETA * factor, layer="contact", by=by)


@pytest.mark.parametrize("method", [None, "mmca", "hmf", "pair"])
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_a_disease_without_recovery_always_takes_hold(clock, method):
    moves = [Transition("S", "I", catching())]
    timing = {"stages": [moves]} if clock == "discrete" else {"transitions": moves}
    for model in (Model(states=list("SI"), infected="I", **timing), models.sis(clock=clock, mu=0)):
        found = solvers.outbreak_chance(model.bind(beta=0.3), NETWORK, method)
        assert found.by_node == pytest.approx(np.ones(60))


def with_a_source(reverse=False):
    """Node 60 acts on ten nodes, 61 on one, and 62 on none."""
    arcs = np.zeros((63, 63))
    arcs[:60, :60] = NETWORK.contact.toarray()
    arcs[60, :10] = arcs[61, 20] = arcs[30, 62] = 1
    return networks.Multiplex(contact=networks.Layer(arcs.T if reverse else arcs, directed=True))


def test_continuous_sis_is_dual_to_itself_on_the_reversed_arcs():
    model = models.sis(clock="continuous", beta=1, mu=1)
    found = solvers.outbreak_chance(model, with_a_source()).by_node
    assert found == pytest.approx(
        solvers.steady_state(model, with_a_source(True), "pair").by_node()
    )
    assert found[60] > found[61] > found[62] == 0


def test_an_outbreak_from_upstream_takes_hold_as_in_a_simulation():
    model, network, runs = models.sis(beta=0.3, mu=0.3), with_a_source(), 512
    found = validation.simulate(
        model, network, start={"I": [61]}, duration=60, replicas=runs, rng=1
    )
    error = 3 * np.sqrt(found.survival * (1 - found.survival) / runs)
    assert abs(solvers.outbreak_chance(model, network).by_node[61] - found.survival) < error


def test_a_node_that_cannot_be_infected_can_be_the_first_case():
    catch = Transition("S", "I", catching(factor=sp.Symbol("risk")))
    moves = [catch, Transition("I", "S", spontaneous(1))]
    model = Model(states=list("SI"), infected="I", transitions=moves)
    found = solvers.outbreak_chance(model.bind(beta=1, risk=1.0 * (np.arange(60) > 0)), NETWORK)
    # It must infect one of its four neighbours, and does better than if nobody were infected twice.
    once = by_transform(lambda n: escaping(n, 1, 1), [lambda n: escaping(n, 1, 1)])
    assert once < found.by_node[0] < 4 / 5


def takes_hold_on_a_tree(beta, deaths, rng):
    """One run of SIS with deaths, by Gillespie's method. A node is its path from the first."""
    cases, immune = [()], set()
    while 0 < len(cases) < 30:
        case = cases[place := rng.randrange(len(cases))]
        draw = rng.random() * (4 * beta + 1 + deaths)
        if draw < 4 * beta:
            way = rng.randrange(4)
            other = case[:-1] if case and not way else (*case, way)
            cases += [other] * (other not in immune and other not in cases)
        else:
            del cases[place]
            immune |= {case} if draw > 4 * beta + 1 else set()
    return bool(cases)


@pytest.mark.parametrize(("beta", "deaths"), [(0.48, 0.01), (0.6, 0.1), (0.6, 0)])
def test_a_disease_that_kills_a_few_infects_the_others_again(beta, deaths):
    ends = [Transition("I", "S", spontaneous(1)), Transition("I", "D", spontaneous(sp.Symbol("q")))]
    moves = [Transition("S", "I", catching()), *ends]
    model = Model(states=list("SID"), infected="I", transitions=moves).bind(beta=beta, q=deaths)
    rng, runs = random.Random(1), 2000
    share = np.mean([takes_hold_on_a_tree(beta, deaths, rng) for _ in range(runs)])
    error = 3 * np.sqrt(share * (1 - share) / runs)
    assert abs(solvers.outbreak_chance(model, NETWORK).value - share) < error


def test_tracing_is_doubted_whether_or_not_the_traced_count_as_infected():
    traced = Transition("I", "Q", spontaneous(1), contact(5, layer="contact", by="Q"))
    moves, found = [Transition("S", "I", catching()), traced], []
    for infected in ("I", ("I", "Q")):
        model = Model(states=list("SIQ"), infected=infected, transitions=moves).bind(beta=2)
        with pytest.warns(UserWarning, match="uncertain.*simulate"):
            found.append(solvers.outbreak_chance(model, NETWORK).value)
    assert found[0] == pytest.approx(found[1])


def escaping(count, rate, end):
    """E exp(-count rate X), for a time X that ends at a constant rate."""
    return end / (end + count * rate) if count else 1


def by_transform(later, firsts):
    """With four neighbours, from the chances later(n) that n given neighbours all escape a case."""

    def fails(escape, count, u):
        return sum(binom.pmf(n, count, u) * escape(n) for n in range(count + 1))

    onward = brentq(lambda u: 1 - fails(later, 3, u) - u, 1e-3, 1)
    return 1 - np.mean([fails(first, 4, onward) for first in firsts])


@pytest.mark.parametrize(("end", "factor"), [(0.01, 1), (0, 1), (0.2, 1), (0.01, 0.1), (1, 20)])
def test_a_few_cases_become_chronic(end, factor):
    moves = [
        Transition("S", "I", catching(), catching("C", factor)),
        Transition("I", {"R": 0.9, "C": 0.1}, spontaneous(1)),
        *[Transition("C", "R", spontaneous(end))] * bool(end),
    ]
    model = Model(states=list("SIRC"), infected=("I", "C"), transitions=moves).bind(beta=0.45)

    def chronic(count):
        return escaping(count, 0.45 * factor, end)

    def acute(count):
        return escaping(count, 0.45, 1) * (0.9 + 0.1 * chronic(count))

    expected = by_transform(acute, [acute, chronic])
    assert solvers.outbreak_chance(model, NETWORK).value == pytest.approx(expected, rel=1e-3)


def test_a_long_row_of_infectious_stages_has_a_narrow_law():
    row = [*"ABCDEFGHIJKL", "R"]
    moves = [Transition(a, b, spontaneous(12)) for a, b in pairwise(row)]
    moves.append(Transition("S", "A", catching(row[:-1])))
    model = Model(states=["S", *row], infected=row[:-1], transitions=moves)
    durations = Durations(Branching(checked(model, NETWORK, None, "beta"), "beta"))
    expected = (12 / (12 + durations.dampings[0])) ** np.c_[12:0:-1]
    assert durations.damped[0] == pytest.approx(expected, rel=1e-3)


def test_steps_of_unequal_infectiousness_have_a_warning():
    moves = [
        Transition("S", "E", catching(), catching("A", 0.1)),
        Transition("E", {"I": 0.5, "A": 0.5}, spontaneous(0.5)),
        *(Transition(state, "R", spontaneous(0.3)) for state in "IA"),
    ]
    model = Model(states=list("SEIAR"), infected=list("EIA"), stages=[moves]).bind(beta=0.6)
    with pytest.warns(UserWarning, match="equally infectious"):
        solvers.outbreak_chance(model, NETWORK)


def test_an_outbreak_that_lives_on_repeated_infections_has_a_warning():
    moves = [
        Transition("S", "E", catching()),
        Transition("E", {"I": 0.2, "S": 0.8}, spontaneous(20)),
        Transition("I", "S", spontaneous(1)),
    ]
    model = Model(states=list("SEI"), infected=("E", "I"), transitions=moves).bind(beta=5)
    with pytest.warns(UserWarning, match="uncertain"):
        solvers.outbreak_chance(model, NETWORK)
