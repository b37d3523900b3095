"""Fixed points x = G(x) of maps on shares: Anderson's acceleration, and then Newton-Krylov.

The root that is wanted is the one that plain iteration approaches, however slowly.

1. A few plain steps x -> G(x) come first, since they keep to the branch on which they start.
2. Anderson's method goes on from there, with its guard against a root that repels.
3. If that stalls or overshoots, Newton's method starts again from where the plain steps ended, and
   solves its linear systems by GMRES. Its matrix is diag(max(G/x, 1)) - G', which at a root is the
   usual one. Where x still grows, that is Newton's method for G(x)/x = 1, which lacks the root 0.

Residuals are taken relative to the size of their block of unknowns. So a dying infection is not
mistaken for a root, and a small one gets all its digits.

References
----------
After C. T. Kelley, Iterative Methods for Linear and Nonlinear Equations (SIAM, 1995), chapter 6,
and W. Squire and G. Trapp, SIAM Rev. 40, 110 (1998), for derivatives by a complex step.
"""

from collections.abc import Callable, Sequence
from itertools import count

import mpmath
import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ...common import progress
from ..errors import ConvergenceError
from .anderson import Anderson, largest, precision_for
from .arithmetic import is_precise
from .arrays import Array, Floats
from .diagnostics import report, report_fallback
from .tolerances import (
    COMPLEX_STEP,
    EXTINCT,
    FIXED_POINT,
    NEWTON_STEP,
    ON_BRANCH,
    ROUNDING,
    STILL_GROWING,
)

Blocks = list[np.ndarray]
Map = Callable[[Blocks], Blocks]
#: It gives G(x), and the weights by which G(x) - x becomes a relative residual.
WeightedMap = Callable[[Array], tuple[Array, Floats]]
Stop = Callable[[Floats], bool]

#: Newton's method goes round in circles if so many steps bring no smaller residual.
_NEWTON_PATIENCE = 50


def fixed_point(update: Map, start: Blocks, tolerance: float = FIXED_POINT) -> Blocks:
    """The root that iteration from `start` approaches, in floats or in mpmath numbers.

    Each block holds shares of one kind, and comes back as 0 if they have died out. `update` must
    take complex steps.

    Examples
    --------
    >>> fixed_point(lambda x: [1 - np.exp(-2 * x[0])], [np.ones(1)])[0].round(6)
    array([0.796812])
    """
    if not start:
        return []
    norm = BlockNorm([block.size for block in start])

    def split(flat: Array) -> Blocks:
        parts = zip(np.split(flat, norm.starts[1:]), start, strict=True)
        return [part.reshape(block.shape) for part, block in parts]

    def image_of(flat: Array) -> Array:
        return np.concatenate(update(split(flat)), axis=None)

    def weighted(flat: Array) -> tuple[Array, Floats]:
        image = image_of(flat)
        return image, norm.weights(flat, image)

    point = np.concatenate(start, axis=None)
    if is_precise(point):
        return split(_precise_newton(image_of, point))
    return split(norm.without_extinct(weighted_fixed_point(weighted, point, tolerance)))


def weighted_fixed_point(
    update: WeightedMap,
    start: Floats,
    tolerance: float = FIXED_POINT,
    *,
    plain: int = 9,
    patience: int = 24,
    period: int = 1,
    noise: float = 0.0,
    stop: Stop = lambda _: False,
    complex_steps: bool = True,
) -> Floats:
    """The same for one vector, in a norm of the caller's. A preconditioner is part of `update`.

    At most the first `plain` steps are plain; `patience` and `period` are those of `Anderson`. The
    search ends early at a point for which `stop` holds. `noise` is the absolute rounding of a map
    whose small entries are differences. Without `complex_steps`, Newton's method takes its
    derivatives by differences.
    """
    anderson, point, on_branch = Anderson(len(start), patience, period), start, start
    first, least, mean = 0.0, 0.0, start
    for steps in count(1):
        image, weights = update(point)
        change = np.subtract(image, point, out=np.empty_like(weights))
        absolute = largest(change)
        residual = largest(np.multiply(change, weights, out=change))
        progress.step("residual", residual)
        anderson.watch(residual, absolute)
        if not np.isfinite(residual):
            break
        if period > 1:
            mean = image if anderson.idle <= 1 else mean + (image - mean) / anderson.idle
            # Plain steps in a row can run in a cycle, whose mean lies near the root.
            if anderson.stalled and anderson.damp():
                report_fallback("The plain steps ran in a cycle, so they were damped.")
                point = on_branch = mean
                continue
        if anderson.stalled:
            break
        if is_plain := steps <= plain and residual > ON_BRANCH:
            on_branch = image
        after = anderson.advance(point, image, change, weights, is_plain)
        first, least = (first, min(least, residual)) if first else (residual, residual)
        # A fall away from a repelling root, after coming close, may be a leap over a fold.
        falling = anderson.leaving and change.max() < residual
        if falling and min(first, residual) > max(4 * least, ON_BRANCH**2):
            break
        error = residual if anderson.idle > patience / 4 else max(residual, anderson.distance)
        if error <= tolerance or residual <= ROUNDING or absolute <= noise:
            # A part too faint to show in the residual may be on its way up from the root 0.
            growing = (image > (1 + STILL_GROWING) * point + noise) & (change > tolerance**2)
            done, after = not growing.any(), image
        else:
            done = steps % 8 == 0 and stop(image)
        if done:
            report("Anderson", steps, residual)
            return image
        point = np.minimum(after, 1) if image.max() <= 1 < after.max() else after
    report("Anderson", steps, residual)
    report_fallback("Anderson's method stalled or overshot, so Newton's method took over.")
    return _newton(update, on_branch, stop, complex_steps)


class BlockNorm:
    """The maximum norm, with each block of a vector relative to its own largest entry.

    A block below the `floor` is dying out, and counts by its absolute error.
    """

    def __init__(self, sizes: Sequence[int] | Array, floor: float = EXTINCT):
        self.sizes, self.floor = sizes, floor
        self.starts = np.cumsum(sizes) - sizes

    def weights(self, point: Array, image: Array) -> Floats:
        """They are 0 in a block that is far below `EXTINCT`, and does not grow."""
        before, after = self._peaks(point.real), self._peaks(image.real)
        alive = (before > 0.01 * EXTINCT) | (after > before)
        by_block = alive / np.maximum(np.maximum(before, after), self.floor)
        return np.repeat(by_block.astype(precision_for(len(point))), self.sizes)

    def pearson_weights(self, point: Floats, image: Floats) -> Floats:
        """The same for Pearson's χ², the norm in which the steps of a Markov chain contract."""
        weights = self.weights(point, image)
        relative = np.maximum(point, image) * weights
        weights /= np.sqrt(relative + 1e-6)
        return weights

    def without_extinct(self, point: Floats) -> Floats:
        return point * np.repeat(self._peaks(point) > EXTINCT, self.sizes)

    def _peaks(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.starts)


def _newton(update: WeightedMap, point: Floats, stop: Stop, complex_steps: bool) -> Floats:
    least, idle = np.inf, 0
    for steps in range(1, 4 * _NEWTON_PATIENCE):
        image, weights = update(point)
        residual = largest((image - point) * weights)
        progress.step("residual", residual)
        least, idle = (residual, 0) if residual < 0.99 * least else (least, idle + 1)
        if idle > _NEWTON_PATIENCE or not np.isfinite(residual):
            break
        if not (done := residual <= ROUNDING):
            step, solved = _newton_step(update, point, image, weights, residual, complex_steps)
            done = solved and residual**2 < NEWTON_STEP and largest(step * weights) <= NEWTON_STEP
            # What has died out takes no steps, and would go on feeding the rest.
            extinct = (weights == 0) & (point < EXTINCT)
            # A plain step mends the shape where the clip has cut it.
            point = update(np.where(extinct, 0, np.clip(point + step, 1e-3 * point, 1)))[0]
        if done or stop(point):
            report("Newton-Krylov", steps, residual)
            return point
    report("Newton-Krylov", steps, residual)
    raise ConvergenceError(
        f"The equations have no steady state within reach: the residual stays at {residual:.1e}. "
        "The model may oscillate here; solvers.trajectory shows what it does."
    )


def _newton_step(
    update: WeightedMap,
    point: Floats,
    image: Floats,
    weights: Floats,
    residual: float,
    complex_steps: bool,
) -> tuple[Floats, bool]:
    """The step, and whether GMRES has converged. It is sought in the unit of each unknown."""
    matters = weights * np.maximum(point, image) > ROUNDING**2
    # A difference must not make an unknown negative, so there each is its own unit.
    unit = 1 / np.maximum(weights, 1.0, dtype=float) if complex_steps else np.maximum(point, 1e-100)
    diagonal = np.clip(image / np.maximum(point, 1e-200), 1, 1e6)

    def apply(vector: Floats) -> Floats:
        if complex_steps:
            slope = update(point + 1j * COMPLEX_STEP * unit * vector)[0].imag / COMPLEX_STEP
        else:
            width = 1e-6 / (largest(vector) or 1)
            slope = (update(point + width * unit * vector)[0] - image) / width
        return vector - matters * slope / (unit * diagonal)

    step, failed = gmres(
        LinearOperator((point.size, point.size), apply, dtype=float),
        matters * (image - point) / (unit * diagonal),
        rtol=1e-10 if point.size < 20 and complex_steps else np.clip(residual, 1e-4, 1e-2),
        restart=int(np.clip(6e8 / point.nbytes, 10, 60)),  # As many vectors as fit in 600 MB.
        maxiter=8,
    )
    return step * unit, not failed


def _precise_newton(image_of: Callable[[Array], Array], point: Array) -> Array:
    """In mpmath, with the whole Jacobian, for the few unknowns of a degree-based theory."""
    small = mpmath.eps ** mpmath.mpf(0.8)
    for steps in range(1, 4 * mpmath.mp.prec):
        image, slopes = image_of(point), []
        for unit, value in zip(np.eye(len(point), dtype=int), point, strict=True):
            width = mpmath.sqrt(mpmath.eps) * (abs(value) or 1)
            slopes.append(unit - (image_of(point + unit * width) - image) / width)
        step = mpmath.lu_solve(mpmath.matrix(np.transpose(slopes).tolist()), list(image - point))
        point = np.array([max(x + move, x * small) for x, move in zip(point, step, strict=True)])
        if (longest := max(map(abs, step))) <= small:
            report("Newton in mpmath", steps, float(longest))
            return np.array([x if x > small else mpmath.mpf(0) for x in point])
    raise ConvergenceError("Newton's method did not converge at this number of digits.")
