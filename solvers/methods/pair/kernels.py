"""Compiled loops that are the same for every model. Each has a NumPy twin for small networks.

The loops over the edges of a block are innermost, so that they become vector instructions.
"""

from collections.abc import Callable

import numpy as np

from ....common.jit import kernel
from ....common.numba_internals import NO_REFERENCE_COUNTS
from ....theory.methods.pair.program import LEAST_ESCAPE
from ...numerics.arrays import Array, Floats, Integers, Mask
from ...numerics.markov import RESTART

#: Odds at which a field is as good as certain, and which one more neighbour cannot overflow.
_CERTAIN = 1e200
#: An index of this type is not checked for a sign.
_U = np.uint64


def _loop(function: Callable) -> Callable:
    """Nothing is allocated here, so views need no reference counts."""
    return kernel(function, fastmath={"contract"}, **NO_REFERENCE_COUNTS)


@_loop
def add_terms(terms: Floats, fields: Integers, any_: Mask, owner: Integers, totals: Floats) -> None:
    """Join `terms[n, half-edge]` to `totals[site, fields[n]]`.

    For the fields of `any_`, the chances become odds, of which 1 + odds multiply.
    """
    for n in range(len(fields)):
        row = terms[n]
        for edge in range(len(row) if any_[fields[n]] else 0):
            chance = min(max(row[edge], 0.0), 1 - LEAST_ESCAPE)
            row[edge] = chance / (1 - chance)
    for edge in range(len(owner)):
        own = totals[_U(owner[edge])]
        for n in range(len(fields)):
            term, field = terms[n, edge], _U(fields[n])
            own[field] = min(term + own[field] * (1 + any_[field] * term), _CERTAIN)


@_loop
def take_out(
    terms: Floats,
    fields: Integers,
    any_: Mask,
    owner: Integers,
    totals: Floats,
    first: int,
    others: Floats,
) -> None:
    """The fields of all neighbours but one, for the half-edges from `first` on.

    With the odds G of all and g of that one, any other acts with the chance (G - g)/(1 + G).
    """
    size = others.shape[1]
    for edge in range(size):
        own = totals[_U(owner[_U(first + edge)])]
        for field in range(len(others)):
            others[field, edge] = own[field]
    for field in range(len(others)):
        row, term, present = others[field], terms[0, first:] if len(terms) else others[field], 0.0
        for n in range(len(fields)):
            if fields[n] == field:
                term, present = terms[n, first:], 1.0
        overlap, most = (1.0, 1 - LEAST_ESCAPE) if any_[field] else (0.0, np.inf)
        for edge in range(size):
            row[edge] = min((row[edge] - present * term[edge]) / (1 + overlap * row[edge]), most)


@_loop
def apply_flows(
    entries: Integers, weights: Floats, own: Array, other: Array, joint: Array, change: Array
) -> None:
    """Add each flow of a `FlowTable`, times the chance of its source, to its target."""
    for n in range(len(entries)):
        source, target, first, second = entries[n]
        before, after, weight = joint[source], change[target], weights[n]
        if first >= 0 and second >= 0:
            one, two = own[first], other[second]
            for edge in range(len(after)):
                after[edge] += weight * before[edge] * one[edge] * two[edge]
        elif first >= 0 or second >= 0:
            one = own[first] if first >= 0 else other[second]
            for edge in range(len(after)):
                after[edge] += weight * before[edge] * one[edge]
        else:
            for edge in range(len(after)):
                after[edge] += weight * before[edge]


@_loop
def eliminate(
    entries: Integers,
    weights: Floats,
    slots: Integers,
    kept: Integers,
    own: Array,
    other: Array,
    work: Array,
    joint: Array,
) -> None:
    """The elimination of `numerics.markov`, for one block of edges after another.

    `entries` has the slot of each flow and the rows of its two moves. `slots[from, to]` is the row
    of `work` that holds a flow between the pairs of states that are `kept`, or -1 if there is none.
    A pair's own slot holds its weight. The last two rows are for the sum of the weights, and for 1.
    """
    size, count, ones, total = joint.shape[1], len(slots), len(work) - 1, len(work) - 2
    _fill(work, ones, 1.0)
    for start in range(0, size, work.shape[1]):
        lanes = min(work.shape[1], size - start)
        for slot in range(ones):
            _fill(work, slot, 0.0)
        for state in range(1, count):
            _fill(work, slots[state, 0], RESTART)
        for n in range(len(entries)):
            slot, first, second, weight = entries[n, 0], entries[n, 1], entries[n, 2], weights[n]
            one = own[first, start:] if first >= 0 else work[ones]
            two = other[second, start:] if second >= 0 else work[ones]
            for lane in range(lanes):
                work[_U(slot), lane] += weight * one[lane] * two[lane]
        for last in range(count - 1, 0, -1):
            _remove(work, slots, last)
        _fill(work, slots[0, 0], 1.0)
        _fill(work, total, 1.0)
        for state in range(1, count):
            _fill(work, slots[state, state], 0.0)
            for source in range(state):
                if slots[source, state] >= 0:
                    _add(work, slots[state, state], slots[source, source], slots[source, state])
            _add(work, total, slots[state, state], ones)
        for state in range(count):
            share, found = work[slots[state, state]], joint[kept[state], start:]
            for lane in range(lanes):
                found[lane] = share[lane] / work[_U(total), lane]


@_loop
def _remove(work: Array, slots: Integers, last: int) -> None:
    """Lead the flows into the `last` pair of states on to where they would leave it."""
    stay = slots[last, last]
    for target in range(last):
        if slots[last, target] >= 0:
            _add(work, stay, slots[last, target], len(work) - 1)
    for lane in range(work.shape[1]):
        work[_U(stay), lane] = 1 / work[_U(stay), lane]
    for source in range(last):
        through = slots[source, last]
        if through >= 0:
            for lane in range(work.shape[1]):
                work[_U(through), lane] *= work[_U(stay), lane]
            for target in range(last):
                if slots[last, target] >= 0 and target != source:
                    _add(work, slots[source, target], through, slots[last, target])


@_loop
def _fill(work: Array, row: int, value: float) -> None:
    for lane in range(work.shape[1]):
        work[_U(row), lane] = value


@_loop
def _add(work: Array, total: int, first: int, second: int) -> None:
    for lane in range(work.shape[1]):
        work[_U(total), lane] += work[_U(first), lane] * work[_U(second), lane]
