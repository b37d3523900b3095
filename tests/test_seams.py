"""A new method is one file, and an unknown part of a rate is refused everywhere."""

import json
import runpy

import pytest
import sympy as sp

from betac import networks, solvers, theory, validation
from betac.cli import main
from betac.theory import MethodError, Model, ModelError, Transition, models, spontaneous
from betac.theory.declaration.observables import Observable
from betac.theory.declaration.transitions import Cause
from betac.theory.methods import registry

TOY = """
from betac import solvers, theory


class WellMixed(solvers.Solver):
    name = "well-mixed"
    features = frozenset({theory.Feature.DISCRETE})

    def onset(self, problem, values):
        infect, recover = (values[cause].rate for cause in problem.model.structure.causes)
        contacts = problem.network.degree("contact").mean()
        return solvers.Onset(solvers.Growth(infect * contacts / recover))


theory.register(WellMixed())
model = theory.models.sis(mu=0.3)
"""
NETWORK = networks.JointDegrees.regular(6).sample(60, rng=1)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_methods", dict(registry._methods))
    (tmp_path / "toy.py").write_text(TOY)
    return str(tmp_path / "toy.py")


def test_the_solvers_and_the_cross_check_find_a_method_from_outside(toy):
    model = runpy.run_path(toy)["model"]
    assert "well-mixed" in theory.METHODS
    assert solvers.threshold(model, NETWORK, "well-mixed").value == pytest.approx(0.05)
    check = validation.cross_check(model, NETWORK, precision=0.1, workers=1, rng=1)
    assert check["well-mixed"].value == pytest.approx(0.05)
    with pytest.raises(MethodError, match=r'does not take continuous time.*method="mmca"'):
        solvers.threshold(models.sis(clock="continuous", mu=1), NETWORK, "well-mixed")


def test_the_command_line_finds_a_method_from_outside(toy, capsys):
    flags = ["--regular", "6", "--nodes", "60", "--method", "well-mixed", "--json"]
    assert main(["threshold", toy, *flags]) == 0
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(0.05)


class Mood(Observable):
    pass


BETA = sp.Symbol("beta")


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
@pytest.mark.parametrize(
    ("cause", "name"),
    [
        (Cause("airborne", BETA, "contact", ("I",)), "the cause 'airborne'"),
        (theory.contact(BETA * Mood(), layer="contact", by="I"), "the observable mood"),
    ],
)
def test_every_method_and_engine_refuses_an_unknown_part_by_name(clock, cause, name):
    moves = [Transition("S", "I", cause), Transition("I", "S", spontaneous(0.5))]
    timing = {"stages": [moves]} if clock == "discrete" else {"transitions": moves}
    model = Model(states=("S", "I"), infected="I", **timing).bind(beta=0.1)
    for method in registry.methods():
        with pytest.raises(MethodError, match=name):
            theory.derive(model, method.name)
        for solve in (solvers.threshold, solvers.steady_state, solvers.trajectory):
            with pytest.raises(MethodError, match=name):
                solve(model, NETWORK, method.name)
    for simulate in (validation.simulate, validation.simulated_threshold, validation.cross_check):
        with pytest.raises(ModelError, match=name):
            simulate(model, NETWORK)
