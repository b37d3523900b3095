"""What the fields of one system share: its states, and each layer's links, made once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

from .....common.features import Feature
from .....networks import ActivityDriven, Groups, Layer, Multiplex, Snapshots
from .....networks.layers.overlap import EdgeKind
from .....theory.declaration.observables import Sender, Weight
from .....theory.declaration.structure import Structure
from ....inputs.rates import CauseValues, Network
from ..mixing import DegreeMixing, NetworkMixing
from .edges import Edges, Memberships, Nodes, RatedEdges
from .links import Links, Neighbourhood
from .pools import Activity, Annealed, AnnealedGroups, Population, sender_classes


@dataclass(eq=False)
class Surroundings:
    """`states` are those that the system has, and `closure` is that of fraction rules."""

    structure: Structure
    states: tuple[str, ...]
    mixing: DegreeMixing
    closure: str
    _links: dict[Hashable, Links] = field(default_factory=dict)

    @property
    def by_node(self) -> bool:
        return isinstance(self.mixing, NetworkMixing)

    def features(self, layer: str | None) -> frozenset[Feature]:
        return self._features.get(layer, frozenset())

    def steps(self, layer: str | None) -> int:
        """How many snapshots the layer has."""
        if Feature.SNAPSHOTS not in self.features(layer):
            return 1
        return len(cast(Snapshots, self._network.connections(str(layer))).steps)

    def links(self, layer: str | None, step: int = 0, value: CauseValues | None = None) -> Links:
        """Along a layer, or with None to the whole population. `value` is the cause that acts."""
        by_edge = frozenset(value.expression.atoms(Sender, Weight) if value else ())
        key = (layer, step % self.steps(layer), by_edge)
        if key not in self._links:
            self._links[key] = self._new(layer, key[1], value if by_edge else None)
        return self._links[key]

    def neighbourhood(self, layer: str | None, step: int = 0) -> Neighbourhood:
        """The same for a layer on which neighbours are counted, which is never one of groups."""
        return cast(Neighbourhood, self.links(layer, step))

    def edge_kinds(self, layers: Sequence[str], step: int) -> list[EdgeKind]:
        """Those who act on each site, split by the layers on which they do."""
        network = self._network
        network = network.at(step) if isinstance(network, Multiplex) else network
        return network.edge_kinds(layers, arcs=True)

    def _new(self, layer: str | None, step: int, by_edge: CauseValues | None) -> Links:
        mixing, features = self.mixing, self.features(layer)
        if layer is None:
            return Population(mixing)
        if Feature.GROUPS in features:
            groups = cast(Groups, self._network.connections(layer))
            if self.by_node:
                return Memberships(groups, self._nodes)
            return AnnealedGroups(mixing, {s: mixing.numbers(k) for s, k in groups.by_size.items()})
        if self.by_node and Feature.ACTIVITY not in features:
            edges = self._network.connections(layer)
            edges = edges.steps[step] if isinstance(edges, Snapshots) else edges
            return (RatedEdges if by_edge else Edges)(cast(Layer, edges), self._nodes)
        senders = sender_classes(by_edge, len(mixing.weights)) if by_edge else None
        if Feature.ACTIVITY in features:
            active = cast(ActivityDriven, self._network.connections(layer))
            return Activity(mixing, mixing.numbers(active.activities), active.links, senders)
        return Annealed(mixing, mixing.degree(layer), [mixing.out_degree(layer)], senders)

    @property
    def _network(self) -> Network:
        assert self.mixing.network is not None, "a power law without a table has plain layers"
        return self.mixing.network

    @cached_property
    def _features(self) -> dict[str | None, frozenset[Feature]]:
        layers = self.structure.layers if self.mixing.network is not None else ()
        return {layer: self._network.features([layer]) for layer in layers}

    @cached_property
    def _nodes(self) -> Nodes:
        return Nodes(len(self.mixing.weights))
