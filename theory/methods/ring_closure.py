"""The n-site cluster approximation on a ring, for any declared model. It is printed for n = 3.

References
----------
After D. ben-Avraham and J. Köhler, Phys. Rev. A 45, 8358 (1992).
"""

import sympy as sp

from ..algebra.symbols import equation, quantity, t
from ..declaration.structure import Structure
from ..printing.derivation import Step
from .base import Method, Request
from .master import (
    LOCAL_FEATURES,
    among,
    observed,
    of_states,
    over,
    own_moves,
    require_exact_counts,
    threshold_step,
)

#: The states of five nodes in a row, and those of the middle three after a move.
ROW = tuple(sp.Symbol(f"s_{{{place}}}", integer=True) for place in range(5))
NEW = tuple(sp.Symbol(f"u_{{{place}}}", integer=True) for place in range(1, 4))
LEFT, RIGHT = sp.symbols("l r", integer=True)


class RingClosure(Method):
    name = "ring"
    general = False
    features = LOCAL_FEATURES

    def derive(self, request: Request) -> tuple[list[Step], sp.Basic | None]:
        structure = request.structure
        require_exact_counts(self.name, structure, request.mean_counts)
        last, threshold = threshold_step(structure)
        return [_definitions(structure), _closure(), _evolution(structure), last], threshold


def _row(*states: str | sp.Symbol, when: sp.Expr = t) -> sp.Expr:
    return of_states(f"x^{{{','.join('@' * len(states))}}}", states, when)


def _move(
    source: str | sp.Symbol, target: str | sp.Symbol, left: sp.Expr = LEFT, right: sp.Expr = RIGHT
) -> sp.Expr:
    return of_states(r"T^{@ \to @}", (source, target), left, right)


def _definitions(structure: Structure) -> Step:
    counts, shares = observed(structure)
    found = []
    for count in counts:
        states = among(structure, count.by)
        both = (quantity(rf"\chi^{{{X}}}", side) for side in (LEFT, RIGHT) for X in states)
        found.append(equation(count, sp.Add(*both)))
    for share in shares:
        rows = (_row(X, *ROW[2:4]) for X in among(structure, share.by))
        found.append(equation(share, over(sp.Add(*rows), *ROW[2:4])))
    what = "chance of a step" if structure.clock == "discrete" else "rate"
    terms = {
        "l": "the state of a node's left neighbour",
        "r": "the state of its right neighbour",
        r"\chi^{X}_{l}": "1 if $l$ is $X$ and 0 if not",
        r"T^{X \to Y}_{lr}": f"the node's {what} from $X$ to $Y$",
        "s_{i}": "the state of the node at the place $i$",
        "x^{s_1,s_2,s_3}": "the chance that nodes in a row are in these states",
    }
    text = "The declaration gives the moves"
    return Step("definitions", text, (*found, *own_moves(structure, _move)), terms)


def _closure() -> Step:
    pair = equation(_row(*ROW[1:3]), over(_row(*ROW[1:4]), ROW[3]))
    chained = sp.Mul(*(_row(*ROW[n : n + 3]) for n in range(3)))
    five = equation(_row(*ROW), chained / (_row(*ROW[1:3]) * _row(*ROW[2:4])))
    text = (
        "A node outside the row is taken to depend on the nearest nodes of the row alone: on all "
        "but one. For a row of three, and likewise for longer ones,"
    )
    return Step("closure", text, (pair, five))


def _evolution(structure: Structure) -> Step:
    places, terms = range(1, 4), {"u_{i}": "another state of the node at the place $i$"}
    if structure.clock == "discrete":
        moves = (_move(ROW[n], NEW[n - 1], ROW[n - 1], ROW[n + 1]) for n in places)
        motion = equation(_row(*NEW, when=t + 1), over(_row(*ROW) * sp.Mul(*moves), *ROW))
    else:
        flows = []
        for n, other in zip(places, NEW, strict=True):
            leaving = _row(*ROW) * _move(ROW[n], other, ROW[n - 1], ROW[n + 1])
            arriving = leaving.xreplace({ROW[n]: other, other: ROW[n]})
            flows.append(over(arriving - leaving, ROW[0], other, ROW[4]))
        motion = equation(sp.Derivative(_row(*ROW[1:4]), t), sp.Add(*flows))
    return Step("evolution", "The rows evolve by", (motion,), terms)
