"""Every result says how it was found."""

import pickle
from dataclasses import fields
from pathlib import Path

import pytest

from betac import networks, solvers, theory
from betac.solvers.methods.base import solver_named
from betac.solvers.numerics.diagnostics import report_fallback
from betac.solvers.problem import Problem

MODEL = theory.models.sis(clock="continuous", beta=0.5, mu=1)
RING = networks.Multiplex.identical(networks.ring(30))
NOTE = "Something failed."


@pytest.fixture
def noted(monkeypatch):
    """Each question reports a fallback, from the check with which it begins."""
    checked = Problem.checked

    def reporting(*arguments, **keywords):
        report_fallback(NOTE)
        return checked(*arguments, **keywords)

    monkeypatch.setattr(Problem, "checked", reporting)


QUESTIONS = {
    "threshold": lambda: solvers.threshold(MODEL, RING),
    "disease-free state": lambda: solvers.threshold(MODEL, RING).disease_free,
    "metacritical": lambda: solvers.metacritical(
        theory.models.uau_sis(delta=0.6, mu=0.4, gamma=0), RING
    ),
    "steady state": lambda: solvers.steady_state(MODEL.bind(beta=1), RING),
    "trajectory": lambda: solvers.trajectory(MODEL, RING, duration=1),
    "state on the way": lambda: solvers.trajectory(MODEL, RING, duration=1)[3],
    "reproduction": lambda: solvers.reproduction(MODEL, RING),
    "sensitivity": lambda: solvers.sensitivity(MODEL, RING),
    "branch": lambda: solvers.continuation(MODEL, RING, between=(0.1, 0.2)).branches[0],
    "outbreak chance": lambda: solvers.outbreak_chance(MODEL, RING),
    "finite threshold": lambda: solvers.finite_threshold(
        MODEL, networks.JointDegrees.regular(6), "hmf", nodes=500
    ),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_result_has_what_was_reported_on_the_way(noted, name):
    result = QUESTIONS[name]()
    assert result.diagnostics.fallbacks.count(NOTE) == 1
    assert pickle.loads(pickle.dumps(result)).diagnostics == result.diagnostics
    assert NOTE not in repr(result) and NOTE in repr(result.diagnostics)


def test_a_report_reaches_no_later_result():
    report_fallback(NOTE)
    assert NOTE not in solvers.threshold(MODEL, RING).diagnostics.fallbacks


def test_an_old_pickle_has_empty_diagnostics():
    stored = Path(__file__).parents[1] / "stored" / "fdbbfc1" / "threshold.pickle"
    assert pickle.loads(stored.read_bytes()).diagnostics == solvers.Diagnostics()


def test_diagnostics_are_no_field_that_a_checkpoint_would_digest():
    assert not [each for each in fields(solvers.State) if "diagnostics" in each.name]


AWARE = theory.models.uau_sis(beta=0.3, mu=0.4, lam=0.15, delta=0.6, gamma=0.2)
SIX = networks.JointDegrees.regular(6)


@pytest.mark.parametrize(
    ("model", "options", "finding"),
    [
        (AWARE, {}, "stable"),
        (AWARE, {"method": "pair"}, "inferred: the mean field"),
        (AWARE, {"infected": 0.1}, "not checked: the equations were followed"),
        (AWARE.bind(beta=0.01, lam=0.01), {}, "not checked: all nodes are in one state"),
        (MODEL, {}, "not checked: two states"),
    ],
)
def test_a_steady_state_says_what_is_known_of_its_stability(model, options, finding):
    found = solvers.steady_state(model, SIX, **options).diagnostics
    assert found.stability.startswith(finding) and not found.fallbacks


def test_a_state_whose_unknowns_cannot_be_found_says_that_it_is_not_checked(monkeypatch):
    def failing(*_):
        raise solvers.ConvergenceError(NOTE)

    monkeypatch.setattr(type(solver_named("pair")), "point_at_rest", failing)
    oscillating = theory.models.sirs(clock="continuous", beta=0.5, mu=1, xi=0.05)
    finding = solvers.steady_state(oscillating, SIX, "pair").diagnostics.stability
    assert finding.startswith("not checked") and NOTE in finding


def test_a_steady_state_says_why_it_followed_the_time():
    sais = theory.models.sais(beta=0.3, kappa=0.5, gamma=0.3, mu=1)
    found = solvers.steady_state(sais, SIX).diagnostics
    assert "followed through time instead" in found.fallbacks[-2]
    assert "this is the run's end" in found.fallbacks[-1]
    assert "Dormand-Prince 8" in [each.algorithm for each in found.work]


@pytest.mark.slow
def test_a_compiled_sweep_says_where_it_inferred_the_stability(monkeypatch):
    monkeypatch.setattr("betac.solvers.methods.mean_field.method._WORTH_COMPILING", 0)
    found = solvers.sweep(
        solvers.steady_state,
        AWARE,
        RING,
        {"beta": [0.5, 0.51, 0.9]},
        measure=lambda state: {"stability": state.diagnostics.stability},
        workers=1,
    )
    kinds = [text.split(":")[0] for text in found["stability"].values]
    assert kinds == ["stable", "inferred", "stable"]
