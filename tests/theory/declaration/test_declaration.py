import pickle

import numpy as np
import pytest
import sympy as sp
from notation import beta, mu

from betac import theory
from betac.theory import Model, ModelError, Transition, contact, models, spontaneous


def test_a_faulty_declaration_lists_all_its_faults():
    with pytest.raises(ModelError) as error:
        Model(
            states=("S", "I", "Z"),
            infected="J",
            stages=[
                [
                    Transition("S", "I", contact(beta, layer="contacts", by="X")),
                    Transition("S", "R", spontaneous(2)),
                    Transition("I", "I", mu),
                ]
            ],
        )
    for fault in (
        "unknown state 'J'",
        "No transition enters or leaves Z",
        "Did you mean 'contact'",
        "unknown state 'X'",
        "unknown state 'R'",
        "probability 2 is above 1",
        "the same state",
        "mu is not a cause",
    ):
        assert fault in str(error.value)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: models.sis(beta=1.2), "beta = 1.2.*between 0 and 1"),
        (lambda: models.uau_sis(beta=0.6, gamma=2), r"beta\*gamma = 1.2"),
        (lambda: models.heterogeneous_response(lam=3).discretised(0.5), r"dt\*lam = 1.5"),
        (lambda: models.sis(clock="continuous", mu=-1), "mu = -1.*at least 0"),
        (lambda: models.sis(mu=float("nan")), "mu is NaN"),
        (lambda: models.sis(mu="0.3"), "mu must be a number"),
        (lambda: models.uau_sis(lamda=0.1), "Did you mean 'lam'"),
        (lambda: models.lacs(alpha=1.5), "alpha = 1.5"),
        (lambda: models.sis(clock="continous"), "Did you mean 'continuous'"),
        (lambda: models.sis().discretised(0.1), "discrete time already"),
        (lambda: spontaneous("mu"), "sympy.symbols"),
    ],
)
def test_bad_values_are_refused_by_name(build, message):
    with pytest.raises(ModelError, match=message):
        build()


def test_binding_leaves_the_model_alone():
    array = np.array([0.1, 0.2])
    first = models.sis(beta=array)
    second = first.bind(beta=None, mu=0.5)
    array[0] = 0.9
    assert (list(first.values["beta"]), dict(second.values)) == ([0.1, 0.2], {"mu": 0.5})
    with pytest.raises(AttributeError):
        first.name = "other"


def test_a_state_within_a_step_is_not_a_state_of_the_model():
    assert models.uau_sis().states == ("US", "AS", "AI")
    assert models.self_awareness().states == ("US", "AS", "UI", "AI")


def test_symbols_with_assumptions_are_the_same_parameter():
    positive = sp.Symbol("beta", positive=True)
    model = Model(
        states=("S", "I"),
        infected="I",
        transitions=[
            Transition("S", "I", contact(positive, layer="contact", by="I")),
            Transition("I", "S", spontaneous(mu)),
        ],
    )
    assert theory.derive(model, "pair").threshold == mu / (sp.Symbol("k") - 1)


def test_the_table_lists_each_cause():
    rows = models.self_awareness().table().splitlines()
    assert " ".join(rows[3].split()) == "1 US -> AS kappa for each contact neighbour in UI, AI"


def test_a_model_crosses_processes():
    model = models.heterogeneous_lacs(response="random", rng=1, mu=0.3)
    copy = pickle.loads(pickle.dumps(model))
    assert (copy.structure, copy.values) == (model.structure, model.values)


@pytest.mark.parametrize(("sign", "remedy"), [("==", "sympy.Eq"), ("!=", "sympy.Ne")])
def test_a_condition_that_python_would_decide_is_refused(sign, remedy):
    names = {"sp": sp, "n": theory.neighbours(layer="contact", by="I")}
    with pytest.raises(ModelError, match=remedy):
        eval(f"sp.Piecewise((1, n {sign} 1), (2, True))", names)
    assert eval(f"n {sign} 1", names) is (sign == "!=")
    assert eval("sp.Piecewise((1, sp.Eq(n, 1)), (2, True)).subs(n, 1)", names) == 1


def test_scaling_a_transition_multiplies_every_rate_and_nothing_else():
    def infection(factor):
        causes = (
            contact(beta * factor, layer="contact", by="I"),
            theory.fraction(0.5, layer="contact", by="I", rate=mu * factor),
        )
        return Transition("S", {"I": 0.9, "R": 0.1}, *causes, symbol="q")

    for factor in (sp.Symbol("dt"), sp.Rational(1, 4)):
        assert infection(1).scaled_by(factor) == infection(factor)
    assert infection(1).scaled_by(0.25) == infection(sp.Rational(1, 4))
