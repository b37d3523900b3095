"""`simulate`: run a declaration on a network, alone or beside other values of its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from math import ceil

import numpy as np
import psutil

from ...common.arguments import Seed
from ...common.batching import declare_batched
from ...networks import Multiplex
from ...solvers.inputs.needs import warn_of_layers
from ...solvers.inputs.occupancy import after_infection
from ...solvers.inputs.start import Given, Start
from ...theory.declaration.model import Model
from ...theory.errors import ModelError
from ..engines.binding import Binding, require_inputs
from ..engines.changes import Changes
from ..engines.choice import Engine, engine_for, new_engine, replica_groups
from ..engines.discrete.census import LANES
from ..engines.randomness import independent
from ..engines.threads import ThreadPool, Tick
from ..options import generator, whole_number
from .record import EventBudget, Record
from .result import Simulation
from .schedule import Schedule


def simulate(
    model: Model,
    network: Multiplex,
    *,
    duration: float | None = None,
    replicas: int | None = None,
    start: Given = None,
    infected: float | None = None,
    aware: float = 0.0,
    burn_in: float | None = None,
    points: int | None = None,
    record: bool = False,
    workers: int | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> Simulation:
    """Run independent replicas of a model, and average them over the time after `burn_in`.

    A replica in which the disease dies out stays so, and counts as 0 infected.

    Parameters
    ----------
    model : Model
        With a value for every parameter.
    network : Multiplex
    duration : float, optional
        Steps, or time. By default 100 infectious periods, but 1,000 to 100,000 steps.
    replicas : int, optional
        By default 64 in discrete time, where they cost little more than one, and else 8; or as
        many as the simulation that `start` goes on from.
    start : dict or result, optional
        For some states, a share of the nodes or a list of their labels; the rest begin in the
        first state. Or an earlier result, to go on from its last states and its time.
    infected, aware : float, optional
        In place of `start`: the share of the nodes infected at the start, by default 0.2, and
        that of the others who are aware. Each replica picks its own nodes.
    burn_in : float, optional
        The time left out of the averages; by default the first half.
    points : int, optional
        The evenly spaced times of the time series, both ends included. By default they are closer
        together where an outbreak may peak.
    record : bool
        Whether to keep every change of state, for `.history`. It changes no random number.
    workers : int, optional
        Threads; by default one for each core. The numbers do not depend on it.
    progress : bool, optional
        Whether to show a bar; by default on a terminal, once the work has lasted a while.
    rng : int or Generator, optional

    Returns
    -------
    Simulation

    Examples
    --------
    >>> from betac import networks, theory, validation
    >>> ring = networks.Multiplex.identical(networks.ring(10))
    >>> certain = theory.models.sis(beta=1, mu=0)
    >>> validation.simulate(certain, ring, start={"I": [0]}, duration=3).series().round(1)
    array([0.1, 0.3, 0.5, 0.7])
    """
    (result,) = simulate_batch(
        [model],
        network,
        [rng],
        duration=duration,
        replicas=replicas,
        start=start,
        infected=infected,
        aware=aware,
        burn_in=burn_in,
        points=points,
        record=record,
        workers=workers,
        progress=progress,
    )
    return result


def simulate_batch(
    models: Sequence[Model],
    network: Multiplex,
    rngs: Sequence[Seed],
    *,
    duration: float | None = None,
    replicas: int | None = None,
    start: Given = None,
    infected: float | None = None,
    aware: float = 0.0,
    burn_in: float | None = None,
    points: int | None = None,
    record: bool = False,
    workers: int | None = 1,
    progress: bool | None = False,
) -> list[Simulation]:
    """`simulate` for several bindings of one model, side by side. Each draw depends on all."""
    for model in models:
        require_inputs(model, network)
    if len({model.structure for model in models}) != 1 or len(rngs) != len(models):
        raise ModelError("A batch needs bindings of one model, at least one, and an rng for each.")
    if not isinstance(record, bool | np.bool_):
        raise ModelError(f"record is True or False, not {record!r}.")
    given = Start.of(models[0], network, start, infected, aware)
    starts = {}
    for model in models:
        own = replace(given, model=model.acting())
        starts[Binding.of(own.tracked, network)] = own
    warn_of_layers(models[0], network)
    replicas = _replicas(models[0], replicas, start)
    schedule = Schedule.of(list(starts), duration, burn_in, points)
    _require_memory(replicas, starts, len(network), schedule)
    tasks = _tasks(starts, replicas)
    entropy = [int(word) for r in rngs for word in generator(r).integers(2**63, size=2)]
    *generators, spare = independent(entropy, len(tasks) + 1)
    parts: dict[Binding, list[_Part]] = {binding: [] for binding in starts}
    budget = EventBudget() if record else None
    with ThreadPool(workers, progress, "simulating") as pool:
        if budget:
            _check_record_size(tasks[0], spare, schedule, budget.share(len(starts) * replicas))
        pool.expect(len(starts) * replicas * schedule.kept[-1])
        for found in pool.map(
            lambda task: _run(*task, schedule, budget, pool.tick),
            zip(tasks, generators, strict=True),
        ):
            for binding, part in found.items():
                if parts[binding]:  # One tally is enough, and spares memory.
                    parts[binding][0].tally[:] += part.tally
                    part = replace(part, tally=parts[binding][0].tally)
                parts[binding].append(part)
    return [
        _result(
            model, network, starts[binding], parts[binding], schedule, spare if record else None
        )
        for model, binding in zip(models, starts, strict=True)
    ]


def batch_size(
    model: Model, *, replicas: int | None = None, start: Given = None, **_: object
) -> int:
    """The fewest bindings whose replicas fill nine tenths of the engine's lanes."""
    each = _replicas(model, replicas, start)
    if model.clock == "continuous":
        return 1
    filling = next(n for n in count(1) if n * each >= 0.9 * LANES * ceil(n * each / LANES))
    return max(filling, LANES // each)


declare_batched(simulate, simulate_batch, batch_size)


@dataclass(frozen=True)
class _Task:
    """The binding of each replica of one engine, and that replica's number in its result."""

    group: list[Binding]
    numbers: list[int]
    start: Start

    def engine(self, rng: np.random.Generator) -> Engine:
        return new_engine(self.group, self.start, rng, self.numbers)


@dataclass(frozen=True)
class _Part:
    """What some replicas of one binding did. States are those of the tracked model."""

    counts: np.ndarray
    sums: np.ndarray
    tally: np.ndarray
    events: int | None
    first: np.ndarray | None
    last: np.ndarray
    changes: list[Changes]


def _require_memory(
    replicas: int, starts: dict[Binding, Start], nodes: int, schedule: Schedule
) -> None:
    """A replica keeps a byte for each node and four for each count, and joining copies them."""
    counts = len(schedule.times) * sum(len(binding.model.states) for binding in starts)
    most = psutil.virtual_memory().total // (2 * (len(starts) * nodes + 4 * counts))
    if replicas > most:
        raise ModelError(
            f"replicas={replicas:,} is too many. Each keeps its last states and its time series, "
            f"and this machine's memory holds at most {most:,} of these. Give fewer replicas."
        )


def _tasks(starts: dict[Binding, Start], replicas: int) -> list[_Task]:
    """Bindings share an engine unless their values change which states must be told apart."""
    alike: dict[object, list[Binding]] = {}
    for binding in starts:
        alike.setdefault(binding.model.structure, []).append(binding)
    tasks, numbers = [], {binding: count() for binding in starts}
    for bindings in alike.values():
        engine_for(bindings)
        for group in replica_groups(bindings, replicas):
            tasks.append(_Task(group, [next(numbers[b]) for b in group], starts[group[0]]))
    return tasks


def _check_record_size(
    task: _Task, rng: np.random.Generator, schedule: Schedule, share: EventBudget
) -> None:
    """Refuse a record that would be too large, by counting the events of one replica."""
    engine = _Task(task.group[:1], task.numbers[:1], task.start).engine(rng)
    engine.record(share.take)
    for stretch in schedule.stretches:
        engine.advance(stretch.observations, stretch.spacing, lambda _: None)


def _run(
    task: _Task,
    rng: np.random.Generator,
    schedule: Schedule,
    budget: EventBudget | None,
    tick: Tick,
) -> dict[Binding, _Part]:
    engine, kept, group = task.engine(rng), schedule.kept, task.group
    changes: list[Changes] = []
    if budget:
        engine.record(lambda found: changes.append(budget.take(found)))
    first, states = engine.states(), len(group[0].model.states)
    series = [np.array([[np.bincount(row, minlength=states) for row in first]], np.int32)]
    sums, done = np.zeros((len(group), states), np.int64), 0
    for stretch in schedule.stretches:
        counts = engine.advance(stretch.observations, stretch.spacing, tick, tally=stretch.averaged)
        wanted = kept[(kept > done) & (kept <= done + stretch.observations)]
        series.append(counts[wanted - done - 1])
        if stretch.averaged:
            sums += counts.sum(axis=0)
        done += stretch.observations
    counts, last, parts = np.concatenate(series), engine.states(), {}
    for binding, tally in engine.tallies().items():
        own = range(group.index(binding), group.index(binding) + group.count(binding))
        parts[binding] = _Part(
            counts[:, own],
            sums[own],
            tally,
            engine.events,
            first[own] if budget else None,
            last[own],
            [each.of(own, task.numbers[own.start]) for each in changes],
        )
    return parts


def _result(
    model: Model,
    network: Multiplex,
    start: Start,
    parts: list[_Part],
    schedule: Schedule,
    rng: np.random.Generator | None,
) -> Simulation:
    """`rng` is given for a run that was recorded."""
    sums, tally = np.concatenate([part.sums for part in parts]), parts[0].tally
    observations, nodes = len(sums) * schedule.averaged, len(network)
    counts, ever = start.declared(np.concatenate([part.counts for part in parts], axis=1))
    statuses, record = start.statuses, None
    if model.endemic:  # Nothing then tells who has been infected, but the state itself.
        statuses = np.arange(len(model.states)) + len(model.states) * after_infection(model)
    if rng is not None:
        first = np.concatenate([part.first for part in parts])
        changes = [each for part in parts for each in part.changes]
        record = Record.of(start, first, changes, int(rng.integers(2**63)))
    return Simulation(
        model,
        network,
        start.declared(np.vstack([observations - tally.sum(axis=0), tally]).T)[0] / observations,
        start.time + schedule.times,
        counts,
        start.declared(sums)[0] / (schedule.averaged * nodes),
        schedule.burn_in,
        None if model.clock == "discrete" else sum(part.events or 0 for part in parts),
        None if model.endemic else ever.sum(axis=2, dtype=np.int32),
        statuses.astype(np.uint8)[np.concatenate([part.last for part in parts])],
        record,
    )


def _replicas(model: Model, replicas: int | None, start: Given) -> int:
    if replicas is not None:
        return whole_number("replicas", replicas)
    if isinstance(start, Simulation):
        return start.replicas
    return LANES if model.clock == "discrete" else 8
