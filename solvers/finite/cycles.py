"""Counts of closed walks, for how often related cases compete through short cycles.

Two cases that are d infections apart compete for the same neighbours as often as a walk of d steps
returns. With the symmetric contact matrix W of largest eigenvalue 1 and unit eigenvector ψ, that is

    r_d = Σ_i ψ_i (W^d)_ii / Σ_i ψ_i³

times as often as two unrelated cases do. Walks that merely retrace their steps are the business of
the pair closure, and are left out. The rest add up to

    Δ = Σ_{d ≥ 3} R^(1 - d) (r_d - 1),

where R damps a case's distant relatives in the endemic state. Δ is the number of further
competitors that each case has. It is about 0 on a random network, and large on a clustered one.
Conjugate gradients sum over all walks, and the cavity method over those that retrace their steps.

References
----------
After T. Rogers, I. Pérez Castillo, R. Kühn and K. Takeda, Phys. Rev. E 78, 031116 (2008), for the
diagonal of a resolvent on a tree.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from ..errors import ConvergenceError
from ..numerics.arrays import Floats, Integers
from ..numerics.fixed_point import Blocks, fixed_point
from ..numerics.krylov import lanczos
from ..numerics.perron import perron
from ..numerics.tolerances import COMPETITORS, WARNING_EIGENVALUE

#: With fewer neighbours than this, what is left out at the order 1/k passes 5%.
SPARSE = 20
#: The share of a case's pairs of neighbours, joined beyond chance, that counts as many triangles.
_CLUSTERED = 0.1
#: The walks start from every node of a small network, and else from so many.
_STARTS = 400
#: Fewer on a large network, so that a step of all the walks passes no more edges than this.
_MOST_EDGES, _FEWEST_STARTS = 5e6, 32
#: The entries of the walks' vectors that are worked on at once.
_CHUNK = 2**21


@dataclass(frozen=True, eq=False)
class Contacts:
    """W and ψ."""

    matrix: sparse.csr_array
    mode: Floats

    @classmethod
    def of(cls, infections: sparse.csr_array) -> "Contacts | None":
        """From the next-generation matrix. None if no pair of nodes can infect each other."""
        matrix = sparse.csr_array(infections.multiply(infections.T)).sqrt()
        matrix.eliminate_zeros()
        if not matrix.nnz:
            return None
        largest, mode = perron(matrix.dot, matrix.shape[0], symmetric=True, matrix=lambda: matrix)
        return cls(matrix / largest, abs(mode) / np.linalg.norm(mode))

    def excess_competitors(self, reproduction: float) -> float:
        """Δ for this R above 1, or 0 if the network has fewer cycles than chance would give."""
        starts = int(np.clip(_MOST_EDGES / self.matrix.nnz, _FEWEST_STARTS, _STARTS))
        nodes, weights = _sample(self.mode, starts)
        damped = self.matrix / reproduction
        returns = _returns(damped, nodes, weights) - weights @ _returns_on_tree(damped)[nodes]
        by_chance = 1 / (reproduction * (reproduction - 1))
        return max(float(reproduction * returns / np.sum(self.mode**3) - by_chance), 0.0)

    @cached_property
    def neighbourhood(self) -> tuple[float, float]:
        """A typical case's neighbours, and the share of their pairs that are joined beyond chance.

        With k neighbours, of whose pairs the share c is joined, (W²)_ii = 1/k and (W³)_ii ≈ c/k.
        """
        nodes, weights = _sample(self.mode**2, _STARTS)
        rows = self.matrix[nodes]
        two_steps = weights @ rows.multiply(rows).sum(axis=1)
        three_steps = weights @ rows.multiply(rows @ self.matrix).sum(axis=1)
        neighbours, linked_nodes = 1 / two_steps, np.count_nonzero(np.diff(self.matrix.indptr))
        return float(neighbours), float(neighbours * (three_steps - 1 / linked_nodes))

    @property
    def clustered(self) -> bool:
        """Whether the contacts are sparse and have many triangles."""
        neighbours, joined = self.neighbourhood
        return neighbours < SPARSE and joined > _CLUSTERED

    def second_eigenvalue(self, elsewhere: bool = False) -> float:
        """That of W. With `elsewhere` only the other components than that of ψ count.

        Where the eigenvalues lie too close to be resolved, this is a close bound from below.
        """
        start = np.sin(np.arange(1.0, len(self.mode) + 1) ** 2)
        counted = np.ones(len(start), bool)
        if elsewhere:
            component = connected_components(self.matrix)[1]
            counted = component != component[self.mode.argmax()]
        if not counted.any():
            return 0.0

        def deflated(vector: Floats) -> Floats:
            """W + 2, which is positive definite, with ψ moved to the bottom of its spectrum."""
            image = self.matrix @ vector + 2 * (vector - self.mode * (self.mode @ vector))
            return np.asarray(counted * image)

        return lanczos(deflated, counted * start, WARNING_EIGENVALUE).value - 2


def _sample(weights: Floats, count: int) -> tuple[Integers, Floats]:
    """Some nodes and their weights, which stand for all: evenly spaced in the cumulated weight."""
    if len(weights) <= count:
        return np.arange(len(weights)), weights
    order, step = np.argsort(weights, kind="stable"), weights.sum() / count
    picked = np.searchsorted(weights[order].cumsum(), (np.arange(count) + 0.5) * step)
    nodes, times = np.unique(order[picked], return_counts=True)
    return nodes, times * step


def _returns(matrix: sparse.csr_array, nodes: Integers, weights: Floats) -> float:
    """The weighted sum of these nodes' diagonal entries of (1 - matrix)⁻¹."""
    size = matrix.shape[0]
    # Single precision is ample, and halves the time.
    system = (sparse.eye_array(size, format="csr") - matrix).astype(np.float32)

    def product(columns: Floats) -> Floats:
        return np.asarray(system @ columns.reshape(size, -1)).ravel()

    total, width = 0.0, max(_CHUNK // size, 1)
    for first in range(0, len(nodes), width):
        some, roots = nodes[first : first + width], np.sqrt(weights[first : first + width])
        right = np.zeros((size, len(some)), np.float32)
        right[some, np.arange(len(some))] = roots
        operator = LinearOperator((right.size, right.size), product, dtype=np.float32)
        # The error of right · solution is the square of the residual. Δ multiplies it by the size.
        solution, failed = cg(operator, right.ravel(), rtol=np.sqrt(COMPETITORS / size))
        if failed:
            raise ConvergenceError("The sum over the network's closed walks did not converge.")
        total += roots @ solution.reshape(size, -1)[some, np.arange(len(some))]
    return total


def _returns_on_tree(matrix: sparse.csr_array) -> Floats:
    """The entries for walks that come back the way they went: 1 / g_i = 1 - Σ_j w_ij² g_j→i."""
    edges = sparse.coo_array(matrix)
    edges.sum_duplicates()
    opposite, size = np.lexsort((edges.row, edges.col)), matrix.shape[0]
    squares = edges.data**2
    by_row = sparse.csr_array((squares, (edges.row, np.arange(edges.nnz))), (size, edges.nnz))

    def update(blocks: Blocks) -> Blocks:
        """Of the reciprocals 1 / g_j→i, which lie between 0 and 1."""
        cavity = 1 / blocks[0]
        return [1 - (by_row @ cavity)[edges.col] + squares * cavity[opposite]]

    (reciprocals,) = fixed_point(update, [np.ones(edges.nnz)], COMPETITORS / size)
    return np.asarray(1 / (1 - by_row @ (1 / reciprocals)))
