import networkx as nx
import numpy as np
import pytest
import user_models
from scipy.optimize import brentq, minimize_scalar
from scipy.sparse import block_diag
from scipy.stats import binom

from betac import networks
from betac.theory import models
from betac.validation import simulated_threshold
from betac.validation.thresholds.curves import LogCurve
from betac.validation.thresholds.peak_fit import PeakFit

NODES, MU = 40, 0.5
COUNTS = np.arange(NODES + 1)
COMPLETE = networks.Multiplex.identical(1 - np.eye(NODES))
KAN = models.self_awareness(delta=0.6, mu=0.4, gamma=0, lam=0.15, kappa=0, sigma=1)


def complete_graph_step(beta, clock="discrete"):
    """The chain of the number infected; in continuous time, over a short time."""
    if clock == "continuous":
        up, down = beta * COUNTS * (NODES - COUNTS), MU * COUNTS
        rates = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
        return np.eye(NODES + 1) + rates / (up + down).max()
    stay = (binom.pmf(COUNTS[: n + 1], n, 1 - MU) for n in COUNTS)
    new = (binom.pmf(COUNTS[: NODES - n + 1], NODES - n, 1 - (1 - beta) ** n) for n in COUNTS)
    return np.array(list(map(np.convolve, stay, new)))


def exact_susceptibility(beta, clock):
    values, vectors = np.linalg.eig(complete_graph_step(beta, clock)[1:, 1:].T)
    weights = abs(vectors[:, values.real.argmax()])
    mean, square = (np.average(COUNTS[1:] ** power, weights=weights) for power in (1, 2))
    return square / mean - mean


def exact_peak(height):
    return minimize_scalar(lambda b: -height(b), bounds=(0.005, 0.03), options={"xatol": 1e-7}).x


def assert_consistent(found, exact):
    """Within twice the 95% interval, about four standard errors, which 10% would far exceed."""
    assert found.status == "ok"
    assert found.interval[0] < found.value < found.interval[1]
    assert abs(found.value / exact - 1) < 2 * found.precision < 0.07


@pytest.mark.slow
@pytest.mark.parametrize(("clock", "precision"), [("discrete", 0.01), ("continuous", 0.02)])
def test_the_exact_peak_and_curve_of_a_complete_graph(clock, precision):
    found = simulated_threshold(
        models.sis(clock=clock, mu=MU), COMPLETE, precision=precision, rng=1
    )
    assert_consistent(found, exact_peak(lambda beta: exact_susceptibility(beta, clock)))
    assert found.precision <= precision
    curve = found.curve
    assert np.all(np.diff(curve.values) > 0)
    for near in np.argsort(abs(curve.values - found.value))[:4]:
        exact = exact_susceptibility(curve.values[near], clock)
        assert abs(curve.heights[near] - exact) < 5 * curve.errors[near] < 0.1 * exact


@pytest.mark.slow
def test_the_interval_covers_the_exact_peak():
    exact, model = exact_peak(lambda b: exact_susceptibility(b, "discrete")), models.sis(mu=MU)
    found = [
        simulated_threshold(model, COMPLETE, precision=0.04, workers=1, rng=seed)
        for seed in range(100)
    ]
    assert np.mean([one.interval[0] <= exact <= one.interval[1] for one in found]) >= 0.88
    assert max(one.precision for one in found) <= 0.04


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0.05, 0.01, 0.001])
@pytest.mark.parametrize("window", [(0.64, 1.36), (0.76, 1.48), (0.55, 1.25)])
def test_the_interval_counts_the_error_of_the_fit(window, noise):
    """A cubic covers almost never at the least noise in the lopsided windows."""
    exact = exact_peak(lambda beta: exact_susceptibility(beta, "continuous"))
    positions = np.linspace(*np.log(exact * np.array(window)), 8)
    logs = np.log([exact_susceptibility(np.exp(x), "continuous") for x in positions])
    rng, errors, runs = np.random.default_rng(1), np.full(8, noise), 150
    curves = (LogCurve(positions, rng.normal(logs, noise), errors, logs, 16) for _ in range(runs))
    intervals = np.exp([PeakFit.of(curve).interval for curve in curves])
    held = np.sum((intervals[:, 0] <= exact) & (exact <= intervals[:, 1]))
    assert held >= binom.ppf(1e-3, runs, 0.95)
    # It does not cover merely by being wide.
    assert np.median(intervals[:, 1] / intervals[:, 0] - 1) < 20 * noise


@pytest.mark.slow
def test_the_exact_point_of_half_survival():
    def survival(beta):
        return 1 - np.linalg.matrix_power(complete_graph_step(beta), 200)[4, 0]

    options = {"protocol": "survival", "duration": 200, "infected": 0.1, "precision": 0.01}
    found = simulated_threshold(models.sis(mu=MU), COMPLETE, rng=1, **options)
    assert_consistent(found, brentq(lambda beta: survival(beta) - 0.5, 0.01, 0.1))
    assert found.curve.name == "survival"


@pytest.mark.slow
def test_the_exact_peak_of_outbreak_variability():
    def variability(beta):
        # With mu = 1 and no effect of awareness this is the chain of Reed and Frost.
        chances, sizes = np.zeros((NODES + 1, NODES + 1)), np.zeros(NODES + 1)
        chances[NODES - 1, 1] = 1
        for well in range(NODES - 1, -1, -1):
            new = COUNTS[: well + 1]
            after = chances[well, 1:] @ binom.pmf(new, well, 1 - (1 - beta) ** COUNTS[1:, None])
            sizes[NODES - well] = after[0]
            chances[well - new[1:], new[1:]] += after[1:]
        return sizes @ COUNTS**2 / (sizes @ COUNTS) ** 2

    model = user_models.uau_sir.bind(mu=1, gamma=1, lam=0.1, delta=0.5)
    found = simulated_threshold(model, COMPLETE, precision=0.03, rng=1)
    assert found.protocol == "outbreak"
    assert_consistent(found, exact_peak(variability))


@pytest.mark.slow
def test_outbreaks_meet_awareness_at_rest(six_regular):
    model = user_models.uau_sir.bind(mu=1, gamma=0.5, lam=1, delta=0)
    plain, aware = (
        simulated_threshold(model.bind(gamma=gamma), six_regular(200), precision=0.03, rng=1)
        for gamma in (1, 0.5)
    )
    # Everybody is aware for good, so only gamma times beta counts.
    assert abs(aware.value / plain.value / 2 - 1) < 2 * np.hypot(aware.precision, plain.precision)


@pytest.mark.slow
def test_a_large_network_lies_near_the_known_threshold(six_regular):
    found = simulated_threshold(KAN, six_regular(20_000), rng=1)
    assert found.status == "ok"
    assert found.value == pytest.approx(0.1154, rel=0.04)


@pytest.mark.slow
def test_another_parameter_finds_the_same_point_from_the_other_side(six_regular):
    model, network = models.sis(clock="continuous", beta=1, mu=1), six_regular(100)
    in_beta, in_mu = (
        simulated_threshold(model, network, parameter=name, precision=0.025, rng=1)
        for name in ("beta", "mu")
    )
    # Only their ratio matters.
    assert abs(in_beta.value * in_mu.value - 1) < 2 * np.hypot(in_beta.precision, in_mu.precision)
    assert "mu_c" in repr(in_mu)


@pytest.mark.slow
def test_neither_workers_nor_a_bound_beta_change_the_numbers(six_regular):
    one = simulated_threshold(KAN, six_regular(200), workers=1, rng=1)
    three = simulated_threshold(KAN.bind(beta=0.9), six_regular(200), workers=3, rng=1)
    assert (one.value, one.interval) == (three.value, three.interval)


@pytest.mark.slow
@pytest.mark.parametrize(("lam", "kept"), [(0.05, False), (0.2, True)])
def test_awareness_is_kept_alive_only_above_its_own_threshold(six_regular, lam, kept):
    model, network = KAN.bind(sigma=0, lam=lam), six_regular(100)
    found = simulated_threshold(model, network, rng=1)
    plain = simulated_threshold(models.sis(mu=0.4), network, rng=2)
    assert found.awareness_kept == kept
    differs = abs(found.value / plain.value - 1) > 2 * np.hypot(found.precision, plain.precision)
    assert differs == kept


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["quasi-stationary", "survival"])
def test_the_lacs_ring_has_a_threshold_only_above_one_half(protocol):
    ring, model = networks.Multiplex.identical(networks.ring(500)), models.lacs(mu=0.6, delta=0.8)
    none, some = (
        simulated_threshold(model.bind(alpha=alpha), ring, protocol=protocol, rng=1)
        for alpha in (0.3, 0.6)
    )
    assert (none.status, none.value) == ("no threshold", np.inf)
    assert some.status == "ok"
    assert 0.7 < some.value < 0.8


@pytest.mark.slow
@pytest.mark.parametrize("search", [(0.004, 0.012), (0.022, 0.05)])
def test_the_edge_of_the_search_is_never_a_value(search):
    found = simulated_threshold(models.sis(mu=MU), COMPLETE, search=search, rng=1)
    assert found.status == "no threshold"
    assert not np.isfinite(found.value)


def test_a_disease_that_never_ends_or_never_spreads_has_no_threshold():
    assert np.isnan(simulated_threshold(models.sis(mu=0), COMPLETE, rng=1).value)
    lonely = networks.Multiplex(contact=nx.empty_graph(30))
    with pytest.warns(networks.NetworkWarning, match="no edges"):
        found = simulated_threshold(models.sis(clock="continuous", mu=1), lonely, rng=1)
    assert (found.status, found.value) == ("no threshold", np.inf)
    assert "dies out at every beta" in repr(found)


def test_a_dense_group_makes_a_peak_of_its_own():
    layers = [networks.random_regular(100, 40, rng=1), networks.random_regular(1000, 4, rng=1)]
    edges = block_diag(layers, format="lil")
    edges[[0, 1, 100, 101], [100, 101, 0, 1]] = 1
    model, network = models.sis(mu=MU), networks.Multiplex.identical(edges)
    found = simulated_threshold(model, network, precision=0.04, rng=1)
    assert found.status == "several peaks"
    assert found.peaks[0] == found.value < 0.02 < 0.1 < found.peaks[1]
    second = simulated_threshold(model, network, search=(0.08, 0.4), rng=1)
    assert second.status == "ok"
    assert second.value == pytest.approx(found.peaks[1], rel=0.19)  # One step of the survey.


def test_too_short_a_run_is_reported(six_regular):
    found = simulated_threshold(KAN, six_regular(2000), duration=100, rng=1)
    assert found.status == "too short"
    assert "longer duration" in found.reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter": "betta"}, "has no parameter"),
        ({"protocol": "survive"}, "Did you mean 'survival'"),
        ({"protocol": "outbreak"}, "no final size"),
        ({"precision": 2}, "0.02 for"),
        ({"search": (0.2, 0.1)}, "low below high"),
        ({"search": (0.2, 3)}, "between 0 and 1"),
        ({"infected": 0}, "no disease"),
        ({"model": models.sis()}, "no value for mu"),
        ({"network": networks.JointDegrees.regular(4)}, r"\.sample\("),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        simulated_threshold(**{"model": models.sis(mu=MU), "network": COMPLETE} | options)
