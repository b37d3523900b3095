"""What a simulation returns."""

from dataclasses import dataclass

import numpy as np

from ...common.display import Rows
from ...solvers.inputs.occupancy import Occupancy, membership, reached
from ...theory.errors import ModelError

_BATCHES = 10


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Occupancy):
    """Averages over the replicas and over the time after `burn_in`, and the way there.

    `averages[replica, state]` is each replica's own average share, and
    `counts[time, replica, state]` its number of nodes at each of `times`. `events` is the number
    of changes of state in all replicas of a continuous-time run, and None in discrete time.
    """

    times: np.ndarray
    counts: np.ndarray
    averages: np.ndarray
    burn_in: float
    events: int | None

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def replicas(self) -> int:
        return len(self.averages)

    @property
    def infected_error(self) -> float:
        return self.error("infected")

    @property
    def aware_error(self) -> float:
        return self.error("aware")

    def error(self, what: str = "infected") -> float:
        """The standard error of `share(what)`: between replicas, or ten stretches of a lone one."""
        if self.replicas > 1:
            return _standard_error(self.averages @ membership(self.model, what))
        measured = self.series(what)[self.times > self.burn_in]
        stretches = np.array_split(measured, min(_BATCHES, len(measured)))
        return _standard_error(np.array([stretch.mean() for stretch in stretches]))

    def series(self, what: str = "infected") -> np.ndarray:
        """The share at each of `times`, averaged over the replicas."""
        return self.replica_series(what).mean(axis=0)

    def replica_series(self, what: str = "infected") -> np.ndarray:
        """[replica, time]: the share in each replica at each of `times`."""
        return (self.counts @ membership(self.model, what)).T / len(self.network)

    @property
    def survival(self) -> float:
        """The share of the replicas in which somebody is still infected at the end."""
        return float(np.mean(self.counts[-1] @ membership(self.model, "infected") > 0))

    @property
    def settled(self) -> bool:
        """False if infection or awareness still drifts after `burn_in`, beyond four errors."""
        for what in ("infected", "aware"):
            measured = self.replica_series(what)[:, self.times > self.burn_in]
            if min(measured.shape) > 1:
                early, late = (half.mean(axis=1) for half in np.array_split(measured, 2, axis=1))
                # Few replicas know their error badly: this is Student's t to first order.
                limit = 4 * (1 + 8 / (self.replicas - 1))
                if abs(np.mean(late - early)) > limit * _standard_error(late - early) + 1e-12:
                    return False
        return True

    @property
    def final_sizes(self) -> np.ndarray:
        """For each replica, the share of the nodes that have or have had the disease at the end."""
        if self.model.structure.endemic:
            raise ModelError(
                f"In {self.model.name} a node can be infected again and again, so an outbreak has "
                "no final size. Use .infected, the stationary share."
            )
        return self.counts[-1] @ reached(self.model) / len(self.network)

    @property
    def final_size(self) -> float:
        return float(self.final_sizes.mean())

    @property
    def final_size_error(self) -> float:
        return _standard_error(self.final_sizes)

    def _title(self) -> str:
        length = f"{self.duration:g} steps" if self.events is None else f"time {self.duration:g}"
        runs = "1 replica" if self.replicas == 1 else f"{self.replicas} replicas"
        return f"Simulation of {self.model.name}: {len(self.network)} nodes, {runs}, {length}"

    def _rows(self) -> Rows:
        names = ("infected", "aware", *self.model.states)
        rows = [(name, f"{self.share(name):.5g} ± {self.error(name):.2g}") for name in names]
        if self.events is not None:
            rows.append(("events", f"{self.events:,}"))
        if not self.model.structure.endemic:
            size = f"{self.final_size:.5g} ± {self.final_size_error:.2g}"
            rows.insert(0, ("outbreak size", size))
            if self.survival:
                rows.append(("note", "some outbreaks are not over: give a longer duration"))
            return rows
        if 0 < self.survival < 1:
            rows.append(
                ("note", f"the disease died out in {1 - self.survival:.0%} of the replicas")
            )
        if not self.settled:
            rows.append(("note", "the shares still drift: give a longer duration"))
        return rows


def _standard_error(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else float("nan")
