import numpy as np
import pytest
import sympy as sp

from betac import solvers, theory
from betac.networks import JointDegrees
from betac.theory import k1, k2, models
from betac.theory.algebra.symbols import quantity, t
from betac.theory.methods.effective_degree import m

METHOD = "effective-degree"
SIS = models.sis(clock="continuous", mu=1)
DEGREES = JointDegrees.power_law(2.5, low=2, high=12)


def test_the_equations_are_those_of_lindquist_et_al():
    beta, mu = sp.symbols("beta mu")
    derived = theory.derive(SIS, METHOD)
    catches, _, catches_beside_infected, _ = (e.lhs for e in derived["definitions"].equations)
    recoveries = {e.lhs: mu for e in derived["definitions"].equations[1::2]}
    for each in derived["definitions"].equations[1::2]:
        assert sp.cancel(each.rhs.replace(sp.Sum, lambda term, *limits: term)) == mu

    def S(n=m):
        return quantity("x^{S}", k1, k2, n, t)

    def I(n=m):  # noqa: E743
        return quantity("x^{I}", k1, k2, n, t)

    def neighbours(x, rate):
        return mu * ((m + 1) * x(m + 1) - m * x()) + rate * (
            (k2 - m + 1) * x(m - 1) - (k2 - m) * x()
        )

    printed = [
        -beta * m * S() + mu * I() + neighbours(S, catches),
        beta * m * S() - mu * I() + neighbours(I, catches_beside_infected),
    ]
    for equation, right in zip(derived.equations, printed, strict=True):
        assert sp.expand(equation.rhs.xreplace(recoveries) - right) == 0


def test_the_root_is_where_the_equations_come_to_rest():
    model = SIS.bind(beta=0.5)
    path = solvers.trajectory(model, DEGREES, METHOD, duration=80, points=2)
    assert path.infected[0] == pytest.approx(0.2)
    assert path[-1].by_degree() == pytest.approx(
        solvers.steady_state(model, DEGREES, METHOD).by_degree(), abs=1e-8
    )


def test_the_threshold_of_sis_is_where_the_root_appears():
    value = solvers.threshold(SIS, DEGREES, METHOD).value
    below, near, far = (
        solvers.steady_state(SIS.bind(beta=value * (1 + d)), DEGREES, METHOD).infected
        for d in (-1e-5, 1e-5, 2e-5)
    )
    assert below == 0
    assert far == pytest.approx(2 * near, rel=1e-3)
    assert near > 0
    assert value > solvers.threshold(SIS, DEGREES, "hmf").value


def test_hubs_do_not_overflow():
    state = solvers.steady_state(
        SIS.bind(beta=5), JointDegrees({(0, 3): 1, (0, 400): 1e-3}), METHOD
    )
    assert 0.98 < state.by_degree()[400] < 1


def test_each_class_can_use_its_own_aware_share():
    model = models.heterogeneous_response(lam=0.15, delta=0.3, mu=0.2, alpha=1)
    result = solvers.threshold(model, DEGREES, METHOD, by_class=True)
    aware, k, weights = result.disease_free.by_node("aware"), DEGREES.k2, DEGREES.weights
    assert result.value == pytest.approx(
        0.2 * (weights @ k) / (weights @ (k**2 * (1 - aware + aware / k)))
    )
    assert not np.isclose(result.value, solvers.threshold(model, DEGREES, METHOD).value, rtol=1e-3)


def test_it_has_no_steady_state_for_the_coupled_model():
    model = models.heterogeneous_response(beta=0.1, lam=0.15, delta=0.3, mu=0.2, alpha=1)
    with pytest.raises(theory.MethodError, match="only the threshold"):
        solvers.steady_state(model, DEGREES, METHOD)
