"""The steps of the two mean-field derivations, up to the disease-free state."""

from dataclasses import replace

import sympy as sp

from ..algebra.chain import Moves, has_fraction_rule, has_threshold
from ..algebra.stationary import reduced_weights, tree_weights
from ..algebra.symbols import equation, merged, quantity, t
from ..declaration.attributes import k1, k2
from ..printing.derivation import NO_THRESHOLD, Step
from .next_generation import threshold_steps
from .notation import DegreeNotation, Notation

_BY_DEGREE = (
    r"$\rho^{X}_{k_1,k_2}$ is the share in state $X$ of the nodes with degrees $k_1$ on the "
    r"awareness layer and $k_2$ on the contact layer, and $\theta$ is the chance that a link "
    "leads to a node in given states."
)
_BY_NODE = (
    "$p^{X}_{i}$ is the probability that node $i$ is in state $X$. The adjacency matrices of "
    "the awareness and contact layers are $a$ and $b$. Neighbours are taken as independent."
)
_STEP_FUNCTION = r" The step function $\Theta_{v}(x)$ takes the value $v$ at $x = 0$."


def mean_field_steps(notation: Notation) -> tuple[list[Step], sp.Basic | None]:
    """Every step, and the threshold."""
    moves = notation.chain.moves
    by_degree = isinstance(notation, DegreeNotation)
    text = _BY_DEGREE if by_degree else _BY_NODE
    text += _STEP_FUNCTION if has_fraction_rule(notation.structure) else ""
    steps = [
        Step("definitions", text, tuple(notation.definitions(moves.values()))),
        Step("evolution", "The states evolve by", tuple(evolution(notation, moves))),
    ]
    if by_degree and notation.structure.endemic:
        steps += _stationary_steps(notation.at_rest(), moves)
    if not has_threshold(notation.structure):
        return [*steps, NO_THRESHOLD], None
    healthy = notation.at_rest(healthy=True)
    solved = _explicit(healthy, notation.chain.disease_free) if by_degree else {}
    if len(healthy.states) > 1:
        steps.append(_disease_free_step(healthy, solved))
    later, threshold = threshold_steps(healthy, solved)
    return steps + later, threshold


def evolution(notation: Notation, moves: Moves) -> list[sp.Eq]:
    """The master equation of one node; at rest, the balance of its states."""
    continuous = notation.structure.clock == "continuous"
    found = []
    for state in notation.states:
        terms = []
        for (source, target), move in moves.items():
            flow = [notation.state(source) * part for part in _parts(notation, move)]
            if target == state:
                terms += flow
            elif continuous and source == state:
                terms += [-part for part in flow]
        if not notation.time:
            left = sp.S.Zero if continuous else notation.state(state)
        elif continuous:
            left = sp.Derivative(notation.state(state), t)
        else:
            left = replace(notation, time=(t + 1,)).state(state)
        found.append(equation(left, sp.Add(*terms)))
    return found


def _parts(notation: Notation, move: sp.Expr) -> tuple[sp.Expr, ...]:
    shown = notation.shown(merged(move))
    return sp.Add.make_args(shown) if notation.structure.clock == "continuous" else (shown,)


def _stationary_steps(rest: Notation, moves: Moves) -> list[Step]:
    if len(rest.states) <= 3 and (rest.structure.clock == "continuous" or len(rest.states) == 2):
        norm = quantity("Z", k1, k2)
        weights = {s: rest.shown(w) for s, w in tree_weights(moves, rest.states).items()}
        helpers = {norm: sp.Add(*weights.values())}
        text = "At rest each class has the solution"
    else:
        named, weights = reduced_weights(moves, rest.states)
        helpers = {name: rest.shown(value) for name, value in named.items()}
        norm = sp.Symbol("Z")
        helpers[norm] = rest.shown(sp.Add(*weights.values()))
        text = (
            "At rest each class is solved by removing one state at a time: $w$ is the flow "
            "between two states, $s$ all that leaves a state, and $u$ its weight."
        )
    solution = [equation(name, value) for name, value in helpers.items()]
    solution += [
        equation(rest.state(s), rest.shown(weight) / norm) for s, weight in weights.items()
    ]
    shares = [each for each in rest.definitions(moves.values()) if each.lhs.is_Symbol]
    consistent = r"With this solution, the self-consistent equations $\theta = f(\theta)$ are"
    return [
        Step("stationary", text, tuple(solution)),
        Step("self-consistency", consistent, tuple(shares)),
    ]


def _explicit(healthy: Notation, moves: Moves) -> dict[sp.Expr, sp.Expr]:
    """Each disease-free state's share in terms of the fields, where that is short."""
    if len(healthy.states) > 3:
        return {}
    weights = tree_weights(moves, healthy.states)
    norm = sp.Add(*weights.values())
    if norm == 0:
        return {}
    return {healthy.state(s): healthy.shown(weight / norm) for s, weight in weights.items()}


def _disease_free_step(healthy: Notation, solved: dict[sp.Expr, sp.Expr]) -> Step:
    moves = healthy.chain.disease_free
    # In continuous time the first state's balance only repeats the others'.
    found = evolution(healthy, moves)[healthy.structure.clock == "continuous" :]
    found += [equation(state, value) for state, value in solved.items()]
    found += healthy.definitions(healthy.chain.quiet.values())
    return Step("disease-free", "At rest and without the disease,", tuple(found))
