"""What a network gives to a program: its inputs, and each layer's edges and groups."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, cast

import numpy as np
import sympy as sp
from scipy import sparse

from ...common.features import Feature
from ...networks import ActivityDriven, Groups, Layer, Multiplex, Snapshots
from ...networks.layers.overlap import EdgeKind
from ...theory.declaration.attributes import attribute_behind, attribute_of, extremes
from ...theory.declaration.observables import weight
from ...theory.equations import quantities as types
from ..inputs.rates import Network
from ..numerics.arithmetic import is_precise
from ..numerics.arrays import Integers, Numbers
from .mixing import DegreeMixing
from .slopes import Nodes, with_entries
from .terms import Places

Kept = TypeVar("Kept")


@dataclass(frozen=True, eq=False)
class Edges:
    """A static layer. Row i of `matrix` has the weights with which its neighbours act on i."""

    matrix: sparse.csr_array
    weighted: bool = False
    directed: bool = False

    @cached_property
    def degree(self) -> Integers:
        return np.diff(self.matrix.indptr)

    @cached_property
    def pattern(self) -> sparse.csr_array:
        return with_entries(self.matrix, 1) if self.weighted else self.matrix

    @cached_property
    def places(self) -> Places:
        receivers = np.repeat(np.arange(len(self.degree)), self.degree)
        return Places(receivers, self.matrix.indices, {weight: self.matrix.data})


class Surroundings:
    """`constants` has the value of each parameter, and of the attributes in the declared rates."""

    def __init__(self, mixing: DegreeMixing, constants: Mapping[sp.Symbol, Numbers]):
        self.mixing, self.constants = mixing, constants
        self.precise = is_precise(mixing.weights)
        self.nodes = Nodes(len(mixing.weights))
        self._kept: dict[Hashable, object] = {}

    def kept(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """Something that is worked out once for this network and these values."""
        if key not in self._kept:
            self._kept[key] = compute()
        return cast(Kept, self._kept[key])

    def input(self, given: types.Input) -> Numbers:
        mixing = self.mixing
        match given:
            case types.Parameter(name):
                return self.constants[sp.Symbol(name)]
            case types.NodeAttribute(symbol):
                return self._attribute(symbol)
            case types.SiteCount():
                return len(mixing.weights)
            case types.ClassShare():
                return mixing.weights
            case types.OutDegree(layer):
                return 1.0 * mixing.out_degree(layer)
            case types.Activity(layer):
                return mixing.numbers(cast(ActivityDriven, self._layer(layer)).activities)
            case types.LinksPerActivation(layer):
                return cast(ActivityDriven, self._layer(layer)).links
            case types.GroupCount(layer, size):
                counts = self.groups(layer).by_size.get(size or 0, np.zeros(self.nodes.size))
                return mixing.numbers(1.0 * counts)
            case types.LinksOfKind(on, among):
                kinds = (each for each in self.edge_kinds(sorted(among)) if on == set(each.layers))
                return mixing.numbers(
                    sum((each.count for each in kinds), np.zeros(self.nodes.size))
                )
        raise NotImplementedError(given)

    def features(self, layer: str | None) -> frozenset[Feature]:
        if layer is None or self.mixing.network is None:
            return frozenset()
        return self.kept(("features", layer), lambda: self.network.features([layer]))

    def snapshots(self, layer: str | None) -> int:
        if Feature.SNAPSHOTS not in self.features(layer):
            return 1
        return len(cast(Snapshots, self._layer(str(layer))).steps)

    def edges(self, layer: str, step: int = 0) -> Edges:
        def static() -> Edges:
            found = self._layer(layer)
            found = found.steps[step] if isinstance(found, Snapshots) else cast(Layer, found)
            return Edges(found.incoming, found.weighted, found.directed)

        step %= self.snapshots(layer)
        return self.kept(("edges", layer, step), static)

    def groups(self, layer: str) -> Groups:
        return cast(Groups, self._layer(layer))

    def edge_kinds(self, layers: Sequence[str], step: int = 0) -> list[EdgeKind]:
        """Those who act on each site, split by the layers on which they do."""

        def split() -> list[EdgeKind]:
            network = self.network
            network = network.at(step) if isinstance(network, Multiplex) else network
            return network.edge_kinds(layers, arcs=True)

        return self.kept(("kinds", tuple(layers), step), split)

    @property
    def network(self) -> Network:
        assert self.mixing.network is not None, "a power law without a table has plain layers"
        return self.mixing.network

    def _layer(self, name: str) -> object:
        return self.network.connections(name)

    def _attribute(self, symbol: sp.Symbol) -> Numbers:
        if symbol in self.constants:
            return self.constants[symbol]
        attribute = attribute_behind(symbol)
        measure, layer = cast(tuple[str, str], attribute_of(attribute))
        if measure == "degree":
            values = self.mixing.degree(layer) * (1 if self.precise else 1.0)
        else:
            values = 1.0 * cast(Multiplex, self.network).core(layer)
        low, high = extremes(attribute)
        return values.min() if symbol == low else values.max() if symbol == high else values


class Representative(Surroundings):
    """One node in place of many that are alike. Each of its edges leads back to itself."""

    def __init__(self, whole: Surroundings):
        super().__init__(DegreeMixing(lambda x: whole.mixing.degree(x)[:1], np.ones(1)), {})
        self._whole = whole

    def input(self, given: types.Input) -> Numbers:
        return np.ravel(self._whole.input(given))[0]

    def edges(self, layer: str, step: int = 0) -> Edges:
        def loops() -> Edges:
            degree = int(self.mixing.degree(layer)[0])
            entries = np.ones(degree), np.zeros(degree, int), np.array([0, degree])
            return Edges(sparse.csr_array(entries, shape=(1, 1)))

        return self.kept(("edges", layer), loops)
