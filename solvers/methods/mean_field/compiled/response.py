"""A node's chain in numbers, at given fields of its causes."""

from collections.abc import Callable
from functools import lru_cache, reduce
from operator import add

import sympy as sp

from .....theory.algebra.chain import Chain, Moves
from .....theory.declaration.transitions import Cause
from ....numerics.arithmetic import either
from ....numerics.arrays import Numbers
from ....numerics.compile import Compiled, compiled, free_symbols
from ....numerics.markov import stationary

FieldOf = Callable[[Cause], Numbers]


def evaluate(chain: Chain, moves: Moves, field_of: FieldOf) -> dict[tuple[str, str], Numbers]:
    """Expressions in the chain's fields. A transition's causes act independently."""
    function, causes, places = _plan(chain, tuple(moves.values()))
    acts, join = list(map(field_of, causes)), either if chain.structure.clock == "discrete" else add
    fields = {symbol: reduce(join, [acts[n] for n in own]) for symbol, own in places.items()}
    return dict(zip(moves, function(fields), strict=True))


def stationary_shares(
    chain: Chain, states: tuple[str, ...], moves: Moves, field_of: FieldOf
) -> list[Numbers]:
    flows = evaluate(chain, {e: move for e, move in moves.items() if e[0] != e[1]}, field_of)
    numbered = {(states.index(s), states.index(t)): flow for (s, t), flow in flows.items()}
    return stationary(numbered, len(states))


def causes_in(chain: Chain, moves: Moves) -> list[Cause]:
    return _plan(chain, tuple(moves.values()))[1]


@lru_cache(maxsize=1024)
def _plan(
    chain: Chain, expressions: tuple[sp.Expr, ...]
) -> tuple[Compiled, list[Cause], dict[sp.Expr, list[int]]]:
    used = free_symbols(expressions)
    wanted = {field: causes for causes, field in chain.fields.items() if field in used}
    distinct = list(dict.fromkeys(cause for causes in wanted.values() for cause in causes))
    places = {field: list(map(distinct.index, causes)) for field, causes in wanted.items()}
    return compiled(expressions), distinct, places
