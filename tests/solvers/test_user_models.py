"""Models that the package does not ship, against formulas worked out separately."""

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq
from user_models import beta, careful_patients, mu, uau_seis, uau_sir, uau_sirs

from betac import solvers, theory
from betac.networks import JointDegrees, Multiplex
from betac.theory import Model, Transition, contact, spontaneous

LAM, DELTA, MU, GAMMA = 0.15, 0.5, 0.4, 0.3
VALUES = {"lam": LAM, "delta": DELTA, "mu": MU, "gamma": GAMMA}
NETWORK = Multiplex(
    awareness=nx.gnm_random_graph(60, 200, seed=1), contact=nx.barabasi_albert_graph(60, 2, seed=2)
)
A, B = NETWORK.awareness.toarray(), NETWORK.contact.toarray()


def awareness(clock):
    """Each node's chance of being aware without disease, and what tells it."""
    aware = np.ones(60)
    for _ in range(2000):
        told = (
            LAM * A @ aware if clock == "continuous" else 1 - np.prod(1 - LAM * A * aware, axis=1)
        )
        aware = told / (told + DELTA)
    return aware, told


def radius(rows):
    return np.linalg.eigvals(rows[:, None] * B).real.max()


@pytest.mark.parametrize(
    "model", [uau_seis.bind(eta=0.3), uau_sirs.bind(xi=0.2), uau_sir], ids=lambda m: m.name
)
def test_latency_and_immunity_leave_the_mean_field_threshold(model):
    aware, _ = awareness(model.clock)
    expected = MU / radius(1 - (1 - GAMMA) * aware)
    assert solvers.threshold(model.bind(**VALUES), NETWORK).value == pytest.approx(
        expected, rel=1e-9
    )
    assert str(theory.derive(model, "mmca").threshold) == "mu/LargestEigenvalue(H)"


def test_aware_patients_who_transmit_less():
    """A patient's infectious time, by whether it starts unaware or aware, from a 2 x 2 inverse."""
    nu, (aware, told) = 0.4, awareness("continuous")
    determinant = MU * (MU + DELTA + told)
    from_unaware = (MU + DELTA + nu * told) / determinant
    from_aware = (DELTA + nu * (MU + told)) / determinant
    expected = 1 / radius((1 - aware) * from_unaware + GAMMA * aware * from_aware)
    assert solvers.threshold(
        careful_patients.bind(nu=nu, **VALUES), NETWORK
    ).value == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
def test_the_final_size_of_an_outbreak():
    """With small steps and no protection, R = 1 - exp(-R0 R)."""
    model = uau_sir.bind(lam=0.1, delta=0.2, gamma=1, mu=0.01, beta=0.02 / 50)
    state = solvers.steady_state(model, JointDegrees.regular(50))
    expected = brentq(lambda size: size - 1 + np.exp(-2 * size), 0.1, 1)
    assert state.final_size == pytest.approx(expected, rel=2e-4)
    assert state.infected < 1e-11
    assert (
        solvers.steady_state(model.bind(beta=0.005 / 50), JointDegrees.regular(50)).final_size
        < 1e-5
    )


def two_states(*causes, recovery=mu):
    moves = [Transition("S", "I", *causes), Transition("I", "S", spontaneous(recovery))]
    return Model(states=("S", "I"), infected="I", transitions=moves).bind(mu=MU)


def test_a_disease_on_both_layers():
    model = two_states(
        contact(beta, layer="contact", by="I"), contact(beta / 2, layer="awareness", by="I")
    )
    assert solvers.threshold(model, NETWORK).value == pytest.approx(
        MU / np.linalg.eigvalsh(B + A / 2)[-1]
    )
    assert solvers.threshold(model, JointDegrees({(4, 3): 1})).value == pytest.approx(MU / 5)
    assert len(theory.derive(model, "mmca")["eigenvalue"].equations) == 4


def test_a_rate_that_is_not_linear_in_beta():
    model = two_states(contact(sp.exp(beta) - 1, layer="contact", by="I"))
    assert solvers.threshold(model, JointDegrees.regular(4)).value == pytest.approx(
        np.log1p(MU / 4)
    )
    assert isinstance(theory.derive(model, "hmf").threshold, sp.Eq)


def test_imported_cases_leave_no_threshold():
    model = two_states(contact(beta, layer="contact", by="I"), spontaneous(0.1))
    with pytest.raises(theory.MethodError, match="no disease-free state"):
        solvers.threshold(model, NETWORK)
    for method in theory.METHODS:
        assert theory.derive(model, method).threshold is None
        assert solvers.steady_state(model.bind(beta=0), NETWORK, method).infected == pytest.approx(
            0.2
        )


def test_the_discretised_model_tends_to_the_continuous_one():
    model = theory.models.heterogeneous_response(lam=0.3, delta=0.5, mu=0.4, alpha=1, beta=0.5)
    exact = solvers.steady_state(model, NETWORK).infected
    errors = [
        solvers.steady_state(model.discretised(dt), NETWORK).infected - exact
        for dt in (0.01, 0.001)
    ]
    assert errors[0] == pytest.approx(10 * errors[1], rel=0.02)
