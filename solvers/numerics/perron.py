"""The Perron root of a non-negative linear operator, by Krylov's methods or Noda's iteration.

It is the largest eigenvalue, and has a non-negative eigenvector. For a next-generation operator it
is the growth factor, and for a monodromy map the leading Floquet multiplier.

The eigenvalue is sought by its real part: on a bipartite layer its negative is one too. Krylov
methods find it quickly where the network is a small world. They crawl on long paths and lattices,
whose matrices are cheap to factorise instead. And they are misled by the arcs between the strongly
connected parts of a directed network, which move no eigenvalue and are left out.

References
----------
After A. Berman and R. J. Plemmons, Nonnegative Matrices in the Mathematical Sciences (SIAM, 1994),
chapter 2, and T. Noda, Numer. Math. 17, 382 (1971).
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..errors import ConvergenceError
from .arrays import Floats, Integers, Mask
from .diagnostics import report, report_fallback
from .krylov import Estimate, Operator, arnoldi, lanczos
from .tolerances import PERRON, TIED

_FIRST_PRODUCTS, _MOST_PRODUCTS = 100, 20_000
#: A factorisation may cost as much as this many products.
_FACTORISATION = 1e4


def perron(
    apply: Operator,
    size: int,
    symmetric: bool = False,
    start: Floats | None = None,
    tolerance: float = PERRON,
    matrix: Callable[[], sparse.csr_array] | None = None,
) -> tuple[float, Floats]:
    """The eigenvalue and eigenvector of an operator that is known by its products.

    Give `matrix`, which builds a symmetric operator's matrix, for where the products are slow to
    converge. For a matrix that is not symmetric, `perron_of_matrix` is safer.
    """
    image = apply(np.ones(size))
    scale = float(image.max())
    if scale <= 0 or (not symmetric and _dies_out(apply, image > 0)):
        return 0.0, np.ones(size)
    first = image / scale if start is None else start
    # The squares in a norm must neither overflow nor underflow.
    scale = 1.0 if 1e-50 < scale < 1e50 else scale
    scaled = apply if scale == 1 else lambda vector: apply(vector) / scale
    if symmetric:
        # The eigenvalue's error is the square of the vector's.
        tolerance *= 1e3
        found = lanczos(scaled, first, tolerance)
        if not found.converged and matrix is not None and _narrow(built := matrix()):
            return _noda(built)
        first = found.vector
    if not (symmetric and found.converged):
        found = _required(arnoldi(scaled, first, tolerance, _MOST_PRODUCTS))
    return max(found.value, 0.0) * scale, found.vector


def perron_of_matrix(
    matrix: sparse.sparray, tolerance: float = PERRON / 10, start: Floats | None = None
) -> tuple[float, Floats]:
    """The eigenvalue and eigenvector of a sparse matrix, which may be reducible or acyclic.

    The eigenvector lives on the strongly connected parts that have the eigenvalue and feed no
    other such part, and on everything that they feed. A `start` must be positive.
    """
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    matrix.eliminate_zeros()
    part = strong_parts(matrix)
    cyclic = within_parts(matrix, part)
    if cyclic.nnz == 0:
        return 0.0, np.ones(len(part))
    scale = cyclic.data.max()
    value, vector = _of_cycles(cyclic / scale, part, tolerance, start)
    value *= scale
    if cyclic.nnz == matrix.nnz:
        return value, vector
    leading = _leading(cyclic, part, value, vector)
    across = matrix - cyclic
    leading &= ~np.isin(part, part[_reached(matrix.T, across.T @ leading > 0)])
    fed = _reached(matrix, across @ leading > 0)
    return value, _fed(matrix / value, vector * leading, fed)


def left_and_right(matrix: sparse.sparray) -> tuple[Floats, Floats]:
    """Two eigenvectors that overlap, as the eigenvalue's derivative needs.

    If one part that has the eigenvalue feeds another, the left vector lives on the first and the
    right one on the last. Both are then those of the last, without what feeds it.
    """
    left, right = (perron_of_matrix(each)[1] for each in (matrix.T, matrix))
    if left @ right == 0:
        kept = sparse.diags_array((right > 0).astype(float))
        left = perron_of_matrix((kept @ matrix @ kept).T)[1]
    return left, right


def strong_parts(matrix: sparse.sparray) -> Integers:
    """The strongly connected part of each row."""
    return connected_components(matrix, connection="strong")[1]


def within_parts(matrix: sparse.sparray, part: Integers) -> sparse.csr_array:
    """The entries that lie on cycles."""
    entries = sparse.coo_array(matrix)
    kept = part[entries.row] == part[entries.col]
    ends = (entries.row[kept], entries.col[kept])
    return sparse.csr_array((entries.data[kept], ends), shape=matrix.shape)


def _of_cycles(
    cyclic: sparse.csr_array, part: Integers, tolerance: float, start: Floats | None
) -> tuple[float, Floats]:
    start = cyclic @ (np.ones(len(part)) if start is None else start)
    found = arnoldi(cyclic.dot, start, tolerance, _FIRST_PRODUCTS)
    # On a part, the eigenvalue lies between the least and the greatest ratio (Collatz, Wielandt).
    rows = part == part[found.vector.argmax()]
    miss = np.abs(cyclic @ found.vector - found.value * found.vector)
    certain = found.converged and np.all((miss < TIED * found.value * found.vector)[rows])
    if not certain and _narrow(cyclic):
        return _noda(cyclic)
    if not found.converged:
        found = _required(arnoldi(cyclic.dot, found.vector, tolerance, _MOST_PRODUCTS))
    return found.value, found.vector


def _leading(cyclic: sparse.csr_array, part: Integers, value: float, vector: Floats) -> Mask:
    """The rows of the parts that have the eigenvalue."""
    mass, image = np.bincount(part, vector), np.bincount(part, cyclic @ vector)
    return ((mass > TIED * mass.max()) & (np.abs(image - value * mass) < TIED * image))[part]


def _reached(matrix: sparse.sparray, sources: Mask) -> Mask:
    """The sources, and the rows that they feed directly or not."""
    if not sources.any():
        return sources
    steps = dijkstra(matrix.T, indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    return np.isfinite(steps)


def _fed(matrix: sparse.csr_array, vector: Floats, fed: Mask) -> Floats:
    """The vector x = matrix x that equals this one outside `fed`, up to a factor."""
    for products in range(_MOST_PRODUCTS):
        before, vector = vector, np.where(fed, matrix @ vector, vector)
        if np.abs(vector - before).max() <= 1e-13 * vector.max():
            return vector
        vector /= vector.max()
        if products == _FIRST_PRODUCTS and _narrow(inner := matrix[fed][:, fed]):
            solved = _factorised(inner, 1.0)((matrix @ (vector * ~fed))[fed])
            if np.isfinite(solved).all():
                vector[fed] = solved
                return vector
    raise ConvergenceError("The shape of the first infection did not converge.")


def _dies_out(apply: Operator, support: Mask) -> bool:
    """Whether some power of the operator is 0, which rounding hides from a Krylov method."""
    count = len(support)
    while 0 < support.sum() < count:
        count, support = support.sum(), apply(support.astype(float)) > 0
    return not support.any()


def _narrow(matrix: sparse.csr_array) -> bool:
    """Whether a factorisation is cheap. It costs at most the squared widths of a band's rows."""
    pattern = sparse.csr_array(matrix + matrix.T + sparse.eye_array(matrix.shape[0]))
    place = np.argsort(reverse_cuthill_mckee(pattern, symmetric_mode=True))
    widths = place - np.minimum.reduceat(place[pattern.indices], pattern.indptr[:-1])
    return bool(np.sum(widths.astype(float) ** 2) <= _FACTORISATION * pattern.nnz)


def _factorised(matrix: sparse.csr_array, shift: float) -> Operator:
    """The inverse of shift - matrix, for a shift above the eigenvalue. No pivots are needed."""
    shifted = sparse.csc_array(shift * sparse.eye_array(matrix.shape[0]) - matrix)
    options = {"SymmetricMode": True}
    return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve


def _noda(matrix: sparse.csr_array) -> tuple[float, Floats]:
    """Inverse iteration, shifted by an upper bound that falls to the eigenvalue quadratically.

    The matrix is rescaled by each new vector, so its row sums are the bounds, and the vector's
    entries may span any range.
    """
    matrix, ones, logarithm = matrix.copy(), np.ones(matrix.shape[0]), np.zeros(matrix.shape[0])
    rows = np.repeat(np.arange(len(ones)), np.diff(matrix.indptr))
    bound = np.inf
    report_fallback("Krylov's method was slow to find an eigenvalue, so the matrix was factorised.")
    for steps in range(1, 2000):
        before, bound = bound, float((matrix @ ones).max())
        step = _factorised(matrix, bound * (1 + 1e-13))(ones)
        logarithm += np.log(step)
        if before - bound <= 1e-14 * bound:
            report("Noda", steps, abs(before - bound) / bound)
            return bound, np.exp(logarithm - logarithm.max())
        matrix.data *= step[matrix.indices] / step[rows]
    raise ConvergenceError("The largest eigenvalue did not converge by inverse iteration.")


def _required(found: Estimate) -> Estimate:
    if not found.converged:
        raise ConvergenceError(
            f"The largest eigenvalue did not converge within {_MOST_PRODUCTS:,} products."
        )
    return found
