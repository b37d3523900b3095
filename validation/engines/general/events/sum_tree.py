"""A sum tree, which draws a node in proportion to a whole number that changes often.

The tree has eight children to a branch. A branch is one vector, which holds for each child the sum
over the children before it. So a change is one addition at each level, a draw is one comparison at
each level, and neither has a branch for the processor to guess. Whole numbers do not drift.
Many nodes go through one level before the next, so that no step waits for the one before it.

References
----------
After C. K. Wong and M. C. Easton, SIAM J. Comput. 9, 111 (1980).
"""

from typing import NamedTuple

import numpy as np

from .....common.jit import aligned_zeros
from ...vectors import WIDTH, count_at_most, inlined, load, signed, store

_LEVEL_BITS = 3


class Shape(NamedTuple):
    levels: np.ndarray  # where each level starts, from the leaves up; and the tree's size
    later: np.ndarray  # [child]: all ones at the children after it


def shape_for(nodes: int) -> Shape:
    branches = [-(-nodes // WIDTH)]
    while branches[-1] > 1:
        branches.append(-(-branches[-1] // WIDTH))
    later = aligned_zeros(WIDTH, WIDTH, np.int64)
    later -= np.triu(np.ones_like(later), 1)
    return Shape(WIDTH * np.cumsum([0, *branches], dtype=np.int64), later)


@inlined
def add(tree: np.ndarray, shape: Shape, nodes: np.ndarray, changes: np.ndarray) -> None:
    for level in range(len(shape.levels) - 1):
        branches, shift = tree[shape.levels[level] :], _LEVEL_BITS * level
        for turn in range(len(nodes)):
            place = signed(nodes[turn]) >> shift
            added = load(shape.later, 0, WIDTH * (place & WIDTH - 1)) & changes[turn]
            store(branches, 0, place & -WIDTH, load(branches, 0, place & -WIDTH) + added)


@inlined
def find(tree: np.ndarray, shape: Shape, points: np.ndarray, nodes: np.ndarray) -> None:
    """The node in whose stretch each point lies. This uses up the points.

    They range from 0 to below the sum over all nodes.
    """
    for turn in range(len(nodes)):
        nodes[turn] = 0
    for level in range(len(shape.levels) - 2, -1, -1):
        branches = tree[shape.levels[level] :]
        for turn in range(len(nodes)):
            first = WIDTH * signed(nodes[turn])
            child = first + count_at_most(load(branches, 0, first), points[turn]) - 1
            points[turn] -= branches[np.uint64(child)]
            nodes[turn] = child
