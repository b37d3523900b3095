"""Fixed points that are needed quickly, and to a few digits only."""

import numpy as np

from .anderson import Anderson
from .fixed_point import Blocks, Map, fixed_point
from .tolerances import EXTINCT

#: The residual at which to stop, relative to the largest entry of its block.
TOLERANCE = 1e-8
#: Plain steps come first, since they keep to the branch on which they start.
_PLAIN, _MOST_STEPS = 4, 80
#: Where all nodes are alike the unknowns are few in effect, and a longer history misleads.
_DEPTH = 5
_TINY = 1e-300


def quick_root(update: Map, start: Blocks, tolerance: float = TOLERANCE) -> Blocks:
    """By Anderson's method on the logarithms, which keeps off the root 0. Else by Newton's."""
    sizes = [block.size for block in start]
    cuts, point = np.cumsum(sizes)[:-1], np.concatenate(start)
    anderson = Anderson(len(point), _DEPTH)
    for step in range(_MOST_STEPS):
        blocks = update(np.split(point, cuts))
        image, largest = np.concatenate(blocks), [block.max() for block in blocks]
        if not min(largest) > EXTINCT:
            break
        residual = (image - point) / np.repeat(largest, sizes)
        if abs(residual).max() < tolerance:
            return blocks
        change = anderson.correction(np.log(image + _TINY), residual) if step >= _PLAIN else 0
        point = np.minimum(image * np.exp(np.clip(change, -1, 1)), max(*largest, 1))
    return fixed_point(update, start)
