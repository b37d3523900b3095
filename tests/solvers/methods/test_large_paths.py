"""The code that only large networks choose, forced on small ones, against the plain code.

BETAC_SEEDS=0:40 tries more declarations, and with them every built-in model.
"""

import os
from inspect import signature

import numpy as np
import pytest
from random_models import random_model, random_network, seeds

from betac import networks, solvers
from betac.solvers.errors import ConvergenceError
from betac.solvers.methods.mean_field import method as mean_field_method
from betac.solvers.methods.mean_field import system as mean_field
from betac.solvers.methods.pair import system as pair
from betac.solvers.numerics import anderson
from betac.theory import Feature, MethodError, models

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

SWITCHES = [
    (mean_field, "_LARGE"),
    (mean_field, "_WORTH_COMPILING"),
    (mean_field_method, "_WORTH_COMPILING"),
    (pair, "_WORTH_COMPILING"),
    (anderson, "_LARGE"),
]
BUILT_IN = [
    (name, clock)
    for name in models.__all__
    for clock in (
        ("discrete", "continuous")
        if "clock" in signature(getattr(models, name)).parameters
        else (None,)
    )
]
SOME = [each for each in BUILT_IN if each[0] in ("sis", "sir", "seir", "uau_sis", "lacs")]


def answers(model, network, method):
    """A refusal is an answer too."""

    def swept():
        over = {"beta": [0.02, 0.7]}
        return solvers.sweep(solvers.steady_state, model, network, over, workers=1).infected.values

    questions = {
        "threshold": lambda: solvers.threshold(model, network, method).value,
        "run": lambda: solvers.trajectory(model, network, method, duration=2).probabilities,
    }
    # Any other state at rest is the end of a long run.
    if model.endemic and Feature.TIME not in model.features:
        questions["rest"] = lambda: solvers.steady_state(model, network, method).probabilities
        questions |= {"sweep": swept} if method == "mmca" else {}
    found = {}
    for name, question in questions.items():
        try:
            found[name] = question()
        except (MethodError, ConvergenceError) as error:
            found[name] = str(error)
    return found


def assert_alike(model, network, method, monkeypatch):
    monkeypatch.setattr(pair, "_WORTH_COMPILING", np.inf)
    monkeypatch.setattr(mean_field, "_WORTH_COMPILING", np.inf)
    expected = answers(model, network, method)
    for module, name in SWITCHES:
        monkeypatch.setattr(module, name, -1)
    for name, found in answers(model, network, method).items():
        if isinstance(found, str) or isinstance(expected[name], str):
            assert found == expected[name], name
        else:
            assert found == pytest.approx(expected[name], rel=1e-6, abs=1e-8), name


@pytest.mark.parametrize("method", ["mmca", "pair"])
@pytest.mark.parametrize(("name", "clock"), BUILT_IN if "BETAC_SEEDS" in os.environ else SOME)
def test_built_in_models(name, clock, method, monkeypatch):
    model = getattr(models, name)(**{"clock": clock} if clock else {})
    free = [each for each in model.parameters if each not in model.values]
    values = dict(zip(free, np.random.default_rng(0).uniform(0.2, 0.5, len(free)), strict=True))
    layers = {
        layer: networks.Groups([range(4), range(3, 9)])
        if layer == "groups"
        else random_network(n).layer("contact")
        for n, layer in enumerate(model.structure.layers)
    }
    model, network = model.bind(**values | {"beta": 0.6}), networks.Multiplex(**layers)
    assert_alike(model, network, method, monkeypatch)


@pytest.mark.parametrize("method", ["mmca", "pair"])
@pytest.mark.parametrize("seed", seeds(6))
def test_random_declarations(seed, method, monkeypatch):
    assert_alike(random_model(seed, most_states=5), random_network(seed), method, monkeypatch)


def test_a_large_network_on_which_nobody_moves_without_the_disease():
    """An edge passes the disease on with the chance β/(β + μ), to one of three others."""
    network = networks.Multiplex.identical(networks.random_regular(500, 4, rng=1))
    model = models.seir(clock="continuous", mu=1, eta=0.5)
    assert solvers.threshold(model, network, "pair").value == pytest.approx(0.5)
