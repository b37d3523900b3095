"""One node as a Markov chain, driven by the fields that its surroundings set.

A field is the rate of a transition, or in discrete time its probability. Every mean-field
method shares this algebra, and differs only in how it closes the fields.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import sympy as sp

from ..declaration.model import Structure
from ..declaration.transitions import Cause, Transition
from ..errors import MethodError

Causes = tuple[Cause, ...]
Moves = dict[tuple[str, str], sp.Expr]
#: The stage, the transition that the node met there, and whether it fired.
Path = tuple[tuple[int, Transition, bool], ...]


@dataclass(frozen=True, eq=False)
class Chain:
    """`moves[X, Y]` is the rate from X to Y, or the chance that a step leads from X to Y."""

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
            if source in declared.disease_free and target in declared.infected:
                for causes, field in self.fields.items():
                    slope = move.diff(field).xreplace(self.silent) if field in self.silent else 0
                    if slope != 0:
                        entries[causes][source, target] = slope
        return dict(entries)


@cache
def chain(structure: Structure) -> Chain:
    distinct = dict.fromkeys(t.causes for t in structure.transitions)
    fields = {causes: sp.Dummy(f"f{number}") for number, causes in enumerate(distinct)}
    moves: Moves = defaultdict(lambda: sp.S.Zero)
    for source in structure.resting:
        for target, path in paths(structure, source):
            moves[source, target] += sp.Mul(
                *(fields[t.causes] if fired else 1 - fields[t.causes] for _, t, fired in path)
            )
    return Chain(structure, fields, dict(moves))


def paths(structure: Structure, source: str) -> Iterator[tuple[str, Path]]:
    """The leaves of a state's probability tree; in continuous time, its transitions."""
    if structure.clock == "continuous":
        leaving = (t for t in structure.transitions if t.source == source)
        return ((t.target, ((0, t, True),)) for t in leaving)
    leaves: list[tuple[str, Path]] = [(source, ())]
    for number, stage in enumerate(structure.stages):
        leaving_by = {transition.source: transition for transition in stage}
        grown = []
        for state, path in leaves:
            transition = leaving_by.get(state)
            if transition is None or transition.certain:
                grown.append((transition.target if transition else state, path))
            else:
                grown.append((state, (*path, (number, transition, False))))
                grown.append((transition.target, (*path, (number, transition, True))))
        leaves = grown
    return iter(leaves)


def require_threshold(structure: Structure) -> None:
    """Refuse a model that has no disease-free state, or no slope there."""
    for transition in structure.infections:
        for cause in transition.causes:
            if cause.kind == "fraction":
                raise MethodError(
                    f"{transition} follows a fraction rule, which has no slope at the disease-free "
                    "state, so no threshold can be derived. Use solvers.trajectory, or simulate."
                )
            if not structure.needs_infected(cause):
                raise MethodError(
                    f"{transition} happens with nobody infected ({cause}), so there is no "
                    "disease-free state and no threshold. Use solvers.steady_state."
                )


def has_threshold(structure: Structure) -> bool:
    try:
        require_threshold(structure)
    except MethodError:
        return False
    return True


def scales_infection(structure: Structure, parameter: str) -> bool:
    """Whether the parameter is a factor of every infection rate, and of nothing else."""
    symbol = sp.Symbol(parameter)
    return all(
        not sp.cancel(cause.rate / symbol).has(symbol)
        if transition in structure.infections
        else symbol not in cause.free_symbols
        for transition in structure.transitions
        for cause in transition.causes
    )


def has_fraction_rule(structure: Structure) -> bool:
    return any(cause.kind == "fraction" for cause in structure.causes)
