"""Formulas come out as a person would write them, and keep their value."""

import random

import pytest
import sympy as sp
from notation import beta, delta, lam, m, mu

from betac import theory
from betac.theory import Model, Transition, contact, spontaneous
from betac.theory.algebra.simplify import merged, tidy

r = sp.Symbol("r")


@pytest.mark.parametrize(
    ("long", "short"),
    [
        (delta * (1 - mu) + (1 - delta) * (1 - mu), 1 - mu),
        (1 + m - m * (1 - r) - r, 1 - r * (1 - m)),
        (sp.Mul(r - 1, 1 / (r - 1 - delta), evaluate=False), (1 - r) / (1 + delta - r)),
        ((m * lam + m * delta) / (m * mu), (lam + delta) / mu),
    ],
)
def test_short_forms(long, short):
    assert tidy(long) == short


def test_random_trees_keep_their_value():
    draw, chances = random.Random(1), sp.symbols("x:5")
    for _ in range(25):
        ways = ([draw.choice([x, 1 - x, 1, 1]) for x in chances] for _ in range(draw.randint(2, 4)))
        tree = sp.Add(*(sp.Mul(*way) / draw.randint(1, 2) for way in ways))
        assert sp.expand(merged(tree) - tree) == sp.expand(tidy(tree) - tree) == 0


@pytest.mark.parametrize("method", ["hmf", "mmca"])
def test_the_speed_of_awareness_drops_out_of_the_threshold(method):
    model = Model(
        states=("U", "A", "I"),
        aware="A",
        infected="I",
        transitions=[
            Transition("U", "A", contact(r * lam, layer="awareness", by="A"), spontaneous(r * m)),
            Transition("A", "U", spontaneous(r * delta)),
            Transition("U", "I", contact(beta, layer="contact", by="I")),
            Transition("I", "A", spontaneous(mu)),
        ],
    )
    step = theory.derive(model, method)["threshold"]
    used = sp.Tuple(*step.preface.equations, *step.equations).free_symbols
    assert {lam, m, delta} <= used
    assert r not in used
