"""SIS on each kind of layer as one writes it in NumPy, with a column for each replica."""

from collections.abc import Callable

import numpy as np

from betac.networks import Multiplex

#: From the step and who is infected, each node's chance to escape infection.
Escape = Callable[[int, np.ndarray], np.ndarray]


def sis(escape: Escape, nodes: int, replicas: int, steps: int, mu: float) -> float:
    """The infected share over the second half of the steps."""
    rng = np.random.default_rng(1)
    infected, shares = rng.random((nodes, replicas)) < 0.2, []
    for step in range(steps):
        chance = rng.random((nodes, replicas), np.float32)
        infected = chance >= np.where(infected, np.float32(mu), escape(step, infected))
        shares.append(np.count_nonzero(infected) / infected.size)
    return float(np.mean(shares[steps // 2 :]))


def _logs(matrix, chance: float):
    """The matrix of log(1 - chance · weight), whose product with a state sums over neighbours."""
    logs = matrix.astype(np.float32)
    logs.data = np.log1p(-chance * logs.data)
    return logs


def static(network: Multiplex, rates: dict[str, float]) -> Escape:
    """Any number of layers, with or without weights and directions."""
    logs = sum(_logs(network.layer(name).T.tocsr(), rate) for name, rate in rates.items())
    return lambda step, infected: np.exp(logs @ infected.astype(np.float32))


def groups(network: Multiplex, rates: dict[str, float]) -> Escape:
    by_edges, layer = _logs(network.contact, rates["contact"]), network.connections("groups")
    members, by_groups = layer.members.astype(np.float32), _logs(layer.memberships, rates["groups"])
    others = (layer.sizes[:, None] - 1).astype(np.float32)

    def escape(step: int, infected: np.ndarray) -> np.ndarray:
        state = infected.astype(np.float32)
        return np.exp(by_edges @ state + by_groups @ (members @ state == others).astype(np.float32))

    return escape


def activity_driven(network: Multiplex, rates: dict[str, float]) -> Escape:
    """A node may choose itself, or one node twice, which among many nodes is rare."""
    layer, rng = network.connections("contact"), np.random.default_rng(2)
    activities = layer.activities[:, None].astype(np.float32)
    log = np.float32(np.log1p(-rates["contact"]))

    def escape(step: int, infected: np.ndarray) -> np.ndarray:
        nodes, replicas = infected.shape
        active = np.flatnonzero(rng.random(infected.shape, np.float32) < activities)
        one = np.repeat(active, layer.links)
        other = rng.integers(nodes, size=len(one)) * replicas + one % replicas
        exposed = np.concatenate([one[infected.ravel()[other]], other[infected.ravel()[one]]])
        counts = np.bincount(exposed, minlength=infected.size).reshape(infected.shape)
        return np.exp(log * counts.astype(np.float32))

    return escape


def snapshots(network: Multiplex, rates: dict[str, float]) -> Escape:
    logs = [_logs(step.incoming, rates["contact"]) for step in network.connections("contact").steps]
    return lambda step, infected: np.exp(logs[step % len(logs)] @ infected.astype(np.float32))
