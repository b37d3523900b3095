"""Power iteration for the Perron root of a map that is homogeneous, but need not be linear.

Near a disease-free state, every theory's equations are homogeneous of degree one: twice the
infection leads to twice as much. In the pair closure and the master equations they are not linear,
because what surrounds an infected node is a ratio of two small chances. A small infection still
settles into a shape, its *mode*, that each step multiplies by one factor. If a step is a whole
period of the rates, that factor is the leading Floquet multiplier.

The mode is a fixed point of the map followed by a scaling back. So Anderson's method accelerates
the search, and its guard keeps off the modes that another one outgrows. For a linear map, `perron`
does the same job by Krylov's methods.

References
----------
After B. Lemmens and R. Nussbaum, Nonlinear Perron-Frobenius Theory (Cambridge, 2012).
"""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from ...common import progress
from ..errors import ConvergenceError
from .anderson import Anderson, largest
from .arrays import Floats
from .diagnostics import report
from .tolerances import LINEAR_RANGE

#: So many plain steps without progress suggest an alternation, as on a bipartite network.
_ALTERNATING = 4


class PowerStep(NamedTuple):
    """What a map makes of a vector whose entries that matter are at most about 1."""

    #: The logarithm of the factor by which the vector has grown.
    growth: float
    #: The result, scaled back. A preconditioner may have moved it on towards the mode.
    image: Floats
    #: How much a change in each entry matters.
    weights: Floats
    #: How far the vector is from being a mode, in the caller's norm.
    residual: float


def perron_of_map(
    step: Callable[[Floats], PowerStep],
    start: Floats,
    tolerance: float,
    *,
    slack: float = 0.0,
    patience: int = 30,
    period: int = 1,
) -> PowerStep:
    """The last step of the search, whose `image` is the mode.

    Where only the sign of the growth matters, it may be wrong by the share `slack` of itself.
    `patience` and `period` are those of `Anderson`.

    Examples
    --------
    >>> def step(x):
    ...     image = np.array([np.sqrt(x[0] * x[1]), 8 * x[0]])
    ...     new = image / image.max()
    ...     return PowerStep(np.log(image.max()), new, np.ones(2), abs(new - x).max())
    >>> round(float(np.exp(perron_of_map(step, np.ones(2), 1e-12).growth)), 6)
    2.0
    """
    anderson, vector, before = Anderson(len(start), patience, period), start, np.inf
    for steps in count(1):
        last = step(vector)
        size = abs(last.growth)
        change = abs(last.growth - before) / max(size, 1) if size < np.inf else 0.0
        error, before = max(last.residual, change), last.growth
        progress.step("residual", error)
        if error <= tolerance + slack * min(size, 1):
            report("power iteration", steps, error)
            return last._replace(residual=error)
        anderson.watch(error)
        residual = (last.image - vector) * last.weights
        # Plain steps lead to where the map is nearly linear, unless they come between anyway.
        is_far = period == 1 and largest(residual) > LINEAR_RANGE
        if is_far and anderson.damping == 1 and anderson.idle >= _ALTERNATING:
            anderson.damp()
        if np.isnan(error) or (anderson.stalled and not anderson.damp()):
            break
        vector = anderson.advance(vector, last.image, residual, last.weights, plain=is_far)
    report("power iteration", steps, error)
    raise ConvergenceError(
        f"The shape of a small infection does not settle: it still changes by {error:.1e}. Some "
        'process may be right at its own threshold. Move its rate a little, or use method="mmca"; '
        "solvers.trajectory shows what happens."
    )
