"""What a node does in all, from entering a set of states until it leaves them, in symbols.

If a node in X gains c(X) per unit of time, its whole gain τ solves
(e(X) + Σ_Y w(X,Y)) τ(X) = c(X) + Σ_Y w(X,Y) τ(Y), where w are the moves within the set and e is
the move out of it. The solution below never subtracts, so every piece of it is at least 0.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from .chain import Moves
from .simplify import fingerprint

Block = tuple[str, ...]
#: One number for each kind of gain.
Gains = tuple[sp.Expr, ...]
#: Gives a short form or a name for a value: told its role, and the block that it belongs to.
Shorten = Callable[[str, Block, sp.Expr], sp.Expr]


def lumps(moves: Moves, gains: Mapping[str, Gains]) -> list[Block]:
    """The fewest blocks of states whose members gain alike, and leave for each block alike."""
    marks: dict[str, object] = dict(gains)
    while True:
        blocks: dict[object, list[str]] = defaultdict(list)
        for state, mark in marks.items():
            blocks[mark].append(state)
        number = {state: n for n, block in enumerate(blocks.values()) for state in block}
        for state in marks:
            flows: dict[int, list[sp.Expr]] = defaultdict(list)
            for (source, target), move in moves.items():
                if source == state and number.get(target, -1) != number[state]:
                    flows[number.get(target, -1)].append(move)
            totals = {(n, fingerprint(sp.Add(*parts))) for n, parts in flows.items()}
            marks[state] = (number[state], frozenset(totals))
        if len(set(marks.values())) == len(blocks):
            return [tuple(block) for block in blocks.values()]


def lifetimes(
    flows: Mapping[Block, Mapping[Block | None, sp.Expr]],
    gains: Mapping[Block, Gains],
    shorten: Shorten,
) -> dict[Block, Gains]:
    """τ for each block. `flows[X][None]` is e(X). A gain that never ends is infinite.

    Blocks are removed one at a time, and the flows into each are passed on to where it leads.
    """
    rows = {block: {end: w for end, w in row.items() if w != 0} for block, row in flows.items()}
    gained = dict(gains)
    removed: list[tuple[Block, sp.Expr, dict[Block | None, sp.Expr]]] = []
    while rows:
        last = min(rows, key=lambda block: sum(block in row for row in rows.values()))
        onward = rows.pop(last)
        leaving = shorten("leaving", last, sp.Add(*onward.values()))
        removed.append((last, leaving, onward))
        for block, row in rows.items():
            if (entering := row.pop(last, None)) is None:
                continue
            for end, flow in (onward or {None: sp.S.One}).items():
                if end != block:
                    passed = entering * flow / leaving if onward else entering
                    row[end] = shorten("piece", block, row.get(end, 0) + passed)
            gained[block] = tuple(
                shorten("piece", block, _sum([own, _product(entering, _quotient(more, leaving))]))
                for own, more in zip(gained[block], gained[last], strict=True)
            )
    found: dict[Block, Gains] = {}
    for block, leaving, onward in reversed(removed):
        totals = (
            _sum([own, *(_product(w, found[end][n]) for end, w in onward.items() if end)])
            for n, own in enumerate(gained[block])
        )
        found[block] = tuple(
            shorten(f"total {n}", block, _quotient(total, leaving))
            for n, total in enumerate(totals)
        )
    return found


def _sum(terms: Sequence[sp.Expr]) -> sp.Expr:
    return sp.oo if sp.oo in terms else sp.Add(*terms)


def _product(flow: sp.Expr, gain: sp.Expr) -> sp.Expr:
    return gain if gain is sp.oo else flow * gain


def _quotient(gain: sp.Expr, leaving: sp.Expr) -> sp.Expr:
    if gain == 0 or gain is sp.oo:
        return gain
    return sp.oo if leaving == 0 else gain / leaving
