"""The pair closure against simulation: the effects that the MMCA misses, and users' models."""

from functools import cache

import numpy as np
import pytest
import user_models

from betac import solvers
from betac.networks import JointDegrees
from betac.theory import models
from betac.validation import simulated_threshold
from betac.validation.comparison.verdicts import measured
from betac.validation.suite.dense import prevalence_threshold
from betac.validation.thresholds.estimates import standard_error

#: What the closure claims on sparse random networks.
ACCURACY = 0.045


@cache
def thresholds(shared_edges, kappa, sigma):
    """The logarithms of the simulated, pair and MMCA thresholds, and the first one's error."""
    model = models.self_awareness(lam=0.15, delta=0.6, mu=0.4, gamma=0, kappa=kappa, sigma=sigma)
    network = JointDegrees.regular(6, shared=shared_edges).sample(20_000, rng=1)
    # Not a small network's peak: its shift with size grows with σ, and would pass for a rise.
    value, interval = prevalence_threshold(model, network, 800, np.random.default_rng(1), 1)
    pair = solvers.threshold(model, JointDegrees.of(network), "pair").value
    mmca = solvers.threshold(model, network, "mmca").value
    return np.log([value, pair, mmca]), standard_error(interval)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "after"),
    [((6, 0, 1), (6, 0.2, 1)), ((6, 0, 0), (6, 0, 1)), ((0, 0, 1), (6, 0, 1))],
    ids=["kappa", "sigma", "overlap"],
)
def test_the_closure_shows_the_rise_that_the_simulation_shows(before, after):
    (low, low_error), (high, high_error) = thresholds(*before), thresholds(*after)
    simulated, pair, mmca = high - low
    error = np.hypot(low_error, high_error)
    assert simulated > 8 * error
    assert mmca == pytest.approx(0, abs=1e-6)
    assert abs(pair - simulated) + 2 * error < ACCURACY


RATES = {"lam": 0.2, "delta": 0.3, "mu": 0.4, "gamma": 0.25}
DECLARED = [
    user_models.uau_seis.bind(eta=0.5, **RATES),
    user_models.uau_sirs.bind(xi=1.2, **RATES),
    user_models.uau_sir.bind(**RATES),
    user_models.careful_patients.bind(nu=0.5, **RATES),
]


@pytest.mark.slow
@pytest.mark.parametrize("model", DECLARED, ids=lambda model: model.name)
def test_users_own_models_agree_with_their_simulated_thresholds(model):
    degrees = JointDegrees.regular(6)
    if model.structure.endemic:
        network = degrees.sample(8000, rng=1)
        value, interval = prevalence_threshold(model, network, 120, np.random.default_rng(1), 1)
    else:
        found = simulated_threshold(model, degrees.sample(3000, rng=1), workers=1, rng=1)
        value, interval = found.value, found.interval

    def verdict(method):
        analytic = solvers.threshold(model, degrees, method).value
        return measured(method, analytic, value, interval, ACCURACY)

    assert verdict("pair").verdict == "agrees"
    assert verdict("hmf").verdict == "differs"
