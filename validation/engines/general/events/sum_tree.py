"""Drawing a node in proportion to a whole number that changes often.

The tree has eight children to a branch. A branch is one vector, which holds for each child the sum
over the children before it. So a change is one addition at each level, a draw is one comparison at
each level, and neither has a branch for the processor to guess. Whole numbers do not drift.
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
def add(trees: np.ndarray, tree: int, shape: Shape, node: int, change: int) -> None:
    place = signed(node)
    for level in range(len(shape.levels) - 1):
        branch = shape.levels[level] + (place & -WIDTH)
        added = load(shape.later, place & WIDTH - 1, 0) & change
        store(trees, tree, branch, load(trees, tree, branch) + added)
        place >>= _LEVEL_BITS


@inlined
def find(trees: np.ndarray, tree: int, shape: Shape, point: int) -> int:
    """The node in whose stretch a point lies, from 0 to below the sum over all nodes."""
    place = 0
    for level in range(len(shape.levels) - 2, -1, -1):
        first = shape.levels[level] + WIDTH * place
        child = count_at_most(load(trees, tree, first), point) - 1
        point -= trees[tree, np.uint64(first + child)]
        place = WIDTH * place + child
    return signed(np.uint32(place))  # The compiler then knows that it is not negative.
