"""The Markov chain of an edge, from the moves W[from, to, other end's state, edge] of its ends."""

import numpy as np

from .markov import RESTART


def edge_change(
    joint: np.ndarray, own: np.ndarray, other: np.ndarray, discrete: bool
) -> np.ndarray:
    """The joint one step later, or in continuous time its derivative."""
    if discrete:
        return np.einsum("xyh,xvyh,yzxh->vzh", joint, own, other)
    gains = np.einsum("xyh,xvyh->vyh", joint, own) + np.einsum("xyh,yzxh->xzh", joint, other)
    return gains - joint * (own.sum(axis=1) + other.sum(axis=1).swapaxes(0, 1))


def edge_stationary(own: np.ndarray, other: np.ndarray, discrete: bool) -> np.ndarray:
    """Each edge's stationary joint."""
    from .edge_kernel import LANES, stationary_joints

    pairs = len(own) ** 2
    joints = np.empty((pairs, own.shape[-1]), own.dtype)
    room = np.empty((pairs, pairs, LANES), own.dtype), np.empty(LANES, own.dtype)
    stationary_joints(own, np.ascontiguousarray(other), discrete, RESTART, *room, joints)
    return joints.reshape(own.shape[1:])
