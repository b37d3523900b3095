"""The MMCA against the scripts that one would write for a single model."""

import sys

import numpy as np
from measure import best_time, in_turns, report
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from betac import networks, solvers, theory

DEGREES = networks.JointDegrees.power_law(2.5, low=3, high=100, coupling="independent")
KAN = {"delta": 0.6, "mu": 0.4, "gamma": 0.2, "kappa": 0.2, "sigma": 0.5}
#: The scripts iterate until no chance changes by more than this. betac's error is smaller still.
CHANGE = 1e-12


def plain_scipy(network, lam, delta, mu, gamma) -> float:
    """The MMCA threshold of uau_sis."""
    aware, change = np.ones(len(network)), 1.0
    while change > CHANGE:
        told = -np.expm1(network.awareness @ np.log1p(-lam * aware))
        aware, before = (1 - aware) * told + (1 - delta) * aware, aware
        change = np.abs(aware - before).max()
    root, contact = np.sqrt(1 - (1 - gamma) * aware), network.contact
    matrix = LinearOperator(contact.shape, lambda v: root * (contact @ (root * v)), dtype=float)
    return mu / eigsh(matrix, 1, which="LA", v0=root, tol=1e-8)[0][0]


def plain_numpy(network, beta, lam, delta, mu, gamma, kappa, sigma) -> float:
    """The steady prevalence of self_awareness, by iterating its MMCA."""
    talks, meets = network.awareness, network.contact
    us, as_, ui, ai = (np.full(len(network), share) for share in (0.8, 0, 0, 0.2))
    aware, ill, change = as_ + ai, ui + ai, 1.0
    while change > CHANGE:
        r = np.exp(talks @ np.log1p(-lam * aware))
        theta = r * np.exp(meets @ np.log1p(-kappa * ill))
        qu, qa = (np.exp(meets @ np.log1p(-rate * ill)) for rate in (beta, gamma * beta))
        us, as_ = us * theta + as_ * delta, us * (1 - theta) + as_ * (1 - delta)
        ui, ai = ui * r + ai * delta, ui * (1 - r) + ai * (1 - delta)
        unaware = us * (1 - qu) + ui * (1 - mu)
        known = as_ * (1 - qa) + ai * (1 - mu) + unaware * sigma
        us, as_, ui, ai = us * qu + ui * mu, as_ * qa + ai * mu, unaware * (1 - sigma), known
        before, aware, ill = (aware, ill), as_ + ai, ui + ai
        change = max(np.abs(aware - before[0]).max(), np.abs(ill - before[1]).max())
    return ill.mean()


def million(repeats: int = 2) -> bool:
    values = {"lam": 0.15, "delta": 0.6, "mu": 0.4, "gamma": 0.5}
    model, network = theory.models.uau_sis(**values), DEGREES.sample(10**6, rng=1)
    (ours, result), (theirs, value) = in_turns(
        lambda: solvers.threshold(model, network),
        lambda: plain_scipy(network, **values),
        repeats=repeats,
    )
    if abs(result.value / value - 1) > 1e-9:
        sys.exit(f"The script has the threshold {value}, and betac {result.value}.")
    detail = f"{ours:.1f} s against {theirs:.1f} s"
    return report("MMCA, 10^6 nodes, against SciPy", theirs / ours, 3, detail)


def path() -> bool:
    model, times = theory.models.self_awareness(lam=0.15, **KAN), []
    for n in (2000, 20_000):
        network = networks.Multiplex.identical(
            sparse.diags_array([1.0, 1.0], offsets=[1, -1], shape=(n, n))
        )
        seconds, result = best_time(lambda network=network: solvers.threshold(model, network))
        # Awareness dies out on a path, whose largest eigenvalue is known.
        if abs(result.value * 2 * np.cos(np.pi / (n + 1)) / KAN["mu"] - 1) > 1e-11:
            sys.exit(f"The threshold on a path of {n} nodes is not {result.value}.")
        times.append(seconds)
    detail = f"{times[0]:.2f} s to {times[1]:.2f} s"
    return report("MMCA, a path ten times as long", times[1] / times[0], 20, detail, at_most=True)


def phase_diagram() -> bool:
    model, network = theory.models.self_awareness(**KAN), DEGREES.sample(1000, rng=1)
    axis = np.linspace(0.01, 0.5, 24)
    over = {"lam": axis, "beta": axis}
    ours, table = best_time(
        lambda: solvers.sweep(solvers.steady_state, model, network, over, workers=1, progress=False)
    )
    theirs, expected = best_time(
        lambda: [[plain_numpy(network, beta, lam, **KAN) for beta in axis] for lam in axis], 1
    )
    if not (gap := np.abs(table.infected.values - expected).max()) < 1e-8:
        sys.exit(f"The phase diagrams differ by {gap}.")
    detail = f"{ours:.1f} s against {theirs:.1f} s"
    return report("MMCA, 24 × 24 points, against NumPy", theirs / ours, 5, detail)


if __name__ == "__main__":
    parts = {"million": million, "path": path, "phase-diagram": phase_diagram}
    sys.exit(not all([parts[name]() for name in sys.argv[1:] or parts]))  # noqa: C419
