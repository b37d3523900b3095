"""Branches of steady states, against exact folds and thresholds and against following the time."""

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from random_models import random_model, random_network, seeds
from scipy.optimize import minimize_scalar

from betac import networks, solvers, theory
from betac.solvers.analysis.branches import stretches
from betac.theory import Model, Transition, contact, models, spontaneous

REGULAR = networks.JointDegrees.regular(4)
beta = sp.Symbol("beta")


def simplicial(triangles):
    """On five nodes that all meet, dρ/dt = -ρ + βρ(1 - ρ) + triangles ρ²(1 - ρ)."""
    groups = theory.group(sp.Symbol("eta") / 6, layer="groups", by="I")
    catch = Transition("S", "I", contact(beta / 4, layer="contact", by="I"), groups)
    moves = [catch, Transition("I", "S", spontaneous(1))]
    graph = nx.complete_graph(5)
    network = networks.Multiplex(graph, graph, groups=networks.Groups.triangles(graph))
    return Model(states=list("SI"), infected="I", transitions=moves).bind(eta=triangles), network


@pytest.mark.parametrize(("method", "triangles"), [("hmf", 2.5), ("mmca", 2.5), ("hmf", 1.3)])
def test_the_simplicial_fold(method, triangles):
    found = solvers.continuation(*simplicial(triangles), method, between=(0, 2))
    assert found.folds == pytest.approx([2 * triangles**0.5 - triangles], abs=1e-8)
    assert found.onsets == pytest.approx([1], abs=1e-8)
    free, endemic = found.branches
    assert np.array_equal(free.stable, free.values <= found.onset)
    rho, inner = endemic.infected, slice(1, -1)
    assert (endemic.values + triangles * rho) * (1 - rho) == pytest.approx(1, abs=1e-7)
    assert np.array_equal(endemic.stable[inner], rho[inner] > 1 - triangles**-0.5 - 1e-5)


def test_the_unstable_branch_is_found_where_it_meets_no_other():
    found = solvers.continuation(*simplicial(2.5), "hmf", between=(0.7, 0.9))
    assert found.onsets == found.folds == ()
    assert [(set(x.stable), bool(x.infected.any())) for x in found.branches] == [
        ({True}, False),
        ({True}, True),
        ({False}, True),
    ]


@pytest.mark.parametrize("graph", [None, nx.lollipop_graph(4, 3)])
def test_both_thresholds_of_sais(graph):
    network = REGULAR if graph is None else networks.Multiplex.identical(graph)
    radius = 4 if graph is None else np.linalg.eigvalsh(nx.to_numpy_array(graph))[-1]
    kappa, gamma, mu = 0.5, 0.3, 1.1
    found = solvers.continuation(models.sais(kappa=kappa, gamma=gamma, mu=mu), network)
    second = max(np.roots([radius * gamma, gamma * (radius * kappa - mu), -mu * kappa]))
    assert found.onsets == pytest.approx([mu / radius, second], abs=1e-8)
    assert found.folds == () and found.branches[1].stable.all()


def test_in_awareness_the_branches_are_those_of_the_other_solvers():
    model = models.uau_sis(beta=0.2, mu=0.4, delta=0.6, gamma=0)
    found = solvers.continuation(model, REGULAR, parameter="lam")
    assert found.onsets == pytest.approx([solvers.threshold(model, REGULAR, parameter="lam").value])
    silent, aware, endemic = sorted(found.branches, key=lambda x: (x.infected.max(), x.aware.max()))
    assert not silent.stable.any() and aware.values[0] == pytest.approx(0.15)
    for value, infected in list(zip(endemic.values, endemic.infected, strict=True))[:-1:4]:
        assert solvers.steady_state(model.bind(lam=value), REGULAR).infected == pytest.approx(
            infected
        )


def test_a_state_that_swings_is_unstable():
    """Fear overshoots: the slope of the map of one step falls below -1."""
    fear = sp.exp(-12 * theory.share(by="I"))
    moves = [Transition("S", "I", contact(beta * fear, layer="contact", by="I"))]
    moves += [Transition("I", "S", spontaneous(1))]
    model, degree = Model(states=list("SI"), infected="I", stages=[moves]), 30
    branch = solvers.continuation(model, networks.JointDegrees.regular(degree)).branches[1]
    x = branch.infected[1:] + 1e-20j
    slopes = ((1 - x) * (1 - (1 - branch.values[1:] * np.exp(-12 * x) * x) ** degree)).imag / 1e-20
    assert np.array_equal(branch.stable[1:], np.abs(slopes) < 1) and not branch.stable.all()


@pytest.mark.slow
def test_a_network_in_two_parts_has_one_stable_state():
    graph = nx.disjoint_union(nx.Graph(nx.karate_club_graph().edges), nx.cycle_graph(12))
    model, network = models.sis(mu=0.4), networks.Multiplex.identical(graph)
    found = solvers.continuation(model, network, between=(0, 0.5))
    assert found.onsets == pytest.approx([solvers.threshold(model, network).value])
    assert found.folds == ()
    assert_holds_the_steady_state(found, model, network, [0.03, 0.15, 0.4])


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(10))
def test_random_declarations(seed):
    model, network = random_model(seed, rich=False, most_states=5), random_network(seed, 6)
    if not model.endemic:
        with pytest.raises(theory.MethodError, match="no endemic state"):
            solvers.continuation(model, network, "hmf")
        return
    found = solvers.continuation(model, network, "hmf", between=(0.02, 1))
    assert_holds_the_steady_state(found, model, network, [0.3, 0.9])
    if 0.02 < (value := solvers.threshold(model, network, "hmf").value) < 1:
        assert min(abs(value - onset) for onset in found.onsets) < 1e-7


def assert_holds_the_steady_state(found, model, network, values):
    for value in values:
        state = solvers.steady_state(model.bind(beta=value), network, found.method)
        stable = [
            np.interp(value, *zip(*sorted(zip(xs, ys, strict=True)), strict=True))
            for branch in found.branches
            for n in np.flatnonzero(np.diff(branch.values > value))
            for xs, ys in [(branch.values[n : n + 2], branch.infected[n : n + 2])]
            if branch.stable[n : n + 2].all()
        ]
        assert stable == [pytest.approx(state.infected, abs=2e-3)]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (models.sis(mu=0.4), {"method": "master"}, "not master"),
        (models.sir(mu=0.4), {}, "no endemic state"),
        (models.sis(mu=0.4), {"between": (1, 0)}, "two rising numbers"),
        (models.sis(mu=0.4), {"between": (0, 2)}, "between 0 and 1"),
        (models.lacs(mu=0.4, delta=0.5, alpha=0.3), {"closure": "mean"}, "binomial"),
        (models.lacs(mu=0.4, delta=0.5, beta=0.3), {"parameter": "alpha"}, "level"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(ValueError, match=message):
        solvers.continuation(model, REGULAR, **options)


def test_a_sweep_keeps_the_onset_and_the_fold():
    model, network = simplicial(2.25)
    found = solvers.sweep(
        solvers.continuation, model, network, {"eta": [0.5, 2.25]}, workers=1, between=(0, 2)
    )
    assert found["onset"].values == pytest.approx([1, 1])
    assert found["fold"].values == pytest.approx([np.nan, 0.75], nan_ok=True)


def two_strains():
    catch = [
        Transition("S", strain, contact(rate, layer="contact", by=strain))
        for strain, rate in (("A", beta), ("B", 0.25))
    ]
    recover = [Transition("A", "S", spontaneous(1)), Transition("B", "S", spontaneous(0.5))]
    return Model(states=list("SAB"), infected=("A", "B"), transitions=catch + recover)


def test_two_strains_exchange_their_stability_where_their_reproduction_numbers_meet():
    found = solvers.continuation(two_strains(), REGULAR, between=(0, 0.9))
    stable = [b.values[[n, m]] for b in found.branches for n, m, stays in stretches(b) if stays]
    assert np.sort(np.ravel(stable)) == pytest.approx([0, 0.5, 0.5, 0.9], abs=1e-5)


def test_a_missing_threshold_says_whether_the_disease_always_spreads():
    assert "grows at every beta" in str(solvers.threshold(two_strains(), REGULAR))
    hopeless = solvers.threshold(models.sis(mu=1), networks.JointDegrees.regular(1), "pair")
    assert hopeless.value > 1 - 1e-6 and "grows" not in str(hopeless)


def test_a_branch_between_two_samples_is_found_from_its_junctions():
    """One disease has 1 - 1/(6β) infected, until the other invades it."""
    model = models.two_diseases(clock="continuous", mu=1, alpha=0.8, gamma=5)
    found = solvers.continuation(model, networks.JointDegrees.regular(6))
    (alone,) = (b for b in found.branches if b.infected.any() and b.infected.min() == 0)
    assert alone.infected == pytest.approx(1 - 1 / (6 * alone.values), abs=1e-6)
    assert alone.values[alone.stable][[0, -1]] == pytest.approx([1 / 6, 0.175], abs=1e-5)
    assert len(found.branches) == 3


@pytest.mark.parametrize("beds", [0.1, 0.03, 0.6])
def test_a_branch_goes_round_the_corner_of_a_rate(beds):
    care = sp.Min(1, beds / sp.Max(theory.share(by="I"), 1e-9))
    moves = [Transition("S", "I", contact(beta, layer="contact", by="I"))]
    moves += [Transition("I", "S", spontaneous(0.2 + care))]
    model = Model(states=list("SI"), infected="I", transitions=moves)
    found = solvers.continuation(model, REGULAR, between=(0, 1))

    def rate(infected):
        return (0.2 + beds / np.maximum(infected, beds)) / (4 * (1 - infected))

    lowest = ((beds**2 + 0.2 * beds) ** 0.5 - beds) / 0.2
    assert found.folds == pytest.approx([rate(lowest), rate(beds)] * (lowest > beds), abs=1e-6)
    assert found.onsets == pytest.approx([0.3])
    _, endemic = found.branches
    assert endemic.values == pytest.approx(rate(endemic.infected), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "network",
    [REGULAR, networks.Multiplex.identical(nx.random_regular_graph(4, 14, seed=1))],
    ids=["table", "network"],
)
def test_the_pair_closure_through_its_fold_and_to_its_onset(network):
    """On degree k, the pair equations of SIS rest at the rate (k - ρ) / (k (k - 1) (1 - ρ))."""
    rate = beta * (1 + 10 * theory.share(by="I"))
    moves = [Transition("S", "I", contact(rate, layer="contact", by="I"))]
    moves += [Transition("I", "S", spontaneous(1))]
    model = Model(states=list("SI"), infected="I", transitions=moves)

    def value(rho):
        return (4 - rho) / (12 * (1 - rho) * (1 + 10 * rho))

    fold = minimize_scalar(value, bounds=(0, 0.9), options={"xatol": 1e-10})
    found = solvers.continuation(model, network, "pair")
    assert found.folds == pytest.approx([fold.fun], abs=1e-8)
    assert found.onsets == pytest.approx([1 / 3], abs=1e-8)
    free, endemic = found.branches
    assert np.array_equal(free.stable, free.values <= found.onset)
    assert endemic.values == pytest.approx(value(endemic.infected), abs=1e-6)
    assert endemic.infected.min() == 0 and endemic.values.max() == 1
    inner = endemic.infected > 0
    assert np.array_equal(endemic.stable[inner], endemic.infected[inner] > fold.x - 1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A case of sais")
def test_the_pair_closure_has_both_thresholds_of_sais():
    model = models.sais(kappa=0.5, gamma=0.3, mu=1.1)
    found = solvers.continuation(model, REGULAR, "pair", between=(0, 2))
    first = solvers.threshold(model, REGULAR, "pair")
    assert found.onsets == pytest.approx([first.value, first.persistence], abs=1e-6)


@pytest.mark.slow
def test_the_pair_closure_with_awareness_on_a_network():
    model = models.uau_sis(lam=0.3, delta=0.6, mu=0.4, gamma=0.2)
    network = networks.Multiplex.identical(nx.lollipop_graph(4, 3))
    found = solvers.continuation(model, network, "pair")
    assert found.onsets == pytest.approx([solvers.threshold(model, network, "pair").value])
    assert_holds_the_steady_state(found, model, network, [0.1, 0.5, 0.9])


@pytest.mark.slow
def test_under_the_pair_closure_one_disease_is_stable_until_the_other_invades():
    model = models.two_diseases(clock="continuous", mu=1, alpha=0.8, gamma=5)
    found = solvers.continuation(model, networks.JointDegrees.regular(6), "pair")
    (alone,) = (b for b in found.branches if b.infected.any() and b.infected.min() == 0)
    assert alone.infected == pytest.approx(1 - 5 / (30 * alone.values - 1), abs=1e-5)
    (both,) = (b for b in found.branches if b.infected.min() > 0)
    meeting = both.values[both.infected.argmin()]
    assert alone.values[alone.stable][[0, -1]] == pytest.approx([1 / 5, meeting], abs=1e-5)
