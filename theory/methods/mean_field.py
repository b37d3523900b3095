"""The steps of the two mean-field derivations, up to the disease-free state."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from ...common.features import Feature
from ..algebra.chain import Moves, has_threshold
from ..algebra.names import label
from ..algebra.simplify import common_factor, merged, size
from ..algebra.stationary import reduced_weights, tree_weights
from ..algebra.symbols import SHORT, Pieces, equation, t
from ..declaration.acts import act_of
from ..declaration.observables import time
from ..declaration.structure import reachable, silent_without
from ..equations.chains import SiteSystem
from ..printing.derivation import NO_THRESHOLD, Step
from .next_generation import threshold_steps
from .next_generation.linear import may_vanish
from .notation import DegreeNotation, Notation

#: For more states the solution at rest fills pages, and their balance is printed in its place.
_SOLVED = 4
_TERMS = {
    r"W^{X \to Y}": "the flow from $X$ to $Y$: a rate, or the chance that a step leads there",
    r"q^{X \to Y}": r"the chance that a node escapes the transition $X \to Y$ in a step, or any "
    "other with the same causes",
    "u^{X}": "a weight in proportion to the share in $X$",
    "Z": "the sum that makes the shares add up to 1",
}


@lru_cache(maxsize=256)
def mean_field_system(notation: Notation) -> SiteSystem:
    """The equations of motion, and the definitions that they rest on."""
    pieces = Pieces()
    motion = evolution(notation, notation.chain.moves, pieces)
    defined = (*notation.defining([*motion, *pieces.equations]), *pieces.equations)
    means = notation.observed_means()
    observed = (*(each for each in notation.defining(means) if each not in defined), *means)
    meanings = notation.meanings(*defined, *motion, *observed)
    return SiteSystem(notation.request, defined, tuple(motion), meanings, observed)


def mean_field_steps(notation: Notation) -> tuple[list[Step], sp.Basic | None]:
    """Every step, and the threshold."""
    structure, system = notation.structure, mean_field_system(notation)
    text = "The neighbours of a node are taken as independent"
    text += ", so that" if system.definitions else "."
    steps = [
        Step("definitions", text, system.definitions, notation.terms | _TERMS),
        Step("evolution", "The states evolve by", system.evolution),
    ]
    snapshots = any(notation.has(layer, Feature.SNAPSHOTS) for layer in structure.layers)
    changing = snapshots or time in structure.symbols
    if isinstance(notation, DegreeNotation) and structure.endemic and not changing:
        steps += _stationary_steps(notation.at_rest())
    rules = (act_of(cause).quorum for move in structure.infections for cause in move.causes)
    if not has_threshold(structure) or (notation.closure == "mean" and any(rules)):
        return [*steps, NO_THRESHOLD], None
    healthy = notation.at_rest(healthy=True)
    if snapshots or (changing and (notation.discrete or _unsteady(healthy))):
        healthy = replace(healthy, time=(t,))
    balance = _balance(healthy)
    solved = {} if healthy.time else _explicit(healthy, balance)
    later, threshold = threshold_steps(healthy, solved)
    return steps + _disease_free_steps(healthy, balance, solved, later) + later, threshold


def evolution(notation: Notation, moves: Moves, pieces: Pieces | None = None) -> list[sp.Eq]:
    """The master equation of one node; at rest, the balance of its states.

    With `pieces`, a long chance of a step gets a name there.
    """
    return _master(notation, _shown(notation, moves, pieces))


def _shown(notation: Notation, moves: Moves, pieces: Pieces | None = None) -> Moves:
    found = {}
    for (source, target), move in moves.items():
        found[source, target] = notation.move(move)
        if pieces is not None and notation.discrete:
            name = notation.own(rf"W^{{{label(source)} \to {label(target)}}}")
            found[source, target] = pieces.named(name, found[source, target], 2 * SHORT)
    return found


def _master(notation: Notation, shown: Moves) -> list[sp.Eq]:
    found = []
    for state in notation.states:
        flows = [(source, move) for (source, target), move in shown.items() if target == state]
        if not notation.discrete:
            leaving = (move for (source, _), move in shown.items() if source == state)
            flows.append((state, -notation.outflow(leaving)))
            flows = [(source, part) for source, move in flows for part in sp.Add.make_args(move)]
        terms = [notation.state(source) * move for source, move in flows]
        if not notation.time:
            left = notation.state(state) if notation.discrete else sp.S.Zero
        elif notation.discrete:
            left = notation.state(state).xreplace({t: t + 1})
        else:
            left = sp.Derivative(notation.state(state), t)
        found.append(equation(left, sp.Add(*terms)))
    return found


def _stationary_steps(rest: Notation) -> list[Step]:
    pieces = Pieces()
    solved = len(rest.states) <= _SOLVED and _stationary_solution(rest)
    if not solved:
        balance = evolution(rest, rest.chain.moves, pieces)[1:]
        found = (*pieces.equations, *balance, equation(rest.total(rest.states), 1))
        solved = Step(
            "stationary", "At rest the shares of each class solve the linear equations", found
        )
    shares = [each for each in rest.defining(solved.equations) if not rest.varies(each.lhs)]
    consistent = "With this solution, the self-consistent equations are"
    return [solved, *[Step("self-consistency", consistent, tuple(shares))] * bool(shares)]


def _stationary_solution(rest: Notation) -> Step | None:
    changes = {ends: move for ends, move in rest.chain.moves.items() if ends[0] != ends[1]}
    moves, pieces = _shown(rest, changes), Pieces()

    def named(name: str, value: sp.Expr, longest: float = 2) -> sp.Expr:
        if sp.denom(value) != 1:
            longest = 0  # It would give a fraction within a fraction.
        return pieces.named(rest.own(name), merged(value) if rest.discrete else value, longest)

    weights = tree_weights(moves, rest.states) if len(rest.states) <= 3 else None
    text = "At rest each class has the solution"
    if weights is None or max(map(size, weights.values())) > 2.5 * SHORT:
        weights = reduced_weights(moves, rest.states, named)
        text = (
            "At rest each class is solved by removing one state at a time. Here $W_{n}$ is a flow "
            "after $n$ removals, and $s$ is all that leaves a state:"
        )
    if weights is None or not any(weights.values()):
        return None
    weights = {x: named(f"u^{{{label(x)}}}", weight, SHORT / 2) for x, weight in weights.items()}
    norm = pieces.named(rest.own("Z"), sp.Add(*weights.values()), 3)
    solution = [equation(rest.state(state), weight / norm) for state, weight in weights.items()]
    return Step("stationary", text, (*pieces.equations, *solution))


def _unsteady(healthy: Notation) -> bool:
    """Whether the time enters the disease-free state, or a name that would hide it."""
    moves = list(map(healthy.shown, healthy.chain.disease_free.values()))
    named = healthy.definitions(healthy.chain.quiet.values())
    return any(each.has(t) for each in (*moves, *named))


def _balance(healthy: Notation) -> Moves:
    """The disease-free moves. At rest, a factor of all their rates has no effect and is dropped."""
    moves = _shown(healthy, healthy.chain.disease_free)
    if healthy.discrete or healthy.time:
        return moves
    parts = [part for move in moves.values() for part in sp.Add.make_args(move)]
    factors = sp.Mul.make_args(common_factor(parts)[0])
    shared = sp.Mul(*(x for x in factors if not (healthy.varies(x) or healthy.defining([x]))))
    return {e: sp.Add(*(part / shared for part in sp.Add.make_args(w))) for e, w in moves.items()}


def _explicit(healthy: Notation, balance: Moves) -> dict[sp.Expr, sp.Expr]:
    """Each disease-free state's share in terms of the fields, where that is short."""
    if not 2 <= len(healthy.states) <= 3:
        return {}
    weights = tree_weights(balance, healthy.states)
    norm = sp.Add(*weights.values())
    if norm == 0 or size(norm) > 2 * SHORT or may_vanish(healthy, norm):
        return {}
    if not _drains(healthy, {state for state, weight in weights.items() if weight != 0}):
        return {}
    if size(norm) > SHORT * 2 / 3:
        norm = healthy.define(healthy.own("Z"), norm)
    return {healthy.state(state): weight / norm for state, weight in weights.items()}


def _drains(healthy: Notation, kept: set[str]) -> bool:
    """Whether the other states empty into these, also once no neighbour is left in them."""
    absent = frozenset(healthy.structure.states) - kept
    moves = [
        move
        for move in healthy.structure.transitions
        if not all(silent_without(cause, absent) for cause in move.causes)
    ]
    return all(kept & reachable([state], moves) for state in healthy.states)


def _disease_free_steps(
    healthy: Notation, balance: Moves, solved: dict[sp.Expr, sp.Expr], later: Iterable[Step]
) -> list[Step]:
    """The step also defines what the `later` ones take from the disease-free state."""
    certain = bool(solved) and all(share.is_number for share in solved.values())
    found = _master(healthy, balance) if len(healthy.states) > 1 and not certain else []
    if found and not healthy.time and not (solved and healthy.discrete):
        # In continuous time the first state's balance only repeats the others'.
        found = [*found[not healthy.discrete :], equation(healthy.total(healthy.states), 1)]
    found += [equation(state, value) for state, value in solved.items()]
    found[:0] = healthy.defining([*found, *(each for step in later for each in step.equations)])
    text = "Without the disease and at rest,"
    if healthy.time:
        text = "Without the disease, the symbols follow the periodic solution of"
    elif solved and not certain:
        text = (
            "Without the disease and at rest, the flows between the states balance. The last "
            f"{'two' if len(solved) == 2 else 'three'} lines solve that balance for the shares:"
        )
    return [Step("disease-free", text, tuple(found))] * bool(found)
