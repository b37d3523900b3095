"""Who is in which state. Nothing here is derived: the simulators use it too."""

from dataclasses import dataclass

import numpy as np

from ...common.arguments import suggest
from ...common.display import Printable, Rows
from ...networks import Multiplex
from ...theory.declaration.model import Model
from ...theory.declaration.observables import States, as_states
from ...theory.declaration.structure import reachable
from ...theory.errors import ModelError
from .rates import Network


@dataclass(frozen=True, repr=False, eq=False)
class Occupancy(Printable):
    """The chance of each state, for each node or degree class.

    `probabilities[site, state]` follows `network.nodes`, or the rows of a `JointDegrees`, and
    `model.states`. Where a method takes `what`, give "infected", "aware", a state's name, or a
    list of these for the nodes that are in any of them.
    """

    model: Model
    network: Network
    probabilities: np.ndarray

    @property
    def infected(self) -> float:
        return self.share("infected")

    @property
    def aware(self) -> float:
        return self.share("aware")

    def share(self, what: States) -> float:
        """The share of the whole population."""
        return float(site_weights(self.network) @ self.by_node(what))

    def by_node(self, what: States = "infected") -> np.ndarray:
        """The chance for each node, or for each row of a `JointDegrees`."""
        return self.probabilities @ membership(self.model, what)

    def by_degree(self, what: States = "infected", layer: str = "contact") -> dict[int, float]:
        """The share among the nodes of each degree on a layer."""
        return self._grouped(what, self.network.degree(layer))

    def by_core(self, what: States = "infected", layer: str = "contact") -> dict[int, float]:
        """The share among the nodes of each core index on a layer."""
        if not isinstance(self.network, Multiplex):
            raise ModelError("A degree distribution has no core index. Use a Multiplex.")
        return self._grouped(what, self.network.core(layer))

    def _grouped(self, what: States, keys: np.ndarray) -> dict[int, float]:
        distinct, group = np.unique(keys, return_inverse=True)
        weights = site_weights(self.network)
        shares = np.bincount(group, weights * self.by_node(what)) / np.bincount(group, weights)
        return dict(zip(distinct.tolist(), shares.tolist(), strict=True))

    def _title(self) -> str:
        return f"State of {self.model.name}"

    def _rows(self) -> Rows:
        names = ("infected", "aware", *self.model.states)
        return [(name, f"{self.share(name):.6g}") for name in names]


def site_weights(network: Network) -> np.ndarray:
    """The share of the population that each node or degree class stands for."""
    if isinstance(network, Multiplex):
        return np.full(len(network), 1 / len(network))
    return network.weights


def membership(model: Model, what: States) -> np.ndarray:
    """1 for each of `model.states` that counts as `what`, and 0 for the others."""
    groups = {"infected": model.infected, "aware": model.aware} | {s: (s,) for s in model.states}
    counted: list[str] = []
    for name in as_states(what):
        if not isinstance(name, str) or name not in groups:
            raise ModelError(f"{model.name} has no state {name!r}. {suggest(str(name), groups)}")
        counted += groups[name]
    return np.isin(model.states, counted).astype(float)


def carrying(model: Model) -> np.ndarray:
    """1 for each of `model.states` that keeps an epidemic going, and 0 for the others."""
    return np.isin(model.states, model.acting().structure.carriers).astype(float)


def after_infection(model: Model) -> np.ndarray:
    """True for each of `model.states` that only an infection leads to."""
    structure = model.structure
    return ~np.isin(
        model.states, [*reachable(structure.states[:1], structure.transitions, structure.infected)]
    )
