"""Greedy selection and local search, for the nodes at which a change moves the threshold most.

References
----------
After J. G. Restrepo, E. Ott and B. R. Hunt, Phys. Rev. Lett. 97, 094102 (2006), for ranking nodes
by the derivative of the leading eigenvalue.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy import sparse

from ...common.arguments import whole_number
from ...common.display import Printable, Rows
from ...common.progress import announced
from ...common.warnings import warn
from ...networks import Layer, Multiplex, Snapshots
from ...theory.declaration.model import Model
from ...theory.errors import ModelError
from ...theory.methods.builtin import BY_NODE
from ..numerics.arrays import Floats
from ..numerics.diagnostics import Diagnosed, diagnosed
from ..numerics.tolerances import SAME_THRESHOLD
from .targets import Nodes, Targets

#: The set grows in at most so many rounds, each of which costs a threshold and its derivatives.
_ROUNDS = 20
#: Swaps may take so many edges times thresholds. Python's own share of one is that of 5,000 edges.
_WORK, _OVERHEAD = 2e6, 5000
#: A node is swapped for so many candidates at most, in turns of these widths.
_WIDTHS = (1, 4, 16)
_RANDOM_SETS = 5
_SHOWN = 20
#: The field that holds the threshold for each way of choosing, and that way in words.
CHOICES = {
    "threshold": "these nodes",
    "by_degree": "by degree",
    "by_core": "by core index",
    "at_random": "at random",
    "before": "no nodes",
}


@dataclass(frozen=True, repr=False, eq=False)
class BestNodes(Printable, Diagnosed):
    """A choice of nodes, beside simpler ways of choosing as many.

    Attributes
    ----------
    nodes : tuple
        Their labels, beginning with the one that promises most by itself.
    threshold, before : float
        The threshold with the change at these nodes, and without it.
    by_degree, by_core : float
        The same for the nodes of highest degree or core index, on the layer that does best.
    at_random : float
        The mean for five random sets.
    model : Model
        The model with the change at these nodes, to be solved or simulated on the same network.
    lower_is_safer : bool
        Whether the disease spreads below the threshold, as for a rate of recovery. A threshold of 0
        then means that it never spreads, and an infinite one that it always does.
    """

    nodes: tuple[Hashable, ...]
    threshold: float
    before: float
    by_degree: float
    by_core: float
    at_random: float
    change: Mapping[str, float]
    parameter: str
    method: str
    model: Model
    lower_is_safer: bool = False

    sweep_fields = ("before", "by_degree", "by_core", "at_random", "chosen")

    @property
    def chosen(self) -> str:
        """The nodes' labels as one text, which a sweep can keep."""
        return ", ".join(map(str, self.nodes))

    @property
    def harmful(self) -> bool:
        """Whether the disease spreads more easily with the change at these nodes than without."""
        if self.lower_is_safer:
            return self.threshold > self.before * (1 + SAME_THRESHOLD)
        return self.before > self.threshold * (1 + SAME_THRESHOLD)

    def without_threshold(self, value: float) -> str:
        """What one of the thresholds means if it lies at an end of the range, and else nothing."""
        if 0 < value < np.inf:
            return ""
        always = (value == np.inf) == self.lower_is_safer
        return f"spreads at every {self.parameter}" if always else "no threshold"

    def thresholds(self) -> dict[str, float]:
        """The threshold for each way of choosing, by its name in words."""
        return {words: getattr(self, field) for field, words in CHOICES.items()}

    def _title(self) -> str:
        change = ", ".join(f"{name} = {float(value):g}" for name, value in self.change.items())
        labels = ", ".join(map(str, self.nodes[:_SHOWN])) + ", ..." * (len(self.nodes) > _SHOWN)
        kind = "Least harmful" if self.harmful else "Best"
        return f"{kind} nodes for {change} in {self.model.name} by {self.method}: {labels}"

    def _rows(self) -> Rows:
        critical = f"{self.parameter}_c"
        rows = [
            (name, self.without_threshold(value) or f"{critical} = {value:.6g}")
            for name, value in self.thresholds().items()
        ]
        if self.lower_is_safer:
            rows.append(("note", f"a lower {critical} is safer"))
        if self.harmful:
            rows.append(("note", "the change makes things worse"))
        elif np.isclose(self.threshold, self.before, rtol=SAME_THRESHOLD, atol=0):
            rows.append(("note", f"the change does not move {critical}"))
        return rows


@announced("best nodes")
@diagnosed
def best_nodes(
    model: Model,
    network: Multiplex,
    count: int,
    change: Mapping[str, float],
    *,
    parameter: str = "beta",
    rng: int | np.random.Generator | None = 0,
) -> BestNodes:
    """Whom to inform, protect or isolate first, by the MMCA.

    The set grows by the nodes of greatest `sensitivity`, which is found anew as it grows. Single
    nodes are then swapped for as long as that helps, within a fixed amount of work. The result is
    never worse than choosing by degree or by core index, but need not be the very best set.

    Parameters
    ----------
    model : Model
    network : Multiplex
    count : int
        How many nodes to choose.
    change : dict
        The values that parameters take at the chosen nodes. {"beta": 0} makes them immune.
    parameter : str
        The parameter whose threshold is to be moved: up if the disease spreads above it, as for β,
        and down if it spreads below it, as for μ.
    rng : int or Generator
        For the random sets.

    Returns
    -------
    BestNodes

    Examples
    --------
    >>> import networkx as nx
    >>> from betac import networks, solvers, theory
    >>> path = networks.Multiplex.identical(nx.path_graph(7))
    >>> solvers.best_nodes(theory.models.sis(mu=0.5), path, 1, change={"beta": 0}).nodes
    (3,)
    """
    targets, size = Targets(model, network, change, parameter), len(network)
    if (count := whole_number("count", count, 1, error=ModelError)) > size:
        raise ModelError(f"count is {count}, but the network has only {size} nodes.")
    layers = [network.connections(name) for name in model.structure.layers]
    edges = [each.mean if isinstance(each, Snapshots) else each for each in layers]
    fixed = [each for each in edges if isinstance(each, Layer)]
    links = sum((each.incoming + each.outgoing for each in fixed), sparse.csr_array((size, size)))
    search = _Search(targets, sparse.csr_array(links), count)
    before = targets.threshold(frozenset())
    first_gains = targets.gains(frozenset())
    greedy, generator = search.greedy(first_gains), np.random.default_rng(rng)

    def random_set() -> Nodes:
        return frozenset(generator.choice(size, count, replace=False).tolist())

    def best(scores: list[Floats]) -> Nodes:
        sets = [frozenset(search.ranked(each)[:count]) for each in scores or [np.zeros(size)]]
        return max(sets, key=targets.safety)

    by_degree = best([each.degree for each in layers] + [each.out_degree for each in fixed])
    by_core = best([each.core for each in fixed])
    at_random = [random_set() for _ in range(_RANDOM_SETS)]
    starts = sorted([greedy, by_degree, by_core, *at_random], key=targets.safety, reverse=True)
    nodes = max(map(search.local_optimum, starts), key=targets.safety)
    found = BestNodes(
        tuple(network.nodes[n] for n in search.ranked(first_gains) if n in nodes),
        targets.threshold(nodes),
        before,
        targets.threshold(by_degree),
        targets.threshold(by_core),
        float(np.mean([targets.threshold(each) for each in at_random])),
        targets.given,
        parameter,
        BY_NODE,
        targets.model(nodes),
        targets.sign < 0,
    )
    if found.harmful:
        warn(
            f"This change helps the disease at every set of nodes that was tried. At the least "
            f"harmful it moves {parameter}_c from {before:.4g} to {found.threshold:.4g}."
        )
    return found


class _Search:
    """`links` joins the nodes that are neighbours on any layer."""

    def __init__(self, targets: Targets, links: sparse.csr_array, count: int):
        self.targets, self.links, self.count = targets, links, count
        self._degree = np.diff(links.indptr)
        self._swaps_until: float | None = None

    def ranked(self, scores: Floats) -> list[int]:
        """The highest first, and among equals the one with the most neighbours."""
        return np.lexsort((-self._degree, -np.asarray(scores, np.float32))).tolist()

    def greedy(self, gains: Floats) -> Nodes:
        """`gains` are those of the empty set."""
        nodes: Nodes = frozenset()
        for left in range(min(self.count, _ROUNDS), 0, -1):
            gains = self.targets.gains(nodes) if nodes else gains
            nodes |= self._non_adjacent(gains, ceil((self.count - len(nodes)) / left))
        return nodes

    def local_optimum(self, nodes: Nodes) -> Nodes:
        """After swaps of single nodes, until none helps or the work is used up."""
        targets = self.targets
        if self._swaps_until is None:
            self._swaps_until = targets.work + _WORK / (self.links.nnz + _OVERHEAD)
        candidates: dict[Nodes, list[int]] = {}
        while targets.safety(nodes) < np.inf:
            for other in self._swaps(nodes, candidates):
                if targets.safety(other) > targets.safety(nodes) * (1 + SAME_THRESHOLD):
                    nodes = other
                    break
            else:
                break
        return nodes

    def _swaps(self, nodes: Nodes, candidates: dict[Nodes, list[int]]) -> Iterator[Nodes]:
        for width in _WIDTHS:
            for node in sorted(nodes, key=self._degree.__getitem__):
                if self.targets.work >= (self._swaps_until or 0):
                    return
                if (rest := nodes - {node}) not in candidates:
                    ranked = self.ranked(self.targets.gains(rest))
                    candidates[rest] = [n for n in ranked[: _WIDTHS[-1]] if n not in rest]
                yield from (rest | {other} for other in candidates[rest][:width])

    def _non_adjacent(self, gains: Floats, count: int) -> Nodes:
        """The best nodes of one round. A neighbour's gain may be gone, so it waits if it can."""
        ranked = self.ranked(gains)[: min(4 * count, int(np.isfinite(gains).sum()))]
        taken: list[int] = []
        near: set[int] = set()
        for node in ranked:
            if node not in near:
                taken.append(node)
                near.update(self.links[[node]].indices.tolist())
        return frozenset([*taken, *(node for node in ranked if node not in taken)][:count])
