"""The check can fail: a fault planted in a solver that otherwise agrees gets "differs"."""

from functools import cache

import pytest

from betac import solvers
from betac.networks import JointDegrees, Multiplex
from betac.theory import models
from betac.validation import cross_check, simulated_threshold
from betac.validation.comparison import cross_checks, predictions

MODEL = models.uau_sis(lam=0.1, delta=0.6, mu=0.4, gamma=0.5)


@cache
def simulated():
    """Large, so that the effect of size leaves room within the default tolerance."""
    network = JointDegrees({(20, 10): 1}).sample(20_000, rng=1)
    return simulated_threshold(MODEL, network, precision=0.01, workers=1, rng=1)


def sound(model, network):
    return solvers.threshold(model, JointDegrees.of(network), "pair").value


FAULTS = {
    "10% too high": lambda model, network: 1.1 * sound(model, network),
    "10% too low": lambda model, network: 0.9 * sound(model, network),
    "layers swapped": lambda model, network: sound(
        model, Multiplex(awareness=network.contact, contact=network.awareness)
    ),
    "gamma taken as 1": lambda model, network: sound(model.bind(gamma=1), network),
    "gamma taken as 0": lambda model, network: sound(model.bind(gamma=0), network),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", [None, *FAULTS])
def test_only_the_sound_solver_agrees(fault, monkeypatch):
    solver = FAULTS.get(fault, sound)
    monkeypatch.setattr(predictions, "threshold", lambda m, network, *_, **__: solver(m, network))
    # One simulation serves all the cases.
    monkeypatch.setattr(cross_checks, "simulated_threshold", lambda *_, **__: simulated())
    check = cross_check(MODEL, simulated().network, methods="pair")
    assert check.verdict == ("differs" if fault else "agrees"), check
