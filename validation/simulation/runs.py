"""`simulate`: run a declaration on a network, alone or beside other values of its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from math import ceil
from numbers import Real
from typing import Any

import numpy as np

from ...common.batching import declare_batched
from ...networks import Multiplex
from ...theory.declaration.model import Model
from ...theory.errors import ModelError
from ..engines.binding import Binding, starting_states
from ..engines.choice import new_engine, replica_groups
from ..engines.discrete.kernel import LANES
from ..engines.randomness import independent
from ..engines.threads import ThreadPool, Tick
from ..options import generator, length_of_time, whole_number
from .result import Simulation

#: A longer time series is thinned to this many points. The averages still use every sample.
_MOST_TIMES = 2000


def simulate(
    model: Model,
    network: Multiplex,
    *,
    duration: float | None = None,
    replicas: int | None = None,
    infected: float = 0.2,
    aware: float = 0.0,
    burn_in: float | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    rng: Any = None,
) -> Simulation:
    """Run independent replicas of a model, and average them over the time after `burn_in`.

    duration: steps, or time. By default 100 infectious periods, but 1,000 to 100,000 steps.
    replicas: by default 64 in discrete time, where they cost little more than one, and else 8.
    infected, aware: the share of the nodes infected at the start, and of the others that are
        aware. Each replica picks its own nodes.
    burn_in: the time left out of the averages; by default the first half.
    workers: threads; by default one for each core. The numbers do not depend on it.
    progress: whether to show a bar; by default on a terminal, once the work has lasted a while.

    A replica in which the disease dies out stays so, and counts as 0 infected.
    """
    (result,) = simulate_batch(
        [model],
        network,
        [rng],
        duration=duration,
        replicas=replicas,
        infected=infected,
        aware=aware,
        burn_in=burn_in,
        workers=workers,
        progress=progress,
    )
    return result


def simulate_batch(
    models: Sequence[Model],
    network: Multiplex,
    rngs: Sequence[Any],
    *,
    duration: float | None = None,
    replicas: int | None = None,
    infected: float = 0.2,
    aware: float = 0.0,
    burn_in: float | None = None,
    workers: int | None = 1,
    progress: bool | None = False,
) -> list[Simulation]:
    """`simulate` for several bindings of one model, side by side. Each draw depends on all."""
    bindings = [Binding.of(model, network) for model in models]
    if len({model.structure for model in models}) != 1 or len(rngs) != len(models):
        raise ModelError("A batch needs bindings of one model, at least one, and an rng for each.")
    replicas = _replicas(models[0], replicas)
    start = starting_states(models[0], len(network), infected, aware)
    schedule = _Schedule.of(bindings, duration, burn_in)
    groups = replica_groups(bindings, replicas)
    entropy = [int(word) for r in rngs for word in generator(r).integers(2**63, size=2)]
    records: dict[Binding, _Record] = {}
    with ThreadPool(workers, progress, "simulating") as pool:
        pool.expect(len(bindings) * replicas * schedule.samples)
        tasks = zip(groups, independent(entropy, len(groups)), strict=True)
        for found in pool.map(lambda task: _run(*task, start, schedule, pool.tick), tasks):
            for binding, record in found.items():
                if records.setdefault(binding, record) is not record:
                    records[binding].extend(record)
    return [_result(binding, records[binding], schedule) for binding in bindings]


def batch_size(model: Model, *, replicas: int | None = None, **_: Any) -> int:
    """The fewest bindings whose replicas fill nine tenths of the engine's lanes."""
    each = _replicas(model, replicas)
    if model.clock == "continuous":
        return 1
    filling = next(n for n in count(1) if n * each >= 0.9 * LANES * ceil(n * each / LANES))
    return max(filling, LANES // each)


declare_batched(simulate, simulate_batch, batch_size)


@dataclass(frozen=True)
class _Schedule:
    """Samples 1 to `samples` are `spacing` apart; the first `skipped` are not averaged."""

    samples: int
    spacing: float
    skipped: int

    @classmethod
    def of(cls, bindings: list[Binding], duration: Any, burn_in: Any) -> "_Schedule":
        clock, period = bindings[0].model.clock, max(b.infectious_period for b in bindings)
        if duration is None:
            duration = max(binding.default_duration for binding in bindings)
        duration = length_of_time("duration", duration, clock)
        burn_in = duration / 2 if burn_in is None else burn_in
        if not (isinstance(burn_in, Real) and 0 <= float(burn_in) < duration):
            raise ModelError(
                f"burn_in must be at least 0 and below the duration, {duration:g}, not {burn_in!r}."
            )
        samples = int(duration) if clock == "discrete" else 200 * ceil(duration / period / 200)
        spacing = duration / samples
        return cls(samples, spacing, min(int(float(burn_in) / spacing + 1e-9), samples - 1))

    @property
    def kept(self) -> np.ndarray:
        """The samples that make up the time series."""
        return np.append(np.arange(0, self.samples, ceil(self.samples / _MOST_TIMES)), self.samples)


@dataclass
class _Record:
    """What some replicas of one binding did."""

    counts: list[np.ndarray]
    sums: list[np.ndarray]
    tally: np.ndarray
    events: int | None

    def extend(self, other: "_Record") -> None:
        self.counts += other.counts
        self.sums += other.sums
        self.tally += other.tally
        if self.events is not None and other.events is not None:
            self.events += other.events


def _run(
    group: list[Binding], rng: np.random.Generator, start: np.ndarray, plan: _Schedule, tick: Tick
) -> dict[Binding, _Record]:
    engine, kept = new_engine(group, start, rng), plan.kept
    at_first = np.bincount(start, minlength=len(group[0].model.states)).astype(np.int32)
    series = [np.tile(at_first, (1, len(group), 1))]
    sums, done = np.zeros(series[0].shape[1:], np.int64), 0
    while done < plan.samples:
        measuring = done >= plan.skipped
        end = min(done + _MOST_TIMES, plan.samples if measuring else plan.skipped)
        counts = engine.advance(end - done, plan.spacing, tick, tally=measuring)
        series.append(counts[kept[(kept > done) & (kept <= end)] - done - 1])
        if measuring:
            sums += counts.sum(axis=0)
        done = end
    counts, records = np.concatenate(series), {}
    for binding, tally in engine.tallies().items():
        own = slice(group.index(binding), group.index(binding) + group.count(binding))
        records[binding] = _Record([counts[:, own]], [sums[own]], tally, engine.events)
    return records


def _result(binding: Binding, record: _Record, schedule: _Schedule) -> Simulation:
    sums, measured = np.concatenate(record.sums), schedule.samples - schedule.skipped
    looks = len(sums) * measured
    return Simulation(
        binding.model,
        binding.network,
        np.vstack([looks - record.tally.sum(axis=0), record.tally]).T / looks,
        schedule.kept * schedule.spacing,
        np.concatenate(record.counts, axis=1),
        sums / (measured * len(binding.network)),
        schedule.skipped * schedule.spacing,
        record.events,
    )


def _replicas(model: Model, replicas: int | None) -> int:
    if replicas is None:
        return LANES if model.clock == "discrete" else 8
    return whole_number("replicas", replicas)
