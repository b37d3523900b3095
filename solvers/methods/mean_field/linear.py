"""The equations of the infected states, to first order about a disease-free state."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from ....theory.equations.operations import States, without
from ....theory.equations.program import Moves, Program
from ....theory.errors import MethodError
from ...equations.evaluation import Evaluation
from ...equations.ranges import RangeCheck
from ...equations.slopes import Tangent
from ...numerics.arrays import Floats, Numbers
from ...numerics.fixed_point import Blocks
from ...numerics.tolerances import EXTINCT
from .system import Fields, MeanField, Shares


@dataclass(frozen=True)
class Route:
    """One field that brings disease: its slopes, and the inflow into each state per unit of it."""

    slopes: list[Tangent]
    inflows: dict[str, Numbers]


@dataclass(frozen=True)
class Linearised:
    """`moves` are those that leave the `infected` states, or in discrete time stay in them."""

    infected: tuple[str, ...]
    moves: dict[tuple[str, str], Numbers]
    routes: list[Route]
    continuous: bool

    def advance(self, amounts: Floats, scale: float = 1.0) -> Floats:
        """`amounts[state, site]` a step later, or their derivative, with infection so scaled."""
        after, row = np.zeros_like(amounts), {state: n for n, state in enumerate(self.infected)}
        for (source, target), move in self.moves.items():
            flow = amounts[row[source]] * move
            if target in row:
                after[row[target]] += flow
            if self.continuous:
                after[row[source]] -= flow
        for route in self.routes:
            field = scale * sum(
                slope(view.gather(sum(amounts[row[state]] for state in by)))
                for (view, by), slope in route.slopes
            )
            for target, inflow in route.inflows.items():
                after[row[target]] += inflow * field
        return after

    def fastest(self, ones: Floats, scale: float) -> float:
        """In continuous time, a bound on the size of the eigenvalues (Gershgorin's)."""
        leaving = np.zeros_like(ones)
        for (source, _), move in self.moves.items():
            leaving[self.infected.index(source)] += move
        return float(np.max(self.advance(ones, scale) + 2 * leaving))


def averaged(equations: list[Linearised], shares: Floats) -> Linearised:
    """The mean of the equations of several times."""
    pairs = list(zip(equations, shares, strict=True))
    moves = {e: sum(share * x.moves[e] for x, share in pairs) for e in equations[0].moves}
    routes = [
        Route(route.slopes, {state: share * inflow for state, inflow in route.inflows.items()})
        for each, share in pairs
        for route in each.routes
    ]
    return replace(equations[0], moves=moves, routes=routes)


def linearised(
    healthy: MeanField, messages: Blocks, shares: Shares, time: float = 0.0
) -> Linearised:
    """At these messages and shares of a healthy system."""
    fields = healthy.evaluation(healthy.by_channel(messages), time)
    found = FirstOrder(healthy, fields).at(shares, fields)
    if healthy.equations.edited:
        _require_positive(found, healthy)
    return found


def _require_positive(linear: Linearised, healthy: MeanField) -> None:
    """A threshold is that of a process in which cases bring about cases."""
    ones = np.ones((len(linear.infected), healthy.around.nodes.size), healthy.mixing.weights.dtype)
    if replace(linear, moves={}).advance(ones).min() < -EXTINCT:
        raise MethodError(
            "By the edited equations a few cases bring about fewer than none, so there is no "
            "threshold. Look for a wrong sign in them."
        )


class FirstOrder:
    """The moves into the infected states vanish without the disease, and rise with their fields.

    `entries` has their derivatives in each field, and `slopes` that field's in the infected.
    """

    def __init__(self, healthy: MeanField, fields: Evaluation):
        structure, self.healthy = healthy.structure, healthy
        self.infected = tuple(state for state in structure.resting if state in structure.carriers)
        moves = healthy.program.moves
        self.leaving = {ends: move for ends, move in moves.items() if ends[0] in self.infected}
        self.entries = _entries(healthy.binding.whole, healthy.states, self.infected)
        self._require_disease_free(fields)
        for check in healthy.around.kept((healthy, FirstOrder), self._range_checks):
            check(fields)
        self.slopes = {field: fields.tangents(field, self.infected) for field in self.entries}

    def at(self, shares: Shares, fields: Fields) -> Linearised:
        """With these fields in the moves. The slopes stay as they are."""
        healthy, routes = self.healthy, []
        for field, entries in self.entries.items():
            inflows: dict[str, Numbers] = defaultdict(int)
            for (source, target), entry in healthy.numbers(entries, fields).items():
                inflows[target] = inflows[target] + shares[healthy.states.index(source)] * entry
            routes.append(Route(self.slopes[field], dict(inflows)))
        moves = healthy.numbers(self.leaving, fields)
        return Linearised(self.infected, moves, routes, not healthy.program.discrete)

    def _require_disease_free(self, fields: Fields) -> None:
        healthy = self.healthy
        infections = {
            (source, target): move
            for (source, target), move in healthy.program.moves.items()
            if source in healthy.states and target in self.infected
        }
        for (source, target), move in healthy.numbers(infections, fields).items():
            if np.max(np.abs(move)) > EXTINCT:
                raise MethodError(
                    f"{source} -> {target} acts with nobody infected, so there is no threshold. "
                    "Use solvers.steady_state. If it follows a fraction rule whose level is 0, "
                    "raise the level, or give strict=True."
                )

    def _range_checks(self) -> list[RangeCheck]:
        """Of the rates of infection with one infected neighbour, and of the infected's own."""
        healthy, structure = self.healthy, self.healthy.structure
        moves = [
            x for x in structure.transitions if x.source in (*structure.healthy, *self.infected)
        ]
        infecting = [cause for x in moves if x in structure.infections for cause in x.causes]
        quiet = [cause for x in moves for cause in x.causes if not structure.needs_infected(cause)]
        given = healthy.values, healthy.equations.request, healthy.around, healthy.states
        return [RangeCheck(infecting, *given, self.infected), RangeCheck(quiet, *given)]


@lru_cache(maxsize=256)
def _entries(whole: Program, healthy: States, infected: States) -> dict[sp.Symbol, Moves]:
    zeros = whole.among(healthy).zeros
    found: dict[sp.Symbol, dict[tuple[str, str], sp.Expr]] = defaultdict(dict)
    for (source, target), move in whole.moves.items():
        if source in healthy and target in infected:
            for field in sorted(move.free_symbols & whole.dynamic, key=str):
                if (slope := without(move.diff(field), zeros)) != 0:
                    found[field][source, target] = slope
    return dict(found)
