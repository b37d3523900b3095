"""One node as a Markov chain, driven by the fields that its surroundings set.

A field is the rate of a transition, or in discrete time its probability. Every mean-field
method shares this algebra, and differs only in how it closes the fields.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress, product

import sympy as sp

from ..declaration.acts import act_of
from ..declaration.limits import at_zero, jumps_at_zero
from ..declaration.observables import Sender, Share
from ..declaration.structure import Structure
from ..declaration.timing import periods, why_no_period
from ..declaration.transitions import Cause, Transition, spontaneous
from ..errors import MethodError

Causes = tuple[Cause, ...]
Moves = dict[tuple[str, str], sp.Expr]
#: The stage, the transition that the node met there, and whether it fired.
Path = tuple[tuple[int, Transition, bool], ...]
#: What else a path's chance holds: the chances of its outcomes, and 1/n for a tie among n.
Factors = tuple[sp.Expr, ...]


@dataclass(frozen=True, eq=False)
class Chain:
    """`moves[X, Y]` is the rate from X to Y, or the chance that a step leads from X to Y.

    A branching's chance that is no plain number has a field too, that of `spontaneous(chance)`.
    """

    structure: Structure
    fields: dict[Causes, sp.Symbol]
    moves: Moves

    @cached_property
    def silent(self) -> dict[sp.Symbol, sp.Expr]:
        """The fields that vanish with the disease, each mapped to zero."""
        return {
            field: sp.S.Zero
            for causes, field in self.fields.items()
            if all(map(self.structure.needs_infected, causes))
        }

    @cached_property
    def quiet(self) -> Moves:
        """The moves of a node whose surroundings are free of disease."""
        moves = {ends: move.xreplace(self.silent) for ends, move in self.moves.items()}
        return {ends: move for ends, move in moves.items() if move != 0}

    @cached_property
    def disease_free(self) -> Moves:
        healthy = set(self.structure.disease_free)
        return {ends: move for ends, move in self.quiet.items() if set(ends) <= healthy}

    @cached_property
    def entries(self) -> dict[Causes, Moves]:
        """The slope of each move into an infected state, for each field that brings disease."""
        require_threshold(self.structure)
        declared = self.structure
        entries: dict[Causes, Moves] = defaultdict(dict)
        for (source, target), move in self.moves.items():
            if source in declared.disease_free and target in declared.carriers:
                for causes, field in self.fields.items():
                    slope = move.diff(field).xreplace(self.silent) if field in self.silent else 0
                    if slope != 0:
                        entries[causes][source, target] = slope
        return dict(entries)


@cache
def chain(structure: Structure) -> Chain:
    chances = [(cause,) for cause in structure.chances if not cause.rate.is_number]
    distinct = dict.fromkeys([*(t.causes for t in structure.transitions), *chances])
    fields = {causes: sp.Dummy(f"f{number}") for number, causes in enumerate(distinct)}
    moves: Moves = defaultdict(lambda: sp.S.Zero)
    for source in structure.resting:
        for target, path, factors in paths(structure, source):
            moves[source, target] += sp.Mul(
                *(fields[t.causes] if fired else 1 - fields[t.causes] for _, t, fired in path),
                *(x if x.is_number else fields[(spontaneous(x),)] for x in factors),
            )
    return Chain(structure, fields, dict(moves))


def paths(structure: Structure, source: str) -> Iterator[tuple[str, Path, Factors]]:
    """The leaves of a state's probability tree; in continuous time, its transitions' outcomes.

    Transitions that leave one state in a stage fire independently. One of those that fired is
    then chosen, with equal chance.
    """
    if structure.clock == "continuous":
        for move in (t for t in structure.transitions if t.source == source):
            ends = _outcomes([move])
            yield from ((end, ((0, move, True),), odds) for end, odds in ends if end != source)
        return
    leaves: list[tuple[str, Path, Factors]] = [(source, (), ())]
    for number, stage in enumerate(structure.stages):
        grown = []
        for state, path, factors in leaves:
            leaving = [transition for transition in stage if transition.source == state]
            certain, tossed = ([t for t in leaving if t.certain == x] for x in (True, False))
            for fires in product((False, True), repeat=len(tossed)):
                met = (*path, *((number, t, x) for t, x in zip(tossed, fires, strict=True)))
                ends = _outcomes([*certain, *compress(tossed, fires)]) or [(state, ())]
                grown += [(end, met, factors + odds) for end, odds in ends]
        leaves = grown
    yield from leaves


def _outcomes(fired: list[Transition]) -> list[tuple[str, Factors]]:
    return [
        (target, tuple(x for x in (sp.Rational(1, len(fired)), chance) if x != 1))
        for transition in fired
        for target, chance in transition.outcomes
        if chance != 0
    ]


def require_threshold(structure: Structure) -> None:
    """Refuse a model that has no disease-free state, or no steady growth there."""
    for transition in structure.infections:
        for cause in transition.causes:
            if not structure.needs_infected(cause):
                hint = "Use solvers.steady_state."
                if transition.source not in structure.healthy:
                    hint = f"If {transition.source} carries the disease, list it in `infected`."
                raise MethodError(
                    f"{transition} happens with nobody infected ({cause}), so there is no "
                    f"disease-free state and no threshold. {hint}"
                )
    for cause in structure.causes:
        if at_zero(cause.rate, _infected_shares(cause, structure)).has(sp.oo, -sp.oo):
            raise MethodError(
                f"The rate of '{cause}' grows without bound as the infected vanish, so there is no "
                "threshold. Bound it with sympy.Min, or add a small number to the divisor."
            )
        if jumps_at_zero(cause.rate, frozenset(_infected_shares(cause, structure))):
            raise MethodError(
                f"The rate of '{cause}' jumps as soon as anybody is infected, so even the smallest "
                "outbreak does not meet the disease-free state. For a threshold, write the rate "
                "as it holds during an outbreak."
            )
    if periods(structure) is None:
        raise MethodError(
            f"{why_no_period(structure)} If it does not, there is no steady growth and so no "
            "threshold. Use solvers.trajectory, or simulate."
        )


def _infected_shares(cause: Cause, structure: Structure) -> list[Share]:
    shares = (each for each in cause.observables if isinstance(each, Share))
    return [each for each in shares if set(each.by) <= set(structure.infected)]


def has_threshold(structure: Structure) -> bool:
    try:
        require_threshold(structure)
    except MethodError:
        return False
    return True


@cache
def scales_infection(structure: Structure, parameter: str) -> bool:
    """Whether the parameter is a factor of every infection rate, and of nothing else."""
    symbol = sp.Symbol(parameter)

    def is_factor(cause: Cause) -> bool:
        if Sender(symbol) in cause.free_symbols or cause.level.has(symbol):
            return False
        rest = cause.rate - symbol * cause.rate.xreplace({symbol: sp.S.One})
        pieces = sp.piecewise_fold(rest)
        parts = [piece for piece, _ in pieces.args] if pieces.is_Piecewise else [pieces]
        return all(part == 0 or sp.cancel(part) == 0 for part in parts)

    return not any(chance.rate.has(symbol) for chance in structure.chances) and all(
        is_factor(cause) if transition in structure.infections else symbol not in cause.free_symbols
        for transition in structure.transitions
        for cause in transition.causes
    )


def has_fraction_rule(structure: Structure) -> bool:
    return any(act_of(cause).quorum for cause in structure.causes)
