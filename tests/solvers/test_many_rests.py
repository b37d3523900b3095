"""Where many disease-free states are at rest, every method takes the same one."""

import pytest
import sympy as sp
import user_cases

from betac import solvers
from betac.networks import JointDegrees
from betac.theory import Model, Transition, contact, spontaneous

BETA = sp.Symbol("beta")


@pytest.mark.parametrize("method", ["hmf", "pair", "master"])
@pytest.mark.parametrize("order", ["AB", "BA"])
def test_absorbing_states_fill_as_from_the_first_state(method, order):
    model = Model(
        states=("S", *order, "I", "R"),
        aware=("A", "B"),
        infected=("I",),
        transitions=[
            Transition("S", "A", spontaneous(0.3)),
            Transition("S", "B", spontaneous(0.1)),
            Transition("A", "I", contact(BETA, layer="contact", by="I")),
            Transition("I", "R", spontaneous(1)),
        ],
    )
    found = solvers.threshold(model, JointDegrees.regular(3), method)
    assert found.disease_free.share("A") == pytest.approx(0.75, abs=1e-6)
    # A chain of infections goes on through 2 neighbours, of whom 3/4 can be infected.
    expected = 1 / (3 * 0.75) if method == "hmf" else 1 / (2 * 0.75 - 1)
    assert found.value == pytest.approx(expected, rel=1e-4)


def test_news_that_outgrows_the_infection_does_not_fill_the_master_equations():
    """With μ = 1 and independent layers, β_c is that of bond percolation."""
    model = user_cases.vaccination().bind(lam=0.5, p=0.5, delta=1, mu=1)
    found = solvers.threshold(model, JointDegrees.regular(6), "master", form="closed")
    assert found.disease_free.share("US") == pytest.approx(1)
    assert found.value == pytest.approx(1 / 5, rel=5e-3)
