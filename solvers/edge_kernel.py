"""The elimination of `markov`, compiled for the many small dense chains of the edges."""

from functools import partial

import numpy as np

from ..networks.jit import kernel

#: Edges eliminated side by side, so that the inner loops are vector instructions.
LANES = 64

Array = np.ndarray
# Nothing is allocated here, so views need no reference counts.
_lean = partial(kernel, _nrt=False)


@_lean
def stationary_joints(
    own: Array,
    other: Array,
    discrete: bool,
    restart: float,
    flows: Array,
    total: Array,
    joints: Array,
) -> None:
    """Fill `joints[pair of states, edge]`. `flows` and `total` are room to work in."""
    count, (pairs, size) = len(own), joints.shape
    for start in range(0, size, LANES):
        lanes = min(LANES, size - start)
        for source in range(pairs):
            x, y = divmod(source, count)
            for target in range(pairs):
                v, z = divmod(target, count)
                first, second = own[x, v, y, start:], other[y, z, x, start:]
                flow, extra = flows[source, target], restart * (target == 0)
                if discrete:
                    for n in range(lanes):
                        flow[n] = first[n] * second[n] + extra
                else:
                    for n in range(lanes):
                        flow[n] = first[n] * (y == z) + second[n] * (x == v) + extra
        for last in range(pairs - 1, 0, -1):
            _reciprocal_sum(flows[last], last, total, lanes)
            for source in range(last):
                through = flows[source, last]
                for n in range(lanes):
                    through[n] *= total[n]
                for target in range(last):
                    _add_product(flows[source, target], through, flows[last, target], lanes)
        # The diagonal is free, and now holds the weights.
        flows[0, 0] = 1
        for target in range(1, pairs):
            flows[target, target] = 0
            for source in range(target):
                _add_product(
                    flows[target, target], flows[source, source], flows[source, target], lanes
                )
        for state in range(pairs):
            for n in range(lanes):
                flows[0, state, n] = flows[state, state, n]
        _reciprocal_sum(flows[0], pairs, total, lanes)
        for state in range(pairs):
            joint, weight = joints[state, start:], flows[0, state]
            for n in range(lanes):
                joint[n] = weight[n] * total[n]


@_lean
def _add_product(result: Array, first: Array, second: Array, lanes: int) -> None:
    for n in range(lanes):
        result[n] += first[n] * second[n]


@_lean
def _reciprocal_sum(rows: Array, count: int, result: Array, lanes: int) -> None:
    result[:] = 0
    for row in range(count):
        for n in range(lanes):
            result[n] += rows[row, n]
    for n in range(lanes):
        result[n] = 1 / result[n]
