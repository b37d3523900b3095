"""Lanczos's and Arnoldi's methods, for the rightmost eigenvalue of an operator.

They stay in the space that the products of the start span. So of a repeated eigenvalue they find
the start's own part: equal components of a network get equal shares of the eigenvector, on every
call. ARPACK draws a random vector when that space is spent, and fails this on three equal stars.

References
----------
After Y. Saad, Numerical Methods for Large Eigenvalue Problems (SIAM, 2011), chapter 6, and
G. W. Stewart, SIAM J. Matrix Anal. Appl. 23, 601 (2001), for the restart.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal, schur
from scipy.linalg.blas import daxpy

from ...common import progress
from .arrays import Floats
from .diagnostics import report

Operator = Callable[[Floats], Floats]

#: The memory for Krylov vectors.
_BYTES = 6e8


@dataclass(frozen=True)
class Estimate:
    value: float
    vector: Floats
    converged: bool


def _vectors_that_fit(size: int, most: int) -> int:
    return int(np.clip(_BYTES / (8 * size), 10, most))


def lanczos(apply: Operator, start: Floats, tolerance: float) -> Estimate:
    """For a symmetric operator, with as many products as there is memory for.

    The vectors lose their orthogonality only once an eigenvalue has converged, so three terms do.
    """
    basis = [start / np.linalg.norm(start)]
    diagonal: list[float] = []
    beside: list[float] = []
    for _ in range(_vectors_that_fit(len(start), 150)):
        image = np.array(apply(basis[-1]), copy=None, dtype=float)
        if beside:
            image = daxpy(basis[-2], image, a=-beside[-1])
        diagonal.append(image @ basis[-1])
        image = daxpy(basis[-1], image, a=-diagonal[-1])
        norm, last = float(np.linalg.norm(image)), len(beside)
        (value,), weights = eigh_tridiagonal(
            diagonal, beside, select="i", select_range=(last, last)
        )
        progress.step("eigenvalue", value)
        if converged := norm * abs(weights[-1, 0]) <= tolerance * abs(value):
            break
        beside.append(norm)
        image /= norm
        basis.append(image)
    report("Lanczos", len(diagonal), float(norm * abs(weights[-1, 0]) / (abs(value) or 1)))
    vector = np.zeros(len(start))
    for weight, each in zip(weights[:, 0], basis, strict=False):
        vector = daxpy(each, vector, a=weight)
    return Estimate(float(value), np.abs(vector), converged)


def arnoldi(apply: Operator, start: Floats, tolerance: float, products: int) -> Estimate:
    """For any operator. A full basis shrinks to its rightmost half (Stewart's Krylov-Schur)."""
    most = min(len(start), _vectors_that_fit(len(start), 30))
    basis, small = np.empty((most + 1, len(start))), np.zeros((most + 1, most))
    basis[0], count = start / np.linalg.norm(start), 0
    for product in range(1, products + 1):
        image, count = apply(basis[count]), count + 1
        for _ in range(2):  # The second pass removes the rounding of the first.
            parts = basis[:count] @ image
            image = image - parts @ basis[:count]
            small[:count, count - 1] += parts
        norm = small[count, count - 1] = np.linalg.norm(image)
        values, vectors = np.linalg.eig(small[:count, :count])
        best = np.argmax(values.real)
        progress.step("eigenvalue", values[best].real)
        # Before the start's space is spent, a complex eigenvalue is not the one that is sought.
        spent = count == len(start) or norm <= 1e-14 * np.abs(small).max()
        close = norm * abs(vectors[-1, best]) <= tolerance * values[best].real
        converged = bool(spent or (close and abs(values[best].imag) <= 1e-6 * values[best].real))
        if converged or product == products:
            break
        basis[count] = image / norm
        if count == most:
            count = _shrink(basis, small, np.median(values.real))
    report("Arnoldi", product, float(norm * abs(vectors[-1, best]) / (abs(values[best]) or 1)))
    return Estimate(float(values[best].real), np.abs(vectors[:, best] @ basis[:count]), converged)


def _shrink(basis: Floats, small: Floats, cut: float) -> int:
    """Keep the Schur vectors of the eigenvalues to the right of the cut, and give their number."""
    cut += 1e-9 * abs(cut)  # Rounding must not move an eigenvalue across it.
    form, rotation, kept = schur(small[:-1], sort=lambda real, _: real > cut)
    coupling = small[-1] @ rotation[:, :kept]
    basis[:kept], basis[kept] = rotation[:, :kept].T @ basis[:-1], basis[-1]
    small[:] = 0
    small[:kept, :kept], small[kept, :kept] = form[:kept, :kept], coupling
    return kept
