"""The Markov chain of an edge, from the moves of its two ends."""

from typing import NamedTuple

import numpy as np

from ...numerics.markov import RESTART


class Ends(NamedTuple):
    """The moves W[from, to, column, edge] of both ends of some edges.

    `columns` has the column for each state of the other end: states that act alike share one.
    """

    own: np.ndarray
    other: np.ndarray
    columns: np.ndarray


def edge_change(joint: np.ndarray, ends: Ends, discrete: bool) -> np.ndarray:
    """The joint one step later, or in continuous time its derivative."""
    own, other = ends.own[:, :, ends.columns], ends.other[:, :, ends.columns]
    if discrete:
        return np.einsum("xyh,xvyh,yzxh->vzh", joint, own, other)
    gains = np.einsum("xyh,xvyh->vyh", joint, own) + np.einsum("xyh,yzxh->xzh", joint, other)
    return gains - joint * (own.sum(axis=1) + other.sum(axis=1).swapaxes(0, 1))


def edge_stationary(ends: Ends, discrete: bool) -> np.ndarray:
    """Each edge's stationary joint."""
    from ....common.jit import aligned_zeros
    from . import edge_kernel as kernel

    count, size, dtype = len(ends.own), ends.own.shape[-1], ends.own.dtype
    own, other = (
        np.ascontiguousarray(
            end if size >= kernel.LANES else end[..., np.arange(kernel.LANES) % size], dtype
        )
        for end in (ends.own, ends.other)
    )
    joints = np.empty((count**2, own.shape[-1]), dtype)
    room = aligned_zeros(kernel.FLOWS + count**4, kernel.LANES, dtype)
    room[kernel.ONE], room[kernel.RESTART] = 1, RESTART
    kernel.stationary_joints(own, other, ends.columns, discrete, room, joints)
    return joints[:, :size].reshape(count, count, size)
