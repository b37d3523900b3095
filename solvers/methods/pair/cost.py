"""Roughly the seconds that the pair closure takes, from the size of its equations.

The constants were measured on a 2 GHz processor. They are usually right within a factor of 2.
"""

from ....theory.algebra.chain import has_fraction_rule
from .onset.periodic import lifetime
from .system import Pair

#: The passes over all edges that a steady state and a threshold take.
_TO_REST, _TO_THRESHOLD = 25, 14
#: A fraction rule has two disease-free states, on which the search is slower too.
_BRANCHES = 5
#: The periods that a threshold takes, and in continuous time the derivatives in a short period.
_PERIODS, _CALLS = 25, 200
#: Seconds for each flow of an edge in a step of the equations of motion.
_PER_MOVE = 2e-8
#: Seconds in one pass. The first is for each state at each end of a kind of edge, and twice for
#: each batch of counts. The others are for each term of an elimination, and of a sum over counts.
_PER_STATE, _PER_FLOW, _PER_COUNT = 3e-4, 3e-10, 3e-9
#: Seconds for each message in one pass: a threshold also finds an eigenvector.
_PER_MESSAGE, _PER_MESSAGE_OF_MODE = 7e-8, 4e-7
#: Planning an elimination takes as long as doing it on this many edges.
_PLANNING = 1000


def steady_seconds(pair: Pair) -> float:
    """Near a threshold, each cause that competes for a node takes about as many passes again."""
    rivals = max((len(each.operation.flags) for each in pair.expectations), default=0)
    each_pass = _one_pass(pair, 1) + _PER_MESSAGE * pair.layout.size
    return _planning(pair) + _TO_REST * max(rivals, 1) * each_pass


def threshold_seconds(pair: Pair) -> float:
    """Each pass solves an edge twice, once for the infection from each end."""
    each = _one_pass(pair, 2) + _PER_MESSAGE_OF_MODE * pair.layout.size
    passes = _TO_THRESHOLD * (_BRANCHES if has_fraction_rule(pair.structure) else 1)
    return 2 * _planning(pair) + passes * each


def periodic_seconds(pair: Pair, period: float) -> float:
    """Of a threshold. A step moves each pair of states to each state of one end."""
    layout, span = pair.layout, max(period / lifetime(pair), 1)
    steps = max(period, lifetime(pair)) if layout.discrete else _CALLS * max(span / 4, 1)
    edges = sum(len(ends[0].edges) for ends in layout.kinds)
    return _PERIODS * steps * (_one_pass(pair, 0) + _PER_MOVE * edges * len(pair.states) ** 3)


def _one_pass(pair: Pair, eliminations: int) -> float:
    layout = pair.layout
    counts = sum(each.products for each in pair.expectations)
    edges = sum(len(ends[0].edges) for ends in layout.kinds)
    batches = sum(each.law.batches for each in pair.expectations)
    overhead = _PER_STATE * (len(layout.states) * len(layout.ends) + 2 * batches)
    return overhead + _PER_COUNT * counts + eliminations * edges * _elimination(pair)


def _planning(pair: Pair) -> float:
    return _PLANNING * len(pair.layout.kinds) * _elimination(pair)


def _elimination(pair: Pair) -> float:
    """A dense chain of n pairs of states has n³/3 terms. Where moves are few, so are flows."""
    count = len(pair.states)
    density = 0.3 if not pair.layout.discrete else len(pair.layout.moves) / count**2
    return _PER_FLOW * (density * count**6 / 3 + 2 * count**4)
