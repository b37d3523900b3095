"""Where a run begins: `start=`, `infected=` and `aware=`, for the solvers and the simulators."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np

from ...common.arguments import suggest
from ...common.warnings import warn
from ...networks import Multiplex
from ...theory.declaration.history import History, history
from ...theory.declaration.model import Model
from ...theory.errors import ModelError
from .occupancy import site_weights
from .rates import Network

#: The infected share of a run for which the user gives no start.
INFECTED = 0.2


@dataclass(frozen=True, eq=False)
class Ending:
    """Where a run ended, and at which `time`.

    A theory gives `chances[site, status]`, and a simulation `configurations[replica, node]` of
    statuses. A status is a state's place in `states`, plus their number if the node has ever been
    infected. `point` is a theory's whole state, with the name of its method.
    """

    states: tuple[str, ...]
    network: Network
    time: float = 0.0
    chances: np.ndarray | None = None
    configurations: np.ndarray | None = None
    point: tuple[str, np.ndarray] | None = None


@runtime_checkable
class Continuable(Protocol):
    """A result from which another run can go on."""

    def ending(self) -> Ending: ...


Given: TypeAlias = Mapping[str, float | Iterable[Hashable]] | Continuable | None
#: Some states, and the share of all nodes that is spread evenly over them.
Portion = tuple[tuple[str, ...], float]


@dataclass(frozen=True, eq=False)
class Start:
    """`named` has the state of some nodes, by their numbers. The `portions` are drawn from the
    others, and the rest begin in the first state. Or else the run goes on from an `earlier` one.

    Run `tracked`, not the model itself: its states also tell who has been infected.
    """

    model: Model
    network: Network
    portions: tuple[Portion, ...] = ()
    named: tuple[tuple[int, str], ...] = ()
    earlier: Ending | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        network: Network,
        start: Given = None,
        infected: float | None = None,
        aware: float = 0.0,
    ) -> "Start":
        if start is None:
            return cls(model, network, _portions(model, infected, aware))
        if infected is not None or aware:
            raise ModelError("start= says where every node begins. Leave out infected= and aware=.")
        if isinstance(start, Continuable):
            return cls(model, network, earlier=_fitted(start.ending(), model, network))
        if not isinstance(start, Mapping):
            raise ModelError(
                'start must be a dict such as {"I": 0.05} or {"I": [a node\'s label]}, or an '
                f"earlier result, not {start!r}."
            )
        return cls(model, network, *_parsed(start, model, network))

    @property
    def time(self) -> float:
        return self.earlier.time if self.earlier else 0.0

    @cached_property
    def history(self) -> History:
        states = self.model.states
        if self.earlier is None:
            never = {s for portion, share in self.portions if share for s in portion}
            return history(self.model.structure, never | {state for _, state in self.named})
        present = self._earlier_chances().any(axis=0).reshape(2, -1)
        return history(self.model.structure, *(np.array(states)[row].tolist() for row in present))

    @cached_property
    def tracked(self) -> Model:
        return self.model.with_structure(self.history.structure)

    @cached_property
    def statuses(self) -> np.ndarray:
        """The status, as in `Ending`, of each of the tracked model's states."""
        states, found = self.model.states, self.history
        return np.array(
            [
                states.index(found.origin[state]) + len(states) * (state in found.ever)
                for state in self.tracked.states
            ]
        )

    def chances(self) -> np.ndarray:
        """[tracked state, site]: the start of a theory."""
        chances = np.zeros((len(self.tracked.states), len(site_weights(self.network))))
        if self.earlier is not None:
            np.add.at(chances, self._places, self._earlier_chances().T)
            return chances
        free = 1 - len(self.named) / chances.shape[1]
        for states, share in self.portions:
            for state in states:
                chances[self._place(state)] += share / len(states) / (free or 1)
        chances[0] += max(1 - chances[:, 0].sum(), 0)
        for node, state in self.named:
            chances[:, node] = np.arange(len(chances)) == self._place(state)
        return chances

    def configurations(self, replicas: Sequence[int], rng: np.random.Generator) -> np.ndarray:
        """[replica, node]: their tracked states. A share above 0 is at least a node."""
        nodes = len(self.network)
        if self.earlier is not None:
            if (last := self.earlier.configurations) is not None:
                return self._places[last[np.array(replicas) % len(last)]].astype(np.uint8)
            below = self.chances().cumsum(axis=0)[:-1]
            return np.array([(rng.random(nodes) >= below).sum(axis=0) for _ in replicas], np.uint8)
        drawn = np.zeros((len(replicas), nodes - len(self.named)), np.uint8)
        used = 0
        for states, share in self.portions:
            count = min(max(round(share * nodes), share > 0), drawn.shape[1] - used)
            places = np.array([self._place(state) for state in states])
            # An uneven remainder goes to other states in each replica.
            first = rng.integers(len(places), size=(len(drawn), 1)) if count % len(places) else 0
            drawn[:, used : used + count] = places[(first + np.arange(count)) % len(places)]
            used += count
        drawn.sort(axis=1)
        rng.permuted(drawn, axis=1, out=drawn)
        if not self.named:
            return drawn
        named = sorted(self.named)
        before = [node - number for number, (node, _) in enumerate(named)]
        return np.insert(drawn, before, [self._place(state) for _, state in named], axis=1)

    def by_status(self, values: np.ndarray) -> np.ndarray:
        """[..., tracked state] as [..., status]."""
        found = np.zeros((*values.shape[:-1], 2 * len(self.model.states)), values.dtype)
        found[..., self.statuses] = values
        return found

    def declared(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[..., tracked state] as [..., declared state]: all, and those ever infected."""
        never, once = np.split(self.by_status(values), 2, axis=-1)
        return never + once, once

    def _place(self, state: str, ever: bool = False) -> int:
        states, copy = self.tracked.states, self.history.state(state, ever)
        return states.index(copy if copy in states else self.history.state(state, not ever))

    @cached_property
    def _places(self) -> np.ndarray:
        """The tracked state of each status."""
        return np.array([self._place(s, ever) for ever in (False, True) for s in self.model.states])

    def _earlier_chances(self) -> np.ndarray:
        assert self.earlier is not None
        if (last := self.earlier.configurations) is None:
            assert self.earlier.chances is not None
            return self.earlier.chances
        return np.column_stack(
            [(last == n).mean(axis=0) for n in range(2 * len(self.model.states))]
        )


def _portions(model: Model, infected: float | None, aware: float) -> tuple[Portion, ...]:
    infected = _share("infected", INFECTED if infected is None else infected, "infected")
    aware, structure = _share("aware", aware, "aware"), model.structure
    if aware and not structure.informed:
        warn(f"aware={aware:g} does nothing: no healthy node of {model.name} can start aware.")
    informed = [(structure.informed, (1 - infected) * aware)] * bool(structure.informed)
    return ((structure.seeds, infected), *informed)


def _share(name: str, share: object, state: str) -> float:
    if not (isinstance(share, Real) and 0 <= float(share) <= 1):
        raise ModelError(
            f"{name} is a share of the nodes, from 0 to 1, not {share!r}. To name nodes, give a "
            f'list of their labels: start={{"{state}": [...]}}.'
        )
    if isinstance(share, Integral) and share == 1:
        warn(
            f"{name}=1 is a share, and means every node. For one node, give its label: "
            f'start={{"{state}": [label]}}. Write 1.0 if you mean them all.'
        )
    return float(share)


def _parsed(
    start: Mapping[str, float | Iterable[Hashable]], model: Model, network: Network
) -> tuple[tuple[Portion, ...], tuple[tuple[int, str], ...]]:
    structure = model.structure
    groups = {"infected": structure.seeds, "aware": structure.informed}
    groups = {name: states for name, states in groups.items() if states}
    groups |= {state: (state,) for state in model.states}
    portions: list[Portion] = []
    named: dict[int, str] = {}
    for key, value in start.items():
        if key not in groups:
            why = "lasts less than a step" if key in structure.states else f"is not in {model.name}"
            raise ModelError(f"start names the state {key!r}, which {why}. {suggest(key, groups)}")
        if not isinstance(value, Iterable):
            portions.append((groups[key], _share(f"start[{key!r}]", value, key)))
            continue
        if len(groups[key]) > 1:
            raise ModelError(f"Say in which state the {key} nodes begin: {', '.join(groups[key])}.")
        for label, node in _numbered(value, network):
            if named.setdefault(node, groups[key][0]) != groups[key][0]:
                raise ModelError(f"start puts the node {label!r} in two states. Give it one.")
    total = sum(share for _, share in portions) + len(named) / len(site_weights(network))
    if total > 1 + 1e-9:
        raise ModelError(f"start places {total:.6g} times all the nodes. Lower its shares.")
    # The infected come first, so that rounding leaves them their nodes.
    portions.sort(key=lambda p: (p[0][0] not in model.infected, p[0][0] == model.states[0], p[0]))
    return tuple(portions), tuple(named.items())


def _numbered(labels: Iterable[Hashable], network: Network) -> list[tuple[Hashable, int]]:
    if not isinstance(network, Multiplex):
        raise ModelError("A degree distribution has no nodes to name. Give start a share instead.")
    # A label may also come as text, as it does from a command line.
    place: dict[Hashable, int] = {str(label): number for number, label in enumerate(network.nodes)}
    place |= {label: number for number, label in enumerate(network.nodes)}
    listed = [labels] if isinstance(labels, str) else _picked(labels, network)
    for label in listed:
        if (
            isinstance(label, bool | np.bool_)
            or not isinstance(label, Hashable)
            or label not in place
        ):
            some = ", ".join(map(repr, network.nodes[:3]))
            raise ModelError(f"start names {label!r}, which is no node. The labels are {some}, ...")
    return [(label, place[label]) for label in listed]


def _picked(given: Iterable[Hashable], network: Multiplex) -> list[Hashable]:
    """The labels in a list of them, or those that a mask marks with True or 1."""
    keyed = isinstance(given, Mapping)
    values = list(given.values() if isinstance(given, Mapping) else given)
    if not (values and all(isinstance(value, Real | np.bool_) for value in values)):
        return list(given) if keyed else values
    marks = set(values) <= {0, 1}
    if keyed and not marks:
        raise ModelError(
            "start takes no chance for each node. Give the state a share of all nodes, a list of "
            "labels, or True and False by label."
        )
    truths = all(isinstance(value, bool | np.bool_) for value in values)
    # Only in a network of two nodes can a 0 or 1 for each be a list of their labels.
    if not (keyed or truths or (marks and len(values) == len(network) > 2)):
        return values
    if hasattr(given, "items"):  # A dict, or a pandas Series.
        return [label for label, mark in given.items() if mark]
    if len(values) != len(network):
        raise ModelError(
            f"start has {len(values)} values of True or False, but the network has {len(network)} "
            "nodes. Give one for each of network.nodes, or a list of labels."
        )
    return [label for label, mark in zip(network.nodes, values, strict=True) if mark]


def _fitted(ending: Ending, model: Model, network: Network) -> Ending:
    """The ending in this model's order of states. The network may have other edges."""
    before, nodes = ending.network, getattr(network, "nodes", None)
    if before != network and (nodes is None or nodes != getattr(before, "nodes", None)):
        raise ModelError(
            "The earlier result is of other nodes, or has them in another order. Go on with the "
            "same nodes, or give start its shares by state."
        )
    if lost := [state for state in ending.states if state not in model.states]:
        raise ModelError(
            f"The earlier result has the state {lost[0]}, which {model.name} lacks. Go on with a "
            "model that has the same states."
        )
    places = np.array([model.states.index(state) for state in ending.states])
    places = np.concatenate([places, places + len(model.states)])
    chances = configurations = None
    if ending.configurations is not None:
        configurations = places.astype(np.uint8)[ending.configurations]
    elif ending.chances is not None:
        chances = np.zeros((len(ending.chances), 2 * len(model.states)))
        chances[:, places] = ending.chances
    point = ending.point if before == network and ending.states == model.states else None
    return Ending(model.states, network, ending.time, chances, configurations, point)
