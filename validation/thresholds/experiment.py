"""One model on one network, with one parameter left free. Positions are its logarithm."""

from collections.abc import Iterable
from functools import cached_property
from math import ceil, exp, log, sqrt

import numpy as np
import sympy as sp

from ...common.arguments import Seed
from ...networks import Multiplex
from ...solvers.inputs.needs import warn_of_layers
from ...solvers.inputs.occupancy import membership
from ...solvers.inputs.period import period_of
from ...solvers.inputs.start import Given, Start
from ...theory.declaration.model import Model, require_parameter, warn_if_by_node
from ...theory.declaration.values import by_node
from ...theory.errors import MethodError, ModelError
from ..engines.binding import Binding, require_inputs
from ..engines.choice import Engine, new_engine, replica_groups
from ..engines.randomness import independent
from ..engines.threads import ThreadPool
from ..options import generator, positive_number
from .ranges import rates_out_of_range

#: The values that are tried side by side.
POINTS = 8
#: How far the search goes from its first guess, in factors of two.
_DOWN, _UP = 20, 11


def decay_periods(nodes: int) -> float:
    """Enough periods for a process a fifth below its threshold to die out."""
    return 5 * log(nodes + 1)


class Experiment:
    def __init__(
        self,
        model: Model,
        network: Multiplex,
        parameter: str,
        search: tuple[float, float] | None,
        pool: ThreadPool,
        rng: Seed,
        start: Given = None,
    ):
        require_inputs(model, network)
        require_parameter(model, parameter)
        warn_if_by_node(model, parameter)
        # Outbreaks count who has been infected, so a state such as the R of vaccination is split.
        model = model.acting(parameter)
        anyone = Start(model, network, ((model.structure.informed, 1.0),))
        model = (anyone if start is None else Start.of(model, network, start)).tracked
        self.model, self.network, self.parameter, self.pool = model, network, parameter, pool
        self.discrete = model.clock == "discrete"
        self.rng = generator(rng)
        self.infected = np.isin(model.states, model.structure.carriers).astype(np.int32)
        self.aware = membership(model, "aware").astype(np.int32)
        self.range_given = search is not None
        if search is None:
            self.guess = self._first_guess()
            self.limits = (self._limit(0.5, _DOWN), self._limit(2.0, _UP))
        else:
            self.limits = self._checked(search)
            self.guess = sqrt(self.limits[0] * self.limits[1])
        self.low, self.high = map(log, self.limits)
        warn_of_layers(model, network)

    def binding(self, position: float) -> Binding:
        return self._bound(float(np.clip(exp(position), *self.limits)))

    def grid(self, low: float, high: float, points: int = POINTS) -> np.ndarray:
        return np.linspace(max(low, self.low), min(high, self.high), points)

    def time(self, periods: float, position: float) -> float:
        """So many infectious periods, as a time or a whole number of steps."""
        time = periods * self.binding(position).infectious_period
        return max(1, round(time)) if self.discrete else time

    def spacing(self, periods: float, position: float) -> float:
        """The same in whole cycles, so that runs are always sampled in the same phase."""
        time = self.time(periods, position)
        return time if self.cycle is None else ceil(time / self.cycle) * self.cycle

    @cached_property
    def cycle(self) -> float | None:
        """The time after which the rates and the layers repeat; None if they never change."""
        model = self.model.bind(**{self.parameter: None})
        remedy = 'Or use simulate, or protocol="survival" with a duration.'
        found = period_of(model, self.network, {}, remedy)
        return round(found) if found and self.discrete else found

    def start(self, infected: float | None, aware: float) -> Start:
        return Start.of(
            self.model,
            self.network,
            None,
            infected,
            aware if self.model.structure.informed else 0.0,
        )

    def groups(
        self, positions: Iterable[float], replicas: int
    ) -> list[tuple[list[Binding], np.random.Generator]]:
        """The replicas, position by position, in groups with a generator each."""
        found = replica_groups([self.binding(position) for position in positions], replicas)
        return list(zip(found, independent(self.rng, len(found)), strict=True))

    def check_interrupt(self, _: float) -> None:
        """A `Tick` that hears Ctrl-C, and moves no bar."""
        self.pool.tick(0)

    def still_infected(
        self, positions: np.ndarray, replicas: int, start: Start, time: float
    ) -> np.ndarray:
        return self._final_counts(positions, replicas, start, time, self.infected)

    def _final_counts(
        self, positions: np.ndarray, replicas: int, start: Start, time: float, of: np.ndarray
    ) -> np.ndarray:
        """[position, replica]: the nodes in the states `of` after a plain run.

        A run stops early once there are none.
        """
        spacing, samples = (1, int(time)) if self.discrete else (time / 16, 16)
        pieces = np.diff(np.linspace(0, samples, min(samples, 16) + 1).astype(int)).tolist()

        def run(task: tuple[list[Binding], np.random.Generator]) -> np.ndarray:
            engine: Engine = new_engine(task[0], start, task[1])
            for piece in pieces:
                found = engine.advance(1, piece * spacing, self.pool.tick)[0] @ of
                if not found.any():
                    break
            return found

        self.pool.expect(len(positions) * replicas * len(pieces))
        found = list(self.pool.map(run, self.groups(positions, replicas)))
        return np.concatenate(found).reshape(len(positions), replicas)

    def awareness_persists(self, position: float, aware: float) -> bool:
        """Whether, with no disease, awareness outlasts a long run in most replicas."""
        if not (self.model.structure.informed and aware):
            return False
        binding, declared = self.binding(position), self.model.structure
        stay = binding.stay(tuple(s for s in declared.disease_free if s in declared.aware))
        period = binding.infectious_period
        time = self.decay_periods * min(stay or period, 100 * period)
        time = max(1, round(time)) if self.discrete else time
        start = self.start(0, aware)
        found = self._final_counts(np.array([position]), 7, start, time, self.aware)
        return bool(np.mean(found > 0) > 0.5)

    @property
    def decay_periods(self) -> float:
        return decay_periods(len(self.network))

    def _bound(self, value: float) -> Binding:
        return Binding.of(self.model.bind(**{self.parameter: value}), self.network)

    def _allows(self, value: float) -> bool:
        try:
            invalid = rates_out_of_range(self._bound(value), self.parameter, self._times)
        except ModelError:
            return False
        return invalid <= self._unreachable

    @cached_property
    def _times(self) -> np.ndarray:
        """Those at which a rate is tried: over one cycle, or else over a run of default length."""
        try:
            length = self.cycle or 1
        except MethodError:
            length = 1000
        times = np.linspace(0, length, 401)
        return np.unique(times.round()) if self.discrete else times

    @cached_property
    def _unreachable(self) -> float:
        """The rates that are out of range whatever the value, so that no valid run meets them."""
        try:
            return rates_out_of_range(self._bound(1e-12), self.parameter, self._times)
        except ModelError:
            return 0

    def _first_guess(self) -> float:
        """A value of the right order: for an infection rate, one infection by each case."""
        given = self.model.values.get(self.parameter, 0)
        first = 0.5 if by_node(given) or given <= 0 else float(given)
        allowed = next((v for v in first / 4.0 ** np.arange(16) if self._allows(v)), first)
        binding = self._bound(allowed)
        symbol, infections = sp.Symbol(self.parameter), self.model.structure.infections
        if all(any(symbol in c.rate.free_symbols for c in move.causes) for move in infections):
            causes = (c for move in infections for c in move.causes if c.rate.has(symbol))
            contacts = max(map(binding.reach, causes), default=1) or 1
            natural = 1 / (binding.infectious_period * contacts)
            return next((v for v in natural / 4.0 ** np.arange(16) if self._allows(v)), allowed)
        return allowed

    def _limit(self, factor: float, steps: int) -> float:
        """The furthest value in one direction at which every rate and probability is in range."""
        inside, outside = self.guess, self.guess * factor**steps
        if self._allows(outside):
            return outside
        passes_one = (inside - 1) * (outside - 1) <= 0
        if passes_one and self._allows(1) and not self._allows(factor**1e-6):
            return 1.0
        for _ in range(24):
            middle = sqrt(inside * outside)
            inside, outside = (middle, outside) if self._allows(middle) else (inside, middle)
        return inside

    def _checked(self, search: tuple[float, float]) -> tuple[float, float]:
        if np.shape(search) != (2,):
            raise ModelError(f"search must be a pair (low, high), not {search!r}.")
        low, high = (positive_number("Each end of search", end) for end in search)
        if low >= high:
            raise ModelError(f"search must be (low, high) with low below high, not {search!r}.")
        self._bound(low), self._bound(high)
        return low, high
