"""A node's rate in continuous time: a bound of it, and the exact choice of a transition."""

from math import inf, isnan
from typing import NamedTuple

import numpy as np

from ...links import INCOMING, Links
from ...loops import short_loops
from ...vectors import call, inlined, signed
from ..evaluation import (
    EDGEWISE,
    FIRST,
    LAYER,
    SIGNAL,
    STATES,
    VALUE,
    Rules,
    Site,
    load_inputs,
    number,
    rate_at,
)

#: The columns of `ambient`: the value now, and the window within which the bounds hold.
NOW, LOW, HIGH = range(3)
#: The columns of `Bounds.terms`. LOAD is the signal that multiplies the term, and CODE the address
#: of the code that bounds it, if it drifts. ALIKE: that bound is the same for every node.
#: SCANNED: it differs from edge to edge. LINEAR: the term is a part of `Bounds.slopes`.
#: TARGET is the state that it leads to, or -1 if there are several.
LOAD, CODE, ALIKE, SCANNED, LINEAR, TARGET = range(6)
#: Covers the rounding of sums, and of functions that are not quite monotone in floating point.
_PADDING = 1 + 1e-9


class Bounds(NamedTuple):
    first_terms: np.ndarray  # [state]
    terms: np.ndarray
    constants: np.ndarray  # [term]: the rate of an act, if it is always the same; else -1
    slopes: np.ndarray  # [state, signal]: the rate for each count, where all nodes have the same
    further: np.ndarray  # [state]: whether it has other terms
    ranges: np.ndarray  # [term, low or high]: the last found, or NaN in a new window
    unbounded: np.ndarray  # the last term and node for which no bound was found


class Replica(NamedTuple):
    """What the rates in one replica depend on."""

    states: np.ndarray
    seen: np.ndarray  # [signal, node]
    ambient: np.ndarray


@inlined
def node_bound(
    links: Links, rules: Rules, bounds: Bounds, units: np.ndarray, replica: Replica, node: int
) -> float:
    """At least the node's total rate, until a count that matters changes or the window is left."""
    short_loops()
    state = replica.states[node]
    total = bounds.slopes[state, 0]
    for each in range(np.uint64(1), np.uint64(len(units))):
        total += bounds.slopes[state, each] * replica.seen[each, node]
    if not bounds.further[state]:
        return total * _PADDING
    for term in range(bounds.first_terms[state], bounds.first_terms[np.uint64(state + 1)]):
        if bounds.terms[term, LINEAR]:
            continue
        signal = np.uint64(bounds.terms[term, LOAD])
        load = replica.seen[signal, node] * units[signal]
        factor = number(rules, np.uint64(rules.terms[term, FIRST]), 0, node, 0)
        if not rules.terms[term, VALUE]:
            total += load * abs(factor)
        elif load:
            total += _changing_bound(links, rules, bounds, replica, term, node, load, factor)
    return total * _PADDING


@inlined
def _changing_bound(
    links: Links,
    rules: Rules,
    bounds: Bounds,
    replica: Replica,
    term: int,
    node: int,
    load: float,
    factor: float,
) -> float:
    """A rate that may be negative is bounded by its size, so that a proposal can find it out."""
    ranges = bounds.ranges
    if not bounds.terms[term, SCANNED]:
        if not bounds.terms[term, ALIKE] or isnan(ranges[term, 0]):
            _find_range(rules, bounds, replica, term, Site(0, node, 0, node))
        size, may_be_invalid = _size(ranges[term, 0] * factor, ranges[term, 1] * factor)
        size *= load
    else:
        size, may_be_invalid = 0.0, False
        first, end = _edges(links, rules, term, node)
        for edge in range(first, end):
            if _acts(links, rules, replica.states, term, edge):
                _find_range(rules, bounds, replica, term, Site(0, node, edge, node))
                along = factor * number(rules, rules.terms[term, FIRST] + 1, 0, 0, edge)
                more, invalid = _size(ranges[term, 0] * along, ranges[term, 1] * along)
                size, may_be_invalid = size + more, may_be_invalid or invalid
    if may_be_invalid or size == inf:
        exact_rate(links, rules, replica, term, node)
        bounds.unbounded[0], bounds.unbounded[1] = term, node
    return size


@inlined
def _find_range(rules: Rules, bounds: Bounds, replica: Replica, term: int, site: Site) -> None:
    load_inputs(rules, term, site, replica.seen, replica.ambient, LOW, HIGH)
    code = bounds.terms[term, CODE]
    high = call(code if code else rules.terms[term, VALUE], rules.arguments)
    bounds.ranges[term, 0], bounds.ranges[term, 1] = rules.arguments[0] if code else high, high


@inlined
def _size(a: float, b: float) -> tuple[float, bool]:
    """The bound for a rate between a and b, and whether the rate may be out of range."""
    low, high = (a, b) if a <= b else (b, a)
    if isnan(a) or isnan(b):
        return inf, True
    return max(abs(high), -low if low > -inf else 0.0), low < 0


@inlined
def exact_rate(links: Links, rules: Rules, replica: Replica, term: int, node: int) -> float:
    """The rate of a term now, over all its acts."""
    actors = replica.seen[np.uint64(rules.terms[term, SIGNAL]), node]
    edgewise, total = rules.terms[term, EDGEWISE], 0.0
    if not (edgewise or rules.terms[term, VALUE]):  # It was checked before the run.
        return actors * number(rules, np.uint64(rules.terms[term, FIRST]), 0, node, 0)
    first, end = _edges(links, rules, term, node) if edgewise else (0, min(signed(actors), 1))
    for edge in range(first, end):
        if not edgewise or _acts(links, rules, replica.states, term, edge):
            site = Site(0, node, edge, node)
            total += rate_at(rules, term, site, replica.seen, replica.ambient, NOW)
    return total if edgewise else total * actors


@inlined
def choose(
    links: Links, rules: Rules, bounds: Bounds, replica: Replica, node: int, drawn: float
) -> int:
    """The term in whose stretch of the node's rate a number falls, or -1 beyond them all."""
    state = replica.states[node]
    for term in range(bounds.first_terms[state], bounds.first_terms[np.uint64(state + 1)]):
        if bounds.constants[term] >= 0:
            load = replica.seen[np.uint64(bounds.terms[term, LOAD]), node]
            drawn -= bounds.constants[term] * load
        else:
            drawn -= exact_rate(links, rules, replica, term, node)
        if drawn < 0:
            return signed(term)
    return -1


@inlined
def _edges(links: Links, rules: Rules, term: int, node: int) -> tuple[int, int]:
    row = links.layers[rules.signals[rules.terms[term, SIGNAL], LAYER], INCOMING] + node
    return links.starts[row], links.starts[row + 1]


@inlined
def _acts(links: Links, rules: Rules, states: np.ndarray, term: int, edge: int) -> int:
    return rules.signals[rules.terms[term, SIGNAL], STATES] >> states[links.entries[edge]] & 1
