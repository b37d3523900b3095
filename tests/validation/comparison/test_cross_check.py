"""The cross-check as a user calls it."""

import pickle
from dataclasses import FrozenInstanceError, replace
from math import inf, nan

import numpy as np
import pytest
import sympy as sp
from user_models import uau_sir

from betac import networks, solvers, theory
from betac.networks import JointDegrees, Multiplex
from betac.theory import ModelError, models
from betac.validation import cross_check
from betac.validation.comparison.verdicts import compare, judge, worst

MODEL = models.uau_sis(lam=0.15, delta=0.6, mu=0.4, gamma=0)
ROUGH = {"precision": 0.05, "workers": 1, "rng": 1}
LACS = {"delta": 0.8, "mu": 0.6}


@pytest.fixture(scope="module")
def network():
    return JointDegrees.regular(6).sample(500, rng=1)


@pytest.fixture(scope="module")
def check(network):
    claims = {
        "number": 0.2,
        "formula": sp.Symbol("mu", positive=True) / 5,
        "function": lambda drawn: 0.4 / drawn.degree("contact").mean(),
    }
    return cross_check(MODEL, network, claims=claims, prevalence=True, workers=1, rng=1)


@pytest.mark.slow
def test_each_method_stands_beside_the_simulation_or_says_why_not(check, network):
    assert check.methods[:3] == ("hmf", "mmca", "pair")
    assert "continuous time" in check.refused["effective-degree"]
    low, high = check.simulated.interval
    for method in ("hmf", "mmca", "pair"):
        value, found = solvers.threshold(MODEL, network, method).value, check[method]
        assert found.value == pytest.approx(value)
        assert found.error == pytest.approx(value / check.simulated.value - 1)
        assert found.interval == pytest.approx((value / high - 1, value / low - 1))
    assert check["mmca"].verdict == check.verdict == "differs"
    with pytest.raises(KeyError, match="continuous time"):
        check["effective-degree"]


def test_a_claim_is_a_number_a_formula_or_a_function(check):
    values = [check[name].value for name in ("number", "formula", "function")]
    assert values == pytest.approx([0.2, 0.08, 0.4 / 6])


def test_the_result_prints_pickles_and_is_frozen(check):
    for shown in (repr(check), check._repr_html_(), repr(pickle.loads(pickle.dumps(check)))):
        for part in ("±5%", f"{check['pair'].error:+.1%}", "differs", "continuous", "largest gap"):
            assert part in shown
    with pytest.raises(FrozenInstanceError):
        check.tolerance = 1


def test_prevalence_curves_part_near_the_threshold_and_meet_far_above_it(check):
    curves = check.prevalence
    assert curves.values[0] < check.simulated.value < curves.values[1]
    assert list(curves.theories)[:3] == ["hmf", "mmca", "pair"]
    assert curves.gap("mmca") > 2 * abs(curves.gap("pair"))
    assert curves.theories["pair"][-1] == pytest.approx(curves.simulated[-1], rel=0.01)


@pytest.mark.slow
def test_without_an_endemic_state_the_curves_are_final_sizes(network):
    model = uau_sir.bind(lam=0.2, delta=0.3, mu=0.4, gamma=0.25)
    found = cross_check(model, network, methods="pair", prevalence=[0.5, 0.4], **ROUGH)
    curves = found.prevalence
    assert (found.simulated.protocol, curves.name) == ("outbreak", "outbreak size")
    assert curves.values.tolist() == [0.4, 0.5]
    assert np.all(abs(curves.theories["pair"] - curves.simulated) < 4 * curves.errors)
    assert np.all(4 * curves.errors < 0.1 * curves.simulated)


def test_degrees_are_drawn_once_for_theory_and_simulation_and_a_seed_repeats_it():
    model, degrees = models.sis(beta=0.9, mu=0.4), JointDegrees.power_law(2.5, low=3, high=12)
    first, second = (cross_check(model, degrees, nodes=300, methods="hmf", **ROUGH) for _ in "12")
    k = first.simulated.network.degree("contact")
    assert len(k) == 300
    assert first["hmf"].value == pytest.approx(0.4 * k.mean() / np.mean(k**2))
    assert first.comparisons == second.comparisons


def test_another_parameter(network):
    model = models.sis(beta=0.08)
    found = cross_check(model, network, parameter="mu", methods="mmca", prevalence=True, **ROUGH)
    assert found["mmca"].value == pytest.approx(6 * 0.08)
    assert found["mmca"].error > 0
    assert found.prevalence.simulated[0] > 0.5 > 0.01 > found.prevalence.simulated[-1]


@pytest.mark.slow
def test_a_fraction_rule_is_followed_from_the_simulation_s_start(network):
    model = models.lacs(alpha=0.52, **LACS)
    found = cross_check(model, network, infected=0.05, **ROUGH)
    assert found.simulated.protocol == "survival"
    assert found.methods[:3] == ("hmf", "mmca", "mmca (binomial)")
    # So few infected start no cascade, though the MMCA has an aware branch with 2.25 times this.
    assert found["mmca"].value == pytest.approx(0.6 / 6, rel=1e-3)
    assert solvers.threshold(model, network).value == pytest.approx(0.225)
    alone = cross_check(model, network, methods="mmca", closure="binomial", **ROUGH)
    assert alone.methods == ("mmca (binomial)",)


def test_on_the_ring_the_lattice_forms_predict_an_epidemic_that_never_comes():
    model, ring = (
        models.lacs(alpha=0.3, strict=True, **LACS),
        Multiplex.identical(networks.ring(200)),
    )
    found = cross_check(
        model, ring, methods="lattice", claims={"none": inf, "above 1": 1.5}, **ROUGH
    )
    assert found["lattice"].value == pytest.approx(0.6 * 1.8 / 1.6)
    assert found["lattice (exact root)"].value == pytest.approx(0.6 / (4.2**0.5 - 1))
    assert [one.verdict for one in found] == ["differs", "differs", "agrees", "agrees"]
    assert "dies out at every beta" in repr(found)


def test_a_search_that_stops_short_of_a_claim_cannot_judge_it(network):
    claims = {"inside": 0.02, "beyond": 0.1, "none": inf}
    narrow = {"search": (0.01, 0.04), "protocol": "survival"}
    found = cross_check(MODEL, network, methods=(), claims=claims, **narrow, **ROUGH)
    assert [one.verdict for one in found] == ["differs", "inconclusive", "inconclusive"]


@pytest.mark.parametrize(
    ("interval", "verdict"),
    [
        ((-0.05, 0.05), "agrees"),
        ((0.04, 0.06), "inconclusive"),
        ((-0.06, -0.04), "inconclusive"),
        ((-0.2, 0.2), "inconclusive"),
        ((0.051, 0.07), "differs"),
        ((-0.07, -0.051), "differs"),
        ((inf, inf), "differs"),
        ((nan, nan), "inconclusive"),
    ],
)
def test_a_verdict_needs_the_whole_interval(interval, verdict):
    assert judge(interval, 0.05) == verdict


def test_doubt_is_never_agreement(check):
    found = check.simulated
    assert compare("claim", found.value, found, 0.05).verdict == "agrees"
    for status in ("too short", "several peaks"):
        doubtful = replace(found, status=status)
        assert compare("claim", found.value, doubtful, 0.05).verdict == "inconclusive"
    assert worst([]) == worst(["agrees", "inconclusive"]) == "inconclusive"


@pytest.mark.parametrize(("beyond", "says"), [(0.5, "may settle"), (0.01, "hardly settle")])
def test_longer_runs_are_advised_only_where_they_would_help(check, beyond, says):
    found = check.simulated
    claim = found.value * (1.05 + beyond * (found.interval[1] / found.value - 1))
    assert says in repr(replace(check, comparisons=(compare("mine", claim, found, 0.05),)))


def test_a_run_that_has_settled_but_is_not_precise_still_judges(network):
    rough = ROUGH | {"precision": 0.001, "duration": 3000}
    found = cross_check(models.sis(mu=0.4), network, methods="mmca", **rough)
    assert (found.simulated.status, found.verdict) == ("too short", "differs")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["pairs"]}, "Did you mean 'pair'"),
        ({"tolerance": 5}, "0.05 for ±5%"),
        ({"tolerance": 0}, "above 0"),
        ({"precison": 0.1}, "Did you mean 'precision'"),
        ({"closure": "binomal"}, "Did you mean 'binomial'"),
        ({"parameter": "bta"}, "Did you mean 'beta'"),
        ({"nodes": 100}, "JointDegrees"),
        ({"claims": "0.1"}, "a number, a SymPy expression"),
        ({"claims": {"mine": nan}}, "'mine' is nan"),
        ({"claims": {"mine": 1 / theory.k2}}, "function of the network"),
        ({"claims": {"pair": 0.1}}, "Rename it"),
        ({"prevalence": "yes"}, "True, or values of beta"),
        ({"prevalence": [0.5, 2]}, "between 0 and 1"),
    ],
)
def test_bad_options_name_the_remedy(network, options, message):
    with pytest.raises(ModelError, match=message):
        cross_check(MODEL, network, **options)


def test_bad_inputs_name_the_remedy(network):
    with pytest.raises(ModelError, match="gamma"):
        cross_check(MODEL.bind(gamma=None), network)
    with pytest.raises(ModelError, match="needs a Multiplex"):
        cross_check(MODEL, network.contact)
    with pytest.raises(ModelError, match=r"Expected a Model.*not a Multiplex"):
        cross_check(network, MODEL)
