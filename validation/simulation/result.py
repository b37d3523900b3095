"""What a simulation returns."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from ...common.display import Rows
from ...networks import Multiplex
from ...solvers.inputs.occupancy import Occupancy, after_infection, carrying, membership
from ...solvers.inputs.start import Ending
from ...theory.declaration.observables import States
from ...theory.errors import ModelError
from ..options import whole_number
from . import history
from .record import Record

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

_BATCHES = 10


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Occupancy):
    """Averages over the replicas and over the time after `burn_in`, and the way there.

    `simulate` makes it. Give it as the `start` of another run to go on from its end.

    Attributes
    ----------
    times : ndarray
        Those of the time series.
    counts : ndarray
        [time, replica, state]: the number of nodes.
    averages : ndarray
        [replica, state]: each replica's own average share.
    burn_in : float
        How much of the run's beginning the averages leave out.
    events : int or None
        The changes of state in all replicas of a continuous-time run.

    Examples
    --------
    >>> from betac import networks, theory, validation
    >>> ring = networks.Multiplex.identical(networks.ring(10))
    >>> run = validation.simulate(theory.models.sis(beta=1, mu=0), ring, duration=20)
    >>> round(run.infected, 6), run.survival, run.replicas
    (1.0, 1.0, 64)
    """

    network: Multiplex
    times: np.ndarray
    counts: np.ndarray
    averages: np.ndarray
    burn_in: float
    events: int | None
    #: [time, replica]: the nodes that have been infected, in a model without an endemic state.
    ever: np.ndarray | None = None
    #: [replica, node]: the statuses at the end, as `Ending` has them.
    last: np.ndarray | None = None
    record: Record | None = None

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def replicas(self) -> int:
        return len(self.averages)

    @property
    def infected_error(self) -> float:
        return self.error("infected")

    @property
    def aware_error(self) -> float:
        return self.error("aware")

    def error(self, what: States = "infected") -> float:
        """The standard error of `share(what)`: between replicas, or ten stretches of a lone one."""
        if self.replicas > 1:
            return _standard_error(self.averages @ membership(self.model, what))
        measured = self.series(what)[self._measured]
        stretches = np.array_split(measured, min(_BATCHES, len(measured)))
        return _standard_error(np.array([stretch.mean() for stretch in stretches]))

    def series(self, what: States = "infected") -> np.ndarray:
        """The share at each of `times`, averaged over the replicas."""
        return self.replica_series(what).mean(axis=0)

    def replica_series(self, what: States = "infected") -> np.ndarray:
        """[replica, time]: the share in each replica at each of `times`."""
        return (self.counts @ membership(self.model, what)).T / len(self.network)

    @property
    def survival(self) -> float:
        """The share of the replicas in which the epidemic is not over at the end."""
        return float(np.mean(self.counts[-1] @ carrying(self.model) > 0))

    @property
    def settled(self) -> bool:
        """False if infection or awareness still drifts after `burn_in`, beyond four errors."""
        for what in ("infected", "aware"):
            measured = self.replica_series(what)[:, self._measured]
            if min(measured.shape) > 1:
                early, late = (half.mean(axis=1) for half in np.array_split(measured, 2, axis=1))
                # Few replicas know their error badly: this is Student's t to first order.
                limit = 4 * (1 + 8 / (self.replicas - 1))
                if abs(np.mean(late - early)) > limit * _standard_error(late - early) + 1e-12:
                    return False
        return True

    @property
    def final_sizes(self) -> np.ndarray:
        """For each replica, the share of the nodes that have been infected by the end."""
        if self.model.endemic:
            raise ModelError(
                f"In {self.model.name} a node can be infected again and again, so an outbreak has "
                "no final size. Use .infected, the stationary share."
            )
        if self.ever is None:  # Stored by the first release.
            return self.counts[-1] @ after_infection(self.model) / len(self.network)
        return self.ever[-1] / len(self.network)

    @property
    def final_size(self) -> float:
        return float(self.final_sizes.mean())

    @property
    def final_size_error(self) -> float:
        return _standard_error(self.final_sizes)

    def ending(self) -> Ending:
        """Where a run with this one as its `start` begins."""
        if self.last is None:
            raise ModelError("This simulation was stored without its last states. Run it again.")
        return Ending(self.model.states, self.network, float(self.times[-1]), None, self.last)

    @property
    def history(self) -> "pd.DataFrame":
        """The events of a run with `record=True`, in the order of their replicas and times.

        The columns are `replica`, `time`, `node`, its `old` and its `new` state, the neighbour `by`
        whom the change was caused, if any, the cause's `layer`, and whether it was an `infection`.
        In discrete time a row is a node's change over a whole step, at the time when the step ends.
        """
        return self._table.copy()

    def transmission_tree(self, replica: int = 0) -> "nx.MultiDiGraph":
        """Who infected whom, in one replica of a run with `record=True`.

        Parameters
        ----------
        replica : int

        Returns
        -------
        networkx.MultiDiGraph
            Every node that was infected, with the `time` when it first was; and an arc for each
            infection, with its `time` and `layer`. It is a forest if nobody is infected twice.

        Examples
        --------
        >>> from betac import networks, theory, validation
        >>> ring = networks.Multiplex.identical(networks.ring(10))
        >>> model = theory.models.sis(beta=1, mu=0)
        >>> run = validation.simulate(model, ring, start={"I": [0]}, duration=2, record=True)
        >>> sorted(run.transmission_tree().edges(data="time"))
        [(0, 1, 1), (0, 9, 1), (1, 2, 2), (9, 8, 2)]
        """
        replica, began = self._replica(replica), float(self.times[0])
        return history.transmission_tree(self._recorded, self._table, self.network, replica, began)

    def states_at(self, time: float, replica: int = 0) -> "pd.Series":
        """Each node's state at any time, in one replica of a run with `record=True`.

        Parameters
        ----------
        time : float
        replica : int

        Returns
        -------
        pandas.Series
            The states, by the nodes' labels.

        Examples
        --------
        >>> from betac import networks, theory, validation
        >>> ring = networks.Multiplex.identical(networks.ring(6))
        >>> model = theory.models.sis(beta=1, mu=0)
        >>> run = validation.simulate(model, ring, start={"I": [0]}, duration=2, record=True)
        >>> "".join(run.states_at(1))
        'IISSSI'
        """
        first, last = self.times[[0, -1]]
        if not (isinstance(time, Real) and first <= time <= last + 1e-12 * last):
            raise ModelError(f"time must lie within the run, {first:g} to {last:g}, not {time!r}.")
        replica = self._replica(replica)
        return history.states_by_label(self._recorded, self.model, self.network, time, replica)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_table"}

    @cached_property
    def _table(self) -> "pd.DataFrame":
        return history.event_table(self._recorded, self.model, self.network)

    @property
    def _recorded(self) -> Record:
        if self.record is None:
            raise ModelError("This run kept no events. Run it again with record=True.")
        return self.record

    @property
    def _measured(self) -> np.ndarray:
        return self.times > self.times[0] + self.burn_in

    def _replica(self, replica: int) -> int:
        if whole_number("replica", replica, 0) >= self.replicas:
            raise ModelError(f"The replicas are numbered 0 to {self.replicas - 1}, not {replica}.")
        return int(replica)

    def _title(self) -> str:
        length = f"{self.duration:g} steps" if self.events is None else f"time {self.duration:g}"
        runs = "1 replica" if self.replicas == 1 else f"{self.replicas} replicas"
        return f"Simulation of {self.model.name}: {len(self.network)} nodes, {runs}, {length}"

    def _rows(self) -> Rows:
        names = ("infected", "aware", *self.model.states)
        rows = [(name, f"{self.share(name):.5g} ± {self.error(name):.2g}") for name in names]
        if self.events is not None:
            rows.append(("events", f"{self.events:,}"))
        if not self.model.endemic:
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
