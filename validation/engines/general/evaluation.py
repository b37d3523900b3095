"""The tables of a declaration, and how a kernel gets a rate from them.

A *signal* is a layer and some states. `seen[signal, column]` counts the neighbours or groups that
show it; signal 0 always counts 1, for the causes that act once. `ambient[row, column]` has the time
in row 0, and a share of the population in each other row.
"""

from typing import NamedTuple

import numpy as np

from ....solvers.inputs.rates import TIE
from ..vectors import call, inlined

#: The columns of `Rules.signals` and `Rules.shares`. A set of states is a bit mask.
LAYER, STATES = range(2)
#: The columns of `Rules.terms`. Inputs FIRST and FIRST + 1 are the factors by node and by edge, and
#: those up to END go to the generated code. VALUE is its address, or 0.
SIGNAL, FIRST, END, VALUE, EDGEWISE, MOVE = range(6)
#: The columns of `Rules.inputs`. ROW is one of `seen` or of `ambient`.
SOURCE, ROW, NODE_STEP, EDGE_STEP = range(4)
NUMBER, COUNT, AMBIENT = range(3)
#: The columns of `Rules.moves` and of `Rules.outcomes`.
TERMS, OUTCOMES = TARGET, CHANCE = range(2)
#: The entries of `Rules.fault`. TERM is -1 while there is none.
TERM, NODE, EDGE, COLUMN, RATE = range(5)


class Rules(NamedTuple):
    leaving: np.ndarray  # [stage, state]: where the transitions out of a state start in `moves`
    moves: np.ndarray  # where each transition's `terms` and `outcomes` start
    outcomes: np.ndarray  # the target, and the input that is its chance
    terms: np.ndarray
    inputs: np.ndarray
    offsets: np.ndarray  # [binding, input]: where its `numbers` start
    numbers: np.ndarray
    signals: np.ndarray
    shares: np.ndarray  # the states of each row of `ambient`
    limit: float  # the largest rate allowed
    arguments: np.ndarray  # where the generated code finds its inputs
    fault: np.ndarray  # a rate that was out of range


class Site(NamedTuple):
    """Where a rate is wanted. `column` is one of `seen`."""

    binding: int
    node: int
    edge: int
    column: int


@inlined
def number(rules: Rules, row: int, binding: int, node: int, edge: int) -> float:
    place = node * rules.inputs[row, NODE_STEP] + edge * rules.inputs[row, EDGE_STEP]
    return rules.numbers[np.uint64(rules.offsets[binding, row] + place)]


@inlined
def load_inputs(
    rules: Rules, term: int, site: Site, seen: np.ndarray, ambient: np.ndarray, low: int, high: int
) -> None:
    """`low` and `high` are columns of `ambient`."""
    place = 0
    for row in range(rules.terms[term, FIRST] + 2, rules.terms[term, END]):
        source, which = rules.inputs[row, SOURCE], rules.inputs[row, ROW]
        if source == AMBIENT:
            rules.arguments[place] = ambient[which, low]
            rules.arguments[place + 1] = ambient[which, high]
        elif source == COUNT:
            rules.arguments[place] = seen[which, site.column]
        else:
            rules.arguments[place] = number(rules, row, site.binding, site.node, site.edge)
        place += 2


@inlined
def fixed_factor(rules: Rules, term: int, site: Site) -> float:
    first = rules.terms[term, FIRST]
    factor = number(rules, first, site.binding, site.node, 0)
    if rules.terms[term, EDGEWISE]:
        factor *= number(rules, np.uint64(first + 1), site.binding, 0, site.edge)
    return factor


@inlined
def rate_at(
    rules: Rules, term: int, site: Site, seen: np.ndarray, ambient: np.ndarray, now: int
) -> float:
    """The rate of one act. One that is out of range by more than rounding is noted as a fault."""
    rate = fixed_factor(rules, term, site)
    if rules.terms[term, VALUE]:
        load_inputs(rules, term, site, seen, ambient, now, now)
        rate *= call(rules.terms[term, VALUE], rules.arguments)
    if not 0 <= rate <= rules.limit:
        if not -TIE <= rate <= rules.limit + TIE:
            note_fault(rules, term, site, rate)
        return rules.limit if 0 < rate <= rules.limit + TIE else 0.0
    return rate


@inlined
def note_fault(rules: Rules, term: int, site: Site, rate: float) -> None:
    fault = rules.fault
    fault[TERM], fault[NODE], fault[EDGE] = term, site.node, site.edge
    fault[COLUMN], fault[RATE] = site.column, rate


@inlined
def outcome(rules: Rules, move: int, binding: int, node: int, drawn: float) -> int:
    """The target of a transition, for a number drawn evenly from [0, 1)."""
    last = rules.moves[move + 1, OUTCOMES] - 1
    for row in range(rules.moves[move, OUTCOMES], last):
        drawn -= number(rules, rules.outcomes[row, CHANCE], binding, node, 0)
        if drawn < 0:
            return rules.outcomes[row, TARGET]
    return rules.outcomes[last, TARGET]
