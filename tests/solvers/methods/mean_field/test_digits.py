import mpmath
import numpy as np
import pytest
from mpmath import mpf, zeta

from betac import solvers, theory
from betac.networks import JointDegrees
from betac.theory import models

NIE = models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=2)
SIS = models.sis(clock="continuous", mu=1)


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(70):
        yield


@pytest.mark.slow
@pytest.mark.parametrize("distance", [None, 1e-6, 1e-9, -1e-6])
@pytest.mark.parametrize(
    ("model", "method"),
    [
        (NIE, "hmf"),
        (models.self_awareness(lam=0.2, delta=0.6, mu=0.4, gamma=0.1, kappa=0.2, sigma=0.5), "hmf"),
        (NIE, "effective-degree"),
    ],
)
def test_floats_agree_with_50_digits(model, method, distance):
    degrees = JointDegrees.power_law(2.5, low=4, high=31 if method == "hmf" else 7)
    if distance:
        model = model.bind(lam=solvers.metacritical(model, degrees, method).value * (1 + distance))
    rough, exact = (solvers.threshold(model, degrees, method, digits=d) for d in (None, 50))
    assert abs(rough.value / exact.value - 1) < 1e-10
    if distance:
        assert (rough.disease_free.aware > 0) == (exact.disease_free.aware > 0) == (distance > 0)


def test_every_digit_of_a_closed_form():
    """On a regular network the aware share is 1 - δ/(λk)."""
    unaware = mpf("0.02") / (mpf("0.05") * 6)
    exact = mpf("0.03") / (6 * (unaware + (1 - unaware) / 36))
    assert abs(solvers.threshold(NIE, JointDegrees.regular(6), digits=60).value / exact - 1) < 1e-60
    in_lam = solvers.threshold(
        NIE.bind(beta=exact), JointDegrees.regular(6), parameter="lam", digits=40
    )
    assert abs(in_lam.value / mpf("0.05") - 1) < 1e-40


@pytest.mark.parametrize(
    ("closure", "exact"),
    [
        ("mean", lambda: mpf(27) / 40),
        ("binomial", lambda: mpf("0.6") / (mpmath.sqrt(mpf("4.2")) - 1)),
    ],
)
def test_every_digit_under_a_fraction_rule(closure, exact):
    model = models.lacs(alpha=0.3, delta=0.8, mu=0.6)
    assert (
        abs(
            solvers.threshold(model, JointDegrees.regular(2), closure=closure, digits=40).value
            - exact()
        )
        < 1e-40
    )


@pytest.mark.slow
@pytest.mark.parametrize(("exponent", "high"), [("3.5", np.inf), ("3.01", np.inf), ("2.5", 10**12)])
def test_moments_by_the_zeta_function(exponent, high):
    def moment(n):
        return zeta(mpf(exponent) - n, 3) - (
            0 if high == np.inf else zeta(mpf(exponent) - n, high + 1)
        )

    degrees = JointDegrees.power_law(float(exponent), low=3, high=high)
    assert abs(solvers.threshold(SIS, degrees, digits=30).value * moment(2) / moment(1) - 1) < 1e-30


@pytest.mark.slow
@pytest.mark.parametrize("coupling", ["identical", 0.5])
def test_the_rule_for_the_tail_equals_the_plain_sum(coupling):
    degrees = JointDegrees.power_law(2.5, low=4, high=1001, coupling=coupling)
    exact = solvers.threshold(NIE, degrees, digits=12).value
    assert abs(solvers.threshold(NIE, degrees).value / exact - 1) < 1e-11


@pytest.mark.slow
def test_a_diverging_second_moment():
    def threshold(model, exponent=2.5, coupling="identical", high=np.inf):
        return solvers.threshold(
            model, JointDegrees.power_law(exponent, low=4, high=high, coupling=coupling)
        ).value

    assert threshold(SIS) == threshold(SIS, exponent=3) == 0
    assert threshold(NIE.bind(alpha=0.5)) == 0
    assert threshold(NIE, coupling="independent") == 0
    assert threshold(NIE) == pytest.approx(threshold(NIE, high=10**5), rel=2e-3)
    with pytest.raises(theory.MethodError, match="mean degree is infinite"):
        threshold(SIS, exponent=2)
