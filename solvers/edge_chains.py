"""The Markov chain of an edge, from the moves W[from, to, other end's state, edge] of its ends."""

import numpy as np

from .markov import RESTART

#: The size of the chains eliminated at once, so that they stay in the cache.
_BYTES = 2**19


def edge_change(
    joint: np.ndarray, own: np.ndarray, other: np.ndarray, discrete: bool
) -> np.ndarray:
    """The joint one step later, or in continuous time its derivative."""
    if discrete:
        return np.einsum("xyh,xvyh,yzxh->vzh", joint, own, other)
    gains = np.einsum("xyh,xvyh->vyh", joint, own) + np.einsum("xyh,yzxh->xzh", joint, other)
    return gains - joint * (own.sum(axis=1) + other.sum(axis=1).swapaxes(0, 1))


def edge_stationary(own: np.ndarray, other: np.ndarray, discrete: bool) -> np.ndarray:
    """Each edge's stationary joint, by the elimination of `markov` on dense chains."""
    count, size = own.shape[0], own.shape[-1]
    joint = np.empty((count**2, size), own.dtype)
    run = max(16, _BYTES // (count**4 * own.itemsize))
    for start in range(0, size, run):
        part = slice(start, start + run)
        joint[:, part] = _eliminated(_flows(own[..., part], other[..., part], discrete))
    return joint.reshape(count, count, size)


def _flows(own: np.ndarray, other: np.ndarray, discrete: bool) -> np.ndarray:
    count = len(own)
    first, second = own.transpose(0, 2, 1, 3), other.transpose(2, 0, 1, 3)
    if discrete:
        flows = first[:, :, :, None] * second[:, :, None]
    else:
        flows = np.zeros((count,) * 4 + own.shape[-1:], own.dtype)
        for state in range(count):
            flows[:, state, :, state] += first[:, state]
            flows[state, :, state] += second[state]
    return flows.reshape(count**2, count**2, -1)


def _eliminated(flows: np.ndarray) -> np.ndarray:
    flows[:, 0] += RESTART
    for last in range(len(flows) - 1, 0, -1):
        flows[:last, last] /= flows[last, :last].sum(axis=0)
        flows[:last, :last] += flows[:last, last, None] * flows[last, :last]
    weights = np.ones_like(flows[0])
    for state in range(1, len(flows)):
        weights[state] = (weights[:state] * flows[:state, state]).sum(axis=0)
    return weights / weights.sum(axis=0)
