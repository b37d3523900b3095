"""The stable fixed point x = G(x) of a map on shares, next to a threshold too.

Plain iteration runs for as long as it contracts quickly. Newton's method then takes over, with
GMRES on complex-step derivatives. Its matrix is diag(max(G/x, 1)) - G', which at the root is the
usual one. Where x still grows, this form steps away from the trivial root and not onto it.
"""

from collections.abc import Callable

import mpmath
import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ...common import progress
from ..errors import ConvergenceError
from .arithmetic import is_precise
from .tolerances import EXTINCT

Blocks = list[np.ndarray]
Map = Callable[[Blocks], Blocks]
Enough = Callable[[Blocks], bool]


_STEP = 1e-60
_NEWTON_STEPS = 200
#: Newton's method goes round in circles if so many steps bring no smaller residual.
_PATIENCE = 50


def fixed_point(
    update: Map, start: Blocks, enough: Enough = lambda _: False, entrywise: bool = False
) -> Blocks:
    """The root that iteration from `start` approaches.

    Each block holds shares of one kind, and is solved relative to its own size. The search ends
    early at an iterate of which the caller has seen `enough`. With `entrywise`, each step is
    accurate for every entry by itself, as a map needs that divides small entries by each other.
    """
    if not start:
        return []
    if is_precise(start[0]):
        return _precise_root(update, start)
    blocks, before = start, np.inf
    for iteration in range(100):
        new = update(blocks)
        changes = [float(np.abs(a - b).max(initial=0)) for a, b in zip(new, blocks, strict=True)]
        blocks = new
        progress.step("residual", max(changes))
        if all(c <= 1e-13 * b.max(initial=0) + 1e-26 for c, b in zip(changes, new, strict=True)):
            return _extinct_as_zero(blocks)
        if enough(blocks):
            return blocks
        if iteration >= 8 and max(changes) > 0.7 * before:
            break
        before = max(changes)
    return _extinct_as_zero(_newton(update, blocks, enough, entrywise))


def _extinct_as_zero(blocks: Blocks) -> Blocks:
    return [block if block.max(initial=0) > EXTINCT else np.zeros_like(block) for block in blocks]


def _flattened(update: Map, like: Blocks) -> tuple[Callable, Callable]:
    cuts = np.cumsum([block.size for block in like])[:-1]

    def split(flat: np.ndarray) -> Blocks:
        return [p.reshape(b.shape) for p, b in zip(np.split(flat, cuts), like, strict=True)]

    return split, lambda flat: _joined(update(split(flat)))


def _joined(blocks: Blocks) -> np.ndarray:
    return np.concatenate([block.ravel() for block in blocks])


def _newton(update: Map, start: Blocks, enough: Enough, entrywise: bool) -> Blocks:
    split, image_of = _flattened(update, start)
    sizes = [block.size for block in start]
    x, best, since = _joined(start), np.inf, 0
    for _ in range(_NEWTON_STEPS):
        image = image_of(x)
        larger = np.maximum(np.maximum(x, image), 1e-100)
        size = np.repeat([block.max() for block in split(larger)], sizes)
        alive = size > 0.01 * EXTINCT
        error = np.abs((image - x) / size)[alive].max(initial=0)
        progress.step("residual", error)
        if error <= 2e-15:
            return split(x)
        best, since = (error, 0) if error < 0.99 * best else (best, since + 1)
        if since > _PATIENCE:
            break
        scale = larger if entrywise else size
        diagonal = np.clip(image / np.maximum(x, 1e-200), 1, 1e6)
        step, failed = gmres(
            _linearised(image_of, x, scale, diagonal),
            alive * (image - x) / (scale * diagonal),
            rtol=1e-10 if x.size < 20 else min(1e-2, max(error, 1e-4)),
            restart=_room(x),
            maxiter=8,
        )
        step *= scale
        done = not failed and error < 1e-6 and np.all(np.abs(step) <= 1e-10 * size + 1e-14)
        # A plain step mends the shape where the clip has cut it.
        x = image_of(alive * np.clip(x + step, 1e-3 * x, 1))
        if done or enough(split(x)):
            return split(x)
    raise ConvergenceError(
        f"The equations have no steady state within reach: the residual stays at {error:.1e}. "
        "The model may oscillate here; solvers.trajectory shows what it does."
    )


def _linearised(
    image_of: Callable, x: np.ndarray, scale: np.ndarray, diagonal: np.ndarray
) -> LinearOperator:
    def apply(v: np.ndarray) -> np.ndarray:
        return v - image_of(x + 1j * _STEP * scale * v).imag / (_STEP * scale * diagonal)

    return LinearOperator((x.size, x.size), apply, dtype=float)


def _room(x: np.ndarray) -> int:
    """As many Krylov vectors as fit in about 600 MB."""
    return int(np.clip(6e8 / x.nbytes, 10, 60))


def _precise_root(update: Map, start: Blocks) -> Blocks:
    """Newton's method in mpmath, for the few unknowns of a degree-based theory."""
    split, image_of = _flattened(update, start)
    x = _joined(start)
    small = mpmath.eps ** mpmath.mpf(0.8)
    for _ in range(4 * mpmath.mp.prec):
        image = image_of(x)
        slopes = []
        for unit, value in zip(np.eye(len(x), dtype=int), x, strict=True):
            width = mpmath.sqrt(mpmath.eps) * (abs(value) or 1)
            slopes.append(unit - (image_of(x + unit * width) - image) / width)
        step = mpmath.lu_solve(mpmath.matrix(np.transpose(slopes).tolist()), list(image - x))
        x = np.array(
            [max(value + move, value * small) for value, move in zip(x, step, strict=True)]
        )
        if all(abs(move) <= small for move in step):
            return split(np.array([value if value > small else mpmath.mpf(0) for value in x]))
    raise ConvergenceError("Newton's method did not converge at this number of digits.")
