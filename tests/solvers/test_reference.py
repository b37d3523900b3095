"""Values computed apart from the project."""

import numpy as np
import pytest
from known_thresholds import POWER_LAW, REGULAR

from betac import networks, solvers
from betac.networks import JointDegrees, Multiplex
from betac.theory import models


def network_of(row, request):
    if "file" in row:
        shared = request.getfixturevalue("shared")
        network = networks.read(
            shared / "data" / row["file"], awareness=row["awareness"], contact=row["contact"]
        )
        assert len(network) == row["nodes"]
        return network
    if "regular" in row:
        return JointDegrees.regular(row["regular"])
    return JointDegrees.power_law(
        row["power_law"], low=row["low"], high=row["high"], coupling=row["coupling"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hmf", "effective-degree", "mmca"])
def test_the_reference_equations(method, reference, request):
    rows = [row for row in reference("equations") if row["method"] == method]
    assert rows
    for row in rows:
        network, found = network_of(row["network"], request), {}
        if row["model"] == "sis (continuous)":
            model = models.sis(clock="continuous", **row["parameters"])
        else:
            model = getattr(models, row["model"])(**row["parameters"])
        if "threshold" in row:
            result = solvers.threshold(model, network, method)
            found = {"threshold": result.value, "theta": result.disease_free.theta()}
        if "beta" in row:
            found["infected_fraction"] = solvers.steady_state(
                model.bind(beta=row["beta"]), network, method
            ).infected
        for key in row.keys() & {"threshold", "theta", "infected_fraction"}:
            assert found[key] == pytest.approx(row[key], rel=1e-8), row


@pytest.mark.slow
@pytest.mark.parametrize(("both", "lam", "kappa", "sigma", "mmca", "pair", "simulated"), REGULAR)
def test_the_discrete_pair_closure(both, lam, kappa, sigma, mmca, pair, simulated):
    model = models.self_awareness(delta=0.6, mu=0.4, gamma=0, lam=lam, kappa=kappa, sigma=sigma)
    degrees = JointDegrees.regular(6, shared=both)
    network = degrees.sample(1000, rng=1)
    assert solvers.threshold(model, network).value == pytest.approx(mmca, abs=5e-5)
    for where in (degrees, network):
        value = solvers.threshold(model, where, "pair").value
        assert value == pytest.approx(pair, rel=0.01)
        assert value == pytest.approx(simulated, rel=0.045)


@pytest.mark.parametrize(("coupling", "alpha", "simulated"), POWER_LAW)
def test_the_continuous_pair_closure(coupling, alpha, simulated):
    model = models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=alpha)
    degrees = JointDegrees.power_law(2.5, low=4, high=31, coupling=coupling)
    assert solvers.threshold(model, degrees, "pair").value == pytest.approx(simulated, rel=0.045)


@pytest.mark.slow
@pytest.mark.parametrize("response", ["positive", "negative", "random"])
@pytest.mark.parametrize("first", ["degree", "core"])
@pytest.mark.parametrize("second", ["degree", "core"])
def test_every_heterogeneous_lacs_on_hiv1(response, first, second, hiv1):
    network = networks.read(hiv1, awareness=2, contact=1).completed()
    model = models.heterogeneous_lacs(
        response=response, awareness_measure=first, contact_measure=second, rng=1, delta=0.6, mu=0.4
    )
    result = solvers.threshold(model, network)
    measure = getattr(network, second)("contact")
    gamma = (measure - measure.min()) / np.ptp(measure)
    rows = 1 - (1 - gamma) * result.disease_free.by_node("aware")
    root = np.sqrt(rows)
    largest = np.linalg.eigvalsh(root[:, None] * network.contact.toarray() * root)[-1]
    assert result.value == pytest.approx(0.4 / largest, rel=1e-9)
    state = solvers.steady_state(model.bind(beta=0.6), network)
    for shares, keys in (
        (state.by_degree(), network.degree("contact")),
        (state.by_core(), network.core("contact")),
    ):
        assert sum(shares[key] for key in keys) / len(network) == pytest.approx(state.infected)
    assert state.infected > 0.05


def test_a_degree_method_on_a_network_uses_its_degrees():
    network = JointDegrees.power_law(2.5, low=2, high=20, coupling=0.5).sample(500, rng=1)
    assert isinstance(network, Multiplex)
    model = models.heterogeneous_response(lam=0.1, delta=0.2, mu=0.3, alpha=1)
    for method in ("hmf", "effective-degree"):
        first, second = (
            solvers.threshold(model, n, method) for n in (network, JointDegrees.of(network))
        )
        assert first.value == pytest.approx(second.value, rel=1e-11)
        assert first.disease_free.by_degree("aware") == pytest.approx(
            second.disease_free.by_degree("aware")
        )
