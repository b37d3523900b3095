"""The joint distribution of a node's degrees on the two layers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, astuple
from functools import cached_property
from typing import Any

import numpy as np

from ...common.features import Feature
from ...common.layers import LAYERS
from ..errors import NetworkError, generator, whole_number
from ..frozen import Frozen, correlation, degree_statistics, digest, find_layer, read_only
from ..generators.sampling import sample
from ..generators.single_layers import node_count
from ..layers.multiplex import Multiplex
from ..layers.overlap import EdgeKind
from ..limits import LIMITS, check_size
from . import marginals
from .marginals import Marginal, PowerLaw, as_coupling, as_degrees, as_weights

Table = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class JointDegrees(Frozen):
    """P(k1, k2), with k1 on the awareness layer and k2 on the contact layer.

    The table maps (k1, k2) to a count or a probability. A key may also be (k1, k2, shared),
    where `shared` counts the node's edges that lie on both layers.
    """

    #: The law that the table follows exactly, if it is a power law.
    law: PowerLaw | None = None

    def __init__(self, table: Mapping[tuple[int, ...], float]) -> None:
        if not hasattr(table, "items"):
            raise NetworkError(
                "JointDegrees takes a dict such as {(2, 3): 0.4, (5, 5): 0.6}. For a file or a "
                "DataFrame use networks.read_degrees, and for a network JointDegrees.of."
            )
        items = list(table.items())
        for key, _ in items:
            if not (isinstance(key, tuple) and len(key) in (2, 3)):
                raise NetworkError(f"A key must be (k1, k2) or (k1, k2, shared), not {key!r}.")
        rows = [(*key, 0)[:3] for key, _ in items]
        vars(self)["_columns"] = _tidied(rows, [weight for _, weight in items])

    @classmethod
    def of(cls, network: "Multiplex | JointDegrees") -> "JointDegrees":
        """The degrees that a network has, with each node's shared edges."""
        if isinstance(network, JointDegrees):
            return network
        if not isinstance(network, Multiplex):
            raise NetworkError(f"Give a Multiplex, not a {type(network).__name__}.")
        rows = np.column_stack([*map(network.degree, LAYERS), np.diff(network.shared.indptr)])
        return from_rows(rows, np.ones(len(network)))

    @classmethod
    def from_marginals(
        cls, awareness: Any, contact: Any, *, coupling: str | float = "identical"
    ) -> "JointDegrees":
        """Couple two distributions, each a dict {k: weight} or that layer of a JointDegrees.

        "identical" matches degrees by rank, so equal marginals give k1 = k2. A number is the
        share of the nodes that are matched so; the others draw their degrees independently.
        """
        first, second = map(_as_marginal, (awareness, contact), LAYERS)
        return from_rows(*marginals.coupled(first, second, as_coupling(coupling)))

    @classmethod
    def power_law(
        cls,
        exponent: float,
        *,
        low: int | None = None,
        high: float | None = None,
        mean: float | None = None,
        n: int | None = None,
        coupling: str | float = "identical",
    ) -> "JointDegrees":
        """P(k) ∝ k^-exponent on both layers, from `low` to `high`, which may be `math.inf`.

        `n`, in place of `high`, sets the cutoff √n of an uncorrelated network of n nodes.
        `mean`, in place of `low`, is met exactly: the lowest degree keeps only part of its
        weight, so the result is a plain table, without a `law`.
        """
        if (low is None) == (mean is None):
            raise NetworkError("Give either low=, the lowest degree, or mean=, the mean degree.")
        if (high is None) == (n is None):
            raise NetworkError(
                "Give either high=, the highest degree (math.inf for none), or n= for a cutoff √n."
            )
        if n is not None:
            high = math.isqrt(whole_number("n", n, least=1))
        law = marginals.checked_power_law(exponent, 1 if low is None else low, high, coupling)
        if mean is not None:
            each = marginals.power_law_with_mean(law, mean)
            return from_rows(*marginals.coupled(each, each, law.coupling))
        return _restored(law, None)

    @classmethod
    def poisson(cls, mean: float, *, coupling: str | float = "identical") -> "JointDegrees":
        """The degrees of large Erdős-Rényi layers."""
        each = marginals.poisson(mean)
        return from_rows(*marginals.coupled(each, each, as_coupling(coupling)))

    @classmethod
    def regular(cls, k: int, *, shared: int = 0) -> "JointDegrees":
        """Every node has `k` neighbours on each layer, and `shared` of them on both."""
        return cls({(k, k, shared): 1})

    @property
    def tabulated(self) -> bool:
        """Whether there are rows. A power law with a very high cutoff has only its `law`."""
        if self.law is None:
            return True
        rows = (self.law.high - self.law.low + 1) ** (1 if self.law.coupling == 1 else 2)
        return (
            rows <= LIMITS["rows of a degree table"]
            and self.law.high <= LIMITS["neighbours of one node"]
        )

    @cached_property
    def _columns(self) -> Table:
        assert self.law is not None
        if not self.tabulated:
            raise NetworkError(
                f"The power law on {self.law.low} to {self.law.high} is too large to tabulate: "
                f"the limit is {LIMITS['rows of a degree table']:,} rows, and unless the degrees "
                "are identical each pair of them is a row. Lower high=."
            )
        each = marginals.power_law(self.law)
        return _tidied(*marginals.coupled(each, each, self.law.coupling))

    @property
    def k1(self) -> np.ndarray:
        return self._columns[0]

    @property
    def k2(self) -> np.ndarray:
        return self._columns[1]

    @property
    def shared(self) -> np.ndarray:
        return self._columns[2]

    @property
    def weights(self) -> np.ndarray:
        return self._columns[3]

    layers = LAYERS

    def features(self, layers: Iterable[str] | None = None) -> frozenset[Feature]:
        """What a method must support to use these layers of the table."""
        for name in layers or ():
            find_layer(name, self.layers)
        return frozenset({Feature.DEGREE_TABLE})

    def edge_kinds(self, layers: Iterable[str], arcs: bool = False) -> list[EdgeKind]:
        """Each row's edges on these layers, split by which of them hold each edge."""
        wanted = {find_layer(name, self.layers) for name in layers}
        shared = self.shared * (len(wanted) == 2)
        found = [EdgeKind((name,), self.degree(name) - shared) for name in LAYERS if name in wanted]
        return [kind for kind in (*found, EdgeKind(LAYERS, shared)) if kind.count.any()]

    def degree(self, layer: str) -> np.ndarray:
        """Each row's degree on a layer."""
        return self._columns[LAYERS.index(find_layer(layer, LAYERS))]

    @property
    def overlap(self) -> float:
        """The edges on both layers, as a share of the edges on either."""
        either = self.weights @ (self.k1 + self.k2 - self.shared)
        return float(self.weights @ self.shared / either) if either else 0.0

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 digest of the law, or else of the rows."""
        if self.law:
            return digest(np.frombuffer(repr(astuple(self.law)).encode(), np.uint8))
        return digest(*self._columns)

    def sample(self, n: int, *, rng: Any = None) -> Multiplex:
        """An uncorrelated configuration model: simple layers with exactly the degrees drawn.

        Without shared edges in the table, each layer is wired on its own, and they overlap only
        by chance. With them, each node gets exactly its number.
        """
        n, rng = node_count(n), generator(rng)
        if self.law is None:
            check_size(n * max(self.weights @ self.k1, self.weights @ self.k2) / 2, "edges")
            table = np.column_stack(self._columns[:3])
            return sample(lambda size: rng.choice(table, size, p=self.weights), n, rng)
        each, coupling = _as_marginal(self, "contact"), self.law.coupling
        check_size(n * (each.weights @ each.degrees) / 2, "edges")

        def draw(size: int) -> np.ndarray:
            k1, k2 = each.quantile(rng.random((2, size)))
            return np.column_stack([k1, np.where(rng.random(size) < coupling, k1, k2), 0 * k1])

        return sample(draw, n, rng)

    def summary(self) -> dict[str, Any]:
        """Degree statistics as plain numbers, with a dict for each layer; or the law alone."""
        law = asdict(self.law) if self.law else {}
        if not self.tabulated:
            return law
        return {
            **law,
            "rows": len(self),
            "overlap": self.overlap,
            "degree_correlation": correlation(self.k1, self.k2, self.weights),
            **{name: degree_statistics(self.degree(name), self.weights) for name in LAYERS},
        }

    def __len__(self) -> int:
        return len(self.weights)

    def __bool__(self) -> bool:
        return True  # Without this, `if degrees:` would tabulate a law.

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, JointDegrees):
            return NotImplemented
        return self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __reduce__(self) -> tuple:
        return _restored, (self.law, None if self.law else self._columns)


def from_rows(rows: Any, weights: Any) -> JointDegrees:
    """From rows (k1, k2) or (k1, k2, shared), which may repeat."""
    return _restored(None, _tidied(rows, weights))


def _restored(law: PowerLaw | None, columns: Table | None) -> JointDegrees:
    degrees = JointDegrees.__new__(JointDegrees)
    vars(degrees).update({"_columns": tuple(map(read_only, columns))} if columns else {"law": law})
    return degrees


def _tidied(rows: Any, weights: Any) -> Table:
    """Checked, sorted and merged, without rows of weight 0."""
    kept = as_weights(weights) > 0
    rows, weights = as_degrees(rows)[kept], np.asarray(weights, float)[kept]
    if rows.shape[1] == 2:
        rows = np.column_stack([rows, np.zeros(len(rows), np.int64)])
    if (wrong := rows[:, 2] > rows[:, :2].min(axis=1)).any():
        raise NetworkError(
            "A node of degrees k1 = {}, k2 = {} cannot have {} shared edges: each of them counts "
            "in both degrees.".format(*rows[wrong][0])
        )
    order = np.lexsort(rows.T[::-1])
    rows, weights = rows[order], weights[order]
    first = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    check_size(len(first), "rows of a degree table")
    k1, k2, shared = (read_only(column.copy()) for column in rows[first].T)
    return k1, k2, shared, read_only(as_weights(np.add.reduceat(weights, first)))


def _as_marginal(source: Any, layer: str) -> Marginal:
    if isinstance(source, JointDegrees):
        if source.law and source.law.high <= LIMITS["neighbours of one node"]:
            return marginals.power_law(source.law)
        return marginals.marginal(source.degree(layer), source.weights)
    if not hasattr(source, "items"):
        raise NetworkError(f"The {layer} marginal must be a dict {{k: weight}} or a JointDegrees.")
    items = list(source.items())
    return marginals.marginal([k for k, _ in items], [weight for _, weight in items])
