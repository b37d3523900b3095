"""Davidson's method for the least damped mode of a linearised system, from Jacobian products.

An eigenvalue λ of the Jacobian belongs to a motion e^(λt); in discrete time it is e^λ. Its *damping
ratio* -Re λ / |λ| is 1 if the motion dies without oscillating, and negative if it grows.

The Jacobian is projected onto a few directions (Rayleigh-Ritz). While the least damped eigenvalue
of that small matrix leaves doubt, its residual is added to them. No product is spent on the many
real eigenvalues just below 0, which make the rightmost eigenvalue of a large network costly.

References
----------
After Davidson, J. Comput. Phys. 17, 87 (1975), and Saad, Numerical Methods for Large Eigenvalue
Problems (2011), chapters 4 and 8.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ...common import progress
from .arrays import Array, Floats
from .diagnostics import report
from .tolerances import NEUTRAL, RESOLVED, WELL_DAMPED

#: Roughly (J - λ)⁻¹ times a vector, from the eigenvalue λ and that vector.
Preconditioner = Callable[[complex, Array], Array]

#: The products beyond the first directions, and the memory for all vectors and their images.
_MOST_PRODUCTS, _BYTES = 60, 6e8


@dataclass(frozen=True)
class Stability:
    """`growing` is the direction of a mode that grows, and None if none was found.

    It is `well_damped` if no mode was found that oscillates for long either, and `converged`
    unless the products ran out first.
    """

    growing: Floats | None = None
    well_damped: bool = False
    converged: bool = True

    @property
    def stable(self) -> bool:
        return self.growing is None


def stability(
    apply: Callable[[Floats], Floats],
    directions: Iterable[Floats],
    discrete: bool,
    neutral: float = NEUTRAL,
    preconditioner: Preconditioner | None = None,
    thorough: bool = False,
) -> Stability:
    """Whether small perturbations die out, of those that arise from the first `directions`.

    `apply` is the Jacobian of a vector field or, if `discrete`, of a map. A rate of growth below
    `neutral` counts as 0. The test ends as soon as all eigenvalues in sight are well damped. If it
    is `thorough`, it goes on until the least damped and the rightmost one have converged.

    Examples
    --------
    >>> spiral = np.array([[0.1, -1], [1, 0]])
    >>> stability(spiral.dot, np.eye(2), discrete=False).stable
    False
    """
    subspace = _Subspace(apply, discrete, neutral)
    subspace.extend(directions)
    most = len(subspace) + min(_MOST_PRODUCTS, int(_BYTES / (16 * subspace.unknowns)) + 4)
    share = RESOLVED**2 if thorough else RESOLVED
    while True:
        modes = subspace.critical_modes(thorough)
        open_modes = [m for m in modes if m.error > max(share * abs(m.margin), neutral / 10)]
        if not open_modes or len(subspace) >= most:
            break
        mode = open_modes[0]
        progress.step("stability", mode.margin)
        better = preconditioner(mode.value, mode.residual) if preconditioner else mode.residual
        # An exact preconditioner gives back the mode itself, which adds nothing.
        if not any(subspace.extend([each.real, each.imag]) for each in (better, mode.residual)):
            break
    report("Davidson", len(subspace), max((mode.error for mode in modes), default=None))
    # A direction can grow for a while in stable equations, so an open mode must be nearly exact.
    credible = (mode for mode in modes if mode.error < RESOLVED * abs(mode.value - discrete))
    if (found := next((mode for mode in credible if mode.margin > neutral), None)) is None:
        return Stability(None, not modes, not open_modes)
    direction = (found.vector / found.vector[np.abs(found.vector).argmax()]).real
    return Stability(direction, False, not open_modes)


@dataclass(frozen=True)
class _Mode:
    """An approximate eigenpair. `margin` is how far `value` lies beyond the border of stability."""

    value: complex
    margin: float
    vector: Array
    residual: Array

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.residual))


class _Subspace:
    """An orthonormal basis, its images under the Jacobian, and the Jacobian projected onto it."""

    def __init__(self, apply: Callable[[Floats], Floats], discrete: bool, neutral: float):
        self._apply, self._discrete, self._neutral = apply, discrete, neutral
        self._basis: list[Floats] = []
        self._images: list[Floats] = []
        self._projected = np.zeros((0, 0))
        self.unknowns = 1

    def __len__(self) -> int:
        return len(self._basis)

    def extend(self, directions: Iterable[Floats]) -> bool:
        """Whether any of the directions was new."""
        basis, images, known = self._basis, self._images, len(self)
        for direction in directions:
            length, self.unknowns = np.linalg.norm(direction), len(direction)
            for each in 2 * basis:  # The second pass removes the rounding of the first.
                direction = direction - (each @ direction) * each
            if (left := np.linalg.norm(direction)) > 1e-6 * length:
                basis.append(direction / left)
                images.append(self._apply(basis[-1]))
        self._projected = np.pad(self._projected, (0, len(self) - known))
        for n in range(known, len(self)):
            self._projected[n] = [basis[n] @ image for image in images]
            self._projected[:, n] = [each @ images[n] for each in basis]
        return len(self) > known

    def critical_modes(self, thorough: bool) -> list[_Mode]:
        """The least damped one unless it is well damped; if `thorough`, the rightmost one too."""
        values, vectors = np.linalg.eig(self._projected)
        rates = np.log(values + 1e-300j) if self._discrete else values
        margins = np.abs(values) - 1 if self._discrete else values.real
        moving = np.flatnonzero(np.abs(rates) > self._neutral)
        if not moving.size:
            return []
        damping = -rates[moving].real / np.abs(rates[moving])
        if self._discrete:
            # A map that flips a mode but nearly halves it in each step has no lasting oscillation.
            damping[margins[moving] < -0.4] = 1
        chosen = [moving[damping.argmin()]] if damping.min() < WELL_DAMPED else []
        if thorough:
            chosen.append(moving[margins[moving].argmax()])
        found = []
        for n in dict.fromkeys(chosen):
            vector, image = (np.dot(vectors[:, n], each) for each in (self._basis, self._images))
            found.append(_Mode(values[n], margins[n], vector, image - values[n] * vector))
        return found
