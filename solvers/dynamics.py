"""Following a method's equations through time, and on to where they settle.

The algorithms are those of `numerics.integration` and `numerics.attractors`. This module tells them
what a model knows: which shares can grow again from a trace, and when a rate jumps.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import cast

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from ..theory.declaration.acts import act_of
from ..theory.declaration.observables import time as clock
from ..theory.declaration.structure import Structure, reachable, silent_without, watched
from ..theory.declaration.timing import periods, switches
from .methods.base import BlockSystem, SiteSystem, System
from .numerics.arrays import Floats
from .numerics.attractors import MOST_STEPS, Dynamics, Motion, attractor, distance, forced_attractor
from .numerics.compile import compiled
from .numerics.integration import integrate
from .numerics.tolerances import CYCLE_MEAN, EXTINCT
from .sliding import guarded
from .stability import stability_of

#: A rate that depends on the time is sampled this often, to find its jumps.
_SAMPLES = 4096


def follow(system: System, point: Floats, times: Floats) -> Iterator[Floats]:
    """The point at each of the rising `times`, of which the first is now."""
    return _Epidemic(system).follow(point, times)


def settle(
    system: System,
    start: Floats,
    polish: Callable[[Floats], Floats | None] | None = None,
    now: float = 0.0,
) -> tuple[Floats, float]:
    """A point of the cycle that the dynamics reach, and its period: 1 if they come to rest.

    The rates must be constant from `now` on. `polish` solves for the state at rest near a point.
    """
    epidemic = _Epidemic(system)
    if polish is None or not epidemic.recurrent:
        return attractor(epidemic, start, None, now)

    def approached(point: Floats, rests: bool) -> Floats | None:
        exact = polish(point)
        if exact is None or not epidemic.forgets_its_path(exact):
            return None
        # A point that still moves may be on the slow part of a cycle around an unstable state.
        return exact if rests or stability_of(system, exact).stable else None

    return attractor(epidemic, start, approached, now)


def settle_driven(
    system: System, point: Floats, period: float, now: float = 0.0
) -> tuple[Floats, float, float]:
    """Under rates that repeat: a point of the cycle reached, its length, and the time then."""
    return forced_attractor(_Epidemic(system), point, period, now)


def mean_over_cycle(system: System, point: Floats, period: float, now: float = 0.0) -> Floats:
    """Each state's share by site, averaged over one turn by the trapezoidal rule."""
    if system.structure.clock == "discrete":
        counts = [round(period)]
    else:
        # A cycle of the equations' own can be one short outbreak in a long wait.
        counts = [2**8] if periods(system.structure) else [2**8, 2**12, 2**16]
    for count in counts:
        # The even and the odd samples are summed apart, so that they can check each other.
        sums = np.zeros((2, *system.occupancy(point).shape))
        for n, each in enumerate(follow(system, point, now + np.arange(count) * (period / count))):
            sums[n % 2] += system.occupancy(each)
        if distance(*sums) < CYCLE_MEAN * count:
            break
    return sums.sum(axis=0) / count


def is_only_rest(system: System, shares: Floats, reached: bool = False) -> bool:
    """Whether a node forgets its start, in surroundings with these shares.

    If not, as in SAIS once the disease has gone, there are many states at rest, and only time
    tells which is reached. With `reached`, only starts in the first state count.
    """
    structure = system.structure
    present = {s for s, share in zip(system.states, shares, strict=True) if share.max() > EXTINCT}
    absent = frozenset(structure.states) - present
    moves = [
        move
        for move in structure.transitions
        if any(
            not silent_without(cause, absent) and (value.varying or np.any(value.rate))
            for cause in move.causes
            for value in [system.values[cause]]
        )
    ]
    starts = reachable(structure.states[:1], moves) if reached else system.states
    return bool(set.intersection(*(reachable([state], moves) for state in starts)))


def jumps(system: System, start: float, end: float) -> list[float]:
    """The times between two at which a rate jumps or has a corner."""
    constants = {s: x for value in system.values.values() for s, x in value.constants.items()}
    numbers = {symbol: sp.Float(x) for symbol, x in constants.items() if not np.ndim(x)}
    grid, found = np.linspace(start, end, _SAMPLES), set()
    for switch in switches(system.structure, numbers):
        function = compiled((switch,))

        def at(time: float, function: Callable = function) -> float:
            return function({clock: time})[0]

        signs = at(grid) > 0  # type: ignore[arg-type]
        changes = np.flatnonzero(np.diff(signs))
        found |= {round(brentq(at, grid[n], grid[n + 1], xtol=1e-14), 12) for n in changes}
    return sorted(found)


class _Epidemic(Dynamics):
    def __init__(self, system: System):
        structure = system.structure
        super().__init__(system.advance, structure.clock == "discrete")
        self._system = system
        self.recurrent = structure.endemic or set(system.states).isdisjoint(structure.carriers)
        # The slowest spontaneous transition then happens about once in four.
        causes = [cause for cause in structure.causes if act_of(cause).spontaneous]
        rates = (system.values[cause].typical for cause in causes or structure.causes)
        self.time_scale = 0.25 / min((rate for rate in rates if rate > 0), default=1)

    def means(self, point: Floats) -> Floats:
        return self._system.occupancy(point).mean(axis=1)

    def amplitudes(self, point: Floats) -> Floats:
        """The largest chance of being infected, and of being in each set of states that acts."""
        system = self._system
        return (_acting_sets(system.structure, system.states) @ system.occupancy(point)).max(axis=1)

    def forgets_its_path(self, point: Floats) -> bool:
        return is_only_rest(self._system, self._system.occupancy(point))

    def integrated(
        self, motion: Motion, point: Floats, times: Floats, at_the_end: bool = False
    ) -> Iterator[Floats]:
        """With `at_the_end`, the rates are constant, and the steps are limited."""
        system, shape = self._system, point.shape
        by_site = hasattr(system, "site_jacobians") and not self.discrete
        if by_site and (one := cast(SiteSystem, system).one_for_all(point)):
            for shares in _Epidemic(one).integrated(one.advance, point[:, :1], times, at_the_end):
                yield np.repeat(shares, shape[1], axis=1)
            return

        def derivative(time: float, flat: Floats) -> Floats:
            return motion(flat.reshape(shape), time).ravel()

        def blocks(time: float, flat: Floats) -> list[Floats]:
            return cast(BlockSystem, system).block_jacobians(flat.reshape(shape), time)

        def least_amplitude(flat: Floats) -> float:
            found = self.amplitudes(flat.reshape(shape))
            return found[found > 0].min(initial=1.0)

        cuts, longest = [], np.inf
        if clock in system.structure.observables and not at_the_end:
            cuts = jumps(system, times[0], times[-1])
            # Steps grow long while nothing happens, and could pass over a pulse. A wave has none.
            longest = (times[-1] - times[0]) / (256 if periods(system.structure) is None else 4)
        for flat in integrate(
            guarded(derivative, system.structure, self.time_scale),
            point.ravel(),
            times,
            least_amplitude,
            cuts,
            longest,
            most_steps=MOST_STEPS // 4 if at_the_end else np.inf,
            blocks=blocks if getattr(system, "has_blocks", False) and not self.discrete else None,
            at_the_end=at_the_end,
        ):
            yield flat.reshape(shape)


@cache
def _acting_sets(structure: Structure, states: tuple[str, ...]) -> Floats:
    sets = dict.fromkeys([structure.carriers, *filter(None, map(watched, structure.causes))])
    return np.array([[state in each for state in states] for each in sets], float)
