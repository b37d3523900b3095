"""Finding the branches of steady states, and their onsets, folds and stability."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, combinations, groupby
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...theory.algebra.chain import has_threshold
from ..errors import ConvergenceError
from ..inputs.occupancy import site_weights
from ..numerics.arrays import Floats, Mask
from ..numerics.diagnostics import Diagnosed, report_fallback
from ..numerics.fixed_point import Blocks
from ..problem import Problem
from .arclength import Curves

#: The shares of the range at which steady states are sought, and the low start of that search.
_SAMPLES, _LOW = np.linspace(0, 1, 9), 1e-3
#: Between two stable states lies an unstable one, which is sought at these shares of the way.
_BETWEEN = (0.5, 0.2, 0.8, 0.05, 0.005)
#: Values closer than this share of the range are one.
SAME = 2e-6
#: Closer than this to its end, a branch is too nearly neutral for its stability to be told.
_NEAR_END = 1e-3
#: How far from a junction, as a share of the range, the branches that leave it are sought.
_ASIDE = 1e-3
#: They bring the longest step along a branch down to about a millionth of the range.
_HALVINGS = 15


@dataclass(frozen=True, eq=False)
class Branch(Diagnosed):
    """A curve of steady states: the parameter's `values`, the mean shares, and its stability."""

    values: Floats
    infected: Floats
    aware: Floats
    stable: Mask


def stretches(branch: Branch) -> Iterator[tuple[int, int, bool]]:
    """The first and last point of each part of one stability. A marginal point counts as stable."""
    first = 0
    for stable, pieces in groupby(branch.stable[1:] & branch.stable[:-1]):
        yield first, (first := first + len(list(pieces))), bool(stable)


class _Row(NamedTuple):
    point: Floats
    shares: Floats
    stable: bool


def _border(curves: Curves, first: _Row, second: _Row) -> list[_Row]:
    """The last stable point between two rows, as where a second strain invades or waves set in."""
    stable, unstable = (first, second) if first.stable else (second, first)
    found: list[_Row] = []
    for _ in range(_HALVINGS):
        point = curves.corrected((stable.point + unstable.point) / 2, second.point - first.point)
        if point is None:
            break
        middle = _Row(point, curves.shares(point), curves.is_stable(point))
        stable, unstable = (middle, unstable) if middle.stable else (stable, middle)
        found = [middle] if middle.stable else found
    return found


def _solved(curves: Curves, start: Blocks, share: float) -> list[Floats]:
    """The point that this start leads to, if there is one."""
    try:
        return [curves.point(curves.system(share).solve(start), share)]
    except ConvergenceError:
        report_fallback("A start led to no state at rest, so no branch was followed from it.")
        return []


class Search:
    """All it finds has the parameter as a share of its range."""

    def __init__(self, problem: Problem, whole: Curves, healthy: Curves):
        self.structure, self.weights = problem.model.structure, site_weights(problem.network)
        self.whole, self.healthy = whole, healthy
        self.branches: list[Branch] = []
        self.onsets: list[float] = []
        self.folds: list[float] = []
        #: Where a branch ends or its stability changes. Another branch may pass there.
        self._junctions: list[tuple[Curves, _Row]] = []
        for curves in [healthy] * has_threshold(self.structure) + [whole]:
            found: list[list[Floats]] = []
            for seed in chain(self._seeds(curves), self._offshoots(curves)):
                if not any(curves.passes(curve, seed) for curve in found):
                    found.append(curves.through(seed))
                    self._add(curves, found[-1])

    def _seeds(self, curves: Curves) -> Iterator[Floats]:
        stable: dict[float, list[Floats]] = {share: [] for share in _SAMPLES}
        for share, points in stable.items():
            system = curves.system(share)
            for start in (top := system.from_above(), [_LOW * block for block in top]):
                for point in _solved(curves, start, share):
                    if all(curves.distance(point, other) > SAME for other in points):
                        points.append(point)
        if not any(stable.values()):
            raise ConvergenceError("No steady state was found. solvers.trajectory shows why.")
        # From the top, a part of the network that dies out leads on to a stable state.
        seeds = sorted((x for each in stable.values() for x in each), key=lambda x: -x[:-1].sum())
        yield from (seed for seed in seeds if self._belongs(curves, seed))
        for first, second in (x for end in (0, 1) for x in combinations(stable[end], 2)):
            for way in _BETWEEN:
                seed = curves.corrected(second + way * (first - second))
                if seed is not None and self._belongs(curves, seed):
                    yield seed

    def _offshoots(self, curves: Curves) -> Iterator[Floats]:
        """The states beside each junction, also of the branches that these lead to."""
        for owner, row in self._junctions:
            for seed in self._beside(curves, owner, row):
                if self._belongs(curves, seed):
                    yield seed

    def _beside(self, curves: Curves, owner: Curves, row: _Row) -> Iterator[Floats]:
        """To either side: with what is absent there left out, and with a trace of everything."""
        by_state = dict(zip(owner.system(0.5).states, row.shares, strict=True))
        absent = np.zeros(len(self.weights))
        for share in np.clip(row.point[-1] + np.array([-_ASIDE, _ASIDE]), 0, 1):
            system = curves.system(share)
            here = system.independent(np.array([by_state.get(s, absent) for s in system.states]))
            if owner is curves and not all(map(np.any, curves.blocks(row.point))):
                plain = curves.corrected(np.append(row.point[:-1], share))
                yield from [] if plain is None else [plain]
            traced = [x + _ASIDE * (y - x) for x, y in zip(here, system.from_above(), strict=True)]
            yield from _solved(curves, traced, share)

    def _belongs(self, curves: Curves, point: Floats) -> bool:
        """A block that Newton's method has all but emptied marks a state of another branch."""
        faint = any(0 < block.max() < 1e-9 for block in curves.blocks(point))
        if curves is self.healthy or not has_threshold(self.structure):
            return not (faint and curves is self.healthy)
        return not faint and self._mean(curves, curves.shares(point), "infected") > 1e-9

    def _mean(self, curves: Curves, shares: Floats, what: str) -> float:
        members = np.isin(curves.system(0.5).states, getattr(self.structure, what))
        return float(members @ shares @ self.weights)

    def _add(self, curves: Curves, curve: list[Floats]) -> None:
        curve = curve[::-1] if curve[0][-1] > curve[-1][-1] else curve
        first, last = self._end(curves, *curve[:2]), self._end(curves, *curve[:-3:-1])
        ends = first + last
        self._junctions += [(curves, end) for end in ends]
        curve = [x for x in curve if all(curves.distance(x, e.point) > _NEAR_END for e in ends)]
        rows, marginal = list(first), True
        for n, point in enumerate(curve):
            rises = np.diff([x[-1] for x in curve[max(n - 1, 0) : n + 2]])
            if folds := len(rises) == 2 and rises.prod() < 0:
                point = curves.fold(*curve[n - 1 : n + 2])
                self.folds.append(point[-1])
            shares = curves.shares(point)
            row = _Row(point, shares, folds or curves.is_stable(point))
            if not (folds or marginal) and row.stable != rows[-1].stable:
                rows += (border := _border(curves, rows[-1], row))
                self._junctions.append((curves, (border or [row])[0]))
            rows.append(row)
            marginal = folds
        rows = list(self._invaded(rows + last)) if curves is self.healthy else rows + last
        infected, aware = (
            np.array([self._mean(curves, row.shares, what) for row in rows])
            for what in ("infected", "aware")
        )
        values, stable = np.array([x.point[-1] for x in rows]), np.array([x.stable for x in rows])
        self.branches.append(Branch(values, infected, aware, stable))

    def _end(self, curves: Curves, end: Floats, inner: Floats) -> list[_Row]:
        """The row of an end at which something dies out, and else none."""
        pairs = zip(curves.blocks(end), curves.blocks(inner), strict=True)
        gone = any(before.any() and not block.any() for block, before in pairs)
        if not gone or curves.distance(end, inner) > _NEAR_END:
            return []
        # The response to no infection at all can be another state than the limit, as in SAIS.
        shares = curves.shares(inner)
        if curves is self.whole and self._mean(curves, shares, "infected") < _NEAR_END:
            shares[np.isin(curves.system(0.5).states, self.structure.infected)] = 0
            self.onsets += [end[-1]] * has_threshold(self.structure)
        return [_Row(end, shares * (shares > 10 * SAME), True)]

    def _invaded(self, rows: list[_Row]) -> Iterator[_Row]:
        """The rows, unstable also where an infection grows, and with each onset among them."""
        curves = self.healthy

        def excess(point: Floats) -> float:
            return 1 - 2 / (1 + curves.system(point[-1]).growth(curves.blocks(point)))

        def onset(first: Floats, second: Floats) -> Floats:
            def at(way: float) -> Floats:
                if way in (0, 1):
                    return second if way else first
                return curves.required(first + way * (second - first), second - first)

            return at(brentq(lambda way: excess(at(way)), 0, 1, xtol=1e-12))

        grows = [row.stable and excess(row.point) > 0 for row in rows]
        for n, row in enumerate(rows):
            if n and grows[n] != grows[n - 1] and row.stable and rows[n - 1].stable:
                point = onset(rows[n - 1].point, row.point)
                if curves.is_stable(point):
                    self.onsets.append(point[-1])
                    marginal = _Row(point, curves.shares(point), True)
                    self._junctions.append((curves, marginal))
                    yield marginal
            yield row._replace(stable=row.stable and not grows[n])
