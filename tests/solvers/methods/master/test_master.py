"""The master equations against values found apart from them, and against exact results."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from random_models import random_model, random_network
from scipy.optimize import brentq

from betac import networks, solvers, theory
from betac.networks import JointDegrees
from betac.theory import MethodError, Model, Transition, contact, models, spontaneous

SAME, APART = JointDegrees.regular(6, shared=6), JointDegrees.regular(6)
SIS = models.sis(clock="continuous", mu=1)
BETA = sp.Symbol("beta")


def kan(lam, kappa, sigma):
    return models.self_awareness(delta=0.6, mu=0.4, gamma=0, lam=lam, kappa=kappa, sigma=sigma)


def lacs(alpha):
    return models.lacs(delta=0.8, mu=0.6, alpha=alpha)


def threshold(model, network, **options):
    return solvers.threshold(model, network, "master", **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "network", "form", "known", "digits"),
    [
        (kan(0, 0, 1), SAME, "joint", 0.078236, 6),
        (kan(0.15, 0, 0), SAME, "joint", 0.099456, 6),
        (kan(0.15, 0, 1), SAME, "joint", 0.114802, 6),
        (kan(0.15, 0.2, 1), SAME, "joint", 0.134954, 6),
        (kan(0.3, 0, 1), SAME, "joint", 0.167568, 6),
        (kan(0.15, 0.2, 1), APART, "joint", 0.12362, 5),
        (kan(0.15, 0.2, 1), APART, "closed", 0.1206, 4),
        (lacs(0.2), SAME, "joint", 0.2441, 4),
        (lacs(0.6), APART, "joint", 0.1124, 4),
    ],
)
def test_the_thresholds_of_prototypes_written_for_one_model(model, network, form, known, digits):
    found = threshold(model, network, form=None if form == "joint" else form)
    assert (round(found.value, digits), found.form) == (known, form)


@pytest.mark.slow
def test_the_prototype_on_a_power_law_and_what_closing_its_hubs_costs():
    model = models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=2)
    degrees = JointDegrees.power_law(2.5, low=4, high=31)
    assert round(threshold(model, degrees, form="factorised").value, 5) == 0.07465
    assert threshold(model, degrees).value == pytest.approx(0.07465, rel=1e-3)


def test_continuous_sis_is_the_effective_degree_method():
    degrees, model = JointDegrees.power_law(2.5, low=2, high=20), SIS.bind(beta=0.3)
    for solve in (
        lambda method: solvers.threshold(model, degrees, method).value,
        lambda method: solvers.steady_state(model, degrees, method).probabilities,
        lambda method: solvers.trajectory(model, degrees, method, duration=2, points=3).infected,
    ):
        assert solve("master") == pytest.approx(solve("effective-degree"), rel=1e-8)


def test_continuous_sis_rests_where_it_does_in_eon():
    rows = json.loads((Path(__file__).parents[3] / "reference" / "equations.json").read_text())
    rows = [r for r in rows if r["method"] == "effective-degree" and "regular" in r["network"]]
    assert len(rows) == 2
    for row in rows:
        found = solvers.steady_state(SIS.bind(beta=row["beta"]), APART, "master")
        assert found.infected == pytest.approx(row["infected_fraction"], rel=1e-9)


@pytest.mark.parametrize("make", [models.sir, models.seir])
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_sir_has_its_exact_threshold(make, clock):
    """An edge transmits with the chance T, and an outbreak grows where T <k(k - 1)>/<k> > 1."""
    model = make(clock=clock, mu=0.5, **({"eta": 0.7} if make is models.seir else {}))
    beta = threshold(model, JointDegrees({(0, 2): 0.5, (0, 5): 0.5})).value
    transmits = beta / (beta + 0.5 - 0.5 * beta * (clock == "discrete"))
    assert transmits * 11 / 3.5 == pytest.approx(1, rel=1e-9)


def test_sir_has_its_exact_final_size():
    """With mu = 1 every edge is tried once, which is bond percolation."""
    escapes = brentq(lambda u: 0.5 + 0.5 * u**3 - u, 0, 0.99)
    found = solvers.steady_state(models.sir(beta=0.5, mu=1), JointDegrees.regular(4), "master")
    assert found.final_size == pytest.approx(1 - escapes**4, abs=1e-5)


@pytest.mark.parametrize("form", ["joint", "closed"])
def test_a_rate_of_counts_is_taken_at_one_infected_neighbour(form):
    """On a tree, each first case of SIR sees just the one who infects it."""
    seen = theory.neighbours(layer="contact", by="I")
    caught = Transition("S", "I", contact(BETA * sp.exp(-seen), layer="contact", by="I"))
    model = Model(
        states=list("SIR"), infected="I", transitions=[caught, Transition("I", "R", spontaneous(1))]
    )
    assert threshold(model, APART, form=form).value == pytest.approx(np.e / 4, rel=1e-5)


@pytest.mark.parametrize("form", ["joint", "closed"])
def test_an_infection_that_takes_two_neighbours_cannot_begin_but_can_last(form):
    caught = Transition("S", "I", theory.fraction(0.3, layer="contact", by="I", rate=BETA))
    model = Model(
        states=list("SI"), infected="I", transitions=[caught, Transition("I", "S", spontaneous(1))]
    )
    assert threshold(model, APART, form=form).value == np.inf
    lasting = solvers.steady_state(model.bind(beta=9), APART, "master", infected=0.8, form=form)
    assert lasting.infected == pytest.approx(0.9, abs=1e-3)


@pytest.mark.slow
def test_an_outbreak_grows_above_the_threshold_where_its_trail_can_be_infected_again():
    model, degrees = (
        models.sais(clock="discrete", kappa=0.3, gamma=0.3, mu=0.5),
        JointDegrees.regular(4),
    )
    value = threshold(model, degrees).value
    for distance, grows in ((-0.01, False), (0.01, True)):
        run = solvers.trajectory(
            model.bind(beta=value * (1 + distance)), degrees, "master", duration=400, infected=1e-12
        )
        assert (run.infected[-1] > run.infected[-50]) == grows


@pytest.mark.parametrize(("rate", "recovery"), [(0.02, 0.05), (9, 10)])
def test_of_two_strains_the_one_that_grows_first_counts(rate, recovery):
    """The other one dies out slowly, or is quick to fill the mode, and must not hide it."""
    moves = [
        Transition("S", "I", contact(BETA, layer="contact", by="I")),
        Transition("I", "S", spontaneous(1)),
        Transition("S", "J", contact(rate * BETA, layer="contact", by="J")),
        Transition("J", "S", spontaneous(recovery)),
    ]
    model = Model(states=list("SIJ"), infected=list("IJ"), transitions=moves)
    assert threshold(model, APART).value == pytest.approx(threshold(SIS, APART).value, rel=1e-8)


def test_infection_by_the_population_is_well_mixed():
    caught = Transition("S", "I", theory.population(BETA, by="I"))
    model = Model(
        states=list("SI"), infected="I", transitions=[caught, Transition("I", "S", spontaneous(2))]
    )
    assert threshold(model, APART).value == pytest.approx(2, rel=1e-9)
    assert solvers.steady_state(model.bind(beta=8), APART, "master").infected == pytest.approx(0.75)


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_the_steady_state_appears_at_the_threshold(clock):
    model = models.uau_sis(clock=clock, lam=0.4, delta=0.6, mu=0.4, gamma=0.3)
    degrees = JointDegrees({(2, 2, 1): 0.6, (1, 4, 0): 0.4})
    value = threshold(model, degrees).value
    below, near, far = (
        solvers.steady_state(model.bind(beta=value * (1 + d)), degrees, "master").infected
        for d in (-1e-3, 1e-4, 2e-4)
    )
    assert below == 0 < near
    assert far == pytest.approx(2 * near, rel=2e-3)


def test_the_threshold_in_another_parameter():
    found = threshold(kan(0.15, None, 1).bind(beta=0.134954), SAME, parameter="kappa")
    assert found.value == pytest.approx(0.2, rel=1e-4)


def test_a_start_chooses_between_the_disease_free_states():
    both = threshold(lacs(0.4), SAME)
    aware, unaware = both.branches
    assert aware.disease_free.aware > 0.4 > unaware.disease_free.aware == 0
    assert both.value == aware.value > 1.5 * unaware.value
    assert threshold(lacs(0.4), SAME, infected=0.001, aware=0.55).value == pytest.approx(
        aware.value
    )
    assert threshold(lacs(0.4), SAME, infected=0.0, aware=0.01).value == unaware.value


def test_a_network_counts_through_its_degrees_and_its_values_by_node():
    network = JointDegrees({(1, 3): 0.5, (2, 2): 0.5}).sample(40, rng=1)
    model = models.uau_sis(lam=0.5, delta=0.6, mu=0.4, gamma=0.3)
    table = threshold(model, JointDegrees.of(network)).value
    assert threshold(model, network).value == pytest.approx(table, rel=1e-9)
    # Half of the nodes never catch it, and the others see a network thinned at random.
    scale = sp.Symbol("scale")
    caught = Transition("S", "I", contact(BETA * scale, layer="contact", by="I"))
    sir = Model(
        states=list("SIR"), infected="I", transitions=[caught, Transition("I", "R", spontaneous(1))]
    )
    regular = networks.Multiplex(contact=networks.random_regular(40, 6, rng=1))
    found = threshold(sir.bind(scale=np.arange(40) % 2), regular)
    assert found.value == pytest.approx(1 / (0.5 * 5 - 1), rel=1e-9)
    assert found.mode == pytest.approx([0, 1] * 20)


def test_three_layers_with_one_rate_are_one_layer():
    causes = [contact(BETA, layer=name, by="I") for name in "abc"]
    moves = [Transition("S", "I", *causes), Transition("I", "S", spontaneous(0.4))]
    model = Model(states=list("SI"), infected="I", stages=[moves])
    found = threshold(model, JointDegrees({(1, 2, 3): 1}, layers=list("abc")))
    assert found.value == pytest.approx(threshold(models.sis(mu=0.4), APART).value, rel=1e-9)


def test_what_it_refuses():
    wide = JointDegrees.power_law(2.5, low=4, high=100)
    with pytest.raises(MethodError, match=r"would need .* GB.*Leave out form="):
        threshold(kan(0.15, 0, 1), wide, form="joint")
    with pytest.raises(MethodError, match=r"no form 'joined'.*joint"):
        threshold(SIS, APART, form="joined")
    with pytest.raises(MethodError, match='closure="mean" does not apply'):
        threshold(lacs(0.2), APART, closure="mean")
    seasons = contact(BETA * (1 + sp.cos(theory.time)), layer="contact", by="I")
    moves = [Transition("S", "I", seasons), Transition("I", "S", spontaneous(1))]
    with pytest.raises(MethodError, match="depend on the time"):
        threshold(Model(states=list("SI"), infected="I", transitions=moves), APART)


def test_a_rate_out_of_range_is_refused_only_where_it_can_occur():
    ill, any_ = (theory.neighbours(layer="contact", by=by) for by in ("I", ["I", "R"]))

    def run(rate):
        moves = [Transition("S", "I", contact(rate, layer="contact", by="I"))]
        moves.append(Transition("I", "R", spontaneous(0.5)))
        model = Model(states=list("SIR"), infected="I", stages=[moves])
        return solvers.trajectory(model, APART, "master", duration=2, form="closed")

    assert 0 < run(ill / any_).infected[-1] < 1
    with pytest.raises(theory.ModelError):
        run(ill / 2)


@pytest.mark.slow
def test_a_trail_that_keeps_its_neighbours_changed_has_an_approximate_threshold():
    model, network = random_model(269), random_network(269, 5)
    value = threshold(model, network).value
    for share, grows in ((0.9, False), (1, True)):
        bound = model.bind(beta=share * value)
        run = solvers.trajectory(bound, network, "master", duration=60, infected=1e-9, points=3)
        _, before, after = run.by_node("I0").mean(axis=1)
        assert (after > before) == grows
