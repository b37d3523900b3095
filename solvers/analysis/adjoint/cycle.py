"""The adjoint of a cycle, under rates or layers that repeat.

A change of the shares at one time changes the result by λᵀ dp. The weights λ run backwards through
the transposed equations, and repeat with the cycle, which is one linear system. In continuous time
these are the transposed steps of a Runge-Kutta method, whose stages are the instants.

For the threshold, an infinitesimal infection rides on the disease-free cycle. Its shape is the
leading eigenvector of one turn, and its weights are the left one.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TypeVar

import numpy as np
import sympy as sp

from ....common import progress
from ....theory.errors import MethodError
from ...dynamics import jumps
from ...methods.mean_field.linear import Linearised, linearised
from ...methods.mean_field.system import Fields, MeanField
from ...numerics.arrays import Array, Floats, Integers
from ...numerics.integration import adaptive_steps, step, timed_step
from ...numerics.markov import INFINITESIMAL
from ...numerics.perron import perron
from ...numerics.tolerances import COMPLEX_STEP
from .gradient import solved
from .instant import Instant, Part

#: The most instants times causes times links. Each keeps a few numbers, so this is about 2 GB.
_MOST_LINKS = 5e7
#: A step is at most this many times the shortest stay in a state, well within its stability.
_LONGEST = 1.5

Stage = TypeVar("Stage")


def of_prevalence(start: Instant, period: float) -> list[Part]:
    """Of the mean over the cycle through `start`."""
    system, size = start.system, start.shares.shape[1]
    times = _times(start, period, lambda *_: np.zeros((1, size)), 1)
    turn = _Turn(system, start.shares, times)
    infected = np.isin(system.states, system.structure.infected)[:, None] / (size * period)
    return turn.parts(np.zeros_like(start.shares), np.arange(1, len(system.states)), infected)


def of_growth(start: Instant, period: float, whole: MeanField) -> list[Part]:
    """`start` is of the healthy system, and `whole` has all states."""
    healthy, size = start.system, start.shares.shape[1]

    def linear(shares: Floats, time: float) -> Linearised:
        return linearised(healthy, healthy.messages(shares), shares, time)

    ill = [whole.states.index(state) for state in linear(start.shares, start.time).infected]
    well = [whole.states.index(state) for state in healthy.states]
    times = _times(start, period, lambda p, t, x: linear(p, t).advance(x), len(ill))
    steps = list(_staged(healthy, start.shares, times, linear))

    def onward(flat: Floats) -> Floats:
        amounts = flat.reshape(len(ill), size)
        for length, stages in steps:
            if stages[0].continuous:
                amounts = step(lambda n, x, at=stages: at[n].advance(x), amounts, length)  # type: ignore[misc]
            else:
                amounts = stages[0].advance(amounts)
        return amounts.ravel()

    seeded = np.zeros((len(whole.states), size))
    seeded[well] = start.shares
    seeded[ill] = INFINITESIMAL * perron(onward, len(ill) * size)[1].reshape(-1, size)
    turn = _Turn(whole, seeded, times)

    def embedded(flat: Floats) -> Floats:
        weights = np.zeros_like(seeded)
        weights[ill] = flat.reshape(-1, size)
        return weights

    left = perron(lambda flat: turn.back(embedded(flat))[ill].ravel(), len(ill) * size)[1]
    return turn.parts(embedded(left), np.array(well[1:], int))


class _Transposed:
    """The transposed derivative of the shares' change, at one instant."""

    def __init__(self, instant: Instant):
        system, self.instant = instant.system, instant
        self._moves = _moves(instant, instant.fields).real.copy()
        #: For each field, by state and node: the derivative of the change in it.
        self._of_fields = {}
        for field in instant.movable(system.program.own_moves.values()):
            slopes = _moves(instant, instant.stepped(field, COMPLEX_STEP)).imag / COMPLEX_STEP
            self._of_fields[field] = np.einsum("sn,stn->tn", instant.shares, slopes)

    def by_field(self, weights: Floats) -> dict[sp.Symbol, Floats]:
        return {x: np.einsum("sn,sn->n", each, weights) for x, each in self._of_fields.items()}

    def __call__(self, weights: Floats) -> Floats:
        found, index = (
            np.einsum("stn,tn->sn", self._moves, weights),
            self.instant.system.states.index,
        )
        for by, each in self.instant.fields.by_set_of_states(self.by_field(weights)).items():
            found[list(map(index, by))] += each
        return found


def _moves(instant: Instant, fields: Fields) -> Array:
    """[source, target, node]: a node's own moves, less those out of a state on the diagonal."""
    system, index = instant.system, instant.system.states.index
    found = np.zeros((len(system.states), *instant.shares.shape), complex)
    for (source, target), move in system.numbers(system.program.own_moves, fields).items():
        if source != target:
            found[index(source), index(target)] += move
            found[index(source), index(source)] -= move
    return found


class _Turn:
    """One turn of a cycle, to be run backwards."""

    def __init__(self, system: MeanField, point: Floats, times: list[float]):
        from scipy.integrate import DOP853

        # A discrete step is one of Euler's, of length 1.
        euler = np.zeros((1, 1)), np.ones(1)
        self._tableau = euler if system.structure.clock == "discrete" else (DOP853.A, DOP853.B)
        self._instants = (len(times) - 1) * len(self._tableau[1])
        links = point.size + sum(system.mixing.degree(x).sum() for x in system.structure.layers)
        if self._instants * len(system.structure.causes) * links > _MOST_LINKS:
            raise MethodError(
                f"The derivatives by node and by edge need this network at {self._instants:,} "
                "times of its cycle, which is too much memory. Use a smaller network."
            )

        def transposed(shares: Floats, time: float) -> _Transposed:
            return _Transposed(Instant(system, shares, time))

        self._steps = list(_staged(system, point, times, transposed))

    def back(
        self, weights: Floats, source: Floats | float = 0.0, parts: list[Part] | None = None
    ) -> Floats:
        """The weights one turn earlier. `source` is the result's derivative per unit of time."""
        between, final = self._tableau
        progress.step("weights", float(np.abs(weights).max()))
        for length, stages in reversed(self._steps):
            added = np.zeros((len(stages), *weights.shape))
            for n, stage in reversed(list(enumerate(stages))):
                own = length * (final[n] * weights + np.tensordot(between[:, n], added, 1))
                added[n] = stage(own) + length * final[n] * source
                if parts is not None:
                    parts.append((stage.instant, stage.by_field(own)))
            weights = weights + added.sum(axis=0)
        return weights

    def parts(self, given: Floats, rows: Integers, source: Floats | float = 0.0) -> list[Part]:
        """With the weights of these rows such that they repeat.

        A node's shares add up to 1, so weights count only against that of the first state.
        """

        def back(own: Floats, others: Floats, source: Floats | float = 0.0) -> Floats:
            weights = others.copy()
            weights[rows] = own
            weights = self.back(weights, source)
            return weights[rows] - weights[0]

        first = back(given[rows], given, source)
        weights = given.copy()
        weights[rows] = solved(lambda own: back(own, 0 * given), first)
        found: list[Part] = []
        self.back(weights, source, found)
        return found


def _times(
    start: Instant, period: float, change: Callable[[Floats, float, Floats], Floats], rows: int
) -> list[float]:
    """The ends of steps that are accurate for the cycle, and for amounts with this `change`."""
    system, now, own = start.system, start.time, len(start.shares)
    if system.structure.clock == "discrete":
        return list(range(round(now), round(now + period) + 1))

    def derivative(time: float, both: Floats) -> Floats:
        shares = np.maximum(both[:own], 0)
        return np.vstack([system.advance(shares, time), change(shares, time, both[own:])])

    def leaving(time: float) -> float:
        fields = Instant(system, start.shares, time).fields
        return float(np.max(sum(system.numbers(system.program.moves, fields).values())))

    longest = 1 / max(4 / period, *(leaving(t) / _LONGEST for t in now + period * np.arange(8) / 8))
    cuts = [time for time in jumps(system, now, now + period) if now < time < now + period]
    times, both = [now], np.vstack([start.shares, np.ones((rows, start.shares.shape[1]))])
    for begin, end in pairwise([now, *cuts, now + period]):
        ends, both = adaptive_steps(derivative, both, begin, end, longest, slice(own, None))
        times += ends
    return times


def _staged(
    system: MeanField, point: Floats, times: list[float], make: Callable[[Floats, float], Stage]
) -> Iterator[tuple[float, list[Stage]]]:
    """The length of each step, and what `make` gives for the shares and the time of its stages."""
    for start, end in pairwise(times):
        stages: list[Stage] = []

        def advance(time: float, shares: Floats, stages: list[Stage] = stages) -> Floats:
            stages.append(make(shares := np.maximum(shares, 0), time))
            return system.advance(shares, time)

        discrete = system.structure.clock == "discrete"
        point = advance(start, point) if discrete else timed_step(advance, point, start, end)
        yield end - start, stages
