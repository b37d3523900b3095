"""A layer of edges that do not change in time, with or without weights and directions."""

from dataclasses import asdict, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...common.features import Feature
from ..errors import NetworkError
from ..frozen import Summary, degree_statistics, digest, read_only
from .adjacency import Cleaning, canonical, frozen, warn_of_losses, with_weights_or_directions
from .connections import Connections, row_lengths
from .raw import Labels, RawLayer, Source, as_raw, cleaned, is_array


class Layer(Connections):
    """Edges that keep their weights, their directions, or both.

    The arc u → v lets u act on v. It is the entry [u, v] of an array, as in NetworkX. A weight
    multiplies the rate of a `contact`. Loops and edges of weight 0 are dropped, and the weights
    of a repeated edge add up.

    Parameters
    ----------
    source : NetworkX graph, square array or DataFrame
        A DataFrame has a row for each edge, with the columns "source" and "target", or is an
        adjacency matrix with the nodes' labels on both sides.
    weight : bool or str, optional
        True keeps the weights. A name takes them from that attribute of a graph's edges, or
        from that column.
    directed : bool, optional
        True keeps the directions. By default both weights and directions are dropped with a
        warning, and False drops them without one.

    Attributes
    ----------
    incoming, outgoing : csr_array
        Row i lists who acts on node i, or on whom it acts, with the weights as its entries.
    degree, out_degree : ndarray
        The lengths of those rows.

    Examples
    --------
    >>> from betac.networks import Layer
    >>> layer = Layer([[0, 2.5], [0, 0]], weight=True, directed=True)
    >>> layer.degree.tolist(), layer.incoming.toarray().tolist()
    ([0, 1], [[0.0, 0.0], [2.5, 0.0]])
    """

    _FIELDS = ("incoming", "weighted", "directed", "cleaning")

    incoming: csr_array
    weighted: bool
    directed: bool

    def __init__(
        self, source: Source, weight: bool | str | None = None, directed: bool | None = None
    ) -> None:
        if not isinstance(weight, bool | np.bool_ | str | None):
            raise NetworkError(
                "weight= is True, False, or the name of an attribute or a column. The weights "
                "themselves go in the graph, the array or the DataFrame."
            )
        if not isinstance(directed, bool | np.bool_ | None):
            raise NetworkError(f"directed= is True or False, not {directed!r}.")
        numbered = source.numbered if isinstance(source, Layer) else is_array(source)
        raw = (
            source.raw() if isinstance(source, Layer) else as_raw(source, "given", weight or False)
        )
        if weight and raw.weights is None:
            raise NetworkError("The source has no weights. Add them, or leave weight= out.")
        if weight or directed:
            matrix, cleaning = with_weights_or_directions(
                len(raw.labels),
                raw.sources,
                raw.targets,
                raw.weights,
                raw.directed,
                keep_weights=bool(weight),
                keep_directions=bool(directed),
            )
            cleaning = replace(cleaning, interlayer_edges_dropped=raw.interlayer)
        else:
            matrix, cleaning = cleaned(raw, raw.labels)
        if not isinstance(source, RawLayer):  # The readers of files give their own remedies.
            warn_of_losses({"the layer": cleaning}, weight is None, directed is None)
        layer = static(raw.labels, matrix, cleaning, bool(weight), bool(directed))
        self.__setstate__(layer.__getstate__() | {"numbered": numbered})

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset([Feature.WEIGHTS] * self.weighted + [Feature.DIRECTIONS] * self.directed)

    @cached_property
    def outgoing(self) -> csr_array:
        return frozen(canonical(self.incoming.T, True)) if self.directed else self.incoming

    @cached_property
    def joined(self) -> csr_array:
        """A symmetric matrix with a 1 for each pair that has an edge, or an arc either way."""
        if not self.features:
            return self.incoming
        return frozen(canonical(self.incoming + self.outgoing))

    @cached_property
    def degree(self) -> np.ndarray:
        return row_lengths(self.incoming)

    @cached_property
    def out_degree(self) -> np.ndarray:
        return row_lengths(self.outgoing) if self.directed else self.degree

    @cached_property
    def core(self) -> np.ndarray:
        """Each node's core index, whatever the weights and directions."""
        from .kernels import core_indices

        return read_only(core_indices(self.joined.indptr, self.joined.indices))

    @cached_property
    def fingerprint(self) -> str:
        matrix = self.incoming
        weights = [matrix.data] * self.weighted
        return digest([self.weighted, self.directed], matrix.indptr, matrix.indices, *weights)

    def raw(self) -> RawLayer:
        arcs = self.incoming.tocoo()
        return RawLayer(self.labels, arcs.col, arcs.row, arcs.data, directed=True)

    def summary(self) -> Summary:
        """Counts and degree statistics, and what was dropped from the source."""
        kind = ", ".join(["weighted"] * self.weighted + ["directed"] * self.directed)
        found: Summary = {"kind": kind} if kind else {}
        found["edges"] = self.incoming.nnz // (1 if self.directed else 2)
        found |= degree_statistics(self.degree) if len(self) else {}
        if self.directed:
            found["max_out_degree"] = int(self.out_degree.max(initial=0))
        if self.weighted and len(weights := self.incoming.data):
            found |= {"mean_weight": float(weights.mean()), "max_weight": float(weights.max())}
        return found | asdict(self.cleaning)

    def _moved(self, places: np.ndarray, nodes: Labels) -> dict[str, object]:
        arcs = self.incoming.tocoo()
        moved = csr_array((arcs.data, (places[arcs.row], places[arcs.col])), (len(nodes),) * 2)
        return {"incoming": canonical(moved, True)}


def static(
    labels: Labels,
    incoming: csr_array,
    cleaning: Cleaning | None = None,
    weighted: bool = False,
    directed: bool = False,
) -> Layer:
    """The Layer of a canonical matrix."""
    return Layer.assembled(
        labels=labels,
        incoming=incoming,
        weighted=weighted,
        directed=directed,
        cleaning=cleaning or Cleaning(),
    )
