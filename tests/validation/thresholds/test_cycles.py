"""Simulated thresholds where rates or layers change in time, against exact chains."""

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import binom

from betac import networks, theory
from betac.theory import Model, Transition, contact, models, spontaneous
from betac.validation import simulated_threshold

NODES, MU = 30, 0.2
COUNTS = np.arange(NODES + 1)
COMPLETE = 1 - np.eye(NODES)
ROUGH = {"precision": 0.04, "workers": 1, "rng": 1}


def step(beta):
    stay = (binom.pmf(COUNTS[: n + 1], n, 1 - MU) for n in COUNTS)
    new = (binom.pmf(COUNTS[: NODES - n + 1], NODES - n, 1 - (1 - beta) ** n) for n in COUNTS)
    return np.array(list(map(np.convolve, stay, new)))


def exact_peak(factors):
    """Of the chain that is seen once in each cycle, whose steps scale beta by these factors."""

    def height(beta):
        steps = {factor: step(beta * factor) for factor in set(factors)}
        cycle = np.linalg.multi_dot([steps[factor] for factor in factors])
        values, vectors = np.linalg.eig(cycle[1:, 1:].T)
        law = abs(vectors[:, values.real.argmax()])
        mean, square = (np.average(COUNTS[1:] ** power, weights=law) for power in (1, 2))
        return mean - square / mean

    return minimize_scalar(height, bounds=(0.005, 0.05), options={"xatol": 1e-5}).x


def sis_with(factor):
    infect = contact(sp.Symbol("beta") * factor, layer="contact", by="I")
    moves = [Transition("S", "I", infect), Transition("I", "S", spontaneous(MU))]
    return Model(states=("S", "I"), infected="I", stages=[moves])


def assert_consistent(found, exact):
    assert found.status == "ok"
    assert abs(found.value / exact - 1) < 2 * found.precision


@pytest.mark.slow
def test_days_and_empty_nights():
    days = [1] * 8 + [0] * 5 + [1] * 8
    layer = networks.Snapshots([COMPLETE * day for day in days])
    found = simulated_threshold(models.sis(mu=MU), networks.Multiplex(contact=layer), **ROUGH)
    assert_consistent(found, exact_peak(days))


@pytest.mark.slow
def test_seasons_that_would_take_a_probability_above_one():
    model = sis_with(1 + 0.8 * sp.cos(2 * sp.pi * theory.time / 7))
    found = simulated_threshold(model, networks.Multiplex(contact=COMPLETE), **ROUGH)
    assert_consistent(found, exact_peak(list(1 + 0.8 * np.cos(2 * np.pi * np.arange(7) / 7))))


@pytest.mark.slow
def test_a_lockdown_has_only_a_point_of_half_survival_from_named_cases():
    model = sis_with(sp.Piecewise((2, theory.time < 10), (1, True)))
    network = networks.Multiplex(contact=COMPLETE)
    with pytest.raises(theory.MethodError, match='protocol="survival"'):
        simulated_threshold(model, network)

    def survival(beta):
        power = np.linalg.matrix_power
        return 1 - (power(step(2 * beta), 10) @ power(step(beta), 30))[2, 0]

    options = {"protocol": "survival", "duration": 40, "start": {"I": [3, 7]}}
    found = simulated_threshold(model, network, **options, **ROUGH)
    assert_consistent(found, brentq(lambda beta: survival(beta) - 0.5, 0.001, 0.1))
