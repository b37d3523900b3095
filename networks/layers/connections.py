"""What every kind of layer answers, and how a Multiplex lays it over its own nodes."""

from collections.abc import Hashable
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy.sparse import csr_array

from ...common.display import Rows
from ...common.features import Feature
from ..frozen import Frozen, read_only
from .adjacency import Cleaning, frozen
from .raw import Labels, positions

_ALWAYS_SHOWN = ("edges", "groups", "min degree")


class Connections(Frozen):
    """The base of the kinds of layer.

    A layer is built over labels of its own. The one that `network.connections(name)` gives has
    been moved onto the network's nodes, so all its arrays follow `network.nodes`.
    """

    #: The attributes that define a layer of this kind. All others are computed from them.
    _FIELDS: ClassVar[tuple[str, ...]]

    labels: Labels
    #: Whether the source was an array, whose rows have no labels but their numbers.
    numbered: bool
    cleaning: Cleaning = Cleaning()

    @property
    def features(self) -> frozenset[Feature]:
        """What a method or an engine must support to use this layer."""
        raise NotImplementedError

    @cached_property
    def degree(self) -> np.ndarray:
        """How many neighbours, or groups, act on each node."""
        raise NotImplementedError

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 digest of everything but the labels."""
        raise NotImplementedError

    def _moved(self, places: np.ndarray, nodes: Labels) -> dict[str, object]:
        """The fields that change when node i becomes node `places[i]` of `nodes`."""
        raise NotImplementedError

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The labels, in the order of every array by node."""
        return tuple(self.labels)

    def over(self, nodes: Labels) -> Self:
        """The same connections among `nodes`, which hold all the labels of this layer."""
        if self.labels is nodes or self.labels == nodes:
            return self
        changes = self._moved(positions(self.labels, nodes), nodes)
        return self._with(labels=nodes, numbered=False, **changes)

    def relabelled(self, labels: Labels) -> Self:
        """The same arrays, with another label for each node."""
        return self._with(labels=labels, numbered=False)

    @classmethod
    def assembled(cls, **fields: object) -> Self:
        """A layer of fields that are taken as they are, without checks."""
        layer = cls.__new__(cls)
        layer.__setstate__({"numbered": False} | fields)
        return layer

    def _with(self, **changes: object) -> Self:
        return self.assembled(**self.__getstate__() | changes)

    def _rows(self) -> Rows:
        return [row for row in super()._rows() if row[1] != "0" or row[0] in _ALWAYS_SHOWN]

    def __len__(self) -> int:
        return len(self.labels)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Connections):
            return NotImplemented
        return self.fingerprint == other.fingerprint and self.nodes == other.nodes

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("labels", "numbered", *self._FIELDS)}

    def __setstate__(self, fields: dict[str, object]) -> None:
        for value in fields.values():
            if isinstance(value, csr_array):
                frozen(value)
            elif isinstance(value, np.ndarray):
                read_only(value)
        vars(self).update(fields)


def row_lengths(matrix: csr_array) -> np.ndarray:
    return read_only(np.diff(matrix.indptr).astype(np.int64))
