"""A layer that changes from step to step, and repeats in a cycle."""

from collections.abc import Iterable
from dataclasses import asdict
from functools import cached_property, reduce
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from ...common.features import Feature
from ..errors import NetworkError
from ..frozen import Summary, degree_statistics, text_digest
from .adjacency import Cleaning, canonical, total, warn_of_losses
from .connections import Connections
from .raw import Labels, RawLayer, Source, all_labels, is_graph
from .static import Layer, static


class Snapshots(Connections):
    """One layer for each step, repeated in a cycle.

    The step from time t to t + 1 uses `steps[t % len(steps)]`.

    Parameters
    ----------
    layers : iterable
        For each step a NetworkX graph, a square array, a DataFrame, or a `Layer` with weights or
        directions. Graphs are matched by label, and need not all have every node.

    Attributes
    ----------
    steps : tuple of Layer
    degree : ndarray
        How many different nodes act on each node in the course of a cycle.

    Examples
    --------
    >>> import networkx as nx
    >>> from betac.networks import Snapshots
    >>> day = Snapshots([nx.Graph([("Ann", "Bob")]), nx.Graph([("Bob", "Cy")])])
    >>> [step.degree.tolist() for step in day.steps]
    [[1, 1, 0], [0, 1, 1]]
    """

    _FIELDS = ("steps",)

    steps: tuple[Layer, ...]

    def __init__(self, layers: Iterable[Source]) -> None:
        single = is_graph(layers) or getattr(layers, "ndim", None) == 2 or isinstance(layers, str)
        if single or not isinstance(layers, Iterable) or hasattr(layers, "items"):
            raise NetworkError(
                f"Snapshots takes a list with a layer for each step, not a {type(layers).__name__}."
            )
        steps = []
        lost: list[Cleaning] = []
        for source in layers:
            steps.append(source if isinstance(source, Layer) else Layer(source, False, False))
            if not isinstance(source, Layer | RawLayer):
                lost.append(steps[-1].cleaning)
        warn_of_losses({"the snapshots": total(lost)})
        if not steps:
            raise NetworkError("There are no snapshots. Give a layer for each step.")
        if len(rows := sorted({len(step) for step in steps if step.numbered})) > 1:
            raise NetworkError(
                f"One snapshot's array has {rows[0]} rows and another's {rows[-1]}. Give all the "
                "same nodes, or use NetworkX graphs."
            )
        labels = reduce(all_labels, (step.labels for step in steps))
        numbered = all(step.numbered for step in steps)
        placed = tuple(step.over(labels) for step in steps)
        self.__setstate__({"labels": labels, "numbered": numbered, "steps": placed})

    @cached_property
    def features(self) -> frozenset[Feature]:
        return frozenset({Feature.SNAPSHOTS}).union(*(step.features for step in self.steps))

    @cached_property
    def cleaning(self) -> Cleaning:  # type: ignore[override]
        return total([step.cleaning for step in self.steps])

    @cached_property
    def mean(self) -> Layer:
        """The static layer whose weights are the means over a cycle."""
        arcs = [step.incoming.tocoo() for step in self.steps]
        weights, rows, columns = (
            np.concatenate([getattr(each, part) for each in arcs])
            for part in ("data", "row", "col")
        )
        summed = csr_array((weights, (rows, columns)), arcs[0].shape)
        summed.data /= len(arcs)
        directed = Feature.DIRECTIONS in self.features
        return static(self.labels, canonical(summed, True), None, True, directed)

    @cached_property
    def degree(self) -> np.ndarray:
        return self.mean.degree

    @cached_property
    def fingerprint(self) -> str:
        return text_digest("snapshots", *(step.fingerprint for step in self.steps))

    def summary(self) -> Summary:
        """The number of steps, and the edges and degrees of a whole cycle."""
        edges = [step.incoming.nnz // (1 if step.directed else 2) for step in self.steps]
        return {
            "kind": "snapshots",
            "steps": len(self.steps),
            "edges": self.mean.summary()["edges"],
            "mean_edges_in_a_step": float(np.mean(edges)),
            **(degree_statistics(self.degree) if len(self) else {}),
            **asdict(self.cleaning),
        }

    def relabelled(self, labels: Labels) -> Self:
        steps = tuple(step.relabelled(labels) for step in self.steps)
        return self._with(labels=labels, numbered=False, steps=steps)

    def _moved(self, places: np.ndarray, nodes: Labels) -> dict[str, object]:
        steps = (
            step._with(labels=nodes, numbered=False, **step._moved(places, nodes))
            for step in self.steps
        )
        return {"steps": tuple(steps)}
