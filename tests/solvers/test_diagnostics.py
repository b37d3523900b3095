"""Every result says how it was found."""

import pickle
from dataclasses import fields
from pathlib import Path

import pytest

from betac import networks, solvers, theory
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
