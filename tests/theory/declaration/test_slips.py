"""Rates that would not do what their author meant are refused, or warned of."""

import math
import runpy

import numpy as np
import pytest
import sympy as sp
from notation import beta

from betac import solvers
from betac.networks import JointDegrees
from betac.theory import Model, ModelError, Transition, contact, k2, spontaneous, time

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
OPENING = """
import math, numpy as np, sympy as sp
from betac.theory import *
n, beta = neighbours(layer="contact", by="I"), sp.Symbol("beta")
def sis(rate):
    moves = [Transition("S", "I", contact(rate, layer="contact", by="I"))]
    return Model(states=["S", "I"], infected="I", stages=[moves])
"""


@pytest.fixture
def run(tmp_path):
    def as_a_script(source):
        (tmp_path / "script.py").write_text(OPENING + source)
        return runpy.run_path(str(tmp_path / "script.py"))

    return as_a_script


def sir(vaccination, clock="transitions"):
    moves = [
        Transition("S", "I", contact(beta, layer="contact", by="I")),
        Transition("I", "R", spontaneous(1)),
        Transition("S", "R", spontaneous(vaccination)),
    ]
    timing = {clock: moves if clock == "transitions" else [moves]}
    return Model(states=["S", "I", "R"], infected="I", **timing)


@pytest.mark.parametrize(
    ("condition", "remedy"),
    [
        ("time % 7 == 0", "sympy.Eq(time % 7, 0)"),
        ("time % 7 in (5, 6)", "sympy.Eq(time % 7, 5) | sympy.Eq(time % 7, 6)"),
        ("time % 7 not in [5, 6]", "sympy.Ne(time % 7, 5) & sympy.Ne(time % 7, 6)"),
        ("n + 1 == 2", "sympy.Eq(n + 1, 2)"),
        ("(time > 3) & (2 != 2 * n)", "sympy.Ne(2, 2 * n)"),
        ("degree('contact') == 1", "sympy.Eq(degree('contact'), 1)"),
        ("k2 == 1", "sympy.Eq(k2, 1)"),
        ("sp.floor(time) % 7 == 0", "sympy.Eq(sp.floor(time) % 7, 0)"),
    ],
)
def test_a_condition_that_python_decides_is_refused(run, condition, remedy):
    with pytest.raises(ModelError) as error:
        run(f"sis(sp.Piecewise((0, {condition}), (beta, True)))")
    assert remedy in str(error.value)


@pytest.mark.parametrize(
    "source",
    [
        "def rate():\n    return sp.Piecewise((0, time % 7 == 0), (beta, True))\nrate()",
        "off = time % 7 == 0\nsp.Piecewise((0, off), (beta, True))",
        "sp.Piecewise(*[(day / 7, time % 7 == day) for day in range(7)])",
    ],
)
def test_it_is_refused_wherever_it_is_written(run, source):
    with pytest.raises(ModelError, match=r"sympy\.Eq"):
        run(source)


def test_one_in_an_earlier_statement_warns(run):
    with pytest.warns(UserWarning, match=r"sympy\.Eq\(k2, 1\)"):
        run("rate = sp.Piecewise((0, k2 == 1), (beta, True))\nsis(rate)")


@pytest.mark.parametrize(
    "source",
    [
        "mode = 1\nsis(sp.Piecewise((0, mode == 2), (beta, time % 7 < 5), (0, True)))",
        "sis(sp.Piecewise((0 if n + 1 == 2 else beta, time < 5), (0, True)))",
        "x = 1\nrate = sp.Piecewise((0, x == 2), (beta, True))\nx = k2\nsis(rate)",
        "assert sp.Piecewise((time % 7, True)) == time % 7",
        "sis(beta * np.exp(-1) * math.cos(1) * time)",
        "sis(np.exp(float((-n).subs(n, 1))) * beta)",
    ],
)
def test_what_python_is_meant_to_decide_passes(run, source):
    run(source)


@pytest.mark.parametrize(
    "call", ["np.exp(-n)", "math.exp(-n / k2)", "np.cos(time / 7)", "math.log(n)"]
)
def test_a_function_of_numbers_names_that_of_sympy(run, call):
    with pytest.raises(ModelError) as error:
        run(f"sis(beta * {call})")
    assert f"sympy.{call.partition('.')[2]}" in str(error.value)


def test_numpy_still_computes_with_symbols():
    assert np.int64(2) * time == 2 * time
    assert list(np.arange(2) + time) == list(time + np.arange(2)) == [time, time + 1]


def test_numpy_compares_with_an_observable_as_with_any_symbol():
    try:
        np.int64(2) < sp.Symbol("x")  # noqa: B015
    except TypeError:
        pytest.skip("this NumPy compares with no symbol")
    assert (np.int64(2) < time) == (time > 2)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (1 + sp.DiracDelta(time - 5), "DiracDelta cannot .* Piecewise"),
        (sp.exp(sp.elliptic_k(beta)), "elliptic_k cannot"),
        (sp.Derivative(beta**2, beta), "doit"),
        (sp.Function("f")(time), "no definition"),
    ],
)
def test_a_function_without_numbers_is_refused(rate, message):
    with pytest.raises(ModelError, match=message):
        sir(rate)


@pytest.mark.parametrize(
    "condition", [sp.Eq(time % 10, 0), sp.Ne(time, 5), sp.Eq(sp.sin(time), 0), sp.Eq(time, k2)]
)
def test_a_condition_of_instants_warns_in_continuous_time(condition):
    rate = sp.Piecewise((0.5, condition), (0, True))
    sir(rate, "stages")
    with pytest.warns(UserWarning, match="single instants"):
        sir(rate)


@pytest.mark.parametrize(
    "side", [sp.floor(time) % 7, time - time % 7, sp.Max(time - 5, 0), sp.erfinv(beta)]
)
def test_a_condition_that_lasts_does_not(side):
    sir(sp.Piecewise((0.5, sp.Eq(side, 0)), (0, True)))


def test_the_pulse_that_is_suggested_has_its_area():
    model = sir(sp.Piecewise((1 / 0.1, (time - 5 >= 0) & (time - 5 < 0.1)), (0, True)))
    path = solvers.trajectory(model.bind(beta=0), JointDegrees.regular(4), infected=0, duration=20)
    assert path[-1].share("R") == pytest.approx(1 - math.exp(-1))
