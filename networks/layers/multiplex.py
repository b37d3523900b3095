"""Two layers of edges over one set of nodes."""

from collections.abc import Hashable, Iterable
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...common.layers import LAYERS
from ..errors import NetworkError
from ..frozen import Frozen, check_layer, correlation, degree_statistics, digest, read_only
from .adjacency import Cleaning, canonical, edge_ends, frozen, simplify
from .raw import Labels, RawLayer, all_labels, as_raw, cleaned, is_graph, warn_of_mismatch

_NO_EDGES = RawLayer((), np.empty(0, np.int32), np.empty(0, np.int32))


class Multiplex(Frozen):
    """An awareness layer and a contact layer, both simple, undirected and unweighted.

    Each is a NetworkX graph or a square array, sparse or dense; one left out has no edges.
    Graphs are matched by their nodes' labels. The rows of arrays are labelled by `nodes`, or
    0, 1, 2, ... without it.
    """

    awareness: csr_array
    contact: csr_array
    _labels: Labels
    _cleaning: dict[str, Cleaning]
    _measures: dict[tuple[str, str], np.ndarray]

    def __init__(
        self, awareness: Any = None, contact: Any = None, *, nodes: Iterable[Hashable] | None = None
    ) -> None:
        first = _NO_EDGES if awareness is None else as_raw(awareness, "awareness")
        if contact is awareness:
            second = first
        else:
            second = _NO_EDGES if contact is None else as_raw(contact, "contact")
        given = ((awareness, first), (contact, second))
        arrays = [raw for source, raw in given if _is_array(source)]
        if len({len(raw.labels) for raw in arrays}) > 1:
            raise NetworkError(
                f"The awareness array has {len(first.labels)} rows and the contact array "
                f"{len(second.labels)}. Give both the same nodes, or use NetworkX graphs."
            )
        labels = arrays[0].labels if arrays else ()
        if nodes is not None:
            labels = _checked_labels(nodes, labels)
            first, second = (
                replace(raw, labels=labels) if raw in arrays else raw for raw in (first, second)
            )
        labels = all_labels(all_labels(labels, second.labels), first.labels)
        if not labels:
            raise NetworkError("The network has no nodes. Give awareness=, contact= or both.")
        warn_of_mismatch(first.labels, second.labels)
        one = cleaned(first, labels)
        two = one if contact is awareness else cleaned(second, labels)
        self.__setstate__((labels, one[0], two[0], one[1], two[1]))

    @classmethod
    def identical(cls, layer: Any) -> "Multiplex":
        """The same edges on both layers."""
        return cls(layer, layer)

    @cached_property
    def nodes(self) -> tuple[Hashable, ...]:
        """The labels, in the order of the matrices' rows and of every array by node."""
        return tuple(self._labels)

    def layer(self, name: str) -> csr_array:
        return getattr(self, check_layer(name))

    def degree(self, layer: str) -> np.ndarray:
        """Each node's number of neighbours."""
        key = ("degree", check_layer(layer))
        if key not in self._measures:
            self._measures[key] = read_only(np.diff(self.layer(layer).indptr).astype(np.int64))
        return self._measures[key]

    def core(self, layer: str) -> np.ndarray:
        """Each node's core index: the largest k whose k-core holds it."""
        key = ("core", check_layer(layer))
        if key not in self._measures:
            from .kernels import core_indices

            matrix = self.layer(layer)
            self._measures[key] = read_only(core_indices(matrix.indptr, matrix.indices))
        return self._measures[key]

    def cleaning(self, layer: str) -> Cleaning:
        """Counts of the loops, duplicates, directions and weights that the source had."""
        return self._cleaning[check_layer(layer)]

    @cached_property
    def shared(self) -> csr_array:
        """The edges that lie on both layers."""
        return frozen(canonical(self.awareness.multiply(self.contact)))

    @property
    def overlap(self) -> float:
        """The edges on both layers, as a share of the edges on either."""
        either = self.awareness.nnz + self.contact.nnz - self.shared.nnz
        return self.shared.nnz / either if either else 0.0

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 digest of both matrices. Labels do not enter it; the nodes' order does."""
        layers = (self.awareness, self.contact)
        return digest(*(array for layer in layers for array in (layer.indptr, layer.indices)))

    def completed(self) -> "Multiplex":
        """Copy each node that has edges on one layer only to the other, with those edges.

        This is the rule of Guo et al. 2016 (Methods).
        """
        matrices = []
        for name, other in (LAYERS, LAYERS[::-1]):
            missing = self.degree(name) == 0
            sources, targets = edge_ends(self.layer(other))
            copied = missing[sources] | missing[targets]
            added, _ = simplify(len(self), sources[copied], targets[copied])
            matrices.append(canonical(self.layer(name) + added))
        return assembled(self._labels, *matrices, *self._cleaning.values())

    def summary(self) -> dict[str, Any]:
        """Counts, degree statistics and overlap as plain numbers, with a dict for each layer."""
        k1, k2 = map(self.degree, LAYERS)
        result: dict[str, Any] = {
            "nodes": len(self),
            "isolated_nodes": int(np.count_nonzero(k1 + k2 == 0)),
            "shared_edges": self.shared.nnz // 2,
            "overlap": self.overlap,
            "degree_correlation": correlation(k1, k2),
        }
        for name, own, other in zip(LAYERS, (k1, k2), (k2, k1), strict=True):
            result[name] = {
                "edges": self.layer(name).nnz // 2,
                **degree_statistics(own),
                "nodes_on_this_layer_only": int(np.count_nonzero((own > 0) & (other == 0))),
                **asdict(self.cleaning(name)),
            }
        return result

    def __len__(self) -> int:
        return len(self._labels)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Multiplex):
            return NotImplemented
        return self.fingerprint == other.fingerprint and self.nodes == other.nodes

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __getstate__(self) -> tuple:
        return (self._labels, self.awareness, self.contact, *self._cleaning.values())

    def __setstate__(self, state: tuple) -> None:
        labels, awareness, contact, *cleaning = state
        vars(self).update(
            awareness=frozen(awareness),
            contact=frozen(contact),
            _labels=labels,
            _cleaning=dict(zip(LAYERS, cleaning or (Cleaning(), Cleaning()), strict=True)),
            _measures={},
        )


def assembled(labels: Labels, *parts: Any) -> Multiplex:
    """A Multiplex of two canonical matrices, and optionally their cleaning, taken as they are."""
    network = Multiplex.__new__(Multiplex)
    network.__setstate__((labels, *parts))
    return network


def _is_array(source: Any) -> bool:
    return not (source is None or is_graph(source) or isinstance(source, RawLayer))


def _checked_labels(nodes: Iterable[Hashable], rows: Labels) -> Labels:
    labels = tuple(nodes.tolist() if isinstance(nodes, np.ndarray) else nodes)
    if len(set(labels)) < len(labels):
        raise NetworkError("nodes= repeats a label. Give each node a label of its own.")
    if rows and len(labels) != len(rows):
        raise NetworkError(f"nodes= has {len(labels)} labels for an array of {len(rows)} rows.")
    return labels
