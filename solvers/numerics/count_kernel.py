"""The forward-backward pass of `count_laws.Kind.means`, compiled, for one site after another."""

import numpy as np

from ...common.jit import kernel
from .arrays import Array, Integers, Mask


@kernel
def _successors(most: Integers, steps: Integers) -> Integers:
    """By [outcome, cell]: the cell that one more neighbour leads to. Counts stop at `most`."""
    after = np.zeros((len(steps), np.prod(most + 1)), np.uint64)
    for outcome in range(len(steps)):
        for cell in range(after.shape[1]):
            moved, stride = cell, 1
            for axis in range(len(most)):
                if cell // stride % (most[axis] + 1) < most[axis]:
                    moved += stride * steps[outcome, axis]
                stride *= most[axis] + 1
            after[outcome, cell] = moved
    return after


@kernel
def _cell(point: Integers, most: Integers) -> int:
    cell = 0
    for axis in range(len(most) - 1, -1, -1):
        cell = cell * (most[axis] + 1) + point[axis]
    return cell


@kernel
def forward_backward(
    number: Integers,
    starts: Integers,
    sizes: Integers,
    points: Integers,
    most: Integers,
    steps: Integers,
    reach: Mask,
    chances: Array,
    values: Array,
    whole: Array,
    given: Array,
) -> None:
    """Fill in the means `whole` and `given`. The other arguments are those that a `Kind` has."""
    first_edges, zero = np.cumsum(number) - number, chances.dtype.type(0)
    # Sites with the same table follow each other, and share its successors.
    largest, limits = np.array([row.max() for row in most]), most[:, 0].copy()
    order = np.argsort(np.array([_cell(most[:, site], largest) for site in range(len(number))]))
    after = _successors(limits, steps)
    for site in order:
        if (most[:, site] != limits).any():
            limits = most[:, site].copy()
            after = _successors(limits, steps)
        cells, first = after.shape[1], first_edges[site]
        laws = np.zeros((number[site] + 1, cells), chances.dtype)
        laws[0, 0] = 1
        for turn in range(number[site] - 1):
            law, grown = laws[turn], laws[turn + 1]
            for outcome in range(len(steps)):
                chance = chances[outcome, first + turn]
                for cell in range(cells if chance != 0 else 0):
                    grown[after[outcome, cell]] += chance * law[cell]
        later, earlier = np.empty(cells, chances.dtype), np.empty(cells, chances.dtype)
        for function in range(len(values)):
            later[:] = 0
            for entry in range(starts[site], starts[site] + sizes[site]):
                later[_cell(points[:, entry], limits)] = values[function, entry]
            for turn in range(number[site] - 1, -1, -1):
                edge, law = first + turn, laws[turn]
                earlier[:] = 0
                for outcome in range(len(steps)):
                    chance, mean = chances[outcome, edge], zero
                    for cell in range(cells if reach[outcome, edge] else 0):
                        value = later[after[outcome, cell]]
                        mean += law[cell] * value
                        earlier[cell] += chance * value
                    given[function, outcome, edge] = mean
                later, earlier = earlier, later
            whole[function, site] = later[0]
