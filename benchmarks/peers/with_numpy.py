"""Discrete models as one writes them in NumPy: a sparse product and a random vector a stage."""

import numpy as np

from betac.networks import Multiplex


def uau_sis(
    network: Multiplex, steps: int, beta: float, lam: float, delta: float, mu: float, gamma: float
) -> tuple[float, float]:
    """The infected and aware shares over the second half of the steps."""
    rng, nodes = np.random.default_rng(1), len(network)
    talks, meets = network.awareness.astype(np.int32), network.contact.astype(np.int32)
    counts = np.arange(max(network.degree(layer).max() for layer in ("awareness", "contact")) + 1)
    told, caught, caught_aware = (1 - (1 - p) ** counts for p in (lam, beta, gamma * beta))
    infected = rng.random(nodes) < 0.2
    aware, shares = infected.copy(), []
    for _ in range(steps):
        informers, sources = talks @ aware.astype(np.int32), meets @ infected.astype(np.int32)
        aware = rng.random(nodes) < np.where(aware, 1 - delta, told[informers])
        risk = np.where(aware, caught_aware[sources], caught[sources])
        infected = rng.random(nodes) < np.where(infected, 1 - mu, risk)
        aware |= infected
        shares.append((np.count_nonzero(infected), np.count_nonzero(aware)))
    return tuple(np.mean(shares[steps // 2 :], axis=0) / nodes)


def risk_perception(network: Multiplex, steps: int, beta: float, J: float, mu: float) -> float:
    """The infected share over the second half of the steps. The risk comes from a table."""
    rng, nodes = np.random.default_rng(1), len(network)
    meets, degree = network.contact.astype(np.int32), network.degree("contact")
    k, n = np.ogrid[: degree.max() + 1, : degree.max() + 1]
    caught = (1 - (1 - beta * np.exp(-J * n / np.maximum(k, 1))) ** n).ravel()
    rows, infected, shares = degree * n.size, rng.random(nodes) < 0.2, []
    for _ in range(steps):
        risk = caught[rows + meets @ infected.astype(np.int32)]
        infected = rng.random(nodes) < np.where(infected, 1 - mu, risk)
        shares.append(np.count_nonzero(infected))
    return float(np.mean(shares[steps // 2 :]) / nodes)
